"""The manager who knows each draw's parameters and future, and sets every year's F for the best score."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import Bounds, minimize
from threadpoolctl import threadpool_limits

from assess.biology.arrays import Floats
from assess.policy.objectives import Objective
from assess.projection.course import Course
from assess.projection.engine import Rule, Trajectory, simulate
from assess.projection.harvest import Harvest, Schedule

_NUDGE = 1e-7
# Replicates are independent, and a few at a time converge in fewer steps than all at once.
_BATCH = 25


def following(course: Course, paths: Floats) -> Rule:
    """The rule that fishes at each replicate's own F, given by (replicate, year)."""
    managed = paths.T[course.first_managed - course.years[0] :]
    return Schedule([Harvest(fishing_mortality=rate) for rate in managed])


def omniscient(course: Course, objective: Objective, starts: Sequence[Floats]) -> Trajectory:
    """The best path that a climb from each replicate's best start reaches; never worse than a start.

    starts: paths of F by (replicate, year).
    """
    course = course.exactly()
    replicates = np.arange(len(course))

    def best_of(paths: Sequence[Floats]) -> Floats:
        scores = [objective(simulate(course, following(course, path))) for path in paths]
        return np.array(paths)[np.argmax(scores, axis=0), replicates]

    start = best_of(starts)
    batches = np.array_split(replicates, -(-len(course) // _BATCH))
    # On small matrices, threads of linear algebra only wait for each other.
    with threadpool_limits(1):
        climbed = np.concatenate([_climb(course.take(batch), objective, start[batch]) for batch in batches])
    return simulate(course, following(course, best_of([start, climbed])))


def _climb(course: Course, objective: Objective, start: Floats) -> Floats:
    """L-BFGS-B on 1 − exp(−F), in which the score is better scaled than in F."""
    replicates, years = start.shape
    # One simulation gives the scores and, from a nudge to each year in turn, their gradients.
    copies = course.repeated(years + 1)
    nudges = _NUDGE * np.eye(years + 1, years, k=-1)[:, None, :]

    def scores(shares: Floats) -> Floats:
        paths = -np.log1p(-(shares.reshape(start.shape) + nudges)).reshape(-1, years)
        return objective(simulate(copies, following(course, paths))).reshape(years + 1, replicates)

    top = max(-np.expm1(-course.conditions.max_fishing_mortality) - 2 * _NUDGE, 0)
    first = np.minimum(-np.expm1(-start.ravel()), top)
    size = np.abs(scores(first)[0]) + np.finfo(float).tiny

    def loss(shares: Floats) -> tuple[float, Floats]:
        relative = years * scores(shares) / size
        return -relative[0].sum(), -((relative[1:] - relative[0]) / _NUDGE).T.ravel()

    options = {"ftol": 1e-8, "maxiter": 300}
    best = minimize(loss, first, jac=True, method="L-BFGS-B", bounds=Bounds(0, top), options=options).x
    return -np.log1p(-best.reshape(start.shape))
