"""One year of an age-structured stock, for every replicate, in Numba. Matrices are (replicate, age)."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from assess.biology import mortality
from assess.biology.arrays import Floats

_TOTALS = (
    "numbers",
    "biomass",
    "vulnerable",
    "ssb",
    "spawners",
    "recruits",
    "catch_biomass",
    "landings",
    "catch_numbers",
)
# Under about this many cells, waking a thread costs more than it saves.
_CELLS_PER_THREAD = 30_000
_CORES = os.cpu_count() or 1

_fraction_caught = numba.njit(mortality.fraction_caught, cache=True)
_survival_to_spawning = numba.njit(mortality.survival_to_spawning, cache=True)

# One signature takes every layout, broadcast views included, so each kernel compiles once.
_VECTOR, _MATRIX = (numba.types.Array(numba.float64, ndim, "A", readonly=True) for ndim in (1, 2))
_RANGE = (numba.int64, numba.int64)


def solve_fishing_mortality(
    quota: Floats, numbers: Floats, per_animal: Floats, selectivity: Floats, natural: Floats, cap: float
) -> Floats:
    """The F that takes each quota, or `cap`."""
    solved = np.empty(len(numbers))
    _in_parallel(_solve, numbers, quota, per_animal, selectivity, natural, float(cap), solved)
    return solved


def step(
    full: Floats, numbers: Floats, per_animal: Floats, biology: Mapping[str, Floats], plus_group: bool
) -> tuple[Floats, dict[str, Floats]]:
    """Next year's numbers at age without its recruits, and this year's totals."""
    aged, totals = np.empty(numbers.shape), np.empty((len(_TOTALS), len(numbers)))
    _in_parallel(_step, numbers, full, per_animal, *biology.values(), plus_group, aged, totals)
    return aged, dict(zip(_TOTALS, totals, strict=True))


def _in_parallel(kernel: Callable[..., None], numbers: Floats, *arguments: object) -> None:
    threads = min(numbers.size // _CELLS_PER_THREAD, _CORES)
    if threads < 2:
        kernel(0, len(numbers), numbers, *arguments)
        return
    edges = [len(numbers) * part // threads for part in range(threads + 1)]
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda first, stop: kernel(first, stop, numbers, *arguments), edges[:-1], edges[1:]))


@numba.njit(
    numba.void(*_RANGE, _MATRIX, _VECTOR, *[_MATRIX] * 3, numba.float64, numba.float64[::1]),
    cache=True,
    nogil=True,
)
def _solve(
    first: int,
    stop: int,
    numbers: Floats,
    quota: Floats,
    per_animal: Floats,
    selectivity: Floats,
    natural: Floats,
    cap: float,
    solved: Floats,
) -> None:
    """Catch is concave in F, so Newton's method climbs to the root from zero and never passes it."""
    for i in range(first, stop):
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


@numba.njit(
    numba.void(*_RANGE, _MATRIX, _VECTOR, *[_MATRIX] * 10, numba.boolean, *[numba.float64[:, ::1]] * 2),
    cache=True,
    nogil=True,
)
def _step(
    first: int,
    stop: int,
    numbers: Floats,
    full: Floats,
    per_animal: Floats,
    # The next nine are the fields of `Schedules`, in its order.
    natural_mortality: Floats,
    selectivity: Floats,
    weight: Floats,
    catch_weight: Floats,
    landed_weight: Floats,
    mature_weight: Floats,
    spawning: Floats,
    fishing_before: Floats,
    natural_before: Floats,
    plus_group: bool,
    aged: Floats,
    totals: Floats,
) -> None:
    ages = numbers.shape[1]
    for i in range(first, stop):
        count = biomass = vulnerable = ssb = spawners = catch_biomass = landings = catch_numbers = alive = peak = 0.0
        for age in range(ages):
            present, fishing, natural = (
                numbers[i, age],
                full[i] * selectivity[i, age],
                natural_mortality[i, age],
            )
            caught = present * _fraction_caught(fishing, natural, np)
            at_spawning = present * _survival_to_spawning(
                fishing, natural, fishing_before[i, age], natural_before[i, age], np
            )
            peak = max(peak, selectivity[i, age])
            count += present
            biomass += present * weight[i, age]
            vulnerable += present * selectivity[i, age] * per_animal[i, age]
            ssb += at_spawning * mature_weight[i, age]
            spawners += at_spawning * spawning[i, age]
            catch_biomass += caught * catch_weight[i, age]
            landings += caught * landed_weight[i, age]
            catch_numbers += caught
            aged[i, age] = alive
            alive = present * np.exp(-fishing - natural)
        if plus_group:
            aged[i, ages - 1] += alive
        row = (count, biomass, vulnerable / peak, ssb, spawners, numbers[i, 0], catch_biomass, landings, catch_numbers)
        for which in range(len(row)):
            totals[which, i] = row[which]
