"""How well the fit follows each series."""

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.biology.lognormal import log_sd
from assess.inference.fit import Fit, by_draw
from assess.stock.population import Population
from assess.stock.stock import Stock
from assess.stock.summary import summarise


def fits(fit: Fit, stock: Stock, population: Population, interval: float) -> pd.DataFrame:
    """A row for each series and year: the observation, its expected value, and their residual.

    `predicted_lower` and `predicted_upper` add observation error to the expected value's interval.
    `residual` is the median over draws of log(observed / expected) / sd.
    """
    posterior, rng = fit.posterior, np.random.default_rng(fit.seed)

    def compare(observed: Floats, expected: Floats, sd: Floats) -> pd.DataFrame:
        predicted = summarise(expected * np.exp(sd * rng.standard_normal(expected.shape)), interval)
        ratio = np.divide(observed, expected, out=np.full(expected.shape, np.nan), where=observed > 0)
        return pd.DataFrame(
            {
                "year": stock.years,
                "observed": observed,
                **summarise(expected, interval),
                "predicted_lower": predicted["lower"],
                "predicted_upper": predicted["upper"],
                "residual": np.median(np.log(ratio) / sd, axis=0),
            }
        )

    catch = compare(stock.catch, population.history["catch"], by_draw(posterior, "catch_sd")[:, None])
    tables = [catch.assign(kind="catch", series="catch", group="catch", unit=stock.units.catch)]
    for index in stock.indices:
        own = posterior.sel(index=index.name)
        sd = np.hypot(by_draw(own, "observation_sd")[:, None], log_sd(index.cv))
        for group in index.catchabilities:
            expected = by_draw(own, "available") * by_draw(own.sel(survey=group), "catchability")[:, None]
            years = stock.years[index.used & np.equal(index.groups, group)]
            observed = np.where(np.isin(stock.years, years), index.values, np.nan)
            table = compare(observed, expected, sd)[(stock.years >= years[0]) & (stock.years <= years[-1])]
            tables.append(table.assign(kind="index", series=index.name, group=group, unit=index.unit))
    joined = pd.concat(tables, ignore_index=True)
    return joined[["kind", "series", "group", *catch.columns, "unit"]]
