"""Running one model here and in Stan, with the same priors, start and sampler settings."""

import json
import os
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats
from table import assess_run, faster, figure, note, row

from assess.workflow.job import Job
from assess.workflow.model_file import load

METRICS = {"Stan": "diag_e", "Stan, dense metric": "dense_e"}
HERE = Path(__file__).parent


def rough_start(job: Job) -> dict[str, Any]:
    rough = job.model.rough
    return {
        "log_initial": np.log(rough.numbers[0]),
        "log_recruits": np.log(rough.numbers[1:, 0]),
        "log_fishing": np.log(rough.fishing[0]),
    }


def stan_input(job: Job, data: dict[str, Any], start: dict[str, Any], runs: list[tuple[str, int]]) -> dict[str, Any]:
    """Adds the priors, the fixed parameters and the rest of the start. Every `NAME[...]` goes into one array."""
    by_name = defaultdict(list)
    for label, parameter in job.model.parameters.items():
        by_name[label.split("[")[0]].append(parameter)
    for name, members in by_name.items():
        if members[0].fixed:
            data[name] = members[0].prior
        else:
            data.setdefault(f"{name}_prior", np.squeeze([list(m.prior._arguments()[0].values()) for m in members]))
            start.setdefault(name, np.squeeze([member.quantile(0.5) for member in members]))
    listed = [{"metric": METRICS[name], "seed": seed} for name, seed in runs]
    return {"data": data, "start": start, "sampling": asdict(job.sampling), "cores": os.cpu_count(), "runs": listed}


def key_quantities(job: Job, draws: dict[str, np.ndarray], series: Sequence[str]) -> dict[str, np.ndarray]:
    """The estimated parameters, and the yearly `series`, each by (chain, draw, element)."""
    names = {name.split("[")[0] for name, parameter in job.model.parameters.items() if not parameter.fixed}
    return {name: draws[name] for name in sorted(names | set(series))}


def worst_ess(quantities: dict[str, np.ndarray]) -> float:
    stacked = np.concatenate(list(quantities.values()), axis=-1).transpose(2, 0, 1)
    return float(array_stats.ess(stacked[np.ptp(stacked, axis=(1, 2)) > 0], method="bulk").min())


def run_assess(model_file: Path, out: Path, seed: int) -> dict[str, Any]:
    run = assess_run(model_file, out, "--seed", str(seed), "--refit")
    summary = run.summary
    with xr.open_dataset(out / "draws.nc", group="posterior", engine="h5netcdf") as posterior:
        # Stan lists a matrix by columns.
        draws = {str(k): v.values.reshape(*v.shape[:2], -1, order="F") for k, v in posterior.items()}
    return {
        "draws": draws,
        "sampling_s": summary["seconds"]["sampling"] + summary["seconds"].get("sampling again", 0),
        "divergences": summary["divergences"],
        "whole_command_s": run.seconds,
        "peak_gb": run.gb,
    }


def read_stan(folder: Path, run: int, chains: int) -> dict[str, Any]:
    table = pd.read_csv(folder / f"draws-{run}.csv")
    names = table.columns.str.split("[").str[0]
    timing = json.loads((folder / f"run-{run}.json").read_text())
    shape = (chains, len(table) // chains, -1)
    draws = {name: table.loc[:, names == name].to_numpy().reshape(shape) for name in names.unique()}
    return {
        "draws": draws,
        "sampling_s": timing["seconds"],
        "divergences": timing["divergences"],
        "v": timing["version"],
    }


def compare(
    case: str,
    model_file: Path,
    program: str,
    data: Callable[[Job], dict[str, Any]],
    seeds: Sequence[int],
    start: Callable[[Job], dict[str, Any]] = rough_start,
    series: Sequence[str] = ("numbers", "fishing_mortality"),
    metrics: Sequence[str] = tuple(METRICS),
) -> None:
    job, in_stan = Job(load(model_file)), [(name, seed) for name in metrics for seed in seeds]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        assess_run(model_file, folder / "run", "--quick")  # Warms the caches.
        runs = {("assess", seed): run_assess(model_file, folder / "run", seed) for seed in seeds}
        (folder / "input.json").write_text(
            json.dumps(stan_input(job, data(job), start(job), in_stan), default=lambda value: value.tolist())
        )
        subprocess.run(["Rscript", HERE / "sample_stan.R", HERE / program, folder], stdout=2, check=True)
        for run, key in enumerate(in_stan, start=1):
            runs[key] = read_stan(folder, run, job.sampling.chains)

    note(f"{case}: Stan {runs['Stan', seeds[0]]['v']}, {job.sampling}")
    quantities = {key: key_quantities(job, run.pop("draws"), series) for key, run in runs.items()}
    table = pd.DataFrame(runs).T.drop(columns="v").astype(float)
    table["worst_ess"] = [worst_ess(draws) for draws in quantities.values()]
    table["ess_per_s"] = table["worst_ess"] / table["sampling_s"]
    note(table.round(2).to_string(na_rep=""))
    middle = table.groupby(level=0).median()
    rate, own = middle["ess_per_s"], middle.loc["assess"]
    for name in metrics:
        row(case, "ESS per second", rate["assess"], name, rate[name], f"{figure(rate['assess'] / rate[name])}× as fast")
    faster("The whole command", own.whole_command_s, "Stan's sampling alone", middle.sampling_s["Stan"], own.peak_gb)

    # A fit that was sampled again has more draws than the others.
    ours, theirs = (
        np.concatenate([np.concatenate(list(quantities[name, seed].values()), axis=-1) for seed in seeds], axis=1)
        for name in ("assess", "Stan")
    )
    spread = ours.std(axis=(0, 1))
    gap = np.abs(np.median(ours, axis=(0, 1)) - np.median(theirs, axis=(0, 1)))[spread > 0] / spread[spread > 0]
    note(f"Largest gap between the two programs' medians: {gap.max():.3f} posterior SD, over {len(gap)} quantities")
