import contextlib
import warnings
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import assess
from assess import IndexOptions, InputError, InputWarning, LifeHistory

GOOD = "year,catch (t),survey\n2001,1200.5,3.5\n2002,0,\n2003,980,2.25\n2004,1010,2\n2005,760,1.5\n"
WCVI = Path(__file__).parents[2] / "data" / "wcvi" / "wcvi.csv"


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "stock.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return assess.read(path, **options)

    return write_and_read


def life(**changes):
    stated = {"last_age": 2, "natural_mortality": 0.3, "maturity": [0, 1], "selectivity": [1, 1], "weight": [1, 2]}
    return LifeHistory(**stated | changes)


@pytest.mark.parametrize(
    "content",
    [
        GOOD,
        GOOD.encode("utf-8-sig"),
        GOOD.encode("utf-16"),
        ("Relevé 2005\n\n" + GOOD + "\nSource: a report\n").encode("cp1252"),
        GOOD.replace("\n", "\r\n"),
        GOOD.replace("\n", "\r"),
        GOOD.replace(",", "\t"),
        GOOD.replace(",", ";").replace(".", ","),
        GOOD.replace(",", " , ").upper(),
        GOOD.replace("1200.5", '"1,200.5"').replace("1010", '"1,010"'),
        GOOD.replace("0,\n", "0,N/S\n"),
        GOOD.replace("catch (t)", "Catch_tonnes").replace("2001,", "2001/02,"),
        GOOD.replace("2001,1200.5,3.5\n", "") + "# a comment\n2001,1200.5,3.5\n",
        "".join(f"{row or ''},{line}\n" for row, line in enumerate(GOOD.splitlines())),
    ],
)
@pytest.mark.filterwarnings("ignore::assess.errors.InputWarning")
def test_every_way_of_saving_a_table_reads_the_same(read, content):
    stock = read(content)
    assert stock.years.tolist() == [2001, 2002, 2003, 2004, 2005]
    assert stock.catch.tolist() == [1200.5, 0, 980, 1010, 760]
    assert stock.units.catch == "t"
    np.testing.assert_array_equal(stock.indices[0].values, [3.5, np.nan, 2.25, 2, 1.5])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("catch (t)", "cach (t)", r"row 1, column 'catch': there is no such column. Did you mean 'cach'"),
        ("year", "when", r"row 1, column 'year': there is no such column"),
        ("survey", "notes", r"row 1, column 'index': there is no index"),
        ("980", "n0ne", r"row 4, column 'catch \(t\)': 'n0ne' is not a number"),
        ("980", "inf", r"row 4, column 'catch \(t\)': 'inf' is not a number"),
        ("980", "9_80", r"row 4, column 'catch \(t\)': '9_80' is not a number"),
        ("980", "-980", r"row 4, column 'catch \(t\)': -980 is negative"),
        ("2.25", "-999", r"row 4, column 'survey': -999 is negative.*missing = \[-999\]"),
        ("2004", "2002", r"row 5, column 'year': 2002 is repeated; it is also in row 3"),
        ("2004", "2004.5", r"row 5, column 'year': '2004.5' is not a year"),
        ("2004", "1904", r"row 5, column 'year': 1904 is far from"),
        ("2004", "", r"row 5, column 'year': the year is blank"),
        ("1010", "1,010", r"row 5, column 4: '2' has no header"),
        ("survey", "Catch", r"row 1, column 'Catch': another column"),
        ("2005,760,1.5\n", "", r"row 1, column 'year': there are 4 years"),
    ],
)
def test_bad_input_names_file_row_and_column(read, old, new, message):
    with pytest.raises(InputError, match=r"stock\.csv, " + message):
        read(GOOD.replace(old, new))


def test_an_ambiguous_separator_is_refused_until_settled(read):
    text = "year;catch (t);survey\n" + "".join(f"{year};1,234;5\n" for year in range(2001, 2006))
    with pytest.raises(InputError, match=r"row 2.*'1,234' could.*decimal"):
        read(text)
    assert (read(text, decimal=",").catch[0], read(text, decimal=".").catch[0]) == (1.234, 1234)


def test_missing_is_not_zero(read):
    with pytest.warns(InputWarning, match="no value for 2003, 2006"):
        stock = read(GOOD.replace("980", "-999") + "2007,5,1\n", missing=[-999])
    np.testing.assert_array_equal(stock.catch, [1200.5, 0, np.nan, 1010, 760, np.nan, 5])


@pytest.mark.parametrize(("zeros", "used"), [("missing", 4), ("censored", 5)])
def test_a_zero_index_is_named_and_treated_as_chosen(read, zeros, used):
    with pytest.warns(InputWarning, match="zero in 2002"):
        stock = read(GOOD.replace("0,\n", "0,0\n"), indices={"survey": IndexOptions(zeros=zeros)})
    assert stock.indices[0].used.sum() == used


