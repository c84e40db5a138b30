"""The catch options of the first year after any interim, each with its risks."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.errors import InputError, require, require_choice
from assess.policy.reference_points import MSY_RATES, ReferencePoints, reference_points
from assess.policy.status import MSYTest
from assess.policy.targets import crossing
from assess.projection.course import Conditions, Course, future_course
from assess.projection.dynamics import Totals
from assess.projection.engine import Rule, Simulation, apply_rule
from assess.projection.ensemble.guard import checked
from assess.projection.harvest import CLOSED, Decision, Harvest, parts
from assess.projection.outcome import split_options
from assess.projection.recruits.fitted import FittedCurve
from assess.projection.risk import Chances, Threshold, above
from assess.projection.tally import LIMIT
from assess.projection.year import Estimate
from assess.stock.ensemble import Ensemble
from assess.stock.population import Population
from assess.stock.summary import INTERVAL, prefixed

_MOST_REPLICATES = 100_000


@dataclass(frozen=True, kw_only=True)
class Options:
    """lower_bound: the quantile of stock size behind the more careful TAC.

    changes: of the last catch, as shares.
    status_quo_years: status quo F is the mean of so many last years.
    thresholds: each of SSB or depletion gets an option that leaves the stock there, and every one a column of risk.
    more: further options, by name.
    """

    lower_bound: float = 0.05
    limit: float = LIMIT
    interval: float = INTERVAL
    changes: Sequence[float] = (-0.2, 0.2)
    status_quo_years: int = 1
    thresholds: Mapping[str, Threshold] = field(default_factory=dict)
    more: Mapping[str, Decision] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require(0 < self.lower_bound < 0.5, "lower_bound is a quantile between 0 and 0.5")
        require(all(-1 <= change <= 10 for change in self.changes), "changes are shares from −1; write 0.2 for 20%")
        require(self.status_quo_years >= 1, "status_quo_years must be 1 or more")


def advise(population: Population, rule: Rule, **options: Any) -> pd.DataFrame:
    """The catch-option table: the TAC under `rule`, and the usual alternatives; docs/advice.md defines it.

    The options are lower_bound, limit, interval, changes, status_quo_years and thresholds; and those of `project`
    that describe the future, such as interim and recruitment.
    """
    conditions, chosen = split_options(options, Options)
    require(len(population.years), "advice needs a fit; this population has no history")
    course = forecast(population, conditions)
    points = reference_points(population, biology=conditions.biology, year=course.first_managed)
    return catch_options(course, points, rule, chosen)


def status_quo(population: Population, years: int) -> float:
    return float(np.median(population.fishing_mortality[:, -years:].mean(axis=1)))


def forecast(population: Population, conditions: Conditions) -> Course:
    """The course behind next season's advice. Past anomalies, resampled or replayed, are for the long term only."""
    if isinstance(own := conditions.generator, FittedCurve):
        conditions = replace(conditions, recruitment=replace(own, anomalies="parametric", block_length=1))
    if not len(population) <= len(draws := conditions.draws(population)) <= _MOST_REPLICATES:
        count = min(max(len(draws), len(population)), _MOST_REPLICATES)
        conditions = replace(conditions, replicates=count, simulations=None)
    return future_course(population, len(conditions.interim) + 2, conditions).exactly()


def catch_options(course: Course, points: ReferencePoints, rule: Rule, options: Options) -> pd.DataFrame:
    season = _Season(course, points, rule, options)
    rows = [season.row(name, decision) for name, decision in season.decisions().items()]
    units = course.population.units
    table = pd.DataFrame(rows)
    table["unsolved"] = [row.get("unsolved", "") for row in rows]
    if isinstance(course.population, Ensemble):
        table = table.assign(**{f"{name}_unit": course.population.unit(name) for name in course.population.scales})
    return table.assign(unit=units.quota, biomass_unit=units.biomass)


