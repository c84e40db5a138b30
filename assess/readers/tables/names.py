"""What the names of files, columns and ages mean."""

import re
from pathlib import Path

from assess.readers.layout import header_keys
from assess.readers.yearly import YEAR_NAMES

QUANTITIES = {
    "catch": ("catch", "catches", "catch_numbers", "caa"),
    "landings": ("landings", "landing"),
    "discards": ("discards", "discard"),
    "total_catch": ("total_catch", "catch_total"),
    "catch_weight": ("catch_weight", "catch_weights", "weight", "weights", "mean_weight", "waa"),
    "landed_weight": ("landed_weight", "landed_weights", "landings_weight", "landings_weights"),
    "discard_weight": ("discard_weight", "discard_weights", "discards_weight", "discards_weights"),
    "stock_weight": ("stock_weight", "stock_weights"),
    "spawning_weight": ("spawning_weight", "spawning_weights", "ssb_weight", "ssb_weights"),
    "maturity": ("maturity", "mat"),
    "natural_mortality": ("natural_mortality", "m"),
    "spawning_time": ("spawning_time",),
    "fishing_before": ("f_before_spawning",),
    "natural_before": ("m_before_spawning",),
    "survey": ("survey", "surveys", "index", "indices", "cpue"),
}
_ALIASES = sorted(((alias, key) for key in QUANTITIES for alias in QUANTITIES[key]), key=lambda pair: -len(pair[0]))
_AGE = re.compile(r"(?:age|a|x)?[ _.]?([0-9]{1,3})(?:[.,]0+)?( ?\+|[ _]?plus|p|gp|\.)?", re.IGNORECASE)


def age_of(text: str) -> tuple[int, bool] | None:
    """The age that a header or cell names, and whether it is a plus group. R turns `6+` into `X6.`."""
    match = _AGE.fullmatch(text)
    return (int(match[1]), bool(match[2])) if match else None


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
    """Whether a table's header has ages, where a yearly series has none."""
    names = header_keys(path, ("age", *YEAR_NAMES))
    return bool({"age", "quantity"} & set(names)) or sum(age_of(name) is not None for name in names) > 1
