"""What the columns of a yearly table hold, as far as their values tell."""

from collections.abc import Mapping
from itertools import combinations, islice, permutations
from typing import TypeVar

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError
from assess.readers.table import Column, Table

# A total and its parts are each rounded, and in real tables a few years disagree.
_ROUNDING, _MOST_ROWS = 0.005, 0.8
_MOST_SUBSETS, _MOST_COLUMNS = 500, 30
_FEWEST_ROWS = 3

_Name = TypeVar("_Name")


def numbers_if_any(table: Table, column: Column) -> Floats | None:
    """None if a cell is not a number."""
    try:
        return table.numbers(column)
    except InputError:
        return None


def _agree(one: Floats, other: Floats, tolerance: float = _ROUNDING) -> bool:
    compared = (one > 0) & np.isfinite(other)
    close = np.abs(one - other)[compared] <= tolerance * one[compared]
    return bool(len(close) >= _FEWEST_ROWS and close.mean() >= _MOST_ROWS)


def parts_of(total: Floats, others: Mapping[_Name, Floats], fewest: int = 2) -> list[_Name]:
    """The names of those that add up to `total`; none if no set of them does."""
    smaller = {
        name: np.nan_to_num(values)
        for name, values in others.items()
        if (values > 0).any() and np.mean(values > total * (1 + _ROUNDING)) <= 1 - _MOST_ROWS
    }
    names = list(smaller)
    # Nearly all of the columns, or only a few, are the likeliest sets.
    sizes = sorted(range(fewest, len(names) + 1), key=lambda size: min(len(names) - size, size - 1))
    subsets = (subset for size in sizes for subset in combinations(names, size))
    for subset in islice(subsets, _MOST_SUBSETS):
        summed = np.sum([smaller[name] for name in subset], axis=0)
        covered = np.mean(total[summed > 0] > 0) >= _MOST_ROWS
        if covered and _agree(total, summed) and all(smaller[name][total > 0].any() for name in subset):
            return list(subset)
    return []


def totals_among(columns: Mapping[_Name, Floats]) -> dict[_Name, list[_Name]]:
    """Each column that is the sum of others, with its parts."""
    largest = sorted(columns, key=lambda name: -np.nansum(columns[name]))[:_MOST_COLUMNS]
    found = {
        name: parts_of(columns[name], {other: values for other, values in columns.items() if other != name})
        for name in largest
    }
    return {name: parts for name, parts in found.items() if parts}


def interval_ends(columns: Mapping[_Name, Floats]) -> set[_Name]:
    """The pairs of columns that lie evenly about a third, on its own scale or in logs."""
    ends: set[_Name] = set()
    for (low, lower), (_, middle), (high, upper) in permutations(islice(columns.items(), _MOST_COLUMNS), 3):
        if (lower < middle).any() and not ((lower > middle) | (upper < middle)).any():
            centres = ((lower + upper) / 2, np.sqrt(np.abs(lower * upper)))
            if any(_agree(middle, centre, 4 * _ROUNDING) for centre in centres):
                ends |= {low, high}
    return ends


def is_effort(values: Floats, catch: Floats, index: Floats) -> bool:
    """Whether the index is the catch over these values, in any unit."""
    product = values * index
    usable = (product > 0) & (catch > 0)
    return bool(usable.any()) and _agree(catch, product * np.median(catch[usable] / product[usable]))


def are_dates(values: Floats, years: Floats) -> bool:
    """Whether they lie beside the rows' years, or else run on like years of their own."""
    given = np.isfinite(values)
    dates, steps = values[given], np.diff(values[given])
    if len(dates) < _FEWEST_ROWS:
        return False
    gaps = dates - years[given]
    if ((gaps > -1) & (gaps < 2)).all():
        return True
    return bool(dates.min() >= 1800 and dates.max() <= 2200 and (steps > 0).all() and np.median(steps) <= 2)


def is_constant(values: Floats) -> bool:
    given = values[np.isfinite(values)]
    return len(given) >= _FEWEST_ROWS and not np.ptp(given)


def is_count(values: Floats) -> bool:
    """Whether they number the rows."""
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())
