from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import assess
from assess.projection import kernel
from assess.projection.course import Conditions, future_course, past_course
from assess.projection.engine import FishingMortality, run_years, simulate
from tests.simulation import Species


def totals(population, rule, years=5, **options):
    return assess.project(population, {"rule": rule}, years, **options).draws["rule"]


def replayed_numbers(population, rule):
    course = past_course(population, Conditions(max_fishing_mortality=100))
    return np.stack([numbers for numbers, _ in run_years(course, rule)][:-1], axis=1)


def assert_replay_returns_history(population):
    def year(estimate):
        return estimate.year - population.years[0]

    by_rate = replayed_numbers(population, lambda e: FishingMortality(population.fishing_mortality[:, year(e)]))
    by_catch = replayed_numbers(population, lambda e: population.taken[:, year(e)])
    from_rate, from_catch = (np.abs(n / population.numbers - 1).max(axis=(1, 2)) for n in (by_rate, by_catch))
    print(f"Error from F: {from_rate.max():.1e}; from catches: {np.quantile(from_catch, [0.5, 0.99, 1])}")
    assert from_rate.max() < 1e-8
    # A fixed catch is unstable: in a heavily fished draw, one rounding error grows a hundred-million-fold.
    assert np.quantile(from_catch, 0.99) < 1e-8


def test_replay_returns_the_fitted_numbers_at_age_in_every_wcvi_draw(wcvi):
    assert_replay_returns_history(wcvi.fit.population())


@pytest.mark.parametrize("recruit_age", [0, 1, 3])
@pytest.mark.parametrize(("curve", "plus_group"), [("ricker", False), ("beverton_holt", True)])
def test_past_and_future_match_plain_loops(recruit_age, curve, plus_group):
    rng = np.random.default_rng(1)
    species = Species(recruit_age=recruit_age, curve=curve, plus_group=plus_group)
    fishing, anomalies = rng.uniform(0, 0.9, 12), rng.normal(0, 0.6, 12)
    population = species.population(fishing, anomalies)
    assert_replay_returns_history(population)

    future = totals(population, lambda _: FishingMortality(0.3), 6, recruitment="replay")
    expected = species.history([*fishing, *[0.3] * 6], [*anomalies, *anomalies[recruit_age:][:6]])[12:]
    assert future["recruits"][0] == approx(expected[:, 0], rel=1e-10)
    assert future["biomass"][0] == approx(expected @ species.weight, rel=1e-10)
    assert future["ssb"][0] == approx([species.ssb(row, 0.3) for row in expected], rel=1e-10)
    assert future["catch"][0] == approx([species.catch(row, 0.3) for row in expected], rel=1e-10)


@pytest.mark.parametrize("recruit_age", [0, 1, 3])
def test_recruits_answer_a_change_in_spawners_exactly_recruit_age_years_on(recruit_age):
    population = Species(recruit_age=recruit_age, sd=0).population()
    recruits = totals(population, lambda e: FishingMortality(2.0 * (e.year == 2008)), 8)["recruits"][0]
    assert np.flatnonzero(~np.isclose(recruits, 1000))[0] == 1 + recruit_age


@pytest.mark.parametrize("autocorrelation", [0, 0.6])
def test_a_long_unfished_projection_settles_on_the_unfished_state(autocorrelation):
    # High compensation, because a curved function of a varying stock has a lower mean.
    species = Species(sd=0.8, autocorrelation=autocorrelation, compensation=200)
    future = totals(species.population(), assess.FixedRate(rate=0), 80, replicates=4000)
    assert future["recruits"][:, 40:].mean() == approx(1000, rel=0.015)
    assert future["ssb"][:, 40:].mean() == approx(species.unfished_ssb, rel=0.015)
    logs = np.log(future["recruits"][:, 40:])
    assert logs.std() == approx(0.8, rel=0.02)
    assert np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1] == approx(autocorrelation, abs=0.02)


def test_autocorrelation_carries_on_from_the_last_anomaly():
    population = Species(sd=0.5, autocorrelation=0.8).population(anomalies=[0, 0, 0, 0, 0, 1.0])
    first = future_course(population, 1, Conditions(replicates=20_000)).anomalies[:, 0]
    assert (first.mean(), first.std()) == approx((-0.125 + 0.8 * 1.125, 0.3), abs=0.01)


@pytest.mark.parametrize("block_length", [1, 3])
def test_the_bootstrap_draws_runs_of_past_anomalies_evenly(block_length):
    population = Species().population(anomalies=np.arange(6) / 10)
    conditions = Conditions(recruitment="bootstrap", block_length=block_length, replicates=5000)
    position = np.rint(10 * future_course(population, 8, conditions).anomalies).astype(int) - 1
    assert np.bincount(position.ravel()) / position.size == approx([0.2] * 5, abs=0.01)
    follows = ((position[:, 1:] - position[:, :-1]) % 5 == 1).mean(axis=0)
    assert follows == approx([1 if year % block_length else 0.2 for year in range(1, 9)], abs=0.03)


def test_a_closure_catches_exactly_nothing_and_fishing_resumes():
    quotas = {2007: 300.0, 2008: 0.0, 2009: 100.0}
    future = totals(Species().population(), lambda e: quotas[e.year], 3)
    assert future["catch"][0] == approx([300, 0, 100], rel=1e-12, abs=0)
    assert future["fishing_mortality"][0, 1] == 0


