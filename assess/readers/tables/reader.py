"""A folder or workbook of tables by year and age, or one table that holds them all, read to a `Stock`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from assess.errors import InputError
from assess.readers.aged.assembly import assemble
from assess.readers.aged.catches import CAUGHT, OF_A_FLEET, Grids, read_fleet
from assess.readers.aged.frame import Frame
from assess.readers.aged.grid import spans
from assess.readers.aged.pooling import pool
from assess.readers.lowestoft.reader import survey_index
from assess.readers.lowestoft.text import read_surveys
from assess.readers.numerals import Decimal
from assess.readers.paths import has_several_sheets, members_of
from assess.readers.table import Table
from assess.readers.tables.across import YearsAcross
from assess.readers.tables.files import flr_indices_beside, has_numbered_indices, named_for, tables_in, tuning_files
from assess.readers.tables.fleets import by_fleet, counted_once, grids_of, with_errors
from assess.readers.tables.flr import split_slots
from assess.readers.tables.measures import in_standard_unit
from assess.readers.tables.names import is_flr
from assess.readers.tables.sheets import ANCHORS, Sheet, note_unused_settings, split
from assess.readers.tables.surveys import read_survey
from assess.readers.turned import years_across
from assess.stock.life_history import LifeHistory
from assess.stock.observations import BiomassKind, Index
from assess.stock.stock import Stock


def read(
    path: Path,
    *,
    plus_group: bool | None = None,
    last_age: int | None = None,
    biomass_indices: Mapping[str, BiomassKind] | None = None,
    life_history: LifeHistory | None = None,
    ignore: Collection[str] = (),
    missing: Collection[str | float] = (),
    decimal: Decimal | None = None,
) -> Stock:
    several = path.is_dir() or has_several_sheets(path)
    files = tables_in(path) if several else {path: named_for(path)}
    tables, sheets = _split(files, decimal=decimal, missing=missing)
    if not several and is_flr(path) and not _surveys(sheets):
        files |= {file: named_for(file) for file in flr_indices_beside(path)}
        tables, sheets = _split(files, decimal=decimal, missing=missing)
    tuning = [] if _surveys(sheets) or not (several or is_flr(path)) else tuning_files(path if several else path.parent)
    plus_group = life_history.plus_group if life_history and plus_group is None else plus_group
    frame = _frame(path, sheets, plus_group, last_age)
    why = ", as their names are not those of one quantity"
    frame.note_other_files(members_of(path) if several else [], [*files, *tuning], why)
    marked = min((sheet.plus for sheet in sheets if sheet.plus and sheet.quantity in CAUGHT), default=None)
    for sheet in sheets:
        if sheet.quantity not in (*CAUGHT, "survey"):
            sheet.extend_plus_group(frame.oldest_age)
    own = by_fleet(frame, sheets)
    fleets = counted_once(frame, {name: grids_of(frame, each) for name, each in own.items()})
    fleets, common = pool(frame, fleets, _common(frame, sheets), last_age, marked)
    caught = [
        with_errors(frame, read_fleet(frame, *fleet, common, life_history), own[fleet[0]]) for fleet in fleets.items()
    ]
    indices = _indices(frame, sheets, tuning)
    for table in tables:
        note_unused_settings(table, [sheet for sheet in sheets if sheet.table is table])
    stock = assemble(
        frame,
        caught,
        indices,
        common,
        life_history=life_history,
        ignore=ignore,
        kinds=biomass_indices or {},
        default="total",
        files=[*files, *tuning],
    )
    return replace(stock, notes=(*(note for table in tables for note in table.notes), *stock.notes))


def _split(files: Mapping[Path, tuple[str, str] | None], **marks: Any) -> tuple[list[Table], list[Sheet]]:
    tables, sheets = list[Table](), list[Sheet]()
    for file, name in files.items():
        if years := years_across(file):
            tables.append(YearsAcross(file, years, has_numbered_indices(file, list(files)), **marks))
            sheets += split(tables[-1], name, years)
        else:
            tables.append(Table(file, ANCHORS, **marks))
            sheets += (split_slots if is_flr(file) else split)(tables[-1], name)
    return tables, _distinct(sheets)


def _surveys(sheets: Sequence[Sheet]) -> list[Sheet]:
    return [sheet for sheet in sheets if sheet.quantity == "survey"]


def _indices(frame: Frame, sheets: Sequence[Sheet], tuning: Sequence[Path]) -> list[Index]:
    indices = [index for sheet in _surveys(sheets) for index in read_survey(frame, sheet)]
    for file in tuning:
        frame.note("the surveys are read in the Lowestoft layout from: {}.", file.name)
        indices += [survey_index(frame, survey) for survey in read_surveys(file, frame.note)]
    if not indices:
        raise InputError(
            f"{frame.source}: expected an index of abundance as well as the catch. Put the tables in one folder, with "
            "one named like survey_spring.csv, and give the folder; or add rows whose quantity is 'survey'."
        )
    return indices


def _distinct(sheets: list[Sheet]) -> list[Sheet]:
    """Biology belongs to the stock, whatever else its file's name says."""
    seen: dict[tuple[str, str], Sheet] = {}
    for sheet in sheets:
        name = sheet.name.casefold() if sheet.quantity in (*OF_A_FLEET, "survey") else ""
        if (first := seen.setdefault((sheet.quantity, name), sheet)) is not sheet:
            raise sheet.error(f"expected one table of {sheet.what}; {first.table.path.name} has another")
    return sheets


