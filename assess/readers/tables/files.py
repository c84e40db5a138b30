"""Which files hold a stock's tables, and what their names say of them."""

import re
from pathlib import Path

from assess.readers.aged.catches import CAUGHT
from assess.readers.headers import split_header
from assess.readers.lowestoft.names import is_surveys
from assess.readers.paths import is_sheet, may_be_table, members_of, stem_of
from assess.readers.tables.flr import has_indices
from assess.readers.tables.names import OTHER_NAMES, is_by_age, is_flr, quantity_of
from assess.readers.text import files_in, tidy


def tables_in(folder: Path) -> dict[Path, tuple[str, str] | None]:
    """Each with the quantity and the fleet or survey that it is named for.

    If none is named as the catch usually is, those that label their own values count too.
    """
    files = [file for file in members_of(folder) if may_be_table(file) and not is_surveys(file)]
    named = {file: found for file in files if (found := _usual_name(file))}
    catches = {name.casefold() for quantity, name in named.values() if quantity in CAUGHT}
    supplied = {quantity for quantity, _ in named.values()}
    for file in files:
        if file not in named and (found := _other_name(file, catches)) and found[0] not in supplied:
            named[file] = found
    has_catch = any(quantity in CAUGHT for quantity, _ in named.values())
    return {
        file: named.get(file)
        for file in files
        if file in named or (not catches and (is_flr(file) if has_catch else is_by_age(file)))
    }


def named_for(file: Path) -> tuple[str, str] | None:
    return _usual_name(file) or _other_name(file, set())


def flr_indices_beside(file: Path) -> list[Path]:
    """An FLStock and its FLIndices make two tables, of which a user may name only the first."""
    beside = [path for path in members_of(file.parent) if path != file and may_be_table(path) and is_flr(path)]
    return [path for path in beside if has_indices(path) or (named_for(path) or "?")[0] == "survey"]


def tuning_files(folder: Path) -> list[Path]:
    """Surveys in the Lowestoft layout, where FLR's users often keep them."""
    return [] if is_sheet(folder) else [file for file in files_in(folder) if is_surveys(file)]


def has_numbered_indices(file: Path, others: list[Path]) -> bool:
    """frasyr's `index` table, known by the `caa` beside it, has a row for each index and not for each age."""
    stem = stem_of(file).casefold()
    catch = re.sub(r"index$", "caa", stem)
    return catch != stem and any(stem_of(other).casefold() == catch for other in others)


def _usual_name(file: Path) -> tuple[str, str] | None:
    return quantity_of(split_header(tidy(stem_of(file)))[0])


def _other_name(file: Path, fleets: set[str]) -> tuple[str, str] | None:
    """It must be the whole name, but for a prefix that the catch has too."""
    stem = re.sub(r"\s*[(\[].*", "", tidy(stem_of(file))).casefold()
    prefix = next((fleet for fleet in fleets if fleet and re.match(rf"{re.escape(fleet)}[\s_.-]", stem)), "")
    quantity = OTHER_NAMES.get(stem[len(prefix) + bool(prefix) :])
    return (quantity, prefix) if quantity else None
