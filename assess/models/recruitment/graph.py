"""One curve, for all the stocks, as a PyMC model. Curves, priors and data all share its compiled code."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from assess.biology import lognormal
from assess.biology.arrays import Floats, Tensor
from assess.errors import InputError
from assess.inference.whitening import Whitening
from assess.models.builder import Builder
from assess.models.densities import normal
from assess.models.operation import LogLikelihood, Taped
from assess.models.recruitment import compensation, kernel, sharing
from assess.models.recruitment.forms import EITHER_WAY
from assess.models.recruitment.kernel import AUTOCORRELATION, EFFECTS, LEVEL, SD, SHAPE, STRENGTH
from assess.models.recruitment.series import CONTRAST_SD
from assess.models.recruitment.spec import RecruitmentSpec

# The spread of a parameter's scores among stocks is lognormal, with this median and log SD.
_SPREAD = 0.5, 0.7
# Roughly how well the data know the log of a curve's level.
_LEVEL_SD = 0.12
# Rows are padded to a multiple of this, so that a series of another length compiles nothing.
_ROWS = 128


@dataclass(frozen=True)
class OneCurve:
    spec: RecruitmentSpec
    curve: str

    def observed(self) -> xr.Dataset:
        return xr.Dataset()

    def population(self, posterior: xr.Dataset) -> NoReturn:
        raise InputError("a curve alone has no population")

    def build(self) -> tuple[pm.Model, dict[str, Floats]]:
        spec, builder, curve = self.spec, Builder(), self.curve
        measured = spec.measured
        spawners, stated, *rest = self._arguments(padded=not measured)
        with threadpool_limits(1):
            centres, precisions = _evidence(spawners, stated, *rest[:-1], rest[-1] * [1, 1, 0])
        count, slots = centres.shape
        # One stock keeps the parameters that it lacks, as they cost little and its options then compile nothing.
        used = [any(spec.parameters(each)[slot] for each in (*spec.chosen, EITHER_WAY)) for slot in range(slots)]
        free = np.flatnonzero(np.array(used) | (count == 1))
        coords = {"stock": np.arange(count), "slot": np.arange(slots), "row": np.arange(len(spawners))}
        with pm.Model(coords=coords) as model:
            mean, sd = pt.zeros(slots), pt.ones(slots)
            if count > 1:
                pooled, places = builder.data(sharing.pooled(spec, curve)), builder.data(np.eye(slots)[free])
                mean = pm.Deterministic("mean", pooled * (_standard(builder, "means", len(free)) @ places), dims="slot")
                log_sd = np.log(_SPREAD[0]) + _SPREAD[1] * _standard(builder, "spreads", len(free)) @ places
                sd = pm.Deterministic("sd", pt.exp(pooled * log_sd), dims="slot")
            prior = builder.data(stated)
            prior = pt.stack([prior[0] + prior[1] * mean[LEVEL], prior[1] * sd[LEVEL]])
            others = builder.data(np.arange(slots) != LEVEL)
            mean, sd = mean * others, sd**others

            white = builder.latent("white", np.zeros((count, len(free)))) @ builder.data(np.eye(slots)[free])
            replaced = builder.data((np.arange(slots) == STRENGTH) * bool(spec.compensation(curve)))
            corner = builder.data(float(spec.has_corner(curve)))
            lifetime = builder.data(np.nan_to_num([each.log_per_recruit[:1] for each in spec.series]))
            implied = compensation.near_normal(prior[0] - lifetime, pt.sqrt(prior[1] ** 2 + _LEVEL_SD**2), corner)
            centre, spread = mean + replaced * (implied[0] - mean), sd + replaced * (implied[1] - sd)
            scores, precision, variance = self._scores(builder, white, centre, spread, centres, precisions)
            flat = compensation.log_density(scores[:, STRENGTH, None], corner)
            density = (1 - replaced) * normal(scores, mean, sd) + replaced * flat - pt.log(precision) / 2
            pm.Potential("priors", density.sum())
            pm.Deterministic("scores", scores, dims=("stock", "slot"))

            data = list(map(builder.data, rest))
            true = (
                self._true_spawners(builder, spawners, scores, variance, data) if measured else builder.data(spawners)
            )
            likelihood = LogLikelihood(kernel.log_likelihood, varying=3)
            pm.Potential("recruits", likelihood(scores, true, prior, *data)[0])
        return model, builder.start

    def _scores(
        self, builder: Builder, white: Tensor, mean: Tensor, sd: Tensor, centres: Tensor, precisions: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Scores are sampled in units of their expected posterior, which suits rich and poor series alike.

        The data know the yearly shock, so a higher autocorrelation means a higher SD; and a larger shock leaves the
        curve less well known. Following that roughly takes away the funnels. Also gives the precision of each,
        and roughly each stock's variance of log recruits.
        """
        centres, precisions = builder.data(centres), builder.data(precisions)

        def given(weight: Tensor) -> tuple[Tensor, Tensor]:
            precision = weight * precisions + sd**-2
            return (weight * centres + mean * sd**-2) / precision, precision

        values = kernel.values_of(np.outer([0.0, 2.0], np.ones(EFFECTS)), self.spec.tables(self.curve))
        # Each is nearly a straight line in its score, on these scales.
        level, log_sd, rho = (
            builder.data([at[0], (at[1] - at[0]) / 2])
            for at in (np.log(values[:, LEVEL]), np.log(values[:, SD]), np.arctanh(values[:, AUTOCORRELATION]))
        )
        centre, precision = given(1.0)
        away = white / pt.sqrt(precision)
        usual, runs = (rho[0] + rho[1] * each[:, AUTOCORRELATION] for each in (centre, centre + away))
        pairs = builder.data([len(each.pairs) for each in self.spec.series])
        shift = pt.log(pt.cosh(runs) / pt.cosh(usual)) * 2 * pairs * log_sd[1] / (1 + 2 * pairs * log_sd[1] ** 2)
        variance = pt.exp(2 * (log_sd[0] + log_sd[1] * (centre[:, SD] + away[:, SD] + shift)))
        of_level = 1 + level[1] ** 2 * (1 + (pairs - 1) * pt.exp(-2 * runs)) / variance
        of_curve = builder.data([slot in (STRENGTH, SHAPE) or slot >= EFFECTS for slot in range(white.type.shape[1])])
        centre, precision = given(pt.exp(-2 * log_sd[1] * away[:, SD, None] * of_curve))
        centre, precision = pt.inc_subtensor(centre[:, SD], shift), pt.set_subtensor(precision[:, LEVEL], of_level)
        return centre + white / pt.sqrt(precision), precision, variance

    def _arguments(self, padded: bool) -> list[Floats]:
        """The kernel's, after the scores."""
        spec, series, prior = self.spec, self.spec.series, self.spec.compensation(self.curve)
        ends = np.cumsum([len(each.variance) for each in series])

        def joined(parts: list[Floats]) -> Floats:
            whole = np.concatenate(parts)
            return np.concatenate([whole, np.zeros((-len(whole) % _ROWS * padded, *whole.shape[1:]))])

        return [
            joined([each.spawners[0] for each in series]),
            np.array([np.log(prior.median), lognormal.log_sd(prior.cv)] if prior else [0.0, 1.0]),
            joined([each.recruits[0] for each in series]),
            joined([each.variance for each in series]),
            joined([each.design for each in series]),
            np.transpose([[0, *ends[:-1]], ends, np.nan_to_num([each.log_per_recruit[0] for each in series])]),
            spec.tables(self.curve),
            np.array([spec.form(self.curve).code, spec.bias_correction, prior is not None], dtype=float),
        ]

    def _true_spawners(
        self, builder: Builder, observed: Floats, scores: Tensor, variance: Tensor, arguments: list[Tensor]
    ) -> Tensor:
        """Their logs are normal about the stock's mean. Without that, error would still flatten the curve.

        Where recruits scatter little, they pin the true spawners down; so each is sampled about what its own recruits
        imply, with the curve taken as straight nearby. variance: roughly that of each stock's recruits.
        """
        series, (recruits, measured, design, stocks, tables, settings) = self.spec.series, arguments
        owner = np.repeat(np.arange(len(series)), [len(each.variance) for each in series])
        usual = np.array([each.spawners[0, each.rows].var(ddof=1) for each in series])
        spreads = builder.data(usual) * pt.exp(2 * CONTRAST_SD * _standard(builder, "contrast", len(series)))
        spread = pm.Deterministic("spawner_spread", spreads, dims="stock")[owner]
        errors = np.concatenate([each.spawner_variance for each in series])
        error, seen, paired = builder.data(errors), builder.data(observed), pt.neq(measured, kernel.GAP)
        pm.Potential("spawners", (paired * normal(seen, 0, pt.sqrt(spread + error))).sum())
        kept = spread / (spread + error)
        centre, sd = kept * seen, pt.sqrt(kept) * pt.sqrt(error)

        near, reach = observed * np.maximum(1 - errors / usual[owner], 0.2), np.maximum(np.sqrt(errors), 1e-3)
        operation = Taped(kernel.residuals_at, kernel.residuals_gradient, 2, [(2, len(owner)), scores.type.shape])
        residuals, _ = operation(
            scores, builder.data([near - reach, near + reach]), recruits, design, stocks, tables, settings
        )
        slope = (residuals[0] - residuals[1]) / builder.data(2 * reach)
        missed = (residuals[0] + residuals[1]) / 2 - slope * (centre - builder.data(near))
        noise = variance[owner] + paired * measured
        precision = 1 + (slope * sd) ** 2 / noise
        white = builder.latent("spawner_errors", np.zeros(len(owner)))
        standard = slope * sd * missed / noise / precision + white / pt.sqrt(precision)
        pm.Potential("spawner_errors_prior", -(standard**2 + pt.log(precision)).sum() / 2)
        return pm.Deterministic("log_spawners", centre + sd * standard, dims="row")


