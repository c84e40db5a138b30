"""JABBA's three tables, SPiCT's series, and years across the columns."""

import numpy as np
import pytest
from pytest import approx

from assess import IndexOptions, InputError
from assess.readers.covariates import read_covariates
from tests.readers.samples import quietly
from tests.readers.saving import as_xlsx, parsed
from tests.readers.test_series_columns import names, noted

NA = np.nan
JABBA = {
    "CatchSWO.csv": "Yr,SPN,JPN\n2001,10,NA\n2002,20,2\n2003,30,3\n2004,40,4\n2005,50,5\n",
    "cpueSWO.csv": "Yr,SPN_LL,JPN_LL\n2001,9,\n2002,8,\n2003,7,3.5\n2004,,2.5\n2005,5,1.25\n",
    "seSWO.csv": "Yr,SPN_LL,JPN_LL\n2001,0.1,\n2002,0.2,\n2003,0.3,0.4\n2004,,0.5\n2005,,0.6\n",
}
SPICT = """timeC,obsC,stdevfacC,timeI1,obsI1,stdevfacI1,timeI2,obsI2
2001,10,2,2003.25,9,1.5,2001.75,4
2002,20,1,2004.25,8,1,2002.75,3
2003,30,1,2005.25,7,0.5,2004.75,2.5
2004,40,1,2006.25,5,1,NA,NA
2005,50,1,NA,NA,NA,NA,NA
"""
BY_FLEET = (
    '## SPiCT data file\n"time_start","time_end","fleet","obs","stdevfac"\n'
    + "".join(f"{year},{year + 1},1,{10 * (year - 2000)},1\n" for year in range(2001, 2006))
    + "2001.5,2001.5,2,9,1\n2002.25,2002.75,2,8,1\n2004.5,2004.5,2,6,1\n"
    + "".join(f"{year},{year + 1},999,{year - 1900},1\n" for year in range(2001, 2006))
)
ACROSS = "Catch and survey by year\n,2001,2002,2003,2004,2005\ncatch (t),10,20,30,40,50\nsurvey,9,8,,6,5.5\n"
INDEX = "timeI,obsI\n2001.5,9\n2002.5,8\n2003.5,6\n"


@pytest.fixture
def read(tmp_path):
    """Writes a folder, and reads it or the file in it that is named."""

    def reader(files, name="", **options):
        for file, text in files.items():
            (tmp_path / file).write_text(text)
        return quietly(tmp_path / name, **options)

    return reader


@pytest.mark.parametrize("name", ["", *JABBA])
def test_jabba_is_read_from_its_folder_or_any_of_its_tables(read, name):
    stock = read(JABBA | {"selexSWO.csv": "Parameter,S1\nSL50,78\n"}, name)
    assert stock.catch.tolist() == [10, 22, 33, 44, 55] and names(stock) == ["SPN_LL", "JPN_LL"]
    np.testing.assert_array_equal(stock.indices[1].values, [NA, NA, 3.5, 2.5, 1.25])
    # The SEs are of logs, and a blank one takes the median.
    assert np.sqrt(np.log1p(stock.indices[0].cv ** 2)) == approx([0.1, 0.2, 0.3, 0, 0.2])
    assert {file.name for file in stock.files} == set(JABBA)
    assert noted(stock, "'SPN' and 'JPN' are added together")
    assert noted(stock, "selexSWO.csv: not used") == (not name)


@pytest.mark.parametrize("options", [{"indices": {"SPN": IndexOptions()}}, {"ignore": ["JPN"]}])
def test_choosing_among_indices_leaves_the_catch_of_fleets_with_their_names(read, options):
    stock = read({name: text.replace("_LL", "") for name, text in JABBA.items()}, **options)
    assert stock.catch.tolist() == [10, 22, 33, 44, 55] and names(stock) == ["SPN"]
    assert stock.indices[0].values[0] == 9 and stock.indices[0].cv[0] == approx(np.sqrt(np.expm1(0.01)))


def test_jabba_in_a_workbook(tmp_path):
    sheets = {name: parsed(text) for name, text in zip(("catch", "cpue", "se"), JABBA.values(), strict=True)}
    (tmp_path / "swo.xlsx").write_bytes(as_xlsx(sheets))
    stock = quietly(tmp_path / "swo.xlsx")
    assert stock.catch[1] == 22 and stock.indices[1].cv[2] == approx(np.sqrt(np.expm1(0.16)))


def test_errors_with_other_names_go_by_their_order(read):
    stock = read(JABBA | {"seSWO.csv": JABBA["seSWO.csv"].replace("SPN_LL,JPN_LL", "se.1,se.2")})
    assert stock.indices[1].cv[2] == approx(np.sqrt(np.expm1(0.16))) and noted(stock, "by their order")


