"""A lognormal prior on a catchability is conjugate, so NUTS need not sample it.

It is integrated out of the likelihood and drawn afterwards. That removes most parameters, and the narrow curved
ridge on which catchability trades against stock size and M.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from assess.biology import lognormal
from assess.biology.arrays import Floats
from assess.models.priors import LogNormal
from assess.models.vpa.spec import VPASpec


@dataclass(frozen=True)
class Catchabilities:
    """The prior mean and variance of each log catchability.

    explicit: the positions of those that are fixed, have another prior, or have censored values. Their
        mean and variance are zero here, and the model's own value is added to the mean.
    """

    names: list[str]
    explicit: np.ndarray
    mean: Floats
    variance: Floats

    @classmethod
    def of(cls, spec: VPASpec) -> Self:
        data = spec.observations
        names = [f"catchability[{label}]" for label in data.catchabilities]
        mean, variance = np.zeros((2, len(names)))
        for position, name in enumerate(names):
            prior = spec.parameters[name].prior
            if isinstance(prior, LogNormal) and not prior.cut and not data.censored[data.group == position].any():
                mean[position], variance[position] = np.log(prior.median), lognormal.log_sd(prior.cv) ** 2
        return cls(names, np.flatnonzero(variance == 0), mean, variance)

    def draw(
        self, log_ratio: Floats, precision: Floats, group: np.ndarray, explicit: Floats, rng: np.random.Generator
    ) -> Floats:
        """By (draw, catchability), from log(index / available) and its precision by (draw, value)."""
        members = (group[:, None] == np.arange(len(self.names))).astype(float)
        variance = self.variance / (1 + self.variance * (precision @ members))
        mean = self.mean + variance * ((precision * (log_ratio - self.mean[group])) @ members)
        drawn = np.exp(mean + np.sqrt(variance) * rng.standard_normal(mean.shape))
        drawn[:, self.explicit] = explicit
        return drawn
