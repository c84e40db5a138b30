"""An AGEPRO file as the basis of a run."""

from pathlib import Path

from assess.readers.agepro import reader
from assess.readers.text import read_text
from assess.workflow.model_file import Source
from assess.workflow.saved import Basis, unfitted_basis
from assess.workflow.scenario_schema import ScenarioFile
from assess.workflow.scenarios import Scenarios

_QUICK_SIMULATIONS = 10


def read_agepro(path: Path, seed: int | None = None, quick: bool = False) -> tuple[Basis, Scenarios]:
    read, source = reader.read(path), Source(path, "")
    population, settings = read.population, read.settings
    # The population has the biology of the file's last year, which is the one that lasts.
    settings["reference_points"] = {"biology": "fitted"}
    if quick:
        settings["projection"]["simulations"] = min(settings["projection"]["simulations"], _QUICK_SIMULATIONS)
    file = source.parse(ScenarioFile, settings)
    scenarios = Scenarios(source, file, population, seed, settings)
    inputs = {each: each.read_bytes() for each in read.files}
    return unfitted_basis(
        "agepro", population, scenarios, {"notes": read.notes}, inputs, read_text(path), quick
    ), scenarios


def describe_agepro(path: Path) -> str:
    basis, scenarios = read_agepro(path)
    population, projection = basis.population, scenarios.file.projection
    amounts, thresholds = scenarios.amounts(float)
    conditions, first = scenarios.conditions(amounts), population.next_year
    harvests = basis.settings["rules"][0]["harvests"]
    return "\n".join(
        [
            f"An AGEPRO projection: {basis.summary['title']}",
            f"Years: {first} to {first + projection.years - 1}. Ages: {population.ages[0]} to {population.ages[-1]}+.",
            f"Futures: {len(population):,} sets of numbers at age × {projection.simulations:,} simulations.",
            f"Recruits, in thousands, come from {conditions.generator.describe()}.",
            *(f"Harvest in {year}: {_plain(harvest)}." for year, harvest in harvests.items()),
            *(f"{name}: {threshold.quantity} {threshold.level:g}." for name, threshold in thresholds.items()),
            "Biomass, landings and removals are in tonnes.",
        ]
    )


def _plain(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key.replace('_', ' ')} {_plain(each)}" for key, each in value.items())
    return f"{value:g}" if isinstance(value, float) else str(value).removeprefix("1.0 * ")
