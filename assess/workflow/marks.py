"""What `check` and `init` are told of a data file: its decimal mark, marks of missing values, and last age."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from assess.errors import in_words, require
from assess.readers.numerals import Decimal


def stated_marks(
    decimal: Decimal | None, missing: Collection[str | float], last_age: int | None = None
) -> dict[str, Any]:
    """Those that are set, as options of a reader and keys of [data]."""
    stated = {"decimal": decimal or None, "missing": missing or None, "last_age": last_age}
    return {name: value for name, value in stated.items() if value is not None}


def refuse_marks(path: Path, marks: dict[str, Any]) -> None:
    require(
        not marks,
        f"{path}: is not a table, so takes no {in_words(marks)}. A model file sets these under [data].",
    )
