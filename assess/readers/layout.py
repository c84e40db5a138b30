"""Finding a table's header and rows among titles and footnotes, in text or on a sheet."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

from assess.errors import InputError, in_words, require
from assess.readers.headers import keys_of, split_header
from assess.readers.limits import MAX_CELLS, MAX_COLUMNS, MAX_TITLE_ROWS
from assess.readers.numerals import is_number
from assess.readers.paths import sheets_at
from assess.readers.rows import COMMENT, DELIMITERS, SPACED, Row, delimited_rows, filled_rows, first_row, spaced_rows
from assess.readers.text import opening, read_text

_FOOTNOTE = re.compile(r"(sources?|notes?) ?:|[*†‡¹²³]|\(?[0-9]{1,2}[).]? [^\W\d]{3}[^0-9]*$", re.IGNORECASE)


@dataclass
class Layout:
    """delimiter: a space for any white space, and empty on a sheet."""

    header: Row
    body: list[Row]
    delimiter: str
    notes: list[str] = field(default_factory=list)


def lay_out(path: Path, anchors: Sequence[str]) -> Layout:
    """The table under the first row that names one of `anchors`."""
    sheets = sheets_at(path)
    layout = _of_text(path, anchors) if sheets is None else _of_sheets(path, sheets, anchors)
    body = layout.body
    while body and _is_footnote(body[-1], layout, anchors):
        layout.notes.append(f"{path.name}, row {body.pop().number}: taken as a footnote and not used.")
    require(body, f"{path}: there are no rows of data under the header")
    widest = max([layout.header, *body], key=lambda row: len(row.cells))
    width = len(widest.cells)
    require(width <= MAX_COLUMNS, f"{path}, row {widest.number}: has {width:,} columns; the most is {MAX_COLUMNS:,}")
    _require_few_cells(path, width * len(body))
    if layout.delimiter == " ":
        _line_up(path, layout)
    else:
        _take_units(path, layout)
    return layout


def header_keys(path: Path, anchors: Sequence[str]) -> list[str]:
    """The names in what would be the header, to tell a file's format by; none if there is no such row."""
    if (sheets := sheets_at(path)) is None:
        found = _text_header(opening(path).split("\n"), anchors)
        return keys_of(found[0].cells) if found else []
    headers = (_sheet_header(rows, anchors) for rows in sheets.values())
    return next((keys_of(header.cells) for header in headers if header), [])


def opening_rows(path: Path) -> Iterator[Row]:
    """The first rows of a file or of each sheet. A line of text is split in whichever way gives the most cells."""
    if (sheets := sheets_at(path)) is not None:
        for rows in sheets.values():
            yield from islice(_sheet_rows(rows), MAX_TITLE_ROWS)
        return
    lines = opening(path).split("\n")
    for start in _starts(lines):
        ways = [row for mark in DELIMITERS if (row := first_row(lines, start, mark)) and len(row.cells) > 2]
        yield from sorted(ways, key=lambda row: len(row.cells))[-1:] or spaced_rows([lines[start]], 0, SPACED[0], start)


def _require_few_cells(path: Path, count: int) -> None:
    require(count <= MAX_CELLS, f"{path}: has over {MAX_CELLS:,} cells, which is the most for a table")


def _is_header(cells: list[str], anchors: Sequence[str]) -> bool:
    return sum(map(bool, cells)) > 1 and not {*keys_of(anchors)}.isdisjoint(keys_of(cells[: MAX_COLUMNS + 1]))


def _no_header(path: Path, rows: Iterable[Row], anchors: Sequence[str], advice: str) -> InputError:
    widest = max(islice(rows, MAX_TITLE_ROWS), key=lambda row: sum(map(bool, row.cells)), default=None)
    if widest is None:
        return InputError(f"{path}: the file is empty")
    return InputError(
        f"{path}, row {widest.number}, column '{anchors[0]}': there is no such column. "
        f"The header has: {', '.join(filter(None, widest.cells))[:500]}.{advice}"
    )


def _sheet_rows(rows: list[list[str]], skipped: int = 0) -> Iterator[Row]:
    return filled_rows(Row(*each) for each in enumerate(rows[skipped:], skipped + 1))


def _sheet_header(rows: list[list[str]], anchors: Sequence[str]) -> Row | None:
    return next((row for row in islice(_sheet_rows(rows), MAX_TITLE_ROWS) if _is_header(row.cells, anchors)), None)


def _of_sheets(path: Path, sheets: dict[str, list[list[str]]], anchors: Sequence[str]) -> Layout:
    headers = {name: header for name, rows in sheets.items() if (header := _sheet_header(rows, anchors))}
    if not headers:
        raise _no_header(path, chain.from_iterable(map(_sheet_rows, sheets.values())), anchors, "")
    name, header = next(iter(headers.items()))
    require(
        len(headers) == 1,
        f"{path}: the sheets {in_words(map(repr, headers))} each have a table. Name one, as in '{path / name}'.",
    )
    notes = [f"{path.name}: only the sheet '{name}' is used."] * (len(sheets) > 1)
    return Layout(header, list(_sheet_rows(sheets[name], header.number)), "", notes)


