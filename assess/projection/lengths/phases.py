"""What happens to one age within a year, in Numba.

`animals` is by (length, lane): the replicates of a tile from `lane` on. The tile's own arrays end in its replicates.
"""

from typing import NamedTuple

import numpy as np

from assess.biology.arrays import Floats
from assess.projection.lanes import LANES, filled, read, write
from assess.projection.lengths.tables import AT_FISHING, AT_MATING, AT_SPAWNING, Tables
from assess.projection.tiles import TILE, TINY, aligned_rows, borrowing, compiled, inlined
from assess.projection.vector_math import decay

NUMBERS, BIOMASS, VULNERABLE, MALES, FEMALES, SPAWNING, CAUGHT, CATCH, RATE, SHORTFALL, SUMS = range(11)


class Tile(NamedTuple):
    """Each replicate's part of the `Tables`, and what it has met.

    chances: has no rows if all draws grow alike.
    natural: by (1, age). lasting, dying: by (phase, age); the shares that would survive it and not, if it acted alone.
    escaping, taken: by (phase, length); the same of fishing.
    """

    chances: Floats
    selectivity: Floats
    changed: Floats
    natural: Floats
    lasting: Floats
    dying: Floats
    escaping: Floats
    taken: Floats
    sums: Floats


@compiled
def new_tile(tables: Tables, ages: int) -> Tile:
    bins, phases, chances = len(tables.weight), len(tables.deaths), tables.growth.chances
    return Tile(
        aligned_rows(len(chances) if chances.shape[1] > 1 else 0),
        aligned_rows(bins),
        aligned_rows(len(tables.changed)),
        aligned_rows(ages).reshape(1, ages, TILE),
        aligned_rows(phases * ages),
        aligned_rows(phases * ages),
        aligned_rows(phases * bins),
        aligned_rows(phases * bins),
        aligned_rows(np.int64(SUMS)),
    )


@borrowing
def set_natural(tables: Tables, tile: Tile) -> None:
    natural, lasting, dying = tile.natural[0], tile.lasting, tile.dying
    for phase in range(len(tables.deaths)):
        share = tables.deaths[phase, 0]
        for age in range(len(natural) if share else 0):
            row = phase * len(natural) + age
            for i in range(TILE):
                lasting[row, i], dying[row, i] = decay(share * natural[age, i])


@borrowing
def set_fishing(tables: Tables, tile: Tile, phases: int) -> None:
    """For the first so many phases, at the F in the tile's sums."""
    selectivity, escaping, taken, rate = tile.selectivity, tile.escaping, tile.taken, tile.sums[RATE]
    for phase in range(phases):
        share = tables.deaths[phase, 1]
        for length in range(len(selectivity) if share else 0):
            row = phase * len(selectivity) + length
            for i in range(TILE):
                escaping[row, i], taken[row, i] = decay(share * rate[i] * selectivity[length, i])


@inlined
def _add(tile: Tile, row: int, lane: int, value: Floats) -> None:
    write(tile.sums, row * TILE + lane, read(tile.sums, row * TILE + lane) + value)


@inlined
def count_opening(tables: Tables, tile: Tile, animals: Floats, lane: int) -> None:
    numbers = biomass = vulnerable = filled(0.0)
    for length in range(len(animals)):
        present = read(animals, length * LANES)
        weight = present * tables.weight[length]
        numbers += present
        biomass += weight
        vulnerable += weight * read(tile.selectivity, length * TILE + lane)
    _add(tile, NUMBERS, lane, numbers)
    _add(tile, BIOMASS, lane, biomass)
    _add(tile, VULNERABLE, lane, vulnerable)


