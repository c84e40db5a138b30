"""Recruits about each draw's own stock–recruit curve."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.recruitment import mean_anomaly
from assess.errors import in_words, require, require_choice
from assess.projection.recruits.generator import Future, Generator, Recruits
from assess.stock.recruitment import AveragedRecruitment

Anomalies: TypeAlias = Literal["parametric", "bootstrap", "replay"]


@dataclass(frozen=True)
class FittedCurve(Generator):
    """anomalies: "parametric" (the fitted lognormal), "bootstrap" (the past ones, resampled in runs of
    `block_length`), or "replay" (the past ones in order).

    sd, autocorrelation: of parametric anomalies, in place of each draw's own.
    """

    anomalies: Anomalies = "parametric"
    block_length: int = 1
    sd: float | None = None
    autocorrelation: float | None = None

    def __post_init__(self) -> None:
        require_choice("recruitment", self.anomalies, ("parametric", "bootstrap", "replay"))
        require(self.block_length >= 1, "block_length must be 1 or more")
        require(
            self.block_length == 1 or self.anomalies == "bootstrap",
            "block_length has no effect unless recruitment is 'bootstrap'",
        )
        require(self.anomalies == "parametric" or not self._stated, "sd and autocorrelation are of 'parametric' ones")
        require(0 <= (self.sd or 0) <= 10, "sd is of the log of recruits, so from 0 to 10")
        require(-1 < (self.autocorrelation or 0) < 1, "autocorrelation must be between −1 and 1")

    @property
    def _stated(self) -> dict[str, float]:
        return {name: value for name in ("sd", "autocorrelation") if (value := getattr(self, name)) is not None}

    @property
    def looks_back(self) -> bool:
        return True

    def recruits(self, future: Future) -> Iterator[Recruits]:
        return _about_curve(future, self.log_errors(future))

    def log_errors(self, future: Future) -> Iterator[Floats]:
        """The anomalies of each of `future.years`."""
        population = future.population
        require(
            len(population.years) or (self.anomalies == "parametric" and population.next_recruits is not None),
            f"'{self.anomalies}' recruitment needs a fit, and this population has none",
        )
        self.require_suited(isinstance(population.recruitment, AveragedRecruitment) and population.recruitment.changed)
        return getattr(self, f"_{self.anomalies}")(future)

    def require_suited(self, changed: bool) -> None:
        require(
            self.anomalies == "parametric" or not changed,
            f"'{self.anomalies}' recruitment would bring back the productivity of the past, which regimes and drift "
            "suppose has gone. Use 'parametric'.",
        )

    def describe(self) -> str:
        runs = f", in runs of {self.block_length} years" * (self.block_length > 1)
        if self._stated:
            said = (
                f"{'a log SD' if name == 'sd' else 'an ' + name} of {value:g}" for name, value in self._stated.items()
            )
            return f"each draw's own curve, with {in_words(said)}"
        return (
            "each draw's own curve, with "
            + {
                "parametric": "the variation that the fit estimates",
                "bootstrap": f"its past anomalies resampled{runs}",
                "replay": "its past anomalies again in their order",
            }[self.anomalies]
        )

    def _parametric(self, future: Future) -> Iterator[Floats]:
        """Each draw's own autoregression, carried on from the last anomaly that the data inform."""
        population, curve = future.population, future.population.curve.take(future.draws)
        stated: dict[str, Any] = {name: np.full(len(future.draws), value) for name, value in self._stated.items()}
        curve = replace(curve, **stated)
        last, gap, position = population.next_anomaly, 1, 0
        if last is None:
            position = population.informed[-1]
            last, gap = population.anomalies[:, position], population.anomalies.shape[1] - position
        mean, first_order = curve.mean_anomaly, (curve.sd, curve.autocorrelation)
        last = last[future.draws] - mean
        if isinstance(curve, AveragedRecruitment):
            before = population.anomalies[future.draws, position - 1] - mean
            deviations = future.second_order(*first_order, curve.partial_autocorrelation, before, last, gap)
            if curve.drift_sd.any():
                walk = future.walk(curve.drift_sd, mean_anomaly(curve.drift_sd, curve.bias_correction), gap)
                deviations = map(np.add, deviations, walk)
        else:
            deviations = future.autoregression(*first_order, last, gap)
        return (mean + each for each in deviations)

    def _bootstrap(self, future: Future) -> Iterator[Floats]:
        """Runs wrap round, so that every past year is equally likely."""
        past = future.population.anomalies[:, future.population.informed]
        for step, year in enumerate(future.years):
            if (within := step % self.block_length) == 0:
                start = (future.uniform(year) * past.shape[1]).astype(int)
            yield past[future.draws, (start + within) % past.shape[1]]

    def _replay(self, future: Future) -> Iterator[Floats]:
        informed = future.population.informed
        for step in range(len(future.years)):
            yield future.population.anomalies[future.draws, informed[step % len(informed)]]


class History(Generator):
    """For a replay: each year's own anomaly. The year after the data has no estimate, and recruits on the curve."""

    def recruits(self, future: Future) -> Iterator[Recruits]:
        anomalies = future.population.anomalies[future.draws]
        return _about_curve(future, iter((*anomalies.T, np.zeros(len(anomalies)))))

    def describe(self) -> str:
        return "each draw's own curve, with each year's own anomaly"


def _about_curve(future: Future, anomalies: Iterator[Floats]) -> Iterator[Recruits]:
    curve = future.population.curve.take(future.draws)
    for anomaly in anomalies:
        yield lambda spawners, anomaly=anomaly: curve.expected(spawners) * np.exp(anomaly)  # type: ignore[misc]
