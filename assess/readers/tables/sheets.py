"""One table, wide or long, split into the series that it holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError, suggest
from assess.readers.aged.grid import Grid, spans
from assess.readers.headers import split_header
from assess.readers.paths import stem_of
from assess.readers.table import Column, Table
from assess.readers.tables.names import QUANTITIES, SETTINGS, age_of, quantity_of, with_plus_group
from assess.readers.yearly import YEAR_NAMES
from assess.stock.life_history import MAX_AGE

ANCHORS = (*YEAR_NAMES, "age")
_VALUE_NAMES = ("value", "values", "data")


@dataclass
class Sheet:
    """One quantity of one fleet or survey. A year or age of None stands for all.

    cells: by (year, age), the value and its position among the table's rows.
    plus_groups: by year, the age that is marked as one.
    asked: the keys of the columns in `SETTINGS` that have been used.
    """

    table: Table
    quantity: str
    name: str
    header_unit: str
    cells: dict[tuple[int | None, int | None], tuple[float, int]] = field(default_factory=dict)
    plus_groups: dict[int | None, int] = field(default_factory=dict)
    asked: set[str] = field(default_factory=set)

    @property
    def plus(self) -> int | None:
        """The youngest age that is marked as a plus group."""
        return min(self.plus_groups.values(), default=None)

    @property
    def what(self) -> str:
        return ("total catch" if self.quantity == "total" else self.quantity.replace("_", " ")) + (
            f" '{self.name}'" if self.name else ""
        )

    def error(self, cause: str, position: int | None = None) -> InputError:
        position = next(iter(self.cells.values()))[1] if position is None else position
        return InputError(f"{self.table.path}, row {self.table.rows[position]}: {cause}")

    def add(self, year: int | None, age: tuple[int, bool] | None, value: float, position: int) -> None:
        key = (year, age and age[0])
        if key in self.cells:
            other = self.table.rows[self.cells[key][1]]
            raise self.error(
                f"expected one value of {self.what} for each year and age; row {other} has another", position
            )
        for label, new, old in zip(("year", "age"), key, next(iter(self.cells), key), strict=True):
            if (new is None) != (old is None):
                raise self.error(f"expected the {label} in every row of {self.what}, or in none", position)
        if age and age[0] > MAX_AGE:
            raise self.error(f"expected an age of at most {MAX_AGE}, found {age[0]}", position)
        self.cells[key] = (value, position)
        if age and age[1]:
            self.plus_groups[year] = min(age[0], self.plus_groups.get(year, age[0]))

    def extend_plus_group(self, oldest: int) -> None:
        """A weight or a rate at `4+` holds at every older age."""
        self.grid()
        for (year, age), cell in list(self.cells.items()):
            if age is not None and age == self.plus_groups.get(
                year, None if (year, age + 1) in self.cells else self.plus
            ):
                self.cells |= {(year, older): cell for older in range(age + 1, oldest + 1)}
        self.plus_groups = {}

    def grid(self) -> Grid:
        years, ages = (
            None if labels[0] is None else np.arange(min(labels), max(labels) + 1)
            for labels in zip(*self.cells, strict=True)
        )
        given = [key for key, (value, _) in self.cells.items() if not np.isnan(value)]
        if ages is not None and any((age or 0) > self.plus_groups.get(year, MAX_AGE) for year, age in given):
            raise self.error(f"expected only the oldest age of {self.what}, {ages[-1]}, to be a plus group")
        shape = tuple(1 if labels is None else len(labels) for labels in (years, ages))
        values, lines = np.full(shape, np.nan), np.zeros(shape, dtype=int)
        for (year, age), (value, position) in self.cells.items():
            cell = (0 if years is None else year - years[0], 0 if ages is None else age - ages[0])
            values[cell], lines[cell] = value, self.table.rows[position]
        return Grid(self.table.path, self.what, years, ages, values, lines, int(lines[lines > 0].min()), "row", True)

    def setting(self, *names: str) -> tuple[str, int] | None:
        """What a column says of the whole series, in one of its rows or in all; and the position of that."""
        if (column := self.table.find(*names)) is None:
            return None
        self.asked.add(column.key)
        stated = [
            (column.cells[at], at) for _, at in self.cells.values() if not self.table.is_missing(column.cells[at])
        ]
        for text, position in stated:
            if text.casefold() != stated[0][0].casefold():
                raise self.error(
                    f"expected one {names[0]} for {self.what}, found '{stated[0][0]}' and '{text}'", position
                )
        return stated[0] if stated else None

    @property
    def unit(self) -> str:
        stated = self.setting("unit", "units")
        return stated[0] if stated else self.header_unit

    def by_year(self, name: str, years: np.ndarray) -> Floats | None:
        """A column that has one value for each year, such as a CV."""
        if (column := self.table.find(name)) is None:
            return None
        self.asked.add(column.key)
        amounts, found = self.table.amounts(column), dict[int | None, float]()
        for (year, _), (_, position) in self.cells.items():
            if not np.isnan(amounts[position]) and found.setdefault(year, amounts[position]) != amounts[position]:
                raise self.error(f"expected one {name} for {self.what} in {year}", position)
            if name == "cv" and amounts[position] > 5:
                raise self.error("expected the CV as a proportion: write 0.2 for 20%", position)
        return np.array([found.get(year, np.nan) for year in years]) if found else None


def split(table: Table, fallback: tuple[str, str] | None, across: Sequence[str] = ()) -> list[Sheet]:
    """fallback: the quantity and name of values that the table itself does not label.

    across: the headers that are years, if those run across the columns.
    """
    year, age, quantity = table.find(*YEAR_NAMES), table.find("age"), table.find("quantity")
    name = table.find("name", "fleet") or (table.find("survey") if _holds_names(table, "survey") else None)
    roles = [year, age, quantity, name, *map(table.find, chain(*SETTINGS))]
    rest = [column for column in table.columns.values() if column not in roles]
    names = with_plus_group([column.name for column in rest])
    rest = [replace(column, name=own) for column, own in zip(rest, names, strict=True)]
    columns = _value_columns(table, rest, age is None, bool(quantity or fallback), across)
    if unused := [f"'{column.header}'" for column in rest if column not in columns]:
        table.notes.append(f"{table.path.name}, column {', '.join(unused)}: not used.")
    years = years_in(table, year)
    sheets: dict[tuple[str, str], Sheet] = {}
    for column in columns:
        own = None if quantity else quantity_of(column.name)
        # In 'survey_spring.csv', a column of 'catch' is the survey's.
        own = fallback if fallback and len(columns) == 1 else own or fallback
        if across:
            years = [int(column.header.lstrip("XxYy")[:4])] * len(table.rows)
        unit = column.unit or split_header(stem_of(table.path))[1]
        for position, value in enumerate(table.amounts(column)):
            kind, called = _labelled(table, quantity, position) if quantity else own or ("", "")
            if name and not table.is_missing(name.cells[position]):
                called = name.cells[position]
            sheet = sheets.setdefault((kind, called.casefold()), Sheet(table, kind, called, unit))
            if unit and unit != sheet.header_unit:
                raise table.error(column, None, f"expected the same unit as at the other ages, '{sheet.header_unit}'")
            sheet.add(years[position], age_in(table, age, position) if age else age_of(column.name), value, position)
    return with_values(table, list(sheets.values()))


def with_values(table: Table, sheets: list[Sheet]) -> list[Sheet]:
    is_empty = [all(np.isnan(value) for value, _ in sheet.cells.values()) for sheet in sheets]
    if empty := [sheet.what for sheet, blank in zip(sheets, is_empty, strict=True) if blank]:
        table.notes.append(f"{table.path.name}: no values, so not used: {', '.join(empty)}.")
    return [sheet for sheet, blank in zip(sheets, is_empty, strict=True) if not blank]


def note_unused_settings(table: Table, sheets: Sequence[Sheet]) -> None:
    """Such as a timing beside a catch, or a CV beside maturity. A row's may serve any series that has a value in it."""
    for column in filter(None, (table.find(*names) for names in SETTINGS[1:])):
        used = {at for sheet in sheets if column.key in sheet.asked for _, at in sheet.cells.values()}
        unused = {at for at, cell in enumerate(column.cells) if at not in used and not table.is_missing(cell)}
        if whose := [sheet.what for sheet in sheets if any(at in unused for _, at in sheet.cells.values())]:
            table.notes.append(f"{table.path.name}, column '{column.header}': not used for {', '.join(whose)}.")


