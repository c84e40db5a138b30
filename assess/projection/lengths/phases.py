"""What happens to one age of a tile of replicates within a year, in Numba. Arrays end in (length, replicate)."""

from typing import NamedTuple

import numpy as np

from assess.biology.arrays import Floats
from assess.projection.lengths.tables import AT_FISHING, AT_MATING, AT_SPAWNING, MOVES_AT_ONCE, Tables
from assess.projection.tiles import TILE, TINY, aligned_rows, borrowing, compiled, fill
from assess.projection.vector_math import decay

NUMBERS, BIOMASS, VULNERABLE, MALES, FEMALES, SPAWNING, CAUGHT, CATCH, RATE, SHORTFALL, SUMS = range(11)


class Tile(NamedTuple):
    """Each replicate's part of the `Tables`, and what it has met.

    chances: has no rows if all draws grow alike.
    fishing, escaping, taken: by (phase, length); F, and the shares that would survive it and not if it acted alone.
    exposed, lasting, dying: a row of working space each.
    """

    chances: Floats
    selectivity: Floats
    changed: Floats
    natural: Floats
    fishing: Floats
    escaping: Floats
    taken: Floats
    exposed: Floats
    lasting: Floats
    dying: Floats
    sums: Floats
    ones: Floats


@compiled
def new_tile(tables: Tables, ages: int) -> Tile:
    bins, phases, chances = len(tables.weight), len(tables.deaths), tables.growth.chances
    return Tile(
        aligned_rows(len(chances) if chances.shape[1] > 1 else 0),
        aligned_rows(bins),
        aligned_rows(len(tables.changed)),
        aligned_rows(ages).reshape(1, ages, TILE),
        aligned_rows(phases * bins).reshape(phases, bins, TILE),
        aligned_rows(phases * bins).reshape(phases, bins, TILE),
        aligned_rows(phases * bins).reshape(phases, bins, TILE),
        aligned_rows(np.int64(1))[0],
        aligned_rows(np.int64(1))[0],
        aligned_rows(np.int64(1))[0],
        aligned_rows(np.int64(SUMS)),
        np.ones(bins),
    )


@borrowing
def set_fishing(tables: Tables, tile: Tile, rate: Floats, phases: int) -> None:
    """For the first so many phases."""
    selectivity, fishing, escaping, taken = tile.selectivity, tile.fishing, tile.escaping, tile.taken
    for phase in range(phases):
        share = tables.deaths[phase, 1]
        for length in range(len(selectivity) if share else 0):
            for i in range(TILE):
                fishing[phase, length, i] = own = share * rate[i] * selectivity[length, i]
                escaping[phase, length, i], taken[phase, length, i] = decay(own)


@borrowing
def _add_up(total: Floats, animals: Floats, each: Floats, scale: float) -> None:
    """Adds `scale` × Σ animals × each, over lengths. Writing to memory is the cost, so four are taken at a time."""
    for at in range(0, len(each) - 3, 4):
        a, b, c, d = scale * each[at], scale * each[at + 1], scale * each[at + 2], scale * each[at + 3]
        for i in range(TILE):
            total[i] += animals[at, i] * a + animals[at + 1, i] * b + animals[at + 2, i] * c + animals[at + 3, i] * d
    for at in range(len(each) - len(each) % 4, len(each)):
        a = scale * each[at]
        for i in range(TILE):
            total[i] += animals[at, i] * a


@borrowing
def _add_share(total: Floats, animals: Floats, share: Floats, each: Floats, scale: float) -> None:
    """The same, of a share that each replicate has its own of."""
    for at in range(0, len(each) - 1, 2):
        a, b = scale * each[at], scale * each[at + 1]
        for i in range(TILE):
            total[i] += animals[at, i] * share[at, i] * a + animals[at + 1, i] * share[at + 1, i] * b
    for i in range(TILE * (len(each) % 2)):
        total[i] += animals[-1, i] * share[-1, i] * (scale * each[-1])


@borrowing
def count_opening(tables: Tables, tile: Tile, animals: Floats) -> None:
    _add_up(tile.sums[NUMBERS], animals, tile.ones, 1.0)
    _add_up(tile.sums[BIOMASS], animals, tables.weight, 1.0)
    _add_share(tile.sums[VULNERABLE], animals, tile.selectivity, tables.weight, 1.0)


