"""The multinomial and the Dirichlet-multinomial with their slopes, in Numba, less their terms of the data alone."""

import math

from assess.biology.arrays import Floats
from assess.jit import cached_njit

_jit = cached_njit(error_model="numpy")


@_jit
def _log_rising(start: float, steps: float) -> tuple[float, float]:
    """log Γ(start + steps) − log Γ(start) and its slope in `start`, to 1e-8, for three logs.

    It is Stirling's series, taken four steps further on where that converges.
    """
    if start > 1e3:
        # The difference of two such large logs would be rounding error, which a chain can mistake for a peak.
        end, growth = start + steps, math.log1p(steps / start)
        gap = steps / start / end
        value = steps * (math.log(start) - 1) + (end - 0.5) * growth - gap / 12
        return value, growth + gap * (0.5 + (1 / start + 1 / end) / 12)
    value, slope, ratio = -steps, 0.0, 1.0
    for x, sign in ((start + steps, 1.0), (start, -1.0)):
        outer, far = x * (x + 3), x + 4
        product, log, inverse = outer * (outer + 2), math.log(far), 1 / far
        small = inverse * inverse
        value += sign * ((far - 0.5) * log + inverse * (1 / 12 - small * (1 / 360 - small * (1 / 1260 - small / 1680))))
        digamma = log - 0.5 * inverse - small * (1 / 12 - small * (1 / 120 - small * (1 / 252 - small / 240)))
        slope += sign * (digamma - (2 * outer + 2) * (2 * x + 3) / product)
        ratio = product / ratio
    return value + math.log(ratio), slope


@_jit
def of_counts(counts: Floats, expected: Floats, concentration: float, slopes: Floats) -> tuple[float, float]:
    """One sample's density and its slope in `concentration`, which is zero for a multinomial.

    `counts` is negative in a cell that was not sampled. `slopes` is filled with those in `expected`.
    """
    whole = size = value = mean_slope = 0.0
    for cell in range(len(counts)):
        if counts[cell] >= 0:
            whole += expected[cell]
            size += counts[cell]
    for cell in range(len(counts)):
        slopes[cell] = 0
        if counts[cell] > 0:
            share = expected[cell] / whole
            if concentration:
                term, slope = _log_rising(concentration * share, counts[cell])
                slopes[cell] = slope * concentration
            else:
                term, slopes[cell] = counts[cell] * math.log(share), counts[cell] / share
            value += term
            mean_slope += slopes[cell] * share
    for cell in range(len(counts)):
        if counts[cell] >= 0:
            slopes[cell] = (slopes[cell] - mean_slope) / whole
    if not concentration:
        return value, 0.0
    term, slope = _log_rising(concentration, size)
    return value - term, mean_slope / concentration - slope
