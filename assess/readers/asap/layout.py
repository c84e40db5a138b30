"""The numbers of an ASAP3 file, which are known only by their order."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from assess.biology.arrays import Floats
from assess.readers.aged.grid import Grid
from assess.readers.aged.tokens import Tokens
from assess.readers.limits import MAX_YEARS
from assess.readers.text import read_text
from assess.readers.yearly import MIN_YEARS
from assess.stock.life_history import MAX_AGE

TEST_VALUE = -23456
# What ASAP puts in place of a CV of zero or less, which leaves that value almost no weight.
UNKNOWN_CV = 100.0
_MAX_COUNT = 1000


@dataclass(frozen=True)
class Curve:
    """A selectivity. `form` is 1 by age, 2 logistic or 3 double logistic; each parameter has a row of its own."""

    form: int
    parameters: Floats
    line: int


@dataclass
class FleetData:
    name: str
    landed_weight: Grid
    discard_weight: Grid
    blocks: list[int]
    ages: tuple[int, int]
    release_mortality: float
    # Each of these two has the total weight in a last column.
    landings: Grid
    discards: Grid
    released: Grid
    by_year: dict[str, Floats] = field(default_factory=dict)


@dataclass
class IndexData:
    """rows: year, value, CV, each age, sample size. settings: each with its line."""

    name: str
    settings: dict[str, tuple[float, int]]
    curve: Curve
    rows: Floats


_INDEX_SETTINGS = (
    "units",
    "units at age",
    "weight matrix",
    "month",
    "link to a fleet",
    "selectivity option",
    "first age",
    "last age",
    "switch to estimate proportions",
    "switch to use it",
)


class AsapFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        lines = read_text(path).rstrip().split("\n")
        words = [(row, word) for row, text in enumerate(lines, 1) for word in text.partition("#")[0].split()]
        close = next((place for place, (_, word) in enumerate(words) if word == str(TEST_VALUE)), len(words) - 1)
        closed = bool(words) and words[close][1] == str(TEST_VALUE)
        end = words[close][0] if closed else len(lines)
        self._tokens = tokens = Tokens(path, words[: close + 1], end)
        count = tokens.integer("the number of years", MIN_YEARS, MAX_YEARS)
        self.years = tokens.integer("the first year", 0, 9999) + np.arange(count)
        self.ages = np.arange(tokens.integer("the number of ages", 2, MAX_AGE)) + 1
        fleets, blocks, indices = (
            tokens.integer(f"the number of {what}", 1, _MAX_COUNT)
            for what in ("fleets", "selectivity blocks", "indices")
        )
        fleet_names, index_names = _names(lines[end:], fleets, indices)
        self._read_biology()
        self._read_fleets(fleet_names, blocks)
        self._read_indices(index_names)
        self._read_controls()
        self._read_ending()

    def _grid(self, what: str, extra: int = 0) -> Grid:
        return self._tokens.grid(self.years, np.arange(len(self.ages) + extra) + 1, what)

    def _curve(self, form: int, what: str) -> Curve:
        values, lines = self._tokens.rows(len(self.ages) + 6, 4, f"the selectivity of {what}")
        return Curve(form, values, int(lines[0, 0]))

    def _read_biology(self) -> None:
        tokens = self._tokens
        self.natural_mortality = self._grid("natural mortality")
        self.is_fecundity = bool(tokens.integer("the fecundity option", 0, 1))
        share = tokens.between(1, "the share of the year before spawning", 0, 1)
        self.spawning_time = Grid(
            self.path, "spawning time", None, None, share[None], np.array([[tokens.line]]), tokens.line
        )
        self.maturity = self._grid("fecundity" if self.is_fecundity else "maturity")
        count = tokens.integer("the number of weight matrices", 1, _MAX_COUNT)
        self.weights = [self._grid(f"weight matrix {which + 1}") for which in range(count)]

    def _read_fleets(self, names: list[str], block_count: int) -> None:
        tokens, count, last_age = self._tokens, len(names), len(self.ages)
        pointers = tokens.integers(2 * count + 4, "a pointer to a weight matrix", 1, len(self.weights))
        weights = [self.weights[pointer - 1] for pointer in pointers]
        self.spawning_weight, self.stock_weight = weights[-2:]
        blocks = [tokens.integers(len(self.years), "a year's selectivity block", 1, block_count) for _ in names]
        forms = tokens.integers(block_count, "a block's selectivity option", 1, 3)
        self.curves = [self._curve(form, f"block {which}") for which, form in enumerate(forms, 1)]
        first = tokens.integers(count, "a fleet's first age", 1, last_age)
        last = [tokens.integer("a fleet's last age", age, last_age) for age in first]
        youngest = tokens.integer("the first age of average F", 1, last_age)
        self.fishing_ages = (youngest, tokens.integer("the last age of average F", youngest, last_age))
        self.average_option = tokens.integer("the option for average F", 1, 3)
        tokens.numbers(1, "the switch for likelihood constants")
        mortality = tokens.between(count, "release mortality", 0, 1).tolist()
        tables = [
            [self._grid(f"the {what} of fleet {which + 1}", extra) for which in range(count)]
            for what, extra in (("catch", 1), ("discards", 1), ("release proportion", 0))
        ]
        ages = zip(first, last, strict=True)
        columns = (names, weights[: 2 * count : 2], weights[1 : 2 * count : 2], blocks, ages, mortality, *tables)
        self.fleets = [FleetData(*parts) for parts in zip(*columns, strict=True)]

    def _read_indices(self, names: list[str]) -> None:
        tokens = self._tokens
        settings: list[dict[str, tuple[float, int]]] = [{} for _ in names]
        for what in _INDEX_SETTINGS:
            for which, own in enumerate(settings, 1):
                own[what] = (tokens.numbers(1, f"the {what} of index {which}")[0], tokens.line)
        curves = [self._curve(int(own["selectivity option"][0]), f"index {n}") for n, own in enumerate(settings, 1)]
        self.indices: list[IndexData] = []
        for name, own, curve in zip(names, settings, curves, strict=True):
            rows, lines = tokens.rows(len(self.years), len(self.ages) + 4, f"index '{name}'")
            if own["switch to use it"][0] and (wrong := np.flatnonzero(rows[:, 0] != self.years)).size:
                row = wrong[0]
                cause = f"expected the row of index '{name}' for {self.years[row]}, found {rows[row, 0]:g}"
                raise tokens.error(cause, lines[row, 0])
            self.indices.append(IndexData(name, own, curve, rows))

    def _read_controls(self) -> None:
        tokens, years, fleets, indices = self._tokens, len(self.years), len(self.fleets), len(self.indices)
        self.catchability_drifts = tokens.integers(8, "a phase", -99, 99)[5] > 0
        tokens.numbers(years, "the CVs of recruitment")
        self.index_lambdas = tokens.numbers(indices, "the lambdas of the indices")
        self.catch_lambdas = tokens.numbers(fleets, "the lambdas of total catch")
        self.discard_lambdas = tokens.numbers(fleets, "the lambdas of total discards")
        for what in ("catch CV", "discard CV", "catch sample size", "discard sample size"):
            values = tokens.rows(years, fleets, f"the {what}")[0]
            for fleet, column in zip(self.fleets, values.T, strict=True):
                fleet.by_year[what] = np.where(column > 0, column, 0)
        tokens.numbers(4 * fleets + 3 + 4 * indices + 4, "the lambdas and CVs of the penalties")
        tokens.numbers(1 + len(self.ages) + fleets + indices + 5, "the initial guesses")

    def _read_ending(self) -> None:
        tokens = self._tokens
        tokens.numbers(1 + len(self.fleets), "the switches for projections")
        ahead = tokens.integer("the last year of projections", 0, 9999) - self.years[-1]
        # With nothing to project, some programs write one row and some none.
        tokens.numbers(5 * (ahead if ahead > 0 else len(tokens) == 15), "the projections")
        tokens.numbers(9, "the settings for MCMC and export")
        if (found := tokens.numbers(1, f"the closing test value, {TEST_VALUE}")[0]) != TEST_VALUE:
            raise tokens.error(
                f"expected the closing test value, {TEST_VALUE}, found {found:g}. "
                "A value above is extra, or a count at the top is wrong"
            )


def _names(lines: list[str], fleets: int, indices: int) -> tuple[list[str], list[str]]:
    """After the test value, either as `#$name` or bare; blank where the file has none."""
    found: dict[str, list[str]] = {"fleet": [], "survey": []}
    listing: list[str] = []
    for line in map(str.strip, lines):
        if heading := re.fullmatch(r"#+\s*(fleet|survey|index) names.*", line, re.IGNORECASE):
            listing = found["fleet" if heading[1].casefold() == "fleet" else "survey"]
        elif line.startswith("#$") or (line and not line.startswith("#")):
            listing.append(" ".join(line.removeprefix("#$").split()))
    fleet_names, index_names = ((found[key] + [""] * n)[:n] for key, n in (("fleet", fleets), ("survey", indices)))
    return fleet_names, [name or f"index {which}" for which, name in enumerate(index_names, 1)]
