"""How the advice would move if one prior or one data set had more weight, with no refitting.

Raising a density p to a power α changes a posterior mean at the rate cov(quantity, log p) for each unit of log α.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr

from assess.biology.arrays import Floats
from assess.diagnostics.chains import normal_scores
from assess.diagnostics.findings import Checked, Finding, verdict
from assess.models.priors import Parameter

_SENSITIVE = 0.2
_BATCHES = 20


def log_weights(
    parameters: Mapping[str, Parameter], draws: Mapping[str, Floats], of_data: Mapping[str, Floats], samples: np.ndarray
) -> xr.Dataset:
    """Each prior's and data set's log density, in the draws at these positions of the fit's; to be saved with it."""
    priors = {name: own.log_density(draws[name]) for name, own in parameters.items() if not own.fixed}
    values = np.array([*priors.values(), *(each.sum(axis=1) for each in of_data.values())])
    coords = {"source": [*priors, *of_data], "sample": samples}
    is_prior = np.arange(len(values)) < len(priors)
    return xr.Dataset({"log_density": (tuple(coords), values), "is_prior": ("source", is_prior.astype(int))}, coords)


def shift(quantity: Floats, log_density: Floats) -> tuple[float, float]:
    """At twice the weight, in posterior SDs; and its Monte Carlo error, from batches of neighbouring draws."""
    scores = normal_scores(quantity)
    terms = np.log(2) * (scores - scores.mean()) * (log_density - log_density.mean())
    batches = [batch.mean() for batch in np.array_split(terms, _BATCHES)]
    return float(terms.mean()), float(np.std(batches, ddof=1) / np.sqrt(_BATCHES))


def check_sensitivity(weights: xr.Dataset, advice: Mapping[str, Floats]) -> Checked:
    """`advice` is by draw of the whole fit. `change` is the share by which the quantity's median would move."""
    rows = []
    for quantity, by_draw in advice.items():
        values = by_draw[weights["sample"].values]
        if (known := np.isfinite(values)).mean() < 0.5 or not np.ptp(values := values[known]):
            continue
        for source, is_prior, density in zip(
            *(weights[x].values for x in ("source", "is_prior", "log_density")), strict=True
        ):
            moved, error = shift(values, density[known])
            before, after = np.quantile(values, [0.5, ndtr(moved)])
            change = after / before - 1 if before else np.nan
            rows.append(("prior" if is_prior else "data", str(source), quantity, moved, error, change))
    table = pd.DataFrame(rows, columns=["kind", "source", "quantity", "shift", "error", "change"]).assign(unit="")
    findings = []
    for name, own in table[table["kind"] == "prior"].groupby("source", sort=False):
        most = own.iloc[own["shift"].abs().argmax()]
        sensitive = abs(most["shift"]) > max(_SENSITIVE, 3 * most["error"])
        findings.append(Finding("prior_sensitivity", str(name), most["shift"], verdict(sensitive)))
    return Checked(findings, {"sensitivity": table} if rows else {})
