from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import minimize_scalar

import assess
from assess.policy.advice import status
from assess.policy.equilibrium import equilibrium
from assess.projection.engine import FishingMortality
from tests.simulation import Species


@pytest.mark.parametrize(
    ("rule", "quotas"),
    [
        (assess.FixedRate(rate=0.2), [20, 60, 200]),
        (assess.FixedEscapement(escapement=300), [0, 0, 700]),
        (assess.Aggressive(rate=0.2, escapement=300), [20, 60, 700]),
        (assess.Cautious(rate=0.2, escapement=300), [0, 0, 140]),
    ],
)
def test_rules_by_hand(rule, quotas):
    assert rule(SimpleNamespace(stock=np.array([100.0, 300, 1000]))) == approx(quotas)


def test_a_percentage_is_not_a_rate():
    with pytest.raises(assess.InputError, match=r"write 0\.35"):
        assess.Cautious(rate=35, escapement=300)


@pytest.mark.parametrize("curve", ["ricker", "beverton_holt"])
def test_equilibrium_is_where_a_long_projection_ends(curve):
    population = Species(curve=curve, sd=0, spawning_time=0.9).population()
    future = assess.project(population, {"F": lambda _: FishingMortality(0.25)}, 400).draws["F"]
    for quantity, value in equilibrium(population, np.array([[0.25]])).items():
        assert future[quantity][0, -1] == approx(value.item(), rel=1e-8), quantity


@pytest.mark.parametrize("curve", ["ricker", "beverton_holt"])
def test_msy_matches_a_search_over_plain_loops(curve):
    species = Species(curve=curve)

    def loss(rate):
        return -species.catch(species.history([rate] * 300, [0] * 300)[-1], rate)

    best = minimize_scalar(loss, bounds=(0.01, 1), options={"xatol": 1e-7})
    points = assess.reference_points(species.population()).table().set_index("name")["median"]
    assert (points["f_msy"], points["msy"]) == approx((best.x, -best.fun), rel=1e-4)
    assert (points["unfished_ssb"], points["unfished_recruits"]) == approx((species.unfished_ssb, 1000))


def test_a_yield_with_no_maximum_is_counted_and_not_replaced_by_a_bound():
    # Only spent fish are caught, so no F can harm the stock.
    species = Species(selectivity=(0, 0, 0, 0, 1), maturity=(0, 1, 1, 1, 0), plus_group=False)
    points = assess.reference_points(species.population([0.5] * 6))
    table = points.table().set_index("name")
    assert table.loc["f_msy", "undefined"] == 1 and np.isnan(table.loc["msy", "median"])
    assert table.loc["unfished_ssb", "undefined"] == 0
    assert status(points).set_index("quantity").loc["fishing_to_msy", "probability"] == 0


def test_advice_matches_the_lognormal_forecast():
    species = Species(spawning_time=0, selectivity=(1, 1, 1, 1, 1))
    population = species.population(draws=40_000)
    options = assess.advise(population, assess.FixedRate(rate=0.2), lower_bound=0.1).set_index("option")
    survivors = np.dot(species.survivors(population.numbers[0, -1], 0), species.weight)
    recruits = stats.lognorm(0.5, scale=1000 * np.exp(-0.125) * species.weight[0])
    for option, quantile in (("median", 0.5), ("lower_bound", 0.1)):
        assert options.loc[option, "tac"] == approx(0.2 * (survivors + recruits.ppf(quantile)), rel=1e-3)
        assert options.loc[option, "p_over_rule"] == approx(quantile, abs=1e-3)
    # Spawning comes before the fishery, so the first that the catch can affect is a year later.
    assert (options["year"].iloc[0], options["spawning_year"].iloc[0]) == (2007, 2008)
    assert options.loc["median", "depletion"] < options.loc["no_catch", "depletion"]


def test_the_risk_of_overfishing_matches_the_lognormal_forecast():
    species = Species()
    population = species.population(draws=40_000)
    f_msy = assess.reference_points(population.take(np.array([0]))).f_msy[0]
    numbers = species.survivors(population.numbers[0, -1], 0)
    numbers[0] = stats.lognorm(0.5, scale=1000 * np.exp(-0.125)).ppf(0.3)
    options = assess.advise(population, lambda _: species.catch(numbers, f_msy)).set_index("option")
    assert options.loc["median", "p_overfishing"] == approx(0.3, abs=0.01)


def test_risk_is_read_after_the_whole_catch_is_taken():
    def drop(spawning_time):
        population = Species(spawning_time=spawning_time).population(draws=500)
        depletion = assess.advise(population, assess.FixedRate(rate=0.4)).set_index("option")["depletion"]
        return depletion["median"] / depletion["no_catch"]

    assert drop(0.01) == approx(drop(0), rel=0.01)
    assert drop(1) < 0.7


def test_the_lower_bound_never_allows_more_than_the_median():
    population = Species().population(draws=500)
    median = assess.advise(population, assess.FixedRate(rate=0)).set_index("option")["stock_estimate"]["median"]
    tac = assess.advise(population, assess.Aggressive(rate=0.3, escapement=median - 1)).set_index("option")["tac"]
    assert (tac["lower_bound"], tac["median"]) == approx((1, 1))
