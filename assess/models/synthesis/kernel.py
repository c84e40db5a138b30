"""The log likelihood of every observation and its gradient, in Numba.

Left to PyTensor, the same sums take twice as long to compile and several times as long to run. Terms of the
compositions that depend on the data alone are left out.
"""

import math

import numba
import numpy as np

from assess.biology.arrays import Floats
from assess.jit import cached_njit
from assess.models.compositions import of_counts

DIRICHLET_MULTINOMIAL, MULTINOMIAL, LOGNORMAL, NONE = range(4)
FITTED, CENSORED = 1, 2
# Timings that are not a share of the year.
AVERAGE, SPAWNING = -1, -2
_HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)

_jit = cached_njit(error_model="numpy")


@_jit
def log_normal_or_censored(residual: float, sd: float, censored: bool) -> tuple[float, float, float]:
    """The density of a log total, and its slopes in the log of its expected value and in `sd`."""
    z = residual / sd
    log_density = -0.5 * z * z - _HALF_LOG_2PI
    if not censored:
        return log_density - math.log(sd), z / sd, (z * z - 1) / sd
    # Far out, erfc underflows and the first terms of its series take over.
    below = math.log(0.5 * math.erfc(-z / math.sqrt(2))) if z > -30 else log_density - math.log(-z - 1 / z)
    hazard = math.exp(log_density - below)
    return below, -hazard / sd, -hazard * z / sd


@_jit
def _lognormal(
    logs: Floats, expected: Floats, log_scale: float, sds: tuple[float, float, float], youngest: int, slopes: Floats
) -> tuple[float, float, float, float, float]:
    """One year's values at age, each with an error of its own and one that all share.

    `sds` are the youngest age's, the others' and the shared one. Returns the density and its slopes in `log_scale`
    and in each of `sds`; `slopes` is filled with those in `expected`.
    """
    value = precision = weighted = scale_slope = youngest_slope = older_slope = 0.0
    for age in range(len(logs)):
        slopes[age] = 0
        if logs[age] > -math.inf:
            sd = sds[0] if age == youngest else sds[1]
            slopes[age] = residual = logs[age] - math.log(expected[age]) - log_scale
            value -= 0.5 * (residual / sd) ** 2 + math.log(sd) + _HALF_LOG_2PI
            precision += 1 / sd**2
            weighted += residual / sd**2
    inflation = 1 + sds[2] ** 2 * precision
    # The shared error's variance and mean, given these residuals.
    variance = sds[2] ** 2 / inflation
    shared = variance * weighted
    for age in range(len(logs)):
        if logs[age] > -math.inf:
            sd = sds[0] if age == youngest else sds[1]
            own = slopes[age] - shared
            slope = ((own**2 + variance) / sd**2 - 1) / sd
            youngest_slope += slope * (age == youngest)
            older_slope += slope * (age != youngest)
            scale_slope += own / sd**2
            slopes[age] = own / sd**2 / expected[age]
    shared_slope = sds[2] * ((weighted / inflation) ** 2 - precision / inflation)
    return (
        value + 0.5 * (shared * weighted - math.log(inflation)),
        scale_slope,
        youngest_slope,
        older_slope,
        shared_slope,
    )


_MATRIX, _CUBE, _CUBES = (numba.types.Array(numba.float64, ndim, "A", readonly=True) for ndim in (2, 3, 4))


@cached_njit((*[_MATRIX] * 7, _MATRIX, _CUBE, _CUBES, _MATRIX), error_model="numpy")
def log_likelihood(
    numbers: Floats,
    mortality: Floats,
    before_spawning: Floats,
    selectivity: Floats,
    log_scale: Floats,
    sd: Floats,
    scatter: Floats,
    by_series: Floats,
    by_year: Floats,
    by_age: Floats,
    ageing: Floats,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats]:
    """The sum, and its gradient in each of the first seven arguments. `likelihood.py` lays out the rest."""
    years, ages = numbers.shape
    d_numbers, d_mortality = np.zeros((years, ages)), np.zeros((years, ages))
    d_before = np.zeros(before_spawning.shape)
    d_selectivity, d_scatter = np.zeros(selectivity.shape), np.zeros(scatter.shape)
    d_scale, d_sd = np.zeros(sd.shape), np.zeros(sd.shape)
    alive, d_alive, seen, d_seen = np.empty(ages), np.empty(ages), np.empty(ages), np.empty(ages)
    expected, slopes, observed = np.empty(ages), np.empty(ages), np.empty(ages)
    value = 0.0
    for s in range(len(by_series)):
        timing, kind, youngest = by_series[s, 0], int(by_series[s, 1]), int(by_series[s, 2])
        d_deaths = d_before if timing == SPAWNING else d_mortality
        for y in range(years):
            curve, state, sampled = int(by_year[s, y, 0]), int(by_year[s, y, 1]), by_year[s, y, 3]
            if not state and not sampled:
                continue
            total = d_total = 0.0
            for a in range(ages):
                z = mortality[y, a]
                if timing == SPAWNING:
                    alive[a] = math.exp(-before_spawning[y, a])
                    d_alive[a] = -alive[a]
                elif timing == AVERAGE:
                    dying = -math.expm1(-z)
                    alive[a] = dying / z
                    d_alive[a] = (1 - dying - alive[a]) / z
                else:
                    alive[a] = math.exp(-timing * z) if timing else 1.0
                    d_alive[a] = -timing * alive[a]
                seen[a] = numbers[y, a] * selectivity[curve, a] * alive[a]
                total += seen[a] * by_age[s, y, a, 0]
            if state:
                residual = by_year[s, y, 2] - math.log(total) - log_scale[s, y]
                term, d_scale[s, y], d_sd[s, y] = log_normal_or_censored(residual, sd[s, y], state == CENSORED)
                value += term
                d_total = d_scale[s, y] / total
            for a in range(ages):
                d_seen[a] = d_total * by_age[s, y, a, 0]
            if sampled:
                for read in range(ages):
                    observed[read], expected[read] = by_age[s, y, read, 2], 0.0
                    for a in range(ages) if len(ageing) else range(read, read + 1):
                        expected[read] += seen[a] * by_age[s, y, a, 1] * (ageing[a, read] if len(ageing) else 1.0)
                if kind == LOGNORMAL:
                    sds = (scatter[s, 0], scatter[s, 1], sd[s, y])
                    term, in_scale, in_youngest, in_older, in_shared = _lognormal(
                        observed, expected, log_scale[s, y], sds, youngest, slopes
                    )
                    d_scale[s, y] += in_scale
                    d_sd[s, y] += in_shared
                    d_scatter[s, 0] += in_youngest
                    d_scatter[s, 1] += in_older
                else:
                    concentration = scatter[s, 0] * sampled if kind == DIRICHLET_MULTINOMIAL else 0.0
                    term, slope = of_counts(observed, expected, concentration, slopes)
                    d_scatter[s, 0] += slope * sampled
                value += term
                for read in range(ages):
                    for a in range(ages) if len(ageing) else range(read, read + 1):
                        d_seen[a] += slopes[read] * by_age[s, y, a, 1] * (ageing[a, read] if len(ageing) else 1.0)
            for a in range(ages):
                d_numbers[y, a] += d_seen[a] * selectivity[curve, a] * alive[a]
                d_selectivity[curve, a] += d_seen[a] * numbers[y, a] * alive[a]
                d_deaths[y, a] += d_seen[a] * numbers[y, a] * selectivity[curve, a] * d_alive[a]
    return np.array(value), d_numbers, d_mortality, d_before, d_selectivity, d_scale, d_sd, d_scatter
