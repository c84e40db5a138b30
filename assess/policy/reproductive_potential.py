"""The spawning still to come from the fish that are alive now (Katsukawa and Matsumiya 1998)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require
from assess.policy.guideline import highest_safe
from assess.projection.course import Course
from assess.projection.engine import Procedure, Simulation
from assess.projection.harvest import Harvest
from assess.stock.age_population import AgePopulation
from assess.stock.population import Population

_HALVINGS = 16


def require_ages(population: Population) -> AgePopulation:
    require(isinstance(population, AgePopulation), "reproductive potential needs one model by age, with no lengths")
    assert isinstance(population, AgePopulation)
    return population


def reproductive_value(population: AgePopulation, fishing_mortality: Floats, draws: np.ndarray) -> Floats:
    """By (replicate, age): an animal's spawning in the rest of its life, from the start of a year, at a constant F.

    It is not discounted (their eq. 1). A spawning at the very start of the year is past, since no catch can change it.
    """
    own = population.future.take(draws, axis=0)
    fishing = fishing_mortality[:, None] * own.selectivity[:, 0]
    natural, fishing_before, natural_before = (
        own.natural_mortality[:, 0],
        own.fishing_before[:, 0],
        own.natural_before[:, 0],
    )
    surviving = np.exp(-fishing - natural)
    spawning = own.spawning[:, 0] * np.exp(-fishing * fishing_before - natural * natural_before)
    value = spawning.copy()
    if population.plus_group:
        value[:, -1] /= 1 - surviving[:, -1]
    for age in reversed(range(len(population.ages) - 1)):
        value[:, age] += surviving[:, age] * value[:, age + 1]
    return value if fishing_before.any() or natural_before.any() else value - spawning


def potential(population: AgePopulation, numbers: Floats, fishing_mortality: Floats, draws: np.ndarray) -> Floats:
    """By replicate, of numbers by (age, replicate); their eq. 2."""
    return np.einsum("ar,ra->r", numbers, reproductive_value(population, fishing_mortality, draws))


@dataclass(frozen=True, kw_only=True)
class ConstantPotential(Procedure):
    """The highest F, up to `fishing_mortality`, at which the estimated stock would go on to spawn `limit` or more.

    limit: in the unit of spawning output. The manager knows the population's own biology, but no change to it.
    """

    fishing_mortality: float
    limit: float

    def __post_init__(self) -> None:
        require(0 < self.fishing_mortality < np.inf, "fishing_mortality is the highest allowed, and must be above zero")
        require(0 <= self.limit < np.inf, "limit cannot be negative")

    def __str__(self) -> str:
        return "Constant potential"

    def start(self, course: Course) -> Callable[[Simulation], Harvest]:
        population = require_ages(course.population)
        require(not course.conditions.seasons, "reproductive potential is of fishing all year, not in seasons")

        def decide(simulation: Simulation) -> Harvest:
            seen = simulation.year.with_recruits() * course.observation_error(simulation.year.year)

            def safe(rate: Floats) -> np.ndarray:
                return potential(population, seen, rate, course.draws) >= self.limit

            return Harvest(fishing_mortality=highest_safe(safe, self.fishing_mortality, len(course), _HALVINGS))

        return decide
