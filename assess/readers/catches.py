"""The yearly catch of a series, from one column or from those of fleets, by year or by parts of it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from assess.errors import InputError, in_words, suggest
from assess.readers.aged.grid import spans
from assess.readers.column_roles import CATCH_NAMES, TOTAL_WORDS, speaks_of_index, words_of
from assess.readers.column_values import totals_among
from assess.readers.series_columns import Series
from assess.readers.series_tables import SeriesTables
from assess.stock.units import INDIVIDUALS, TONNES, Measure, standard_unit

_DISCARDS = frozenset({"discard", "discards", "bycatch"})
_WHOLE, _PARTS = frozenset({"catch", "catches", "removals"}), _DISCARDS | {"landings", "landing", "landed"}
_VERSIONS = frozenset(
    {"official", "nominal", "estimated", "revised", "corrected", "adjusted", "old", "base", "scenario", "alternative"}
    | {"number", "num", "value"}
)


class Catch(NamedTuple):
    """by_year: of the years that the table lists; NaN where unknown. series: the first that it comes from.

    start: the share of the calendar year gone when the fishing year begins.
    """

    by_year: pd.Series
    measure: Measure
    unit: str
    series: Series
    start: float


def read_catch(tables: SeriesTables, name: str | None, stated_unit: str | None) -> Catch:
    chosen = [tables.get(name, roles=["catch"])] if name else _choose(tables)
    first = chosen[0]
    if stated_unit and standard_unit(stated_unit) is None:
        raise InputError(f"unknown catch_unit '{stated_unit}'. {suggest(stated_unit, TONNES | INDIVIDUALS)}")
    units = [_unit(series, stated_unit) for series in chosen]
    for series, unit in zip(chosen, units, strict=True):
        if unit != units[0] and not {unit, units[0]} <= TONNES.keys():
            cause = f"its unit is not that of '{first.name}'. Give them one unit, or set catch under [data] to one."
            raise series.error(cause)
    parts = [by_year(tables, each) * TONNES.get(unit or "", 1) for each, unit in zip(chosen, units, strict=True)]
    total = _added(chosen, pd.concat(parts, axis=1).sort_index())
    if not (total > 0).any():
        raise first.error("no year has a catch, so nothing gives the stock's scale")
    if units[0] is None:
        first.note(
            "the unit is not known, so catch is taken as a weight. Name the unit in the header, as in 'catch (t)' or "
            "'catch (thousands)'."
        )
    measure: Measure = "numbers" if units[0] in INDIVIDUALS else "biomass"
    label = "t" if units[0] in TONNES else units[0] or first.column.unit or "catch units"
    return Catch(total, measure, label, first, _fishing_year_start(first))


def _unit(series: Series, stated: str | None) -> str | None:
    written, unit = standard_unit(series.column.unit), standard_unit(stated or series.column.unit)
    if written not in (None, unit):
        raise series.error(f"the header's unit disagrees with catch_unit '{stated}'")
    return unit


def _choose(tables: SeriesTables) -> list[Series]:
    """A total if there is one, and otherwise all the fleets."""
    listed = [series for series in tables.unused("catch") if series.table is tables.first]
    alone = tables.holds[tables.first] == "all"
    # In a table of catches alone, landings are one part among others.
    usual = CATCH_NAMES if alone else CATCH_NAMES[:3]
    among = [series for series in tables.all if series.table is tables.first] if alone else listed
    if whole := tables.find(*usual, "obsC", among=among):
        for series in listed:
            series.why = f"The catch is taken from '{whole.name}' alone."
        return [tables.use(whole)]
    if alone:
        listed = [series for series in listed if not speaks_of_index(words_of(series.name))]
    if all(_DISCARDS.intersection(words_of(series.name)) for series in listed):
        raise tables.absent("catch")
    frame = pd.DataFrame({series.key: by_year(tables, series, quiet=True) * series.tonnes for series in listed})
    sums = totals_among({key: frame[key].to_numpy() for key in frame})
    named = [series for series in listed if not TOTAL_WORDS.isdisjoint(words_of(series.name))]
    for series in listed:
        if holder := next((other for other in listed if series.key in sums.get(other.key, ())), None):
            series.why = f"It is part of '{holder.name}'."
    kept = [series for series in listed if not any(series.key in parts for parts in sums.values())]
    if unproven := [series for series in named if series in kept and series.key not in sums and len(kept) > 1]:
        if len([series for series in named if series in kept]) > 1:
            raise unproven[-1].error("several columns look like totals. Set catch under [data] to the one to use.")
        for series in kept:
            series.why = f"The catch is taken from '{unproven[0].name}' alone."
        kept = unproven
    return [tables.use(series) for series in _without_overlap(kept)]


def _without_overlap(listed: list[Series]) -> list[Series]:
    """A fleet's catch includes its landings and discards. Columns that may be versions of one catch are refused."""
    words = {series: {*words_of(series.name)} for series in listed}
    wholes = [series for series in listed if words[series] & _WHOLE]
    kept = []
    for series in listed:
        fleet = words[series] - _PARTS
        if whole := next((each for each in wholes if each is not series and words[each] - _WHOLE == fleet), None):
            series.why = f"It is part of '{whole.name}'."
        else:
            kept.append(series)
    for series in kept if len(kept) > 1 else ():
        if words[series] & _VERSIONS or (wholes and words[series] & (_PARTS - _DISCARDS)):
            others = in_words(repr(other.name) for other in kept if other is not series)
            raise series.error(
                f"this may count the same fish as {others}, so they are not added together. Name the column of the "
                "whole catch 'catch', or set catch under [data] to it."
            )
    return kept