def _frame(path: Path, sheets: Sequence[Sheet], plus_group: bool | None, last_age: int | None) -> Frame:
    caught = [sheet for sheet in sheets if sheet.quantity in CAUGHT]
    if not caught:
        raise InputError(
            f"{path}: expected catch at age, in a table or column named 'catch' or 'landings'. "
            "If the tables are in separate files, give their folder."
        )
    for sheet in caught:
        if None in next(iter(sheet.cells)):
            raise sheet.error(f"expected {sheet.what} for each year and age. A yearly weight is 'total_catch'")
    counted = [*caught, *(sheet for sheet in sheets if sheet.quantity == "total_catch")]
    cells = [key for sheet in counted for key, (value, _) in sheet.cells.items() if not np.isnan(value)]
    years, ages = (np.array([label for label in labels if label is not None]) for labels in zip(*cells, strict=True))
    frame = Frame.of_catch(path, caught[0].grid().over(np.unique(years), np.unique(ages)), plus_group is not False)
    kept = frame.ages[frame.ages <= last_age] if isinstance(last_age, int) and last_age > ages.min() else frame.ages
    for sheet in caught:
        own = [age for _, age in sheet.cells if age is not None]
        if sheet.plus is not None and (max(own) < kept[-1] or sheet.plus > frame.ages[-1]):
            raise sheet.error(
                f"expected the plus group of {sheet.what} at {frame.ages[-1]}, the catch's oldest age"
                + f". Or set last_age = {sheet.plus}, to pool the other tables" * (sheet.plus < frame.ages[-1])
            )
        if sheet.plus and plus_group is False:
            raise sheet.error(f"age {sheet.plus} is marked as a plus group, but plus_group is false")
        if len(absent := np.setdiff1d(kept, own)) and sheet.quantity != "discards":
            raise sheet.error(f"expected {sheet.what} at ages {spans(frame.ages)}; it lacks {spans(absent)}. Write 0")
    if plus_group is None and last_age is None and not any(sheet.plus for sheet in caught):
        frame.note(f"age {frame.ages[-1]} is taken as a plus group. Head it '{frame.ages[-1]}+', or set plus_group.")
    return frame


def _common(frame: Frame, sheets: Sequence[Sheet]) -> Grids:
    own = [sheet for sheet in sheets if sheet.quantity not in (*OF_A_FLEET, "survey")]
    grids = {sheet.quantity: in_standard_unit(frame, sheet) for sheet in own}
    if time := grids.pop("spawning_time", None):
        if grids.keys() >= {"fishing_before", "natural_before"}:
            frame.note("not used, as the shares of F and of M before spawning are given: {}.", frame.called(time))
        grids = {"fishing_before": time, "natural_before": time} | grids
    if (maturity := grids.get("maturity")) and maturity.ages is not None:
        known = maturity.values[~np.isnan(maturity.values).any(axis=1)]
        # Some programs write `maa` for maturity, and others for M.
        if "maa" in maturity.path.name.casefold() and len(known) and (known[:, -1] <= known[:, 0]).all():
            raise maturity.error("expected maturity, which rises with age. If this is natural mortality, name it M")
    return grids
