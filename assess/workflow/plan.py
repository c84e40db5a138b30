"""Scenarios made definite for one population: their names given values, and P* and the rebuilding F solved."""

from functools import cached_property

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.errors import require
from assess.policy import targets
from assess.policy.advice import forecast, status_quo
from assess.policy.reference_points import ReferencePoints, reference_points
from assess.projection.course import Course, future_course
from assess.projection.engine import Procedure, Rule
from assess.projection.harvest import Decision, Harvest, parts, planned
from assess.stock.ensemble import Ensemble
from assess.stock.population import Population
from assess.workflow.amounts import SPR_NAME
from assess.workflow.scenarios import P_STAR, REBUILDING, REBUILDING_F, REBUILDING_TARGET, Scenarios


class Plan:
    """points: the population's reference points. own_points: those of the draws as they are carried forward."""

    def __init__(self, scenarios: Scenarios, population: Population, points: ReferencePoints | None = None) -> None:
        population = population.in_ratios() if isinstance(population, Ensemble) else population
        self.scenarios, self.population, self.file = scenarios, population, scenarios.file
        if points and set(scenarios.spr) <= set(points.spr):
            self.points = points
        self.amounts, self.thresholds = scenarios.amounts(self.value_of)
        self.conditions = scenarios.conditions(self.amounts)
        self.asks_p_star = P_STAR in (*self.file.advice.given(), *scenarios.solved_by)
        self.rebuilder = scenarios.solved_by.get(REBUILDING_F, REBUILDING)

    @cached_property
    def points(self) -> ReferencePoints:
        return self._points_of(self.population)

    @cached_property
    def course(self) -> Course:
        with self.scenarios.source.at("projection"):
            return future_course(self.population, self.file.projection.years, self.conditions)

    @cached_property
    def own_points(self) -> ReferencePoints:
        return self.points if self.conditions.carry == "draw" else self._points_of(self.course.population)

    def _points_of(self, population: Population) -> ReferencePoints:
        return reference_points(population, spr=self.scenarios.spr, yield_of=self.file.reference_points.yield_of)

    def value_of(self, name: str) -> float:
        if name == REBUILDING_F:
            return self.rebuilding_f_used
        if name == P_STAR:
            catch, year = self.p_star.iloc[-1][["catch", "year"]]
            require(np.isfinite(catch), f"no catch in {year} has the last of the probabilities of P*")
            return catch
        if name == "baseline_ssb" and (isinstance(self.population, Ensemble) or not self.population.on_eggs):
            return float(np.nanmedian(self._baseline(self.population)))
        if name == "baseline_ssb":
            return self.points.median("unfished_ssb")
        if (found := SPR_NAME.fullmatch(name)) and (ratio := float(found[1]) / 100) not in self.scenarios.spr:
            return reference_points(self.population, spr=[ratio]).median(name)
        if name not in ("status_quo", "last_catch"):
            return self.points.median(name)
        require(len(self.population.years), f"{name} needs a history, and this population has none")
        if name == "last_catch":
            return float(np.median(self.population.reported_catch(-1)))
        return status_quo(self.population, self.file.advice.status_quo_years)

    def _baseline(self, population: Population) -> Floats:
        """By draw, the unfished SSB behind depletion."""
        if isinstance(population, Ensemble):
            return population.gathered([self._baseline(each) for each in population.members.values()], "ssb")
        return self._points_of(population)["unfished_ssb"] if population.on_eggs else population.curve.unfished_spawners

    def by_member(self, name: str) -> dict[str, float]:
        """Of an ensemble: each member's own median of a named F or SSB, in the ensemble's unit."""
        ensemble = self.population
        assert isinstance(ensemble, Ensemble)
        if name == "status_quo":
            values = ensemble.fishing_mortality[:, -self.file.advice.status_quo_years :].mean(axis=1)
        else:
            values = self._baseline(ensemble) if name == "baseline_ssb" else self.points[name]
        own = {each: values[(ensemble.member == i) & np.isfinite(values)] for i, each in enumerate(ensemble.members)}
        return {each: float(np.median(defined)) for each, defined in own.items() if len(defined)}

    @cached_property
    def rules(self) -> dict[str, Rule]:
        names = (*self.scenarios.sections, *[REBUILDING] * self.scenarios.adds_rebuilding)
        return {name: self._rule(name) for name in names}

    def _rule(self, name: str, **trial: float) -> Rule:
        if name in self.scenarios.sections:
            return self.scenarios.rule(name, self.amounts, **trial)
        return Harvest(fishing_mortality=trial[REBUILDING_F] if trial else self.rebuilding_f_used)

    @cached_property
    def rebuilding_f(self) -> float | None:
        """None if it is not asked for."""
        section = self.file.advice.rebuilding
        if section is None or section.year is None:
            return None
        target = self.thresholds[REBUILDING_TARGET]
        rate = targets.rebuilding_f(
            self.course, lambda x: self._rule(self.rebuilder, rebuilding_f=x), target, section.year, section.probability
        )
        advises = len(self.population.years) and self.rebuilder == self.scenarios.advice_rule
        with self.scenarios.source.at("advice", "rebuilding"):
            require(
                not (advises and np.isinf(rate)), f"any F meets this target, so '{self.rebuilder}' can give no advice"
            )
        return rate

    @property
    def rebuilding_f_used(self) -> float:
        assert self.rebuilding_f is not None
        return 0.0 if np.isnan(self.rebuilding_f) else min(self.rebuilding_f, self.course.highest_fishing_mortality)

    def at_p_star(self, catch: float) -> Decision:
        """The harvest of the year of P*, when its catch is this."""
        if (name := self.scenarios.solved_by.get(P_STAR)) is None:
            return Harvest(removals=catch)
        rule, first = self._rule(name, p_star=catch), self.course.first_managed
        assert not callable(rule) and not isinstance(rule, Procedure)
        return planned(rule, self.file.advice.p_star.year or first, first)

    @cached_property
    def p_star(self) -> pd.DataFrame:
        section, name = self.file.advice.p_star, self.scenarios.solved_by.get(P_STAR)
        course = self.course if name or not len(self.population.years) else forecast(self.population, self.conditions)
        before = self._rule(name, p_star=0.0) if name else self._rule(self.scenarios.advice_rule)
        with self.scenarios.source.at("advice", "p_star"):
            if section.fishing_mortality is None:
                require(self.population.has_curve, "fishing_mortality is needed, as there is no F_MSY")
                level = self.own_points.overfishing_level[course.draws]
            else:
                level = np.float64(self.amounts(section.fishing_mortality, "fishing_mortality"))
            year = section.year or course.first_managed
            table = targets.p_star(course, before, self.at_p_star, year, level, section.probabilities)
        moved = zip(parts(self.at_p_star(0.0)), parts(self.at_p_star(1.0)), strict=True)
        kinds = sorted({high.kind for low, high in moved if low != high})
        return table.assign(of=" and ".join(kinds), fishing_mortality=np.nan if np.ndim(level) else level)
