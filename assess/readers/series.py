"""A table of year, catch and abundance indices, read to a `Stock`."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError, InputWarning, require, require_choice, suggest
from assess.readers.numerals import Decimal
from assess.readers.table import Column, Table
from assess.stock.life_history import LifeHistory
from assess.stock.stock import Index, IndexSelectivity, Stock, Zeros
from assess.stock.units import INDIVIDUALS, RELATIVE, TONNES, Measure, Units, standard_unit

MIN_YEARS = 5
MIN_INDEX_VALUES = 3
YEAR_NAMES = ("year", "yr", "season", "years")
_CATCH_NAMES = ("catch", "catches", "total catch", "landings", "yield", "removals")
# Columns that a table may hold but that must never pass for an index of abundance.
_NOT_INDICES = frozenset(
    {"note", "notes", "comment", "comments", "source", "stock", "species", "area", "id", "tac", "quota"}
    | {"discard", "discards", "landings", "yield", "removals", "se", "sd", "lower", "upper", *YEAR_NAMES}
)
_NOT_INDEX_ENDINGS = ("_se", "_sd", "_lower", "_upper", "_cv", "_catch", "_effort", "_vessel")


@dataclass(frozen=True, kw_only=True)
class IndexOptions:
    """How one column relates to the stock.

    measure: "biomass" or "numbers"; by default from the header's unit, else the catch's.
    timing: the share of the year gone at the survey, or "average" for the mean over the year.
    selectivity: "fishery", "all" ages, the "mature" ones, or a value for each age.
    breaks: years in which a new catchability begins.
    zeros: a zero is "missing", or "censored": somewhere under the smallest positive value.
    """

    measure: Measure | None = None
    timing: float | str = 0.0
    selectivity: IndexSelectivity | Sequence[float] = "fishery"
    breaks: Sequence[int] = ()
    zeros: Zeros = "missing"

    def __post_init__(self) -> None:
        require_choice("measure", self.measure or "biomass", ("biomass", "numbers"))
        require_choice("treatment of zeros", self.zeros, ("missing", "censored"))
        if isinstance(self.selectivity, str):
            require_choice("selectivity", self.selectivity, ("fishery", "all", "mature"))
        require(
            self.timing == "average" if isinstance(self.timing, str) else 0 <= self.timing <= 1,
            f'timing is the share of the year gone, from 0 to 1, or "average"; not {self.timing!r}',
        )


def read(
    path: str | Path,
    *,
    life_history: LifeHistory | None = None,
    indices: Mapping[str, IndexOptions] | None = None,
    year: str | None = None,
    catch: str | None = None,
    catch_unit: str | None = None,
    measure: Measure | None = None,
    ignore: Collection[str] = (),
    missing: Collection[str | float] = (),
    decimal: Decimal | None = None,
) -> Stock:
    """Read a CSV of year, catch and one or more indices; docs/data.md gives the format.

    life_history: a placeholder is used, and flagged, if None.
    indices: the index columns by name; by default every column with no other role.
    year, catch: the names of those columns, if they are not the usual ones.
    catch_unit: for a header that has none, such as "t" or "thousands".
    measure: whether rules and quotas count "biomass" or "numbers".
    ignore: columns to leave out.
    missing: more marks for a missing value, such as -999.
    decimal: the decimal mark, where the file leaves it in doubt.
    """
    year_names = [year] if year else YEAR_NAMES
    series = _Series(Table(Path(path), year_names, decimal=decimal, missing=missing), year_names, ignore)
    catch_column = series.claim(*([catch] if catch else _CATCH_NAMES), required=True)
    assert catch_column
    catches, catch_measure, catch_label = series.catches(catch_column, catch_unit)
    effort = series.claim("effort")
    yearly_weight = series.yearly_weight(wanted=life_history is None or life_history.weight is None)
    life_history = life_history or LifeHistory.placeholder(with_weight=yearly_weight is None)
    found = series.indices(indices, life_history, catch_measure)
    counted = [index.unit for index in found if index.unit in INDIVIDUALS and index.measure == "numbers"]
    units, weight = _units_and_weight(series, life_history, yearly_weight, catch_label, counted)
    if measure is None:
        in_numbers = len(counted) == len(found) and units.numbers != RELATIVE
        measure = "numbers" if in_numbers else catch_measure
    require_choice("measure", measure, ("biomass", "numbers"))
    stock = Stock(
        years=series.years,
        catch=catches,
        indices=tuple(found),
        life_history=life_history,
        weight=weight,
        units=replace(units, catch_measure=catch_measure, quota_measure=measure),
        effort=series.values(effort) if effort else None,
        effort_unit=(effort and effort.unit) or "effort units",
        notes=series.closing_notes(),
    )
    for note in stock.notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    return stock


def _units_and_weight(
    series: "_Series", life: LifeHistory, yearly_tonnes: Floats | None, catch_label: str, counted: list[str]
) -> tuple[Units, Floats]:
    """Units for results, and weight by (year, age) in them. What the inputs leave unscaled is relative."""
    if yearly_tonnes is not None:
        weight, known = yearly_tonnes[:, None], True
    elif life.weight is not None:
        weight, known = (
            np.asarray(life.weight) * TONNES.get(life.weight_unit or "", 1),
            bool(life.weight_unit),
        )
    else:
        raise InputError(
            f"{series.table.path}: nothing gives the animals' weight. Set weight in the life history, "
            "or add a column 'mean_weight (kg)' or 'count_per_kg'."
        )
    weight = np.broadcast_to(weight, (len(series.years), len(life.ages)))
    if catch_label in INDIVIDUALS:
        units = Units("t" if known else RELATIVE, catch_label)
    elif catch_label == "t" and known:
        units = Units("t", counted[0] if counted else "thousands" if weight.max() > 1e-4 else "millions")
    else:
        return Units(catch_label, RELATIVE), weight / weight.max()
    return units, weight * (INDIVIDUALS[units.numbers] if known else 1)


class _Series:
    """A table laid out over consecutive years, which keeps track of the columns that were used."""

    def __init__(self, table: Table, year_names: Sequence[str], ignore: Collection[str]) -> None:
        self.table = table
        self._unclaimed = dict(table.columns)
        for name in ignore:
            self.claim(name, required=True)
        column = self.claim(*year_names, required=True)
        assert column
        listed = table.years(column)
        if len(listed) < MIN_YEARS:
            raise table.error(column, None, f"there are {len(listed)} years; a fit needs {MIN_YEARS} or more")
        self.years = np.arange(listed.min(), listed.max() + 1)
        self._slots = listed - listed.min()

    def claim(self, *names: str, required: bool = False) -> Column | None:
        if required:
            column = self.table.get(*names)
            self._unclaimed.pop(column.key, None)
            return column
        found = self.table.find(*names)
        return self._unclaimed.pop(found.key, None) if found else None

    def values(self, column: Column) -> Floats:
        by_year = np.full(len(self.years), np.nan)
        by_year[self._slots] = self.table.amounts(column)
        return by_year

    def refuse(self, column: Column, bad: np.ndarray, cause: str) -> None:
        """Raise at the first row whose year is `bad`."""
        if bad.any():
            positions = np.flatnonzero(bad[self._slots])
            if len(positions):
                raise self.table.error(column, int(positions[0]), cause)
            raise self.table.error(column, None, f"there is no row for {self.years[bad][0]}: {cause}")

    def note(self, column: Column, flagged: np.ndarray, text: str) -> None:
        if flagged.any():
            years = ", ".join(map(str, self.years[flagged]))
            self.table.notes.append(f"{self.table.path.name}, column '{column.header}': {text.format(years)}")

    def closing_notes(self) -> tuple[str, ...]:
        unused = [f"{self.table.path.name}, column '{c.header}': not used." for c in self._unclaimed.values()]
        return (*self.table.notes, *unused)

    def catches(self, column: Column, stated_unit: str | None) -> tuple[Floats, Measure, str]:
        values = self.values(column)
        if not (values > 0).any():
            raise self.table.error(column, None, "no year has a catch, so nothing gives the stock's scale")
        self.note(column, np.isnan(values), "no value for {}. That catch is estimated; write 0 if there was none.")
        unit = standard_unit(stated_unit or column.unit)
        if stated_unit and unit is None:
            raise InputError(f"unknown catch_unit '{stated_unit}'. {suggest(stated_unit, TONNES | INDIVIDUALS)}")
        if stated_unit and standard_unit(column.unit) not in (None, unit):
            raise self.table.error(column, None, f"the header's unit disagrees with catch_unit '{stated_unit}'")
        if unit is None:
            self.table.notes.append(
                f"{self.table.path.name}, column '{column.header}': the unit is not known, so catch is taken "
                "as a weight. Name the unit in the header, as in 'catch (t)' or 'catch (thousands)'."
            )
            return values, "biomass", column.unit or "catch units"
        return (values * TONNES[unit], "biomass", "t") if unit in TONNES else (values, "numbers", unit)

    def yearly_weight(self, wanted: bool) -> Floats | None:
        """Tonnes per animal. If not `wanted` the column stays unclaimed, and is reported as not used."""
        column = self.claim("count per kg", "mean weight") if wanted else None
        if column is None:
            return None
        values = self.values(column)
        self.refuse(column, ~(values > 0), "every year needs a value above zero")
        if column.key == "count_per_kg":
            return TONNES["kg"] / values
        if (unit := standard_unit(column.unit)) not in TONNES:
            raise self.table.error(column, None, "the header needs a unit, as in 'mean_weight (kg)'")
        return values * TONNES[unit]

    def indices(
        self, chosen: Mapping[str, IndexOptions] | None, life: LifeHistory, catch_measure: Measure
    ) -> list[Index]:
        if chosen is None:
            others = _NOT_INDICES | {"vessel", "cv", "count_per_kg", "mean_weight"}
            chosen = {
                column.name: IndexOptions()
                for key, column in self._unclaimed.items()
                if key not in others and not key.endswith(_NOT_INDEX_ENDINGS)
            }
        if not chosen:
            raise InputError(
                f"{self.table.path}, row {self.table.header_row}, column 'index': there is no index of "
                "abundance. Add a column of survey or CPUE values, under any name."
            )
        return [
            self._index(name, options, life, catch_measure, alone=len(chosen) == 1) for name, options in chosen.items()
        ]

    def _index(self, name: str, options: IndexOptions, life: LifeHistory, catch_measure: Measure, alone: bool) -> Index:
        column = self.claim(name, required=True)
        assert column
        values = self.values(column)
        if (values > 0).sum() < MIN_INDEX_VALUES:
            raise self.table.error(column, None, f"an index needs {MIN_INDEX_VALUES} or more values above zero")
        censored = options.zeros == "censored"
        treatment = "below the smallest positive value" if censored else 'missing; zeros = "censored" uses it'
        self.note(column, values == 0, "zero in {}, taken as " + treatment + ".")
        used = values >= 0 if censored else values > 0
        cv_column, vessel_column = (
            self.claim(f"{column.name} {role}", *([role] if alone else [])) for role in ("cv", "vessel")
        )
        cv = np.zeros(len(self.years))
        if cv_column:
            cv = self.values(cv_column)
            self.refuse(cv_column, (values > 0) & np.isnan(cv), "the index has a value here, so needs a CV")
            self.refuse(cv_column, cv > 5, "a CV is a proportion: write 0.2 for 20%")
        per_what = column.unit.replace(" per ", "/").split("/")[0]
        unit = standard_unit(per_what)
        measure: Measure = "numbers" if unit in INDIVIDUALS else "biomass" if unit else catch_measure
        return Index(
            name=column.name,
            values=values,
            unit=standard_unit(column.unit) or column.unit,
            measure=options.measure or measure,
            groups=self._groups(column, vessel_column, options.breaks, used, alone),
            cv=np.nan_to_num(cv),
            timing=None if isinstance(options.timing, str) else float(options.timing),
            selectivity=_index_selectivity(column.name, options, life),
            zeros=options.zeros,
        )

    def _groups(
        self, index: Column, vessel: Column | None, breaks: Sequence[int], used: np.ndarray, alone: bool
    ) -> list[str]:
        """The name of each year's catchability."""
        labels = np.full(len(self.years), index.name, dtype=object)
        if vessel:
            names = np.full(len(self.years), "", dtype=object)
            spelling: dict[str, str] = {}
            names[self._slots] = [
                "" if self.table.is_missing(cell) else spelling.setdefault(cell.casefold(), cell)
                for cell in vessel.cells
            ]
            self.refuse(vessel, used & (names == ""), "the index has a value here, so needs a vessel")
            labels = names if alone else labels + " " + names
        if breaks:
            starts = [self.years[0], *sorted(breaks)]
            period = np.searchsorted(starts[1:], self.years, side="right")
            require(
                len(set(period[used])) == len(starts),
                f"index '{index.name}': breaks {list(breaks)} leave a period with no values",
            )
            labels = labels + np.array([f" from {starts[which]}" for which in period], dtype=object)
        return list(labels)


def _index_selectivity(name: str, options: IndexOptions, life: LifeHistory) -> Floats:
    if isinstance(options.selectivity, str):
        named = {"fishery": life.selectivity, "mature": life.maturity, "all": np.ones(len(life.ages))}
        return np.asarray(named[options.selectivity], dtype=float)
    values = np.array(options.selectivity, dtype=float)
    require(
        values.shape == life.ages.shape and np.isfinite(values).all() and values.min() >= 0 and values.any(),
        f"index '{name}': selectivity needs {len(life.ages)} values, one for each age, none negative and not all zero",
    )
    return values
