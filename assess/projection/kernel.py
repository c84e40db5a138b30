"""One year of an age-structured stock, for every replicate, in Numba."""

import numba
import numpy as np

from assess.biology import mortality
from assess.biology.arrays import Floats

# The rows of the totals that `step` returns.
TOTALS = ("numbers", "biomass", "vulnerable", "ssb", "spawners", "recruits", "catch_biomass", "catch_numbers")

_fraction_caught = numba.njit(mortality.fraction_caught, cache=True)
_survival_to_spawning = numba.njit(mortality.survival_to_spawning, cache=True)

# One signature takes every layout, broadcast views included, so each kernel compiles once.
_VECTOR, _MATRIX = (numba.types.Array(numba.float64, ndim, "A", readonly=True) for ndim in (1, 2))


@numba.njit(numba.float64[:](_VECTOR, *[_MATRIX] * 4, numba.float64), cache=True, parallel=True)
def solve_fishing_mortality(
    quota: Floats, numbers: Floats, per_animal: Floats, selectivity: Floats, natural: Floats, cap: float
) -> Floats:
    """The F that takes each quota, or `cap`. Matrices are (replicate, age).

    Catch is concave in F, so Newton's method climbs to the root from zero and never passes it.
    """
    solved = np.zeros(len(quota))
    for i in numba.prange(len(quota)):
        full = 0.0
        for _ in range(100 if quota[i] > 0 else 0):
            catch = slope = 0.0
            for age in range(numbers.shape[1]):
                fishing = full * selectivity[i, age]
                total = fishing + natural[i, age]
                dying = -np.expm1(-total)
                exposed = numbers[i, age] * per_animal[i, age] / total
                catch += exposed * fishing * dying
                slope += exposed * selectivity[i, age] * (dying * natural[i, age] / total + fishing * (1 - dying))
            if quota[i] - catch >= slope * (cap - full):
                full = cap
                break
            change = (quota[i] - catch) / slope
            full += change
            # Convergence is quadratic: the error left is about the square of this.
            if change <= 1e-8 * full:
                break
        solved[i] = full
    return solved


@numba.njit(
    numba.types.UniTuple(numba.float64[:, :], 2)(_VECTOR, *[_MATRIX] * 9, numba.boolean), cache=True, parallel=True
)
def step(
    full: Floats,
    numbers: Floats,
    per_animal: Floats,
    natural_mortality: Floats,
    selectivity: Floats,
    weight: Floats,
    maturity: Floats,
    spawning: Floats,
    fishing_before: Floats,
    natural_before: Floats,
    plus_group: bool,
) -> tuple[Floats, Floats]:
    """Next year's numbers at age without its recruits, and this year's `TOTALS` by replicate."""
    replicates, ages = numbers.shape
    aged = np.empty((replicates, ages))
    totals = np.empty((len(TOTALS), replicates))
    for i in numba.prange(replicates):
        count = biomass = vulnerable = ssb = spawners = catch_biomass = catch_numbers = alive = 0.0
        for age in range(ages):
            present, fishing, natural = numbers[i, age], full[i] * selectivity[i, age], natural_mortality[i, age]
            caught = present * _fraction_caught(fishing, natural, np)
            at_spawning = present * _survival_to_spawning(
                fishing, natural, fishing_before[i, age], natural_before[i, age], np
            )
            count += present
            biomass += present * weight[i, age]
            vulnerable += present * selectivity[i, age] * per_animal[i, age]
            ssb += at_spawning * maturity[i, age] * weight[i, age]
            spawners += at_spawning * spawning[i, age]
            catch_biomass += caught * weight[i, age]
            catch_numbers += caught
            aged[i, age] = alive
            alive = present * np.exp(-fishing - natural)
        if plus_group:
            aged[i, ages - 1] += alive
        row = (count, biomass, vulnerable, ssb, spawners, numbers[i, 0], catch_biomass, catch_numbers)
        for which in range(len(row)):
            totals[which, i] = row[which]
    return aged, totals
