"""Policies of a rate and a threshold: their scores, yardsticks, start and optima."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import assess
from assess.policy.depleted import depleted
from assess.policy.measures import look
from assess.policy.surface.baseline import at_equilibrium, in_long_run
from assess.policy.surface.objectives import Objective, objectives_of, pareto, share_of_best
from assess.policy.surface.search import Design, search_surface
from assess.policy.surface.trials import Family, Trial
from assess.projection.conditions import Conditions
from assess.projection.course import future_course
from assess.projection.engine import Simulation, simulate
from assess.projection.scores import Scorer, Yardsticks, scores
from tests.projection.reference import random_population
from tests.projection.test_production import pool
from tests.shrimp import BASE
from tests.simulation import Species

STICKS = Yardsticks(limit=0.3, offset=2.0, discount_rate=0.1)


def course_of(population, years=25, **options):
    return future_course(population, years, Conditions(**options))


def shrimp():
    return assess.unfished(assess.LengthLifeHistory(**BASE), a=900, b=100, sd=0.0)


def test_scores_are_as_worked_by_hand():
    catch, stock = np.array([[0, 0, 6.0], [3, 5, 4], [0, 0, 0]]), np.array([[1, 2, 9.0], [8, 3, 9], [1, 1, 1]])
    scorer = Scorer(3, STICKS, at_risk_under=2.5, target=9.0, threshold=2.0)
    for caught, size in zip(catch.T, stock.T, strict=True):
        scorer.add(caught, size, size, caught == 0, size)
    assert scores(scorer.sums, 3) == approx(
        {
            "mean_yield": 2,
            "mean_yield_error": 2 / np.sqrt(3),
            "yield_sd": (np.sqrt(12) + 1) / 3,
            "yield_cv": (np.sqrt(12) + 1) / 6,
            "log_yield": np.log(2**5 * 8 * 5 * 7 * 6) / 9,
            "discounted_yield": (3 + 5 / 1.1 + 10 / 1.21) / 3,
            "mean_ssb": 35 / 9,
            "ssb_cv": (np.sqrt(19) / 4 + np.sqrt(31 / 3) * 3 / 20) / 3,
            "years_closed": 5 / 3,
            "risk": 5 / 9,
            "rebuilding_years": 2,
            "years_to_threshold": 1,
        }
    )


@pytest.mark.parametrize(
    ("species", "measure", "options"),
    [
        ({}, "biomass", {}),
        ({"curve": "ricker", "recruit_age": 3, "plus_group": False}, "ssb_before_fishing", {"observation_cv": 0.3}),
        ({"spawning_time": 1.0, "autocorrelation": 0.6}, "vulnerable", {"cycle": assess.Cycle(amplitude=1, period=5)}),
        ({"recruit_age": 2}, "numbers", {"interim": [assess.Harvest(removals=300.0)] * 2, "recruitment": "bootstrap"}),
    ],
)
def test_the_sweep_is_the_engine(species, measure, options):
    population = replace(random_population(1, draws=5, **species), fleets=None)
    course, family = course_of(population, 45, replicates=171, **options), Family(measure=measure)
    baseline = at_equilibrium(population, family)
    trial, rates = Trial(course, family, baseline.at_msy, STICKS), np.array([0, 0.3, 0.3, 0.3, 1.5, 0.3])
    thresholds = baseline.typical_unfished * np.array([0, 0, 0.3, 0.7, 0.4, 5])
    assert family.sweeps(course)
    swept, years = trial(rates, thresholds), 45 - len(options.get("interim", ()))
    for name, values in scores(trial.simulated(rates, thresholds), years).items():
        assert swept[name] == approx(values, rel=1e-7, abs=1e-9, nan_ok=True), name
    assert 0 < swept["years_closed"][3] < years


@pytest.mark.parametrize("control", ["fishing_mortality", "quota", "rate"])
def test_a_policy_scores_as_its_rule_does_in_a_projection(control):
    course = course_of(random_population(2), replicates=40, observation_cv=0.3, implementation_cv=0.2)
    family = Family(control, "ssb_before_fishing")
    found = Trial(course, family, np.zeros(3), STICKS)(np.array([0.1, 0.4]), np.array([0.0, 700.0]))
    catch = simulate(course, family.rule(0.4, 700.0)).totals["catch"]
    assert 0 < (catch == 0).mean() < 1
    expected = catch.mean(), catch.std(axis=1, ddof=1).mean(), (catch == 0).sum(axis=1).mean()
    assert [found[name][1] for name in ("mean_yield", "yield_sd", "years_closed")] == approx(expected)


@pytest.mark.parametrize("population", [lambda: Species(sd=0).population(), pool, shrimp])
def test_with_no_noise_the_long_run_is_the_equilibrium(population):
    population, family = population(), Family(measure="biomass")
    points, settled = assess.reference_points(population), at_equilibrium(population, family)
    expected = [points[name][0] for name in ("unfished_biomass", "biomass_msy", "msy", "f_msy")]
    assert [*settled.unfished, *settled.at_msy, settled.msy, settled.rate] == approx(expected, rel=1e-5)
    run = in_long_run(course_of(population), family)
    assert [*run.unfished, run.msy] == approx(expected[::2], rel=1e-3)
    assert [*run.at_msy, run.rate] == approx(expected[1::2], rel=0.03)


def test_schaefers_best_harvest_rate_is_half_its_intrinsic_rate():
    population = pool()
    assert in_long_run(course_of(population), Family("rate")).rate == approx(population.production.rate / 2, rel=0.01)


@pytest.mark.parametrize("curve", ["ricker", "beverton_holt"])
def test_a_depleted_stock_by_age_stays_where_it_is_under_its_last_f(curve):
    population = random_population(3, sd=0, curve=curve, recruit_age=2)
    population = replace(population, fleets=None)
    level = 0.1 * at_equilibrium(population, Family(measure="biomass")).unfished
    course = depleted(course_of(population, recruitment=assess.FittedCurve(autocorrelation=0.0)), "biomass", level)
    biomass = simulate(course, assess.Harvest(fishing_mortality=course.last_fishing_mortality)).totals["biomass"]
    assert biomass == approx(np.tile(level[:, None], 25), rel=1e-5)


@pytest.mark.parametrize("population", [pool, shrimp, lambda: Species(sd=0).population()])
@pytest.mark.parametrize("share", [0.05, 1.4])
def test_any_stock_starts_at_its_stated_level(population, share):
    course = course_of(population := population(), replicates=3)
    level = share * at_equilibrium(population, Family()).unfished
    opening = Simulation(depleted(course, "ssb_before_fishing", level)).year
    assert look(opening, "ssb_before_fishing").true == approx(level[0])


def test_objectives_are_as_worked_by_hand():
    scored = {
        "mean_yield": np.array([10.0, 8, 4]),
        "yield_sd": np.array([12.0, 9, 5]),
        "risk": np.array([0.5, 0.1, 0.0]),
        "log_yield": np.log([2, 6, 3]),
    }
    assert Objective("yield_less_sd", 0.25).value(scored) == approx([4.5, 3.75, 1.75])
    assert Objective("yield_less_risk").value(scored) == approx([0.5, 0.7, 0.4])
    assert share_of_best(Objective("log_yield").value(scored)) == approx([1 / 3, 1, 0.5])
    assert share_of_best(Objective("yield_within_risk", 0.1).value(scored)) == approx([np.nan, 1, 0.5], nan_ok=True)
    assert share_of_best(Objective("yield_less_sd", 1.0).value(scored)) == approx([0, 3 / 7, 1])


def test_the_pareto_frontier_is_what_nothing_beats():
    gain, cost = np.random.default_rng(1).integers(0, 30, (2, 200))
    cost += gain
    beaten = [any((gain >= g) & (cost <= c) & ((gain > g) | (cost < c))) for g, c in zip(gain, cost, strict=True)]
    found = pareto(gain, cost)
    assert sorted(zip(gain[found], cost[found], strict=True)) == sorted(
        {(g, c) for g, c, lost in zip(gain, cost, beaten, strict=True) if not lost}
    )


def test_halving_a_coarse_grid_finds_what_a_fine_one_does():
    population, family = Species(curve="ricker").population(), Family(measure="biomass")
    course, baseline = course_of(population, 40, replicates=200), at_equilibrium(population, family)
    objectives = objectives_of(["yield_less_sd", "yield_within_risk"], [0.4], 0.0)

    def best(steps, halvings):
        grid = {"rates": np.linspace(0.1, 1.3, steps), "thresholds": np.linspace(0, 0.6, steps), "halvings": halvings}
        design = Design(family=family, objectives=objectives, yardsticks=STICKS, start=0.1, held={"own": 0.5}, **grid)
        return search_surface(course, baseline, design)["best"]

    (free, unmet, held, _), (fine, *_), (coarse, *_) = best(5, 3), best(33, 0), best(5, 0)
    value = [0.6 * row["mean_yield"] - 0.4 * row["yield_sd"] for row in (coarse, free, fine)]
    assert value[0] < value[1] == approx(value[2], rel=0.002)
    assert free["near_rate_lower"] < free["rate"] < free["near_rate_upper"] and not free["at_edge"]
    assert held["rate"] == 0.5 and held["share_of_best"] < 1 and "threshold" not in unmet
    plain = simulate(
        depleted(course, "biomass", 0.1 * baseline.unfished), assess.Harvest(fishing_mortality=free["rate"])
    )
    assert free["no_threshold_mean_yield"] == approx(plain.totals["catch"].mean())


def test_a_start_is_of_the_stock_with_its_changed_biology():
    course = course_of(Species().population(), biology={"weight": assess.Change(times=0.7)}, replicates=3)
    assert look(Simulation(depleted(course, "biomass", np.array([500.0]))).year, "biomass").true == approx(500)


def test_an_optimum_at_either_end_of_the_rates_is_marked():
    population, family = Species(sd=0).population(), Family()
    baseline = at_equilibrium(population, family)
    for multiples, marked in (([0.2, 0.4], True), ([0.3, 1, 6], False), ([4, 6], True)):
        rates, objectives = np.multiply(multiples, baseline.rate), [Objective("yield_less_sd", 0)]
        design = Design(family=family, rates=rates, thresholds=[], objectives=objectives, yardsticks=STICKS)
        assert search_surface(course_of(population, 100), baseline, design)["best"][0]["at_edge"] == marked
