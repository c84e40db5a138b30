"""Numbers as people type them, without guessing at an ambiguous one."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import Literal, TypeAlias

Decimal: TypeAlias = Literal[".", ","]

_OTHER: dict[Decimal, Decimal] = {".": ",", ",": "."}


class Exact(str):
    """A cell that a workbook or DataFrame holds as a number, so that its decimal mark is in no doubt."""


def _pattern(decimal: Decimal) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{_OTHER[decimal]}\s'’][0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?")


_NUMBER = {decimal: _pattern(decimal) for decimal in _OTHER}


def parse(text: str, decimal: Decimal) -> float | None:
    """The finite number that `text` spells with this decimal mark, if any."""
    text = text.replace("−", "-")
    if not _NUMBER[decimal].fullmatch(text):
        return None
    value = float(re.sub(rf"[{_OTHER[decimal]}\s'’]", "", text).replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(text: str) -> bool:
    return any(parse(text, decimal) is not None for decimal in _OTHER)


def is_ambiguous(text: str) -> bool:
    """Whether it is one number with a decimal point, and another with a decimal comma."""
    if "." not in text and "," not in text:
        return False
    point, comma = (parse(text, decimal) for decimal in _OTHER)
    return point is not None and comma is not None and point != comma


def decimal_marks(cells: Iterable[str]) -> list[Decimal]:
    """Those that the unambiguous cells use, the commoner first."""
    votes = dict.fromkeys(_OTHER, 0)
    for cell, count in Counter(c for c in cells if ("." in c or "," in c) and not isinstance(c, Exact)).items():
        readable = [decimal for decimal in _OTHER if parse(cell, decimal) is not None]
        if len(readable) == 1:
            votes[readable[0]] += count
    return sorted((mark for mark in votes if votes[mark]), key=lambda mark: -votes[mark])
