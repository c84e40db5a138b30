"""Ages for the catch of a yearly series."""

from dataclasses import replace

import numpy as np

from assess.errors import InputError
from assess.readers.aged.grid import scaled, spans
from assess.readers.table import Table
from assess.readers.tables.sheets import split
from assess.stock.stock import Stock


def with_catch_at_age(stock: Stock, table: Table) -> Stock:
    """`table` holds numbers or proportions, which are scaled to the stock's catch."""
    sheets = split(table, ("catch", ""))
    if len(sheets) != 1:
        found = ", ".join(sheet.what for sheet in sheets) or "no values"
        raise InputError(f"{table.path}, row {table.header_row}: expected one table of catch at age, found {found}")
    (sheet,), (fleet,), ages = sheets, stock.fleets, stock.ages
    grid = sheet.grid()
    if grid.years is None or grid.ages is None:
        raise sheet.error("expected the catch for each year and age")
    too_old = grid.ages[-1] > ages[-1] and not stock.plus_group
    if grid.ages[0] < ages[0] or grid.ages[0] > ages[-1] or too_old or (sheet.plus or ages[-1]) < ages[-1]:
        raise InputError(
            f"{table.path}, row {table.header_row}: expected the life history's ages, {spans(ages)}"
            f"{'+' * stock.plus_group}, found {spans(grid.ages)}{'+' * bool(sheet.plus)}"
        )
    composition = grid.over(stock.years, ages).values
    if (oldest := grid.ages >= ages[-1]).any():
        composition[:, -1] = grid.over(stock.years, grid.ages).values[:, oldest].sum(axis=1)
    given = (ages >= grid.ages[0]) & (ages <= grid.ages[-1])
    per_animal = stock.per_animal(fleet, stock.units.catch_measure)
    at_age = np.full_like(composition, np.nan)
    at_age[:, given] = scaled(composition[:, given], fleet.catch, per_animal[:, given])
    at_age[fleet.catch == 0] = 0
    unaged = np.isnan(at_age[:, given]).any(axis=1)
    if not (at_age > 0).any():
        raise sheet.error(f"expected the ages of a year that has a catch, within {spans(stock.years)}")
    for cause, years in (
        ("a catch or an age is missing, so there is no catch at age, in", stock.years[unaged]),
        ("the series has no catch, so the ages are not used, in", _unused(stock, grid.years, grid.values)),
    ):
        if len(years):
            table.notes.append(f"{table.path.name}: {cause} {spans(years)}.")
    sizes = sheet.by_year("sample_size", stock.years)
    fleet = replace(fleet, at_age=at_age, sample_size=None if sizes is None else np.nan_to_num(sizes) * ~unaged)
    return replace(stock, fleets=(fleet,), files=(*stock.files, table.path), notes=(*stock.notes, *table.notes))


def _unused(stock: Stock, years: np.ndarray, values: np.ndarray) -> np.ndarray:
    return years[(values > 0).any(axis=1) & ~np.isin(years, stock.years[stock.catch != 0])]
