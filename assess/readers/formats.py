"""Telling a data file's format, and reading it."""

import inspect
import os
import re
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd

from assess.errors import InputError, InputWarning, printable, require, require_choice
from assess.readers import pairs, series
from assess.readers.adapt import reader as adapt
from assess.readers.aged.tokens import number
from assess.readers.asap import reader as asap
from assess.readers.lengths import reader as lengths
from assess.readers.lowestoft import folder as lowestoft_folder
from assess.readers.lowestoft import names as lowestoft_names
from assess.readers.lowestoft import reader as lowestoft
from assess.readers.pair_columns import has_pairs_header
from assess.readers.paths import as_meant, exists, file_of, has_several_sheets, is_sheet, may_be_table
from assess.readers.tables import reader as tables
from assess.readers.tables.files import tables_in
from assess.readers.tables.names import is_by_age
from assess.readers.text import files_in, opening
from assess.readers.turned import years_across
from assess.readers.workbook import in_memory, is_in_memory, is_workbook
from assess.stock.length_stock import LengthStock
from assess.stock.pairs import PairedStocks
from assess.stock.stock import Stock

Format: TypeAlias = Literal["series", "lowestoft", "asap", "adapt", "tables", "lengths", "pairs"]

_READERS: dict[Format, Callable[..., Any]] = {
    "series": series.read,
    "lowestoft": lowestoft.read,
    "asap": asap.read,
    "adapt": adapt.read,
    "tables": tables.read,
    "lengths": lengths.read,
    "pairs": pairs.read,
}
TITLES: dict[Format, str] = {
    "series": "a yearly series",
    "lowestoft": "Lowestoft files",
    "asap": "an ASAP3 file",
    "adapt": "a VPA/ADAPT file",
    "tables": "tables by year and age",
    "lengths": "a folder with length frequencies",
    "pairs": "a table of spawners and recruits",
}
_UNSET: tuple[object, ...] = (None, (), [], {})


def read(
    path: str | Path | pd.DataFrame | Mapping[str, pd.DataFrame], **options: Any
) -> Stock | LengthStock | PairedStocks:
    """Read a data file, folder or workbook in any known format; `cod.xlsx/Catch` is one sheet.

    A DataFrame may stand for a file, here or as `catch_at_age`, and a dict of them by name for a folder.

    docs/data.md, age-data.md, length-data.md and recruitment-data.md give the formats.
    An option that the format has no use for is an error, unless it is None or empty.

    life_history: the biology of a yearly series or of lengths; or what Lowestoft files or tables by age lack.
    ignore: columns of a yearly series, files of a folder with lengths, or indices of the others, to leave out.
    plus_group: whether the last age of Lowestoft files or tables includes all older animals.
    last_age: for Lowestoft files or tables by age, the age from which all are pooled into a plus group.
    biomass_indices: for the same, by the name of an index with no ages: "spawning", "fishable" or "total".
    missing, decimal: more marks for a missing value, and the decimal mark, in tables.
    indices, year, catch, catch_unit, measure, catch_at_age: for a yearly series; see `readers.series.read`.
    catch, catch_unit, length_unit: for lengths; see `readers.lengths.reader.read`.
    spawners, recruits, stocks, covariates, recruit_age and others: for spawners and recruits; see `readers.pairs.read`.
    """
    with ExitStack() as held:

        def found(name: str, given: Any) -> Path:
            if isinstance(given, pd.DataFrame | Mapping):
                return held.enter_context(in_memory(name, given))
            require(isinstance(given, str | os.PathLike), f"expected a path or a DataFrame, not {type(given).__name__}")
            return as_meant(given)

        source = found("DataFrame", path)
        if options.get("catch_at_age") is not None:
            options["catch_at_age"] = found("catch_at_age", options["catch_at_age"])
        return _read_as(_format_given(source, options), source, options)


def read_stock(path: str | Path, **options: Any) -> Stock | LengthStock:
    """The same, for a model of the whole stock."""
    kind = format_of(path)
    require(
        kind != "pairs" or _only_for("series", "pairs", options),
        f"{path}: has spawners and recruits but no column 'catch', so it is for `--model recruitment`. "
        "To fit it as a yearly series, name the column of catches 'catch'.",
    )
    return _read_as("series" if kind == "pairs" else kind, Path(path), options)


def read_pairs(path: str | Path, **options: Any) -> PairedStocks:
    """The same, for a table of spawners and recruits, whatever else it holds."""
    require(exists(Path(path)), f"{path}: there is no such file")
    require(not Path(path).is_dir(), f"{path}: is a folder, but spawners and recruits are read from one table")
    return _read_as("pairs", Path(path), options)


