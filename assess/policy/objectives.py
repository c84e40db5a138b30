"""What a policy search maximises (Martell et al. 2000, section 3.3). Each gives a score by replicate."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from assess.biology.arrays import Floats
from assess.projection.engine import Trajectory
from assess.stock.units import Measure

ObjectiveName: TypeAlias = Literal["total_yield", "log_utility"]
Objective: TypeAlias = Callable[[Trajectory], Floats]
OBJECTIVES: tuple[ObjectiveName, ...] = ("total_yield", "log_utility")


def total_yield(measure: Measure) -> Objective:
    """All catches, and the stock left at the end so that the last years are not stripped."""
    return lambda trajectory: trajectory.totals[f"catch_{measure}"].sum(axis=1) + trajectory.left


def log_utility(measure: Measure, offset: float) -> Objective:
    """Σ log(catch + offset) + Σ log(stock). The offset keeps the cost of a closed year finite."""

    def score(trajectory: Trajectory) -> Floats:
        stock = np.maximum(trajectory.totals[measure], np.finfo(float).tiny)
        return (np.log(trajectory.totals[f"catch_{measure}"] + offset) + np.log(stock)).sum(axis=1)

    return score
