"""Changing any number in a file by age changes what is read, or a note names its file, column or field."""

import pickle
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

from assess import InputError, InputWarning
from assess.readers.agepro import reader as agepro
from tests.readers import agepro_samples, samples
from tests.readers.samples import CATCH, SURVEY, TOTAL, WEIGHT, YEARS, quantity, quietly, rows, wide, write

NUMBER = re.compile(r"(?<![\w.+*-])-?[0-9]+(\.[0-9]*)?(?![\w.+])")
# Of the numbers in one field, so many are tried.
MOST = 4


def altered(text, rng):
    """Other values for a number, in the order to try them. Some are out of range, and are refused."""
    value = float(text)
    whole = [f"{value + step:.0f}" for step in rng.permutation([1, -1]) if value or step > 0] * (value % 1 == 0)
    return [*whole, *(f"{(value or 0.4) * factor:.6g}" for factor in rng.permutation([0.6, 1.5]))]


def unnoticed(files, read, field_of, seed):
    """The changes that made no difference.

    read: gives what was read, and its notes.
    field_of: from a file's name, its text and a position in it, the field there and the words by which a note would
        name it; or None if that is not data.
    """
    rng, (before, notes), found = np.random.default_rng(seed), read(), []
    assert read() == (before, notes)
    for file in files:
        text, fields = file.read_text(), {}
        for match in NUMBER.finditer(text):
            if field := field_of(file.name, text, match.start()):
                fields.setdefault(field, []).append(match)
        for (field, name), matches in fields.items():
            for match in (matches[place] for place in rng.permutation(len(matches))[:MOST]):
                for other in altered(match[0], rng):
                    file.write_text(text[: match.start()] + other + text[match.end() :])
                    try:
                        after, later = read()
                    except InputError:
                        continue
                    if after == before and not any(name in note and is_about_disuse(note, notes) for note in later):
                        found.append(
                            f"{file.name}, {field}, line {line_of(text, match.start())}: {match[0]} to {other}"
                        )
                    break
        file.write_text(text)
    return found


def is_about_disuse(note, earlier):
    return note not in earlier or re.search("not used|only|left out|not added", note)


def line_of(text, position):
    return text.count("\n", 0, position) + 1


def check(tmp_path, content, field_of, tried=None, **options):
    """tried: another sample, whose files need not be tried again."""
    path = write(tmp_path, content)
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    files = [file for file in files if not tried or content is tried or file.read_text() != tried.get(file.name)]

    def read():
        stock = quietly(path, **options)
        return pickle.dumps(replace(stock, notes=(), files=())), stock.notes

    assert not unnoticed(files, read, field_of, seed=1)


def lowestoft_field(name, text, position):
    """The title and the codes under it are labels, as are the years or ages of a table that holds for all of them."""
    line, lines = line_of(text, position), text.split("\n")
    if name.endswith("INDEX.txt"):
        return None
    if name in ("survey.dat", "fleet.txt"):
        is_second_mark = lines[line - 1] == "-1 -1" and text[position - 1] == " "
        return None if is_second_mark else (f"line {line}", name if line < 3 else "spring")
    labels = {"1": [], "2": [3], "3": [3, 4], "5": [4]}[lines[4]]
    return None if line in (1, 2, *labels) else ("header" if line < 6 else "values", name)


def with_shares():
    files = {"lf.dat": [0.5, 0.8, 0.9], "lw.dat": [0.8, 1.1, 2], "dw.dat": [0.2, 0.6, 2], "cw.dat": [0.5, 1, 2]}
    biomass = "eggs\n2001 2003\n1 1 0.5 0.5\n-1 -1\n1 5\n2 5\n1 4\n"
    surveys = samples.lowestoft()["survey.dat"].replace("101", "102") + biomass
    return {name: quantity([row], layout=2) for name, row in files.items()} | {"survey.dat": surveys}


LOWESTOFT = {
    "plain": samples.lowestoft(),
    "with a total and other years": samples.lowestoft()
    | {
        "caton.dat": quantity([30, *TOTAL], 5, years="2000 2005"),
        "nm.dat": quantity(np.full((8, 4), 0.3), years="2000 2007", ages="1 4"),
        "sw.dat": quantity(np.c_[WEIGHT, YEARS]),
        "old.dat": quantity(CATCH),
    },
    "as FLR writes them": samples.flr_files(),
    "landings and discards": samples.flr_files("CATON", "CANUM", "WECA"),
    "by fleet": samples.lowestoft() | {"cn.dat": None, "cn_A.dat": quantity(CATCH), "cn_B.dat": quantity(CATCH / 3)},
}


