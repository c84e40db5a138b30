"""The model that a model file's `[model]` and `[priors]` describe."""

import warnings
from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any, TypeAlias

from assess.errors import InputError, require
from assess.models import priors
from assess.models.length.model import LengthBased
from assess.models.production.model import Production
from assess.models.synthesis.model import Synthesis
from assess.models.vpa.model import VPA
from assess.workflow import schema
from assess.workflow.model_file import Source

Model: TypeAlias = Synthesis | VPA | LengthBased | Production

MODELS: dict[str, type[Model]] = {"synthesis": Synthesis, "vpa": VPA, "length": LengthBased, "production": Production}
_PRIORS: dict[str, type[priors.Prior]] = {
    "lognormal": priors.LogNormal,
    "normal": priors.Normal,
    "gamma": priors.Gamma,
    "inverse_gamma": priors.InverseGamma,
    "beta": priors.Beta,
    "uniform": priors.Uniform,
}


def build_model(source: Source, file: schema.ModelFile, stock: Any) -> Model:
    kind, options = MODELS[file.model.kind], file.model.given("kind")
    for key in sorted(options.keys() - {field.name for field in fields(kind)}):
        raise source.error(("model", key), f"is not an option of a {file.model.kind} model")
    if "selectivity" in options:
        options["selectivity"] = {name: _by_year(source, name, own) for name, own in options["selectivity"].items()}
    if isinstance(options.get("ageing_error"), schema.AgeingError):
        options["ageing_error"] = options["ageing_error"].given()
    options["priors"] = build_priors(source, file.priors, "priors")
    try:
        return kind(stock, **options)
    except InputError as error:
        raise source.error(culprit(kind, stock, options, str(error)), str(error)) from None


def culprit(kind: Any, stock: Any, options: dict[str, Any], message: str) -> tuple[str, ...]:
    """The key without which the error is no longer `message`; one that the message names is tried first."""
    trials: dict[tuple[str, ...], dict[str, Any]] = {}
    for key, value in options.items():
        place: tuple[str, ...] = (key,) if key == "priors" else ("model", key)
        for name in value if isinstance(value, dict) and key != "ageing_error" else ():
            trials[*place, name] = options | {key: {other: own for other, own in value.items() if other != name}}
        trials[place] = {other: own for other, own in options.items() if other != key}
    for place in sorted(trials, key=lambda place: place[-1] not in message):
        try:
            with warnings.catch_warnings(action="ignore"):
                kind(stock, **trials[place])
        except InputError as error:
            if str(error).split(".")[0] == message.split(".")[0]:
                continue
        return place
    return ("model",)


def _by_year(source: Source, name: str, stated: Any) -> Any:
    """TOML's keys are text, but those of blocks are years."""
    if not isinstance(stated, dict):
        return stated
    with source.at("model", "selectivity", name):
        for key in stated:
            require(key.isdecimal(), f"each block is named by its first year, not '{key}'")
    return {int(year): shape for year, shape in stated.items()}


def build_priors(source: Source, stated: Mapping[str, Any], *section: str) -> dict[str, priors.Prior | float]:
    built: dict[str, priors.Prior | float] = {}
    for name, value in stated.items():
        with source.at(*section, name):
            if isinstance(value, schema.PriorSection):
                kind, given = _PRIORS[value.distribution], value.given("distribution")
                needed = [field.name for field in fields(kind) if field.default is MISSING]
                require(
                    set(needed) <= set(given) <= {*needed, "lower", "upper"},
                    f"{'an' if kind is priors.InverseGamma else 'a'} {value.distribution} takes {' and '.join(needed)}",
                )
                value = kind(**given)
            built[name] = value
    return built
