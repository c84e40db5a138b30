"""Seasons, density-dependent M, cycles, Deriso's curve, errors that are cut off, and stated populations by age."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import brentq

import assess
from assess import Closure, Cycle, DensityDependence, Harvest, Miss, Periodic, Season, StatedCurve
from assess.projection.conditions import Conditions
from assess.projection.course import future_course
from assess.projection.engine import Simulation
from assess.projection.stated import StatedFleet, by_age
from assess.stock.recruitment import CurveParameters
from tests.projection.reference import FLEETS, random_population, totals
from tests.projection.test_production import pool
from tests.simulation import Species

WEIGHT, MATURITY = np.array([0.1, 0.2, 0.4]), np.array([0.2, 0.8, 1.0])
GEARS = {"seine": [0.3, 1, 1], "pound": [0.5, 1, 0.6], "bait": [1, 0.5, 0.1]}
SEASONS = [
    Season(fleet="bait", time=0.5, allocation=0.2),
    Season(fleet="seine", time=0.0, allocation=0.5),
    Season(fleet="pound", time=0.0, allocation=0.3, release_mortality=0.5, takes_spawn=True),
]


def herring(**curve):
    life = assess.LifeHistory(
        last_age=3, natural_mortality=0.4, maturity=MATURITY, selectivity=[1, 1, 1], weight=WEIGHT, weight_unit="kg"
    )
    fleets = [StatedFleet(name=k, selectivity=v, weight=WEIGHT * (0.8 if k == "bait" else 1)) for k, v in GEARS.items()]
    stated = CurveParameters(**{"form": "constant", "a": 100.0, "sd": 0.0} | curve)
    return by_age(life, stated, numbers_unit="thousands", numbers=[100, 60, 50], fleets=fleets)


def test_fleets_in_sequence_are_as_worked_by_hand():
    def share(numbers, gear, weight, quota):
        def caught(rate):
            return 1 - np.exp(-rate * np.array(GEARS[gear]))

        return caught(brentq(lambda rate: (numbers * caught(rate)) @ weight - quota, 0, 50, xtol=1e-14))

    numbers = np.array([100.0, 60, 50])
    numbers *= 1 - share(numbers, "seine", WEIGHT, 5)
    pounded = share(numbers, "pound", WEIGHT, 3)
    ssb = (numbers * (1 - pounded)) @ (WEIGHT * MATURITY)
    numbers *= (1 - pounded / 2) * np.exp(-0.2)
    numbers *= (1 - share(numbers, "bait", 0.8 * WEIGHT, 2)) * np.exp(-0.2)
    found = totals(herring(), Harvest(removals=10.0), 2, seasons=SEASONS)
    assert [found[f"landings[{name}]"][0, 0] for name in GEARS] == approx([5, 3, 2], rel=1e-9)
    assert found["ssb"][0, 0] == approx(ssb, rel=1e-9)
    assert found["biomass"][0, 1] == approx(10 + numbers @ [0.2, 0.4, 0.4], rel=1e-9)


def test_a_fleet_that_comes_later_is_the_one_left_short():
    seasons = [Season(fleet=name, time=0.0, allocation=share) for name, share in zip(GEARS, (0.6, 0.4, 0), strict=True)]
    found = totals(herring(), Harvest(removals=50.0), 2, seasons=seasons, max_fishing_mortality=3)
    assert found["landings[seine]"][0, 0] == approx(30) and found["fishing_mortality[pound]"][0, 0] == 3
    assert found["landings"][0, 0] + found["shortfall"][0, 0] == approx(50)
    assert (found["biomass"] > 0).all() and not found["landings[bait]"].any()


@pytest.mark.parametrize("seed", [1, 2])
def test_twelve_months_come_near_to_fishing_all_year(seed):
    population, rule = random_population(seed), Harvest(fishing_mortality=0.5)
    seasons = [Season(fleet=name, months=range(1, 13), allocation=1 / 3) for name in FLEETS]
    monthly, even = (totals(population, rule, 4, **own) for own in ({"seasons": seasons}, {}))
    # A quarter of the year, at which it spawns, is a whole number of months.
    for name in ("biomass", "ssb", "recruits", "fishing_mortality", "vulnerable"):
        assert monthly[name] == approx(even[name], rel=1e-10)
    for name in ("landings", "discards", "catch_numbers"):
        assert monthly[name] == approx(even[name], rel=0.01)


def test_quotas_by_fleet_and_month_are_taken_and_their_f_takes_them_again():
    population = random_population(3, draws=1)
    seasons = [
        Season(fleet=name, months=[month], allocation=1 / 3) for name, month in zip(FLEETS, (9, 2, 2), strict=True)
    ]
    quotas = {"trawl": Harvest(landings=60.0), "nets": Harvest(removals=40.0), "lines": Harvest(fishing_mortality=0.1)}
    found = totals(population, quotas, 1, seasons=seasons)
    assert [found["landings[trawl]"], found["landings[nets]"] + found["discards[nets]"]] == approx([60, 40])
    rates = {name: Harvest(fishing_mortality=found[f"fishing_mortality[{name}]"][0, 0]) for name in FLEETS}
    assert totals(population, rates, 1, seasons=seasons)["landings"] == approx(found["landings"])


@pytest.mark.parametrize("seasons", [(), [Season(months=[6])]])
@pytest.mark.parametrize("strength", [-1.0, 3.0])
def test_natural_mortality_follows_the_mature_stock(strength, seasons):
    species, replicates = Species(sd=0), 300
    dependence = DensityDependence(strength=strength, neutral=0.6)
    conditions = Conditions(density_dependence=dependence, seasons=seasons, replicates=replicates)
    simulation = Simulation(future_course(species.population(), 2, conditions))
    simulation.year.scale(depletion := np.linspace(0.05, 1.5, replicates))
    before = simulation.year.at_age[1].copy()
    simulation.advance(Harvest(fishing_mortality=0.0))
    expected = 0.4 * (0.2 + np.exp(-strength * depletion)) / (0.2 + np.exp(-strength * 0.6))
    assert np.log(before / simulation.year.at_age[2]) == approx(expected, rel=1e-9)


def test_a_cycle_keeps_mean_recruitment_and_has_its_period_and_amplitude():
    steady = {"recruitment": assess.FixedRecruits([100.0]), "replicates": 20_000}
    found = totals(Species().population(), Harvest(removals=0.0), 17, cycle=Cycle(amplitude=1.5, period=8), **steady)
    recruits = found["recruits"]
    assert recruits.mean(axis=0) == approx(100, rel=0.025)
    assert recruits[:, :9] == approx(recruits[:, 8:])
    assert np.log(recruits[:, :8]).std(axis=1) == approx(1.5 / np.sqrt(2))


def test_every_fourth_year_is_strong_from_any_phase():
    generator = Periodic(assess.FixedRecruits([1.0]), assess.FixedRecruits([9.0]), 4)
    strong = (
        totals(Species().population(), Harvest(removals=0.0), 8, recruitment=generator, replicates=4000)["recruits"]
        == 9
    )
    assert (strong[:, :4].sum(axis=1) == 1).all() and (strong[:, :4] == strong[:, 4:]).all()
    assert strong.mean(axis=0) == approx(0.25, abs=0.025)


def test_a_stated_sd_and_autocorrelation_replace_the_draws_own():
    own = assess.FittedCurve(sd=0.9, autocorrelation=0.6)
    found = totals(Species(curve="ricker").population(), Harvest(removals=0.0), 12, recruitment=own, replicates=20_000)
    anomalies = np.log(
        found["recruits"][:, -2:] / np.vectorize(Species(curve="ricker").recruits)(found["ssb"][:, -3:-1])
    )
    assert [anomalies.mean(), anomalies.std(), np.corrcoef(anomalies.T)[0, 1]] == approx([-0.405, 0.9, 0.6], abs=0.02)


@pytest.mark.parametrize("shape", [-2.0, -1.0, -0.4, 0.0, 1e-9, 0.3])
def test_derisos_curve_and_its_equilibrium(shape):
    species, curve = Species(), {"a": 6e-3, "b": 5e-7, "shape": shape, "sd": 0.0}

    def recruits(ssb):
        return 6e-3 * ssb * ((1 - 5e-7 * shape * ssb) ** (1 / shape) if abs(shape) > 1e-6 else np.exp(-5e-7 * ssb))

    population = assess.unfished(species.life_history(), form="deriso", **curve)
    for generator in ("parametric", StatedCurve(form="deriso", **curve)):
        found = totals(population, Harvest(fishing_mortality=0.3), 200, recruitment=generator)
        assert found["recruits"][0, 1:] == approx(recruits(found["ssb"][0, :-1]), rel=1e-7)
    assert recruits(unfished := assess.reference_points(population)["unfished_ssb"]) == approx(found["recruits"][0, 0])
    assert unfished == approx(1000 * found["recruits"][0, 0] * species.ssb(species.per_recruit(), 0))
    per_recruit = np.array([1000 * species.ssb(species.per_recruit(0.3), 0.3)])
    assert population.curve.equilibrium_spawners(per_recruit, slice(None)) == approx(found["ssb"][0, -1], rel=1e-6)


def test_past_the_end_of_derisos_curve_there_are_no_recruits():
    curve = CurveParameters(form="deriso", a=5.0, b=0.01, shape=0.4, sd=0.0).recruitment(1.0)
    assert curve.expected(np.array([[0, 100, 250, 1e6]]))[0] == approx([0, 500 * 0.6**2.5, 0, 0])


@pytest.mark.parametrize(("distribution", "within"), [("lognormal", 0.95), ("normal", 0.9), ("normal", 1.0)])
def test_errors_have_their_distribution_cut_off_at_both_ends(distribution, within):
    miss = Miss(sd=0.5, distribution=distribution, within=within)
    course = future_course(Species().population(), 1, Conditions(implementation_error=miss, replicates=20_000))
    error, end = course.implementation_error(2007), stats.norm.ppf(0.5 + within / 2)
    if within == 1:
        assert np.mean(error == 0) == approx(stats.norm.cdf(-2), abs=0.004) and error.min() == 0
    else:
        scores = 2 * (np.log(error) if distribution == "lognormal" else error - 1)
        assert stats.kstest(scores, stats.truncnorm(-end, end).cdf).pvalue > 0.001


def test_errors_by_age_are_independent_and_add_up_to_the_estimate():
    species, miss = Species(sd=0), Miss(sd=0.3, distribution="normal", by_age=True)
    course = future_course(species.population(), 1, Conditions(observation_error=miss, replicates=20_000))
    year, errors = Simulation(course).year, course.observation_error(2007)
    seen = (1000 * species.per_recruit())[:, None] * errors
    assert np.corrcoef(errors) == approx(np.eye(5), abs=0.03)
    assert year.estimate().biomass == approx(np.array(species.weight) @ seen)
    assert year.estimate().ssb_at(0.2)[7] == approx(species.ssb(seen[:, 7], 0.2))
    assert year.at_age[:, 7] == approx(1000 * species.per_recruit())


def test_a_closure_takes_its_share_of_the_mature_stock_before_fishing():
    mature = np.array([100, 60, 50]) @ (WEIGHT * MATURITY)
    for limit, share in ((0.999 * mature, 0.2), (1.001 * mature, 0)):
        rule = Closure(rate=0.2, limit=limit, of="ssb_before_fishing")
        assert totals(herring(), rule, 1, seasons=SEASONS)["landings"] == approx(share * mature)


def test_a_closures_quota_carries_the_error_of_the_estimate_and_its_f_does_not():
    options, population = {"observation_cv": 0.3, "replicates": 50}, Species(sd=0).population()
    plain, quota = (
        totals(population, Closure(fishing_mortality=0.2, limit=0, quota=asked), 1, **options)["catch"][:, 0]
        for asked in (False, True)
    )
    course = future_course(population, 1, Conditions(**options))
    assert np.ptp(plain) < 1e-9 and quota == approx(plain * course.observation_error(2007))


@pytest.mark.parametrize(
    ("population", "options", "message"),
    [
        (herring, {"seasons": SEASONS[:2]}, "every fleet needs one season, but 'pound' has 0"),
        (herring, {"seasons": [Season(fleet=name, time=0.0) for name in GEARS]}, "must add up to 1, not 3"),
        (herring, {"seasons": [Season(fleet="sein", time=0.0)]}, "Did you mean 'seine'"),
        (herring, {"observation_cv": 0.2, "observation_error": Miss(sd=0.2)}, "not both"),
        (herring, {"implementation_error": Miss(sd=0.2, by_age=True)}, "as a whole"),
        (pool, {"seasons": [Season(time=0.0)]}, "seasons: needs one model by age"),
        (pool, {"density_dependence": DensityDependence(strength=1, neutral=0.5)}, "needs one model by age"),
        (pool, {"cycle": Cycle(amplitude=1, period=5)}, "a production model has none"),
    ],
)
def test_what_cannot_be_is_refused(population, options, message):
    with pytest.raises(assess.InputError, match=message):
        totals(population(), Harvest(removals=1.0), **options)


def test_the_quota_for_an_f_gives_that_f_under_the_allocations():
    population = random_population(1, draws=1, sd=0)
    seasons = [
        Season(fleet=name, time=0.5, allocation=share) for name, share in zip(FLEETS, (0.05, 0.9, 0.05), strict=True)
    ]
    found = totals(population, lambda estimate: estimate.catch_at(0.6), 3, seasons=seasons)
    assert found["fishing_mortality"] == approx(0.6) and found["landings[lines]"] == approx(0.05 * found["catch"])
    options = assess.advise(population, Harvest(fishing_mortality=0.6), seasons=seasons).set_index("option")
    assert options.loc["median", "fishing_mortality"] == approx(0.6)
