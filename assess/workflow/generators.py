"""Generators of recruits and changes to biology, from their sections of a model file."""

import re
from collections.abc import Callable
from dataclasses import MISSING, fields
from typing import Any, TypeVar

from assess.errors import require
from assess.projection.changes import Change
from assess.projection.recruits.cycles import Periodic
from assess.projection.recruits.empirical import Empirical, Markov
from assess.projection.recruits.fitted import FittedCurve
from assess.projection.recruits.generator import Generator
from assess.projection.recruits.mixture import Mixture
from assess.projection.recruits.stated import FixedRecruits, Predictor, StatedCurve
from assess.workflow.scenario_schema import ChangeSection, RecruitmentSection

_Value = TypeVar("_Value")
# Each kind's class, and the field that takes the kind's name, if any.
_GENERATORS: dict[str, tuple[Any, str | None]] = {
    **dict.fromkeys(("parametric", "bootstrap", "replay"), (FittedCurve, "anomalies")),
    **dict.fromkeys(("beverton_holt", "ricker", "shepherd", "deriso", "lognormal"), (StatedCurve, "form")),
    "empirical": (Empirical, None),
    "markov": (Markov, None),
    "predictor": (Predictor, None),
    "fixed": (FixedRecruits, None),
}


def generator_of(given: str | RecruitmentSection | list[RecruitmentSection]) -> Generator:
    if isinstance(given, list) and any(each.every is not None for each in given):
        usual, *rest = sorted(given, key=lambda each: each.every is not None)
        require(len(rest) == 1 and usual.every is None, "every needs two tables: the usual one, and one with that key")
        members = (_member(each.kind, each.given("kind", "every")) for each in (usual, *rest))
        return Periodic(*members, every=rest[0].every)  # type: ignore[arg-type, misc]
    if isinstance(given, list):
        chances = [by_year(1 / len(given) if each.probability is None else each.probability) for each in given]
        return Mixture([_member(each.kind, each.given("kind", "probability")) for each in given], chances)
    return _member(given, {}) if isinstance(given, str) else _member(given.kind, given.given("kind"))


def _member(kind: str, given: dict[str, Any]) -> Generator:
    build, named = _GENERATORS[kind]
    keys = {each.name: each.default is MISSING for each in fields(build) if each.name != named}
    for key in sorted(given):
        require(key in keys, f"{kind} recruitment has no use for {key}; it takes {', '.join(keys)}")
    absent = [key for key, needed in keys.items() if needed and key not in given]
    require(not absent, f"{kind} recruitment needs {', '.join(absent)}")
    require(kind == "fixed" or not isinstance(given.get("values"), dict), "values must be a list")
    if "covariates" in given:
        given["covariates"] = [by_year(each) for each in given["covariates"]]
    if "values" in given:
        given["values"] = by_year(given["values"])
    return build(**given, **({named: kind} if named else {}))


def change_of(section: ChangeSection) -> Change:
    return Change(**{key: by_year(value) if key != "samples" else value for key, value in section.given().items()})


def by_year(given: Any, convert: Callable[[Any], _Value] = lambda value: value) -> Any:
    """TOML's keys are text. A list or a single value keeps its shape."""
    if isinstance(given, list):
        return [convert(value) for value in given]
    if not isinstance(given, dict):
        return given
    for key in given:
        require(re.fullmatch("[0-9]{1,4}", key), f"'{key}' is not a year")
    return {int(key): convert(value) for key, value in given.items()}
