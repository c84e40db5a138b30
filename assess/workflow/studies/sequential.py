"""The tables of `[sequential]`. They take so little work that none of it goes to the workers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats, ratio
from assess.stock.summary import summarise_defined
from assess.stock.units import RELATIVE
from assess.studies.sequential.cohort import Cohort, kilograms
from assess.studies.sequential.costs import Totals, costs
from assess.studies.sequential.stages import Conditions, LifeCycle
from assess.workflow.rule_tables import Tables
from assess.workflow.studies.running import Context
from assess.workflow.studies.sequential_cohort import cohort_of
from assess.workflow.studies.variants import Variant

# A row's labels, its values by draw, and their unit.
_Rows: TypeAlias = Iterator[tuple[dict[str, Any], Floats, str]]

_DRAWS, _QUICK_DRAWS, _RECRUITS = 500, 100, 1000
_EFFORTS, _ABUNDANCES = np.arange(21) / 10, np.linspace(0, 1.2, 25) ** 2 / 1.2
_OF_UNFISHED = "of unfished"


def check(variant: Variant) -> None:
    cohort_of(variant, 1)


def tables(variants: Sequence[Variant], context: Context) -> Tables:
    found: dict[str, list[dict[str, Any]]] = {}
    for variant in variants:
        cohort, cycle = cohort_of(variant, _QUICK_DRAWS if context.quick else _DRAWS)
        study = _Study(cohort, cycle, variant.file.advice.limit)
        parts = {"fisheries": study.fisheries(), "costs": study.costs(), "ages": study.ages(), "effort": study.effort()}
        if cycle:
            parts |= {"stages": study.stages(cycle), "curves": study.curves(cycle)}
        for name, rows in parts.items():
            found.setdefault(f"sequential_{name}", []).extend(
                {"scenario": variant.name, **labels, **_summary(values, variant.file.interval), "unit": unit}
                for labels, values, unit in rows
            )
    return {name: pd.DataFrame(rows) for name, rows in found.items()}


def _summary(values: Floats, interval: float) -> dict[str, Any]:
    """Of the draws in which it is defined, if those are at least half."""
    defined = np.isfinite(values)
    kept = values if defined.mean() >= 0.5 else np.array([np.nan])
    return summarise_defined(kept, interval) | {"p_defined": defined.mean()}


@dataclass(frozen=True)
class _Study:
    cohort: Cohort
    cycle: LifeCycle | None
    limit: float

    @property
    def _weight(self) -> str:
        return "kg" if kilograms(self.cohort.population) else RELATIVE

    def _spawning(self) -> tuple[float, str]:
        """What turns spawning output into that of animals, and its unit."""
        population = self.cohort.population
        on_eggs = not np.allclose(population.future.spawning, population.future.mature_weight, atol=0)
        scale, unit = (1.0, "eggs") if on_eggs else (kilograms(population) or 1.0, self._weight)
        return scale, unit + " × months" * (self.cohort.steps == 1 and not on_eggs)

    def _taken(self, totals: Totals, position: int | slice) -> Iterator[tuple[str, Floats, str]]:
        for quantity, values, unit in (
            ("caught", totals.caught, "animals"),
            ("yield", totals.landed, self._weight),
            ("value", totals.value, "money"),
        ):
            own = np.atleast_2d(values[position]).sum(axis=0)
            yield quantity, _RECRUITS * own, f"{unit} per {_RECRUITS:,} recruits"

    def fisheries(self) -> _Rows:
        totals = Totals.of(self.cohort)
        for position, name in enumerate(self.cohort.names):
            peak, rate = self.cohort.fishing[position].max(axis=1), "month" if self.cohort.steps == 1 else "year"
            for quantity, values, unit in (
                ("peak_fishing_mortality", peak, f"per {rate}"),
                *self._taken(totals, position),
                ("yield_share", ratio(totals.landed[position], totals.landed.sum(axis=0)), "proportion"),
                ("value_share", ratio(totals.value[position], totals.value.sum(axis=0)), "proportion"),
            ):
                yield {"fishery": name, "quantity": quantity}, values, unit

    def _cost(self, quantity: str, values: Floats) -> tuple[Floats, str]:
        if quantity == "spawning_cost":
            scale, unit = self._spawning()
            return scale * values, f"{unit} per {'kg' if self._weight == 'kg' else 'unit'}"
        return values, "ratio" if quantity.endswith("_cost") else "proportion"

    def costs(self) -> _Rows:
        for name in self.cohort.names:
            for horizon, losses in costs(self.cohort, name, self.cycle).items():
                for quantity, values in losses.items():
                    yield {"fishery": name, "horizon": horizon, "quantity": quantity}, *self._cost(quantity, values)

    def ages(self) -> _Rows:
        by_age, step = self.cohort.cost_by_age(), "months" if self.cohort.steps == 1 else "years"
        for position, age in enumerate(self.cohort.population.ages):
            labels = {"age": age, "age_unit": step}
            yield labels | {"quantity": "yield_cost"}, by_age["landed"][:, position], "ratio"
            per = "kg" if self._weight == "kg" else "unit"
            yield labels | {"quantity": "value_cost"}, by_age["value"][:, position], f"money per {per}"
            spawning = self._cost("spawning_cost", by_age["spawning"][:, position])
            yield labels | {"quantity": "spawning_cost"}, *spawning

    def effort(self) -> _Rows:
        """A `fishery` of "" is all of them."""
        whom: dict[str, int | slice] = {name: i for i, name in enumerate(self.cohort.names)}
        for varied in self.cohort.names:
            for times in _EFFORTS:
                totals = Totals.of(self.cohort.scaled(varied, times))
                for name, position in (whom | {"": slice(None)}).items():
                    for quantity, values, unit in self._taken(totals, position):
                        yield {"varied": varied, "times": times, "fishery": name, "quantity": quantity}, values, unit

    def stages(self, cycle: LifeCycle) -> _Rows:
        """Of the generation whose parents are at the limit; but `settled` is the escapement at equilibrium."""
        parents = np.full(len(self.cohort.population), self.limit)
        for conditions in _conditions(cycle):
            entering, targets = cycle.entering(parents, conditions), cycle.targets(self.limit, conditions)
            settled = cycle.entering(cycle.equilibrium(conditions), conditions) * cycle.escaping
            # Where no escapement would do, no harvest will.
            highest = 1 - np.fmin(ratio(targets, entering), 1)
            for i, stage in enumerate(cycle.stages):
                labels = {"conditions": conditions, "stage": stage.name, "age": stage.age, "limit": self.limit}
                for quantity, values, unit in (
                    ("entering", entering[i], _OF_UNFISHED),
                    ("escaping", entering[i] * cycle.escaping[i], _OF_UNFISHED),
                    ("target", np.where(np.isnan(targets[i]), np.inf, targets[i]), _OF_UNFISHED),
                    ("harvest", 1 - cycle.escaping[i], "proportion"),
                    ("highest_harvest", highest[i], "proportion"),
                    ("settled", settled[i], _OF_UNFISHED),
                ):
                    yield labels | {"quantity": quantity}, values, unit

    def curves(self, cycle: LifeCycle) -> _Rows:
        before = np.tile(_ABUNDANCES[:, None], len(self.cohort.population))
        for conditions in _conditions(cycle):
            for i, stage in enumerate(cycle.stages):
                for level, values in zip(_ABUNDANCES, cycle.curve(i, before, conditions), strict=True):
                    yield {"conditions": conditions, "stage": stage.name, "before": level}, values, _OF_UNFISHED


def _conditions(cycle: LifeCycle) -> list[Conditions]:
    """Those that differ."""
    each: tuple[Conditions, ...] = ("good", "average", "bad")
    return [name for name in each if name == "average" or any(getattr(stage, name) != 1 for stage in cycle.stages)]
