"""Indices from tables of surveys."""

from dataclasses import replace

import numpy as np

from assess.readers import numerals
from assess.readers.aged import observed
from assess.readers.aged.frame import Frame
from assess.readers.aged.pooling import summed
from assess.readers.column_roles import measure_of
from assess.readers.tables.sheets import Sheet
from assess.stock.observations import Index


def read_survey(frame: Frame, sheet: Sheet) -> list[Index]:
    """One index; or two, where the survey's plus group is younger than the stock's and so is an index of its own."""
    name, grid = sheet.name or "survey", sheet.grid()
    if (years := grid.years) is None:
        raise sheet.error(f"expected the year of each value of {sheet.what}")
    measure = measure_of(sheet.unit)
    if measure is None:
        measure = "biomass" if grid.ages is None else "numbers"
        frame.note("with no known unit, these indices are assumed to count: {}.", f"{measure} for {name}")
    if grid.ages is not None and sheet.plus is not None and sheet.plus < grid.ages[-1]:
        frame.note("a survey's plus group changes, so its youngest is used throughout: {}.", f"{name} ({sheet.plus}+)")
        grid = summed(grid, sheet.plus)
    timing, cv = _timing(frame, sheet, name), sheet.by_year("cv", frame.years)
    stated = {"unit": sheet.unit} | ({} if cv is None else {"cv": np.nan_to_num(cv)})
    values = observed.survey_years(frame, name, grid).values[:, -1]
    if grid.ages is None:
        return [observed.index(frame, name, values, measure, timing, **stated)]
    indices = []
    if sheet.plus is not None and sheet.plus < frame.ages[-1]:
        first, pooled = max(sheet.plus, int(frame.ages[0])), f"{name} {sheet.plus}+"
        frame.note("a survey's plus group is younger than the catch's, so is an index of its own: {}.", pooled)
        ages, selectivity = (first, int(frame.ages[-1])), (frame.ages >= first).astype(float).tolist()
        indices = [observed.index(frame, pooled, values, measure, timing, ages=ages, selectivity=selectivity, **stated)]
        if len(grid.ages) == 1:
            return indices
        grid = grid.over(years, grid.ages[:-1])
    sizes = sheet.by_year("sample_size", frame.years)
    sizes = None if sizes is None else np.nan_to_num(sizes)
    return [replace(observed.survey_at_age(frame, name, grid, measure, timing, **stated), sample_size=sizes), *indices]


def _timing(frame: Frame, sheet: Sheet, name: str) -> float | None:
    stated = sheet.setting("timing")
    if stated is None and (start := sheet.setting("startf")) and (end := sheet.setting("endf")):
        period = _share(sheet, *start), _share(sheet, *end)
        return None if period == (0, 1) else sum(period) / 2
    if stated is None:
        frame.note("with no column 'timing', these are taken at the start of the year: {}.", name)
        return 0.0
    return None if stated[0].casefold() in ("average", "mean") else _share(sheet, *stated)


def _share(sheet: Sheet, text: str, position: int) -> float:
    share = numerals.parse(text.replace(",", "."), ".")
    if share is None or not 0 <= share <= 1:
        raise sheet.error(f"expected timing as a share of the year from 0 to 1, or 'average'; found '{text}'", position)
    return share