def test_columns_that_are_not_used_are_named(read):
    text = "".join(f"{line},{'discards,TAC' if row == 0 else '1,1'}\n" for row, line in enumerate(GOOD.splitlines()))
    with pytest.warns(InputWarning) as caught:
        stock = read(text)
    assert [index.name for index in stock.indices] == ["survey"]
    assert [str(warning.message) for warning in caught] == [
        "stock.csv, column 'discards': not used. The catch is taken from 'catch' alone.",
        "stock.csv, column 'TAC': not used.",
    ]


@pytest.mark.parametrize(
    ("unit", "weight_unit", "catch", "units", "weight"),
    [
        ("kt", "kg", 760e3, ("t", "thousands"), 2),
        ("kg", "g", 0.76, ("t", "millions"), 2),
        ("millions", "kg", 760, ("t", "millions"), 2000),
        ("individuals", "kg", 760, ("t", "individuals"), 0.002),
        ("thousands", None, 760, ("relative units", "thousands"), 2),
        ("t", None, 760, ("t", "relative units"), 1),
    ],
)
def test_units(read, unit, weight_unit, catch, units, weight):
    stock = read(GOOD.replace("(t)", f"({unit})"), life_history=life(weight_unit=weight_unit))
    assert (stock.catch[-1], stock.biology.weight[0, -1]) == approx((catch, weight))
    assert (stock.units.biomass, stock.units.numbers) == units
    assert stock.units.catch_measure == ("biomass" if unit in ("kt", "kg", "t") else "numbers")


def test_catchability_by_period(read):
    (index,) = read(GOOD, indices={"survey": IndexOptions(breaks=[2004])}).indices
    assert index.groups == ["survey from 2001"] * 3 + ["survey from 2004"] * 2
    with pytest.raises(InputError, match="period with no values"):
        read(GOOD, indices={"survey": IndexOptions(breaks=[2010])})


def test_wcvi_agrees_with_the_papers_own_arithmetic():
    stock = assess.read(WCVI)
    published = np.genfromtxt(WCVI.with_name("published-vpa.csv"), delimiter=",", skip_header=2)
    assert published[:, 1] * stock.biology.weight[:, 0] == approx(published[:, 2], rel=1e-3)
    (survey,) = stock.indices
    ratio = np.log(survey.values / published[:, 1])
    means = [np.exp(ratio[np.equal(survey.groups, vessel)].mean()) for vessel in survey.catchabilities]
    assert means == approx([1.654, 0.331], abs=5e-4)
    assert stock.catch[stock.years == 1983] == 0
    assert stock.years[~survey.used].tolist() == [1984, 1986]
    assert (stock.units.catch, stock.units.quota) == ("t", "millions")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weight": [0, 2]}, "weight at age 1 is zero, but that age is fished"),
        ({"maturity": [0, 1, 1]}, "maturity has 3 values, but ages 1 to 2 need 2"),
        ({"selectivity": [1, -1]}, "selectivity at age 2 is -1"),
        ({"recruit_age": 0, "last_age": 1, "maturity": [0.1, 1]}, "their own parents"),
    ],
)
def test_impossible_life_histories_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        life(**change)


def test_damaged_files_give_a_stock_or_a_clean_error(read):
    rng, original, survived = np.random.default_rng(0), WCVI.read_bytes(), 0
    for _ in range(400):
        damaged = bytearray(original[: rng.integers(len(original))] if rng.random() < 0.2 else original)
        for position in rng.integers(max(len(damaged), 1), size=rng.integers(1, 4)):
            damaged[position : position + rng.integers(3)] = bytes([rng.choice(list(b',;"\n\0-.e9 \xff#('))])
        with warnings.catch_warnings(), contextlib.suppress(InputError):
            warnings.simplefilter("ignore", InputWarning)
            stock = read(bytes(damaged))
            assert np.nanmin(stock.catch) >= 0
            assert np.isfinite(stock.biology.weight).all()
            survived += 1
    assert 0 < survived < 400


def test_an_absolute_index_is_converted_like_the_catch(read):
    stock = read(GOOD.replace("(t)", "(kt)").replace("survey", "survey (kt)"))
    assert (stock.catch[-1], stock.indices[0].values[-1], stock.indices[0].unit) == (760e3, 1500, "t")


@pytest.mark.parametrize("unit", ["no./tow", "#/tow", "count per tow", "ind/km2", "n"])
def test_a_count_is_an_index_of_numbers_and_leaves_quotas_in_weight(read, unit):
    stock = read(GOOD.replace("survey", f"survey ({unit})"), life_history=life(weight_unit="kg"))
    assert (stock.indices[0].measure, stock.units.quota) == ("numbers", "t")


def test_an_unknown_index_unit_is_named(read):
    with pytest.warns(InputWarning, match="taken as one of biomass"):
        read(GOOD.replace("survey", "survey (baskets)"))


@pytest.mark.filterwarnings("ignore:.*taken as an index")
def test_a_guessed_encoding_is_named(read):
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert read(GOOD.replace("survey", "relevé").encode("cp1252")).indices[0].name == "relevé"
