"""What a first model file can learn from around a stock's Lowestoft files: its title, and SAM's settings."""

import re
from collections.abc import Sequence
from pathlib import Path

from assess.readers.lowestoft.names import is_index, is_quantity, is_surveys, named
from assess.readers.lowestoft.text import read_surveys
from assess.readers.text import files_in, opening, tidy
from assess.stock.observations import BiomassKind
from assess.stock.stock import Stock

_GENERIC_FOLDERS = ("lowestoft", "data", "dat", "input", "inputs", "initial", "boot", "bootstrap", "sam", "vpa")
_SAM_KINDS: dict[str, BiomassKind] = {"0": "spawning", "2": "fishable", "5": "total"}


def title_of(given: Path, files: Sequence[Path]) -> str:
    """A folder's name, if it is the stock's. The title of an index file is often left over from another stock, so it
    counts only if the data files bear it out."""
    folder = (given if given.is_dir() else given.parent).resolve()
    if given.is_dir() and folder.name.casefold() not in _GENERIC_FOLDERS:
        return tidy(folder.name)
    titles = {file: tidy(opening(file).partition("\n")[0]).strip("\"', ") for file in files}
    stated = next((title for file, title in titles.items() if is_index(file)), "")
    if stated and any(stated.casefold() in title.casefold() for file, title in titles.items() if is_quantity(file)):
        return stated
    name = next(((file, own) for file in files if is_quantity(file) and (own := named(file))), None)
    if name and len(prefix := name[0].stem[: len(name[1].prefix)].strip("_-. ")) > 2:
        return tidy(prefix)
    names = (each.name for each in (folder, *folder.parents) if each.name.casefold() not in _GENERIC_FOLDERS)
    return tidy(next(names)) or stated or given.stem


def sam_biomass_kinds(stock: Stock) -> tuple[str | None, dict[str, BiomassKind]]:
    """The name of SAM's configuration beside the files, if there is just one, and its kinds of index with no ages."""
    key = re.compile(r"^\$keyBiomassTreat\s*\n(?:#.*\n)*(.*)", re.MULTILINE)
    beside = [file for file in files_in(stock.files[0].parent) if file.suffix.casefold() == ".cfg"]
    stated = {file.name: found[1].split() for file in beside if (found := key.search(opening(file)))}
    surveys = [survey for file in stock.files if is_surveys(file) for survey in read_surveys(file, lambda *_: None)]
    if len(stated) != 1 or not surveys:
        return None, {}
    ((name, codes),) = stated.items()
    # The catch comes before the surveys, and a survey with ages has −1.
    codes = codes[-len(surveys) :]
    if [code == "-1" for code in codes] != [survey.index.ages is not None for survey in surveys]:
        return None, {}
    unaged = [index.name for index in stock.indices if index.biomass_kind]
    kinds = {
        survey.name: _SAM_KINDS[code]
        for survey, code in zip(surveys, codes, strict=True)
        if code in _SAM_KINDS and survey.name in unaged
    }
    return (name, kinds) if kinds and len(kinds) == len(unaged) else (None, {})
