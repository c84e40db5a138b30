"""A quantity by year and age whose every cell knows its line."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Self

import numpy as np

from assess.biology.arrays import Floats, ratio
from assess.errors import InputError


def spans(numbers: Iterable[int]) -> str:
    """Years or ages in short, as in '1990 to 1993, 2001'."""
    ordered = enumerate(sorted(set(numbers)))
    runs = [[number for _, number in run] for _, run in groupby(ordered, lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


@dataclass(frozen=True)
class Grid:
    """`values` and `lines` are (year, age). Where `years` or `ages` is None, one row or column holds for all.

    heading: the line that states the years and ages.
    line_word: what a message calls a line of this file.
    own_file: the stock has other files too, so a note names this one.
    """

    path: Path
    what: str
    years: np.ndarray | None
    ages: np.ndarray | None
    values: Floats
    lines: np.ndarray
    heading: int
    line_word: str = "line"
    own_file: bool = False

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}, {self.line_word} {line or self.heading}: {cause}")

    def refuse(self, bad: np.ndarray, expected: str) -> None:
        """Raise at the first cell that is `bad`."""
        if bad.any():
            row, column = np.argwhere(bad)[0]
            value = self.values[row, column]
            age = "" if self.ages is None else f" at age {self.ages[column]}"
            year = "" if self.years is None else f" in {self.years[row]}"
            found = "missing" if np.isnan(value) else f"{value:g}"
            raise self.error(f"{self.what}{age}{year} is {found}; expected {expected}", self.lines[row, column])

    def proportions(self) -> Floats:
        self.refuse(~(self.values <= 1), "a proportion from 0 to 1")
        return self.values

    def over(self, years: np.ndarray, ages: np.ndarray) -> Self:
        """The same on other years and ages; NaN where it has none."""
        rows, columns = _positions(self.years, years), _positions(self.ages, ages)
        cells, present = np.ix_(rows, columns), np.outer(rows >= 0, columns >= 0)
        values, lines = np.where(present, self.values[cells], np.nan), np.where(present, self.lines[cells], 0)
        return replace(self, years=years, ages=ages, values=values, lines=lines)

    def including(self, years: np.ndarray) -> Self:
        """With a row, of NaN if need be, for each of these years too."""
        if self.years is None or np.isin(years, self.years).all():
            return self
        ages = np.zeros(1, dtype=int) if self.ages is None else self.ages
        return replace(self.over(np.union1d(self.years, years), ages), ages=self.ages)

    def holding(self, values: Floats) -> Self:
        return replace(self, values=values)

    def negatives_missing(self) -> Self:
        return self.holding(np.where(self.values < 0, np.nan, self.values))


def _positions(own: np.ndarray | None, wanted: np.ndarray) -> np.ndarray:
    if own is None:
        return np.zeros(len(wanted), dtype=int)
    position = {label: place for place, label in enumerate(own)}
    return np.array([position.get(label, -1) for label in wanted], dtype=int)


def total(at_age: Floats) -> Floats:
    """By year, the sum of the ages that have a value; NaN if none has."""
    return np.where(np.isnan(at_age).all(axis=1), np.nan, np.nansum(at_age, axis=1))


def scaled(composition: Floats, catch: Floats, weight: Floats) -> Floats:
    """The numbers at age that weigh `catch`; NaN in a year with a catch but no whole composition."""
    numbers = composition * ratio(catch, (composition * weight).sum(axis=1))[:, None]
    return np.where((catch == 0)[:, None], 0, numbers)


def mean_by_age(values: Floats, known: np.ndarray) -> Floats:
    """Over the years that are `known`; NaN for an age with none."""
    return ratio(np.where(known, values, 0).sum(axis=0), known.sum(axis=0))
