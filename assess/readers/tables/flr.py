"""FLR's long tables: `as.data.frame` of an FLStock, of FLIndices, or of one FLQuant."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from assess.biology.arrays import ratio
from assess.errors import InputError, in_words
from assess.readers.aged.catches import CAUGHT, TOTALS
from assess.readers.layout import opening_rows
from assess.readers.table import Column, Table
from assess.readers.tables.names import SLOTS
from assess.readers.tables.sheets import Sheet, age_in, with_values, years_in
from assess.stock.units import standard_unit

_DIMENSIONS = ("unit", "season", "area", "iter")
_COLUMNS = ("slot", "qname", "cname", "age", "quant", "year", "data", "units", "timing", "startf", "endf", "cv")
_OF_AN_INDEX = ("index", "catch.n", "effort")
_MULTIPLES = {1: "individuals", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}


class Slot(Sheet):
    """FLR's column `unit` is a part of the stock, such as a sex. The unit of measurement is in `units`."""

    @property
    def unit(self) -> str:
        stated = self.setting("units")
        text = stated[0] if stated else self.header_unit
        if self.quantity in CAUGHT and (power := re.fullmatch(r"(?:10\^|1e\+?)([0-9]{1,2})|1(0*)", text)):
            return _MULTIPLES.get(10 ** int(power[1] or len(power[2])), text)
        # FLR multiplies units as text, and its totals are only a check.
        return "" if text.startswith("NA") or (self.quantity in TOTALS and not standard_unit(text)) else text


def has_indices(path: Path) -> bool:
    """The slot `index` comes first in the table of an FLIndex."""
    return any("index" in row.cells for row in opening_rows(path))


def split_slots(table: Table, fallback: tuple[str, str] | None) -> list[Sheet]:
    """fallback: the quantity and name that the file's name gives, for a table with no slots."""
    _require_one_level(table)
    if unused := [f"'{own.header}'" for key, own in table.columns.items() if key not in (*_COLUMNS, *_DIMENSIONS)]:
        table.notes.append(f"{table.path.name}, column {', '.join(unused)}: not used.")
    objects = _by_object_and_slot(table, fallback)
    stocks = [name for name, slots in objects.items() if "index" not in slots and slots.keys() & SLOTS.keys()]
    if len(stocks) > 1:
        raise InputError(f"{table.path}: holds the stocks {in_words(map(repr, stocks))}. Write a table for just one.")
    data, age = table.get("data"), table.find("age", "quant")
    values, years = table.numbers(data), years_in(table, table.get("year"))
    # As in Lowestoft files, from which many stocks are read.
    values[values < 0] = np.nan

    def sheet(quantity: str, name: str, positions: list[int]) -> Slot:
        found = Slot(table, quantity, name, data.unit)
        for at in positions:
            found.add(years[at], age_in(table, age, at, negative_is_all=True) if age else None, values[at], at)
        return found

    sheets: list[Sheet] = []
    for name, slots in objects.items():
        if "index" in slots:
            own = {slot: sheet("survey", name, rows) for slot, rows in slots.items() if slot in _OF_AN_INDEX}
            used = _catch_over_effort(own)
            sheets.append(own["index"])
        else:
            used = [slot for slot in slots if slot in SLOTS]
            sheets += [sheet(SLOTS[slot], "" if table.find("slot", "qname") else name, slots[slot]) for slot in used]
        if others := [slot for slot, rows in slots.items() if slot not in used and not np.isnan(values[rows]).all()]:
            whose = f" of '{name}'" if name else ""
            table.notes.append(f"{table.path.name}: slots{whose} that are not used: {', '.join(others)}.")
    return with_values(table, sheets)


def _require_one_level(table: Table) -> None:
    for column in filter(None, (table.columns.get(key) for key in _DIMENSIONS)):
        if len(levels := list(dict.fromkeys(column.cells))) > 1:
            cure = "iter(x, 1) or iterMedians()" if column.key == "iter" else "simplify()"
            raise table.error(
                column,
                column.cells.index(levels[1]),
                f"expected one {column.key}, found '{levels[0]}' and '{levels[1]}'. "
                f"Reduce the object to one in FLR, as with {cure}, and write its table again.",
            )


def _by_object_and_slot(table: Table, fallback: tuple[str, str] | None) -> dict[str, dict[str, list[int]]]:
    """The positions of the rows. `qname` names a slot in a list of a stock's FLQuants, and else an index."""

    def cell(column: Column | None, position: int) -> str:
        return "" if column is None or table.is_missing(column.cells[position]) else column.cells[position]

    slot, qname, cname = map(table.find, ("slot", "qname", "cname"))
    quantity, own_name = fallback or ("", "")
    by_file = "index" if quantity == "survey" else next((key for key in SLOTS if SLOTS[key] == quantity), "")
    if not (slot or qname or by_file):
        raise InputError(
            f"{table.path}, row {table.header_row}: expected a column 'slot'. Or name the file for what it holds, as "
            "in catch.n.csv or survey_spring.csv."
        )
    objects: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for position in range(len(table.rows)):
        listed, name = cell(qname, position), cell(cname, position)
        if slot:
            objects[name or listed or own_name * (by_file == "index")][cell(slot, position)].append(position)
        elif by_file == "index" and listed != "index":
            objects[listed or name or own_name]["index"].append(position)
        else:
            objects[name or own_name * (not listed)][listed or by_file].append(position)
    return objects


def _catch_over_effort(slots: dict[str, Slot]) -> list[str]:
    """Fills an index that has no values from its catch and effort. Returns the slots that give the index."""
    index = slots["index"]
    if len(slots) < 3 or not all(np.isnan(value) for value, _ in index.cells.values()):
        return ["index"]
    effort = {year: value for (year, _), (value, _) in slots["effort"].cells.items()}
    index.cells = {
        (year, age): (float(ratio(np.array(value), np.array(effort.get(year, np.nan)))), position)
        for (year, age), (value, position) in slots["catch.n"].cells.items()
    }
    return list(slots)
