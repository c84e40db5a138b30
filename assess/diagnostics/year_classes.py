"""How uneven a stock's year classes are (Zheng 1994, table 2.4)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.stock.pairs import Pairs


def year_class_statistics(stocks: Sequence[Pairs], span: tuple[int, int] | None = None) -> pd.DataFrame:
    """A row for each stock, over all its pairs or over a `span` that it covers. Strong means above the mean."""
    rows = []
    for pairs in stocks:
        used = (pairs.years >= span[0]) & (pairs.years <= span[1]) if span else slice(None)
        rows.append({"stock": pairs.name, **_statistics(pairs.years[used], pairs.recruits[used]), "unit": ""})
    return pd.DataFrame(rows)


def _statistics(years: np.ndarray, recruits: Floats) -> dict[str, Any]:
    relative = recruits / recruits.mean()
    # Rounding must not make a year class at the mean strong in some units and not in others.
    strong = relative > 1 + 1e-12
    wait, is_open = _longest_wait(years, strong)
    return {
        "first_year": years[0],
        "last_year": years[-1],
        "years": len(years),
        "max_over_min": relative.max() / relative.min(),
        "cv": relative.std(ddof=1),
        "strong": strong.sum(),
        "share_strong": strong.mean(),
        "years_per_strong": len(years) / strong.sum() if strong.any() else np.nan,
        "longest_wait": wait,
        "wait_is_open": is_open,
    }


def _longest_wait(years: np.ndarray, strong: np.ndarray) -> tuple[int, bool]:
    """The most years from one strong year class to the next, and whether an end or a gap makes that a lower bound."""
    unknown = np.setdiff1d(np.arange(years[0] - 1, years[-1] + 2), years)
    ends = np.union1d(years[strong], unknown)
    waits, is_open = np.diff(ends), np.isin(ends[:-1], unknown) | np.isin(ends[1:], unknown)
    return int(waits.max()), bool(is_open[waits == waits.max()].any())
