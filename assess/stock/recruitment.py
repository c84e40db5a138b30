"""A population's stock–recruit curve."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from assess.biology.arrays import Floats, Tensor
from assess.biology.general_curve import GeneralCurve
from assess.biology.recruitment import Curve, equilibrium_depletion, log_relative_survival, mean_anomaly
from assess.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Recruitment:
    """A stock–recruit curve and its lognormal AR(1) error. Arrays are by draw.

    curve: a constant one has no use for `compensation`.
    on_eggs: the curve's input is egg production rather than spawning biomass.
    bias_correction: the curve is mean recruitment rather than the median.
    sd: the marginal standard deviation of log recruitment about the curve.
    """

    curve: Curve | Literal["averaged"]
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
        survival = np.exp(log_relative_survival(self._form, depletion, self.compensation))
        return (self.unfished_recruitment * depletion * survival).T

    def equilibrium_spawners(self, spawners_per_recruit: Floats, draws: np.ndarray | slice) -> Floats:
        """Where the stock settles. The last axis is of `draws`."""
        unfished = self.unfished_spawners[draws]
        ratio = spawners_per_recruit * self.unfished_recruitment[draws] / unfished
        return unfished * equilibrium_depletion(self._form, ratio, self.compensation[draws])

    def at_medians(self) -> Self:
        """The median parameters, in every draw."""
        each: dict[str, Tensor] = {k: np.full(len(v), np.median(v)) for k, v in self.arrays().items()}
        return replace(self, **each)

    @property
    def mean_anomaly(self) -> Floats:
        return mean_anomaly(self.sd, self.bias_correction)

    @property
    def _form(self) -> Curve:
        assert self.curve != "averaged"
        return self.curve


@dataclass(frozen=True, kw_only=True)
class AveragedRecruitment(Recruitment):
    """Each draw has a curve of its own kind, as the fields of a `GeneralCurve`, and its error may be AR(2).

    partial_autocorrelation: at a lag of two years.
    drift_sd: of the yearly steps in log productivity.
    changed: past productivity differed from the curve's.
    """

    scale: Floats
    power: Floats
    bend: Floats
    sharpness: Floats
    knee: Floats
    decay: Floats
    partial_autocorrelation: Floats
    drift_sd: Floats
    changed: bool

    @property
    def general(self) -> GeneralCurve:
        return GeneralCurve(*(getattr(self, name) for name in GeneralCurve._fields))

    def expected(self, spawners: Floats) -> Floats:
        return self.general.recruits(spawners.T).T

    def equilibrium_spawners(self, spawners_per_recruit: Floats, draws: np.ndarray | slice) -> Floats:
        return self.general.take(draws).equilibrium(spawners_per_recruit)

    def at_medians(self) -> Self:
        raise InputError("an average of curves has no median parameters, so carry must be 'draw'")
