import numpy as np
import pymc as pm
import pytest
import xarray as xr
from pytest import approx

import assess
from assess.inference import machine_code
from assess.inference.convergence import check_convergence
from assess.inference.fit import fit_model
from assess.inference.whitening import Whitening
from assess.models.builder import Builder


class Mean:
    """A normal mean with a standard normal prior, whose posterior is known."""

    def __init__(self, values, sd=1.0):
        self.values, self.sd = values, sd

    def build(self):
        with pm.Model() as model:
            builder = Builder()
            mean = builder.latent("free", np.zeros(2))
            pm.Deterministic("mean", mean[0])
            pm.Potential("prior", -0.5 * mean**2)
            pm.Potential("data", -0.5 * ((builder.data(self.values) - mean[0]) / self.sd) ** 2)
        return model, builder.start

    def observed(self):
        return xr.Dataset()


def sample(model, seed=1, **settings):
    return fit_model(model, assess.Sampling(**{"tune": 300, "draws": 1000} | settings), seed, None)


def test_new_data_reuse_the_code_on_disk_and_give_their_own_posterior(monkeypatch):
    first = sample(Mean([1.0, 2, 5])).posterior["mean"]
    monkeypatch.setattr(machine_code, "_loaded", {})
    monkeypatch.setattr(machine_code, "_numba_function", lambda *_: pytest.fail("compiled again"))
    second = sample(Mean([-4.0, -4, -4])).posterior["mean"]
    assert (first.mean(), first.std(), second.mean()) == approx((2, 0.5, -3), abs=0.04)


def test_a_changed_constant_or_shape_is_a_different_model():
    def key(source):
        model, _ = source.build()
        return machine_code._fingerprint(
            model.logp(), [*model.value_vars, model["data_1"]], [(2,), (len(source.values),)]
        )

    assert key(Mean([1.0, 2])) == key(Mean([3.0, 4]))
    assert len({key(Mean([1.0, 2])), key(Mean([1.0, 2], sd=1 + 1e-12)), key(Mean([1.0, 2, 3]))}) == 3


def test_the_seed_decides_the_draws():
    first, again, other = (sample(Mean([1.0, 2, 5]), seed).posterior for seed in (0, 0, 2))
    assert first.equals(again) and not first.equals(other)


def test_a_failed_fit_is_tried_again_and_says_so():
    with pytest.warns(assess.ConvergenceWarning, match="bulk ESS"):
        fit = sample(Mean([1.0, 2, 5]), chains=2, draws=50)
    assert not fit.converged
    assert "bulk ESS" in fit.first_attempt and fit.sampling.target_accept == 0.98


@pytest.mark.parametrize(
    ("fault", "failed"),
    [(None, ""), ("shifted", "R-hat"), ("sticky", "bulk ESS"), ("divergent", "Divergences"), ("slow", "E-BFMI")],
)
def test_each_fault_trips_its_check(fault, failed):
    rng, dims = np.random.default_rng(9), ("chain", "draw")
    draws, energy = rng.normal(size=(2, 4, 1000))
    draws[0] += fault == "shifted"
    draws = np.repeat(draws[:, :50], 20, axis=1) if fault == "sticky" else draws
    diverging = (np.arange(4000).reshape(4, -1) == 7) & (fault == "divergent")
    statistics = xr.Dataset(
        {"energy": (dims, energy.cumsum(1) if fault == "slow" else energy), "diverging": (dims, diverging)}
    )
    convergence = check_convergence(xr.Dataset({"x": (dims, draws), "fixed": (dims, 0 * draws)}), statistics)
    assert convergence.passed == (fault is None)
    assert failed in convergence.failures()


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_takes_the_draws_and_agrees(wcvi):
    import arviz

    ours = wcvi.fit.convergence.by_quantity.loc["compensation"]
    draws = arviz.from_datatree(wcvi.fit.draws) if arviz.__version__.startswith("0.") else wcvi.fit.draws
    theirs = arviz.summary(draws, var_names=["compensation"], round_to="none").iloc[0]
    assert (ours.rhat, ours.ess_bulk) == approx((theirs.r_hat, theirs.ess_bulk), rel=1e-3)


def test_whitening_finds_a_normals_shape_from_its_curvature_or_from_a_few_draws():
    rng = np.random.default_rng(1)
    root = np.tril(rng.normal(0, 0.1, (20, 20))) + np.diag(np.geomspace(0.01, 0.5, 20))
    covariance = root @ root.T
    draws = rng.multivariate_normal(np.zeros(20), covariance, 200)

    def density(point):
        return 0.0, -np.linalg.solve(covariance, point)

    exact = Whitening.from_curvature(density, draws[:2])
    assert exact.factor @ exact.factor.T == approx(covariance, abs=1e-6)
    refined = Whitening(exact.centre, exact.factor * rng.uniform(0.5, 2, 20)).refined(density, draws)
    assert np.linalg.svd(np.linalg.solve(refined.factor, root))[1] == approx(1, abs=0.1)
    assert refined.points(refined.white(draws)) == approx(draws)


def test_a_whitened_sampler_gives_the_same_posterior_and_repeats():
    settings = assess.Sampling(tune=300, draws=1000)
    first, again = (fit_model(Mean([1.0, 2, 5]), settings, 1, None, whiten=True).posterior["mean"] for _ in range(2))
    assert (first.mean(), first.std()) == approx((2, 0.5), abs=0.04) and first.equals(again)
