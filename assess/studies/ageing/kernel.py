"""Many small separable catch-age fits, by damped Gauss-Newton steps with exact derivatives.

The parameters are logs: the first year's numbers in each class of ages, each later year's recruits, each year's F,
and the selectivity of each age that is not fully selected.
"""

from typing import NamedTuple

import numpy as np

from assess.biology.arrays import Floats
from assess.jit import cached_njit

_MOST_STEPS, _LONGEST_STEP = 500, 2.0
# The objective is on the scale of a chi-square, so such a slope, or curvature, in a log means nothing.
_LEVEL, _FLAT = 0.01, 1e-4
_TINY = 1e-100


class Layout(NamedTuple):
    """reading: (age, class); the chance that an animal is counted in each class of the data.

    classes: how many ages have first numbers of their own; the last of them holds all older ages.
    partial: how many ages have a selectivity of their own.
    likelihood: the objective is the deviance of the samples and totals, in place of eq. 13.
    """

    reading: Floats
    classes: int
    partial: int
    plus_group: bool
    likelihood: bool


class Problem(NamedTuple):
    """One data set, or with a first axis, many.

    caught: (year, class). survey: by year. natural: M by (year, age). split: by age, its share of its first class.
    weights: of the ages, the log of total catch and the log of the survey.
    """

    caught: Floats
    survey: Floats
    natural: Floats
    split: Floats
    weights: Floats


@cached_njit(nogil=True, error_model="numpy")
def _add(slope: float, curvature: float, direction: Floats, gradient: Floats, hessian: Floats) -> None:
    """A term that depends on the parameters through one value, whose derivatives are `direction`."""
    for i in range(len(direction)):
        if direction[i] != 0:
            gradient[i] += slope * direction[i]
            weighted = curvature * direction[i]
            for j in range(len(direction)):
                hessian[i, j] += weighted * direction[j]


@cached_njit(nogil=True, error_model="numpy")
def _misfit_of_catch(
    caught: Floats,
    predicted: Floats,
    slopes: Floats,
    weights: Floats,
    likelihood: bool,
    gradient: Floats,
    hessian: Floats,
) -> float:
    """Of one year. `slopes` are of `predicted`, by (class, parameter), and are overwritten."""
    classes, size = slopes.shape
    value, total, expected, of_total = 0.0, _TINY, _TINY, np.zeros(size)
    for k in range(classes):
        total, expected = total + caught[k], expected + predicted[k]
    # A closed year has no shares and no log, and eq. 13 holds its F at zero.
    likelihood &= total > _TINY
    if likelihood:
        for k in range(classes):
            for i in range(size):
                of_total[i] += slopes[k, i] / expected
        miss = np.log(expected / total)
        value += weights[1] * miss**2
        _add(2 * weights[1] * miss, 2 * weights[1], of_total, gradient, hessian)
    for k in range(classes):
        seen, fitted = caught[k], predicted[k] + _TINY
        for i in range(size):
            slopes[k, i] = slopes[k, i] / fitted - of_total[i]
        if likelihood:
            seen, fitted = weights[0] * seen / total, weights[0] * fitted / expected
            value += 2 * seen * np.log(seen / fitted + _TINY)
            _add(2 * (fitted - seen), 2 * max(seen, fitted), slopes[k], gradient, hessian)
        else:
            value += weights[0] * (seen - fitted) ** 2 / fitted
            squared = seen**2 / fitted
            _add(weights[0] * (fitted - squared), weights[0] * (fitted + squared), slopes[k], gradient, hessian)
    return value


