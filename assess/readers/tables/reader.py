"""A folder or workbook of tables by year and age, or one table that holds them all, read to a `Stock`."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from assess.biology.arrays import ratio
from assess.errors import InputError, suggest
from assess.readers.aged.biology import biology
from assess.readers.aged.frame import Frame
from assess.readers.aged.grid import Grid, spans
from assess.readers.headers import split_header
from assess.readers.numerals import Decimal
from assess.readers.paths import has_several_sheets, may_be_table, members_of, stem_of
from assess.readers.table import Table
from assess.readers.tables.fleets import CAUGHT, OF_FLEETS, read_fleet
from assess.readers.tables.measures import in_standard_unit
from assess.readers.tables.names import is_by_age, quantity_of
from assess.readers.tables.sheets import ANCHORS, Sheet, split
from assess.readers.tables.surveys import read_survey
from assess.readers.text import tidy
from assess.stock.life_history import LifeHistory
from assess.stock.observations import FISHERY
from assess.stock.stock import Stock


def read(
    path: Path,
    *,
    plus_group: bool | None = None,
    life_history: LifeHistory | None = None,
    ignore: Collection[str] = (),
    missing: Collection[str | float] = (),
    decimal: Decimal | None = None,
) -> Stock:
    several = path.is_dir() or has_several_sheets(path)
    files = tables_in(path) if several else [path]
    tables = [Table(file, ANCHORS, decimal=decimal, missing=missing) for file in files]
    sheets = _distinct([sheet for table in tables for sheet in split(table, _named_for(table.path))])
    frame = _frame(path, sheets, life_history.plus_group if life_history and plus_group is None else plus_group)
    for file in members_of(path) if several else []:
        if may_be_table(file) and file.suffix.casefold() != ".txt" and file not in files:
            frame.note("not used, as the name is not that of one quantity: {}.", file.name)
    for sheet in sheets:
        _extend_plus_group(frame, sheet)
    by_fleet = _by_fleet(sheets)
    common = _common(frame, sheets)
    fleets = [read_fleet(frame, name, own, common, life_history) for name, own in by_fleet.items()]
    indices = [index for sheet in sheets if sheet.quantity == "survey" for index in read_survey(frame, sheet)]
    if not indices:
        raise InputError(
            f"{path}: expected an index of abundance as well as the catch. Put the tables in one folder, with one "
            "named like survey_spring.csv, and give the folder; or add rows whose quantity is 'survey'."
        )
    numbers = np.nan_to_num([fleet.at_age for fleet in fleets if fleet.at_age is not None])
    weights = np.array([fleet.weight for fleet in fleets])
    in_catch = ratio((numbers * weights).sum(axis=0), numbers.sum(axis=0), weights.mean(axis=0))
    life = biology(frame, common, in_catch, numbers.sum(axis=0) > 0, life_history)
    stock = frame.stock(fleets, indices, life, ignore, files=tuple(files))
    return replace(stock, notes=(*(note for table in tables for note in table.notes), *stock.notes))


def tables_in(folder: Path) -> list[Path]:
    """Those named for a quantity; or, if none is the catch, also those that label their own values."""
    files = [file for file in members_of(folder) if may_be_table(file)]
    named = {file: found[0] for file in files if (found := _named_for(file))}
    has_catch = set(named.values()) & set(CAUGHT)
    return [file for file in files if file in named or (not has_catch and is_by_age(file))]


def _named_for(file: Path) -> tuple[str, str] | None:
    return quantity_of(split_header(tidy(stem_of(file)))[0])


def _distinct(sheets: list[Sheet]) -> list[Sheet]:
    """Biology belongs to the stock, whatever else its file's name says."""
    seen: dict[tuple[str, str], Sheet] = {}
    for sheet in sheets:
        name = sheet.name.casefold() if sheet.quantity in (*OF_FLEETS, "survey") else ""
        if (first := seen.setdefault((sheet.quantity, name), sheet)) is not sheet:
            raise sheet.error(f"expected one table of {sheet.what}; {first.table.path.name} has another")
    return sheets


