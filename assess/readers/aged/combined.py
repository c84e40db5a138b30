"""A table of all fleets' catch together, beside those of the fleets, which must not be counted twice."""

from collections.abc import Mapping, Sequence

import numpy as np

from assess.biology.arrays import Floats, ratio
from assess.readers.aged.catches import CAUGHT, TOLERANCE, TOTALS, Grids, killed
from assess.readers.aged.frame import Frame
from assess.readers.aged.grid import spans

TOTAL_NAMES = ("all", "total", "totals", "sum", "combined", "overall", "international", "all_fleets", "all fleets")


def is_sum(frame: Frame, whole: Grids, parts: Sequence[Grids], tolerance: float = TOLERANCE) -> bool:
    """Whether the `parts` add up to it in the years that they share: as a whole, or in each table that it has."""

    def agree(stated: Grids, others: Sequence[Grids]) -> bool:
        if not others:
            return False
        total, summed = killed(frame, stated), _summed(frame, others)
        scale = total[~np.isnan(total + summed)].sum()
        return bool(scale and np.nansum(abs(total - summed)) <= tolerance * scale)

    return agree(whole, parts) or all(
        agree({key: whole[key]}, [{key: part[key]} for part in parts if key in part]) for key in CAUGHT if key in whole
    )


def are_proportional(frame: Frame, fleets: Sequence[Grids]) -> bool:
    """Whether they are fixed shares of one catch, of which one may be the sum of the others by chance."""
    catches = [np.nan_to_num(killed(frame, grids)) for grids in fleets]
    first, *others = (ratio(catch, catch.sum(), 0) for catch in catches)
    return all(abs(other - first).sum() < TOLERANCE / 5 for other in others)


def shares_no_year(frame: Frame, whole: Grids, parts: Sequence[Grids]) -> bool:
    return not (~np.isnan(killed(frame, whole)).all(axis=1) & _recorded(frame, parts)).any()


def without_total(frame: Frame, fleets: Mapping[str, Grids], name: str) -> dict[str, Grids]:
    """The fleet `name` is the sum of the others. It is kept for any years in which none of them has a record."""
    whole, parts = fleets[name], {other: grids for other, grids in fleets.items() if other != name}
    total, others = killed(frame, whole), list(parts.values())
    shared = {frame.called(grid) for part in others for grid in part.values()}
    called = ", ".join(frame.called(whole[key]) for key in CAUGHT if key in whole)
    apart = abs(total - _summed(frame, others)).sum(axis=1) > TOLERANCE * total.sum(axis=1)
    if apart.any() and not is_sum(frame, whole, others, TOLERANCE / 5):
        frame.note(f"the fleets differ by over {TOLERANCE:.0%} from {called} in {spans(frame.years[apart])}.")
    alone = ~_recorded(frame, others) & (total >= 0).any(axis=1)
    if not alone.any():
        for table in (table for table in map(frame.called, whole.values()) if table not in shared):
            frame.note("of all fleets together, so not added to the fleets' own tables: {}.", table)
        return parts
    frame.note(
        f"{called} is of all fleets together. It is used only in {spans(frame.years[alone])}, when the fleets have no "
        f"tables of their own, as the fleet '{name}'."
    )
    idle = {other: _idle(frame, grids, frame.years[alone]) for other, grids in parts.items()}
    return idle | {name: _idle(frame, whole, frame.catch_years[~alone[:-1]])}


def _summed(frame: Frame, fleets: Sequence[Grids]) -> Floats:
    return np.sum([killed(frame, grids) for grids in fleets], axis=0)


def _recorded(frame: Frame, fleets: Sequence[Grids]) -> np.ndarray:
    return np.any([(killed(frame, grids) >= 0).any(axis=1) for grids in fleets], axis=0)


def _idle(frame: Frame, grids: Grids, years: np.ndarray) -> Grids:
    """With no catch in those years."""
    changed = {}
    for key in grids.keys() & {*CAUGHT, *TOTALS, "total_catch"}:
        grid = grids[key].including(frame.catch_years)
        if grid.years is not None:
            changed[key] = grid.holding(np.where(np.isin(grid.years, years)[:, None], 0, grid.values))
    return grids | changed
