import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

from assess.inference import ensemble
from assess.inference.convergence import check_convergence
from assess.models.priors import Normal, Uniform
from assess.models.recruitment_fit import fit_recruitment
from assess.models.vpa.model import VPA
from tests.models.vpa.virtual_stock import MATURITY, NATURAL, WEIGHT, simulate

STOCK = simulate().stock
YEARS = np.delete(np.arange(21), 7)
PER_RECRUIT = 3.0


def curve(kind, spawners, unfished, compensation):
    """In the a, b form of the textbooks."""
    slope, top = compensation / PER_RECRUIT, unfished * PER_RECRUIT
    if kind == "ricker":
        return slope * spawners * np.exp(-np.log(compensation) / top * spawners)
    return slope * spawners / (1 + (compensation - 1) / top * spawners)


def fit(model, spawners, recruits, chains=4):
    return fit_recruitment(
        model,
        years=YEARS,
        spawners=spawners,
        recruits=recruits,
        unfished_per_recruit=np.full(len(recruits), PER_RECRUIT),
        chains=chains,
        rng=np.random.default_rng(1),
    )


def importance_sample(model, spawners, recruits, draws=150_000):
    """Draws from the priors, weighted by a multivariate normal density of the anomalies."""
    rng = np.random.default_rng(2)
    names = ["unfished_recruitment", "steepness", "compensation", "recruitment_sd", "autocorrelation"]
    values = {name: model.parameters[name].quantile(rng.random(draws)) for name in names if name in model.parameters}
    compensation = values["compensation"] if "compensation" in values else (5 * values["steepness"]) ** 1.25
    expected = curve(model.recruitment, spawners, values["unfished_recruitment"][:, None], compensation[:, None])
    sd, rho = values["recruitment_sd"], values.get("autocorrelation", np.zeros(draws)).round(2).clip(-0.99, 0.99)
    scaled = (np.log(recruits / (expected + 1e-300)) + model.bias_correction * sd[:, None] ** 2 / 2) / sd[:, None]
    log_weight = -len(YEARS) * np.log(sd)
    for value in np.unique(rho):
        correlation = value ** np.abs(YEARS[:, None] - YEARS)
        log_weight[rho == value] += stats.multivariate_normal(cov=correlation).logpdf(scaled[rho == value])
    return values, np.exp(log_weight - log_weight.max())


@pytest.mark.parametrize(
    ("options", "largest"),
    [
        ({}, 3000),
        # A stock that was never large leaves a long curved ridge.
        ({"autocorrelated": True}, 300),
        ({"recruitment": "ricker", "bias_correction": False, "priors": {"steepness": Normal(mean=0.8, sd=0.4)}}, 3000),
        ({"priors": {"recruitment_sd": 0.5, "compensation": Uniform(lower=2, upper=9)}}, 3000),
    ],
)
def test_each_draw_gets_its_own_posterior(options, largest):
    model, rng = VPA(STOCK, **options), np.random.default_rng(0)
    spawners = rng.uniform(0.1, 1, len(YEARS)) * largest
    recruits = curve(model.recruitment, spawners, 1000, 5) * rng.lognormal(0, 0.5, len(YEARS))
    scale = np.tile([1, 1.5], 1000)[:, None]
    drawn, converged = fit(model, spawners * np.ones_like(scale), recruits * scale)
    assert converged
    for which in (0, 1):
        values, weight = importance_sample(model, spawners, recruits * scale[which])
        for name, prior_draws in values.items():
            if not model.parameters[name].fixed:
                quantiles = np.quantile(drawn[name][which::2], [0.05, 0.5, 0.95])
                shares = [weight[prior_draws < quantile].sum() / weight.sum() for quantile in quantiles]
                assert (np.abs(np.subtract(shares, [0.05, 0.5, 0.95])) < [0.03, 0.07, 0.03]).all(), (name, shares)


def test_a_sampler_stopped_early_is_noticed(monkeypatch):
    monkeypatch.setattr(ensemble, "_SWEEPS", 3)
    monkeypatch.setattr(ensemble, "_MAX_ROUNDS", 1)
    spawners = np.tile(np.linspace(300, 3000, len(YEARS)), (2000, 1))
    drawn, converged = fit(VPA(STOCK), spawners, curve("beverton_holt", spawners, 1000, 5))
    posterior = xr.Dataset({name: (("chain", "draw"), values.reshape(4, -1)) for name, values in drawn.items()})
    energy = np.random.default_rng(0).normal(size=(4, 500))
    statistics = xr.Dataset({"energy": (("chain", "draw"), energy), "diverging": (("chain", "draw"), 0 * energy)})
    assert not converged and "R-hat" in check_convergence(posterior, statistics).failures()


def test_the_unfished_state_and_the_parents_are_the_populations():
    model = VPA(STOCK, priors={"recruitment_sd": 0.01}, bias_correction=False, oldest_age_from=[3, 5])
    population = model.bootstrap(50).population()
    alive = np.exp(-np.cumsum([0, *NATURAL[:-1]]))
    alive[-1] /= 1 - np.exp(-NATURAL[-1])
    per_recruit = (alive * np.exp(-NATURAL / 4)) @ (MATURITY * WEIGHT)
    assert_allclose(population.recruitment.unfished_spawners, population.recruitment.unfished_recruitment * per_recruit)
    # With so small an SD, the curve goes through the middle of the log recruits.
    assert abs(population.anomalies.mean()) < 0.005
