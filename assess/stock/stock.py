"""One stock's observations, with its life history and units."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.stock.life_history import LifeHistory
from assess.stock.units import Measure, Units

IndexSelectivity: TypeAlias = Literal["fishery", "all", "mature"]
Zeros: TypeAlias = Literal["missing", "censored"]


@dataclass(frozen=True, kw_only=True)
class Index:
    """A series in proportion to abundance. Arrays are by year, and NaN is missing.

    groups: the vessel or period of each year; each has a catchability of its own.
    cv: known sampling error, to which the estimated observation error is added.
    timing: the share of the year gone, or None for the average over the year.
    selectivity: by age.
    zeros: whether a zero is left out, or stands for any value under the smallest positive one.
    """

    name: str
    values: Floats
    unit: str
    measure: Measure
    groups: Sequence[str]
    cv: Floats
    timing: float | None
    selectivity: Floats
    zeros: Zeros = "missing"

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


@dataclass(frozen=True, kw_only=True)
class Stock:
    """Observations over consecutive years. NaN is missing; zero is zero.

    catch: by year, in `units.catch`.
    weight: (year, age), in biomass units per unit of numbers.
    notes: what the reader assumed or left out.
    """

    years: np.ndarray
    catch: Floats
    indices: tuple[Index, ...]
    life_history: LifeHistory
    weight: Floats
    units: Units
    effort: Floats | None = None
    effort_unit: str = "effort units"
    notes: tuple[str, ...] = ()

    def per_animal(self, measure: Measure) -> Floats:
        """What turns numbers at age into `measure`; (year, age)."""
        return self.weight if measure == "biomass" else np.ones_like(self.weight)

    def table(self) -> pd.DataFrame:
        """The observations as they were understood, one row a year."""
        columns: dict[str, object] = {
            "year": self.years,
            f"catch ({self.units.catch})": self.catch,
        }
        for index in self.indices:
            columns[f"{index.name} ({index.unit})" if index.unit else index.name] = index.values
            if index.cv.any():
                columns[f"{index.name} cv"] = np.where(index.used, index.cv, np.nan)
            if len(index.catchabilities) > 1:
                columns[f"{index.name} catchability"] = pd.Series(index.groups).where(index.used)
        if self.effort is not None:
            columns[f"effort ({self.effort_unit})"] = self.effort
        return pd.DataFrame(columns)
