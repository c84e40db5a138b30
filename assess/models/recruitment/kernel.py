"""The likelihood of recruits about a curve, and its gradient.

Autocorrelation, drift and error in the recruits are integrated out by a Kalman filter, and the gradient comes from its
smoother (Durbin and Koopman 2012, sections 4.5 and 7.3). Rows are every year from a stock's last back to its first:
a stationary autoregression is the same either way, and drift then starts from today's productivity.

Spawners and recruits are logs, less their means. A parameter is given as its score: its prior quantile on a standard
normal scale. `tables` turns scores into values, so that no prior or curve needs code of its own.
"""

import math

import numba
import numpy as np

from assess.biology.arrays import Floats
from assess.jit import cached_njit

CONSTANT, CUSHING, RICKER, BEVERTON_HOLT, SHEPHERD, DERISO, HOCKEY_STICK, DEPENSATORY = range(8)
# A stock's parameters. Effects of covariates and regimes come last.
LEVEL, STRENGTH, SHAPE, SD, AUTOCORRELATION, PARTIAL, DRIFT, EFFECTS = range(8)
SCORES = np.linspace(-7.5, 7.5, 1501)
# The variance of a row that has no pair.
GAP = -1.0

_REACH, _SPACING = SCORES[-2], SCORES[1] - SCORES[0]
# A bend this sharp is a corner.
_CORNER = 1e9
# A row of the tape: the predicted state and its covariance, the innovation over its variance, and the precision.
SCALED, PRECISION, TAPE = 9, 10, 11

_jit = cached_njit(error_model="numpy", nogil=True)
_VECTOR, _MATRIX = (numba.types.Array(numba.float64, axes, "A", readonly=True) for axes in (1, 2))


@_jit
def _look_up(scores: Floats, tables: Floats, values: Floats, slopes: Floats) -> None:
    """By a quadratic spline, whose slope has no steps."""
    for slot in range(len(scores)):
        inside = abs(scores[slot]) < _REACH
        position = ((scores[slot] if inside else math.copysign(_REACH, scores[slot])) - SCORES[0]) / _SPACING
        knot = int(position + 0.5)
        below, at, above, past = tables[slot, knot - 1], tables[slot, knot], tables[slot, knot + 1], position - knot
        rise, bend = (above - below) / 2, above - 2 * at + below
        values[slot] = at + past * rise + (past**2 + 0.25) * bend / 2
        slopes[slot] = inside * (rise + past * bend) / _SPACING


@_jit
def _shape(form: int, strength: float, shape: float) -> tuple[float, float, float, float, float]:
    """The power, bend, sharpness, knee and decay of a `GeneralCurve`."""
    if form == CONSTANT:
        return 0.0, 0.0, 1.0, 0.0, 0.0
    if form == CUSHING:
        return strength, 0.0, 1.0, 0.0, 0.0
    if form == RICKER:
        return 1.0, 0.0, 1.0, 0.0, strength
    if form == HOCKEY_STICK:
        return 1.0, 1 / _CORNER, _CORNER, math.log(strength), 0.0
    crowding = -shape * strength if form == DERISO else strength
    knee = -crowding - math.log(-math.expm1(-crowding))
    if form == DERISO:
        return 1.0, -1 / shape, 1.0, knee, 0.0
    if form == SHEPHERD:
        return 1.0, 1.0, shape, knee / shape, 0.0
    if form == DEPENSATORY:
        return shape, 1.0, shape, knee / shape, 0.0
    return 1.0, 1.0, 1.0, knee, 0.0


@_jit
def _soft(x: float) -> tuple[float, float]:
    """log(1 + e^x), and its slope."""
    small = math.exp(-abs(x))
    return max(x, 0.0) + math.log1p(small), (1.0 if x > 0 else small) / (1 + small)


@_jit
def _scale(form: int, values: Floats) -> float:
    """That which puts median recruitment at its level, at typical spawners."""
    _, bend, sharpness, knee, decay = _shape(form, values[STRENGTH], values[SHAPE])
    return math.log(values[LEVEL]) + bend * _soft(-sharpness * knee)[0] + decay


@_jit
def _residuals(
    form: int, values: Floats, spawners: Floats, recruits: Floats, design: Floats, residuals: Floats
) -> None:
    power, bend, sharpness, knee, decay = _shape(form, values[STRENGTH], values[SHAPE])
    centre = _scale(form, values)
    for row in range(len(recruits)):
        mean = centre + power * spawners[row]
        if bend:
            mean -= bend * _soft(sharpness * (spawners[row] - knee))[0]
        if decay:
            mean -= decay * math.exp(spawners[row])
        for effect in range(EFFECTS, len(values)):
            mean += values[effect] * design[row, effect - EFFECTS]
        residuals[row] = recruits[row] - mean


