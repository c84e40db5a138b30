import numpy as np
import pytest
from pytest import approx

from assess.biology import mortality, recruitment, schedules


def test_plus_group_by_hand():
    assert mortality.survivorship(np.full(3, 0.2), plus_group=True) == approx([1, 0.8187, 3.6979], abs=5e-5)
    assert mortality.survivorship(np.full(3, 0.2), plus_group=False) == approx([1, 0.8187, 0.6703], abs=5e-5)


def test_catch_equation_by_hand():
    assert mortality.fraction_caught(0.3, 0.2) == approx(0.6 * (1 - 0.60653066))
    assert mortality.fraction_caught(0.0, 0.2) == 0


@pytest.mark.parametrize("curve", ["ricker", "beverton_holt"])
def test_curves_meet_their_definitions(curve):
    def survival(depletion):
        return np.exp(recruitment.log_relative_survival(curve, depletion, 5.0))

    assert (survival(0), survival(1)) == approx((5, 1))
    steepness = recruitment.steepness_from_compensation(curve, 5.0)
    assert steepness == approx(0.2 * survival(0.2))
    assert recruitment.compensation_from_steepness(curve, steepness) == approx(5)
    assert 0.4 * survival(recruitment.equilibrium_depletion(curve, 0.4, 5.0)) == approx(1)
    assert recruitment.equilibrium_depletion(curve, 0.19, 5.0) == 0


def test_schedules_by_hand():
    assert schedules.logistic(np.array([1, 3, 5]), age_50=3, age_95=5) == approx([0.05, 0.5, 0.95])
    assert schedules.von_bertalanffy_weight(np.array([1.0]), 8, np.log(2) / 2, -1, 3) == approx([1])
