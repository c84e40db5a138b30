import contextlib
import re
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

import assess
from assess import InputError, InputWarning
from assess.readers.formats import format_of
from assess.workflow.description import describe
from tests.readers import samples
from tests.readers.samples import CATCH, MATURITY, SAMPLES, SURVEY, TOTAL, WEIGHT, quietly, write
from tests.readers.test_series import GOOD


def each_file(content, change):
    return {name: change(text) for name, text in content.items()} if isinstance(content, dict) else change(content)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text,
        lambda text: text.replace("\n", " \t\r\n").encode("utf-8-sig"),
        lambda text: text.rstrip().encode("utf-16"),
        lambda text: text.replace("\n", "\n\n"),
    ],
)
@pytest.mark.parametrize("kind", SAMPLES)
def test_every_format_gives_the_same_stock(tmp_path, kind, saved):
    path = write(tmp_path, each_file(SAMPLES[kind](), saved))
    stock = quietly(path)
    (fleet,), (index,), biology = stock.fleets, stock.indices, stock.biology
    assert format_of(path) == kind.replace("long", "tables")
    assert (stock.years.tolist(), stock.ages.tolist(), stock.plus_group) == ([*samples.YEARS], [1, 2, 3], True)
    assert (fleet.name, index.name, index.groups, index.timing) == ("fishery", "spring", ["spring"] * 5, 0)
    assert fleet.at_age == approx(CATCH, rel=1e-5)
    assert fleet.catch == approx(TOTAL)
    assert index.at_age == approx(SURVEY)
    assert index.values == approx(SURVEY.sum(axis=1))
    for weight in (fleet.weight, biology.weight, biology.spawning_weight):
        assert weight == approx(WEIGHT)
    assert biology.maturity.tolist() == [MATURITY] * 5
    assert (biology.natural_mortality == 0.3).all() and not biology.assumed
    assert (biology.fishing_before == 0.25).all() and (biology.natural_before == 0.25).all()
    assert set(stock.files) == (set(path.iterdir()) if path.is_dir() else {path})
    # These two formats hold their programs' own settings, which notes name.
    assert all("not used" in note for note in stock.notes) if kind in ("asap", "adapt") else not stock.notes


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (samples.asap(), {"plus_group": False}, "'plus_group' has no effect on an ASAP3 file. The options are: ignore"),
        (GOOD, {"plus_group": True}, "'plus_group' has no effect on a yearly series"),
        (GOOD, {"ignor": ["x"]}, "unknown option 'ignor'. Did you mean 'ignore'"),
        (samples.adapt(), {"ignore": ["sprng"]}, "Did you mean 'spring'"),
        (samples.adapt(), {"ignore": ["spring"]}, "none is left"),
        ({"run.dat": samples.adapt()}, {}, "To read run.dat, name the file"),
    ],
    ids=range(6),
)
def test_what_cannot_take_effect_is_refused(load, content, options, message):
    with pytest.raises(InputError, match=message):
        load(content, **options)


def test_options_left_empty_are_accepted_by_every_format(load):
    assert load(samples.asap(), life_history=None, missing=[], indices={}).aged


def test_each_note_is_warned_of_once(tmp_path):
    with pytest.warns(InputWarning) as caught:
        stock = assess.read(write(tmp_path, samples.lowestoft() | {"pf.dat": None, "pm.dat": None}))
    assert [str(warning.message) for warning in caught] == list(stock.notes)
    assert stock.notes == (
        "stock0: not given, so taken as zero: the share of F before spawning, the share of M before spawning.",
    )


def assert_sound(stock):
    shape, biology = (len(stock.years), len(stock.ages)), stock.biology
    for positive in (biology.natural_mortality, biology.weight, *(fleet.weight for fleet in stock.fleets)):
        assert positive.shape == shape and (positive > 0).all() and np.isfinite(positive).all()
    for share in (biology.maturity, biology.fishing_before, biology.natural_before):
        assert share.shape == shape and ((share >= 0) & (share <= 1)).all()
    for series in (*stock.fleets, *stock.indices):
        assert series.at_age is None or (series.at_age.shape == shape and not (series.at_age < 0).any())
    assert all(index.positive.any() and len(index.values) == shape[0] for index in stock.indices)


@pytest.mark.parametrize("kind", SAMPLES)
def test_damaged_files_give_a_sound_stock_or_a_clean_error(tmp_path, kind):
    rng, path, survived = np.random.default_rng(1), write(tmp_path, SAMPLES[kind]()), 0
    words = [
        b"",
        b"0",
        b"-1",
        b"NA",
        b"x",
        b"1e400",
        b"999999999",
        b"7",
        b"2.5",
        b"1 1",
        b"\n",
        b"9*999",
        b"\xff",
        b"4+",
    ]
    for _ in range(200):
        file = rng.choice(sorted(path.iterdir())) if path.is_dir() else path
        original = file.read_bytes()
        parts = re.split(rb"([\s,])" if rng.random() < 0.8 else rb"(\n)", original)
        for position in rng.integers(len(parts), size=rng.integers(1, 3)):
            parts[position] = words[rng.integers(len(words))]
        file.write_bytes(b"".join(parts))
        with contextlib.suppress(InputError):
            stock = quietly(path)
            assert_sound(stock)
            survived += 1
        file.write_bytes(original)
    assert 0 < survived < 200


@pytest.mark.parametrize("kind", ["lowestoft", "asap", "adapt"])
def test_a_file_cut_at_any_line_names_file_line_and_what_was_expected(tmp_path, kind):
    path = write(tmp_path, SAMPLES[kind]())
    for file in sorted(path.iterdir()) if path.is_dir() else [path]:
        text = file.read_text()
        lines = text.partition("# FINIS")[0].splitlines(keepends=True)
        for count in range(1, len(lines)):
            file.write_text("".join(lines[:count]))
            with pytest.raises(InputError, match=rf"{file.name}, line {count}: .*expected"):
                quietly(path)
        file.write_text(text)


def test_check_shows_the_data_and_what_the_file_says_of_the_model(load):
    lines = [" ".join(line.split()) for line in describe(load(samples.adapt())).splitlines()]
    start = lines.index("Catch at age, 'fishery' (thousands)")
    assert lines[start + 1 : start + 3] == ["year 1 2 3+", "2001 10 20 5"]
    assert {
        "2001 to 2005 0 0.5 1",
        "Weight (kg): stock, spawning, catch",
        "Natural mortality: 0.3 in every year and at every age",
        "2005 32.75 9",
        "ADAPT: F on the oldest true age is Heincke's estimate from ages 1 to 2.",
    } <= set(lines)
    assert "sample size 50; selectivity [free, free, 1]." in describe(load(samples.asap()))


def test_checking_a_folder_does_not_import_pymc(tmp_path):
    code = "import assess, sys; print(assess.check(sys.argv[1])); sys.exit('pymc' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, write(tmp_path, samples.lowestoft())], capture_output=True)
    assert done.returncode == 0 and b"Ages: 1 to 3+." in done.stdout
