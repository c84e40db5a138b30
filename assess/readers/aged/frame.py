"""The years and ages on which a stock's tables are laid."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError, require, require_choice
from assess.readers.aged.gaps import interpolated
from assess.readers.aged.grid import Grid, mean_by_age, spans
from assess.readers.limits import MAX_YEARS
from assess.readers.yearly import MIN_YEARS
from assess.stock.observations import Fleet, Index
from assess.stock.stock import Biology, Stock
from assess.stock.units import Units

Part = TypeVar("Part")
# Files that lie beside data but hold none: documents, scripts and model files.
_NOT_DATA = (".md", ".pdf", ".html", ".doc", ".docx", ".png", ".r", ".rmd", ".rproj", ".py", ".ipynb", ".toml")
_OUTSIDE = "years outside those that are fitted are not used in: {}."


class Frame:
    """The years of catch and the one after, which `stock` keeps only if a survey has a value in it.

    oldest_age: of the catch in the files, before any pooling.
    """

    def __init__(self, source: Path, catch_years: np.ndarray, ages: np.ndarray, plus_group: bool) -> None:
        self.source, self.catch_years, self.ages, self.plus_group = source, catch_years, ages, plus_group
        self.years = np.append(catch_years, catch_years[-1] + 1)
        self.shape = (len(self.years), len(ages))
        self.oldest_age = int(ages[-1])
        self._notes: dict[str, list[str]] = {}
        self._given_ahead: list[str] = []

    @classmethod
    def of_catch(cls, source: Path, catch: Grid, plus_group: bool) -> "Frame":
        if catch.years is None or catch.ages is None:
            raise catch.error(f"expected {catch.what} for each year and age")
        years, ages = (np.arange(labels.min(), labels.max() + 1) for labels in (catch.years, catch.ages))
        if len(years) < MIN_YEARS or len(ages) < 2:
            raise catch.error(
                f"expected {MIN_YEARS} or more years and 2 or more ages, found {len(years)} and {len(ages)}"
            )
        if len(years) > MAX_YEARS:
            raise catch.error(f"expected at most {MAX_YEARS} years, found {years[0]} to {years[-1]}")
        return cls(source, years, ages, plus_group)

    def end_at(self, age: int) -> None:
        self.ages = self.ages[self.ages <= age]
        self.shape = (len(self.years), len(self.ages))

    def note(self, text: str, item: str | None = None) -> None:
        """Notes with the same text become one, with their items listed at its `{}`."""
        items = self._notes.setdefault(text, [])
        if item is not None and item not in items:
            items.append(item)

    def called(self, grid: Grid) -> str:
        """A table's name in a note, with its file if the stock has several."""
        return f"{grid.what} ({grid.path.name})" if grid.own_file else grid.what

    def cells(self, grid: Grid, marked: np.ndarray) -> str:
        """As in 'maturity (mo.dat) at age 4 in 2001 to 2003 and at age 5 to 6 in 2001'."""
        by_years: dict[str, list[int]] = {}
        for age, years in zip(self.ages, marked.T, strict=True):
            if years.any():
                by_years.setdefault(spans(self.years[: len(years)][years]), []).append(age)
        where = " and ".join(f"at age {spans(ages)} in {years}" for years, ages in by_years.items())
        return f"{self.called(grid)} {where}"

    def note_outside(self, grid: Grid, years: np.ndarray) -> None:
        """Names the values of a table that lie outside those years, or outside the ages."""
        given = grid.values >= 0
        if grid.years is not None and len(other := np.setdiff1d(grid.years[given.any(axis=1)], years)):
            self.note(_OUTSIDE, f"{self.called(grid)} for {spans(other)}")
        if grid.ages is not None and len(other := np.setdiff1d(grid.ages[given.any(axis=0)], self.ages)):
            self.note(
                "ages that the catch does not have are not used in: {}.", f"{self.called(grid)} at {spans(other)}"
            )

    def note_other_files(self, beside: Iterable[Path], used: Collection[Path], why: str = "") -> None:
        for file in beside:
            if file not in used and file.suffix.casefold() not in _NOT_DATA:
                self.note(f"files that are not used{why}: {{}}.", file.name)

    def extended(self, values: Floats, fill: float | None = np.nan) -> Floats:
        """From the years of catch to all the years; the last year is repeated if `fill` is None."""
        return np.concatenate([values, values[-1:] if fill is None else np.full_like(values[-1:], fill, dtype=float)])

    def laid(self, grid: Grid) -> Grid:
        """A schedule, which must cover the catch. The year after repeats the last where it has no value."""
        for kind, own, needed in (("years", grid.years, self.catch_years), ("ages", grid.ages, self.ages)):
            if own is not None and (lacking := np.setdiff1d(needed, own)).size:
                can_pool = grid.own_file and kind == "ages" and lacking.min() > own.max() > needed[0]
                raise grid.error(
                    f"expected {grid.what} for {kind} {spans(needed)}, as in the catch; it lacks {spans(lacking)}"
                    + (f". To pool the catch's older ages, set last_age = {own.max()}" if can_pool else "")
                )
        self.note_outside(grid, self.years)
        laid = grid.negatives_missing().over(self.years, self.ages)
        if grid.years is not None and (laid.values[-1] >= 0).any():
            self._given_ahead.append(f"{self.called(grid)} for {self.years[-1]}")
        laid.values[-1] = np.where(np.isnan(laid.values[-1]), laid.values[-2], laid.values[-1])
        return laid

    def shares(self, grid: Grid) -> Floats:
        return self.laid(grid).proportions()

    def filled(self, laid: Grid, gaps: np.ndarray, known: np.ndarray) -> Floats:
        """Those `gaps` are interpolated between the nearest years in which their age is `known`."""
        if gaps.any():
            self.note("zero or missing, so filled from that age's nearest years: {}.", self.cells(laid, gaps))
        return np.where(gaps, interpolated(laid.values, known), laid.values)

    def weights(self, grid: Grid, needed: np.ndarray, otherwise: Floats | None = None) -> Floats:
        """Never zero or missing. A `needed` gap is filled; others take their age's mean, or else `otherwise`."""
        laid = self.laid(grid)
        known = laid.values > 0
        laid.refuse(needed & ~known.any(axis=0), "a weight above zero in some year, as that age was caught")
        means = mean_by_age(laid.values[:-1], known[:-1])
        if otherwise is None:
            weighed = ~np.isnan(means)
            laid.refuse(~known & ~weighed.any(), "a weight above zero")
            otherwise = np.interp(self.ages, self.ages[weighed], means[weighed])
        usual = np.where(np.isnan(means), otherwise, means)
        weights = np.where(known | needed, self.filled(laid, needed & ~known, known), usual)
        weights[-1] = np.where(known[-1], weights[-1], weights[-2])
        return weights

    def stock(
        self,
        fleets: Sequence[Fleet],
        indices: Sequence[Index],
        biology: Biology,
        ignore: Collection[str],
        **more: Any,
    ) -> Stock:
        """ignore: the names of indices to leave out."""
        if not any((fleet.catch > 0).any() for fleet in fleets):
            raise InputError(f"{self.source}: no year has a known catch above zero, so nothing gives the stock's scale")
        if (closed := np.all([fleet.catch[:-1] == 0 for fleet in fleets], axis=0)).any():
            self.note(
                "the catch is zero in {}, so the fishery is taken to have been closed. If it is unknown, write NA.",
                spans(self.catch_years[closed]),
            )
        indices = self._usable(self.renamed(indices, [fleet.name for fleet in fleets]), ignore)
        ahead = any(index.positive[-1] for index in indices)
        kept = len(self.catch_years) + ahead
        for table in [] if ahead else self._given_ahead:
            self.note(_OUTSIDE, table)
        notes = (text.replace("{}", ", ".join(items) or "nothing") for text, items in self._notes.items())
        return Stock(
            years=self.years[:kept],
            ages=self.ages,
            plus_group=self.plus_group,
            fleets=tuple(_first_years(fleet, kept) for fleet in fleets),
            indices=tuple(_first_years(replace(index, groups=[index.name] * kept), kept) for index in indices),
            biology=_first_years(biology, kept),
            units=Units(),
            ends_with_surveys=ahead,
            notes=tuple(f"{self.source.resolve().name}: {note}" for note in notes),
            **more,
        )

    def renamed(self, indices: Sequence[Index], taken: list[str]) -> list[Index]:
        names = unique([*taken, *(index.name for index in indices)])[len(taken) :]
        for index, name in zip(indices, names, strict=True):
            if name != index.name:
                self.note("renamed, as another series has the same name: {}.", f"'{index.name}' to '{name}'")
        return [replace(index, name=name) for index, name in zip(indices, names, strict=True)]

    def _usable(self, indices: list[Index], ignore: Collection[str]) -> list[Index]:
        for name in ignore:
            require_choice("index to ignore", name, [index.name for index in indices])
        wanted = [index for index in indices if index.name not in ignore]
        for index in wanted:
            if not index.positive.any():
                self.note("left out, with no value above zero in the stock's years and ages: {}.", index.name)
            elif (zero := index.values == 0).any():
                self.note("a total of zero is taken as missing: {}.", f"{index.name} in {spans(self.years[zero])}")
        usable = [index for index in wanted if index.positive.any()]
        require(usable, f"{self.source}: expected an index of abundance with values above zero, but none is left")
        return usable


def unique(names: Sequence[str]) -> list[str]:
    """A name's second use becomes 'name 2'."""
    taken: dict[str, str] = {}
    for name in names:
        candidate, count = name, 1
        while candidate.casefold() in taken:
            count += 1
            candidate = f"{name} {count}"
        taken[candidate.casefold()] = candidate
    return list(taken.values())


def _first_years(part: Part, count: int) -> Part:
    """Every array of a fleet, an index or a biology is by year."""
    if isinstance(part, np.ndarray):
        return part[:count]  # type: ignore[return-value]
    if is_dataclass(part) and not isinstance(part, type):
        return replace(part, **{field.name: _first_years(getattr(part, field.name), count) for field in fields(part)})
    return part
