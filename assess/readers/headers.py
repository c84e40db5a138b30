"""A column's name and unit, from its header."""

import re
from collections.abc import Iterable

from assess.stock.units import SUFFIXES

_LONGEST = 300


def column_key(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def split_header(header: str) -> tuple[str, str]:
    if len(header) > _LONGEST:
        return header, ""
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]", header):
        return bracketed[1], bracketed[2].strip()
    suffixed = re.fullmatch(r"(.*[^\s_])[\s_]+([^\s_]+)", header)
    if suffixed and suffixed[2].casefold() in SUFFIXES and not column_key(suffixed[1]).endswith("per"):
        return suffixed[1], suffixed[2]
    return header, ""


def keys_of(headers: Iterable[str]) -> list[str]:
    return [column_key(split_header(header)[0]) for header in headers]
