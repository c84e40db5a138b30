"""The seven estimators of a threshold, and the loop that they are in."""

import numpy as np
import pytest
from pytest import approx

from assess.policy.surface.baseline import at_equilibrium
from assess.policy.surface.trials import Family, Trial
from assess.projection.conditions import Conditions
from assess.projection.course import future_course
from assess.projection.scores import Yardsticks
from assess.studies.thresholds import loop
from assess.studies.thresholds.methods import METHODS, Knowledge
from assess.studies.thresholds.record import Record, Regression
from tests.simulation import Species

KNOWN = Knowledge(stock=np.array([3.0]), spawners=np.array([2.0]), on_mean=False, natural_mortality=0.3, coupling=0.45)


def seen(production=lambda stock: 0.0, recruits=lambda spawners: 1.0, lag=2):
    record, stocks = Record(1, lag, 500.0), np.random.default_rng(1).uniform(100, 900, (12, 1))
    for year, stock in enumerate(stocks[:-1]):
        record.open_year(stock)
        record.close_year(stock, production(stock) + stock - stocks[year + 1], stock, recruits(stocks[year - lag]))
    return record


def test_running_least_squares_is_numpys():
    x, y = np.random.default_rng(1).uniform(0.1, 2, (2, 15, 4))
    regression = Regression(4, 3)
    for pair in zip(x, y, strict=True):
        assert np.isnan(regression.fit([1, 2, 3])[0]).all() == (regression._design[0, 0, 0] <= 3)
        regression.add(*pair)
    for powers in ([0, 1], [1, 2], [0, 1, 2], [1, 2, 3]):
        found, variance = regression.fit(powers)
        expected, (squares,), *_ = np.linalg.lstsq(x[:, 2, None] ** powers, y[:, 2])
        assert [*found[:, 2], variance[2]] == approx([*expected, squares / (15 - len(powers))])


def test_the_methods_of_a_ricker_curve_are_as_worked_by_hand():
    record = seen(recruits=lambda spawners: 5 * spawners * np.exp(-0.004 * spawners))
    assert METHODS["percentage"](record, KNOWN) == approx(1.5 * np.log(10) / 0.004)
    assert METHODS["spawners_per_recruit"](record, KNOWN) == approx(1.5 * np.log(2) / 0.004)
    crowding = 0.004 * METHODS["stock_recruit"](record, KNOWN) / 1.5
    assert (1 - crowding) * np.exp(-crowding) == approx(0.1)


def test_the_methods_of_production_are_as_worked_by_hand():
    schaefer, tau = seen(lambda stock: 0.4 * stock * (1 - stock / 1000)), 0.55 / (0.45 + 0.3 / 0.4)
    assert METHODS["fowler"](schaefer, KNOWN) == approx(1000 * (0.11 - 0.074 * np.log(0.2)))
    assert METHODS["may"](schaefer, KNOWN) == approx(1000 * (np.sqrt(1 + tau) - 1) / tau)
    assert METHODS["surplus_production"](seen(lambda stock: (stock - 150) * (1000 - stock) / 2000), KNOWN) == approx(
        150
    )
    assert METHODS["surplus_production"](seen(lambda stock: (stock + 150) * (1000 - stock) / 2000), KNOWN) == 0
    depensatory = seen(lambda stock: 0.1 * stock * (stock / 120 - 1) * (1 - stock / 1000))
    assert METHODS["depensatory_production"](depensatory, KNOWN) == approx(120)


@pytest.mark.parametrize("method", METHODS)
def test_a_stock_with_no_sign_of_a_ceiling_defeats_every_method(method):
    record = seen(lambda stock: 0.1 * stock + stock**2 / 1e4 + stock**3 / 1e7, lambda spawners: spawners**1.2)
    assert np.isnan(METHODS[method](record, KNOWN))


def experiment(population, history=0, years=10, replicates=5):
    family, course = (
        Family(measure="biomass"),
        future_course(population, years + history, Conditions(replicates=replicates)),
    )
    baseline = at_equilibrium(population, family)
    settings = {"start": 0.3, "rate": baseline.rate, "on_mean": True, "natural_mortality": 0.4, "coupling": 0.45}
    return loop.Experiment(
        course=course, family=family, baseline=baseline, yardsticks=Yardsticks(), history=history, **settings
    )


def test_a_failure_takes_the_mean_of_past_estimates_or_at_first_a_quarter(monkeypatch):
    own = experiment(Species().population(), years=6, replicates=1)
    estimates = iter(own.baseline.unfished * np.array([[np.nan, 0.1, np.nan, 0.4, np.inf, 0.7]]).T)
    monkeypatch.setitem(METHODS, "may", lambda *_: next(estimates))
    found = loop.run_methods(own, ["may"], [0.2])
    assert [row["median"] for row in found["years"]] == approx([0.25, 0.1, 0.1, 0.4, 0.25, 0.7])
    assert found["policies"][0]["failed"] == 0.5


@pytest.mark.parametrize("history", [0, 12])
def test_with_no_noise_the_unfished_stock_is_found_from_a_stocks_own_past_or_a_simulated_one(history):
    species = Species(curve="ricker", sd=0, recruit_age=2)
    population = species.population(fishing=np.linspace(0.2, 1.5, 10) * (not history))
    found = loop.run_methods(own := experiment(population, history), ["percentage"], [0.3, 0.6])
    estimated, known = found["policies"][:2], found["policies"][2:]
    assert [row["threshold_median"] for row in estimated] == approx([0.3, 0.6]) and not estimated[0]["failed"]
    assert [row["mean_yield"] for row in estimated] == approx([row["mean_yield"] for row in known])
    if history:
        assert found["start"] == approx(0.3, abs=0.005)
    else:
        trial = Trial(own.course, own.family, own.baseline.at_msy, own.yardsticks)
        assert known[1]["mean_yield"] == approx(trial(np.array([own.rate]), 0.6 * own.baseline.unfished)["mean_yield"])
