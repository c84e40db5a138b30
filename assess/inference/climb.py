"""Choosing where chains start, when the posterior may have more than one hill."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.optimize import minimize

from assess.biology.arrays import Floats
from assess.inference.whitening import Density

_FIRST_STEPS, _LATER_STEPS, _FINALISTS = 100, 300, 3
# A point this far under a climb's start is as bad as any.
_CLIFF = 1e4

# Each free variable's value, on the sampler's unconstrained scale.
Point: TypeAlias = dict[str, Floats]


@dataclass(frozen=True)
class Search:
    """held: true for what a climb leaves alone: the SDs of random effects, which it would follow into a funnel."""

    points: list[Point]
    held: Point


def highest(density: Density, starts: Sequence[Floats], held: np.ndarray) -> Floats:
    """A short climb from every start, and a longer one from the best few."""

    def climb(start: Floats, steps: int) -> tuple[float, Floats]:
        first = density(start)[0]

        def loss(point: Floats) -> tuple[float, Floats]:
            value, gradient = density(point)
            if value > first - _CLIFF:
                return -value, np.where(held, 0, -gradient)
            # At a huge loss the line search would shrink its step to nothing, and take that for the top.
            return (_CLIFF - first if np.isfinite(first) else 1e100), np.zeros(len(point))

        result = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": steps, "maxcor": 20})
        return result.fun, result.x

    def climbed(points: Sequence[Floats], steps: int) -> list[Floats]:
        return [end for _, end in sorted((climb(point, steps) for point in points), key=lambda result: result[0])]

    return climbed(climbed(starts, _FIRST_STEPS)[:_FINALISTS], _LATER_STEPS)[0]
