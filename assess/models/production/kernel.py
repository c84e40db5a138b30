"""The log density of the biomass series and the indices, and its gradient, in Numba.

The sampler does not move the biomass itself. Given the parameters, a few passes of an extended Kalman smoother give a
normal approximation to the posterior of log depletion: the guide. What is sampled is the departure from the guide, in
its own standard deviations, which is near a standard normal whatever the parameters are. That removes the funnels of
both kinds of error, and the ridge between biomass and catchability. The density is the exact model's, with the
Jacobian of this change of variables, so a poor guide costs time and not accuracy.
"""

import math

import numpy as np

from assess.biology.arrays import Floats
from assess.models.production.chain import BESIDE, DIAGONAL, LINEAR, ROOT, ROWS, VALUE, pull_back, solve
from assess.models.production.step import coefficients, jit, step
from assess.models.synthesis.kernel import log_normal_or_censored

# The first of the `values`; the others are found by the positions in `years` and `seen`, where −1 is none.
CAPACITY, RATE, SHAPE, INITIAL, PROCESS_SD = range(5)
# The `settings`.
FORM, BY_F_MSY, BIAS_CORRECTION = range(3)
# The columns of `years`.
CATCH, MISSING_CATCH = range(2)
# The columns of `seen`, which has a row for each value of an index. It is `LATER` of the way from `STATE` to the next.
LOG_VALUE, CENSORED, KNOWN_VARIANCE, STATE, LATER, TIME, CATCHABILITY, ERROR_SD, EXPONENT, TREND = range(10)

# The first pass takes log biomass for a random walk of this precision; each other is linear about the one before.
_PASSES, _WALK = 3, 25.0
# A secant of this reach stands in for the tangent, so that the gradient needs no second derivatives.
_REACH = 0.25
# In the guide, a censored value is one at its limit, with this share of the weight.
_CENSORED_WEIGHT = 0.3
# The columns of an observation's terms: log value = `_LEVEL` + `_POWER` × log depletion, with an error of `_SD`.
_LEVEL, _POWER, _SD = range(3)
# Where the slopes in r, the shape, the process precision, the mean process error and the first state's mean gather.
_RATE, _SHAPE, _PRECISION, _DRIFT, _FIRST = range(5)


@jit
def _at(values: Floats, position: float) -> float:
    return values[int(position)] if position >= 0 else 0.0


@jit
def _inputs(values: Floats, settings: Floats, years: Floats, seen: Floats) -> tuple[Floats, Floats, Floats]:
    """The dynamics' five numbers, each catch over the capacity, and each observation's terms."""
    shape, scale = coefficients(int(settings[FORM]), values[SHAPE], settings[BY_F_MSY] != 0)
    variance = values[PROCESS_SD] ** 2
    drift = -0.5 * variance * settings[BIAS_CORRECTION]
    dynamics = np.array([values[RATE] * scale, shape, 1 / variance, drift, math.log(values[INITIAL]) + drift])
    catches, terms = np.empty(len(years)), np.empty((len(seen), 3))
    for t in range(len(years)):
        catches[t] = (years[t, CATCH] + _at(values, years[t, MISSING_CATCH])) / values[CAPACITY]
    for j in range(len(seen)):
        level = math.log(_at(values, seen[j, CATCHABILITY]) * values[CAPACITY])
        terms[j, _LEVEL] = level + _at(values, seen[j, TREND]) * seen[j, TIME]
        terms[j, _POWER] = 1 + _at(values, seen[j, EXPONENT])
        terms[j, _SD] = math.sqrt(_at(values, seen[j, ERROR_SD]) ** 2 + seen[j, KNOWN_VARIANCE])
    return dynamics, catches, terms


@jit
def _guide(
    white: Floats, form: int, dynamics: Floats, catches: Floats, terms: Floats, seen: Floats
) -> tuple[Floats, Floats]:
    """Each pass's series, of which the last has the log depletion; and the steps behind each pass's straight lines."""
    passes, steps = np.zeros((_PASSES, ROWS, len(white))), np.empty((_PASSES, len(catches), 2, 5))
    for j in range(len(seen)):
        t, later = int(seen[j, STATE]), seen[j, LATER] * terms[j, _POWER]
        now, value = terms[j, _POWER] - later, seen[j, LOG_VALUE] - terms[j, _LEVEL]
        weight = (_CENSORED_WEIGHT if seen[j, CENSORED] else 1.0) / terms[j, _SD] ** 2
        for series in passes:
            series[DIAGONAL, t] += weight * now * now
            series[DIAGONAL, t + 1] += weight * later * later
            series[BESIDE, t] += weight * now * later
            series[LINEAR, t] += weight * now * value
            series[LINEAR, t + 1] += weight * later * value
    still = np.zeros(len(white))
    for turn in range(_PASSES):
        series, precision = passes[turn], dynamics[_PRECISION] if turn else _WALK
        series[DIAGONAL, 0] += precision
        series[LINEAR, 0] += precision * dynamics[_FIRST]
        for t in range(len(catches)):
            slope, intercept = 1.0, 0.0
            if turn:
                about = passes[turn - 1, VALUE, t]
                for side in range(2):
                    at = about + _REACH * (2 * side - 1)
                    found = step(form, at, catches[t], dynamics[_RATE], dynamics[_SHAPE], True)
                    for k in range(5):
                        steps[turn, t, side, k] = found[k]
                slope, intercept = _line(steps[turn, t, 0, 0], steps[turn, t, 1, 0], about, dynamics[_DRIFT])
            series[DIAGONAL, t] += precision * slope * slope
            series[DIAGONAL, t + 1] += precision
            series[BESIDE, t] -= precision * slope
            series[LINEAR, t] -= precision * slope * intercept
            series[LINEAR, t + 1] += precision * intercept
        solve(series, white if turn == _PASSES - 1 else still)
    return passes, steps


