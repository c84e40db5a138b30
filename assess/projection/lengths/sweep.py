"""Many policies of an F and a closure over the same futures of a stock by length, in one Numba kernel.

It is the engine's own year. But a tile of replicates meets every policy in turn, so what no policy can change is
worked out once, and the animals stay in the processor's cache.
"""

from typing import NamedTuple, get_args

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.recruitment import Curve
from assess.projection.course import Course
from assess.projection.engine import Simulation
from assess.projection.harvest import CLOSED
from assess.projection.lanes import LANES
from assess.projection.lengths.dynamics import LengthDynamics
from assess.projection.lengths.groups import aligned_groups, copy
from assess.projection.lengths.kernel import gather_tables
from assess.projection.lengths.phases import (
    CATCH,
    FEMALES,
    MALES,
    RATE,
    SPAWNING,
    Tile,
    count_breeders,
    live,
    new_tile,
    set_fishing,
    set_natural,
)
from assess.projection.lengths.recruits import normal_shares, set_first_age
from assess.projection.lengths.tables import RATIOS, Tables
from assess.projection.packed import realised
from assess.projection.recruits.fitted import FittedCurve
from assess.projection.threads import in_parallel
from assess.projection.tiles import TILE, TINY, aligned_rows, borrowing, entry, fill, load, store
from assess.projection.vector_math import decay

_RICKER, _BEVERTON_HOLT = (get_args(Curve).index(name) for name in ("ricker", "beverton_holt"))
_IGNORED = RATIOS.index("ignored")
_CELLS_AT_ONCE = 2_000_000


class _Futures(NamedTuple):
    """Arrays end in the replicate. Those by year start with the first in which a policy decides.

    natural: by (year, age).
    seen, taken: by year; the errors of observation and implementation.
    recruits, lengths: of each year but the first; those that the unfished stock would have, and their mean length.
    constants: the recruits' SD of length; unfished spawners; and compensation.
    parents: the spawning output behind each recruitment that is still to come; and, before those, last year's SSB.
    """

    numbers: Floats
    natural: Floats
    seen: Floats
    taken: Floats
    recruits: Floats
    lengths: Floats
    constants: Floats
    parents: Floats


def can_sweep(course: Course) -> bool:
    dynamics = course.dynamics
    on_curve = isinstance(course.generator, FittedCurve) and course.population.curve.curve in get_args(Curve)
    return isinstance(dynamics, LengthDynamics) and dynamics.keeps_tables and on_curve


