"""Time and memory against the number of replicates, on the simulated groundfish. Run it on an idle machine:

python benchmarks/projection_scaling.py
"""

import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from table import assess_run, longer, peak_gb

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


def measure(run_folder: Path, replicates: int) -> tuple[float, float]:
    """Seconds and memory, in a process of its own, so that the peak is this size's, imports and all."""
    process = subprocess.Popen([sys.executable, __file__, run_folder, str(replicates)], stdout=subprocess.PIPE)
    return float(process.stdout.read()), peak_gb(os.wait4(process.pid, 0)[2])


if __name__ == "__main__":
    if len(sys.argv) == 3:
        project(sys.argv[1], int(sys.argv[2]))
        sys.exit()
    with tempfile.TemporaryDirectory() as scratch:
        assess_run("groundfish-projection", saved := Path(scratch, "run"))
        costs = {size: measure(saved, size) for size in (10_000, 100_000, 1_000_000)}
    for (fewer, (before, less)), (size, (seconds, gb)) in pairwise(costs.items()):
        longer(f"Projecting {size:,} replicates", seconds, f"{fewer:,}, in {less:.2f} GB", before, gb)
