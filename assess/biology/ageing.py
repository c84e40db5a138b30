"""Error in reading ages (Richards et al. 1992, as given by Coggins and Quinn 1998, eqs. 10–12)."""

import numpy as np

from assess.biology.arrays import Floats


def classification_matrix(
    ages: int, youngest_sd: float, oldest_sd: float, curvature: float = 0.0, bias: int = 0
) -> Floats:
    """The chance that each true age (row) is read as each age (column).

    The SD runs from `youngest_sd` to `oldest_sd`, in a line if `curvature` is zero. `bias` is then added to
    each reading, which stays within the ages.
    """
    age = np.arange(ages)
    rise = -np.expm1(-curvature * age) if curvature else age
    sd = youngest_sd + (oldest_sd - youngest_sd) * rise / (rise[-1] or 1)
    density = np.exp(-0.5 * ((age - age[:, None]) / np.maximum(sd, 1e-3)[:, None]) ** 2)
    return density / density.sum(axis=1, keepdims=True) @ np.eye(ages)[np.clip(age + bias, 0, ages - 1)]
