"""Choosing where chains start, when the posterior may have more than one hill."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.optimize import minimize

from assess.biology.arrays import Floats
from assess.inference.whitening import Density, Whitening

_FIRST_STEPS, _LATER_STEPS, _FINALISTS = 100, 300, 3
# A point this far under a climb's start is as bad as any.
_CLIFF = 1e4
# At a top, no slope is steeper than this, in log density for each posterior SD.
_FLAT, _ROUNDS = 0.02, 5

# Each free variable's value, on the sampler's unconstrained scale.
Point: TypeAlias = dict[str, Floats]


@dataclass(frozen=True)
class Search:
    """held: true for what a climb leaves alone: the SDs of random effects, which it would follow into a funnel."""

    points: list[Point]
    held: Point


def _climb(density: Density, start: Floats, held: np.ndarray, steps: int, flat: float = 1e-5) -> tuple[float, Floats]:
    """The negative log density at its end, and that end."""
    first = density(start)[0]

    def loss(point: Floats) -> tuple[float, Floats]:
        value, gradient = density(point)
        if value > first - _CLIFF:
            return -value, np.where(held, 0, -gradient)
        # At a huge loss the line search would shrink its step to nothing, and take that for the top.
        return (_CLIFF - first if np.isfinite(first) else 1e100), np.zeros(len(point))

    result = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": steps, "maxcor": 20, "gtol": flat})
    return result.fun, result.x


def highest(density: Density, starts: Sequence[Floats], held: np.ndarray) -> Floats:
    """A short climb from every start, and a longer one from the best few."""

    def climbed(points: Sequence[Floats], steps: int) -> list[Floats]:
        return [
            end
            for _, end in sorted(
                (_climb(density, point, held, steps) for point in points), key=lambda result: result[0]
            )
        ]

    return climbed(climbed(starts, _FIRST_STEPS)[:_FINALISTS], _LATER_STEPS)[0]


def summit(density: Density, start: Floats, held: np.ndarray) -> Floats | None:
    """The top of the hill that `start` is on, or None if none is reached. Each round is whitened where it begins."""

    def placed(free: Floats) -> Floats:
        point = start.copy()
        point[~held] = free
        return point

    def of_free(free: Floats) -> tuple[float, Floats]:
        value, gradient = density(placed(free))
        return value, gradient[~held]

    def climbed(whitening: Whitening) -> tuple[Floats, bool]:
        def of_white(white: Floats) -> tuple[float, Floats]:
            value, gradient = of_free(whitening.points(white))
            return value, gradient @ whitening.factor

        size = len(whitening.centre)
        value, slope = of_white(
            top := _climb(of_white, np.zeros(size), np.zeros(size, bool), _FIRST_STEPS, _FLAT / 4)[1]
        )
        return whitening.points(top), bool(np.isfinite(value) and np.abs(slope).max() < _FLAT)

    free = start[~held]
    for _ in range(_ROUNDS):
        free, flat = climbed(Whitening.from_curvature(of_free, free[None]))
        if flat:
            return placed(free)
    return None
