"""Stock–recruit curves, in terms of the unfished state and compensation.

Depletion is spawning output over its unfished value. Compensation is Goodyear's ratio: juvenile
survival as the stock vanishes, over juvenile survival in the unfished stock (Martell et al. 2000,
eqs. 3.3–3.4, whose slope at the origin should read k·R0/E0).
"""

from typing import Literal, TypeAlias

import numpy as np
from scipy.special import boxcox

from assess.biology.arrays import Tensor

Curve: TypeAlias = Literal["ricker", "beverton_holt", "constant"]


def log_relative_survival(curve: Curve, depletion: Tensor, compensation: Tensor, xp: Tensor = np) -> Tensor:
    """Log of recruits per spawner over its unfished value; not for constant recruitment."""
    if curve == "ricker":
        return xp.log(compensation) * (1 - depletion)
    return xp.log(compensation) - xp.log1p((compensation - 1) * depletion)


def equilibrium_depletion(curve: Curve, spawning_ratio: Tensor, compensation: Tensor) -> Tensor:
    """Where the stock settles when spawning per recruit is `spawning_ratio` of its unfished value."""
    if curve == "constant":
        return spawning_ratio
    # At or under 1 the stock cannot replace itself.
    replacement = np.maximum(compensation * spawning_ratio, 1)
    if curve == "ricker":
        return np.log(replacement) / np.log(compensation)
    return (replacement - 1) / (compensation - 1)


def steepness_from_compensation(curve: Curve, compensation: Tensor) -> Tensor:
    """Recruitment at 20% depletion, as a share of unfished recruitment."""
    if curve == "ricker":
        return 0.2 * compensation**0.8
    return compensation / (4 + compensation)


def compensation_from_steepness(curve: Curve, steepness: Tensor) -> Tensor:
    if curve == "ricker":
        return (5 * steepness) ** 1.25
    return 4 * steepness / (1 - steepness)


def mean_anomaly(sd: Tensor, bias_correction: bool) -> Tensor:
    """Mean of log(recruits / curve): −sd²/2 if the curve is mean recruitment, 0 if it is the median.

    `sd` is the marginal standard deviation, also under autocorrelation.
    """
    return -0.5 * sd**2 if bias_correction else 0 * sd


def deriso_survival(crowding: Tensor, shape: Tensor) -> Tensor:
    """Recruits per spawner over their value at the origin, (1 − shape × crowding)^(1 / shape) (Deriso 1980).

    `crowding` is b S. A shape of −1 gives Beverton and Holt's curve, and 0 Ricker's. With a positive shape there are no
    recruits past a crowding of 1 / shape.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.exp(np.where(shape == 0, -crowding, np.log1p(np.maximum(-shape * crowding, -1)) / shape))


def deriso_crowding(replacement: Tensor, shape: Tensor) -> Tensor:
    """The crowding at which a stock settles, if a recruit would leave `replacement` recruits without any."""
    return -boxcox(np.maximum(replacement, 1) ** -1.0, shape)
