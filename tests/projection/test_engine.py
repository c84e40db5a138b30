from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import assess
from assess import Harvest, Schedule
from assess.projection import outcome
from assess.projection.course import Conditions, future_course
from assess.projection.engine import simulate
from tests.projection.reference import FLEETS, numbers_at_age, random_population, replayed_numbers, totals
from tests.simulation import Species


def at_rates(rates):
    return Schedule([Harvest(fishing_mortality=rate) for rate in rates])


def assert_replay_returns_history(population):
    by_rate = replayed_numbers(population, at_rates(population.fishing_mortality.T))
    by_catch = replayed_numbers(population, lambda e: population.taken[:, e.year - population.years[0]])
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

    future = totals(population, Harvest(fishing_mortality=0.3), 6, recruitment="replay")
    expected = species.history([*fishing, *[0.3] * 6], [*anomalies, *anomalies[recruit_age:][:6]])[12:]
    assert future["recruits"][0] == approx(expected[:, 0], rel=1e-10)
    assert future["biomass"][0] == approx(expected @ species.weight, rel=1e-10)
    assert future["ssb"][0] == approx([species.ssb(row, 0.3) for row in expected], rel=1e-10)
    assert future["catch"][0] == approx([species.catch(row, 0.3) for row in expected], rel=1e-10)


@pytest.mark.parametrize("recruit_age", [0, 1, 3])
def test_recruits_answer_a_change_in_spawners_exactly_recruit_age_years_on(recruit_age):
    population = Species(recruit_age=recruit_age, sd=0).population()
    recruits = totals(population, at_rates([0, 2, 0]), 8)["recruits"][0]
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


@pytest.mark.parametrize("recruit_age", [1, 3])
def test_the_first_projected_recruits_come_from_each_draws_own_past_ssb(recruit_age):
    population = random_population(4, recruit_age=recruit_age)
    recruits = totals(population, at_rates([0.3]), 4, recruitment=assess.Empirical(values=[2], per_spawner=True))
    assert recruits["recruits"][:, :recruit_age] == approx(2 * population.history["ssb"][:, -recruit_age:])


def test_the_plus_group_is_the_same_per_recruit_and_projected():
    species = Species(natural_mortality=0.2, selectivity=(1, 1, 1), maturity=(0, 1, 1), weight=(1, 1, 1))
    conditions = Conditions(recruitment=assess.FixedRecruits([1]))
    population = replace(species, unfished_recruitment=1).population()
    emptied = replace(population, numbers=1e-9 * population.numbers)
    assert numbers_at_age(future_course(emptied, 200, conditions), at_rates([0]))[0, -1] == approx(
        [1, 0.8187, 3.6979], abs=5e-5
    )
    assert assess.reference_points(population)["unfished_numbers"] == approx(1 + 0.8187 + 3.6979, abs=1e-4)


def test_the_interim_comes_before_every_rule_and_is_taken_exactly():
    options = {"interim": [Harvest(landings=50)], "implementation_cv": 0.3, "replicates": 4}
    future = totals(random_population(1), Schedule([Harvest(removals=80), Harvest(removals=0)]), 4, **options)
    assert future["landings"][:, 0] == approx(50) and (future["discards"][:, 0] > 0).all()
    assert future["quota"][0].tolist() == [50, 80, 0, 0] and future["catch"][:, 1].std() > 1


def test_a_rule_sees_ssb_at_last_years_f_and_the_catch_at_any_f():
    species, seen = Species(sd=0), []
    population = species.population([0.5] * 6)
    numbers = species.history([0.5] * 7, [0] * 7)[-1]

    def rule(estimate):
        seen.append(estimate.ssb)
        return estimate.catch_at(0.2)

    future = totals(population, rule, 1)
    assert (seen[0].item(), future["catch"].item()) == approx((species.ssb(numbers, 0.5), species.catch(numbers, 0.2)))


