"""An ASAP3 file, read to a `Stock`."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from assess.biology.arrays import ratio
from assess.errors import InputError
from assess.readers.aged import observed
from assess.readers.aged.biology import biology
from assess.readers.aged.frame import Frame, unique
from assess.readers.aged.grid import spans, total
from assess.readers.asap import selectivity
from assess.readers.asap.fleets import NO_WEIGHT, read_fleet
from assess.readers.asap.layout import UNKNOWN_CV, AsapFile, IndexData
from assess.stock.observations import FISHERY, Fleet, Index
from assess.stock.stock import Biology, Stock
from assess.stock.units import Measure

_MEASURES: dict[int, Measure] = {1: "biomass", 2: "numbers"}


def read(path: Path, *, ignore: Collection[str] = ()) -> Stock:
    file = AsapFile(path)
    frame = Frame(path, file.years, file.ages, plus_group=True)
    alone = len(file.fleets) == 1
    names = unique([data.name or (FISHERY if alone else f"fleet {n}") for n, data in enumerate(file.fleets, 1)])
    fleets = [read_fleet(frame, file, data, name) for data, name in zip(file.fleets, names, strict=True)]
    indices = []
    for data, weighting in zip(file.indices, file.index_lambdas, strict=True):
        if not _setting(file, data, "switch to use it", 0, 1):
            frame.note("switched off in the file, so left out: {}.", data.name)
            continue
        indices.append(_index(frame, file, data, names))
        if weighting != 1:
            _note_lambda(frame, data.name, weighting)
    _note_settings(frame, file, fleets)
    _note_unused(frame, file, fleets)
    life = _biology(frame, file, fleets)
    return frame.stock(fleets, indices, life, ignore, fishing_ages=file.fishing_ages, files=(path,))


def _biology(frame: Frame, file: AsapFile, fleets: list[Fleet]) -> Biology:
    grids = {
        "natural_mortality": file.natural_mortality,
        "maturity": file.maturity,
        "stock_weight": file.stock_weight,
        "spawning_weight": file.spawning_weight,
        "fishing_before": file.spawning_time,
        "natural_before": file.spawning_time,
    }
    caught = np.zeros(frame.shape, dtype=bool)
    for fleet in fleets:
        caught |= False if fleet.at_age is None else fleet.at_age > 0
    if not file.is_fecundity:
        return biology(frame, grids, fleets[0].weight, caught)
    frame.note("the maturity matrix holds fecundity, so spawning biomass is numbers times that, in its units.")
    eggs = frame.laid(file.maturity)
    eggs.refuse(np.isnan(eggs.values), "zero or more")
    grids |= {
        "maturity": file.maturity.holding(np.ones_like(file.maturity.values)),
        "spawning_weight": file.stock_weight,
    }
    eggs.refuse(np.full(frame.shape, not eggs.values.any()), "some above zero")
    life = biology(frame, grids, fleets[0].weight, np.zeros_like(caught))
    weight = np.where(eggs.values > 0, eggs.values, life.weight)
    return replace(life, maturity=np.sign(eggs.values), spawning_weight=weight, fecundity=eggs.values)


def _setting(file: AsapFile, data: IndexData, what: str, low: int, high: int, whole: bool = True) -> float:
    """Checked only when asked for, because an index that is switched off may hold anything."""
    value, line = data.settings[what]
    if not low <= value <= high or (whole and value % 1):
        raise InputError(
            f"{file.path}, line {line}: expected a {'whole ' * whole}number from {low} to {high} "
            f"for index '{data.name}' ({what}), found {value:g}"
        )
    return float(value)


def _index(frame: Frame, file: AsapFile, data: IndexData, fleet_names: list[str]) -> Index:
    def setting(what: str, low: int, high: int) -> int:
        return int(_setting(file, data, what, low, high))

    rows = frame.extended(np.where(data.rows >= 0, data.rows, np.nan))
    values = np.where(rows[:, 1] > 0, rows[:, 1], np.nan)
    first = setting("first age", 1, len(file.ages))
    last = setting("last age", first, len(file.ages))
    counted = (file.ages >= first) & (file.ages <= last)
    composition = np.where(counted, rows[:, 3:-1], np.nan)
    aged = (total(composition) > 0) & (values > 0)
    if (unused := (rows[:, 3:-1] > 0) & ~(counted & (values > 0)[:, None])).any():
        where = (
            f"{data.name} at age {spans(frame.ages[unused.any(axis=0)])} in {spans(frame.years[unused.any(axis=1)])}"
        )
        frame.note("outside the index's ages, or with no total, so not used: {}.", where)
    if (unknown := (values > 0) & ~(rows[:, 2] > 0)).any():
        frame.note(NO_WEIGHT, f"{data.name} in {spans(frame.years[unknown])}")
    measure = _MEASURES[setting("units", 1, 2)]
    age_measure = _MEASURES[setting("units at age", 1, 2)] if aged.any() else measure
    weight, converted = None, composition
    if "biomass" in (measure, age_measure):
        matrix = file.weights[setting("weight matrix", 1, len(file.weights)) - 1]
        weight = frame.weights(matrix, (composition > 0) & aged[:, None])
        if measure != age_measure:
            converted = composition * weight if measure == "biomass" else composition / weight
    fitted = aged & bool(setting("switch to estimate proportions", 0, 1))
    if ((rows[:, -1] > 0) & (values > 0) & ~fitted).any():
        frame.note("sample sizes are not used where proportions at age are absent or switched off: {}.", data.name)
    if link := max(setting("link to a fleet", -99, len(fleet_names)), 0):
        shape: selectivity.Shape = fleet_names[link - 1]
        frame.note("linked to a fleet, so its own selectivity is not used: {}.", data.name)
    else:
        setting("selectivity option", 1, 3)
        shape = selectivity.shape(file, data.curve, counted)
    return observed.index(
        frame,
        data.name,
        values,
        measure,
        _timing(frame, file, data),
        cv=np.where(values > 0, np.where(unknown, UNKNOWN_CV, rows[:, 2]), 0),
        ages=(first, last),
        selectivity=shape,
        at_age=composition * ratio(values, total(converted))[:, None] if aged.any() else None,
        age_measure=age_measure,
        sample_size=np.nan_to_num(rows[:, -1]) * fitted if aged.any() else None,
        weight=weight,
    )


def _timing(frame: Frame, file: AsapFile, data: IndexData) -> float | None:
    month = _setting(file, data, "month", -1, 13, whole=False)
    if month == -1:
        return None
    if month < 1:
        frame.note("a month before 1 is taken as the start of the year: {}.", data.name)
    return max(month - 1, 0) / 12


def _note_lambda(frame: Frame, name: str, value: float) -> None:
    frame.note("lambdas are not used, so these are fitted like any other series: {}.", f"{name} (lambda {value:g})")


def _note_unused(frame: Frame, file: AsapFile, fleets: list[Fleet]) -> None:
    frame.note(
        "ASAP's own settings are not used: the likelihood constants, phases, CVs of recruitment, lambdas and CVs of "
        "the penalties, initial guesses, projections, and MCMC and export. Of each selectivity, only its form, which "
        "parameters are estimated and the values of the others are used."
    )
    used = [file.stock_weight, *(data.landed_weight for data in file.fleets)]
    used += [data.discard_weight for data, fleet in zip(file.fleets, fleets, strict=True) if fleet.discards]
    used += [] if file.is_fecundity else [file.spawning_weight]
    pointers = [
        own.settings["weight matrix"][0]
        for own in file.indices
        if own.settings["switch to use it"][0] and 1 in (own.settings["units"][0], own.settings["units at age"][0])
    ]
    spare = [n for n, grid in enumerate(file.weights, 1) if n not in pointers and all(grid is not own for own in used)]
    frame.note(
        "the pointers to the weights of all fleets' catch and discards, and of indices in numbers, are not used"
        + (f", nor is weight matrix {spans(spare)}." if spare else ".")
    )
    if idle := {*range(1, len(file.curves) + 1)} - {block for data in file.fleets for block in data.blocks}:
        frame.note("no fleet has these selectivity blocks, so they are not used: {}.", spans(idle))


def _note_settings(frame: Frame, file: AsapFile, fleets: list[Fleet]) -> None:
    """Those that make ASAP's own fit differ in kind from one of these data."""
    for fleet, landed, thrown in zip(fleets, file.catch_lambdas, file.discard_lambdas, strict=True):
        if landed != 1:
            _note_lambda(frame, f"the catch of {fleet.name}", landed)
        if fleet.discards and thrown != 1:
            _note_lambda(frame, f"the discards of {fleet.name}", thrown)
    runs = [data.blocks[start] for data in file.fleets for start in np.flatnonzero(np.diff(data.blocks, prepend=0))]
    for block in sorted({block for block in runs if runs.count(block) > 1}):
        frame.note("each fleet and run of years gets its own selectivity, though the file shares block {}.", str(block))
    if file.catchability_drifts:
        frame.note("catchability deviations are switched on in the file, but are not used.")
    if file.average_option != 1:
        frame.note("the file weights its average F by numbers or biomass; here the ages count equally.")
