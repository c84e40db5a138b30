"""The log likelihood of one series of length frequencies and its gradient, in Numba."""

import numba
import numpy as np

from assess.biology.arrays import Floats
from assess.jit import cached_njit
from assess.models.compositions import of_counts
from assess.models.length.expected import STRAY

_VECTOR, _MATRIX = (numba.types.Array(numba.float64, ndim, "A", readonly=True) for ndim in (1, 2))


@cached_njit((_MATRIX, _VECTOR, _MATRIX), error_model="numpy")
def length_likelihood(expected: Floats, concentration: Floats, counts: Floats) -> tuple[Floats, Floats, Floats]:
    """The sum, and its gradient in the first two arguments. Each has a row, or a value, for each sample.

    concentration: zero for a multinomial.
    counts: negative in a cell that the sample does not have.
    """
    samples, cells = counts.shape
    d_expected, d_concentration = np.zeros((samples, cells)), np.zeros(samples)
    observed, floored, slopes, value = np.empty(cells), np.empty(cells), np.empty(cells), 0.0
    for sample in range(samples):
        stray = STRAY * expected[sample].sum()
        for cell in range(cells):
            observed[cell], floored[cell] = counts[sample, cell], expected[sample, cell] + stray
        term, d_concentration[sample] = of_counts(observed, floored, concentration[sample], slopes)
        value += term
        through_stray = STRAY * slopes.sum()
        for cell in range(cells):
            d_expected[sample, cell] = slopes[cell] + through_stray
    return np.array(value), d_expected, d_concentration
