"""`draws.nc`: all that new scenarios need of a run."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from assess.errors import InputError, require
from assess.stock.population import Population, Start
from assess.stock.recruitment import Recruitment
from assess.stock.schedules import Fleets, Schedules
from assess.stock.units import Units
from assess.workflow.folder import DRAWS, FORMAT_VERSION

# The parts that only some populations have, and their dimensions.
_OPTIONAL = {"next_recruits": "sample", "supposed_recruits": "year"}
_OF_SCHEDULES, _OF_FLEETS = ("sample", "year", "age"), ("sample", "fleet", "age")


@dataclass(frozen=True, kw_only=True)
class Basis:
    """What scenarios are tried on.

    tables, summary: those of the fit alone.
    inputs: the files read, by name.
    texts: the model file, and any later files of scenarios, by name.
    settings: the scenarios, in the keys of a model file.
    """

    population: Population
    draws: xr.DataTree
    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]
    inputs: dict[str, bytes]
    texts: dict[str, str]
    settings: dict[str, Any]


def save(basis: Basis, path: Path) -> None:
    tree = basis.draws.copy()
    tree.attrs["format_version"] = FORMAT_VERSION
    for name, dataset in _population_groups(basis.population).items():
        tree[name] = dataset
    tree["inputs"] = _as_bytes(basis.inputs)
    tables = {name: table.to_dict("list") for name, table in basis.tables.items()}
    parts = {"tables": tables, "summary": basis.summary, "texts": basis.texts, "settings": basis.settings}
    tree["run"] = _as_bytes({name: json.dumps(part).encode() for name, part in parts.items()})
    tree.to_netcdf(path, engine="h5netcdf")


def load(run_folder: str | Path) -> Basis:
    groups = _groups(run_folder, "")
    run = {name: json.loads(content) for name, content in _from_bytes(groups.pop("run")).items()}
    return Basis(
        population=_population(groups),
        draws=xr.DataTree.from_dict({k: v for k, v in groups.items() if not k.startswith(("population", "inputs"))}),
        tables={name: pd.DataFrame(columns) for name, columns in run.pop("tables").items()},
        inputs=_from_bytes(groups["inputs"]),
        **run,
    )


def load_population(run_folder: str | Path) -> Population:
    """The population saved by a run, to project again without refitting."""
    return _population(_groups(run_folder, "population"))


def _groups(run_folder: str | Path, prefix: str) -> dict[str, xr.Dataset]:
    path = Path(run_folder) / DRAWS
    require(path.is_file(), f"{run_folder}: is not a run folder; it has no {DRAWS}")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            later = tree.attrs["format_version"] > FORMAT_VERSION
            require(not later, f"{path}: was saved by a later version of assess; upgrade to open it")
            _ = tree["population"], tree["run"]
            return {name: node.to_dataset().load() for name, node in tree.children.items() if name.startswith(prefix)}
    except (OSError, KeyError):
        raise InputError(f"{path}: is damaged, or was not written by assess") from None


def _as_bytes(named: dict[str, bytes]) -> xr.Dataset:
    return xr.Dataset(
        {
            f"file_{position}": (f"byte_{position}", np.frombuffer(content, np.uint8), {"name": name})
            for position, (name, content) in enumerate(named.items())
        }
    )


def _from_bytes(group: xr.Dataset) -> dict[str, bytes]:
    files = [group[f"file_{position}"] for position in range(len(group))]
    return {file.attrs["name"]: file.values.tobytes() for file in files}


def _squeezed(arrays: dict[str, np.ndarray], dims: tuple[str, ...]) -> xr.Dataset:
    """An axis of length 1 is one along which nothing changes, and is left out."""
    return xr.Dataset(
        {name: xr.DataArray(values, dims=dims[: values.ndim]).squeeze() for name, values in arrays.items()}
    )


def _expanded(values: xr.DataArray, dims: tuple[str, ...]) -> np.ndarray:
    return values.expand_dims([dim for dim in dims if dim not in values.dims]).transpose(*dims).values


def _population_groups(population: Population) -> dict[str, xr.Dataset]:
    recruitment, fleets, start = population.recruitment, population.fleets, population.start
    settings: dict[str, Any] = {"plus_group": population.plus_group, "units": asdict(population.units)}
    state = xr.Dataset(
        {
            "numbers": (_OF_SCHEDULES, population.numbers),
            "fishing_mortality": (("sample", "year"), population.fishing_mortality),
            **{k: (dim, getattr(population, k)) for k, dim in _OPTIONAL.items() if getattr(population, k) is not None},
        },
        coords={"year": population.years, "age": population.ages},
    )
    groups = {"population": state}
    for period in ("past", "future"):
        groups[f"population_{period}"] = _squeezed(getattr(population, period).arrays(), _OF_SCHEDULES)
    if start:
        settings["start_year"], state["start"] = start.year, (("sample", "age"), start.numbers)
    if recruitment:
        by_draw = recruitment.arrays()
        settings["recruitment"] = {name: value for name, value in vars(recruitment).items() if name not in by_draw}
        groups["population_recruitment"] = xr.Dataset({name: ("sample", values) for name, values in by_draw.items()})
    if fleets:
        settings["fleets"] = {"names": fleets.names, "counted": fleets.counted.tolist(), "level": fleets.level.tolist()}
        groups["population_fleets"] = _squeezed(fleets.by_draw(), _OF_FLEETS)
    state.attrs["settings"] = json.dumps(settings)
    return groups


def _population(groups: dict[str, xr.Dataset]) -> Population:
    state = groups["population"]
    settings, recruitment, fleets = json.loads(state.attrs["settings"]), None, None
    if "recruitment" in settings:
        by_draw = {str(name): values.values for name, values in groups["population_recruitment"].items()}
        recruitment = Recruitment(**(settings["recruitment"] | by_draw))
    if own := settings.get("fleets"):
        arrays = {
            str(k): _expanded(v, _OF_FLEETS[: 2 if k == "shares" else 3])
            for k, v in groups["population_fleets"].items()
        }
        fleets = Fleets(
            names=tuple(own["names"]), counted=np.array(own["counted"]), level=np.array(own["level"]), **arrays
        )
    past, future = (
        Schedules(
            **{str(name): _expanded(values, _OF_SCHEDULES) for name, values in groups[f"population_{period}"].items()}
        )
        for period in ("past", "future")
    )
    return Population(
        years=state["year"].values,
        ages=state["age"].values,
        plus_group=settings["plus_group"],
        numbers=state["numbers"].values,
        fishing_mortality=state["fishing_mortality"].values,
        past=past,
        future=future,
        recruitment=recruitment,
        units=Units(**settings["units"]),
        fleets=fleets,
        start=Start(settings["start_year"], state["start"].values) if "start" in state else None,
        **{name: state[name].values for name in _OPTIONAL if name in state},
    )