def test_an_impossible_quota_is_capped_and_reported():
    outcome = assess.project(Species().population(), [lambda e: 10 * e.biomass], 30, max_fishing_mortality=3)
    (future,) = outcome.draws.values()
    assert (future["fishing_mortality"] == 3).all()
    assert (future["numbers"] > 0).all() and (future["catch"] < future["quota"]).all()
    assert outcome.performance()["share_short"][0] == 1


def test_an_empty_stock_stays_empty_without_nan():
    course = future_course(Species().population(), 4, Conditions())
    empty = replace(course, numbers=0 * course.numbers, early_recruits=0 * course.early_recruits)
    future = simulate(empty, lambda _: 10.0).totals
    assert all(np.isfinite(values).all() for values in future.values())
    assert not future["catch"].any()


def test_a_catch_fed_back_in_returns_its_f_on_one_thread_or_several():
    rng = np.random.default_rng(2)
    numbers, weight, selectivity = rng.lognormal(0, 2, (20_000, 6)), rng.random((20_000, 6)), rng.random((20_000, 6))
    natural, fishing = rng.uniform(0.02, 2, (20_000, 6)), 10 ** rng.uniform(-6, 0.9, 20_000)
    at_age = fishing[:, None] * selectivity
    catch = (numbers * weight * at_age / (at_age + natural) * -np.expm1(-at_age - natural)).sum(axis=1)
    inputs = (catch, numbers, weight, selectivity, natural)
    solved = kernel.solve_fishing_mortality(*inputs, cap=10)
    assert np.abs(solved / fishing - 1).max() < 1e-11
    assert (kernel.solve_fishing_mortality(*(values[-9:] for values in inputs), cap=10) == solved[-9:]).all()


def test_errors_have_mean_one_and_the_stated_cv_and_are_independent():
    noise = {"observation_cv": 0.4, "implementation_cv": 0.2, "replicates": 40_000}
    future = totals(Species().population(), assess.FixedRate(rate=0.05), 1, **noise)
    seen, taken = future["quota"] / (0.05 * future["vulnerable"]), future["catch"] / future["quota"]
    assert (seen.mean(), seen.std(), taken.mean(), taken.std()) == approx((1, 0.4, 1, 0.2), abs=0.008)
    assert abs(np.corrcoef(seen[:, 0], taken[:, 0])[0, 1]) < 0.02


def test_each_replicate_meets_the_same_future_whatever_else_is_run():
    population, rule = Species().population(), assess.Cautious(rate=0.3, escapement=200)
    noise = {"observation_cv": 0.3, "implementation_cv": 0.1}
    alone = totals(population, rule, 5, replicates=10, **noise)["catch"]
    rules = {"other": assess.FixedRate(rate=0.5), "rule": rule}
    among = assess.project(population, rules, 9, replicates=50, **noise).draws["rule"]["catch"]
    assert alone == approx(among[:10, :5], rel=1e-13)
    assert not np.allclose(alone, totals(population, rule, 5, replicates=10, seed=2, **noise)["catch"])


def test_each_draw_keeps_its_own_parameters(wcvi):
    population, rule = wcvi.fit.population().take(np.array([5, 900, 7000])), assess.FixedRate(rate=0.2)
    together = totals(population, rule, recruitment="replay")["ssb"]
    for draw in range(3):
        assert totals(population.take(np.array([draw])), rule, recruitment="replay")["ssb"][0] == approx(together[draw])


def test_performance_by_hand():
    outcome = assess.project(Species().population(draws=4), [assess.FixedRate(rate=0.1)], 3)
    (future,) = outcome.draws.values()
    future["depletion"] = np.array([[0.1, 0.1, 1], [1, 0.1, 1], [1, 1, 0.1], [1, 1, 1]])
    future["catch"] = future["quota"] = np.tile([0.0, 2, 4], (4, 1))
    row = outcome.performance(limit=0.2).iloc[0]
    assert (row.share_under_limit, row.ever_under_limit) == approx((1 / 3, 3 / 4))
    assert (row.mean_catch, row.share_closed, row.catch_variation) == approx((2, 1 / 3, 4 / 6))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda e: 5 if e.stock > 1 else 0, "numpy.where"),
        (lambda e: e.stock * np.nan, "in 2007: it must return one finite quota"),
        (lambda e: None, "finite quota"),
        (lambda e: e.stock[:2], "one for each replicate"),
    ],
)
def test_a_faulty_rule_is_explained(rule, message):
    with pytest.raises(assess.InputError, match=message):
        totals(Species().population(draws=3), rule)


@pytest.mark.parametrize("recruitment", ["parametric", "bootstrap", "replay"])
def test_recruits_that_are_only_supposed_have_no_say_in_future_anomalies(recruitment):
    anomalies = [0, 0.4, 0.4, 0.4, -3, -3]
    population = Species(autocorrelation=0.5, sd=1e-9).population(anomalies=anomalies)
    population = replace(population, supposed_recruits=np.less(anomalies, 0))
    future = future_course(population, 6, Conditions(recruitment=recruitment)).anomalies[0]
    assert future == approx(0.4 * 0.5 ** np.arange(3, 10) if recruitment == "parametric" else 0.4, abs=1e-7)
