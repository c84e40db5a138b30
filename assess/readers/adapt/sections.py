"""The keyword sections of a VPA/ADAPT file."""

import re
from pathlib import Path

from assess.errors import InputError
from assess.readers.aged.tokens import Tokens
from assess.readers.limits import MAX_CELLS, MAX_YEARS
from assess.readers.text import read_text

# Settings of the toolbox's optimiser and of its extra runs, which do not change the fit.
TOOLBOX_SETTINGS = ("CHECKED RETRO", "RPARM", "XPARM")
KEYWORDS = (
    *("MODEL ID", "PARAM", "PARTIAL RECRUIT", "AGE ESTIMATE", "STOCK ESTIMATE", "STOCK MIN-MAX", "F-PLUS"),
    *("AGES-F", "AGES-SUMMARY", "MFSPAWN", "CATCH AT AGE", "WEIGHT AT AGE", "BIOMASS", "SSB", "M MATRIX"),
    *("MATURITY", "SURVEY INDEX", "SURVEY FACTORS", "CHECKED INDEX", "OPTIONS", "YEAR_RANGE"),
    *TOOLBOX_SETTINGS,
)
# The lines of words that open a section, and so may look like a keyword.
_WORDY_LINES = {"MODEL ID": 1, "SURVEY INDEX": 4}


class Sections:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: dict[str, list[tuple[int, str]]] = {}
        self._starts: dict[str, int] = {}
        lines = read_text(path).rstrip().split("\n")
        self._end, current = len(lines), ""
        for row, line in enumerate(lines, 1):
            words = " ".join(line.split())
            if not words or words.startswith("#"):
                continue
            wordy = len(self.lines.get(current, ())) < _WORDY_LINES.get(current, 0)
            known = words.upper() in KEYWORDS and not (wordy and current == "SURVEY INDEX")
            if known or (current and not wordy and re.fullmatch(r"(?!NAN?\b)[A-Z][A-Z_ -]{2,}", words)):
                current = words.upper()
                if current in self.lines:
                    raise InputError(
                        f"{path}, line {row}: expected one {current} section; see also line {self._starts[current]}"
                    )
                self.lines[current], self._starts[current] = [], row
            elif current:
                self.lines[current].append((row, line.strip()))

    def __contains__(self, keyword: str) -> bool:
        return keyword in self.lines

    def tokens(self, keyword: str, skip: int = 0, ranges: bool = False) -> Tokens:
        """skip: lines at the top to pass over. ranges: `4-5` is two numbers."""
        if keyword not in self:
            raise InputError(f"{self.path}, line {self._end}: the file ends without the expected {keyword} section")
        words: list[tuple[int, str]] = []
        for row, line in self.lines[keyword][skip:]:
            for word in (re.sub("[-:]", " ", line) if ranges else line).split():
                repeated = re.fullmatch(r"([^*]+)\*([0-9]+)", word)
                count = float(repeated[2]) if repeated else 1
                if not 0 < count <= MAX_YEARS:
                    raise InputError(
                        f"{self.path}, line {row}: expected a repeat count from 1 to {MAX_YEARS}, found '{word[:40]}'"
                    )
                words += [(row, repeated[1] if repeated else word)] * int(count)
                if len(words) > MAX_CELLS:
                    raise InputError(f"{self.path}, line {row}: expected at most {MAX_CELLS:,} values in {keyword}")
        end = self.lines[keyword][-1][0] if self.lines[keyword] else self._starts[keyword]
        return Tokens(self.path, words, end, keyword)
