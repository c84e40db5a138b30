"""Time and memory against the number of replicates, on the simulated groundfish. Run it on an idle machine:

python benchmarks/projection_scaling.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import assess

YEARS = 50


def project(run_folder: str, replicates: int) -> None:
    """A control rule with errors, so that every year needs an estimate, and a quota solved."""
    population = assess.load_population(run_folder)
    points = assess.reference_points(population)
    rules = [assess.ICES(fishing_mortality=points.median("f_msy"), trigger=0.8 * points.median("ssb_msy"))]
    options = {"observation_cv": 0.2, "implementation_cv": 0.1, "biology": {"weight": assess.Change(cv=0.1)}}
    assess.project(population, rules, 1, **options)
    times = []
    for _ in range(3):
        began = time.perf_counter()
        assess.project(population, rules, YEARS, replicates=replicates, **options).table()
        times.append(time.perf_counter() - began)
    print(sorted(times)[1])


def measure(run_folder: Path, replicates: int) -> dict[str, float]:
    """In a process of its own, so that the peak is this size's, imports and all."""
    process = subprocess.Popen([sys.executable, __file__, run_folder, str(replicates)], stdout=subprocess.PIPE)
    seconds, (_, _, usage) = float(process.stdout.read()), os.wait4(process.pid, 0)
    return {"seconds": seconds, "peak GB": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9}


if __name__ == "__main__":
    if len(sys.argv) == 3:
        project(sys.argv[1], int(sys.argv[2]))
        sys.exit()
    with tempfile.TemporaryDirectory() as scratch:
        saved = Path(scratch, "run")
        subprocess.run(
            [sys.executable, "-m", "assess", "run", "groundfish-projection", "--out", saved],
            capture_output=True,
            check=True,
        )
        table = pd.DataFrame({size: measure(saved, size) for size in (1000, 10_000, 100_000, 1_000_000)}).T
    table["times the row above"] = table["seconds"] / table["seconds"].shift()
    print(f"{os.cpu_count()} cores; {YEARS} years, 8 ages, 2 fleets\n{table.round(2).to_string(na_rep='')}")
