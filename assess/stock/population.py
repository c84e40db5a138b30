"""The state and parameters of every draw: all that projections and advice need."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError
from assess.stock.recruitment import Recruitment
from assess.stock.schedules import Fleets, Schedules
from assess.stock.units import Units


@dataclass(frozen=True)
class Start:
    """Numbers by (draw, age) at the start of a year, recruits included."""

    year: int
    numbers: Floats


@dataclass(frozen=True, kw_only=True)
class Population:
    """A stock's history and parameters in every draw.

    numbers: (draw, year, age), at the start of the year.
    fishing_mortality: (draw, year); times selectivity, it is F at age.
    past: the biology of each year.
    future: the biology of projections, reference points and the unfished state.
    fleets: the parts of the future's fishery, if it has any.
    recruitment: None if no curve is known.
    start: where a population with no history starts; its `years` are empty.
    next_recruits: by draw, in the year after the last, if they are known, as when a survey has seen them.
    supposed_recruits: by year, whether the recruits follow from an assumption rather than from data.
    """

    years: np.ndarray
    ages: np.ndarray
    plus_group: bool
    numbers: Floats
    fishing_mortality: Floats
    past: Schedules
    future: Schedules
    recruitment: Recruitment | None
    units: Units
    fleets: Fleets | None = None
    start: Start | None = None
    next_recruits: Floats | None = None
    supposed_recruits: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def recruit_age(self) -> int:
        return int(self.ages[0])

    @property
    def lag(self) -> int:
        """The years from spawning to recruitment; at most one if there are no past spawners to look back to."""
        return min(self.recruit_age, 1) if self.start else self.recruit_age

    @property
    def next_year(self) -> int:
        return self.start.year if self.start else int(self.years[-1]) + 1

    @property
    def curve(self) -> Recruitment:
        if self.recruitment is None:
            raise InputError("this population has no stock–recruit curve of its own")
        return self.recruitment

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
        totals = self.past.quantities(self.numbers, self.fishing_mortality, self.units.quota_measure)
        return self.with_ratios(totals)

    @property
    def taken(self) -> Floats:
        """Past catches by (draw, year), in the unit of quotas."""
        return self.history[self.units.taken]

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
        """That of `next_recruits`. At recruit age 0 their parents have yet to spawn, and are taken to be unfished."""
        if self.next_recruits is None:
            return None
        if self.recruit_age:
            parents = self.history["spawners"][:, -self.recruit_age]
        else:
            unfished = self.future.quantities(self.survivors[:, None], np.zeros((len(self), 1)), "numbers")
            parents = unfished["spawners"][:, 0]
        return np.log(self.next_recruits / self.curve.expected(parents))

    @property
    def survivors(self) -> Floats:
        """Numbers at age at the start of the year after the data, without its recruits."""
        if self.start:
            return self.start.numbers * (self.ages > self.recruit_age)
        last = self.past.take([-1], axis=1)
        total = self.fishing_mortality[:, -1, None] * last.selectivity[:, 0] + last.natural_mortality[:, 0]
        alive = self.numbers[:, -1] * np.exp(-total)
        aged = np.pad(alive[:, :-1], ((0, 0), (1, 0)))
        aged[:, -1] += self.plus_group * alive[:, -1]
        return aged

    def take(self, draws: np.ndarray) -> Self:
        return replace(
            self,
            numbers=self.numbers[draws],
            fishing_mortality=self.fishing_mortality[draws],
            past=self.past.take(draws, axis=0),
            future=self.future.take(draws, axis=0),
            recruitment=self.recruitment and self.recruitment.take(draws),
            fleets=self.fleets and self.fleets.take(draws),
            start=self.start and Start(self.start.year, self.start.numbers[draws]),
            next_recruits=None if self.next_recruits is None else self.next_recruits[draws],
        )

    def with_median_parameters(self) -> Self:
        """Each draw's numbers at age, but one future biology and one curve for all: what a file of numbers carries."""

        def medians(arrays: dict[str, Floats]) -> dict[str, Any]:
            return {name: np.median(values, axis=0, keepdims=True) for name, values in arrays.items()}

        recruitment, fleets = self.recruitment, self.fleets
        if fleets:
            fleets = replace(fleets, **medians(fleets.by_draw()))
            fleets = replace(fleets, shares=fleets.shares / (fleets.shares @ fleets.counted))
        if recruitment:
            each: dict[str, Any] = {k: v.repeat(len(self)) for k, v in medians(recruitment.arrays()).items()}
            recruitment = replace(recruitment, **each)
        return replace(
            self,
            future=replace(self.future, **medians(self.future.arrays())),
            fleets=fleets,
            recruitment=recruitment,
        )

    def unit(self, quantity: str) -> str:
        """The unit of a quantity in `history`, or in a projection, where `NAME[FLEET]` is one fleet's."""
        return {
            **dict.fromkeys(("numbers", "recruits", "catch_numbers"), self.units.numbers),
            **dict.fromkeys(("biomass", "mean_biomass", "ssb"), self.units.biomass),
            **dict.fromkeys(("catch_biomass", "landings", "discards"), self.units.biomass),
            **dict.fromkeys(("vulnerable", "quota", "shortfall"), self.units.quota),
            "catch": self.units.catch,
            **dict.fromkeys(("harvest_rate", "depletion"), "proportion"),
            "spawners": self.units.eggs if self.on_eggs else self.units.biomass,
            "fishing_mortality": "per year",
        }[quantity.partition("[")[0]]
