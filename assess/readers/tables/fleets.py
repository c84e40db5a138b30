"""Fleets from tables of catch, landings, discards and their weights."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from assess.biology.arrays import Floats, ratio
from assess.readers.aged import observed
from assess.readers.aged.biology import catch_weight
from assess.readers.aged.frame import Frame
from assess.readers.aged.grid import Grid, mean_by_age, scaled, spans
from assess.readers.tables.measures import in_standard_unit
from assess.readers.tables.sheets import Sheet
from assess.stock.life_history import LifeHistory
from assess.stock.observations import Discards, Fleet

CAUGHT = ("catch", "landings", "discards")
OF_FLEETS = (*CAUGHT, "total_catch", "catch_weight", "landed_weight", "discard_weight")


def read_fleet(
    frame: Frame, name: str, sheets: Mapping[str, Sheet], common: Mapping[str, Grid], life: LifeHistory | None
) -> Fleet:
    """sheets: the fleet's, by quantity. common: the stock's tables, for a weight that the fleet lacks."""
    if "catch" in sheets and "landings" in sheets:
        raise sheets["landings"].error(f"expected catch or landings for '{name}', not both")
    main = sheets.get("catch") or sheets.get("landings") or sheets["discards"]
    # Beside a total, the ages of the catch may be proportions, which have no unit.
    unitless = "total_catch" in sheets and "discards" not in sheets
    grids = {
        key: sheet.grid() if unitless and sheet is main else in_standard_unit(frame, sheet)
        for key, sheet in sheets.items()
    }
    at_age = observed.numbers_caught(frame, grids[main.quantity])
    thrown = None
    if "discards" in sheets and main.quantity != "discards":
        thrown = _discarded(frame, name, grids["discards"], at_age, part=main.quantity == "catch")
        at_age = at_age + thrown if main.quantity == "landings" else at_age
    elif "discards" in sheets:
        thrown = at_age
    weight = catch_weight(frame, common, at_age > 0, life, grids.get("catch_weight") or grids.get("landed_weight"))
    discards = None
    if thrown is not None:
        discards = _discards(frame, name, grids.get("discard_weight"), thrown, at_age, weight)
    if discards and thrown is not None and "landed_weight" in grids:
        landed = frame.weights(grids["landed_weight"], at_age > thrown)
        weight = landed + discards.share * (discards.weight - landed)
    if "catch_weight" in grids and "landed_weight" in grids:
        frame.note("not used: {}.", grids["catch_weight" if discards else "landed_weight"].what)
    if "discard_weight" in grids and not discards:
        frame.note("not used: {}.", grids["discard_weight"].what)
    if "total_catch" in grids:
        fleet = _of_total(frame, name, grids["total_catch"], at_age, weight)
    else:
        fleet = observed.fleet(frame, name, at_age, weight)
    cv, sizes = sheets.get("total_catch", main).by_year("cv", frame.years), main.by_year("sample_size", frame.years)
    return replace(
        fleet,
        discards=discards,
        cv=None if cv is None or not (cv > 0).any() else np.where(cv > 0, cv, cv[cv > 0].mean()),
        sample_size=None if sizes is None else np.nan_to_num(sizes),
    )


def _discarded(frame: Frame, name: str, grid: Grid, others: Floats, part: bool) -> Floats:
    """part: the discards are already in `others`. Ages outside the table have none."""
    assert grid.ages is not None
    thrown = observed.numbers_caught(frame, grid)
    thrown[:, ~np.isin(frame.ages, grid.ages)] = 0
    if part:
        frame.note("discards are taken as part of the catch; name it 'landings' if they are extra: {}.", name)
        grid.over(frame.years, frame.ages).refuse(thrown > others, "no more than the catch, which includes discards")
    return thrown


def _discards(frame: Frame, name: str, grid: Grid | None, thrown: Floats, at_age: Floats, weight: Floats) -> Discards:
    share = ratio(thrown, at_age)
    known = ~np.isnan(share)
    share = np.where(known, share, np.nan_to_num(mean_by_age(share, known)))
    share[-1] = share[-2]
    if grid is None:
        frame.note("there is no discard weight, so the catch's is used for it: {}.", name)
        return Discards(share=share, weight=weight)
    return Discards(share=share, weight=frame.weights(grid, thrown > 0, weight))


def _of_total(frame: Frame, name: str, grid: Grid, composition: Floats, weight: Floats) -> Fleet:
    if grid.years is None or grid.ages is not None:
        raise grid.error(f"expected one value of {grid.what} for each year, with no ages")
    catch = observed.numbers_caught(frame, grid)[:, 0]
    if (unknown := np.isnan(catch[:-1])).any():
        frame.note(
            "the total catch is missing, so is estimated, without its ages: {}.",
            f"{name} in {spans(frame.catch_years[unknown])}",
        )
    return Fleet(name=name, catch=catch, weight=weight, at_age=scaled(composition, catch, weight))
