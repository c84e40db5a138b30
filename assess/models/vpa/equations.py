"""The catch equation for one year and age, in Numba.

Each quantity is a vector: its value, and then its derivative by each parameter. Results are written in place.
"""

import math

from assess.biology.arrays import Floats
from assess.jit import cached_njit

# Newton's method squares the error, so the step after one of this size is lost in rounding.
_TOLERANCE = 1e-8

kernel = cached_njit(nogil=True, error_model="numpy")


@kernel
def chain(out: Floats, value: float, by_first: float, first: Floats, by_second: float, second: Floats) -> None:
    """The chain rule, for a function of two quantities with this value and these partial derivatives."""
    for i in range(1, len(out)):
        out[i] = by_first * first[i] + by_second * second[i]
    out[0] = value


@kernel
def scale(out: Floats, factor: float, source: Floats) -> None:
    for i in range(len(out)):
        out[i] = factor * source[i]


@kernel
def add(out: Floats, factor: float, source: Floats) -> None:
    for i in range(len(out)):
        out[i] += factor * source[i]


@kernel
def divide(out: Floats, top: Floats, bottom: Floats) -> None:
    chain(out, top[0] / bottom[0], 1 / bottom[0], top, -top[0] / bottom[0] ** 2, bottom)


@kernel
def mean_survival(total: float) -> tuple[float, float]:
    """log((1 − exp(−Z)) / Z), and its slope."""
    dead = -math.expm1(-total)
    return math.log(dead / total), 1 / dead - 1 - 1 / total


@kernel
def trace_back(
    log_numbers: Floats, fishing: Floats, catch: float, log_survivors: Floats, natural: Floats, pope: bool
) -> None:
    """The F, and the numbers at the start of the year, that give this catch and leave these survivors."""
    rate = by_survivors = by_natural = 0.0
    if catch > 0:
        log_ratio = math.log(catch) - log_survivors[0]
        ratio = math.exp(log_ratio - natural[0] / 2)
        rate, by_survivors = math.log1p(ratio), -ratio / (1 + ratio)
        by_natural = by_survivors / 2
        for _ in range(0 if pope else 50):
            # Catch / survivors = F exp(Z) (1 − exp(−Z)) / Z, solved on the log scale from Pope's value.
            total = rate + natural[0]
            dead = -math.expm1(-total)
            slope = 1 / dead - 1 / total
            by_survivors = -1 / (1 / rate + slope)
            by_natural = by_survivors * slope
            step = by_survivors * (math.log(rate * dead / total) + total - log_ratio)
            rate = max(rate + step, rate / 10)
            if not abs(step) > _TOLERANCE * rate:
                break
    chain(fishing, rate, by_survivors, log_survivors, by_natural, natural)
    for i in range(len(fishing)):
        log_numbers[i] = log_survivors[i] + fishing[i] + natural[i]


@kernel
def anchor(log_numbers: Floats, catch: float, fishing: Floats, natural: Floats) -> None:
    """The numbers at the start of the year that give this catch at this F."""
    log_mean, slope = mean_survival(fishing[0] + natural[0])
    chain(log_numbers, math.log(catch / fishing[0]) - log_mean, -1 / fishing[0] - slope, fishing, -slope, natural)


@kernel
def log_sum(out: Floats, first: Floats, second: Floats) -> None:
    """The log of the sum of two quantities, from their logs."""
    value = max(first[0], second[0]) + math.log1p(math.exp(-abs(first[0] - second[0])))
    chain(out, value, math.exp(first[0] - value), first, math.exp(second[0] - value), second)
