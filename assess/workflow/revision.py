"""Laying a file of new scenarios over those of a saved run."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from assess.errors import require
from assess.workflow import folder
from assess.workflow.comparison.settings import after_revision
from assess.workflow.model_file import Source, load
from assess.workflow.overlay import overlaid
from assess.workflow.recruitment.starter import is_recruitment
from assess.workflow.saved import Basis
from assess.workflow.scenario_schema import OF_STUDIES, ScenarioFile
from assess.workflow.scenarios import Scenarios
from assess.workflow.schema import ModelFile
from assess.workflow.stated import is_stated, parse_stated
from assess.workflow.studies.running import check_studies

_OF_FIT = [key for key in (*ModelFile.model_fields, "population") if key not in ScenarioFile.model_fields]
# These run again only if asked for.
SLOW = ("search", "grid", "cases", *OF_STUDIES)


def revise(basis: Basis, path: Path | None, seed: int | None) -> tuple[Basis, Scenarios]:
    source = load(path) if path else Source(Path(next(iter(basis.texts))), "")
    old, new = basis.settings, source.settings()
    for key in (*_OF_FIT, *["interval"] * bool(basis.tables)):
        with source.at(key):
            before = basis.summary["interval"] if key == "interval" else old.get(key)
            require(
                "comparison" not in basis.summary or key == "interval" or key not in new,
                "belongs to one run, whose rules may be in other units. An ensemble takes only scenario sections.",
            )
            require(new.get(key, before) == before, "differs from the saved fit's; that needs `assess run`")
    settings = _merged(old, new) if path else old
    own = {key: value for key, value in settings.items() if key not in _OF_FIT}
    file = parse_stated(source, settings) if is_stated(settings) else source.parse(ScenarioFile, own)
    scenarios = Scenarios(source, file, basis.population, seed, settings)
    check_studies(scenarios, basis.population)
    inputs, texts = basis.inputs, basis.texts
    if path:
        inputs = folder.by_name({path: path.read_bytes()}, inputs)
        texts = texts | {list(inputs)[-1]: source.text}
    summary = basis.summary | {"title": file.title or basis.summary["title"], "interval": file.interval}
    if "comparison" in summary:
        summary = after_revision(summary, new)
    settings = settings | {"seed": scenarios.seed}
    return replace(basis, summary=summary, inputs=inputs, texts=texts, settings=settings), scenarios


def _merged(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    if ("data" in new or "population" in new) and not is_recruitment(new):
        # A whole model file means what it would to `assess run`.
        return {key: value for key, value in old.items() if key in (*_OF_FIT, "seed", "interval")} | new
    return overlaid({key: value for key, value in old.items() if key not in SLOW}, new)
