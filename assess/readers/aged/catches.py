"""A fleet from whichever tables it has of its catch, landings and discards, and of their weights and totals."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from assess.biology.arrays import Floats, ratio
from assess.readers.aged import observed
from assess.readers.aged.biology import catch_weight
from assess.readers.aged.frame import Frame
from assess.readers.aged.grid import Grid, mean_by_age, scaled, spans
from assess.stock.life_history import LifeHistory
from assess.stock.observations import Discards, Fleet

Grids: TypeAlias = dict[str, Grid]

CAUGHT = ("catch", "landings", "discards")
WEIGHTS = ("catch_weight", "landed_weight", "discard_weight")
TOTALS = ("total", "total_landings", "total_discards")
# The ages are scaled to a `total_catch`, where the other totals are only checked against them.
OF_A_FLEET = (*CAUGHT, "landed_share", *WEIGHTS, *TOTALS, "total_catch")
# Two tables of one thing may differ by this much, as their figures are rounded or raised in different ways.
TOLERANCE = 0.05
_ROUNDING = 1e-3
CHECK_ONLY = "used only to check the other tables: {}."


def killed(frame: Frame, grids: Grids) -> Floats:
    """The catch in numbers, or else the sum of its parts."""
    parts = [_numbers(frame, grids, key) for key in CAUGHT[1:] if key in grids]
    if "catch" not in grids:
        return np.sum(parts, axis=0)
    catch = _numbers(frame, grids, "catch")
    return np.where(np.isnan(catch), np.sum(parts, axis=0), catch) if len(parts) == 2 else catch


def read_fleet(frame: Frame, name: str, grids: Grids, common: Mapping[str, Grid], life: LifeHistory | None) -> Fleet:
    """grids: the fleet's, by the names in `OF_A_FLEET`. common: the stock's, for a weight that the fleet lacks."""
    at_age = killed(frame, grids)
    for key in (*CAUGHT, *TOTALS):
        if key in grids:
            frame.note_outside(grids[key], frame.catch_years)
    idle = frame.catch_years[~(at_age[:-1] > 0).any(axis=1)]
    grids = {key: grid.including(idle) if key in ("landed_share", *WEIGHTS) else grid for key, grid in grids.items()}
    share = _share_discarded(frame, grids, at_age)
    if share is None or not share.any():
        own = grids.get("catch_weight") or grids.get("landed_weight")
        for grid in (grids[key] for key in WEIGHTS if key in grids and grids[key] is not own):
            frame.note("not used, as no table shows any discards: {}.", frame.called(grid))
        weight, discards = catch_weight(frame, common, at_age > 0, life, own), None
    else:
        weight, discards = _with_discards(frame, name, grids, at_age, share, common, life)
    if "total_catch" in grids:
        catch = _total_catch(frame, name, grids["total_catch"], at_age)
        return Fleet(name=name, catch=catch, weight=weight, at_age=scaled(at_age, catch, weight), discards=discards)
    stated = next((_yearly(frame, grids[key]) for key in TOTALS[:2] if key in grids), None)
    # With discards, a total might be of the catch or only of the landings.
    fleet = observed.fleet(frame, name, at_age, weight, None if discards else stated, discards=discards)
    _check_totals(frame, grids, fleet, at_age)
    return fleet


def as_flr_has_them(frame: Frame, grids: Grids) -> Grids:
    """Lowestoft files and FLR hold a table for every quantity, which is blank where there is nothing to record."""
    blank = [key for key, grid in grids.items() if not (grid.values >= 0).any()]
    if not grids.keys() - blank & {"catch", "landings"}:
        return grids
    for key in blank:
        frame.note("no values, so not used: {}.", frame.called(grids[key]))
    grids = {key: grid for key, grid in grids.items() if key not in blank}
    if "catch" in grids:
        return grids
    if "discards" not in grids:
        for key in ("landed_share", *["catch_weight"] * ("landed_weight" in grids)):
            if key in grids:
                frame.note("not used, as the landings are the only catch at age: {}.", frame.called(grids.pop(key)))
        return grids
    thrown = grids["discards"].including(frame.catch_years)
    if (unknown := np.isnan(_numbers(frame, grids, "discards")) & (_numbers(frame, grids, "landings") >= 0)).any():
        frame.note("missing, so taken as zero: {}.", frame.cells(thrown, unknown))
    return grids | {"discards": thrown.holding(np.nan_to_num(thrown.negatives_missing().values))}


def _numbers(frame: Frame, grids: Grids, key: str) -> Floats:
    """Ages outside a table of discards have none."""
    grid = grids[key]
    if grid.ages is None and (grid.values > 0).any():
        raise grid.error(f"expected {grid.what} for each year and age")
    numbers = observed.numbers_caught(frame, grid)
    if key == "discards" and grid.ages is not None:
        numbers[:-1, ~np.isin(frame.ages, grid.ages)] = 0
    return numbers


def _yearly(frame: Frame, grid: Grid) -> Floats:
    return observed.numbers_caught(frame, grid)[:, 0]


def _total_catch(frame: Frame, name: str, grid: Grid, at_age: Floats) -> Floats:
    if grid.years is None or grid.ages is not None:
        raise grid.error(f"expected one value of {grid.what} for each year, with no ages")
    catch, sampled = _yearly(frame, grid), (at_age > 0).any(axis=1)
    for years, text in (
        (np.isnan(catch), "the total catch is missing, so is estimated, without its ages: {}."),
        (sampled & (catch == 0), "the total catch is zero, so its ages are not used: {}."),
        (sampled & (catch > 0) & np.isnan(at_age).any(axis=1), "an age has no catch, so no ages are used: {}."),
    ):
        if years[:-1].any():
            frame.note(text, f"{name} in {spans(frame.catch_years[years[:-1]])}")
    return catch


def _share_discarded(frame: Frame, grids: Grids, at_age: Floats) -> Floats | None:
    parts = {key: _numbers(frame, grids, key) for key in CAUGHT[1:] if key in grids}
    if "landed_share" in grids:
        landed = frame.laid(grids["landed_share"])
        # Programs write 0/0 as NA where nothing was caught.
        share = 1 - landed.holding(np.where(np.isnan(landed.values) & ~(at_age > 0), 1, landed.values)).proportions()
        for key, part in parts.items():
            _check_numbers(frame, grids[key], part, at_age * (share if key == "discards" else 1 - share), at_age)
        return share
    if "discards" not in parts and not ("landings" in parts and "catch" in grids):
        return None
    thrown = parts.get("discards", np.full(frame.shape, np.nan))
    if "catch" in grids and "discards" in grids:
        laid = grids["discards"].over(frame.years, frame.ages)
        laid.refuse(thrown > at_age * (1 + _ROUNDING), "no more than the catch, which includes discards")
    if "catch" in grids and "landings" in grids:
        rest = at_age - parts["landings"]
        thrown = np.where(np.isnan(thrown), np.where(rest <= _ROUNDING * at_age, 0, rest), thrown)
        _check_numbers(frame, grids["landings"], parts["landings"], at_age - thrown, at_age, "discards" in grids)
    share = np.minimum(ratio(thrown, at_age), 1)
    known = ~np.isnan(share)
    if (unknown := ~known & (at_age > 0)).any():
        where = frame.cells(grids.get("discards") or grids["landings"], unknown)
        frame.note("missing, so the share discarded is that age's mean over the other years: {}.", where)
    share = np.where(known, share, np.nan_to_num(mean_by_age(share, known)))
    share[-1] = share[-2]
    return share


def _check_numbers(frame: Frame, grid: Grid, stated: Floats, used: Floats, catch: Floats, only: bool = True) -> None:
    if only:
        frame.note(CHECK_ONLY, frame.called(grid))
    if (apart := np.nansum(abs(stated - used), axis=1) > TOLERANCE * np.nansum(catch, axis=1)).any():
        frame.note(
            f"landings and discards do not add up to the catch at age, which is used: see {frame.called(grid)} in "
            f"{spans(frame.years[apart])}."
        )


def _with_discards(
    frame: Frame,
    name: str,
    grids: Grids,
    at_age: Floats,
    share: Floats,
    common: Mapping[str, Grid],
    life: LifeHistory | None,
) -> tuple[Floats, Discards]:
    """The mean weight of all that the fleet kills, and its discards."""
    whole, landed, thrown = map(grids.get, WEIGHTS)
    caught = at_age > 0
    if thrown is not None and (share[caught] == 1).all() and not grids.keys() & {"catch", "landings"}:
        for grid in filter(None, (whole, landed)):
            frame.note(f"not used for '{name}', which has only discards: {{}}.", frame.called(grid))
        weight = frame.weights(thrown, caught)
        return weight, Discards(share=share, weight=weight)
    if thrown is None and (whole is None or landed is None):
        frame.note("there is no discard weight, so the catch's is used for it: {}.", name)
    if whole is None and landed is not None:
        kept = frame.weights(landed, caught & (share < 1))
        discards = Discards(share=share, weight=_discard_weight(frame, thrown, caught, share, kept))
        return kept + share * (discards.weight - kept), discards
    weight = catch_weight(frame, common, caught, life, whole)
    kept = np.full(frame.shape, np.nan) if landed is None else frame.laid(landed).values
    implied = ratio(weight - (1 - share) * kept, share)
    discards = Discards(
        share=share, weight=_discard_weight(frame, thrown, caught, share, np.where(implied > 0, implied, weight))
    )
    mean = kept + share * (discards.weight - kept)
    if landed is not None and thrown is not None:
        frame.note(CHECK_ONLY, frame.called(landed))
    if (apart := abs((at_age * (mean - weight)).sum(axis=1)) > TOLERANCE * (at_age * weight).sum(axis=1)).any():
        frame.note(
            f"landed and discard weights do not add up to the catch's in {spans(frame.years[apart])}; "
            "landings are taken as catch less discards."
        )
    if "landed_share" not in grids:
        # Where the catch was written from its parts, they have the figures that its weights lost in rounding.
        weight = np.where(abs(mean - weight) <= _ROUNDING * weight, mean, weight)
    return weight, discards


def _discard_weight(frame: Frame, grid: Grid | None, caught: np.ndarray, share: Floats, otherwise: Floats) -> Floats:
    if grid is None:
        return otherwise
    # A share that rounds to nothing often comes without a weight.
    needed, weighed = caught & (share > 0.01), (frame.laid(grid).values > 0).any(axis=0)
    if (needed & ~weighed).any():
        where = frame.cells(grid, needed & ~weighed)
        frame.note("zero or missing in every year, so taken from the weights of the catch: {}.", where)
    return frame.weights(grid, needed & weighed, otherwise)


def _check_totals(frame: Frame, grids: Grids, fleet: Fleet, at_age: Floats) -> None:
    catch, landings = ((at_age * weight).sum(axis=1) for weight in (fleet.weight, fleet.landed_weight))
    for key in (key for key in TOTALS if key in grids):
        stated, called = _yearly(frame, grids[key]), frame.called(grids[key])
        if key == "total_discards":
            apart = abs(catch - landings - stated) > TOLERANCE * np.maximum(stated, 0.01 * catch)
        else:
            apart = np.minimum(abs(catch - stated), abs(landings - stated)) > TOLERANCE * stated
        if (filled := np.isnan(catch) & (fleet.catch == stated)).any():
            frame.note(f"{called} gives the catch in {spans(frame.years[filled])}, when an age has none.")
        if apart.any():
            times = np.median(ratio(catch, stated, 1)[apart]) if key != "total_discards" else 1
            hint = " Numbers should be in thousands, weights in kg and totals in tonnes." * (not 0.01 < times < 100)
            frame.note(
                f"{called} differs by over {TOLERANCE:.0%} from numbers times weight, "
                f"which is used, in {spans(frame.years[apart])}.{hint}"
            )
        else:
            frame.note(CHECK_ONLY, called)
