"""What each rule is, and what it allows at each stock size."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from assess.policy.measures import QUANTITIES
from assess.policy.reproductive_potential import ConstantPotential
from assess.projection.course import Course
from assess.projection.engine import Procedure, Rule, Simulation
from assess.projection.harvest import CLOSED, Decision, Harvest, Schedule, planned
from assess.report.words import amount, as_given
from assess.workflow.saved_format import RULES

Tables: TypeAlias = dict[str, pd.DataFrame]

_SETTINGS = (
    "rate",
    "escapement",
    "fishing_mortality",
    "trigger",
    "limit",
    "of",
    "quota",
    "survey_interval",
    "harvests",
)
_SIZES = 301


def describe(decision: Decision, unit: str) -> str:
    if not isinstance(decision, Harvest):
        return " and ".join(f"{describe(harvest, unit)} for {fleet}" for fleet, harvest in decision.items())
    if decision.kind == "fishing_mortality":
        return f"an F of {as_given(float(decision.amount), 3)}"
    return f"{decision.kind} of {amount(float(decision.amount), unit, 4)}"


def rule_tables(course: Course, rules: Mapping[str, Rule]) -> Tables:
    tables = {"rules": settings_table(course, rules)}
    if len(course.population.years):
        tables["rule_curves"] = _curves(course, rules).assign(unit=course.population.units.quota)
    return tables


def settings_table(course: Course, rules: Mapping[str, Rule]) -> pd.DataFrame:
    population = course.population
    settings = [{"scenario": name, **_settings(course, rule)} for name, rule in rules.items()]
    return pd.DataFrame(settings, columns=["scenario", "kind", *_SETTINGS]).assign(
        ssb_unit=population.unit("ssb"),
        limit_unit=[population.unit(_limited(rule)) for rule in rules.values()],
        unit=population.units.quota,
    )


def _limited(rule: Rule) -> str:
    """The quantity of which any limit is a level."""
    return "spawners" if isinstance(rule, ConstantPotential) else QUANTITIES.get(getattr(rule, "of", ""), "ssb")


def _settings(course: Course, rule: Rule) -> dict[str, Any]:
    unit = course.population.units.quota
    if callable(rule) or isinstance(rule, Procedure):
        kind, saved = RULES[type(rule)]
        return {"kind": kind, **{name: value for name, value in saved.of(rule).items() if value is not None}}
    if not isinstance(rule, Schedule):
        return {"kind": "Constant", "harvests": f"{describe(rule, unit)} every year"}
    first, runs = course.first_managed, []
    managed = range(first, int(course.years[-1]) + 1)
    for words, same in groupby(managed, lambda year: describe(planned(rule, year, first), unit)):
        years = list(same)
        runs.append(f"{words} in {years[0]}" + f"–{years[-1]}" * (len(years) > 1))
    return {"kind": "Schedule", "harvests": "; ".join(runs)}


def _curves(course: Course, rules: Mapping[str, Rule]) -> pd.DataFrame:
    """The first managed year of the most typical future, with its numbers scaled up and down."""
    course, history = course.exactly(), course.population.history
    some = course.take(np.arange(0, len(course), max(len(course) // 1000, 1)))
    sizes = Simulation(some).reach(course.first_managed, CLOSED).estimate().stock
    typical = np.argsort(sizes)[len(sizes) // 2]
    largest = max(np.median(history["vulnerable"], axis=0).max(), 1.5 * sizes[typical])
    curves = []
    for name, rule in rules.items():
        simulation = Simulation(some.take(np.full(_SIZES, typical)))
        year = simulation.reach(course.first_managed, CLOSED)
        year.scale(np.linspace(0, largest / max(sizes[typical], np.finfo(float).tiny ** 0.5), _SIZES))
        quota = year.fish(simulation.decide(rule))["quota"]
        curves.append(pd.DataFrame({"scenario": name, "stock": year.estimate().stock, "quota": quota}))
    return pd.concat(curves)
