"""AGEPRO's two examples, here and in AGEPRO. Needs the data that ASSESS_PEER_DATA names, and an idle machine:

python benchmarks/against_agepro.py PATH_OF_AN_AGEPRO_PROGRAM
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

ROUNDS = 3


def seconds(command: list[str], folder: Path, **environment: str) -> float:
    began = time.perf_counter()
    subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, check=True)
    return time.perf_counter() - began


def compare(agepro: str, name: str, folder: Path) -> dict[str, float]:
    ours = [sys.executable, "-m", "assess", "run", name, "--out", "run"]
    first = seconds(ours, folder, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder))
    seconds(ours, folder)
    rounds = []
    for _ in range(ROUNDS):
        theirs, whole = seconds([agepro, name], folder), seconds(ours, folder)
        stages = json.loads((folder / "run" / "summary.json").read_text("utf-8"))["seconds"]
        rounds.append({"AGEPRO, s": theirs, "projection, s": stages["projecting"], "whole command, s": whole})
    middle = pd.DataFrame(rounds).median()
    return {
        **middle,
        "first command, with compiling, s": first,
        "AGEPRO / projection": middle["AGEPRO, s"] / middle["projection, s"],
        "AGEPRO / whole command": middle["AGEPRO, s"] / middle["whole command, s"],
    }


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    program = str(Path(sys.argv[1]).resolve())
    with tempfile.TemporaryDirectory() as scratch:
        for file in Path(os.environ["ASSESS_PEER_DATA"], "agepro").iterdir():
            shutil.copyfile(file, Path(scratch, file.name))
        table = {name: compare(program, name, Path(scratch)) for name in ("Example1.INP", "Example2.INP")}
    print(f"{os.cpu_count()} cores; medians of {ROUNDS} rounds\n{pd.DataFrame(table).round(3).to_string()}")
