"""One year of an age-structured stock, for every replicate, in Numba.

Replicates are the last axis of every array, and are taken a tile at a time, so that each innermost loop is compiled
to vector instructions and works in the processor's cache.
"""

from typing import NamedTuple

import numba
import numpy as np

from assess.biology.arrays import Floats
from assess.projection.threads import CORES, in_parallel
from assess.projection.vector_math import decay, lognormals, scramble

# The schedules, in the order of a `Packed`: these, and then those of each fleet in turn.
OF_STOCK = (
    "natural_mortality",
    "weight",
    "mean_weight",
    "spawning_weight",
    "maturity",
    "fecundity",
    "fishing_before_spawning",
    "natural_before_spawning",
)
OF_FLEET = ("selectivity", "landed_weight", "discard_weight", "discard_share")
_NATURAL, _WEIGHT, _MEAN_WEIGHT, _SPAWNING_WEIGHT, _MATURITY, _FECUNDITY, _F_BEFORE, _M_BEFORE, _FLEETS = range(9)
_SELECTIVITY, _LANDED_WEIGHT, _DISCARD_WEIGHT, _DISCARD_SHARE, _PER_FLEET = range(5)

# The rows of the result: these, and then those of each fleet in turn.
TOTALS = ("numbers", "biomass", "mean_biomass", "ssb", "eggs", "vulnerable", "shortfall", "first_rate")
BY_FLEET = ("fishing_mortality", "landings", "discards", "catch_numbers")
_NUMBERS, _BIOMASS, _MEAN_BIOMASS, _SSB, _EGGS, _VULNERABLE, _SHORTFALL, _FIRST_RATE, _BY_FLEET = range(9)
_F, _LANDINGS, _DISCARDS, _CAUGHT, _FLEET_ROWS = range(5)

KINDS = ("fishing_mortality", "landings", "removals")
_RATE, _LANDED, _REMOVED = range(3)

_TILE = 128
# Under about this many cells, waking a thread costs more than it saves.
_CELLS_PER_PART = 60_000
_TINY = 1e-300
_MAX_ITERATIONS = 5000

_compiled = numba.njit(error_model="numpy", fastmath={"contract"}, no_cpython_wrapper=True, no_cfunc_wrapper=True)


class Packed(NamedTuple):
    """One year's biology.

    values: (row, age). A schedule has `rows` of them from `first`: one, one for each draw, or, if `cycles`, any
        number, which the replicates take in turn.
    mass: as `values`; how much of its noise is under its upper bound.
    sd, keys: (schedule, age); of the noise.
    ceiling: by schedule; what rounding in the noise must not pass.
    shares: (draw or 1, fleet); each fleet's F for each unit of reported F.
    level: (fleet, age); the weights of the mean of noisy selectivity that is kept at 1. With none, its peak is.
    """

    values: Floats
    mass: np.ndarray
    first: np.ndarray
    rows: np.ndarray
    cycles: np.ndarray
    sd: np.ndarray
    keys: np.ndarray
    ceiling: Floats
    shares: Floats
    level: Floats


