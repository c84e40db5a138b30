"""Holding reproductive potential constant, against holding SSB constant (Katsukawa and Matsumiya 1998)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from assess.biology.arrays import Floats
from assess.policy.guideline import Guideline
from assess.policy.reproductive_potential import ConstantPotential, potential, require_ages
from assess.projection.course import Course
from assess.projection.engine import Procedure, Simulation
from assess.projection.harvest import CLOSED
from assess.projection.recruits.fitted import FittedCurve
from assess.projection.risk import above
from assess.stock.summary import summarise

_SIZES = np.linspace(0, 4, 81)
_RECORDED = ("catch", "fishing_mortality", "ssb", "potential")


@dataclass(frozen=True)
class Targets:
    """What the stock of the first managed year would have with no fishing: its median potential, and its next SSB."""

    potential: float
    ssb: float

    @classmethod
    def of(cls, course: Course, multiple: float) -> "Targets":
        first = _lived(course.exactly().until(course.first_managed), CLOSED)
        return cls(*(multiple * float(np.median(first[name])) for name in ("potential", "next_ssb")))

    def rules(self, highest: float) -> dict[str, Procedure]:
        """The manager expects the recruits of the curve, and does not know their luck."""
        return {
            "potential": ConstantPotential(fishing_mortality=highest, limit=self.potential),
            "ssb": Guideline(fishing_mortality=highest, limit=self.ssb, recruitment=FittedCurve(sd=0.0)),
        }


def _lived(course: Course, rule: Any) -> dict[str, Floats]:
    """By (replicate, year), after any interim.

    potential: of the opening stock, if it were never fished again. `left` is the same, given this year's F.
    next_ssb: at the first spawning after all of the year's catch.
    """
    population, simulation = require_ages(course.population), Simulation(course, len(course.years) + 1)
    simulation.reach(course.first_managed, CLOSED)
    none, years = np.zeros(len(course)), []
    for year in course.managed_years:
        opening = potential(population, simulation.year.with_recruits(), none, course.draws)
        decision = simulation.decide(rule)
        totals = simulation.advance(decision)
        survivors = simulation.year.at_age * (population.ages > population.recruit_age)[:, None]
        after = simulation.year.fish(CLOSED, extent="stock")
        # What the survivors' value leaves out: a spawning that opens the next year, or else this year's.
        first = course.dynamics.spawns_first(year)
        own = population.future.take(course.draws, axis=0).spawning[:, 0]
        spawned = (survivors.T * own).sum(axis=1) if first else totals["spawners"]
        years.append(
            {
                "catch": totals[f"catch_{population.units.catch_measure}"],
                "fishing_mortality": totals["fishing_mortality"],
                "ssb": totals["ssb"],
                "potential": opening,
                "left": spawned + potential(population, survivors, none, course.draws),
                "next_ssb": (totals if course.dynamics.spawns_after_fishing(year) else after)["ssb"],
            }
        )
    return {name: np.array([year[name] for year in years]).T for name in years[0]}


def compare_rules(course: Course, multiple: float, highest: float, interval: float) -> dict[str, list[dict[str, Any]]]:
    """Rows of each rule's `scores`, of its quantities by year, and of its F at each size of the opening stock."""
    targets = Targets.of(course, multiple)
    rows: dict[str, list[dict[str, Any]]] = {"scores": [], "years": [], "response": []}
    for name, rule in targets.rules(highest).items():
        lived, target = _lived(course, rule), getattr(targets, name)
        fished = lived["fishing_mortality"] > 0
        row = {"rule": name, "target": target, "years_closed": (~fished).sum(axis=1).mean()}
        row["years_under"] = above(target, lived["left" if name == "potential" else "next_ssb"]).sum(axis=1).mean()
        for quantity in _RECORDED:
            values = lived[quantity]
            row |= {f"{quantity}_mean": values.mean(), f"{quantity}_lowest": values.min(axis=1).mean()}
            row[f"{quantity}_sd"] = np.sqrt(values.var(axis=1).mean())
            by_year = summarise(values, interval) | {"one_future": values[0]}
            rows["years"] += [
                {"rule": name, "quantity": quantity, "year": year} | dict(zip(by_year, each, strict=True))
                for year, each in enumerate(zip(*by_year.values(), strict=True), start=course.first_managed)
            ]
        rows["scores"].append(row)
        rates = _response(course, rule)
        rows["response"] += [
            {"rule": name, "size": s, "fishing_mortality": f} for s, f in zip(_SIZES, rates, strict=True)
        ]
    return rows


def _response(course: Course, rule: Procedure) -> Floats:
    """Its F, if the typical opening stock were each of several multiples of itself, and known."""
    course = course.exactly()
    opening = Simulation(course).reach(course.first_managed, CLOSED).fish(CLOSED, extent="stock")["biomass"]
    copies = course.take(np.full(len(_SIZES), np.argsort(opening)[len(course) // 2]))
    (simulation := Simulation(copies)).reach(course.first_managed, CLOSED).scale(_SIZES)
    return np.asarray(simulation.decide(rule).amount)  # type: ignore[union-attr]