@cached_njit(nogil=True, error_model="numpy")
def objective(x: Floats, layout: Layout, data: Problem, numbers: Floats, gradient: Floats, hessian: Floats) -> float:
    """Fills in the numbers by (year, age), the gradient, and a Hessian that is never negative."""
    (years, ages), size, read = numbers.shape, len(x), layout.reading.shape[1]
    first_rate = layout.classes + years - 1
    first_selectivity = first_rate + years
    gradient.fill(0.0)
    hessian.fill(0.0)
    numbers.fill(0.0)
    # The derivatives of this year's numbers, and of the next's.
    now, later, selectivity = np.zeros((ages, size)), np.zeros((ages, size)), np.ones(ages)
    predicted, of_predicted, of_catch, of_survey = (
        np.zeros(read),
        np.zeros((read, size)),
        np.zeros(size),
        np.zeros(size),
    )
    for a in range(ages):
        own = min(a, layout.classes - 1)
        numbers[0, a] = now[a, own] = np.exp(x[own]) * data.split[a]
        if a < layout.partial:
            selectivity[a] = np.exp(x[first_selectivity + a])
    value = 0.0
    for t in range(years):
        if t:
            numbers[t, 0] = now[0, layout.classes + t - 1] = np.exp(x[layout.classes + t - 1])
        predicted.fill(0.0)
        of_predicted.fill(0.0)
        of_survey.fill(0.0)
        later.fill(0.0)
        rate, exploitable = np.exp(x[first_rate + t]), _TINY
        for a in range(ages):
            count, fishing = numbers[t, a], rate * selectivity[a]
            total = fishing + data.natural[t, a]
            survival, older = np.exp(-total), min(a + 1, ages - 1)
            share = fishing / total * (1 - survival)
            by_log_f = count * (share * (1 - fishing / total) + fishing**2 / total * survival)
            if a == older and not layout.plus_group:
                survival = 0.0
            exploitable += count * selectivity[a]
            for i in range(size):
                of_catch[i] = share * now[a, i]
                of_survey[i] += selectivity[a] * now[a, i]
                later[older, i] += survival * now[a, i]
            of_catch[first_rate + t] += by_log_f
            later[older, first_rate + t] -= count * survival * fishing
            if a < layout.partial:
                of_catch[first_selectivity + a] += by_log_f
                of_survey[first_selectivity + a] += count * selectivity[a]
                later[older, first_selectivity + a] -= count * survival * fishing
            if t + 1 < years:
                numbers[t + 1, older] += count * survival
            for k in range(read):
                chance = layout.reading[a, k]
                if chance > 0:
                    predicted[k] += chance * count * share
                    for i in range(size):
                        of_predicted[k, i] += chance * of_catch[i]
        value += _misfit_of_catch(
            data.caught[t], predicted, of_predicted, data.weights, layout.likelihood, gradient, hessian
        )
        miss, weight = np.log(exploitable / data.survey[t]), data.weights[2]
        value += weight * miss**2
        _add(2 * weight * miss / exploitable, 2 * weight / exploitable**2, of_survey, gradient, hessian)
        now, later = later, now
    return value


@cached_njit(nogil=True, error_model="numpy")
def _newton(gradient: Floats, hessian: Floats, damping: float, step: Floats) -> float:
    """Fills in the step, by Cholesky's factor, and gives its product with the slope downhill.

    The slope is added to the curvature as it would be for a parameter that is not a log; that tames the step of one
    that the data hardly see.
    """
    size, gain = len(step), 0.0
    lower = np.zeros((size, size))
    for i in range(size):
        for j in range(i + 1):
            rest = hessian[i, j] + (i == j) * (damping * hessian[i, i] + abs(gradient[i]) + _FLAT)
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            lower[i, j] = np.sqrt(rest) if i == j else rest / lower[j, j]
        rest = -gradient[i]
        for k in range(i):
            rest -= lower[i, k] * step[k]
        step[i] = rest / lower[i, i]
        gain += step[i] ** 2
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            step[i] -= lower[k, i] * step[k]
        step[i] /= lower[i, i]
    return gain


@cached_njit(nogil=True, error_model="numpy")
def minimise(x: Floats, layout: Layout, many: Problem, numbers: Floats, settled: np.ndarray) -> None:
    """Moves each row of `x` to a minimum, and fills in whether it got there and, if so, its numbers."""
    size = x.shape[1]
    step, trial = np.zeros(size), np.zeros(size)
    gradient, new_gradient = np.zeros(size), np.zeros(size)
    hessian, new_hessian = np.zeros((size, size)), np.zeros((size, size))
    for r in range(len(x)):
        data = Problem(many.caught[r], many.survey[r], many.natural[r], many.split[r], many.weights[r])
        value, damping = objective(x[r], layout, data, numbers[r], gradient, hessian), 0.01
        for _ in range(_MOST_STEPS):
            settled[r] = True
            for i in range(size):
                settled[r] &= abs(gradient[i]) < _LEVEL
            if settled[r]:
                break
            gain = _newton(gradient, hessian, damping, step)
            longest = _LONGEST_STEP
            for i in range(size):
                longest = max(longest, abs(step[i]))
            for i in range(size):
                trial[i] = x[r, i] + step[i] * _LONGEST_STEP / longest
            new_value = objective(trial, layout, data, numbers[r], new_gradient, new_hessian)
            # A step that gains little of what it promised has overshot, and would do so again.
            overshot = not value - new_value > gain * _LONGEST_STEP / longest / 8
            damping = damping * 4 if overshot else max(damping / 4, 1e-9)
            if new_value < value:
                for i in range(size):
                    x[r, i] = trial[i]
                value, gradient, new_gradient = new_value, new_gradient, gradient
                hessian, new_hessian = new_hessian, hessian