@_jit
def kalman_filter(values: Floats, residuals: Floats, variance: Floats, tape: Floats) -> float:
    """The state is this year's anomaly, the row before's, and the drift."""
    spread, rho, second = values[SD] ** 2, values[AUTOCORRELATION], values[PARTIAL]
    first, shock, step = rho * (1 - second), spread * (1 - rho**2) * (1 - second**2), values[DRIFT] ** 2
    a0 = a1 = a2 = p02 = p12 = p22 = total = 0.0
    p00, p01, p11, product = spread, rho * spread, spread, 1.0
    for row in range(len(residuals)):
        m0, m1, m2 = p00 + p02, p01 + p12, p02 + p22
        precision = 0.0 if variance[row] == GAP else 1 / (m0 + m2 + variance[row])
        innovation = residuals[row] - a0 - a2
        scaled = innovation * precision
        for place, value in enumerate((a0, a1, a2, p00, p01, p02, p11, p12, p22, scaled, precision)):
            tape[row, place] = value
        if variance[row] != GAP:
            total -= scaled * innovation
            product *= precision / (2 * math.pi)
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
        a0, a1, a2 = a0 + m0 * scaled, a1 + m1 * scaled, a2 + m2 * scaled
        p00, p01, p02 = p00 - m0 * m0 * precision, p01 - m0 * m1 * precision, p02 - m0 * m2 * precision
        p11, p12, p22 = p11 - m1 * m1 * precision, p12 - m1 * m2 * precision, p22 - m2 * m2 * precision
        a0, a1 = first * a0 + second * a1, a0
        p00, p01, p11 = first**2 * p00 + 2 * first * second * p01 + second**2 * p11, first * p00 + second * p01, p00
        p00, p02, p12, p22 = p00 + shock, first * p02 + second * p12, p02, p22 + step
    return (total + math.log(product)) / 2


@_jit
def _smooth(values: Floats, tape: Floats, found: Floats, slopes: Floats) -> None:
    """Fills `found` by row, as `smoothed` gives it, and the slopes of the error's parameters."""
    sd, rho, second = values[SD], values[AUTOCORRELATION], values[PARTIAL]
    first = rho * (1 - second)
    # Durbin and Koopman's r and N, and the slopes in the system's matrices.
    r0 = r1 = r2 = n00 = n01 = n02 = n11 = n12 = n22 = d_shock = d_step = d_first = d_second = 0.0
    for row in range(len(tape) - 1, -1, -1):
        a0, a1, a2, p00, p01, p02 = tape[row, 0], tape[row, 1], tape[row, 2], tape[row, 3], tape[row, 4], tape[row, 5]
        p11, p12, p22, precision = tape[row, 6], tape[row, 7], tape[row, 8], tape[row, PRECISION]
        d_shock, d_step = d_shock + (r0 * r0 - n00) / 2, d_step + (r2 * r2 - n22) / 2
        # Back through the transition: s = T'r, G = NT and W = T'NT.
        s0, s1, s2 = first * r0 + r1, second * r0, r2
        g00, g01, g02 = first * n00 + n01, second * n00, n02
        w00, w01, w02 = first * g00 + first * n01 + n11, second * g00, first * n02 + n12
        w11, w12, w22 = second * g01, second * n02, n22
        # Back through the observation, whose gain is k; h = Wk.
        m0, m1, m2 = p00 + p02, p01 + p12, p02 + p22
        k0, k1, k2 = m0 * precision, m1 * precision, m2 * precision
        h0, h1, h2 = w00 * k0 + w01 * k1 + w02 * k2, w01 * k0 + w11 * k1 + w12 * k2, w02 * k0 + w12 * k1 + w22 * k2
        pull = tape[row, SCALED] - (k0 * s0 + k1 * s1 + k2 * s2)
        weight = precision + k0 * h0 + k1 * h1 + k2 * h2
        later, along = r0, g00 * k0 + g01 * k1 + g02 * k2
        r0, r1, r2 = s0 + pull, s1, s2 + pull
        n00, n01, n02 = w00 - 2 * h0 + weight, w01 - h1, w02 - h0 - h2 + weight
        n11, n12, n22 = w11, w12 - h1, w22 - 2 * h2 + weight
        d_first += later * (a0 + p00 * r0 + p01 * r1 + p02 * r2) - (g00 * p00 + g01 * p01 + g02 * p02 - along * m0)
        d_second += later * (a1 + p01 * r0 + p11 * r1 + p12 * r2) - (g00 * p01 + g01 * p11 + g02 * p12 - along * m1)
        learnt = n00 * p02**2 + n11 * p12**2 + n22 * p22**2 + 2 * (n01 * p02 * p12 + n02 * p02 * p22 + n12 * p12 * p22)
        found[row, 0], found[row, 1] = pull, weight
        found[row, 2], found[row, 3] = a2 + p02 * r0 + p12 * r1 + p22 * r2, max(p22 - learnt, 0.0)
    d_diagonal, d_across = (r0 * r0 - n00 + r1 * r1 - n11) / 2, r0 * r1 - n01
    slopes[SD] = 2 * sd * (d_diagonal + rho * d_across + d_shock * (1 - rho**2) * (1 - second**2))
    slopes[AUTOCORRELATION] = sd**2 * (d_across - 2 * rho * (1 - second**2) * d_shock) + (1 - second) * d_first
    slopes[PARTIAL] = d_second - rho * d_first - 2 * sd**2 * second * (1 - rho**2) * d_shock
    slopes[DRIFT] = 2 * values[DRIFT] * d_step


