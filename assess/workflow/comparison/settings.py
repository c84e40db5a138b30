"""The scenarios that an ensemble has if no file states them: those of its runs that mean the same for it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from assess.errors import InputError
from assess.stock.ensemble import Ensemble
from assess.workflow.comparison.runs import Compared
from assess.workflow.model_file import Source
from assess.workflow.overlay import displaced
from assess.workflow.scenario_schema import ProjectionSection, ScenarioFile
from assess.workflow.scenarios import Scenarios

_PLAIN_RULES = [
    {"name": "F at MSY", "kind": "constant", "fishing_mortality": "f_msy"},
    {"name": "No fishing", "kind": "fixed_rate", "rate": 0},
]
# These are of how much to compute and keep, not of the future.
_NOT_CARRIED = ("years", "replicates", "simulations", "percentiles", "at_age")


def inherited(runs: Sequence[Compared], ensemble: Ensemble) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings; and for the summary, whose rules they are, and why any key of [projection] was not taken."""
    usual, dropped = ProjectionSection().model_dump(), {}
    stated = [run.settings.get("projection", {}) for run in runs]
    projection = {"years": max(each.get("years", usual["years"]) for each in stated)}
    counted_alike = [run for run in runs if _counts_as(run, ensemble)]
    for key in dict.fromkeys(key for each in stated for key in each if key not in _NOT_CARRIED):
        values = [each.get(key, usual[key]) for each in stated]
        if any(value != values[0] for value in values):
            dropped[key] = "the runs differ in it"
        elif key == "interim" and values[0] and len(counted_alike) < len(runs):
            dropped[key] = "the runs count their quotas differently"
        elif not _suits({"projection": projection | {key: values[0]}, "rules": _PLAIN_RULES[1:]}, ensemble):
            dropped[key] = "it would not mean the same in each run"
        else:
            projection[key] = values[0]
    for run in counted_alike:
        own = {key: run.settings[key] for key in ("rules", "advice", "reference_points") if key in run.settings}
        if _suits(own | {"projection": projection}, ensemble):
            return own | {"projection": projection}, {"rules_from": run.name, "dropped": dropped}
    return {"rules": _PLAIN_RULES, "projection": projection}, {"rules_from": "", "dropped": dropped}


def after_revision(summary: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """What a file states is no longer inherited."""
    old, stated = summary["inherited"], displaced(new.get("projection", ()))
    dropped = {key: why for key, why in old["dropped"].items() if key not in stated}
    return summary | {"inherited": {"rules_from": None if "rules" in new else old["rules_from"], "dropped": dropped}}


def _counts_as(run: Compared, ensemble: Ensemble) -> bool:
    own, pooled = run.population.units, ensemble.units
    return (own.taken, own.quota, own.catch) == (pooled.taken, pooled.quota, pooled.catch)


def _suits(settings: dict[str, Any], ensemble: Ensemble) -> bool:
    source = Source(Path(), "")
    try:
        Scenarios(source, source.parse(ScenarioFile, settings), ensemble)
    except InputError:
        return False
    return True
