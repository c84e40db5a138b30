import numpy as np
import pytest
from pytest import approx
from scipy.optimize import differential_evolution

import assess
from assess.policy.objectives import log_utility, total_yield
from assess.projection.course import Conditions, past_course
from assess.projection.engine import Trajectory, simulate
from tests.simulation import Species


@pytest.fixture(scope="module")
def population():
    rng = np.random.default_rng(3)
    return Species(curve="ricker", natural_mortality=0.7).population(rng.uniform(0, 0.6, 8), rng.normal(0, 0.7, 8))


@pytest.fixture(scope="module")
def found(population):
    return assess.search(population, replicates=1)


def test_objectives_by_hand():
    totals = {"catch_numbers": np.array([[0.0, 9]]), "numbers": np.array([[20.0, 50]])}
    trajectory = Trajectory(totals, left=np.array([30.0]))
    assert total_yield("numbers")(trajectory) == approx([39])
    assert log_utility("numbers", offset=1)(trajectory) == approx([np.log(1 * 10 * 20 * 50)])


@pytest.mark.parametrize("name", ["total_yield", "log_utility"])
def test_the_search_matches_a_global_optimiser(population, found, name):
    objective = total_yield("biomass") if name == "total_yield" else log_utility("biomass", found.offset)
    course = past_course(population, Conditions())

    def best(rule_for, bounds):
        def loss(settings):
            settings = settings.reshape(len(bounds), -1)
            return -objective(simulate(course.take(np.zeros(settings.shape[1], int)), rule_for(settings)))

        options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 1e-6}
        return -differential_evolution(loss, bounds, rng=1, **options).fun

    scores = found.table.query("objective == @name and tuning != 'per_draw'").set_index("policy")["score"]
    cautious = best(lambda x: assess.Cautious(rate=x[0], escapement=x[1]), [(0, 1), (0, 3000)])
    free = best(lambda x: assess.Schedule([assess.Harvest(fishing_mortality=rate) for rate in x]), [(0, 5)] * 8)
    assert (scores["cautious"], scores["omniscient"]) == approx((cautious, free), rel=5e-4)


def test_the_observed_row_is_the_past(population, found):
    observed = found.table.query("policy == 'observed'").iloc[0]
    assert observed["mean_catch"] == approx(population.history["catch"].mean())


def test_a_search_of_the_future_has_no_observed_row_and_nothing_beats_the_omniscient(population):
    table = assess.search(population, years=4, objectives=["total_yield"], replicates=5, observation_cv=0.3).table
    assert "observed" not in set(table["policy"])
    assert table["share_of_omniscient"].max() == approx(1)
