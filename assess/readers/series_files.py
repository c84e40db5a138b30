"""Finding the tables of a yearly series that is kept in several, as JABBA's and SPiCT's are."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from assess.errors import InputError, in_words, require
from assess.readers.column_roles import CATCH_NAMES, role_by_name, words_of
from assess.readers.headers import keys_of
from assess.readers.layout import opening_rows
from assess.readers.lengths.reader import roles_in
from assess.readers.paths import has_several_sheets, is_sheet, may_be_table, members_of, stem_of, unread_notes
from assess.readers.tables.names import is_by_age, quantity_of
from assess.readers.turned import series_keys
from assess.readers.workbook import is_workbook
from assess.readers.yearly import DATE_NAMES, YEAR_NAMES

Holds: TypeAlias = Literal["all", "catch", "index", "log_se", "cv"]

# The first that is in a file's name says what it holds, so `cpue_se.csv` has errors and `survey_catch.csv` an index.
_WORDS: dict[Holds, tuple[str, ...]] = {
    "log_se": ("se", "logse"),
    "cv": ("cv", "cvs"),
    "index": ("cpue", "cpues", "lpue", "index", "indices", "indice", "survey", "surveys"),
    "catch": ("catches", "catch", "landings"),
}


class _Member(NamedTuple):
    """stock: the rest of the file's name."""

    path: Path
    holds: Holds
    stock: str


def year_names(path: Path) -> Sequence[str]:
    """The names to look for a table's years under: the usual ones, SPiCT's, or one such as `Fishing year`."""
    for names in (YEAR_NAMES, DATE_NAMES):
        if series_keys(path, names):
            return names
    for header, below in pairwise(opening_rows(path)):
        for name, cell in zip(header.cells, below.cells, strict=False):
            if {"year", "yr", "date", "time"} & {*words_of(name)} and re.match("[0-9]{4}", cell):
                return [name]
    return YEAR_NAMES


def _keys(path: Path) -> list[str]:
    return series_keys(path, year_names(path))


def _member(path: Path) -> _Member | None:
    """By its name. JABBA joins the stock's name to `catch`, `cpue` or `se` with nothing between."""
    words = words_of(stem_of(path))
    known = {word for marks in _WORDS.values() for word in marks}
    rest = "".join(word for word in words if word not in known)
    if role_by_name(" ".join(word for word in words if word not in known)).role in ("effort", "interval"):
        return None
    for holds, marks in _WORDS.items():
        if set(marks) & set(words):
            return _Member(path, holds, rest)
    for prefix, holds in (("cpue", "index"), ("catch", "catch"), ("se", "log_se")):
        if rest.startswith(prefix):
            return _Member(path, holds, rest.removeprefix(prefix))
    return None


def _members(folder: Path) -> list[_Member]:
    named = [member for path in members_of(folder) if may_be_table(path) and (member := _member(path))]
    # Many words start with "se", so such a name counts only if the rest of it is that of a table of indices.
    stocks = {member.stock for member in named if member.holds == "index"}
    named = [member for member in named if member.holds in ("catch", "index") or member.stock in {"", *stocks}]
    return [member for member in named if not is_by_age(member.path) and _keys(member.path)]


def _stands_alone(path: Path) -> bool:
    """Whether one table has both a catch and an index."""
    keys = _keys(path)
    roles = [role_by_name(key, beside=keys).role for key in keys]
    has_catch = not {*keys_of(CATCH_NAMES), "obsc"}.isdisjoint(keys)
    return (has_catch and "unfamiliar" in roles) or ("catch" in roles and "index" in roles) or _is_by_fleet(keys)


def _is_by_fleet(keys: list[str]) -> bool:
    return {"fleet", "obs"} <= {*keys}


def _is_folder(path: Path) -> bool:
    return path.is_dir() or has_several_sheets(path)


def _spict_tables(folder: Path) -> list[Path]:
    tables = [path for path in members_of(folder) if may_be_table(path) and not is_workbook(path)]
    return [path for path in tables if "obsc" in (keys := _keys(path)) or _is_by_fleet(keys)]


def _has_ages_or_lengths(folder: Path) -> bool:
    by_age = (path for path in members_of(folder) if may_be_table(path) and quantity_of(stem_of(path)))
    return any(role == "lengths" for role, _ in roles_in(folder).values()) or any(map(is_by_age, by_age))


def _candidates(path: Path) -> list[_Member]:
    """The tables in or beside `path`, if they include a catch and an index, and it is not a whole series itself."""
    if _is_folder(path):
        members = [] if _has_ages_or_lengths(path) else _members(path)
    elif _member(path) and not _stands_alone(path):
        members = _members(path.parent)
        members = members if path in [member.path for member in members] else []
    else:
        members = []
    return members if {"catch", "index"} <= {member.holds for member in members} else []


def holds_series(path: Path) -> bool:
    """Whether it is a folder or workbook of JABBA's or SPiCT's tables, or one such table among the others."""
    if _candidates(path):
        return True
    return _is_folder(path) and not _has_ages_or_lengths(path) and len(_spict_tables(path)) == 1


def find_tables(path: Path) -> tuple[dict[Path, Holds], list[str]]:
    """What each table to be read holds, and notes on the files that are passed over."""
    members = _candidates(path)
    found: dict[Path, Holds]
    if members:
        found = {member.path: member.holds for member in _of_one_stock(path, members)}
    elif path.is_dir():
        tables = _spict_tables(path)
        require(len(tables) == 1, f"{path}: expected tables of catch and indices, such as catch.csv and cpue.csv")
        found = {tables[0]: "all"}
    else:
        return {path: "all"}, []
    if _is_folder(path):
        return found, unread_notes(path, found, "")
    # The folder of a file that was named may hold much else.
    return found, [f"{member.path.name}: not used." for member in members if member.path not in found]


def _of_one_stock(path: Path, members: list[_Member]) -> list[_Member]:
    given = next((member for member in members if member.path == path), None)

    def matching(stock: str, *holds: Holds) -> list[_Member]:
        among = [member for member in members if member.holds in holds]
        if given in among:
            return [member for member in among if member == given]
        return [member for member in among if member.stock == stock and stock]

    all_catches = [member for member in members if member.holds == "catch"]
    catches = matching(given.stock if given else "", "catch") or all_catches
    if len(catches) > 1:
        raise InputError(
            f"{path}: {in_words(member.path.name for member in catches)} each give a catch. Name one of them as the "
            f"data, as in '{catches[0].path}'; or, if they are fleets of one stock, put them in one table."
        )
    (catch,) = catches
    others = {member.stock for member in all_catches} - {catch.stock}
    indices = matching(catch.stock, "index") or [m for m in members if m.holds == "index" and m.stock not in others]
    kind = "sheet" if is_sheet(catch.path) else "file"
    require(indices, f"{catch.path}: expected a {kind} of indices beside it, named like it but with cpue for catch")
    errors = [member for member in members if member.holds in ("log_se", "cv")]
    stocks = {member.stock for member in indices}
    own = [member for member in errors if member.stock in stocks] or [m for m in errors if not m.stock]
    return [catch, *indices, *own]
