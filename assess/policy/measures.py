"""The measures of a stock that a threshold can be a level of. Each is known before the year's fishing."""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.mortality import survivorship
from assess.policy.equilibrium import per_recruit
from assess.projection.harvest import CLOSED
from assess.projection.year import Estimate, Year
from assess.stock.age_population import AgePopulation
from assess.stock.population import Population

StockMeasure: TypeAlias = Literal["biomass", "ssb_before_fishing", "vulnerable", "numbers"]
# The total, in a year with no fishing, that each is.
QUANTITIES = {"biomass": "biomass", "ssb_before_fishing": "ssb", "vulnerable": "vulnerable", "numbers": "numbers"}


def estimated(estimate: Estimate, measure: str) -> Floats:
    if measure == "ssb_before_fishing":
        return estimate.ssb_at(0.0)
    return getattr(estimate, "stock" if measure == "vulnerable" else measure)


class Look(NamedTuple):
    """By replicate: the stock as it is and as it seems, and the quota that an F would seem to take."""

    true: Floats
    seen: Floats
    catch_at: Callable[[Floats | float], Floats]


def look(year: Year, measure: StockMeasure) -> Look:
    """It needs one pass over the stock, where an `Estimate` needs two or three."""
    true = year.fish(CLOSED, extent="stock")[QUANTITIES[measure]]
    if year.course.conditions.observation.by_age:
        estimate = year.estimate()
        return Look(true, estimated(estimate, measure), estimate.catch_at)
    error = year.course.observation_error(year.year)
    return Look(true, true * error, lambda rate: year.quota_at(rate) * error)


def per_animal(population: AgePopulation, measure: StockMeasure) -> Floats:
    """By (draw, age), with one draw if all are alike: what an animal at the start of the year adds."""
    own = population.future
    return {
        "biomass": own.weight,
        "ssb_before_fishing": own.mature_weight * np.exp(-own.natural_mortality * own.natural_before),
        "vulnerable": own.vulnerability * own.per_animal(population.units.quota_measure),
        "numbers": np.ones(own.selectivity[:1].shape),
    }[measure][:, 0]


def lifetime(population: Population, measure: StockMeasure, fishing_mortality: Floats) -> tuple[Floats, Floats]:
    """The measure and the spawning output per recruit, for F by (draw, level).

    By length, SSB before fishing is taken to be the SSB.
    """
    each = per_recruit(population, fishing_mortality)
    if not isinstance(population, AgePopulation):
        return each[QUANTITIES[measure]], each["spawners"]
    return (alive(population, fishing_mortality) * per_animal(population, measure)[:, None]).sum(-1), each["spawners"]


def alive(population: AgePopulation, fishing_mortality: Floats) -> Floats:
    """Equilibrium numbers per recruit by (draw, level, age), for F by (draw, level)."""
    own = population.future
    return survivorship(fishing_mortality[..., None] * own.selectivity + own.natural_mortality, population.plus_group)
