"""A normal series with a tridiagonal precision, made from standard normal values; and the derivatives of that.

A series is an array with these rows, by state. Its log density is −x'Qx / 2 + `LINEAR`'x.
"""

import math

from assess.biology.arrays import Floats
from assess.models.production.step import jit

# Q's diagonal and what lies beside it; the same of its Cholesky factor L; L⁻¹ `LINEAR`; and the series itself.
DIAGONAL, BESIDE, LINEAR, ROOT, BELOW, HALF_SOLVED, VALUE = range(7)
ROWS = 7


@jit
def solve(series: Floats, white: Floats) -> None:
    """Fills in the rows after `LINEAR`. If `white` is zero, `VALUE` is the mean."""
    below = half = after = 0.0
    for t in range(len(white)):
        root = math.sqrt(series[DIAGONAL, t] - below * below)
        half = (series[LINEAR, t] - below * half) / root
        below = series[BESIDE, t] / root
        series[ROOT, t], series[BELOW, t], series[HALF_SOLVED, t] = root, below, half
    for t in range(len(white) - 1, -1, -1):
        after = (series[HALF_SOLVED, t] + white[t] - series[BELOW, t] * after) / series[ROOT, t]
        series[VALUE, t] = after


@jit
def pull_back(series: Floats, slopes: Floats, in_white: Floats) -> None:
    """From the `slopes` in `VALUE` and `ROOT`, adds those in the first three rows, and fills `in_white`."""
    states = len(in_white)
    for t in range(states):
        own = slopes[VALUE, t] / series[ROOT, t]
        in_white[t] = slopes[HALF_SOLVED, t] = own
        slopes[ROOT, t] -= own * series[VALUE, t]
        if t + 1 < states:
            slopes[BELOW, t] -= own * series[VALUE, t + 1]
            slopes[VALUE, t + 1] -= own * series[BELOW, t]
    for t in range(states - 1, -1, -1):
        root = series[ROOT, t]
        beside, linear = slopes[BELOW, t] / root, slopes[HALF_SOLVED, t] / root
        diagonal = (slopes[ROOT, t] - beside * series[BELOW, t] - linear * series[HALF_SOLVED, t]) / (2 * root)
        slopes[DIAGONAL, t], slopes[BESIDE, t], slopes[LINEAR, t] = diagonal, beside, linear
        if t:
            slopes[BELOW, t - 1] -= linear * series[HALF_SOLVED, t - 1] + 2 * diagonal * series[BELOW, t - 1]
            slopes[HALF_SOLVED, t - 1] -= linear * series[BELOW, t - 1]
