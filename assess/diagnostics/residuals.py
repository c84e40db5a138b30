"""How well the fit follows each series."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from assess.models.fitted import Fitted
from assess.stock.length_stock import LengthStock
from assess.stock.stock import Stock
from assess.stock.summary import summarise


def fit_tables(
    series: Iterable[Fitted], stock: Stock | LengthStock, interval: float, seed: int
) -> dict[str, pd.DataFrame]:
    """`fits` has a row for each total and year, `age_fits` one for each value at age, `mean_ages` one for each sample.

    `predicted_lower` and `predicted_upper` add observation error to the expected value's interval.
    `residual` is the median over draws of log(observed / expected) / sd, or of the Pearson residual of a proportion.
    """
    rng = np.random.default_rng(seed)
    found: dict[str, list[pd.DataFrame]] = {}
    for one in series:
        if one.observed.ndim == 1:
            own = {"fits": _totals(one, stock, interval, rng)}
        else:
            own = {"age_fits": _at_age(one, stock, interval), "mean_ages": _mean_ages(one, stock, interval)}
        for name, table in own.items():
            labelled = table.assign(kind=one.kind, series=one.series, group=one.group)
            found.setdefault(name, []).append(labelled[["kind", "series", "group", *table.columns]])
    return {name: pd.concat(tables, ignore_index=True) for name, tables in found.items()}


def _residual(one: Fitted) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        if one.proportions:
            return np.median((one.observed - one.expected) / one.sd, axis=0)
        return np.median(np.log(np.where(one.observed > 0, one.observed, np.nan) / one.expected) / one.sd, axis=0)


def _totals(one: Fitted, stock: Stock | LengthStock, interval: float, rng: np.random.Generator) -> pd.DataFrame:
    predicted = summarise(one.expected * np.exp(one.sd * rng.standard_normal(one.expected.shape)), interval)
    table = pd.DataFrame(
        {
            "year": stock.years,
            "observed": one.observed,
            **summarise(one.expected, interval),
            "predicted_lower": predicted["lower"],
            "predicted_upper": predicted["upper"],
            "residual": _residual(one),
            "unit": one.unit,
        }
    )
    shown = stock.catch_years if one.kind == "catch" else stock.years[np.isfinite(one.observed)]
    return table[table["year"].between(shown[0], shown[-1])]


def _at_age(one: Fitted, stock: Stock | LengthStock, interval: float) -> pd.DataFrame:
    year, age = cells = np.nonzero(np.isfinite(one.observed))
    return pd.DataFrame(
        {
            "year": stock.years[year],
            "age": stock.ages[age],
            "observed": one.observed[cells],
            **summarise(one.expected[:, year, age], interval),
            "residual": _residual(one)[cells],
            "unit": one.unit,
        }
    )


def _mean_ages(one: Fitted, stock: Stock | LengthStock, interval: float) -> pd.DataFrame:
    """Over the ages that have a value in that year."""
    sampled = np.nansum(one.observed, axis=1) > 0
    observed = np.nan_to_num(one.observed[sampled])
    expected = np.where(np.isfinite(one.observed[sampled]), one.expected[:, sampled], 0)
    return pd.DataFrame(
        {
            "year": stock.years[sampled],
            "observed": observed @ stock.ages / observed.sum(axis=-1),
            **summarise(expected @ stock.ages / expected.sum(axis=-1), interval),
            "unit": "years",
        }
    )
