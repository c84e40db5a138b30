"""The tables of `[surface]`: policies of a rate and a threshold, searched in each scenario."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from assess.errors import require, require_choice
from assess.policy.surface.baseline import Baseline
from assess.policy.surface.objectives import Objective, objectives_of
from assess.policy.surface.search import FREE, Design, search_surface
from assess.projection.scores import Yardsticks
from assess.workflow.rule_tables import Tables
from assess.workflow.studies.baselines import Operating, baseline_table, baselines, operating, rate_named
from assess.workflow.studies.running import Context
from assess.workflow.studies.surface_schema import Steps, SurfaceSection
from assess.workflow.studies.variants import Variant

# With no rates given, so many run up to this multiple of the MSY level.
_USUAL_RATES, _USUAL_REACH = 15, 2.5
_MOST_POLICIES = 10_000
_PUBLISHED = ("rate", "threshold", "mean_yield", "yield_sd")
_BEST = [
    "scenario",
    "held",
    "objective",
    "rate",
    "threshold",
    "share_of_best",
    "mean_yield",
    "no_threshold_mean_yield",
    "at_edge",
]


def _values(levels: list[float] | Steps) -> list[float]:
    if isinstance(levels, list):
        return levels
    return np.linspace(levels.first, levels.last, levels.count).round(10).tolist()


def _held_name(amount: float | str) -> str:
    return amount if isinstance(amount, str) else f"{amount:g}"


def check(variant: Variant) -> None:
    section, at = variant.section(SurfaceSection), variant.source.at
    model = operating(variant, "surface", variant.outline_course())
    rates, thresholds = _values([] if section.rates is None else section.rates), _values(section.thresholds)
    for key, amounts in (("rates", rates and [min(rates), max(rates)]), ("held", section.held)):
        with at("surface", key):
            for amount in amounts:
                rate_named(variant, model, amount, 0.0)
    with at("surface", "thresholds"):
        require(
            all(0 <= each <= 2 for each in thresholds), "these are shares of the unfished stock; write 0.25 for 25%"
        )
    with at("surface"):
        require(section.rates is None or rates or section.held, "give some rates, or some to hold")
        require(len(rates) * len(thresholds) <= _MOST_POLICIES, f"a grid can have at most {_MOST_POLICIES:,} policies")
        replaced = [key for key in ("interim", "retrospective", "mohn_rho") if getattr(variant.file.projection, key)]
        replaced += ["numbers"] * bool(variant.scenarios.settings.get("population", {}).get("numbers"))
        require(section.start is None or not replaced, f"with a start, there is no use for {', '.join(replaced)}")
    uses = {"penalties": "yield_less_sd", "discount_rate": "discounted_yield", "max_risk": "yield_within_risk"}
    for key, objective in uses.items():
        with at("surface", key):
            require(key not in section.given() or objective in section.objectives, f"has no effect without {objective}")
    for position, row in enumerate(section.published):
        with at("surface", "published", position):
            for factor, level in row.when.items():
                require_choice("factor", factor, variant.factors)
                require_choice(f"level of '{factor}',", level, variant.factors[factor])
            if _applies(row.when, variant):
                require(row.penalty in section.penalties, f"penalties has no {row.penalty:g}")
                require(row.held in (FREE, *map(_held_name, section.held)), f"held has no '{row.held}'")


def _applies(when: dict[str, str], variant: Variant) -> bool:
    return when.items() <= variant.levels.items()


def _design(variant: Variant, model: Operating, baseline: Baseline) -> Design:
    section = variant.section(SurfaceSection)
    highest = min(_USUAL_REACH * baseline.rate, 1 if section.control == "rate" else np.inf)
    step = float(f"{highest / _USUAL_RATES:.2g}")
    usual = [rate for count in range(1, _USUAL_RATES + 1) if (rate := round(count * step, 10)) <= 1 or highest > 1]
    with variant.source.at("surface", "held"):
        held = {_held_name(amount): rate_named(variant, model, amount, baseline.rate) for amount in section.held}
    offset = section.zero_catch * baseline.msy
    return Design(
        family=model.family,
        rates=usual if section.rates is None else _values(section.rates),
        held=held,
        thresholds=_values(section.thresholds),
        objectives=objectives_of(section.objectives, section.penalties, section.max_risk),
        yardsticks=Yardsticks(limit=variant.file.advice.limit, offset=offset, discount_rate=section.discount_rate),
        start=section.start,
        halvings=section.halvings,
        near=section.near,
    )


def tables(variants: Sequence[Variant], context: Context) -> Tables:
    models = [operating(each, "surface", each.course(context.quick)) for each in variants]
    found = baselines(models, context, "surface")
    jobs = [(m.course, own, _design(each, m, own)) for each, m, own in zip(variants, models, found, strict=True)]
    swept = all(model.family.sweeps(model.course) for model in models)
    results = context.each("surface", search_surface, jobs, "threads" if swept or len(models) <= 4 else "processes")
    best = pd.DataFrame(
        {"scenario": each.name, **row, "control": each.section(SurfaceSection).control, "unit": unit}
        for each, result in zip(variants, results, strict=True)
        for unit in [each.population.unit("catch")]
        for row in _with_published(each, result["best"])
    )
    best = best.reindex(columns=list(dict.fromkeys([*best.columns.drop("unit"), *_BEST, "unit"])))
    best.insert(6, "yield_gain", best["mean_yield"] / best["no_threshold_mean_yield"].where(lambda y: y > 0) - 1)
    return {
        "surface_baseline": baseline_table(variants, models, found),
        "surface": _policy_table(variants, [result["policies"] for result in results]),
        "surface_best": best,
    } | ({"surface_sensitivity": _sensitivity(variants, best)} if variants[0].factors else {})


def _with_published(variant: Variant, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    theirs = {
        (each.held, str(Objective("yield_less_sd", each.penalty))): each.given()
        for each in variant.section(SurfaceSection).published
        if _applies(each.when, variant)
    }
    stated = (theirs.get((row["held"], row["objective"]), {}) for row in rows)
    return [
        row | {f"published_{name}": own.get(name, np.nan) for name in _PUBLISHED}
        for row, own in zip(rows, stated, strict=True)
    ]


def _policy_table(variants: Sequence[Variant], columns: Sequence[dict[str, list[Any]]]) -> pd.DataFrame:
    sizes = [len(each["rate"]) for each in columns]
    names = dict.fromkeys(name for each in columns for name in each)
    return pd.DataFrame(
        {
            "scenario": np.repeat([each.name for each in variants], sizes),
            **{name: np.concatenate([e.get(name, [np.nan] * len(e["rate"])) for e in columns]) for name in names},
            "unit": np.repeat([each.population.unit("catch") for each in variants], sizes),
        }
    )


def _sensitivity(variants: Sequence[Variant], best: pd.DataFrame) -> pd.DataFrame:
    """For each level of each factor, over the scenarios that have it.

    Those of a crossed factor leave out the scenarios that vary another alone.
    """
    crossed = variants[0].levels.keys()
    levels = pd.DataFrame(
        {"scenario": each.name, "factor": factor, "level": each.levels.get(factor, "")}
        for each in variants
        for factor in (each.levels.keys() - crossed or crossed or [""])
    )
    order = [("", ""), *((factor, level) for factor, own in variants[0].factors.items() for level in own)]
    # By their place in the list, as a factor may change the rates that are held.
    joined = levels.merge(best.assign(group=best.groupby(["scenario", "objective"]).cumcount()), on="scenario")
    groups = joined.groupby(["factor", "level", "group", "objective"], sort=False)
    table = groups.agg(
        held=("held", "first"),
        control=("control", "first"),
        scenarios=("scenario", "size"),
        rate=("rate", "median"),
        threshold=("threshold", "median"),
        threshold_lowest=("threshold", "min"),
        threshold_highest=("threshold", "max"),
        yield_gain=("yield_gain", "median"),
    ).reset_index()
    table["held"] = table["held"].where(groups["held"].nunique().to_numpy() == 1, "various")
    # An F and a share of the stock have no median.
    table["rate"] = table["rate"].mask((joined["control"] == "rate").groupby(groups.ngroup()).nunique().to_numpy() > 1)
    places = [order.index(pair) for pair in zip(table["factor"], table["level"], strict=True)]
    return table.iloc[np.argsort(places, kind="stable")].reset_index(drop=True).assign(unit="")
