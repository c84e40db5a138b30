"""Projecting or replaying several rules, and the tables that compare them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.errors import require
from assess.projection.anomalies import Generator
from assess.projection.course import Conditions, Course, future_course, past_course
from assess.projection.engine import Rule, rule_name, simulate
from assess.stock.population import Population
from assess.stock.summary import INTERVAL, series_table, summarise

LIMIT = 0.2


@dataclass(frozen=True)
class Outcome:
    """`draws[scenario][quantity]` is an array by (replicate, year)."""

    population: Population
    years: np.ndarray
    draws: dict[str, dict[str, Floats]]
    max_fishing_mortality: float

    def table(self, interval: float = INTERVAL) -> pd.DataFrame:
        """`scenario, year, quantity, median, lower, upper, unit`."""
        tables = {
            name: series_table(self.population, self.years, totals, interval) for name, totals in self.draws.items()
        }
        return pd.concat(tables, names=["scenario"]).reset_index(level=0).reset_index(drop=True)

    def performance(self, limit: float = LIMIT, interval: float = INTERVAL) -> pd.DataFrame:
        """One row a scenario; docs/projection.md defines the columns.

        limit: the share of unfished spawning output under which the stock is at risk.
        """
        rows = []
        for name, totals in self.draws.items():
            catch, under = totals["catch"], totals["depletion"] < limit
            spread = summarise(catch.mean(axis=1), interval)
            change = np.abs(np.diff(catch)).sum() / catch[:, 1:].sum() if catch[:, 1:].any() else np.nan
            rows.append(
                {
                    "scenario": name,
                    "mean_catch": catch.mean(),
                    "mean_catch_lower": spread["lower"],
                    "mean_catch_upper": spread["upper"],
                    "catch_variation": change,
                    "share_closed": (totals["quota"] == 0).mean(),
                    "share_short": (totals["fishing_mortality"] >= self.max_fishing_mortality).mean(),
                    "share_under_limit": under.mean(),
                    "ever_under_limit": under.any(axis=1).mean(),
                    "final_depletion": np.median(totals["depletion"][:, -1]),
                    "unit": self.population.unit("catch"),
                }
            )
        return pd.DataFrame(rows)


def project(
    population: Population,
    rules: Sequence[Rule] | Mapping[str, Rule],
    years: int = 20,
    *,
    recruitment: Generator = "parametric",
    block_length: int = 1,
    observation_cv: float = 0.0,
    implementation_cv: float = 0.0,
    max_fishing_mortality: float = Conditions.max_fishing_mortality,
    replicates: int | None = None,
    seed: int = 1,
) -> Outcome:
    """Take every draw forward under each rule, with its own parameters and state.

    A rule is any function from an `Estimate` to a quota. docs/projection.md describes the options.
    """
    conditions = Conditions(
        recruitment=recruitment,
        block_length=block_length,
        observation_cv=observation_cv,
        implementation_cv=implementation_cv,
        max_fishing_mortality=max_fishing_mortality,
        replicates=replicates,
        seed=seed,
    )
    return run_rules(population, future_course(population, years, conditions), rules)


def replay(
    population: Population,
    rules: Sequence[Rule] | Mapping[str, Rule],
    *,
    observation_cv: float = 0.0,
    implementation_cv: float = 0.0,
    max_fishing_mortality: float = Conditions.max_fishing_mortality,
    replicates: int | None = None,
    seed: int = 1,
) -> Outcome:
    """What each rule would have made of the years in the data, given each draw's own anomalies."""
    conditions = Conditions(
        observation_cv=observation_cv,
        implementation_cv=implementation_cv,
        max_fishing_mortality=max_fishing_mortality,
        replicates=replicates,
        seed=seed,
    )
    return run_rules(population, past_course(population, conditions), rules)


def run_rules(population: Population, course: Course, rules: Sequence[Rule] | Mapping[str, Rule]) -> Outcome:
    require(not callable(rules) and len(rules) > 0, "rules must be a list or a dict of one or more rules")
    if not isinstance(rules, Mapping):
        names = [rule_name(rule) for rule in rules]
        rules = {
            name if names.count(name) == 1 else f"{name} {position + 1}": rule
            for position, (name, rule) in enumerate(zip(names, rules, strict=True))
        }
    draws = {name: simulate(course, rule).totals for name, rule in rules.items()}
    return Outcome(population, course.years, draws, course.max_fishing_mortality)
