"""One year of a stock by age and length, for every replicate, in Numba."""

import numba
import numpy as np

from assess.biology.arrays import Floats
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
)
from assess.projection.lengths.tables import Tables
from assess.projection.packed import Packed, realise
from assess.projection.tiles import TILE, TINY, aligned_rows, compiled, fill, in_tiles, load, store
from assess.projection.vector_math import decay

# The first three are those of `Extent`. A cohort is one year's recruits followed through all their lives.
TO_SPAWNING, TO_CATCH, ADVANCE, COHORT = range(4)
_MAX_ITERATIONS = 200

_entry = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})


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

    numbers: (age, length, replicate); of a cohort, the first age alone.
    amounts: (1, replicate); F, or a quota if there is a `cap` on F.
    """
    sums = np.empty((SUMS, len(draws)))
    arguments = (numbers, tables, natural, draws, replicates, amounts, float(cap or 0), extent, sums)
    in_tiles(lambda first, stop: _year(first, stop, *arguments), len(draws), len(draws) * tables.by_age.size * 8)
    return sums


@_entry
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
    ages, bins, zero = tables.by_age.shape[1], len(tables.weight), np.int64(0)
    phases = tables.spawning if extent == TO_SPAWNING else len(tables.deaths)
    tile, pair = new_tile(tables, ages), aligned_rows(2 * bins).reshape(2, bins, TILE)
    wanted, rate, held = aligned_rows(zero + 1), aligned_rows(zero + 1)[0], zero
    for start in range(first, stop, TILE):
        last = min(TILE, stop - start) - 1
        realise(natural, draws, replicates, start, stop, tile.natural, start == first)
        if phases:
            _gather(tables.growth.chances, draws, start, last, tile.chances, start == first)
        _gather(tables.selectivity, draws, start, last, tile.selectivity, start == first)
        _gather(tables.changed, draws, start, last, tile.changed, start == first)
        load(amounts, start, last, wanted)
        for i in range(TILE):
            rate[i] = wanted[0, i]
        if cap:
            _solve(tables, tile, numbers, start, last, wanted[0], cap, rate)
        for row in range(SUMS):
            fill(tile.sums[row], 0.0)
        set_fishing(tables, tile, rate, phases)
        for position in range(ages):
            # The oldest go first, to make room for the next.
            age = position if extent == COHORT else ages - 1 - position
            if extent != COHORT or not age:
                load(numbers[age], start, last, pair[held])
            count_opening(tables, tile, pair[held])
            count_breeders(tables, tile, pair[held], age, zero)
            held = live(tables, tile, pair, held, age, zero, phases)
            if extent == ADVANCE and age < ages - 1:
                store(pair[held], start, last, numbers[age + 1])
        for i in range(TILE):
            tile.sums[RATE, i] = rate[i]
            tile.sums[SHORTFALL, i] = max(wanted[0, i] - tile.sums[CATCH, i], 0) if cap and rate[i] == cap else 0.0
        store(tile.sums, start, last, sums)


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
def _solve(
    tables: Tables, tile: Tile, numbers: Floats, start: int, last: int, wanted: Floats, cap: float, rate: Floats
) -> None:
    """The F that takes each quota, or `cap`.

    The catch is concave in F, so secant steps from zero climb to the smallest solution and never pass it.
    """
    ages, bins, fished = tables.by_age.shape[1], len(tables.weight), np.flatnonzero(tables.deaths[:, 1])
    ready, work = aligned_rows(ages * bins).reshape(ages, bins, TILE), aligned_rows(np.int64(2))
    pair, before, caught_before, zero = aligned_rows(2 * bins).reshape(2, bins, TILE), work[0], work[1], np.int64(0)
    # What comes before the first deaths by fishing is done once.
    early, late = tables.deaths.copy(), tables.matrices.copy()
    early[fished[0]], late[fished[0]] = 0, -1
    unfished, grown = _with(tables, tables.matrices, early), _with(tables, late, tables.deaths)
    for age in range(ages):
        load(numbers[age], start, last, pair[0])
        held = live(unfished, tile, pair, zero, age, zero, fished[0] + 1)
        load(pair[held], zero, np.int64(TILE - 1), ready[age])
    for i in range(TILE):
        before[i], caught_before[i], rate[i] = 0.0, 0.0, 1e-20 if wanted[i] > 0 else 0.0
    for _ in range(_MAX_ITERATIONS):
        set_fishing(tables, tile, rate, len(tables.deaths))
        fill(tile.sums[CATCH], 0.0)
        for age in range(ages):
            load(ready[age], zero, np.int64(TILE - 1), pair[0])
            live(grown, tile, pair, zero, age, fished[0], fished[-1] + 1)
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


def spread(lengths: Floats, recruits: Floats, mean: Floats, sd: Floats, out: Floats) -> None:
    """Recruits by (length, replicate), as `biology.lengths.normal_shares` divides them."""
    in_tiles(lambda first, stop: _spread(first, stop, lengths, recruits, mean, sd, out), len(recruits), out.size)


@_entry
def _spread(first: int, stop: int, lengths: Floats, recruits: Floats, mean: Floats, sd: Floats, out: Floats) -> None:
    scale, centre, precision = np.zeros(stop - first), mean[first:stop], 0.5 / sd[first:stop] ** 2
    for length in range(len(lengths)):
        row, at = out[length, first:stop], lengths[length]
        for i in range(len(row)):
            row[i] = decay((at - centre[i]) * (at - centre[i]) * precision[i])[0] + TINY
            scale[i] += row[i]
    scale = recruits[first:stop] / scale
    for length in range(len(lengths)):
        row = out[length, first:stop]
        for i in range(len(row)):
            # Numbers too small for full precision would slow every sum that they enter.
            row[i] = row[i] * scale[i] if row[i] > 1e-100 else 0.0
