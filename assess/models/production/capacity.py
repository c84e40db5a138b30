"""The scale on which the carrying capacity is sampled.

The catches set a least capacity, which falls as productivity rises. The posterior ends there in a cliff that is the
steeper the smaller the process error, while its upper tail is long. So, with `place` what the sampler moves,

    capacity = least × (exp(place) + exp(place × a share that shrinks with the process SD)).
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import brentq

from assess.biology.arrays import Floats, Tensor
from assess.models.production import kernel
from assess.models.production.layout import Layout
from assess.models.production.spec import ProductionSpec

# The process SD at which that share is a half.
_HALF_SLOWED = 0.6
# The least capacity keeps a stock with no process error above this depletion.
_NEARLY_GONE = 0.02
_QUANTILES, _HALVINGS = (0.05, 0.3, 0.7, 0.95), 20


def slowed(process_sd: Tensor) -> Tensor:
    return process_sd / (process_sd + _HALF_SLOWED)


def terms(log_rate: Tensor, log_initial: Tensor) -> list[Tensor]:
    return [1 + 0 * log_rate, log_rate, log_rate**2, log_initial, log_rate * log_initial]


@dataclass(frozen=True)
class LeastCapacity:
    """Its log is near `coefficients` times the `terms` of the log rate and log initial depletion, less `centre`.

    It need not be exact: any function of them would give the same posterior.
    """

    centre: Floats
    coefficients: Floats
    typical_sd: float

    @classmethod
    def of(cls, spec: ProductionSpec, layout: Layout) -> Self:
        rate, initial = (spec.parameters[layout.names[column]] for column in (kernel.RATE, kernel.INITIAL))
        grid = np.array([each.ravel() for each in np.meshgrid(rate.quantile(_QUANTILES), initial.quantile(_QUANTILES))])
        values = np.tile(layout.typical(spec), (grid.shape[1], 1))
        values[:, [kernel.RATE, kernel.INITIAL]] = grid.T
        curve, catch = layout.curve(values), layout.years[:, kernel.CATCH]
        low, high = (np.full(len(values), math.log(each)) for each in (catch.max() / 10, 100 * catch.sum()))
        for _ in range(_HALVINGS):
            middle, depletion, lasts = (low + high) / 2, grid[1], np.ones(len(values), bool)
            for each in catch:
                depletion = curve.available(depletion * curve.capacity) / curve.capacity - each / np.exp(middle)
                lasts, depletion = lasts & (depletion > _NEARLY_GONE), np.maximum(depletion, 0)
            low, high = np.where(lasts, low, middle), np.where(lasts, middle, high)
        centre = np.log(layout.typical(spec)[[kernel.RATE, kernel.INITIAL]])
        design = np.column_stack(terms(*(np.log(grid.T) - centre).T))
        return cls(centre, np.linalg.lstsq(design, high, rcond=1e-9)[0], values[0, kernel.PROCESS_SD])

    def place(self, capacity: float) -> float:
        """With the other parameters at their priors' medians."""
        share, wanted = slowed(self.typical_sd), math.log(capacity) - self.coefficients[0]
        return brentq(lambda place: np.logaddexp(share * place, place) - wanted, -1e6, 1e3)
