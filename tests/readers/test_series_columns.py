"""Each column of a yearly series is used for what it is, or named in a note."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import assess
from assess import IndexOptions, InputError
from assess.workflow.job import Job
from assess.workflow.model_file import load
from tests.readers.samples import quietly

YEARS = np.arange(2011, 2019)
CATCH = np.array([400, 420, 450, 430, 410, 390, 380, 360])
INDEX = np.array([90, 84, 71, 66, 52, 47, 41, 36])
LINE = np.array([10, 9.4, 8.1, 7.6, 6.2, 5.7, 5.1, 4.6])
ERROR = np.array([0.21, 0.25, 0.18, 0.3, 0.22, 0.27, 0.19, 0.24])
OTHER = np.array([7, 3, 8, 2, 9, 4, 6, 5])


@pytest.fixture
def read(tmp_path):
    """A column of None is left out."""

    def reader(columns, **options):
        table = {"year": YEARS, "catch (t)": CATCH} | columns
        pd.DataFrame({k: v for k, v in table.items() if v is not None}).to_csv(tmp_path / "cod.csv", index=False)
        return quietly(tmp_path / "cod.csv", **options)

    return reader


def names(stock):
    return [index.name for index in stock.indices]


def noted(stock, *parts):
    return any(all(part in note for part in parts) for note in stock.notes)


@pytest.mark.parametrize(
    ("name", "values", "timing"),
    [
        ("year.index1", YEARS + 0.75, 0.75),
        ("timeI", YEARS + 0.75, 0.75),
        ("t1", YEARS + 0.75, 0.75),
        ("timing", 0.75, 0.75),
        ("Month", 10, 0.75),
        ("index1_month", "Oct", 0.75),
        ("quarter", "Q4", 0.875),
        ("date", [f"{year}-01-01" for year in YEARS], 0),
        ("survey date", [f"{year}-07-02" for year in YEARS], 0.5),
        ("year.index1", YEARS + np.tile([0.6, 0.8], 4), 0.7),
        ("date", [f"31/12/{year}" for year in YEARS], 1 - 1 / 365),
        ("year.index1", YEARS - 0.1, 0),
    ],
)
def test_dates_give_an_index_its_timing(read, name, values, timing):
    stock = read({name: values, "index1": INDEX})
    assert names(stock) == ["index1"] and noted(stock, f"'{name}'", "is taken at")
    assert stock.indices[0].timing == approx(timing, abs=1 / 365)
    assert stock.indices[0].values.tolist() == INDEX.tolist()


def test_dates_that_are_not_beside_their_years_place_the_values(read):
    blank = [np.nan] * 4
    stock = read({"year.index1": [2014.5, 2015.5, 2017.5, 2018.5, *blank], "index1": [9, 8, 7, 6, *blank]})
    np.testing.assert_array_equal(stock.indices[0].values, [np.nan] * 3 + [9, 8, np.nan, 7, 6])
    assert stock.indices[0].timing == 0.5


def test_a_stated_timing_wins_over_dates_and_says_so(read):
    columns = {"year.index1": YEARS + 0.75, "index1": INDEX}
    assert read(columns, indices={"index1": IndexOptions()}).indices[0].timing == 0
    stock = read(columns, indices={"index1": IndexOptions(timing=0.0)})
    assert stock.indices[0].timing == 0 and noted(stock, "a timing of 0.75, but its `timing` is 0.0")
    assert read(columns, ignore=["year.index1"]).indices[0].timing == 0


def test_calendar_dates_do_not_time_an_index_within_seasons(read):
    stock = read({"year": [f"{year}/{year - 1999}" for year in YEARS], "month": 10, "survey": INDEX})
    assert names(stock) == ["survey"] and stock.indices[0].timing == 0 and noted(stock, "'month': not used")


def test_errors_go_to_their_own_indices(read):
    stock = read({"trawl": INDEX, "trawl.se": ERROR, "line": LINE, "CV_line": ERROR + 0.05})
    trawl, line = stock.indices
    assert names(stock) == ["trawl", "line"] and noted(stock, "'trawl' and 'line' are taken as indices")
    assert line.cv[0] == approx(0.26)
    assert trawl.cv[0] == approx(np.sqrt(np.exp(0.21**2) - 1)) and noted(stock, "'trawl.se'", "of the log")


@pytest.mark.parametrize(
    ("name", "values", "cv"),
    [
        *((name, ERROR * INDEX, 0.21) for name in ("se_X", "XSE", "X_se", "SE", "X sd")),
        *((name, ERROR, 0.212337) for name in ("X_logSE", "se_log", "X.log.sd", "XSE")),
        *((name, ERROR, 0.21) for name in ("cvX", "X.CV", "survey_cv")),
        ("X_cv (%)", 100 * ERROR, 0.21),
    ],
)
def test_an_error_becomes_a_cv(read, name, values, cv):
    (index,) = read({"X": INDEX, name: values}).indices
    assert index.cv[0] == approx(cv, abs=1e-6)


def test_a_standard_error_in_another_unit_is_converted(read):
    (index,) = read({"survey (kt)": LINE, "survey_se (t)": 1000 * ERROR * LINE}).indices
    assert index.cv == approx(ERROR)


@pytest.mark.parametrize(
    ("columns", "why"),
    [
        ({"survey_se": ERROR}, "does not tell whether it is of the index"),
        ({"cpue": INDEX, "se": ERROR}, "does not say of which index"),
        ({"CV.survey": 100 * ERROR}, "a CV is a proportion"),
    ],
)
def test_an_error_that_is_in_doubt_is_not_guessed_at(read, columns, why):
    stock = read({"survey": LINE} | columns)
    assert not any(index.cv.any() for index in stock.indices) and noted(stock, "not used", why)


@pytest.mark.parametrize(
    "name",
    [
        *("Low", "High", "lwr", "upr", "X_lcl", "Upper 95% CI", "2.5%", "q975", "stdevfacI", "X_var", "Effort_days"),
        *("catch_trawl", "Landings.UK", "Agreed TAC", "ICES advice", "F", "Fbar", "SST", "n_hauls", "log_X"),
    ],
)
def test_what_is_named_as_something_else_is_no_index(read, name):
    stock = read({"X": INDEX, name: OTHER})
    assert names(stock) == ["X"] and noted(stock, f"'{name}': not used") and stock.catch.tolist() == CATCH.tolist()


@pytest.mark.parametrize(
    "columns",
    [
        {"a": 0.6 * INDEX, "b": 1.4 * INDEX},
        {"a": INDEX / np.exp(ERROR), "b": INDEX * np.exp(ERROR)},
        {"Spain": CATCH - 10 * OTHER, "France": 10 * OTHER},
        {"Spain": CATCH - 10 * OTHER, "discards": 10 * OTHER},
        {"tonnage": CATCH},
        {"E": 1000 * CATCH / INDEX},
        {"X": np.arange(1, 9)},
        {"index": np.arange(8)},
        {"discards": OTHER, "All": CATCH + OTHER},
        {"Total": CATCH + INDEX},
        {"q": 0.3},
        {"ship": "Dana"},
        {"north": INDEX - OTHER, "south": OTHER},
    ],
)
def test_what_its_values_show_to_be_something_else_is_no_index(read, columns):
    stock = read({"survey": INDEX} | columns)
    assert names(stock) == ["survey"] and all(noted(stock, f"'{name}': not used") for name in columns)


@pytest.mark.parametrize(
    "name",
    ["Lower Bay survey", "CPUE season 2", "std_CPUE", "catch rate", "catch per tow", "vessel CPUE", "IBTS (kg/hr)"],
)
def test_an_index_is_not_mistaken_for_something_else(read, name):
    stock = read({"survey": INDEX, name: OTHER, "se_other": ERROR})
    assert len(stock.indices) == 2 and not noted(stock, "the name does not say so")
    assert noted(stock, "'se_other': not used. It looks like a standard error")


def test_an_unfamiliar_name_is_noted_unless_it_is_listed(read):
    assert noted(read({"Dana": INDEX}), "'Dana' is taken as an index")
    assert noted(read({"survey": INDEX, "survey_extent": OTHER}), "'survey_extent' is taken as an index")
    stock = read({"Thetis": INDEX, "Dana": OTHER}, indices={"Thetis": IndexOptions()})
    assert names(stock) == ["Thetis"] and stock.notes == ("cod.csv, column 'Dana': not used.",)


@pytest.mark.parametrize("name", ["High", "survey.se", "Agreed TAC", "Effort_days"])
def test_a_listed_column_that_is_named_like_something_else_is_fitted_with_a_note(read, name):
    stock = read({"survey": INDEX, name: OTHER}, indices={"survey": IndexOptions(), name: IndexOptions()})
    assert names(stock) == ["survey", name] and noted(stock, f"'{name}': is listed as an index, and is fitted as one")


@pytest.mark.parametrize("total", [None, "catch_total (t)", "catch_EU (t)", "Total (t)"])
def test_fleets_are_added_but_never_to_their_total(read, total):
    fleets = {"catch (t)": None, "catch_trawl (kt)": (CATCH - OTHER) / 1000, "catch_net (t)": OTHER}
    stock = read(fleets | ({total: CATCH} if total else {}) | {"survey": INDEX})
    assert stock.catch == approx(CATCH) and names(stock) == ["survey"] and noted(stock, "catch_net")


def test_an_index_with_many_unknown_marks_is_refused_and_not_dropped(read):
    with pytest.raises(InputError, match="'ND' is not a number"):
        read({"survey": INDEX, "Dana": [*["ND"] * 5, 4, 3, 5]})


def test_a_catch_is_not_added_to_its_landings_or_to_another_version_of_itself(read):
    parts = {"catch (t)": None, "survey": INDEX, "ICES landings": CATCH - 50, "ICES discards": OTHER}
    assert read(parts).catch.tolist() == (CATCH - 50 + OTHER).tolist()
    assert read(parts | {"ICES catch": CATCH}).catch.tolist() == CATCH.tolist()
    with pytest.raises(InputError, match="'Official landings': this may count the same fish as 'ICES landings'"):
        read(parts | {"Official landings": CATCH - 90})


def test_repeated_names_of_errors_go_to_the_index_before_each(read):
    columns = {"CPUE1": INDEX, "CV": ERROR, "CPUE2": LINE, "CV.1": 2 * ERROR}
    assert [index.cv[0] for index in read(columns).indices] == [0.21, 0.42]
    assert read(columns, indices={"CPUE2": IndexOptions()}, standard_errors=True).indices[0].cv[0] == 0.42


def test_a_table_with_no_index_says_what_it_passed_over(read):
    with pytest.raises(InputError, match=r"there is no index.*not taken for one: 'Agreed TAC'"):
        read({"Agreed TAC": OTHER})


@pytest.mark.parametrize("model", ["synthesis", "production"])
def test_a_first_model_file_reads_what_the_data_file_does(read, tmp_path, model):

    read({"year.index1": YEARS + 0.75, "index1": INDEX, "se1": ERROR * INDEX, "index2": LINE})
    with pytest.warns(assess.InputWarning):
        first, second = Job(load(assess.init(tmp_path / "cod.csv", tmp_path / "cod.toml", model=model))).stock.indices
    assert (first.timing, second.timing) == (0.75, 0) and first.cv == approx(ERROR) and not second.cv.any()


@pytest.mark.parametrize("listed", ["", '[[data.indices]]\ncolumn = "survey"'])
def test_a_model_file_that_does_not_ask_for_standard_errors_reads_as_in_the_release(read, tmp_path, listed):

    read({"survey": INDEX, "survey_se": ERROR * INDEX})
    rest = '[model]\nkind = "production"\n[[rules]]\nkind = "fixed_rate"\nrate = 0.1'
    (tmp_path / "cod.toml").write_text(f'[data]\nfile = "cod.csv"\n{listed}\n{rest}')
    with pytest.warns(assess.InputWarning, match="'survey_se': not used.*set standard_errors = true"):
        assert not Job(load(tmp_path / "cod.toml")).stock.indices[0].cv.any()
