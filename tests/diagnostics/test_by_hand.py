"""Each check against a hand calculation or SciPy; and on clean and faulty numbers, with no model."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy import stats

import assess
from assess.diagnostics import chains, information, patterns, predictive, sensitivity
from assess.diagnostics.checklist import checklist
from assess.diagnostics.findings import Checked, Finding
from assess.diagnostics.left_out import check_left_out
from assess.diagnostics.refits import profile, recovery, retrospective, surveys
from assess.inference.convergence import check_convergence
from assess.models.data_sets import Amounts, Composition
from assess.models.priors import Parameter


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def verdicts(checked, check=None):
    return [each.verdict for each in checked.findings if check in (None, each.check)]


def amounts(logs, centre, sd=1.0, shared=0.0, censored=None):
    """`logs` by (row, cell) or by row; `centre` by draw."""
    logs, centre = np.reshape(logs, (len(logs), -1)), np.atleast_1d(centre)
    shape = (len(centre), *logs.shape)
    return Amounts(
        kind="index",
        series="survey",
        unit="",
        years=2000 + np.arange(len(logs)),
        groups=np.zeros(len(logs)),
        observed=np.exp(logs),
        expected=np.exp(centre)[:, None, None] * np.ones(shape),
        censored=np.zeros(len(logs), bool) if censored is None else np.array(censored),
        sd=np.full(shape, sd),
        shared_sd=np.full(shape[:2], shared),
    )


def sample(counts, shares, concentration=None, draws=1):
    return Composition(
        kind="ages",
        series="fleet",
        unit="years",
        years=np.array([2000]),
        groups=np.zeros(1),
        observed=np.array([counts]) / np.sum(counts),
        expected=np.tile(shares, (draws, 1, 1)),
        classes=np.array([1.0, 2.0, 3.0]),
        sample_size=np.array([float(np.sum(counts))]),
        concentration=concentration and np.full((draws, 1), concentration),
    )


def test_densities_are_scipys():
    shared = amounts([[0.3, np.nan, -0.5]], 0.1, sd=0.4, shared=0.3).log_density().item()
    assert shared == approx(stats.multivariate_normal([0.1, 0.1], 0.16 * np.eye(2) + 0.09).logpdf([0.3, -0.5]))
    limited = amounts([0.5, 0.5], 0.1, sd=0.4, censored=[True, False]).log_density()[0]
    assert limited == approx([stats.norm.logcdf(1), stats.norm.logpdf(0.5, 0.1, 0.4)])
    counts, shares = [3, 0, 7], np.array([0.2, 0.3, 0.5])
    assert sample(counts, shares).log_density().item() == approx(stats.multinomial(10, shares).logpmf(counts))
    assert sample(counts, shares, 4.0).log_density().item() == approx(
        stats.dirichlet_multinomial(4 * shares, 10).logpmf(counts)
    )


def test_a_samples_residual_is_that_of_its_mean_age(rng):
    # The mean is 2.3 and the variance 0.61. A concentration of 4 makes 10 animals worth 25 / 7.
    one = sample([3, 0, 7], [0.2, 0.3, 0.5], 4.0, draws=20_000)
    assert one.residuals(rng)[0, 0] == approx(0.1 / np.sqrt(0.61 * 7 / 25))
    means = one.level(one.replicate(rng))
    assert [means.mean(), means.var()] == approx([2.3, 0.61 * 7 / 25], rel=0.03)


@pytest.mark.parametrize(("signs", "p"), [("+++---", 2 / 20), ("++--+-", 14 / 20), ("+--+", 4 / 6), ("++++", 1 / 8)])
def test_the_runs_test_counts_the_orders_with_so_few_runs(signs, p):
    assert patterns.runs_test(np.array([1.0 if sign == "+" else -1.0 for sign in signs])) == approx(p)


def test_pit_is_tested_as_scipy_does(rng):
    pit = rng.random(12)
    assert patterns.uniformity(pit[None]) == approx(stats.kstest(pit, "uniform").pvalue)


def test_residual_checks_pass_noise_and_catch_a_step_and_a_wrong_error(rng):
    noise = rng.standard_normal(40)
    assert verdicts(patterns.check_residuals([amounts(noise, 0)], rng)) == ["pass", "pass"]
    step = np.repeat([-0.9, 0.9], 20) + 0.4 * noise
    assert verdicts(patterns.check_residuals([amounts(step, 0)], rng), "runs") == ["fail"]
    assert verdicts(patterns.check_residuals([amounts(4 * noise, 0)], rng)) == ["warn", "pass"]


def test_posterior_predictive_p_is_the_chi_square_tail(rng):
    found = predictive.check_posterior([amounts([1.0, -2.0, 0.5], np.zeros(20_000))], 0.9, rng)
    expected = [stats.chi2.sf(5.25, 3), 1 - stats.chi2.cdf(4, 1) ** 3]
    assert [each.value for each in found.findings] == approx(expected, abs=0.01) and verdicts(found) == ["pass"] * 2
    assert found.tables["posterior_predictive"]["upper"].tolist() == approx([np.exp(1.645)] * 3, rel=0.05)
    outlier = predictive.check_posterior([amounts([0.1] * 30 + [5.0], np.zeros(1000))], 0.9, rng)
    assert verdicts(outlier) == ["pass", "fail"] and outlier.findings[1].quantity == "survey, worst year (2030)"


def test_prior_predictive_p_is_two_sided(rng):
    # The mean of four logs has a prior SD of √(1 + 1/4).
    prior = rng.standard_normal(20_000)
    found = predictive.check_prior([amounts([1.0, 3.0, 1.0, 3.0], prior)], 0.9, rng)
    assert found.findings[0].value == approx(2 * stats.norm.sf(2, scale=np.sqrt(1.25)), abs=0.01)
    assert verdicts(found) == ["pass", "pass"]
    in_other_units = amounts(np.log(1000) + np.array([-1.0, 1.0, -1.0, 1.0]), prior)
    assert verdicts(predictive.check_prior([in_other_units], 0.9, rng)) == ["warn", "pass"]


def test_loo_of_a_normal_mean_is_exact_and_an_outlier_is_flagged(rng):
    def left_out(logs):
        one = amounts(logs, rng.normal(np.mean(logs), len(logs) ** -0.5, 8000))
        return check_left_out([one], {"survey": one.log_density()})

    logs = np.array([0.5, -1.0, 0.2, 1.1, -0.3, 0.0, 0.7, -0.6])
    exact = stats.norm.logpdf(logs, (logs.sum() - logs) / 7, np.sqrt(1 + 1 / 7))
    assert (found := left_out(logs)).tables["loo_points"]["elpd"].values == approx(exact, abs=0.02)
    assert verdicts(found) == ["pass"] and verdicts(left_out(np.array([0.1, -0.2, 0.3, 14.0]))) == ["warn"]


def test_a_stuck_chain_gives_an_unreliable_loo_and_no_error(rng):
    one = amounts([0.5, -1.0], np.concatenate([np.full(500, 3.0), rng.normal(0, 0.3, 1500)]))
    assert verdicts(check_left_out([one], {"survey": one.log_density()})) == ["warn"]


def test_learning_is_measured_in_the_priors_own_sds(rng):
    parameters = {name: Parameter(name, assess.LogNormal(median=2, cv=np.sqrt(np.e - 1))) for name in "abc"}
    scores = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    draws = {"a": 2 * np.exp(0.5 * scores + 1), "b": 2 * np.exp(scores), "c": 2 * np.exp(0.2 * scores - 3)}
    found = information.check_learning(parameters | {"d": Parameter("d", 1.0)}, draws)
    assert [each.value for each in found.findings] == approx([0.5, 0.8413, 1, 0.5, 0.2, 0.00135], rel=0.01)
    assert verdicts(found, "uninformed") == ["pass", "warn", "pass"]
    assert verdicts(found, "prior_conflict") == ["pass", "pass", "warn"]


def test_confounding_is_spearmans_correlation():
    parameters = {
        name: Parameter(name, assess.LogNormal(median=1, cv=1)) for name in ("a", "b", "c", "catchability[s]")
    }
    ranks = ([1, 2, 3, 4, 5], [50, 40, 30, 10, 20], [2, 5, 1, 4, 3], [1, 2, 3, 4, 5])
    found = information.check_confounding(parameters, dict(zip(parameters, map(np.array, ranks), strict=True)))
    assert (
        found.findings[0] == ("confounding", "a with b", approx(-0.9), "warn") and verdicts(found)[1:] == ["pass"] * 2
    )


@pytest.mark.parametrize(("observed", "result"), [(0.2, "pass"), (3.0, "warn")])
def test_power_scaling_is_the_slope_of_a_conjugate_posterior(rng, observed, result):
    # With a N(0, 1) prior of weight α and one N(y, 1) value, the mean is y / (1 + α): its slope in log α is −y / 4.
    draws = rng.normal(observed / 2, np.sqrt(0.5), 40_000)
    prior = {"a": Parameter("a", assess.Normal(mean=0, sd=1), lower=-np.inf)}
    data = {"survey": stats.norm.logpdf(observed, draws)[:, None]}
    found = sensitivity.check_sensitivity(
        sensitivity.log_weights(prior, {"a": draws}, data, np.arange(40_000)), {"tac": np.exp(draws)}
    )
    moved, table = np.log(2) * observed / 4 * np.array([-1, 1]), found.tables["sensitivity"]
    assert table["shift"].values == approx(moved / np.sqrt(0.5), abs=0.02) and verdicts(found) == [result]
    assert table["change"].values == approx(np.expm1(moved), abs=0.03)


def test_a_stuck_chain_fails_and_divergences_point_to_their_parameter(rng):
    def checked(offset, diverging):
        a, b = rng.standard_normal((2, 4, 1000))
        posterior = xr.Dataset(
            {"a": (("chain", "draw"), a + np.array([[offset], [0], [0], [0]])), "b": (("chain", "draw"), b)}
        )
        statistics = xr.Dataset({"energy": (("chain", "draw"), a), "diverging": (("chain", "draw"), b > diverging)})
        return chains.check_chains(posterior, statistics, check_convergence(posterior, statistics), ["a", "b"], False)

    assert set(verdicts(checked(0, 9))) == {"pass"}
    found = checked(50, 2)
    assert verdicts(found).count("fail") >= 3 and found.tables["divergent"]["parameter"].tolist() == ["b", "a"]
    assert found.tables["divergent"]["shift"].iloc[0] == approx(stats.norm.pdf(2) / stats.norm.sf(2), abs=0.1)
    assert found.tables["ranks"].query("quantity == 'a' and chain == 1")["share"].tolist() == [0] * 15 + [0.2] * 5


def peels(ends, width):
    rows = [(0, year, value) for year, value in ((2020, 100), (2021, 200), (2022, 400))]
    rows += [(1, 2020, 999), (1, 2021, ends[0]), (2, 2020, ends[1])]
    table = pd.DataFrame(rows, columns=["peel", "year", "median"]).assign(quantity="ssb")
    return table.assign(lower=table["median"] * (1 - width), upper=table["median"] * (1 + width))


def test_mohns_rho_compares_each_peel_in_its_own_last_year():
    found = retrospective.mohn_rho(peels((260, 120), 0.1))
    assert found.tables["mohn_rho"].iloc[0][["rho", "lower", "upper"]].tolist() == approx([0.25, 0.125, 0.375])
    assert found.findings == [("mohn_rho", "ssb", approx(0.25), "fail")]
    assert verdicts(retrospective.mohn_rho(peels((260, 120), 0.3))) == ["warn"]
    assert verdicts(retrospective.mohn_rho(peels((260, 120), 0.1), short_lived=True)) == ["pass"]


def test_mase_is_the_log_error_over_that_of_the_last_value():
    columns = {"series": "survey", "observed": [2, 4, 8], "naive": [1, 16, 4], "median": [2, 8, 8]}
    found = retrospective.hindcast_skill(pd.DataFrame(columns | {"lower": [1, 5, 1], "upper": 9}), 0.9)
    assert [each[2:] for each in found.findings] == [(approx(1 / 4), "pass"), (approx(2 / 3), "pass")]
    wrong = pd.DataFrame(columns | {"median": 100, "lower": 90, "upper": 110})
    assert verdicts(retrospective.hindcast_skill(wrong, 0.9)) == ["warn", "fail"]


def test_a_survey_is_judged_by_the_fit_without_it():
    rows = [("", 100, 80, 120), ("a", 110, 70, 150), ("b", 140, 110, 170), ("c", 50, 40, 70)]
    table = pd.DataFrame(rows, columns=["left_out", "median", "lower", "upper"]).assign(quantity="ssb", year=2020)
    expected = [("a", approx(0.1), "pass"), ("b", approx(0.4), "warn"), ("c", -0.5, "fail")]
    assert [each[1:] for each in surveys.survey_influence(table).findings] == expected


def test_a_profile_is_read_at_the_value_in_use():
    sources = {"Total": [-20, -14, -10], "survey": [-1, -4, -8], "ages": [-19, -10, -2]}
    table = pd.DataFrame(sources, index=pd.Index([0.1, 0.2, 0.4], name="value")).melt(
        var_name="source", value_name="log_density", ignore_index=False
    )
    found = profile.judge_profile(table.reset_index().assign(parameter="natural_mortality", in_use=0.15))
    assert [each[1:] for each in found.findings] == [
        ("natural_mortality", approx(7), "warn"),
        ("ages", 0, "pass"),
        ("survey", 7, "warn"),
    ]


def test_the_self_test_needs_an_error_that_is_both_large_and_consistent():
    def judged(ratios):
        return recovery.judge_bias(pd.DataFrame({"quantity": "ssb", "year": 2020, "error": np.array(ratios) - 1}))[2:]

    assert judged([1.8, 2, 2 / 0.9]) == (approx(1), "fail") and judged([0.5, 2, 8]) == (approx(1), "pass")


def test_coverage_is_judged_by_the_binomial():
    even = (np.arange(100) + 0.5) / 100
    ranks = pd.DataFrame({"right": even, "narrow": stats.norm.cdf(2 * stats.norm.ppf(even))}).melt(
        var_name="quantity", value_name="rank"
    )
    # Intervals half as wide as they should be hold 2 Φ(0.822) − 1 of the truths.
    assert [each[2:] for each in recovery.judge_coverage(ranks).findings] == [
        (0.9, "pass"),
        (approx(0.59, abs=0.011), "fail"),
    ]


def test_the_checklist_gives_each_checks_worst_verdict_and_what_is_still_to_run():
    rows = [Finding("runs", "a", 0.5, "pass"), Finding("runs", "b", 1e-5, "fail"), Finding("runs", "c", 0.03, "warn")]
    before = checklist(Checked(rows).table()).set_index("check")["verdict"]
    assert (before["runs"], before["mohn_rho"]) == ("fail", "not run") and "pit" not in before
    after = checklist(Checked([*rows, Finding("mohn_rho", "ssb", 0.0, "pass")]).table())
    assert after.query("verdict == 'not run'")["check"].tolist() == ["without_survey", "profile", "self_test"]
