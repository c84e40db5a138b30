"""The members' timelines, side by side, seen as one."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require
from assess.projection.course import Course
from assess.projection.dynamics import Extent, Totals
from assess.projection.ensemble.dynamics import EnsembleDynamics
from assess.projection.harvest import Decision, Harvest, in_fleet_order
from assess.projection.timeline import Timeline
from assess.projection.year import SEEN, Estimate, Year
from assess.stock.ensemble import Ensemble


@dataclass(frozen=True)
class _Share:
    """One member's course. `replicates` are its places in the ensemble's, and `scales` are its own."""

    course: Course
    replicates: np.ndarray
    scales: dict[str, float]

    def of(self, values: Floats | float) -> Floats | float:
        return np.asarray(values)[self.replicates] if np.size(values) > 1 else values

    def rate(self, fishing_mortality: Floats | float) -> Floats | float:
        return self.of(fishing_mortality) * self.scales.get("fishing_mortality", 1.0)

    def harvest(self, harvest: Harvest) -> Harvest:
        own = self.rate if harvest.kind == "fishing_mortality" else self.of
        return Harvest(**{harvest.kind: own(harvest.amount)})


class _Division:
    """Of a course's replicates among the members that have any. Each replicate keeps its own luck."""

    def __init__(self, course: Course) -> None:
        assert isinstance(course.population, Ensemble) and isinstance(course.dynamics, EnsembleDynamics)
        self.course, self.ensemble, self.shares = course, course.population, []
        for position, (whole, dynamics) in enumerate(zip(course.members, course.dynamics.members, strict=True)):
            if len(replicates := np.flatnonzero(self.ensemble.member[course.draws] == position)):
                own = replace(
                    whole,
                    conditions=course.conditions,
                    years=course.years,
                    draws=self.ensemble.own_draw[course.draws[replicates]],
                    luck=course.luck.take(replicates),
                    dynamics=dynamics,
                    generator=course.generator,
                )
                scales = {name: values[position] for name, values in self.ensemble.scales.items()}
                self.shares.append(_Share(own, replicates, scales))

    def decisions(self, decision: Decision) -> list[Decision]:
        fleets = self.course.dynamics.fleets
        harvests = in_fleet_order(decision, fleets)
        for harvest in harvests:
            shape = np.shape(harvest.amount)
            require(shape in ((), (1,), (len(self.course),)), "give one number, or one for each replicate")
        if len(harvests) == 1:
            return [share.harvest(harvests[0]) for share in self.shares]
        return [dict(zip(fleets, map(share.harvest, harvests), strict=True)) for share in self.shares]

    def joined(self, by_share: Sequence[Floats], quantity: str = "") -> Floats:
        whole = np.empty(len(self.course))
        for share, values in zip(self.shares, by_share, strict=True):
            whole[share.replicates] = values / share.scales.get(quantity, 1.0)
        return whole

    def totals(self, by_share: Sequence[Totals], extent: Extent) -> Totals:
        if extent != "stock":
            pairs = zip(self.shares, by_share, strict=True)
            by_share = [share.course.population.with_ratios(own, share.course.draws) for share, own in pairs]
        names = self.ensemble.shared(by_share)
        return {name: self.joined([each[name] for each in by_share], name) for name in names}


class EnsembleYear:
    """As a `Year`."""

    def __init__(self, division: _Division, years: Sequence[Year]) -> None:
        self._division, self._years, self.year = division, years, years[0].year

    def scale(self, factors: Floats | float) -> None:
        for share, year in zip(self._division.shares, self._years, strict=True):
            year.scale(share.of(factors))

    def estimate(self) -> Estimate:
        division, own = self._division, [year.estimate() for year in self._years]
        seen: dict[str, Any] = {
            name: division.joined([getattr(each, name) for each in own], quantity) for name, quantity in SEEN.items()
        }
        seen |= {name: seen[name] * np.nan for name in SEEN if SEEN[name] in division.ensemble.unshared}

        def catch_at(rate: Floats | float) -> Floats:
            pairs = zip(division.shares, own, strict=True)
            return division.joined([each.catch_at(share.rate(rate)) for share, each in pairs])

        def ssb_at(rate: Floats | float) -> Floats:
            pairs = zip(division.shares, own, strict=True)
            return division.joined([each.ssb_at(share.rate(rate)) for share, each in pairs], "ssb")

        return Estimate(year=self.year, **seen, catch_at=catch_at, ssb_at=ssb_at)

    def fish(self, decision: Decision, error: Floats | float = 1.0, extent: Extent = "catch") -> Totals:
        each = zip(self._division.shares, self._years, self._division.decisions(decision), strict=True)
        return self._division.totals([year.fish(own, share.of(error), extent) for share, year, own in each], extent)


class EnsembleTimeline:
    """As a `Timeline`."""

    def __init__(self, course: Course, years: int) -> None:
        self._division = _Division(course)
        self._timelines = [Timeline(share.course, years) for share in self._division.shares]

    @property
    def year(self) -> EnsembleYear:
        return EnsembleYear(self._division, [timeline.year for timeline in self._timelines])

    def advance(self, decision: Decision, error: Floats | float, watch: Callable[[Floats], None] | None) -> Totals:
        require(watch is None, "an ensemble has no numbers at age; project each of its members for those")
        each = zip(self._division.shares, self._timelines, self._division.decisions(decision), strict=True)
        totals = [timeline.advance(own, share.of(error), None) for share, timeline, own in each]
        return self._division.totals(totals, "advance")

    def learn(self, other: Self) -> None:
        for mine, theirs in zip(self._timelines, other._timelines, strict=True):
            mine.learn(theirs)

    def fork(self) -> Self:
        other = copy(self)
        other._timelines = [timeline.fork() for timeline in self._timelines]
        return other
