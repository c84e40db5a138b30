"""Future recruitment anomalies, log(recruits / curve), by (replicate, year)."""

from typing import Literal, TypeAlias

import numpy as np

from assess.biology.arrays import Floats
from assess.projection import noise
from assess.stock.population import Population

Generator: TypeAlias = Literal["parametric", "bootstrap", "replay"]


def parametric(population: Population, years: np.ndarray, seed: int) -> Floats:
    """Each draw's own AR(1) process, carried on from the last anomaly that the data inform."""
    recruitment = population.recruitment
    rho, mean = recruitment.autocorrelation, recruitment.mean_anomaly
    shocks = noise.normal(seed, noise.Source.RECRUITMENT, len(population), years)
    last = population.informed[-1]
    unseen = population.anomalies.shape[1] - 1 - last
    deviation = population.anomalies[:, last] - mean
    known = population.next_anomaly
    anomalies = np.empty_like(shocks)
    for year in range(len(years)):
        kept = rho ** (1 + unseen * (year == 0))
        deviation = kept * deviation + recruitment.sd * np.sqrt(1 - kept**2) * shocks[:, year]
        if year == 0 and known is not None:
            deviation = known - mean
        anomalies[:, year] = mean + deviation
    return anomalies


def bootstrap(population: Population, years: np.ndarray, seed: int, block_length: int) -> Floats:
    """Runs of each draw's own anomalies. Runs wrap round, so that every past year is equally likely."""
    past = population.anomalies[:, population.informed]
    starts = noise.uniform(seed, noise.Source.RECRUITMENT, len(population), years[::block_length])
    block, within = np.divmod(np.arange(len(years)), block_length)
    chosen = (starts * past.shape[1]).astype(int)[:, block] + within
    return np.take_along_axis(past, chosen % past.shape[1], axis=1)


def replay(population: Population, years: np.ndarray) -> Floats:
    """Each draw's own anomalies in their order, starting again when they run out."""
    return population.anomalies[:, population.informed].take(np.arange(len(years)), axis=1, mode="wrap")
