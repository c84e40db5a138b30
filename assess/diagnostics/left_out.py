"""How well each year's observation is predicted by all the others."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.diagnostics.findings import Checked, Finding, verdict
from assess.inference.loo import MAX_PARETO_K, LeftOut, leave_one_out
from assess.models.data_sets import DataSet

_MOST_UNRELIABLE = 0.1


def check_left_out(
    data_sets: Sequence[DataSet], log_densities: Mapping[str, Floats], known: Mapping[str, LeftOut] | None = None
) -> Checked:
    """A catch has an F of its own, which nothing else tells, so it is scored but not judged.

    known: by name, for data sets whose years are not independent, so that their densities do not give it.
    """
    findings, points, totals = [], [], []
    for one in data_sets:
        own = (known or {}).get(one.name) or leave_one_out(log_densities[one.name])
        labels = {"data_set": one.name, "kind": one.kind, "series": one.series}
        seen = {"year": one.years, "observed": one.level(one.observed), "cells": one.fitted.sum(axis=1)}
        scores = {"elpd": own.elpd, "pareto_k": own.pareto_k, "unit": one.unit, "pareto_k_limit": own.limit}
        points.append(pd.DataFrame(labels | seen | scores))
        totals.append(
            labels
            | {"observations": len(own.elpd), "elpd": own.elpd.sum(), "se": np.sqrt(len(own.elpd)) * own.elpd.std()}
            | {"effective_parameters": own.effective.sum(), "max_pareto_k": own.pareto_k.max()}
            | {"unreliable": own.unreliable.sum(), "unit": "log density", "pareto_k_limit": own.limit.max()}
        )
        if not one.kind.startswith("catch"):
            share = own.unreliable.mean()
            findings.append(Finding("pareto_k", one.name, share, verdict(share > _MOST_UNRELIABLE)))
    return Checked(findings, {"loo": pd.DataFrame(totals), "loo_points": pd.concat(points, ignore_index=True)})


def limit_in(tables: Mapping[str, pd.DataFrame]) -> float:
    """The limit that a run's Pareto k was judged by. A run that did not save it had the largest."""
    stated = (tables[name] for name in ("loo", "stock_checks") if "pareto_k_limit" in tables.get(name, ()))
    return next((float(table["pareto_k_limit"].min()) for table in stated), MAX_PARETO_K)
