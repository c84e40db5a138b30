"""AGEPRO's two examples, here and in AGEPRO. Needs the data in ASSESS_PEER_DATA and the program in ASSESS_AGEPRO:

python benchmarks/against_agepro.py
"""

import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from table import assess_run, faster, note

ROUNDS = 3
EXAMPLES = {"Redfish": "Example1.INP", "Haddock, with P*": "Example2.INP"}


def compare(case: str, file: Path) -> None:
    agepro, out, rounds = Path(os.environ["ASSESS_AGEPRO"]).resolve(), file.with_name("run"), []
    first = assess_run(file, out, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=file.parent))
    assess_run(file, out)
    for _ in range(ROUNDS):
        began = time.perf_counter()
        subprocess.run([agepro, file.name], cwd=file.parent, capture_output=True, check=True)
        theirs, run = time.perf_counter() - began, assess_run(file, out)
        rounds.append((theirs, run.summary["seconds"]["projecting"], run.seconds, run.gb))
    theirs, projecting, whole, gb = np.median(rounds, axis=0)
    faster(f"{case}: the projection", projecting, "AGEPRO", theirs)
    faster("The whole command", whole, "AGEPRO", theirs, gb)
    note(f"{case}: the first command after installing, which compiles the engine, takes {first.seconds:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for each in Path(os.environ["ASSESS_PEER_DATA"], "agepro").iterdir():
            shutil.copyfile(each, Path(scratch, each.name))
        for title, name in EXAMPLES.items():
            compare(title, Path(scratch, name))
