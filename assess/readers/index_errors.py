"""An index's known sampling error, as a CV, from a column of CVs or of standard errors."""

from dataclasses import replace

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError
from assess.readers.aged.grid import spans
from assess.readers.column_roles import ERRORS
from assess.readers.series_columns import Series, cause_of
from assess.readers.series_tables import SeriesTables
from assess.stock.units import conversion, standard_unit

_MAX_CV = 5
# The typical CVs of real indices: those that are usual, and those that are credible at all.
_USUAL, _CREDIBLE = (0.05, 0.6), (0.02, 2)


def known_cv(tables: SeriesTables, index: Series, years: np.ndarray, alone: bool) -> Floats:
    """By year; zero if the tables give none."""
    values = index.values(years)
    beside = [series for series in tables.all if series.table is index.table and tables.is_offered(series)]
    of_others = [each for other in beside if other.column is not index.column for each in other.described_by]
    among = [series for series in beside if series.key != "cv" or series not in of_others]
    if plain := tables.find(f"{index.column.name} cv", *["cv"] * alone, among=among):
        plain = replace(tables.use(plain), role="cv", dates=index.dates)
        cv = _as_cv(plain, index, years)
        plain.refuse(years[(values > 0) & np.isnan(cv)], "the index has a value here, so needs a CV")
        return np.nan_to_num(cv)
    listed = [series for series in index.described_by if series.role in ERRORS and tables.is_offered(series)]
    for series in sorted(listed, key=lambda series: series.role == "se"):
        if series.table is index.table and not tables.standard_errors:
            series.why = f"To take it as the error of '{index.name}', set standard_errors = true."
            continue
        own = replace(series, dates=index.dates) if series.table is index.table else series
        try:
            cv = _as_cv(own, index, years)
        except InputError as error:
            if own is series:
                raise
            series.why = f"It looks like the error of '{index.name}', but {cause_of(error)}."
            continue
        if (given := (values > 0) & (cv > 0)).any():
            tables.use(series)
            if len(blank := years[(values > 0) & ~given]):
                own.note(f"no value above zero for {spans(blank)}, so the median of the other years is taken.")
            if len(spare := np.setdiff1d(own.dates.years[own.amounts() > 0], years[values > 0])):
                own.note(f"not used in {spans(spare.astype(int))}, when the index has no value.")
            return np.where(given, cv, np.median(cv[given])) * (values > 0)
        series.why = "It has no value above zero in the index's years."
    return np.zeros(len(years))


def _as_cv(error: Series, index: Series, years: np.ndarray) -> Floats:
    stated, role = error.values(years), error.role
    if role == "se":
        return _from_se(error, index, stated, index.values(years), years)
    if role == "log_se":
        return _from_log_se(error, stated, years)
    cv = stated / 100 if "%" in error.column.header else stated
    error.refuse(years[cv > _MAX_CV], "a CV is a proportion: write 0.2 for 20%")
    return cv


def _from_log_se(error: Series, se: Floats, years: np.ndarray) -> Floats:
    error.refuse(years[se**2 > np.log1p(_MAX_CV**2)], "this is too large for the SE of a log: write 0.2 for about 20%")
    return np.sqrt(np.expm1(se**2))


def _from_se(error: Series, index: Series, se: Floats, values: Floats, years: np.ndarray) -> Floats:
    """Assessors write `se` both for that of the index and for that of its log, so their sizes have to tell."""
    given = (values > 0) & (se > 0)
    if not given.any():
        return np.zeros(len(years))
    units = [standard_unit(each.column.unit) or each.column.unit for each in (error, index)]
    cv = np.divide(se * (conversion(*units) or 1), values, out=np.full(len(years), np.nan), where=given)
    as_ratio, as_log = np.median(cv[given]), np.median(se[given])

    def within(value: float, limits: tuple[float, float]) -> bool:
        return limits[0] <= value <= limits[1]

    log_is_credible = within(as_log, _CREDIBLE) and not units[0]
    if within(as_ratio, _USUAL) or (not log_is_credible and as_ratio <= _CREDIBLE[1]):
        error.refuse(years[cv > _MAX_CV], f"it is over {_MAX_CV} times the index")
        error.note(
            f"taken as the standard error of '{index.name}' itself, which gives a median CV of {as_ratio:.2g}."
            + (f" If it is that of its log, name it '{index.column.name}_log_se'." if log_is_credible else "")
        )
        return cv
    if log_is_credible and not within(as_ratio, _CREDIBLE):
        cv = _from_log_se(error, se, years)
        error.note(
            f"taken as the standard error of the log of '{index.name}', since that of the index itself would mean a "
            f"median CV of {as_ratio:.2g}."
        )
        return cv
    raise error.error(
        f"its size does not tell whether it is of the index (a median CV of {as_ratio:.2g}) or of its log "
        f"({as_log:.2g}). Give '{index.column.name}_cv' or '{index.column.name}_log_se' in its place"
    )
