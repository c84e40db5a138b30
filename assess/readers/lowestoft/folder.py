"""Which file holds which quantity. The codes inside the files are too often wrong, so names decide."""

import re
from itertools import takewhile
from pathlib import Path

from assess.errors import InputError
from assess.readers.aged.tokens import number
from assess.readers.text import files_in, opening, read_text

NAMES = {
    "total": ("caton", "la", "ct"),
    "catch": ("canum", "cn"),
    "catch_weight": ("weca", "cw"),
    "stock_weight": ("west", "sw"),
    "natural_mortality": ("natmor", "natmort", "nm"),
    "maturity": ("matprop", "propmat", "mat", "mo"),
    "fishing_before": ("fprop", "propf", "pf"),
    "natural_before": ("mprop", "propm", "pm"),
    "landed_share": ("landfrac", "lf"),
    "landed_weight": ("wela", "lw"),
    "discard_weight": ("wedi", "dw"),
    "surveys": ("survey", "surveys", "fleet", "fleets", "tuning", "tun", "ef"),
}
# An index file lists these first, in this order; some leave out the total.
_LISTED = tuple(NAMES)[:8]
UNUSED = "unused"
_UNUSED_SLOT = re.compile(r"\*+")


def _words(line: str) -> list[str]:
    return re.split(r"[\s,]+", line.strip(" \t,"))


def _header(path: Path) -> list[list[str]]:
    """Up to four lines under the title, for as long as they start with a number."""
    lines = [_words(line) for line in opening(path).split("\n")[1:] if line.strip(" \t,")]
    return list(takewhile(lambda words: number(words[0]) is not None, lines[:4]))


def is_quantity(path: Path) -> bool:
    header = _header(path)
    years = header[1][:2] if len(header) == 4 else []
    return [len(word) for word in years if word.isdigit()] == [4, 4] and len(header[3][0]) == 1


def is_index(path: Path) -> bool:
    lines = [line.strip()[:300] for line in opening(path).split("\n")[1:] if line.strip()]
    if len(lines) < 3 or not re.fullmatch(r"[0-9]", _words(lines[0])[0]):
        return False
    return all(
        re.fullmatch(r"\*+|[^,;\t]*[^\W\d_][^,;\t]*", line) and number(_words(line)[0]) is None for line in lines[1:3]
    )


def _named(path: Path) -> tuple[str, str, str] | None:
    """The quantity that a file is named for, and what stands before and after that in its name."""
    stem = path.stem.casefold()
    names = sorted(((name, key) for key in NAMES for name in NAMES[key]), key=lambda pair: -len(pair[0]))
    for name, key in names:
        if stem.endswith(name):
            return key, stem.removesuffix(name), ""
    for name, key in names:
        if len(name) > 3 and (found := re.search(rf"(?<![a-z]){name}(?![a-z])", stem)):
            return key, stem[: found.start()], stem[found.end() :]
    return None


def catch_files(folder: Path) -> list[Path]:
    """A damaged one still counts, so that its fault is reported; a CSV has to look the part."""
    named = [path for path in files_in(folder) if (_named(path) or "?")[0] == "catch"]
    return [path for path in named if is_quantity(path)] or [
        path for path in named if path.suffix.casefold() in (".dat", ".txt")
    ]


def index_files(folder: Path) -> list[Path]:
    likely = re.compile(r"ind(ex)?\b|\.(low|idx)$", re.IGNORECASE)
    return [path for path in files_in(folder) if likely.search(path.name) and is_index(path)]


def find(path: Path) -> dict[str, Path]:
    """The file of each quantity, from a folder, its index file or one of its data files."""
    if path.is_dir():
        starts = index_files(path) or catch_files(path)
        if len(starts) != 1:
            names = ", ".join(start.name for start in starts)
            raise InputError(
                f"{path}: expected the files of one stock, found {names or 'none'}. "
                "Name the index file or the catch-at-age file in place of the folder."
            )
        path = starts[0]
    files = {"index": path, **_listed(path)} if is_index(path) else {}
    found = _beside(files.get("catch", path), set(files.values())) | files
    if "catch" not in found:
        raise InputError(f"{path}: expected a file of catch at age beside it, with a name such as cn.dat or canum.txt")
    if "surveys" not in found:
        raise InputError(f"{path}: expected a file of surveys beside it, with a name such as survey.dat or fleet.txt")
    return found


def _beside(member: Path, listed: set[Path]) -> dict[str, Path]:
    """The files that are named as `member` is; and a lone stock's file of surveys, whatever its prefix."""
    pattern = (_named(member) or ("", None, None))[1:]
    named = {path: name for path in files_in(member.parent) if (name := _named(path)) and path not in listed}
    found = {}
    for key in NAMES:
        paths = [path for path, name in named.items() if name == (key, *pattern)]
        if not paths and key == "surveys" and len(catch_files(member.parent)) <= 1:
            paths = [path for path, name in named.items() if name[0] == key and _header(path)]
        paths = [path for path in paths if path.suffix.casefold() == member.suffix.casefold()] or paths
        if len(paths) > 1 and not any((_named(path) or "?")[0] == key for path in listed):
            names = " and ".join(path.name for path in paths)
            raise InputError(f"{member.parent}: expected one file of {key.replace('_', ' ')}, found {names}")
        if paths:
            found[key] = paths[0]
    return found


def _listed(index: Path) -> dict[str, Path]:
    lines = [(row, text.strip()) for row, text in enumerate(read_text(index).split("\n"), 1) if text.strip()]
    code = next((place for place, (row, text) in enumerate(lines) if row > 1 and _words(text)[0].isdigit()), 0)
    entries = [
        (row, None if _UNUSED_SLOT.fullmatch(text) else _locate(index, row, text)) for row, text in lines[code + 1 :]
    ]
    first = entries[0][1]
    if first is None or (name := _named(first)):
        has_total = first is None or (name is not None and name[0] == "total")
    else:
        has_total = [words[0] for words in _header(first)[3:4]] == ["5"]
    order = _LISTED if has_total else _LISTED[1:]
    files: dict[str, Path] = {}
    for place, (row, path) in enumerate(entries):
        if path is None:
            continue
        name = _named(path)
        key = name[0] if name else order[place] if place < len(order) else None if is_quantity(path) else "surveys"
        # One file may serve twice, as catch and stock weights often do.
        if place < len(order) and sum(other == path for _, other in entries) > 1:
            key = order[place]
        if key in files:
            raise InputError(f"{index}, line {row}: expected one file of {key.replace('_', ' ')}, found a second")
        # Those without a key hold starting values of F, which no model here needs. They are saved with a run all the
        # same, as the index file cannot be read again without them.
        files[key or f"{UNUSED} {row}"] = path
    return files


def _locate(index: Path, row: int, entry: str) -> Path:
    """Index files come from Windows: case does not count, and a folder in the name may be long gone."""
    written = entry.strip("\"'").replace("\\", "/")
    name = written.rsplit("/", 1)[-1].casefold()
    for folder in ((index.parent / written).parent, index.parent):
        for path in files_in(folder):
            if path.name.casefold() == name:
                return path
    raise InputError(f"{index}, line {row}: expected the name of a file beside it, but there is no '{entry}'")
