"""Scoring many policies, each a level of fishing and a threshold, over the same futures."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from assess.biology.arrays import Floats
from assess.policy.control_rules import Closure
from assess.policy.measures import StockMeasure, look, per_animal
from assess.projection.ages.sweep import Sweep, can_sweep
from assess.projection.course import Course
from assess.projection.dynamics import Totals
from assess.projection.engine import Simulation
from assess.projection.harvest import CLOSED
from assess.projection.scores import Scorer, Sums, Yardsticks, pooled_scores, scores
from assess.stock.age_population import AgePopulation

# An F itself; the quota that an F would take from the estimated stock; or a quota of a share of that stock.
Control: TypeAlias = Literal["fishing_mortality", "quota", "rate"]

# Enough that the kernel, not Python, takes the time; and few enough for the processor's cache.
_REPLICATES_AT_ONCE = 8000


@dataclass(frozen=True)
class Family:
    """The policies that differ only in their level of fishing, here called their rate, and their threshold."""

    control: Control = "fishing_mortality"
    measure: StockMeasure = "ssb_before_fishing"

    def rule(self, rate: Floats | float, threshold: Floats | float) -> Closure:
        if self.control == "rate":
            return Closure(rate=rate, limit=threshold, of=self.measure)
        return Closure(fishing_mortality=rate, limit=threshold, of=self.measure, quota=self.control == "quota")

    def sweeps(self, course: Course) -> bool:
        return self.control == "fishing_mortality" and can_sweep(course)


class Fished(NamedTuple):
    """One year, by replicate."""

    stock: Floats
    seen: Floats
    closed: np.ndarray
    totals: Totals


def fish_year(simulation: Simulation, family: Family, rate: Floats | float, threshold: Floats | float) -> Fished:
    stock, seen, catch_at = look(simulation.year, family.measure)
    harvest = family.rule(rate, threshold).given(seen, catch_at)
    return Fished(stock, seen, np.equal(harvest.amount, 0), simulation.advance(harvest))


def fished_years(course: Course, family: Family, rate: Floats, threshold: Floats | float) -> Iterator[Fished]:
    """After any interim."""
    (simulation := Simulation(course)).reach(course.first_managed, CLOSED)
    for _ in course.managed_years:
        yield fish_year(simulation, family, rate, threshold)


def score_year(scorer: Scorer, course: Course, year: Fished) -> None:
    catch = year.totals[f"catch_{course.population.units.catch_measure}"]
    scorer.add(catch, year.totals["ssb"], year.totals["spawners"], year.closed, year.stock)


class Trial:
    """target: by draw, the level at which the stock is rebuilt."""

    def __init__(self, course: Course, family: Family, target: Floats, yardsticks: Yardsticks) -> None:
        self._course, self._family, self._target, self._yardsticks = course, family, target, yardsticks
        self._sweep = None
        if family.sweeps(course):
            assert isinstance(course.population, AgePopulation)
            measured = per_animal(course.population, family.measure)
            self._sweep = Sweep(course, measured, target[course.draws], yardsticks)

    def __call__(self, rates: Floats, thresholds: Floats) -> dict[str, Floats]:
        """Each score by policy."""
        if self._sweep:
            return pooled_scores(self._sweep(rates, thresholds))
        years = len(self._course.managed_years)
        size = max(_REPLICATES_AT_ONCE // len(self._course), 1)
        parts = [
            scores(self.simulated(rates[first : first + size], thresholds[first : first + size]), years)
            for first in range(0, len(rates), size)
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def simulated(self, rates: Floats, thresholds: Floats) -> Sums:
        """By the engine, which serves any stock and any future."""
        copies = self._course.repeated(len(rates))
        rate, threshold = rates.repeat(len(self._course)), thresholds.repeat(len(self._course))
        at_risk = self._yardsticks.limit * copies.population.curve.unfished_spawners[copies.draws]
        scorer = Scorer(len(copies), self._yardsticks, at_risk, self._target[copies.draws], threshold)
        for year in fished_years(copies, self._family, rate, threshold):
            score_year(scorer, copies, year)
        return Sums(*(each.reshape(len(rates), -1) for each in scorer.sums))
