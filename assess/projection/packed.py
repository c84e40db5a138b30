"""One year's biology as the kernel takes it, and each replicate's own share of it, noise included."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from assess.biology.arrays import Floats
from assess.jit import cached_njit
from assess.projection.tiles import TILE, TINY, aligned_rows, compiled, fill
from assess.projection.vector_math import lognormals, scramble

# The schedules, in the order of a `Packed`: these, and then those of each fleet in turn.
OF_STOCK = (
    "natural_mortality",
    "weight",
    "mean_weight",
    "spawning_weight",
    "maturity",
    "fecundity",
    "fishing_before_spawning",
    "natural_before_spawning",
)
OF_FLEET = ("selectivity", "landed_weight", "discard_weight", "discard_share")
NATURAL, WEIGHT, MEAN_WEIGHT, SPAWNING_WEIGHT, MATURITY, FECUNDITY, F_BEFORE, M_BEFORE, FLEETS = range(9)
SELECTIVITY, LANDED_WEIGHT, DISCARD_WEIGHT, DISCARD_SHARE, PER_FLEET = range(5)


class Packed(NamedTuple):
    """One year's biology.

    values: (row, age). A schedule has `rows` of them from `first`: one, one for each draw, or, if `cycles`, any
        number, which the replicates take in turn.
    mass: as `values`; how much of its noise is under its upper bound.
    sd, keys: (schedule, age); of the noise.
    ceiling: by schedule; what rounding in the noise must not pass.
    shares: (draw or 1, fleet); each fleet's F for each unit of reported F.
    level: (fleet, age); the weights of the mean of noisy selectivity that is kept at 1. With none, its peak is.
    """

    values: Floats
    mass: np.ndarray
    first: np.ndarray
    rows: np.ndarray
    cycles: np.ndarray
    sd: np.ndarray
    keys: np.ndarray
    ceiling: Floats
    shares: Floats
    level: Floats


class Part(NamedTuple):
    """One schedule of a `Packed`."""

    values: Floats
    mass: Floats
    sd: Floats
    keys: np.ndarray
    ceiling: float
    cycles: bool

    @property
    def typical(self) -> Floats:
        """By (draw or 1, age), with any samples averaged."""
        return self.values.mean(axis=0, keepdims=True) if self.cycles else self.values


def pack(parts: Sequence[Part], shares: Floats, level: Floats) -> Packed:
    values, mass, sd, keys, ceiling, cycles = zip(*parts, strict=True)
    count = np.array([len(rows) for rows in values])
    return Packed(
        values=np.ascontiguousarray(np.concatenate(values)),
        mass=np.concatenate(mass, dtype=np.float32),
        first=np.cumsum(count) - count,
        rows=count,
        cycles=np.array(cycles),
        sd=np.array(sd, dtype=np.float32),
        keys=np.array(keys, dtype=np.uint32),
        ceiling=np.array(ceiling),
        shares=np.array(shares, order="C"),
        level=np.array(level, order="C"),
    )


@cached_njit
def realised(biology: Packed, draws: np.ndarray, replicates: np.ndarray) -> Floats:
    """The biology that the kernel gives each replicate, noise included; by (schedule, age, replicate)."""
    schedules, ages = biology.sd.shape
    whole, tile = np.empty((schedules, ages, len(draws))), np.empty((schedules, ages, TILE))
    for start in range(0, len(draws), TILE):
        realise(biology, draws, replicates, start, len(draws), tile, start == 0)
        for schedule, age, i in np.ndindex(schedules, ages, min(TILE, len(draws) - start)):
            whole[schedule, age, start + i] = tile[schedule, age, i]
    return whole


@compiled
def realise(
    biology: Packed, draws: np.ndarray, replicates: np.ndarray, start: int, stop: int, own: Floats, fresh: bool
) -> None:
    """Each replicate's schedules. Unless `fresh`, those that are the same for all are there already."""
    values, (schedules, ages) = biology.values, biology.sd.shape
    work = aligned_rows(np.int64(5))
    hashes, bits = work[0].view(np.uint32), work[1].view(np.uint32)
    mass, noise = work[2].view(np.float32), work[3].view(np.float32)
    rows, level = np.empty(TILE, np.int64), work[4]
    for i in range(TILE):
        hashes[i] = scramble(np.uint32(replicates[min(start + i, stop - 1)]))
    for schedule in range(schedules):
        row, count, ceiling, noisy = biology.first[schedule], biology.rows[schedule], biology.ceiling[schedule], False
        for i in range(TILE if count > 1 else 0):
            at = min(start + i, stop - 1)
            rows[i] = row + (replicates[at] % count if biology.cycles[schedule] else draws[at])
        for age in range(ages):
            noisy |= biology.sd[schedule, age] > 0
        for age in range(ages if fresh or noisy or count > 1 else 0):
            sd, mean, kept = biology.sd[schedule, age], values[row, age], biology.mass[row, age]
            if count > 1:
                for i in range(TILE):
                    own[schedule, age, i], mass[i] = values[rows[i], age], biology.mass[rows[i], age]
            elif sd > 0:
                for i in range(TILE):
                    mass[i] = kept
            else:
                for i in range(TILE):
                    own[schedule, age, i] = mean
            if sd > 0:
                key = biology.keys[schedule, age]
                # Ages that share their noise work it out once.
                same = age and count == 1 and key == biology.keys[schedule, age - 1]
                if not (same and sd == biology.sd[schedule, age - 1] and kept == biology.mass[row, age - 1]):
                    lognormals(hashes, key, sd, mass, bits, noise, TILE)
                for i in range(TILE):
                    value = (own[schedule, age, i] if count > 1 else mean) * noise[i]
                    own[schedule, age, i] = value if value < ceiling else ceiling
        fleet, which = divmod(schedule - FLEETS, PER_FLEET)
        if noisy and fleet >= 0 and which == SELECTIVITY:
            _rescale(own[schedule], biology.level[fleet], level)


@compiled
def _rescale(selectivity: Floats, weights: Floats, level: Floats) -> None:
    by_peak = True
    for weight in weights:
        by_peak &= weight == 0
    fill(level, TINY)
    for age in range(len(weights)):
        weight = weights[age]
        for i in range(TILE):
            value, so_far = selectivity[age, i], level[i]
            level[i] = (value if value > so_far else so_far) if by_peak else so_far + weight * value
    for i in range(TILE):
        level[i] = 1 / level[i]
    for age in range(len(weights)):
        for i in range(TILE):
            selectivity[age, i] *= level[i]
