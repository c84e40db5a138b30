"""A table of yearly series with the years across the columns, and a row for each series."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from assess.errors import InputError, require
from assess.readers.headers import keys_of, split_header
from assess.readers.layout import header_keys, opening_rows
from assess.readers.numerals import is_number
from assess.readers.rows import Row
from assess.readers.table import Column, Table

# R puts an X before a name that starts with a digit.
_YEAR = re.compile(r"[XxYy]?((?:1[89]|2[01])[0-9]{2})(?:\.0+)?( ?[/–-] ?[0-9]{2,4})?")
_FEWEST_YEARS = 5


def _years_in(cells: Sequence[str]) -> list[str]:
    """The cells that are years, if they run in order, mostly a year apart, and fill most of the row."""
    found = [match for cell in cells if (match := _YEAR.fullmatch(cell))]
    steps = [int(later[1]) - int(earlier[1]) for earlier, later in pairwise(found)]
    in_order = all(step > 0 for step in steps) or all(step < 0 for step in steps)
    yearly = 2 * sum(abs(step) == 1 for step in steps) > len(steps)
    enough = len(found) >= max(_FEWEST_YEARS, sum(map(bool, cells)) - 3)
    return [match[0] for match in found] if in_order and yearly and enough else []


def years_across(path: Path) -> list[str]:
    """The years in the table's header; none if they run down its rows."""
    for row in opening_rows(path):
        if years := _years_in(row.cells):
            return years
        if sum(map(is_number, row.cells)) > 2:
            break
    return []


class TurnedTable(Table):
    """Its columns are the file's rows, and errors name the place in the file."""

    def __init__(self, path: Path, years: Sequence[str], year_name: str, **marks: Any) -> None:
        self._year_name = year_name
        self._lines: dict[str, int] = {}
        super().__init__(path, years[-1:], **marks)

    def _columns(self, header: list[str], body: list[Row]) -> dict[str, Column]:
        places = [place for place, cell in enumerate(header) if _YEAR.fullmatch(cell)]
        self._headings = [header[place] for place in places]
        self.rows = [self.header_row] * len(places)
        years = [cell.lstrip("XxYy") for cell in self._headings]
        first = Column(self._year_name, self._year_name, "", years)
        columns, self._lines[first.key] = {first.key: first}, self.header_row
        units = [place for place, key in enumerate(keys_of(header)) if key in ("unit", "units")]
        for number, cells in body:
            cells = [*cells, *[""] * (len(header) - len(cells))]
            require(not any(cells[len(header) :]), f"{self.path}, row {number}: has more cells than there are years")
            labels = [cell for place, cell in enumerate(cells[: places[0]]) if cell and place not in units]
            text = " ".join([label for label in labels if not is_number(label)] or labels)
            require(text, f"{self.path}, row {number}: the years run across, so each row needs a name before them")
            text += "".join(f" ({cells[place]})" for place in units if cells[place])
            column = Column(text, *split_header(text), [cells[place] for place in places])
            require(column.key not in columns, f"{self.path}, row {number}: another row is also named '{column.name}'")
            columns[column.key], self._lines[column.key] = column, number
        for place in range(places[0], len(header)):
            if header[place] and place not in (*places, *units):
                self.notes.append(f"{self.path.name}, column '{header[place]}': not used.")
        return columns

    def place_of(self, column: Column) -> str:
        return f"{self.path.name}, row '{column.header}'"

    def error(self, column: Column, position: int | None, cause: str) -> InputError:
        year = "" if position is None else f", column '{self._headings[position]}'"
        return InputError(f"{self.path}, row {self._lines[column.key]} ('{column.header}'){year}: {cause}")


def yearly_table(path: Path, year_names: Sequence[str], **marks: Any) -> Table:
    """With its years down the rows or across the columns."""
    years = years_across(path)
    return TurnedTable(path, years, year_names[0], **marks) if years else Table(path, year_names, **marks)


def series_keys(path: Path, anchors: Collection[str]) -> list[str]:
    """The names of a yearly table's series, to tell a file's format by; none if it is no such table."""
    if not (years := years_across(path)):
        return header_keys(path, list(anchors))
    try:
        return list(TurnedTable(path, years, "year").columns)
    except InputError:
        return []
