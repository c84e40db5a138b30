"""However a file was saved, `assess check` prints the same data."""

import csv
import tomllib
import unicodedata
from functools import cache

import numpy as np
import pytest

import assess
from assess import InputError, InputWarning
from assess.readers import published
from assess.readers.covariates import read_covariates
from assess.workflow.job import Job
from assess.workflow.model_file import Source
from tests.readers import agepro_samples, samples
from tests.readers.saving import SERIES, TABLES, as_columns, as_text, as_xlsx, checked, is_number, parsed, save

pytestmark = pytest.mark.filterwarnings("ignore::assess.errors.InputWarning")

ENCODINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big-endian": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "UTF-16, unmarked": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip("\n").encode(),
    "DOS end of file": lambda text: f"{text}\x1a".encode(),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
}


def cells(rows, change, years=False):
    """Changes the years, or else every other cell under the header."""
    return [
        rows[0],
        *(
            [change(cell) if (name == "year") == years else cell for name, cell in zip(rows[0], row, strict=True)]
            for row in rows[1:]
        ),
    ]


def numbers(rows, thousands="", decimal="."):
    marks = {ord(","): thousands, ord("."): decimal}
    return cells(rows, lambda cell: f"{float(cell):,}".translate(marks) if is_number(cell) else cell)


def seasons(rows, spelling):
    return cells(rows, lambda cell: spelling(int(cell)) if cell.isdigit() else cell, years=True)


def framed(rows, width=0):
    """A spreadsheet pads every row to the table's width."""
    above = [["Table 3. Catch and survey by year, in Area 4"], ['"Preliminary'], []]
    below = [
        [],
        ["Source: a report", "2006"],
        ["* Not yet final"],
        ["1 Revised in spring"],
        ["From logbooks", "mostly"],
    ]
    return [row + [""] * (width - len(row)) for row in (*above, *rows, *below)]


def spread(rows):
    return [["", "", row[0], "", *row[1:], ""] if row else [] for each in rows for row in (each, [])]


def units_below(rows):
    names, _, units = zip(*(cell.partition(" ") for cell in rows[0]), strict=True)
    return [names, units, *rows[1:]]


FORMS = {
    **{name: lambda rows, encode=encode: encode(as_text(rows)) for name, encode in ENCODINGS.items()},
    "tabs": lambda rows: as_text(rows, "\t"),
    "bars": lambda rows: as_text(rows, "|"),
    "Excel's Unicode text": lambda rows: as_text(rows, "\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons": lambda rows: "sep=;\n" + as_text(rows, ";"),
    "decimal commas": lambda rows: as_text(numbers(rows, "", ","), ";"),
    "quoted decimal commas": lambda rows: as_text(numbers(rows, "", ",")),
    "thousands with commas": lambda rows: as_text(numbers(rows, ",")),
    "thousands with points": lambda rows: as_text(numbers(rows, ".", ","), ";"),
    "thousands with spaces": lambda rows: as_text(numbers(rows, "\u202f", ","), ";"),
    "thousands with apostrophes": lambda rows: as_text(numbers(rows, "'")),
    "all quoted": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL),
    "spaces": as_columns,
    "spaces, with titles": lambda rows: "Catch by year\n\n" + as_columns(rows) + "\nSource: the report of 2006\n",
    "spaces, from R": lambda rows: "".join(
        f'"{count}" ' * bool(count) + " ".join(cell if is_number(cell) else f'"{cell}"' for cell in row) + "\n"
        for count, row in enumerate(rows)
    ),
    "titles and footnotes": lambda rows: as_text(framed(rows)),
    "padded titles and footnotes": lambda rows: as_text(framed(rows, len(rows[0]))),
    "blank rows and columns": lambda rows: as_text(spread(rows)),
    "unsorted": lambda rows: as_text([rows[0], *rows[:0:-1]]),
    "capitals": lambda rows: as_text([[cell if cell == "relevé" else upper(cell) for cell in rows[0]], *rows[1:]]),
    "units on a second line": lambda rows: as_text([[cell.replace(" (", "\n(") for cell in rows[0]], *rows[1:]]),
    "units in a row": lambda rows: as_text(units_below(rows)),
    "wide characters": lambda rows: as_text(rows).translate({ord(each): ord(each) + 0xFEE0 for each in "(0123456789)"}),
    "seasons": lambda rows: as_text(seasons(rows, lambda year: f"{year}/{(year + 1) % 100:02}")),
    "seasons in full": lambda rows: as_text(seasons(rows, lambda year: f"{year}–{year + 1}")),
    **{
        f"missing as {mark}": lambda rows, mark=mark: as_text(cells(rows, lambda cell: cell or mark))
        for mark in ("NA", "N/S", "-", ".", "#N/A")
    },
}


