"""Many policies of an F and a threshold over the same futures of a stock by age, in one Numba kernel.

It serves where a year has only two forms, open and closed, so that survival and catch at age are worked out once for
each F. A group of replicates meets every policy in turn, and stays in the processor's cache.
"""

from typing import NamedTuple, get_args

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.recruitment import Curve
from assess.projection import scores
from assess.projection.course import Course
from assess.projection.engine import Simulation
from assess.projection.harvest import CLOSED
from assess.projection.lanes import LANES, filled, if_under, read, write
from assess.projection.recruits.fitted import FittedCurve
from assess.projection.scores import Pooled, Sums, Yardsticks, pool
from assess.projection.tiles import TILE, TINY, aligned_rows, borrowing, compiled, entry, in_tiles, inlined
from assess.projection.vector_math import decay
from assess.stock.age_population import AgePopulation

_RICKER, _BEVERTON_HOLT = (get_args(Curve).index(name) for name in ("ricker", "beverton_holt"))
_NATURAL, _SELECTIVITY, _F_BEFORE, _M_BEFORE, _CATCH_WEIGHT, _MATURE_WEIGHT, _SPAWNING, _MEASURED = range(8)
# What one animal at the start of a year gives, with the fishery closed or open.
_ALIVE, _SPAWNERS, _SSB, _CAUGHT, _EACH = range(5)
# A product of so many years' catches cannot overflow, and saves as many logs.
_YEARS_TO_A_LOG = 20
_SUMS = len(Sums._fields)


class _Futures(NamedTuple):
    """Each array ends in the replicate, and those by year start with the first in which a policy decides.

    biology: by (schedule, age, draw), with one draw if all are alike.
    anomalies: of the recruits of each year but the first.
    seen: the error of observation by year; empty if there is none.
    parents: the spawning output behind each recruitment that is still to come.
    constants: unfished recruits and spawners, the curve's bend, and the rebuilding target.
    """

    biology: Floats
    draws: np.ndarray
    numbers: Floats
    anomalies: Floats
    seen: Floats
    parents: Floats
    constants: Floats


def can_sweep(course: Course) -> bool:
    population, conditions = course.population, course.conditions
    if not isinstance(population, AgePopulation) or not population.lag or course.known_recruits.shape[1] > 1:
        return False
    varies = conditions.biology or conditions.seasons or conditions.density_dependence
    first_year_differs = population.next_biology and not conditions.interim
    misses = conditions.implementation.sd or conditions.observation.by_age
    on_curve = isinstance(course.generator, FittedCurve) and population.curve.curve in get_args(Curve)
    return on_curve and not (varies or first_year_differs or misses)