def _frame(path: Path, sheets: Sequence[Sheet], plus_group: bool | None) -> Frame:
    caught = [sheet for sheet in sheets if sheet.quantity in CAUGHT]
    if not caught:
        raise InputError(
            f"{path}: expected catch at age, in a table or column named 'catch' or 'landings'. "
            "If the tables are in separate files, give their folder."
        )
    for sheet in caught:
        if None in next(iter(sheet.cells)):
            raise sheet.error(f"expected {sheet.what} for each year and age. A yearly weight is 'total_catch'")
    counted = [*caught, *(sheet for sheet in sheets if sheet.quantity == "total_catch")]
    cells = [key for sheet in counted for key, (value, _) in sheet.cells.items() if not np.isnan(value)]
    years, ages = (np.array([label for label in labels if label is not None]) for labels in zip(*cells, strict=True))
    frame = Frame.of_catch(path, caught[0].grid().over(np.unique(years), np.unique(ages)), plus_group is not False)
    for sheet in caught:
        if sheet.plus not in (None, frame.ages[-1]):
            raise sheet.error(f"expected the plus group of {sheet.what} at {frame.ages[-1]}, the catch's oldest age")
        if sheet.plus and plus_group is False:
            raise sheet.error(f"age {sheet.plus} is marked as a plus group, but plus_group is false")
    if plus_group is None and not any(sheet.plus for sheet in caught):
        frame.note(f"age {frame.ages[-1]} is taken as a plus group. Head it '{frame.ages[-1]}+', or set plus_group.")
    for sheet in caught:
        if len(absent := np.setdiff1d(frame.ages, [age for _, age in sheet.cells])) and sheet.quantity != "discards":
            raise sheet.error(f"expected {sheet.what} at ages {spans(frame.ages)}; it lacks {spans(absent)}. Write 0")
    return frame


def _extend_plus_group(frame: Frame, sheet: Sheet) -> None:
    """A weight or a rate at `4+` holds at every older age."""
    if sheet.plus is not None and sheet.plus < frame.ages[-1] and sheet.quantity not in (*CAUGHT, "survey"):
        sheet.grid()
        oldest = {year: cell for (year, age), cell in sheet.cells.items() if age == sheet.plus}
        sheet.cells |= {
            (year, age): cell for year, cell in oldest.items() for age in frame.ages[frame.ages > sheet.plus]
        }
        sheet.plus = None


def _by_fleet(sheets: Sequence[Sheet]) -> dict[str, dict[str, Sheet]]:
    """A weight that names no fleet is that of every fleet without one of its own."""
    names = {sheet.name.casefold(): sheet.name or FISHERY for sheet in sheets if sheet.quantity in CAUGHT}
    fleets: dict[str, dict[str, Sheet]] = {name: {} for name in names.values()}
    for sheet in sorted((sheet for sheet in sheets if sheet.quantity in OF_FLEETS), key=lambda sheet: bool(sheet.name)):
        if not sheet.name and (sheet.quantity.endswith("weight") or (sheet.quantity not in CAUGHT and len(names) == 1)):
            owners = list(fleets)
        elif sheet.name.casefold() in names:
            owners = [names[sheet.name.casefold()]]
        else:
            raise sheet.error(f"expected {sheet.what} to name a fleet that has a catch. {suggest(sheet.name, fleets)}")
        for owner in owners:
            fleets[owner][sheet.quantity] = sheet
    return fleets


def _common(frame: Frame, sheets: Sequence[Sheet]) -> dict[str, Grid]:
    own = [sheet for sheet in sheets if sheet.quantity not in (*OF_FLEETS, "survey")]
    grids = {sheet.quantity: in_standard_unit(frame, sheet) for sheet in own}
    if time := grids.pop("spawning_time", None):
        grids = {"fishing_before": time, "natural_before": time} | grids
    return grids
