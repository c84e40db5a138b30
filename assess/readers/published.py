"""Results from elsewhere, to show beside a run's own.

`ignore` names columns to leave out, and `marks` are a table's `decimal` and `missing`.
"""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from assess.errors import InputError, suggest
from assess.readers.table import Column, Table
from assess.readers.turned import yearly_table
from assess.stock.units import conversion, standard_unit


def read_series(path: Path, units: Mapping[str, str], ignore: Collection[str] = (), **marks: Any) -> pd.DataFrame:
    """`year, quantity, value, unit` from the columns named in `units`, converted to those units."""
    table = yearly_table(path, ["year"], section="published", **marks)
    years, found = table.years(table.get("year")), []
    for quantity, ours in units.items():
        if column := _find(table, quantity, ignore):
            theirs = standard_unit(column.unit) or column.unit
            factor = 1.0 if theirs in ("", ours) else conversion(theirs, ours)
            if factor is None:
                raise table.error(column, None, f"'{theirs}' cannot be converted to this run's '{ours}'")
            values = table.amounts(column) * factor
            found.append(pd.DataFrame({"year": years, "quantity": quantity, "value": values, "unit": ours}))
    if not found:
        raise InputError(f"{path}, row {table.header_row}: no column is one of {', '.join(units)}")
    _warn_of_others(table, *ignore, "year", *units)
    return pd.concat(found).sort_values(["quantity", "year"], ignore_index=True)


def read_parameters(path: Path, known: Collection[str], ignore: Collection[str] = (), **marks: Any) -> pd.DataFrame:
    """`parameter, value, lower, upper`; the last two may be absent."""
    table = Table(path, ["parameter"], section="published", **marks)
    names = table.get("parameter")
    for position, name in enumerate(names.cells):
        if name not in known:
            raise table.error(names, position, f"this model has no '{name}'. {suggest(name, known)}")
    ends = {
        end: table.amounts(column) if (column := _find(table, end, ignore)) else float("nan")
        for end in ("lower", "upper")
    }
    values = table.amounts(table.get("value"))
    _warn_of_others(table, *ignore, "parameter", "value", *ends)
    return pd.DataFrame({"parameter": names.cells, "value": values, **ends, "unit": ""})


def read_policies(path: Path, ignore: Collection[str] = (), **marks: Any) -> pd.DataFrame:
    """A table with the columns of `policies.csv`; any but `objective` and `policy` may be absent."""
    table = Table(path, ["objective"], section="published", **marks)
    labels = {name: table.get(name).cells for name in ("objective", "policy")}
    numbers = {
        name: table.amounts(column) if (column := _find(table, name, ignore)) else float("nan")
        for name in ("score", "mean_catch", "years_closed", "rate", "escapement")
    }
    _warn_of_others(table, *ignore, *labels, *numbers)
    policies = pd.DataFrame({**labels, **numbers})
    best = policies["score"].where(policies["policy"] == "omniscient").groupby(policies["objective"])
    return policies.assign(share_of_omniscient=policies["score"] / best.transform("max"))


def _find(table: Table, name: str, ignore: Collection[str]) -> Column | None:
    column = table.find(name)
    return None if any(column is table.find(each) for each in ignore) else column


def _warn_of_others(table: Table, *used: str) -> None:
    table.note_unused([table.find(name) for name in used])
    table.warn()
