"""One year of an age-structured stock, for every replicate, in Numba.

Replicates are the last axis of every array, and are taken a tile at a time, so that each innermost loop is compiled
to vector instructions and works in the processor's cache.
"""

import numpy as np

from assess.biology.arrays import Floats
from assess.projection.packed import (
    DISCARD_SHARE,
    DISCARD_WEIGHT,
    F_BEFORE,
    FECUNDITY,
    FLEETS,
    LANDED_WEIGHT,
    M_BEFORE,
    MATURITY,
    MEAN_WEIGHT,
    NATURAL,
    PER_FLEET,
    SELECTIVITY,
    SPAWNING_WEIGHT,
    WEIGHT,
    Packed,
    realise,
)
from assess.projection.tiles import TILE, TINY, aligned_rows, compiled, entry, fill, load, store
from assess.projection.vector_math import decay

# The rows of the result: these, and then those of each fleet in turn.
TOTALS = ("numbers", "biomass", "mean_biomass", "ssb", "eggs", "vulnerable", "shortfall", "first_rate")
BY_FLEET = ("fishing_mortality", "landings", "discards", "catch_numbers")
NUMBERS, BIOMASS, MEAN_BIOMASS, SSB, EGGS, VULNERABLE, SHORTFALL, _FIRST_RATE, BY_FLEET_ROW = range(9)
FLEET_F, LANDINGS, DISCARDS, CAUGHT, FLEET_ROWS = range(5)

# In the order of `harvest.KINDS`.
RATE, LANDED, REMOVED = range(3)

_MAX_ITERATIONS = 5000


@entry
def year(
    first: int,
    stop: int,
    numbers: Floats,
    biology: Packed,
    crowding: Floats,
    draws: np.ndarray,
    replicates: np.ndarray,
    kinds: np.ndarray,
    amounts: Floats,
    in_weight: bool,
    cap: float,
    plus_group: bool,
    advance: bool,
    totals: Floats,
) -> None:
    """Fills in `totals`, by (row, replicate), for the replicates from `first` to `stop`.

    numbers: (age, replicate). If `advance`, they become next year's, without its recruits.
    crowding: multiplies M, by replicate; or is empty.
    kinds, amounts: one for all the fleets together, or one for each.
    """
    (schedules, ages), fleets, groups = biology.sd.shape, len(biology.level), len(kinds)
    own, present, sums = (
        aligned_rows(schedules * ages).reshape(schedules, ages, TILE),
        aligned_rows(ages),
        aligned_rows(len(totals)),
    )
    shares, wanted, rates = aligned_rows(fleets), aligned_rows(groups), aligned_rows(groups)
    selected = aligned_rows(groups * ages).reshape(groups, ages, TILE)
    exposed = aligned_rows(groups * ages).reshape(groups, ages, TILE)
    for start in range(first, stop, TILE):
        last = open_tile(biology, crowding, draws, replicates, start, stop, start == first, own, shares, sums)
        load(numbers, start, last, present)
        load(amounts, start, last, wanted)
        expose(own, present, shares, np.int64(REMOVED), in_weight, np.int64(-1), selected[0], exposed[0])
        vulnerable(selected[0], exposed[0], sums[VULNERABLE])
        quotas = 0
        for group in range(groups):
            quotas += kinds[group] != RATE
            for i in range(TILE):
                rates[group, i] = wanted[group, i] if kinds[group] == RATE else 0.0
        if quotas:
            for group in range(groups):
                fleet = group if groups > 1 else -1
                expose(own, present, shares, kinds[group], in_weight, fleet, selected[group], exposed[group])
            solve(own[NATURAL], selected, exposed, kinds, wanted, cap, quotas == 1, rates, sums[SHORTFALL])
        for fleet in range(fleets):
            for i in range(TILE):
                rate = rates[fleet, i] if groups > 1 else rates[0, i] * shares[fleet, i]
                sums[BY_FLEET_ROW + FLEET_ROWS * fleet + FLEET_F, i], sums[_FIRST_RATE, i] = rate, rates[0, i]

        _take(own, present, fleets, plus_group, sums)
        store(sums, start, last, totals)
        if advance:
            store(present, start, last, numbers)


