"""Lines of text, split into rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from assess.errors import InputError, require
from assess.readers.limits import MAX_COLUMNS
from assess.readers.text import tidy

DELIMITERS = ",;\t|"
# Cells that spaces divide: by any, or by two or more where names have spaces in them. A unit stays with its name.
SPACED = (
    re.compile(r'"[^"]*"|[^\s(\[]+ ?[(\[][^()\[\]]*[)\]](?!\S)|[0-9.+]+ [mc]m(?!\S)|[^ \t]+'),
    re.compile(r'"[^"]*"|[^ \t]+(?: [^ \t]+)*'),
)
# A spreadsheet's errors, such as #N/A and #REF!, are not comments.
COMMENT = re.compile(r"\s*#(?!N/A\b|[A-Z/0]+[!?])")
_RULE = re.compile(r"[\s|:+]*[-=]{3}[-=\s|:+]*")
_END = "\0"


class Row(NamedTuple):
    """number: as an editor or a spreadsheet gives it."""

    number: int
    cells: list[str]


def filled_rows(rows: Iterable[Row]) -> Iterator[Row]:
    for row in rows:
        if (
            any(row.cells)
            and not COMMENT.match(row.cells[0])
            and not all(map(_RULE.fullmatch, filter(None, row.cells)))
        ):
            yield row


def first_row(lines: list[str], start: int, delimiter: str) -> Row | None:
    """A header's cell may have line breaks in it, and a title a lone quote."""
    try:
        cells = next(csv.reader(_ended(lines[start : start + 50]), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return None
    return Row(start + 1, [*map(tidy, cells[: MAX_COLUMNS + 1])])


def _ended(lines: Iterable[str]) -> Iterator[str]:
    return (line + "\n" for line in lines)


def delimited_rows(lines: list[str], start: int, delimiter: str) -> Iterator[Row]:
    # A quote that is never closed takes in every later row, and this mark with them.
    kept = ("" if COMMENT.match(line) and line.count('"') % 2 else line for line in lines[start:])
    reader = csv.reader(_ended(chain(kept, [_END])), delimiter=delimiter, skipinitialspace=True)
    number = start + 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            require(not cells or _END not in cells[-1], f'row {number}: a quote (") is opened here and never closed')
            yield from filled_rows([Row(number, [*map(tidy, cells)])])
            number = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {number}: {error}. Is a quote left open?") from None


def spaced_rows(lines: list[str], start: int, pattern: re.Pattern[str], offset: int = 0) -> Iterator[Row]:
    return filled_rows(
        Row(number, [tidy(cell.strip('"')) for cell in pattern.findall(line)])
        for number, line in enumerate(lines[start:], start + offset + 1)
    )
