"""One year of an age-structured stock whose fleets fish in pulses, with natural deaths in between.

It takes and gives what `kernel` does. A pulse takes the share 1 − exp(−F × selectivity) of each age, so that a year's
F leaves as many survivors as it does when spread evenly.
"""

import numpy as np

from assess.biology.arrays import Floats
from assess.projection.ages import kernel
from assess.projection.ages.kernel import BY_FLEET_ROW, FLEET_ROWS, RATE, expose, open_tile, solve, vulnerable
from assess.projection.ages.seasons import Pulses
from assess.projection.packed import (
    DISCARD_SHARE,
    DISCARD_WEIGHT,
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
)
from assess.projection.tiles import TILE, TINY, aligned_rows, compiled, entry, load, store
from assess.projection.vector_math import decay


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
    pulses: Pulses,
) -> None:
    (schedules, ages), fleets, pooled = biology.sd.shape, len(biology.level), len(kinds) == 1
    own, sums = aligned_rows(schedules * ages).reshape(schedules, ages, TILE), aligned_rows(len(totals))
    present, spawning, no_deaths = aligned_rows(ages), aligned_rows(ages), np.zeros((ages, TILE))
    selected, exposed = aligned_rows(ages).reshape(1, ages, TILE), aligned_rows(ages).reshape(1, ages, TILE)
    shares, wanted, work = aligned_rows(fleets), aligned_rows(len(kinds)), aligned_rows(np.int64(3))
    amount, rate, short = work[:1], work[1:2], work[2]
    for start in range(first, stop, TILE):
        last = open_tile(biology, crowding, draws, replicates, start, stop, start == first, own, shares, sums)
        load(numbers, start, last, present)
        load(amounts, start, last, wanted)
        expose(own, present, shares, np.int64(kernel.REMOVED), in_weight, np.int64(-1), selected[0], exposed[0])
        vulnerable(selected[0], exposed[0], sums[kernel.VULNERABLE])
        _open(own, present, spawning, sums)
        now = 0.0
        for pulse in range(len(pulses.time)):
            fleet, part = pulses.fleet[pulse], pulses.part[pulse]
            group = 0 if pooled else fleet
            if pulses.time[pulse] > now:
                _wait(own, present, pulses.time[pulse] - now, sums[kernel.MEAN_BIOMASS])
                now = pulses.time[pulse]
            for i in range(TILE):
                share = (shares[fleet, i] if kinds[group] == RATE else pulses.allocation[pulse]) if pooled else 1.0
                amount[0, i] = wanted[group, i] * share * part
                rate[0, i], short[i] = amount[0, i] if kinds[group] == RATE else 0.0, 0.0
            if kinds[group] != RATE:
                expose(own, present, shares, kinds[group], in_weight, fleet, selected[0], exposed[0])
                solve(
                    no_deaths,
                    selected,
                    exposed,
                    kinds[group : group + 1],
                    amount,
                    cap * part,
                    np.bool_(True),
                    rate,
                    short,
                )
            for i in range(TILE):
                sums[BY_FLEET_ROW + FLEET_ROWS * fleet + kernel.FLEET_F, i] += rate[0, i]
                sums[kernel.SHORTFALL, i] += short[i]
            _take(own, present, spawning, pulses, pulse, rate[0], sums)
        _wait(own, present, 1.0 - now, sums[kernel.MEAN_BIOMASS])
        _close(own, present, spawning, plus_group, sums)
        store(sums, start, last, totals)
        if advance:
            store(present, start, last, numbers)


@compiled
def _open(own: Floats, present: Floats, spawning: Floats, sums: Floats) -> None:
    """`spawning` starts as those that would spawn with no fishing."""
    for age in range(len(present)):
        for i in range(TILE):
            spawning[age, i] = present[age, i] * decay(own[NATURAL, age, i] * own[M_BEFORE, age, i])[0]
        for i in range(TILE):
            sums[kernel.NUMBERS, i] += present[age, i]
        for i in range(TILE):
            sums[kernel.BIOMASS, i] += present[age, i] * own[WEIGHT, age, i]


@compiled
def _wait(own: Floats, present: Floats, years: float, mean_biomass: Floats) -> None:
    for age in range(len(present)):
        for i in range(TILE):
            natural = own[NATURAL, age, i] + TINY
            surviving, dying = decay(natural * years)
            mean_biomass[i] += present[age, i] * own[MEAN_WEIGHT, age, i] * (dying / natural)
            present[age, i] *= surviving


@compiled
def _take(
    own: Floats, present: Floats, spawning: Floats, pulses: Pulses, pulse: int, rate: Floats, sums: Floats
) -> None:
    at, row = FLEETS + PER_FLEET * pulses.fleet[pulse], BY_FLEET_ROW + FLEET_ROWS * pulses.fleet[pulse]
    time, dying, barren, work = pulses.time[pulse], pulses.dying[pulse], pulses.barren[pulse], aligned_rows(np.int64(2))
    share, caught = work[0], work[1]
    for age in range(len(present)):
        for i in range(TILE):
            share[i] = decay(rate[i] * own[at + SELECTIVITY, age, i])[1]
        for i in range(TILE):
            caught[i] = present[age, i] * share[i]
        for i in range(TILE):
            sums[row + kernel.CAUGHT, i] += caught[i]
        for i in range(TILE):
            kept = caught[i] * (1 - own[at + DISCARD_SHARE, age, i])
            sums[row + kernel.LANDINGS, i] += kept * own[at + LANDED_WEIGHT, age, i]
        for i in range(TILE):
            thrown = caught[i] * own[at + DISCARD_SHARE, age, i]
            sums[row + kernel.DISCARDS, i] += thrown * own[at + DISCARD_WEIGHT, age, i]
        for i in range(TILE):
            present[age, i] *= 1 - share[i] * dying
        for i in range(TILE):
            spawning[age, i] *= 1 - share[i] * (barren if time <= own[M_BEFORE, age, i] else 0.0)


@compiled
def _close(own: Floats, present: Floats, spawning: Floats, plus_group: bool, sums: Floats) -> None:
    """Leaves the survivors in `present`, a year older."""
    younger = np.zeros(TILE)
    for age in range(len(present)):
        for i in range(TILE):
            sums[kernel.SSB, i] += spawning[age, i] * own[MATURITY, age, i] * own[SPAWNING_WEIGHT, age, i]
        for i in range(TILE):
            sums[kernel.EGGS, i] += spawning[age, i] * own[FECUNDITY, age, i]
        for i in range(TILE):
            present[age, i], younger[i] = younger[i], present[age, i]
    for i in range(TILE if plus_group else 0):
        present[-1, i] += younger[i]
