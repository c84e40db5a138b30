"""Cape Cod yellowtail, as `assess init` sets it up: synthesis here and in Stan, and ADAPT's bootstrap against NUTS.

Needs what wcvi_against_stan.py does, and the data that ASSESS_PEER_DATA names. Run it on an idle machine:

    python benchmarks/catch_at_age_against_stan.py
"""

import os
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from against_stan import compare
from table import longer

import assess
from assess.workflow.job import Job


def stan_data(job: Job) -> dict[str, Any]:
    model, stock, series = job.model, job.stock, list(job.model.series.values())
    return {
        "T": len(stock.years),
        "A": len(stock.ages),
        "S": len(series),
        "natural": stock.biology.natural_mortality,
        "spawning": model.spawning,
        "catch_weight": stock.fleets[0].weight,
        "spawning_time": stock.biology.natural_before[0, 0],
        "recent_natural": stock.biology.natural_mortality[model.recent].mean(axis=0),
        "recent_spawning": model.spawning[model.recent].mean(axis=0),
        "last_age": [one.aged[0].sum() for one in series],
        "timing": [one.timing or 0 for one in series],
        "log_total": [np.log(one.total) for one in series],
        "known_variance": [one.known_sd**2 for one in series],
        "counts": [one.shares * one.sample_size[:, None] for one in series],
        "relative_size": [one.relative_sample_size for one in series],
    }


def bootstrap_against_nuts(path: Path) -> None:
    model = assess.VPA(assess.read(path), autocorrelated=True)
    seconds = []
    # The first round compiles, and is not counted.
    for seed in range(2):
        began = time.perf_counter()
        model.bootstrap(1000, seed=seed)
        between = time.perf_counter()
        model.fit(seed=seed)
        seconds.append((between - began, time.perf_counter() - between))
    bootstrap, whole = seconds[-1]
    longer("Its VPA: 1,000 bootstrap refits", bootstrap, "One fit by NUTS", whole)


if __name__ == "__main__":
    warnings.simplefilter("ignore", assess.InputWarning)
    data = Path(os.environ["ASSESS_PEER_DATA"], "ccgom-yellowtail")
    with tempfile.TemporaryDirectory() as scratch:
        model_file = assess.init(data / "ASAP_CCGOMyt_.dat", Path(scratch, "yellowtail.toml"))
        compare("Cape Cod yellowtail, catch at age", model_file, "catch_at_age.stan", stan_data, seeds=(1,))
    bootstrap_against_nuts(data / "CCGOMYT_VPA.dat")