def _read_as(kind: Format, path: Path, options: dict[str, Any]) -> Any:
    known = {name: None for other in _READERS for name in options_of(other)}
    given = {}
    for name, value in options.items():
        require_choice("option", name, known)
        if name in options_of(kind) and value is not None:
            given[name] = value
        elif value not in _UNSET:
            raise InputError(
                f"{path}: '{name}' has no effect on {TITLES[kind]}. The options are: {', '.join(options_of(kind))}."
            )
    try:
        data = _READERS[kind](path, **given)
    except InputError as error:
        if kind in ("tables", "lengths") and has_several_sheets(path) and not is_in_memory(path):
            error.add_note(
                f"The workbook was read as {TITLES[kind]}. To read one sheet alone, give '{path / 'SHEET'}'."
            )
        raise
    on_disk = tuple(file for file in dict.fromkeys(map(file_of, data.files)) if not is_in_memory(file))
    data = data if on_disk == data.files else replace(data, files=on_disk)
    for note in (*data.cautions, *data.notes) if kind == "pairs" else data.notes:
        warnings.warn(printable(note), InputWarning, stacklevel=3)
    return data


def _format_given(path: str | Path, options: dict[str, Any]) -> Format:
    """One table can be either a yearly series or pairs, so options that suit only one of them decide."""
    kind = format_of(path)
    as_series, as_pairs = _only_for("series", "pairs", options), _only_for("pairs", "series", options)
    if kind in ("series", "pairs") and as_series != as_pairs:
        return "series" if as_series else "pairs"
    return kind


def _only_for(kind: Format, other: Format, options: dict[str, Any]) -> bool:
    """Whether an option is set that `kind` takes and `other` does not."""
    return any(options.get(name) not in _UNSET for name in {*options_of(kind)} - {*options_of(other)})


def options_of(kind: Format) -> list[str]:
    """The options that `read` takes for a format."""
    return list(inspect.signature(_READERS[kind]).parameters)[1:]


def format_of(path: str | Path) -> Format:
    """By content, not by the file's ending. A file like no other is taken for a yearly series."""
    path = Path(path)
    require(exists(path), f"{path}: there is no such file or folder")
    if is_workbook(path) or is_sheet(path):
        return (_of_tables(path) if has_several_sheets(path) else None) or _of_table(path) or "series"
    if not path.is_dir():
        require(
            not is_agepro(path),
            f"{path}: is an AGEPRO projection, with no data to fit. `assess run` takes it as it is.",
        )
        return _of_file(path)
    if lowestoft_folder.holds_stock(path):
        return "lowestoft"
    if kind := _of_tables(path):
        return kind
    if series.holds_series(path):
        return "series"
    if lowestoft_folder.stocks_under(path) and not any(map(may_be_table, files_in(path))):
        return "lowestoft"
    whole = [file.name for file in files_in(path) if not is_workbook(file) and _of_file(file) in ("asap", "adapt")]
    whole += [file.name for file in files_in(path) if is_workbook(file) and may_be_table(file)]
    whole += [str(folder.relative_to(path)) for folder in lowestoft_folder.stocks_under(path)]
    raise InputError(
        f"{path}: expected a table of catch at age in this folder, such as catch.csv, cn.dat or canum.txt; "
        "or of lengths, such as survey_lengths.csv."
        + (f" To read {' or '.join(whole)}, name the file." if whole else "")
    )


def _of_tables(folder: Path) -> Format | None:
    # A file of lengths with a column for each looks like a table by age.
    measured = [file for file, (role, _) in lengths.roles_in(folder).items() if role == "lengths"]
    if any(is_by_age(file) for file in tables_in(folder) if file not in measured):
        return "tables"
    return "lengths" if measured else None


def _of_table(path: Path) -> Format | None:
    return "pairs" if has_pairs_header(path) else "tables" if is_by_age(path) else None


def is_agepro(path: Path) -> bool:
    declared = re.match(r"\s*AGEPRO\s+VERSION", opening(path), re.IGNORECASE)
    return path.is_file() and (path.suffix.casefold() == ".inp" or bool(declared))


def _of_file(path: Path) -> Format:
    text = opening(path)
    if re.search(r"\A\s*VPA/ADAPT|^[ \t]*PARAM[ \t]*$", text, re.MULTILINE | re.IGNORECASE):
        return "adapt"
    if years_across(path):
        return _of_table(path) or "series"
    bare = [words for line in text.split("\n") if (words := line.partition("#")[0].split())]
    counts = [word for words in bare[:6] for word in words][:6]
    declared = re.search(r"^\s*#.*\bASAP\b", text[:500], re.MULTILINE | re.IGNORECASE)
    if all(number(word) is not None for word in counts[: 1 if declared else 6]) and (declared or len(counts) == 6):
        return "lowestoft" if not declared and lowestoft_names.is_quantity(path) else "asap"
    if kind := _of_table(path):
        return kind
    if lowestoft_names.is_index(path) or lowestoft_names.is_quantity(path) or lowestoft_names.is_surveys(path):
        return "lowestoft"
    return "series"
