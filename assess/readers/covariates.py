"""A table of covariates by year."""

import warnings
from collections.abc import Collection, Sequence
from pathlib import Path

from assess.errors import InputWarning, printable
from assess.readers.numerals import Decimal
from assess.readers.table import Table
from assess.readers.yearly import YEAR_NAMES


def read_covariates(
    path: Path, names: Sequence[str], missing: Collection[str | float] = (), decimal: Decimal | None = None
) -> dict[str, dict[int, float]]:
    """The named columns, by year; NaN where missing."""
    table = Table(path, YEAR_NAMES, decimal=decimal, missing=missing)
    years = table.years(table.get(*YEAR_NAMES)).tolist()
    found = {name: dict(zip(years, table.numbers(table.get(name)).tolist(), strict=True)) for name in names}
    for note in table.notes:
        warnings.warn(printable(note), InputWarning, stacklevel=2)
    return found
