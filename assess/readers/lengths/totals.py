"""A length folder's files of catch, indices and predators. Each gives values by year, for the years that it lists."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from assess.biology.lognormal import log_sd
from assess.errors import InputError, suggest
from assess.readers.aged.grid import spans
from assess.readers.column_roles import ERRORS, role_by_name, speaks_of_index, words_of
from assess.readers.column_values import are_dates, totals_among
from assess.readers.dates import WHOLE_YEAR
from assess.readers.lengths.columns import note_years, refuse, timing_of, years_of
from assess.readers.numerals import is_number
from assess.readers.table import Column, Table
from assess.readers.yearly import YEAR_NAMES
from assess.stock.units import INDIVIDUALS, TONNES, Measure, standard_unit

_PERIODS = ("season", "quarter", "month")
_NOT_CATCH = frozenset({"cpue", "value", "price", "tac", "quota", "advice", "cv", "se", "sd"})
_COUNTED = re.compile(r"\b(numbers?|counts?|abundance|no|n|ind|individuals)\b")
_HINTS = {
    **dict.fromkeys(ERRORS, "The index's error is read from a column named 'cv' or 'se_log'."),
    "time": "The index's time of year is read from a column named 'month' or 'timing'.",
}
_VALUES = ("index", "value", "biomass", "numbers", "abundance", "cpue")


def read_catch(table: Table, chosen: str | None, stated_unit: str | None) -> tuple[pd.Series, str]:
    """The catch, in tonnes if its unit is known, and that unit. Columns and periods are added together."""
    year_column, years = years_of(table)
    period = next((column for name in _PERIODS if (column := table.find(name)) not in (None, year_column)), None)
    columns = [table.get(chosen)] if chosen else _catch_columns(table, [year_column, period])
    if stated_unit and standard_unit(stated_unit) not in TONNES:
        raise InputError(f"catch_unit '{stated_unit}' is not a weight. {suggest(stated_unit, TONNES)}")
    units = [_catch_unit(table, column, standard_unit(stated_unit or "")) for column in columns]
    if any(units) and not all(units):
        cause = "has no unit of weight, but other columns do. Give it one, or set catch under [data] to one column."
        raise table.error(columns[units.index(None)], None, cause)
    labels = pd.Series(zip(years, period.cells if period else years, strict=True))
    refuse(table, period or year_column, labels.duplicated().to_numpy(), "{} is repeated")
    amounts = np.array([table.amounts(c) * TONNES.get(unit or "", 1) for c, unit in zip(columns, units, strict=True)])
    # A year's total, in a row of its own beside its seasons.
    is_total = (
        np.array([cell.casefold() in WHOLE_YEAR for cell in period.cells]) if period else np.zeros_like(years, bool)
    )
    beside = is_total & np.isin(years, years[~is_total])
    note_years(table, years[beside], "the rows of totals for {} are not used, as their parts are listed too.")
    amounts[:, beside] = np.nan
    whole = pd.DataFrame(np.isfinite(amounts).T[~beside]).groupby(years[~beside])
    for column, values in zip(columns, amounts, strict=True):
        partly = np.isnan(values) & ~beside & whole.any().any(axis=1)[years].to_numpy()
        refuse(
            table, column, partly, "is blank, but the year has other catches. Write 0, or leave the whole year blank."
        )
    catch = pd.Series(amounts.sum(axis=0)).groupby(years).sum(min_count=1)
    if not (catch > 0).any():
        raise table.error(columns[0], None, "no year has a catch, so nothing gives the stock's scale")

    name, periods, summed = table.path.name, whole.size(), []
    if period and periods.max() > 1:
        summed.append(f"each year's {period.name}s")
        if len(short := periods.index[periods < periods.max()].difference(years[is_total & ~beside])):
            table.notes.append(f"{name}: {spans(short)} list fewer {period.name}s; the others are taken as no catch.")
    summed += [f"the columns {', '.join(column.header for column in columns)}"] * (len(columns) > 1)
    if summed:
        table.notes.append(f"{name}: {' and '.join(summed)} are added together, as one fleet.")
    if not units[0]:
        table.notes.append(
            f"{name}: the unit of catch is not known. Write 'catch (t)', or set catch_unit under [data]."
        )
    table.note_unused([year_column, period, *columns])
    return catch, "t" if units[0] else "catch units"


def _catch_columns(table: Table, taken: list[Column | None]) -> list[Column]:
    """A total if there is one, and otherwise all the fleets."""
    columns = [column for column in table.columns.values() if column not in taken]
    columns = [column for column in columns if any(map(is_number, column.cells))] or columns
    if len(columns) > 1 and (named := [c for c in columns if c.key == "catch" or "total" in words_of(c.name)]):
        columns = named[:1] if len(named) == 1 else [table.get("catch", "total")]
    years = years_of(table)[1].astype(float)
    for column in columns:
        words, role = words_of(column.name), role_by_name(column.name, beside=table.columns).role
        doubtful = role not in ("catch", "unfamiliar") and not speaks_of_index(words)
        foreign = bool(column.unit) and not standard_unit(column.unit)
        unlike = len(columns) > 1 and (doubtful or foreign or are_dates(table.amounts(column), years))
        if unlike or role == "effort" or not _NOT_CATCH.isdisjoint(words):
            raise table.error(
                column, None, "this does not look like a catch. Remove it, or set catch under [data] to one column."
            )
    if not columns:
        raise InputError(f"{table.path}, row {table.header_row}: there is no column of catch")
    weights = {c.key: table.amounts(c) * TONNES.get(standard_unit(c.unit) or "", 1) for c in columns}
    parts = {part for own in totals_among(weights).values() for part in own}
    return [column for column in columns if column.key not in parts]


def _catch_unit(table: Table, column: Column, stated: str | None) -> str | None:
    unit = standard_unit(column.unit)
    if unit in INDIVIDUALS:
        raise table.error(column, None, "a length-based model takes the catch by weight")
    if unit and stated not in (None, unit):
        raise table.error(column, None, f"the header's unit disagrees with catch_unit '{stated}'")
    return unit or stated


class IndexRows(NamedTuple):
    """by_year: `values`, `known_sd` and `timing`, of the years with a value. unit: t or millions, if known."""

    by_year: pd.DataFrame
    measure: Measure
    unit: str


def read_index(table: Table) -> IndexRows:
    year_column, (time_column, timing) = table.get(*YEAR_NAMES), timing_of(table)
    cv, log_se = table.find("cv"), table.find("se_log", "log_se", "log_sd")
    if cv and log_se:
        raise table.error(log_se, None, "give cv or se_log, not both")
    column = _value_column(table, [year_column, time_column, cv, log_se])
    years, values, known = table.years(year_column), table.amounts(column), np.zeros(len(table.rows))
    if error := cv or log_se:
        known = table.amounts(error)
        refuse(table, error, known > 3, "{} is too large; write 0.2 for 20%")
        if (known > 0).any():
            note_years(table, years[~(known > 0) & (values > 0)], f"{{}} have no {error.name}, so take the median.")
        known = np.where(known > 0, known, np.median(known[known > 0]) if (known > 0).any() else 0)
    note_years(table, years[values == 0], "the zeros of {} are taken as missing.")
    hinted = [each for each in table.columns.values() if each not in (year_column, time_column, error, column)]
    for each in hinted:
        hint = _HINTS.get(role_by_name(each.name, each.unit, table.columns).role, "")
        table.notes.append(f"{table.place_of(each)}: not used. {hint}".rstrip())
    unit = standard_unit(column.unit)
    counted = unit in INDIVIDUALS or (
        unit is None and bool(_COUNTED.search(column.header.casefold().replace("_", " ")))
    )
    scale, label = (INDIVIDUALS[unit] / 1e6, "millions") if unit in INDIVIDUALS else (TONNES.get(unit or "", 1), "t")
    if not (unit or counted or "biomass" in column.key):
        table.notes.append(f"{table.place_of(column)}: taken as biomass; name it 'numbers' if it is not.")
    by_year = pd.DataFrame(
        {"values": values * scale, "known_sd": log_sd(known) if cv else known, "timing": timing}, years
    )
    return IndexRows(by_year[values > 0], "numbers" if counted else "biomass", label if unit else column.unit)


def read_predators(table: Table) -> pd.Series:
    year_column = table.get(*YEAR_NAMES)
    column = _value_column(table, [year_column])
    found = pd.Series(table.amounts(column), table.years(year_column)).dropna().sort_index()
    if found.nunique() < 2:
        raise table.error(column, None, "an index of predators needs two or more different values")
    table.note_unused([year_column, column])
    return found


def may_be_values(table: Table, column: Column) -> bool:
    """Whether it could be an index. One may be headed `catch`, `weight` or `n`, for what a survey took."""
    role = role_by_name(column.name, column.unit, table.columns).role
    return role in ("index", "unfamiliar", "catch") or column.key in ("weight", "mean_weight", "n", "stock")


def _value_column(table: Table, taken: list[Column | None]) -> Column:
    others = [column for column in table.columns.values() if column not in taken]
    likely = [column for column in others if may_be_values(table, column)] or others
    return likely[0] if len(likely) == 1 and not table.find(*_VALUES) else table.get(*_VALUES)
