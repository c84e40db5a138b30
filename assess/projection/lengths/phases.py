"""What happens to one age of a tile of replicates within a year, in Numba. Arrays end in (length, replicate)."""

from typing import NamedTuple

import numpy as np

from assess.biology.arrays import Floats
from assess.projection.lengths.tables import AT_FISHING, AT_MATING, AT_SPAWNING, Tables
from assess.projection.tiles import TILE, TINY, aligned_rows, compiled, fill
from assess.projection.vector_math import decay

NUMBERS, BIOMASS, VULNERABLE, MALES, FEMALES, SPAWNING, CAUGHT, CATCH, RATE, SHORTFALL, SUMS = range(11)


class Tile(NamedTuple):
    """Each replicate's part of the `Tables`, and what it has met.

    chances: has no rows if all draws grow alike.
    fishing, escaping, taken: by (phase, length); F, and the shares that would survive it and not if it acted alone.
    exposed, lost, lasting, dying: a row of working space each.
    """

    chances: Floats
    selectivity: Floats
    changed: Floats
    natural: Floats
    fishing: Floats
    escaping: Floats
    taken: Floats
    exposed: Floats
    lost: Floats
    lasting: Floats
    dying: Floats
    sums: Floats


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
        aligned_rows(np.int64(1))[0],
        aligned_rows(np.int64(SUMS)),
    )


@compiled
def set_fishing(tables: Tables, tile: Tile, rate: Floats, phases: int) -> None:
    """For the first so many phases."""
    selectivity, fishing, escaping, taken = tile.selectivity, tile.fishing, tile.escaping, tile.taken
    for phase in range(phases):
        share = tables.deaths[phase, 1]
        for length in range(len(selectivity) if share else 0):
            for i in range(TILE):
                fishing[phase, length, i] = own = share * rate[i] * selectivity[length, i]
                escaping[phase, length, i], taken[phase, length, i] = decay(own)


@compiled
def count_opening(tables: Tables, tile: Tile, animals: Floats) -> None:
    numbers, biomass, vulnerable = tile.sums[NUMBERS], tile.sums[BIOMASS], tile.sums[VULNERABLE]
    selectivity = tile.selectivity
    for length in range(len(animals)):
        weight = tables.weight[length]
        for i in range(TILE):
            present = animals[length, i]
            numbers[i] += present
            biomass[i] += present * weight
            vulnerable[i] += present * weight * selectivity[length, i]


@compiled
def count_breeders(tables: Tables, tile: Tile, animals: Floats, age: int, done: int) -> None:
    """If mating or spawning comes after `done` phases."""
    settled, changing, mature = tables.by_age[0, age], tables.by_age[1, age], tables.by_age[2, age]
    males, females, spawning, changed = tile.sums[MALES], tile.sums[FEMALES], tile.sums[SPAWNING], tile.changed
    for length in range(len(animals) if mature and done == tables.mating else 0):
        each, row = tables.weight[length] if tables.ratio else 1.0, AT_MATING * len(animals) + length
        if changing:
            for i in range(TILE):
                females[i] += animals[length, i] * each * changed[row, i]
                males[i] += animals[length, i] * each * (1 - changed[row, i])
            continue
        for i in range(TILE if settled else 0):
            females[i] += animals[length, i] * (each * settled)
        for i in range(TILE if settled < 1 else 0):
            males[i] += animals[length, i] * (each * (1 - settled))
    for length in range(len(animals) if mature and (settled or changing) and done == tables.spawning else 0):
        weight, row = tables.weight[length], AT_SPAWNING * len(animals) + length
        if changing:
            for i in range(TILE):
                spawning[i] += animals[length, i] * weight * changed[row, i]
        else:
            for i in range(TILE):
                spawning[i] += animals[length, i] * (weight * settled)


@compiled
def live(
    tables: Tables, tile: Tile, animals: Floats, spare: Floats, age: int, first: int, stop: int
) -> tuple[Floats, Floats]:
    """Takes an age through some phases. Returns the array that then holds it, and the other."""
    for phase in range(first, stop):
        if tables.matrices[phase] >= 0:
            _grow(tables, tile, tables.growth.spans[tables.matrices[phase]], animals, spare)
            animals, spare = spare, animals
        if tables.deaths[phase, 0] or tables.deaths[phase, 1]:
            _die(tables, tile, animals, age, phase)
        count_breeders(tables, tile, animals, age, phase + 1)
    return animals, spare


@compiled
def _grow(tables: Tables, tile: Tile, spans: np.ndarray, before: Floats, after: Floats) -> None:
    shared, own = tables.growth.chances, tile.chances
    for to in range(len(after)):
        source, count, move = spans[to, 0], spans[to, 1], spans[to, 2]
        for i in range(TILE):
            after[to, i] = 0.0
        # Four at a time, so that the sum goes to memory less often.
        for k in range(0, count - 3, 4):
            at, by = source + k, move + k
            a, b, c, d = before[at], before[at + 1], before[at + 2], before[at + 3]
            if len(own):
                p, q, r, s = own[by], own[by + 1], own[by + 2], own[by + 3]
                for i in range(TILE):
                    after[to, i] += a[i] * p[i] + b[i] * q[i] + c[i] * r[i] + d[i] * s[i]
            else:
                t, u, v, w = shared[by, 0], shared[by + 1, 0], shared[by + 2, 0], shared[by + 3, 0]
                for i in range(TILE):
                    after[to, i] += a[i] * t + b[i] * u + c[i] * v + d[i] * w
        for k in range(count - count % 4, count):
            a = before[source + k]
            if len(own):
                p = own[move + k]
                for i in range(TILE):
                    after[to, i] += a[i] * p[i]
            else:
                t = shared[move + k, 0]
                for i in range(TILE):
                    after[to, i] += a[i] * t


@compiled
def _die(tables: Tables, tile: Tile, animals: Floats, age: int, phase: int) -> None:
    share, natural, lasting, dying = tables.deaths[phase, 0], tile.natural[0, age], tile.lasting, tile.dying
    for i in range(TILE):
        lasting[i], dying[i] = decay(share * natural[i])
    if not tables.deaths[phase, 1]:
        for length in range(len(animals)):
            for i in range(TILE):
                animals[length, i] *= lasting[i]
        return
    fishing, escaping, taken = tile.fishing[phase], tile.escaping[phase], tile.taken[phase]
    caught, catch, changed, exposed, lost = tile.sums[CAUGHT], tile.sums[CATCH], tile.changed, tile.exposed, tile.lost
    hidden = tables.protected * tables.by_age[2, age]
    settled, changing = hidden * tables.by_age[0, age], hidden * tables.by_age[1, age]
    fill(exposed, 1 - settled)
    for length in range(len(animals)):
        weight, row = tables.weight[length], AT_FISHING * len(animals) + length
        for i in range(TILE if changing else 0):
            exposed[i] = 1 - changing * changed[row, i]
        if share:
            for i in range(TILE):
                # Baranov's equation, with 1 − exp(−Z) as a sum that keeps its precision.
                deaths = dying[i] + lasting[i] * taken[length, i]
                of_fishing = fishing[length, i] / (fishing[length, i] + share * natural[i] + TINY)
                lost[i] = animals[length, i] * exposed[i] * of_fishing * deaths
        else:
            for i in range(TILE):
                lost[i] = animals[length, i] * exposed[i] * taken[length, i]
        for i in range(TILE):
            animals[length, i] *= lasting[i] * (1 - exposed[i] + exposed[i] * escaping[length, i])
        for i in range(TILE):
            caught[i] += lost[i]
            catch[i] += lost[i] * weight
