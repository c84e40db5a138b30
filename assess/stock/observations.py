"""Catches and indices. Arrays are by year, or by (year, age) over all the stock's ages. NaN is missing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from assess.biology.arrays import Floats
from assess.stock.selectivity import Selectivity
from assess.stock.units import Measure

Zeros: TypeAlias = Literal["missing", "censored"]
BiomassKind: TypeAlias = Literal["spawning", "fishable", "total"]

# The name of a stock's only fleet, where its file gives none.
FISHERY = "fishery"


@dataclass(frozen=True, kw_only=True)
class Discards:
    """The part of a fleet's catch that is thrown back and dies; (year, age), with no missing values.

    share: of the fleet's catch in numbers.
    weight: of one discarded animal.
    """

    share: Floats
    weight: Floats


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """All that one fleet kills: its landings and dead discards together.

    catch: by year, in the stock's unit of catch.
    at_age: the same catch in numbers, in the stock's unit; NaN in a year or at an age with no sample.
    weight: (year, age), the mean of landed and discarded animals; never missing.
    cv: by year, the catch's known error.
    sample_size: by year, of the age composition; zero leaves that year's ages out of a synthesis fit.
    selectivity: as the file states it; if None the model chooses.
    ages: the first and the last that `catch` counts; all if None. The fleet may kill others, which go unreported.
    """

    name: str = FISHERY
    catch: Floats
    weight: Floats
    at_age: Floats | None = None
    discards: Discards | None = None
    cv: Floats | None = None
    sample_size: Floats | None = None
    selectivity: Selectivity | None = None
    ages: tuple[int, int] | None = None

    def covers(self, ages: np.ndarray) -> np.ndarray:
        """Which of the stock's `ages` its catch counts."""
        return _within(self.ages, ages)

    @property
    def landed_weight(self) -> Floats:
        """The weight landed for each animal killed; (year, age)."""
        if self.discards is None:
            return self.weight
        return np.maximum(self.weight - self.discards.share * self.discards.weight, 0)


@dataclass(frozen=True, kw_only=True)
class Index:
    """A series in proportion to abundance.

    values: by year. With `at_age` in the same measure, it is the sum of the ages that have a value.
    groups: the vessel or period of each year; each has a catchability of its own.
    cv: by year, known sampling error, to which the estimated observation error is added; zero if unknown.
    timing: the share of the year gone, or None for the average over the year.
    at_spawning: it sees the survivors of the biology's shares of F and M before spawning. `timing` then serves
        only a model that does not have those shares.
    ages: the first and the last that it counts; all if None.
    selectivity: as the file states it; if None the model chooses.
    zeros: whether a zero is left out, or stands for any value under the smallest positive one.
    at_age: the index of each age, in `age_measure`; NaN outside `ages`.
    sample_size: as for a fleet.
    weight: (year, age), behind an index of biomass; the stock's start-of-year weight if None.
    biomass_kind: what an index with no ages was read as, where its format leaves a choice. Its selectivity, weight
        and timing already follow from that.
    weighting: (year, age), of each squared residual in a VPA; 1 if None. An index without `at_age` has its
        year's value at every age.
    """

    name: str
    values: Floats
    unit: str
    measure: Measure
    groups: Sequence[str]
    cv: Floats
    timing: float | None
    at_spawning: bool = False
    ages: tuple[int, int] | None = None
    selectivity: Selectivity | None = None
    zeros: Zeros = "missing"
    at_age: Floats | None = None
    age_measure: Measure = "numbers"
    sample_size: Floats | None = None
    weight: Floats | None = None
    biomass_kind: BiomassKind | None = None
    weighting: Floats | None = None

    @property
    def positive(self) -> np.ndarray:
        return self.values > 0

    @property
    def censored(self) -> np.ndarray:
        return (self.values == 0) & (self.zeros == "censored")

    @property
    def used(self) -> np.ndarray:
        return self.positive | self.censored

    @property
    def detection_limits(self) -> Floats:
        """By year, the smallest positive value that shares its catchability; 1 where there is none."""
        own = [self.values[self.positive & np.equal(self.groups, group)] for group in self.groups]
        return np.array([values.min() if len(values) else 1.0 for values in own])

    @property
    def catchabilities(self) -> list[str]:
        return list(dict.fromkeys(group for group, used in zip(self.groups, self.used, strict=True) if used))

    def covers(self, ages: np.ndarray) -> np.ndarray:
        """Which of the stock's `ages` it counts."""
        return _within(self.ages, ages)


def _within(span: tuple[int, int] | None, ages: np.ndarray) -> np.ndarray:
    first, last = span or (ages[0], ages[-1])
    return (ages >= first) & (ages <= last)
