"""The year, and the time within it, of each row of a table of series."""

import calendar
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError
from assess.readers.column_roles import TOTAL_WORDS, words_of
from assess.readers.column_values import are_dates
from assess.readers.headers import keys_of
from assess.readers.numerals import Decimal, parse
from assess.readers.table import Column, Table
from assess.readers.yearly import DATE_NAMES

PERIODS = ("quarter", "qtr", "month", "season", "semester")
WHOLE_YEAR = TOTAL_WORDS | {"annual", "year"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MARKS: tuple[Decimal, ...] = (".", ",")


@dataclass(frozen=True)
class Dates:
    """By row; NaN is unknown.

    key: the column that gives the years.
    mine: the rows of this series, in a table that has several in one column.
    timing: the share of the year gone.
    span: the share of a year that a catch covers.
    source: the column that gives the timing.
    """

    key: Column
    mine: np.ndarray
    years: Floats
    timing: Floats
    span: Floats
    source: Column | None = None

    def only(self, rows: np.ndarray) -> "Dates":
        return replace(self, mine=self.mine & rows, years=np.where(rows, self.years, np.nan))

    def at(self, decimal_years: Floats, source: Column) -> "Dates":
        years = np.floor(decimal_years + 1e-6)
        timing = np.maximum(decimal_years - years, 0).round(6)
        return replace(self, key=source, years=years, timing=timing, source=source)


def decimal_year(cell: str) -> float | None:
    """Of a cell such as 2011.75 or 2011-10-01."""
    if found := re.fullmatch(r"([0-9]{4})[-/]([0-9]{1,2})[-/]([0-9]{1,2})(?:[ T][0-9:.]+)?", cell):
        with suppress(ValueError):
            day = date(*map(int, found.groups()))
            return day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))
    # A year has four digits, so its mark is never a thousands separator.
    readings = (value for mark in _MARKS if (value := parse(cell, mark)) is not None and 0 <= value < 1e4)
    return next(readings, None)


def _year_first(cells: list[str]) -> list[str]:
    """Dates such as 15/10/2011 as 2011-10-15, if a day past the 12th tells it from the month."""
    found = [re.fullmatch(r"([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4})", cell) for cell in cells]
    days = [place for place in (1, 2) if any(match and int(match[place]) > 12 for match in found)]
    if len(days) != 1:
        return cells
    return [f"{m[3]}-{m[3 - days[0]]}-{m[days[0]]}" if m else cell for m, cell in zip(found, cells, strict=True)]


def decimal_years(table: Table, column: Column) -> Floats:
    values = [np.nan if table.is_missing(cell) else decimal_year(cell) for cell in _year_first(column.cells)]
    if None in values:
        position = values.index(None)
        cause = f"'{column.cells[position][:40]}' is not a date. Write it as 2011.75 or 2011-10-01."
        raise table.error(column, position, cause)
    return np.array(values, dtype=float)


def row_dates(table: Table, key: Column, ragged: bool) -> tuple[Dates, list[Column]]:
    """And the columns that give them. ragged: other columns have dates of their own, so a row may have no year."""
    unknown = np.full(len(table.rows), np.nan)
    dates, used = Dates(key, np.ones(len(unknown), bool), unknown, unknown, unknown), [key]
    fractional = sum(bool(re.fullmatch(r"[0-9]{4}[.,][0-9]*[1-9][0-9]*", cell)) for cell in key.cells)
    if key.key in keys_of(DATE_NAMES) or 3 * fractional > len(key.cells):
        dates = dates.at(decimal_years(table, key), key)
        if end := table.find("time_end"):
            dates, used = replace(dates, span=decimal_years(table, end) - dates.years - dates.timing), [key, end]
        elif span := table.find("dtc"):
            dates, used = replace(dates, span=table.amounts(span)), [key, span]
    else:
        blank = [ragged and table.is_missing(cell) for cell in key.cells]
        years = [np.nan if absent else table.year(key, position) for position, absent in enumerate(blank)]
        dates = replace(dates, years=np.array(years, dtype=float))
    period = next((column for name in PERIODS if (column := table.find(name)) not in (None, key)), None)
    if period and len(set(key.cells)) < len(key.cells) and not (dates.timing > 0).any():
        whole = np.array([cell.casefold() in WHOLE_YEAR for cell in period.cells])
        parts = replace(period, cells=["" if total else cell for cell, total in zip(period.cells, whole, strict=True)])
        timing = _timing_in_year(table, parts, seasons=True)
        dates, used = replace(dates, timing=timing, span=np.where(whole, 1, np.nan), source=period), [*used, period]
    return dates, used


def own_dates(table: Table, column: Column, rows: Dates, by_year: bool) -> Dates:
    """The dates of one series, from a column of dates, months, quarters or shares of the year.

    by_year: each row is one year for all its columns, as it is not in SPiCT's tables.
    """
    try:
        values = decimal_years(table, column)
    except InputError:
        values = np.full(len(table.rows), np.nan)
    spict = not by_year and words_of(column.name)[0] == "time" and words_of(column.name)[1:2] in (("i",), ("e",))
    if not spict and not are_dates(values, rows.years):
        return replace(rows, timing=_timing_in_year(table, column, seasons=False), source=column)
    values = decimal_years(table, column)
    gaps, given = values - rows.years, np.isfinite(values)
    # A survey of late autumn is often listed under the next year, whose start it stands for.
    if by_year and ((gaps >= -0.5) & (gaps <= 1.5) & (np.abs(gaps) != 1))[given].all():
        return replace(rows, timing=gaps.clip(0, 1).round(6), source=column)
    return rows.at(values, column)


def _timing_in_year(table: Table, column: Column, seasons: bool) -> Floats:
    """Month 1 is the year's first day, as in a folder of lengths. A quarter or season is taken at its middle."""
    words = {*words_of(column.name), *words_of(column.unit)}
    if not (seasons or words & {"month", "mon", "quarter", "qtr", "doy", "timing", "time"}):
        raise table.error(column, None, "its values are not dates such as 2011.75 or 2011-10-01")
    values = table.amounts(replace(column, cells=[_period_number(cell) for cell in column.cells]))
    if words & {"month", "mon"}:
        timing, expected = (values - 1) / 12, "a month, from 1 to 13"
    elif words & {"quarter", "qtr"}:
        timing, expected = (values - 0.5) / 4, "a quarter, from 1 to 4"
    elif "doy" in words:
        timing, expected = (values - 1) / 366, "a day of the year"
    elif seasons:
        timing, expected = (values - 0.5) / np.nanmax(values, initial=1), "the number of a season, from 1"
    else:
        timing, expected = values, "a date, or a share of the year from 0 to 1"
    if (bad := (timing < 0) | (timing > 1)).any():
        raise table.error(column, int(bad.argmax()), f"'{column.cells[bad.argmax()]}' is not {expected}")
    return timing


def _period_number(cell: str) -> str:
    if cell.isalpha() and cell[:3].casefold() in _MONTHS:
        return str(_MONTHS.index(cell[:3].casefold()) + 1)
    return cell[1:] if re.fullmatch("[QqSs][1-4]", cell) else cell
