"""Numbers as people type them, without guessing at an ambiguous one."""

import math
import re
from collections.abc import Iterable
from typing import Literal, TypeAlias

Decimal: TypeAlias = Literal[".", ","]

_OTHER: dict[Decimal, Decimal] = {".": ",", ",": "."}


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


def decimal_mark(cells: Iterable[str]) -> Decimal | None:
    """The mark that most of the unambiguous cells use, or None if no cell settles it."""
    votes = dict.fromkeys(_OTHER, 0)
    for cell in cells:
        readable = [decimal for decimal in _OTHER if parse(cell, decimal) is not None]
        if len(readable) == 1:
            votes[readable[0]] += 1
    if not any(votes.values()):
        return None
    return max(votes, key=votes.__getitem__)