def options_by_member(course: Course, points: ReferencePoints, rule: Rule, options: Options) -> pd.DataFrame:
    """What each of an ensemble's catch options would do, if one member were the truth."""
    ensemble, rows = course.population, []
    assert isinstance(ensemble, Ensemble)
    decisions = {k: v for k, v in _Season(course, points, rule, options).decisions().items() if not isinstance(v, str)}
    for position, name in enumerate(ensemble.members):
        own = course.take(np.flatnonzero(ensemble.member[course.draws] == position))
        if not len(own):
            continue
        season = _Season(own, points, CLOSED, options)
        rows += [{"run": name, **season.row(option, decision)} for option, decision in decisions.items()]
    kept = "^(run|option|year|spawning_year|tac|depletion|p_under_limit.*|p_overfishing.*|p_short.*|p_risk.*)$"
    return pd.DataFrame(rows).filter(regex=kept).assign(unit=ensemble.units.quota)


class _Season:
    def __init__(self, course: Course, points: ReferencePoints, rule: Rule, options: Options) -> None:
        self._course, self._points, self._rule, self._options = course, points, rule, options
        self._year, self._simulation = course.first_managed, Simulation(course)
        self._start = self._simulation.reach(self._year, CLOSED)
        self._truth = self._start.estimate()
        self._allowed = self._asked(self._start.fish(self._simulation.decide(rule)))
        self._chances, self._test = Chances(course.draws), MSYTest(points, course.draws)
        self._quantiles = {"median": 0.5, "lower_bound": options.lower_bound}
        self._of_stock = ("ssb", "depletion", *["biomass"] * (not course.population.has_ages))
        # The first spawning that comes after the whole of the catch may be this year's.
        self._spawns_last = course.dynamics.spawns_last(self._year, course.draws)
        for threshold in options.thresholds.values():
            course.population.require_stated(threshold.quantity)
        for decision in options.more.values():
            checked(decision, course.population)

    def decisions(self) -> dict[str, Decision | str]:
        """Where no catch can do what an option asks, the reason."""
        population, options = self._points.population, self._options
        central, careful = (self._by_rule(quantile) for quantile in self._quantiles.values())
        if isinstance(central, Harvest) and isinstance(careful, Harvest) and central.kind == careful.kind:
            # A rule's quota may fall as the stock rises, but the careful option must never allow more.
            careful = min(central, careful, key=lambda harvest: float(np.max(harvest.amount)))
        last_catch = float(np.median(self._truth.last_catch))
        rates = {"status_quo": status_quo(population, options.status_quo_years)}
        levels = {"to_limit": Threshold("depletion", options.limit)}
        for name in MSY_RATES:
            with suppress(InputError):
                rates[name] = self._points.median(name)
        with suppress(InputError):
            levels["to_msy"] = Threshold("depletion", self._points.median("depletion_msy"))
        levels |= {f"to_level[{k}]": v for k, v in options.thresholds.items() if v.quantity in self._of_stock}
        return {
            "median": central,
            "lower_bound": careful,
            "no_catch": Harvest(removals=0.0),
            **{name: self._as_quota(Harvest(fishing_mortality=rate), 0.5) for name, rate in rates.items()},
            **{name: self._as_quota(harvest, 0.5) for name, harvest in options.more.items()},
            **{name: self._leaving(level) for name, level in levels.items()},
            "last_catch": Harvest(removals=last_catch),
            **{f"change[{100 * c:+g}%]": Harvest(removals=last_catch * (1 + c)) for c in options.changes if last_catch},
        }

    def _by_rule(self, quantile: float) -> Decision:
        if not callable(self._rule):
            return self._as_quota(self._simulation.decide(self._rule), quantile)
        truth = self._truth

        def at(values: Floats) -> Floats:
            return np.quantile(values, [quantile])

        estimate = Estimate(
            year=truth.year,
            **{name: at(getattr(truth, name)) for name in ("stock", "numbers", "biomass", "ssb", "latest_ssb")},
            last_catch=np.quantile(truth.last_catch, [0.5]),
            catch_at=lambda rate: at(truth.catch_at(rate)),
            ssb_at=lambda rate: at(truth.ssb_at(rate)),
        )
        return self._as_quota(apply_rule(self._rule, estimate), quantile)

    def _as_quota(self, decision: Decision, quantile: float) -> Decision:
        """A fishery is given a catch, not an F: a quantile of what the F would take."""
        if isinstance(decision, Harvest):
            if decision.kind != "fishing_mortality":
                return decision
            return Harvest(removals=float(np.quantile(self._truth.catch_at(decision.amount), quantile)))
        if len(decision) == 1:
            return self._as_quota(next(iter(decision.values())), quantile)
        totals, quotas = self._start.fish(decision), dict(decision)
        counted = (
            ("landings", "discards") if self._course.population.units.quota_measure == "biomass" else ("catch_numbers",)
        )
        for fleet, harvest in decision.items():
            if harvest.kind == "fishing_mortality":
                caught = np.sum([totals[f"{part}[{fleet}]"] for part in counted], axis=0)
                quotas[fleet] = Harvest(removals=float(np.quantile(caught, quantile)))
        return quotas

    def _leaving(self, level: Threshold) -> Harvest | str:
        def missing(tac: float) -> float:
            left = self._taking(Harvest(removals=tac))[1][level.quantity]
            return float(np.median(level.levels(self._course.draws) - left))

        if missing(0.0) > 0:
            return "under it even with no catch"
        stock = float(np.median(self._truth.stock))
        tac = crossing(missing, 0.3 * stock, 100 * stock) if stock else np.nan
        return Harvest(removals=tac) if np.isfinite(tac) else "above it at any catch"

    def _taking(self, decision: Decision) -> tuple[Totals, Totals, Floats]:
        """The year's totals; those of the year of the next spawning, at the same F; and the SSB of a year before."""
        course, simulation = self._course, Simulation(self._course)
        before = self._points.population.history["ssb"][course.draws, -1] * course.adjustment[course.draws]
        for _ in range(self._year - int(course.years[0])):
            before = simulation.advance(simulation.decide(CLOSED))["ssb"]
        now = course.population.with_ratios(simulation.advance(decision), course.draws)
        if self._spawns_last.all():
            return now, now, before
        rates = {name: now.get(f"fishing_mortality[{name}]") for name in course.dynamics.fleets}
        same: Decision = Harvest(fishing_mortality=now["fishing_mortality"])
        if len(rates) > 1:
            same = {name: Harvest(fishing_mortality=rate) for name, rate in rates.items()}
        then = course.population.with_ratios(simulation.advance(same), course.draws)
        if self._spawns_last.any():
            then = {name: np.where(self._spawns_last, now[name], values) for name, values in then.items()}
        return now, then, np.where(self._spawns_last, before, now["ssb"])

    def _asked(self, totals: Totals) -> Floats:
        """The removals that a harvest asks for: a quota of landings allows its discards too."""
        return totals[self._course.population.units.taken] + totals["shortfall"]

    def row(self, name: str, decision: Decision | str) -> dict[str, Any]:
        spawning_year = self._year + (not self._spawns_last.all())
        row: dict[str, Any] = {"option": name, "year": self._year, "spawning_year": spawning_year}
        if isinstance(decision, str):
            return row | {"unsolved": decision}
        (now, then, before), chances = self._taking(decision), self._chances
        stock, quantile = self._truth.stock, self._quantiles.get(name)
        lands = any(harvest.kind == "landings" for harvest in parts(decision))
        tac = np.median(self._asked(now) if lands else now["quota"])
        last_catch = np.median(self._truth.last_catch)
        row |= {
            "stock_estimate": np.nan if quantile is None else np.quantile(stock, quantile),
            "tac": tac,
            "tac_change": tac / last_catch - 1 if last_catch else np.nan,
            **{key: np.median(now[key]) for key in ("catch_biomass", "landings", "discards") if key in now},
            **prefixed("fishing_mortality", now["fishing_mortality"], self._options.interval),
            **prefixed("harvest_rate", now["harvest_rate"], self._options.interval),
            **prefixed("ssb", then["ssb"], self._options.interval),
            "ssb_change": np.median(then["ssb"]) / np.median(before) - 1 if before.any() else np.nan,
            "depletion": np.median(then["depletion"]),
            **chances.columns("p_under_limit", then["depletion"] < self._options.limit),
            **chances.columns("p_overfishing", self._test.overfishing(now["fishing_mortality"])),
            **chances.columns("p_over_rule", above(self._asked(now), self._allowed)),
            **chances.columns("p_short", now["shortfall"] > 0),
        }
        for label, threshold in self._options.thresholds.items():
            totals = then if threshold.quantity in (*self._of_stock, "spawners") else now
            require_choice(f"quantity of threshold '{label}',", threshold.quantity, totals)
            row |= chances.columns(
                f"p_risk[{label}]", threshold.at_risk(totals[threshold.quantity], self._course.draws)
            )
        return row