def upper(header):
    """A name that is printed as it is written keeps its case."""
    return header if header.startswith("cpue") else header.upper()


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return cache(lambda kind: checked(save(tmp_path_factory.mktemp("plain"), TABLES[kind])))


def test_the_plain_table_is_printed_as_written(plain):
    lines = [line.split() for line in plain("series").splitlines()]
    assert ["2001", "1200.5", "3.5", "1.234"] in lines and ["2003", "12980", "2.25", "-"] in lines


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", TABLES)
def test_a_table_however_saved(tmp_path, plain, kind, form):
    assert checked(save(tmp_path, TABLES[kind], FORMS[form])) == plain(kind)


@pytest.mark.parametrize("form", FORMS)
def test_covariates_and_published_results_however_saved(tmp_path, form):
    rows = parsed("year,biomass (t),sst\n2001,1200.5,-0.5\n2002,,1.25\n2003,12980,\n")
    path = save(tmp_path, {"other": rows}, FORMS[form])
    np.testing.assert_equal(read_covariates(path, ["sst"]), {"sst": {2001: -0.5, 2002: 1.25, 2003: np.nan}})
    np.testing.assert_array_equal(published.read_series(path, {"biomass": "t"})["value"], [1200.5, np.nan, 12980])


def test_covariates_and_published_results_on_sheets(tmp_path):
    sheets = {"Sea": parsed("year,sst\n2001,-1.234\n"), "Paper": parsed("parameter,value\nsteepness,0.75\n")}
    (path := tmp_path / "more.xlsx").write_bytes(as_xlsx(sheets))
    assert read_covariates(path / "Sea", ["sst"]) == {"sst": {2001: -1.234}}
    assert published.read_parameters(path / "Paper", ["steepness"])["value"].tolist() == [0.75]


def fixed_format(kind, folder):
    if kind == "agepro":
        return agepro_samples.write(folder, CASEID="Flétan")
    if kind == "model file":
        (folder / "relevé.csv").write_text(SERIES, "utf-8")
        return assess.init(folder / "relevé.csv", folder / "model.toml")
    return samples.write(folder, samples.SAMPLES[kind]())


