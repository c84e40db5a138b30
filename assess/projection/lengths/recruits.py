"""Dividing each replicate's recruits among the lengths, in Numba."""

import numpy as np

from assess.biology.arrays import Floats
from assess.projection.lanes import LANES, filled, read, write
from assess.projection.tiles import TILE, aligned_rows, borrowing, entry, in_tiles, load
from assess.projection.vector_math import decay


def spread(lengths: Floats, recruits: Floats, mean: Floats, sd: Floats, numbers: Floats) -> None:
    """Sets the first age to the recruits."""
    given = np.array([recruits, mean, sd])
    in_tiles(lambda first, stop: _spread(first, stop, lengths, given, numbers), len(recruits), 8 * len(recruits))


@entry
def _spread(first: int, stop: int, lengths: Floats, given: Floats, numbers: Floats) -> None:
    own, shares = aligned_rows(len(given)), aligned_rows(len(lengths))
    for start in range(first, stop, TILE):
        load(given, start, min(TILE, stop - start) - 1, own)
        normal_shares(lengths, own[1], own[2], shares)
        set_first_age(shares, own[0], numbers[start // LANES : (start + TILE) // LANES])


@borrowing
def normal_shares(lengths: Floats, mean: Floats, sd: Floats, shares: Floats) -> None:
    """`biology.lengths.normal_shares` for a tile, by (length, replicate)."""
    for length in range(len(lengths)):
        at = lengths[length]
        for i in range(TILE):
            distance = (at - mean[i]) / sd[i]
            # The floor keeps out numbers too small for full precision, which would slow every sum.
            shares[length, i] = decay(0.5 * distance * distance)[0] + 1e-100
    for lane in range(0, TILE, LANES):
        total = filled(0.0)
        for length in range(len(lengths)):
            total += read(shares, length * TILE + lane)
        scale = 1.0 / total
        for length in range(len(lengths)):
            write(shares, length * TILE + lane, read(shares, length * TILE + lane) * scale)


@borrowing
def set_first_age(shares: Floats, recruits: Floats, groups: Floats) -> None:
    for group in range(len(groups)):
        own = read(recruits, group * LANES)
        for length in range(len(shares)):
            write(groups[group, 0], length * LANES, read(shares, length * TILE + group * LANES) * own)
