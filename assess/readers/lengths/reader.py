"""A folder of catch, indices and length frequencies, read to a `LengthStock`; docs/length-data.md gives the format."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from assess.errors import require, require_choice
from assess.readers.column_roles import ERRORS, role_by_name, words_of
from assess.readers.headers import column_key
from assess.readers.lengths.frequencies import MILLIMETRES, read_samples
from assess.readers.lengths.placing import Frame, has_many_times, mid_month
from assess.readers.lengths.settle import settled_life
from assess.readers.lengths.totals import may_be_values, read_catch, read_index, read_predators
from assess.readers.numerals import Decimal
from assess.readers.paths import may_be_table, members_of, stem_of, unread_notes
from assess.readers.table import Table
from assess.readers.text import tidy
from assess.readers.turned import yearly_table
from assess.readers.yearly import YEAR_NAMES
from assess.stock.length_life import LengthLifeHistory
from assess.stock.length_stock import LengthStock
from assess.stock.observations import FISHERY
from assess.stock.units import RELATIVE, Units

# The words of a file's name that give its role; the first role that has one is taken.
_ROLES = {
    "lengths": ("length", "lengths", "lfd"),
    "predators": ("predator", "predators"),
    "index": ("index", "indices", "cpue"),
    "catch": ("catch", "catches", "landings"),
}
_FILLERS = (
    *("frequency", "frequencies", "freq", "composition", "compositions", "comp", "comps"),
    *("survey", "biomass", "abundance", "at", "data", "simulated"),
)
_OF_FISHERY = (FISHERY, "commercial", *_ROLES["catch"])


def roles_in(folder: Path) -> dict[Path, tuple[str, str]]:
    """The role of each file that has one, and the series that the rest of its name gives."""
    found = {}
    for file in members_of(folder):
        words = re.split(r"[_.]", column_key(tidy(stem_of(file))))
        role = next((role for role, marks in _ROLES.items() if set(marks) & set(words)), None)
        role = "index" if "survey" in words and role in (None, "catch") else role
        if role and may_be_table(file):
            name = "_".join(word for word in words if word not in (*_ROLES[role], *_FILLERS))
            of_fishery = "survey" not in words and set(words) & {*_OF_FISHERY, *["cpue"] * (not name)}
            found[file] = role, FISHERY if of_fishery else name or "survey"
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
    tables = {key: yearly_table(file, YEAR_NAMES, decimal=decimal, missing=missing) for key, file in files.items()}
    indexed = [table for (role, _), table in tables.items() if role == "index"]
    passed = [table for table in indexed if not _holds_index(table, indexed)]
    require(passed != indexed, f"{folder}: expected a file of index, but {indexed[0].path.name} has no column of one")
    tables = {key: table for key, table in tables.items() if table not in passed}
    catches, unit = read_catch(tables["catch", ""], catch, catch_unit)
    found = {name: read_index(table) for (role, name), table in tables.items() if role == "index"}
    samples = [read_samples(table, name, length_unit) for (role, name), table in tables.items() if role == "lengths"]
    frame = Frame(tables["catch", ""], catches, found, samples)
    indices = [frame.index(tables["index", name], name, rows) for name, rows in found.items()]
    samples = [frame.samples(tables["lengths", own.name], own) for own in samples]
    notes = [f"{table.path.name}: not used, as it does not look like an index of abundance." for table in passed]
    if has_many_times([own.timing for own in indices] + [own.timing for own in samples]):
        notes.append(f"{folder.name}: there are many times of year, so each is taken at the middle of its month.")
        indices = [replace(own, timing=mid_month(own.timing)) for own in indices]
        samples = [replace(own, timing=mid_month(own.timing)) for own in samples]
    of_predators = tables.get(("predators", ""))
    predators = frame.predators(of_predators, read_predators(of_predators)) if of_predators else None
    life = settled_life(life_history, {files["lengths", own.name]: own for own in samples})
    known = [*roles_in(folder), *(folder / name for name in ignore)]
    notes += unread_notes(folder, known, ", as its name gives it no role")
    return LengthStock(
        years=frame.years,
        catch=frame.catch,
        indices=tuple(indices),
        samples=tuple(samples),
        life_history=life,
        units=Units(unit, "millions" if unit == "t" else RELATIVE),
        predators=predators,
        ends_with_surveys=frame.ends_with_surveys,
        files=tuple(table.path for table in tables.values()),
        notes=(*(note for table in tables.values() for note in table.notes), *notes),
    )


def _holds_index(table: Table, indexed: list[Table]) -> bool:
    """Not so `survey_effort.csv` with a column of hours, nor `survey_se.csv` beside `survey_index.csv`."""
    if not any(may_be_values(table, column) for column in table.columns.values()):
        return False
    named = role_by_name(stem_of(table.path))
    others = [{*words_of(stem_of(other.path))} for other in indexed if other is not table]
    describes = named.role in (*ERRORS, "interval", "factor") and any(
        words - {"index"} <= {*named.of} for words in others
    )
    return not describes


def _files(folder: Path, ignore: Collection[str]) -> dict[tuple[str, str], Path]:
    for name in ignore:
        require_choice(f"file in {folder} to ignore,", name, [file.name for file in members_of(folder)])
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
