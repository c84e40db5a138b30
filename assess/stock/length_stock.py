"""The observations of a stock that is measured rather than aged. Times are shares of the year gone."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.stock.display import Shown, counted, span
from assess.stock.length_life import LengthLifeHistory
from assess.stock.units import Measure, Units


@dataclass(frozen=True, kw_only=True)
class LengthIndex:
    """Arrays are by year, and `values` is NaN where there is none. `known_sd` is of its log, or zero."""

    name: str
    values: Floats
    known_sd: Floats
    timing: Floats
    measure: Measure
    unit: str


@dataclass(frozen=True, kw_only=True)
class LengthSamples:
    """The length frequencies of the fishery, or of the survey whose index has the same name. Arrays are by sample.

    timing: NaN for a sample of the whole year's catch.
    edges: in mm, one more than the bins. Animals beyond the ends count in the end bins.
    shares: (sample, 2, bin); of males and of females, or of all in the first row where the sample is not `sexed`.
    sample_size: NaN where it is not stated.
    """

    name: str
    years: np.ndarray
    timing: Floats
    edges: Floats
    shares: Floats
    sexed: np.ndarray
    sample_size: Floats

    @property
    def middles(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def quantile(self, share: float) -> float:
        """Of length, with each sample weighted alike."""
        below = np.cumsum(self.shares.sum(axis=1).mean(axis=0))
        return float(np.interp(share, [0, *below], self.edges))


@dataclass(frozen=True, kw_only=True, repr=False)
class LengthStock(Shown):
    """Observations over consecutive years. NaN is missing; zero is zero.

    catch: by weight.
    predators: an index of their abundance in every year, if there is one.
    life_history: with its grid of lengths settled.
    ends_with_surveys: the last year has surveys but no catch yet. It is fitted, and is the first year of advice.
    files: all that were read.
    notes: what the reader assumed or left out.
    """

    years: np.ndarray
    catch: Floats
    indices: tuple[LengthIndex, ...]
    samples: tuple[LengthSamples, ...]
    life_history: LengthLifeHistory
    units: Units
    predators: Floats | None = None
    ends_with_surveys: bool = False
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def ages(self) -> np.ndarray:
        return self.life_history.ages

    @property
    def recruit_age(self) -> int:
        return self.life_history.recruit_age

    @property
    def catch_years(self) -> np.ndarray:
        return self.years[: len(self.years) - self.ends_with_surveys]

    def _in_brief(self) -> str:
        indices = counted("index", "indices", [index.name for index in self.indices])
        lengths = counted("series of lengths", "series of lengths", [own.name for own in self.samples])
        return f"{span(self.years)}, ages {span(self.ages)}, {indices}, {lengths}"

    def _shown_table(self) -> pd.DataFrame:
        columns = {"year": self.years, f"catch ({self.units.catch})": self.catch}
        for index in self.indices:
            columns[f"{index.name} ({index.unit})" if index.unit else index.name] = index.values
        for own in self.samples:
            columns[f"{own.name} length samples"] = np.equal.outer(self.years, own.years).sum(axis=1)
        return pd.DataFrame(columns)

    def _shown_notes(self) -> list[str]:
        return list(self.notes)
