"""The columns of SURVEY INDEX, gathered into indices."""

import re
from dataclasses import dataclass

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError
from assess.readers.adapt.sections import Sections
from assess.readers.aged import observed
from assess.readers.aged.frame import Frame
from assess.readers.aged.grid import spans, total
from assess.stock.observations import Index
from assess.stock.units import Measure

_TIMES = {"1-JAN": 0.0, "JAN-1": 0.0, "MEAN": None}
_TYPES: dict[str, Measure] = {"NUMBER": "numbers", "NUMBERS": "numbers", "WEIGHT": "biomass", "BIOMASS": "biomass"}


@dataclass(frozen=True)
class _Column:
    tag: str
    ages: tuple[int, int]
    timing: float | None
    measure: Measure
    values: Floats
    weighting: Floats | None


def read_indices(frame: Frame, sections: Sections, count: int, used: int, weighted: bool) -> list[Index]:
    """count, used: how many columns there are, and how many are checked."""
    values = _by_year(frame, sections, "SURVEY INDEX", count, skip=4)
    headings = [_heading(sections, place, what, count) for place, what in enumerate(("tag", "age", "time", "type"))]
    factors = _by_year(frame, sections, "SURVEY FACTORS", count) if weighted else None
    if not weighted and "SURVEY FACTORS" in sections:
        frame.note("SURVEY FACTORS are not used, as OPTIONS switches them off.")
    if factors is not None and (factors[~(values > 0)] > 0).any():
        frame.note("SURVEY FACTORS are not used where a survey has no value.")
    tokens = sections.tokens("CHECKED INDEX")
    checked = set(tokens.integers(used, "CHECKED INDEX", 1, count))
    tokens.finish(f"CHECKED INDEX after the {used} that PARAM states")
    if len(checked) < used:
        raise tokens.error(f"expected {used} different columns in CHECKED INDEX, found {len(checked)}")
    groups: list[list[_Column]] = []
    unchecked: dict[str, list[int]] = {}
    for place in range(count):
        cells = [(line, words[place]) for line, words in headings]
        if place + 1 not in checked:
            unchecked.setdefault(cells[0][1], []).append(place + 1)
            continue
        column = _column(frame, cells, values[:, place], None if factors is None else factors[:, place])
        if group := next((group for group in groups if _belongs(column, group)), None):
            group.append(column)
        else:
            groups.append([column])
    for tag, places in unchecked.items():
        frame.note("survey columns that are not checked are left out: {}.", f"{tag} ({spans(places)})")
    tags = [group[0].tag for group in groups]
    return [_index(frame, group, shared=tags.count(group[0].tag) > 1) for group in groups]


def _by_year(frame: Frame, sections: Sections, keyword: str, count: int, skip: int = 0) -> Floats:
    tokens = sections.tokens(keyword, skip)
    values, lines = tokens.rows(len(frame.years), count, f"{keyword} ({spans(frame.years)})")
    tokens.finish(f"{keyword} after {frame.years[-1]}")
    if keyword == "SURVEY FACTORS" and (bad := ~(values >= 0)).any():
        raise tokens.error(f"expected {keyword} of zero or more, found {values[bad][0]:g}", lines[bad][0])
    return values


def _heading(sections: Sections, place: int, what: str, count: int) -> tuple[int, list[str]]:
    line, text = sections.lines["SURVEY INDEX"][place]
    # A tag may hold a space; the toolbox pads its columns with several.
    for words in (text.split(), re.split(r"\s{2,}|\t", text)):
        if len(words) == count:
            return line, words
    raise InputError(f"{sections.path}, line {line}: expected the {what} of {count} indices, found {len(text.split())}")


def _column(frame: Frame, cells: list[tuple[int, str]], values: Floats, weighting: Floats | None) -> _Column:
    tag, age, time, kind = (word for _, word in cells)

    def refusal(place: int, expected: str) -> InputError:
        line, word = cells[place]
        return InputError(f"{frame.source}, line {line}: expected {expected} for index '{tag}', found '{word}'")

    match = re.fullmatch(r"([0-9]{1,3})(?:[:-]([0-9]{1,3}))?", age)
    first, last = (int(match[1]), int(match[2] or match[1])) if match else (-1, -1)
    if not frame.ages[0] <= first <= last <= frame.ages[-1]:
        raise refusal(1, f"an age, or a range such as 2:4, within {spans(frame.ages)}")
    if time.upper() not in _TIMES:
        raise refusal(2, "the time 1-JAN or MEAN")
    if kind.upper() not in _TYPES:
        raise refusal(3, "the type NUMBER, WEIGHT or BIOMASS")
    values = np.where(values > 0, values, np.nan)
    return _Column(tag, (first, last), _TIMES[time.upper()], _TYPES[kind.upper()], values, weighting)


def _belongs(column: _Column, group: list[_Column]) -> bool:
    alike = (column.tag, column.timing, column.measure) == (group[0].tag, group[0].timing, group[0].measure)
    single = all(other.ages[0] == other.ages[1] for other in (column, group[0]))
    return alike and single and all(other.ages != column.ages for other in group)


def _index(frame: Frame, group: list[_Column], shared: bool) -> Index:
    """shared: another index has the same tag."""
    lead = group[0]
    first, last = min(column.ages[0] for column in group), max(column.ages[1] for column in group)
    at_age, weighting = np.full(frame.shape, np.nan), np.ones(frame.shape)
    for column in group:
        at_age[:, column.ages[0] - frame.ages[0]] = column.values
        if column.weighting is not None:
            weighting[:, column.ages[0] - frame.ages[0]] = column.weighting
    common = {"ages": (first, last), "weighting": None if lead.weighting is None else weighting}
    if lead.ages[0] == lead.ages[1]:
        return observed.index(
            frame, lead.tag, total(at_age), lead.measure, lead.timing, at_age=at_age, age_measure=lead.measure, **common
        )
    if lead.weighting is not None:
        weighting[:] = lead.weighting[:, None]
    name = f"{lead.tag} {first}-{last}" if shared else lead.tag
    selectivity = [float(first <= age <= last) for age in frame.ages]
    return observed.index(frame, name, lead.values, lead.measure, lead.timing, selectivity=selectivity, **common)
