"""The years and ages on which a stock's tables are laid."""

from collections.abc import Collection, Sequence
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError, require, require_choice
from assess.readers.aged.grid import Grid, mean_by_age, spans
from assess.readers.limits import MAX_YEARS
from assess.readers.yearly import MIN_YEARS
from assess.stock.observations import Fleet, Index
from assess.stock.stock import Biology, Stock
from assess.stock.units import Units

Part = TypeVar("Part")


class Frame:
    """The years of catch and the one after, which `stock` keeps only if a survey has a value in it."""

    def __init__(self, source: Path, catch_years: np.ndarray, ages: np.ndarray, plus_group: bool) -> None:
        self.source, self.catch_years, self.ages, self.plus_group = source, catch_years, ages, plus_group
        self.years = np.append(catch_years, catch_years[-1] + 1)
        self.shape = (len(self.years), len(ages))
        self._notes: dict[str, list[str]] = {}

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

    def note(self, text: str, item: str | None = None) -> None:
        """Notes with the same text become one, with their items listed at its `{}`."""
        items = self._notes.setdefault(text, [])
        if item is not None and item not in items:
            items.append(item)

    def extended(self, values: Floats, fill: float | None = np.nan) -> Floats:
        """From the years of catch to all the years; the last year is repeated if `fill` is None."""
        return np.concatenate([values, values[-1:] if fill is None else np.full_like(values[-1:], fill, dtype=float)])

    def laid(self, grid: Grid) -> Grid:
        """A schedule, which must cover the catch. The year after repeats the last where it has no value."""
        for kind, own, needed in (("years", grid.years, self.catch_years), ("ages", grid.ages, self.ages)):
            if own is not None and (lacking := np.setdiff1d(needed, own)).size:
                raise grid.error(
                    f"expected {grid.what} for {kind} {spans(needed)}, as in the catch; it lacks {spans(lacking)}"
                )
        if grid.ages is not None and grid.ages.max() > self.ages[-1]:
            self.note(f"ages above {self.ages[-1]}, the last in the catch, are not used in: {{}}.", grid.what)
        laid = grid.negatives_missing().over(self.years, self.ages)
        laid.values[-1] = np.where(np.isnan(laid.values[-1]), laid.values[-2], laid.values[-1])
        return laid

    def shares(self, grid: Grid) -> Floats:
        laid = self.laid(grid)
        laid.refuse(~(laid.values <= 1), "a proportion from 0 to 1")
        return laid.values

    def weights(self, grid: Grid, needed: np.ndarray, otherwise: Floats | None = None) -> Floats:
        """Never zero or missing. A gap that is not `needed` takes the mean of its age, or else `otherwise`."""
        laid = self.laid(grid)
        known = laid.values > 0
        laid.refuse(needed & ~known, "a weight above zero, as that age was caught")
        means = mean_by_age(laid.values[:-1], known[:-1])
        if otherwise is None:
            weighed = ~np.isnan(means)
            laid.refuse(~known & ~weighed.any(), "a weight above zero")
            otherwise = np.interp(self.ages, self.ages[weighed], means[weighed])
        weights = np.where(known, laid.values, np.where(np.isnan(means), otherwise, means))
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
        indices = self._usable(self._renamed(indices, [fleet.name for fleet in fleets]), ignore)
        ahead = any(index.positive[-1] for index in indices)
        kept = len(self.catch_years) + ahead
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

    def _renamed(self, indices: Sequence[Index], taken: list[str]) -> list[Index]:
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
