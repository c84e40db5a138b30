"""Random numbers keyed by seed, source, year and replicate.

A replicate's value in a year depends on nothing else, so every rule meets the same future however
many rules, years or replicates there are.
"""

from enum import IntEnum

import numpy as np
from scipy.special import ndtri

from assess.biology.arrays import Floats
from assess.biology.lognormal import log_sd


class Source(IntEnum):
    """These numbers key the streams: changing one changes every seeded result."""

    RECRUITMENT = 0
    OBSERVATION = 1
    IMPLEMENTATION = 2


def uniform(seed: int, source: Source, replicates: int, years: np.ndarray) -> Floats:
    """(replicate, year), strictly between 0 and 1."""
    streams = [np.random.default_rng([seed, int(source), int(year)]) for year in years]
    return np.stack([stream.random(replicates) for stream in streams], axis=1).clip(min=2.0**-54)


def normal(seed: int, source: Source, replicates: int, years: np.ndarray) -> Floats:
    return ndtri(uniform(seed, source, replicates, years))


def multipliers(seed: int, source: Source, replicates: int, years: np.ndarray, cv: float) -> Floats:
    """Lognormal, with mean 1."""
    if cv == 0:
        return np.ones((replicates, len(years)))
    sd = log_sd(cv)
    return np.exp(sd * normal(seed, source, replicates, years) - sd**2 / 2)
