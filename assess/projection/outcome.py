"""Projecting or replaying several rules, and the tables that compare them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.errors import require, require_choice
from assess.projection.course import Conditions, Course, future_course, past_course
from assess.projection.dynamics import Totals
from assess.projection.engine import Procedure, Rule, rule_name, run_years
from assess.projection.harvest import Harvest, Schedule
from assess.projection.tally import Outputs, Tally
from assess.stock.display import Shown, counted, span
from assess.stock.population import Population

_Rest = TypeVar("_Rest")
Rules = Sequence[Rule] | Mapping[str, Rule]

# Of replicates × years × rules; each takes about 150 bytes.
_MOST_KEPT = 2_000_000
_OF_PROJECTION = tuple(field.name for field in fields(Conditions))
_OF_REPLAY = (
    *(f"{kind}_{form}" for kind in ("observation", "implementation") for form in ("cv", "error")),
    *("max_fishing_mortality", "replicates", "simulations", "seed"),
)


@dataclass(frozen=True, repr=False)
class Outcome(Shown):
    """The futures under each rule; docs/projection.md defines the tables' columns."""

    _course: Course
    _outputs: Outputs
    _tallies: dict[str, Tally]
    _kept: dict[str, list[Totals]] | None

    @property
    def years(self) -> np.ndarray:
        return self._course.years

    @cached_property
    def draws(self) -> dict[str, dict[str, Floats]]:
        """`draws[scenario][quantity]` is an array by (replicate, year)."""
        require(
            self._kept is not None,
            f"only summaries are kept when replicates × years × rules is over {_MOST_KEPT:,}; project fewer at a time",
        )
        return {
            name: {quantity: np.array([year[quantity] for year in years]).T for quantity in years[0]}
            for name, years in (self._kept or {}).items()
        }

    def table(self) -> pd.DataFrame:
        """`scenario, year, quantity, median, lower, upper, unit`."""
        return self._described(slice(3), ["median", "lower", "upper"])

    def percentiles(self) -> pd.DataFrame:
        """`scenario, year, quantity`, then `p1` to `p99`, `mean`, `sd` and `unit`."""
        return self._described(slice(3, None), [*(f"p{each:g}" for each in self._outputs.percentiles), "mean", "sd"])

    def performance(self) -> pd.DataFrame:
        """One row a scenario."""
        return self._rows(lambda tally: [tally.performance()]).assign(unit=self._course.population.unit("catch"))

    def thresholds(self) -> pd.DataFrame:
        """The chance of being above each threshold in each year."""
        return self._with_levels(self._rows(lambda tally: sorted(tally.crossings, key=self._threshold_order)))

    def risks(self) -> pd.DataFrame:
        """Prob1, Prob2 and Prob3 of being on the wrong side of each threshold."""
        return self._with_levels(self._rows(Tally.risks))

    def shortfalls(self) -> pd.DataFrame:
        """The years in which any quota could not be caught: how often, and by how much when it could not."""
        columns = ["scenario", "year", "p_short", "p_short_error", "mean_shortfall"]
        table = self._rows(lambda tally: tally.shortfalls).reindex(columns=columns)
        return table.assign(unit=self._course.population.units.quota)

    def at_age(self) -> pd.DataFrame:
        """Numbers at the start of each year, if `at_age` was asked for."""
        require(self._outputs.at_age, "numbers at age are kept only with at_age=True")
        population = self._course.population
        index = [self._tallies, self.years, population.ages]
        values = np.array([tally.at_age for tally in self._tallies.values()]).reshape(-1, 3)
        table = pd.DataFrame(values, pd.MultiIndex.from_product(index, names=["scenario", "year", "age"]))
        return table.set_axis(["median", "lower", "upper"], axis=1).reset_index().assign(unit=population.units.numbers)

    def _in_brief(self) -> str:
        rules = counted("rule", "rules", list(self._tallies))
        return f"{span(self.years)}, {len(self._course):,} replicates, {rules}"

    def _shown_table(self) -> pd.DataFrame:
        return self.performance()

    def _described(self, part: slice, columns: list[str]) -> pd.DataFrame:
        quantities, scenarios = next(iter(self._tallies.values())).quantities, list(self._tallies)
        values = np.array([tally.described for tally in self._tallies.values()]).transpose(0, 2, 1, 3)[..., part]
        each = np.tile(np.repeat(quantities, len(self.years)), len(scenarios))
        return pd.DataFrame(
            {
                "scenario": np.repeat(scenarios, len(quantities) * len(self.years)),
                "year": np.tile(self.years, len(scenarios) * len(quantities)),
                "quantity": each,
                **dict(zip(columns, values.reshape(-1, len(columns)).T, strict=True)),
                "unit": [self._course.population.unit(quantity) for quantity in each],
            }
        )

    def _rows(self, of: Callable[[Tally], list[dict[str, Any]]]) -> pd.DataFrame:
        return pd.DataFrame([{"scenario": name, **row} for name, tally in self._tallies.items() for row in of(tally)])

    def _threshold_order(self, row: dict[str, Any]) -> int:
        return list(self._outputs.thresholds).index(row["threshold"])

    def _with_levels(self, table: pd.DataFrame) -> pd.DataFrame:
        require(self._outputs.thresholds, "no thresholds were given")
        own = [self._outputs.thresholds[name] for name in table["threshold"]]
        table.insert(2, "quantity", [threshold.quantity for threshold in own])
        table.insert(3, "level", [threshold.level for threshold in own])
        return table.assign(unit=[self._course.population.unit(threshold.quantity) for threshold in own])


