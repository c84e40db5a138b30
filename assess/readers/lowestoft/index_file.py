"""The index file, which lists a stock's other files."""

import re
from collections import Counter
from pathlib import Path

from assess.errors import InputError
from assess.readers.aged.catches import TOTALS
from assess.readers.lowestoft.names import NAMES, code_of, header, is_quantity, is_surveys, key_of, named, words_of
from assess.readers.lowestoft.text import Note
from assess.readers.text import files_in, read_text

# An index file lists these first, in this order; some leave out the total.
_ORDER = tuple(NAMES)[:8]
# FLR's codes for the files that may follow them.
_CODES = {
    "21": "total_discards",
    "22": "discards",
    "23": "discard_weight",
    "24": "total",
    "25": "catch",
    "26": "catch_weight",
}
_AS_LANDINGS = {"total": "total_landings", "catch": "landings", "catch_weight": "landed_weight"}


def read_index(index: Path, note: Note) -> tuple[dict[str, Path], list[Path]]:
    """The file of each quantity; and those listed that hold something else, such as an earlier run's F."""
    entries = _entries(index)
    paths = [_locate(index, text) for _, text in entries]
    order = _ORDER if _starts_with_total(entries[0][1], paths[0]) else _ORDER[1:]
    prefixes = Counter(name.prefix for path in paths if path and (name := named(path)))
    has_parts = {"landings", "discards"} <= {key_of(path) for path in paths if path}
    dispensable = (*TOTALS, "catch", "catch_weight") if has_parts else TOTALS
    claimed = {key_of(path) for path in paths if path and _is_meant(path, prefixes)}
    keyed, unused = [], []
    for place, ((row, text), path) in enumerate(zip(entries, paths, strict=True)):
        by_place = order[place] if place < len(order) else None
        if not text.strip("*"):
            continue
        if path is None:
            key = key_of(Path(text)) if _is_meant(Path(text), prefixes) else by_place
            if key is not None and key not in dispensable:
                raise InputError(
                    f"{index}, line {row}: expected the name of a file beside it, but there is no '{text}'"
                )
            note(f"listed in {index.name} but absent, and not needed: {{}}.", Path(text).name)
        # One file may serve twice, as catch and stock weights often do.
        elif by_place and paths.count(path) > 1:
            keyed.append((row, by_place, path, True))
        elif key := _key(path, None if by_place in claimed else by_place, prefixes, note):
            keyed.append((row, key, path, by_place is not None))
        else:
            unused.append(path)
    return _distinct(index, keyed, note), unused


def _entries(index: Path) -> list[tuple[int, str]]:
    lines = [(row, text.strip()) for row, text in enumerate(read_text(index).split("\n"), 1) if text.strip()]
    code = next((place for place, (row, text) in enumerate(lines) if row > 1 and words_of(text)[0].isdigit()), 0)
    return [(row, text.strip("\"'").replace("\\", "/")) for row, text in lines[code + 1 :]]


def _locate(index: Path, entry: str) -> Path | None:
    """Index files come from Windows: case does not count, and a folder in the name may be long gone."""
    name = entry.rsplit("/", 1)[-1].casefold()
    folders = ((index.parent / entry).parent, index.parent)
    return next((path for folder in folders for path in files_in(folder) if path.name.casefold() == name), None)


def _starts_with_total(text: str, path: Path | None) -> bool:
    if key := key_of(Path(text)):
        return key in TOTALS
    return path is None or [words[0] for words in header(path)[3:4]] == ["5"]


def _is_meant(path: Path, prefixes: Counter[str]) -> bool:
    """Whether its name is a quantity's by design. `codn.dat`, of numbers, only happens to end as discards do."""
    name = named(path)
    by_chance = re.search(r"(?i)[a-z](ln|dn|tu|ef)$", path.stem)
    return name is not None and (not by_chance or prefixes[name.prefix] > 2)


def _key(path: Path, by_place: str | None, prefixes: Counter[str], note: Note) -> str | None:
    code = code_of(path)
    if _is_meant(path, prefixes):
        return key_of(path)
    if code in _CODES and is_quantity(path):
        return _CODES[code]
    if by_place and code in map(str, range(5, 9)) and code != str(_ORDER.index(by_place) + 1):
        note("read for their place in the index file, though their codes say otherwise: {}.", path.name)
    return by_place or ("surveys" if is_surveys(path) else None)


def _distinct(index: Path, keyed: list[tuple[int, str, Path, bool]], note: Note) -> dict[str, Path]:
    """The first three places hold the landings, whatever their names, if the rest of the catch is listed later."""
    first = {key: path for _, key, path, is_early in keyed if is_early}
    later = {key: path for _, key, path, is_early in keyed if not is_early}
    coded = [code_of(files[key]) if key in files else "" for files, key in ((first, "catch"), (later, "discards"))]
    are_landings = "landings" not in first | later and ("catch" in later or coded == ["2", "22"])
    if are_landings and "catch" in first:
        note("taken as the landings, by its place in the index file: {}.", first["catch"].name)
    files: dict[str, Path] = {}
    for row, key, path, is_early in keyed:
        if is_early and (are_landings or "landings" in first):
            key = _AS_LANDINGS.get(key, key)
        if files.setdefault(key, path) != path:
            raise InputError(f"{index}, line {row}: expected one file of {key.replace('_', ' ')}, found a second")
    return files
