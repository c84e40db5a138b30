"""Tiles of replicates: few enough for the processor's cache, and enough to fill its vector instructions."""

from collections.abc import Callable

import numba
import numpy as np

from assess.biology.arrays import Floats
from assess.jit import cached_njit
from assess.projection.threads import allowed_threads, in_parallel

TILE = 128
TINY = 1e-300
# Under about this many cells, waking a thread costs more than it saves.
_CELLS_PER_PART = 60_000

# For what Python calls.
entry = cached_njit(nogil=True, error_model="numpy", fastmath={"contract"})
compiled = numba.njit(error_model="numpy", fastmath={"contract"}, no_cpython_wrapper=True, no_cfunc_wrapper=True)
# For a function that makes and returns no array. Counting references to its arguments would take as long as its work.
borrowing = numba.njit(
    error_model="numpy", fastmath={"contract"}, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False
)
inlined = numba.njit(error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)


def in_tiles(work: Callable[[int, int], None], replicates: int, cells: int) -> None:
    """Shares whole tiles among the cores. `work` takes a first replicate, and the one after its last."""
    tiles = -(-replicates // TILE)
    # More parts than cores, so that a core that is held up does not hold up the rest.
    parts = max(min(cells // _CELLS_PER_PART, 4 * threads, tiles), 1) if (threads := allowed_threads()) > 1 else 1
    edges = [min(tiles * part // parts * TILE, replicates) for part in range(parts + 1)]
    in_parallel(lambda part: work(edges[part], edges[part + 1]), range(parts))


@compiled
def aligned_rows(count: int) -> Floats:
    """Working space that starts on a cache line, so that no vector straddles two."""
    spare = np.empty(count * TILE + 8)
    skip = -np.int64(spare.ctypes.data) % 64 // 8
    return spare[skip : skip + count * TILE].reshape(count, TILE)


@borrowing
def fill(row: Floats, value: float) -> None:
    for i in range(TILE):
        row[i] = value


@borrowing
def load(whole: Floats, start: int, last: int, tile: Floats) -> None:
    for row in range(len(whole)):
        source = whole[row, start : start + last + 1]
        for i in range(len(source)):
            tile[row, i] = source[i]
        for i in range(len(source), TILE):
            tile[row, i] = source[last]


@borrowing
def store(tile: Floats, start: int, last: int, whole: Floats) -> None:
    for row in range(len(whole)):
        target = whole[row, start : start + last + 1]
        for i in range(len(target)):
            target[i] = tile[row, i]