@inlined
def count_breeders(tables: Tables, tile: Tile, animals: Floats, lane: int, age: int, done: int) -> None:
    """If mating or spawning comes after `done` phases."""
    settled, changing, bins = tables.by_age[0, age], tables.by_age[1, age], len(animals)
    if not tables.by_age[2, age] or (done != tables.mating and done != tables.spawning):
        return
    males = females = spawning = filled(0.0)
    for length in range(bins):
        present, weight = read(animals, length * LANES), tables.weight[length]
        each = weight if tables.ratio else 1.0
        if changing:
            female = read(tile.changed, (AT_MATING * bins + length) * TILE + lane)
            males += present * each * (1.0 - female)
            females += present * each * female
            spawning += present * weight * read(tile.changed, (AT_SPAWNING * bins + length) * TILE + lane)
        else:
            males += present * (each * (1 - settled))
            females += present * (each * settled)
            spawning += present * (weight * settled)
    if done == tables.mating:
        _add(tile, MALES, lane, males)
        _add(tile, FEMALES, lane, females)
    if done == tables.spawning:
        _add(tile, SPAWNING, lane, spawning)


@inlined
def live(tables: Tables, tile: Tile, pair: Floats, held: int, lane: int, age: int, first: int, stop: int) -> int:
    """Takes the animals in `pair[held]` through some phases. Returns which of the pair then holds them."""
    for phase in range(first, stop):
        if tables.matrices[phase] >= 0:
            _grow(tables, tile, tables.growth.spans[tables.matrices[phase]], pair[held], pair[1 - held], lane)
            held = 1 - held
        if tables.deaths[phase, 0] or tables.deaths[phase, 1]:
            _die(tables, tile, pair[held], lane, age, phase)
        count_breeders(tables, tile, pair[held], lane, age, phase + 1)
    return held


@inlined
def _grow(tables: Tables, tile: Tile, spans: np.ndarray, before: Floats, after: Floats, lane: int) -> None:
    for to in range(len(after)):
        source, count, move, arrived = spans[to, 0], spans[to, 1], spans[to, 2], filled(0.0)
        if len(tile.chances):
            for k in range(count):
                arrived += read(before, (source + k) * LANES) * read(tile.chances, (move + k) * TILE + lane)
        else:
            for k in range(count):
                arrived += read(before, (source + k) * LANES) * tables.growth.chances[np.uint64(move + k), 0]
        write(after, to * LANES, arrived)


@inlined
def _die(tables: Tables, tile: Tile, animals: Floats, lane: int, age: int, phase: int) -> None:
    of_natural, of_fishing, bins = tables.deaths[phase, 0], tables.deaths[phase, 1], len(animals)
    at = (phase * tables.by_age.shape[1] + age) * TILE + lane
    lasting = read(tile.lasting, at) if of_natural else filled(1.0)
    if not of_fishing:
        for length in range(bins):
            write(animals, length * LANES, read(animals, length * LANES) * lasting)
        return
    hidden = tables.protected * tables.by_age[2, age]
    settled, changing = hidden * tables.by_age[0, age], hidden * tables.by_age[1, age]
    caught = catch = filled(0.0)
    for length in range(bins):
        cell, present = (phase * bins + length) * TILE + lane, read(animals, length * LANES)
        safe = present * settled
        if changing:
            safe = present * changing * read(tile.changed, (AT_FISHING * bins + length) * TILE + lane)
        exposed, share = present - safe, read(tile.taken, cell)
        if of_natural:
            # Baranov's equation, with 1 − exp(−Z) as a sum that keeps its precision.
            fishing = of_fishing * read(tile.sums, RATE * TILE + lane) * read(tile.selectivity, length * TILE + lane)
            total = fishing + of_natural * read(tile.natural, age * TILE + lane) + TINY
            share = fishing / total * (read(tile.dying, at) + lasting * share)
        write(animals, length * LANES, lasting * (safe + exposed * read(tile.escaping, cell)))
        caught += exposed * share
        catch += exposed * share * tables.weight[length]
    _add(tile, CAUGHT, lane, caught)
    _add(tile, CATCH, lane, catch)