@_jit
def _curve_slopes(
    form: int,
    values: Floats,
    spawners: Floats,
    design: Floats,
    pulls: Floats,
    on_scale: float,
    slopes: Floats,
    d_spawners: Floats,
) -> None:
    """pulls: the slope in each row's expected log recruits. on_scale: the slope in the curve's scale."""
    power, bend, sharpness, knee, decay = _shape(form, values[STRENGTH], values[SHAPE])
    height, tilt = _soft(-sharpness * knee)
    d_power, d_bend, d_decay = 0.0, on_scale * height, on_scale
    d_sharpness, d_knee = -on_scale * bend * tilt * knee, -on_scale * bend * tilt * sharpness
    for row in range(len(pulls)):
        pull, past = pulls[row], spawners[row] - knee
        height, tilt = _soft(sharpness * past) if bend else (0.0, 0.0)
        size = math.exp(spawners[row]) if form == RICKER else 0.0
        d_power, d_bend, d_decay = d_power + pull * spawners[row], d_bend - pull * height, d_decay - pull * size
        d_sharpness, d_knee = d_sharpness - pull * bend * tilt * past, d_knee + pull * bend * tilt * sharpness
        d_spawners[row] = pull * (power - bend * tilt * sharpness - decay * size)
    slopes[LEVEL] = on_scale / values[LEVEL]
    for effect in range(EFFECTS, len(values)):
        slopes[effect] = (pulls * design[:, effect - EFFECTS]).sum()
    by_coefficient = d_power, d_bend, d_sharpness, d_knee, d_decay
    for slot in (STRENGTH, SHAPE):
        # The shapes are smooth, so a difference is exact to 1e-10, and a new curve needs no derivatives.
        step = 1e-5 * abs(values[slot]) + 1e-100
        x, y = step * (slot == STRENGTH), step * (slot == SHAPE)
        up = _shape(form, values[STRENGTH] + x, values[SHAPE] + y)
        down = _shape(form, values[STRENGTH] - x, values[SHAPE] - y)
        slopes[slot] = 0.0
        for place in range(5):
            slopes[slot] += by_coefficient[place] * (up[place] - down[place]) / (2 * step)


