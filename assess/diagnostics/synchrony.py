"""Whether stocks have their strong year classes together (Zheng 1994, chapter 2)."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
import scipy

from assess.biology.arrays import Floats
from assess.diagnostics.density_dependence import NO_SCATTER, can_smooth, smooth_log_recruits
from assess.stock.pairs import MIN_PAIRS, Pairs

TRANSFORMATIONS = ("log", "difference", "residual")
MIN_OVERLAP = 10
# Neighbours can share strong year classes, but seldom the history of their spawners as well.
_ALIKE, _VERY_ALIKE, _COPY = 0.8, 0.95, 0.999


def transformed_recruits(stocks: Sequence[Pairs]) -> pd.DataFrame:
    """Log recruits less their mean; their change to the next year; and their residual from LOWESS on spawners."""
    rows = []
    for pairs in stocks:
        logs, followed = np.log(pairs.recruits), np.diff(pairs.years) == 1
        forms = {
            "log": (pairs.years, logs - logs.mean()),
            "difference": (pairs.years[:-1][followed], np.diff(logs)[followed]),
        }
        if can_smooth(pairs):
            forms["residual"] = (pairs.years, logs - smooth_log_recruits(pairs))
        for form, (years, values) in forms.items():
            rows += [(pairs.name, form, year, value, "log ratio") for year, value in zip(years, values, strict=True)]
    return pd.DataFrame(rows, columns=["stock", "transformation", "year", "value", "unit"])


def by_year(series: pd.DataFrame, transformation: str) -> pd.DataFrame:
    """One transformation from `transformed_recruits`, with a column for every stock."""
    own = series[series["transformation"] == transformation]
    return own.pivot(index="year", columns="stock", values="value").reindex(columns=series["stock"].unique())


def normality(series: pd.DataFrame) -> pd.DataFrame:
    """Lilliefors's test of each series of `transformed_recruits`. Its p is tabulated from 0.001 to 0.99."""
    from statsmodels.stats.diagnostic import lilliefors

    rows = []
    for form in TRANSFORMATIONS:
        for stock, column in by_year(series, form).items():
            values = column.dropna().to_numpy()
            testable = len(values) >= MIN_PAIRS and values.std() > NO_SCATTER
            rows.append((stock, form, len(values), *(lilliefors(values) if testable else (np.nan, np.nan)), ""))
    return pd.DataFrame(rows, columns=["stock", "transformation", "years", "statistic", "p", "unit"])


def correlations(series: pd.DataFrame) -> pd.DataFrame:
    """Pearson's r for each two stocks, over the years they share; NaN under `MIN_OVERLAP`.

    The p takes years to be independent, so it is too small where both series are autocorrelated.
    """
    rows = []
    for form in TRANSFORMATIONS:
        columns = {stock: column.to_numpy() for stock, column in by_year(series, form).items()}
        for stock, other in combinations(columns, 2):
            shared = ~np.isnan(columns[stock] + columns[other])
            r = _pearson(columns[stock][shared], columns[other][shared]) if shared.sum() >= MIN_OVERLAP else np.nan
            rows.append((stock, other, form, shared.sum(), r))
    table = pd.DataFrame(rows, columns=["stock", "other", "transformation", "overlap", "correlation"])
    # Without correlation, (1 − |r|) / 2 is the lower tail of a symmetric beta distribution.
    shape = table["overlap"] / 2 - 1
    return table.assign(
        p=np.minimum(2 * scipy.stats.beta.cdf((1 - table["correlation"].abs()) / 2, shape, shape), 1), unit=""
    )


def likely_duplicates(stocks: Sequence[Pairs]) -> pd.DataFrame:
    """Series whose log recruits and log spawners both move so alike that they may be versions of one stock."""
    rows = []
    for one, other in combinations(stocks, 2):
        shared, ours, theirs = np.intersect1d(one.years, other.years, return_indices=True)
        if len(shared) < MIN_PAIRS:
            continue
        recruits = _pearson(np.log(one.recruits[ours]), np.log(other.recruits[theirs]))
        spawners = _pearson(np.log(one.spawners[ours]), np.log(other.spawners[theirs]))
        lower, higher = np.minimum(recruits, spawners), np.maximum(recruits, spawners)
        if lower >= _COPY or (len(shared) >= MIN_OVERLAP and lower >= _ALIKE and higher >= _VERY_ALIKE):
            rows.append((one.name, other.name, len(shared), recruits, spawners, ""))
    return pd.DataFrame(
        rows, columns=["stock", "other", "overlap", "recruits_correlation", "spawners_correlation", "unit"]
    )


def _pearson(x: Floats, y: Floats) -> float:
    return float(np.corrcoef(x, y)[0, 1]) if min(x.std(), y.std()) > NO_SCATTER else np.nan
