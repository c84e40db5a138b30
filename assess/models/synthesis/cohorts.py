"""Numbers at age from recruitment and mortality, with no loop over years.

The graph has the same few operations whatever the number of years and ages, so it compiles quickly.
"""

import numpy as np
import pytensor.tensor as pt

from assess.biology.arrays import Tensor


def numbers_at_age(log_entrants: Tensor, total_mortality: Tensor, years: int, ages: int, plus_group: bool) -> Tensor:
    """Numbers by (year, age) at the start of each year.

    log_entrants: each cohort when first seen, oldest first: the first year's ages from the last to
        the youngest, and then the later years' recruits.
    total_mortality: (year, age).
    """
    year, age = np.indices((years, ages))
    cohort = year - age + ages - 1
    # Lay each cohort along a row, so that the mortality behind it is a running sum.
    met_in = np.arange(years + ages - 1)[:, None] + np.arange(ages) - (ages - 1)
    observed = (met_in >= 0) & (met_in < years)
    met = total_mortality.ravel()[(met_in.clip(0, years - 1) * ages + np.arange(ages)).ravel()]
    met = met.reshape(observed.shape) * observed.astype(float)
    log_alive = log_entrants[:, None] + met - pt.cumsum(met, axis=1)
    numbers = pt.exp(log_alive.ravel()[(cohort * ages + age).ravel()]).reshape((years, ages))
    if not plus_group:
        return numbers
    # Each year's arrivals decay at the plus group's own rates. Centring keeps the exponents in range.
    oldest = total_mortality[:, -1]
    elapsed = pt.cumsum(oldest) - oldest - 0.5 * oldest.sum()
    gathered = pt.exp(-elapsed) * pt.cumsum(numbers[:, -1] * pt.exp(elapsed))
    return pt.concatenate([numbers[:, :-1], gathered[:, None]], axis=1)
