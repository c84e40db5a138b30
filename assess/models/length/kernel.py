"""Running a `Program`, forwards for what is seen of the stock and backwards for its gradient, in Numba.

Left to PyTensor, the same steps take minutes to compile, and several times as long to run.
"""

import math

import numba
import numpy as np

from assess.biology.arrays import Floats
from assess.jit import cached_njit
from assess.models.length.program import ADD, CATCH, DIE, GROW
from assess.projection.vector_math import decay

# Beyond this many SDs, a normal's tail is under 1e-15.
_REACH = 8.0

_jit = numba.njit(error_model="numpy", fastmath={"contract", "reassoc"})
_exact = numba.njit(error_model="numpy", fastmath={"contract"})
_VECTOR, _MATRIX, _CUBE = (numba.types.Array(numba.float64, ndim, "A", readonly=True) for ndim in (1, 2, 3))
_ARGUMENTS = (_MATRIX, _MATRIX, _VECTOR, _VECTOR, _VECTOR, _MATRIX, _MATRIX, *[_MATRIX] * 4, _VECTOR)
VARYING = 7


@_jit
def _add_pairs(tape: Floats, pairs: Floats, source: int, target: int) -> None:
    """Adds the row in one column of each pair to that in the other."""
    for pair in range(len(pairs)):
        row, into = int(pairs[pair, source]), int(pairs[pair, target])
        for at in range(tape.shape[1]):
            tape[into, at] += tape[row, at]


@_jit
def _add(source: Floats, target: Floats) -> None:
    source, target = source.reshape(-1), target.reshape(-1)
    for cell in range(len(source)):
        target[cell] += source[cell]


@_exact
def _transitions(means: Floats, spreads: Floats) -> Floats:
    """`biology.lengths.transition` by (matrix, from, to); and after those, each one's normal CDF and density."""
    count, bins = means.shape
    found, short = np.zeros((3 * count, bins, bins)), np.empty(bins)
    for matrix in range(count):
        for source in range(bins):
            for to in range(bins):
                z = (to - means[matrix, source]) / spreads[matrix]
                below, density = 1.0 if z > 0 else 0.0, 0.0
                if abs(z) < _REACH:
                    below, density = math.erfc(-z / math.sqrt(2)) / 2, math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
                found[count + matrix, source, to], found[2 * count + matrix, source, to] = below, density
                short[to] = spreads[matrix] * (z * below + density)
            before = 0.0
            for to in range(bins):
                upto = short[to + 1] - short[to] if to < bins - 1 else 1.0
                found[matrix, source, to], before = upto - before, upto
    return found


@_exact
def _escapes(shares: Floats, fishing: Floats, selectivity: Floats) -> Floats:
    """By (share, year, length), the survival of each share of a year's fishing; and after those, that F itself."""
    found = np.empty((2 * len(shares), len(fishing), len(selectivity)))
    for share in range(len(shares)):
        for year in range(len(fishing)):
            for length in range(len(selectivity)):
                found[len(shares) + share, year, length] = shares[share] * fishing[year] * selectivity[length]
    rates, escapes = found[len(shares) :].reshape(-1), found[: len(shares)].reshape(-1)
    for cell in range(len(rates)):
        escapes[cell] = decay(rates[cell])[0]
    return found


