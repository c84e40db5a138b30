"""One year of a stock by age and length, for every replicate, in Numba."""

import numpy as np

from assess.biology.arrays import Floats
from assess.projection.lanes import LANES
from assess.projection.lengths.groups import aligned_groups, copy
from assess.projection.lengths.phases import (
    CATCH,
    RATE,
    SHORTFALL,
    SUMS,
    Tile,
    count_breeders,
    count_opening,
    live,
    new_tile,
    set_fishing,
    set_natural,
)
from assess.projection.lengths.tables import Tables
from assess.projection.packed import Packed, realise
from assess.projection.tiles import TILE, aligned_rows, borrowing, compiled, entry, fill, in_tiles, load, store

# The first three are those of `Extent`. A cohort is one year's recruits followed through all their lives.
TO_SPAWNING, TO_CATCH, ADVANCE, COHORT = range(4)
_MAX_ITERATIONS = 200


def fish(
    numbers: Floats,
    tables: Tables,
    natural: Packed,
    draws: np.ndarray,
    replicates: np.ndarray,
    amounts: Floats,
    *,
    cap: float | None,
    extent: int,
) -> Floats:
    """The sums that `phases` names, by (row, replicate).

    numbers: of a cohort, the first age alone.
    amounts: (1, replicate); F, or a quota if there is a `cap` on F.
    """
    sums = np.empty((SUMS, len(draws)))
    arguments = (numbers, tables, natural, draws, replicates, amounts, float(cap or 0), extent, sums)
    in_tiles(lambda first, stop: _year(first, stop, *arguments), len(draws), len(draws) * tables.by_age.size)
    return sums


