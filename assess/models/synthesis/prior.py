"""Stocks drawn from the synthesis model's priors, a year at a time. `graph` has the same model as a density."""

import numpy as np
import xarray as xr

from assess.biology import mortality, schedules
from assess.biology.arrays import Floats
from assess.biology.recruitment import mean_anomaly
from assess.models import simulation
from assess.models.base import fishing_parameters
from assess.models.simulation import Draws
from assess.models.synthesis.selectivity import LOG_SELECTIVITY_SD, RISING_STEP_SD, Curve
from assess.models.synthesis.spec import SynthesisSpec


def draw_prior(spec: SynthesisSpec, count: int, rng: np.random.Generator) -> xr.Dataset:
    stock, years = spec.stock, len(spec.stock.years)
    values = simulation.with_compensation(simulation.from_priors(spec.parameters, count, rng), spec.recruitment)
    walk = np.zeros((count, years))
    if spec.mortality_walk:
        walk[:, 1:] = rng.standard_normal((count, years - 1)).cumsum(axis=1) * values["natural_mortality_sd"][:, None]
    levels = np.column_stack([values[name] for name in spec.mortality.names])
    natural = levels[:, spec.mortality.membership] * spec.mortality.pattern * np.exp(walk)[..., None]
    selectivity = np.stack([_selectivity(curve, stock.ages, values, rng) for curve in spec.curves.curves], axis=1)
    by_fleet = zip(*(spec.of_fleets(each.name) for each in fishing_parameters(1.0)), strict=True)
    full = np.exp(np.stack([simulation.log_fishing(values, names, years, rng) for names in by_fleet], axis=1))
    full *= np.array([fleet.catch != 0 for fleet in stock.fleets])
    fishing = (full[..., None] * selectivity[:, spec.curves.membership[: len(stock.fleets)]]).sum(axis=1)
    numbers, values["unfished_spawners"] = _numbers(spec, values, fishing, natural, rng)
    series = {
        "numbers": (("year", "age"), numbers),
        "fishing_mortality": (("fleet", "year"), full),
        "selectivity": (("curve", "age"), selectivity),
        "natural_mortality_multiplier": (("year",), np.exp(walk)),
    }
    posterior = simulation.as_posterior(values, series, {"year": stock.years, "age": stock.ages})
    return posterior if spec.mortality_walk else posterior.drop_vars("natural_mortality_multiplier")


def _selectivity(curve: Curve, ages: np.ndarray, values: Draws, rng: np.random.Generator) -> Floats:
    given, free, count = curve.given, np.isnan(curve.given), len(values["recruitment_sd"])
    log = np.tile(np.log(np.where(given > 0, given, 1)), (count, 1))
    arguments = [values[name][:, None] for name in curve.names]
    if curve.form == "logistic":
        log = schedules.log_logistic(ages, *arguments)
        log -= log[:, -1:]
    elif curve.form == "dome":
        log = schedules.log_dome(ages, *arguments)
    elif free.any():
        # A random walk over ages, given the values that are fixed.
        stepped = (free[1:] | free[:-1]) & (given[1:] != 0) & (given[:-1] != 0)
        sd = np.where(ages[1:] <= curve.full_age, RISING_STEP_SD, values["selectivity_step_sd"][:, None])
        steps = np.diff(np.eye(len(ages)), axis=0) * (stepped / sd)[..., None]
        precision = steps.mT @ steps + np.eye(len(ages)) / LOG_SELECTIVITY_SD**2
        own = precision[:, free][..., free]
        pull = np.linalg.cholesky(own) @ rng.standard_normal((count, free.sum(), 1))
        log[:, free] = np.linalg.solve(own, pull - precision[:, free][..., ~free] @ log[:, ~free, None])[..., 0]
    return np.exp(log) * (given != 0)


def _numbers(
    spec: SynthesisSpec, values: Draws, fishing: Floats, natural: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """By (draw, year, age); and the unfished spawning output."""
    stock, biology, lag, (count, years, ages) = spec.stock, spec.stock.biology, spec.stock.recruit_age, fishing.shape
    total, usual = fishing + natural, natural[:, spec.recent].mean(axis=1)
    lifetime = mortality.survivorship(usual, stock.plus_group)
    lifetime = lifetime * np.exp(-usual * biology.natural_before[spec.recent].mean(axis=0))
    unfished = values["unfished_recruitment"] * (lifetime @ spec.spawning[spec.recent].mean(axis=0))
    output = spec.spawning * mortality.survival_to_spawning(
        fishing, natural, biology.fishing_before, biology.natural_before
    )

    def early(size: int) -> Floats:
        sd, level = values["initial_sd"][:, None], values["unfished_recruitment"] * values["initial_depletion"]
        return level[:, None] * np.exp(mean_anomaly(sd, spec.bias_correction) + sd * rng.standard_normal((count, size)))

    numbers, anomalies = np.zeros(total.shape), simulation.anomalies(values, spec.bias_correction, years - lag, rng)
    numbers[:, 0] = early(ages) * mortality.survivorship((total if spec.fits_ages else natural)[:, 0], stock.plus_group)
    numbers[:, :lag, 0] = early(lag)
    for year in range(years):
        if year:
            alive = numbers[:, year - 1] * np.exp(-total[:, year - 1])
            numbers[:, year, 1:] = alive[:, :-1]
            numbers[:, year, -1] += alive[:, -1] * stock.plus_group
        if (born := year - lag) >= 0:
            depletion = (numbers[:, born] * output[:, born]).sum(axis=1) / unfished
            recruits = np.exp(simulation.log_curve(spec.recruitment, values, depletion) + anomalies[:, born])
            numbers[:, year, 0] = recruits + (numbers[:, year, 0] if ages == 1 else 0)
    return numbers, unfished
