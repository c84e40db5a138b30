"""Putting one folder in the place of another, so that a crash leaves one of them whole."""

import ctypes
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

_HERE, _EXCHANGE = -100, 2


def flush(folder: Path) -> None:
    """To the disk; which may only now turn out to be full."""
    for path in folder.rglob("*"):
        if path.is_file() and not path.is_symlink():
            with path.open("rb+") as file:
                os.fsync(file.fileno())


def carry(source: Path, target: Path, left: set[Path]) -> None:
    """Gives `target` what is in `source`, but for the files `left` and any that it has of its own. Nothing moves."""
    for path in source.iterdir():
        new = target / path.name
        if path.is_dir() and not path.is_symlink():
            new.mkdir(exist_ok=True)
            carry(path, new, left)
        elif path not in left and not new.exists():
            try:
                os.link(path, new, follow_symlinks=False)
            except (OSError, NotImplementedError):
                shutil.copy2(path, new, follow_symlinks=False)
    with suppress(OSError):
        shutil.copymode(source, target)


def exchange(new: Path, old: Path) -> None:
    """Each takes the other's name: in one step where the system can, and else by way of a third name."""
    if _exchanged_at_once(new, old):
        return
    aside = new.with_name(f"{new.name}-previous")
    old.rename(aside)
    try:
        new.rename(old)
    except BaseException:
        if not old.exists():
            aside.rename(old)
        raise
    aside.rename(new)


def _exchanged_at_once(first: Path, second: Path) -> bool:
    """Python has no call for this."""
    if sys.platform not in ("linux", "darwin"):
        return False
    system = ctypes.CDLL(None)
    call = getattr(system, "renameat2", None) or getattr(system, "renameatx_np", None)
    paths = (os.fsencode(each.absolute()) for each in (first, second))
    return call is not None and call(_HERE, next(paths), _HERE, next(paths), _EXCHANGE) == 0
