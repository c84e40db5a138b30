"""An AGEPRO 4 file and its numbers at age, as a population and the settings of its projection."""

import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.mortality import survivorship
from assess.errors import InputWarning
from assess.readers.agepro import recruits
from assess.readers.agepro.biology import Biology
from assess.readers.agepro.harvests import Harvests
from assess.readers.agepro.lines import Frame, Lines, Log, sections
from assess.readers.text import read_text
from assess.stock.age_population import AgePopulation
from assess.stock.population import Start
from assess.stock.recruitment import Recruitment
from assess.stock.schedules import Schedules
from assess.stock.summary import PERCENTILES
from assess.stock.units import Units


@dataclass(frozen=True)
class Agepro:
    """settings: in the keys of a model file. files: all that were read."""

    population: AgePopulation
    settings: dict[str, Any]
    files: list[Path]
    notes: list[str]


def read(path: Path) -> Agepro:
    log = Log([path])
    found = sections(path, log)
    frame = Frame.read(found["GENERAL"])
    for keyword in ("DISCARD", "DISC_WEIGHT"):
        if keyword in found and not frame.discards:
            found.pop(keyword).note(f"[{keyword}] is not used, as the discard flag in [GENERAL] is 0.")
    numbers, biology = _numbers(found["BOOTSTRAP"], frame), Biology(found, frame)
    models, harvests = recruits.read(found["RECRUIT"], frame), Harvests(found, frame)
    projection = {
        "years": len(frame.years),
        "simulations": frame.simulations,
        "recruitment": models if len(models) > 1 else models[0],
        "biology": biology.changes(),
        **_options(found, frame, read_text(path)),
    }
    title = found["CASEID"].text("a title") if len(found.get("CASEID", ())) else path.stem
    for keyword, section in found.items():
        if keyword != "CASEID":
            section.finish()
    _note_lag(found["GENERAL"], int(frame.ages[0]))

    schedules, fleets = biology.last_year(harvests.shares())
    population = AgePopulation(
        years=np.empty(0, int),
        ages=frame.ages,
        plus_group=True,
        numbers=np.empty((len(numbers), 0, len(frame.ages))),
        fishing_mortality=np.empty((len(numbers), 0)),
        past=schedules,
        future=schedules,
        recruitment=_curve(models[0], schedules, len(numbers)) if len(models) == 1 else None,
        units=Units(),
        fleets=fleets,
        start=Start(frame.years[0], numbers),
        next_recruits=numbers[:, 0],
    )
    schedule = harvests.schedule()
    if "REBUILD" in found:
        # Rebuilding starts in the second year.
        projection["interim"] = [schedule[str(frame.years[0])]]
    rules = [{"name": "As stated", "kind": "schedule", "harvests": schedule}]
    for note in log.notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    settings = {"title": title, "seed": frame.seed, "projection": projection, "rules": rules, "advice": harvests.advice}
    return Agepro(population, settings, log.files, log.notes)


def _numbers(section: Lines, frame: Frame) -> Floats:
    """In thousands, by (draw, age)."""
    line = section.values(2, "the number of bootstraps and their factor")
    count = line.integer("the number of bootstraps", 1, 10_000_000 // frame.simulations)
    factor = line.between(1, "the bootstrap factor", 1e-12, np.inf)[0]
    file = section.file("the bootstrap file")
    if len(file) < count:
        raise section.error(
            f"expected {count} lines of numbers at age in {file.path.name}, found {len(file)}", line.line
        )
    numbers = np.array([file.row(len(frame.ages), "numbers at age") for _ in range(count)])
    if len(file):
        section.note(f"only the first {count} of the {count + len(file)} lines of {file.path.name} are used.")
    return numbers * (factor / 1000)


def _options(found: Mapping[str, Lines], frame: Frame, text: str) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if (section := found.get("RETROADJUST")) is not None:
        options["retrospective"] = section.row(len(frame.ages), "the retrospective factors").tolist()
    if (section := found.get("PERC")) is not None:
        options["percentiles"] = sorted({*map(float, PERCENTILES), *section.row(1, "the percentile", 0, 100).tolist()})
    if (section := found.get("OPTIONS")) is not None:
        summary, *exports = section.values(3, "the output flags").integers(3, "an output flag", 0, 9)
        # From version 4.25 the first flag also chooses the auxiliary files, and 2 asks for neither them nor the table.
        version = re.search(r"[0-9]+(\.[0-9]+)?", text)
        options["at_age"] = summary not in ((0, 2) if version and float(version[0]) >= 4.25 else (0,))
        if any(exports) or summary > 1:
            section.note("the flags for auxiliary files and for R are not used; every result is a CSV table.")
    if (section := found.get("SCALE")) is not None:
        section.row(3, "the output units")
        section.note("[SCALE] is not used; results are in tonnes and thousands.")
    return options


def _note_lag(section: Lines, first_age: int) -> None:
    if first_age == 0:
        section.note("recruits of age 0 live on here. AGEPRO 4.2 loses them, so its stock will be smaller.")
    elif first_age > 1:
        section.note(f"recruits of age {first_age} follow the SSB of only one year before, as in AGEPRO.")


def _curve(model: dict[str, Any], schedules: Schedules, draws: int) -> Recruitment | None:
    """A Beverton-Holt or Ricker curve under which the unfished stock replaces itself gives MSY and depletion."""
    natural = schedules.natural_mortality
    if model["kind"] not in ("beverton_holt", "ricker") or not model["b"] or not natural[..., -1].all():
        return None
    per_recruit = schedules.quantities(survivorship(natural, True), np.zeros((1, 1)), "biomass")["spawners"].item()
    a, b = model["a"], model["b"]
    compensation = per_recruit * (a if model["kind"] == "ricker" else a / b)
    if compensation <= 1:
        return None
    spawners = math.log(compensation) / b if model["kind"] == "ricker" else b * (compensation - 1)
    return Recruitment(
        curve=model["kind"],
        on_eggs=False,
        bias_correction=False,
        unfished_recruitment=np.full(draws, spawners / per_recruit),
        unfished_spawners=np.full(draws, spawners),
        compensation=np.full(draws, compensation),
        sd=np.full(draws, model["sd"]),
        autocorrelation=np.full(draws, model.get("autocorrelation", 0.0)),
    )
