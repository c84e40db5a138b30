"""The recorded values are from R 4.2.2, by battery.R on the same stocks."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from assess.diagnostics.density_dependence import density_tests, lowess_table
from tests.diagnostics.stocks import STOCKS, pairs_of, simulated

pytestmark = pytest.mark.filterwarnings("error")

# For the stocks long, short and gaps, with x = S / mean(S) and y = log(R / S).
FROM_R = {
    # summary(lm(log(R) ~ log(S)))
    "cushing_b": (0.520258, 0.401491, -0.168106),
    "cushing_se": (0.294223, 0.397968, 0.338802),
    "cushing_p_zero": (0.0850482, 0.330164, 0.623783),
    "cushing_p_one": (0.11125, 0.154825, 0.00186784),
    # summary(lm(y ~ x))
    "ricker_slope": (-0.474827, -0.684558, -1.05436),
    "ricker_se": (0.274683, 0.336312, 0.309018),
    "ricker_p": (0.0919926, 0.0611875, 0.00204689),
    # arima(y, c(2, 0, 0), xreg = x, method = "ML") with NA in the gaps; var.coef * n / (n - 4); t on n - 4
    "ricker_slope_ar": (-0.524708, -0.557708, -0.813011),
    "ricker_se_ar": (0.169727, 0.278463, 0.491837),
    "ricker_p_ar": (0.00383222, 0.0683176, 0.110834),
    "ar1": (0.621055, 0.561995, 0.560288),
    "ar1_p": (6.24456e-06, 0.113927, 0.0406204),
    "ar2": (-0.692852, -0.800482, -0.446233),
    "ar2_p": (5.83212e-07, 0.00207206, 0.0564291),
    # chisq.test for the first, and fisher.test for the others
    "table_p": (0.384411, 0.145299, 0.217241),
}
COUNTS = ["weak_low", "weak_middle", "weak_high", "strong_low", "strong_middle", "strong_high"]


def row_of(pairs):
    return density_tests([pairs]).iloc[0]


def test_the_tests_agree_with_r():
    table = density_tests(STOCKS[:3])
    for column, expected in FROM_R.items():
        # R differentiates its transformation of the coefficients coarsely.
        assert table[column].tolist() == approx(expected, rel=2e-2 if column in ("ar1_p", "ar2_p") else 1e-4), column
    assert table["table_test"].tolist() == ["chi-square", "Fisher", "Fisher"]
    assert table["note"].tolist() == [""] * 3


def test_lowess_agrees_with_r():
    gaps, table = STOCKS[2], lowess_table(STOCKS[2:3])
    assert table["spawners"].tolist() == sorted(gaps.spawners)
    residuals = np.log(gaps.recruits / table.sort_values("year")["recruits"].to_numpy())
    # log(R) - lowess(S, log(R), f = 0.5, delta = 0)$y[rank(S)]
    assert residuals[:5] == approx([-0.022793, -1.089761, -0.314750, 0.613413, 0.042427], abs=1e-6)


def test_tied_values_stay_in_one_class():
    row = row_of(pairs_of([1, 2, 3, 4, 4, 4, 4, 5, 5, 7, 8, 9], [1, 2, 3, 4, 5, 7, 8, 7, 7, 9, 3, 10]))
    assert row[COUNTS].tolist() == [5, 0, 1, 2, 2, 2]
    # fisher.test(rbind(c(5, 0, 1), c(2, 2, 2)))
    assert row["table_p"] == approx(0.31818182)


def test_a_second_peak_of_the_likelihood_is_reported():
    row = row_of(simulated("two peaks", 1980, 1991, 87))
    # nlme::gls(y ~ x, correlation = corARMA(start, p = 2), method = "ML") has a log likelihood of −3.497 from a
    # start of c(-0.7, -0.5). From c(0, 0) it stops at −4.745, with a slope of −1.093362.
    assert row["ricker_slope_ar"] == approx(-2.878809, abs=1e-5)
    assert "a slope of −1.09 fits nearly as well" in row["note"]


NOISE = np.exp(np.random.RandomState(0).normal(size=12))
RISING = np.arange(1.0, 13)
AR, RICKER, CUSHING = {"ricker_p_ar"}, {"ricker_p", "ricker_p_ar"}, {"cushing_p_one"}


@pytest.mark.parametrize(
    ("pairs", "untested", "note"),
    [
        (pairs_of(RISING[:5], NOISE[:5]), AR | {"table_p"}, "need 10 pairs"),
        (pairs_of(RISING, NOISE, range(1980, 2004, 2)), AR, "Too few years follow one another"),
        (pairs_of(RISING, 3 * RISING), RICKER | CUSHING, "no scatter"),
        (pairs_of(RISING, RISING * np.exp(-0.1 * RISING)), RICKER, "exactly on a Ricker curve"),
        (pairs_of(RISING, RISING * np.exp(np.sin(RISING))), AR, "no clear maximum"),
        (pairs_of([1] * 4 + [2] * 8, NOISE), set(), "tied for LOWESS"),
        (pairs_of([1] * 2 + [2] * 10, NOISE), {"table_p"}, "tied"),
        (pairs_of(RISING, [1] * 8 + [2, 5, 3, 4]), {"table_p"}, "tied"),
    ],
)
def test_a_test_that_cannot_be_made_is_explained(pairs, untested, note):
    row = row_of(pairs)
    assert {name for name in RICKER | CUSHING | {"table_p"} if np.isnan(row[name])} == untested
    assert note in row["note"]
    smooth = lowess_table([pairs])["recruits"]
    assert np.isfinite(smooth.to_numpy(float)).sum() == (0 if "LOWESS" in row["note"] else len(pairs))


@pytest.mark.slow
def test_how_often_the_ricker_tests_reject_a_true_null():
    random, shares = np.random.default_rng(0), {}

    def series(count, coefficient):
        return lfilter([1], [1, -coefficient], random.normal(size=count + 50))[50:]

    for count, coefficient in ((15, 0), (15, 0.5), (40, 0), (40, 0.5)):
        draws = ((0.3 * series(count, 0.8), 0.6 * series(count, coefficient)) for _ in range(1000))
        table = density_tests([pairs_of(np.exp(spawners), np.exp(spawners + noise)) for spawners, noise in draws])
        shares[count, coefficient] = (table[["ricker_p", "ricker_p_ar"]] < 0.05).mean().tolist()
    print(shares)
    assert [shares[15, 0][0], shares[40, 0][0]] == approx([0.05, 0.05], abs=0.02)
    assert shares[40, 0.5][1] < 0.1 < shares[40, 0.5][0]