@jit
def _line(under: float, over: float, about: float, drift: float) -> tuple[float, float]:
    slope = (over - under) / (2 * _REACH)
    return slope, (over + under) / 2 - slope * about + drift


@jit
def _exact(
    x: Floats,
    form: int,
    inputs: tuple[Floats, Floats, Floats],
    seen: Floats,
    in_x: Floats,
    in_inputs: tuple[Floats, Floats, Floats],
) -> float:
    """The model's own log density at a log depletion of `x`, less a constant. Its slopes are added to the others."""
    (dynamics, catches, terms), (in_dynamics, in_catches, in_terms) = inputs, in_inputs
    precision, error = dynamics[_PRECISION], x[0] - dynamics[_FIRST]
    total, squares = 0.5 * len(x) * math.log(precision), error * error
    in_x[0] -= precision * error
    in_dynamics[_FIRST] += precision * error
    for t in range(len(catches)):
        found = step(form, x[t], catches[t], dynamics[_RATE], dynamics[_SHAPE], False)
        error = x[t + 1] - found[0] - dynamics[_DRIFT]
        total, squares, pull = total + found[5], squares + error * error, precision * error
        in_x[t + 1] -= pull
        in_dynamics[_DRIFT] += pull
        in_x[t] += pull * found[1] + found[6]
        in_catches[t] += pull * found[2] + found[7]
        in_dynamics[_RATE] += pull * found[3] + found[8]
        in_dynamics[_SHAPE] += pull * found[4] + found[9]
    in_dynamics[_PRECISION] += 0.5 * (len(x) / precision - squares)
    for j in range(len(seen)):
        t, later = int(seen[j, STATE]), seen[j, LATER]
        then = (1 - later) * x[t] + later * x[t + 1]
        residual = seen[j, LOG_VALUE] - terms[j, _LEVEL] - terms[j, _POWER] * then
        density, pull, in_terms[j, _SD] = log_normal_or_censored(residual, terms[j, _SD], seen[j, CENSORED] != 0)
        total, in_terms[j, _LEVEL], in_terms[j, _POWER] = total + density, pull, pull * then
        in_x[t] += pull * terms[j, _POWER] * (1 - later)
        in_x[t + 1] += pull * terms[j, _POWER] * later
    return total - 0.5 * precision * squares


@jit
def _through_passes(
    passes: Floats, steps: Floats, slopes: Floats, dynamics: Floats, in_dynamics: Floats, in_catches: Floats
) -> Floats:
    """Takes `slopes` back from the last pass to the first, and gives those in the white values."""
    in_white, spare = np.empty(passes.shape[2]), np.empty(passes.shape[2])
    for turn in range(_PASSES - 1, -1, -1):
        own, precision = slopes[turn], dynamics[_PRECISION] if turn else _WALK
        pull_back(passes[turn], own, in_white if turn == _PASSES - 1 else spare)
        in_dynamics[_FIRST] += precision * own[LINEAR, 0]
        if not turn:
            break
        in_dynamics[_PRECISION] += own[DIAGONAL, 0] + dynamics[_FIRST] * own[LINEAR, 0]
        for t in range(len(in_catches)):
            about = passes[turn - 1, VALUE, t]
            slope, intercept = _line(steps[turn, t, 0, 0], steps[turn, t, 1, 0], about, dynamics[_DRIFT])
            linear = own[LINEAR, t + 1] - slope * own[LINEAR, t]
            in_dynamics[_PRECISION] += (
                slope * (slope * own[DIAGONAL, t] - own[BESIDE, t]) + own[DIAGONAL, t + 1] + intercept * linear
            )
            in_intercept = precision * linear
            in_slope = precision * (2 * slope * own[DIAGONAL, t] - own[BESIDE, t] - intercept * own[LINEAR, t])
            in_dynamics[_DRIFT] += in_intercept
            slopes[turn - 1, VALUE, t] -= in_intercept * slope
            for side in range(2):
                pull = in_intercept / 2 + (2 * side - 1) * (in_slope - in_intercept * about) / (2 * _REACH)
                slopes[turn - 1, VALUE, t] += pull * steps[turn, t, side, 1]
                in_catches[t] += pull * steps[turn, t, side, 2]
                in_dynamics[_RATE] += pull * steps[turn, t, side, 3]
                in_dynamics[_SHAPE] += pull * steps[turn, t, side, 4]
    return in_white


