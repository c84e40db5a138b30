"""`draws.nc`: all that new scenarios need of a run."""

import io
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from assess.errors import InputError, require
from assess.stock.population import Population
from assess.workflow.folder import DRAWS, FORMAT_VERSION, by_name
from assess.workflow.manifest import faults, manifest_of
from assess.workflow.saved_population import Groups, as_groups, from_groups
from assess.workflow.scenarios import Scenarios


@dataclass(frozen=True, kw_only=True)
class Record:
    """What a fit found.

    tables, summary: those of the fit alone.
    inputs: the files read, by name.
    texts: the model file, and any later files of scenarios, by name.
    settings: the scenarios, in the keys of a model file.
    """

    draws: xr.DataTree
    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]
    inputs: dict[str, bytes]
    texts: dict[str, str]
    settings: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Basis(Record):
    """What scenarios are tried on."""

    population: Population


@dataclass(frozen=True)
class Results:
    """The tables that the scenarios add to a `Record`'s, and the whole of `summary.json`."""

    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]


def unfitted_basis(
    kind: str,
    population: Population,
    scenarios: Scenarios,
    data: dict[str, Any],
    inputs: dict[Path, bytes],
    text: str,
    quick: bool,
) -> Basis:
    """For a population that comes from a file rather than a fit."""
    summary: dict[str, Any] = {
        "title": scenarios.file.title or scenarios.source.path.stem,
        "converged": True,
        **dict.fromkeys(("max_rhat", "min_ess_bulk", "min_ess_tail", "divergences", "sampling", "bootstrap")),
        "cautions": [],
        "seed": scenarios.seed,
        "quick": quick,
        "interval": scenarios.file.interval,
        "data": data,
        "model": {
            "kind": kind,
            "spawners": "eggs" if population.on_eggs else "ssb",
            "ages": population.ages[[0, -1]].tolist(),
            "plus_group": getattr(population, "plus_group", False),
        },
        "versions": {},
    }
    return Basis(
        population=population,
        draws=xr.DataTree(),
        tables={},
        summary=summary,
        inputs=by_name(inputs),
        texts={scenarios.source.path.name: text},
        settings=scenarios.settings | {"seed": scenarios.seed},
    )


def save(basis: Record, path: Path, results: Results | None = None) -> None:
    tree = basis.draws.copy()
    tree.attrs["format_version"] = FORMAT_VERSION
    for name, dataset in as_groups(basis.population).items() if isinstance(basis, Basis) else ():
        tree[name] = dataset
    tree["inputs"] = _as_bytes(basis.inputs)
    parts = {
        "tables": _listed(basis.tables),
        "summary": basis.summary,
        "texts": basis.texts,
        "settings": basis.settings,
    }
    if results:
        parts["results"] = {"tables": _listed(results.tables), "summary": results.summary}
    tree["run"] = _as_bytes({name: json.dumps(part).encode() for name, part in parts.items()})
    tree.attrs["manifest"] = json.dumps(manifest_of({name: node.to_dataset() for name, node in tree.children.items()}))
    # In memory first, as HDF5 crashes the process if the disk fills under it.
    tree.to_netcdf(content := io.BytesIO(), engine="h5netcdf")
    # A file of the final name is always whole.
    (partial := path.with_suffix(".part")).write_bytes(content.getbuffer())
    partial.replace(path)


def summary_of(run_folder: Path) -> dict[str, Any]:
    """That of its fit."""
    return json.loads(_from_bytes(_opening(run_folder, "run", projected=False)["run"])["summary"])


def load(run_folder: str | Path) -> Basis:
    basis, _ = _opened(run_folder, projected=True)
    assert isinstance(basis, Basis)
    return basis


def load_whole(run_folder: str | Path) -> tuple[Record, Results]:
    """All that its report was made from."""
    record, results = _opened(run_folder, projected=False)
    require(results, f"{run_folder}: is of a run that did not finish. `assess project` finishes it.")
    assert results
    return record, results


def load_population(run_folder: str | Path) -> Population:
    """The population saved by a run, to project again without refitting."""
    return from_groups(_opening(run_folder, ("population", "observed_data"), projected=True))


def _opened(run_folder: str | Path, projected: bool) -> tuple[Record, Results | None]:
    groups = _opening(run_folder, "", projected)
    run = {name: json.loads(content) for name, content in _from_bytes(groups.pop("run")).items()}
    results = run.get("results")
    draws = {name: group for name, group in groups.items() if not name.startswith(("population", "inputs"))}
    record = Record(
        draws=xr.DataTree.from_dict(draws),
        tables=_framed(run["tables"]),
        summary=run["summary"],
        inputs=_from_bytes(groups["inputs"]),
        texts=run["texts"],
        settings=_upgraded(run["settings"], run["summary"]),
    )
    if _has_population(groups):
        record = Basis(population=from_groups(groups), **vars(record))
    return record, results and Results(_framed(results["tables"]), results["summary"])


def _upgraded(settings: dict[str, Any], summary: dict[str, Any]) -> dict[str, Any]:
    """Version 0.1.0 had no need to say that an AGEPRO file's reference points keep to its population's biology."""
    if summary.get("model", {}).get("kind") != "agepro":
        return settings
    stated = settings.get("reference_points", {})
    return settings | {"reference_points": {"biology": "fitted"} | stated}


def _has_population(groups: Iterable[str]) -> bool:
    return any(name.startswith("population") for name in groups)


def _listed(tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    return {name: table.to_dict("list") for name, table in tables.items()}


def _framed(tables: dict[str, Any]) -> dict[str, pd.DataFrame]:
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


def _opening(run_folder: str | Path, prefix: str | tuple[str, ...], projected: bool) -> Groups:
    """The groups whose names start so, which are as they were saved."""
    path = Path(run_folder) / DRAWS
    require(path.is_file(), f"{run_folder}: is not a run folder; it has no {DRAWS}")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            later = tree.attrs.get("format_version", 0) > FORMAT_VERSION
            require(not later, f"{path}: was saved by a later version of assess; upgrade to open it")
            groups = _verified(tree, prefix, path)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # HDF5 and its wrappers meet a damaged file with errors of every kind.
        raise _damaged(path, f"it cannot be read ({error})") from error
    if projected and (cause := tree.attrs.get("not_pooled")):
        raise InputError(f"{run_folder}: is a comparison with no ensemble to project, because {cause}")
    require(
        _has_population(groups) or not projected,
        f"{run_folder}: holds stock–recruit curves but no stock to project. "
        "Name a run folder as `assessment` under [data] in its model file, and run that again.",
    )
    return groups


def _verified(tree: xr.DataTree, prefix: str | tuple[str, ...], path: Path) -> Groups:
    if absent := [name for name in ("format_version", "manifest") if name not in tree.attrs]:
        raise _damaged(path, f"it lacks '{absent[0]}'")
    manifest = json.loads(tree.attrs["manifest"])
    if absent := [name for name in manifest if name not in tree.children]:
        raise _damaged(path, f"it lacks '{absent[0]}'")
    groups = {name: tree.children[name].to_dataset().load() for name in manifest if name.startswith(prefix)}
    if fault := next(faults(manifest, groups), None):
        raise _damaged(path, fault)
    return groups


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path}: is damaged, or was not written by this version of assess: {cause}. "
        "Run its model file again, with --refit."
    )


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
