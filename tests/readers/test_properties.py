"""For every reader: random values come back as written, and a damaged file reads or gives an `InputError`."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

import assess
from assess import InputError
from assess.readers import published
from assess.readers.agepro import reader as agepro
from assess.readers.covariates import read_covariates
from tests.readers import agepro_samples, samples
from tests.readers.saving import SERIES, TABLES, as_columns, as_ods, as_xlsx, checked, parsed, save, unzipped, zipped
from tests.readers.test_saved_forms import ENCODINGS, FORMS, fixed_format

pytestmark = pytest.mark.filterwarnings("ignore::assess.errors.InputWarning")

# For a longer search than the usual one.
EFFORT = int(os.environ.get("ASSESS_DAMAGE_EFFORT", 1))
WORDS = [
    *(b"", b"0", b"-1", b"NA", b"x", b"1e400", b"1e49", b"1e-320", b"999999999", b"7", b"2.5", b"1,234", b"1 1"),
    *(b"\n", b"9*999", b"\xff", b"4+", b'"', b",", b";", b"#", b"year", b"age", b"\0", b"\x1b", b"{}", b"[", b"\\"),
    *("²".encode(), "٣".encode()),
]


def amounts(rng, shape):
    """Of seven figures, over many orders of size."""
    return rng.integers(1, 10**7, shape) / 10.0 ** rng.integers(0, 5, shape)


def pick(rng, choices):
    return list(choices.values())[rng.integers(len(choices))]


def table(header, years, values):
    cells = (["" if np.isnan(value) else str(value) for value in row] for row in values)
    return [header, *([str(year), *row] for year, row in zip(years, cells, strict=True))]


@pytest.mark.parametrize("seed", range(12))
def test_tables_round_trip(tmp_path, seed):
    rng = np.random.default_rng(seed)
    years = rng.integers(1900, 2000) + np.arange(rng.integers(8, 40))
    values = amounts(rng, (len(years), 3))
    holed = values.copy()
    holed[rng.integers(1, len(years) - 1), 1] = np.nan

    def saved(others=None, **tables):
        return save(tmp_path, (others or {}) | tables, pick(rng, FORMS))

    stock = assess.read(saved(cod=table(["year", "catch (t)", "a", "b"], years, holed)))
    np.testing.assert_array_equal(np.c_[stock.years, stock.catch, stock.indices[0].values], np.c_[years, holed[:, :2]])
    (pairs,) = assess.read(saved(cod=table(["year", "ssb", "recruits", "b"], years, values))).stocks
    np.testing.assert_array_equal(np.c_[pairs.years, pairs.spawners, pairs.recruits], np.c_[years, values[:, :2]])
    path = saved(other=table(["year", "a", "ssb", "sst"], years, holed * [1, 1, -1]))
    assert read_covariates(path, ["sst"]) == {"sst": dict(zip(years, -values[:, 2], strict=True))}
    np.testing.assert_array_equal(published.read_series(path, {"ssb": "t"})["value"], holed[:, 1])

    catch = table(["year", "1", "2", "3+"], samples.YEARS, values[:5])
    stock = assess.read(saved(TABLES["by age"], catch=catch))
    np.testing.assert_array_equal(stock.fleets[0].at_age[:5], values[:5])
    lengths = table(["year", "18 mm", "20 mm", "22 mm"], [2001, 2002, 2003, 2005, 2006, 2007, 2008], values[:7])
    stock = assess.read(saved(TABLES["lengths"], fishery_lengths=lengths))
    np.testing.assert_allclose(stock.samples[0].shares.sum(axis=1), values[:7] / values[:7].sum(axis=1, keepdims=True))


@pytest.mark.parametrize("seed", range(8))
def test_fixed_formats_round_trip(tmp_path, load, seed):
    rng = np.random.default_rng(seed)
    catch, encode = rng.integers(1, 10**5, (5, 3)) / 100, pick(rng, ENCODINGS)
    with_total = np.c_[catch, (catch * samples.WEIGHT).sum(axis=1)]
    for content in (
        {name: encode(text) for name, text in (samples.lowestoft() | {"cn.dat": samples.quantity(catch)}).items()},
        encode(samples.adapt(CATCH_AT_AGE=samples.rows(catch))),
        encode(samples.asap(landings=samples.rows(with_total))),
    ):
        np.testing.assert_allclose(load(content).fleets[0].at_age[:5], catch, rtol=1e-5)
    path = agepro_samples.write(tmp_path, numbers := rng.integers(1, 10**7, (200, 5)) / 100)
    for file in (path, path.with_suffix(".bsn")):
        file.write_bytes(encode(file.read_text()))
    np.testing.assert_allclose(agepro.read(path).population.start.numbers, numbers)


def damaged(rng, raw):
    how = rng.random()
    if how < 0.1:
        return raw[: rng.integers(len(raw))]
    if how < 0.2:
        place = rng.integers(len(raw))
        return raw[:place] + rng.bytes(rng.integers(1, 4)) + raw[place + 1 :]
    parts = re.split(rb"([\s,])" if how < 0.8 else rb"(?<=\n)", raw)
    for place in rng.integers(len(parts), size=rng.integers(1, 3)):
        parts[place] = WORDS[rng.integers(len(WORDS))] if rng.random() < 0.8 else parts[rng.integers(len(parts))]
    return b"".join(parts)


def refusals(read, files, count, damage=damaged):
    """How many of `count` damaged copies are refused. Any other exception is the test's failure."""
    rng, refused = np.random.default_rng(9), 0
    for _ in range(count * EFFORT):
        file = files[rng.integers(len(files))]
        original = file.read_bytes()
        file.write_bytes(damage(rng, original))
        try:
            read()
        except InputError as error:
            assert "\x1b" not in str(error)
            refused += 1
        file.write_bytes(original)
    return refused


