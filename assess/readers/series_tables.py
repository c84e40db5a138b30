"""All the series of a stock, from one table or several, with a record of those that are used."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from assess.errors import InputError, suggest
from assess.readers.column_roles import ERRORS, words_of
from assess.readers.headers import column_key, split_header
from assess.readers.paths import stem_of
from assess.readers.series_columns import INDICES, Series, Stated, series_of
from assess.readers.series_files import Holds, find_tables, year_names
from assess.readers.table import Table
from assess.readers.text import tidy
from assess.readers.turned import yearly_table


def _keys(names: Iterable[str]) -> list[str]:
    return [column_key(form) for name in names for form in (name, split_header(name)[0])]


class SeriesTables:
    """year, catch, indices, ignore: the columns that the options name.

    standard_errors: whether an index takes its error from a column beside it that is not named `NAME_cv`.
    marks: the tables' `decimal` and `missing`.
    """

    def __init__(
        self,
        path: Path,
        year: str | None,
        catch: str | None,
        indices: Collection[str],
        ignore: Collection[str],
        standard_errors: bool = True,
        **marks: Any,
    ) -> None:
        self.lists_indices, self.standard_errors = bool(indices), standard_errors
        files, self._file_notes = find_tables(path)
        stated = Stated(_keys([catch])[-1] if catch else None, _keys(indices), _keys(ignore))
        self.holds: dict[Table, Holds] = {}
        self.all: list[Series] = []
        errors: list[list[Series]] = []
        for file, holds in files.items():
            names = [year] if year else year_names(file)
            table = yearly_table(file, names, **marks)
            self.holds[table] = holds
            found = series_of(table, table.get(*names), holds, stated)
            if holds in ERRORS:
                errors.append(found)
            else:
                self.all += [part for series in found for part in _by_quarter(series)]
        self.first = next(iter(self.holds))
        for found in errors:
            self._match_errors(found)
        self._name_apart()
        self._unused = [*self.all, *(series for found in errors for series in found)]
        self._ignored: list[Series] = []
        for name in ignore:
            self._ignore(name)

    def _match_errors(self, errors: list[Series]) -> None:
        """JABBA goes by the order of the columns, so its table of errors need not repeat the indices' names."""
        indices = [series for series in self.all if series.role in INDICES]
        pairs = [(index, error) for index in indices for error in errors if _names_index(error, index)]
        if not pairs and len(errors) == len(indices):
            pairs = list(zip(indices, errors, strict=True))
            table = errors[0].table
            table.notes.append(f"{table.path.name}: its columns are matched to the indices by their order.")
        for error in errors:
            error.why = "It is not that of an index that is fitted."
        for index, error in pairs:
            index.described_by.insert(0, error)

    def _name_apart(self) -> None:
        """Two files may each call their column `index`."""
        indices = [series for series in self.all if series.role in INDICES]
        counts = Counter(series.key for series in indices)
        for series in indices:
            if counts[series.key] > 1:
                series.name = f"{tidy(stem_of(series.table.path))} {series.name}"

    def _ignore(self, name: str) -> None:
        keys = _keys([name])
        named = [series for series in self._unused if series.key in keys or series.column.key in keys]
        if not named and not any(table.find(name) for table in self.holds):
            raise self.absent(name)
        if any(series.role in INDICES for series in named):
            # Leaving out a fleet's index must not take its catch too.
            named = [series for series in named if series.role != "catch"]
        self._ignored += named
        self._unused = [series for series in self._unused if series not in named]

    def unused(self, *roles: str) -> list[Series]:
        """Of these roles, or of any."""
        return [series for series in self._unused if series.role in roles or not roles]

    def use(self, series: Series) -> Series:
        self._unused = [other for other in self._unused if other is not series]
        return series

    def is_offered(self, series: Series) -> bool:
        """Whether it is not ignored."""
        return series not in self._ignored

    def find(self, *names: str, among: Iterable[Series] | None = None) -> Series | None:
        """By default, among those that are neither used nor ignored."""
        listed = [series for series in self.all if series in self._unused] if among is None else list(among)
        return next((series for key in _keys(names) for series in listed if series.key == key), None)

    def get(self, *names: str, roles: Collection[str] = ()) -> Series:
        """Of two with one name, that which has one of `roles`."""
        found = self.find(*names, among=sorted(self.all, key=lambda series: series.role not in roles))
        if found is None:
            raise self.absent(names[0])
        return self.use(found)

    def absent(self, name: str) -> InputError:
        hint = suggest(name, [series.name for series in self.all])
        return InputError(
            f"{self.first.path}, row {self.first.header_row}, column '{name}': there is no such column. {hint}"
        )

    def closing_notes(self) -> tuple[str, ...]:
        unused = [f"{series.place}: not used. {series.why}".rstrip() for series in self._unused]
        said = [note for table in self.holds for note in table.notes]
        return tuple(dict.fromkeys([*said, *unused, *self._file_notes]))


def _names_index(error: Series, index: Series) -> bool:
    return words_of(index.name) in (words_of(error.name), error.of)


def _by_quarter(series: Series) -> list[Series]:
    """An index has one timing, so one with several values a year is an index for each quarter."""
    if series.role not in INDICES or series.dates.source is None:
        return [series]
    given = np.array([not series.table.is_missing(cell) for cell in series.column.cells])
    years = series.dates.years[given & np.isfinite(series.dates.years)]
    quarters = np.minimum(np.floor(4 * series.dates.timing + 1e-6), 3) + 1
    seen = np.unique(quarters[given & np.isfinite(series.dates.years)])
    if len(np.unique(years)) == len(years) or len(seen) == 1 or np.isnan(seen).any():
        return [series]
    series.note("some years have several values, so each quarter's are taken as an index with its own catchability.")
    return [
        replace(series, name=f"{series.name} Q{quarter:.0f}", dates=series.dates.only(quarters == quarter))
        for quarter in seen
    ]
