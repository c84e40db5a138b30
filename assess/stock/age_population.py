"""A population whose biology goes by age alone."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from assess.biology.arrays import Floats
from assess.stock.population import Population, medians
from assess.stock.schedules import Fleets, Schedules


@dataclass(frozen=True, kw_only=True, repr=False)
class AgePopulation(Population):
    """past: the biology of each year; its selectivity times `fishing_mortality` is F at age.

    future: the biology of projections, reference points and the unfished state.
    next_biology: that of the year after the last catch, where the data give it. Its fishery is the future's.
    fleets: the parts of the future's fishery, if it has any.
    """

    plus_group: bool
    past: Schedules
    future: Schedules
    next_biology: Schedules | None = None
    fleets: Fleets | None = None

    @property
    def first_state(self) -> Floats:
        return self.numbers[:, 0]

    @property
    def survivors(self) -> Floats:
        if self.start:
            return self.start.numbers * (self.ages > self.recruit_age)
        last = self.past.take([-1], axis=1)
        total = self.fishing_mortality[:, -1, None] * last.selectivity[:, 0] + last.natural_mortality[:, 0]
        alive = self.numbers[:, -1] * np.exp(-total)
        aged = np.pad(alive[:, :-1], ((0, 0), (1, 0)))
        aged[:, -1] += self.plus_group * alive[:, -1]
        return aged

    @property
    def last_spawning(self) -> Floats:
        return self.numbers[:, -1] * self.past.spawning[:, -1]

    @property
    def future_mortality(self) -> Floats:
        return self.future.natural_mortality[:, 0]

    def _totals(self) -> dict[str, Floats]:
        return self.past.quantities(self.numbers, self.fishing_mortality, self.units.quota_measure)

    def _next_parents(self) -> Floats:
        """At recruit age 0 they have yet to spawn, and are taken to be unfished."""
        if self.recruit_age:
            return super()._next_parents()
        biology = self.next_biology or self.future
        return biology.quantities(self.survivors[:, None], np.zeros((len(self), 1)), "numbers")["spawners"][:, 0]

    def _own_of(self, draws: np.ndarray) -> dict[str, Any]:
        return {
            "past": self.past.take(draws, axis=0),
            "future": self.future.take(draws, axis=0),
            "next_biology": self.next_biology and self.next_biology.take(draws, axis=0),
            "fleets": self.fleets and self.fleets.take(draws),
        }

    def _own_medians(self) -> dict[str, Any]:
        if fleets := self.fleets:
            fleets = replace(fleets, **medians(fleets.by_draw()))
            fleets = replace(fleets, shares=fleets.shares / (fleets.shares @ fleets.counted))
        periods = {"future": self.future, "next_biology": self.next_biology}
        return {name: each and replace(each, **medians(each.arrays())) for name, each in periods.items()} | {
            "fleets": fleets
        }
