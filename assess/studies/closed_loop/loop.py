"""One management procedure through the years of a course."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError, require
from assess.policy.equilibrium import YieldOf
from assess.policy.reference_points import reference_points
from assess.projection.course import Course
from assess.projection.engine import Procedure, Rule, Simulation, apply_rule
from assess.projection.harvest import Harvest, planned
from assess.projection.year import Estimate
from assess.studies.closed_loop.estimators import Assessment, Estimator

# A floor under the truth, so that the error of a stock that is gone is huge and not undefined.
_GONE = 1e-100


@dataclass(frozen=True)
class Relevelled:
    """A rule whose reference points each refit estimates afresh. Any other estimator has the `usual` rule.

    build: makes the rule from the values of these `names`.
    """

    usual: Rule
    names: Sequence[str]
    build: Callable[[Mapping[str, float]], Rule]
    spr: Sequence[float]
    yield_of: YieldOf = "catch"

    def under(self, assessment: Assessment) -> Rule | None:
        """None if the refit leaves a point undefined, or the points make no rule."""
        if assessment.points is None:
            return self.usual
        points_of = partial(reference_points, spr=self.spr, yield_of=self.yield_of)
        try:
            return self.build(assessment.points(self.names, points_of))
        except InputError:
            return None


def close_loop(course: Course, estimator: Estimator, rule: Rule | Relevelled) -> dict[str, Floats]:
    """Arrays by (replicate, managed year). The estimator takes the place of the course's observation error.

    They are the true `catch`, in the unit of quotas, `ssb`, `spawners` and vulnerable `stock`; the `quota` and its
    `shortfall`; and `stock_error` and `ssb_error`, as estimate / truth − 1. Where an assessment has `failed`, the last
    quota stands and its errors are NaN.
    """
    course = replace(course, conditions=replace(course.conditions, observation_cv=0.0, observation_error=None))
    simulation, assessor = Simulation(course, len(course.years) + 1), estimator.start(course)
    quota = last_catch = course.last_catch[course.draws]
    kind, kept = "removals", defaultdict[str, list[Floats]](list)
    for year in course.years.tolist():
        assessor.opening(simulation.year)
        if year < course.first_managed:
            totals = simulation.advance(course.conditions.interim[year - course.years[0]])
        else:
            wanted, stock, ssb = np.full((3, len(course)), np.nan)
            for assessment in assessor.assessments(year, last_catch.copy()):
                if (own := rule.under(assessment) if isinstance(rule, Relevelled) else rule) is not None:
                    estimate, which = assessment.estimate, assessment.replicates
                    harvest = as_quota(own, estimate, course.first_managed)
                    kind, wanted[which] = harvest.kind, harvest.amount
                    stock[which], ssb[which] = estimate.stock, estimate.ssb
            true, failed = simulation.year.estimate(), np.isnan(wanted)
            wanted = np.where(failed, quota, limited(wanted, quota, estimator.max_change))
            totals = simulation.advance(Harvest(**{kind: wanted}))
            found = {name: totals[name] for name in ("ssb", "spawners", "shortfall")} | {
                "catch": totals[course.population.units.taken],
                "stock": true.stock,
                "quota": wanted,
                "failed": failed,
                "stock_error": stock / np.maximum(true.stock, _GONE) - 1,
                "ssb_error": ssb / np.maximum(true.ssb, _GONE) - 1,
            }
            for name, values in found.items():
                kept[name].append(values.copy())
        assessor.closing(totals, simulation)
        quota, last_catch = totals["quota"].copy(), totals[course.population.units.taken].copy()
    return {name: np.transpose(values) for name, values in kept.items()}


def as_quota(rule: Rule, estimate: Estimate, first_year: int) -> Harvest:
    """An F that was applied itself would follow the true stock, so it becomes the catch that it seems to give."""
    require(
        not isinstance(rule, Procedure), f"a {str(rule).lower()} rule has its own estimator, so cannot be given one"
    )
    assert not isinstance(rule, Procedure)
    decision = apply_rule(rule, estimate) if callable(rule) else planned(rule, estimate.year, first_year)
    require(isinstance(decision, Harvest), "a closed loop sets one quota for all fleets, not a harvest by fleet")
    assert isinstance(decision, Harvest)
    return Harvest(removals=estimate.catch_at(decision.amount)) if decision.kind == "fishing_mortality" else decision


def limited(wanted: Floats, last: Floats, max_change: float | None) -> Floats:
    if max_change is None:
        return wanted
    return np.where((wanted > 0) & (last > 0), wanted.clip(last * (1 - max_change), last * (1 + max_change)), wanted)
