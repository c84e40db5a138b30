"""What stands between the stock and a rule; and the shortcut, which is the truth with an error."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, TypeAlias, cast

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.lognormal import log_sd
from assess.errors import require
from assess.policy.reference_points import ReferencePoints
from assess.projection.course import Course
from assess.projection.dynamics import Totals
from assess.projection.engine import Simulation
from assess.projection.noise import Source
from assess.projection.year import SEEN, Estimate, Year
from assess.stock.population import Population

PointsOf: TypeAlias = Callable[[Population], ReferencePoints]
# These key the streams of random numbers, beside the engine's own.
SHORTCUT, TOTALS, AGES, CHAINS = (cast(Source, number) for number in range(20, 24))
# The fields of an `Estimate` that are estimated.
LEVELS = [name for name in SEEN if name != "last_catch"]


@dataclass(frozen=True)
class Assessment:
    """Of some of a course's replicates, in one year.

    points: if it has a fit of its own, gives that fit's values of some reference points.
    """

    replicates: slice
    estimate: Estimate
    points: Callable[[Sequence[str], PointsOf], dict[str, float]] | None = None


class Assessor(ABC):
    """An estimator at work on one course. It is shown every year, those of the interim too."""

    @abstractmethod
    def opening(self, year: Year) -> None: ...

    def closing(self, totals: Totals, simulation: Simulation) -> None:  # noqa: B027
        """Once that year has been fished."""

    @abstractmethod
    def assessments(self, year: int, last_catch: Floats) -> Iterator[Assessment]:
        """A replicate that is in none has failed."""


@dataclass(frozen=True, kw_only=True)
class Estimator(ABC):
    """lag: the years from the latest survey that can be used to the year of the quota.

    survey_interval: the years between surveys, from the first year of the course.
    max_change: the most by which a quota may differ from the last, as a share of that. A closure is not held back,
        and nor is the quota that follows one.
    """

    lag: int = 1
    survey_interval: int = 1
    max_change: float | None = None

    # How many replicates make a piece of work.
    batch: ClassVar[int] = 1000

    def __post_init__(self) -> None:
        require(self.lag >= 0, "lag cannot be negative")
        require(self.survey_interval >= 1, "survey_interval must be 1 or more")
        require(self.max_change is None or 0 < self.max_change <= 1, "max_change is a share; write 0.2 for 20%")

    @abstractmethod
    def start(self, course: Course) -> Assessor: ...


@dataclass(frozen=True, kw_only=True)
class Shortcut(Estimator):
    """The true stock times a lognormal error with a mean of 1 + `bias`, whose log is AR(1). By default it is exact.

    An estimate stands as it is until the next. That of the first year stands in for any before it.
    """

    lag: int = 0
    bias: float = 0.0
    cv: float = 0.0
    autocorrelation: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(-1 < self.bias <= 5, "bias must be above −1 and up to 5; write 0.2 for estimates 20% too high")
        require(0 <= self.cv <= 5, "cv must be from 0 to 5; write 0.2 for 20%")
        require(-1 < self.autocorrelation < 1, "autocorrelation must be between −1 and 1")
        require(self.cv or not self.autocorrelation, "autocorrelation has no effect without a cv")

    def start(self, course: Course) -> Assessor:
        return _Shortcut(self, course)


class _Shortcut(Assessor):
    def __init__(self, settings: Shortcut, course: Course) -> None:
        self._settings, self._course = settings, course
        self._deviation: Floats | None = None
        self._estimates: list[Estimate] = []

    def opening(self, year: Year) -> None:
        own, course, sd = self._settings, self._course, log_sd(self._settings.cv)
        shock = course.luck.normal(SHORTCUT, year.year)
        if self._deviation is not None:
            shock = own.autocorrelation * self._deviation + np.sqrt(1 - own.autocorrelation**2) * shock
        self._deviation = shock
        if (year.year - course.years[0]) % own.survey_interval == 0:
            # Of a copy, or its `catch_at` would follow the stock on into later years.
            self._estimates.append(
                scaled(year.copy(course).estimate(), (1 + own.bias) * np.exp(sd * shock - sd**2 / 2))
            )

    def assessments(self, year: int, last_catch: Floats) -> Iterator[Assessment]:
        while len(self._estimates) > 1 and self._estimates[1].year <= year - self._settings.lag:
            del self._estimates[0]
        yield Assessment(slice(None), replace(self._estimates[0], year=year, last_catch=last_catch))


def scaled(estimate: Estimate, factor: Floats) -> Estimate:
    levels: dict[str, Any] = {name: getattr(estimate, name) * factor for name in LEVELS}
    return replace(
        estimate,
        **levels,
        catch_at=lambda rate: estimate.catch_at(rate) * factor,
        ssb_at=lambda rate: estimate.ssb_at(rate) * factor,
    )
