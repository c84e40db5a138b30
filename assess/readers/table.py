"""A table, from text or a sheet, whose every cell knows where it came from."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError, InputWarning, printable, require, require_choice, suggest
from assess.readers import numerals
from assess.readers.headers import column_key, split_header
from assess.readers.layout import Row, lay_out
from assess.readers.limits import LARGEST, MAX_YEARS, SMALLEST

MISSING_MARKS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "n/s", "-", "–", "—", "."})
# Numbers that often stand for a missing value.
_NINES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999, -999999, 999, 9999, 99999, 999999)


@dataclass(frozen=True)
class Column:
    """`Catch (t)` has the name `Catch` and the unit `t`."""

    header: str
    name: str
    unit: str
    cells: list[str]

    @property
    def key(self) -> str:
        return column_key(self.name)


class Table:
    """The rows under the first line that names one of `anchors`. Rows are numbered as in the file.

    section: where a model file sets `decimal` and `missing` for this table.
    """

    def __init__(
        self,
        path: Path,
        anchors: Sequence[str],
        *,
        decimal: numerals.Decimal | None = None,
        missing: Collection[str | float] = (),
        section: str = "data",
    ) -> None:
        require_choice("decimal mark", decimal or ".", (".", ","))
        require(
            isinstance(missing, Collection) and not isinstance(missing, str),
            f"missing must be a list of marks, such as [{missing!r}]",
        )
        self.path, self._section = path, section
        self._missing_words = MISSING_MARKS | {mark.casefold() for mark in missing if isinstance(mark, str)}
        self._missing_numbers = {mark for mark in missing if not isinstance(mark, str)}
        layout = lay_out(path, anchors)
        self.notes, self.delimiter, self.header_row = layout.notes, layout.delimiter, layout.header.number
        self.rows = [row.number for row in layout.body]
        self.columns = self._columns(layout.header.cells, layout.body)
        self._stated_decimal = decimal
        self._marks = [decimal] if decimal else numerals.decimal_marks(c for row in layout.body for c in row.cells)

    def _columns(self, header: list[str], body: list[Row]) -> dict[str, Column]:
        filled = [position for position, text in enumerate(header) if text]
        named = filled[-1] + 1
        if short := [str(row) for row, cells in body if len(cells) < named]:
            self.notes.append(
                f"{self.path.name}, row {', '.join(short)}: fewer cells than the header; "
                "the last columns are taken as missing."
            )
        columns: dict[str, Column] = {}
        for position in range(max(len(header), *(len(cells) for _, cells in body))):
            cells = [row[position] if position < len(row) else "" for _, row in body]
            text = header[position] if position < len(header) else ""
            if not text:
                # R and pandas write their row numbers in a first column with no header.
                if any(cells) and position != filled[0] - 1:
                    row, cell = next(pair for pair in zip(self.rows, cells, strict=True) if pair[1])
                    raise InputError(
                        f"{self.path}, row {row}, column {position + 1}: '{cell}' has no header above it."
                        + (f" Is there a stray '{self.delimiter}' in this row?" if self.delimiter else "")
                    )
                continue
            column = Column(text, *split_header(text), cells)
            if column.key in columns:
                raise self.error(column, None, f"another column is also named '{column.name}'")
            columns[column.key] = column
        return columns

    def place_of(self, column: Column) -> str:
        """As a note starts."""
        return f"{self.path.name}, column '{column.header}'"

    def note_unused(self, used: Collection[Column | None]) -> None:
        keys = {column.key for column in used if column}
        self.notes += [f"{self.place_of(each)}: not used." for key, each in self.columns.items() if key not in keys]

    def warn(self) -> None:
        """Give the notes as warnings, for a reader whose result has no place for them."""
        for note in self.notes:
            warnings.warn(printable(note), InputWarning, stacklevel=3)

    def error(self, column: Column, position: int | None, cause: str) -> InputError:
        """For the cell at `position` among the rows of data, or for the header if None."""
        row = self.header_row if position is None else self.rows[position]
        return InputError(f"{self.path}, row {row}, column '{column.header}': {cause}")

    def find(self, *names: str) -> Column | None:
        keys = (column_key(form) for name in names for form in (name, split_header(name)[0]))
        return next((self.columns[key] for key in keys if key in self.columns), None)

    def get(self, *names: str) -> Column:
        if column := self.find(*names):
            return column
        hint = suggest(names[0], [column.name for column in self.columns.values()])
        raise InputError(f"{self.path}, row {self.header_row}, column '{names[0]}': there is no such column. {hint}")

    def is_missing(self, cell: str) -> bool:
        return cell.casefold() in self._missing_words

    def amounts(self, column: Column) -> Floats:
        """The column as numbers that cannot be negative; NaN where missing."""
        return self.numbers(column, signed=False)

    def numbers(self, column: Column, signed: bool = True) -> Floats:
        """The column as numbers of either sign; NaN where missing."""
        settled = self._is_settled(column)
        values = np.array([self._number(column, position, settled) for position in range(len(self.rows))])
        if not signed and (values < 0).any():
            position = int((values < 0).argmax())
            raise self.error(
                column, position, f"{column.cells[position]} is negative. {self._if_missing(values[position])}"
            )
        self._query_nines(column, values)
        return values

    def _is_settled(self, column: Column) -> bool:
        """Whether a cell such as 1,234 can be read. In a file that uses both marks, its own column must say."""
        if len(self._marks) > 1:
            return numerals.decimal_marks(column.cells) == self._marks[:1]
        return bool(self._marks)

    def _number(self, column: Column, position: int, settled: bool) -> float:
        cell = column.cells[position]
        if self.is_missing(cell):
            return np.nan
        exact = isinstance(cell, numerals.Exact)
        mark: numerals.Decimal = self._marks[0] if self._marks and not exact else "."
        value = numerals.parse(cell, mark)
        if value is None:
            raise self.error(column, position, self._why_not_a_number(cell, mark))
        # Between commas, a point is a decimal point.
        certain = exact or settled or (self.delimiter == "," and "," not in cell and mark == ".")
        if not certain and numerals.is_ambiguous(cell):
            raise self.error(
                column,
                position,
                f"'{cell}' could have a decimal mark or a thousands separator. Remove the separator, or "
                + self._setting("decimal", *['"." or ","'] * 2)
                + ".",
            )
        if value in self._missing_numbers:
            return np.nan
        if abs(value) > LARGEST:
            raise self.error(column, position, f"{cell[:40]} is too large. {self._if_missing(value)}")
        return value if abs(value) >= SMALLEST else 0.0

    def _why_not_a_number(self, cell: str, mark: str) -> str:
        shown = cell if len(cell) <= 40 else f"{cell[:40]}…"
        if numerals.is_number(cell):
            whose = "as decimal is set" if self._stated_decimal else "which the other numbers use"
            return f"'{shown}' is not a number with the decimal mark '{mark}', {whose}."
        if cell.startswith("="):
            return f"'{shown}' is a formula with no saved value. Open the file in a spreadsheet program and save it."
        return f"'{shown}' is not a number. {self._if_missing(shown)}"

    def _query_nines(self, column: Column, values: Floats) -> None:
        """Far from the column's other values, -999 is refused and 9999 is queried. Among them, only -999 is queried."""
        nines = np.isin(values, _NINES)
        usual = np.nanmax(np.abs(values[~nines]), initial=0)
        for value in np.unique(values[nines]):
            position, far = int((values == value).argmax()), abs(value) > 3 * usual > 0
            if far and value < 0:
                raise self.error(column, position, f"{value:g} is far from the others. {self._if_missing(value)}")
            if far or value < 0:
                place = f"{self.path.name}, row {self.rows[position]}, column '{column.header}'"
                if (note := f"{place}: {value:g} is taken as a number. {self._if_missing(value)}") not in self.notes:
                    self.notes.append(note)

    def _if_missing(self, mark: float | str) -> str:
        written = f'"{mark}"' if isinstance(mark, str) else f"{mark:.15g}"
        setting = self._setting("missing", written, f"[{written}]")
        return f"If it marks a missing value, leave the cell blank, or {setting}."

    def _setting(self, name: str, flag: str, value: str) -> str:
        on_command_line = f" (--{name} {flag} for `assess check` and `assess init`)" * (self._section == "data")
        return f"set {name} = {value} under [{self._section}] in the model file{on_command_line}"

    def year(self, column: Column, position: int) -> int:
        """A season such as 1985/86 is its first year."""
        cell = column.cells[position]
        match = re.fullmatch(r"([0-9]{1,4})(?:[.,]0+)?|([0-9]{4}) ?[/–-] ?([0-9]{2}|[0-9]{4})", cell)
        year = int(match[1] or match[2]) if match else 0
        if not match or (match[3] and not str(year + 1).endswith(match[3])):
            raise self.error(column, position, f"'{cell}' is not a year" if cell else "the year is blank")
        return year

    def years(self, column: Column, positions: Sequence[int] | None = None) -> np.ndarray:
        """The column, or its cells at `positions`, as distinct years."""
        seen: dict[int, int] = {}
        for position in range(len(self.rows)) if positions is None else positions:
            if (year := self.year(column, position)) in seen:
                raise self.error(column, position, f"{year} is repeated; it is also in row {self.rows[seen[year]]}")
            seen[year] = position
        self.refuse_stray_year(column, seen)
        return np.array(list(seen))

    def refuse_stray_year(self, column: Column, positions: Mapping[int, int]) -> None:
        """A gap longer than the series is a slip such as 1895 for 1985 far more often than it is real."""
        years = np.array(list(positions))
        if np.ptp(years) >= MAX_YEARS or np.diff(np.sort(years)).max(initial=0) > max(len(years), 10):
            stray = years[np.abs(years - np.median(years)).argmax()]
            raise self.error(
                column,
                positions[stray],
                f"{stray} is far from the other years. A series may span {MAX_YEARS} years; "
                "if a long gap is real, give its years as rows with blank values.",
            )
