"""The unfished stock and MSY of each scenario of a study of thresholds. Scenarios that share them find them once."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from assess.errors import InputError, require
from assess.policy.measures import QUANTITIES
from assess.policy.surface.baseline import Baseline, Method, at_equilibrium, has_trend, in_long_run, suited_method
from assess.policy.surface.trials import Family
from assess.projection.course import Course
from assess.workers import Sharing
from assess.workflow.studies.running import Context
from assess.workflow.studies.surface_schema import FamilySection
from assess.workflow.studies.variants import Variant, in_scenario


@dataclass(frozen=True)
class Operating:
    """One scenario's operating model, and the kind of policy that it is to meet."""

    levels: dict[str, str]
    course: Course
    family: Family
    method: Method

    @property
    def stock_unit(self) -> str:
        return self.course.population.unit(QUANTITIES[self.family.measure])


def operating(variant: Variant, key: str, course: Course) -> Operating:
    section: FamilySection = getattr(variant.file, key)
    family, population = Family(section.control, section.of), variant.population
    with variant.source.at(key):
        require(population.has_curve, "thresholds are shares of the unfished stock, which needs a stock–recruit curve")
    with variant.source.at(key, "of"):
        family.rule(0.0, 0.0).require_suited(population)
    with variant.source.at(key, "baseline"):
        require(
            section.baseline != "equilibrium" or section.control != "rate", "the equilibrium is of an F, not a rate"
        )
    method = suited_method(course, family) if section.baseline == "suited" else section.baseline
    with variant.source.at("projection", "biology"):
        require(method != "long_run" or not has_trend(course), "a trend has no long run, which this study needs")
    return Operating(variant.levels, course, family, method)


def rate_named(variant: Variant, model: Operating, amount: float | str, at_msy: float) -> float:
    """The MSY level that a name refers to is the operating model's own."""
    name, quantity = ("f_msy", "fishing_mortality")
    if model.family.control == "rate":
        name, quantity = "harvest_rate_msy", "harvest_rate"
    amounts = variant.plan.amounts if at_msy else variant.scenarios.amounts(lambda _: 0.1)[0]
    amounts = replace(amounts, quantities={name: quantity}) if model.family.control == "rate" else amounts
    rate = amounts.given(**({name: at_msy} if at_msy else {}))(amount, quantity)
    require(rate >= 0, "a level of fishing cannot be negative")
    require(model.family.control != "rate" or rate <= 1, f"a rate is a share of the stock, so at most 1, not {rate:g}")
    return rate


def baselines(models: Sequence[Operating], context: Context, key: str) -> list[Baseline]:
    firsts: dict[object, int] = {}
    places = [firsts.setdefault(_dependence(model), position) for position, model in enumerate(models)]
    items = {f"{key} baseline {position}": position for position in firsts.values()}
    sharing: Sharing = "processes" if sum(models[at].method == "long_run" for at in items.values()) > 4 else "in_turn"
    found = dict(
        zip(items.values(), context.workers.map(partial(_found, models), items, sharing).values(), strict=True)
    )
    own = {at: Baseline(**each | {k: np.array(each[k]) for k in ("unfished", "at_msy")}) for at, each in found.items()}
    return [own[at] for at in places]


def _dependence(model: Operating) -> object:
    course = model.course
    future = "" if model.method == "equilibrium" else repr(replace(course.exactly().conditions, interim=()))
    return id(course.population), model.family, future


def _found(models: Sequence[Operating], position: int) -> dict[str, Any]:
    model = models[position]
    try:
        if model.method == "equilibrium":
            return asdict(at_equilibrium(model.course.population, model.family))
        return asdict(in_long_run(model.course, model.family))
    except InputError as error:
        raise in_scenario(error, model.levels) from None


def baseline_table(variants: Sequence[Variant], models: Sequence[Operating], found: Sequence[Baseline]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "scenario": variant.name,
            "method": model.method,
            "control": model.family.control,
            "measure": model.family.measure,
            "unfished": own.typical_unfished,
            "stock_msy": float(np.median(own.at_msy)),
            "stock_unit": model.stock_unit,
            "rate_msy": own.rate,
            "msy": own.msy,
            "unit": variant.population.unit("catch"),
            "limit": variant.file.advice.limit,
            "unfished_spawners": float(np.median(variant.population.curve.unfished_spawners)),
            "spawners_unit": variant.population.unit("spawners"),
            "replicates": len(model.course),
            "years": len(model.course.managed_years),
        }
        for variant, model, own in zip(variants, models, found, strict=True)
    )