def _standard(builder: Builder, name: str, count: int) -> Tensor:
    values = builder.latent(name, np.zeros(count))
    pm.Potential(f"{name}_prior", -(values**2).sum() / 2)
    return values


def _evidence(*arguments: Floats) -> tuple[Floats, Floats]:
    """Roughly what each stock alone says of each score: a precision, and its product with the estimate.

    This only sets the sampler's coordinates, and has no effect on the posterior.
    """
    *first, stocks, tables, settings = arguments

    def density_of(stock: Floats) -> Callable[[Floats], tuple[float, Floats]]:
        def density(scores: Floats) -> tuple[float, Floats]:
            value, slopes, *_ = kernel.log_likelihood(scores[None], *first, stock[None], tables, settings)
            return float(value - scores @ scores / 2), slopes[0] - scores

        return density

    centres, precisions = np.empty((2, len(stocks), len(tables)))
    for position, density in enumerate(map(density_of, stocks)):
        start, bounds = np.zeros(len(tables)), [(-6, 6)] * len(tables)
        mode = minimize(lambda x, of=density: [-part for part in of(x)], start, jac=True, bounds=bounds).x
        # Around the mode, since a hockey stick's may be a corner.
        around = Whitening.from_curvature(density, mode + np.array([[-0.01], [0.01]]))
        precision = np.maximum(1 / (around.factor**2).sum(axis=1), 1)
        centres[position], precisions[position] = mode * precision, precision - 1
    return centres, precisions
