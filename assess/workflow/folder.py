"""The run folder: writing it without losing anything, and reading a population back."""

import json
import math
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from assess.errors import InputError, require
from assess.stock.population import Population, Recruitment, Schedules
from assess.stock.units import Units

FORMAT_VERSION = 1
REPORT, SUMMARY, DRAWS, TABLES = "report.html", "summary.json", "draws.nc", "tables"
# The parts that only some populations have, and their dimensions.
_OPTIONAL = {"next_recruits": "sample", "supposed_recruits": "year"}


def check_writable(out: Path) -> None:
    """Refuse, before any fitting, a place that cannot be written or that holds something else."""
    if out.exists():
        require(out.is_dir(), f"{out}: is a file; --out names a folder")
        require(
            not any(out.iterdir()) or _is_run(out),
            f"{out}: is not empty and is not a run folder, so it is left alone. Choose another --out.",
        )
    try:
        tempfile.TemporaryFile(dir=next(p for p in (out, *out.absolute().parents) if p.exists())).close()
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None


def _is_run(out: Path) -> bool:
    try:
        return {"format_version", "converged"} <= set(json.loads((out / SUMMARY).read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        return False


@contextmanager
def writing(out: Path) -> Iterator[Path]:
    """A folder to fill, whose contents then replace the last run's. Other files in `out` stay.

    If only the report fails, the results are kept in that folder and the error says where.
    """
    out = out.resolve()
    out.parent.mkdir(parents=True, exist_ok=True)
    staging = Path(tempfile.mkdtemp(prefix=f"{out.name}-unfinished-", dir=out.parent))
    try:
        yield staging
    except BaseException as error:
        if (staging / SUMMARY).exists():
            error.add_note(f"The draws and tables were saved in {staging}")
        else:
            shutil.rmtree(staging)
        raise
    out.mkdir(exist_ok=True)
    for ours in _tables_of(out):
        ours.unlink(missing_ok=True)
    (out / TABLES).mkdir(exist_ok=True)
    for file in (*(staging / TABLES).iterdir(), staging / DRAWS, staging / REPORT, staging / SUMMARY):
        shutil.move(file, out / file.relative_to(staging))
    shutil.rmtree(staging)


def _tables_of(out: Path) -> list[Path]:
    """Those that the run in `out` wrote, so that none is left stale and none of the user's is lost."""
    names = json.loads((out / SUMMARY).read_text("utf-8")).get("tables", []) if _is_run(out) else []
    return [file for file in (out / TABLES).glob("*.csv") if file.stem in names]


def by_name(inputs: Mapping[Path, bytes]) -> dict[str, bytes]:
    """Keyed by file name alone, so that a run holds no path of the machine that made it."""
    named: dict[str, bytes] = {}
    for position, (path, content) in enumerate(inputs.items(), start=1):
        named[f"{path.name} ({position})" if path.name in named else path.name] = content
    return named


def write_results(
    out: Path,
    draws: xr.DataTree,
    population: Population,
    inputs: Mapping[Path, bytes],
    tables: Mapping[str, pd.DataFrame],
    summary: dict[str, Any],
) -> None:
    tree = draws.copy()
    tree.attrs["format_version"] = FORMAT_VERSION
    for name, dataset in _population_groups(population).items():
        tree[name] = dataset
    tree["inputs"] = xr.Dataset(
        {
            f"file_{position}": (f"byte_{position}", np.frombuffer(content, np.uint8), {"name": name})
            for position, (name, content) in enumerate(by_name(inputs).items())
        }
    )
    tree.to_netcdf(out / DRAWS, engine="h5netcdf")
    (out / TABLES).mkdir()
    for name, table in tables.items():
        safe = table.apply(lambda column: column if column.dtype.kind in "biuf" else column.map(_as_text))
        safe.to_csv(out / TABLES / f"{name}.csv", index=False, float_format="%.8g", lineterminator="\n")
    summary["tables"] = sorted(tables)
    write_summary(out, summary)


def _as_text(cell: object) -> object:
    """A spreadsheet would take a name that starts like a formula for one."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell


def write_summary(out: Path, summary: dict[str, Any]) -> None:
    # JSON has no NaN, which is the R-hat of a chain that never moved.
    valid = {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in summary.items()}
    (out / SUMMARY).write_text(json.dumps(valid, indent=2, ensure_ascii=False) + "\n", "utf-8")


def _population_groups(population: Population) -> dict[str, xr.Dataset]:
    recruitment = population.recruitment
    by_draw = recruitment.arrays()
    settings = {
        "plus_group": population.plus_group,
        "units": asdict(population.units),
        "recruitment": {name: value for name, value in vars(recruitment).items() if name not in by_draw},
    }
    groups = {
        "population": xr.Dataset(
            {
                "numbers": (("sample", "year", "age"), population.numbers),
                "fishing_mortality": (("sample", "year"), population.fishing_mortality),
            },
            coords={"year": population.years, "age": population.ages},
            attrs={"settings": json.dumps(settings)},
        ),
        "population_recruitment": xr.Dataset({name: ("sample", values) for name, values in by_draw.items()}),
    }
    for name, dimension in _OPTIONAL.items():
        if getattr(population, name) is not None:
            groups["population"][name] = (dimension, getattr(population, name))
    for period in ("past", "future"):
        # An axis of length 1 is one along which nothing changes, and is left out.
        groups[f"population_{period}"] = xr.Dataset(
            {
                name: xr.DataArray(values, dims=("sample", "year", "age")).squeeze()
                for name, values in getattr(population, period).arrays().items()
            }
        )
    return groups


def load_population(run_folder: str | Path) -> Population:
    """The population saved by a run, to project again without refitting."""
    path = Path(run_folder) / DRAWS
    require(path.is_file(), f"{run_folder}: is not a run folder; it has no {DRAWS}")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            saved_version = tree.attrs["format_version"]
            groups = {name: node.to_dataset().load() for name, node in tree.children.items() if "population" in name}
    except (OSError, KeyError):
        raise InputError(f"{path}: is damaged, or was not written by assess") from None
    require(saved_version <= FORMAT_VERSION, f"{path}: was saved by a later version of assess; upgrade to open it")
    state = groups["population"]
    settings = json.loads(state.attrs["settings"])

    def schedules(period: str) -> Schedules:
        dims = ("sample", "year", "age")
        return Schedules(
            **{
                str(name): values.expand_dims([dim for dim in dims if dim not in values.dims]).transpose(*dims).values
                for name, values in groups[f"population_{period}"].items()
            }
        )

    by_draw = {str(name): values.values for name, values in groups["population_recruitment"].items()}
    return Population(
        years=state["year"].values,
        ages=state["age"].values,
        plus_group=settings["plus_group"],
        numbers=state["numbers"].values,
        fishing_mortality=state["fishing_mortality"].values,
        past=schedules("past"),
        future=schedules("future"),
        recruitment=Recruitment(**(settings["recruitment"] | by_draw)),
        units=Units(**settings["units"]),
        **{name: state[name].values for name in _OPTIONAL if name in state},
    )
