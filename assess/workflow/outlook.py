"""From a population and its scenarios to the tables of projections, reference points and advice."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from assess.inference.stages import Stages
from assess.policy import targets
from assess.policy.advice import Options, catch_options, forecast, options_by_member
from assess.policy.constant_catches import constant_catch_tables, round_catches
from assess.policy.status import kobe_tables, status
from assess.projection.export import opening_numbers
from assess.projection.harvest import Decision, Harvest
from assess.projection.outcome import Outcome, run_rules
from assess.projection.risk import ThresholdByDraw
from assess.stock.ensemble import Ensemble
from assess.stock.population import Population
from assess.stock.summary import series_table
from assess.workflow.amounts import SPR_NAME
from assess.workflow.outlook_summary import summarise_outlook
from assess.workflow.plan import Plan
from assess.workflow.rule_tables import Tables, rule_tables
from assess.workflow.scenarios import REBUILDING_F, REBUILDING_TARGET, Scenarios
from assess.workflow.study_tables import replay_tables, study_tables

_QUICK_SEARCH_REPLICATES = 25
_RATES_SHOWN = ("f_0.1", "f_max", "f_med")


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
    summary = summarise_outlook(plan)
    return Outlook(tables, summary, opening_numbers(population, plan.conditions) if by_age else None, plan)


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
        fitted = plan.by_year.fitted
        tables |= {"status": status(fitted, plan.file.advice.limit, interval), **kobe_tables(fitted, interval)}
        if plan.follows_biology:
            tables["status_reference_points"] = fitted.table(interval)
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
        by_draw=isinstance(target, ThresholdByDraw),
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
    asked = (course, plan.own_by_year(course.first_managed), plan.rules[plan.scenarios.advice_rule], options)
    table = catch_options(*asked)
    by_run = {"advice_by_run": options_by_member(*asked)} if course.members else {}
    tac = table.set_index("option")["tac"]
    catches = advice.catches or round_catches(1.25 * tac.reindex(["median", "f_msy", "last_catch"]).max())
    longer = course.until(course.first_managed + advice.years - 1)
    with plan.scenarios.source.at("advice", "states_of"):
        return {
            "advice": table,
            **by_run,
            **constant_catch_tables(longer, plan.own_by_year, catches, advice.limit, advice.states_of),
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
