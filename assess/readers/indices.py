"""The abundance indices of a yearly table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from assess.errors import InputError, in_words, require, require_choice
from assess.readers.aged.grid import spans
from assess.readers.column_roles import measure_of
from assess.readers.column_values import totals_among
from assess.readers.index_errors import known_cv
from assess.readers.series_columns import INDICES, Series
from assess.readers.series_tables import SeriesTables
from assess.stock.life_history import LifeHistory
from assess.stock.observations import FISHERY, Index, Zeros
from assess.stock.selectivity import Shape
from assess.stock.units import Measure, Units, conversion, standard_unit

MIN_INDEX_VALUES = 3
_TOO_FEW = f"an index needs {MIN_INDEX_VALUES} or more values above zero"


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
    selectivity: Literal["fishery", "all", "mature"] | Sequence[float] = "fishery"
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


def choose_indices(tables: SeriesTables, listed: Mapping[str, IndexOptions] | None) -> dict[Series, IndexOptions]:
    """Those that are listed; or else every series that is not known for something else."""
    if listed is None:
        chosen = {tables.use(series): IndexOptions() for series in _likely_indices(tables)}
    else:
        chosen = {tables.get(name, roles=INDICES): options for name, options in listed.items()}
    if not chosen:
        table = next((table for table, holds in tables.holds.items() if holds == "index"), tables.first)
        passed = in_words(repr(series.name) for series in tables.unused())
        raise InputError(
            f"{table.path}, row {table.header_row}, column 'index': there is no index of abundance. Add a column of "
            "survey or CPUE values, with a name such as 'survey' or 'cpue'."
            + (f" These are not taken for one: {passed}." if passed else "")
        )
    return chosen


def _likely_indices(tables: SeriesTables) -> list[Series]:
    found = tables.unused(*INDICES)
    if long_enough := [series for series in found if (series.amounts() > 0).sum() >= MIN_INDEX_VALUES]:
        for series in found:
            series.why = "" if series in long_enough else f"{_TOO_FEW.capitalize()}."
        found = long_enough
    for table in tables.holds:
        own = {series.key: series for series in found if series.table is table}
        # Rows of one table are of one year only if they share its dates.
        dated_alike = len({series.dates.years.tobytes() for series in own.values()}) == 1
        values = {key: series.amounts() for key, series in own.items() if dated_alike}
        for total, parts in totals_among(values).items():
            # Series that only follow one another have catchabilities of their own, and are no parts of a whole.
            if (np.prod([values[key] for key in parts], axis=0) > 0).sum() >= MIN_INDEX_VALUES:
                for key in parts:
                    own[key].why = f"It is part of '{own[total].name}', which is fitted."
        found = [series for series in found if not series.why]
        if unfamiliar := [repr(series.name) for series in found if series.table is table and series.role != "index"]:
            verb = "is taken as an index" if len(unfamiliar) == 1 else "are taken as indices"
            table.notes.append(
                f"{table.path.name}: {in_words(unfamiliar)} {verb} of abundance, though the name does not say so. "
                "A model file fits only the indices that it lists."
            )
    return found


def read_index(
    tables: SeriesTables,
    series: Series,
    options: IndexOptions,
    years: np.ndarray,
    life: LifeHistory,
    catch_measure: Measure,
    alone: bool,
) -> Index:
    values, unit = series.values(years), series.column.unit
    if len(outside := np.setdiff1d(series.dates.years[np.isfinite(series.amounts())], years)):
        series.note(f"not used in {spans(outside.astype(int))}, outside the years of catch.")
    if (values > 0).sum() < MIN_INDEX_VALUES:
        raise series.error(_TOO_FEW + (f" from {years[0]} to {years[-1]}" if len(outside) else ""))
    censored = options.zeros == "censored"
    if (values == 0).any():
        treatment = "below the smallest positive value" if censored else 'missing; zeros = "censored" uses it'
        series.note(f"zero in {', '.join(map(str, years[values == 0]))}, taken as {treatment}.")
    used = values >= 0 if censored else values > 0
    cv = known_cv(tables, series, years, alone)
    if unit and not measure_of(unit) and not options.measure:
        series.note(
            f"the unit is not known, so the index is taken as one of {catch_measure}, like the catch. "
            "Its measure can be set in the model file."
        )
    groups = _groups(tables, series, years, options.breaks, used, alone)
    unscaled = used & ~np.isin(groups, np.array(groups)[values > 0])
    series.refuse(years[unscaled], "this vessel or period has only zeros, so nothing gives its catchability")
    return Index(
        name=series.name,
        values=values,
        unit=standard_unit(unit) or unit,
        measure=options.measure or measure_of(unit) or catch_measure,
        groups=groups,
        cv=cv,
        timing=_timing(tables, series, years[used], options.timing if tables.lists_indices else None),
        selectivity=_index_selectivity(series.name, options, life),
        zeros=options.zeros,
    )


def _timing(tables: SeriesTables, series: Series, years: np.ndarray, stated: float | str | None) -> float | None:
    """The mean of its dates, unless one is stated. Of an interval, the middle is taken."""
    dates, rows = series.dates, series.rows_within(years)
    rows = rows[np.isfinite(series.amounts()[rows])]
    spans_of = np.nan_to_num(dates.span[rows]) if dates.source and dates.source.key == "time_start" else 0
    times = (dates.timing[rows] + spans_of / 2).clip(0, 1)
    times = times[np.isfinite(times)]
    timing = None if isinstance(stated, str) else float(stated or 0)
    if dates.source is None or not len(times):
        return timing
    for described in series.described_by:
        if described.column is dates.source:
            tables.use(described)
    place, mean = series.table.place_of(dates.source), round(float(times.mean()), 4)
    if stated is not None and (timing is None or abs(timing - mean) > 0.005):
        text = f"gives '{series.name}' a timing of {mean:g}, but its `timing` is {stated!r}, which is used."
    elif np.ptp(times) > 0.005:
        text = f"'{series.name}' is taken at {mean:g} of the year, the mean of {times.min():.3g} to {times.max():.3g}."
    else:
        text = f"'{series.name}' is taken at {mean:g} of the year."
    series.table.notes.append(f"{place}: {text}")
    return mean if stated is None else timing


def _groups(
    tables: SeriesTables, index: Series, years: np.ndarray, breaks: Sequence[int], used: np.ndarray, alone: bool
) -> list[str]:
    """The name of each year's catchability."""
    labels = np.full(len(years), index.name, dtype=object)
    beside = [series for series in tables.all if series.table is index.table and tables.is_offered(series)]
    if vessel := tables.find(f"{index.column.name} vessel", *["vessel"] * alone, among=beside):
        vessel = replace(tables.use(vessel), dates=index.dates)
        names = vessel.labels(years)
        vessel.refuse(years[used & (names == "")], "the index has a value here, so needs a vessel")
        labels = names if alone else labels + " " + names
    if breaks:
        starts = [years[0], *sorted(breaks)]
        period = np.searchsorted(starts[1:], years, side="right")
        require(
            len(set(period[used])) == len(starts),
            f"index '{index.name}': breaks {list(breaks)} leave a period with no values",
        )
        labels = labels + np.array([f" from {starts[which]}" for which in period], dtype=object)
    return list(labels)


def _index_selectivity(name: str, options: IndexOptions, life: LifeHistory) -> Shape:
    if isinstance(options.selectivity, str):
        named = {"fishery": FISHERY, "mature": np.asarray(life.maturity).tolist(), "all": [1.0] * len(life.ages)}
        return named[options.selectivity]
    values = np.array(options.selectivity, dtype=float)
    require(
        values.shape == life.ages.shape and np.isfinite(values).all() and values.min() >= 0 and values.any(),
        f"index '{name}': selectivity needs {len(life.ages)} values, one for each age, none negative and not all zero",
    )
    return values.tolist()


def in_units(index: Index, units: Units) -> Index:
    """An absolute index in the stock's own unit, so that a catchability of 1 means that it sees everything."""
    ours = units.of(index.measure)
    factor = conversion(index.unit, ours)
    return index if factor is None else replace(index, values=index.values * factor, unit=ours)
