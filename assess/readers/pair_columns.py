"""The columns of a table of spawners and recruits: which is which, and their values in standard units."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from assess.biology.arrays import Floats
from assess.readers.headers import column_key, keys_of
from assess.readers.numerals import Decimal
from assess.readers.paths import stem_of
from assess.readers.table import Column
from assess.readers.text import tidy
from assess.readers.turned import series_keys, yearly_table
from assess.readers.yearly import YEAR_NAMES
from assess.stock.pairs import Pairs
from assess.stock.units import INDIVIDUALS, TONNES, standard_unit

_YEAR_CLASS_NAMES = ("year class", "yearclass", "brood year", "broodyear", "year spawned", "spawning year", "cohort")
_USUAL_NAMES = {
    "year": (*YEAR_NAMES, *_YEAR_CLASS_NAMES),
    "spawners": (
        *("spawners", "spawner", "ssb", "spawning biomass", "spawning stock biomass", "spawning stock"),
        *("spawning output", "eggs", "egg production", "escapement"),
    ),
    "recruits": ("recruits", "recruit", "recruitment", "rec", "recs"),
    "stock": ("stock", "stock name", "stock id", "stockid", "population"),
}
_AGE = re.compile(r"\bages?[\s_-]*\d+", re.IGNORECASE)
_MAX_CV = 5


def has_pairs_header(path: Path) -> bool:
    """Whether the header names spawners and recruits, and no catch."""
    keys = set(series_keys(path, _USUAL_NAMES["spawners"]))
    return bool(keys & set(keys_of(_USUAL_NAMES["recruits"]))) and not keys & {"catch", "catches", "total_catch"}


@dataclass(frozen=True)
class Series:
    """Spawners or recruits by row, NaN where missing. `values` are the file's times `scale`, and are in `unit`."""

    column: Column
    values: Floats
    unit: str
    scale: float
    cv_column: Column | None
    cv: Floats


