"""The whole command on the simulated groundfish, and on one with ten times its observations.

python benchmarks/fit_scaling.py
"""

import importlib.util
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from table import Command, assess_run, longer, note

import assess

SIMULATOR = Path(__file__).parents[1] / "data" / "groundfish" / "simulate.py"


def measure(folder: Path, years: int, pairs_of_surveys: int) -> Command:
    """With the model file that `assess init` writes, and less the time spent compiling."""
    spec = importlib.util.spec_from_file_location("simulator", SIMULATOR)
    spec.loader.exec_module(simulator := importlib.util.module_from_spec(spec))
    simulator.YEARS = np.arange(2026 - years, 2026)
    for name in list(simulator.SURVEYS):
        for copy in range(2, pairs_of_surveys + 1):
            simulator.SURVEYS[f"{name}{copy}"] = simulator.SURVEYS[name]
            simulator.SAMPLES[f"{name}{copy}"] = simulator.SAMPLES[name]
    simulator.simulate(folder)
    file = assess.init(folder / "tables", folder / "model.toml")
    run = assess_run(file, folder / "run")
    note(years, "years:", run.summary["converged"], {key: round(s, 1) for key, s in run.summary["seconds"].items()})
    return replace(run, seconds=run.seconds - run.summary["seconds"]["compiling"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        usual, large = measure(Path(scratch, "usual"), 35, 1), measure(Path(scratch, "large"), 100, 6)
    against = f"35 years and 4, in {usual.gb:.2f} GB"
    longer("Catch at age: 100 years and 14 series", large.seconds, against, usual.seconds, large.gb)
