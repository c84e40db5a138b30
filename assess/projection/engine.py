"""Taking a course a year at a time under one rule."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError
from assess.projection.course import Course
from assess.projection.dynamics import Totals
from assess.projection.ensemble.guard import checked, guarded
from assess.projection.ensemble.timeline import EnsembleTimeline
from assess.projection.harvest import CLOSED, Decision, Harvest, Schedule, planned
from assess.projection.timeline import Timeline
from assess.projection.year import Estimate, Year


class Procedure(ABC):
    """A rule with a memory."""

    @abstractmethod
    def start(self, course: Course) -> Callable[["Simulation"], Decision]:
        """What decides in one run of a course. It is called once in each year after the interim, in order."""


# A function gives a decision, or a number that is a quota of removals. A decision alone holds in every year.
Rule: TypeAlias = Callable[[Estimate], Floats | float | Decision] | Procedure | Schedule | Decision


class Simulation:
    """`year` is the one about to be fished. Memory does not grow with the years."""

    def __init__(self, course: Course, years: int | None = None) -> None:
        self.course, self._next = course, int(course.years[0])
        self._timeline: Any = (EnsembleTimeline if course.members else Timeline)(course, years or len(course.years))
        self._procedure: Callable[[Simulation], Decision] | None = None
        self._decided: Decision | None = None

    @property
    def year(self) -> Year:
        return self._timeline.year

    @property
    def parents(self) -> list[Floats]:
        """The spawning output behind the recruits of the years after this one, as far as it is past."""
        return self._timeline.parents

    def decide(self, rule: Rule) -> Decision:
        return checked(self._decision(rule), self.course.population)

    def _decision(self, rule: Rule) -> Decision:
        course, year = self.course, self.year
        if year.year < course.first_managed:
            return course.conditions.interim[year.year - course.years[0]]
        if isinstance(rule, Procedure):
            self._procedure = self._procedure or rule.start(course)
            self._decided = self._decided or self._procedure(self)
            return self._decided
        if callable(rule):
            if hasattr(rule, "require_suited"):
                rule.require_suited(course.population)
            return apply_rule(rule, guarded(year.estimate(), course.population))
        return planned(rule, year.year, course.first_managed)

    def advance(self, decision: Decision, watch: Callable[[Floats], None] | None = None) -> Totals:
        """Fish the year, and give its totals by replicate. `watch` is shown its opening numbers by (age, replicate)."""
        totals = self._timeline.advance(decision, self.course.implementation_error(self._next), watch)
        self._decided, self._next = None, self._next + 1
        return totals

    def learn(self, other: "Simulation") -> None:
        """Take on the present state of another simulation of the same replicates, in the same year."""
        self._timeline.learn(other._timeline)

    def fork(self) -> "Simulation":
        """A copy, to try a future on."""
        other = copy(self)
        other._timeline = self._timeline.fork()
        return other

    def reach(self, year: int, rule: Rule) -> Year:
        """Follow `rule` up to the start of `year`."""
        while self._next < year:
            self.advance(self.decide(rule))
        return self.year


def run_years(course: Course, rule: Rule, watch: Callable[[Floats], None] | None = None) -> Iterator[Totals]:
    """Each year's totals by replicate."""
    simulation = Simulation(course)
    for _ in course.years:
        yield course.population.with_ratios(simulation.advance(simulation.decide(rule), watch), course.draws)


@dataclass(frozen=True)
class Trajectory:
    """`totals` by (replicate, year); `left` is the opening stock of the year after, by replicate."""

    totals: Totals
    left: Floats


def simulate(course: Course, rule: Rule) -> Trajectory:
    simulation, population = Simulation(course, len(course.years) + 1), course.population
    years = [simulation.advance(simulation.decide(rule)) for _ in course.years]
    totals = {name: np.array([year[name] for year in years]).T for name in years[0]}
    left = simulation.year.fish(CLOSED)[population.units.quota_measure]
    return Trajectory(population.with_ratios(totals, course.draws), left)


def apply_rule(rule: Callable[[Estimate], Floats | float | Decision], estimate: Estimate) -> Decision:
    """The rule's decision. A plain quota comes back as one value for each replicate, none negative."""
    try:
        decision = rule(estimate)
    except ValueError as error:
        if "truth value of an array" not in str(error):
            raise
        raise InputError(
            f"rule '{rule_name(rule)}' is given arrays with one value for each replicate: "
            "use numpy.where, numpy.minimum and numpy.maximum in place of if, min and max"
        ) from error
    if isinstance(decision, Harvest | Mapping):
        return decision
    quota = np.asarray(decision, dtype=float)
    if quota.shape not in ((), estimate.stock.shape) or not np.isfinite(quota).all():
        raise InputError(
            f"rule '{rule_name(rule)}' in {estimate.year}: it must return one finite quota, or one for each replicate"
        )
    return Harvest(removals=np.maximum(np.broadcast_to(quota, estimate.stock.shape), 0))


def rule_name(rule: Rule) -> str:
    return "By fleet" if isinstance(rule, Mapping) else getattr(rule, "__name__", None) or str(rule)
