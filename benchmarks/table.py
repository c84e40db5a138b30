"""The one table that every benchmark adds its rows to, and how they time a command."""

import json
import os
import resource
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HEADER = "| Case | Measure | assess | Memory | Against | Its figure | Ratio |\n|---|---|---|---|---|---|---|"


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def row(case: str, measure: str, ours: float, against: str, theirs: float, ratio: str, gb: float | None = None) -> None:
    memory = "" if gb is None else f"{gb:.2f} GB"
    print("|", " | ".join([case, measure, figure(ours), memory, against, figure(theirs), ratio]), "|", flush=True)


def faster(case: str, ours: float, against: str, theirs: float, gb: float | None = None) -> None:
    row(case, "Seconds", ours, against, theirs, f"{figure(theirs / ours)}× as fast", gb)


def longer(case: str, ours: float, against: str, theirs: float, gb: float | None = None) -> None:
    row(case, "Seconds", ours, against, theirs, f"{figure(ours / theirs)}× the time", gb)


def note(*text: Any) -> None:
    """What lies behind the rows, kept out of the table."""
    print(*text, file=sys.stderr, flush=True)


def peak_gb(usage: resource.struct_rusage | None = None) -> float:
    usage = usage or resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


@dataclass(frozen=True)
class Command:
    seconds: float
    gb: float
    summary: dict[str, Any]


def assess_run(target: str | Path, out: Path, *flags: str, **environment: str) -> Command:
    """In a process of its own, imports and all."""
    began, line = time.perf_counter(), [sys.executable, "-m", "assess", "run", str(target), "--out", str(out), *flags]
    process = subprocess.Popen(line, env=os.environ | environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    if os.waitstatus_to_exitcode(status) not in (0, 3):
        raise SystemExit(f"failed: {' '.join(line)}")
    return Command(seconds, peak_gb(usage), json.loads((out / "summary.json").read_text("utf-8")))
