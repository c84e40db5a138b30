"""How the replicates' animals are laid out.

Numbers are by (group, age, length, lane), where a group is `LANES` replicates, so that each is read from memory in one
piece. The last group is filled up with spare ones.
"""

import numpy as np

from assess.biology.arrays import Floats
from assess.projection.lanes import LANES, read, write
from assess.projection.tiles import TILE, aligned_rows, compiled, inlined


def empty(replicates: int, ages: int, bins: int) -> Floats:
    """Numbers with no animals, starting on a cache line."""
    cells = -(-replicates // LANES) * ages * bins * LANES
    spare = np.zeros(cells + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][:cells].reshape(-1, ages, bins, LANES)


def grouped(by_replicate: np.ndarray) -> np.ndarray:
    """By (group, lane)."""
    return np.pad(by_replicate, (0, -len(by_replicate) % LANES), "edge").reshape(-1, LANES)


def ungrouped(numbers: Floats, replicates: int) -> Floats:
    """With the replicate as the first axis, in place of the first and the last."""
    return np.moveaxis(numbers, -1, 1).reshape(-1, *numbers.shape[1:-1])[:replicates]


@compiled
def aligned_groups(ages: int, bins: int) -> Floats:
    """Working space for a tile's groups."""
    return aligned_rows(ages * bins).reshape(TILE // LANES, ages, bins, LANES)


@inlined
def copy(source: Floats, target: Floats) -> None:
    for length in range(len(source)):
        write(target, length * LANES, read(source, length * LANES))
