"""The two layouts of Lowestoft files: a quantity by year and age, and the surveys."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from assess.biology.arrays import ratio
from assess.errors import InputError
from assess.readers.aged.grid import Grid, spans
from assess.readers.aged.tokens import Tokens, number
from assess.readers.limits import MAX_YEARS
from assess.readers.text import read_text
from assess.stock.life_history import MAX_AGE

# Takes a note's text, and the item for its `{}`.
Note: TypeAlias = Callable[[str, str], None]


@dataclass(frozen=True)
class Survey:
    """`index` has no ages if it is one of biomass."""

    name: str
    timing: float | None
    index: Grid


def is_more_title(second: str, fourth: str) -> bool:
    """Whether a title runs on to a second line, which shows by where the years are."""
    return bool(re.match(r"\s*[^\W\d]", second) and re.match(r"\s*[0-9]{4}[\s,]+[0-9]{4}\b", fourth))


class _Lines:
    """The lines under the title. Whatever follows the values that a line must have is passed over."""

    def __init__(self, path: Path, note: Note) -> None:
        self.path, self._note, self._has_surplus = path, note, False
        lines = read_text(path).rstrip().split("\n")
        self._end = len(lines)
        # The title may be blank, or have blank lines above it.
        top = next((row for row, text in enumerate(lines) if text.strip()), 0)
        start = top if top and number(re.split(r"[\s,]+", lines[top].strip())[0]) is not None else top + 1
        kept = [(row + 1, text.strip()) for row, text in enumerate(lines) if row >= start and text.strip(" \t,")]
        self.left = [(row, text) for row, text in reversed(kept) if not text.startswith("#")]
        if len(self.left) > 4 and is_more_title(self.left[-1][1], self.left[-3][1]):
            self.left.pop()
        # Commas split values only if they split the years: elsewhere they may be decimal marks.
        commas = any(re.match(r"[0-9]{4}\s*,\s*[0-9]{4}", text) for _, text in self.left[-3:])
        self._gap = re.compile(r"[\s,]+" if commas else r"\s+")

    def text(self, what: str) -> tuple[int, str]:
        if not self.left:
            raise InputError(f"{self.path}, line {self._end}: the file ends too soon; expected {what}")
        return self.left.pop()

    def values(self, what: str) -> Tokens:
        line, text = self.text(what)
        return Tokens(self.path, [(line, word) for word in self._gap.split(text) if word], line, "the line")

    def starts_with_numbers(self, count: int) -> bool:
        words = self._gap.split(self.left[-1][1])[:count] if self.left else []
        return len(words) == count and all(number(word) is not None for word in words)

    def years(self) -> tuple[np.ndarray, int]:
        line = self.values("the first and last years")
        first = line.integer("the first year", 0, 9999)
        return np.arange(first, line.integer("the last year", first, first + MAX_YEARS - 1) + 1), line.line

    def table(self, labels: list[str], width: int) -> tuple[np.ndarray, np.ndarray]:
        rows, lines = [], []
        for label in labels:
            line = self.values(label)
            rows.append(line.numbers(width, label, missing=True))
            lines.append([line.line] * width)
            if line.has_number() and not self._has_surplus:
                self._has_surplus = True
                place = f"{self.path.name} from line {line.line}"
                self._note("columns past those that the header states are not used: {}.", place)
        return np.array(rows), np.array(lines)


def _ages(line: Tokens, first: int) -> np.ndarray:
    return np.arange(first, line.integer("the last age", first, MAX_AGE) + 1)


def read_quantity(path: Path, what: str, note: Note) -> Grid:
    lines = _Lines(path, note)
    lines.values("two codes under the title").numbers(1, "the code under the title")
    years, heading = lines.years()
    line = lines.values("the first and last ages")
    ages = _ages(line, line.integer("the first age", 0, MAX_AGE))
    line = lines.values("the layout code")
    layout = line.numbers(1, "the layout code")[0]
    if layout not in (1, 2, 3, 5):
        raise line.error(f"expected a layout code of 1, 2, 3 or 5, found {layout:g}")
    by_year, by_age = layout in (1, 5), layout in (1, 2)
    values, rows = lines.table(
        [f"{what} in {year}" for year in years] if by_year else [what], len(ages) if by_age else 1
    )
    if lines.starts_with_numbers(1):
        note("rows past those that the header states are not used: {}.", f"{path.name} from line {lines.left[-1][0]}")
    return Grid(path, what, years if by_year else None, ages if by_age else None, values, rows, heading, own_file=True)


def read_surveys(path: Path, note: Note) -> list[Survey]:
    lines = _Lines(path, note)
    what = "100 plus the number of surveys"
    promised = int(lines.values(what).numbers(1, what)[0]) - 100
    surveys = [_survey(lines, note)]
    while lines.left:
        if lines.starts_with_numbers(2):
            raise InputError(
                f"{path}, line {lines.left[-1][0]}: expected a survey's name, found more rows "
                f"than the years of '{surveys[-1].name}' allow"
            )
        surveys.append(_survey(lines, note))
    if len(surveys) < promised < 100:
        note(f"{{}} promises {promised} surveys but holds {len(surveys)}. Is it cut short?", path.name)
    elif promised != len(surveys):
        note(f"the count under the title of {{}} is not used, and its {len(surveys)} surveys are all read.", path.name)
    return surveys


def _survey(lines: _Lines, note: Note) -> Survey:
    name = " ".join(lines.text("a survey's name")[1].strip(",\"' \t").split()) or "survey"
    years, heading = lines.years()
    line = lines.values(f"two flags and the start and end of '{name}'")
    if (line.numbers(2, "the flags before the survey's start and end") != 1).any():
        note("the codes for sex and effort are not 1, and are not used: {}.", f"{name} in {lines.path.name}")
    start = line.between(1, "the survey's start, as a share of the year", 0, 1)[0]
    end = line.between(1, "the survey's end, as a share of the year", start, 1)[0]
    line = lines.values(f"the first and last ages of '{name}'")
    first = line.integer("the first age", -MAX_AGE, MAX_AGE)
    ages = None if first < 0 else _ages(line, first)
    labels = [f"the effort and catch of '{name}' in {year}" for year in years]
    values, rows = lines.table(labels, 2 if ages is None else len(ages) + 1)
    if (lost := ~(values[:, 0] > 0) & (values[:, 1:] > 0).any(axis=1)).any():
        note("with no effort, these survey years are left out: {}.", f"{name} ({spans(years[lost])})")
    index = Grid(lines.path, name, years, ages, ratio(values[:, 1:], values[:, :1]), rows[:, 1:], heading)
    return Survey(name, None if (start, end) == (0, 1) else float(start + end) / 2, index)
