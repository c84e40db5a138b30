"""From a population and its scenarios to the tables of projections, reference points and advice."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from assess.inference.stages import Stages
from assess.policy import targets
from assess.policy.advice import Options, catch_options, forecast, options_by_member
from assess.policy.constant_catches import constant_catch_tables, round_catches
from assess.policy.reference_points import quantities
from assess.policy.status import kobe_tables, status
from assess.projection.changes import Change
from assess.projection.engine import Procedure
from assess.projection.export import opening_numbers
from assess.projection.harvest import Decision, Harvest, planned
from assess.projection.outcome import Outcome, run_rules
from assess.stock.ensemble import Ensemble
from assess.stock.population import Population
from assess.stock.summary import series_table
from assess.workflow.amounts import SPR_NAME
from assess.workflow.plan import Plan
from assess.workflow.rule_tables import Tables, describe, rule_tables
from assess.workflow.scenarios import REBUILDING_F, REBUILDING_TARGET, Scenarios
from assess.workflow.study_tables import replay_tables, study_tables

_QUICK_SEARCH_REPLICATES = 25
_RATES_SHOWN = ("f_0.1", "f_max", "f_med")
# Beyond this multiple of any spawning output in the data, the unfished state is little more than the curve's shape.
_FAR_EXTRAPOLATION = 5
_UNEVEN = 0.1


@dataclass(frozen=True)
class Outlook:
    """summary: its part of `summary.json`. opening: any numbers by (draw, age), as the first projected year opens."""

    tables: Tables
    summary: dict[str, Any]
    opening: np.ndarray | None
    plan: Plan | None = None


def look_ahead(scenarios: Scenarios, population: Population, stage: Stages, quick: bool = False) -> Outlook:
    with stage("finding reference points"):
        plan = Plan(scenarios, population)
        tables = _reference_tables(plan)
    with stage("projecting"):
        tables |= _projection_tables(plan)
        if (rate := plan.rebuilding_f) is not None:
            values = dict.fromkeys(("median", "lower", "upper"), rate if np.isfinite(rate) else np.nan)
            row = {
                "name": REBUILDING_F,
                **values,
                "unit": population.unit("fishing_mortality"),
                "undefined": float(not np.isfinite(rate)),
            }
            tables["reference_points"] = pd.concat([tables["reference_points"], pd.DataFrame([row])], ignore_index=True)
    if len(population.years):
        with stage("weighing catch options"):
            tables |= _advice_tables(plan)
    if plan.file.search:
        with stage("searching rules"):
            tables |= _search_tables(plan, quick)
    if plan.file.replay:
        with stage("replaying the past"):
            tables |= replay_tables(plan)
    if plan.file.grid or plan.file.cases:
        with stage("running the study"):
            tables |= study_tables(plan)
    by_age = population.has_ages and not isinstance(population, Ensemble)
    return Outlook(tables, _summary(plan), opening_numbers(population, plan.conditions) if by_age else None, plan)


def _reference_tables(plan: Plan) -> Tables:
    points, interval = plan.points, plan.file.interval
    tables = {"reference_points": points.table(interval)}
    if isinstance(plan.population, Ensemble):
        tables["stock"] = series_table(plan.population, plan.population.years, plan.population.history, interval)
    elif plan.population.has_ages and np.isfinite(points["f_0.1"]).any():
        tables["per_recruit"] = points.per_recruit(interval)
    if plan.population.recruitment:
        tables["yield_curve"] = points.yield_curve(interval)
    if len(plan.population.years):
        tables |= {"status": status(points, plan.file.advice.limit, interval), **kobe_tables(points, interval)}
    return tables


def _projection_tables(plan: Plan) -> Tables:
    tables = {"p_star": plan.p_star} if len(plan.population.years) or plan.asks_p_star else {}
    rules, outputs = plan.rules, plan.scenarios.outputs(plan.thresholds)
    with plan.scenarios.source.at("projection"):
        outcome = run_rules(plan.course, rules, outputs)
    tables |= {
        "projection": outcome.table(),
        "percentiles": outcome.percentiles(),
        "performance": outcome.performance(),
        "shortfalls": outcome.shortfalls(),
        **rule_tables(plan.course, rules),
    }
    if plan.thresholds:
        tables |= {"thresholds": outcome.thresholds(), "risks": outcome.risks()}
    if outputs.at_age:
        tables["projection_at_age"] = outcome.at_age()
    if section := plan.file.advice.rebuilding:
        tables["rebuilding"] = _rebuilding_times(plan, outcome, section.probability, section.year)
    return tables


def _rebuilding_times(plan: Plan, outcome: Outcome, probability: float, year: int | None) -> pd.DataFrame:
    course, target, chances, rows = plan.course, plan.thresholds[REBUILDING_TARGET], outcome.thresholds(), []
    chances = chances[(chances["threshold"] == REBUILDING_TARGET) & (chances["year"] >= course.first_managed)]
    solved = plan.rebuilding_f is not None and np.isfinite(plan.rebuilding_f)
    for name, own in chances.groupby("scenario", sort=False):
        then = own[own["year"] == (year or course.years[-1])].iloc[0]
        # A solved F meets its probability by definition, though a count of replicates may fall one short.
        met = (own["p_above"] >= probability) | ((own["year"] == year) & (solved and name == plan.rebuilder))
        rows.append(
            {"scenario": name, "rebuilt_in": own["year"][met].min(), **then[["year", "p_above", "p_above_error"]]}
        )
    rows.append({"scenario": "", "rebuilt_in": targets.earliest_rebuilding(course, target, probability)})
    table = pd.DataFrame(rows)
    return table.assign(
        years_needed=table["rebuilt_in"] - course.first_managed + 1,
        quantity=target.quantity,
        level=target.level,
        unit=plan.population.unit(target.quantity),
    )


def _advice_tables(plan: Plan) -> Tables:
    advice, course = plan.file.advice, forecast(plan.population, plan.conditions)
    rates = [
        name
        for name in plan.amounts.used
        if name in _RATES_SHOWN or (name.startswith("f_") and SPR_NAME.fullmatch(name))
    ]
    if plan.scenarios.adds_rebuilding and np.isfinite(plan.rebuilding_f or 0):
        rates.append(REBUILDING_F)
    more: dict[str, Decision] = {name: Harvest(fishing_mortality=plan.value_of(name)) for name in rates}
    for row in plan.p_star.itertuples() if plan.asks_p_star else ():
        if row.year == course.first_managed and np.isfinite(row.catch):
            more[f"p_star[{100 * row.p_star:g}%]"] = plan.at_p_star(row.catch)
    options = Options(
        **{key: getattr(advice, key) for key in ("lower_bound", "limit", "changes", "status_quo_years")},
        interval=plan.file.interval,
        thresholds=plan.thresholds,
        more=more,
    )
    asked = (course, plan.own_points, plan.rules[plan.scenarios.advice_rule], options)
    table = catch_options(*asked)
    by_run = {"advice_by_run": options_by_member(*asked)} if course.members else {}
    tac = table.set_index("option")["tac"]
    catches = advice.catches or round_catches(1.25 * tac.reindex(["median", "f_msy", "last_catch"]).max())
    longer = course.until(course.first_managed + advice.years - 1)
    with plan.scenarios.source.at("advice", "states_of"):
        return {
            "advice": table,
            **by_run,
            **constant_catch_tables(longer, plan.own_points, catches, advice.limit, advice.states_of),
        }


def _search_tables(plan: Plan, quick: bool) -> Tables:
    from assess.policy.search import search_rules

    file, section = plan.file, plan.file.search
    assert section
    conditions = replace(
        plan.conditions.with_cvs(section.observation_cv, section.implementation_cv),
        replicates=min(section.replicates, _QUICK_SEARCH_REPLICATES) if quick else section.replicates,
        simulations=None,
    )
    years = file.projection.years if section.period == "future" else None
    found = search_rules(plan.population, conditions, years, section.objectives, section.zero_catch, file.interval)
    table = found.table.assign(log_offset=found.offset, replicates=conditions.replicates)
    return {"policies": table, "policy_series": found.series}


def _uneven_levels(plan: Plan) -> list[str]:
    """As a multiple of its MSY level, an F or SSB is each member's own only if the members agree on the multiple."""
    found, ensemble = [], plan.population
    known = plan.scenarios.quantities | quantities(plan.points.spr)
    for name in dict.fromkeys(plan.amounts.used):
        if isinstance(ensemble, Ensemble) and known.get(name) in ensemble.scales:
            own, used = plan.by_member(name), plan.value_of(name)
            if any(abs(value - used) > _UNEVEN * used for value in own.values()):
                found.append(
                    f"'{name}' is taken to be {used:.3g} {ensemble.unit(known[name])} in every run, which is the "
                    f"ensemble's median. The runs' own are {', '.join(f'{v:.3g} in {k!r}' for k, v in own.items())}."
                )
    return found


