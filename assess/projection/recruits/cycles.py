"""Recruitment that rises and falls with the years. Each replicate has a phase of its own."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import i0

from assess.biology.arrays import Floats
from assess.errors import require
from assess.projection.noise import Luck, Source
from assess.projection.recruits.generator import Future, Generator, Recruits
from assess.projection.recruits.mixture import chosen


@dataclass(frozen=True, kw_only=True)
class Cycle:
    """Adds amplitude × sin(2π year / period + phase) to log recruits, less what keeps their mean (Zheng 1994, 6.12)."""

    amplitude: float
    period: float

    def __post_init__(self) -> None:
        require(0 <= self.amplitude <= 10, "amplitude is of the log of recruits, so from 0 to 10")
        require(2 <= self.period < np.inf, "period must be 2 years or more")

    def anomaly(self, luck: Luck, year: int) -> Floats:
        turns = year / self.period + luck.uniform(Source.PHASE, 0)
        return self.amplitude * np.sin(2 * np.pi * turns) - np.log(i0(self.amplitude))

    def applied(self, recruits: Recruits, luck: Luck, year: int) -> Recruits:
        factor = np.exp(self.anomaly(luck, year))
        return lambda spawners: factor * recruits(spawners)


@dataclass(frozen=True)
class Periodic(Generator):
    """Recruits come from `special` once in `every` so many years, and otherwise from `usual`."""

    usual: Generator
    special: Generator
    every: int

    def __post_init__(self) -> None:
        require(self.every >= 2, "every must be 2 years or more")

    @property
    def looks_back(self) -> bool:
        return self.usual.looks_back or self.special.looks_back

    def recruits(self, future: Future) -> Iterator[Recruits]:
        phase = (future.luck.uniform(Source.PHASE, 0, stream=1) * self.every).astype(int)
        each = zip(self.usual.recruits(future), self.special.recruits(future), strict=True)
        for year, members in zip(future.years, each, strict=False):
            yield partial(chosen, members, np.equal(phase, year % self.every))

    def describe(self) -> str:
        return f"{self.usual.describe()}; but once in {self.every} years from {self.special.describe()}"