def sweep(course: Course, closures: Floats, rates: Floats, limit: float) -> Floats:
    """By (quantity, policy, replicate): total catch, years under the `limit`, years closed, and the last depletion."""
    dynamics, population = course.dynamics, course.population
    assert isinstance(dynamics, LengthDynamics)
    tables, curve = dynamics.in_year(course.first_managed)[0], get_args(Curve).index(population.curve.curve)
    shared = tables, dynamics.lengths, curve, dynamics.spawns_first(course.first_managed), closures, rates, limit
    size, parts = max(_CELLS_AT_ONCE // (len(course.years) * len(population.ages) * TILE), 1) * TILE, []
    for first in range(0, len(course), size):
        some = course.take(np.arange(first, min(first + size, len(course))))
        parts.append(np.empty((len(rates), 4, len(some))))
        arguments = (*shared, _futures(some, dynamics), some.draws, parts[-1])
        in_parallel(lambda start, own=arguments: _tile(start, *own), range(0, len(some), TILE))  # type: ignore[misc]
    return np.concatenate(parts, axis=-1).swapaxes(0, 1)


def _futures(course: Course, dynamics: LengthDynamics) -> _Futures:
    simulation, years, luck = Simulation(course), course.managed_years, course.luck
    opening, curve = simulation.reach(years[0], CLOSED), course.population.curve.take(course.draws)
    assert opening.last_ssb is not None
    seen, taken = (
        np.array([error(year) * np.ones(len(course)) for year in years])
        for error in (course.observation_error, course.implementation_error)
    )
    later = list(course.recruits(len(course.years)))[len(course.conditions.interim) + 1 :]
    lengths = [dynamics.recruit_lengths(year, course.draws, luck) for year in years]
    return _Futures(
        opening.numbers,
        np.array([realised(dynamics.in_year(year)[1], course.draws, luck.replicates)[0] for year in years]),
        seen,
        taken,
        np.array([recruits(curve.unfished_spawners) for recruits in later]).reshape(-1, len(course)),
        np.array([mean for mean, _ in lengths[1:]]).reshape(-1, len(course)),
        np.array([lengths[0][1], curve.unfished_spawners, curve.compensation]),
        np.array([opening.last_ssb, *simulation.parents]),
    )


@entry
def _tile(
    start: int,
    tables: Tables,
    lengths: Floats,
    curve: int,
    spawns_first: bool,
    closures: Floats,
    rates: Floats,
    limit: float,
    futures: _Futures,
    draws: np.ndarray,
    found: Floats,
) -> None:
    (years, ages, _), bins, waiting = futures.natural.shape, len(lengths), len(futures.parents)
    last, opening = min(TILE, len(draws) - start) - 1, futures.numbers[start // LANES : (start + TILE) // LANES]
    tile, pair = new_tile(tables, ages), aligned_groups(np.int64(2), bins)[0]
    groups, sums, scores = aligned_groups(ages, bins)[: len(opening)], tile.sums, aligned_rows(np.int64(4))
    gather_tables(tables, tile, draws, start, last, True)
    seen, taken, recruits, means = aligned_rows(years), aligned_rows(years), aligned_rows(years), aligned_rows(years)
    constants, spawners, born = aligned_rows(np.int64(3)), aligned_rows(waiting + years), aligned_rows(np.int64(1))[0]
    for whole, part in (
        (futures.seen, seen),
        (futures.taken, taken),
        (futures.recruits, recruits),
        (futures.lengths, means),
        (futures.constants, constants),
        (futures.parents, spawners),
    ):
        load(whole, start, last, part)
    natural, shapes = (
        aligned_rows(years * ages).reshape(years, ages, TILE),
        aligned_rows(years * bins).reshape(years, bins, TILE),
    )
    for year in range(years):
        load(futures.natural[year], start, last, natural[year])
        if year < years - 1:
            normal_shares(lengths, means[year], constants[0], shapes[year])
    unfished, compensation, steepness = constants[1], constants[2], np.log(constants[2])

    for policy in range(len(rates)):
        for group in range(len(groups)):
            for age in range(ages):
                copy(opening[group, age], groups[group, age])
        for row in range(len(scores)):
            fill(scores[row], 0.0)
        for year in range(years):
            ssb, latest = spawners[waiting + year], spawners[waiting + year - 1 if year else 0]
            for row in range(RATE):
                fill(sums[row], 0.0)
            _count_first(tables, tile, groups)
            if spawns_first:
                _spawning(tables, sums, ssb)
                latest = ssb
            for i in range(TILE):
                sums[RATE, i] = rates[policy] * taken[year, i] if latest[i] * seen[year, i] >= closures[policy] else 0.0
            load(natural[year], np.int64(0), np.int64(TILE - 1), tile.natural[0])
            set_natural(tables, tile)
            set_fishing(tables, tile, len(tables.deaths))
            _advance(tables, tile, groups, pair)
            _spawning(tables, sums, ssb)
            for i in range(TILE):
                scores[0, i] += sums[CATCH, i]
                scores[1, i] += ssb[i] < limit * unfished[i]
                scores[2, i] += sums[RATE, i] == 0
                scores[3, i] = ssb[i] / unfished[i]
            for i in range(TILE if year < years - 1 else 0):
                # `biology.recruitment`, over the unfished stock's recruits.
                depletion = spawners[year + 1, i] / unfished[i]
                ricker, beverton_holt = decay(steepness[i] * depletion)[0], 1 / (1 + (compensation[i] - 1) * depletion)
                survival = compensation[i] * (ricker if curve == _RICKER else beverton_holt)
                born[i] = recruits[year, i] * (depletion * survival if curve in (_RICKER, _BEVERTON_HOLT) else 1.0)
            if year < years - 1:
                set_first_age(shapes[year], born, groups)
        store(scores, start, last, found[policy])


@borrowing
def _count_first(tables: Tables, tile: Tile, groups: Floats) -> None:
    for group in range(len(groups)):
        for age in range(groups.shape[1]):
            count_breeders(tables, tile, groups[group, age], group * LANES, age, np.int64(0))


@borrowing
def _advance(tables: Tables, tile: Tile, groups: Floats, pair: Floats) -> None:
    for group in range(len(groups)):
        for age in range(groups.shape[1] - 1, -1, -1):
            copy(groups[group, age], pair[0])
            held = live(tables, tile, pair, np.int64(0), group * LANES, age, np.int64(0), len(tables.deaths))
            if age < groups.shape[1] - 1:
                copy(pair[held], groups[group, age + 1])


@borrowing
def _spawning(tables: Tables, sums: Floats, ssb: Floats) -> None:
    for i in range(TILE):
        mated = min(sums[MALES, i] / (tables.breeding * sums[FEMALES, i] + TINY), 1.0)
        ssb[i] = (1.0 if tables.ratio == _IGNORED else mated) * tables.breeding * sums[SPAWNING, i]