def _cautions(plan: Plan) -> list[str]:
    found, rate, section = _uneven_levels(plan), plan.rebuilding_f, plan.file.advice.rebuilding
    if section and rate is not None and not np.isfinite(rate):
        found.append(
            f"There is no rebuilding F: the target for {section.year} is "
            + ("missed even with no fishing" if np.isnan(rate) else "met at any F")
            + f". '{plan.rebuilder}' is projected with an F of {plan.rebuilding_f_used:g} in its place."
        )
    course = plan.course
    stated = [rule for rule in plan.rules.values() if not callable(rule) and not isinstance(rule, Procedure)]
    decisions = [
        planned(rule, year, course.first_managed)
        for rule in stated
        for year in course.years[len(plan.conditions.interim) :]
    ]
    if not all(isinstance(decision, Harvest) for decision in decisions):
        found += [
            f"'{name}' takes none of the ages of reported F. Where it has a harvest of its own, F and the chance of "
            "overfishing leave that out; go by the stock's risks."
            for name in course.dynamics.uncounted
        ]
    if len(plan.population.years):
        highest = np.median(plan.population.history["depletion"], axis=0).max()
        if highest * _FAR_EXTRAPOLATION < 1:
            found.append(
                f"The unfished stock is put at {1 / highest:.0f} times the largest in the data. It, the limit and the "
                + (
                    "MSY levels therefore rest on the stock–recruit curve far beyond any year seen. Consider reference "
                    "points per recruit, and thresholds of SSB."
                    if plan.population.has_ages
                    else "MSY levels therefore rest on the production curve far beyond any year seen."
                )
            )
    return found


