"""The series in the columns of one table: what each holds, its dates, and which of them describe others."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError
from assess.readers.column_roles import (
    CATCH_NAMES,
    DESCRIPTIONS,
    ERRORS,
    TOTAL_WORDS,
    Role,
    role_by_name,
    speaks_of_index,
    words_of,
)
from assess.readers.column_values import (
    are_dates,
    interval_ends,
    is_constant,
    is_count,
    is_effort,
    numbers_if_any,
    parts_of,
)
from assess.readers.dates import Dates, decimal_year, own_dates, row_dates
from assess.readers.headers import column_key, keys_of
from assess.readers.numerals import is_number
from assess.readers.series_files import Holds
from assess.readers.table import Column, Table
from assess.readers.yearly import DATE_NAMES
from assess.stock.units import TONNES, standard_unit

INDICES: tuple[Role, ...] = ("index", "unfamiliar")
# In a long table, the column that says which series a row belongs to.
_LABELS = ("fleet", "survey", "gear", "country", "series", "name", "source")
_STDEVFAC = (
    "SPiCT multiplies an estimated error by such factors, but here a known error is added to the estimated one. "
    "If they are an index's CVs, name the column as the index with '_cv' after it."
)
_SPICT_FLEETS: dict[str, tuple[str, Role]] = {"1": ("catch", "catch"), "999": ("effort", "effort")}


@dataclass(eq=False)
class Series:
    """One column, or one fleet's rows of it.

    of: the words of its name that say which series it describes.
    why: the sentence that follows "not used" in a note, if it is not used.
    described_by: its errors, and the column of its dates if that is not the whole table's.
    """

    name: str
    table: Table
    column: Column
    role: Role
    dates: Dates
    of: tuple[str, ...] = ()
    why: str = ""
    described_by: list["Series"] = field(default_factory=list)

    @property
    def key(self) -> str:
        return column_key(self.name)

    @property
    def place(self) -> str:
        return self.table.place_of(self.column) + ("" if self.name == self.column.name else f" ('{self.name}')")

    @property
    def rows(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.dates.years))

    @property
    def tonnes(self) -> float:
        """In one of its units; 1 if that is not a weight."""
        return TONNES.get(standard_unit(self.column.unit) or "", 1)

    def amounts(self) -> Floats:
        """By row; NaN in the rows of other series."""
        values = np.where(self.dates.mine, self.table.amounts(self.column), np.nan)
        if (undated := np.isfinite(values) & np.isnan(self.dates.years)).any():
            raise self.error(f"this value has no year or date under '{self.dates.key.header}'", int(undated.argmax()))
        return values

    def refuse_repeats(self, rows: np.ndarray, by_timing: bool = False) -> None:
        dates, seen = self.dates, dict[tuple[float, float], int]()
        for row in rows.tolist():
            when = dates.years[row], np.nan_to_num(dates.timing[row], nan=-1) if by_timing else 0
            if seen.setdefault(when, row) != row:
                cause = f"{dates.years[row]:.0f} is repeated; it is also in row {self.table.rows[seen[when]]}"
                raise self.table.error(dates.key, row, cause)

    def values(self, years: np.ndarray) -> Floats:
        by_year, by_row = np.full(len(years), np.nan), self.amounts()
        rows = self.rows_within(years)
        self.refuse_repeats(rows := rows[np.isfinite(by_row[rows])])
        by_year[self.dates.years[rows].astype(int) - years[0]] = by_row[rows]
        return by_year

    def labels(self, years: np.ndarray) -> np.ndarray:
        """Names by year, blank where missing. Spellings that differ only in case are one name."""
        by_year, spelling = np.full(len(years), "", dtype=object), dict[str, str]()
        for row in self.rows_within(years):
            if not self.table.is_missing(cell := self.column.cells[row]):
                by_year[int(self.dates.years[row]) - years[0]] = spelling.setdefault(cell.casefold(), cell)
        return by_year

    def rows_within(self, years: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.isin(self.dates.years, years))

    def error(self, cause: str, row: int | None = None) -> InputError:
        return self.table.error(self.column, row, cause)

    def refuse(self, years: np.ndarray, cause: str) -> None:
        """Raise at the first row of any of these years."""
        if len(rows := self.rows_within(years)):
            raise self.error(cause, int(rows[0]))
        if len(years):
            raise self.error(f"there is no row for {years[0]}: {cause}")

    def note(self, text: str) -> None:
        self.table.notes.append(f"{self.place}: {text}")

    def set_aside(self, role: Role, why: str = "") -> None:
        self.role = role
        self.why = why or (f"It looks like {DESCRIPTIONS[role]}." if role in DESCRIPTIONS else "")


@dataclass(frozen=True)
class Stated:
    """What the options say of the columns, by their keys."""

    catch: str | None
    indices: Collection[str]
    ignore: Collection[str]


def series_of(table: Table, key: Column, holds: Holds, stated: Stated) -> list[Series]:
    """key: the column of years or dates."""
    # JABBA's tables often give a fleet's catch and its index one name.
    stated = replace(stated, indices=()) if holds == "catch" else stated
    stated = replace(stated, catch=None) if holds == "index" else stated
    names = [column.name for column in table.columns.values()]
    named = {c.key: role_by_name(c.name, c.unit, names) for c in table.columns.values() if c is not key}
    timed = any(each.role == "time" and _has_dates(table, table.columns[name]) for name, each in named.items())
    dates, used = row_dates(table, key, ragged=timed)
    found = [
        Series(column.name, table, column, named[column.key].role, dates, named[column.key].of)
        for column in table.columns.values()
        if column not in used
    ]
    label = _label(found, dates)
    found = [series for series in found if series is not label]
    if holds in ("log_se", "cv"):
        return [replace(series, role=holds) for series in found]
    for series in found:
        if series.key in stated.indices or (label and series.key == "obs"):
            if series.key in stated.indices and series.role not in INDICES:
                looks = f"like {DESCRIPTIONS[series.role]}" if series.role in DESCRIPTIONS else "like something else"
                series.note(f"is listed as an index, and is fitted as one, but by its name it looks {looks}.")
            series.role = "index"
        elif series.key == stated.catch:
            series.role = "catch"
        elif series.role == "factor" and series.key.startswith("stdevfac"):
            series.why = _STDEVFAC
        elif series.role not in INDICES:
            series.set_aside(series.role)
    _recognise_by_values(found, dates, holds, stated)
    if holds == "catch":
        _take_as_catches(found)
    _attach(found, key, stated)
    return _split(found, label) if label else found


def _has_dates(table: Table, column: Column) -> bool:
    given = [cell for cell in column.cells if not table.is_missing(cell)]
    return bool(given) and all((decimal_year(cell) or 0) >= 1000 for cell in given)


def _label(found: list[Series], dates: Dates) -> Series | None:
    """The column that tells apart the rows of one date."""
    given = np.isfinite(dates.years)
    times = np.c_[dates.years, np.nan_to_num(dates.timing, nan=-1)][given]
    by_key = {series.key: series for series in found}
    if {"fleet", "obs"} <= by_key.keys():
        return by_key["fleet"]
    if len(np.unique(times, axis=0)) == len(times):
        return None
    labels = (by_key[name] for name in _LABELS if name in by_key)
    # A column `survey` may as well hold an index.
    return next((each for each in labels if each.key != "survey" or not any(map(is_number, each.column.cells))), None)


def _recognise_by_values(found: list[Series], dates: Dates, holds: Holds, stated: Stated) -> None:
    """A name that speaks of an index is trusted, unless the values are dates or row numbers."""
    values: dict[Series, Floats] = {}
    for series in found:
        table, column = series.table, series.column
        given = [cell for cell in column.cells if not table.is_missing(cell)]
        if series.role in INDICES and series.key not in stated.indices and given and not any(map(is_number, given)):
            series.set_aside("time" if _has_dates(table, column) else "other", "It does not hold numbers.")
        elif series.role in (*INDICES, "catch") and (numbers := numbers_if_any(table, column)) is not None:
            values[series] = numbers * series.tonnes

    def having(*roles: Role) -> dict[Series, Floats]:
        return {series: each for series, each in values.items() if series.role in roles}

    for series, each in having(*INDICES).items():
        # pandas calls its row numbers `index`.
        doubted = series.role == "unfamiliar" or (series.key == "index" and len(having(*INDICES)) > 1)
        if series.key not in stated.indices and are_dates(each / series.tonnes, dates.years):
            series.set_aside("time")
        elif (
            series.key not in stated.indices
            and doubted
            and (is_count(each) or (holds != "catch" and is_constant(each)))
        ):
            series.set_aside("other", "Its values are all alike, or number the rows.")
    if holds == "catch":
        return
    for series, each in having("unfamiliar").items():
        others = {other: own for other, own in having("catch", *INDICES).items() if other is not series}
        if parts_of(each, having("catch")):
            series.set_aside("catch")
        elif {*words_of(series.name)} <= TOTAL_WORDS and any(part.role == "catch" for part in parts_of(each, others)):
            series.set_aside("other", "It is the sum of the catch and other columns.")
    by_key = {series.key: series for series in values}
    if whole := next((by_key[key] for key in (stated.catch, *keys_of(CATCH_NAMES), "obsc") if key in by_key), None):
        catch, others = values.pop(whole), having("unfamiliar", "catch")
        for series in having("unfamiliar").keys() & (parts_of(catch, others) or parts_of(catch, others, fewest=1)):
            series.set_aside("other", "It is part of the catch.")
        for series, each in having("unfamiliar").items():
            if any(is_effort(each, catch, index) for index in having("index").values()):
                series.set_aside("effort")
    for series in having("unfamiliar").keys() & interval_ends(having(*INDICES)):
        series.set_aside("interval")


def _take_as_catches(found: list[Series]) -> None:
    """In a table of catches, a column with an unfamiliar name is a fleet, unless another is the whole catch."""
    fleets = [series for series in found if series.role == "unfamiliar"]
    if whole := next((series for series in found if series.key in (*keys_of(CATCH_NAMES[:3]), "obsc")), None):
        for series in fleets:
            series.set_aside("other", f"The catch is taken from '{whole.name}' alone.")
        fleets = []
    elif len(fleets) > 1:
        # Among fleets, SE is Sweden or the south-east.
        fleets += [series for series in found if series.key == "se"]
    for series in fleets:
        series.role, series.why = "catch", ""
    for series in found:
        if series.role == "index":
            series.set_aside("other", "It is in the table of catches.")
        if fleets and series.role not in ("catch", "index"):
            series.why = f"{series.why} If it is a fleet's catch, give it another name.".lstrip()


def _attach(found: list[Series], key: Column, stated: Stated) -> None:
    """Give each column of dates or errors to the series that it describes."""
    for place, series in enumerate(found):
        if series.role not in ("time", *ERRORS) or series.key in stated.ignore:
            continue
        owners = _owners(series, found)
        if series.role == "time" and _has_dates(series.table, series.column) and len(owners) != 1:
            # Dates with no telling name describe the column after them, if it has values in the same rows.
            owners = [each for each in found[place + 1 : place + 2] if _blanks(each) == _blanks(series)]
        if series.role in ERRORS and not series.of and sum(e.role == series.role and not e.of for e in found) > 1:
            # Several columns of one name each describe the index before them.
            owners = [each for each in found[:place] if each.role in INDICES][-1:]
        if len(owners) == 1:
            owners[0].described_by.append(series)
            if series.role == "time" and owners[0].dates.source in (None, key):
                _date(owners[0], series, key)
        elif series.role in ERRORS:
            series.why = f"It looks like {DESCRIPTIONS[series.role]}, but its name does not say of which index."


def _blanks(series: Series) -> list[bool]:
    return [series.table.is_missing(cell) for cell in series.column.cells]


def _owners(series: Series, found: list[Series]) -> list[Series]:
    described = [other for other in found if other.role in (*INDICES, "catch", "effort")]
    indices = [other for other in described if other.role in INDICES]
    if not series.of:
        return indices
    exact = [other for other in found if other is not series and words_of(other.name) == series.of]
    within = [other for other in described if {*series.of} <= {*words_of(other.name)}]
    general = all(word == "i" or speaks_of_index([word]) for word in series.of)
    return exact or within or (indices if general else [])


def _date(owner: Series, dates: Series, key: Column) -> None:
    by_year = key.key not in keys_of(DATE_NAMES)
    if by_year and owner.role not in INDICES:
        return
    if by_year and any(re.search("[/–-]", cell) for cell in key.cells):
        dates.why = "The years are seasons, whose start is not known, so set the index's timing in the model file."
        return
    try:
        owner.dates = own_dates(owner.table, dates.column, owner.dates, by_year)
    except InputError as error:
        if not by_year:
            raise
        dates.why = f"It looks like a time of year, but {cause_of(error)}."


def cause_of(error: InputError) -> str:
    """Without the place, for a note that already names it."""
    return re.split(r"(?:column '[^']*'|'\)): ", str(error), maxsplit=1)[-1].rstrip(".")


def _split(found: list[Series], label: Series) -> list[Series]:
    """A series for each fleet or survey of a long table."""
    cells = np.array([cell.casefold() for cell in label.column.cells])
    if (cells == "").any():
        raise label.error("each row needs a name here, as its year has several rows", int((cells == "").argmax()))
    described = [series for series in found if series.role in (*INDICES, "catch", "effort")]
    result = [series for series in found if series not in described]
    for series in described:
        for first in sorted(np.unique(cells, return_index=True)[1]):
            text, dates = label.column.cells[first], series.dates.only(cells == cells[first])
            name, role = f"{series.name} {text}", series.role
            if series.key == "obs":
                number = re.sub(r"[.,]0+$", "", text)
                name, role = _SPICT_FLEETS.get(number, (f"fleet {number}", role))
            result.append(replace(series, name=name, role=role, dates=dates))
    return result
