"""Natural mortality that changes with the size of the stock."""

from dataclasses import dataclass

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.mortality import survivorship
from assess.errors import require
from assess.stock.age_population import AgePopulation
from assess.stock.schedules import sum_over_ages


@dataclass(frozen=True, kw_only=True)
class DensityDependence:
    """M at every age is in proportion to base + exp(−strength × x) (Zheng 1994, eq. 6.11).

    x is the mature biomass at the start of the year, over that of the unfished equilibrium under the usual M. With a
    positive strength, M rises as the stock falls.

    neutral: the x at which M is the usual one.
    """

    strength: float
    neutral: float
    base: float = 0.2

    def __post_init__(self) -> None:
        require(abs(self.strength) <= 50, "strength must be from −50 to 50")
        require(0 <= self.neutral <= 5, "neutral is a share of the unfished stock; write 0.6 for 60%")
        require(0 <= self.base < np.inf, "base cannot be negative")

    def multiplier(self, depletion: Floats) -> Floats:
        # Past this bound nothing would survive in any case.
        here, there = (self.base + np.exp(np.minimum(-self.strength * x, 300)) for x in (depletion, self.neutral))
        return here / there


class Crowding:
    """For one population."""

    def __init__(self, population: AgePopulation, dependence: DensityDependence) -> None:
        future, self._dependence = population.future, dependence
        alive = survivorship((future.natural_mortality + 0 * future.selectivity)[:, 0], population.plus_group)
        unfished = population.curve.unfished_recruitment * sum_over_ages(alive, future.mature_weight[:, 0])
        self._weights = future.mature_weight[:, 0] / unfished[:, None]

    def __call__(self, numbers: Floats, draws: np.ndarray) -> Floats:
        """What multiplies M, by replicate, from numbers by (age, replicate)."""
        return self._dependence.multiplier(np.einsum("ar,ra->r", numbers, self._weights[draws]))
