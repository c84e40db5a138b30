from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import assess
from assess import LogNormal, Normal
from assess.models.priors import Parameter
from assess.models.regression import regress
from tests.simulation import Species

YEARS = np.arange(30)
CYCLE = 0.35 + 0.3 * np.sin(YEARS / 2.5)


def fit(exponent, trend, fishing=CYCLE, scatter=0.08, stock_error=0.0, **options):
    """Catchability fitted to simulated effort, and the true q as a function."""
    rng = np.random.default_rng(6)
    population = Species().population(fishing, draws=2000)

    def true_q(size, year):
        return 1e-4 * (size / 1000) ** exponent * np.exp(trend * year)

    effort = fishing / true_q(population.history["vulnerable"][0], YEARS) * rng.lognormal(0, scatter, 30)
    error = rng.lognormal(0, stock_error, (2000, 30))
    population = replace(population, numbers=population.numbers * error[..., None], fishing_mortality=fishing / error)
    stock = SimpleNamespace(years=population.years, effort=effort, catch=np.ones(30), effort_unit="hours")
    return assess.fit_catchability(population, stock, **options), true_q


def test_the_regression_matches_brute_force_integration():
    x, y = np.array([0.0, 1, 2, 3, 5, 6]), np.array([0.3, 0.2, 1.1, 0.9, 2.2, 1.9])
    level, slope, log_sd = np.meshgrid(np.linspace(-2, 4, 151), np.linspace(-1, 1.5, 126), np.linspace(-4, 1.5, 111))

    def weights(slope):
        fits = sum(
            stats.norm.logpdf(b, level + slope * (a - x.mean()), np.exp(log_sd)) for a, b in zip(x, y, strict=True)
        )
        return np.exp(fits + stats.norm.logpdf(log_sd, np.log(0.3), np.sqrt(np.log(2))))

    joint = weights(slope) * stats.norm.pdf(slope, 0.1, 0.2)
    rng, sd = np.random.default_rng(7), Parameter("sd", LogNormal(median=0.3, cv=1))
    response, predictors = np.tile(y, (20_000, 1)), np.tile(x[:, None], (20_000, 1, 1))
    sloped = regress(response, predictors, [Normal(mean=0.1, sd=0.2)], sd, rng)
    flat = regress(response, predictors[..., :0], [], sd, rng)
    for draws, grid in ((sloped.slopes, slope), (sloped.level, level), (np.log(sloped.sd), log_sd)):
        mean = np.average(grid, weights=joint)
        spread = np.sqrt(np.average((grid - mean) ** 2, weights=joint))
        assert (draws.mean(), draws.std()) == approx((mean, spread), abs=0.03 * spread)
    bayes_factor = joint.sum() * 0.02 / weights(0 * slope)[0].sum()
    assert sloped.log_evidence[0] - flat.log_evidence[0] == approx(np.log(bayes_factor), abs=0.01)


@pytest.mark.parametrize(
    ("exponent", "trend", "form"),
    [(0, 0, "constant"), (-1, 0, "inverse"), (-0.5, 0, "power"), (0, 0.03, "trend"), (-0.5, 0.03, "power_and_trend")],
)
def test_the_true_form_is_found(exponent, trend, form):
    table = fit(exponent, trend)[0].table(interval=0.99).set_index("form")
    assert table["probability"].idxmax() == form
    both = table.loc["power_and_trend"]
    assert both.exponent_lower < exponent < both.exponent_upper
    assert both.trend_lower < np.expm1(trend) < both.trend_upper


def test_a_one_way_trip_cannot_tell_range_collapse_from_better_gear():
    both = fit(-0.5, 0, fishing=np.linspace(0.05, 0.7, 30))[0].coefficients["power_and_trend"]
    assert np.corrcoef(both["exponent"], both["trend"])[0, 1] > 0.95


def test_error_in_the_reconstruction_is_not_mistaken_for_range_collapse():
    fitted, _ = fit(0, 0, scatter=0.01, stock_error=0.2)
    assert fitted.from_error["exponent"] < -0.1
    assert fitted.coefficients["power_and_trend"]["exponent"].mean() == approx(fitted.from_error["exponent"], abs=0.02)


def test_error_in_the_reconstruction_is_not_mistaken_for_a_trend():
    fitted, _ = fit(-0.5, 0, fishing=np.linspace(0.05, 0.7, 30), scatter=0.001, stock_error=0.1)
    assert fitted.from_error["trend"] < -0.005
    assert abs(fitted.coefficients["power_and_trend"]["trend"].mean() - fitted.from_error["trend"]) < 0.015


def test_the_effort_takes_the_target_share():
    fitted, true_q = fit(-0.5, 0.03, scatter=0.01)
    rate = np.median(fitted.effort(harvest_rate=0.3, stock_size=700)) * true_q(700, 30)
    species, numbers = Species(), fitted.population.numbers[0].mean(axis=0)
    assert species.catch(numbers, rate) / (numbers * species.selectivity @ species.weight) == approx(0.3, rel=0.02)


def test_too_few_years_are_refused():
    with pytest.raises(assess.InputError, match="there are 3"):
        fit(0, 0, first_year=2028)