@cached_njit(_ARGUMENTS, error_model="numpy", fastmath={"contract"})
def forward(
    entrants: Floats,
    means: Floats,
    spreads: Floats,
    fishing: Floats,
    natural: Floats,
    selectivity: Floats,
    changed: Floats,
    steps: Floats,
    rows: Floats,
    pairs: Floats,
    terms: Floats,
    shares: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    """What is seen, by (probe, length); and then what `backward` needs. The last five arguments are a `Program`.

    entrants: the tape's first rows.
    means, spreads: of each growth matrix, as `biology.lengths.moves` gives them.
    selectivity: by (curve, length); the first is the fishery's.
    changed: by (moment, length).
    """
    bins, curves, ogives = entrants.shape[1], selectivity.copy(), changed.copy()
    matrices, escapes = _transitions(means.copy(), spreads.copy()), _escapes(shares.copy(), fishing.copy(), curves[0])
    tape = np.zeros((len(rows), bins))
    for row in range(len(entrants)):
        for length in range(bins):
            tape[row, length] = entrants[row, length]
    # Rows are indexed, not sliced: a slice of so few cells costs more to make than to use.
    for step in steps:
        kind, source, target, count, which = int(step[0]), int(step[1]), int(step[2]), int(step[3]), int(step[4])
        if kind == GROW:
            np.dot(tape[source : source + count], matrices[which], tape[target : target + count])
        elif kind == ADD:
            _add_pairs(tape, pairs[source : source + count], 0, 1)
        for row in range(source, source + count if kind in (DIE, CATCH) else 0):
            year, into = int(rows[row, 0]), row - source + target
            dying = step[5] * rows[row, 1] * natural[year]
            lasting = math.exp(-dying)
            for at in range(bins if kind == DIE else 0):
                tape[into, at] = tape[row, at] * lasting * escapes[which, year, at]
            for at in range(bins if kind == CATCH else 0):
                rate = escapes[len(shares) + which, year, at]
                of_fishing = rate / (rate + dying) if dying else 1.0
                tape[into, at] += tape[row, at] * of_fishing * (1 - lasting * escapes[which, year, at])
    seen = np.zeros((int(terms[-1, 0]) + 1, bins))
    for term in range(len(terms)):
        probe, row, curve, moment = int(terms[term, 0]), int(terms[term, 1]), int(terms[term, 2]), int(terms[term, 3])
        fixed, by_length = terms[term, 4], terms[term, 5]
        for at in range(bins):
            seen[probe, at] += tape[row, at] * curves[curve, at] * (fixed + by_length * ogives[moment, at])
    return seen, tape, matrices, escapes


@_jit
def _through_transitions(matrices: Floats, d_matrices: Floats) -> tuple[Floats, Floats]:
    count, bins, _ = d_matrices.shape
    d_means, d_spreads = np.zeros((count, bins)), np.zeros(count)
    for matrix in range(count):
        for source in range(bins):
            own, before = d_matrices[matrix, source], 0.0
            for to in range(bins):
                d_upto = own[to] - own[to + 1] if to < bins - 1 else 0.0
                d_means[matrix, source] -= (before - d_upto) * matrices[count + matrix, source, to]
                d_spreads[matrix] += (before - d_upto) * matrices[2 * count + matrix, source, to]
                before = d_upto
    return d_means, d_spreads


@cached_njit((*_ARGUMENTS, _MATRIX, _CUBE, _CUBE, _MATRIX), error_model="numpy", fastmath={"contract", "reassoc"})
def backward(
    entrants: Floats,
    means: Floats,
    spreads: Floats,
    fishing: Floats,
    natural: Floats,
    selectivity: Floats,
    changed: Floats,
    steps: Floats,
    rows: Floats,
    pairs: Floats,
    terms: Floats,
    shares: Floats,
    tape: Floats,
    matrices: Floats,
    escapes: Floats,
    d_seen: Floats,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats]:
    """From a gradient in what is seen to that in each of the first `VARYING` arguments."""
    tape, matrices = np.ascontiguousarray(tape), np.ascontiguousarray(matrices)
    escapes, d_seen = np.ascontiguousarray(escapes), np.ascontiguousarray(d_seen)
    bins, curves, ogives = entrants.shape[1], selectivity.copy(), changed.copy()
    d_tape, d_curves, d_ogives = np.zeros(tape.shape), np.zeros(curves.shape), np.zeros(ogives.shape)
    d_matrices, d_natural = np.zeros((len(spreads), bins, bins)), np.zeros(len(natural))
    d_rate, moved, by_matrix = np.zeros((len(fishing), bins)), np.empty((len(tape), bins)), np.empty((bins, bins))
    for term in range(len(terms)):
        probe, row, curve, moment = int(terms[term, 0]), int(terms[term, 1]), int(terms[term, 2]), int(terms[term, 3])
        fixed, by_length = terms[term, 4], terms[term, 5]
        for at in range(bins):
            slope = d_seen[probe, at] * (fixed + by_length * ogives[moment, at])
            d_tape[row, at] += slope * curves[curve, at]
            d_curves[curve, at] += slope * tape[row, at]
        for at in range(bins if by_length else 0):
            d_ogives[moment, at] += d_seen[probe, at] * tape[row, at] * curves[curve, at] * by_length
    for step in steps[::-1]:
        kind, source, target, count, which = int(step[0]), int(step[1]), int(step[2]), int(step[3]), int(step[4])
        if kind == GROW:
            np.dot(d_tape[target : target + count], matrices[which].T, moved[:count])
            np.dot(tape[source : source + count].T, d_tape[target : target + count], by_matrix)
            _add(moved[:count], d_tape[source : source + count])
            _add(by_matrix, d_matrices[which])
        elif kind == ADD:
            _add_pairs(d_tape, pairs[source : source + count], 1, 0)
        for row in range(source, source + count if kind in (DIE, CATCH) else 0):
            year, into, per_unit = int(rows[row, 0]), row - source + target, step[5] * rows[row, 1]
            dying, share, in_natural = per_unit * natural[year], shares[which], 0.0
            lasting = math.exp(-dying)
            for at in range(bins if kind == DIE else 0):
                passed = d_tape[into, at] * lasting * escapes[which, year, at]
                d_tape[row, at] += passed
                d_rate[year, at] -= share * passed * tape[row, at]
                in_natural -= passed * tape[row, at]
            # Baranov's equation; or a pulse, which has no natural deaths.
            for at in range(bins if kind == CATCH else 0):
                rate, alive = escapes[len(shares) + which, year, at], lasting * escapes[which, year, at]
                inverse = 1 / (rate + dying) if dying else 0.0
                of_fishing, weight = rate * inverse if dying else 1.0, d_tape[into, at] * tape[row, at]
                slope = weight * of_fishing * (alive - (1 - alive) * inverse)
                d_tape[row, at] += d_tape[into, at] * of_fishing * (1 - alive)
                d_rate[year, at] += share * (slope + weight * (1 - alive) * inverse)
                in_natural += slope
            d_natural[year] += per_unit * in_natural
    d_fishing = np.zeros(len(fishing))
    for year in range(len(fishing)):
        for length in range(bins):
            d_fishing[year] += d_rate[year, length] * curves[0, length]
            d_curves[0, length] += d_rate[year, length] * fishing[year]
    d_means, d_spreads = _through_transitions(matrices, d_matrices)
    return d_tape[: len(entrants)].copy(), d_means, d_spreads, d_fishing, d_natural, d_curves, d_ogives
