"""Scenarios made definite for one population: their names given values, and P* and the rebuilding F solved."""

from functools import cached_property, partial

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.errors import require
from assess.policy import targets
from assess.policy.advice import forecast, status_quo
from assess.policy.reference_points import PointsByYear, ReferencePoints, reference_points
from assess.projection.changed_population import last_change
from assess.projection.course import Course, future_course
from assess.projection.engine import Procedure, Rule
from assess.projection.harvest import Decision, Harvest, parts, planned
from assess.projection.risk import ThresholdByDraw
from assess.stock.ensemble import Ensemble
from assess.stock.population import Population
from assess.stock.summary import summarise_defined
from assess.workflow.amounts import SPR_NAME, Amounts, multiple_of
from assess.workflow.scenarios import P_STAR, REBUILDING, REBUILDING_F, REBUILDING_TARGET, Scenarios

# Times the median level. Unlike infinity it has quantiles.
_OUT_OF_REACH = 1e12


class Plan:
    """points: the reference points of the year of advice, which the names stand for.

    by_year: those of any projected year. own_by_year: the same, of the draws as they are carried forward.
    """

    def __init__(self, scenarios: Scenarios, population: Population, like: "Plan | None" = None) -> None:
        """like: another plan, whose reference points serve if they would be the same."""
        population = population.in_ratios() if isinstance(population, Ensemble) else population
        self.scenarios, self.population, self.file = scenarios, population, scenarios.file
        self.advice_year = population.next_year + len(self.file.projection.interim)
        self._biology = scenarios.biology() if self.file.reference_points.biology == "projected" else {}
        self.by_year = self._by_year(population)
        if like and like.population is population and like._of_points == self._of_points:
            self.by_year = like.by_year
        self.amounts, self.thresholds = scenarios.amounts(self.value_of)
        self.conditions = scenarios.conditions(self.amounts)
        if (rebuilding := self.file.advice.rebuilding) and rebuilding.by_draw:
            self.thresholds[REBUILDING_TARGET] = self._own_targets(str(*rebuilding.target.values()))
        self.asks_p_star = P_STAR in (*self.file.advice.given(), *scenarios.solved_by)
        self.rebuilder = scenarios.solved_by.get(REBUILDING_F, REBUILDING)

    @property
    def points(self) -> ReferencePoints:
        return self.by_year(self.advice_year)

    @property
    def follows_biology(self) -> bool:
        """Whether `points` are of a changed biology, and so are not those that the past is judged by."""
        return last_change(self._biology, self.advice_year, self.population.next_year) is not None

    @property
    def _of_points(self) -> tuple[object, ...]:
        return self.file.reference_points, self.scenarios.spr, self.file.projection.biology

    @cached_property
    def course(self) -> Course:
        with self.scenarios.source.at("projection"):
            return future_course(self.population, self.file.projection.years, self.conditions)

    @cached_property
    def own_by_year(self) -> PointsByYear:
        return self.by_year if self.conditions.carry == "draw" else self._by_year(self.course.population)

    def _by_year(self, population: Population) -> PointsByYear:
        return PointsByYear(population, self._biology, self.scenarios.spr, self.file.reference_points.yield_of)

    @cached_property
    def fitted_amounts(self) -> Amounts:
        """The names as a manager has them who does not know of any change in the biology."""
        return self.scenarios.amounts(partial(self.value_of, fitted=True))[0]

    def value_of(self, name: str, fitted: bool = False) -> float:
        if name == REBUILDING_F:
            return self.rebuilding_f_used
        if name == P_STAR:
            catch, year = self.p_star.iloc[-1][["catch", "year"]]
            require(np.isfinite(catch), f"no catch in {year} has the last of the probabilities of P*")
            return catch
        if name == "baseline_ssb" and (isinstance(self.population, Ensemble) or not self.population.on_eggs):
            return float(np.nanmedian(self._baseline(self.population)))
        if name == "baseline_ssb":
            return self.by_year.fitted.median("unfished_ssb")
        if name not in ("status_quo", "last_catch"):
            return _including(name, self.by_year.fitted if fitted else self.points).median(name)
        require(len(self.population.years), f"{name} needs a history, and this population has none")
        if name == "last_catch":
            return float(np.median(self.population.reported_catch(-1)))
        return status_quo(self.population, self.file.advice.status_quo_years)

    def _baseline(self, population: Population) -> Floats:
        """By draw, the unfished SSB behind depletion."""
        if isinstance(population, Ensemble):
            return population.gathered([self._baseline(each) for each in population.members.values()], "ssb")
        if population.on_eggs:
            return self._by_year(population).fitted["unfished_ssb"]
        return population.curve.unfished_spawners

    def _own_targets(self, amount: str) -> ThresholdByDraw:
        """A draw that cannot replace itself never rebuilds. One with no level for another reason has the median."""
        (factor, name), median = multiple_of(amount), self.thresholds[REBUILDING_TARGET]
        points = _including(name, self.own_by_year(self.advice_year))
        own = factor * (self._baseline(self.course.population) if name == "baseline_ssb" else points[name])
        doomed = np.isnan(points["f_msy"]) & self.population.has_curve
        levels = np.where(np.isfinite(own), own, np.where(doomed, _OUT_OF_REACH * median.level, median.level))
        return ThresholdByDraw(median.quantity, median.level, levels)

    def by_member(self, name: str) -> dict[str, float]:
        """Of an ensemble: each member's own median of a named F or SSB, in the ensemble's unit."""
        ensemble = self.population
        assert isinstance(ensemble, Ensemble)
        if name == "status_quo":
            values = ensemble.fishing_mortality[:, -self.file.advice.status_quo_years :].mean(axis=1)
        else:
            values = self._baseline(ensemble) if name == "baseline_ssb" else self.points.ranked(name)
        own = {each: summarise_defined(values[ensemble.member == i]) for i, each in enumerate(ensemble.members)}
        return {each: summary["median"] for each, summary in own.items() if np.isfinite(summary["median"])}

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
            year = section.year or course.first_managed
            if section.fishing_mortality is None:
                require(self.population.has_curve, "fishing_mortality is needed, as there is no F_MSY")
                level = self.own_by_year(year).overfishing_level[course.draws]
            else:
                level = np.float64(self.amounts(section.fishing_mortality, "fishing_mortality"))
            table = targets.p_star(course, before, self.at_p_star, year, level, section.probabilities)
        moved = zip(parts(self.at_p_star(0.0)), parts(self.at_p_star(1.0)), strict=True)
        kinds = sorted({high.kind for low, high in moved if low != high})
        return table.assign(of=" and ".join(kinds), fishing_mortality=np.nan if np.ndim(level) else level)


def _including(name: str, points: ReferencePoints) -> ReferencePoints:
    """These, unless the name is of a share of spawning per recruit that they lack."""
    if (found := SPR_NAME.fullmatch(name)) and (ratio := float(found[1]) / 100) not in points.spr:
        return reference_points(points.population, spr=[ratio])
    return points
