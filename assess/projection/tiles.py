"""Tiles of replicates: few enough for the processor's cache, and enough to fill its vector instructions."""

import numba
import numpy as np

from assess.biology.arrays import Floats

TILE = 128
TINY = 1e-300

compiled = numba.njit(error_model="numpy", fastmath={"contract"}, no_cpython_wrapper=True, no_cfunc_wrapper=True)


@compiled
def aligned_rows(count: int) -> Floats:
    """Working space that starts on a cache line, so that no vector straddles two."""
    spare = np.empty(count * TILE + 8)
    skip = -np.int64(spare.ctypes.data) % 64 // 8
    return spare[skip : skip + count * TILE].reshape(count, TILE)


@compiled
def fill(row: Floats, value: float) -> None:
    for i in range(TILE):
        row[i] = value


@compiled
def load(whole: Floats, start: int, last: int, tile: Floats) -> None:
    for row in range(len(whole)):
        source = whole[row, start : start + last + 1]
        for i in range(len(source)):
            tile[row, i] = source[i]
        for i in range(len(source), TILE):
            tile[row, i] = source[last]


@compiled
def store(tile: Floats, start: int, last: int, whole: Floats) -> None:
    for row in range(len(whole)):
        target = whole[row, start : start + last + 1]
        for i in range(len(target)):
            target[i] = tile[row, i]
