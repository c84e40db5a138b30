"""Putting a stock's indices in the measure of its catch, as a model with no ages needs."""

import warnings
from dataclasses import replace

import numpy as np

from assess.errors import InputWarning, require
from assess.stock.observations import Index
from assess.stock.stock import Stock
from assess.stock.units import RELATIVE


def in_one_measure(stock: Stock) -> Stock:
    """An index of numbers beside a catch by weight, or the reverse, is converted with each year's mean weight."""
    measure, weight = stock.units.catch_measure, stock.biology.weight
    # A yearly series with a column of mean weight gives it to every age.
    has_means = not np.ptp(weight, axis=1).any() and not stock.aged

    def converted(index: Index) -> Index:
        if index.measure == measure:
            return index
        require(
            has_means,
            f"index '{index.name}' is of {index.measure} but the catch is of {measure}, and a production model has no "
            "ages to convert between them. Add a column 'mean_weight (kg)' or 'count_per_kg' to a yearly series; or, "
            f"if mean weight is steady, set the index's measure to '{measure}'.",
        )
        _note(f"index '{index.name}' is converted from {index.measure} to {measure} with each year's mean weight.")
        values = index.values * weight[:, 0] ** (1 if measure == "biomass" else -1)
        absolute = index.unit == stock.units.of(index.measure) != RELATIVE
        return replace(index, values=values, measure=measure, unit=stock.units.catch if absolute else "")

    if stock.aged:
        _note("a production model uses only total catch and each index's total, not ages or biology.")
    elif has_means and np.ptp(weight) and all(index.measure == measure for index in stock.indices):
        _note(f"mean weight is not used, as the catch and every index are of {measure}.")
    return replace(
        stock, indices=tuple(map(converted, stock.indices)), units=replace(stock.units, quota_measure=measure)
    )


def _note(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=2)