class PairColumns:
    """named: the user's name for the column of each role, or None for a usual one."""

    def __init__(
        self,
        path: Path,
        named: Mapping[str, str | None],
        covariates: Sequence[str],
        ignore: Collection[str],
        *,
        missing: Collection[str | float],
        decimal: Decimal | None,
    ) -> None:
        anchors = [named["year"]] if named["year"] else _USUAL_NAMES["year"]
        self.table = yearly_table(path, anchors, decimal=decimal, missing=missing)
        self._unclaimed = dict(self.table.columns)
        # What the user names comes first, so that spawners may be in a column called `stock`.
        for name in ignore:
            self._unclaimed.pop(self.table.get(name).key, None)
        given = {role: self._claim(name) for role, name in named.items() if name}
        self.covariates = {name: self.table.numbers(self._claim(name)) for name in covariates}
        self._year, spawners, recruits = (
            given.get(role) or self._claim_usual(role) for role in ("year", "spawners", "recruits")
        )
        self._stock = given.get("stock") or self._claim_if_present(*_USUAL_NAMES["stock"])
        self.spawners = self._series(spawners, Pairs.spawners_unit)
        self.recruits = self._series(recruits, Pairs.recruits_unit)
        self._per_recruit = self._claim_if_present("spawners per recruit")
        self._per_recruit_values = self.table.amounts(self._per_recruit) if self._per_recruit else np.array([])
        self._overridden = False

    def _claim(self, name: str) -> Column:
        column = self.table.get(name)
        if self._unclaimed.pop(column.key, None) is None:
            raise self.table.error(column, None, "the options give this column two roles, or ignore it too")
        return column

    def _claim_if_present(self, *names: str) -> Column | None:
        return next((self._unclaimed.pop(key) for key in map(column_key, names) if key in self._unclaimed), None)

    def _claim_usual(self, role: str) -> Column:
        names = _USUAL_NAMES[role]
        column = self._claim_if_present(*names) or self._claim(role)
        if rival := self._claim_if_present(*names):
            cause = f"either this or '{column.header}' could give the {role}. Set {role} to the name of one."
            raise self.table.error(rival, None, cause)
        return column

    def _series(self, column: Column, default_unit: str) -> Series:
        stated = _AGE.sub("", column.unit).strip(" ,;")
        unit = standard_unit(stated) or stated or default_unit
        scale = TONNES.get(unit, 1.0)
        cv_column = self._claim_if_present(f"{column.name} cv", f"{column.header} cv")
        cv = np.zeros(len(self.table.rows))
        if cv_column:
            cv = self.table.amounts(cv_column) / (100 if cv_column.unit == "%" else 1)
            if (cv > _MAX_CV).any():
                raise self.table.error(
                    cv_column, int(np.argmax(cv > _MAX_CV)), "a CV is a proportion: write 0.2 for 20%"
                )
        return Series(column, self.table.amounts(column) * scale, "t" if unit in TONNES else unit, scale, cv_column, cv)

    def check_recruit_age(self, recruit_age: int) -> list[str]:
        """Notes, where the file hints that its rows are not year classes."""
        by_year_class = self._year.key in map(column_key, _YEAR_CLASS_NAMES)
        if by_year_class and recruit_age:
            cause = f"recruits already lie beside their parents, so recruit_age = {recruit_age} would move them away"
            raise self.table.error(self._year, None, f"{cause}. Leave it out, or name the column 'year'.")
        hinted = _AGE.search(self.recruits.column.header.replace("_", " ")) or {"recruit_age", "age"} & {
            *self._unclaimed
        }
        if by_year_class or recruit_age or not hinted:
            return []
        return [
            f"{self.table.path.name}: the recruits' age is not used, and each row's recruits are taken to come from "
            "that row's spawners. If they are listed by the year that they recruited, set the option recruit_age."
        ]

    def rows_by_stock(self) -> dict[str, np.ndarray]:
        """Positions among the rows of data. Spellings that differ only in case are one stock."""
        if self._stock is None:
            return {tidy(stem_of(self.table.path)): np.arange(len(self.table.rows))}
        spelling, rows = dict[str, str](), dict[str, list[int]]()
        for position, cell in enumerate(self._stock.cells):
            if not cell:
                raise self.table.error(self._stock, position, "every row needs the name of its stock")
            rows.setdefault(spelling.setdefault(cell.casefold(), cell), []).append(position)
        return {name: np.array(positions) for name, positions in rows.items()}

    def years(self, rows: np.ndarray) -> np.ndarray:
        return self.table.years(self._year, rows.tolist())

    def spawners_per_recruit(self, rows: np.ndarray, stated: float | None) -> float | None:
        """For one stock, in the units of `spawners` and `recruits`. The option, `stated`, overrides the column."""
        column, scale = self._per_recruit, self.spawners.scale / self.recruits.scale
        rows = rows[~np.isnan(self._per_recruit_values[rows])] if column else rows[:0]
        if stated is not None:
            self._overridden |= len(rows) > 0
            return float(stated * scale)
        if column is None or not len(rows):
            return None
        values = self._per_recruit_values[rows]
        if values[0] == 0:
            raise self.table.error(column, int(rows[0]), "it must be above zero, or blank")
        if (differs := values != values[0]).any():
            cause = f"a stock has one value, but this differs from that in row {self.table.rows[rows[0]]}"
            raise self.table.error(column, int(rows[differs][0]), cause)
        if not column.unit:
            return float(values[0] * scale)
        weight = standard_unit(column.unit)
        if weight not in TONNES or self.spawners.unit != "t" or self.recruits.unit not in INDIVIDUALS:
            cause = "this unit cannot be converted. Give no unit, and values in the file's spawners over its recruits."
            raise self.table.error(column, None, cause)
        return float(values[0] * TONNES[weight] * INDIVIDUALS[self.recruits.unit])

    def closing_notes(self) -> list[str]:
        name, notes = self.table.path.name, list(self.table.notes)
        if self._overridden:
            notes.append(f"{name}: the option spawners_per_recruit is used in place of the column's values.")
        if unused := [f"'{column.header}'" for column in self._unclaimed.values()]:
            notes.append(f"{name}, column{'s' * (len(unused) > 1)} {', '.join(unused)}: not used.")
        return notes
