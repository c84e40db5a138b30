"""Log densities on PyTensor arrays."""

import pymc as pm
import pytensor.tensor as pt

from assess.biology.arrays import Tensor


def normal(value: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
    return pm.logp(pm.Normal.dist(mean, sd), value)


def ar1(deviation: Tensor, sd: Tensor, rho: Tensor) -> Tensor:
    """Of stationary AR(1) series about zero, along the first axis; `sd` is marginal."""
    later = normal(deviation[1:], rho * deviation[:-1], sd * pt.sqrt(1 - rho**2))
    return normal(deviation[0], 0, sd).sum() + later.sum()