def _summary(plan: Plan) -> dict[str, Any]:
    conditions, course, file = plan.conditions, plan.course, plan.file
    plain = ("seed", "carry", "observation_cv", "implementation_cv", "max_fishing_mortality")
    advice: dict[str, Any] = file.advice.model_dump() | {"rule": plan.scenarios.advice_rule}
    noisy = {name.partition("[")[0] for name, own in conditions.biology.items() if own.noisy}
    varies = any(getattr(each.population, "mortality_cv", 0) for each in (course, *course.members))
    if varies and conditions.biology.get("natural_mortality", Change()).cv is None:
        noisy.add("natural_mortality")
    advice["p_star"]["asked"] = plan.asks_p_star
    return {
        "projection": {
            "years": file.projection.years,
            "first_year": int(course.years[0]),
            "first_managed": course.first_managed,
            "draws": len(plan.population),
            "replicates": len(course),
            "recruitment": conditions.generator.describe(),
            "interim": [describe(decision, plan.population.units.quota) for decision in conditions.interim],
            "retrospective": np.asarray(conditions.retrospective).tolist(),
            "changed": sorted({name.partition("[")[0] for name in conditions.biology}),
            "noisy": sorted(noisy),
            **{name: getattr(conditions, name) for name in plain},
            "departures": conditions.departures(),
            "errors": {
                kind: miss.describe()
                for kind in ("observation", "implementation")
                if (miss := getattr(conditions, kind)).sd
            },
            "cautions": _cautions(plan),
        },
        "reference_points": {"yield_of": file.reference_points.yield_of},
        "advice": advice,
        "search": file.search.model_dump() if file.search else None,
    }
