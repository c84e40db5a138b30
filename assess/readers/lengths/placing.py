"""Placing a length folder's series within the years of catch, each value at its time of year."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.errors import require
from assess.readers.lengths.columns import note_years
from assess.readers.lengths.totals import IndexRows
from assess.readers.limits import MAX_YEARS
from assess.readers.table import Table
from assess.readers.yearly import MIN_YEARS
from assess.stock.length_stock import LengthIndex, LengthSamples
from assess.stock.observations import FISHERY

# Each time of year costs the fit a growth matrix.
_MOST_TIMINGS = 12


class Frame:
    """years: those of the catch, and one more if it has surveys."""

    def __init__(
        self, table: Table, catch: pd.Series, indices: dict[str, IndexRows], samples: Sequence[LengthSamples]
    ) -> None:
        first, last = catch.index[0], catch.last_valid_index()
        require(
            MIN_YEARS <= last + 1 - first <= MAX_YEARS,
            f"{table.path}: there are {last + 1 - first} years; a fit needs {MIN_YEARS} to {MAX_YEARS}",
        )
        times = [(name, rows.by_year["timing"]) for name, rows in indices.items()]
        times += [(own.name, pd.Series(own.timing, own.years)) for own in samples]
        self._times = [(name, own.dropna()) for name, own in times]
        self.ends_with_surveys = any(last + 1 in own.index for _, own in times[: len(indices)]) or any(
            last + 1 in own.years for own in samples if own.name != FISHERY
        )
        self.years = np.arange(first, last + 1 + self.ends_with_surveys)
        self.catch = catch.reindex(self.years).to_numpy()
        blank = self.years[np.isnan(self.catch) & (self.years <= last)]
        note_years(table, blank, "no value for {}. That catch is estimated; write 0 if there was none.")

    def _timed(self, table: Table, name: str, years: np.ndarray, timing: Floats) -> Floats:
        """One that is not stated is that of the series' nearest year, in either of its files."""
        stated, unknown = pd.concat([own for other, own in self._times if other == name]), np.isnan(timing)
        if stated.empty:
            note_years(table, years[unknown], "no month is given for {}, so mid-year is taken.")
            return np.full(len(years), 0.5)
        nearest = f"no month is given for {{}}, so that of the nearest year of '{name}' is taken."
        note_years(table, years[unknown], nearest)
        return np.where(
            unknown, stated.to_numpy()[np.abs(stated.index.to_numpy() - years[:, None]).argmin(axis=1)], timing
        )

    def index(self, table: Table, name: str, rows: IndexRows) -> LengthIndex:
        note_years(
            table, np.setdiff1d(rows.by_year.index, self.years), "{} are outside the years of catch, and are left out."
        )
        own = rows.by_year[rows.by_year.index.isin(self.years)]
        require(len(own) >= 2, f"{table.path}: needs two or more values above zero within the years of catch")
        own = own.assign(timing=self._timed(table, name, own.index.to_numpy(), own["timing"].to_numpy()))
        arrays = {key: each.to_numpy() for key, each in own.reindex(self.years).fillna({"known_sd": 0}).items()}
        return LengthIndex(name=name, measure=rows.measure, unit=rows.unit, **arrays)

    def samples(self, table: Table, samples: LengthSamples) -> LengthSamples:
        """Without what the model cannot expect."""
        timing = samples.timing
        if samples.name != FISHERY:
            timing = self._timed(table, samples.name, samples.years, timing)
        inside = np.isin(samples.years, self.years)
        unfished = np.isnan(timing) & np.isin(samples.years, self.years[self.catch == 0])
        note_years(table, samples.years[~inside], "{} are outside the years of catch, and are left out.")
        note_years(table, samples.years[unfished], "{} have no catch to sample, and are left out.")
        kept = inside & ~unfished
        require(
            kept.any(), f"{table.path}: no sample is within the years of catch, {self.years[0]} to {self.years[-1]}"
        )
        arrays = {name: getattr(samples, name)[kept] for name in ("years", "shares", "sexed", "sample_size")}
        return replace(samples, timing=timing[kept], **arrays)

    def predators(self, table: Table, found: pd.Series) -> Floats:
        absent = np.setdiff1d(self.years, found.index)
        note_years(table, absent, "no value for {}; a straight line, or the nearest year's value, is taken.")
        nearest = [found.index[found.index <= self.years[0]][-1:], found.index[found.index >= self.years[-1]][:1]]
        outside = np.setdiff1d(found.index, np.concatenate([self.years, *nearest]))
        note_years(table, outside, "{} are outside the years of catch, and are left out.")
        values = np.interp(self.years, found.index, found)
        require(np.ptp(values), f"{table.path}: does not vary within the years of catch")
        return values


def has_many_times(timings: Sequence[Floats]) -> bool:
    every = np.concatenate(timings)
    return len(np.unique(every[np.isfinite(every)])) > _MOST_TIMINGS


def mid_month(timing: Floats) -> Floats:
    return (np.minimum(np.floor(12 * timing + 1e-9), 11) + 0.5) / 12
