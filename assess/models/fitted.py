"""Observations beside what a model expects of them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from assess.biology.arrays import Floats

# Where the data give no sample size, this is the most that a Dirichlet-multinomial can make of a sample.
LARGE_SAMPLE = 1000.0


@dataclass(frozen=True, kw_only=True)
class Fitted:
    """One series, over all the stock's years, and all its ages too if it is by age.

    group: the vessel or period, where a series has several catchabilities.
    observed: by year or (year, age); NaN where not fitted.
    expected: the same, after an axis of draws.
    sd: broadcasts to `expected`; of the log, or of the proportion itself if `proportions`.
    limits: by year, what a censored value was under; NaN in other years.
    counted: by year, whether the likelihood has it. A total is not counted beside its lognormal values at age.
    shared_sd: by (draw, year), the part of `sd` that all ages share.
    sample_size, concentration: of proportions; by year, and by (draw, year) unless they are multinomial.
    """

    kind: Literal["catch", "index"]
    series: str
    group: str
    unit: str
    observed: Floats
    expected: Floats
    sd: Floats
    proportions: bool = False
    limits: Floats | None = None
    counted: np.ndarray | bool = True
    shared_sd: Floats | float = 0.0
    sample_size: Floats | None = None
    concentration: Floats | None = None


def effective_sample_size(sample_size: Floats, concentration: Floats) -> Floats:
    """The size of the multinomial sample with a Dirichlet-multinomial's variance."""
    return sample_size * (1 + concentration) / np.maximum(sample_size + concentration, np.finfo(float).tiny)