@cached_njit((_MATRIX, _VECTOR, _VECTOR, _VECTOR, _VECTOR, *[_MATRIX] * 3, _VECTOR), error_model="numpy")
def log_likelihood(
    scores: Floats,
    spawners: Floats,
    compensation: Floats,
    recruits: Floats,
    variance: Floats,
    design: Floats,
    stocks: Floats,
    tables: Floats,
    settings: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    """The sum over stocks, and its gradient in the first three arguments.

    compensation: the mean and SD of a prior on its log.
    stocks: for each, its first row, the row after its last, and its log spawners per recruit.
    settings: the form; 1 if compensation is of mean recruitment; 1 if the prior on compensation holds.
    """
    form, bias, rows, slots = int(settings[0]), settings[1], len(recruits), scores.shape[1]
    d_scores, d_spawners, d_compensation, total = np.zeros(scores.shape), np.zeros(rows), np.zeros(2), 0.0
    values, by_score, slopes = np.empty(slots), np.empty(slots), np.empty(slots)
    residuals, tape, found = np.empty(rows), np.empty((rows, TAPE)), np.empty((rows, 4))
    for stock in range(len(scores)):
        own = slice(int(stocks[stock, 0]), int(stocks[stock, 1]))
        _look_up(scores[stock], tables, values, by_score)
        _residuals(form, values, spawners[own], recruits[own], design[own], residuals[own])
        total += kalman_filter(values, residuals[own], variance[own], tape[own])
        _smooth(values, tape[own], found[own], slopes)
        pulls = found[own, 0]
        on_scale = pulls.sum()
        if settings[2]:
            slope = _scale(form, values) + bias * values[SD] ** 2 / 2
            z = (slope + stocks[stock, 2] - compensation[0]) / compensation[1]
            total -= z * z / 2 + math.log(compensation[1])
            on_scale -= z / compensation[1]
            slopes[SD] -= bias * values[SD] * z / compensation[1]
            d_compensation[0] += z / compensation[1]
            d_compensation[1] += (z * z - 1) / compensation[1]
        _curve_slopes(form, values, spawners[own], design[own], pulls, on_scale, slopes, d_spawners[own])
        for slot in range(slots):
            d_scores[stock, slot] = slopes[slot] * by_score[slot]
    return np.array(total), d_scores, d_spawners, d_compensation


@cached_njit((_MATRIX, _MATRIX, _VECTOR, *[_MATRIX] * 3, _VECTOR), error_model="numpy")
def residuals_at(
    scores: Floats, trials: Floats, recruits: Floats, design: Floats, stocks: Floats, tables: Floats, settings: Floats
) -> tuple[Floats, Floats]:
    """By (trial, row), for each row of `trials` as the spawners; and the stocks' values."""
    residuals, values, by_score = np.zeros(trials.shape), np.empty(scores.shape), np.empty(scores.shape[1])
    for stock in range(len(scores)):
        own = slice(int(stocks[stock, 0]), int(stocks[stock, 1]))
        _look_up(scores[stock], tables, values[stock], by_score)
        for at in range(len(trials)):
            _residuals(int(settings[0]), values[stock], trials[at, own], recruits[own], design[own], residuals[at, own])
    return residuals, values


@cached_njit((_MATRIX, _MATRIX, _VECTOR, *[_MATRIX] * 3, _VECTOR, _MATRIX, _MATRIX), error_model="numpy")
def residuals_gradient(
    scores: Floats,
    trials: Floats,
    recruits: Floats,
    design: Floats,
    stocks: Floats,
    tables: Floats,
    settings: Floats,
    _: Floats,
    d_residuals: Floats,
) -> tuple[Floats, Floats]:
    d_scores, d_trials, slots = np.zeros(scores.shape), np.zeros(trials.shape), scores.shape[1]
    values, by_score, slopes = np.empty(slots), np.empty(slots), np.zeros(slots)
    for stock in range(len(scores)):
        own = slice(int(stocks[stock, 0]), int(stocks[stock, 1]))
        _look_up(scores[stock], tables, values, by_score)
        for at in range(len(trials)):
            form, pulls = int(settings[0]), -d_residuals[at, own]
            _curve_slopes(form, values, trials[at, own], design[own], pulls, pulls.sum(), slopes, d_trials[at, own])
            d_scores[stock] += slopes * by_score
    return d_scores, d_trials


@_jit
def values_of(scores: Floats, tables: Floats) -> Floats:
    """By (draw, parameter), as are `scores`."""
    values, slopes = np.empty(scores.shape), np.empty(scores.shape[1])
    for draw in range(len(scores)):
        _look_up(scores[draw], tables, values[draw], slopes)
    return values


@_jit
def coefficients(form: int, values: Floats) -> Floats:
    """The fields of the `GeneralCurve` of median recruitment, by draw."""
    found = np.empty((6, len(values)))
    for draw in range(len(values)):
        found[0, draw] = _scale(form, values[draw])
        for place, value in enumerate(_shape(form, values[draw, STRENGTH], values[draw, SHAPE])):
            found[1 + place, draw] = value
    return found


@_jit
def smoothed(
    form: int,
    values: Floats,
    sets: np.ndarray,
    spawners: Floats,
    recruits: Floats,
    variance: Floats,
    design: Floats,
    by_row: bool,
) -> tuple[Floats, Floats]:
    """One stock's log likelihood in each draw, whose row of `spawners` and `recruits` is in `sets`.

    Then, if `by_row`, five things by (draw, row): the slope of that in the expected log recruits; the precision of the
    row given all the others; the drift's mean and variance; and the residual.
    """
    rows = len(variance)
    totals, found = np.empty(len(values)), np.empty((len(values) if by_row else 0, rows, 5))
    residuals, tape, slopes = np.empty(rows), np.empty((rows, TAPE)), np.empty(values.shape[1])
    for draw in range(len(values)):
        _residuals(form, values[draw], spawners[sets[draw]], recruits[sets[draw]], design, residuals)
        totals[draw] = kalman_filter(values[draw], residuals, variance, tape)
        if by_row:
            _smooth(values[draw], tape, found[draw], slopes)
            for row in range(rows):
                found[draw, row, 4] = residuals[row]
    return totals, found
