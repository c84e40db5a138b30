"""Growth on a grid, and the order of a year."""

import numpy as np
import pytest

from assess import InputError
from assess.biology.lengths import moves, normal_shares, transition
from assess.stock.calendar import Calendar
from tests.shrimp import life

ASYMPTOTE, RATE = 24.698, 0.367


def matrix(lengths, sd, share=1.0):
    return transition(*moves(lengths, ASYMPTOTE, RATE, sd, np.array([share])))


@pytest.mark.parametrize("share", [0.02, 0.3, 1.0])
@pytest.mark.parametrize("sd", [0.05, 0.529, 1.5])
def test_growth_loses_nobody_and_keeps_von_bertalanffys_mean(sd, share):
    lengths = np.arange(0.5, 45)
    grown = matrix(lengths, sd, share)
    assert grown.min() > -1e-13
    np.testing.assert_allclose(grown.sum(axis=1), 1)
    expected = ASYMPTOTE - (ASYMPTOTE - lengths) * np.exp(-RATE * share)
    np.testing.assert_allclose((grown @ lengths)[8:30], expected[8:30], atol=1e-6)


def test_on_a_fine_grid_a_cohort_follows_the_papers_mean_and_variance():
    lengths, brody = np.arange(0.125, 32, 0.25), np.exp(-RATE)
    cohort, mean, variance = normal_shares(lengths, 9.0, 1.127), 9.0, 1.127**2
    for _ in range(5):
        cohort = cohort @ matrix(lengths, 0.529, 0.8) @ matrix(lengths, 0.529, 0.2)
        mean, variance = ASYMPTOTE * (1 - brody) + brody * mean, brody**2 * variance + 0.529**2
        assert cohort @ lengths == pytest.approx(mean)
        assert cohort @ (lengths - mean) ** 2 == pytest.approx(variance, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "phases"),
    [
        ({}, [(0.5, 1, 1), (0.5, 0, 0)]),
        ({"growth_before_deaths": 1.0}, [(1, 1, 1)]),
        ({"fishing_time": 1.0}, [(1, 1, 0), (0, 0, 1)]),
        ({"fishing_time": 0.0}, [(0, 0, 1), (1, 1, 0)]),
        (
            {"fishing_time": 0.5, "first_half_growth": 0.8, "first_half_mortality": 0.25},
            [(0.8, 0.25, 0), (0, 0, 1), (0.2, 0.75, 0)],
        ),
        (
            {"spawning_time": 0.25, "growth_before_deaths": 0.0},
            [(0, 0.25, 0.25), (0.25, 0, 0), (0, 0.75, 0.75), (0.75, 0, 0)],
        ),
    ],
)
def test_the_phases_of_a_year(keys, phases):
    np.testing.assert_allclose(Calendar(**keys).phases(), phases)


def test_every_calendar_spends_the_whole_year_and_breeds_between_phases():
    rng = np.random.default_rng(0)
    for _ in range(300):
        mating, spawning = np.sort(rng.choice([0, 0.2, 0.5, 0.8, 1], 2))
        own = Calendar(
            mating_time=mating,
            spawning_time=spawning,
            fishing_time=rng.choice([None, 0, 0.2, 0.5, 0.9, 1]),
            **{name: rng.choice([0, 0.3, 0.5, 1]) for name in ("first_half_growth", "first_half_mortality")},
        )
        np.testing.assert_allclose(np.sum(own.phases(), axis=0), 1)
        for time in (mating, spawning):
            assert own.phases(time) == own.phases()[: len(own.phases(time))]
        assert own.spawns_after_fishing == (spawning == 1 if own.fishing_time is None else own.fishing_time < spawning)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"weight_coefficient": 0.9}, "weight_coefficient is for g and mm"),
        ({"recruit_age": 0}, "recruit_age must be 1 or more"),
        ({"natural_mortality": [0.4, 0.3]}, "has 2 values"),
        ({"sex_change": "age"}, "needs sex_change_age"),
        ({"sex_change_length": 15.0}, "has no effect when sex_change is 'none'"),
        ({"sex_change": "age", "sex_change_age": 2}, "no mature age has males"),
        ({"mating_time": 0.6, "spawning_time": 0.2}, "mating_time cannot be after"),
        ({"recruit_length": 26.0}, "under asymptotic_length"),
        ({"bin_width": 4.0}, "too small for bins of 4 mm"),
        ({"largest_length": 20.0}, "at least asymptotic_length"),
    ],
)
def test_an_impossible_life_history_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        life(**keys)
