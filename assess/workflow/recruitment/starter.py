"""Telling the inputs of a stock–recruit analysis, and what its first model file says of them."""

from pathlib import Path
from typing import Any


def holds_recruitment(path: Path) -> bool:
    return False


def starting_values(data: Path) -> dict[str, Any]:
    raise NotImplementedError