@pytest.mark.parametrize("total", ["Total", "TOT", "Atlantic"])
def test_a_total_is_not_added_to_its_fleets(read, total):
    rows = "".join(f"{2000 + n},{10 * n},{n * n},{7},{10 * n + n * n + 7}\n" for n in range(1, 6))
    stock = read(JABBA | {"CatchSWO.csv": f"Year,DK,NO,SE,{total}\n{rows}"})
    assert stock.catch.tolist() == [18, 31, 46, 63, 82] and noted(stock, f"'SE': not used. It is part of '{total}'")


@pytest.mark.parametrize(
    "catch",
    [
        "X,Year,SPN,JPN\n" + "".join(f"{n},{2000 + n},{10 * n},{n * n}\n" for n in range(1, 6)),
        "Year,seas,fleet,catch\n" + "".join(f"{2000 + n},1,1,{10 * n}\n{2000 + n},1,2,{n * n}\n" for n in range(1, 6)),
    ],
)
def test_row_numbers_and_codes_are_no_fleets(read, catch):
    assert read(JABBA | {"CatchSWO.csv": catch}).catch.tolist() == [11, 24, 39, 56, 75]


def test_two_stocks_in_one_folder_are_kept_apart(read):
    both = JABBA | {name.replace("SWO", "BET"): text.replace("9,", "90,") for name, text in JABBA.items()}
    with pytest.raises(InputError, match=r"CatchBET\.csv and CatchSWO\.csv each give a catch"):
        read(both)
    stock = read(both, "CatchBET.csv")
    assert stock.indices[0].values[0] == 90 and all("BET" in file.name for file in stock.files)
    assert noted(stock, "cpueSWO.csv: not used")


def test_a_whole_series_takes_nothing_from_the_files_beside_it(read):
    whole = "year,catch,trawl\n" + "".join(f"{2000 + n},{n},{30 - n * n}\n" for n in range(1, 6))
    stock = read({"catch.csv": whole, "cpue.csv": JABBA["cpueSWO.csv"]}, "catch.csv")
    assert names(stock) == ["trawl"] and len(stock.files) == 1 and noted(stock, "'trawl' is taken as an index")


def test_two_files_may_give_their_indices_one_name(read):
    index = "year,index,month\n2000,1,{0}\n2001,9,{0}\n2002,8,{0}\n2003,6,{0}\n"
    stock = read({"catch.csv": JABBA["CatchSWO.csv"], "survey_a.csv": index.format(4), "survey_b.csv": index.format(7)})
    assert {each.name: each.timing for each in stock.indices} == {"survey_a index": 0.25, "survey_b index": 0.5}
    assert noted(stock, "survey_a.csv", "not used in 2000")


@pytest.mark.parametrize("name", ["", "cod.csv"])
def test_spict_series_each_have_their_own_dates(read, name):
    stock = read({"cod.csv": SPICT}, name)
    np.testing.assert_array_equal(stock.catch, [10, 20, 30, 40, 50, NA])
    np.testing.assert_array_equal(
        [each.values for each in stock.indices], [[NA, NA, 9, 8, 7, 5], [4, 3, NA, 2.5, NA, NA]]
    )
    assert [(each.name, each.timing) for each in stock.indices] == [("obsI1", 0.25), ("obsI2", 0.75)]
    assert noted(stock, "'stdevfacI1': not used") and noted(stock, "'stdevfacC': not used")


def test_spict_by_fleet(read):
    stock = read({"data.txt": BY_FLEET}, "data.txt")
    assert stock.catch.tolist() == [10, 20, 30, 40, 50] and stock.effort.tolist() == [101, 102, 103, 104, 105]
    np.testing.assert_array_equal(stock.indices[0].values, [9, 8, NA, 6, NA])
    assert (names(stock), stock.indices[0].timing) == (["fleet 2"], 0.5)


def quarterly(first=2001.0, last=2006.75, without=()):
    """The quarters of 2001 have 1, 2, 3 and 4, and each later year's are 10 more."""
    times = [time for time in np.arange(first, last + 0.1, 0.25) if time not in without]
    return "".join(f"{time},{10 * (time // 1 - 2001) + 4 * (time % 1) + 1}\n" for time in times)


