"""Surplus production as a function of biomass; docs/production.md gives the equations.

Depletion is biomass over the carrying capacity. The threshold and depensatory forms are Zheng (1994), eqs. 5.3 and 5.7.
"""

from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np
from scipy.special import exprel

from assess.biology.arrays import Floats, Tensor

Form: TypeAlias = Literal["schaefer", "fox", "pella_tomlinson", "threshold", "depensatory"]
WITH_THRESHOLD = ("threshold", "depensatory")
EXPONENTS = {"schaefer": 2.0, "fox": 1.0}

# No catch takes more than this share of the biomass and its year's production.
MOST_TAKEN = 0.99
# Negative production is as the curve gives it up to the first share of biomass, and never reaches the second.
EASED_LOSS, MOST_LOST = 0.2, 0.5
_SMALLEST = 1e-100


def exponent_for(depletion_msy: Tensor) -> Tensor:
    """The Pella-Tomlinson exponent m at which B_MSY / K, which is m^(1 / (1 − m)), has this value."""
    target = -np.log(-np.log(depletion_msy))
    log_exponent = 2 * target
    # Newton's method, on a convex function. The nudges step over Fox's 0 / 0.
    for _ in range(6):
        at, near = log_exponent + 1e-12 * (log_exponent == 0), log_exponent + 2e-6 * (np.abs(log_exponent) < 1e-6)
        log_exponent = at - (np.log(np.expm1(at) / at) - target) / (-1 / np.expm1(-near) - 1 / near)
    return np.exp(log_exponent)


def growth_factor(per_capita: Floats) -> Floats:
    """What a year's production multiplies biomass by.

    A large loss is eased, as the curves would otherwise take a stock far above its capacity to under zero.
    """
    past, room = np.minimum(per_capita + EASED_LOSS, 0), MOST_LOST - EASED_LOSS
    return 1 + np.maximum(per_capita, -EASED_LOSS) + room * np.expm1(past / room)


@dataclass(frozen=True, kw_only=True)
class ProductionCurve:
    """Its arrays are by draw, which is the last axis of every argument.

    rate: r, per year.
    shape: the threshold over the capacity if the form has one, and else the Pella-Tomlinson exponent.
    """

    form: Form
    capacity: Floats
    rate: Floats
    shape: Floats

    def arrays(self) -> dict[str, Floats]:
        return {"capacity": self.capacity, "rate": self.rate, "shape": self.shape}

    def take(self, draws: np.ndarray) -> Self:
        return replace(self, capacity=self.capacity[draws], rate=self.rate[draws], shape=self.shape[draws])

    def per_capita(self, depletion: Floats) -> Floats:
        """Production over biomass. It is also the F that holds the stock at that depletion."""
        depletion, shape = np.maximum(depletion, _SMALLEST), self.shape
        if self.form == "threshold":
            return self.rate * np.maximum(1 - shape / depletion, 0) * (1 - depletion) / (1 - shape)
        if self.form == "depensatory":
            return self.rate * (depletion / shape - 1) * (1 - depletion)
        logs = np.log(depletion)
        return -self.rate * logs * exprel((shape - 1) * logs)

    def available(self, biomass: Floats) -> Floats:
        """The biomass with its year's production, before any catch."""
        return biomass * growth_factor(self.per_capita(biomass / self.capacity))

    @property
    def depletion_msy(self) -> Floats:
        if self.form == "threshold":
            return (1 + self.shape) / 2
        if self.form == "depensatory":
            return (1 + self.shape + np.sqrt(1 - self.shape + self.shape**2)) / 3
        return np.exp(-1 / exprel(np.log(self.shape)))

    @property
    def f_msy(self) -> Floats:
        return self.per_capita(self.depletion_msy)

    @property
    def msy(self) -> Floats:
        return self.f_msy * self.depletion_msy * self.capacity

    @property
    def lowest_stable(self) -> Floats:
        """The depletion at which production per unit of biomass peaks. No constant F holds the stock under it."""
        if self.form == "threshold":
            return np.sqrt(self.shape)
        return (1 + self.shape) / 2 if self.form == "depensatory" else 0 * self.shape

    def equilibrium(self, fishing_mortality: Floats | float) -> Floats:
        """The depletion at which a constant F leaves a stock that starts unfished; zero if it collapses."""
        relative, shape = fishing_mortality / self.rate, self.shape
        if self.form in WITH_THRESHOLD:
            # The upper root of a quadratic.
            middle = (1 + shape - (relative * (1 - shape) if self.form == "threshold" else 0)) / 2
            square = middle**2 - shape * (1 if self.form == "threshold" else 1 + relative)
            return np.where((square >= 0) & (middle > 0), middle + np.sqrt(np.abs(square)), 0)
        lost = relative * (shape - 1)
        safe = np.where((lost == 0) | (lost >= 1), _SMALLEST, lost)
        return np.where(lost < 1, np.exp(relative * np.log1p(-safe) / safe), 0)
