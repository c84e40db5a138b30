"""A small Bayesian linear regression, solved exactly and separately for every draw of its inputs.

The intercept has a flat prior and the slopes normal ones, so both integrate out; the residual
standard deviation, whose prior is free, is integrated over a grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from assess.biology.arrays import Floats
from assess.models.priors import Normal, Parameter

_GRID_POINTS = 200


@dataclass(frozen=True)
class Regression:
    """One posterior draw for each draw of the inputs. `level` is the response at the predictors' means.

    log_evidence: comparable among regressions of the same response.
    """

    level: Floats
    slopes: Floats
    sd: Floats
    log_evidence: Floats


def regress(
    response: Floats, predictors: Floats, priors: Sequence[Normal], sd: Parameter, rng: np.random.Generator
) -> Regression:
    """`response` is (draw, point); `predictors` is (draw, point, predictor), with one prior for each."""
    draws, points = response.shape
    mean, scale = (np.array([getattr(prior, name) for prior in priors]) for name in ("mean", "sd"))
    centred = predictors - predictors.mean(axis=1, keepdims=True)
    residual = response - response.mean(axis=1, keepdims=True) - centred @ mean
    # In these rotated and scaled axes the slopes are independent, before the data and after.
    information, axes = np.linalg.eigh(np.einsum("dpi,dpj->dij", centred * scale, centred * scale))
    information = information.clip(min=0)
    signal = np.einsum("dij,dpi,dp->dj", axes, centred * scale, residual)

    grid, log_prior = _sd_grid(sd)
    variance = grid[:, None] ** 2
    explained = (signal**2 / (information + variance[..., None])).sum(axis=-1)
    log_joint = (
        log_prior[:, None]
        - 0.5 * (points - 1) * np.log(variance)
        - 0.5 * np.log1p(information / variance[..., None]).sum(axis=-1)
        - 0.5 * ((residual**2).sum(axis=1) - explained) / variance
    )
    drawn_sd = grid[choose(log_joint, rng)]
    precision = information + drawn_sd[:, None] ** 2
    rotated = signal / precision + drawn_sd[:, None] / np.sqrt(precision) * rng.standard_normal(signal.shape)
    return Regression(
        level=response.mean(axis=1) + drawn_sd / np.sqrt(points) * rng.standard_normal(draws),
        slopes=mean + scale * np.einsum("dij,dj->di", axes, rotated),
        sd=drawn_sd,
        log_evidence=logsumexp(log_joint, axis=0),
    )


def choose(log_weights: Floats, rng: np.random.Generator) -> np.ndarray:
    """A position on the first axis, for each column, in proportion to the weights."""
    cumulative = np.exp(log_weights - log_weights.max(axis=0)).cumsum(axis=0)
    return (cumulative < cumulative[-1] * rng.random(log_weights.shape[1])).sum(axis=0)


def _sd_grid(sd: Parameter) -> tuple[Floats, Floats]:
    low, high = sd.quantile([1e-9, 1 - 1e-9])
    if sd.fixed:
        return np.array([low]), np.zeros(1)
    edges = np.geomspace(max(low, 1e-4 * high), high, _GRID_POINTS + 1)
    return np.sqrt(edges[1:] * edges[:-1]), np.log(np.diff(sd.cdf(edges)).clip(min=1e-300))
