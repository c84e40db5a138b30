"""Log densities on PyTensor arrays. Those of compositions leave out terms that depend on the data alone."""

import pymc as pm
import pytensor.tensor as pt

from assess.biology.arrays import Tensor


def normal(value: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
    return pm.logp(pm.Normal.dist(mean, sd), value)


def ar1(deviation: Tensor, sd: Tensor, rho: Tensor) -> Tensor:
    """Of stationary AR(1) series about zero, along the first axis; `sd` is marginal."""
    later = normal(deviation[1:], rho * deviation[:-1], sd * pt.sqrt(1 - rho**2))
    return normal(deviation[0], 0, sd).sum() + later.sum()


def dirichlet_multinomial(counts: Tensor, shares: Tensor, size: Tensor, concentration: Tensor) -> Tensor:
    """Age is the last axis of `counts` and `shares`. A bin with a count of zero adds nothing, whatever its share."""
    return _log_rising(concentration[..., None] * shares, counts).sum() - _log_rising(concentration, size).sum()


def _log_rising(start: Tensor, steps: Tensor) -> Tensor:
    """log Γ(start + steps) − log Γ(start), to 1e-8: Stirling's series, taken four steps further on.

    Numba cannot cache the gradient of PyTensor 2's own log gamma.
    """

    def stirling(x: Tensor) -> Tensor:
        small = 1 / (x * x)
        return (x - 0.5) * pt.log(x) + (1 / 12 - small * (1 / 360 - small * (1 / 1260 - small / 1680))) / x

    def four_steps(x: Tensor) -> Tensor:
        outer = x * (x + 3)
        return outer * (outer + 2)

    end = start + steps
    return stirling(end + 4) - stirling(start + 4) - steps + pt.log(four_steps(start) / four_steps(end))


def normal_with_shared_error(residual: Tensor, used: Tensor, own_sd: Tensor, shared_sd: Tensor) -> Tensor:
    """Along the last axis, each `used` residual is an error of its own plus one that all share."""
    precision = used / own_sd**2
    inflation = 1 + shared_sd**2 * precision.sum(axis=-1)
    shared = (shared_sd * (precision * residual).sum(axis=-1)) ** 2 / inflation
    return 0.5 * (shared - pt.log(inflation)).sum() - (0.5 * precision * residual**2 + used * pt.log(own_sd)).sum()