@compiled
def open_tile(
    biology: Packed,
    crowding: Floats,
    draws: np.ndarray,
    replicates: np.ndarray,
    start: int,
    stop: int,
    fresh: bool,
    own: Floats,
    shares: Floats,
    sums: Floats,
) -> int:
    """Gives the tile's last replicate. The last tile is filled up with copies of it."""
    last = min(TILE, stop - start) - 1
    realise(biology, draws, replicates, start, stop, own, fresh or len(crowding) > 0)
    for age in range(own.shape[1] if len(crowding) else 0):
        for i in range(TILE):
            own[NATURAL, age, i] *= crowding[start + min(i, last)]
    for fleet in range(len(shares)):
        for i in range(TILE):
            shares[fleet, i] = biology.shares[draws[start + min(i, last)] if len(biology.shares) > 1 else 0, fleet]
    for row in range(len(sums)):
        fill(sums[row], 0.0)
    return last


@compiled
def expose(
    own: Floats,
    present: Floats,
    shares: Floats,
    kind: int,
    in_weight: bool,
    only: int,
    selected: Floats,
    exposed: Floats,
) -> None:
    """Selectivity, and the stock times it as a quota counts it: of one fleet, or of all if `only` is negative."""
    for age in range(len(present)):
        for i in range(TILE):
            selected[age, i] = exposed[age, i] = 0.0
        for fleet in range(len(shares)):
            at = FLEETS + PER_FLEET * fleet
            for i in range(TILE if only < 0 or only == fleet else 0):
                selectivity = own[at + SELECTIVITY, age, i] * (shares[fleet, i] if only < 0 else 1.0)
                thrown = own[at + DISCARD_SHARE, age, i]
                landed = (1 - thrown) * (own[at + LANDED_WEIGHT, age, i] if in_weight else 1.0)
                discarded = thrown * (own[at + DISCARD_WEIGHT, age, i] if in_weight else 1.0)
                selected[age, i] += selectivity
                exposed[age, i] += present[age, i] * selectivity * (landed if kind == LANDED else landed + discarded)


@compiled
def vulnerable(selected: Floats, exposed: Floats, stock: Floats) -> None:
    peak = np.empty(TILE)
    fill(peak, TINY)
    for age in range(len(selected)):
        for i in range(TILE):
            stock[i] += exposed[age, i]
            peak[i] = selected[age, i] if selected[age, i] > peak[i] else peak[i]
    for i in range(TILE):
        stock[i] /= peak[i]


@compiled
def solve(
    natural: Floats,
    selected: Floats,
    exposed: Floats,
    kinds: np.ndarray,
    wanted: Floats,
    cap: float,
    alone: bool,
    rates: Floats,
    shortfall: Floats,
) -> None:
    """The F that takes each quota, or `cap`.

    A catch is concave in its own F and falls with any other. So Newton steps, each in one F and all from zero, climb
    to the smallest solution and never pass it.
    """
    groups = len(kinds)
    work = aligned_rows(np.int64(3))
    total, mean, bend = work[0], work[1], work[2]
    per_rate, slopes = aligned_rows(groups), aligned_rows(groups)
    # With one quota convergence is quadratic: the error left is about the square of the last step.
    tolerance = 1e-8 if alone else 1e-12
    for _ in range(_MAX_ITERATIONS):
        for group in range(groups):
            for i in range(TILE):
                per_rate[group, i] = slopes[group, i] = 0.0
        for age in range(len(natural)):
            for i in range(TILE):
                total[i] = natural[age, i] + TINY
            for group in range(groups):
                for i in range(TILE):
                    total[i] += rates[group, i] * selected[group, age, i]
            for i in range(TILE):
                alive, dying = decay(total[i])
                inverse = 1 / total[i]
                mean[i] = dying * inverse
                bend[i] = (alive - dying * inverse) * inverse
            for group in range(groups):
                for i in range(TILE):
                    per_rate[group, i] += exposed[group, age, i] * mean[i]
                    own = rates[group, i] * selected[group, age, i]
                    slopes[group, i] += exposed[group, age, i] * (mean[i] + own * bend[i])
        moving = 0
        fill(shortfall, 0.0)
        for group in range(groups):
            for i in range(0 if kinds[group] == RATE else TILE):
                rate, slope = rates[group, i], slopes[group, i] + TINY
                missing = wanted[group, i] - rate * per_rate[group, i]
                capped = missing >= slope * (cap - rate)
                rates[group, i] = cap if capped else rate + missing / slope
                shortfall[i] += missing if rate == cap and capped else 0.0
                moving += rates[group, i] - rate > tolerance * rate
        if not moving:
            break


