"""Showing spawners and recruits as they were understood."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from assess.models.recruitment.series import median_pairs
from assess.readers.formats import read_pairs
from assess.stock.pairs import Pairs
from assess.workflow.model_file import load
from assess.workflow.recruitment.starter import refuse_ensemble
from assess.workflow.saved import load_population


def check_recruitment(path: Path, **marks: Any) -> str:
    """Of a table, a run folder, or a model file."""
    if path.is_dir():
        refuse_ensemble(path, population := load_population(path))
        return _describe([median_pairs(population, path.name)]) + "\nThese are the medians of the run."
    if path.suffix.casefold() != ".toml":
        return _describe(read_pairs(path, **marks).stocks)
    from assess.workflow.recruitment.job import RecruitmentJob

    job = RecruitmentJob(load(path))
    priors = (f"Prior for {name}: {prior}" for name, prior in job.outline.priors.items())
    curves, stocks = "\n".join([f"Curves: {', '.join(job.outline.chosen)}.", *priors]), job.outline.stocks
    if job.table or (job.assessment and job.assessment.is_fitted):
        return f"{_describe(stocks)}\n{curves}"
    return f"The year classes will come from the draws of {job.file.data.file}, which is fitted first.\n{curves}"


def _describe(stocks: Sequence[Pairs]) -> str:
    tables = [f"{each.name}\n{_table(each).to_string(index=False, float_format='{:.7g}'.format)}" for each in stocks]
    lines = [
        f"{each.name}: {len(each)} pairs, spawned from {each.years[0]} to {each.years[-1]}; the largest spawners are "
        f"{each.spawners.max() / each.spawners.min():.3g} times the smallest"
        + (f"; {each.spawners_per_recruit:.6g} spawners per recruit." if each.spawners_per_recruit else ".")
        for each in stocks
    ]
    return "\n\n".join(
        [*tables, "\n".join([*lines, "Each row's recruits are taken to come from that row's spawners."])]
    )


def _table(pairs: Pairs) -> pd.DataFrame:
    columns = {
        "year spawned": pairs.years,
        f"spawners ({pairs.spawners_unit})": pairs.spawners,
        f"recruits ({pairs.recruits_unit})": pairs.recruits,
    }
    errors = {
        name: cv for name, cv in (("spawners cv", pairs.spawners_cv), ("recruits cv", pairs.recruits_cv)) if cv.any()
    }
    return pd.DataFrame(columns | errors | dict(pairs.covariates))
