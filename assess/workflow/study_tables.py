"""The tables of a grid of F by closure, of a study's cases, and of a replay of the past."""

from dataclasses import replace

import numpy as np
import pandas as pd

from assess.policy.grid import score_grid
from assess.policy.omniscient import following
from assess.projection.course import Conditions, Course, past_course
from assess.projection.engine import Rule
from assess.projection.harvest import Harvest
from assess.projection.outcome import run_rules
from assess.projection.risk import Threshold
from assess.projection.tally import Outputs
from assess.workflow.cases import cases_of
from assess.workflow.plan import Plan
from assess.workflow.rule_tables import Tables, settings_table
from assess.workflow.scenario_schema import CaseSection
from assess.workflow.scenarios import AS_FISHED

_REPLAYED_DRAWS = 2000
_PUBLISHED = ("fishing_mortality", "score", "max_catch", "risk")


def study_tables(plan: Plan) -> Tables:
    """With no cases, a grid is of the file's own scenarios."""
    if not plan.file.cases:
        return _grid_tables(plan, CaseSection(name=""))
    each = []
    for case, scenarios, population in cases_of(plan.scenarios, plan.population):
        own = Plan(scenarios, population, like=plan)
        tables = _rule_tables(own) | _grid_tables(own, case)
        each.append(
            {k: v.assign(case=case.name)[["case", *v.columns.drop("case", errors="ignore")]] for k, v in tables.items()}
        )
    names = dict.fromkeys(name for tables in each for name in tables)
    return {name: pd.concat([tables[name] for tables in each if name in tables], ignore_index=True) for name in names}


def _grid_tables(plan: Plan, case: CaseSection) -> Tables:
    if (grid := plan.file.grid) is None:
        return {}
    baseline = plan.value_of("baseline_ssb")
    levels = {share * baseline: share for share in grid.closures}
    table = score_grid(plan.course, grid.rates, list(levels), plan.file.advice.limit)
    table = table.assign(
        closure=table["closure"].map(levels), baseline_ssb=baseline, unit=plan.population.unit("catch")
    )
    table.insert(0, "case", case.name)
    size = {"highest": grid.highest, "replicates": len(plan.course), "years": len(plan.course.years)}
    theirs = pd.DataFrame([row.model_dump() for row in case.published], columns=["closure", *_PUBLISHED], dtype=float)
    best = table[table["best"]].drop(columns="best").astype({"closure": float})
    theirs = theirs.set_index("closure").add_prefix("published_")
    return {"grid": table, "grid_best": best.assign(**size, published_by=grid.published_by).join(theirs, on="closure")}


def _by_year(plan: Plan, course: Course, rules: dict[str, Rule]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each rule's stock, catch so far and risk by year; and its scores."""
    limit = {"limit": Threshold("depletion", plan.file.advice.limit)}
    outcome = run_rules(
        course, rules, Outputs(interval=plan.file.interval, limit=plan.file.advice.limit, thresholds=limit)
    )
    stock, means = outcome.table().query("quantity == 'ssb'"), outcome.percentiles().query("quantity == 'catch'")
    years = stock.drop(columns="quantity").rename(columns={"unit": "ssb_unit"})
    years = years.rename(columns={"median": "ssb", "lower": "ssb_lower", "upper": "ssb_upper"}).assign(
        total_catch=means.groupby("scenario", sort=False)["mean"].cumsum().to_numpy(),
        p_under_limit=1 - outcome.thresholds()["p_above"].to_numpy(),
        unit=course.population.unit("catch"),
    )
    last = years.groupby("scenario", sort=False).last()[
        ["ssb", "ssb_lower", "ssb_upper", "p_under_limit", "total_catch"]
    ]
    settings = settings_table(course, {k: v for k, v in rules.items() if k != AS_FISHED}).set_index("scenario")
    scores = outcome.performance().join(last.add_prefix("last_"), on="scenario")
    return years, scores.rename(columns={"last_total_catch": "total_catch"}).join(
        settings.drop(columns="unit"), on="scenario"
    )


def _rule_tables(plan: Plan) -> Tables:
    years, scores = _by_year(plan, plan.course, plan.rules)
    return {"case_years": years, "cases": scores}


def replay_tables(plan: Plan) -> Tables:
    """Before the replay's first year each draw is fished as it was."""
    section, population = plan.file.replay, plan.population
    assert section
    conditions = Conditions(
        replicates=min(len(population), _REPLAYED_DRAWS),
        max_fishing_mortality=plan.conditions.max_fishing_mortality,
        seed=plan.conditions.seed,
        **section.given("first_year", "rules"),
    )
    course = past_course(population, conditions)
    past, before = population.fishing_mortality[course.draws], (section.first_year or course.years[0]) - course.years[0]
    interim = [Harvest(fishing_mortality=rate) for rate in past.T[:before]]
    course = replace(course, conditions=replace(course.conditions, interim=interim))
    parts = [
        _by_year(plan, course.exactly(), {AS_FISHED: following(course, past)}),
        _by_year(plan, course, plan.scenarios.replayed(plan.amounts)),
    ]
    years, scores = (pd.concat(part, ignore_index=True) for part in zip(*parts, strict=True))
    # A VPA's plus group is not last year's survivors, so its history cannot be lived forwards exactly.
    gap = np.abs(parts[0][0]["ssb"] / np.median(population.history["ssb"][course.draws], axis=0) - 1).max()
    return {"replay_years": years, "replay": scores.assign(first_year=course.first_managed, gap_from_fit=gap)}
