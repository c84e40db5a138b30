"""What the names of files, columns and ages mean."""

import re
from collections.abc import Sequence
from pathlib import Path

from assess.readers.layout import header_keys, opening_rows
from assess.readers.turned import years_across
from assess.readers.yearly import YEAR_NAMES

QUANTITIES = {
    "catch": ("catch", "catches", "catch_numbers", "caa"),
    "landings": ("landings", "landing"),
    "discards": ("discards", "discard"),
    "total_catch": ("total_catch", "catch_total"),
    "catch_weight": ("catch_weight", "catch_weights", "weight", "weights", "mean_weight", "waa", "catch_wt"),
    "landed_weight": ("landed_weight", "landed_weights", "landings_weight", "landings_weights", "landings_wt"),
    "discard_weight": ("discard_weight", "discard_weights", "discards_weight", "discards_weights", "discards_wt"),
    "stock_weight": ("stock_weight", "stock_weights", "stock_wt"),
    "spawning_weight": ("spawning_weight", "spawning_weights", "ssb_weight", "ssb_weights"),
    "maturity": ("maturity", "mat"),
    "natural_mortality": ("natural_mortality", "m"),
    "spawning_time": ("spawning_time",),
    "fishing_before": ("f_before_spawning",),
    "natural_before": ("m_before_spawning",),
    "survey": ("survey", "surveys", "index", "indices", "cpue"),
}
# The slots of FLR's stocks that hold data.
SLOTS = {
    "catch.n": "catch",
    "landings.n": "landings",
    "discards.n": "discards",
    "catch.wt": "catch_weight",
    "landings.wt": "landed_weight",
    "discards.wt": "discard_weight",
    "catch": "total",
    "landings": "total_landings",
    "discards": "total_discards",
    "stock.wt": "stock_weight",
    "m": "natural_mortality",
    "mat": "maturity",
    "harvest.spwn": "fishing_before",
    "m.spwn": "natural_before",
}
# File names of FLR, frasyr and ICES TAF. One counts only if no file has a usual name for its quantity.
OTHER_NAMES = {slot: quantity for slot, quantity in SLOTS.items() if not quantity.startswith("total")} | {
    "maa": "maturity",
    "catage": "catch",
    "latage": "landings",
    "datage": "discards",
    "wcatch": "catch_weight",
    "wlandings": "landed_weight",
    "wdiscards": "discard_weight",
    "wstock": "stock_weight",
    "natmort": "natural_mortality",
    "propf": "fishing_before",
    "propm": "natural_before",
}
# Columns that say something of a series, each by its names.
SETTINGS = (("unit", "units"), ("timing",), ("startf",), ("endf",), ("cv",), ("sample_size",))
_ALIASES = sorted(((alias, key) for key in QUANTITIES for alias in QUANTITIES[key]), key=lambda pair: -len(pair[0]))
_AGE = re.compile(r"(?:age|a|x)?[ _.]?([0-9]{1,3})(?:[.,]0+)?( ?\+|[ _]?plus|p|gp|\.)?", re.IGNORECASE)


def age_of(text: str) -> tuple[int, bool] | None:
    """The age that a header or cell names, and whether it is a plus group. R turns `6+` into `X6.`."""
    match = _AGE.fullmatch(text)
    return (int(match[1]), bool(match[2])) if match else None


def with_plus_group(labels: Sequence[str]) -> list[str]:
    """A label such as `+gp` after age 5 becomes `6+`."""
    found = list(labels)
    for place, label in enumerate(labels[1:], 1):
        if re.fullmatch(r"(?i)\+|(X?\.|\+ ?)gp|plus([ _]?(gp|group))?", label) and (age := age_of(labels[place - 1])):
            found[place] = f"{age[0] + 1}+"
    return found


def quantity_of(label: str) -> tuple[str, str] | None:
    """The quantity in a label such as `catch_trawl`, and the fleet or survey that the rest names.

    None if it names no quantity, or two.
    """
    words = re.sub(r"(?i)(?<![^_])(at|by)_age(?![^_])", "", re.sub(r"[\s_-]+", "_", label))
    for alias, key in _ALIASES:
        if found := re.search(rf"(?i)(?<![^_]){alias}(?![^_])", words):
            rest = [word for word in f"{words[: found.start()]}_{words[found.end() :]}".split("_") if word]
            others = {other for name, other in _ALIASES if len(name) > 1 and name in map(str.casefold, rest)}
            if others - {key} or (alias == "m" and rest):
                return None
            return key, "_".join(rest)
    return None


def is_by_age(path: Path) -> bool:
    """Whether a table's header has ages, where a yearly series has none; or its rows, if the years run across."""
    if years := years_across(path):
        rows = list(opening_rows(path))
        top = next(place for place, row in enumerate(rows) if years[0] in row.cells)
        labels = [row.cells[: len(row.cells) - len(years)] or row.cells[:1] for row in rows[top + 1 : top + 3]]
        are_ages = len(labels) == 2 and all(age_of(cells[0]) and not "".join(cells[1:]).isalpha() for cells in labels)
        return are_ages or "age" in map(str.casefold, rows[top].cells)
    names = header_keys(path, ("age", *YEAR_NAMES))
    return bool({"age", "quantity"} & set(names)) or sum(age_of(name) is not None for name in names) > 1 or is_flr(path)


def is_flr(path: Path) -> bool:
    """Whether it has the columns that FLR's `as.data.frame` gives."""
    names = set(header_keys(path, ("age", *YEAR_NAMES)))
    return {"year", "data"} <= names and bool(names & {"slot", "qname", "cname"} or {"season", "iter"} <= names)
