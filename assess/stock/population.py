"""The state and parameters of every draw: all that projections and advice need."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.errors import InputError
from assess.stock.display import Shown, span
from assess.stock.recruitment import Recruitment
from assess.stock.units import Units


@dataclass(frozen=True)
class Start:
    """numbers: by (draw, age) at the start of a year, recruits included.

    spawners: by draw, the spawning output of each of the years before, if it is known.
    """

    year: int
    numbers: Floats
    spawners: Floats | None = None

    def take(self, draws: np.ndarray) -> "Start":
        return Start(self.year, self.numbers[draws], None if self.spawners is None else self.spawners[draws])


@dataclass(frozen=True, kw_only=True, repr=False)
class Population(Shown, ABC):
    """A stock's history and parameters in every draw. Its kinds differ in the biology that moves it on a year.

    numbers: (draw, year, age), at the start of the year.
    fishing_mortality: (draw, year), as it is reported.
    recruitment: None if no curve is known.
    start: where a population with no history starts; its `years` are empty.
    next_recruits: by draw, in the year after the last, if they are known, as when a survey has seen them.
    supposed_recruits: by year, whether the recruits follow from an assumption rather than from data.
    reported: the catch in the data by year, under the name of the total that it measures; NaN where it is missing.
    """

    years: np.ndarray
    ages: np.ndarray
    numbers: Floats
    fishing_mortality: Floats
    recruitment: Recruitment | None
    units: Units
    start: Start | None = None
    next_recruits: Floats | None = None
    supposed_recruits: np.ndarray | None = None
    reported: Mapping[str, Floats] = field(default_factory=dict)

    has_ages: ClassVar[bool] = True

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    @abstractmethod
    def first_state(self) -> Floats:
        """The animals at the start of the first year; by draw, age and whatever else tells them apart."""

    @property
    @abstractmethod
    def survivors(self) -> Floats:
        """The same at the start of the year after the data, without its recruits."""

    @property
    @abstractmethod
    def last_spawning(self) -> Floats:
        """By (draw, age), in proportion to each age's part in the latest spawning output."""

    @property
    @abstractmethod
    def future_mortality(self) -> Floats:
        """Natural mortality by (draw, age), with one draw if all are alike."""

    @abstractmethod
    def _totals(self) -> dict[str, Floats]: ...

    @property
    def recruit_age(self) -> int:
        return int(self.ages[0])

    @property
    def lag(self) -> int:
        """The years from spawning to recruitment; at most one if there are no past spawners to look back to."""
        return min(self.recruit_age, 1) if self.start and self.start.spawners is None else self.recruit_age

    @property
    def next_year(self) -> int:
        return self.start.year if self.start else int(self.years[-1]) + 1

    @property
    def curve(self) -> Recruitment:
        if self.recruitment is None:
            raise InputError("this population has no stock–recruit curve of its own")
        return self.recruitment

    @property
    def has_curve(self) -> bool:
        return self.recruitment is not None

    @property
    def on_eggs(self) -> bool:
        return self.recruitment is not None and self.recruitment.on_eggs

    def with_ratios(self, totals: dict[str, Floats], draws: np.ndarray | slice = slice(None)) -> dict[str, Floats]:
        """`totals`, whose first axis is of `draws`, with `catch` in the data's unit, `discards`, `harvest_rate` and,
        if there is a curve, `depletion`."""
        taken = totals[self.units.taken]
        more = {
            "catch": totals[f"catch_{self.units.catch_measure}"],
            "discards": totals["discards"] if "discards" in totals else totals["catch_biomass"] - totals["landings"],
            "harvest_rate": taken / np.maximum(totals["vulnerable"], np.finfo(float).tiny),
        }
        if self.recruitment:
            more["depletion"] = (totals["spawners"].T / self.recruitment.unfished_spawners[draws]).T
        return totals | more

    @cached_property
    def history(self) -> dict[str, Floats]:
        """Totals by (draw, year)."""
        return self.with_ratios(self._totals())

    @property
    def taken(self) -> Floats:
        """The fitted catches by (draw, year), in the unit of quotas."""
        return self.history[self.units.taken]

    def reported_catch(self, position: int) -> Floats:
        """That of one year by draw, in the unit of quotas. The fitted catch stands in for a missing one."""
        taken = self.taken[:, position]
        for quantity, by_year in self.reported.items():
            if np.isnan(catch := by_year[position]):
                continue
            if quantity == self.units.taken:
                return np.full(len(self), catch)
            # Each draw's mean weight in the catch converts it.
            return catch * (taken / np.maximum(self.history[quantity][:, position], np.finfo(float).tiny))
        return taken

    @cached_property
    def parents(self) -> Floats:
        """The spawning output behind each recruitment from year index `recruit_age` on."""
        return self.history["spawners"][:, : max(len(self.years) - self.recruit_age, 0)]

    @property
    def offspring(self) -> Floats:
        """The recruits of `parents`."""
        return self.numbers[:, self.recruit_age :, 0]

    @cached_property
    def anomalies(self) -> Floats:
        """log(recruits / curve), aligned with `parents`."""
        return np.log(self.offspring / self.curve.expected(self.parents))

    @property
    def informed(self) -> np.ndarray:
        """The positions among `anomalies` of those that the data inform."""
        supposed = np.zeros(len(self.years), bool) if self.supposed_recruits is None else self.supposed_recruits
        return np.flatnonzero(~supposed[self.recruit_age :])

    @cached_property
    def next_anomaly(self) -> Floats | None:
        """That of `next_recruits`."""
        if self.next_recruits is None:
            return None
        return np.log(self.next_recruits / self.curve.expected(self._next_parents()))

    def _next_parents(self) -> Floats:
        if self.start and self.start.spawners is not None:
            return self.start.spawners
        return self.history["spawners"][:, -self.recruit_age]

    def spread(self, count: int) -> np.ndarray:
        """So many of the draws, to stand for them all."""
        return np.linspace(0, len(self) - 1, count).round().astype(int)

    def require_stated(self, quantity: str) -> None:
        """Refuses a level of a quantity that would not mean the same in every draw."""

    def take(self, draws: np.ndarray) -> Self:
        return replace(
            self,
            numbers=self.numbers[draws],
            fishing_mortality=self.fishing_mortality[draws],
            recruitment=self.recruitment and self.recruitment.take(draws),
            start=self.start and self.start.take(draws),
            next_recruits=None if self.next_recruits is None else self.next_recruits[draws],
            **self._own_of(draws),
        )

    @abstractmethod
    def _own_of(self, draws: np.ndarray) -> dict[str, Any]:
        """The fields that its kind adds, in those draws."""

    def with_median_parameters(self) -> Self:
        """Each draw's numbers at age, but one future biology and one curve for all: what a file of numbers carries."""
        return replace(self, recruitment=self.recruitment and self.recruitment.at_medians(), **self._own_medians())

    @abstractmethod
    def _own_medians(self) -> dict[str, Any]:
        """The fields of the future that its kind adds, as medians over draws."""

    def unit(self, quantity: str) -> str:
        """The unit of a quantity in `history`, or in a projection, where `NAME[FLEET]` is one fleet's."""
        return {
            **dict.fromkeys(("numbers", "recruits", "catch_numbers"), self.units.numbers),
            **dict.fromkeys(("biomass", "mean_biomass", "ssb"), self.units.biomass),
            **dict.fromkeys(("catch_biomass", "landings", "discards"), self.units.biomass),
            **dict.fromkeys(("vulnerable", "quota", "shortfall"), self.units.quota),
            "catch": self.units.catch,
            **dict.fromkeys(("harvest_rate", "depletion", "mated_share"), "proportion"),
            "spawners": self.units.eggs if self.on_eggs else self.units.biomass,
            **dict.fromkeys(("fishing_mortality", "natural_mortality"), "per year"),
        }[quantity.partition("[")[0]]

    def _in_brief(self) -> str:
        years = span(self.years) if len(self.years) else f"from {self.next_year}"
        draws = "1 draw" if len(self) == 1 else f"{len(self):,} draws"
        return f"{draws}, {years}" + (f", ages {span(self.ages)}" if self.has_ages else "")

    def _shown_table(self) -> pd.DataFrame | None:
        from assess.stock.summary import series_table

        if not len(self.years):
            return None
        main = ("biomass", "ssb", "recruits") if self.has_ages else ("biomass",)
        names = [name for name in (*main, "depletion", "fishing_mortality", "catch") if name in self.history]
        return series_table(self, self.years[-1:], {name: self.history[name][:, -1:] for name in names})


def medians(arrays: dict[str, Floats]) -> dict[str, Any]:
    """Each with one draw."""
    return {name: np.median(values, axis=0, keepdims=True) for name, values in arrays.items()}
