"""Stocks drawn from the production model's priors, given the catches."""

import numpy as np
import xarray as xr

from assess.biology.arrays import Floats
from assess.biology.production import MOST_TAKEN, ProductionCurve
from assess.biology.recruitment import mean_anomaly
from assess.errors import require
from assess.models import simulation
from assess.models.production import kernel
from assess.models.production.layout import Layout
from assess.models.production.spec import ProductionSpec
from assess.models.production.step import HEAVY_CATCH, HEAVY_CATCH_SD

_BATCH, _MOST_BATCHES = 2000, 100


def fished(curve: ProductionCurve, first: Floats, catch: Floats, errors: Floats) -> Floats:
    """Biomass by (draw, year), from `first` to the year after the last `catch`; `errors` are the log process errors."""
    biomass = [first]
    for taken, error in zip(catch.T, errors.T, strict=True):
        available = curve.available(biomass[-1])
        biomass.append((available - np.minimum(taken, MOST_TAKEN * available)) * np.exp(error))
    return np.transpose(biomass)


def draw_prior(spec: ProductionSpec, layout: Layout, count: int, rng: np.random.Generator) -> xr.Dataset:
    """The penalty on heavy catches is part of the prior, so each stock is kept with the chance that it gives."""
    batches: list[xr.Dataset] = []
    while sum(batch.sizes["draw"] for batch in batches) < count:
        require(len(batches) < _MOST_BATCHES, "under these priors, almost no stock could have borne the catches")
        named = simulation.from_priors(spec.parameters, _BATCH, rng)
        values = layout.stacked(named)
        curve, catch, sd = layout.curve(values), layout.catch(values), values[:, [kernel.PROCESS_SD]]
        errors = mean_anomaly(sd, spec.bias_correction) + sd * rng.standard_normal((_BATCH, catch.shape[1] + 1))
        biomass = fished(curve, curve.capacity * values[:, kernel.INITIAL] * np.exp(errors[:, 0]), catch, errors[:, 1:])
        excess = np.log(np.maximum(catch / curve.available(biomass[:, :-1].T).T / HEAVY_CATCH, 1)) / HEAVY_CATCH_SD
        series = {"biomass": (("year",), biomass), "depletion": (("year",), biomass / curve.capacity[:, None])}
        batch = simulation.as_posterior(named, series, {"year": spec.stock.years[0] + np.arange(biomass.shape[1])})
        batches.append(batch.isel(draw=(excess**2).sum(axis=1) / 2 < rng.standard_exponential(_BATCH)))
    return xr.concat(batches, "draw").isel(draw=slice(count))
