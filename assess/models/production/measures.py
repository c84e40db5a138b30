"""Putting a stock's indices in the measure of its catch, as a model with no ages needs."""

import warnings
from dataclasses import replace

import numpy as np

from assess.biology.arrays import Floats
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
        means, how = (weight[:, 0], "each year's mean weight") if has_means else _mean_weights(stock, index)
        _note(f"index '{index.name}' is converted from {index.measure} to {measure} with {how}.")
        values = index.values * means ** (1 if measure == "biomass" else -1)
        absolute = index.unit == stock.units.of(index.measure) != RELATIVE
        return replace(index, values=values, measure=measure, unit=stock.units.catch if absolute else "")

    if stock.aged:
        _note("a production model fits only total catch and each index's total, not ages.")
    elif has_means and np.ptp(weight) and all(index.measure == measure for index in stock.indices):
        _note(f"mean weight is not used, as the catch and every index are of {measure}.")
    return replace(
        stock, indices=tuple(map(converted, stock.indices)), units=replace(stock.units, quota_measure=measure)
    )


def _mean_weights(stock: Stock, index: Index) -> tuple[Floats, str]:
    """By year, of the animals that an index counts; and how they were found.

    One with no ages of its own takes the catch's, since the model has it follow the fished stock.
    """
    weight = stock.per_animal(index, "biomass")
    if index.at_age is not None:
        counted, whose = np.nan_to_num(index.at_age), "its own"
        if index.age_measure == "biomass":
            counted = counted / np.where(weight > 0, weight, np.inf)
    else:
        caught = (np.nan_to_num(fleet.at_age) for fleet in stock.fleets if fleet.at_age is not None)
        counted, whose = sum(caught, np.zeros_like(weight)) * index.covers(stock.ages), "the catch's"
    sampled, measure = (counted * weight).any(axis=1), stock.units.catch_measure
    require(
        sampled.any() and not stock.biology.assumed,
        f"index '{index.name}' is of {index.measure} but the catch is of {measure}, and "
        + (
            "there are no ages and weights to convert between them. Leave it out, with `ignore` under [data]."
            if stock.aged
            else "a production model has no ages to convert between them. Add a column 'mean_weight (kg)' or "
            f"'count_per_kg'; or, if mean weight is steady, give the index a unit or a `measure` of {measure}."
        ),
    )
    shares = counted / np.where(sampled, counted.sum(axis=1), 1)[:, None]
    shares[~sampled] = shares[sampled].mean(axis=0)
    how = f"the weights at {whose} ages"
    if len(unsampled := stock.years[index.positive & ~sampled]):
        how += f", taking the mean age composition in {', '.join(map(str, unsampled))}"
    return (shares * weight).sum(axis=1), how


def _note(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=2)
