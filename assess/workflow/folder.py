"""The run folder: writing it without losing anything."""

import json
import math
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from assess.errors import InputError, require
from assess.workflow import swap

FORMAT_VERSION = 1
REPORT, SUMMARY, DRAWS, TABLES, BSN = "report.html", "summary.json", "draws.nc", "tables", "numbers.bsn"
UNFINISHED = "-unfinished-"


def check_writable(out: Path) -> None:
    """Refuse, before any fitting, a place that cannot be written or that holds something else."""
    if out.exists():
        require(out.is_dir(), f"{out}: is a file; --out names a folder")
        require(
            not any(out.iterdir()) or _is_run(out),
            f"{out}: is not empty and is not a run folder, so it is left alone. Choose another --out.",
        )
    try:
        tempfile.TemporaryFile(dir=next(p for p in (out, *out.absolute().parents) if p.exists())).close()
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None


def _is_run(out: Path) -> bool:
    try:
        return {"format_version", "converged"} <= set(json.loads((out / SUMMARY).read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        return False


@contextmanager
def writing(out: Path) -> Iterator[Path]:
    """A folder to fill, which then takes the place of the last run's in one step. Other files in `out` stay.

    If the draws are saved before anything fails, that folder is kept and the error says where.
    """
    out = out.resolve()
    out.parent.mkdir(parents=True, exist_ok=True)
    (staging := out.with_name(f"{out.name}{UNFINISHED}{secrets.token_hex(4)}")).mkdir()
    try:
        yield staging
        swap.flush(staging)
        check_writable(out)
        _replace(out, staging)
    except BaseException as error:
        if (staging / DRAWS).exists():
            error.add_note(f"The draws were saved in {staging}, which `assess project` takes.")
        else:
            shutil.rmtree(staging, ignore_errors=True)
        raise
    shutil.rmtree(staging, ignore_errors=True)


def _replace(out: Path, staging: Path) -> None:
    if not out.exists():
        staging.rename(out)
        return
    new = sorted((path for path in staging.rglob("*") if path.is_file()), key=lambda path: path.name == SUMMARY)
    old = {*_tables_of(out), *(out / name for name in (DRAWS, BSN, REPORT, SUMMARY))}
    # A shell that is working in the folder would be left in the old one.
    if not Path.cwd().is_relative_to(out) and not os.path.ismount(out):
        swap.carry(out, staging, old)
        # Windows will not rename a folder while a file in it is open.
        with suppress(PermissionError):
            return swap.exchange(staging, out)
    (out / TABLES).mkdir(exist_ok=True)
    for file in new:
        old.discard(target := out / file.relative_to(staging))
        shutil.move(file, target)
    for file in old:
        file.unlink(missing_ok=True)


def _tables_of(out: Path) -> list[Path]:
    """Those that the run in `out` wrote, so that none is left stale and none of the user's is lost."""
    names = json.loads((out / SUMMARY).read_text("utf-8")).get("tables", []) if _is_run(out) else []
    return [file for file in (out / TABLES).glob("*.csv") if file.stem in names]


def by_name(inputs: Mapping[Path, bytes], earlier: Mapping[str, bytes] | None = None) -> dict[str, bytes]:
    """Keyed by file name alone, so that a run holds no path of the machine that made it."""
    named = dict(earlier or {})
    for position, (path, content) in enumerate(inputs.items(), start=len(named) + 1):
        named[f"{path.name} ({position})" if path.name in named else path.name] = content
    return named


def own_name(key: str, named: Mapping[str, bytes]) -> str:
    """The file name behind a key of `by_name`."""
    name = key.removesuffix(f" ({list(named).index(key) + 1})")
    return name if name in named else key


def write_tables(out: Path, tables: Mapping[str, pd.DataFrame], summary: dict[str, Any]) -> None:
    (out / TABLES).mkdir(exist_ok=True)
    for name, table in tables.items():
        safe = table.apply(lambda column: column if column.dtype.kind in "biuf" else column.map(_as_text))
        safe.rename(columns=_as_text).to_csv(
            out / TABLES / f"{name}.csv", index=False, float_format="%.8g", lineterminator="\n"
        )
    summary["tables"] = sorted(tables)
    write_summary(out, summary)


def _as_text(cell: object) -> object:
    """A spreadsheet would take a name that starts like a formula for one."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def write_summary(out: Path, summary: dict[str, Any]) -> None:
    # JSON has no NaN, which is the R-hat of a chain that never moved.
    valid = {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in summary.items()}
    (out / SUMMARY).write_text(json.dumps(valid, indent=2, ensure_ascii=False) + "\n", "utf-8")