def files_of(path):
    return sorted(path.iterdir()) if path.is_dir() else [path]


@pytest.mark.parametrize(
    ("kind", "count"), [("series", 100), ("pairs", 100), ("long", 40), ("by age", 40), ("lengths", 25)]
)
@pytest.mark.parametrize("form", [FORMS["no last line end"], as_columns])
@pytest.mark.long
def test_damaged_tables(tmp_path, kind, count, form):
    path = save(tmp_path, TABLES[kind], form)
    assert refusals(lambda: samples.quietly(path), files_of(path), count)


@pytest.mark.parametrize("kind", ["lowestoft", "asap", "adapt", "agepro", "model file"])
@pytest.mark.long
def test_damaged_fixed_formats_and_model_files(tmp_path, kind):
    path = fixed_format(kind, tmp_path)
    files = [path, path, path.with_suffix(".bsn")] if kind == "agepro" else files_of(path)
    assert refusals(lambda: checked(path), files, 30)


@pytest.mark.parametrize(
    ("text", "read"),
    [
        (SERIES, lambda path: read_covariates(path, ["cpue"])),
        (SERIES.replace("catch", "ssb"), lambda path: published.read_series(path, {"ssb": "t"})),
        ("parameter,value,lower\na,1,0.5\nb,2,\n", lambda path: published.read_parameters(path, ["a", "b"])),
        ("objective,policy,score\ncatch,omniscient,2\ncatch,fixed,1\n", published.read_policies),
    ],
)
def test_damaged_covariates_and_published_results(tmp_path, text, read):
    path = save(tmp_path, {"other": parsed(text)})
    assert refusals(lambda: read(path), [path], 60)


def damaged_inside(rng, raw):
    members = unzipped(raw)
    name = rng.choice([name for name in members if re.search("sheet1|workbook|content.xml", name)])
    return zipped(members | {name: damaged(rng, members[name])})


@pytest.mark.parametrize(
    ("content", "damage"),
    [
        (lambda: as_xlsx(TABLES["series"]), damaged_inside),
        (lambda: as_ods(TABLES["series"]), damaged_inside),
        (lambda: as_xlsx(TABLES["series"]), damaged),
        (Path(__file__).with_name("cod.xls").read_bytes, damaged),
    ],
)
@pytest.mark.long
def test_damaged_workbooks(tmp_path, content, damage):
    (path := tmp_path / "cod.xlsx").write_bytes(content())
    assert refusals(lambda: samples.quietly(path), [path], 5, damage)
