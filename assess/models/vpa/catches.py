"""The catch at age, and a first guess at the numbers behind it."""

import warnings

import numpy as np

from assess.biology import mortality
from assess.biology.arrays import Floats
from assess.errors import InputError, InputWarning, require
from assess.stock.stock import Stock

_RECENT_YEARS = 10
_NEGLIGIBLE = 1e-3


def catch_by_fleet(stock: Stock) -> Floats:
    """Numbers by (fleet, year of catch, age)."""
    years, tables = stock.catch_years, []
    for fleet in stock.fleets:
        at_age = np.full((len(years), len(stock.ages)), np.nan) if fleet.at_age is None else fleet.at_age[: len(years)]
        at_age = np.where(np.isnan(at_age) & (fleet.catch[: len(years), None] == 0), 0.0, at_age)
        # Files hold a token catch where their program cannot take a zero.
        token = np.isnan(at_age).all(axis=1) & (fleet.catch < _NEGLIGIBLE * stock.catch)[: len(years)]
        if token.any():
            at_age[token] = 0
            warnings.warn(
                f"'{fleet.name}' has no catch at age for {', '.join(map(str, years[token]))}. That catch is under "
                f"{_NEGLIGIBLE:.1%} of each year's, and the VPA leaves it out.",
                InputWarning,
                stacklevel=2,
            )
        if (missing := np.isnan(at_age)).any():
            where = ", ".join(map(str, years[missing.any(axis=1)]))
            if not missing.all(axis=1).any():
                where += f" (age {', '.join(map(str, stock.ages[missing.any(axis=0)]))})"
            raise InputError(
                f"a VPA needs the catch at every age in every year, but '{fleet.name}' has none"
                f"{'' if fleet.at_age is None else ' for ' + where}. The synthesis model can do without it."
            )
        tables.append(at_age)
    catch = np.array(tables, dtype=float)
    require(catch[..., : len(stock.true_ages)].any(), "a VPA needs some catch under the plus group")
    return catch


def rough_numbers(stock: Stock, catch: Floats) -> Floats:
    """An untuned cohort analysis, which centres priors and starts searches; (year, age), with the year after.

    F is 1.5 M on the oldest ages, and the survivors are like the numbers of recent years.
    """
    natural = stock.biology.natural_mortality[: len(catch)]
    oldest = len(stock.true_ages) - 1
    catch = np.maximum(catch, catch[catch > 0].min() / 2)
    numbers = catch / mortality.fraction_caught(1.5 * natural, natural)
    numbers = np.vstack([numbers, numbers[-1]])
    for _ in range(4):
        numbers[-1] = np.exp(np.log(numbers[-1 - _RECENT_YEARS : -1]).mean(axis=0))
        for year in reversed(range(len(catch))):
            half = np.exp(natural[year, :oldest] / 2)
            numbers[year, :oldest] = (numbers[year + 1, 1 : oldest + 1] * half + catch[year, :oldest]) * half
    return numbers
