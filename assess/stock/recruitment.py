"""A population's stock–recruit curve."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from assess.biology.arrays import Floats, Tensor
from assess.biology.general_curve import GeneralCurve
from assess.biology.recruitment import (
    Curve,
    deriso_crowding,
    deriso_survival,
    equilibrium_depletion,
    log_relative_survival,
    mean_anomaly,
)
from assess.errors import InputError, require, require_choice


@dataclass(frozen=True, kw_only=True)
class Recruitment:
    """A stock–recruit curve and its lognormal AR(1) error. Arrays are by draw.

    curve: a constant one has no use for `compensation`.
    on_eggs: the curve's input is egg production rather than spawning biomass.
    bias_correction: the curve is mean recruitment rather than the median.
    sd: the marginal standard deviation of log recruitment about the curve.
    """

    curve: Curve | Literal["averaged", "deriso"]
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
        assert self.curve != "averaged" and self.curve != "deriso"
        return self.curve


@dataclass(frozen=True, kw_only=True)
class DerisoRecruitment(Recruitment):
    shape: Floats

    def expected(self, spawners: Floats) -> Floats:
        depletion = spawners.T / self.unfished_spawners
        survival = deriso_survival(depletion * deriso_crowding(self.compensation, self.shape), self.shape)
        return (self.unfished_recruitment * depletion * self.compensation * survival).T

    def equilibrium_spawners(self, spawners_per_recruit: Floats, draws: np.ndarray | slice) -> Floats:
        unfished, compensation, shape = self.unfished_spawners[draws], self.compensation[draws], self.shape[draws]
        ratio = spawners_per_recruit * self.unfished_recruitment[draws] / unfished
        return unfished * deriso_crowding(compensation * ratio, shape) / deriso_crowding(compensation, shape)


@dataclass(frozen=True, kw_only=True)
class CurveParameters:
    """A curve as papers state it; `projection.stated.unfished` gives the forms."""

    form: Curve | Literal["deriso"] = "beverton_holt"
    a: float
    b: float | None = None
    shape: float | None = None
    sd: float
    autocorrelation: float = 0.0
    bias_correction: bool = True

    def __post_init__(self) -> None:
        form, b = self.form, self.b
        require_choice("form", form, ("beverton_holt", "ricker", "deriso", "constant"))
        require(
            (b is None) == (form == "constant") and (self.shape is None) == (form != "deriso"),
            f"{form} recruitment takes a{' and b' * (form != 'constant')}{', a shape' * (form == 'deriso')}, and sd",
        )
        require(self.a > 0 and (b is None or b > 0), "a and b must be above zero")
        require(-10 <= (self.shape or 0) <= 1, "shape must be from −10 to 1")
        require(0 <= self.sd <= 10, "sd is of the log of recruits, so from 0 to 10")
        require(-1 < self.autocorrelation < 1, "autocorrelation must be between −1 and 1")

    def recruitment(self, per_recruit: float, on_eggs: bool = False) -> Recruitment:
        """per_recruit: the spawning output of an unfished recruit."""
        require(per_recruit > 0, "no female ever spawns in this life history")
        form, compensation, spawners = self.form, 1.0, self.a * per_recruit
        if self.b is not None:
            slope, b = (self.a / self.b, 1 / self.b) if form == "beverton_holt" else (self.a, self.b)
            shape, compensation = {"beverton_holt": -1.0, "ricker": 0.0}.get(form, self.shape), slope * per_recruit
            require(
                compensation > 1,
                f"with this curve and life history, the stock dies out: an unfished recruit leaves {compensation:.3g}",
            )
            spawners = float(deriso_crowding(compensation, shape)) / b
            form = "beverton_holt" if shape == -1 else "ricker" if shape == 0 else "deriso"
        values = {
            "unfished_recruitment": spawners / per_recruit,
            "unfished_spawners": spawners,
            "compensation": compensation,
            "sd": self.sd,
            "autocorrelation": self.autocorrelation,
        } | ({"shape": self.shape} if form == "deriso" else {})
        arrays: dict[str, Any] = {name: np.array([value], dtype=float) for name, value in values.items()}
        kind = DerisoRecruitment if form == "deriso" else Recruitment
        return kind(curve=form, on_eggs=on_eggs, bias_correction=self.bias_correction, **arrays)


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
