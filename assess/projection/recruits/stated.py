"""Recruits from a formula whose parameters are stated, or fixed in advance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Literal

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from assess.biology.arrays import Floats
from assess.biology.recruitment import deriso_survival, mean_anomaly
from assess.errors import require, require_choice
from assess.projection.by_year import ByYear
from assess.projection.noise import Source
from assess.projection.recruits.generator import Future, Generator, Recruits

_FORMS = {
    "beverton_holt": ("the Beverton-Holt curve a S / (b + S)", "a", "b"),
    "ricker": ("the Ricker curve a S exp(−b S)", "a", "b"),
    "shepherd": ("the Shepherd curve a S / (1 + (S / k)^b)", "a", "b", "k"),
    "deriso": ("Deriso's curve a S (1 − shape b S)^(1 / shape)", "a", "b", "shape"),
    "lognormal": ("a constant a", "a"),
}


@dataclass(frozen=True, kw_only=True)
class StatedCurve(Generator):
    """A curve of spawners S, times lognormal error.

    form: "beverton_holt", a S / (b + S); "ricker", a S exp(−b S); "shepherd", a S / (1 + (S / k)^b); "deriso",
        a S (1 − shape b S)^(1 / shape); or "lognormal", a constant `a`.
        A lognormal with no `a` and `sd` takes each draw's own, from its recruits of `years`.
    sd: the marginal SD of log recruits about the curve.
    last_anomaly: log(recruits / curve) in the year before the first that is generated; if None it is unknown.
    bias_correction: the curve is mean recruitment; if False, the median.
    """

    form: Literal["beverton_holt", "ricker", "shepherd", "deriso", "lognormal"]
    a: float | None = None
    b: float | None = None
    k: float | None = None
    shape: float | None = None
    sd: float | None = None
    years: Sequence[int] | None = None
    autocorrelation: float = 0.0
    last_anomaly: float | None = None
    bias_correction: bool = True

    def __post_init__(self) -> None:
        require_choice("form", self.form, _FORMS)
        given = {field.name for field in fields(self)[1:7] if getattr(self, field.name) is not None}
        needed = (*_FORMS[self.form][1:], "sd")
        require(
            given == set(needed) or (self.form == "lognormal" and given <= {"years"} and self.bias_correction),
            f"{self.form} recruitment takes {', '.join(needed[:-1])} and sd"
            + "; or, to follow the past, at most years and the autocorrelation's keys" * (self.form == "lognormal"),
        )
        for name in given - {"years", "shape"}:
            require(0 <= getattr(self, name) < np.inf, f"{name} cannot be negative")
        require(-10 <= (self.shape or 0) <= 1, "shape must be from −10 to 1")
        require(self.k != 0, "k must be above zero")
        require((self.sd or 0) <= 10, "sd is of the log of recruits, so at most 10")
        require(-1 <= self.autocorrelation <= 1, "autocorrelation must be from −1 to 1")

    @property
    def looks_back(self) -> bool:
        return self.a is None

    def recruits(self, future: Future) -> Iterator[Recruits]:
        level, sd = self.a, self.sd
        if level is None or sd is None:
            logs = np.log(future.past(self.years, "lognormal recruitment")[1])
            sd = logs.std(axis=1, ddof=1)[future.draws]
            level = np.exp(logs.mean(axis=1)[future.draws] + sd**2 / 2)
        mean, gap = mean_anomaly(sd, self.bias_correction), np.inf if self.last_anomaly is None else 1
        for deviation in future.autoregression(sd, self.autocorrelation, (self.last_anomaly or 0) - mean, gap):
            yield partial(self._given, level * np.exp(mean + deviation))

    def describe(self) -> str:
        if self.a is None:
            span = f" of {self.years[0]} to {self.years[1]}" if self.years else ""
            text = f"a lognormal with the mean and SD of each draw's past log recruits{span}"
        else:
            name, *parameters = _FORMS[self.form]
            values = ", ".join(f"{key} = {getattr(self, key):,.6g}" for key in parameters)
            centre = "mean" if self.bias_correction else "median"
            text = f"{name}, with {values}, as the {centre} of a lognormal with a log SD of {self.sd:.3g}"
        return text + f" and an autocorrelation of {self.autocorrelation:g}" * bool(self.autocorrelation)

    def _given(self, level: Floats, spawners: Floats) -> Floats:
        if self.b is None:
            return level
        if self.form == "beverton_holt":
            return level * (spawners / np.maximum(self.b + spawners, np.finfo(float).tiny))
        if self.form == "ricker":
            return level * spawners * np.exp(-self.b * spawners)
        if self.form == "deriso":
            return level * spawners * deriso_survival(self.b * spawners, self.shape)
        assert self.k
        return level * spawners / (1 + (spawners / self.k) ** self.b)


@dataclass(frozen=True, kw_only=True)
class Predictor(Generator):
    """intercept + Σ coefficient × covariate + a normal error of `sd`, cut off so that the sum is positive.

    covariates: for each coefficient, its values by year of recruitment.
    log: that sum is the log, and is not cut off. With `bias_correction`, the prediction is then the mean.
    per_spawner: it predicts recruits per spawner.
    """

    intercept: float
    coefficients: Sequence[float]
    covariates: Sequence[ByYear[float]]
    sd: float
    log: bool = False
    per_spawner: bool = False
    bias_correction: bool = True

    def __post_init__(self) -> None:
        require(len(self.coefficients) == len(self.covariates), "there must be a covariate for each coefficient")
        require(self.sd >= 0, "sd cannot be negative")

    def recruits(self, future: Future) -> Iterator[Recruits]:
        for year in future.years:
            values = [future.value(covariate, year, "a covariate") for covariate in self.covariates]
            centre = self.intercept + float(np.dot(self.coefficients, values))
            if self.log:
                require(centre < 200, f"the predicted log of recruitment in {year} is {centre:g}, which is too large")
                error = self.sd * future.luck.normal(Source.RECRUITMENT, year)
                value = np.exp(centre + mean_anomaly(self.sd, self.bias_correction) + error)
            else:
                require(centre + 5 * self.sd > 0, f"the predicted recruitment in {year} is negative: {centre:g}")
                kept = log_ndtr(centre / self.sd) if self.sd else 0.0
                value = np.maximum(centre - self.sd * ndtri_exp(np.log1p(-future.uniform(year)) + kept), 0)
            yield lambda spawners, value=value: value * spawners if self.per_spawner else value  # type: ignore[misc]

    def describe(self) -> str:
        what = "recruits per spawner" if self.per_spawner else "recruits"
        count = len(self.coefficients)
        return f"a {'log' * self.log}linear predictor of {what}, on {count} covariate{'s' * (count != 1)}"


@dataclass(frozen=True)
class FixedRecruits(Generator):
    """values: by year of recruitment."""

    values: ByYear[float]

    def recruits(self, future: Future) -> Iterator[Recruits]:
        for year in future.years:
            value = future.value(self.values, year, "fixed recruitment")
            require(value >= 0, f"fixed recruitment in {year} cannot be negative")
            yield partial(np.full_like, fill_value=value)

    def describe(self) -> str:
        return "values fixed in advance"
