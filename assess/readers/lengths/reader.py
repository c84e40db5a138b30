"""A folder of catch, indices and length frequencies, read to a `LengthStock`; docs/length-data.md gives the format."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError, require, require_choice
from assess.readers.aged.grid import spans
from assess.readers.lengths.frequencies import MILLIMETRES, read_samples
from assess.readers.lengths.settle import settled_life
from assess.readers.lengths.totals import read_catch, read_index, read_predators
from assess.readers.numerals import Decimal
from assess.readers.table import MAX_YEARS, Table, column_key
from assess.readers.text import files_in
from assess.readers.yearly import MIN_YEARS, YEAR_NAMES
from assess.stock.length_life import LengthLifeHistory
from assess.stock.length_stock import LengthIndex, LengthSamples, LengthStock
from assess.stock.observations import FISHERY
from assess.stock.units import RELATIVE, Units

_ENDINGS = (".csv", ".tsv", ".txt")
# The words of a file's name that give its role; the first role that has one is taken.
_ROLES = {
    "lengths": ("length", "lengths", "lfd"),
    "predators": ("predator", "predators"),
    "index": ("index", "indices", "cpue"),
    "catch": ("catch", "catches", "landings"),
}
_FILLERS = ("frequency", "frequencies", "freq", "composition", "compositions", "simulated")
_OF_FISHERY = (FISHERY, "commercial", *_ROLES["catch"])
# Each time of year costs the fit a growth matrix.
_MOST_TIMINGS = 6


def roles_in(folder: Path) -> dict[Path, tuple[str, str]]:
    """The role of each file that has one, and the series that the rest of its name gives."""
    found = {}
    for file in files_in(folder):
        words = re.split(r"[_.]", column_key(file.stem))
        role = next((role for role, marks in _ROLES.items() if set(marks) & set(words)), None)
        role = role or ("index" if "survey" in words else None)
        if role and file.suffix.casefold() in _ENDINGS:
            name = "_".join(word for word in words if word not in (*_ROLES[role], *_FILLERS))
            found[file] = role, FISHERY if name in _OF_FISHERY else name or ("cpue" if "cpue" in words else "survey")
    return found


def read(
    path: str | Path,
    *,
    life_history: LengthLifeHistory | None = None,
    catch: str | None = None,
    catch_unit: str | None = None,
    length_unit: str | None = None,
    ignore: Collection[str] = (),
    missing: Collection[str | float] = (),
    decimal: Decimal | None = None,
) -> LengthStock:
    """life_history: a placeholder is used, and flagged, if None.

    catch: the one column of the catch's file to use; by default they are all added together.
    catch_unit, length_unit: for headers that have none.
    ignore: the names of files to leave out.
    """
    folder = Path(path)
    require_choice("length_unit", length_unit or "mm", MILLIMETRES)
    require(isinstance(life_history, LengthLifeHistory | None), "lengths need a LengthLifeHistory")
    files = _files(folder, ignore)
    tables = {key: Table(file, YEAR_NAMES, decimal=decimal, missing=missing) for key, file in files.items()}
    catches, unit = read_catch(tables["catch", ""], catch, catch_unit)
    found = {name: read_index(table) for (role, name), table in tables.items() if role == "index"}
    samples = [read_samples(table, name, length_unit) for (role, name), table in tables.items() if role == "lengths"]

    surveyed = {
        key: frame.index[frame["values"] > 0] for key, (frame, *_) in ((("index", n), f) for n, f in found.items())
    }
    surveyed |= {("lengths", own.name): own.years[np.isfinite(own.timing) | (own.name != FISHERY)] for own in samples}
    first, last = catches.index[0], catches.last_valid_index()
    ahead = any(last + 1 in np.asarray(years) for years in surveyed.values())
    years = np.arange(first, last + 1 + ahead)
    require(
        MIN_YEARS <= last + 1 - first <= MAX_YEARS,
        f"{files['catch', '']}: there are {last + 1 - first} years; a fit needs {MIN_YEARS} to {MAX_YEARS}",
    )
    catch_by_year = catches.reindex(years).to_numpy()
    if (blank := np.isnan(catch_by_year) & (years <= last)).any():
        _note(
            tables["catch", ""],
            f"no value for {spans(years[blank])}. That catch is estimated; write 0 if there was none.",
        )

    samples = [_placed(own, tables["lengths", own.name], years, catch_by_year, found) for own in samples]
    indices = []
    for name, (frame, measure, label) in found.items():
        table, own = tables["index", name], frame.reindex(years)
        if len(outside := np.setdiff1d(surveyed["index", name], years)):
            _note(table, f"{spans(outside)} are outside the years of catch, and are left out.")
        require((own["values"] > 0).sum() >= 2, f"{table.path}: needs two or more values within the years of catch")
        timing = own["timing"].to_numpy().copy()
        if (unknown := np.isnan(timing) & (own["values"] > 0).to_numpy()).any():
            timing[unknown] = _usual_timing(table, years[unknown], [s.timing for s in samples if s.name == name])
        known_sd, values = own["known_sd"].fillna(0).to_numpy(), own["values"].to_numpy()
        timing = np.where(values > 0, timing, np.nan)
        indices.append(
            LengthIndex(name=name, values=values, known_sd=known_sd, timing=timing, measure=measure, unit=label)
        )

    notes: list[str] = []
    if (
        len(
            np.unique(
                (every := np.concatenate([own.timing for own in indices] + [own.timing for own in samples]))[every >= 0]
            )
        )
        > _MOST_TIMINGS
    ):
        notes.append(f"{folder.name}: there are many times of year, so each is taken at the middle of its month.")
        indices = [replace(own, timing=_mid_month(own.timing)) for own in indices]
        samples = [replace(own, timing=_mid_month(own.timing)) for own in samples]
    predators = _predators(tables["predators", ""], years) if ("predators", "") in tables else None
    life = settled_life(life_history, {files["lengths", own.name]: own for own in samples})
    unread = [
        file.name for file in files_in(folder) if file.suffix.casefold() in _ENDINGS and file not in roles_in(folder)
    ]
    notes += [f"{name}: not used, as its name gives it no role." for name in unread if name not in ignore]
    return LengthStock(
        years=years,
        catch=catch_by_year,
        indices=tuple(indices),
        samples=tuple(samples),
        life_history=life,
        units=Units(unit, "millions" if unit == "t" else RELATIVE),
        predators=predators,
        ends_with_surveys=ahead,
        files=tuple(files.values()),
        notes=(*(note for table in tables.values() for note in table.notes), *notes),
    )


def _files(folder: Path, ignore: Collection[str]) -> dict[tuple[str, str], Path]:
    for name in ignore:
        require_choice(f"file in {folder} to ignore,", name, [file.name for file in files_in(folder)])
    files: dict[tuple[str, str], Path] = {}
    for file, (role, name) in roles_in(folder).items():
        if file.name not in ignore:
            other = files.setdefault((role, name if role in ("index", "lengths") else ""), file)
            require(
                other == file, f"{folder}: {other.name} and {file.name} both give the {role}. Remove or ignore one."
            )
    for role, example in (("catch", "catch.csv"), ("index", "survey_index.csv"), ("lengths", "survey_lengths.csv")):
        require(any(role == own for own, _ in files), f"{folder}: expected a file of {role}, such as {example}")
    return files


def _note(table: Table, text: str) -> None:
    table.notes.append(f"{table.path.name}: {text}")


def _usual_timing(table: Table, years: np.ndarray, others: list[Floats]) -> float:
    """For the years that state none: the median of the same series' other file, or else mid-year."""
    stated = np.concatenate([[], *(own[np.isfinite(own)] for own in others)])
    timing = float(np.quantile(stated, 0.5, method="nearest")) if len(stated) else 0.5
    _note(table, f"no month is given for {spans(np.unique(years))}, so month {1 + 12 * timing:.3g} is taken.")
    return timing


