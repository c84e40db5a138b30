"""A delimited text table whose every cell knows where it came from."""

import csv
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError, suggest
from assess.readers import numerals
from assess.readers.text import read_text
from assess.stock.units import SUFFIXES

MISSING_MARKS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "n/s", "-", "–", "—", "."})
MAX_YEARS = 500


def column_key(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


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


def split_header(header: str) -> tuple[str, str]:
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]", header):
        return bracketed[1], bracketed[2].strip()
    suffixed = re.fullmatch(r"(.+?)[\s_]+([^\s_]+)", header)
    if suffixed and suffixed[2].casefold() in SUFFIXES and not column_key(suffixed[1]).endswith("per"):
        return suffixed[1], suffixed[2]
    return header, ""


class Table:
    """The rows under the first line that names one of `anchors`. Rows are numbered as in the file."""

    def __init__(
        self,
        path: Path,
        anchors: Sequence[str],
        *,
        decimal: numerals.Decimal | None = None,
        missing: Collection[str | float] = (),
    ) -> None:
        self.path = path
        self.notes: list[str] = []
        self._missing_words = MISSING_MARKS | {mark.casefold() for mark in missing if isinstance(mark, str)}
        self._missing_numbers = {mark for mark in missing if not isinstance(mark, str)}
        self.delimiter, (self.header_row, header), body = self._rows(anchors)
        self.rows = [row for row, _ in body]
        self.columns = self._columns(header, body)
        self._decimal = decimal or numerals.decimal_mark(cell for _, cells in body for cell in cells)

    def _rows(self, anchors: Sequence[str]) -> tuple[str, tuple[int, list[str]], list[tuple[int, list[str]]]]:
        lines = read_text(self.path).split("\n")
        wanted = {column_key(anchor) for anchor in anchors}
        widest: tuple[int, list[str]] = (0, [])
        for start, line in enumerate(lines):
            if line.lstrip().startswith("#"):
                continue
            splits = {mark: self._split([line], mark, start) for mark in ",;\t|"}
            delimiter = max(splits, key=lambda mark: sum(len(cells) for _, cells in splits[mark]))
            for header in splits[delimiter]:
                if len(header[1]) > 1 and wanted & {column_key(split_header(c)[0]) for c in header[1]}:
                    body = self._split(lines[start + 1 :], delimiter, start + 1)
                    return delimiter, header, self._without_footnotes(body)
                widest = max(widest, header, key=lambda row: len(row[1]))
        if not widest[1]:
            raise InputError(f"{self.path}: the file is empty")
        raise InputError(
            f"{self.path}, row {widest[0]}, column '{anchors[0]}': there is no such column. "
            f"The header has: {', '.join(widest[1])}. Columns are split at commas, semicolons or tabs."
        )

    def _split(self, lines: list[str], delimiter: str, skipped: int) -> list[tuple[int, list[str]]]:
        reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
        rows, row = [], skipped + 1
        try:
            for raw in reader:
                cells = [" ".join(re.sub("[\u200b\ufeff]", "", cell).split()) for cell in raw]
                if any(cells) and not cells[0].startswith("#"):
                    rows.append((row, cells))
                row = skipped + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{self.path}, row {row}: {error}") from None
        return rows

    def _without_footnotes(self, body: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
        while body and not any(body[-1][1][1:]) and not body[-1][1][0][0].isdigit():
            self.notes.append(f"{self.path.name}, row {body.pop()[0]}: taken as a footnote and not used.")
        if not body:
            raise InputError(f"{self.path}: there are no rows of data under the header")
        return body

    def _columns(self, header: list[str], body: list[tuple[int, list[str]]]) -> dict[str, Column]:
        named = max(position for position, text in enumerate(header) if text) + 1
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
                if position > 0 and any(cells):
                    row, cell = next(pair for pair in zip(self.rows, cells, strict=True) if pair[1])
                    raise InputError(
                        f"{self.path}, row {row}, column {position + 1}: '{cell}' has no header above it. "
                        f"Is there a stray '{self.delimiter}' in this row?"
                    )
                continue
            column = Column(text, *split_header(text), cells)
            if column.key in columns:
                raise self.error(column, None, f"another column is also named '{column.name}'")
            columns[column.key] = column
        return columns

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
        return np.array([self._amount(column, position) for position in range(len(self.rows))])

    def numbers(self, column: Column) -> Floats:
        """The column as numbers of either sign; NaN where missing."""
        return np.array([self._number(column, position) for position in range(len(self.rows))])

    def _number(self, column: Column, position: int) -> float:
        cell = column.cells[position]
        if self.is_missing(cell):
            return np.nan
        value = numerals.parse(cell, self._decimal or ".")
        if value is None:
            raise self.error(column, position, f"'{cell}' is not a number. Leave a missing value blank.")
        if self._decimal is None and ("," in cell or ("." in cell and self.delimiter == ";")):
            raise self.error(
                column,
                position,
                f"'{cell}' could have a decimal mark or a thousands separator. "
                'Set decimal to "." or "," under [data] in the model file, or remove the separator.',
            )
        return np.nan if value in self._missing_numbers else value

    def _amount(self, column: Column, position: int) -> float:
        value = self._number(column, position)
        if value < 0:
            raise self.error(
                column,
                position,
                f"{column.cells[position]} is negative. If it marks a missing value, leave the cell blank, "
                f"or set missing = [{value:g}] under [data] in the model file.",
            )
        return value

    def year(self, column: Column, position: int) -> int:
        """A season such as 1985/86 is its first year."""
        cell = column.cells[position]
        match = re.fullmatch(r"([0-9]{1,4})(?:[.,]0+)?|([0-9]{4})[/–-]([0-9]{2}|[0-9]{4})", cell)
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
