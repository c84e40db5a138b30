"""Checking a file's studies before any fit, and running them after it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol, cast

import pandas as pd

from assess.errors import InputError
from assess.inference.stages import Stages
from assess.stock.population import Population
from assess.workers import Sharing, Workers
from assess.workflow.cases import cases_of
from assess.workflow.rule_tables import Tables
from assess.workflow.scenario_schema import STUDIES
from assess.workflow.scenarios import Scenarios
from assess.workflow.studies.variants import Variant, in_scenario, variants_of

if TYPE_CHECKING:
    from assess.workflow.rebuild import Rebuilt


@dataclass(frozen=True)
class Context:
    """refittable: gives the model that was fitted, or an error if none was."""

    workers: Workers
    quick: bool
    refittable: Callable[[], "Rebuilt"]

    def each(self, key: str, work: Callable[..., Any], jobs: Sequence[tuple[Any, ...]], sharing: Sharing) -> list[Any]:
        """`work(*job)` for each, as the pieces of the study `key`."""
        items = {f"{key} {position}": position for position in range(len(jobs))}
        return list(self.workers.map(partial(_one, work, jobs), items, sharing).values())


def _one(work: Callable[..., Any], jobs: Sequence[tuple[Any, ...]], position: int) -> Any:
    return work(*jobs[position])


class Study(Protocol):
    """A module of this package."""

    def check(self, variant: Variant) -> None:
        """Refuses what it can. The population of a stock that is still to be fitted has no true numbers or rates."""

    def tables(self, variants: Sequence[Variant], context: Context) -> Tables:
        """Each has a `scenario` column, with the variant's name."""


def _study(key: str) -> Study:
    return cast(Study, import_module(f"assess.workflow.studies.{key}"))


def check_studies(base: Scenarios, population: Population) -> list[Variant]:
    """Its cases too."""
    list(cases_of(base, population))
    variants = variants_of(base, population) if base.file.studies else []
    for key in base.file.studies:
        for variant in variants:
            try:
                _study(key).check(variant)
            except InputError as error:
                raise in_scenario(error, variant.levels) from None
    return variants


def run_studies(
    base: Scenarios, population: Population, context: Context, stage: Stages
) -> tuple[Tables, dict[str, Any]]:
    """The tables, and their part of `summary.json`."""
    variants = variants_of(base, population)
    tables: Tables = {}
    for key in base.file.studies:
        with stage(STUDIES[key]):
            tables |= _study(key).tables(variants, context)
    if base.file.factors:
        rows = [(each.name, *level) for each in variants for level in each.levels.items()]
        tables["factors"] = pd.DataFrame(rows, columns=["scenario", "factor", "level"]).assign(unit="")
    return tables, {
        "studies": {key: getattr(variants[0].file, key).model_dump() for key in base.file.studies},
        "factors": {factor.name: "crossed" if factor.crossed else "alone" for factor in base.file.factors},
    }
