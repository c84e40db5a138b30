"""Everything about a simulation that the rule cannot change: its start, its biology and its luck."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require, require_choice, require_seed
from assess.projection import anomalies, noise
from assess.stock.population import Population, Recruitment, Schedules
from assess.stock.units import Units

MAX_YEARS = 1000


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """How the future is drawn, and how well it is managed.

    recruitment: "parametric" (the fitted lognormal), "bootstrap" (the past anomalies, resampled in
        runs of `block_length`), or "replay" (the past anomalies in order).
    observation_cv: error in the estimate that a rule sees; lognormal with mean 1.
    implementation_cv: error in the catch taken against the quota; lognormal with mean 1.
    max_fishing_mortality: per year. A quota that needs more is left short.
    replicates: one for each draw if None.
    """

    recruitment: anomalies.Generator = "parametric"
    block_length: int = 1
    observation_cv: float = 0.0
    implementation_cv: float = 0.0
    max_fishing_mortality: float = 5.0
    replicates: int | None = None
    seed: int = 1

    def __post_init__(self) -> None:
        require_choice("recruitment", self.recruitment, ("parametric", "bootstrap", "replay"))
        require(self.block_length >= 1, "block_length must be 1 or more")
        require(
            self.block_length == 1 or self.recruitment == "bootstrap",
            "block_length has no effect unless recruitment is 'bootstrap'",
        )
        for name in ("observation_cv", "implementation_cv"):
            require(0 <= getattr(self, name) <= 5, f"{name} must be from 0 to 5; write 0.2 for 20%")
        require(0 < self.max_fishing_mortality < np.inf, "max_fishing_mortality must be above zero")
        require(self.replicates is None or self.replicates >= 1, "replicates must be 1 or more")
        require_seed(self.seed)

    def draws(self, population: Population) -> np.ndarray:
        """The draw behind each replicate."""
        if self.replicates is None or self.replicates >= len(population):
            return np.arange(self.replicates or len(population)) % len(population)
        return np.linspace(0, len(population) - 1, self.replicates).round().astype(int)


@dataclass(frozen=True, kw_only=True)
class Course:
    """Arrays have the replicate as their first axis.

    numbers: at age at the start of the first year; the engine fills in the recruits.
    early_recruits: those of the first `recruit_age` years, whose parents precede the course.
    anomalies: of each year and of the one after the last, whose opening stock is scored.
    """

    years: np.ndarray
    plus_group: bool
    units: Units
    max_fishing_mortality: float
    schedules: Schedules
    recruitment: Recruitment
    numbers: Floats
    early_recruits: Floats
    last_catch: Floats
    anomalies: Floats
    observation_error: Floats
    implementation_error: Floats

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, replicates: np.ndarray) -> Self:
        own = {k: v[replicates] for k, v in vars(self).items() if isinstance(v, np.ndarray) and k != "years"}
        return replace(
            self,
            schedules=self.schedules.take(replicates, axis=0),
            recruitment=self.recruitment.take(replicates),
            **own,  # type: ignore[arg-type]
        )


def future_course(population: Population, years: int, conditions: Conditions) -> Course:
    """From the year after the data end."""
    require(1 <= years <= MAX_YEARS, f"years must be from 1 to {MAX_YEARS}, not {years}")
    population = population.take(conditions.draws(population))
    lag = population.recruit_age
    recruit_years = population.years[-1] + 1 + np.arange(max(years + 1, lag))
    if conditions.recruitment == "parametric":
        future = anomalies.parametric(population, recruit_years, conditions.seed)
    elif conditions.recruitment == "bootstrap":
        future = anomalies.bootstrap(population, recruit_years, conditions.seed, conditions.block_length)
    else:
        future = anomalies.replay(population, recruit_years)
    if population.next_anomaly is not None:
        future[:, 0] = population.next_anomaly
    parents = population.history["spawners"][:, len(population.years) - lag :]
    return _course(
        population,
        recruit_years[:years],
        conditions,
        schedules=population.future,
        numbers=population.survivors,
        early_recruits=population.recruitment.expected(parents) * np.exp(future[:, :lag]),
        last_catch=population.taken[:, -1],
        anomalies=future,
    )


def past_course(population: Population, conditions: Conditions) -> Course:
    """The years of the data again, each draw from its own first year with its own anomalies."""
    population = population.take(conditions.draws(population))
    lag = population.recruit_age
    return _course(
        population,
        population.years,
        conditions,
        schedules=population.past,
        numbers=population.numbers[:, 0],
        early_recruits=population.numbers[:, :lag, 0],
        last_catch=population.taken[:, 0],
        # The year after the data has no estimate, and recruits on the curve.
        anomalies=np.pad(population.anomalies, ((0, 0), (lag, 1))),
    )


def _course(
    population: Population, years: np.ndarray, conditions: Conditions, schedules: Schedules, **start: Floats
) -> Course:
    def errors(source: noise.Source, cv: float) -> Floats:
        return noise.multipliers(conditions.seed, source, len(population), years, cv)

    return Course(
        years=years,
        plus_group=population.plus_group,
        units=population.units,
        max_fishing_mortality=conditions.max_fishing_mortality,
        schedules=schedules,
        recruitment=population.recruitment,
        observation_error=errors(noise.Source.OBSERVATION, conditions.observation_cv),
        implementation_error=errors(noise.Source.IMPLEMENTATION, conditions.implementation_cv),
        **start,
    )
