"""The run folder: writing it without losing anything."""

import json
import math
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from assess.cache import probe
from assess.errors import InputError, in_words, require
from assess.workflow import swap

FORMAT_VERSION = 1
REPORT, SUMMARY, DRAWS, TABLES, BSN = "report.html", "summary.json", "draws.nc", "tables", "numbers.bsn"
UNFINISHED = "-unfinished-"


def check_writable(out: Path) -> None:
    """Refuse, before any fitting, a place that cannot be written, that holds something else, or whose run is open."""
    _check_replaceable(out)
    # A run is written beside its folder, and then moved into it.
    beside = next(parent for parent in (*out.resolve().parents, out.resolve()) if parent.exists())
    for place in (beside, out) if out.exists() else (beside,):
        try:
            probe(place)
        except OSError as error:
            raise InputError(f"{out}: cannot be written: {error.strerror}") from None


def _check_replaceable(out: Path) -> None:
    if out.exists():
        require(out.is_dir(), f"{out}: is a file; --out names a folder")
        require(
            not any(out.iterdir()) or _is_run(out),
            f"{out}: is not empty and is not a run folder, so it is left alone. Choose another --out.",
        )
        _refuse_if_open([file for file in sorted(_files_of(out)) if _is_open(file)])


def _is_open(file: Path) -> bool:
    """Windows lets no one write to a table that Excel has open, nor move a file that most other programs have."""
    try:
        if os.access(file, os.W_OK):
            file.open("rb+").close()
        file.rename(file)
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def _refuse_if_open(files: list[Path]) -> None:
    verb, them = ("is", "it") if len(files) == 1 else ("are", "them")
    require(
        not files,
        f"{in_words(map(str, files))}: {verb} open in another program, such as Excel, and cannot be replaced. "
        f"Close {them} and try again. Nothing in the folder was changed.",
    )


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
        _check_replaceable(out)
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
    old = _files_of(out)
    # A shell that is working in the folder would be left in the old one.
    if not Path.cwd().is_relative_to(out) and not os.path.ismount(out):
        swap.carry(out, staging, old)
        # Windows will not rename a folder while any file in it is open, even one of the user's own.
        with suppress(PermissionError):
            return swap.exchange(staging, out)
    _replace_each(out, {file: out / file.relative_to(staging) for file in new}, old)


def _replace_each(out: Path, targets: dict[Path, Path], old: set[Path]) -> None:
    """The old files are all moved aside first, so that they can be put back if one of them, or a new one, fails."""
    (out / TABLES).mkdir(exist_ok=True)
    (aside := out / f"previous-{secrets.token_hex(4)}").mkdir()
    (aside / TABLES).mkdir()
    moves = [(file, aside / file.relative_to(out)) for file in sorted({*old, *targets.values()}) if file.exists()]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            try:
                source.rename(target)
            except PermissionError:
                _refuse_if_open([source])
            done.append((source, target))
        for source, target in targets.items():
            done.append((source, target))
            shutil.move(source, target)
    except BaseException:
        for source, target in reversed(done):
            if not source.exists():
                shutil.move(target, source)
            else:
                target.unlink(missing_ok=True)
        shutil.rmtree(aside, ignore_errors=True)
        raise
    shutil.rmtree(aside, ignore_errors=True)


def _files_of(out: Path) -> set[Path]:
    """Those that the run in `out` wrote, so that none is left stale and none of the user's is lost."""
    names = json.loads((out / SUMMARY).read_text("utf-8")).get("tables", []) if _is_run(out) else []
    tables = (file for file in (out / TABLES).glob("*.csv") if file.stem in names)
    return {*tables, *(out / name for name in (DRAWS, BSN, REPORT, SUMMARY))}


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
        text = safe.rename(columns=_as_text).to_csv(index=False, float_format="%.8g", lineterminator="\n")
        # Excel takes a file for UTF-8 only by its byte-order mark. Plain ASCII needs none, and some scripts trip on it.
        (out / TABLES / f"{name}.csv").write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))
    summary["tables"] = sorted(tables)
    write_summary(out, summary)


def _as_text(cell: object) -> object:
    """A spreadsheet would take a name that starts like a formula for one."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def write_summary(out: Path, summary: dict[str, Any]) -> None:
    # JSON has no NaN, which is the R-hat of a chain that never moved.
    valid = {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in summary.items()}
    (out / SUMMARY).write_text(json.dumps(valid, indent=2, ensure_ascii=False) + "\n", "utf-8")
