"""Reproductive potential, and its rule beside that of constant SSB."""

import numpy as np
import pytest
from pytest import approx

from assess.policy.reproductive_potential import reproductive_value
from assess.projection.conditions import Conditions
from assess.projection.course import future_course
from assess.projection.engine import Simulation
from assess.studies.escapement import Targets, compare_rules
from tests.simulation import Species


@pytest.mark.parametrize("plus_group", [True, False])
def test_a_recruits_value_is_its_spawning_per_recruit(plus_group):
    species = Species(plus_group=plus_group)
    value = reproductive_value(species.population(), np.array([0.4]), np.array([0]))
    assert value[0, 0] == approx(species.ssb(species.per_recruit(0.4), 0.4))


@pytest.mark.parametrize("recruit_age", [0, 1, 3])
@pytest.mark.parametrize("spawning_time", [0.0, 0.25, 1.0])
def test_an_unfished_stock_is_just_on_both_targets(recruit_age, spawning_time):
    species = Species(recruit_age=recruit_age, spawning_time=spawning_time, sd=0)
    course = future_course(species.population(), 5, Conditions())
    assert Targets.of(course, 1.0).ssb == approx(species.unfished_ssb)
    assert [row["catch_mean"] for row in compare_rules(course, 1.0, 5.0, 0.9)["scores"]] == approx([0, 0], abs=0.5)
    assert all(row["catch_mean"] > 50 for row in compare_rules(course, 0.6, 5.0, 0.9)["scores"])


def test_neither_rule_knows_next_years_recruits():
    course = future_course(Species(maturity=(1,) * 5, sd=0.8).population(), 2, Conditions(replicates=50))
    for rule in Targets.of(course, 0.5).rules(5.0).values():
        simulation = Simulation(course)
        simulation.year.numbers[0] = 1000
        assert np.ptp(rate := simulation.decide(rule).amount) == 0 and 0 < rate[0] < 5
