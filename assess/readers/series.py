"""A table of year, catch and abundance indices, read to a `Stock`."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError, require_choice, suggest
from assess.readers.indices import IndexOptions, in_units, read_indices
from assess.readers.numerals import Decimal
from assess.readers.series_files import holds_series as holds_series
from assess.readers.table import Column, Table
from assess.readers.tables.composition import with_catch_at_age
from assess.readers.yearly import YEAR_NAMES, YearlyTable
from assess.stock.life_history import LifeHistory
from assess.stock.observations import Fleet
from assess.stock.stock import Stock
from assess.stock.units import INDIVIDUALS, RELATIVE, TONNES, Measure, Units, standard_unit

_CATCH_NAMES = ("catch", "catches", "total catch", "landings", "yield", "removals")


def read(
    path: str | Path,
    *,
    life_history: LifeHistory | None = None,
    indices: Mapping[str, IndexOptions] | None = None,
    year: str | None = None,
    catch: str | None = None,
    catch_unit: str | None = None,
    catch_at_age: str | Path | None = None,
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
    catch_at_age: a table by year and age, of numbers or proportions, which is scaled to the catch.
    measure: whether rules and quotas count "biomass" or "numbers".
    ignore: columns to leave out.
    missing: more marks for a missing value, such as -999.
    decimal: the decimal mark, where the file leaves it in doubt.
    """
    year_names = [year] if year else YEAR_NAMES
    series = YearlyTable(Table(Path(path), year_names, decimal=decimal, missing=missing), year_names, ignore)
    catch_column = series.claim(*([catch] if catch else _CATCH_NAMES))
    catches, catch_measure, catch_label = _catches(series, catch_column, catch_unit)
    effort = series.claim_if_present("effort")
    yearly_weight = _yearly_weight(series, wanted=life_history is None or life_history.weight is None)
    life_history = life_history or LifeHistory.placeholder(with_weight=yearly_weight is None)
    found = read_indices(series, indices, life_history, catch_measure)
    # An index in plain individuals is a count of a sample, not an estimate of the stock.
    counted = [i.unit for i in found if i.measure == "numbers" and i.unit in INDIVIDUALS.keys() - {"individuals"}]
    units, weight = _units_and_weight(series, life_history, yearly_weight, catch_label, counted)
    if measure is None:
        in_numbers = len(counted) == len(found) and units.numbers != RELATIVE
        measure = "numbers" if in_numbers else catch_measure
    require_choice("measure", measure, ("biomass", "numbers"))
    stock = Stock(
        years=series.years,
        ages=life_history.ages,
        plus_group=life_history.plus_group,
        fleets=(Fleet(catch=catches, weight=weight, selectivity=np.asarray(life_history.selectivity).tolist()),),
        indices=tuple(in_units(index, units) for index in found),
        biology=life_history.over_years(weight),
        units=replace(units, catch_measure=catch_measure, quota_measure=measure),
        effort=series.values(effort) if effort else None,
        effort_unit=(effort and effort.unit) or "effort units",
        files=(Path(path),),
        notes=series.closing_notes(),
    )
    if catch_at_age is None:
        return stock
    return with_catch_at_age(stock, Table(Path(catch_at_age), YEAR_NAMES, decimal=decimal, missing=missing))


def _units_and_weight(
    series: YearlyTable, life: LifeHistory, yearly_tonnes: Floats | None, catch_label: str, counted: list[str]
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


def _catches(series: YearlyTable, column: Column, stated_unit: str | None) -> tuple[Floats, Measure, str]:
    values = series.values(column)
    if not (values > 0).any():
        raise series.table.error(column, None, "no year has a catch, so nothing gives the stock's scale")
    series.note(column, np.isnan(values), "no value for {}. That catch is estimated; write 0 if there was none.")
    unit = standard_unit(stated_unit or column.unit)
    if stated_unit and unit is None:
        raise InputError(f"unknown catch_unit '{stated_unit}'. {suggest(stated_unit, TONNES | INDIVIDUALS)}")
    if stated_unit and standard_unit(column.unit) not in (None, unit):
        raise series.table.error(column, None, f"the header's unit disagrees with catch_unit '{stated_unit}'")
    if unit is None:
        series.table.notes.append(
            f"{series.table.path.name}, column '{column.header}': the unit is not known, so catch is taken "
            "as a weight. Name the unit in the header, as in 'catch (t)' or 'catch (thousands)'."
        )
        return values, "biomass", column.unit or "catch units"
    return (values * TONNES[unit], "biomass", "t") if unit in TONNES else (values, "numbers", unit)


def _yearly_weight(series: YearlyTable, wanted: bool) -> Floats | None:
    """Tonnes per animal. If not `wanted` the column stays unclaimed, and is reported as not used."""
    column = series.claim_if_present("count per kg", "mean weight") if wanted else None
    if column is None:
        return None
    values = series.values(column)
    series.refuse(column, ~(values > 0), "every year needs a value above zero")
    if column.key == "count_per_kg":
        return TONNES["kg"] / values
    if (unit := standard_unit(column.unit)) not in TONNES:
        raise series.table.error(column, None, "the header needs a unit, as in 'mean_weight (kg)'")
    return values * TONNES[unit]
