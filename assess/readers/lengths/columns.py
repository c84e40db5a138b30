"""The columns that several of a length folder's files share."""

import numpy as np

from assess.biology.arrays import Floats
from assess.readers.aged.grid import spans
from assess.readers.table import Column, Table
from assess.readers.yearly import YEAR_NAMES

MONTH, TIMING = "month", "timing"


def years_of(table: Table) -> tuple[Column, np.ndarray]:
    """A year may have several rows."""
    column = table.get(*YEAR_NAMES)
    years = np.array([table.year(column, position) for position in range(len(table.rows))])
    table.refuse_stray_year(column, {year: position for position, year in enumerate(years)})
    return column, years


def refuse(table: Table, column: Column, bad: np.ndarray, cause: str) -> None:
    """At the first row that is `bad`. `{}` in the cause is its cell."""
    if bad.any():
        position = int(bad.argmax())
        raise table.error(column, position, cause.format(column.cells[position]))


def timing_of(table: Table) -> tuple[Column | None, Floats]:
    """By row, the share of the year gone; NaN where it is not stated. Month 1 is the year's first day."""
    month, share = table.find(MONTH), table.find(TIMING)
    if month and share:
        raise table.error(share, None, "give month or timing, not both")
    if share:
        timing = table.amounts(share)
        refuse(table, share, timing > 1, "{} is above 1, but timing is a share of the year. Is it a month?")
        return share, timing
    if month:
        timing = (table.amounts(month) - 1) / 12
        refuse(table, month, (timing < 0) | (timing > 1), "{} is not from 1 to 13; the middle of the first is 1.5")
        return month, timing
    return None, np.full(len(table.rows), np.nan)


def note_years(table: Table, years: np.ndarray, text: str) -> None:
    """If there are any. They go at the first `{}`; the rest of the text may hold a user's name."""
    if len(years):
        table.notes.append(f"{table.path.name}: {text.replace('{}', spans(years), 1)}")
