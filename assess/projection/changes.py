"""Changes to a population's biology in a projection, and noise in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy.special import ndtr

from assess.biology.arrays import Floats
from assess.biology.lognormal import log_sd
from assess.errors import require
from assess.projection import noise
from assess.projection.by_year import latest
from assess.projection.packed import Part
from assess.projection.vector_math import SMALLEST_MASS

ByAge: TypeAlias = float | Sequence[float] | Floats
_SHARES = ("maturity", "discard_share", "fishing_before_spawning", "natural_before_spawning", "protected_females")


@dataclass(frozen=True, kw_only=True)
class Change:
    """How one schedule differs from the population's own. A value by age is a list, or one number for all ages.

    values, times, plus: replace it, multiply it and add to it. In a dict by year, each holds from its year on.
    trend: is added once more in each year after the first.
    cv: of lognormal noise with mean 1, which multiplies the result. It replaces any that a fit found.
    shared: the noise is the same at every age; otherwise ages are independent.
    yearly: the noise is drawn anew each year; otherwise once for each replicate.
    upper: noise is cut off here. A share is always cut off at 1.
    samples: by (sample, year, age), in place of `values`; replicates take them in turn. The last year holds on.
    same_as: another schedule, whose values and noise this one takes.
    """

    values: ByAge | Mapping[int, ByAge] | None = None
    times: ByAge | Mapping[int, ByAge] | None = None
    plus: ByAge | Mapping[int, ByAge] | None = None
    trend: ByAge | None = None
    cv: ByAge | None = None
    shared: bool = False
    yearly: bool = True
    upper: float | None = None
    samples: Any = None
    same_as: str | None = None

    def __post_init__(self) -> None:
        cv = np.asarray(0 if self.cv is None else self.cv, dtype=float)
        require(np.all((cv >= 0) & (cv <= 5)), "cv must be from 0 to 5; write 0.2 for 20%")
        require(self.upper is None or cv.any(), "upper bounds the noise, so it has no effect without cv")
        require(not self.shared or cv.any(), "shared is of the noise, so it has no effect without cv")
        require(self.values is None or self.samples is None, "give values or samples, not both")
        others = cv.any() or any(part is not None for part in (*self._stated, self.samples))
        require(self.same_as is None or not others, "same_as takes another schedule whole, so it goes alone")

    @property
    def noisy(self) -> bool:
        return self.cv is not None and bool(np.any(self.cv))

    @property
    def _stated(self) -> tuple[Any, ...]:
        return self.values, self.times, self.plus, self.trend

    def moves(self, year: int) -> bool:
        """Whether it changes that year's values, noise aside."""
        return self.samples is not None or any(_in_force(part, year) is not None for part in self._stated)

    def since(self, year: int, first_year: int) -> int | None:
        """The year from which it has been as it is in `year`, noise aside; None if it has changed nothing yet."""
        if self.samples is not None or (self.trend is not None and year > first_year):
            return year
        if self.same_as:
            return first_year
        parts = [part for part in (self.values, self.times, self.plus) if part is not None]
        starts = [start for part in parts for start in (part if isinstance(part, Mapping) else [first_year])]
        return max((max(start, first_year) for start in starts if start <= year), default=None)


class ChangedSchedule:
    """A change, laid on one schedule of so many `ages`."""

    def __init__(self, name: str, change: Change, ages: int, first_year: int, seed: int) -> None:
        self._name, self._change, self._ages, self._first_year, self._seed = name, change, ages, first_year, seed
        self._samples = None if change.samples is None else self._checked_samples()

    def _checked_samples(self) -> Floats:
        try:
            samples = np.asarray(self._change.samples, dtype=float)
        except ValueError:
            samples = np.empty(0)
        require(
            samples.ndim == 3 and samples.size and samples.shape[2] == self._ages,
            f"{self._name}: samples must be by sample, year and age, with {self._ages} ages",
        )
        return samples

    def in_year(self, own: Floats, year: int) -> Part:
        """own: the population's values, by (draw, age)."""
        change, ages, place, passed = self._change, self._ages, f"{self._name} in {year}", year - self._first_year

        def by_age(key: str, otherwise: Any) -> Floats:
            if (given := _in_force(getattr(change, key), year)) is None:
                return otherwise
            row = np.asarray(given, dtype=float)
            each = f", or one for each of {ages} ages" * (ages > 1)
            require(row.shape in ((), (ages,)), f"{place}: {key} needs one number{each}")
            return np.broadcast_to(row, (1, ages))

        values = by_age("values", np.broadcast_to(own, (len(own), ages)))
        if self._samples is not None:
            values = self._samples[:, min(passed, self._samples.shape[1] - 1)]
        if change.moves(year):
            values = values * by_age("times", 1) + by_age("plus", 0) + by_age("trend", 0) * passed
        require(np.all((values >= 0) & (values < np.inf)), f"{place}: cannot be negative or missing")
        ceiling = 1.0 if kind_of(self._name) in _SHARES else np.inf
        require(np.all(values <= ceiling + 1e-12), f"{place}: is a share, so at most 1")

        sd, mass, keys = log_sd(by_age("cv", np.zeros((1, ages))))[0], np.ones(values.shape), np.zeros(ages, np.uint32)
        if sd.any():
            keys = noise.keys(self._seed, self._name, year * change.yearly, ages)
            keys = np.full_like(keys, keys[0]) if change.shared else keys
            upper = min(np.inf if change.upper is None else change.upper, ceiling)
            with np.errstate(divide="ignore", invalid="ignore"):
                mass = np.where((sd > 0) & (values > 0), ndtr(np.log(upper / values) / sd + sd / 2), 1)
            require(np.all(mass >= SMALLEST_MASS), f"{place}: is far above its upper bound of {upper:g}")
        return Part(values, mass, sd, keys, ceiling, self._samples is not None)


def _in_force(given: Any, year: int) -> Any:
    return latest(given, year) if isinstance(given, Mapping) else given


def kind_of(name: str) -> str:
    """A schedule's name without its fleet."""
    return name.partition("[")[0]
