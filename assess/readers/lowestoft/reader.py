"""A Lowestoft folder, read to a `Stock`."""

from collections.abc import Collection, Mapping
from itertools import combinations
from pathlib import Path

import numpy as np

from assess.errors import InputError
from assess.readers.aged import observed
from assess.readers.aged.assembly import assemble
from assess.readers.aged.catches import CAUGHT, OF_A_FLEET, TOTALS, WEIGHTS, Grids, as_flr_has_them, killed, read_fleet
from assess.readers.aged.combined import TOTAL_NAMES, without_total
from assess.readers.aged.frame import Frame
from assess.readers.aged.grid import Grid, spans
from assess.readers.aged.pooling import pool
from assess.readers.lowestoft.folder import Files, find
from assess.readers.lowestoft.text import Note, Survey, read_quantity, read_surveys
from assess.readers.text import files_in
from assess.stock.life_history import LifeHistory
from assess.stock.observations import FISHERY, BiomassKind, Index
from assess.stock.stock import Stock

_CALLED = {
    "total": "total catch",
    "fishing_before": "share of F before spawning",
    "natural_before": "share of M before spawning",
}


def read(
    path: Path,
    *,
    plus_group: bool = True,
    last_age: int | None = None,
    biomass_indices: Mapping[str, BiomassKind] | None = None,
    life_history: LifeHistory | None = None,
    ignore: Collection[str] = (),
) -> Stock:
    notes: list[tuple[str, str]] = []

    def note(text: str, item: str) -> None:
        notes.append((text, item))

    files = find(path, note)
    tables = _tables(files.stock, note)
    common = {key: grid for key, grid in tables.items() if key not in OF_A_FLEET}
    fleets = _fleets(files, {key: grid for key, grid in tables.items() if key in OF_A_FLEET}, note)
    frame = _frame(path, fleets, plus_group)
    surveys = read_surveys(files.stock["surveys"], note)
    for text, item in notes:
        frame.note(text, item)
    fleets = {name: _with_landings(frame, as_flr_has_them(frame, grids)) for name, grids in fleets.items()}
    if files.fleets:
        fleets = _added_up(frame, fleets, tables)
    fleets, common = pool(frame, fleets, common, last_age)
    used = [files.start, *files.stock.values(), *(file for own in files.fleets.values() for file in own.values())]
    frame.note_other_files([*files.unused, *files_in(files.start.parent)], used)
    return assemble(
        frame,
        [read_fleet(frame, name, grids, common, life_history) for name, grids in fleets.items()],
        [survey_index(frame, survey) for survey in surveys],
        common,
        life_history=life_history,
        ignore=ignore,
        kinds=biomass_indices or {},
        default="spawning",
        files=[*used, *files.unused],
    )


def survey_index(frame: Frame, survey: Survey) -> Index:
    if survey.index.ages is not None:
        return observed.survey_at_age(frame, survey.name, survey.index, "numbers", survey.timing)
    values = observed.survey_years(frame, survey.name, survey.index).values[:, 0]
    return observed.index(frame, survey.name, values, "biomass", survey.timing)


def _tables(files: Mapping[str, Path], note: Note) -> Grids:
    grids = {}
    for key, file in files.items():
        what = _CALLED.get(key, key.replace("_", " "))
        try:
            if key != "surveys":
                grids[key] = grid = read_quantity(file, what, note)
                if key in TOTALS and grid.ages is not None and len(grid.ages) > 1:
                    raise grids.pop(key).error(f"expected one value of {what} for each year, with no ages")
        except InputError as error:
            # A total is only a check on the rest, and is often left to go stale.
            if key not in TOTALS:
                raise
            note(f"the {what} is not used: {{}}.", str(error).replace(str(file), file.name))
    return grids


