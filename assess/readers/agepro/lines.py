"""The sections of an AGEPRO file and the files that it names, read a line at a time as AGEPRO reads them."""

import re
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError, suggest
from assess.readers.aged.tokens import Tokens, number
from assess.readers.text import files_in, read_text

_TABLES = ("STOCK_WEIGHT", "SSB_WEIGHT", "MEAN_WEIGHT", "CATCH_WEIGHT", "NATMORT", "BIOLOGICAL", "MATURITY", "FISHERY")
_REQUIRED = ("GENERAL", "BOOTSTRAP", *_TABLES, "RECRUIT", "HARVEST")
_OPTIONAL = ("CASEID", "DISCARD", "DISC_WEIGHT", "RETROADJUST", "BOUNDS", "REFPOINT", "REBUILD", "PSTAR")
_KEYWORDS = (*_REQUIRED, *_OPTIONAL, "OPTIONS", "SCALE", "PERC")


@dataclass
class Log:
    """The files read so far, and what their reader should be told."""

    files: list[Path]
    notes: list[str] = field(default_factory=list)


class Lines:
    """line: the last one read."""

    def __init__(self, path: Path, name: str, start: int, lines: list[tuple[int, str]], log: Log) -> None:
        self.path, self.name, self.line, self.log = path, name, start, log
        self._lines = deque(line for line in lines if line[1].strip())
        self._noted = False

    @classmethod
    def of_file(cls, path: Path, log: Log) -> "Lines":
        log.files += [path] * (path not in log.files)
        return cls(path, "the file", 1, list(enumerate(read_text(path).split("\n"), start=1)), log)

    def __len__(self) -> int:
        return len(self._lines)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}, line {line or self.line}: {cause}")

    def require(self, condition: object, cause: str) -> None:
        if not condition:
            raise self.error(cause)

    def note(self, text: str, line: int | None = None) -> None:
        self.log.notes.append(f"{self.path.name}, line {line or self.line}: {text}")

    def text(self, what: str) -> str:
        self.require(self._lines, f"{self.name} ends too soon; expected {what}")
        self.line, text = self._lines.popleft()
        return text.strip()

    def values(self, count: int, what: str, at_least: int | None = None) -> Tokens:
        """The next line's. Words after its numbers are a comment."""
        words = self.text(f"a line of {what}").split()
        given = next((position for position, word in enumerate(words) if number(word) is None), len(words))
        if given < (count if at_least is None else at_least):
            found = f"'{words[given][:40]}'" if given < len(words) else given
            raise self.error(f"expected {count} number{'s' * (count != 1)} for {what}, found {found}")
        if given > count and not self._noted:
            self._noted = True
            self.note(f"only the first {count} of {given} values are used for {what}, as in AGEPRO.")
        return Tokens(self.path, [(self.line, word) for word in words[: min(given, count)]], self.line, "the line")

    def row(self, count: int, what: str, low: float = 0, high: float = np.inf) -> Floats:
        return self.values(count, what).between(count, what, low, high)

    def integer(self, what: str, low: int, high: int) -> int:
        return self.values(1, what).integer(what, low, high)

    def file(self, what: str) -> "Lines":
        """Where the path leads nowhere, as one from another computer will, the file of that name beside this one."""
        stated = self.text(f"the name of {what}").strip("\"'").replace("\\", "/")
        name = stated.rpartition("/")[2]
        beside = sorted(
            (p for p in files_in(self.path.parent) if p.name.casefold() == name.casefold()),
            key=lambda p: p.name != name,
        )
        try:
            found = next(path for path in (self.path.parent / stated, *beside) if path.is_file())
        except (StopIteration, OSError):
            raise self.error(f"cannot find {what}, '{stated[:200]}', nor a '{name[:80]}' beside this file") from None
        return Lines.of_file(found, self.log)

    def skip(self, why: str) -> None:
        if any(number(text.split()[0]) is not None for _, text in self._lines):
            self.note(f"the rest of {self.name} is not used, as {why}.")
        self._lines.clear()

    def finish(self) -> None:
        for line, text in self._lines:
            if number(text.split()[0]) is not None:
                raise self.error(
                    f"expected the end of {self.name}, found more numbers; check its flags and counts", line
                )


def sections(path: Path, log: Log) -> dict[str, Lines]:
    lines = list(enumerate(read_text(path).split("\n"), start=1))
    first = next((text for _, text in lines if text.strip()), "")
    if not re.match(r"\s*AGEPRO\s+VERSION\s+4\b", first, re.IGNORECASE):
        raise InputError(f"{path}, line 1: expected 'AGEPRO VERSION 4.0', found '{first.strip()[:40]}'")
    starts: dict[str, int] = {}
    previous = ""
    for line, text in lines:
        bracketed = re.fullmatch(r"\s*\[\s*(\w+)\s*\]\s*(?:[#!/].*)?", text)
        keyword = (bracketed[1] if bracketed else text.strip()).upper()
        if previous == "CASEID" and not (bracketed and keyword in _KEYWORDS):
            keyword = "the title"
        elif keyword in _KEYWORDS:
            if keyword in starts:
                raise InputError(f"{path}, line {line}: [{keyword}] is also on line {starts[keyword]}")
            starts[keyword] = line
        elif bracketed:
            raise InputError(f"{path}, line {line}: unknown section [{keyword}]. {suggest(keyword, _KEYWORDS)}")
        previous = keyword
    if absent := [f"[{keyword}]" for keyword in _REQUIRED if keyword not in starts]:
        raise InputError(f"{path}, line {len(lines)}: the file ends with no {', '.join(absent)}")
    ends = [*list(starts.values())[1:], len(lines) + 1]
    return {
        keyword: Lines(path, f"[{keyword}]", start, lines[start : end - 1], log)
        for (keyword, start), end in zip(starts.items(), ends, strict=True)
    }


@dataclass(frozen=True)
class Frame:
    """What [GENERAL] says."""

    years: list[int]
    ages: np.ndarray
    fleets: tuple[str, ...]
    simulations: int
    recruitment_models: int
    discards: bool
    seed: int

    @classmethod
    def read(cls, section: Lines) -> "Frame":
        line = section.values(9, "the years, ages, simulations, fleets, recruitment models, discard flag and seed")
        first = line.integer("the first year", 0, 9999)
        years = list(range(first, line.integer("the last year", first, first + 999) + 1))
        youngest = line.integer("the first age", 0, 199)
        ages = np.arange(youngest, line.integer("the last age", youngest + 1, 200) + 1)
        simulations = line.integer("the number of simulations", 1, 10_000_000)
        fleets = tuple(f"Fleet {n + 1}" for n in range(line.integer("the number of fleets", 1, 100)))
        models, discards = (
            line.integer("the number of recruitment models", 1, 100),
            line.integer("the discard flag", 0, 1),
        )
        return cls(
            years, ages, fleets, simulations, models, bool(discards), abs(line.integer("the seed", -(2**53), 2**53))
        )
