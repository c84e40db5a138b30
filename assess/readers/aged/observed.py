"""Fleets and indices from tables of numbers at age."""

from dataclasses import replace
from typing import Any

import numpy as np

from assess.biology.arrays import Floats
from assess.readers.aged.frame import Frame
from assess.readers.aged.grid import Grid, spans, total
from assess.stock.observations import Fleet, Index
from assess.stock.units import Measure


def numbers_caught(frame: Frame, grid: Grid) -> Floats:
    return frame.extended(grid.negatives_missing().over(frame.catch_years, frame.ages).values)


def fleet(frame: Frame, name: str, at_age: Floats, weight: Floats, totals: Floats | None = None, **more: Any) -> Fleet:
    """The catch is numbers times weight; `totals` stand in where an age is missing."""
    catch = (at_age * weight).sum(axis=1)
    if totals is not None:
        catch = np.where(np.isnan(catch), totals, catch)
    if (unknown := np.isnan(catch[:-1])).any():
        frame.note(
            "an age has no catch, so the year's total is unknown; write 0 if none was caught: {}.",
            f"{name} in {spans(frame.catch_years[unknown])}",
        )
    return Fleet(name=name, catch=catch, weight=weight, at_age=at_age, **more)


def index(frame: Frame, name: str, values: Floats, measure: Measure, timing: float | None, **more: Any) -> Index:
    stated: dict[str, Any] = {"unit": "", "cv": np.zeros(len(frame.years))} | more
    return Index(name=name, values=values, measure=measure, timing=timing, groups=[name] * len(values), **stated)


def survey_years(frame: Frame, name: str, grid: Grid) -> Grid:
    """On the frame's years and the survey's own ages."""
    grid = grid.negatives_missing()
    assert grid.years is not None
    outside = ~np.isin(grid.years, frame.years) & (grid.values > 0).any(axis=1)
    if outside.any():
        frame.note(
            "survey years before the first catch, or over a year after the last, are left out: {}.",
            f"{name} ({spans(grid.years[outside])})",
        )
    laid = grid.over(frame.years, np.zeros(1, dtype=int) if grid.ages is None else grid.ages)
    return replace(laid, ages=grid.ages)


def survey_at_age(frame: Frame, name: str, grid: Grid, measure: Measure, timing: float | None, **more: Any) -> Index:
    """Ages past the plus group are summed into it; any others that the stock lacks are left out."""
    assert grid.ages is not None
    own = survey_years(frame, name, grid)
    at_age = own.over(frame.years, frame.ages).values
    if frame.plus_group and (oldest := grid.ages >= frame.ages[-1]).any():
        at_age[:, -1] = total(own.values[:, oldest])
    if frame.ages[-1] <= grid.ages.max() < frame.oldest_age:
        frame.note(
            "these surveys end before the oldest of the pooled ages, but are compared with the whole plus group: {}.",
            f"{name} (age {grid.ages.max()})",
        )
    outside = (grid.ages < frame.ages[0]) | ((grid.ages > frame.ages[-1]) & (not frame.plus_group))
    if outside.any():
        frame.note(
            "survey ages that the catch does not have are left out: {}.", f"{name} ({spans(grid.ages[outside])})"
        )
    first, last = np.clip([grid.ages.min(), grid.ages.max()], frame.ages[0], frame.ages[-1]).tolist()
    ages = (first, last)
    return index(frame, name, total(at_age), measure, timing, at_age=at_age, age_measure=measure, ages=ages, **more)
