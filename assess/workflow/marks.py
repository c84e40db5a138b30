"""The decimal mark and the marks of missing values, as `check` and `init` are told them."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from assess.errors import in_words, require
from assess.readers.numerals import Decimal


def stated_marks(decimal: Decimal | None, missing: Collection[str | float]) -> dict[str, Any]:
    """Those that are set, as options of a reader and keys of [data]."""
    return {name: value for name, value in (("decimal", decimal), ("missing", missing)) if value}


def refuse_marks(path: Path, marks: dict[str, Any]) -> None:
    require(
        not marks,
        f"{path}: is not a table, so takes no {in_words(marks)}. A model file sets these under [data].",
    )
