"""A model file turned into the objects that a run uses, with every check made before the fit starts."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from assess.biology.schedules import logistic, von_bertalanffy_weight
from assess.errors import InputWarning, require, require_choice, require_seed
from assess.inference.settings import Sampling
from assess.models import priors
from assess.models.synthesis.model import Synthesis
from assess.policy.rules import RULES, HarvestRule
from assess.projection.course import Conditions
from assess.readers import published
from assess.readers.indices import IndexOptions
from assess.readers.series import read
from assess.stock.life_history import LifeHistory
from assess.stock.stock import Stock
from assess.workflow import schema
from assess.workflow.model_file import Source

_PRIORS = {
    kind.__name__.lower(): kind for kind in (priors.LogNormal, priors.Normal, priors.Gamma, priors.Beta, priors.Uniform)
}


class Job:
    """`inputs` lists the files read, the model file first."""

    def __init__(self, source: Source, seed: int | None = None) -> None:
        self.source, self.file = source, source.parse()
        file = self.file
        self.title = file.title or source.path.stem
        with source.at("seed"):
            require_seed(file.seed)
        self.seed = file.seed if seed is None else seed
        require_seed(self.seed)
        self.inputs = [source.path]
        self.stock = self._read_stock()
        self.notes = list(self.stock.notes)
        with source.at("model"):
            options = file.model.given("kind")
            Synthesis(self.stock, **options)
        stated = self._priors(file.priors, "priors")
        for name, prior in stated.items():
            with source.at("priors", name):
                Synthesis(self.stock, **options, priors={name: prior})
        with source.at("priors"):
            self.model = Synthesis(self.stock, **options, priors=stated)
        with source.at("sampling"):
            self.sampling = Sampling(**file.sampling.given())
        with source.at("projection"):
            self.conditions = Conditions(**file.projection.given("years"), seed=self.seed)
        if file.search:
            with source.at("search"):
                Conditions(**file.search.given("period", "objectives", "zero_catch"))
        self.rules = self._rules()
        self.advice_rule = file.advice.rule or next(iter(self.rules))
        with source.at("advice", "rule"):
            require_choice("rule", self.advice_rule, self.rules)
        self.catchability = self._catchability_options()
        self.published = self._published()

    def _input(self, name: str) -> Path:
        self.inputs.append(self.source.resolve(name))
        return self.inputs[-1]

    def _note(self, text: str) -> None:
        self.notes.append(f"{self.source.path.name}: {text}")
        warnings.warn(self.notes[-1], InputWarning, stacklevel=2)

    def _read_stock(self) -> Stock:
        data, indices = self.file.data, None
        with self.source.at("life_history"):
            life_history = _life_history(self.file.life_history)
        if data.indices is not None:
            indices = {}
            for position, index in enumerate(data.indices):
                with self.source.at("data", "indices", position):
                    require(index.column not in indices, f"column '{index.column}' is listed twice")
                    indices[index.column] = IndexOptions(**index.given("column"))
        options = data.given("file", "source", "origin", "indices")
        return read(self._input(data.file), life_history=life_history, indices=indices, **options)

    def _priors(self, stated: Mapping[str, Any], *section: str) -> dict[str, priors.Prior | float]:
        built: dict[str, priors.Prior | float] = {}
        for name, value in stated.items():
            with self.source.at(*section, name):
                if isinstance(value, schema.PriorSection):
                    kind, given = _PRIORS[value.distribution], value.given("distribution")
                    needed = [field.name for field in fields(kind)]
                    require(set(given) == set(needed), f"a {value.distribution} takes {' and '.join(needed)}")
                    value = kind(**given)
                built[name] = value
        return built

    def _rules(self) -> dict[str, "RuleSpec"]:
        rules: dict[str, RuleSpec] = {}
        for position, section in enumerate(self.file.rules):
            name = section.name or section.kind.replace("_", " ").capitalize()
            with self.source.at("rules", position):
                require(name not in rules, f"another rule is also named '{name}'; give each its own name")
                rules[name] = RuleSpec(section)
                rules[name].build(unfished_stock=1)
        return rules

    def _catchability_options(self) -> dict[str, Any] | None:
        section = self.file.catchability
        if section is None:
            if self.stock.effort is not None:
                self._note("the effort column is not used without a [catchability] section.")
            return None
        from assess.models.catchability import checked_priors, usable_years

        stated = self._priors(section.priors, "catchability", "priors")
        with self.source.at("catchability"):
            used = usable_years(self.stock, section.first_year, section.last_year)
            checked_priors(stated)
        years = self.stock.years
        within = (years >= (section.first_year or years[0])) & (years <= (section.last_year or years[-1]))
        if len(dropped := years[within & ~used & (self.stock.catch > 0)]):
            self._note(f"catchability leaves out {', '.join(map(str, dropped))}: catch but no effort.")
        return {"first_year": section.first_year, "last_year": section.last_year, "priors": stated}

    def _published(self) -> dict[str, pd.DataFrame]:
        section, units, tables = self.file.published, self.stock.units, {}
        if section and section.series:
            shown = dict.fromkeys(("numbers", "recruits"), units.numbers)
            shown |= dict.fromkeys(("biomass", "ssb"), units.biomass)
            shown |= {"harvest_rate": "proportion", "fishing_mortality": "per year"}
            tables["published_series"] = published.read_series(self._input(section.series), shown)
        if section and section.policies:
            with self.source.at("published", "policies"):
                require(self.file.search, "these are shown beside a search, but there is no [search] section")
            tables["published_policies"] = published.read_policies(self._input(section.policies)).assign(
                unit=units.quota
            )
        return tables


@dataclass(frozen=True)
class RuleSpec:
    """A rule whose escapement may be stated as a share of an unfished stock that is not yet estimated."""

    section: schema.RuleSection

    def build(self, unfished_stock: float) -> HarvestRule:
        kind, given = RULES[self.section.kind], self.section.given("kind", "name")
        if "escapement_share" in given:
            require("escapement" not in given, "give escapement or escapement_share, not both")
            given["escapement"] = given.pop("escapement_share") * unfished_stock
        needed = [field.name for field in fields(kind)]  # type: ignore[arg-type]
        require(set(given) == set(needed), f"a {self.section.kind} rule takes {' and '.join(needed)}")
        return kind(**given)


def _life_history(section: schema.LifeHistorySection) -> LifeHistory:
    given, ages = section.given(), np.arange(section.recruit_age, section.last_age + 1)
    for name, value in given.items():
        if isinstance(value, schema.Logistic):
            require(value.age_95 > value.age_50, f"{name}: age_95 must be above age_50")
            # A logistic never reaches zero, but nothing spawns in the year of its birth.
            given[name] = logistic(ages, value.age_50, value.age_95) * ((ages > 0) | (name != "maturity"))
        elif isinstance(value, schema.Growth):
            given[name] = von_bertalanffy_weight(ages, **value.model_dump())
    require("weight" in given or "weight_unit" not in given, "weight_unit has no effect without weight")
    return LifeHistory(**given)
