"""Closures, the grid of F by closure, and the manager's guideline F; by age and by length."""

from dataclasses import replace

import numpy as np
import pytest

import assess
from assess import Change, Closure, Guideline, Harvest
from assess.policy import grid
from assess.projection.course import Conditions, future_course
from assess.projection.lengths import sweep
from tests.projection.reference import random_population as by_age
from tests.shrimp import VARIANTS, life, random_population

NOISY = {"natural_mortality": Change(cv=0.2, shared=True)}
POPULATIONS = {
    "age": lambda: by_age(1),
    **{name: lambda name=name: random_population(life(**VARIANTS[name])) for name in ("pulse", "seasons")},
}


def totals(population, rule, years=12, **options):
    return next(iter(assess.project(population, [rule], years, replicates=60, **options).draws.values()))


def test_a_closure_fishes_at_its_f_only_above_the_limit():
    found = totals(POPULATIONS["pulse"](), Closure(fishing_mortality=1.5, limit=400))
    np.testing.assert_array_equal(found["fishing_mortality"], np.where(found["ssb"] >= 400, 1.5, 0))
    assert 0.2 < (found["catch"] == 0).mean() < 0.8


@pytest.mark.parametrize("kind", ["age", "seasons"])
def test_with_later_spawning_a_closure_follows_a_year_under_the_limit(kind):
    population = POPULATIONS[kind]()
    limit = 0.4 * np.median(totals(population, Harvest(fishing_mortality=0.0))["ssb"])
    found = totals(population, Closure(fishing_mortality=2, limit=limit))
    before = np.c_[population.history["ssb"][np.arange(60) % 3, -1], found["ssb"][:, :-1]]
    np.testing.assert_array_equal(found["fishing_mortality"], np.where(before >= limit, 2, 0))
    assert 0.1 < (found["catch"] == 0).mean() < 0.9


def test_observation_error_and_unforeseen_noise_mislead_a_guideline():
    population, rule = POPULATIONS["pulse"]().with_fields(mortality_cv=0.3), {"fishing_mortality": 3, "limit": 250}

    def missed(rule, **options):
        found = totals(population, rule, **options)
        return (found["ssb"][:, 1:] < 250)[found["fishing_mortality"][:, :-1] > 0].mean()

    assert missed(Guideline(**rule)) == 0
    assert missed(Guideline(**rule), observation_cv=0.3) > 0.2
    assert missed(Guideline(**rule, biology={"natural_mortality": Change(plus=0)})) > 0.2


@pytest.mark.parametrize("kind", ["age", "pulse"])
def test_the_grid_scores_what_separate_projections_give(kind, monkeypatch):
    monkeypatch.setattr(grid, "_REPLICATES_AT_ONCE", 130)
    population, options = (
        POPULATIONS[kind](),
        {"observation_cv": 0.2, "biology": NOISY, "interim": [Harvest(removals=1.0)]},
    )
    level = 0.4 * np.median(population.curve.unfished_spawners)
    table = grid.score_grid(
        future_course(population, 12, Conditions(replicates=60, **options)), [0, 0.4, 1.2], [0, level], 0.3
    )
    for row in table.itertuples():
        alone = totals(population, Closure(fishing_mortality=row.fishing_mortality, limit=row.closure), **options)
        assert row.total_catch == pytest.approx(alone["catch"][:, 1:].sum(axis=1).mean())
        assert row.risk == pytest.approx((alone["depletion"][:, 1:] < 0.3).mean())
    for _, own in table.groupby("closure"):
        score = own["total_catch"] / own["total_catch"].max() - own["risk"]
        assert list(own["best"]) == list(score == score.max())


@pytest.mark.parametrize("curve", ["ricker", "beverton_holt", "constant"])
@pytest.mark.parametrize(("variant", "interim"), list(zip(VARIANTS, (0, 1, 0, 2, 0, 4), strict=True)))
def test_a_sweep_equals_the_engine_taken_a_year_at_a_time(variant, interim, curve, monkeypatch):
    monkeypatch.setattr(sweep, "_CELLS_AT_ONCE", 1)
    population = random_population(life(**VARIANTS[variant]))
    population = population.with_fields(recruitment=replace(population.curve, curve=curve))
    options = {"observation_cv": 0.2, "implementation_cv": 0.1, "biology": NOISY, "replicates": 170}
    recruitment = "bootstrap" if interim else "parametric"
    conditions = Conditions(**options, interim=[Harvest(removals=50.0)] * interim, recruitment=recruitment)
    course, policies = (
        future_course(population, 5 if interim == 4 else 9, conditions),
        np.array([[0, 300, 600], [0.5, 1.5, 1]]),
    )
    assert sweep.can_sweep(course)
    np.testing.assert_allclose(sweep.sweep(course, *policies, 0.4), grid._simulate(course, *policies, 0.4), rtol=1e-11)


@pytest.mark.parametrize("interval", [1, 3])
@pytest.mark.parametrize("kind", POPULATIONS)
def test_a_manager_who_knows_all_leaves_the_limit_exactly(kind, interval):
    population = POPULATIONS[kind]()
    limit = 0.5 * np.median(totals(population, Harvest(fishing_mortality=0.0))["ssb"])
    found = totals(population, Guideline(fishing_mortality=3, limit=limit, survey_interval=interval), biology=NOISY)
    rate, ssb = found["fishing_mortality"], found["ssb"]
    if kind == "age":
        # Part of the next year's fishing comes before its spawning, so only the long run is at the limit.
        assert np.median(ssb[:, 4:]) == pytest.approx(limit, rel=0.1)
        return
    rate, ssb = (rate, ssb) if kind == "seasons" else (rate[:, :-1], ssb[:, 1:])
    free = (rate > 0) & (rate < 3)
    assert free.mean() > 0.3
    np.testing.assert_allclose(ssb[free], 1.002 * limit, rtol=0.002)
    assert (ssb[rate == 0] < 1.004 * limit).all() and (ssb[rate == 3] >= limit).all()


def test_a_survey_corrects_a_wrong_belief():
    population, low = POPULATIONS["pulse"](), {"natural_mortality": Change(plus=-0.2)}
    yearly, rare = (
        totals(population, Guideline(fishing_mortality=3, limit=250, survey_interval=n, biology=low)) for n in (1, 3)
    )
    free = (yearly["fishing_mortality"][:, :-1] > 0) & (yearly["fishing_mortality"][:, :-1] < 3)
    np.testing.assert_allclose(yearly["ssb"][:, 1:][free], 250 * np.exp(-0.2), rtol=0.005)
    np.testing.assert_array_equal(rare["ssb"][:, :2], yearly["ssb"][:, :2])
    assert np.median(rare["ssb"][:, 3::3]) < 0.8 * np.median(yearly["ssb"][:, 3::3])
