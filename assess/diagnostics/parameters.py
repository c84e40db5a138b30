"""Each parameter's posterior, beside its prior."""

import numpy as np
import pandas as pd
import xarray as xr

from assess.models.base import Spec
from assess.stock.summary import summarise


def parameter_table(posterior: xr.Dataset, model: Spec, interval: float) -> pd.DataFrame:
    """`prior` is "fixed" or "derived" where there is none."""
    draws, rows = model.values(posterior), []
    draws |= {name: draws[earlier] / draws[later] for name, (earlier, later) in model.catchability_ratios.items()}
    derived = [name for name in model.derived if name in draws]
    for name in dict.fromkeys([*model.parameters, *derived, *model.catchability_ratios]):
        row = {"parameter": name, **summarise(draws[name], interval), "unit": "", "prior": "derived"}
        if parameter := model.parameters.get(name):
            quantiles = parameter.quantile([0.5, (1 - interval) / 2, (1 + interval) / 2])
            row |= {"unit": parameter.unit, "prior": "fixed" if parameter.fixed else str(parameter.prior)}
            row |= dict(zip(("prior_median", "prior_lower", "prior_upper"), quantiles, strict=True))
        rows.append(row)
    return pd.DataFrame(rows)


def density_table(posterior: xr.Dataset, model: Spec) -> pd.DataFrame:
    """The share of the prior and of the posterior in each of 40 bins, even on the stated `scale`."""
    draws, tables = model.values(posterior), []
    for name, parameter in model.parameters.items():
        if parameter.fixed:
            continue
        ends = np.concatenate([parameter.quantile([0.01, 0.99]), np.quantile(draws[name], [0.001, 0.999])])
        low, high = ends.min(), ends.max()
        wide = low > 0 and high > 20 * low
        edges = (np.geomspace if wide else np.linspace)(low, high, 41)
        table = {
            "parameter": name,
            "scale": "log" if wide else "linear",
            "bin_lower": edges[:-1],
            "bin_upper": edges[1:],
            "prior": np.diff(parameter.cdf(edges)),
            "posterior": np.histogram(draws[name], edges)[0] / len(draws[name]),
            "unit": parameter.unit,
        }
        tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