def project(population: Population, rules: Rules, years: int = 20, **options: Any) -> Outcome:
    """Take every draw forward under each rule, with its own parameters and state.

    A rule is a `Harvest`, a `Schedule`, or any function from an `Estimate` to a quota or a `Harvest`.
    The options, which docs/projection.md describes, are of the future: recruitment, biology, interim, retrospective,
    carry, observation_cv, implementation_cv, max_fishing_mortality, replicates, simulations and seed; and of the
    results: interval, limit, thresholds, percentiles and at_age.
    """
    conditions, outputs = split_options(options, Outputs)
    return run_rules(future_course(population, years, conditions), rules, outputs, keep=True)


def replay(population: Population, rules: Rules, **options: Any) -> Outcome:
    """What each rule would have made of the years in the data, given each draw's own anomalies.

    The options are those of `project` that leave the stock's start, biology and recruitment as they were.
    """
    conditions, outputs = split_options(options, Outputs, _OF_REPLAY)
    return run_rules(past_course(population, conditions), rules, outputs, keep=True)


def split_options(
    options: dict[str, Any], rest: type[_Rest], of_conditions: Sequence[str] = _OF_PROJECTION
) -> tuple[Conditions, _Rest]:
    """The conditions, and the dataclass `rest` of the other options."""
    for name in options:
        require_choice("option", name, [*of_conditions, *(field.name for field in fields(rest))])  # type: ignore[arg-type]
    conditions = {name: value for name, value in options.items() if name in of_conditions}
    return Conditions(**conditions), rest(**{name: v for name, v in options.items() if name not in conditions})


def run_rules(course: Course, rules: Rules, outputs: Outputs, keep: bool = False) -> Outcome:
    """keep: every replicate's totals, if they are few enough."""
    require(
        not callable(rules) and not isinstance(rules, Harvest | Schedule | Procedure) and len(rules) > 0,
        "rules must be a list or a dict of one or more rules",
    )
    if not isinstance(rules, Mapping):
        names = [rule_name(rule) for rule in rules]
        rules = {
            name if names.count(name) == 1 else f"{name} {position + 1}": rule
            for position, (name, rule) in enumerate(zip(names, rules, strict=True))
        }
    keep = keep and len(course) * len(course.years) * len(rules) <= _MOST_KEPT
    tallies = {name: Tally(course, outputs) for name in rules}
    kept: dict[str, list[Totals]] = {name: [] for name in rules}
    for name, rule in rules.items():
        years = run_years(course, rule, tallies[name].add_numbers if outputs.at_age else None)
        for year in course.years:
            kept[name].append(next(years))
            tallies[name].add(int(year), kept[name][-1] if keep else kept[name].pop())
    return Outcome(course, outputs, tallies, kept if keep else None)
