"""The cells of spreadsheet workbooks, and of DataFrames that stand in for them."""

import json
import math
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from pathlib import Path

import pandas as pd

from assess.errors import InputError, placed, require
from assess.readers.limits import MAX_CELLS, MAX_UNPACKED_BYTES
from assess.readers.numerals import Exact
from assess.readers.text import first_bytes, is_packed, read_bytes, tidy

_SECONDS = 60
_UNREADABLE = (
    "is damaged, has a password, spans far too many cells, or is not a workbook. "
    "Save the table alone as .xlsx, .xls, .ods or CSV."
)


@dataclass(frozen=True)
class Workbook:
    """sheets: the rows of each, by name. shown: those that are neither hidden nor empty."""

    sheets: dict[str, list[list[str]]]
    shown: list[str]


_IN_MEMORY: ContextVar[Mapping[Path, Workbook] | None] = ContextVar("workbooks", default=None)


def is_in_memory(path: Path) -> bool:
    return path in (_IN_MEMORY.get() or {})


def is_workbook(path: Path) -> bool:
    return is_in_memory(path) or is_packed(first_bytes(path, 4))


def open_workbook(path: Path) -> Workbook:
    """Only saved values are read: no formula or macro is run."""
    if book := (_IN_MEMORY.get() or {}).get(path):
        return book
    raw = read_bytes(path)
    with placed(str(path)):
        return _unpacked(raw)


@lru_cache(maxsize=16)
def _unpacked(raw: bytes) -> Workbook:
    script = Path(__file__).with_name("workbook_process.py")
    line = [sys.executable, "-P", str(script), str(MAX_UNPACKED_BYTES), str(MAX_CELLS)]
    try:
        done = subprocess.run(line, input=raw, capture_output=True, timeout=_SECONDS)
    except subprocess.TimeoutExpired:
        raise InputError(_UNREADABLE) from None
    if b"ModuleNotFoundError" in done.stderr:
        raise ModuleNotFoundError("reading a workbook needs the package python-calamine")
    require(done.returncode == 0, _UNREADABLE)
    found = json.loads(done.stdout)
    require("refusal" not in found, f"{found.get('refusal')}. Save the table alone in a new file.")
    sheets = {_name(name): [[*map(_cell, row)] for row in rows] for name, rows in found["sheets"].items()}
    hidden = set(map(_name, found["hidden"]))
    return Workbook(sheets, [name for name, rows in sheets.items() if name not in hidden and any(map(any, rows))])


def _name(sheet: object) -> str:
    """As the last part of a path."""
    name = tidy(str(sheet)).replace("/", "_").replace("\\", "_")
    return name if name.strip(".") else f"_{name}"


def _cell(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return Exact(str(value).removesuffix(".0"))
    return "" if pd.isna(value) is True else tidy(str(value))


@contextmanager
def in_memory(name: str, frames: pd.DataFrame | Mapping[str, pd.DataFrame]) -> Iterator[Path]:
    """A path at which the readers find the frames, as the sheets of a workbook."""
    named = {name: frames} if isinstance(frames, pd.DataFrame) else frames
    sheets = {_name(key): _rows_of(key, frame) for key, frame in named.items()}
    require(len(sheets) == len(named), f"two of the tables have the same name: {', '.join(map(repr, named))}")
    token = _IN_MEMORY.set({**(_IN_MEMORY.get() or {}), Path(name): Workbook(sheets, list(sheets))})
    try:
        yield Path(name)
    finally:
        _IN_MEMORY.reset(token)


def _rows_of(name: str, frame: pd.DataFrame) -> list[list[str]]:
    require(isinstance(frame, pd.DataFrame), f"'{name}' must be a DataFrame, not {type(frame).__name__}")
    require(frame.columns.nlevels == 1, f"{name}: has several levels of column names; give it one")
    require(frame.size <= MAX_CELLS, f"{name}: has {frame.size:,} cells, and the most is {MAX_CELLS:,}")
    named = [level for level in frame.index.names if level is not None and level not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    columns = ([_cell(header), *map(_cell, column.array)] for header, column in frame.items())
    return [list(row) for row in zip(*columns, strict=True)]