def test_a_closure_catches_exactly_nothing_and_fishing_resumes():
    quotas = {2007: 300.0, 2008: 0.0, 2009: 100.0}
    future = totals(Species().population(), lambda e: quotas[e.year], 3)
    assert future["catch"][0] == approx([300, 0, 100], rel=1e-12, abs=0)
    assert future["fishing_mortality"][0, 1] == 0
    by_rate = totals(Species().population(), at_rates([0.8, 0, 0.2]), 3)
    assert (by_rate["catch"][0] > 0).tolist() == [True, False, True]
    assert all(np.isfinite(values).all() for values in by_rate.values())


def test_an_impossible_quota_is_capped_and_reported():
    projected = assess.project(Species().population(), [lambda e: 10 * e.biomass], 30, max_fishing_mortality=3)
    (future,) = projected.draws.values()
    assert (future["fishing_mortality"] == 3).all()
    assert (future["numbers"] > 0).all() and (future["catch"] < future["quota"]).all()
    assert projected.performance()["share_short"][0] == 1
    assert future["shortfall"] == approx(future["quota"] - future["catch"])
    assert projected.shortfalls()["mean_shortfall"].tolist() == approx(future["shortfall"][0])


def test_a_fleet_that_lands_nothing_cannot_have_a_quota_of_landings():
    rule, thrown = dict.fromkeys(FLEETS, Harvest(landings=1)), {"discard_share[nets]": assess.Change(values={2008: 1})}
    with pytest.raises(assess.InputError, match="'nets' has a quota of landings in 2008"):
        totals(random_population(1), rule, biology=thrown)


def test_an_empty_stock_stays_empty_without_nan():
    course = future_course(Species().population(), 4, Conditions())
    empty = replace(course, numbers=0 * course.numbers, parents=0 * course.parents)
    future = simulate(empty, lambda _: 10.0).totals
    assert all(np.isfinite(values).all() for values in future.values())
    assert not future["catch"].any()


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
    population = Species().population(draws=4)
    row = (
        assess.project(population, [Schedule([Harvest(removals=each) for each in (0, 2, 4)])], 3).performance().iloc[0]
    )
    assert (row.mean_catch, row.share_closed, row.catch_variation) == approx((2, 1 / 3, 4 / 6))


def test_summaries_are_those_of_the_replicates_whether_or_not_these_are_kept(monkeypatch):
    population, rules = random_population(3, draws=50), [Harvest(landings=100)]
    options = {"replicates": 30_001, "interval": 0.8, "at_age": True}
    kept = assess.project(population, rules, 3, **options)
    ssb = kept.draws["Landings 100"]["ssb"]
    table, spread = (each.query("quantity == 'ssb'") for each in (kept.table(), kept.percentiles()))
    assert approx(np.quantile(ssb, [0.5, 0.1, 0.9], axis=0)) == table[["median", "lower", "upper"]].to_numpy().T
    assert (
        approx(np.array([np.quantile(ssb, 0.99, 0), ssb.mean(0), ssb.std(0)]))
        == spread[["p99", "mean", "sd"]].to_numpy().T
    )
    assert (
        kept.at_age().query("age == 1")["median"].tolist()
        == kept.table().query("quantity == 'recruits'")["median"].tolist()
    )
    monkeypatch.setattr(outcome, "_MOST_KEPT", 0)
    streamed = assess.project(population, rules, 3, **options)
    assert streamed.table().equals(kept.table()) and streamed.performance().equals(kept.performance())
    with pytest.raises(assess.InputError, match="only summaries are kept"):
        _ = streamed.draws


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


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Harvest(landings=1, removals=2), "one of fishing_mortality, landings and removals"),
        (lambda: Harvest(fishing_mortality=-1), "zero or more"),
        (lambda: {"trawl": Harvest(landings=1)}, "leaves out 'nets', 'lines'"),
        (lambda: dict.fromkeys((*FLEETS, "net"), Harvest(landings=1)), "Did you mean 'nets'"),
        (lambda: Schedule({2009: Harvest(landings=1)}), "starts in 2009, but a value is needed for 2007"),
    ],
)
def test_a_faulty_harvest_is_explained(make, message):
    with pytest.raises(assess.InputError, match=message):
        totals(random_population(1), make())
