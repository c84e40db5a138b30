"""The true history that is sampled, as a population of its own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require
from assess.stock.age_population import AgePopulation

_NEARLY_FULL = 0.95


def last_years(population: AgePopulation, years: int) -> AgePopulation:
    """The end of a fitted history."""
    require(years <= len(population.years), f"the stock has only {len(population.years)} years")
    kept = np.arange(len(population.years))[-years:]
    return replace(
        _bare(population),
        years=population.years[kept],
        numbers=population.numbers[:, kept],
        fishing_mortality=population.fishing_mortality[:, kept],
        past=population.past.take(kept, axis=1),
    )


def lived(population: AgePopulation, recruits: Sequence[float], fishing_mortality: Sequence[float]) -> AgePopulation:
    """A population with no history, taken on from its start (eqs. 1–6).

    fishing_mortality: by year. recruits: in each year but the first, whose numbers the population has.
    """
    assert population.start is not None
    years, biology = len(fishing_mortality), population.future
    require(
        len(recruits) == years - 1,
        f"{years} years of fishing_mortality need {years - 1} of recruits, from the second year, not {len(recruits)}",
    )
    rates = np.tile(np.asarray(fishing_mortality, dtype=float), (len(population), 1))
    survival = np.exp(-rates[..., None] * biology.selectivity - biology.natural_mortality)
    numbers = np.zeros(survival.shape)
    numbers[:, 0], numbers[:, 1:, 0] = population.start.numbers, recruits
    for year in range(1, years):
        alive = numbers[:, year - 1] * survival[:, year - 1]
        numbers[:, year, 1:] = alive[:, :-1]
        numbers[:, year, -1] += population.plus_group * alive[:, -1]
    span = population.start.year + np.arange(years)
    return replace(_bare(population), years=span, numbers=numbers, fishing_mortality=rates, past=biology)


def _bare(population: AgePopulation) -> AgePopulation:
    return replace(population, recruitment=None, start=None, next_recruits=None, supposed_recruits=None, fleets=None)


def fishing_at_age(history: AgePopulation) -> Floats:
    """By (draw, year, age)."""
    return history.fishing_mortality[..., None] * history.past.selectivity


def first_fully_selected(history: AgePopulation) -> int:
    mean = fishing_at_age(history).mean(axis=(0, 1))
    return int(history.ages[np.argmax(mean >= _NEARLY_FULL * mean.max())])


def with_mean_selectivity(history: AgePopulation, full_age: int) -> AgePopulation:
    """Its future is fished as its years were on average, and F is then the mean from `full_age` up."""
    pattern = fishing_at_age(history).sum(axis=1, keepdims=True)
    full = pattern[..., history.ages >= full_age].mean(axis=-1, keepdims=True)
    require(full.all(), f"nothing of age {full_age} or over is caught in these years")
    return replace(history, future=replace(history.future, selectivity=pattern / full))


def from_age(history: AgePopulation, age: int) -> AgePopulation:
    """As if the younger ages did not exist."""
    kept = np.flatnonzero(history.ages >= age)
    past, future = (each.take(kept, axis=2) for each in (history.past, history.future))
    return replace(history, ages=history.ages[kept], numbers=history.numbers[..., kept], past=past, future=future)
