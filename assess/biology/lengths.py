"""Growth and ogives on a grid of evenly spaced lengths, which is the last axis. Parameters broadcast against it."""

import numpy as np
from scipy import special

from assess.biology.arrays import Floats, Tensor


def grown(length: Tensor, asymptote: Tensor, rate: Tensor, xp: Tensor = np) -> Tensor:
    """Von Bertalanffy's mean length later on; `rate` is the growth rate times the years that pass."""
    return asymptote - (asymptote - length) * xp.exp(-rate)


def moves(
    lengths: Floats, asymptote: Tensor, growth_rate: Tensor, sd: Tensor, share: Tensor, xp: Tensor = np
) -> tuple[Tensor, Tensor]:
    """The normal that gives the new length from each, after `share` of a year's growth: its mean and SD, in bins.

    The mean is von Bertalanffy's, and the variances of the shares of a year add up to `sd`² (Quinn et al. 1998, as
    given by Fu et al. 2000).
    """
    width = lengths[1] - lengths[0]
    variance = sd**2 * xp.expm1(-2 * growth_rate * share) / xp.expm1(-2 * growth_rate) / width**2
    # Dividing animals between bins adds a variance of up to a sixth.
    spread = xp.sqrt(variance + xp.expm1(-6 * variance) / 6 + 1e-12)
    return (grown(lengths, asymptote, growth_rate * share, xp) - lengths[0]) / width, spread


def transition(mean: Floats, spread: Floats) -> Floats:
    """From `moves`, the chance of growing from each length (row) to each (column).

    An animal between two grid lengths is divided between them, which keeps the mean exact and the result smooth
    however coarse the grid. The end lengths take all beyond them.
    """
    z = (np.arange(mean.shape[-1]) - mean[..., None]) / spread[..., None]
    # The mean of how far the new length falls short of each grid length. Its slope is the distribution function.
    short = spread[..., None] * (z * special.ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
    return np.diff(np.diff(short), prepend=0, append=1)


def normal_shares(lengths: Floats, mean: Tensor, sd: Tensor, xp: Tensor = np) -> Tensor:
    """The discrete normal of length at recruitment (Fu et al. 2000)."""
    density = xp.exp(-0.5 * ((lengths - mean) / sd) ** 2) + 1e-100
    return density / density.sum(axis=-1, keepdims=True)


def ogive(lengths: Tensor, length_50: Tensor, slope: Tensor, xp: Tensor = np) -> Tensor:
    """The logistic 1 / (1 + exp(−slope × (length − length_50)))."""
    return (special.expit if xp is np else xp.sigmoid)(slope * (lengths - length_50))


def mated_share(males: Tensor, females: Tensor, xp: Tensor = np) -> Tensor:
    """Each female needs a male (Fu et al. 2001)."""
    return xp.minimum(males / (females + 1e-300), 1)
