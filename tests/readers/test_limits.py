"""What is too large is refused before it is worked on."""

import io
import zipfile

import openpyxl
import pytest

import assess
from assess import InputError
from assess.readers import limits
from tests.readers import samples
from tests.readers.saving import SERIES, TABLES, as_xlsx, checked, save


@pytest.mark.parametrize("name", ["big.csv", "big.toml", "big.inp", "big.xlsx"])
def test_a_large_file(tmp_path, name):
    with (tmp_path / name).open("wb") as file:
        file.write(b"PK\x03\x04" if name.endswith("xlsx") else b"year,catch\n")
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="is over 50 MB"):
        assess.check(tmp_path / name)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: SERIES + "1,1,1,1\n" * limits.MAX_CELLS, "over 2,000,000 cells"),
        (lambda: SERIES + "2006" + ",1" * limits.MAX_COLUMNS, "row 7: has 2,001 columns"),
        (lambda: SERIES + "2006" + ",1" * 1500 + "\n1" * 1500, "over 2,000,000 cells"),
        (lambda: "year,catch,s\n" + "".join(f"{year},1,1\n" for year in range(1500, 2001)), "may span 500 years"),
        (lambda: samples.long() + "catch,,2001,201,1,,\n", "an age of at most 200"),
        (lambda: samples.asap(counts="5\n2001\n999999999\n1\n1\n1\n"), "from 2 to 200"),
        (lambda: samples.adapt(F_PLUS="1.0*999999999\n"), "a repeat count from 1 to 500"),
        (lambda: samples.adapt(F_PLUS="1.0*500 " * 5000 + "\n"), "at most 2,000,000 values"),
        (lambda: samples.lowestoft() | {"cn.dat": samples.quantity([1], years="1 9999")}, "from 1 to 500"),
        (lambda: "\n" * 60_000 + "a" * 60_000 + "_" * 60_000, "no such column"),
    ],
)
def test_too_many_cells_years_ages_or_repeats(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content())


def test_too_many_bins(tmp_path):
    rows = [["year", "length_lower (mm)", "count"], *(["2002", str(length), "1"] for length in range(1001))]
    with pytest.raises(InputError, match="1001 bins of length; give 3 to 1,000"):
        checked(save(tmp_path, TABLES["lengths"] | {"fishery_lengths": rows}))


def test_a_workbook_that_unpacks_to_too_much(load):
    out = io.BytesIO(as_xlsx(TABLES["series"]))
    with zipfile.ZipFile(out, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as book, book.open("xl/more", "w") as member:
        for _ in range(201):
            member.write(bytes(1_000_000))
    with pytest.raises(InputError, match="unpacks to 201 MB, and the most is 200 MB"):
        load(out.getvalue())


@pytest.mark.parametrize(
    ("corner", "message"), [("Z100000", "reaches row 100,000 and column 26"), ("XFD1048576", "cells")]
)
def test_a_stray_cell_in_a_far_corner(load, corner, message):
    book = openpyxl.load_workbook(io.BytesIO(as_xlsx(TABLES["series"])))
    book.active[corner] = 1
    book.save(out := io.BytesIO())
    with pytest.raises(InputError, match=message):
        load(out.getvalue())


@pytest.mark.parametrize("text", ["a = " + "[" * 5000, "seed = " + "9" * 5000])
def test_a_model_file_beyond_the_parser(tmp_path, text):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match="not valid TOML"):
        assess.check(tmp_path / "a.toml")