@compiled
def _take(own: Floats, present: Floats, fleets: int, plus_group: bool, sums: Floats) -> None:
    """Adds up the year at each fleet's F, and leaves the survivors in `present`, a year older."""
    work = aligned_rows(np.int64(6))
    fishing, mean, alive, spawning, caught, younger = work[0], work[1], work[2], work[3], work[4], work[5]
    fill(younger, 0.0)
    for age in range(len(present)):
        fill(fishing, 0.0)
        for fleet in range(fleets):
            at, row = FLEETS + PER_FLEET * fleet, BY_FLEET_ROW + FLEET_ROWS * fleet
            for i in range(TILE):
                fishing[i] += sums[row + FLEET_F, i] * own[at + SELECTIVITY, age, i]
        for i in range(TILE):
            total = fishing[i] + own[NATURAL, age, i] + TINY
            surviving, dying = decay(total)
            alive[i], mean[i] = present[age, i] * surviving, present[age, i] * (dying / total)
        for i in range(TILE):
            before = fishing[i] * own[F_BEFORE, age, i] + own[NATURAL, age, i] * own[M_BEFORE, age, i]
            spawning[i] = present[age, i] * decay(before)[0]
        # A loop that writes to several rows of one array is not vectorised, as they might overlap.
        for i in range(TILE):
            sums[NUMBERS, i] += present[age, i]
        for i in range(TILE):
            sums[BIOMASS, i] += present[age, i] * own[WEIGHT, age, i]
        for i in range(TILE):
            sums[MEAN_BIOMASS, i] += mean[i] * own[MEAN_WEIGHT, age, i]
        for i in range(TILE):
            sums[SSB, i] += spawning[i] * own[MATURITY, age, i] * own[SPAWNING_WEIGHT, age, i]
        for i in range(TILE):
            sums[EGGS, i] += spawning[i] * own[FECUNDITY, age, i]
        for fleet in range(fleets):
            at, row = FLEETS + PER_FLEET * fleet, BY_FLEET_ROW + FLEET_ROWS * fleet
            for i in range(TILE):
                caught[i] = mean[i] * sums[row + FLEET_F, i] * own[at + SELECTIVITY, age, i]
            for i in range(TILE):
                sums[row + CAUGHT, i] += caught[i]
            for i in range(TILE):
                kept = caught[i] * (1 - own[at + DISCARD_SHARE, age, i])
                sums[row + LANDINGS, i] += kept * own[at + LANDED_WEIGHT, age, i]
            for i in range(TILE):
                thrown = caught[i] * own[at + DISCARD_SHARE, age, i]
                sums[row + DISCARDS, i] += thrown * own[at + DISCARD_WEIGHT, age, i]
        for i in range(TILE):
            present[age, i], younger[i] = younger[i], alive[i]
    for i in range(TILE if plus_group else 0):
        present[-1, i] += younger[i]
