from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import assess
from assess.models.vpa.model import VPA
from assess.models.vpa.predictions import numbers_and_fishing
from tests.models.vpa.virtual_stock import CATCHABILITY, NATURAL, simulate

TRUTH = simulate(ends_with_surveys=True)
WEIGHTING = np.random.default_rng(0).uniform(0.5, 2, (21, 6))


def mixed_model():
    """Weights, known CVs and censored zeros; and catchabilities that are integrated out, sampled and fixed."""
    rng = np.random.default_rng(1)
    survey = TRUTH.by_age(error=rng.normal(0, 0.3, (21, 6)) / np.sqrt(WEIGHTING), weighting=WEIGHTING, ages=(1, 4))
    total = TRUTH.total(error=rng.normal(0, 0.3, 21), cv=np.full(21, 0.2), zeros="censored")
    total = replace(total, values=np.where(total.values < np.sort(total.values)[2], 0, total.values))
    priors = {"catchability[survey age 2]": assess.Gamma(mean=0.007, sd=0.004), "catchability[survey age 3]": 0.01}
    return VPA(TRUTH.with_indices(survey, total), oldest_age_from=[3, 5], priors=priors)


def test_the_likelihood_is_that_of_the_equations():
    import pytensor

    model = mixed_model()
    survey, total = model.stock.indices
    graph, start = model.build()
    named = {variable.name: variable for variable in graph.deterministics}
    outputs = graph.replace_rvs_by_values([sum(graph.potentials), *named.values()])
    with pytensor.config.change_flags(cxx=""):
        evaluate = pytensor.function(graph.value_vars, outputs, mode=pytensor.compile.Mode("py", None))
    differences, rng = [], np.random.default_rng(2)
    for _ in range(3):
        density, *rest = evaluate(*(rng.normal(start[variable.name], 0.3) for variable in graph.free_RVs))
        values = dict(zip(named, rest, strict=True))
        q = dict(zip(graph.coords["survey"], values["catchability"], strict=True))
        sd = dict(zip(graph.coords["index"], values["observation_sd"], strict=True))
        numbers = numbers_and_fishing(np.log([[*values["survivors"], NATURAL.mean()]]), model.plan)[0][0]
        expected = 0
        for age in range(4):
            name = f"survey age {age + 1}"
            prior, covariance = model.parameters[f"catchability[{name}]"].prior, np.diag(1 / WEIGHTING[:, age])
            level, spread = (q[name], 0) if name in q else (prior.median, np.log1p(prior.cv**2))
            normal = stats.multivariate_normal(np.log(level * numbers[:, age]), sd[name] ** 2 * covariance + spread)
            expected += normal.logpdf(np.log(survey.at_age[:, age]))
        normal = stats.norm(np.log(q["total"] * numbers.sum(axis=1)), np.sqrt(sd["total"] ** 2 + np.log1p(0.2**2)))
        logs = np.log(np.maximum(total.values, total.values[total.positive].min()))
        expected += np.where(total.positive, normal.logpdf(logs), normal.logcdf(logs)).sum()
        differences.append(density - expected)
    assert np.ptp(differences) < 1e-6


@pytest.mark.slow
def test_nuts_recovers_a_simulated_stock():
    fit = mixed_model().fit()
    posterior = fit.posterior
    assert fit.converged
    lower, upper = posterior["numbers"].quantile([0.005, 0.995], ("chain", "draw")).values
    assert ((lower < TRUTH.numbers * (1 + 1e-6)) & (TRUTH.numbers * (1 - 1e-6) < upper)).all()
    assert_allclose(posterior["catchability"].median(("chain", "draw")), [*CATCHABILITY[:4], 0.5], rtol=0.2)
    assert (posterior["catchability"].sel(survey="survey age 3") == 0.01).all()
    assert_allclose(fit.population().next_recruits, posterior["numbers"].values[..., -1, 0].ravel())
