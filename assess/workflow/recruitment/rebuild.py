"""The curve that a saved run of a table checks, to fit again."""

from pathlib import Path

import numpy as np
import xarray as xr

from assess.errors import require
from assess.models.recruitment.subject import CurveSubject
from assess.workflow.model_file import Source
from assess.workflow.recruitment.job import RecruitmentJob
from assess.workflow.saved import Record

# The group of `draws.nc` that has that curve's draws, as the sampler gave them.
CHECKED = "checked_curve"
CHANGED = "its data no longer read as they did when it was fitted. Run it again first."


def rebuild_curve(source: Source, record: Record, place: Path) -> tuple[CurveSubject, xr.Dataset]:
    """`source` is the saved model file, with its data beside it. `place` is the run's folder, for messages."""
    count = record.tables["curves"]["stock"].nunique()
    require(
        count == 1,
        f"{place}: has {count} stocks, and refits are of one. Choose it with `stocks` under [data], and run that.",
    )
    model, observed = RecruitmentJob(source).outline, record.draws["observed_data"].to_dataset()
    pairs = model.stocks[0]
    now = {"year": pairs.years, "spawners": pairs.spawners, "recruits": pairs.recruits}
    require(all(np.array_equal(observed[name].values, values) for name, values in now.items()), f"{place}: {CHANGED}")
    return CurveSubject(model, record.summary["curves"]["checked"]), record.draws[CHECKED].to_dataset()
