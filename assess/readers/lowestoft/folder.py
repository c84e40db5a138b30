"""Finding a stock's files, and the quantity that each holds."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from assess.errors import InputError, require
from assess.readers.aged.catches import CAUGHT, OF_A_FLEET
from assess.readers.lowestoft.index_file import read_index
from assess.readers.lowestoft.names import NAMES, header, is_index, is_quantity, is_surveys, key_of, named, suffixed
from assess.readers.lowestoft.text import Note
from assess.readers.text import files_in

# Those that a file with a longer name, such as `mo_raw.dat`, may supply if there is no other.
_NEEDED = ("catch_weight", "stock_weight", "natural_mortality", "maturity", "fishing_before", "natural_before")
_DEPTH = 3


@dataclass
class Files:
    """start: the index file, or else the file of catch at age.

    stock: by quantity. fleets: the same for each fleet that has files of its own.
    unused: listed in the index file, but of no use to a model.
    """

    start: Path
    stock: dict[str, Path]
    fleets: dict[str, dict[str, Path]] = field(default_factory=dict)
    unused: list[Path] = field(default_factory=list)


def holds_stock(folder: Path) -> bool:
    return bool(_index_files(folder) or _catch_files(folder) or _fleet_catches(folder))


def stocks_under(folder: Path, depth: int = _DEPTH) -> list[Path]:
    """The nearest folders inside this one that hold Lowestoft files."""
    try:
        inside = sorted(path for path in folder.iterdir() if path.is_dir() and not path.name.startswith("."))
    except OSError:
        return []
    found = [path for path in inside if holds_stock(path)]
    return found or [deeper for path in inside if depth > 1 for deeper in stocks_under(path, depth - 1)]


def find(path: Path, note: Note) -> Files:
    """From a folder, its index file or one of its data files. To name a file of surveys is to choose it."""
    start = _start(path, note) if path.is_dir() else path
    chosen = {"surveys": path} if is_surveys(path) else {}
    if chosen:
        alike = [file for file in _catch_files(path.parent) if (named(file) or "?")[1:] == (named(path) or "?")[1:]]
        start = alike[0] if len(_catch_files(path.parent)) > 1 and alike else _start(path.parent, note)
    if is_index(start):
        listed, unused = read_index(start, note)
        anchor = listed.get("catch") or listed.get("landings") or start
        beside = _beside(anchor, {*listed.values(), *unused}, listed | chosen)
        if anchor != start:
            # The index file says what the catch is; another may list the same stock's landings or discards alone.
            for key in (key for key in CAUGHT if key in beside):
                note(
                    f"the catch is only what {start.name} lists. To use these too, list them there, or name "
                    f"{anchor.name} in its place: {{}}.",
                    f"{key} ({beside.pop(key).name})",
                )
        files = Files(start, beside | listed, unused=unused)
    elif start in _fleet_catches(start.parent):
        files = _by_fleet(start, chosen)
    else:
        files = Files(start, _beside(start, set(), chosen))
        if key_of(start) in CAUGHT[:2]:
            files.stock[key_of(start) or ""] = start
    files.stock |= chosen
    if not files.fleets and not files.stock.keys() & CAUGHT[:2]:
        raise InputError(f"{start}: expected a file of catch at age beside it, with a name such as cn.dat or canum.txt")
    _add_stand_ins(files, note)
    if "surveys" not in files.stock:
        raise InputError(f"{start}: expected a file of surveys beside it, with a name such as survey.dat or fleet.txt")
    if not files.fleets and len(by_fleet := _fleet_catches(start.parent)) > 1:
        note("the catch of all fleets together is used. To read it by fleet, name {} instead.", by_fleet[0].name)
    return files


def _start(folder: Path, note: Note) -> Path:
    if not holds_stock(folder) and (inside := stocks_under(folder)):
        names = ", ".join(str(each.relative_to(folder)) for each in inside)
        require(len(inside) == 1, f"{folder}: expected one stock, but found several in {names}. Name one of these.")
        note("the stock is read from the folder {}, and other files are not used.", names)
        folder = inside[0]
    starts = _index_files(folder) or _catch_files(folder) or _fleet_catches(folder)
    if len(starts) == 1 or (starts and starts == _fleet_catches(folder) == _fellows(starts[0])):
        return starts[0]
    raise InputError(
        f"{folder}: expected the files of one stock, found {', '.join(start.name for start in starts) or 'none'}. "
        "Name the index file or the catch-at-age file in place of the folder."
    )


def _index_files(folder: Path) -> list[Path]:
    likely = re.compile(r"ind(ex)?\b|\.(low|idx)$", re.IGNORECASE)
    return [path for path in files_in(folder) if likely.search(path.name) and is_index(path)]


def _catch_files(folder: Path) -> list[Path]:
    """Or else those of landings. A damaged one still counts, so that its fault is reported, unless it is a CSV."""
    catches, landings = ([path for path in files_in(folder) if key_of(path) == key] for key in CAUGHT[:2])
    damaged = [path for path in catches if path.suffix.casefold() in (".dat", ".txt")]
    return [*filter(is_quantity, catches)] or damaged or [*filter(is_quantity, landings)]


def _fleet_catches(folder: Path) -> list[Path]:
    """As SAM's runs with several fleets name them."""
    likely = [path for path in files_in(folder) if re.search(r"(?i)(^|[_-])cn[_-]", path.name)]
    return [path for path in likely if (name := suffixed(path)) and name.key == "catch" and is_quantity(path)]


