"""Pooling the oldest ages into a plus group, on request or because the files' plus group changes."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from assess.biology.arrays import Floats, ratio
from assess.errors import require
from assess.readers.aged.catches import CAUGHT, Grids, killed
from assess.readers.aged.frame import Frame
from assess.readers.aged.grid import Grid, spans


def pool(
    frame: Frame, fleets: Mapping[str, Grids], common: Grids, last_age: int | None, marked: int | None = None
) -> tuple[dict[str, Grids], Grids]:
    """The tables with their ages pooled, if they need to be; `frame` then ends at the new plus group.

    marked: the youngest age that the files mark as the catch's plus group.
    """
    youngest, oldest = frame.ages[[0, -1]].tolist()
    require(
        last_age is None or (isinstance(last_age, int | np.integer) and youngest < last_age <= oldest),
        f"{frame.source}: last_age must be a whole number from {youngest + 1} to {oldest}, the catch's oldest age; "
        f"not {last_age!r}",
    )
    found = min(marked or oldest, *(_youngest_plus_group(frame, grids, common) for grids in fleets.values()))
    last = min(found, last_age or oldest)
    if last == oldest:
        return dict(fleets), common
    cause = f"last_age is {last}" if last == last_age else f"the plus group is {last}+ in some years"
    require(frame.plus_group, f"{frame.source}: {cause}, so older ages must be pooled, but plus_group is false")
    frame.note(
        f"{cause}, so ages {last} to {oldest} are pooled throughout. Their numbers are summed, and their weights and "
        "other biology are averaged in proportion to the catch in numbers."
    )
    caught = {name: np.nan_to_num(killed(frame, grids)) for name, grids in fleets.items()}
    pooled = {name: _of_fleet(frame, grids, caught[name], last) for name, grids in fleets.items()}
    whole = np.sum(list(caught.values()), axis=0)
    common = {key: _averaged(frame, key, grid, whole, last) for key, grid in common.items()}
    frame.end_at(last)
    return pooled, common


def _past_the_last_value(values: Floats) -> np.ndarray:
    """The ages after the last that has a value, in each year that has any."""
    missing = ~(values >= 0)
    return np.logical_and.accumulate(missing[:, ::-1], axis=1)[:, ::-1] & ~missing.all(axis=1, keepdims=True)


def _youngest_plus_group(frame: Frame, grids: Grids, common: Grids) -> int:
    """A plus group that changes leaves the older ages of a run of years with no catch and no biology either."""
    numbers = killed(frame, grids)[:-1]
    past, others = _past_the_last_value(numbers), [grid for key, grid in (common | grids).items() if key not in CAUGHT]
    short = past.any(axis=1) & ~past[:, 1]
    confirmed = short & _blank_too(frame, others, past)
    if (confirmed[1:] & confirmed[:-1]).any():
        return int(frame.ages[past[confirmed].any(axis=0).argmax() - 1])
    if (short[1:] & short[:-1]).any():
        frame.note(
            "the oldest ages have no catch in {}. If the plus group was younger then, set last_age to that age.",
            spans(frame.catch_years[short]),
        )
    return int(frame.ages[-1])


def _blank_too(frame: Frame, grids: Iterable[Grid], cells: np.ndarray) -> np.ndarray:
    """By year, whether some table has values, but none in those cells."""
    blank = np.zeros(len(cells), dtype=bool)
    for grid in grids:
        given = grid.over(frame.catch_years, frame.ages).values > 0
        blank |= given.any(axis=1) & ~(given & cells).any(axis=1)
    return blank


def _of_fleet(frame: Frame, grids: Grids, caught: Floats, last: int) -> Grids:
    def laid(key: str) -> Floats:
        return np.nan_to_num(grids[key].negatives_missing().over(frame.years, frame.ages).values)

    landed = caught
    if "landed_share" in grids:
        landed = caught * laid("landed_share")
    elif "discards" in grids:
        landed = caught - laid("discards")
    elif "landings" in grids:
        landed = laid("landings")
    # These keep the weights of the catch, the landings and the discards as they were.
    numbers = {"landed_weight": landed, "discard_weight": caught - landed}
    return {
        key: summed(grid, last) if key in CAUGHT else _averaged(frame, key, grid, numbers.get(key, caught), last)
        for key, grid in grids.items()
    }


def summed(grid: Grid, last: int) -> Grid:
    """Numbers with a plus group at `last`. Ages past a year's last value are already in a younger plus group."""
    if grid.ages is None or grid.ages[-1] <= last:
        return grid
    old = grid.negatives_missing().values[:, grid.ages >= last]
    return _ending_with(grid, last, np.where(_past_the_last_value(old), 0, old).sum(axis=1))


def _averaged(frame: Frame, key: str, grid: Grid, numbers: Floats, last: int) -> Grid:
    """A year with no catch at these ages uses that of all years; if there is none, they count equally."""
    if grid.ages is None or grid.ages[-1] <= last:
        return grid
    ages, years = grid.ages[grid.ages >= last], frame.catch_years if grid.years is None else grid.years
    grid = grid.over(years, grid.ages)
    old = grid.over(years, ages).values
    known = old > 0 if key.endswith(("weight", "mortality")) else old >= 0
    by_year = replace(grid, years=frame.years, ages=frame.ages, values=numbers, lines=np.zeros(frame.shape, dtype=int))
    own = np.nan_to_num(by_year.over(years, ages).values).clip(0)
    counts = known * 1.0
    for preferred in (own.sum(axis=0) * known, own * known):
        counts = np.where(preferred.any(axis=1, keepdims=True), preferred, counts)
    mean = ratio((np.where(known, old, 0) * counts).sum(axis=1), counts.sum(axis=1))
    # Rounding must not take a proportion past 1.
    return _ending_with(grid, last, np.minimum(mean, np.where(known, old, 0).max(axis=1)))


def _ending_with(grid: Grid, last: int, plus_group: Floats) -> Grid:
    assert grid.ages is not None
    kept = int((grid.ages < last).sum())
    values = np.column_stack([grid.values[:, :kept], plus_group])
    return replace(grid, ages=np.append(grid.ages[:kept], last), values=values, lines=grid.lines[:, : kept + 1])
