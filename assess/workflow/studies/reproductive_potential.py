"""The tables of `[reproductive_potential]`: reproductive value by age, and two rules of constant escapement."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from assess.errors import require
from assess.policy.equilibrium import has_equilibrium
from assess.policy.reproductive_potential import ConstantPotential, reproductive_value, require_ages
from assess.stock.summary import summarise
from assess.studies.escapement import compare_rules
from assess.workflow.amounts import stand_in
from assess.workflow.rule_tables import Tables
from assess.workflow.studies.reproductive_potential_schema import ReproductivePotentialSection
from assess.workflow.studies.running import Context
from assess.workflow.studies.variants import Variant

_KEY = "reproductive_potential"
_UNITS = {"catch": "catch", "fishing_mortality": "fishing_mortality", "ssb": "ssb", "potential": "spawners"}


def check(variant: Variant) -> None:
    course = variant.outline_course()
    with variant.source.at(_KEY):
        require(has_equilibrium(require_ages(variant.population)), "a plus group that never dies has no finite value")
        require(course.population.has_curve, "needs a stock–recruit curve")
        ConstantPotential(fishing_mortality=1.0, limit=0.0).start(course)
    with variant.source.at(_KEY, "values_at"):
        for amount in variant.section(ReproductivePotentialSection).values_at:
            require(variant.scenarios.amounts(stand_in)[0](amount, "fishing_mortality") >= 0, "F cannot be negative")


def _values(variant: Variant) -> pd.DataFrame:
    population, parts = require_ages(variant.population), []
    draws, units = np.arange(len(population)), population.units
    for amount in variant.section(ReproductivePotentialSection).values_at:
        with variant.source.at(_KEY, "values_at"):
            rate = variant.plan.amounts(amount, "fishing_mortality")
        value = reproductive_value(population, np.full(len(draws), rate), draws)
        weight = population.future.weight[:, 0]
        per_weight = np.median(value / np.where(weight > 0, weight, np.nan), axis=0)
        columns = {"age": population.ages, **summarise(value, variant.file.interval), "per_weight": per_weight}
        parts.append(pd.DataFrame({"scenario": variant.name, "fishing_mortality": rate, **columns}))
    return pd.concat(parts).assign(unit=f"{population.unit('spawners')} / {units.numbers}")


def tables(variants: Sequence[Variant], context: Context) -> Tables:
    jobs = []
    for each in variants:
        section = each.section(ReproductivePotentialSection)
        jobs.append((each.course(context.quick), section.target, section.max_fishing_mortality, each.file.interval))
    results = context.each(_KEY, compare_rules, jobs, "threads")
    rows: dict[str, list[dict[str, Any]]] = {"scores": [], "years": [], "response": []}
    for each, (course, *_), result in zip(variants, jobs, results, strict=True):
        units = {name: each.population.unit(quantity) for name, quantity in _UNITS.items()}
        size = {"replicates": len(course), "years": len(course.managed_years)}
        miss = course.conditions.observation
        about = size | {"error": miss.describe() if miss.sd else "", "ssb_unit": units["ssb"]}
        about |= {"potential_unit": units["potential"], "unit": units["catch"]}
        rows["scores"] += [{"scenario": each.name, **row, **about} for row in result["scores"]]
        rows["years"] += [{"scenario": each.name, **row, "unit": units[row["quantity"]]} for row in result["years"]]
        rows["response"] += [{"scenario": each.name, **row, "unit": "per year"} for row in result["response"]]
    return {
        "reproductive_value": pd.concat(map(_values, variants), ignore_index=True),
        "escapement": pd.DataFrame(rows["scores"]),
        "escapement_years": pd.DataFrame(rows["years"]),
        "escapement_response": pd.DataFrame(rows["response"]),
    }
