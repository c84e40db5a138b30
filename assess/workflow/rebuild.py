"""A saved run's model, from the files that were saved with it."""

import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from assess.diagnostics.subject import Subject
from assess.errors import InputWarning, require
from assess.inference.settings import Sampling
from assess.readers.paths import as_meant
from assess.readers.workbook import is_workbook
from assess.workflow.job import Job
from assess.workflow.model_file import Source
from assess.workflow.recruitment.rebuild import rebuild_curve
from assess.workflow.saved import Record


@dataclass(frozen=True)
class Rebuilt:
    """sampling: None for least squares."""

    model: Subject
    posterior: xr.Dataset
    sampling: Sampling | None


@dataclass(frozen=True)
class Unpacked(Source):
    """Its data files lie side by side in `folder`, wherever it says they were."""

    folder: Path = Path()

    def settings(self) -> dict[str, Any]:
        return {key: value for key, value in super().settings().items() if key not in ("published", "catchability")}

    def resolve(self, name: str) -> Path:
        written = Path(name.replace("\\", "/"))
        if is_workbook(book := as_meant(written.parent.name, self.folder)):
            return book / written.name
        files = (as_meant(each.name, self.folder) for each in (Path(name), written))
        return next((file for file in files if file.parent == self.folder and file.is_file()), self.folder)


def rebuild(record: Record, place: Path) -> Rebuilt:
    """`place` is the run's folder, for messages."""
    require("files" in record.summary["data"], f"{place}: no model was fitted in this run, so there is none to refit")
    name, text = next(iter(record.texts.items()))
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore", category=InputWarning):
        source = Unpacked(Path(name), text, folder=Path(scratch))
        # A folder's reader checks that the files which it is to ignore are there.
        ignored = [each for each in source.settings()["data"].get("ignore", ()) if "length" in record.summary["model"]]
        for file in (*ignored, *record.summary["data"]["files"]):
            (source.folder / Path(file).name).write_bytes(record.inputs.get(file, b""))
        if record.summary["model"]["kind"] == "recruitment":
            return Rebuilt(*rebuild_curve(source, record, place), Sampling(**record.summary["sampling"]))
        job = Job(source)
    observed = record.draws["observed_data"].to_dataset()
    require(
        all(observed[key].values.tobytes() == own.values.tobytes() for key, own in job.model.observed().items()),
        f"{place}: its data no longer read as they did when it was fitted. Run it again first.",
    )
    if (sampling := record.summary["sampling"]) is None:
        return Rebuilt(job.model, record.draws["bootstrap"].to_dataset(), None)
    return Rebuilt(job.model, record.draws["posterior"].to_dataset(), Sampling(**sampling))
