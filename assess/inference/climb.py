"""Choosing where chains start, when the posterior may have more than one hill."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.optimize import minimize

from assess.biology.arrays import Floats
from assess.inference.whitening import Density

_FIRST_STEPS, _LATER_STEPS, _FINALISTS = 100, 300, 3

# Each free variable's value, on the sampler's unconstrained scale.
Point: TypeAlias = dict[str, Floats]


@dataclass(frozen=True)
class Search:
    """held: true for what a climb leaves alone: the SDs of random effects, which it would follow into a funnel."""

    points: list[Point]
    held: Point


def highest(density: Density, starts: Sequence[Floats], held: np.ndarray) -> Floats:
    """A short climb from every start, and a longer one from the best few."""

    def loss(point: Floats) -> tuple[float, Floats]:
        value, gradient = density(point)
        return (-value, np.where(held, 0, -gradient)) if np.isfinite(value) else (1e100, np.zeros(len(point)))

    def climbed(points: Sequence[Floats], steps: int) -> list[Floats]:
        options = {"maxiter": steps, "maxcor": 20}
        results = [minimize(loss, point, jac=True, method="L-BFGS-B", options=options) for point in points]
        return [result.x for result in sorted(results, key=lambda result: result.fun)]

    return climbed(climbed(starts, _FIRST_STEPS)[:_FINALISTS], _LATER_STEPS)[0]
