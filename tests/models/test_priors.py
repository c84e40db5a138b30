import numpy as np
import pymc as pm
import pytest
from pytest import approx

from assess import Beta, Gamma, InputError, LogNormal, Normal, Uniform
from assess.models.builder import Builder
from assess.models.priors import InverseGamma, Parameter
from tests.models.synthesis.aged_stock import interpreted


@pytest.mark.parametrize(
    ("prior", "mean", "sd"),
    [
        (LogNormal(median=2, cv=0.5), 2 * 1.25**0.5, 1.25**0.5),
        (Normal(mean=3, sd=0.4), 3, 0.4),
        (Gamma(mean=2, sd=0.7), 2, 0.7),
        (Beta(mean=0.7, sd=0.1), 0.7, 0.1),
        (Uniform(lower=1, upper=4), 2.5, 0.75**0.5),
    ],
)
def test_priors_have_the_stated_moments(prior, mean, sd):
    values = Parameter("x", prior).quantile((np.arange(100_000) + 0.5) / 100_000)
    assert (values.mean(), values.std()) == approx((mean, sd), rel=2e-3)


@pytest.mark.parametrize(
    "parameter",
    [
        Parameter("x", LogNormal(median=2, cv=1), lower=1),
        Parameter("x", Normal(mean=0.5, sd=1), lower=-1, upper=1),
        Parameter("x", Normal(mean=0, sd=1)),
        Parameter("x", Gamma(mean=2, sd=0.7)),
        Parameter("x", Beta(mean=0.4, sd=0.2), lower=0.2),
        Parameter("x", Uniform(lower=0, upper=4), lower=1),
        Parameter("x", LogNormal(median=2, cv=1, lower=1, upper=3)),
        Parameter("x", Normal(mean=0, sd=1, upper=0.5), lower=-np.inf),
        Parameter("x", InverseGamma(shape=2, scale=3, lower=0.7)),
    ],
)
def test_the_sampler_meets_the_prior_that_the_report_shows(parameter):
    with pm.Model() as model:
        builder = Builder()
        variable = builder.parameters([parameter])[parameter.name]
    evaluate = interpreted(model.value_vars, [model.logp(), *model.replace_rvs_by_values([variable])])
    log_density, values = np.transpose(sorted((evaluate([x]) for x in np.linspace(-9, 9, 601)), key=lambda at: at[1]))
    weights = np.exp(log_density) / np.exp(log_density).sum()
    assert weights.cumsum() - weights / 2 == approx(parameter.cdf(values), abs=2e-3)
    assert evaluate(*builder.start.values())[1] == approx(parameter.quantile(0.5))


def test_an_inverse_gamma_is_a_gamma_on_the_reciprocal():
    precisions = np.random.default_rng(1).gamma(3.8, 1 / 0.01, 200_000)
    variances = 1 / precisions[(precisions > 200) & (precisions < 500)]
    prior = InverseGamma(shape=3.8, scale=0.01, lower=1 / 500, upper=1 / 200)
    assert Parameter("x", prior).quantile([0.1, 0.5, 0.9]) == approx(np.quantile(variances, [0.1, 0.5, 0.9]), rel=0.01)
    assert str(prior) == "InverseGamma(shape=3.8, scale=0.01, lower=0.002, upper=0.005)"


@pytest.mark.parametrize(
    ("cuts", "message"),
    [
        ({"lower": 2, "upper": 1}, "lower must be under upper"),
        ({"lower": 50}, "nothing between lower and upper"),
        ({"upper": -1}, "must be above 0"),
    ],
)
def test_a_cut_that_leaves_nothing_is_refused(cuts, message):
    with pytest.raises(InputError, match=message):
        Parameter("x", Normal(mean=0, sd=1, **cuts))


@pytest.mark.parametrize(
    ("median", "shown"),
    [(27_391.2, "27390"), (2e9, "2000000000"), (0.96, "0.96"), (2.34567e-5, "0.00002346"), (1e-30, "1e-30")],
)
def test_a_prior_prints_as_plain_numbers(median, shown):
    assert str(LogNormal(median=median, cv=10)) == f"LogNormal(median={shown}, cv=10)"
