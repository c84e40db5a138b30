"""Starting a course from a stock that has been fished down (Zheng 1994, chapter 4)."""

from dataclasses import replace

import numpy as np

from assess.biology.arrays import Floats
from assess.policy.equilibrium import MAX_F
from assess.policy.measures import StockMeasure, alive, look, per_animal
from assess.projection.course import Course
from assess.projection.engine import Simulation
from assess.stock.age_population import AgePopulation

_ROUNDS, _TRIALS = 4, 129


def depleted(course: Course, measure: StockMeasure, level: Floats) -> Course:
    """With each draw's opening stock at its `level`.

    A stock by age has the age structure of the equilibrium at that level, or of the nearest that there is. Any other
    has its own, scaled.
    """
    population, known = course.population, course.known_recruits
    if isinstance(population, AgePopulation):
        course = _at_equilibrium(course, population, measure, level)
        if not course.conditions.biology:
            return course
        known = course.known_recruits
    elif not known.size:
        parents = course.parents[:, 0] if population.lag else population.curve.unfished_spawners
        known = population.curve.expected(parents)[:, None]
    opening = look(Simulation(replace(course.exactly(), known_recruits=known)).year, measure).true
    count, total = (np.bincount(course.draws, each, len(level)) for each in (None, opening))
    factor = np.divide(level * count, total, out=np.ones(len(level)), where=total > 0)
    return replace(
        course,
        numbers=np.einsum("d...,d->d...", course.numbers, factor),
        known_recruits=known * factor[:, None],
        parents=course.parents * factor[:, None],
        last_ssb=None if course.last_ssb is None else course.last_ssb * factor,
    )


def _at_equilibrium(course: Course, population: AgePopulation, measure: StockMeasure, level: Floats) -> Course:
    own, weights = population.future, per_animal(population, measure)[:, None]

    def spawners(numbers: Floats, rates: Floats) -> Floats:
        before = rates[..., None] * own.selectivity * own.fishing_before + own.natural_mortality * own.natural_before
        return (numbers * np.exp(-before) * own.spawning).sum(axis=-1)

    low, width, steps = np.zeros((len(population), 1)), MAX_F, np.linspace(0, 1, _TRIALS)
    for _ in range(_ROUNDS):
        each = alive(population, rates := low + width * steps)
        lifetime = np.maximum(spawners(each, rates), np.finfo(float).tiny)
        recruits = population.curve.equilibrium_spawners(lifetime.T, slice(None)).T / lifetime
        # Under a dome-shaped curve a light F can raise the stock, so it is the last crossing that is wanted.
        above = recruits * (each * weights).sum(axis=-1) > level[:, None]
        width /= _TRIALS - 1
        low += width * (above * np.arange(_TRIALS)).max(axis=1, keepdims=True).clip(max=_TRIALS - 2)
    numbers = alive(population, low)
    numbers = numbers * (level[:, None] / (numbers * weights).sum(axis=-1))[..., None]
    totals = {name: each[:, 0] for name, each in own.quantities(numbers, low, population.units.quota_measure).items()}
    return replace(
        course,
        numbers=numbers[:, 0],
        known_recruits=numbers[..., 0],
        parents=np.tile(totals["spawners"][:, None], population.lag),
        last_catch=totals[population.units.taken],
        last_fishing_mortality=low[:, 0],
        last_ssb=totals["ssb"],
    )
