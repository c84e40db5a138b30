"""Declaring a PyMC model's data and parameters so that its compiled code can be reused."""

import math

import numpy as np
import pymc as pm
from pymc.distributions import transforms
from scipy.special import logit

from assess.biology.arrays import Floats, Tensor
from assess.models.priors import Parameter, Prior


class Builder:
    """For use inside a `pm.Model`. `start` collects where each free variable's chains begin."""

    def __init__(self) -> None:
        self.start: dict[str, Floats] = {}
        self._count = 0

    def data(self, values: Tensor) -> Tensor:
        """Values that can change without compiling again."""
        self._count += 1
        array = np.array(values, dtype=float)
        return pm.Data(f"data_{self._count}", array, shape=array.shape)

    def parameter(self, parameter: Parameter) -> Tensor:
        if not isinstance(parameter.prior, Prior):
            return self.data(parameter.prior)
        lower, upper = parameter.bounds()
        middle = float(parameter.quantile(0.5))
        # The transform cuts the prior to its range; the constant that this drops does not matter.
        if math.isfinite(upper):
            transform = transforms.Interval(lower=lower, upper=upper)
            start = logit((middle - lower) / (upper - lower))
        else:
            transform = transforms.log if lower == 0 else transforms.Interval(lower=lower, upper=None)
            start = math.log(middle - lower)
        name = f"free_{len(self.start)}"
        self.start[name] = np.array(start)
        arguments = {key: self.data(value) for key, value in parameter.prior._arguments()[0].items()}
        return getattr(pm, parameter.prior._names[0])(name, **arguments, default_transform=transform)

    def latent(self, name: str, start: Floats) -> Tensor:
        """A vector whose density the model adds itself."""
        self.start[name] = start
        return pm.Flat(name, shape=start.shape)
