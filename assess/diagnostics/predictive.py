"""The data beside what the priors simulate, and what the posterior does."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.diagnostics.findings import Checked, Finding, verdict
from assess.models.data_sets import Amounts, DataSet
from assess.stock.summary import summarise

_PRIOR_TAILS, _WARN_UNDER, _FAIL_UNDER = 0.02, 0.025, 0.002
_LEAST_DRAWS = 50


def as_extreme(replicated: Floats, observed: Floats | float) -> float:
    """The share of replicates at or above the data's own figure, counting the data as one of them."""
    return float(((replicated >= observed).sum() + 1) / (len(replicated) + 1))


def check_prior(data_sets: Sequence[DataSet], interval: float, rng: np.random.Generator) -> Checked:
    """`data_sets` are under draws from the priors. Each p is two-sided."""
    findings, bands = [], []
    for one in data_sets:
        if one.usable.sum() < _LEAST_DRAWS:
            continue
        one = one.draws(one.usable)
        observed, replicated = one.level(one.observed), one.level(one.replicate(rng))
        bands.append(_band(one, replicated, interval))
        ours, theirs = (np.log(x.clip(1e-300)) if isinstance(one, Amounts) else x for x in (observed, replicated))
        for name, statistic in (("level", np.mean), ("spread", np.std)):
            own, others = float(statistic(ours)), statistic(theirs, axis=1)  # type: ignore[operator]
            p = min(1.0, 2 * as_extreme(others, own), 2 * as_extreme(-others, -own))
            findings.append(Finding("prior_predictive", f"{one.name}, {name}", p, verdict(p < _PRIOR_TAILS)))
    return Checked(findings, {"prior_predictive": pd.concat(bands, ignore_index=True)} if bands else {})


def check_posterior(data_sets: Sequence[DataSet], interval: float, rng: np.random.Generator) -> Checked:
    """Each p is the chance that a replicate fits its own draw as badly as the data do."""
    findings, bands = [], []
    for one in data_sets:
        replicated = one.replicate(rng)
        bands.append(_band(one, one.level(replicated), interval))
        ours, theirs = one.misfit(one.observed), one.misfit(replicated)
        for name, statistic in (("scatter", np.sum), ("worst year", np.max)):
            p = as_extreme(statistic(theirs, axis=1), statistic(ours, axis=1))  # type: ignore[operator]
            name += f" ({one.years[np.median(ours, axis=0).argmax()]})" * (name == "worst year")
            # No composition is truly multinomial, and a large sample always shows it.
            result = verdict(p < _WARN_UNDER, p < _FAIL_UNDER and one.kind in ("index", "catch"))
            findings.append(Finding("posterior_predictive", f"{one.name}, {name}", p, result))
    return Checked(findings, {"posterior_predictive": pd.concat(bands, ignore_index=True)})


def _band(one: DataSet, replicated: Floats, interval: float) -> pd.DataFrame:
    columns = {"data_set": one.name, "kind": one.kind, "year": one.years, "observed": one.level(one.observed)}
    return pd.DataFrame({**columns, **summarise(replicated, interval), "unit": one.unit})