def _added(chosen: list[Series], parts: pd.DataFrame) -> pd.Series:
    if len(chosen) > 1:
        table = chosen[0].table
        table.notes.append(
            f"{table.path.name}: {in_words(repr(series.name) for series in chosen)} are added together as the catch. "
            "If they are alternatives, set catch under [data] to one of them."
        )
    for series, (_, part) in zip(chosen, parts.items(), strict=True):
        if len(blank := parts.index[part.isna() & parts.notna().any(axis=1)]):
            series.note(f"no value for {spans(blank)}, when others have one, so it is taken as zero.")
    return parts.sum(axis=1, min_count=1).replace(np.inf, np.nan)


def _fishing_year_start(series: Series) -> float:
    """SPiCT dates a catch by the start of its interval, so 1990.5 and 1991.5 are years from July."""
    timing = series.dates.timing[series.rows]
    is_start = series.dates.source and series.dates.source.key in ("timec", "time_c", "time_start")
    if not is_start or np.ptp(timing) > 0 or not timing[0] > 0:
        return 0.0
    series.note(f"each year is taken to start {timing[0]:g} of the way through the calendar year, as these dates do.")
    return float(timing[0])


def by_year(tables: SeriesTables, series: Series, quiet: bool = False) -> pd.Series:
    """A catch or effort over each year that it lists. Infinity marks a year of which only a part is known."""
    table, dates, rows = series.table, series.dates, series.rows
    values = series.amounts()
    if not len(rows):
        raise series.error("it has no values")
    years = dates.years[rows].astype(int)
    series.refuse_repeats(rows, by_timing=True)
    table.refuse_stray_year(dates.key, dict(zip(years.tolist(), rows.tolist(), strict=True)))
    for described in series.described_by:
        if described.column is dates.source:
            tables.use(described)
    records = pd.DataFrame({"value": values[rows], "timing": dates.timing[rows], "span": dates.span[rows]}, years)
    if records.index.is_unique and not (np.abs(records["span"] - 1) > 0.01).any():
        return records["value"].sort_index()
    if (long := (records["timing"].fillna(0) + records["span"] > 1.01).to_numpy() | (dates.span[rows] <= 0)).any():
        raise series.error("its interval is empty, or runs into the next year", int(rows[long.argmax()]))
    summed, notes = _sum_within_years(series, records)
    for note in [] if quiet else notes:
        series.note(note)
    return summed


def _sum_within_years(series: Series, records: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    counts = records.groupby(level=0).size()
    whole = records["span"] > 0.99
    notes = []
    if records["span"].isna().all():
        # SPiCT's series often begin with yearly catches. One such year alone could as well be a first quarter.
        early = counts.index[counts.index < counts.index[counts > 1][0]]
        if len(early) > 1 and (records.loc[early, "timing"] == 0).all():
            whole = pd.Series(records.index.isin(early), records.index)
            notes.append(f"{spans(early)} have one value each, which is taken as the whole year's.")
    totals = records.loc[whole.to_numpy(), "value"].dropna()
    parts = records[~whole.to_numpy() & ~records.index.isin(totals.index)]
    if len(both := totals.index[counts[totals.index] > 1]):
        notes.append(f"{spans(both)} have a value for the whole year, so those for its parts are not used.")
    known = parts.dropna(subset="value").groupby(level=0)
    cover = known["span"].sum() if parts["span"].notna().all() else known.size()
    most = max(cover.max(), parts.groupby(level=0).size().max() if parts["span"].isna().any() else 0)
    short = cover.index[cover < 0.99 * most]
    if 2 * len(short) > len(counts):
        raise series.error(
            f"most years lack some of the periods that others have ({spans(short)}). Write 0 for a period with none."
        )
    if len(parts):
        notes.append(f"the {known.size().max()} periods of each year are added together.")
    if len(short):
        notes.append(f"{spans(short)} lack some periods, so the year's total is unknown. Write 0 for one with none.")
    summed = known["value"].sum()
    summed[short] = np.inf
    return pd.concat([totals, summed]).reindex(counts.index), notes
