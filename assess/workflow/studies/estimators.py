"""The tables of `[estimators]`: thresholds that are estimated anew each year."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from assess.errors import require
from assess.policy.surface.baseline import Baseline
from assess.policy.surface.objectives import Objective, share_of_best
from assess.projection.recruits.fitted import FittedCurve
from assess.projection.scores import Yardsticks
from assess.studies.thresholds.loop import Experiment, run_methods
from assess.studies.thresholds.methods import METHODS, NEED_RECRUITS
from assess.workflow.rule_tables import Tables
from assess.workflow.studies.baselines import Operating, baseline_table, baselines, operating, rate_named
from assess.workflow.studies.estimators_schema import EstimatorsSection
from assess.workflow.studies.running import Context
from assess.workflow.studies.variants import Variant

_USUAL_HISTORY, _ZERO_CATCH = 15, 0.01


def _history(variant: Variant) -> int:
    stated = variant.section(EstimatorsSection).history
    return _USUAL_HISTORY * (not len(variant.population.years)) if stated is None else stated


def _methods(variant: Variant) -> list[str]:
    section, has_ages = variant.section(EstimatorsSection), variant.population.has_ages
    unsuited = [*NEED_RECRUITS * (not has_ages), *["may"] * (not has_ages and section.natural_mortality is None)]
    usual = [name for name in METHODS if name not in unsuited]
    return list(dict.fromkeys(map(str, section.methods or usual)))


def check(variant: Variant) -> None:
    section, at, population = variant.section(EstimatorsSection), variant.source.at, variant.population
    model, methods = operating(variant, "estimators", variant.outline_course()), _methods(variant)
    with at("estimators", "methods"):
        for name in set(methods) & set(NEED_RECRUITS):
            require(population.has_ages, f"'{name}' needs spawners and recruits, and a production model has none")
        require(
            population.has_ages or section.natural_mortality or "may" not in methods, "'may' needs natural_mortality"
        )
    for key in ("natural_mortality", "coupling"):
        with at("estimators", key):
            require("may" in methods or key not in section.given(), "has no effect without the method 'may'")
    with at("estimators", "start"):
        require(_history(variant) or "start" not in section.given(), "has no effect without years of history")
    with at("estimators", "rate"):
        rate_named(variant, model, section.rate or 0.0, 0.0)
    with at("projection", "interim"):
        require(not variant.file.projection.interim, "[estimators] takes no interim")


def _experiment(variant: Variant, model: Operating, baseline: Baseline) -> Experiment:
    section, population = variant.section(EstimatorsSection), variant.population
    with variant.source.at("estimators", "rate"):
        rate = baseline.rate if section.rate is None else rate_named(variant, model, section.rate, baseline.rate)
    own_curve = isinstance(model.course.generator, FittedCurve)
    return Experiment(
        course=model.course,
        family=model.family,
        baseline=baseline,
        yardsticks=Yardsticks(limit=variant.file.advice.limit, offset=_ZERO_CATCH * baseline.msy),
        history=_history(variant),
        start=section.start,
        rate=rate,
        # The estimates are of what the baseline is.
        on_mean=model.method == "long_run" or not own_curve or population.curve.bias_correction,
        natural_mortality=section.natural_mortality or float(np.median(population.future_mortality)),
        coupling=section.coupling,
        interval=variant.file.interval,
    )


def tables(variants: Sequence[Variant], context: Context) -> Tables:
    courses = [each.course(context.quick, years=each.file.projection.years + _history(each)) for each in variants]
    models = [operating(each, "estimators", course) for each, course in zip(variants, courses, strict=True)]
    found = baselines(models, context, "estimators")
    jobs = [
        (_experiment(each, model, own), _methods(each), sorted(set(each.section(EstimatorsSection).shares)))
        for each, model, own in zip(variants, models, found, strict=True)
    ]
    results = context.each("estimators", run_methods, jobs, "processes" if len(jobs) > 8 else "threads")
    policies, years = [], []
    for each, result in zip(variants, results, strict=True):
        table = pd.DataFrame([{"scenario": each.name, **row} for row in result["policies"]])
        for objective in (Objective("yield_less_sd", penalty) for penalty in each.section(EstimatorsSection).penalties):
            table[f"share[{objective}]"] = share_of_best(np.asarray(objective.value(table)))
        policies.append(table.drop(columns="years_to_threshold").assign(unit=each.population.unit("catch")))
        years += [{"scenario": each.name, **row, "unit": "proportion"} for row in result["years"]]
    table = baseline_table(variants, models, found).assign(
        history=[job[0].history for job in jobs],
        years=[each.file.projection.years for each in variants],
        rate=[job[0].rate for job in jobs],
        wanted_start=[job[0].start for job in jobs],
        **{name: [result[name] for result in results] for name in ("start", "heaviest")},
    )
    return {
        "estimators_baseline": table,
        "estimators": pd.concat(policies, ignore_index=True),
        "estimator_years": pd.DataFrame(years),
    }
