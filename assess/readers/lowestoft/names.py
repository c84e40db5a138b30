"""What a file's name and its first lines say that it holds. The codes inside are too often wrong, so names decide."""

import re
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from assess.readers.aged.tokens import number
from assess.readers.lowestoft.text import is_more_title
from assess.readers.text import opening

NAMES = {
    "total": ("caton", "ct"),
    "catch": ("canum", "cn"),
    "catch_weight": ("weca", "cw"),
    "stock_weight": ("west", "sw"),
    "natural_mortality": ("natmor", "natmort", "nm"),
    "maturity": ("matprop", "propmat", "mat", "mo"),
    "fishing_before": ("fprop", "propf", "pf"),
    "natural_before": ("mprop", "propm", "pm"),
    "landed_share": ("landfrac", "lf"),
    "total_landings": ("laton", "la"),
    "landings": ("lanum", "landnum", "ln"),
    "landed_weight": ("weland", "welan", "wela", "lw"),
    "total_discards": ("diston", "diton"),
    "discards": ("disnum", "dinum", "discnum", "dn"),
    "discard_weight": ("wedisc", "wedis", "wedi", "dw"),
    "surveys": ("survey", "surveys", "fleet", "fleets", "tuning", "tun", "tu", "ef"),
}
_LONGEST_FIRST = sorted(((name, key) for key in NAMES for name in NAMES[key]), key=lambda pair: -len(pair[0]))


class Name(NamedTuple):
    """The quantity that a file is named for, and what stands before and after that in its name."""

    key: str
    prefix: str
    suffix: str


def named(path: Path) -> Name | None:
    stem = path.stem.casefold()
    for name, key in _LONGEST_FIRST:
        if stem.endswith(name):
            return Name(key, stem.removesuffix(name), "")
    for name, key in _LONGEST_FIRST:
        if len(name) > 3 and (found := re.search(rf"(?<![a-z]){name}(?![a-z])", stem)):
            return Name(key, stem[: found.start()], stem[found.end() :])
    return None


def key_of(path: Path) -> str | None:
    return name.key if (name := named(path)) else None


def suffixed(path: Path) -> Name | None:
    """For a name such as `cn_A.dat` or `mo_raw.dat`. The suffix keeps its case, as it may name a fleet."""
    for name, key in _LONGEST_FIRST:
        if found := re.fullmatch(rf"(?i)((?:.*[_-])?){name}[_-](.+)", path.stem):
            whole_word = re.search(rf"(?i)[_-]({'|'.join(name for name, _ in _LONGEST_FIRST)})$", path.stem)
            return None if whole_word else Name(key, found[1].casefold(), found[2])
    return None


def words_of(line: str) -> list[str]:
    return re.split(r"[\s,]+", line.strip(" \t,"))


def _under_title(path: Path) -> list[str]:
    lines = [line for line in opening(path).split("\n")[1:] if line.strip(" \t,") and line.strip()[0] != "#"]
    return lines[1:] if len(lines) > 4 and is_more_title(lines[0], lines[2]) else lines


def header(path: Path) -> list[list[str]]:
    """Up to four lines under the title, for as long as they start with a number."""
    return list(takewhile(lambda words: number(words[0]) is not None, map(words_of, _under_title(path)[:4])))


def code_of(path: Path) -> str:
    """The code for its quantity, on the line under the title; empty if there is none."""
    return "".join(word for words in header(path)[:1] for word in words[1:2])


def _are_years(words: list[str]) -> bool:
    return [len(word) for word in words[:2] if word.isdigit()] == [4, 4]


def is_quantity(path: Path) -> bool:
    lines = header(path)
    return len(lines) == 4 and _are_years(lines[1]) and len(lines[3][0]) == 1


def is_surveys(path: Path) -> bool:
    lines = [*map(words_of, _under_title(path)[:4])]
    if len(lines) < 4 or number(lines[0][0]) is None or _are_years(lines[1]):
        return False
    return _are_years(lines[2]) and len(lines[3]) >= 4 and all(number(word) is not None for word in lines[3][:4])


def is_index(path: Path) -> bool:
    lines = [line.strip()[:300] for line in opening(path).split("\n")[1:] if line.strip()]
    if len(lines) < 3 or not re.fullmatch(r"[0-9]", words_of(lines[0])[0]):
        return False
    return all(
        re.fullmatch(r"\*+|[^,;\t]*[^\W\d_][^,;\t]*", line) and number(words_of(line)[0]) is None for line in lines[1:3]
    )
