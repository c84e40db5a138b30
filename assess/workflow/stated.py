"""A population of stated parameters as the basis of a run."""

from typing import Any

from assess.projection.lengths.populations import unfished
from assess.stock.length_life import LengthLifeHistory
from assess.stock.population import Population
from assess.workflow.length_schema import StatedFile
from assess.workflow.model_file import Source
from assess.workflow.saved import Basis, unfitted_basis
from assess.workflow.scenarios import Scenarios

_QUICK_REPLICATES = 100


def is_stated(settings: dict[str, Any]) -> bool:
    return "population" in settings and "data" not in settings


def population_of(source: Source, file: StatedFile) -> Population:
    with source.at("life_history"):
        life = LengthLifeHistory(**file.life_history.given())
    with source.at("population"):
        return unfished(life, **file.population.recruitment.given(), year=file.population.first_year)


def read_stated(source: Source, seed: int | None = None, quick: bool = False) -> tuple[Basis, Scenarios]:
    settings = source.settings()
    file = source.parse(StatedFile, settings)
    # With one draw, one future would show nothing.
    futures = file.projection.replicates or file.projection.simulations or 1000
    projection = {key: value for key, value in settings.get("projection", {}).items() if key != "simulations"}
    settings["projection"] = projection | {"replicates": min(futures, _QUICK_REPLICATES) if quick else futures}
    file, population = source.parse(StatedFile, settings), population_of(source, file)
    scenarios = Scenarios(source, file, population, seed, settings)
    data = {"notes": [], "source": file.population.source, "caveat": file.population.caveat}
    inputs = {source.path: source.path.read_bytes()}
    return unfitted_basis("stated", population, scenarios, data, inputs, source.text, quick), scenarios