def _fellows(catch: Path) -> list[Path]:
    """The catches of the same stock's fleets. A suffix that has its own biology marks another stock or version."""
    names = {path: name for path in files_in(catch.parent) if (name := suffixed(path))}
    own = names[catch]
    if any(name[1:] == own[1:] and name.key not in OF_A_FLEET for name in names.values()):
        return [catch]
    return [path for path in _fleet_catches(catch.parent) if names[path].prefix == own.prefix]


def _by_fleet(start: Path, known: Collection[str]) -> Files:
    names = {path: name for path in files_in(start.parent) if (name := suffixed(path))}
    fleets = {
        names[catch].suffix: {
            name.key: path
            for path, name in names.items()
            if (name.prefix, name.suffix.casefold()) == (names[catch].prefix, names[catch].suffix.casefold())
            and path.suffix.casefold() == catch.suffix.casefold()
        }
        for catch in _fellows(start)
    }
    stock = _beside(start.with_name(f"{names[start].prefix}cn{start.suffix}"), set(names), known)
    if len(fleets) == 1:
        whole = {key: path for key, path in stock.items() if key not in CAUGHT}
        return Files(start, whole | fleets.popitem()[1])
    return Files(start, stock, fleets)


def _beside(member: Path, listed: set[Path], known: Collection[str]) -> dict[str, Path]:
    """The files that are named as `member` is; and a lone stock's file of surveys, whatever its prefix.

    listed: files to pass over. known: quantities that have a file already.
    """
    pattern = (named(member) or ("", None, None))[1:]
    names = {path: name for path in files_in(member.parent) if (name := named(path)) and path not in listed}
    found = {}
    for key in (key for key in NAMES if key not in known):
        paths = [path for path, name in names.items() if name == (key, *pattern)]
        if not paths and key == "surveys" and len(_catch_files(member.parent)) <= 1:
            paths = [path for path, name in names.items() if name.key == key and header(path)]
        paths = [path for path in paths if path.suffix.casefold() == member.suffix.casefold()] or paths
        if len(paths) > 1:
            advice = ". Name the one to use, in place of the folder." if key == "surveys" else ""
            both = " and ".join(path.name for path in paths)
            raise InputError(f"{member.parent}: expected one file of {key.replace('_', ' ')}, found {both}{advice}")
        if paths:
            found[key] = paths[0]
    return found


def _add_stand_ins(files: Files, note: Note) -> None:
    """In a folder with one stock, the only file that could hold a quantity which is lacking does so."""
    taken = {*files.stock.values(), *files.unused, *(path for own in files.fleets.values() for path in own.values())}
    spare, own = [path for path in files_in(files.start.parent) if path not in taken], named(files.start)
    prefixes = {name.prefix for path in _catch_files(files.start.parent) if (name := named(path))}
    if len(prefixes) > 1:
        return
    found = {"surveys": [] if "surveys" in files.stock else [*filter(is_surveys, spare)]}
    for key in _NEEDED:
        likely = [path for path in spare if (name := suffixed(path)) and name.key == key and is_quantity(path)]
        found[key] = likely + [path for path in spare if own and named(path) == (key, own.prefix, "")]
    for key, paths in found.items():
        if key not in files.stock and len(paths := list(dict.fromkeys(paths))) == 1:
            files.stock[key] = paths[0]
            if key_of(paths[0]) != key or suffixed(paths[0]):
                note("used, as no file has the usual name: {}.", f"{paths[0].name} for {key.replace('_', ' ')}")