@pytest.mark.parametrize("kind", ["lowestoft", "asap", "adapt", "agepro", "model file"])
def test_fixed_formats_and_model_files_in_any_encoding(tmp_path, kind):
    path = fixed_format(kind, tmp_path)
    texts = {file: file.read_text("utf-8") for file in tmp_path.rglob("*.*")}
    expected = checked(path)
    for name, encode in ENCODINGS.items():
        for file, text in texts.items():
            file.write_bytes(encode(text))
        assert checked(path) == expected, name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SERIES.replace("1010", '"1,5"'), r"row 5.*'1,5' is not a number with the decimal mark '\.', which the other"),
        (SERIES.replace("1010", "ND"), r"""row 5.*'ND' is not a number.*missing = \["ND"\].*--missing "ND" """),
        (SERIES.replace("1010", "-999"), r"row 5.*missing = \[-999\] under \[data\].*--missing -999"),
        (SERIES.replace("1010", "1e300"), "row 5.*1e300 is too large"),
        (SERIES.replace(",2,", ',2,"'), "row 5: a quote .* never closed"),
        (SERIES.replace("2004", "#REF!"), "row 5.*'#REF!' is not a year"),
        (SERIES.replace("2005", "2oo5"), "row 6.*'2oo5' is not a year"),
        (SERIES.replace(",", "  "), "row 3: has 3 cells, but the header has 4.*write NA"),
        (SERIES.replace(".", "").replace(",", "\t").replace("12005", "1.200"), r"row 2.*'1.200' could.*--decimal"),
        (SERIES.replace(",", ";").replace("1200.5", "1,200").replace("3.5", "3,5"), r"row 2.*'1,200' could.*--decimal"),
    ],
)
def test_what_could_be_misread_is_refused(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_nines_do_not_pass_silently_for_numbers(tmp_path, load):
    path = save(tmp_path, {"sea": parsed("year,sst,flow\n2001,0.5,-120\n2002,-999,-99\n")})
    with pytest.raises(InputError, match=r"row 3, column 'sst': -999 is far.*missing = \[-999\]"):
        read_covariates(path, ["sst"])
    assert np.isnan(read_covariates(path, ["sst"], missing=[-999])["sst"][2002])
    with pytest.warns(InputWarning, match="-99 is taken as a number"):
        assert read_covariates(path, ["flow"])["flow"][2002] == -99
    assert samples.noted(load(SERIES.replace("2.25", "9999")), "9999 is taken as a number")


def test_an_age_is_not_dropped_for_its_header(load):
    named = samples.tables()
    with pytest.raises(InputError, match=r"column '0-1': expected one age"):
        load(named | {"catch.csv": named["catch.csv"].replace(",1,2,3+", ",0-1,2,3+")})


def test_published_tables_have_marks_of_their_own(tmp_path):
    model = fixed_format("model file", tmp_path)
    (tmp_path / "paper.csv").write_text("year;harvest_rate\n2001;1,234\n2002;-999\n")
    text = model.read_text("utf-8") + '\n[published]\nlabel = "A paper"\nseries = "paper.csv"\n'
    with pytest.raises(InputError, match=r"set decimal = .* under \[published\] in the model file\.$"):
        Job(Source(model, text))
    values = Job(Source(model, text + 'decimal = ","\nmissing = [-999]\n')).published["published_series"]["value"]
    np.testing.assert_array_equal(values, [1.234, np.nan])


def test_a_stock_named_like_a_footnote_is_kept(load):
    rows = TABLES["pairs"]["cod"]
    (pairs,) = load(as_text([["stock", *rows[0]], *(["4 North", *row] for row in rows[1:])])).stocks
    assert (pairs.name, len(pairs)) == ("4 North", 8)


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_paths_with_spaces_accents_and_backslashes(tmp_path, plain, form):
    (folder := tmp_path / unicodedata.normalize(form, "mes données")).mkdir()
    (folder / "cod 4.csv").write_text(SERIES, "utf-8")
    assert checked(f"{tmp_path}\\mes données\\cod 4.csv") == plain("series")
    model = assess.init(folder / "cod 4.csv", tmp_path / "model.toml")
    text, expected = model.read_text("utf-8"), checked(model)
    written = f'"{tomllib.loads(text)["data"]["file"]}"'
    model.write_text(text.replace(written, r"'mes données\cod 4.csv'"), "utf-8")
    assert checked(model) == expected
    for mistaken in (r'"mes données\cod 4.csv"', r'"mes données\new.csv"'):
        model.write_text(text.replace(written, mistaken), "utf-8")
        with pytest.raises(InputError, match="backslashes goes in single quotes"):
            checked(model)


@pytest.mark.parametrize("kind", ["series", "pairs", "long"])
def test_names_stay_text_in_check_notes_and_model_files(tmp_path, kind):
    odd = "[red]x\x1b[2J\x9b\u202e\x7f\\"
    text = as_text(TABLES[kind]["cod"]).replace("relevé", odd).replace("spring", odd)
    (path := tmp_path / "[red]x\x1b[2J\nseed = 5 #.csv").write_text(text + "A footnote\n", "utf-8")
    with pytest.warns(InputWarning) as notes:
        shown = assess.check(path)
    model = assess.init(path, tmp_path / "model.toml")
    written = model.read_text("utf-8")
    with pytest.raises(InputError) as error:
        assess.check(path.with_suffix(".\x1b[1m"))
    for output in (shown, written, checked(model), str(error.value), *(str(note.message) for note in notes)):
        assert output.replace("\n", "").isprintable()
    assert "[red]x" in shown and tomllib.loads(written)["data"]["file"] == path.name
    assert "\nseed = 5" not in written
