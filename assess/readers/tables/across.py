"""A table with the years across the columns and the ages down the rows, as R writes a matrix."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from assess.readers.headers import keys_of
from assess.readers.rows import Row
from assess.readers.table import Column, Table
from assess.readers.tables.names import SETTINGS, age_of, with_plus_group


class YearsAcross(Table):
    """The rows' labels become the column `age`, or else `name`, whatever stands above them.

    years: the headers of the columns of values.
    numbered_series: labels such as 1 and 2 count the series, and are not ages.
    """

    def __init__(self, path: Path, years: Sequence[str], numbered_series: bool = False, **marks: Any) -> None:
        self.years_across, self._numbered_series = years, numbered_series
        super().__init__(path, years[-1:], **marks)

    def _columns(self, header: list[str], body: list[Row]) -> dict[str, Column]:
        header = list(header)
        if header[0] in self.years_across and all(len(row.cells) == len(header) + 1 for row in body):
            header.insert(0, "")
        before = keys_of(header[: header.index(self.years_across[0])])
        roles = {"quantity", "name", "fleet", "survey", *chain(*SETTINGS)}
        free = [before.index("age")] if "age" in before else [at for at, key in enumerate(before) if key not in roles]
        if free:
            self._label(header, body, free[-1], is_named=bool({"name", "fleet", "survey"} & {*before}))
        return super()._columns(header, body)

    def _label(self, header: list[str], body: list[Row], place: int, is_named: bool) -> None:
        labels = with_plus_group(["".join(row.cells[place : place + 1]) for row in body])
        stated = "age" in header[place].casefold()
        if stated or (age_of(labels[0]) and not self._numbered_series and not (is_named and not header[place])):
            header[place] = "age"
            if not stated:
                self.notes.append(f"{self.path.name}: the years run across, and the rows' labels are taken as ages.")
        elif not is_named:
            header[place] = "name"
            labels = [f"index {label}" if label.isdigit() else label for label in labels]
            self.notes.append(
                f"{self.path.name}: the years run across, and each row is taken as a series with no ages."
            )
        for row, label in zip(body, labels, strict=True):
            row.cells[place : place + 1] = [label]
