"""A cohort through its fisheries, and the life cycle by stages, against hand calculations."""

from math import exp

import numpy as np
import pytest
from pytest import approx

from assess.projection.stated import by_age
from assess.stock.life_history import LifeHistory
from assess.stock.recruitment import CurveParameters
from assess.studies.sequential.cohort import Cohort, Fishery
from assess.studies.sequential.costs import Totals, costs
from assess.studies.sequential.stages import LifeCycle, Stage

WEIGHTS = np.array([[1.0, 3.0]])


def two_ages(early=0.4, late=0.6, *, steps=1, curve=None, months=(None, None), **biology):
    """M is 0.2. One fishery takes the first age, at a price of 1, and another the second, at 5."""
    life = {"plus_group": False, "maturity": [0, 1], "selectivity": [1, 1], "weight": [1, 3], "weight_unit": "kg"}
    population = by_age(LifeHistory(last_age=2, natural_mortality=0.2, **life | biology), curve)
    fisheries = [
        Fishery(name=name, fishing_mortality=np.array([rates]), landed=WEIGHTS, price=price, months=season)
        for name, rates, price, season in zip(("early", "late"), ([early, 0], [0, late]), (1, 5), months, strict=True)
    ]
    return Cohort(population, fisheries, steps)


def share_caught(fishing, natural=0.2):
    return fishing / (fishing + natural) * (1 - exp(-fishing - natural))


@pytest.mark.parametrize("steps", [1, 12])
def test_yield_value_and_costs_by_hand(steps):
    cohort = two_ages(steps=steps)
    early, late = share_caught(0.4), exp(-0.6) * share_caught(0.6) * 3
    totals, found = Totals.of(cohort), costs(cohort, "early")["per_recruit"]
    assert totals.landed[:, 0] == approx([early, late])
    assert totals.value[:, 0] == approx([early, 5 * late])
    lost = late * (exp(0.4) - 1)
    assert found["yield_lost"] == approx([1 - exp(-0.4)]) and found["spawning_lost"] == approx([1 - exp(-0.4)])
    assert found["yield_cost"] == approx([lost / early]) and found["value_cost"] == approx([5 * lost / early])
    assert found["caught_cost"] == approx([lost / 3 / early])
    assert found["total_yield"] == approx([(early + late) / (late + lost) - 1])
    assert costs(cohort, "late")["per_recruit"]["yield_lost"] == approx([0])


def test_a_plus_group_is_followed_to_its_end():
    totals = Totals.of(two_ages(steps=12, plus_group=True))
    assert totals.caught[1] == approx([exp(-0.6) * 0.6 / 0.8])


def test_a_season_is_fished_in_its_months_and_spawning_waits_for_it():
    cohort = two_ages(0, 0.6, steps=12, months=(None, [4, 5, 6]), spawning_time=0.375)
    assert cohort.caught[1].sum() == approx(exp(-0.25) * share_caught(0.6, 0.05))
    # Spawning is in the middle of the fifth month, and its output is in t for each million.
    assert cohort.spawning.sum() == approx(exp(-0.2 - 0.075 - 0.3) * 3000)


def test_of_two_seasons_on_one_age_the_first_takes_more():
    rates = np.array([[0, 0.5]])
    seasons = [Fishery(name=str(month), fishing_mortality=rates, landed=WEIGHTS, months=[month]) for month in (9, 2)]
    cohort = Cohort(two_ages().population, seasons).in_order()
    first, second = cohort.caught.sum(axis=(1, 2))
    assert cohort.names == ["2", "9"] and second / first == approx(exp(-0.5 - 0.2 * 7 / 12))


def test_the_cost_of_a_further_kg_by_hand():
    found = two_ages(early=0).cost_by_age()
    per_survivor = exp(-0.2) / ((1 - exp(-0.2)) / 0.2)
    assert found["landed"][0, 0] == approx(per_survivor * share_caught(0.6) * 3, rel=1e-5)
    assert found["value"][0, 0] == approx(5 * found["landed"][0, 0])
    assert found["spawning"][0] == approx([per_survivor * 3000, 0], rel=1e-5)


def cycle_of(early=0.4, **second):
    stages = [Stage(name="young", age=1, good=1.5, bad=0.5), Stage(name="old", age=2, **second)]
    return LifeCycle(two_ages(early, spawning_time=0.5), stages)


def test_a_chain_with_one_beverton_holt_stage_by_hand():
    cycle, young, old = cycle_of(form="beverton_holt", compensation=4), exp(-0.4), exp(-0.3)
    assert cycle.escaping[:, 0] == approx([young, old])
    for conditions, times in (("good", 1.5), ("average", 1), ("bad", 0.5)):
        settled = max(4 * times * young * old - 1, 0) / (3 * times * young)
        assert cycle.equilibrium(conditions) == approx([settled], abs=1e-8)
    assert cycle.equilibrium("bad") == 0
    entering = 0.2 / old
    assert cycle.targets(0.2)[:, 0] == approx([entering / (4 - 3 * entering), 0.2])
    assert np.isnan(cycle.targets(0.99)[0, 0])


def test_a_domes_target_is_on_its_rising_side():
    cycle = cycle_of(form="ricker", compensation=10)
    target = cycle.targets(0.5)[0, 0]
    assert target * 10 ** (1 - target) * exp(-0.3) == approx(0.5) and target < 1 / np.log(10)


def test_crowding_makes_up_for_losses_before_it_and_lost_spawners_add_to_them():
    cycle = cycle_of(form="power", exponent=0.5)
    lost = {horizon: each["yield_lost"][0] for horizon, each in costs(cycle.cohort, "early", cycle).items()}
    assert lost == approx({"per_recruit": 1 - exp(-0.4), "generation": 1 - exp(-0.2), "long_run": 1 - exp(-0.4)})


def test_one_stage_with_the_stocks_own_curve_settles_where_that_curve_does():
    cohort = two_ages(curve=CurveParameters(a=10, b=2000, sd=0.1))
    cycle, per_recruit = LifeCycle(cohort, [Stage(name="all", age=1, form="own")]), 3000 * exp(-0.6)
    assert cycle.equilibrium() == approx([(10 * per_recruit - 2000) / (10 * 3000 * exp(-0.2) - 2000)])
