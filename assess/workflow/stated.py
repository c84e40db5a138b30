"""A population of stated parameters, from a model file."""

from typing import Any, TypeAlias

import numpy as np

from assess.errors import require
from assess.projection.stated import StatedFleet, by_age, unfished
from assess.stock.life_history import LifeHistory
from assess.stock.population import Population
from assess.stock.recruitment import CurveParameters
from assess.workflow import life
from assess.workflow.model_file import Source
from assess.workflow.saved import Basis, unfitted_basis
from assess.workflow.scenarios import Scenarios
from assess.workflow.stated_schema import StatedAges, StatedLengths

StatedFile: TypeAlias = StatedAges | StatedLengths
QUICK_REPLICATES = 100


def is_stated(settings: dict[str, Any]) -> bool:
    return "population" in settings and "data" not in settings


def parse_stated(source: Source, settings: dict[str, Any]) -> StatedFile:
    keys = section if isinstance(section := settings.get("life_history"), dict) else {}
    by_length = any("length" in key or key == "weight_coefficient" for key in keys)
    return source.parse(StatedLengths, settings) if by_length else source.parse(StatedAges, settings)


def population_of(source: Source, file: StatedFile) -> Population:
    if isinstance(file, StatedLengths):
        with source.at("life_history"):
            lengths = life.life_history(file.life_history)
        with source.at("population"):
            return unfished(lengths, **file.population.recruitment.given(), year=file.population.first_year)
    section, stated = file.population, file.life_history
    with source.at("life_history"):
        require(
            (stated.selectivity is None) == bool(section.fleets),
            "give a selectivity here, or fleets under [population], but not both",
        )
        ages = life.life_history(stated, selectivity=np.ones(max(stated.last_age - stated.recruit_age + 1, 1)))
        assert isinstance(ages, LifeHistory)
    with source.at("population", "step"):
        others = [
            key for key in ("rules", "grid", "cases", *file.studies) if getattr(file, key) and key != "sequential"
        ]
        require(
            section.step == "year" or not others,
            f"ages in months are for [sequential] alone, not for {', '.join(others)}. "
            "To fish a stock of yearly ages month by month, use [[projection.seasons]].",
        )
    with source.at("population"):
        return by_age(
            ages,
            CurveParameters(**section.recruitment.given()) if section.recruitment else None,
            year=section.first_year,
            numbers_unit=section.numbers_unit,
            numbers=section.numbers,
            fleets=[StatedFleet(**life.by_age(fleet.given(), ages.ages)) for fleet in section.fleets],
        )


def read_stated(source: Source, seed: int | None = None, quick: bool = False) -> tuple[Basis, Scenarios]:
    settings = source.settings()
    file = parse_stated(source, settings)
    # With one draw, one future would show nothing.
    futures = file.projection.replicates or file.projection.simulations or 1000
    projection = {key: value for key, value in settings.get("projection", {}).items() if key != "simulations"}
    settings["projection"] = projection | {"replicates": min(futures, QUICK_REPLICATES) if quick else futures}
    file, population = parse_stated(source, settings), population_of(source, file)
    scenarios = Scenarios(source, file, population, seed, settings)
    data = {"notes": [], "source": file.population.source, "caveat": file.population.caveat}
    inputs = {source.path: source.path.read_bytes()}
    return unfitted_basis("stated", population, scenarios, data, inputs, source.text, quick), scenarios
