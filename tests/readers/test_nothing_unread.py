"""For the readers of yearly tables: a changed value changes what is read, or a note names its file or column."""

import pickle
import re
import warnings
from dataclasses import is_dataclass, replace

import numpy as np
import pytest

import assess
from assess import InputError
from assess.readers import published
from assess.readers.covariates import read_covariates
from tests import length_files
from tests.readers.saving import as_text, is_number, parsed
from tests.readers.test_series_layouts import BY_FLEET, INDEX, JABBA, SPICT, quarterly

CHANGES_TO_A_COLUMN, RECRUIT_AGE = 3, 2


def table(rows, **columns):
    """Each column is a list of values, or the range of random ones."""
    rng = np.random.default_rng(len(columns))
    values = [rng.uniform(*each, rows).round(2) if isinstance(each, tuple) else each for each in columns.values()]
    return as_text([list(columns), *zip(*values, strict=True)])


YEARS = np.arange(2001, 2009)
SERIES = table(
    8,
    year=YEARS,
    catch=(300, 500),
    catch_trawl=(10, 90),
    TAC=(400, 600),
    effort=(50, 90),
    survey=(40, 90),
    survey_se=(8, 12),
    survey_month=(6, 9),
    survey_low=(10, 30),
    line=(1, 9),
    line_cv=(0.1, 0.4),
    count_per_kg=(200, 300),
)
PAIRS = table(8, year=YEARS, ssb=(10, 90), ssb_se=(1, 5), recruits=(1, 9), recruits_cv=(0.1, 0.4), sst=(4, 9), F=(0, 1))


def lengths():
    named = length_files.tables()
    survey, fishery = named["survey_lengths"].query("year < 2003"), named["fishery_lengths"].query("year < 2003")
    named["survey_lengths"] = survey.assign(length_mid_mm=survey["length_lower (mm)"] + 0.5)
    named["fishery_lengths"] = fishery.assign(length_upper_mm=fishery["length_lower (mm)"] + 1, hauls=3)
    named["survey_index"] = named["survey_index"].assign(lower=500)
    others = {"predators.csv": table(8, year=YEARS - 3, cod=(1, 9)), "temperature.dat": table(8, year=YEARS, t=(4, 9))}
    return {f"{name}.csv": each.to_csv(index=False) for name, each in named.items()} | others


# The files, and how the first of them or their folder is read.
CASES = {
    "series": ({"cod.csv": SERIES}, assess.read),
    "years across": ({"cod.csv": as_text(list(zip(*parsed(SERIES), strict=True)))}, assess.read),
    "JABBA": (JABBA | {"selexSWO.csv": "Parameter,S1\nSL50,78\n"}, lambda path: assess.read(path.parent)),
    "SPiCT": ({"cod.csv": SPICT}, assess.read),
    "SPiCT by fleet": ({"data.txt": BY_FLEET.partition("\n")[2]}, assess.read),
    "SPiCT by quarter": ({"catch.csv": "timeC,obsC\n" + quarterly(last=2006.25), "index.csv": INDEX}, assess.read),
    "lengths": (lengths(), lambda path: assess.read(path.parent)),
    "pairs": ({"cod.csv": PAIRS}, lambda path: assess.read(path, recruit_age=RECRUIT_AGE, covariates=["sst"])),
    "covariates": ({"sea.csv": PAIRS}, lambda path: read_covariates(path, ["sst"])),
    "published series": ({"paper.csv": PAIRS}, lambda path: published.read_series(path, {"ssb": "t"})),
    "published parameters": (
        {"paper.csv": table(2, parameter=["a", "b"], value=(2, 3), lower=(1, 2), sd=(0, 1))},
        lambda path: published.read_parameters(path, ["a", "b"]),
    ),
    "published policies": (
        {"paper.csv": table(2, objective=["a", "a"], policy=["omniscient", "b"], score=(1, 9), min_catch=(1, 9))},
        published.read_policies,
    ),
}


def outcome(read, path):
    """What is read, without its notes; and those."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = read(path)
    return pickle.dumps(replace(found, notes=()) if is_dataclass(found) else found), [str(w.message) for w in caught]


def is_named(notes, file, rows, row, column):
    """The whole file, the cell's column or row by its name, or its year as one that is left out."""
    mine, labels = [note for note in notes if note.startswith(file)], {rows[0][column], rows[row][0]}
    if any(note.startswith(f"{file}: not used") or any(f"'{label}'" in note for label in labels) for note in mine):
        return True
    year = int(float(rows[row][0])) if is_number(rows[row][0]) else 0
    year_class = year - RECRUIT_AGE if rows[0][column].startswith("recruits") else year
    runs = re.findall(r"(\d{4})(?: to (\d{4}))?", " ".join(note for note in mine if "left out" in note))
    return any(int(first) <= year_class <= int(last or first) for first, last in runs)


@pytest.mark.parametrize("case", CASES)
def test_no_value_is_passed_over_in_silence(tmp_path, case):
    rng, (files, read) = np.random.default_rng(15), CASES[case]
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    first = tmp_path / next(iter(files))
    before, _ = outcome(read, first)
    assert outcome(read, first)[0] == before
    silent = []
    for name, text in files.items():
        rows = parsed(text)
        for column in range(len(rows[0])):
            filled = [row for row in range(1, len(rows)) if is_number(rows[row][column])]
            for row in rng.permutation(filled)[:CHANGES_TO_A_COLUMN]:
                changed, value = [list(cells) for cells in rows], float(rows[row][column])
                changed[row][column] = f"{value + 1 if value > 1900 else 0.97 * value + 0.05:.6g}"
                (tmp_path / name).write_text(as_text(changed))
                try:
                    after, notes = outcome(read, first)
                except InputError:
                    continue
                if after == before and not is_named(notes, name, changed, row, column):
                    silent.append((name, row + 1, rows[0][column]))
        (tmp_path / name).write_text(text)
    assert not silent
