"""Fixing one parameter at a range of values, to see which each data set prefers."""

import numpy as np
import pandas as pd
import xarray as xr

from assess.biology.arrays import Floats
from assess.diagnostics.findings import Checked, Finding, verdict
from assess.diagnostics.refits.refitter import Attempt, Refitter, Result, series_of
from assess.diagnostics.subject import Subject
from assess.errors import require_choice
from assess.inference.fit import Fit, thinned

TOTAL, REST = "Total", "Processes and priors"
# The first of these that a model has.
_OF_STOCK = ("natural_mortality", "unfished_recruitment", "carrying_capacity")
_OF_CURVE = ("density_dependence", "breakpoint", "cushing_exponent", "compensation", "level")
_STEPS = np.linspace(-1, 1, 7)
_WARN_BEYOND, _FAIL_BEYOND, _CONFLICT = 2.0, 10.0, 5.0
_DRAWS = 2000


def profiled(model: Subject, name: str | None) -> str | None:
    """The parameter that is asked for, or else the usual one."""
    known = [each for each, own in model.parameters.items() if each in model.estimated or (own.fixed and own.prior)]
    if name is not None:
        require_choice("parameter to profile", name, known)
    groups = [each for each in reversed(known) if each.startswith("natural_mortality[")]
    return name or next((each for each in (*_OF_STOCK, *groups, *_OF_CURVE) if each in known), None)


def _grid(model: Subject, draws: Floats, name: str) -> Floats:
    """Three posterior SDs either way; or from half to twice a fixed value."""
    parameter, middle = model.parameters[name], np.median(draws)
    if parameter.lower < 0:
        values = middle + _STEPS * (3 * draws.std() if not parameter.fixed else abs(middle))
    else:
        values = middle * np.exp(
            _STEPS * (np.log(2) if parameter.fixed else np.clip(3 * np.log(draws).std(), 0.1, 1.5))
        )
    return values[(values > parameter.lower) & (values < parameter.upper)]


def check_profile(model: Subject, posterior: xr.Dataset, refit: Refitter, name: str) -> Checked:
    """Each figure is a posterior mean of a log density. The total leaves out the parameter's own prior."""
    draws, interval, rows, sizes = model.values(posterior)[name], refit.interval, [], []

    def work(attempt: Attempt, value: float) -> Result:
        fit = attempt.fit(own := model.fixing(name, float(value)))
        few = thinned(fit.posterior, _DRAWS) if isinstance(fit, Fit) else fit.estimate
        parts = {one.name: float(one.log_density().sum(axis=1).mean()) for one in own.data_sets(few)}
        total, rest = sum(parts.values()), {}
        if isinstance(fit, Fit):
            total = float(fit.draws["sample_stats"]["lp"].mean())
            rest = {REST: total - sum(parts.values())}
        last = own.histories(few).isel(year=[-1])
        return {"parts": {TOTAL: total} | parts | rest, "series": series_of(last, interval)}

    values = {f"profile of {name}, at {value:.4g}": value for value in _grid(model, draws, name)}
    for value, result in zip(values.values(), refit(work, values), strict=True):
        rows += [{"value": value, "source": source, "log_density": own} for source, own in result["parts"].items()]
        sizes.append(pd.DataFrame(result["series"]).assign(value=value))
    table = pd.DataFrame(rows).assign(parameter=name, in_use=np.median(draws), unit=model.parameters[name].unit)
    checked = judge_profile(table)
    return Checked(checked.findings, checked.tables | {"profile_stock": pd.concat(sizes, ignore_index=True)})


def judge_profile(table: pd.DataFrame) -> Checked:
    """Adds each source's `loss` from its own best value."""
    table = table.assign(loss=table.groupby("source")["log_density"].transform("max") - table["log_density"])
    losses = table.pivot(index="value", columns="source", values="loss")
    lost = float(np.interp(table["in_use"].iloc[0], losses.index, losses[TOTAL]))
    findings = [Finding("profile", table["parameter"].iloc[0], lost, verdict(lost > _WARN_BEYOND, lost > _FAIL_BEYOND))]
    # All the data can gain at once, where more process error lets the stock follow them. That is no conflict.
    data = (losses.loc[losses[TOTAL].idxmin()] - losses).drop(columns=[TOTAL, REST], errors="ignore")
    for name in data if data.shape[1] > 1 else ():
        conflict = np.minimum(data[name], data[name] - data.sum(axis=1)).max()
        findings.append(Finding("data_conflict", str(name), conflict, verdict(conflict > _CONFLICT)))
    return Checked(findings, {"profile": table})
