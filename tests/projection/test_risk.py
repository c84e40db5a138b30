import numpy as np
import pytest
from pytest import approx

import assess
from assess.projection.risk import Chances, RiskTally
from tests.simulation import Species


def test_the_three_risks_by_hand():
    tally = RiskTally(Chances(np.arange(4)))
    for year in (1, 2, 3):
        tally.add(np.array([year in under for under in ({1, 2}, {2}, {3}, set())]))
    risks = tally.columns()
    assert (risks["prob1"], risks["prob2"], risks["prob3"]) == approx((1 / 3, 3 / 4, 1 / 2))


def test_thresholds_count_each_side_and_leave_the_interim_out_of_the_risks():
    rates = np.array([[0.9] * 4, [0.5, 0.1, 0.1, 0.1], [0.5, 0.5, 0.1, 0.1]])
    first, *later = (assess.Harvest(fishing_mortality=rate) for rate in rates)
    levels = {"F": assess.Threshold("fishing_mortality", 0.3), "B": assess.Threshold("ssb", 1e9)}
    outcome = assess.project(
        Species().population(draws=4), [assess.Schedule(later)], 3, interim=[first], thresholds=levels
    )
    assert outcome.thresholds()["p_above"].tolist() == [1, 0.25, 0.5, 0, 0, 0]
    risks = outcome.risks()[["side", "prob1", "prob2", "prob3", "ever_above"]]
    assert risks.to_numpy().tolist() == [["above", 0.375, 0.5, 0.5, 1], ["under", 1, 1, 1, 0]]


@pytest.mark.parametrize(("draws", "each", "memory"), [(1, 2000, 0), (2000, 1, 0), (100, 20, 0), (4000, 1, 0.8)])
def test_the_monte_carlo_error_is_the_spread_between_repeats(draws, each, memory):
    rng, index = np.random.default_rng(1), np.arange(draws * each) % draws
    states = rng.normal(size=(draws, 400)) * (draws > 1)
    for draw in range(1, draws):
        states[draw] = memory * states[draw - 1] + np.sqrt(1 - memory**2) * states[draw]
    chances, errors = np.transpose(
        [Chances(index)(own[index] + rng.normal(0, 0.5, len(index)) > 0.4) for own in states.T]
    )
    assert errors.mean() == approx(chances.std(), rel=0.12)


def test_a_rule_that_sits_on_a_threshold_is_not_at_risk_of_it():
    levels = {"F": assess.Threshold("fishing_mortality", 0.3), "C": assess.Threshold("catch", 50)}
    rules = [assess.ICES(fishing_mortality=0.3, trigger=1), assess.Harvest(removals=50)]
    risks = assess.project(Species().population(draws=200), rules, 5, thresholds=levels).risks()
    assert risks["prob2"].iloc[[0, 3]].tolist() == [0, 0]