def _of_text(path: Path, anchors: Sequence[str]) -> Layout:
    text = read_text(path)
    _require_few_cells(path, text.count("\n"))
    lines = text.split("\n")
    if (found := _text_header(lines, anchors)) is None:
        rows = (row for start in _starts(lines) for mark in DELIMITERS if (row := first_row(lines, start, mark)))
        raise _no_header(path, rows, anchors, " Columns are split at commas, semicolons, tabs or spaces.")
    header, split = found
    if isinstance(split, re.Pattern):
        _require_few_cells(path, len(text.split(maxsplit=MAX_CELLS)))
        return Layout(header, list(spaced_rows(lines, header.number - 1, split))[1:], " ")
    _require_few_cells(path, text.count(split))
    try:
        return Layout(header, list(delimited_rows(lines, header.number - 1, split))[1:], split)
    except InputError as error:
        raise InputError(f"{path}, {error}") from None


def _starts(lines: list[str]) -> list[int]:
    """The lines that may be the header."""
    filled = (start for start, line in enumerate(lines) if line.strip(" ,;\t") and not COMMENT.match(line))
    return list(islice(filled, MAX_TITLE_ROWS))


def _text_header(lines: list[str], anchors: Sequence[str]) -> tuple[Row, str | re.Pattern[str]] | None:
    """And what splits it into cells."""
    starts = _starts(lines)
    for start in starts:
        rows = ((first_row(lines, start, mark), mark) for mark in DELIMITERS)
        if named := [(row, mark) for row, mark in rows if row and _is_header(row.cells, anchors)]:
            return max(named, key=lambda pair: len(pair[0].cells))
    # A title may have the word "year" in it too, so the header is the line that the rows under it fit best.
    scored = []
    for pattern in SPACED:
        top = [row for start in starts for row in islice(spaced_rows([lines[start][: 1 << 16]], 0, pattern, start), 1)]
        for place, header in enumerate(top):
            if _is_header(header.cells, anchors):
                under = [row.cells for row in top[place + 1 : place + 21] if any(map(is_number, row.cells))]
                numbered = _are_numbered(header, under)
                fitting = sum(numbered or len(cells) == len(header.cells) for cells in under)
                if under and max(map(len, under)) > 1:
                    scored.append(((fitting, header.number), header, pattern))
    return max(scored, key=lambda each: each[0])[1:] if scored else None


def _are_numbered(header: Row, rows: list[list[str]]) -> bool:
    """As R writes them, with no header over the numbers."""
    return all(cells[0] == str(count) and len(cells) == len(header.cells) + 1 for count, cells in enumerate(rows, 1))


def _line_up(path: Path, layout: Layout) -> None:
    """With only spaces between cells, one too few or too many would shift the rest into the wrong columns."""
    header, body = layout.header, layout.body
    if _are_numbered(header, [row.cells for row in body]):
        header.cells.insert(0, "")
    for row in body:
        require(
            len(row.cells) == len(header.cells),
            f"{path}, row {row.number}: has {len(row.cells)} cells, but the header has {len(header.cells)}. Where "
            "spaces divide the columns, write NA for a missing value, and put quotes round a cell with a space in it.",
        )


def _take_units(path: Path, layout: Layout) -> None:
    """From a row of their own under the header. It has no numbers, and nothing in the first column."""
    header, units = layout.header.cells, layout.body[0].cells
    first = next(place for place, cell in enumerate(header) if cell)
    stated = {place: cell.strip("()[] ") for place, cell in enumerate(units) if cell not in ("", "-")}
    if len(layout.body) == 1 or not stated or first in stated:
        return
    for place, unit in stated.items():
        name, own = split_header("".join(header[place : place + 1]))
        if not name or own not in ("", unit) or is_number(unit):
            return
    for place, unit in stated.items():
        header[place] = f"{split_header(header[place])[0]} ({unit})"
    layout.notes.append(f"{path.name}, row {layout.body.pop(0).number}: taken as the columns' units.")


def _is_footnote(row: Row, layout: Layout, anchors: Sequence[str]) -> bool:
    filled = [cell for cell in row.cells if cell]
    sentence = not re.match(r"[-+−.,]?[0-9]", filled[0]) or re.search(r" [^\W\d]{2,} [^\W\d]{4}", filled[0])
    start = " ".join(filled) if layout.delimiter == " " else filled[0]
    if (len(filled) == 1 and sentence) or (_FOOTNOTE.match(start) and sum(map(is_number, filled[1:])) < 2):
        return True
    if not re.search("[0-9]", "".join(filled)) and any(map(is_number, layout.body[0].cells)):
        return True
    # Words where the first column has years are a sentence that its commas or spaces have split, or a row of totals.
    first = next(place for place, cell in enumerate(layout.header.cells) if cell)
    cell, above = "".join(row.cells[first : first + 1]), "".join(layout.body[0].cells[first : first + 1])
    return (
        keys_of([layout.header.cells[first]])[0] in keys_of(anchors)
        and bool(re.match("[0-9]{4}", above) and re.match(r"[^\W\d]{2}", cell))
        and cell.casefold() not in ("all", "na", "nan", "null")
        and (not re.search("[0-9]", cell) or len(cell.split()) > 2)
    )
