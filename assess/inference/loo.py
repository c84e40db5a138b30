"""Leave-one-out cross-validation (Vehtari et al. 2017), and weights of models from it (Yao et al. 2018)."""

import warnings
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
from scipy.special import logsumexp, softmax

from assess.biology.arrays import Floats

Weighting: TypeAlias = Literal["pseudo_bma", "stacking"]
WEIGHTINGS = get_args(Weighting)
# Above this Pareto k, an observation's estimate is unreliable however many draws there are.
MAX_PARETO_K = 0.7
_BOOTSTRAPS = 4000


@dataclass(frozen=True)
class LeftOut:
    """By observation: its log predictive density from the others, its part of the effective number of parameters, the
    Pareto k of its importance weights, and the largest k at which so many draws are reliable."""

    elpd: Floats
    effective: Floats
    pareto_k: Floats
    limit: Floats

    @property
    def unreliable(self) -> np.ndarray:
        return ~(self.pareto_k <= self.limit)


def pareto_k_limit(draws: int) -> float:
    """Vehtari et al. (2024), Pareto smoothed importance sampling."""
    return float(min(1 - 1 / np.log10(max(draws, 10)), MAX_PARETO_K))


def leave_one_out(log_likelihood: Floats) -> LeftOut:
    """From each observation's log density given the parameters and the other observations; by (draw, observation)."""
    from arviz_stats.base import array_stats

    pointwise = np.ascontiguousarray(log_likelihood.T)
    # An observation that no parameter touches has equal weights, and no tail to smooth.
    varies = np.ptp(pointwise, axis=1) > 1e-9
    log_weights, pareto_k = np.zeros(pointwise.shape), np.zeros(len(pointwise))
    with warnings.catch_warnings(action="ignore"):
        for row in np.flatnonzero(varies):
            try:
                log_weights[row], pareto_k[row] = array_stats.psislw(pointwise[row])
            except ValueError:
                # A stuck chain fills the whole tail with one value.
                log_weights[row], pareto_k[row] = -pointwise[row], np.inf
    elpd = logsumexp(pointwise + log_weights, axis=1) - logsumexp(log_weights, axis=1)
    effective = logsumexp(pointwise, axis=1) - np.log(draws := pointwise.shape[1]) - elpd
    return LeftOut(elpd, effective, pareto_k, np.full(len(elpd), pareto_k_limit(draws)))


def model_weights(elpd: Floats, weighting: Weighting, rng: np.random.Generator) -> Floats:
    """From `elpd` by (model, observation)."""
    models, count = elpd.shape
    if weighting == "pseudo_bma":
        return softmax(count * rng.dirichlet(np.ones(count), _BOOTSTRAPS) @ elpd.T, axis=1).mean(axis=0)
    from scipy.optimize import minimize

    density = np.exp(elpd - elpd.max(axis=0))

    def loss(weights: Floats) -> tuple[float, Floats]:
        """Its minimum is where the weights add up to 1."""
        mixed = weights @ density
        return weights.sum() - np.log(mixed).mean(), 1 - (density / mixed).mean(axis=1)

    start, bounds = np.full(models, 1 / models), [(1e-12, None)] * models
    weights = minimize(loss, start, jac=True, bounds=bounds, options={"ftol": 1e-14, "gtol": 1e-9}).x
    return weights / weights.sum()
