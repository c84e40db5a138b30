"""Yearly catches and abundance indices, in one table or several, read to a `Stock`."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError, require_choice
from assess.readers.aged.grid import spans
from assess.readers.catches import Catch, by_year, read_catch
from assess.readers.indices import IndexOptions, choose_indices, in_units, read_index
from assess.readers.numerals import Decimal
from assess.readers.series_columns import Series
from assess.readers.series_files import holds_series as holds_series
from assess.readers.series_tables import SeriesTables
from assess.readers.table import Table
from assess.readers.tables.composition import with_catch_at_age
from assess.readers.yearly import MIN_YEARS, YEAR_NAMES
from assess.stock.life_history import LifeHistory
from assess.stock.observations import Fleet
from assess.stock.stock import Stock
from assess.stock.units import INDIVIDUALS, RELATIVE, TONNES, Measure, Units, standard_unit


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
    standard_errors: bool | None = None,
    ignore: Collection[str] = (),
    missing: Collection[str | float] = (),
    decimal: Decimal | None = None,
) -> Stock:
    """Read a table of year, catch and indices, or JABBA's or SPiCT's tables; docs/data.md gives the formats.

    life_history: a placeholder is used, and flagged, if None.
    indices: the index columns by name; by default every column with no other role.
    year, catch: the names of those columns, if they are not the usual ones.
    catch_unit: for a header that has none, such as "t" or "thousands".
    catch_at_age: a table by year and age, of numbers or proportions, which is scaled to the catch.
    measure: whether rules and quotas count "biomass" or "numbers".
    standard_errors: whether columns such as `NAME_se` give the indices' errors; by default, unless `indices` is given.
    ignore: columns to leave out.
    missing: more marks for a missing value, such as -999.
    decimal: the decimal mark, where the file leaves it in doubt.
    """
    with_errors = indices is None if standard_errors is None else standard_errors
    tables = SeriesTables(Path(path), year, catch, indices or (), ignore, with_errors, decimal=decimal, missing=missing)
    caught = read_catch(tables, catch, catch_unit)
    catch_measure, effort = caught.measure, tables.find("effort", "obsE")
    weights = None
    if life_history is None or life_history.weight is None:
        weights = tables.find("count per kg", "mean weight")
    life_history = life_history or LifeHistory.placeholder(with_weight=weights is None)
    chosen = choose_indices(tables, indices)
    years = _years(caught, list(chosen))
    yearly_weight = _yearly_weight(tables.use(weights), years) if weights else None
    found = [
        read_index(tables, series, options, years, life_history, catch_measure, alone=len(chosen) == 1)
        for series, options in chosen.items()
    ]
    # An index in plain individuals is a count of a sample, not an estimate of the stock.
    counted = [i.unit for i in found if i.measure == "numbers" and i.unit in INDIVIDUALS.keys() - {"individuals"}]
    units, weight = _units_and_weight(Path(path), years, life_history, yearly_weight, caught.unit, counted)
    if measure is None:
        in_numbers = len(counted) == len(found) and units.numbers != RELATIVE
        measure = "numbers" if in_numbers else catch_measure
    require_choice("measure", measure, ("biomass", "numbers"))
    catches = caught.by_year.reindex(years).to_numpy()
    stock = Stock(
        years=years,
        ages=life_history.ages,
        plus_group=life_history.plus_group,
        fleets=(Fleet(catch=catches, weight=weight, selectivity=np.asarray(life_history.selectivity).tolist()),),
        indices=tuple(in_units(index, units) for index in found),
        biology=life_history.over_years(weight),
        units=replace(units, catch_measure=catch_measure, quota_measure=measure),
        effort=_effort(tables, effort, years) if effort else None,
        effort_unit=(effort and effort.column.unit) or "effort units",
        files=tuple(table.path for table in tables.holds),
        notes=tables.closing_notes(),
    )
    if catch_at_age is None:
        return stock
    return with_catch_at_age(stock, Table(Path(catch_at_age), YEAR_NAMES, decimal=decimal, missing=missing))


def _units_and_weight(
    path: Path, years: np.ndarray, life: LifeHistory, yearly_tonnes: Floats | None, catch_label: str, counted: list[str]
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
            f"{path}: nothing gives the animals' weight. Set weight in the life history, "
            "or add a column 'mean_weight (kg)' or 'count_per_kg'."
        )
    weight = np.broadcast_to(weight, (len(years), len(life.ages)))
    if catch_label in INDIVIDUALS:
        units = Units("t" if known else RELATIVE, catch_label)
    elif catch_label == "t" and known:
        units = Units("t", counted[0] if counted else "thousands" if weight.max() > 1e-4 else "millions")
    else:
        return Units(catch_label, RELATIVE), weight / weight.max()
    return units, weight * (INDIVIDUALS[units.numbers] if known else 1)


def _years(catch: Catch, indices: list[Series]) -> np.ndarray:
    """Those of the catch, and the next if it has a survey. Indices are dated from the start of the fishing year."""
    listed, series = catch.by_year, catch.series
    for index in indices if catch.start else ():
        if index.dates.source:
            index.dates = index.dates.at(index.dates.years + index.dates.timing - catch.start, index.dates.source)
    surveyed = np.concatenate([index.dates.years[index.amounts() > 0] for index in indices])
    if series.dates.source:
        # A series of dated catches often begins or ends within a year.
        known = listed.index[listed.notna() | listed.index.isin(surveyed)]
        listed = listed.loc[listed.first_valid_index() : known.max()]
    if len(listed) < MIN_YEARS:
        raise series.table.error(
            series.dates.key, None, f"there are {len(listed)} years; a fit needs {MIN_YEARS} or more"
        )
    last = listed.index.max()
    years = np.arange(listed.index.min(), last + 1 + (last + 1 in surveyed))
    if len(blank := years[listed.reindex(years).isna()]):
        series.note(f"no value for {', '.join(map(str, blank))}. That catch is estimated; write 0 if there was none.")
    return years


def _effort(tables: SeriesTables, series: Series, years: np.ndarray) -> Floats:
    effort = by_year(tables, tables.use(series)).replace(np.inf, np.nan)
    if len(outside := effort.dropna().index.difference(years)):
        series.note(f"not used in {spans(outside)}, outside the years of catch.")
    return effort.reindex(years).to_numpy()


def _yearly_weight(series: Series, years: np.ndarray) -> Floats:
    """Tonnes per animal."""
    values = series.values(years)
    series.refuse(years[~(values > 0)], "every year needs a value above zero")
    if series.key == "count_per_kg":
        return TONNES["kg"] / values
    if (unit := standard_unit(series.column.unit)) not in TONNES:
        raise series.error("the header needs a unit, as in 'mean_weight (kg)'")
    return values * TONNES[unit]