@pytest.mark.parametrize("name", LOWESTOFT)
def test_lowestoft_files(tmp_path, name):
    check(tmp_path, LOWESTOFT[name], lowestoft_field, LOWESTOFT["plain"])


def test_lowestoft_files_with_a_share_landed_and_an_index_with_no_ages(tmp_path):
    def field_of(name, text, position):
        field = lowestoft_field(name, text, position)
        return (field[0], "eggs") if field and 0 < text.find("eggs") < position else field

    check(tmp_path, samples.lowestoft() | with_shares(), field_of, LOWESTOFT["plain"])


def table_field(name, text, position):
    """A note names the file, or the column if that holds a setting or something unknown."""
    start = text.rfind("\n", 0, position) + 1
    header = text.partition("\n")[0].split(",")[text.count(",", start, position)]
    if header in ("cv", "timing", "sample_size", "effort"):
        return header, f"'{header}'"
    return "year" if header == "year" else "values", name


ERRORS = {"cv": 0.2, "sample_size": 30, "timing": 0.5}
TABLES = {
    "plain": samples.tables(),
    "long": samples.long(),
    "with settings that do not apply": samples.tables()
    | {
        "catch.csv": wide(CATCH, unit="thousands", **ERRORS),
        "weight (kg).csv": wide(WEIGHT, **ERRORS),
        "survey_spring.csv": wide(SURVEY, effort=3, **ERRORS),
        "cpue.csv": "year,value,cv,sample_size\n2001,3,0.2,9\n2003,4,0.3,8\n",
        "f_before_spawning.csv": "year,value\nall,0.1\n",
        "m_before_spawning.csv": "year,value\nall,0.2\n",
        "notes.txt": "year,1,2\n2001,3,4\n",
    },
    "with fleets and their total": samples.tables()
    | {
        "landings_trawl (thousands).csv": wide(CATCH / 2),
        "discards_trawl (thousands).csv": wide(CATCH / 4),
        "catch_line (thousands).csv": wide(CATCH / 4),
        "weight_trawl (kg).csv": wide(WEIGHT),
        "landed_weight_trawl (kg).csv": wide(WEIGHT),
        "weight_line (kg).csv": wide(WEIGHT),
        "discard_weight_line (kg).csv": wide(WEIGHT),
    },
    "years across": samples.tables() | {"catch.csv": "," + rows([YEARS], ",") + rows(np.c_[[1, 2, 3], CATCH.T], ",")},
}


@pytest.mark.parametrize("name", TABLES)
def test_tables(tmp_path, name):
    check(tmp_path, TABLES[name], table_field, TABLES["plain"])


def test_flr_tables(tmp_path):
    called = {"catch": "total catch", "landings.n": "landings", "landings.wt": "landed weight"}
    called |= {"landings": "total landings", "discards": "total discards", "discards.n": "discards"}
    called |= {f"{whose}.wt": f"{whose.removesuffix('s')} weight" for whose in ("catch", "stock", "discards")}

    def field_of(name, text, position):
        start = text.rfind("\n", 0, position) + 1
        slot, column = text[start:].split('"')[1], text.count(",", start, position)
        # The label of the only iteration, and those of a slot that has no values.
        return None if column == 6 or slot == "index.var" else (slot, called.get(slot, slot))

    # With a plus group, an index's age 3 could become 4 and still be the same.
    check(tmp_path, samples.flr_tables(), field_of, plus_group=False)


def under_heading(pattern, names):
    """For a file of sections. `names` are the words by which a note names each section that is not all used."""

    def field_of(name, text, position):
        line = text[text.rfind("\n", 0, position) + 1 :].partition("\n")[0]
        headings = re.findall(pattern, text[:position], re.MULTILINE)
        if not headings or line.startswith("#") or headings[-1] in ("test_value", "MODEL ID", "CASEID"):
            return None
        return headings[-1], names.get(headings[-1], headings[-1])

    return field_of


