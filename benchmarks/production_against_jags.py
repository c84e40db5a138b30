"""The albacore production model here and in JAGS, with the same priors, in one run.

Needs `jags` (Debian: jags), and the folder of other programs' data in ASSESS_PEER_DATA:

    python benchmarks/production_against_jags.py
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from against_stan import HERE, worst_ess
from table import figure, note, row

from assess.workflow.job import Job
from assess.workflow.model_file import load

SEEDS = (1, 2, 3)
CHAINS, BURN_IN, ITERATIONS, THIN = 4, 5000, 100_000, 10
MONITORED = ("K", "r", "inverse_q", "process_precision", "observation_precision", "P")


def key_quantities(
    capacity: Any, rate: Any, catchability: Any, process: Any, observation: Any, depletion: Any
) -> dict[str, np.ndarray]:
    """Each by (chain, draw, element)."""
    named = {"K": capacity, "r": rate, "MSY": rate * capacity / 4, "q": catchability}
    named |= {"process variance": process, "observation variance": observation}
    return named | {"B/K": depletion, "B": depletion * capacity}


def run_assess(job: Job, seed: int) -> tuple[dict[str, np.ndarray], dict[str, float]]:
    """The time is that of the whole of `fit`: building the model, finding a start, warm-up, and the checks."""
    began = time.process_time()
    fit = job.model.fit(job.sampling, seed=seed)
    seconds, posterior = time.process_time() - began, fit.posterior.isel(year=slice(-1))
    names = ("carrying_capacity", "intrinsic_rate", "catchability", "process_variance", "observation_variance")
    draws = [np.atleast_3d(posterior[name].values) for name in (*names, "depletion")]
    return key_quantities(*draws), {"cpu_s": seconds, "divergences": fit.convergence.divergences}


def run_jags(job: Job, seed: int, folder: Path) -> tuple[dict[str, np.ndarray], dict[str, float]]:
    """Its chains start near the posterior, and are thinned so that writing them costs it little."""

    def dump(name: str, **values: Any) -> None:
        lines = (
            f'"{key}" <- ' + (f"c({', '.join(map(str, x))})" if np.ndim(x) else str(x)) for key, x in values.items()
        )
        (folder / name).write_text("\n".join(lines) + "\n")

    (index,) = job.stock.indices
    dump("data.R", years=len(index.values), catch=job.stock.catch, log_index=np.log(index.values))
    script = [f'model in "{HERE / "production.bug"}"', 'data in "data.R"', f"compile, nchains({CHAINS})"]
    for chain in range(1, CHAINS + 1):
        start = {"K": 220 + 20 * chain, "r": 0.3, "inverse_q": 4, "x": np.log(index.values / index.values[0])}
        random = {".RNG.name": '"base::Mersenne-Twister"', ".RNG.seed": 100 * seed + chain}
        dump(f"start{chain}.R", **start, process_precision=300, observation_precision=100, **random)
        script.append(f'parameters in "start{chain}.R", chain({chain})')
    script += ["initialize", f"update {BURN_IN}", *(f"monitor {name}, thin({THIN})" for name in MONITORED)]
    (folder / "script").write_text("\n".join([*script, f"update {ITERATIONS}", "coda *", "exit", ""]))
    process = subprocess.Popen(["jags", "script"], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("JAGS failed")
    names = np.array([line.split()[0].split("[")[0] for line in (folder / "CODAindex.txt").read_text().splitlines()])
    chains = [np.loadtxt(folder / f"CODAchain{chain}.txt")[:, 1] for chain in range(1, CHAINS + 1)]
    every = np.reshape(chains, (CHAINS, len(names), -1)).transpose(0, 2, 1)
    capacity, rate, *inverses, depletion = (every[..., names == name] for name in MONITORED)
    draws = key_quantities(capacity, rate, *(1 / each for each in inverses), depletion)
    return draws, {"cpu_s": usage.ru_utime + usage.ru_stime}


def main() -> None:
    data = Path(os.environ["ASSESS_PEER_DATA"]).resolve() / "albacore" / "albacore.csv"
    with tempfile.TemporaryDirectory() as scratch:
        folder, text = Path(scratch), (HERE.parent / "tests/models/production/albacore.toml").read_text("utf-8")
        (folder / "albacore.toml").write_text(text.replace('"DATA"', f'"{data.as_posix()}"'), "utf-8")
        job = Job(load(folder / "albacore.toml"))
        run_assess(job, SEEDS[0])  # Warms the caches.
        runs = {("assess", seed): run_assess(job, seed) for seed in SEEDS}
        runs |= {("JAGS", seed): run_jags(job, seed, folder) for seed in SEEDS}

    note(f"{job.sampling}; JAGS: {CHAINS} chains of {BURN_IN:,} + {ITERATIONS:,}")
    table = pd.DataFrame({key: cost | {"worst_ess": worst_ess(draws)} for key, (draws, cost) in runs.items()}).T
    table["ess_per_cpu_s"] = table["worst_ess"] / table["cpu_s"]
    note(table.round(1).to_string(na_rep=""))
    middle = table.groupby(level=0).median()["ess_per_cpu_s"]
    ours, theirs = middle["assess"], middle["JAGS"]
    row(
        "Albacore, surplus production", "ESS per core-second", ours, "JAGS", theirs, f"{figure(ours / theirs)}× as fast"
    )
    for name in ("K", "r", "MSY", "B/K"):
        for program in ("assess", "JAGS"):
            pooled = [runs[program, seed][0][name][..., -1] for seed in SEEDS]
            note(f"{name:4}{program:7}", *(f"{x:8.4g}" for x in np.quantile(pooled, [0.025, 0.5, 0.975])))


if __name__ == "__main__":
    main()
