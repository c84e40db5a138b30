"""A VPA/ADAPT file, read to a `Stock`."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from assess.readers.adapt.sections import KEYWORDS, TOOLBOX_SETTINGS, Sections
from assess.readers.adapt.surveys import read_indices
from assess.readers.aged import observed
from assess.readers.aged.biology import biology
from assess.readers.aged.frame import Frame
from assess.readers.aged.grid import Grid, spans
from assess.readers.limits import MAX_YEARS
from assess.readers.yearly import MIN_YEARS
from assess.stock.life_history import MAX_AGE
from assess.stock.observations import FISHERY
from assess.stock.stock import AdaptSettings, Stock

_MAX_INDICES = 2000
_TABLES = {
    "catch": "CATCH AT AGE",
    "catch_weight": "WEIGHT AT AGE",
    "stock_weight": "BIOMASS",
    "spawning_weight": "SSB",
    "natural_mortality": "M MATRIX",
    "maturity": "MATURITY",
}
# Positions in OPTIONS, from 1. The toolbox does not document them: these follow from its output.
_WEIGHTED, _HEINCKE, _MEAN_RECRUITMENT, _RULE_IN_LAST_YEAR = 2, 6, 7, 9
_NOT_UNDERSTOOD = {1: 1, 3: 0, 8: 1}


def read(path: Path, *, ignore: Collection[str] = ()) -> Stock:
    sections = Sections(path)
    param = sections.tokens("PARAM")
    year_count = param.integer("the number of years", MIN_YEARS, MAX_YEARS)
    age_count = param.integer("the number of ages", 2, MAX_AGE)
    columns = param.integer("the number of indices", 1, _MAX_INDICES)
    used = param.integer("the number of indices used", 1, columns)
    estimated = param.integer("the number of ages estimated", 1, age_count)
    years = param.integer("the first year", 0, 9999) + np.arange(year_count)
    ages = param.integer("the first age", 0, MAX_AGE - age_count + 1) + np.arange(age_count)
    partial = sections.tokens("PARTIAL RECRUIT")
    if len(partial) not in (age_count - 1, age_count):
        raise partial.error(
            f"expected {age_count} values of PARTIAL RECRUIT, or one fewer with a plus group, found {len(partial)}"
        )
    frame = Frame(path, years, ages, plus_group=len(partial) < age_count)
    grids = _tables(frame, sections)
    at_age = observed.numbers_caught(frame, grids["catch"])
    weight = frame.weights(grids["catch_weight"], at_age > 0)
    # Cut short, a file lacks its last sections; the surveys are the likelier place of the cut.
    if "OPTIONS" not in sections:
        read_indices(frame, sections, columns, used, weighted=False)
    options = _options(frame, sections)
    indices = read_indices(frame, sections, columns, used, weighted=bool(options[_WEIGHTED]))
    _note_unused(frame, sections, options, has_more_param=bool(len(param)))
    return frame.stock(
        [observed.fleet(frame, FISHERY, at_age, weight)],
        indices,
        biology(frame, grids, weight, at_age > 0),
        ignore,
        adapt=_settings(frame, sections, options, estimated),
        fishing_ages=_range(sections, "AGES-SUMMARY", ages) if "AGES-SUMMARY" in sections else None,
        files=(path,),
    )


def _note_unused(frame: Frame, sections: Sections, options: dict[int, int], has_more_param: bool) -> None:
    switched_off = {"F-PLUS": not frame.plus_group, "YEAR_RANGE": not options[_MEAN_RECRUITMENT]}
    for keyword in sections.lines:
        if keyword not in KEYWORDS or keyword in TOOLBOX_SETTINGS or switched_off.get(keyword):
            frame.note("sections that are not used: {}.", keyword)
    frame.note(
        "OPTIONS 4, 5 and 10 are not used, as the file already holds the Rivard weights that they ask for."
        + (" Nor are the values of PARAM after the first age." if has_more_param else "")
    )


def _tables(frame: Frame, sections: Sections) -> dict[str, Grid]:
    grids = {}
    for key, keyword in _TABLES.items():
        tokens = sections.tokens(keyword)
        ahead = key == "stock_weight" and len(tokens) > len(frame.catch_years) * len(frame.ages)
        years = frame.years if ahead else frame.catch_years
        grids[key] = tokens.grid(years, frame.ages, keyword)
        tokens.finish(f"{keyword} after {years[-1]}")
    shares = np.array(_values(sections, "MFSPAWN", 2, 0, 1))
    line = sections.tokens("MFSPAWN").line
    for key, share in zip(("natural_before", "fishing_before"), shares, strict=True):
        grids[key] = Grid(frame.source, "MFSPAWN", None, None, np.array([[share]]), np.array([[line]]), line)
    return grids


def _values(
    sections: Sections, keyword: str, count: int, low: float, high: float = np.inf, whole: bool = False
) -> tuple[float, ...]:
    tokens = sections.tokens(keyword)
    values = tokens.between(count, keyword, low, high, whole)
    tokens.finish(f"{keyword} after {count} values")
    return tuple(values.tolist())


def _range(sections: Sections, keyword: str, within: np.ndarray) -> tuple[int, int]:
    tokens = sections.tokens(keyword, ranges=True)
    first = tokens.integer(f"the start of {keyword}", within[0], within[-1])
    one_age = keyword.startswith("AGES") and not len(tokens)
    last = first if one_age else tokens.integer(f"the end of {keyword}", first, within[-1])
    tokens.finish(f"{keyword}, which is one range such as {within[0]}-{within[-1]}")
    return first, last


def _options(frame: Frame, sections: Sections) -> dict[int, int]:
    tokens = sections.tokens("OPTIONS")
    options = {}
    for position in range(1, 11):
        switch = position in (_WEIGHTED, _HEINCKE, _MEAN_RECRUITMENT, _RULE_IN_LAST_YEAR)
        options[position] = tokens.integer(f"position {position} of OPTIONS", 0, 1 if switch else MAX_YEARS)
    unusual = [position for position, usual in _NOT_UNDERSTOOD.items() if options[position] != usual]
    if unusual := unusual + list(range(11, 11 + len(tokens))):
        frame.note(
            f"OPTIONS is not understood at position {spans(unusual)}. Assumed: the exact catch equation, "
            "any plus group calculated backward, and no chi weights."
        )
    return options


def _settings(frame: Frame, sections: Sections, options: dict[int, int], estimated: int) -> AdaptSettings:
    true_ages = frame.ages[: len(frame.ages) - frame.plus_group]
    ages = tuple(map(int, _values(sections, "AGE ESTIMATE", estimated, frame.ages[0], frame.ages[-1], whole=True)))
    if len(set(ages)) < estimated:
        raise sections.tokens("AGE ESTIMATE").error(f"expected {estimated} different ages in AGE ESTIMATE")
    low, high = _values(sections, "STOCK MIN-MAX", 2, 0)
    if low >= high:
        raise sections.tokens("STOCK MIN-MAX").error(
            f"expected a minimum below the maximum, found {low:g} and {high:g}"
        )
    year_count = len(frame.catch_years)
    return AdaptSettings(
        estimated_ages=ages,
        starting_values=_values(sections, "STOCK ESTIMATE", estimated, 0),
        bounds=(low, high),
        partial_recruitment=_values(sections, "PARTIAL RECRUIT", len(true_ages), 0),
        oldest_age_rule="heincke" if options[_HEINCKE] else "average",
        oldest_age_from=_range(sections, "AGES-F", frame.ages),
        rule_in_last_year=bool(options[_RULE_IN_LAST_YEAR]),
        plus_group_ratio=_values(sections, "F-PLUS", year_count, 0) if frame.plus_group else (1.0,) * year_count,
        recruitment_years=_range(sections, "YEAR_RANGE", frame.years) if options[_MEAN_RECRUITMENT] else None,
    )
