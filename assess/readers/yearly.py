"""A table with one row a year."""

from collections.abc import Collection, Sequence

import numpy as np

from assess.biology.arrays import Floats
from assess.readers.table import Column, Table

MIN_YEARS = 5
YEAR_NAMES = ("year", "yr", "season", "years")
# SPiCT's names for a column of dates, which serves where there is no column of years.
DATE_NAMES = ("timeC", "time_start", "time", "date", "timeI", "timeI1")


class YearlyTable:
    """A table laid out over consecutive years, which keeps track of the columns that were used."""

    def __init__(self, table: Table, year_names: Sequence[str], ignore: Collection[str]) -> None:
        self.table = table
        self.unclaimed = dict(table.columns)
        for name in ignore:
            self.claim(name)
        column = self.claim(*year_names)
        listed = table.years(column)
        if len(listed) < MIN_YEARS:
            raise table.error(column, None, f"there are {len(listed)} years; a fit needs {MIN_YEARS} or more")
        self.years = np.arange(listed.min(), listed.max() + 1)
        self._slots = listed - listed.min()

    def claim(self, *names: str) -> Column:
        column = self.table.get(*names)
        self.unclaimed.pop(column.key, None)
        return column

    def claim_if_present(self, *names: str) -> Column | None:
        found = self.table.find(*names)
        return self.unclaimed.pop(found.key, None) if found else None

    def labels(self, column: Column) -> np.ndarray:
        """Names by year, blank where missing. Spellings that differ only in case are one name."""
        by_year, spelling = np.full(len(self.years), "", dtype=object), dict[str, str]()
        by_year[self._slots] = [
            "" if self.table.is_missing(cell) else spelling.setdefault(cell.casefold(), cell) for cell in column.cells
        ]
        return by_year

    def values(self, column: Column) -> Floats:
        by_year = np.full(len(self.years), np.nan)
        by_year[self._slots] = self.table.amounts(column)
        return by_year

    def refuse(self, column: Column, bad: np.ndarray, cause: str) -> None:
        """Raise at the first row whose year is `bad`."""
        if bad.any():
            positions = np.flatnonzero(bad[self._slots])
            if len(positions):
                raise self.table.error(column, int(positions[0]), cause)
            raise self.table.error(column, None, f"there is no row for {self.years[bad][0]}: {cause}")

    def note(self, column: Column, flagged: np.ndarray, text: str) -> None:
        if flagged.any():
            years = ", ".join(map(str, self.years[flagged]))
            self.table.notes.append(f"{self.table.path.name}, column '{column.header}': {text.format(years)}")

    def closing_notes(self) -> tuple[str, ...]:
        unused = [f"{self.table.path.name}, column '{c.header}': not used." for c in self.unclaimed.values()]
        return (*self.table.notes, *unused)
