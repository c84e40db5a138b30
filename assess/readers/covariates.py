"""A table of covariates by year."""

from collections.abc import Collection, Sequence
from pathlib import Path

from assess.readers.numerals import Decimal
from assess.readers.turned import yearly_table
from assess.readers.yearly import YEAR_NAMES


def read_covariates(
    path: Path, names: Sequence[str], missing: Collection[str | float] = (), decimal: Decimal | None = None
) -> dict[str, dict[int, float]]:
    """The named columns, by year; NaN where missing."""
    table = yearly_table(path, YEAR_NAMES, decimal=decimal, missing=missing)
    year_column, columns = table.get(*YEAR_NAMES), {name: table.get(name) for name in names}
    years = table.years(year_column).tolist()
    found = {name: dict(zip(years, table.numbers(each).tolist(), strict=True)) for name, each in columns.items()}
    table.note_unused([year_column, *columns.values()])
    table.warn()
    return found
