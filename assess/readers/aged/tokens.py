"""Numbers in free format, as Fortran and ADMB programs read them."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError
from assess.readers.aged.grid import Grid
from assess.readers.limits import LARGEST, SMALLEST

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")


def number(text: str) -> float | None:
    """What `text` spells, if a number; NaN for `NA`."""
    if text.casefold() in ("na", "nan"):
        return np.nan
    text = text.replace("−", "-")
    if not _NUMBER.fullmatch(text):
        return None
    value = float(text.casefold().replace("d", "e"))
    return None if abs(value) > LARGEST else 0.0 if abs(value) < SMALLEST else value


class Tokens:
    """Words to be read in order, each with its line.

    end: the line at which they stop, and `ending`, what stops there.
    """

    def __init__(self, path: Path, words: Sequence[tuple[int, str]], end: int, ending: str = "the file") -> None:
        self.path, self._words, self._end, self._ending = path, words, end, ending
        self._next = 0
        self._per_line = Counter(line for line, _ in words)
        self._slip = ""

    def __len__(self) -> int:
        return len(self._words) - self._next

    @property
    def line(self) -> int:
        """Of the last word read."""
        return self._words[max(self._next - 1, 0)][0] if self._words else self._end

    def error(self, cause: str, line: int | None = None) -> InputError:
        """A value too few or too many shifts all that follow, so the first sign of one is named first."""
        here = f"line {line or self.line}: {cause}"
        return InputError(f"{self.path}, {self._slip}. Then, at {here}" if self._slip else f"{self.path}, {here}")

    def has_number(self) -> bool:
        """Whether the next word is one, and not a missing value."""
        value = number(self._words[self._next][1]) if len(self) else None
        return value is not None and not np.isnan(value)

    def numbers(self, count: int, what: str, missing: bool = False) -> Floats:
        """`NA` is accepted if `missing`."""
        words = self._words[self._next : self._next + count]
        values = []
        for line, word in words:
            value = number(word)
            if value is None or (value != value and not missing):
                raise self.error(f"expected a number for {what}, found '{word[:40]}'", line)
            values.append(value)
        if len(words) < count:
            expected = what if count == 1 else f"{count} values for {what}, found {len(words)}"
            raise self.error(f"{self._ending} ends too soon; expected {expected}", self._end)
        self._next += count
        return np.array(values)

    def between(self, count: int, what: str, low: float, high: float, whole: bool = False) -> Floats:
        values = self.numbers(count, what)
        for (line, word), value in zip(self._words[self._next - count : self._next], values, strict=True):
            if not low <= value <= high or (whole and value % 1):
                kind = "a whole number" if whole else "a number"
                limits = f"from {low:g} to {high:g}" if high < np.inf else f"of {low:g} or more"
                raise self.error(f"expected {kind} {limits} for {what}, found {word}", line)
        return values

    def integers(self, count: int, what: str, low: int, high: int) -> list[int]:
        return [int(value) for value in self.between(count, what, low, high, whole=True)]

    def integer(self, what: str, low: int, high: int) -> int:
        return self.integers(1, what, low, high)[0]

    def rows(self, count: int, width: int, what: str) -> tuple[Floats, np.ndarray]:
        """Values and their lines, each of shape (count, width)."""
        lines = np.array([line for line, _ in self._words[self._next : self._next + count * width]], dtype=int)
        self._slip = self._slip or self._uneven(lines, count, width, what)
        return self.numbers(count * width, what, missing=True).reshape(count, width), lines.reshape(count, width)

    def grid(self, years: np.ndarray, ages: np.ndarray, what: str) -> Grid:
        values, lines = self.rows(len(years), len(ages), what)
        return Grid(self.path, what, years, ages, values, lines, int(lines[0, 0]))

    def _uneven(self, lines: np.ndarray, count: int, width: int, what: str) -> str:
        """Where a table that is otherwise written one row to a line departs from that."""
        used = list(dict.fromkeys(lines.tolist()))
        odd = [line for line in used if self._per_line[line] != width]
        if not odd or width == 1 or 2 * len(odd) > len(used):
            return ""
        row = used.index(odd[0])
        if row and odd[0] > used[row - 1] + 1:
            return f"line {used[row - 1]}: expected {count} rows of {what}, found {row}"
        return f"line {odd[0]}: expected {width} values in a row of {what}, found {self._per_line[odd[0]]}"

    def finish(self, what: str) -> None:
        if len(self):
            line, word = self._words[self._next]
            raise self.error(f"expected the end of {what}, found {len(self)} more, starting with '{word[:40]}'", line)
