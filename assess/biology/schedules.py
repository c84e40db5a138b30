"""Growth, maturity and selectivity by age."""

import numpy as np

from assess.biology.arrays import Floats, Tensor


def logistic(ages: Tensor, age_50: float, age_95: float) -> Floats:
    """The share that is mature or selected, from the ages at which 50% and 95% are."""
    return 0.5 + 0.5 * np.tanh(0.5 * np.log(19) * (ages - age_50) / (age_95 - age_50))


def von_bertalanffy_weight(
    ages: Tensor, asymptote: float, growth_rate: float, age_zero: float, exponent: float
) -> Floats:
    """Weight at age, in the unit of `asymptote`."""
    return asymptote * (-np.expm1(-growth_rate * np.maximum(ages - age_zero, 0))) ** exponent


def log_logistic(ages: Tensor, age_50: Tensor, width: Tensor, xp: Tensor = np) -> Tensor:
    """The log of `logistic`, which does not underflow; `width` is the years from 50% to 95%."""
    return -xp.logaddexp(0, -np.log(19) * (ages - age_50) / width)


def log_dome(ages: Tensor, peak: Tensor, rise: Tensor, fall: Tensor, xp: Tensor = np) -> Tensor:
    """The log of two half-normal limbs that meet at 1; `rise` and `fall` are their SDs, in years."""
    return -0.5 * ((ages - peak) / xp.where(ages < peak, rise, fall)) ** 2
