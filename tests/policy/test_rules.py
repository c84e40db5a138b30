from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import assess
from tests.projection.reference import totals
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


@pytest.mark.parametrize(
    ("rule", "ssb", "multipliers"),
    [
        (assess.ICES(fishing_mortality=0.3, trigger=100), [0, 40, 100, 250], [0, 0.4, 1, 1]),
        (assess.ICES(fishing_mortality=0.3, trigger=100, limit=50), [40, 50], [0, 0.5]),
        (assess.NPFMC(fishing_mortality=0.3, trigger=100), [4, 5, 50, 100, 250], [0, 0, 0.4737, 1, 1]),
        (assess.DFO(fishing_mortality=0.3, trigger=80), [39, 40, 60, 80, 250], [0, 0, 0.5, 1, 1]),
    ],
)
def test_control_rules_lower_f_by_hand(rule, ssb, multipliers):
    rates = rule(SimpleNamespace(ssb=np.array(ssb, float), catch_at=lambda rate: rate))
    assert rates / 0.3 == approx(multipliers, abs=5e-5)


def test_forty_ten_lowers_the_catch_and_not_f():
    estimate = SimpleNamespace(ssb=np.array([0, 10, 25, 40, 90.0]), catch_at=lambda rate: 1000 * rate**2)
    assert assess.FortyTen(fishing_mortality=0.5, trigger=40)(estimate) == approx(250 * np.array([0, 0, 0.8, 1, 1]))


def test_tier_three_settles_on_its_own_reference_points():
    species = Species(sd=0, spawning_time=0.7)
    points = assess.reference_points(species.population())
    rate, target = points.median("f_spr_40"), points.median("ssb_spr_40")
    rule, steady = assess.NPFMC(fishing_mortality=rate, trigger=target), assess.FixedRecruits([1000])
    future = totals(species.population([1.5] * 6), rule, 150, recruitment=steady)
    assert future["fishing_mortality"][0, 0] < rate / 2
    assert (future["fishing_mortality"][0, -1], future["ssb"][0, -1]) == approx((rate, target), rel=1e-6)


LATE = Species(sd=0, spawning_time=0.9)
STEADY = assess.FixedRecruits([1000])


def opening(last_fishing_mortality):
    """A population, and its numbers in the first projected year."""
    population = LATE.population([0.6] * 5 + [last_fishing_mortality])
    return population, [1000, *LATE.survivors(population.numbers[0, -1], last_fishing_mortality)[1:]]


@pytest.mark.parametrize("last", [0.0, 1.5])
@pytest.mark.parametrize(
    ("kind", "share"),
    [
        (assess.ICES, lambda ratio: ratio),
        (assess.NPFMC, lambda ratio: (ratio - 0.05) / 0.95),
        (assess.DFO, lambda ratio: (ratio - 0.5) / 0.5),
    ],
)
def test_a_control_rule_reads_the_ssb_that_its_own_f_leaves(kind, share, last):
    population, numbers = opening(last)
    trigger = 1.2 * LATE.ssb(numbers, 0)
    rate = brentq(lambda rate: rate - 0.8 * share(LATE.ssb(numbers, rate) / trigger), 0, 0.8)
    rule = kind(fishing_mortality=0.8, trigger=trigger)
    assert totals(population, rule, 1, recruitment=STEADY)["fishing_mortality"][0, 0] == approx(rate)
    assert assess.advise(population, rule, recruitment=STEADY)["tac"][0] == approx(LATE.catch(numbers, rate))


def test_forty_ten_reads_the_ssb_that_its_own_catch_leaves():
    population, numbers = opening(0.1)
    trigger = 1.2 * LATE.ssb(numbers, 0)
    future = totals(population, assess.FortyTen(fishing_mortality=0.8, trigger=trigger), 1, recruitment=STEADY)
    depletion = 0.4 * future["ssb"][0, 0] / trigger
    assert future["catch"][0, 0] == approx(LATE.catch(numbers, 0.8) * (0.4 / depletion) * (depletion - 0.1) / 0.3)


def test_a_rule_that_closes_at_its_limit_fishes_down_to_it_and_no_further():
    population, numbers = opening(0.1)
    unfished = LATE.ssb(numbers, 0)
    for limit, left in ((0.9 * unfished, 0.9 * unfished), (1.01 * unfished, unfished)):
        rule = assess.ICES(fishing_mortality=0.8, trigger=1.2 * unfished, limit=limit)
        assert totals(population, rule, 1, recruitment=STEADY)["ssb"][0, 0] == approx(left)


def test_each_replicate_has_its_own_solution():
    population, numbers = opening(0.1)
    rule = assess.NPFMC(fishing_mortality=0.8, trigger=1.3 * LATE.ssb(numbers, 0))
    varied = assess.StatedCurve(form="lognormal", a=1000, sd=1.5)
    future = totals(population, rule, 6, recruitment=varied, replicates=200)
    shares = np.clip((future["ssb"] / rule.trigger - 0.05) / 0.95, 0, 1)
    assert shares.min() < 0.5 and shares.max() == 1
    assert future["fishing_mortality"] == approx(0.8 * shares, abs=1e-7)
