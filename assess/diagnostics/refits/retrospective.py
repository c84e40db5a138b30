"""Peeling years off the data: how the last estimate is revised, and how well the next indices are foreseen."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import binom, gaussian_kde

from assess.diagnostics.findings import Checked, Finding, together, verdict
from assess.diagnostics.refits.refitter import Attempt, Refitter, Result, series_of
from assess.diagnostics.subject import Subject
from assess.inference.fit import thinned
from assess.models.data_sets import DataSet
from assess.models.withheld import Withheld
from assess.stock.summary import summarise

# The field's rules of thumb, for long-lived and short-lived species.
_RHO_RANGES = (-0.15, 0.20), (-0.22, 0.30)
_LEAST_HINDCASTS, _DRAWS = 3, 2000


def check_peels(model: Subject, posterior: xr.Dataset, refit: Refitter, peels: int, short_lived: bool) -> Checked:
    observed, interval = model.data_sets(posterior.isel(chain=[0], draw=[0])), refit.interval

    def work(attempt: Attempt, peel: int) -> Result:
        own = model.without(Withheld(years=peel))
        draws = thinned(attempt.fit(own).posterior, _DRAWS)
        ahead = _hindcasts(own.forecasts(draws, attempt.rng), observed, interval, attempt.rng)
        return {"series": series_of(own.histories(draws), interval), "hindcasts": list(ahead)}

    series, predicted = [pd.DataFrame(series_of(model.histories(posterior), interval)).assign(peel=0)], []
    for peel, result in enumerate(refit(work, {f"peel {peel}": peel for peel in range(1, peels + 1)}), start=1):
        series.append(pd.DataFrame(result["series"]).assign(peel=peel))
        predicted += [row | {"peel": peel} for row in result["hindcasts"]]
    checks = [mohn_rho(pd.concat(series, ignore_index=True), short_lived)]
    return together([*checks, hindcast_skill(pd.DataFrame(predicted), refit.interval)] if predicted else checks)


def mohn_rho(series: pd.DataFrame, short_lived: bool = False) -> Checked:
    """`series` has each `peel`'s history, the full fit's as peel 0. The first quantity is the stock's size.

    Rho's interval is the same mean of the ends of the peels' intervals, since their errors largely go together.
    """
    (low, high), findings, rows = _RHO_RANGES[short_lived], [], []
    for position, (quantity, own) in enumerate(series.groupby("quantity", sort=False)):
        full = own[own["peel"] == 0].set_index("year")["median"]
        last = own[own["peel"] > 0].sort_values("year").groupby("peel").tail(1).set_index("year")
        # A closed year has no F to compare.
        last = last[full[last.index] > 0]
        if not len(last):
            continue
        rho, lower, upper = (last[["median", "lower", "upper"]].div(full[last.index], axis=0) - 1).mean()
        # Far enough out, revisions make the advice unreliable whether or not they are chance.
        severe = not position and (lower * upper > 0 or not 2 * low <= rho <= 2 * high)
        outside = not low <= rho <= high
        findings.append(Finding("mohn_rho", str(quantity), rho, verdict(outside, outside and severe)))
        rows.append(
            {"quantity": quantity, "rho": rho, "lower": lower, "upper": upper, "peels": len(last), "unit": "ratio"}
        )
    return Checked(findings, {"retrospective": series, "mohn_rho": pd.DataFrame(rows)})


def _hindcasts(
    forecasts: Iterator[DataSet], observed: Sequence[DataSet], interval: float, rng: np.random.Generator
) -> Iterator[Result]:
    """Of each index's total, over the ages that its previous value has too."""
    for one in forecasts:
        whole = next(each for each in observed if each.name == one.name)
        earlier = np.flatnonzero((whole.years < one.years[0]) & (whole.groups == one.groups[0]))
        if not len(earlier) or getattr(one, "censored", np.zeros(1)).any():
            continue
        if not (cells := one.fitted[0] & whole.fitted[earlier[-1]]).any():
            continue
        value, replicated = one.observed[0, cells].sum(), one.replicate(rng)[:, 0, cells].sum(axis=1)
        yield {
            "series": one.series,
            "year": int(one.years[0]),
            "observed": float(value),
            "naive": float(whole.observed[earlier[-1], cells].sum()),
            **{name: float(each) for name, each in summarise(replicated, interval).items()},
            "log_density": float(gaussian_kde(np.log(replicated)).logpdf(np.log(value))[0]),
            "unit": one.unit,
        }


def hindcast_skill(table: pd.DataFrame, interval: float) -> Checked:
    findings, rows = [], []
    errors = np.log(table[["median", "naive"]].div(table["observed"], axis=0)).abs()
    inside = table["observed"].between(table["lower"], table["upper"])
    for name, own in errors.groupby(table["series"], sort=False):
        mase = own["median"].sum() / own["naive"].sum() if own["naive"].any() else np.nan
        rows.append(
            {"series": name, "hindcasts": len(own), "mase": mase, "inside": inside[own.index].sum(), "unit": ""}
        )
        if len(own) >= _LEAST_HINDCASTS and np.isfinite(mase):
            findings.append(Finding("mase", str(name), mase, verdict(mase >= 1)))
    p = binom.cdf(inside.sum(), len(inside), interval)
    findings.append(
        Finding("hindcast_coverage", f"Held, of {len(inside)} values", inside.mean(), verdict(p < 0.05, p < 0.005))
    )
    return Checked(findings, {"hindcast": table, "hindcast_skill": pd.DataFrame(rows)})
