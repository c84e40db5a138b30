"""Every check that needs no refit."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from assess.diagnostics.chains import check_chains
from assess.diagnostics.findings import WARN, Checked, Finding, together
from assess.diagnostics.information import check_confounding, check_learning
from assess.diagnostics.left_out import check_left_out
from assess.diagnostics.patterns import check_residuals
from assess.diagnostics.predictive import check_posterior, check_prior
from assess.diagnostics.sensitivity import log_weights
from assess.diagnostics.subject import Subject
from assess.errors import InputError
from assess.inference.bootstrap import Bootstrap
from assess.inference.fit import Fit, by_draw, thinned
from assess.inference.loo import LeftOut

_DRAWS, _REPLICATES, _PRIOR_DRAWS = 2000, 1000, 400


def review(
    model: Subject, fit: Fit | Bootstrap, interval: float, left_out: Mapping[str, LeftOut] | None = None
) -> tuple[Checked, xr.Dataset | None]:
    """Also gives what `check_sensitivity` needs. Least squares has no priors, so only its residuals count."""
    whole, rng = fit.posterior, np.random.default_rng([fit.seed, 7])
    if isinstance(fit, Bootstrap):
        return check_residuals(model.data_sets(fit.estimate), rng), None
    positions = np.arange(whole.sizes["chain"] * whole.sizes["draw"]).reshape(whole.sizes["chain"], -1)
    few = thinned(whole.assign(position=(("chain", "draw"), positions)), _DRAWS)
    data_sets, draws = model.data_sets(few), model.values(whole)
    densities, samples = {one.name: one.log_density() for one in data_sets}, by_draw(few, "position").astype(int)
    fewer = [one.draws(slice(None, None, max(len(samples) // _REPLICATES, 1))) for one in data_sets]
    statistics = fit.draws["sample_stats"].to_dataset()
    checks = (
        check_chains(whole, statistics, fit.convergence, list(model.parameters), fit.first_attempt is not None),
        _check_prior(model, interval, rng),
        check_posterior(fewer, interval, rng),
        check_residuals(fewer, rng),
        check_learning(model.parameters, draws),
        check_left_out(data_sets, densities, left_out),
        check_confounding(model.parameters, draws),
    )
    chosen = {name: values[samples] for name, values in draws.items()}
    return together(checks), log_weights(model.parameters, chosen, densities, samples)


def _check_prior(model: Subject, interval: float, rng: np.random.Generator) -> Checked:
    # A wide prior has stocks that overflow or die out; those draws are left out.
    with np.errstate(all="ignore"):
        try:
            prior = model.prior(_PRIOR_DRAWS, rng)
        except InputError as error:
            return Checked([Finding("prior_predictive", str(error), 0.0, WARN)])
        return check_prior(model.data_sets(prior), interval, rng)
