"""The length-based model's joint density in PyMC. docs/length-model.md has the equations."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from assess.biology.arrays import Floats, Tensor
from assess.biology.recruitment import mean_anomaly
from assess.inference.climb import Search
from assess.models.builder import Builder, Values
from assess.models.densities import add_recruits, ar1, normal
from assess.models.length import kernel
from assess.models.length.expected import Expected, Layout, observed_shares
from assess.models.length.likelihood import length_likelihood
from assess.models.length.spec import LengthSpec
from assess.models.operation import LogLikelihood, Taped
from assess.stock.observations import FISHERY

# Keeps the catches' tight hold on one direction from dominating the first steps of a climb.
_EXCESS_SCALE = 0.1
# Guesses that affect the sampler's speed, and not the posterior: how well one year's data give its recruits' mean
# length, over the largest length, and its log M; and the mean selectivity of the animals measured.
_LENGTH_ERROR, _MORTALITY_ERROR, _SELECTED = 0.01, 0.3, 0.6
_SPREADS = (
    *("recruitment_sd", "autocorrelation", "initial_sd", "recruit_length_variation"),
    *("natural_mortality_sd", "natural_mortality_noise"),
    *("fishing_mortality_sd", "fishing_mortality_autocorrelation", "catch_sd"),
)
_DIMENSIONS = {
    **dict.fromkeys(("catchability", "observation_sd"), "index"),
    **dict.fromkeys(("selectivity_length", "selectivity_slope"), "curve"),
}


def build(spec: LengthSpec, starts: list[dict[str, float]]) -> tuple[pm.Model, Search]:
    """The model, and for each of `starts` a point: the priors' medians, but for the parameters that it names."""
    stock, early = spec.stock, len(spec.life.ages) - 1
    coords = {"year": stock.years.tolist(), "cohort": list(range(stock.years[0] - early, stock.years[-1] + 1))}
    with pm.Model(coords=coords, check_bounds=False) as model:
        builder = Builder()
        values, fishing = _parameters(spec, builder)
        values.record(_DIMENSIONS)
        latent = builder.latent("log_recruits", np.zeros(len(coords["cohort"])))
        excess = pm.Deterministic("catch_excess", latent.mean() * _EXCESS_SCALE)
        log_relative = latent - latent.mean()
        recruit_lengths = values["recruit_length"] * np.ones(cohorts := len(coords["cohort"]))
        if spec.parameters["recruit_length_variation"].prior != 0:
            information = np.full(cohorts, (_LENGTH_ERROR * spec.life.lengths[-1]) ** -2)
            recruit_lengths += _normals(
                builder, "recruit_length_offsets", values["recruit_length_variation"], information
            )
        natural, baseline = _natural(spec, builder, values)
        series = {
            "recruits": pm.Deterministic("relative_recruits", pt.exp(log_relative), dims="cohort"),
            "recruit_lengths": pm.Deterministic("recruit_lengths", recruit_lengths, dims="cohort"),
            "fishing": pm.Deterministic("fishing_mortality", fishing, dims="year"),
            "natural": pm.Deterministic("yearly_natural_mortality", natural, dims="year"),
            "baseline": pm.Deterministic("baseline_natural_mortality", baseline),
        }
        layout = Layout(spec)
        shapes = (layout.program.probes, len(spec.life.lengths)), (None,) * 2, (None,) * 3, (None,) * 3
        run, program = Taped(kernel.forward, kernel.backward, kernel.VARYING, shapes), map(builder.data, layout.arrays)
        expected = Expected(spec, layout, values, series, lambda *varying: run(*varying, *program)[0], pt)
        # The catches pin the stock's scale, tightly and along a curve in M, F and growth. So the sampler is given the
        # year classes' sizes relative to each other, and the mean log of fitted over reported catch; from those,
        # the scale follows. The Jacobian is constant.
        fished = spec.catch_seen > 0
        fitted = pt.log(expected.catch() + builder.data(~fished)) - builder.data(
            np.log(np.where(fished, stock.catch, 1))
        )
        log_scale = excess - (fitted * builder.data(fished / fished.sum())).sum()
        _add_recruitment(spec, values, log_relative + log_scale, expected.ssb(), pt.exp(log_scale))
        _add_observations(spec, builder, values, expected, pt.exp(log_scale))
    return model, builder.search(starts, _SPREADS)


def _normals(builder: Builder, name: str, sd: Tensor, information: Floats) -> Tensor:
    """Independent normals about zero. Each is sampled in units of its posterior SD, given a guess at the data's
    `information` on it, so that there is no funnel whether they say much or little."""
    unit, latent = (sd**-2 + builder.data(information)) ** -0.5, builder.latent(name, np.zeros(len(information)))
    pm.Potential(f"{name}_density", normal(latent, 0, sd / unit))
    return latent * unit


