"""Finding that a model file's fit has been made already, so that new scenarios need no new one."""

import glob
import hashlib
import json
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from assess.cache import package_hash
from assess.errors import InputError
from assess.workflow import folder, saved
from assess.workflow.job import Job
from assess.workflow.scenario_schema import ScenarioFile
from assess.workflow.summary import LIBRARIES


def fit_key(job: Job, inputs: dict[str, bytes], quick: bool) -> str:
    """A hash of all that a fit and its own tables depend on. The first of `inputs` is the model file."""
    settings = {key: value for key, value in job.source.settings().items() if key not in ScenarioFile.model_fields}
    versions = [package_hash(), *map(version, (*LIBRARIES, "numpy", "scipy", "numba"))]
    data = [hashlib.sha256(content).hexdigest() for content in list(inputs.values())[1:]]
    whole = [settings, job.seed, job.file.interval, quick, versions, list(inputs), data]
    return hashlib.sha256(json.dumps(whole, sort_keys=True, default=str).encode()).hexdigest()


def earlier_fit(job: Job, inputs: dict[str, bytes], key: str, out: Path) -> tuple[saved.Basis, Path] | None:
    """With this file's scenarios; and its folder, which is `out` or one that an interrupted run left."""
    out = out.resolve()
    for place in (out, *sorted(out.parent.glob(f"{glob.escape(out.name)}{folder.UNFINISHED}*"))):
        with suppress(InputError):
            # Curves that were fitted to a run keep its summary, but are another population.
            if saved.summary_of(place).get("fit_key") == key and "curves" not in (basis := saved.load(place)).tables:
                texts, summary = {job.source.path.name: job.source.text}, basis.summary | {"title": job.title}
                settings = job.source.settings() | {"seed": job.seed}
                return replace(basis, inputs=inputs, texts=texts, summary=summary, settings=settings), place
    return None
