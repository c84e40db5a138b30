"""Medians and intervals of draws, as columns of tidy tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.errors import require
from assess.stock.population import Population

INTERVAL = 0.9
PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)


def summarise(draws: Floats, interval: float = INTERVAL) -> dict[str, Floats]:
    """Median and equal-tailed interval over the first axis."""
    require(0 < interval < 1, f"interval must be between 0 and 1, not {interval}")
    median, lower, upper = np.quantile(draws, [0.5, (1 - interval) / 2, (1 + interval) / 2], axis=0)
    return {"median": median, "lower": lower, "upper": upper}


def summarise_defined(draws: Floats, interval: float = INTERVAL) -> dict[str, float]:
    """The same of one quantity, leaving out NaN. An infinite draw ranks above all others, so a result may be too.

    With no finite draw, every result is NaN.
    """
    known = draws[~np.isnan(draws)]
    if not np.isfinite(known).any():
        return dict.fromkeys(("median", "lower", "upper"), np.nan)
    # NumPy would subtract one infinity from another.
    endless = np.isposinf(known)
    found = summarise(np.where(endless, known[~endless].max(initial=0), known), interval)
    reached = summarise(endless.astype(float), interval)
    return {name: np.inf if reached[name] else float(value) for name, value in found.items()}


def prefixed(name: str, draws: Floats, interval: float) -> dict[str, Floats]:
    """The same, as `NAME`, `NAME_lower` and `NAME_upper`."""
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), summarise(draws, interval).values(), strict=True))


def series_table(
    population: Population, years: np.ndarray, totals: Mapping[str, Floats], interval: float = INTERVAL
) -> pd.DataFrame:
    """`year, quantity, median, lower, upper, unit`, from totals by (draw, year)."""
    return pd.concat(
        [
            pd.DataFrame({"year": years, "quantity": name, **summarise(draws, interval), "unit": population.unit(name)})
            for name, draws in totals.items()
        ],
        ignore_index=True,
    )
