"""Stocks drawn from the length model's priors. `graph` has the same model as a density."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from assess.biology.arrays import Floats
from assess.biology.recruitment import mean_anomaly
from assess.models import simulation
from assess.models.base import fishing_parameters
from assess.models.length.spec import LengthSpec
from assess.models.simulation import Draws


def draw_prior(
    spec: LengthSpec,
    count: int,
    rng: np.random.Generator,
    spawning: Callable[[xr.Dataset], tuple[Floats, Floats]],
) -> xr.Dataset:
    """spawning: gives SSB by (draw, year), and that of one unfished recruit."""
    stock, years, lag = spec.stock, len(spec.stock.years), spec.stock.recruit_age
    cohorts = np.arange(stock.years[0] - len(stock.ages) + 1, stock.years[-1] + 1)
    values = simulation.with_compensation(simulation.from_priors(spec.parameters, count, rng), spec.recruitment)
    natural, values["baseline_natural_mortality"] = _natural(spec, values, rng)
    fishing = np.exp(simulation.log_fishing(values, [each.name for each in fishing_parameters(1.0)], years, rng))
    lengths, early = rng.standard_normal((2, len(cohorts), count))
    sd, level = values["initial_sd"], values["unfished_recruitment"] * values["initial_depletion"]
    recruits = (level * np.exp(mean_anomaly(sd, spec.bias_correction) + sd * early)).T
    series = {
        "recruits": (("cohort",), recruits),
        "recruit_lengths": (("cohort",), (values["recruit_length"] + values["recruit_length_variation"] * lengths).T),
        "fishing_mortality": (("year",), fishing * (stock.catch != 0)),
        "yearly_natural_mortality": (("year",), natural),
    }
    anomalies = simulation.anomalies(values, spec.bias_correction, years - lag, rng)
    prior = simulation.as_posterior(values, series, {"year": stock.years, "cohort": cohorts})
    # All years go through the engine together, so each pass settles at least one more year class.
    for _ in range(years):
        ssb, lifetime = spawning(prior)
        unfished = values["unfished_recruitment"] * lifetime
        later = np.exp(simulation.log_curve(spec.recruitment, values, ssb[:, :-lag].T / unfished).T + anomalies)
        settled = np.allclose(later, prior["recruits"].values[0, :, lag - years :], rtol=1e-6, atol=0, equal_nan=True)
        prior["recruits"].values[0, :, lag - years :] = later
        if settled:
            break
    return prior.assign(unfished_spawners=(("chain", "draw"), unfished[None]))


def _natural(spec: LengthSpec, values: Draws, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """By (draw, year); and the first year's without its noise."""
    predators, years = spec.stock.predators, len(spec.stock.years)
    usual = values["natural_mortality"] * np.ones((years, 1))
    if spec.mortality == "predators" and predators is not None:
        usual += np.outer(predators / predators.mean(), values["predation"])
    noise, steps = rng.standard_normal((2, *usual.shape))
    walk = (steps.cumsum(axis=0) - steps[0]) * values.get("natural_mortality_sd", 0.0)
    return (usual * np.exp(walk + noise * values["natural_mortality_noise"])).T, usual[0]
