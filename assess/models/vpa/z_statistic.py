"""Catchability at its least-squares value (Martell et al. 2000, eq. 2.4, the Z-statistic)."""

import numpy as np

from assess.biology.arrays import Floats
from assess.stock.observations import Index


def averaging(group: np.ndarray, weight: Floats) -> Floats:
    """The (group, value) matrix that takes each group's weighted mean."""
    matrix = (np.arange(group.max() + 1)[:, None] == group) * weight
    return matrix / np.maximum(matrix.sum(axis=1, keepdims=True), np.finfo(float).tiny)


def z_statistic(index: Index, abundance: Floats) -> dict[str, float]:
    """For each vessel or period, the exponential of the mean of Z = log(index / abundance); `abundance` is by year."""
    used = index.positive
    labels, group = np.unique(np.array(index.groups)[used], return_inverse=True)
    means = averaging(group, np.ones(len(group))) @ np.log(index.values[used] / abundance[used])
    return dict(zip(labels.tolist(), np.exp(means).tolist(), strict=True))