@borrowing
def count_breeders(tables: Tables, tile: Tile, animals: Floats, age: int, done: int) -> None:
    """If mating or spawning comes after `done` phases."""
    settled, changing, mature = tables.by_age[0, age], tables.by_age[1, age], tables.by_age[2, age]
    sums, each = tile.sums, tables.weight if tables.ratio else tile.ones
    if mature and done == tables.mating:
        if settled < 1:
            _add_up(sums[MALES], animals, each, 1 - settled)
        if settled:
            _add_up(sums[FEMALES], animals, each, settled)
        if changing:
            _add_share(sums[MALES], animals, tile.changed[AT_MATING * len(each) :], each, -1.0)
            _add_share(sums[FEMALES], animals, tile.changed[AT_MATING * len(each) :], each, 1.0)
    if mature and done == tables.spawning:
        if settled:
            _add_up(sums[SPAWNING], animals, tables.weight, settled)
        if changing:
            _add_share(sums[SPAWNING], animals, tile.changed[AT_SPAWNING * len(each) :], tables.weight, 1.0)


@borrowing
def live(tables: Tables, tile: Tile, pair: Floats, held: int, age: int, first: int, stop: int) -> int:
    """Takes an age, which is in `pair[held]`, through some phases. Returns which of the pair then holds it."""
    for phase in range(first, stop):
        if tables.matrices[phase] >= 0:
            _grow(tables, tile, tables.growth.spans[tables.matrices[phase]], pair[held], pair[1 - held])
            held = 1 - held
        if tables.deaths[phase, 0] or tables.deaths[phase, 1]:
            _die(tables, tile, pair[held], pair[1 - held], age, phase)
        count_breeders(tables, tile, pair[held], age, phase + 1)
    return held


@borrowing
def _grow(tables: Tables, tile: Tile, spans: np.ndarray, before: Floats, after: Floats) -> None:
    shared, own = tables.growth.chances, tile.chances
    for to in range(len(after)):
        source, count, move = spans[to, 0], spans[to, 1], spans[to, 2]
        for i in range(0 if count else TILE):
            after[to, i] = 0.0
        for k in range(0, count, MOVES_AT_ONCE):
            at, by = source + k, move + k
            a, b, c, d = before[at], before[at + 1], before[at + 2], before[at + 3]
            if len(own):
                p, q, r, s = own[by], own[by + 1], own[by + 2], own[by + 3]
                for i in range(TILE):
                    after[to, i] = (after[to, i] if k else 0.0) + a[i] * p[i] + b[i] * q[i] + c[i] * r[i] + d[i] * s[i]
            else:
                t, u, v, w = shared[by, 0], shared[by + 1, 0], shared[by + 2, 0], shared[by + 3, 0]
                for i in range(TILE):
                    after[to, i] = (after[to, i] if k else 0.0) + a[i] * t + b[i] * u + c[i] * v + d[i] * w


@borrowing
def _die(tables: Tables, tile: Tile, animals: Floats, lost: Floats, age: int, phase: int) -> None:
    """`lost` is working space, for the catch."""
    share, natural, lasting, dying = tables.deaths[phase, 0], tile.natural[0, age], tile.lasting, tile.dying
    for i in range(TILE):
        lasting[i], dying[i] = decay(share * natural[i]) if share else (1.0, 0.0)
    if not tables.deaths[phase, 1]:
        for length in range(len(animals)):
            for i in range(TILE):
                animals[length, i] *= lasting[i]
        return
    fishing, escaping, taken, exposed = tile.fishing[phase], tile.escaping[phase], tile.taken[phase], tile.exposed
    hidden = tables.protected * tables.by_age[2, age]
    settled, changing = hidden * tables.by_age[0, age], hidden * tables.by_age[1, age]
    fill(exposed, 1 - settled)
    for length in range(len(animals)):
        for i in range(TILE if changing else 0):
            exposed[i] = 1 - changing * tile.changed[AT_FISHING * len(animals) + length, i]
        if share:
            for i in range(TILE):
                # Baranov's equation, with 1 − exp(−Z) as a sum that keeps its precision.
                deaths = dying[i] + lasting[i] * taken[length, i]
                of_fishing = fishing[length, i] / (fishing[length, i] + share * natural[i] + TINY)
                lost[length, i] = animals[length, i] * exposed[i] * of_fishing * deaths
        else:
            for i in range(TILE):
                lost[length, i] = animals[length, i] * exposed[i] * taken[length, i]
        for i in range(TILE):
            animals[length, i] *= lasting[i] * (1 - exposed[i] + exposed[i] * escaping[length, i])
    _add_up(tile.sums[CAUGHT], lost, tile.ones, 1.0)
    _add_up(tile.sums[CATCH], lost, tables.weight, 1.0)