def _parameters(spec: LengthSpec, builder: Builder) -> tuple[Values, Tensor]:
    """And F by year. As in the synthesis model, log F is AR(1), and carries on through a closure."""
    catch, typical, natural = spec.stock.catch, spec.life.mortality.mean() / 2, spec.parameters["natural_mortality"]
    start = typical * np.where(catch > 0, catch / catch[catch > 0].mean(), 1)
    log_fishing = builder.latent("log_fishing", np.log(start))
    fishing = builder.data(catch != 0) * pt.exp(log_fishing)
    # Lengths give total mortality far better than its parts.
    summed = spec.mortality == "constant" and natural.any_positive
    values = builder.parameters(own for own in spec.parameters.values() if own is not natural or not summed)
    if summed:
        usual = _SELECTED * float(np.mean(start * (catch != 0)))
        values = values.including(natural.name, builder.added_to(natural, _SELECTED * fishing.mean(), usual))
    deviation = log_fishing - pt.log(values["typical_fishing_mortality"])
    pm.Potential("fishing", ar1(deviation, values["fishing_mortality_sd"], values["fishing_mortality_autocorrelation"]))
    return values, fishing


def walk_waves(years: int) -> tuple[Floats, Floats]:
    """A random walk from zero is a sum of independent waves, and so is yearly noise: the walk's variance in each for
    steps of SD 1, and the waves by (year, wave)."""
    summing = np.tri(years, years - 1, k=-1)
    variances, waves = np.linalg.eigh(summing @ summing.T)
    return variances.clip(1e-12), waves * np.sign(waves[0] + waves[1])


def _natural(spec: LengthSpec, builder: Builder, values: Values) -> tuple[Tensor, Tensor]:
    """M by year; and the first year's without its noise, which is that of the unfished stock."""
    level, predators, years = values["natural_mortality"], spec.stock.predators, len(spec.stock.years)
    usual = level * np.ones(years)
    if spec.mortality == "predators" and predators is not None:
        usual += values["predation"] * builder.data(predators / predators.mean())
    if spec.mortality != "walk" and spec.parameters["natural_mortality_noise"].prior == 0:
        return usual, usual[0]
    of_walk, waves = walk_waves(years)
    variance = values["natural_mortality_noise"] ** 2 * np.ones(years)
    if spec.mortality == "walk":
        variance += values["natural_mortality_sd"] ** 2 * builder.data(of_walk)
    sizes = _normals(builder, "mortality_waves", pt.sqrt(variance), np.full(years, _MORTALITY_ERROR**-2))
    return usual * pt.exp(builder.data(waves) @ sizes), usual[0]


def _add_recruitment(spec: LengthSpec, values: Values, log_recruits: Tensor, ssb: Tensor, scale: Tensor) -> None:
    """Cohorts spawned before the data scatter about a level of their own; later ones about the curve."""
    lag, unfished, sd = spec.stock.recruit_age, values["unfished_recruitment"], values["initial_sd"]
    early = len(spec.life.ages) - 1 + lag
    level = pt.log(unfished * values["initial_depletion"]) + mean_anomaly(sd, spec.bias_correction)
    pm.Potential("initial_state", normal(log_recruits[:early], level, sd))
    add_recruits(spec, values, log_recruits[early:], scale * ssb[1:-lag] / (unfished * ssb[0]))


def _add_observations(spec: LengthSpec, builder: Builder, values: Values, expected: Expected, scale: Tensor) -> None:
    def add_totals(name: str, observed: Floats, predicted: Tensor, sd: Tensor) -> None:
        fitted = builder.data(observed > 0)
        density = normal(builder.data(np.log(np.where(observed > 0, observed, 1))), pt.log(predicted + 1 - fitted), sd)
        pm.Potential(name, fitted * density)

    add_totals("catch", spec.catch_seen, scale * expected.catch(), values["catch_sd"])
    for position, index in enumerate(spec.stock.indices):
        sd = pt.sqrt(values[f"observation_sd[{index.name}]"] ** 2 + builder.data(index.known_sd**2))
        hidden = spec.withheld.hides(spec.stock, index.values > 0, index.name)
        add_totals(f"index_{position}", np.where(hidden, np.nan, index.values), scale * expected.index(index), sd)
    for position, samples in enumerate(spec.stock.samples):
        size, name = spec.sample_size(samples.name), f"concentration[{samples.name}]"
        concentration = builder.data(size / size.mean()) * (
            0 if spec.composition(samples.name) == "multinomial" else values[name]
        )
        # The fishery's lengths stay when its CPUE is left out.
        survey = None if samples.name == FISHERY else samples.name
        hidden = spec.withheld.hides(spec.stock, np.isin(spec.stock.years, samples.years), survey)
        seen = np.where(hidden[samples.years - spec.stock.years[0]], np.nan, size)
        counts = builder.data(np.nan_to_num(observed_shares(spec, samples) * seen[:, None], nan=-1))
        density, *_ = LogLikelihood(length_likelihood, varying=2)(expected.lengths(samples), concentration, counts)
        pm.Potential(f"lengths_{position}", density)
