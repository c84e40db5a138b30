"""A population's stock–recruit curve."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from assess.biology.arrays import Floats, Tensor
from assess.biology.recruitment import Curve, log_relative_survival, mean_anomaly


@dataclass(frozen=True, kw_only=True)
class Recruitment:
    """A stock–recruit curve and its lognormal AR(1) error. Arrays are by draw.

    curve: a constant one has no use for `compensation`.
    on_eggs: the curve's input is egg production rather than spawning biomass.
    bias_correction: the curve is mean recruitment rather than the median.
    sd: the marginal standard deviation of log recruitment about the curve.
    """

    curve: Curve
    on_eggs: bool
    bias_correction: bool
    unfished_recruitment: Floats
    unfished_spawners: Floats
    compensation: Floats
    sd: Floats
    autocorrelation: Floats

    def arrays(self) -> dict[str, Floats]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def take(self, draws: np.ndarray) -> Self:
        chosen: dict[str, Tensor] = {name: values[draws] for name, values in self.arrays().items()}
        return replace(self, **chosen)

    def expected(self, spawners: Floats) -> Floats:
        """The curve at `spawners`, whose first axis is the draw."""
        depletion = spawners.T / self.unfished_spawners
        if self.curve == "constant":
            return (self.unfished_recruitment + 0 * depletion).T
        survival = np.exp(log_relative_survival(self.curve, depletion, self.compensation))
        return (self.unfished_recruitment * depletion * survival).T

    @property
    def mean_anomaly(self) -> Floats:
        return mean_anomaly(self.sd, self.bias_correction)
