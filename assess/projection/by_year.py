"""Settings that change from year to year."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

from assess.errors import require

_Value = TypeVar("_Value")

# A list from the first year, or a table by year. Either way a value holds until the next, and the last for ever.
ByYear: TypeAlias = Sequence[_Value] | Mapping[int, _Value]


def in_year(values: ByYear[_Value], year: int, first: int, what: str) -> _Value:
    """first: the year of a list's first value."""
    require(len(values) > 0, f"{what} has no values")
    if not isinstance(values, Mapping):
        return values[min(year - first, len(values) - 1)]
    require(min(values) <= year, f"{what} starts in {min(values)}, but a value is needed for {year}")
    return latest(values, year)


def latest(values: Mapping[int, Any], year: int) -> Any:
    """None before the table's first year."""
    begun = [start for start in values if start <= year]
    return values[max(begun)] if begun else None