def _fleets(files: Files, shared: Grids, note: Note) -> dict[str, Grids]:
    """Weights and shares that name no fleet are those of each fleet without its own."""
    if not files.fleets:
        return {FISHERY: shared}
    fallback = {key: grid for key, grid in shared.items() if key in (*WEIGHTS, "landed_share")}
    fleets = {name: fallback | _tables(own, note) for name, own in files.fleets.items()}
    if "catch" in shared and not any(name.casefold() in TOTAL_NAMES for name in fleets):
        fleets[TOTAL_NAMES[0]] = shared
    return fleets


def _frame(path: Path, fleets: Mapping[str, Grids], plus_group: bool) -> Frame:
    """Over all the years and ages of any fleet's catch."""
    catches, years, ages = [_main_catch(grids) for grids in fleets.values()], [], []
    for grid in catches:
        if grid.years is None or grid.ages is None:
            raise grid.error(f"expected {grid.what} for each year and age")
        years.append(grid.years)
        ages.append(grid.ages)
    whole = catches[0].over(np.unique(np.concatenate(years)), np.unique(np.concatenate(ages)))
    return Frame.of_catch(path, whole, plus_group)


def _main_catch(grids: Grids) -> Grid:
    given = [grids[key] for key in CAUGHT[:2] if key in grids]
    return next((grid for grid in given if (grid.values >= 0).any()), given[0])


def _with_landings(frame: Frame, grids: Grids) -> Grids:
    """Some stocks keep the numbers landed in the file of the share landed, and divide them in a script."""
    share = grids.get("landed_share")
    if share is None or "catch" not in grids or "landings" in grids or share.years is None or share.ages is None:
        return grids
    landed, catch = share.over(frame.years, frame.ages).values, killed(frame, grids)
    if (landed > 1).sum() <= (landed > 0).sum() / 2 or np.nansum(landed) < 0.1 * np.nansum(catch):
        return grids
    if (landed > 1.05 * catch + 1).any():
        return grids
    frame.note("holds numbers and not shares, so is taken as the landings at age: {}.", share.path.name)
    return {key: grid for key, grid in grids.items() if key != "landed_share"} | {"landings": share}


def _added_up(frame: Frame, fleets: dict[str, Grids], shared: Grids) -> dict[str, Grids]:
    """Fleets' files over the same ages, each animal in only one of them."""
    for key, grid in shared.items():
        if key in OF_A_FLEET and all(grid is not grids.get(key) for grids in fleets.values()):
            frame.note("not used, as the catch is read by fleet: {}.", grid.path.name)
    fleets = {name: _over_all_ages(frame, grids) for name, grids in fleets.items()}
    if total := next((name for name in fleets if name.casefold() in TOTAL_NAMES), None):
        fleets = without_total(frame, fleets, total)
    for first, second in combinations(fleets.values(), 2):
        one, other = killed(frame, first), killed(frame, second)
        # Fleets may have equal shares of the whole, but only a revision has some of the same figures and not others.
        if 0.5 < (one == other)[(one > 0) & (other > 0)].sum() / max(((one > 0) & (other > 0)).sum(), 1) < 1:
            raise InputError(
                f"{frame.source}: {first['catch'].path.name} and {second['catch'].path.name} hold mostly the same "
                "numbers, so they look like two versions of one catch and not two fleets. Move one out of the folder."
            )
    for grids in fleets.values():
        frame.note("each is read as a fleet, and their catches are added together: {}.", grids["catch"].path.name)
    return fleets


def _over_all_ages(frame: Frame, grids: Grids) -> Grids:
    catch = grids["catch"]
    assert catch.years is not None and catch.ages is not None
    if not (outside := ~np.isin(frame.ages, catch.ages)).any():
        return grids
    frame.note(
        "a fleet is taken to catch none of the ages that its file lacks: {}.",
        f"{catch.path.name} at {spans(frame.ages[outside])}",
    )
    wider = {
        key: grid.over(frame.catch_years if grid.years is None else grid.years, frame.ages)
        for key, grid in grids.items()
        if grid.ages is not None and not np.isin(frame.ages, grid.ages).all()
    }
    return grids | wider | {"catch": wider["catch"].holding(np.where(outside, 0, wider["catch"].values))}
