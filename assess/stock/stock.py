"""One stock's observations, with its biology and units."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.stock.display import Shown, counted, span
from assess.stock.observations import Fleet, Index
from assess.stock.units import Measure, Units


@dataclass(frozen=True, kw_only=True)
class Biology:
    """Arrays are (year, age), with no missing values. Weights are in biomass units per unit of numbers.

    weight: at the start of the year.
    fecundity: eggs per animal, averaged over sexes and immature animals.
    fishing_before, natural_before: the share of each mortality that comes before spawning.
    given_after_catch: the schedules that the files give for the year after the last catch.
    assumed: the values are placeholders, and every result says so.
    """

    natural_mortality: Floats
    maturity: Floats
    weight: Floats
    spawning_weight: Floats
    fishing_before: Floats
    natural_before: Floats
    fecundity: Floats | None = None
    given_after_catch: frozenset[str] = frozenset()
    assumed: bool = False


@dataclass(frozen=True, kw_only=True)
class AdaptSettings:
    """What a VPA/ADAPT file says of the model. docs/vpa.md gives the rules.

    estimated_ages: whose survivors, at the start of the year after the last catch, are estimated.
    starting_values: one for each of those ages.
    bounds: on each of those numbers.
    partial_recruitment: F in the last year relative to that on fully recruited ages; one for each age that is
        not a plus group.
    oldest_age_rule, oldest_age_from: F on the oldest true age comes from these first and last ages.
    rule_in_last_year: that rule holds in the last year too, in place of the partial recruitment.
    plus_group_ratio: F on the plus group over that on the oldest true age; one for each year of catch.
    recruitment_years: the first and last years whose geometric mean is taken for the next recruitment.
    """

    estimated_ages: tuple[int, ...]
    starting_values: tuple[float, ...]
    bounds: tuple[float, float]
    partial_recruitment: tuple[float, ...]
    oldest_age_rule: Literal["average", "heincke"]
    oldest_age_from: tuple[int, int]
    rule_in_last_year: bool
    plus_group_ratio: tuple[float, ...]
    recruitment_years: tuple[int, int] | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Stock(Shown):
    """Observations over consecutive years and ages. NaN is missing; zero is zero.

    ends_with_surveys: the last year has surveys but no catch yet. It is fitted, and is the first year of advice.
    fishing_ages: the first and last ages over which the file reports mean F.
    files: all that were read.
    notes: what the reader assumed or left out.
    """

    years: np.ndarray
    ages: np.ndarray
    plus_group: bool
    fleets: tuple[Fleet, ...]
    indices: tuple[Index, ...]
    biology: Biology
    units: Units
    ends_with_surveys: bool = False
    fishing_ages: tuple[int, int] | None = None
    adapt: AdaptSettings | None = None
    effort: Floats | None = None
    effort_unit: str = "effort units"
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def true_ages(self) -> np.ndarray:
        """All but any plus group."""
        return self.ages[: len(self.ages) - self.plus_group]

    @property
    def recruit_age(self) -> int:
        return int(self.ages[0])

    @property
    def catch_years(self) -> np.ndarray:
        return self.years[: len(self.years) - self.ends_with_surveys]

    @property
    def catch(self) -> Floats:
        """Of all fleets, by year."""
        return np.sum([fleet.catch for fleet in self.fleets], axis=0)

    @property
    def series(self) -> list[Fleet | Index]:
        return [*self.fleets, *self.indices]

    @property
    def aged(self) -> bool:
        """Whether any catch has an age composition."""
        return any(fleet.at_age is not None for fleet in self.fleets)

    def per_animal(self, series: Fleet | Index, measure: Measure) -> Floats:
        """What turns the numbers at age that a fleet or an index takes into `measure`; (year, age)."""
        weight = self.biology.weight if series.weight is None else series.weight
        return weight if measure == "biomass" else np.ones_like(weight)

    def table(self) -> pd.DataFrame:
        """The yearly totals as they were understood."""
        columns: dict[str, object] = {"year": self.years}
        for fleet in self.fleets:
            columns[f"{fleet.name if len(self.fleets) > 1 else 'catch'} ({self.units.catch})"] = fleet.catch
        for index in self.indices:
            columns[f"{index.name} ({index.unit})" if index.unit else index.name] = index.values
            if index.cv.any():
                columns[f"{index.name} cv"] = np.where(index.used, index.cv, np.nan)
            if len(index.catchabilities) > 1:
                columns[f"{index.name} catchability"] = pd.Series(index.groups).where(index.used)
        if self.effort is not None:
            columns[f"effort ({self.effort_unit})"] = self.effort
        return pd.DataFrame(columns)

    def _in_brief(self) -> str:
        fleets = counted("fleet", "fleets", [fleet.name for fleet in self.fleets])
        indices = counted("index", "indices", [index.name for index in self.indices])
        return f"{span(self.years)}, ages {span(self.ages)}{'+' * self.plus_group}, {fleets}, {indices}"

    def _shown_table(self) -> pd.DataFrame:
        return self.table()

    def _shown_notes(self) -> list[str]:
        return list(self.notes)
