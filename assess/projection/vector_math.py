"""Exponentials and random numbers in plain arithmetic, for Numba kernels.

A loop that calls the C library runs one replicate at a time. One that calls these is compiled to vector
instructions, and runs several times as fast.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import exprel, ndtri

_F32, _U32 = np.float32, np.uint32
_inline = numba.njit(forceinline=True, error_model="numpy", fastmath={"contract"})

_LOG2_E = 1 / math.log(2)
# log 2 in two parts; the first ends in enough zero bits to be multiplied by a whole number exactly.
_LOG_2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LOG_2_LOW = 1.9082149292705877e-10
# Adding this rounds a double to a whole number, which is left in its last bits.
_ROUNDER = 1.5 * 2**52
_ODD = tuple(1 / math.factorial(power) for power in range(13, 0, -2))
_EVEN = tuple(1 / math.factorial(power) for power in range(12, 0, -2))


def _interpolant(function: Callable[[Any], Any], low: float, high: float, degree: int) -> tuple[np.float32, ...]:
    """Coefficients from the highest power down, in the argument mapped to (−1, 1)."""
    series = Chebyshev(Chebyshev.interpolate(function, degree, domain=[low, high]).coef)
    return tuple(map(_F32, series.convert(kind=Polynomial).coef[::-1]))


_LOG2 = _interpolant(lambda mantissa: np.log2(mantissa) / (mantissa - 1), 1, 2, 6)
_EXP2 = _interpolant(lambda x: exprel(x * math.log(2)) * math.log(2), -0.5, 0.5, 4)
# The normal's upper quantile for a two-sided tail probability of 2^(−root²).
_LAST_ROOT = 6.7
_QUANTILE = _interpolant(lambda root: -ndtri(2.0 ** (-1 - root**2)), 0, _LAST_ROOT, 13)
SMALLEST_MASS = 1e-6


@_inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    value = coefficients[0]
    for coefficient in coefficients[1:]:
        value = value * x + coefficient
    return value


@_inline
def decay(rate: float) -> tuple[float, float]:
    """exp(−rate) and 1 − exp(−rate), each to within a rounding error or two, for a rate above −700."""
    x = -rate if rate < 700.0 else -700.0
    shifted = x * _LOG2_E + _ROUNDER
    whole = shifted - _ROUNDER
    rest = x - whole * _LOG_2_HIGH - whole * _LOG_2_LOW
    scale = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    # Odd and even powers apart, so that neither sum waits for the other.
    square = rest * rest
    growth = scale * (rest * _polynomial(_ODD, square) + square * _polynomial(_EVEN, square))
    return scale + growth, (1.0 - scale) - growth


@_inline
def scramble(bits: np.uint32) -> np.uint32:
    """A one-to-one hash in which every bit of the input moves half those of the output (Wellons's triple32)."""
    bits = _U32(_U32(bits ^ (bits >> _U32(17))) * _U32(0xED5AD4BB))
    bits = _U32(_U32(bits ^ (bits >> _U32(11))) * _U32(0xAC4C1B51))
    bits = _U32(_U32(bits ^ (bits >> _U32(15))) * _U32(0x31848BAB))
    return _U32(bits ^ (bits >> _U32(14)))


@_inline
def lognormals(
    hashes: np.ndarray, key: np.uint32, sd: np.float32, mass: np.ndarray, bits: np.ndarray, out: np.ndarray, count: int
) -> None:
    """`count` lognormals of mean 1, cut off above so that `mass` of each is left, from `hashes` and `key`.

    In single precision, by the inverse of the normal distribution, which is right to 1e-4. One long loop would
    take twice the time of these short ones, since each step waits for the last. `bits` is working space.
    """
    for i in range(count):
        bits[i] = scramble(_U32(hashes[i] ^ key))
    for i in range(count):
        out[i] = _signed_root((_F32(np.int32(bits[i] >> _U32(9))) + _F32(0.5)) * _F32(2.0**-23) * mass[i])
    for i in range(count):
        size = _polynomial(_QUANTILE, abs(out[i]) * _F32(2 / _LAST_ROOT) - _F32(1))
        out[i] = -size if out[i] < 0 else size
    for i in range(count):
        out[i] = _exp2((out[i] - _F32(0.5) * sd) * (sd * _F32(_LOG2_E)))


@_inline
def _signed_root(share: np.float32) -> np.float32:
    """The root of −log2 of the two-sided tail at a share from 0 to 1; negative in the lower half."""
    lower = share < _F32(0.5)
    tail = _F32(_F32(2) * (share if lower else _F32(1) - share)).view(np.int32)
    mantissa = np.int32((tail & 0x007FFFFF) | 0x3F800000).view(_F32)
    fraction = (mantissa - _F32(1)) * _polynomial(_LOG2, _F32(2) * mantissa - _F32(3))
    root = np.sqrt(abs(_F32(np.int32((tail >> 23) - 127)) + fraction))
    return -root if lower else root


@_inline
def _exp2(exponent: np.float32) -> np.float32:
    whole = np.rint(exponent)
    rest = exponent - whole
    scale = np.int32((np.int32(whole) + 127) << 23).view(_F32)
    return scale * (_F32(1) + rest * _polynomial(_EXP2, _F32(2) * rest))
