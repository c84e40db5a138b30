"""Finding what a path names. A workbook is a folder of sheets, so `cod.xlsx/Catch` is a path too."""

import unicodedata
from collections.abc import Collection
from pathlib import Path

from assess.errors import InputError, suggest
from assess.readers.text import files_in, tidy
from assess.readers.workbook import is_workbook, open_workbook

_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xlsm", ".xls", ".ods")


def as_meant(name: str | Path, folder: Path = Path()) -> Path:
    """The path as written if it is there; else with either kind of slash, and accents composed either way."""
    if exists(path := folder / name):
        return path
    path, written = folder, Path(str(name).replace("\\", "/"))
    for part in (written.expanduser() if written.parts[:1] == ("~",) else written).parts:
        spellings = (part, *(unicodedata.normalize(form, part) for form in ("NFC", "NFD")))
        path /= next((each for each in spellings if _is_there(path / each)), part)
    return path


def _is_there(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # As for a name that is too long.
        return False


def is_sheet(path: Path) -> bool:
    return is_workbook(path.parent)


def exists(path: Path) -> bool:
    """A sheet is looked for only when it is read, where its absence is better explained."""
    return _is_there(path) or is_workbook(path) or is_sheet(path)


def file_of(path: Path) -> Path:
    """The workbook of a sheet; any other path as it is."""
    return path.parent if is_sheet(path) else path


def stem_of(path: Path) -> str:
    return path.name if is_sheet(path) else path.stem


def has_several_sheets(path: Path) -> bool:
    return is_workbook(path) and len(open_workbook(path).shown) > 1


def members_of(folder: Path) -> list[Path]:
    """The files of a folder, or the sheets of a workbook."""
    return sorted(folder / name for name in open_workbook(folder).shown) if is_workbook(folder) else files_in(folder)


def may_be_table(path: Path) -> bool:
    return is_sheet(path) or path.suffix.casefold() in _TABLE_ENDINGS


def unread_notes(folder: Path, read: Collection[Path], why: str) -> list[str]:
    """A note for each file or sheet that is not read. Model files and a folder's README hold no data."""
    unread = [
        path for path in members_of(folder) if path not in read and path.suffix.casefold() not in (".toml", ".md")
    ]
    return [f"{path.name}: not used{why}." for path in unread]


def sheets_at(path: Path) -> dict[str, list[list[str]]] | None:
    """The rows of the sheet that is named, or of all that a workbook shows; None for a text file."""
    if is_workbook(path):
        book = open_workbook(path)
        return {name: book.sheets[name] for name in book.shown}
    if not is_sheet(path):
        return None
    sheets, wanted = open_workbook(path.parent).sheets, tidy(path.name)
    for name in sorted(sheets, key=lambda name: name != wanted):
        if name.casefold() == wanted.casefold():
            return {name: sheets[name]}
    raise InputError(f"{path.parent}: there is no sheet '{path.name}'. {suggest(path.name, sheets)}")