def _placed(samples: LengthSamples, table: Table, years: np.ndarray, catch: Floats, indices: dict) -> LengthSamples:
    """With a time for each survey, and without what the model cannot expect."""
    timing = samples.timing.copy()
    if samples.name != FISHERY and (unknown := np.isnan(timing)).any():
        others = [timing, *([indices[samples.name][0]["timing"].to_numpy()] if samples.name in indices else [])]
        timing[unknown] = _usual_timing(table, samples.years[unknown], others)
    inside = np.isin(samples.years, years)
    unfished = inside & np.isnan(timing) & np.isin(samples.years, years[catch == 0])
    for flagged, cause in ((~inside, "are outside the years of catch"), (unfished, "have no catch to sample")):
        if flagged.any():
            _note(table, f"{spans(np.unique(samples.years[flagged]))} {cause}, and are left out.")
    if not (kept := inside & ~unfished).any():
        raise InputError(f"{table.path}: no sample is within the years of catch, {years[0]} to {years[-1]}")
    arrays = {name: getattr(samples, name)[kept] for name in ("years", "shares", "sexed", "sample_size")}
    return replace(samples, timing=timing[kept], **arrays)


def _mid_month(timing: Floats) -> Floats:
    return (np.minimum(np.floor(12 * timing + 1e-9), 11) + 0.5) / 12


def _predators(table: Table, years: np.ndarray) -> Floats:
    found = read_predators(table)
    if len(absent := np.setdiff1d(years, found.index)):
        _note(table, f"no value for {spans(absent)}; a straight line, or the nearest year's value, is taken.")
    values = np.interp(years, found.index, found)
    require(np.ptp(values), f"{table.path}: does not vary within the years of catch")
    return values