@entry
def _year(
    first: int,
    stop: int,
    numbers: Floats,
    tables: Tables,
    natural: Packed,
    draws: np.ndarray,
    replicates: np.ndarray,
    amounts: Floats,
    cap: float,
    extent: int,
    sums: Floats,
) -> None:
    ages, bins = tables.by_age.shape[1], len(tables.weight)
    phases = tables.spawning if extent == TO_SPAWNING else len(tables.deaths)
    tile, wanted, pair = new_tile(tables, ages), aligned_rows(np.int64(1)), aligned_groups(np.int64(2), bins)[0]
    own = tile.sums
    for start in range(first, stop, TILE):
        last, groups = min(TILE, stop - start) - 1, numbers[start // LANES : (start + TILE) // LANES]
        if phases or cap:
            realise(natural, draws, replicates, start, stop, tile.natural, start == first)
            set_natural(tables, tile)
        gather_tables(tables, tile, draws, start, last, start == first)
        load(amounts, start, last, own[RATE:])
        if cap:
            load(amounts, start, last, wanted)
            _solve(tables, tile, groups, last, wanted[0], cap, pair)
        for row in range(RATE):
            fill(own[row], 0.0)
        set_fishing(tables, tile, phases)
        _all_ages(tables, tile, groups, pair, phases, extent)
        for i in range(TILE):
            own[SHORTFALL, i] = max(wanted[0, i] - own[CATCH, i], 0) if cap and own[RATE, i] == cap else 0.0
        store(own, start, last, sums)


@borrowing
def _all_ages(tables: Tables, tile: Tile, groups: Floats, pair: Floats, phases: int, extent: int) -> None:
    ages, zero = tables.by_age.shape[1], np.int64(0)
    for group in range(len(groups)):
        lane, held = group * LANES, zero
        for position in range(ages):
            # The oldest go first, to make room for the next.
            age = position if extent == COHORT else ages - 1 - position
            animals = pair[held] if extent == COHORT and age else groups[group, age]
            count_opening(tables, tile, animals, lane)
            count_breeders(tables, tile, animals, lane, age, zero)
            if phases:
                copy(animals, pair[held])
                held = live(tables, tile, pair, held, lane, age, zero, phases)
            if extent == ADVANCE and age < ages - 1:
                copy(pair[held], groups[group, age + 1])


@borrowing
def _some_phases(
    tables: Tables, tile: Tile, groups: Floats, pair: Floats, first: int, stop: int, after: Floats
) -> None:
    """Of every age. The survivors are put in `after`, if it has any room."""
    for group in range(len(groups)):
        for age in range(groups.shape[1]):
            copy(groups[group, age], pair[0])
            held = live(tables, tile, pair, np.int64(0), group * LANES, age, first, stop)
            if len(after):
                copy(pair[held], after[group, age])


@compiled
def gather_tables(tables: Tables, tile: Tile, draws: np.ndarray, start: int, last: int, fresh: bool) -> None:
    _gather(tables.growth.chances, draws, start, last, tile.chances, fresh)
    _gather(tables.selectivity, draws, start, last, tile.selectivity, fresh)
    _gather(tables.changed, draws, start, last, tile.changed, fresh)


@compiled
def _gather(table: Floats, draws: np.ndarray, start: int, last: int, rows: Floats, fresh: bool) -> None:
    """Each replicate's column. Unless `fresh`, one that is the same for all is there already."""
    if table.shape[1] == 1:
        for row in range(len(rows) if fresh else 0):
            fill(rows[row], table[row, 0])
        return
    columns = np.empty(TILE, np.uint64)
    for i in range(TILE):
        columns[i] = draws[start + min(i, last)]
    for row in range(len(rows)):
        for i in range(TILE):
            rows[row, i] = table[row, columns[i]]


@compiled
def _solve(tables: Tables, tile: Tile, groups: Floats, last: int, wanted: Floats, cap: float, pair: Floats) -> None:
    """The F that takes each quota, or `cap`.

    The catch is concave in F, so secant steps from zero climb to the smallest solution and never pass it.
    """
    ages, bins, fished = tables.by_age.shape[1], len(tables.weight), np.flatnonzero(tables.deaths[:, 1])
    ready, work = aligned_groups(ages, bins)[: len(groups)], aligned_rows(np.int64(2))
    before, caught_before, rate = work[0], work[1], tile.sums[RATE]
    # What comes before the first deaths by fishing is done once.
    early, late = tables.deaths.copy(), tables.matrices.copy()
    early[fished[0]], late[fished[0]] = 0, -1
    unfished, grown = _with(tables, tables.matrices, early), _with(tables, late, tables.deaths)
    _some_phases(unfished, tile, groups, pair, np.int64(0), fished[0] + 1, ready)
    for i in range(TILE):
        before[i], caught_before[i], rate[i] = 0.0, 0.0, 1e-20 if wanted[i] > 0 and i <= last else 0.0
    for _ in range(_MAX_ITERATIONS):
        set_fishing(tables, tile, len(tables.deaths))
        fill(tile.sums[CATCH], 0.0)
        _some_phases(grown, tile, ready, pair, fished[0], fished[-1] + 1, ready[:0])
        moving = 0
        for i in range(TILE):
            caught, step = tile.sums[CATCH, i], rate[i] - before[i]
            # After a step this small, the error left is far smaller still.
            if step > 1e-9 * rate[i]:
                missing, slope = wanted[i] - caught, (caught - caught_before[i]) / step
                before[i], caught_before[i] = rate[i], caught
                if abs(missing) > 1e-14 * wanted[i]:
                    rate[i] = cap if missing >= slope * (cap - rate[i]) else rate[i] + missing / slope
                moving += rate[i] - before[i] > 1e-9 * rate[i]
        if not moving:
            break


@compiled
def _with(tables: Tables, matrices: np.ndarray, deaths: Floats) -> Tables:
    """With other phases, and no breeding to count."""
    never = -1 - tables.mating
    return Tables(
        tables.growth,
        matrices,
        deaths,
        never,
        never,
        tables.by_age,
        tables.weight,
        tables.selectivity,
        tables.changed,
        tables.protected,
        tables.breeding,
        tables.ratio,
    )