def fish(
    numbers: Floats,
    biology: Packed,
    draws: np.ndarray,
    replicates: np.ndarray,
    kinds: np.ndarray,
    amounts: Floats,
    *,
    in_weight: bool,
    cap: float,
    plus_group: bool,
    advance: bool,
) -> Floats:
    """The year's totals by (row, replicate).

    numbers: (age, replicate). If `advance`, they become next year's, without its recruits.
    kinds, amounts: one for all the fleets together, or one for each.
    """
    totals = np.empty((_BY_FLEET + len(BY_FLEET) * len(biology.level), len(draws)))
    tiles = -(-len(draws) // _TILE)
    # More parts than cores, so that a core that is held up does not hold up the rest.
    parts = max(min(numbers.size // _CELLS_PER_PART, 4 * CORES), 1)
    edges = [min(tiles * part // parts * _TILE, len(draws)) for part in range(parts + 1)]
    arguments = (numbers, biology, draws, replicates, kinds, amounts, in_weight, float(cap), plus_group, advance)
    in_parallel(lambda part: _year(edges[part], edges[part + 1], *arguments, totals), range(parts))
    return totals


@numba.njit(cache=True)
def realised(biology: Packed, draws: np.ndarray, replicates: np.ndarray) -> Floats:
    """The biology that `fish` gives each replicate, noise included; by (schedule, age, replicate)."""
    schedules, ages = biology.sd.shape
    whole, tile = np.empty((schedules, ages, len(draws))), np.empty((schedules, ages, _TILE))
    for start in range(0, len(draws), _TILE):
        _realise(biology, draws, replicates, start, len(draws), tile, start == 0)
        for schedule, age, i in np.ndindex(schedules, ages, min(_TILE, len(draws) - start)):
            whole[schedule, age, start + i] = tile[schedule, age, i]
    return whole


@numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def _year(
    first: int,
    stop: int,
    numbers: Floats,
    biology: Packed,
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
    (schedules, ages), fleets, groups = biology.sd.shape, len(biology.level), len(kinds)
    own, present, sums = _rows(schedules * ages).reshape(schedules, ages, _TILE), _rows(ages), _rows(len(totals))
    shares, wanted, rates = _rows(fleets), _rows(groups), _rows(groups)
    selected = _rows(groups * ages).reshape(groups, ages, _TILE)
    exposed = _rows(groups * ages).reshape(groups, ages, _TILE)
    for start in range(first, stop, _TILE):
        # The last tile is filled up with copies of its last replicate.
        last = min(_TILE, stop - start) - 1
        _realise(biology, draws, replicates, start, stop, own, start == first)
        _load(numbers, start, last, present)
        _load(amounts, start, last, wanted)
        for fleet in range(fleets):
            for i in range(_TILE):
                shares[fleet, i] = biology.shares[draws[start + min(i, last)] if len(biology.shares) > 1 else 0, fleet]
        for row in range(len(sums)):
            _fill(sums[row], 0.0)

        _expose(own, present, shares, np.int64(_REMOVED), in_weight, np.int64(-1), selected[0], exposed[0])
        _vulnerable(selected[0], exposed[0], sums[_VULNERABLE])
        quotas = 0
        for group in range(groups):
            quotas += kinds[group] != _RATE
            for i in range(_TILE):
                rates[group, i] = wanted[group, i] if kinds[group] == _RATE else 0.0
        if quotas:
            for group in range(groups):
                fleet = group if groups > 1 else -1
                _expose(own, present, shares, kinds[group], in_weight, fleet, selected[group], exposed[group])
            _solve(own[_NATURAL], selected, exposed, kinds, wanted, cap, quotas == 1, rates, sums[_SHORTFALL])
        for fleet in range(fleets):
            for i in range(_TILE):
                rate = rates[fleet, i] if groups > 1 else rates[0, i] * shares[fleet, i]
                sums[_BY_FLEET + _FLEET_ROWS * fleet + _F, i], sums[_FIRST_RATE, i] = rate, rates[0, i]

        _take(own, present, fleets, plus_group, sums)
        _store(sums, start, last, totals)
        if advance:
            _store(present, start, last, numbers)


@_compiled
def _rows(count: int) -> Floats:
    """Working space that starts on a cache line, so that no vector straddles two."""
    spare = np.empty(count * _TILE + 8)
    skip = -np.int64(spare.ctypes.data) % 64 // 8
    return spare[skip : skip + count * _TILE].reshape(count, _TILE)


@_compiled
def _fill(row: Floats, value: float) -> None:
    for i in range(_TILE):
        row[i] = value


@_compiled
def _load(whole: Floats, start: int, last: int, tile: Floats) -> None:
    for row in range(len(whole)):
        source = whole[row, start : start + last + 1]
        for i in range(len(source)):
            tile[row, i] = source[i]
        for i in range(len(source), _TILE):
            tile[row, i] = source[last]


@_compiled
def _store(tile: Floats, start: int, last: int, whole: Floats) -> None:
    for row in range(len(whole)):
        target = whole[row, start : start + last + 1]
        for i in range(len(target)):
            target[i] = tile[row, i]


@_compiled
def _realise(
    biology: Packed, draws: np.ndarray, replicates: np.ndarray, start: int, stop: int, own: Floats, fresh: bool
) -> None:
    """Each replicate's schedules. Unless `fresh`, those that are the same for all are there already."""
    values, (schedules, ages) = biology.values, biology.sd.shape
    work = _rows(np.int64(5))
    hashes, bits = work[0].view(np.uint32), work[1].view(np.uint32)
    mass, noise = work[2].view(np.float32), work[3].view(np.float32)
    rows, level = np.empty(_TILE, np.int64), work[4]
    for i in range(_TILE):
        hashes[i] = scramble(np.uint32(replicates[min(start + i, stop - 1)]))
    for schedule in range(schedules):
        row, count, ceiling, noisy = biology.first[schedule], biology.rows[schedule], biology.ceiling[schedule], False
        for i in range(_TILE if count > 1 else 0):
            at = min(start + i, stop - 1)
            rows[i] = row + (replicates[at] % count if biology.cycles[schedule] else draws[at])
        for age in range(ages):
            noisy |= biology.sd[schedule, age] > 0
        for age in range(ages if fresh or noisy or count > 1 else 0):
            sd, mean, kept = biology.sd[schedule, age], values[row, age], biology.mass[row, age]
            if count > 1:
                for i in range(_TILE):
                    own[schedule, age, i], mass[i] = values[rows[i], age], biology.mass[rows[i], age]
            elif sd > 0:
                for i in range(_TILE):
                    mass[i] = kept
            else:
                for i in range(_TILE):
                    own[schedule, age, i] = mean
            if sd > 0:
                lognormals(hashes, biology.keys[schedule, age], sd, mass, bits, noise, _TILE)
                for i in range(_TILE):
                    value = (own[schedule, age, i] if count > 1 else mean) * noise[i]
                    own[schedule, age, i] = value if value < ceiling else ceiling
        fleet, which = divmod(schedule - _FLEETS, _PER_FLEET)
        if noisy and fleet >= 0 and which == _SELECTIVITY:
            _rescale(own[schedule], biology.level[fleet], level)


@_compiled
def _rescale(selectivity: Floats, weights: Floats, level: Floats) -> None:
    by_peak = True
    for weight in weights:
        by_peak &= weight == 0
    _fill(level, _TINY)
    for age in range(len(weights)):
        weight = weights[age]
        for i in range(_TILE):
            value, so_far = selectivity[age, i], level[i]
            level[i] = (value if value > so_far else so_far) if by_peak else so_far + weight * value
    for i in range(_TILE):
        level[i] = 1 / level[i]
    for age in range(len(weights)):
        for i in range(_TILE):
            selectivity[age, i] *= level[i]


@_compiled
def _expose(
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
        for i in range(_TILE):
            selected[age, i] = exposed[age, i] = 0.0
        for fleet in range(len(shares)):
            at = _FLEETS + _PER_FLEET * fleet
            for i in range(_TILE if only < 0 or only == fleet else 0):
                selectivity = own[at + _SELECTIVITY, age, i] * (shares[fleet, i] if only < 0 else 1.0)
                thrown = own[at + _DISCARD_SHARE, age, i]
                landed = (1 - thrown) * (own[at + _LANDED_WEIGHT, age, i] if in_weight else 1.0)
                discarded = thrown * (own[at + _DISCARD_WEIGHT, age, i] if in_weight else 1.0)
                selected[age, i] += selectivity
                exposed[age, i] += present[age, i] * selectivity * (landed if kind == _LANDED else landed + discarded)


@_compiled
def _vulnerable(selected: Floats, exposed: Floats, stock: Floats) -> None:
    peak = np.empty(_TILE)
    _fill(peak, _TINY)
    for age in range(len(selected)):
        for i in range(_TILE):
            stock[i] += exposed[age, i]
            peak[i] = selected[age, i] if selected[age, i] > peak[i] else peak[i]
    for i in range(_TILE):
        stock[i] /= peak[i]


@_compiled
def _solve(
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
    work = _rows(np.int64(3))
    total, mean, bend = work[0], work[1], work[2]
    per_rate, slopes = _rows(groups), _rows(groups)
    # With one quota convergence is quadratic: the error left is about the square of the last step.
    tolerance = 1e-8 if alone else 1e-12
    for _ in range(_MAX_ITERATIONS):
        for group in range(groups):
            for i in range(_TILE):
                per_rate[group, i] = slopes[group, i] = 0.0
        for age in range(len(natural)):
            for i in range(_TILE):
                total[i] = natural[age, i] + _TINY
            for group in range(groups):
                for i in range(_TILE):
                    total[i] += rates[group, i] * selected[group, age, i]
            for i in range(_TILE):
                alive, dying = decay(total[i])
                inverse = 1 / total[i]
                mean[i] = dying * inverse
                bend[i] = (alive - dying * inverse) * inverse
            for group in range(groups):
                for i in range(_TILE):
                    per_rate[group, i] += exposed[group, age, i] * mean[i]
                    own = rates[group, i] * selected[group, age, i]
                    slopes[group, i] += exposed[group, age, i] * (mean[i] + own * bend[i])
        moving = 0
        _fill(shortfall, 0.0)
        for group in range(groups):
            for i in range(0 if kinds[group] == _RATE else _TILE):
                rate, slope = rates[group, i], slopes[group, i] + _TINY
                missing = wanted[group, i] - rate * per_rate[group, i]
                capped = missing >= slope * (cap - rate)
                rates[group, i] = cap if capped else rate + missing / slope
                shortfall[i] += missing if rate == cap and capped else 0.0
                moving += rates[group, i] - rate > tolerance * rate
        if not moving:
            break


@_compiled
def _take(own: Floats, present: Floats, fleets: int, plus_group: bool, sums: Floats) -> None:
    """Adds up the year at each fleet's F, and leaves the survivors in `present`, a year older."""
    work = _rows(np.int64(6))
    fishing, mean, alive, spawning, caught, younger = work[0], work[1], work[2], work[3], work[4], work[5]
    _fill(younger, 0.0)
    for age in range(len(present)):
        _fill(fishing, 0.0)
        for fleet in range(fleets):
            at, row = _FLEETS + _PER_FLEET * fleet, _BY_FLEET + _FLEET_ROWS * fleet
            for i in range(_TILE):
                fishing[i] += sums[row + _F, i] * own[at + _SELECTIVITY, age, i]
        for i in range(_TILE):
            total = fishing[i] + own[_NATURAL, age, i] + _TINY
            surviving, dying = decay(total)
            alive[i], mean[i] = present[age, i] * surviving, present[age, i] * (dying / total)
        for i in range(_TILE):
            before = fishing[i] * own[_F_BEFORE, age, i] + own[_NATURAL, age, i] * own[_M_BEFORE, age, i]
            spawning[i] = present[age, i] * decay(before)[0]
        # A loop that writes to several rows of one array is not vectorised, as they might overlap.
        for i in range(_TILE):
            sums[_NUMBERS, i] += present[age, i]
        for i in range(_TILE):
            sums[_BIOMASS, i] += present[age, i] * own[_WEIGHT, age, i]
        for i in range(_TILE):
            sums[_MEAN_BIOMASS, i] += mean[i] * own[_MEAN_WEIGHT, age, i]
        for i in range(_TILE):
            sums[_SSB, i] += spawning[i] * own[_MATURITY, age, i] * own[_SPAWNING_WEIGHT, age, i]
        for i in range(_TILE):
            sums[_EGGS, i] += spawning[i] * own[_FECUNDITY, age, i]
        for fleet in range(fleets):
            at, row = _FLEETS + _PER_FLEET * fleet, _BY_FLEET + _FLEET_ROWS * fleet
            for i in range(_TILE):
                caught[i] = mean[i] * sums[row + _F, i] * own[at + _SELECTIVITY, age, i]
            for i in range(_TILE):
                sums[row + _CAUGHT, i] += caught[i]
            for i in range(_TILE):
                kept = caught[i] * (1 - own[at + _DISCARD_SHARE, age, i])
                sums[row + _LANDINGS, i] += kept * own[at + _LANDED_WEIGHT, age, i]
            for i in range(_TILE):
                thrown = caught[i] * own[at + _DISCARD_SHARE, age, i]
                sums[row + _DISCARDS, i] += thrown * own[at + _DISCARD_WEIGHT, age, i]
        for i in range(_TILE):
            present[age, i], younger[i] = younger[i], alive[i]
    for i in range(_TILE if plus_group else 0):
        present[-1, i] += younger[i]