def _holds_names(table: Table, name: str) -> bool:
    column = table.find(name)
    return column is not None and all(cell[0].isalpha() for cell in column.cells if not table.is_missing(cell))


def _value_columns(table: Table, rest: list[Column], wide: bool, labelled: bool, across: Sequence[str]) -> list[Column]:
    if across and labelled:
        return [column for column in rest if column.header in across]
    ages = [column for column in rest if age_of(column.name)] if wide else []
    for column in rest if ages else ():
        if column not in ages and re.match(r"(?i)(?:age ?)?[<>≤≥=]* ?[0-9]", column.name):
            raise table.error(column, None, "expected one age as the header, such as 3 or 6+")
    headed = [age[0] for column in ages if (age := age_of(column.name))]
    if headed and (gaps := set(range(min(headed), max(headed))) - set(headed)):
        raise InputError(f"{table.path}, row {table.header_row}: expected a column for age {spans(gaps)}")
    values = [column for column in rest if column.key in _VALUE_NAMES]
    named = [] if table.find("quantity") else [column for column in rest if quantity_of(column.name)]
    if labelled and (found := ages or values[:1] or named or (rest if len(rest) == 1 else [])):
        return found
    if named and not ages:
        return named
    expected = "a column for each age, or one named 'value'" if labelled else "a column 'quantity'"
    advice = "" if labelled else " Or name the file for what it holds, as in catch.csv or survey_spring.csv."
    raise InputError(f"{table.path}, row {table.header_row}: expected {expected}.{advice}")


def years_in(table: Table, column: Column | None) -> list[int | None]:
    if column is None:
        return [None] * len(table.rows)
    blank = [table.is_missing(cell) or cell.casefold() == "all" for cell in column.cells]
    years = {position: table.year(column, position) for position in range(len(blank)) if not blank[position]}
    if years:
        table.refuse_stray_year(column, {year: position for position, year in years.items()})
    return [years.get(position) for position in range(len(blank))]


def age_in(table: Table, column: Column, position: int, negative_is_all: bool = False) -> tuple[int, bool] | None:
    cell = "all" if negative_is_all and column.cells[position] == "-1" else column.cells[position]
    if (age := age_of(cell)) or table.is_missing(cell) or cell.casefold() == "all":
        return age
    raise table.error(column, position, f"expected an age such as 3 or 6+, found '{cell}'")


def _labelled(table: Table, column: Column, position: int) -> tuple[str, str]:
    cell = column.cells[position]
    if found := quantity_of(cell):
        return found
    hint = suggest(cell, [names[0] for names in QUANTITIES.values()])
    raise table.error(column, position, f"expected the name of a quantity, found '{cell}'. {hint}")
