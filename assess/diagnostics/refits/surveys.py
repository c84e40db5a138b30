"""Leaving out one survey at a time."""

import pandas as pd
import xarray as xr

from assess.diagnostics.findings import Checked, Finding, verdict
from assess.diagnostics.refits.refitter import Attempt, Refitter, Result, series_of
from assess.diagnostics.subject import Subject
from assess.models.withheld import Withheld


def check_surveys(model: Subject, posterior: xr.Dataset, refit: Refitter) -> Checked:
    if len(model.surveys) < 2:
        return Checked()
    interval = refit.interval

    def work(attempt: Attempt, name: str) -> Result:
        own = model.without(Withheld(survey=name))
        return {"series": series_of(own.histories(attempt.fit(own).posterior), interval)}

    series = [pd.DataFrame(series_of(model.histories(posterior), interval)).assign(left_out="")]
    for name, result in zip(model.surveys, refit(work, {f"without '{x}'": x for x in model.surveys}), strict=True):
        series.append(pd.DataFrame(result["series"]).assign(left_out=name))
    return survey_influence(pd.concat(series, ignore_index=True))


def survey_influence(series: pd.DataFrame) -> Checked:
    """`series` has each fit's history, with the full fit and the stock's size first."""
    size = series[series["quantity"] == series["quantity"].iloc[0]]
    full, *others = size[size["year"] == size["year"].max()].itertuples()
    findings = [
        Finding(
            "without_survey",
            own.left_out,
            own.median / full.median - 1,
            verdict(not own.lower <= full.median <= own.upper, own.lower > full.upper or own.upper < full.lower),
        )
        for own in others
    ]
    return Checked(findings, {"without_surveys": series})