@jit
def _through_observations(slopes: Floats, terms: Floats, seen: Floats, in_terms: Floats) -> None:
    """Adds what each observation's terms do to the guide."""
    for j in range(len(seen)):
        t, later, power = int(seen[j, STATE]), seen[j, LATER], terms[j, _POWER]
        square = linear = 0.0
        for own in slopes:
            square += (1 - later) * ((1 - later) * own[DIAGONAL, t] + later * own[BESIDE, t])
            square += later * later * own[DIAGONAL, t + 1]
            linear += (1 - later) * own[LINEAR, t] + later * own[LINEAR, t + 1]
        value = seen[j, LOG_VALUE] - terms[j, _LEVEL]
        weight = (_CENSORED_WEIGHT if seen[j, CENSORED] else 1.0) / terms[j, _SD] ** 2
        in_terms[j, _LEVEL] -= weight * power * linear
        in_terms[j, _POWER] += weight * (2 * power * square + value * linear)
        in_terms[j, _SD] -= 2 * weight * power * (power * square + value * linear) / terms[j, _SD]


@jit
def _through_inputs(
    values: Floats,
    settings: Floats,
    years: Floats,
    seen: Floats,
    inputs: tuple[Floats, Floats, Floats],
    in_inputs: tuple[Floats, Floats, Floats],
) -> Floats:
    (dynamics, catches, terms), (in_dynamics, in_catches, in_terms) = inputs, in_inputs
    # One more, where the slopes at a position of −1 are dropped.
    found, sd = np.zeros(len(values) + 1), values[PROCESS_SD]
    found[RATE] = in_dynamics[_RATE] * dynamics[_RATE] / values[RATE]
    # The shape's coefficients are smooth and cheap, and have no tidy derivative.
    form, by_f_msy, nudge = int(settings[FORM]), settings[BY_F_MSY] != 0, 1e-5 * values[SHAPE]
    over, under = (
        coefficients(form, values[SHAPE] + nudge, by_f_msy),
        coefficients(form, values[SHAPE] - nudge, by_f_msy),
    )
    change = in_dynamics[_SHAPE] * (over[0] - under[0]) + in_dynamics[_RATE] * values[RATE] * (over[1] - under[1])
    found[SHAPE] = change / (2 * nudge)
    found[INITIAL] = in_dynamics[_FIRST] / values[INITIAL]
    in_drift = in_dynamics[_DRIFT] + in_dynamics[_FIRST]
    found[PROCESS_SD] = -2 * in_dynamics[_PRECISION] / sd**3 - in_drift * sd * settings[BIAS_CORRECTION]
    for t in range(len(years)):
        found[CAPACITY] -= in_catches[t] * catches[t] / values[CAPACITY]
        found[int(years[t, MISSING_CATCH])] += in_catches[t] / values[CAPACITY]
    for j in range(len(seen)):
        found[CAPACITY] += in_terms[j, _LEVEL] / values[CAPACITY]
        found[int(seen[j, CATCHABILITY])] += in_terms[j, _LEVEL] / _at(values, seen[j, CATCHABILITY])
        found[int(seen[j, TREND])] += in_terms[j, _LEVEL] * seen[j, TIME]
        found[int(seen[j, EXPONENT])] += in_terms[j, _POWER]
        found[int(seen[j, ERROR_SD])] += in_terms[j, _SD] * _at(values, seen[j, ERROR_SD]) / terms[j, _SD]
    return found[:-1].copy()


@jit
def production_density(
    white: Floats, values: Floats, settings: Floats, years: Floats, seen: Floats
) -> tuple[Floats, Floats, Floats]:
    """The log density, and its gradients in `white` and `values`."""
    inputs, form = _inputs(values, settings, years, seen), int(settings[FORM])
    dynamics, catches, terms = inputs
    passes, steps = _guide(white, form, dynamics, catches, terms, seen)
    slopes, in_inputs = np.zeros_like(passes), (np.zeros(5), np.zeros_like(catches), np.zeros_like(terms))
    total = _exact(passes[-1, VALUE], form, inputs, seen, slopes[-1, VALUE], in_inputs)
    for t in range(len(white)):
        total -= math.log(passes[-1, ROOT, t])
        slopes[-1, ROOT, t] = -1 / passes[-1, ROOT, t]
    in_white = _through_passes(passes, steps, slopes, dynamics, in_inputs[0], in_inputs[1])
    _through_observations(slopes, terms, seen, in_inputs[2])
    return np.array(total), in_white, _through_inputs(values, settings, years, seen, inputs, in_inputs)


@jit
def log_depletion(white: Floats, values: Floats, settings: Floats, years: Floats, seen: Floats) -> Floats:
    """By (draw, state), from `white` and `values` by draw."""
    found = np.empty_like(white)
    for draw in range(len(white)):
        dynamics, catches, terms = _inputs(values[draw], settings, years, seen)
        last = _guide(white[draw], int(settings[FORM]), dynamics, catches, terms, seen)[0][-1]
        for t in range(white.shape[1]):
            found[draw, t] = last[VALUE, t]
    return found
