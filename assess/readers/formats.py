"""Telling a data file's format, and reading it."""

import inspect
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, TypeAlias

from assess.errors import InputError, InputWarning, require, require_choice
from assess.readers import series
from assess.readers.adapt import reader as adapt
from assess.readers.aged.tokens import number
from assess.readers.asap import reader as asap
from assess.readers.lengths import reader as lengths
from assess.readers.lowestoft import folder as lowestoft_folder
from assess.readers.lowestoft import reader as lowestoft
from assess.readers.tables import reader as tables
from assess.readers.tables.names import is_by_age
from assess.readers.text import files_in, opening
from assess.stock.length_stock import LengthStock
from assess.stock.stock import Stock

Format: TypeAlias = Literal["series", "lowestoft", "asap", "adapt", "tables", "lengths"]

_READERS: dict[Format, Callable[..., Stock | LengthStock]] = {
    "series": series.read,
    "lowestoft": lowestoft.read,
    "asap": asap.read,
    "adapt": adapt.read,
    "tables": tables.read,
    "lengths": lengths.read,
}
TITLES: dict[Format, str] = {
    "series": "a yearly series",
    "lowestoft": "Lowestoft files",
    "asap": "an ASAP3 file",
    "adapt": "a VPA/ADAPT file",
    "tables": "tables by year and age",
    "lengths": "a folder with length frequencies",
}


def read(path: str | Path, **options: Any) -> Stock | LengthStock:
    """Read a data file or folder in any known format; docs/data.md, age-data.md and length-data.md give them.

    An option that the format has no use for is an error, unless it is None or empty.

    life_history: the biology of a yearly series or of lengths; or what Lowestoft files or tables by age lack.
    ignore: columns of a yearly series, files of a folder with lengths, or indices of the others, to leave out.
    plus_group: whether the last age of Lowestoft files or tables includes all older animals.
    missing, decimal: more marks for a missing value, and the decimal mark, in CSV files.
    indices, year, catch, catch_unit, measure, catch_at_age: for a yearly series; see `readers.series.read`.
    catch, catch_unit, length_unit: for lengths; see `readers.lengths.reader.read`.
    """
    path = Path(path)
    kind = format_of(path)
    known = {name: None for other in _READERS for name in options_of(other)}
    given = {}
    for name, value in options.items():
        require_choice("option", name, known)
        if name in options_of(kind) and value is not None:
            given[name] = value
        elif value not in (None, (), [], {}):
            raise InputError(
                f"{path}: '{name}' has no effect on {TITLES[kind]}. The options are: {', '.join(options_of(kind))}."
            )
    stock = _READERS[kind](path, **given)
    for note in stock.notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    return stock


def read_stock(path: str | Path, **options: Any) -> Stock | LengthStock:
    """The same, for a model of the whole stock."""
    return read(path, **options)


def options_of(kind: Format) -> list[str]:
    """The options that `read` takes for a format."""
    return list(inspect.signature(_READERS[kind]).parameters)[1:]


def format_of(path: str | Path) -> Format:
    """By content, not by the file's ending. A file like no other is taken for a yearly series."""
    path = Path(path)
    require(path.exists(), f"{path}: there is no such file or folder")
    if not path.is_dir():
        require(
            not is_agepro(path),
            f"{path}: is an AGEPRO projection, with no data to fit. `assess run` takes it as it is.",
        )
        return _of_file(path)
    if lowestoft_folder.index_files(path) or lowestoft_folder.catch_files(path):
        return "lowestoft"
    # A file of lengths with a column for each looks like a table by age.
    measured = [file for file, (role, _) in lengths.roles_in(path).items() if role == "lengths"]
    if any(is_by_age(file) for file in tables.tables_in(path) if file not in measured):
        return "tables"
    if measured:
        return "lengths"
    whole = [file.name for file in files_in(path) if _of_file(file) in ("asap", "adapt")]
    raise InputError(
        f"{path}: expected a table of catch at age in this folder, such as catch.csv, cn.dat or canum.txt; "
        "or of lengths, such as survey_lengths.csv."
        + (f" To read {' or '.join(whole)}, name the file." if whole else "")
    )


def is_agepro(path: Path) -> bool:
    declared = re.match(r"\s*AGEPRO\s+VERSION", opening(path), re.IGNORECASE)
    return path.is_file() and (path.suffix.casefold() == ".inp" or bool(declared))


def _of_file(path: Path) -> Format:
    text = opening(path)
    if re.search(r"\A\s*VPA/ADAPT|^\s*PARAM\s*$", text, re.MULTILINE | re.IGNORECASE):
        return "adapt"
    bare = [words for line in text.split("\n") if (words := line.partition("#")[0].split())]
    counts = [word for words in bare[:6] for word in words][:6]
    declared = re.search(r"^\s*#.*\bASAP\b", text[:500], re.MULTILINE | re.IGNORECASE)
    if all(number(word) is not None for word in counts[: 1 if declared else 6]) and (declared or len(counts) == 6):
        return "lowestoft" if not declared and lowestoft_folder.is_quantity(path) else "asap"
    if is_by_age(path):
        return "tables"
    if lowestoft_folder.is_index(path) or lowestoft_folder.is_quantity(path):
        return "lowestoft"
    return "series"
