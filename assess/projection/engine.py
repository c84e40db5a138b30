"""Taking a course a year at a time under one rule."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError
from assess.projection import kernel
from assess.projection.course import Course
from assess.stock.population import sum_over_ages, with_ratios


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What a rule sees at the start of a year, with observation error. Arrays are by replicate.

    stock: the vulnerable stock, in the unit of the quota.
    numbers, biomass: of all ages.
    last_catch: in the unit of the quota, and known exactly.
    """

    year: int
    stock: Floats
    numbers: Floats
    biomass: Floats
    last_catch: Floats


@dataclass(frozen=True)
class FishingMortality:
    """A decision to fish at a rate, in place of a quota."""

    rate: Floats | float


Rule: TypeAlias = Callable[[Estimate], Floats | float | FishingMortality]


@dataclass(frozen=True)
class Trajectory:
    """`totals` by (replicate, year); `left` is the opening stock of the year after, by replicate."""

    totals: dict[str, Floats]
    left: Floats


def simulate(course: Course, rule: Rule) -> Trajectory:
    *years, after = (totals for _, totals in run_years(course, rule))
    totals = {name: np.array([year[name] for year in years]).T for name in after}
    return Trajectory(with_ratios(totals, course.units, course.recruitment), after[course.units.quota_measure])


def run_years(course: Course, rule: Rule) -> Iterator[tuple[Floats, dict[str, Floats]]]:
    """Each year's opening numbers at age and its totals, and then one more year with no fishing."""
    lag = course.early_recruits.shape[1]
    numbers, last_catch = course.numbers.copy(), course.last_catch
    spawners: list[Floats] = []
    for position in range(len(course.years) + 1):
        year = _Year(course, position, numbers)
        if lag == 0:
            # These recruits depend on this year's spawning: the rule sees what no fishing would bring.
            year.recruit(year.fish(FishingMortality(0.0))[1]["spawners"])
        elif position < lag:
            numbers[:, 0] = course.early_recruits[:, position]
        else:
            year.recruit(spawners[position - lag])
        decision = year.decide(rule, last_catch) if position < len(course.years) else FishingMortality(0.0)
        aged, totals = year.fish_with_own_recruits(decision) if lag == 0 else year.fish(decision)
        yield numbers, totals
        spawners.append(totals["spawners"])
        numbers, last_catch = aged, totals[f"catch_{course.units.quota_measure}"]


class _Year:
    def __init__(self, course: Course, position: int, numbers: Floats) -> None:
        self.course, self.position, self.numbers = course, position, numbers
        schedules = course.schedules
        selectivity = schedules.selectivity[:, min(position, schedules.selectivity.shape[1] - 1)]
        self.vulnerability = selectivity / selectivity.max(axis=-1, keepdims=True)
        self.biology = {
            name: np.broadcast_to(values[:, min(position, values.shape[1] - 1)], numbers.shape)
            for name, values in schedules.arrays().items()
        }
        in_weight = course.units.quota_measure == "biomass"
        self.per_animal = self.biology["catch_weight"] if in_weight else np.broadcast_to(1.0, numbers.shape)
        self.error: Floats | float = 1.0

    def recruit(self, spawners: Floats) -> None:
        anomaly = self.course.anomalies[:, self.position]
        self.numbers[:, 0] = self.course.recruitment.expected(spawners) * np.exp(anomaly)

    def decide(self, rule: Rule, last_catch: Floats) -> Floats | FishingMortality:
        seen = self.numbers * self.course.observation_error[:, self.position, None]
        estimate = Estimate(
            year=int(self.course.years[self.position]),
            stock=sum_over_ages(seen * self.per_animal, self.vulnerability),
            numbers=np.einsum("ra->r", seen),
            biomass=sum_over_ages(seen, self.biology["weight"]),
            last_catch=last_catch.copy(),
        )
        self.error = self.course.implementation_error[:, self.position]
        return apply_rule(rule, estimate)

    def fish(self, decision: Floats | FishingMortality) -> tuple[Floats, dict[str, Floats]]:
        cap, biology = self.course.max_fishing_mortality, self.biology
        if isinstance(decision, FishingMortality):
            full = np.broadcast_to(np.minimum(decision.rate * self.error, cap), len(self.numbers))
        else:
            full = kernel.solve_fishing_mortality(
                decision * self.error,
                self.numbers,
                self.per_animal,
                biology["selectivity"],
                biology["natural_mortality"],
                cap,
            )
        aged, totals = kernel.step(full, self.numbers, self.per_animal, biology, self.course.plus_group)
        quota = (
            totals[f"catch_{self.course.units.quota_measure}"] if isinstance(decision, FishingMortality) else decision
        )
        return aged, {**totals, "fishing_mortality": full, "quota": quota}

    def fish_with_own_recruits(self, decision: Floats | FishingMortality) -> tuple[Floats, dict[str, Floats]]:
        """At recruit age 0, F, spawning and recruits can each depend on the last: iterate to agreement."""
        for _ in range(200):
            aged, totals = self.fish(decision)
            self.recruit(totals["spawners"])
            if np.allclose(self.numbers[:, 0], totals["recruits"], rtol=1e-12, atol=0):
                break
        self.numbers[:, 0] = totals["recruits"]
        return aged, totals


def apply_rule(rule: Rule, estimate: Estimate) -> Floats | FishingMortality:
    """The rule's decision. A quota comes back as one value for each replicate, none negative."""
    try:
        decision = rule(estimate)
    except ValueError as error:
        if "truth value of an array" not in str(error):
            raise
        raise InputError(
            f"rule '{rule_name(rule)}' is given arrays with one value for each replicate: "
            "use numpy.where, numpy.minimum and numpy.maximum in place of if, min and max"
        ) from error
    if isinstance(decision, FishingMortality):
        return decision
    quota = np.asarray(decision, dtype=float)
    if quota.shape not in ((), estimate.stock.shape) or not np.isfinite(quota).all():
        raise InputError(
            f"rule '{rule_name(rule)}' in {estimate.year}: it must return one finite quota, or one for each replicate"
        )
    return np.maximum(np.broadcast_to(quota, estimate.stock.shape), 0)


def rule_name(rule: Rule) -> str:
    return getattr(rule, "__name__", None) or str(rule)
