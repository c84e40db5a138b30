"""Lognormal error."""

import numpy as np

from assess.biology.arrays import Tensor


def log_sd(cv: Tensor) -> Tensor:
    """The standard deviation of the log of a lognormal with this coefficient of variation."""
    return np.sqrt(np.log1p(np.square(cv)))