class Sweep:
    """measured: by (draw, age), what one animal adds to the stock that a threshold is a level of.

    target: by replicate, the level at which that stock is rebuilt.
    """

    def __init__(self, course: Course, measured: Floats, target: Floats, yardsticks: Yardsticks) -> None:
        population, simulation = course.population, Simulation(course)
        assert isinstance(population, AgePopulation) and isinstance(course.generator, FittedCurve)
        self._population, self._yardsticks = population, yardsticks
        years, curve = course.managed_years, population.curve.take(course.draws)
        opening, future = simulation.reach(years[0], CLOSED), course.future(len(course.years))
        drawn = zip(future.years, course.generator.log_errors(future), strict=True)
        cycle, later = course.conditions.cycle, [(year, each) for year, each in drawn if year > years[0]]
        anomalies = [each + cycle.anomaly(course.luck, year) if cycle else each for year, each in later]
        seen = [course.observation_error(year) for year in years if course.conditions.observation.sd]
        bend = np.log(curve.compensation) if curve.curve == "ricker" else curve.compensation
        shape = -1, len(course)
        self._futures = _Futures(
            self._biology(measured),
            course.draws,
            opening.numbers,
            np.reshape(anomalies, shape),
            np.reshape(np.array(seen), shape),
            np.reshape(simulation.parents, shape),
            np.array([curve.unfished_recruitment, curve.unfished_spawners, bend, target]),
        )

    def _biology(self, measured: Floats) -> Floats:
        own = self._population.future
        per_animal = own.per_animal(self._population.units.catch_measure)
        timed = (own.natural_mortality, own.selectivity, own.fishing_before, own.natural_before)
        rows = (*(each[:, 0] for each in (*timed, per_animal, own.mature_weight, own.spawning)), measured)
        return np.ascontiguousarray(np.transpose(np.broadcast_arrays(*rows), (0, 2, 1)))

    def __call__(self, rates: Floats, thresholds: Floats) -> Pooled:
        """By policy. It is quickest with policies of one F side by side."""
        futures, sticks, count = self._futures, self._yardsticks, len(self._futures.draws)
        # By tile, so that the order of the sums does not depend on how the work is shared.
        found = Pooled.empty((-(-count // TILE), len(rates)), len(futures.anomalies) + 1)
        kind = get_args(Curve).index(self._population.curve.curve), bool(self._population.plus_group)
        settings = (*kind, float(sticks.limit), float(sticks.offset), 1 / (1 + sticks.discount_rate))
        cells = count * len(rates) * len(futures.anomalies)
        in_tiles(lambda first, stop: _sweep(first, stop, futures, rates, thresholds, settings, found), count, cells)
        return Pooled(*(each.sum(axis=0) for each in found))


@entry
def _sweep(
    first: int,
    stop: int,
    futures: _Futures,
    rates: Floats,
    thresholds: Floats,
    settings: tuple[int, bool, float, float, float],
    found: Pooled,
) -> None:
    schedules, ages, draws = futures.biology.shape
    biology, opening, numbers, sums = _rows(schedules * ages), _rows(ages), _rows(ages), _rows(np.int64(_SUMS))
    closed, fished, constants = _rows(_EACH * ages), _rows(_EACH * ages), _rows(len(futures.constants))
    luck, seen, parents = _rows(len(futures.anomalies)), _rows(len(futures.seen)), _rows(len(futures.parents))
    spawned, work = _rows(len(parents) + len(luck) + 1), _rows(np.int64(2))
    for start in range(first, stop, LANES):
        count = min(LANES, stop - start)
        for whole, part in ((futures.numbers, opening), (futures.anomalies, luck), (futures.seen, seen)):
            _load(whole, start, count, part)
        _load(futures.parents, start, count, spawned)
        _load(futures.constants, start, count, constants)
        for year in range(len(luck)):
            for i in range(LANES):
                luck[year, i] = constants[0, i] * decay(-luck[year, i])[0]
        if start == first or draws > 1:
            for schedule, age, i in np.ndindex(schedules, ages, LANES):
                draw = futures.draws[start + min(i, count - 1)] if draws > 1 else 0
                biology[schedule * ages + age, i] = futures.biology[schedule, age, draw]
            _per_animal(biology, ages, 0.0, closed)
        for policy in range(len(rates)):
            if not policy or rates[policy] != rates[policy - 1]:
                _per_animal(biology, ages, rates[policy], fished)
            for age in range(ages):
                write(numbers, age * LANES, read(opening, age * LANES))
            tables = biology, closed, fished, luck, seen, constants
            _live(tables, numbers, spawned, thresholds[policy], rates[policy] == 0, settings, work, sums)
            pool(sums, count, found.totals[start // TILE, policy], found.waits[start // TILE, policy])


@compiled
def _rows(count: int) -> Floats:
    return aligned_rows(count).reshape(count * (TILE // LANES), LANES)[:count]


@borrowing
def _load(whole: Floats, start: int, count: int, part: Floats) -> None:
    """The last group is filled up with copies of its last replicate."""
    for row in range(len(whole)):
        if count == LANES:
            write(part, row * LANES, read(whole, row * whole.shape[1] + start))
        else:
            for i in range(LANES):
                part[row, i] = whole[row, start + min(i, count - 1)]


@borrowing
def _per_animal(biology: Floats, ages: int, rate: float, each: Floats) -> None:
    for age in range(ages):
        at = age * _EACH
        for i in range(LANES):
            fishing, natural = rate * biology[_SELECTIVITY * ages + age, i], biology[_NATURAL * ages + age, i]
            alive, dying = decay(fishing + natural + TINY)
            before = fishing * biology[_F_BEFORE * ages + age, i] + natural * biology[_M_BEFORE * ages + age, i]
            spawning, caught = decay(before)[0], fishing * dying / (fishing + natural + TINY)
            each[at + _ALIVE, i], each[at + _CAUGHT, i] = alive, caught * biology[_CATCH_WEIGHT * ages + age, i]
            each[at + _SPAWNERS, i] = spawning * biology[_SPAWNING * ages + age, i]
            each[at + _SSB, i] = spawning * biology[_MATURE_WEIGHT * ages + age, i]


@borrowing
def _live(
    tables: tuple[Floats, Floats, Floats, Floats, Floats, Floats],
    numbers: Floats,
    spawned: Floats,
    threshold: float,
    unfished: bool,
    settings: tuple[int, bool, float, float, float],
    work: Floats,
    sums: Floats,
) -> None:
    """All the years of one policy. `spawned` starts with the parents, and each year's spawning is added to it."""
    biology, closed, fished, luck, errors, constants = tables
    curve, plus_group, limit, offset, discount = settings
    ages, years, zero, one = len(numbers), len(luck) + 1, filled(0.0), filled(1.0)
    lag, worth, level, product, unbuilt, unopened = len(spawned) - years, 1.0, filled(threshold), one, one, one
    per_spawner = 1.0 / read(constants, LANES)
    for row in range(len(sums)):
        write(sums, row * LANES, zero)
    for year in range(years):
        stock = zero
        for age in range(ages):
            stock += read(numbers, age * LANES) * read(biology, (_MEASURED * ages + age) * LANES)
        seen = stock * read(errors, year * LANES) if len(errors) else stock
        catch = spawners = ssb = younger = zero
        for age in range(ages):
            present, at = read(numbers, age * LANES), age * _EACH * LANES
            catch += present * read(fished, at + _CAUGHT * LANES)
            cell = at + _SPAWNERS * LANES
            spawners += present * if_under(seen, level, read(closed, cell), read(fished, cell))
            cell = at + _SSB * LANES
            ssb += present * if_under(seen, level, read(closed, cell), read(fished, cell))
            write(numbers, age * LANES, younger)
            younger = present * if_under(seen, level, read(closed, at), read(fished, at))
        if plus_group:
            write(numbers, (ages - 1) * LANES, read(numbers, (ages - 1) * LANES) + younger)
        write(spawned, (lag + year) * LANES, spawners)
        catch = if_under(seen, level, zero, catch)
        unbuilt = if_under(stock, read(constants, 3 * LANES), unbuilt, zero)
        unopened = if_under(stock, level, unopened, zero)
        _add(sums, scores.CATCH, catch)
        _add(sums, scores.CATCH_SQUARED, catch * catch)
        _add(sums, scores.DISCOUNTED, catch * worth)
        _add(sums, scores.SSB, ssb)
        _add(sums, scores.SSB_SQUARED, ssb * ssb)
        _add(sums, scores.YEARS_CLOSED, one if unfished else if_under(seen, level, one, zero))
        _add(sums, scores.AT_RISK, if_under(spawners, limit * read(constants, LANES), one, zero))
        _add(sums, scores.BEFORE_REBUILT, unbuilt)
        _add(sums, scores.BEFORE_OPEN, unopened)
        worth, product = worth * discount, product * (1.0 + catch * (1 / offset))
        if year % _YEARS_TO_A_LOG == _YEARS_TO_A_LOG - 1 or year == years - 1:
            write(work, 0, product)
            for i in range(LANES):
                sums[scores.LOG_CATCH, i] += np.log(work[0, i])
            product = one
        if year < years - 1:
            depletion, bend, size = read(spawned, year * LANES) * per_spawner, read(constants, 2 * LANES), one
            if curve == _RICKER:
                write(work, 0, bend * (depletion - 1.0))
                for i in range(LANES):
                    work[0, i] = decay(work[0, i])[0]
                size = depletion * read(work, 0)
            elif curve == _BEVERTON_HOLT:
                size = depletion * bend / (1.0 + (bend - 1.0) * depletion)
            write(numbers, 0, size * read(luck, year * LANES))
    _add(sums, scores.LOG_CATCH, filled(years * np.log(offset)))


@inlined
def _add(sums: Floats, row: int, values: Floats) -> None:
    write(sums, row * LANES, read(sums, row * LANES) + values)
