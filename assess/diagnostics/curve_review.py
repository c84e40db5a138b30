"""The checks that need no refit, of stock–recruit curves fitted to a table."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from assess.diagnostics.chains import judge_convergence
from assess.diagnostics.findings import Checked, Finding, together
from assess.diagnostics.left_out import check_left_out
from assess.diagnostics.patterns import check_residuals
from assess.diagnostics.review import review
from assess.diagnostics.sensitivity import check_sensitivity
from assess.inference.convergence import Convergence, check_convergence
from assess.models.recruitment.results import RecruitmentFit
from assess.models.recruitment.subject import CurveSubject
from assess.models.recruitment.year_classes import YearClasses

_DRAWS_OF_EACH = 500


def review_curves(fit: RecruitmentFit, interval: float) -> Checked:
    """Convergence is of every curve. The rest is of each stock's curve with most weight."""
    checked = _of_one(fit, interval) if len(fit.model.stocks) == 1 else _of_many(fit)
    others = [finding for finding in checked.findings if finding.check != "convergence"]
    return Checked(_convergence(fit) + others, checked.tables)


def _convergence(fit: RecruitmentFit) -> list[Finding]:
    fits = [own.nuts for own in fit.fits.values() if own.nuts]
    each = [own.convergence for own in fits]
    worst = Convergence(
        pd.concat(own.by_quantity for own in each),
        sum(own.divergences for own in each),
        float(np.min([own.min_bfmi for own in each])),
    )
    return judge_convergence(worst, any(own.first_attempt for own in fits))


def _of_one(fit: RecruitmentFit, interval: float) -> Checked:
    model, own = CurveSubject(fit.model, fit.heaviest()), fit.fits[fit.heaviest()]
    assert own.nuts
    posterior, statistics = own.nuts.posterior, own.nuts.draws["sample_stats"].to_dataset()
    # Traces are of the parameters, and not of the sampler's coordinates.
    shape = posterior["scores"].shape[:2]
    values = {name: x.reshape(shape) for name, x in model.values(posterior).items() if name in model.parameters}
    named = xr.Dataset({name.replace("/", "_"): (("chain", "draw"), x) for name, x in values.items()})
    draws = xr.DataTree.from_dict({"posterior": posterior.assign(named), "sample_stats": statistics})
    nuts = replace(own.nuts, draws=draws, convergence=check_convergence(named, statistics))
    checked, weights = review(model, nuts, interval, {"recruits": own.left_out[0]})
    assert weights is not None
    return together([checked, check_sensitivity(weights, model.advice(posterior))])


def _of_many(fit: RecruitmentFit) -> Checked:
    """One table, with a row for each stock."""
    data_sets, left_out, rows = [], {}, []
    for stock, pairs in enumerate(fit.model.stocks):
        own = fit.fits[curve := fit.heaviest(stock)]
        few = slice(None, None, -(-len(own.stocks[stock].values) // _DRAWS_OF_EACH))
        data_sets.append(one := YearClasses.of(own.stocks[stock].take(few), pairs.name))
        left_out[one.name] = own.left_out[stock]
        rows.append({"stock": pairs.name, "curve": curve, "pairs": len(pairs)})
    rng = np.random.default_rng([fit.seed, 7])
    findings = together([check_residuals(data_sets, rng), check_left_out(data_sets, {}, left_out)]).findings
    found = {(each.check, each.quantity): each.value for each in findings}
    table = pd.DataFrame(rows).assign(
        runs_p=[found.get(("runs", one.name), np.nan) for one in data_sets],
        pit_p=[found.get(("pit", one.name), np.nan) for one in data_sets],
        max_pareto_k=[left_out[one.name].pareto_k.max() for one in data_sets],
        unit="",
        pareto_k_limit=[left_out[one.name].limit.max() for one in data_sets],
    )
    return Checked(findings, {"stock_checks": table})