ASAP_NAMES = {
    "weights": "weight matrix",
    "pointers": "pointers",
    "curves": "each selectivity",
    "index_curve": "each selectivity",
    "average_f": "likelihood constants",
    "release_mortality": "release proportions and mortality",
    "released": "release proportions",
    "landings": "the catch of fleet",
    "discards": "the discards of fleet",
    "index_units": "indices in numbers",
    "link": "spring",
    "index": "spring",
    "index_form": "spring",
    "phases": "phases",
    "recruitment_cv": "CVs of recruitment",
    "lambdas": "lambda",
    "discard_cv": "CVs",
    "discard_size": "sample size",
    "penalties": "penalties",
    "guesses": "initial guesses",
    "projection": "projections",
    "mcmc": "MCMC",
}
ASAP = {
    "plain": samples.asap(link="0\n"),
    "with discards and ranges of ages": samples.asap(
        fleets=2,
        weights="3\n" + rows(WEIGHT) + rows(WEIGHT / 2) + rows(2 * WEIGHT),
        pointers="1 2 1 2 1 2 2 1\n",
        fleet_ages="1 2\n3 3\n",
        release_mortality="0.5 1\n",
        discards="3 1 0 5\n0 0 0 5\n" * 2 + "1 1 0 0\n" + "0 0 0 0\n" * 5,
        released="0.5 0.2 0\n" * 10,
        link="2\n",
        index_ages="2\n3\n",
        index_switches="0\n1\n",
    ),
}


@pytest.mark.parametrize("name", ASAP)
def test_asap_files(tmp_path, name):
    check(tmp_path, ASAP[name], under_heading(r"^# ([a-z_]+)$", ASAP_NAMES))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"PARTIAL_RECRUIT": "0.4 1 1\n", "OPTIONS": "1 1 0 0 0 0 0 1 1 3\n", "SURVEY_FACTORS": "1 2 1\n" * 6},
    ],
)
def test_adapt_files(tmp_path, changes):
    text = samples.adapt(**changes) + "CHECKED RETRO\n1 2\nXPARM\n0.5 100\n"
    check(tmp_path, text, under_heading(r"^(?!NUMBER|SMALL)([A-Z][A-Z_ -]+)$", {}))


AGEPRO = {
    "plain": {},
    "fleets and discards": agepro_samples.TWO_FLEETS
    | {
        "GENERAL": agepro_samples.general(fleets=2, discards=1),
        "DISCARD": "0 0\n" + "0.9 0.5 0.1 0 0\n" * 2 + "0.2 0.2 0.2 0.2 0.2\n" * 2,
        "DISC_WEIGHT": "-4 0",
    },
    "options": {
        "BOUNDS": "10 1",
        "RETROADJUST": "1 0.9 0.8 0.8 0.7",
        "REFPOINT": "3000 5000 4000 0.3",
        "PERC": "40",
        "OPTIONS": "1 0 0",
        "SCALE": "1000 1000 1000",
        "REBUILD": "2025 6000 0 75",
    },
    "p star": {"PSTAR": "2\n0.1 0.4\n0.3\n2023", "BOUNDS": "10 1", "NATMORT": "0 0\n0.5 0.3 0.2 0.2 0.2\n0 0 0 0 0"},
    "mixed recruitment": {"GENERAL": agepro_samples.general(models=2), "RECRUIT": agepro_samples.recruit(5, 20)},
}
AGEPRO |= {f"model {n}": {"RECRUIT": agepro_samples.recruit(n)} for n in agepro_samples.MODELS}


@pytest.mark.parametrize("name", AGEPRO)
def test_agepro_files(tmp_path, name):
    path = agepro_samples.write(tmp_path, np.full((3, 5), 1000), BOOTSTRAP="3 1000\nstock.bsn", **AGEPRO[name])
    in_section = under_heading(r"^\[(\w+)\]$", {"OPTIONS": "flags"})

    def read():
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            found = agepro.read(path)
        return pickle.dumps((found.population, found.settings)), found.notes

    def field_of(file, text, position):
        field = ("numbers", file) if file.endswith("bsn") else in_section(file, text, position)
        if field and field[0] == "RECRUIT":
            return "RECRUIT", f"line {line_of(text, position)}:"
        return None if name.startswith("model") else field

    assert not unnoticed([path, path.with_suffix(".bsn")], read, field_of, seed=1)
