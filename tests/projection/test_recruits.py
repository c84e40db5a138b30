"""Each generator against its definition."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import assess
from assess import Empirical, FittedCurve, FixedRecruits, Markov, Mixture, Predictor, StatedCurve
from assess.projection.course import Conditions, future_course
from tests.simulation import Species

N = 40_000


def drawn(generator, spawners=100.0, years=1, population=None, replicates=N):
    """By (replicate, year), at fixed spawners."""
    conditions = Conditions(recruitment=generator, replicates=replicates)
    course = future_course(population or Species().population(), years, conditions)
    return np.transpose([recruits(np.full(replicates, float(spawners))) for recruits in course.recruits(years)])


def anomalies(generator, population, years, replicates=N):
    spawners = population.recruitment.unfished_spawners[0]
    return np.log(drawn(generator, spawners, years, population, replicates) / 1000)


def shares(values):
    return {
        value: approx(count / values.size, abs=0.01)
        for value, count in zip(*np.unique(values, return_counts=True), strict=True)
    }


def test_autocorrelation_carries_on_from_the_last_anomaly():
    first = anomalies("parametric", Species(sd=0.5, autocorrelation=0.8).population(anomalies=[0, 0, 0, 0, 0, 1.0]), 1)
    assert (first.mean(), first.std()) == approx((-0.125 + 0.8 * 1.125, 0.3), abs=0.01)


@pytest.mark.parametrize("block_length", [1, 3])
def test_the_bootstrap_draws_runs_of_past_anomalies_evenly(block_length):
    population = Species().population(anomalies=np.arange(6) / 10)
    position = np.rint(10 * anomalies(FittedCurve("bootstrap", block_length), population, 9)).astype(int) - 1
    assert shares(position) == dict.fromkeys(range(5), 0.2)
    follows = ((position[:, 1:] - position[:, :-1]) % 5 == 1).mean(axis=0)
    assert follows == approx([1 if year % block_length else 0.2 for year in range(1, 9)], abs=0.03)


@pytest.mark.parametrize("recruitment", ["parametric", "bootstrap", "replay"])
def test_recruits_that_are_only_supposed_have_no_say_in_future_anomalies(recruitment):
    past = [0, 0.4, 0.4, 0.4, -3, -3]
    population = replace(
        Species(autocorrelation=0.5, sd=1e-9).population(anomalies=past), supposed_recruits=np.less(past, 0)
    )
    future = anomalies(recruitment, population, 7, 1)[0]
    assert future == approx(0.4 * 0.5 ** np.arange(3, 10) if recruitment == "parametric" else 0.4, abs=1e-7)
    assert drawn(Empirical(), population=population).min() > 1000


def test_resampling_and_the_interpolated_distribution():
    assert shares(drawn(Empirical(values=[30, 10, 100, 10]))) == {10: 0.5, 30: 0.25, 100: 0.25}
    smooth = drawn(Empirical(values=[30, 10, 100], interpolate=True)).ravel()
    assert stats.kstest(smooth, lambda x: np.interp(x, [10, 30, 100], [0, 0.5, 1])).pvalue > 0.001
    assert shares(drawn(Empirical(values=[7], interpolate=True))) == {7: 1}


@pytest.mark.parametrize(("spawners", "stages", "hinged"), [(0, 0, 0), (50, 100, 2), (200, 400, 8), (201, 1005, 8)])
def test_recruits_per_spawner_two_stages_and_the_hinge(spawners, stages, hinged):
    assert shares(drawn(Empirical(values=[5], low_values=[2], cutpoint=200, per_spawner=True), spawners)) == {stages: 1}
    assert shares(drawn(Empirical(values=[8], hinge=200), spawners)) == {hinged: 1}


def test_each_draw_resamples_its_own_past():
    one = Species().population([0, 2, 2, 0, 0, 0], [0, 0.1, 0.2, 0.3, 0.4, 0.5], draws=2)
    population = replace(one, numbers=one.numbers * [[[1]], [[3]]])
    recruits, ssb = one.numbers[0, 1:, 0], one.history["ssb"][0, :-1]

    def values(generator, draw, spawners=1):
        return np.unique(drawn(generator, spawners, population=population)[draw::2])

    assert values(Empirical(years=[2004, 2005]), 1) == approx(3 * np.sort(recruits[2:4]))
    assert values(Empirical(per_spawner=True), 0) == approx(np.sort(recruits / ssb))
    middle = np.median(ssb)
    assert values(Empirical(cutpoint=2 * middle + 1), 0) == approx(np.sort(recruits[ssb <= middle]))
    logs = np.log(drawn(StatedCurve(form="lognormal"), population=population)[1::2])
    assert (logs.mean(), logs.std()) == approx((np.log(3 * recruits).mean(), np.log(recruits).std(ddof=1)), abs=0.01)


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        ({"form": "beverton_holt", "a": 50_090, "b": 10_737}, 24_154.9),
        ({"form": "ricker", "a": 3, "b": 1e-4}, 11_036.4),
        ({"form": "shepherd", "a": 3, "b": 2, "k": 5000}, 6000),
        ({"form": "lognormal", "a": 700}, 700),
    ],
)
def test_stated_curves_by_hand_as_mean_or_median(curve, expected):
    as_mean, as_median = (drawn(StatedCurve(**curve, sd=0.6, bias_correction=b), 10_000) for b in (True, False))
    assert drawn(StatedCurve(**curve, sd=0), 10_000)[0, 0] == approx(expected, rel=1e-5)
    assert (as_mean.mean(), np.median(as_median), np.log(as_mean).std()) == approx((expected, expected, 0.6), rel=0.015)
    assert curve["form"] == "lognormal" or not drawn(StatedCurve(**curve, sd=0.6), 0).any()


@pytest.mark.parametrize("last", [None, 1.0])
def test_a_stated_autocorrelation_keeps_the_marginal_sd(last):
    generator = StatedCurve(
        form="lognormal", a=1, sd=0.5, autocorrelation=0.7, last_anomaly=last, bias_correction=False
    )
    logs, kept = np.log(drawn(generator, years=12)), 0.7 ** np.arange(1, 13) * (last or 0)
    assert logs.mean(axis=0) == approx(kept, abs=0.01) and logs.std(axis=0) == approx(
        0.5 * np.sqrt(1 - kept**2), abs=0.01
    )
    assert np.corrcoef(logs[:, -2:].T)[0, 1] == approx(0.7, abs=0.01)


@pytest.mark.parametrize(("spawners", "row"), [(99, {1: 0.7, 5: 0.3}), (100, {1: 0.2, 5: 0.3, 9: 0.5}), (1e9, {9: 1})])
def test_a_markov_matrix_gives_the_row_of_the_state(spawners, row):
    matrix = Markov(levels=[1, 5, 9], cutpoints=[100, 300], probabilities=[[0.7, 0.3, 0], [0.2, 0.3, 0.5], [0, 0, 1]])
    assert shares(drawn(matrix, spawners)) == row


def test_predictors():
    line = {"intercept": 1, "coefficients": [2, -1], "covariates": [[0.5, 1], {2000: 1, 2009: 0}], "sd": 1}
    plain, logged = drawn(Predictor(**line), years=3), drawn(Predictor(**line, log=True, per_spawner=True), 10, 3)
    for year, centre in enumerate((1, 2, 3)):
        assert stats.kstest(plain[:, year], stats.truncnorm(-centre, np.inf, centre).cdf).pvalue > 0.001
        assert logged[:, year].mean() == approx(10 * np.exp(centre), rel=0.025)


def test_a_mixture_follows_each_years_probabilities_whatever_its_members_draw():
    members = [FixedRecruits([1, 2]), Empirical(values=[10, 20])]
    recruits = drawn(Mixture(members, [[1, 0.4, 0], {2007: 0, 2008: 0.6, 2009: 1}]), years=4)
    assert [shares(year) for year in recruits.T] == [{1: 1}, {2: 0.4, 10: 0.3, 20: 0.3}, *[{10: 0.5, 20: 0.5}] * 2]


def test_known_recruits_come_before_any_generator():
    population = replace(Species().population(), next_recruits=np.array([77.0]))
    assert drawn(FixedRecruits([1, 2, 3]), years=4, population=population)[0].tolist() == [77, 2, 3, 3]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: StatedCurve(form="shepherd", a=1, b=1, sd=1), "shepherd recruitment takes a, b, k and sd"),
        (lambda: StatedCurve(form="ricker", a=1, b=-1, sd=1), "b cannot be negative"),
        (lambda: Empirical(values=[1], cutpoint=3), "both of values and low_values"),
        (lambda: Empirical(cutpoint=3), "leaves a stage with no years"),
        (lambda: Empirical(years=[1950, 1960]), "the recruits of 2002 to 2006 are known"),
        (lambda: Markov(levels=[1, 2], cutpoints=[], probabilities=[[0.5, 0.4]]), "row 1 of probabilities"),
        (lambda: Mixture([FixedRecruits([1])] * 2, [0.5, 0.2]), "probabilities of 2007 must add up to 1"),
        (lambda: FixedRecruits({2010: 5}), "starts in 2010, but a value is needed for 2007"),
        (lambda: Predictor(intercept=-9, coefficients=[], covariates=[], sd=1), "in 2007 is negative"),
    ],
)
def test_a_faulty_generator_is_explained(make, message):
    with pytest.raises(assess.InputError, match=message):
        drawn(make())