@pytest.mark.parametrize(
    ("rows", "first", "catch"),
    [
        (quarterly(), 2001, [10, 50, 90, 130, 170, 210]),
        (quarterly(last=2006.25), 2001, [10, 50, 90, 130, 170]),
        (quarterly(last=2006), 2001, [10, 50, 90, 130, 170]),
        ("2000.75,5\n" + quarterly(), 2001, [10, 50, 90, 130, 170, 210]),
        (quarterly(without=[2003.5]), 2001, [10, 50, NA, 130, 170, 210]),
        (quarterly().replace("2003.5,23.0", "2003.5,NA"), 2001, [10, 50, NA, 130, 170, 210]),
        ("1999,7\n2000,8\n" + quarterly(), 1999, [7, 8, 10, 50, 90, 130, 170, 210]),
    ],
)
def test_quarterly_catches_are_summed_only_over_whole_years(read, rows, first, catch):
    stock = read({"catch.csv": "timeC,obsC\n" + rows, "index.csv": INDEX})
    np.testing.assert_array_equal(stock.catch, catch)
    assert stock.years[0] == first and noted(stock, "the 4 periods of each year are added")


def test_a_years_total_is_not_added_to_its_quarters_in_a_long_table(read):
    parts = {"1": 1, "2": 2, "3": 3, "4": 4, "Total": 10}
    rows = "".join(
        f"{2000 + n},{quarter},{fleet},{n * share * size}\n"
        for n in range(1, 6)
        for quarter, share in parts.items()
        for fleet, size in (("trawl", 2), ("net", 1), ("all", 3))
    )
    stock = read({"catch.csv": "year,quarter,fleet,catch (t)\n" + rows, "index.csv": INDEX})
    assert stock.catch.tolist() == [30, 60, 90, 120, 150]


def test_an_index_of_two_seasons_is_two_indices(read):
    rows = "".join(f"{2000 + n}.125,{n}\n{2000 + n}.875,{10 * n}\n" for n in (1, 2, 4))
    stock = read({"catch.csv": "timeC,obsC\n" + quarterly(), "index.csv": "timeI,obsI\n" + rows})
    assert [(each.name, each.timing, each.values[3]) for each in stock.indices] == [
        ("obsI Q1", 0.125, 4),
        ("obsI Q4", 0.875, 40),
    ]


def test_a_fishing_year_from_july_moves_the_surveys_with_it(read):
    catch = "timeC,obsC\n" + "".join(f"{2000 + n}.5,{n}\n" for n in range(1, 6))
    (index,) = read({"catch.csv": catch, "index.csv": "timeI,obsI\n2002.25,9\n2003.25,8\n2004.25,6\n"}).indices
    assert (index.timing, index.values[0]) == (0.75, 9)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2004.25,8", "NA,8", "row 3, column 'obsI1': this value has no year or date under 'timeI1'"),
        ("2004.25,8", "2003.25,8", "row 3, column 'timeI1': 2003 is repeated; it is also in row 2"),
        ("2004.25,8", "spring,8", "row 3, column 'timeI1': 'spring' is not a date"),
        ("2002,20", "2001,20", "row 3, column 'timeC': 2001 is repeated"),
    ],
)
def test_bad_dates_are_placed(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read({"cod.csv": SPICT.replace(old, new)}, "cod.csv")


@pytest.mark.parametrize(
    "text",
    [
        ACROSS,
        ACROSS.replace("\n,2001", "\nyear,2001"),
        ACROSS.replace(",200", ",X200"),
        ACROSS.replace(",", ";").replace(".", ","),
        "series,unit,2005,2004,2003,2002,2001,Mean\ncatch,t,50,40,30,20,10,30\nsurvey,,5.5,6,,8,9,7\n",
    ],
)
def test_years_across_the_columns(read, text):
    stock = read({"cod.csv": text}, "cod.csv")
    assert (stock.years[0], stock.catch.tolist(), stock.units.catch) == (2001, [10, 20, 30, 40, 50], "t")
    np.testing.assert_array_equal(stock.indices[0].values, [9, 8, NA, 6, 5.5])


def test_an_error_in_a_turned_table_names_the_place_in_the_file(read):
    with pytest.raises(InputError, match=r"row 3 \('catch \(t\)'\), column '2003': 'x' is not a number"):
        read({"cod.csv": ACROSS.replace("30", "x")}, "cod.csv")


def test_pairs_and_covariates_with_years_across(read, tmp_path):
    text = ",2001,2002,2003,2004,2005\nssb,10,20,30,40,50\nrecruits,9,8,7,6,5\n"
    data = read({"cod.csv": text}, "cod.csv")
    assert data.stocks[0].recruits.tolist() == [9, 8, 7, 6, 5]
    with pytest.warns(UserWarning, match="row 'recruits': not used"):
        assert read_covariates(tmp_path / "cod.csv", ["ssb"])["ssb"][2002] == 20
