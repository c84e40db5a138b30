"""Finding the gaps in a table by year and age, and filling them from the same age's other years."""

import numpy as np

from assess.biology.arrays import Floats


def interpolated(values: Floats, known: np.ndarray) -> Floats:
    """Between each age's nearest `known` years, and level beyond them; NaN at an age with none."""
    years, filled = np.arange(len(values)), np.full(values.shape, np.nan)
    for age in np.flatnonzero(known.any(axis=0)):
        filled[:, age] = np.interp(years, years[known[:, age]], values[known[:, age], age])
    return filled


def false_zeros(maturity: Floats) -> np.ndarray:
    """The zeros that stand for no sample, as opposed to those of animals that are too young to spawn."""
    mature = maturity > 0
    younger_mature = np.cumsum(mature, axis=1) > 0
    padded = np.pad(maturity, ((1, 1), (0, 0)), mode="reflect")
    between_mature_years = (padded[:-2] > 0.5) & (padded[2:] > 0.5)
    none_mature = ~mature.any(axis=1, keepdims=True) & mature.any(axis=0)
    usually_mature = interpolated(maturity, mature) >= 0.5
    return (maturity == 0) & ((younger_mature & usually_mature) | between_mature_years | none_mature)
