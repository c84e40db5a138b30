"""Cheap populations of each kind that end in 2007, to pool."""

from dataclasses import replace

import numpy as np

from assess.biology.production import ProductionCurve
from assess.stock.production_population import ProductionPopulation
from tests import shrimp
from tests.simulation import Species

FISHING = (0.1, 0.2, 0.3, 0.4, 0.4, 0.3, 0.3)


def by_age(draws=4, fishing=FISHING, **species):
    """Its draws differ in size, and it has no future noise, so that a member's futures do not depend on their luck."""
    population = Species(**{"sd": 0.0} | species).population(fishing, draws=draws)
    return replace(population, numbers=population.numbers * np.linspace(0.4, 1.3, draws)[:, None, None])


def by_production(draws=4, unit="t", years=7):
    one = np.ones(draws)
    curve = ProductionCurve(form="schaefer", capacity=2000 * one, rate=0.4 * one, shape=2 * one)
    return ProductionPopulation.of(
        curve,
        years=2008 - years + np.arange(years),
        biomass=np.linspace(300, 1500, draws)[:, None] * np.ones(years + 1),
        catch=np.full(years, 100.0),
        process_sd=0 * one,
        bias_correction=False,
        unit=unit,
    )


def by_length():
    population = shrimp.random_population(shrimp.life(recruit_length_variation=0.0), draws=4)
    return population.with_fields(recruitment=replace(population.recruitment, sd=np.zeros(4)))
