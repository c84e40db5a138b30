"""What every generator of recruits is given, and gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require
from assess.projection.by_year import ByYear, in_year
from assess.projection.noise import Luck, Source
from assess.stock.population import Population

# One year's recruits from their parents' spawning output, both by replicate. It may be called more than once.
Recruits: TypeAlias = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Future:
    """draws: the draw behind each replicate. years: those whose recruits are not known, in order."""

    population: Population
    draws: np.ndarray
    luck: Luck
    years: Sequence[int]

    def uniform(self, year: int) -> Floats:
        return self.luck.uniform(Source.RECRUITMENT, year)

    def value(self, values: ByYear[float], year: int, what: str) -> float:
        """A list starts in the first projected year, even if that year's recruits are known."""
        return in_year(values, year, self.population.next_year, what)

    def autoregression(
        self, sd: Floats | float, rho: Floats | float, last: Floats | float, gap: float
    ) -> Iterator[Floats]:
        """Normal deviations of marginal `sd`, from one of `last` that is `gap` years before the first."""
        first = rho**gap if np.isfinite(gap) else 0.0
        steps = [(kept, sd * np.sqrt(1 - kept**2)) for kept in (first, rho)]
        for position, year in enumerate(self.years):
            kept, shock = steps[position > 0]
            last = kept * last + shock * self.luck.normal(Source.RECRUITMENT, year)
            yield last

    def second_order(
        self, sd: Floats, rho: Floats, partial: Floats, before: Floats, last: Floats, gap: int
    ) -> Iterator[Floats]:
        """The same with a `partial` autocorrelation at two years; `before` is the deviation a year before `last`."""
        shock = sd * np.sqrt((1 - rho**2) * (1 - partial**2))
        for year in range(self.years[0] - gap + 1, self.years[-1] + 1) if len(self.years) else ():
            centre = rho * (1 - partial) * last + partial * before
            before, last = last, centre + shock * self.luck.normal(Source.RECRUITMENT, year)
            if year >= self.years[0]:
                yield last

    def walk(self, sd: Floats, mean: Floats, gap: int) -> Iterator[Floats]:
        """A random walk that was at zero `gap` years before the first, with steps of this `sd` and `mean`."""
        at = np.zeros(len(sd))
        for year in self.years:
            at, gap = at + gap * mean + np.sqrt(gap) * sd * self.luck.normal(Source.DRIFT, year), 1
            yield at

    def past(self, years: Sequence[int] | None, what: str) -> tuple[Floats, Floats]:
        """Spawners and their recruits by (draw, year), where the data inform them; within `years` of recruitment."""
        population = self.population
        require(len(population.years), f"{what} needs its values stated, as this population has no history")
        positions = population.informed
        if years is not None:
            require(len(years) == 2, f"{what}: years is a first and a last year")
            recruited = population.years[population.recruit_age :][positions]
            positions = positions[(recruited >= years[0]) & (recruited <= years[1])]
            require(
                len(positions) >= 2,
                f"{what}: needs two or more years; the recruits of {recruited[0]} to {recruited[-1]} are known",
            )
        return population.parents[:, positions], population.offspring[:, positions]


class Generator(ABC):
    """Recruits are in the population's unit of numbers, and spawners in its unit of spawning output."""

    @property
    def looks_back(self) -> bool:
        """Whether it draws on the population's history."""
        return False

    @abstractmethod
    def recruits(self, future: Future) -> Iterator[Recruits]:
        """A function for each of `future.years`."""

    @abstractmethod
    def describe(self) -> str:
        """A phrase that completes 'Recruits come from …'."""
