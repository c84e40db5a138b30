from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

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
