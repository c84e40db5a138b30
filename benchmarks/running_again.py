"""An example with nothing compiled; again, with a catch and a prior edited; and again, with a new scenario.

python benchmarks/running_again.py [EXAMPLE...]
"""

import re
import sys
import tempfile
from pathlib import Path

from table import assess_run, longer, note

import assess

# The file of catches, and a parameter whose default prior is lognormal.
EDITED = {
    "wcvi": ("wcvi.csv", "recruitment_sd"),
    "groundfish": ("landings_trawl.csv", "recruitment_sd"),
    "groundfish-vpa": ("landings_trawl.csv", "recruitment_sd"),
    "kachemak": ("catch.csv", "recruitment_sd"),
    "wcvi-production": ("wcvi.csv", "initial_depletion"),
}


def edit(path: Path, pattern: str, replacement: str) -> None:
    text = path.read_text("utf-8")
    edited = re.sub(pattern, replacement, text, count=1, flags=re.MULTILINE)
    assert edited != text, f"{path} has no {pattern}"
    path.write_text(edited, "utf-8")


def measure(name: str, folder: Path) -> None:
    file, out, (catches, parameter) = assess.copy_example(name, folder / "example"), folder / "run", EDITED[name]
    caches = {"NUMBA_CACHE_DIR": str(folder / "numba"), "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}"}
    first = assess_run(file, out, **caches)

    edit(next(folder.rglob(catches)), r"^(\d{4},.*?\d\.\d+)", r"\g<1>7")
    prior = f'[priors]\n{parameter} = {{ distribution = "lognormal", median = 0.5, cv = 0.3 }}\n'
    edit(file, r"^\[priors\]\n|\Z", prior)
    edited = assess_run(file, out, **caches)

    edit(file, r"^years = 20$", "years = 15")
    projected = assess_run(file, out, **caches)
    assert first.summary["fit_key"] != edited.summary["fit_key"] == projected.summary["fit_key"]

    warm, cold = (run.summary["seconds"]["compiling"] for run in (edited, first))
    longer(f"`{name}`: compiling, after editing data and a prior", warm, "The first run's", cold)
    longer("The whole command then", edited.seconds, "The first run", first.seconds, edited.gb)
    longer("After editing a scenario", projected.seconds, "The first run", first.seconds, projected.gb)
    note(name, f"first run {first.gb:.2f} GB;", {key: round(s, 1) for key, s in edited.summary["seconds"].items()})


if __name__ == "__main__":
    for example in sys.argv[1:] or EDITED:
        with tempfile.TemporaryDirectory() as scratch:
            measure(example, Path(scratch))
