"""Workbooks and DataFrames, in place of files and folders."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import assess
from assess import InputError
from assess.workflow.description import describe
from assess.workflow.rebuild import rebuild
from tests.readers.samples import noted, quietly
from tests.readers.saving import TABLES, TEXTS, as_ods, as_xlsx, checked, parsed, save, unzipped, zipped
from tests.readers.test_saved_forms import framed, numbers, spread
from tests.workflow.test_rebuild import as_saved

pytestmark = pytest.mark.filterwarnings("ignore::assess.errors.InputWarning")

ROWS = TABLES["series"]["cod"]
AGES = "year,1,2,3\n2001,0.2,0.5,0.3\n2003,0.1,0.6,0.3\n"
BOOKS = {
    "xlsx": as_xlsx,
    "ods": as_ods,
    "dressed.xlsx": lambda sheets: as_xlsx(
        {"Read me": [["Invented data"]]} | {name: framed(spread(rows)) for name, rows in sheets.items()}
    ),
}


@pytest.fixture
def book(tmp_path):
    def write(raw, name="cod.xlsx"):
        (tmp_path / name).write_bytes(raw)
        return tmp_path / name

    return write


@pytest.mark.parametrize("form", BOOKS)
@pytest.mark.parametrize("kind", TABLES)
def test_a_workbook_reads_as_its_tables_do(tmp_path, book, kind, form):
    path = book(BOOKS[form](TABLES[kind]), f"cod.{form.rpartition('.')[2]}")
    assert checked(path) == checked(save(tmp_path, TABLES[kind]))
    assert quietly(path).files == (path,)


def test_an_excel_97_workbook(tmp_path):
    """The file holds `SERIES`, and was written by xlwt."""
    assert checked(Path(__file__).with_name("cod.xls")) == checked(save(tmp_path, TABLES["series"]))


def test_a_folder_may_mix_workbooks_and_text(tmp_path):
    folder = save(tmp_path, TABLES["by age"])
    expected = checked(folder)
    (folder / "catch.xlsx").write_bytes(as_xlsx({"Sheet1": TABLES["by age"]["catch"]}))
    with pytest.raises(InputError, match="expected one table of catch"):
        checked(folder)
    (folder / "catch.csv").unlink()
    assert checked(folder) == expected


def test_a_sheet_is_named_as_a_file_in_a_folder(book):
    later = [row[:] for row in ROWS]
    later[1][1] = "7"
    path = book(as_xlsx({"Area 4.a": ROWS, "Area 5": later}))
    assert [quietly(name).catch[0] for name in (path / "Area 4.a", f"{path}\\area 5")] == [1200.5, 7]
    with pytest.raises(InputError, match=r"'Area 4.a' and 'Area 5' each have a table. Name one"):
        quietly(path)
    with pytest.raises(InputError, match=r"no sheet 'Area5'. Did you mean 'Area 5'"):
        quietly(path / "Area5")


def test_a_hidden_sheet_is_read_only_by_name(book):
    sheets = openpyxl.load_workbook(io.BytesIO(as_xlsx({"New": ROWS, "Old": [*ROWS, ["2006", "1", "1", "1"]]})))
    sheets["Old"].sheet_state = "hidden"
    sheets.save(path := book(b""))
    assert (quietly(path).years[-1], quietly(path / "Old").years[-1]) == (2005, 2006)


def test_numbers_kept_as_text_do_not_change_how_real_numbers_read(book):
    rows = [row[:] for row in ROWS]
    rows[1][2] = "3,5"
    stock = quietly(book(as_xlsx({"Data": rows, "Notes": [["None"]]})))
    assert [index.values[0] for index in stock.indices] == [3.5, 1.234] and noted(stock, "only the sheet 'Data'")
    assert quietly(book(as_xlsx({"Data": numbers(ROWS, ".", ",")}, numbers=False))).catch[2] == 12980


def test_a_formula_gives_its_saved_value_and_is_never_worked_out(book):
    rows = [row[:] for row in ROWS]
    rows[4][1] = "=1+1"
    members, name = unzipped(as_xlsx({"Data": rows})), "xl/worksheets/sheet1.xml"
    with pytest.raises(InputError, match=r"row 5, column 'catch \(t\)': '=1\+1' is a formula with no saved value"):
        quietly(book(zipped(members)))
    before, _, after = members[name].partition(b'<c r="B5"')

    def saved_as(cell):
        return book(zipped(members | {name: before + b'<c r="B5"' + cell + after[after.index(b"</c>") :]}))

    assert quietly(saved_as(b"><f>1+1</f><v>77</v>")).catch[3] == 77
    with pytest.raises(InputError, match=r"row 5.*'#DIV/0!' is not a number"):
        quietly(saved_as(b' t="e"><f>1/0</f><v>#DIV/0!</v>'))


@pytest.mark.parametrize("kind", ["series", "by age", "lengths"])
def test_a_model_is_rebuilt_from_the_workbook_that_its_run_saves(tmp_path, book, kind):
    series = kind == "series"
    path = book(as_xlsx({"Totals": ROWS, "Ages": parsed(AGES)} if series else TABLES[kind]))
    model = assess.init(path / "Totals" if series else path, tmp_path / "models" / "cod.toml")
    text = model.read_text("utf-8").replace("[data]\n", "[data]\n" + "catch_at_age = '..\\cod.xlsx\\Ages'\n" * series)
    model.write_text(text, "utf-8")
    job, record = as_saved(model)
    assert set(record.inputs) == {"cod.toml", "cod.xlsx"} and len(job.stock.files) == 1
    path.unlink()
    assert describe(rebuild(record, Path("run")).model.stock) == describe(job.stock)


@pytest.mark.parametrize("kind", ["series", "long", "by age", "lengths"])
def test_dataframes_read_as_their_files_do(tmp_path, kind):
    frames = {name: pd.read_csv(io.StringIO(text)) for name, text in TEXTS[kind].items()}
    stock = quietly(frames if len(frames) > 1 else frames["cod"])
    assert describe(stock) == checked(save(tmp_path, TABLES[kind])) and stock.files == ()


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.set_index("year"),
        lambda frame: frame.set_index("year", drop=False),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.astype("float32"),
        lambda frame: frame.astype(object).iloc[::-1],
    ],
)
def test_a_dataframe_of_any_types_with_its_ages(tmp_path, change):
    frame, ages = (pd.read_csv(io.StringIO(text)) for text in (TEXTS["series"]["cod"], AGES))
    from_files = quietly(save(tmp_path, TABLES["series"]), catch_at_age=save(tmp_path, {"ages": parsed(AGES)}))
    assert describe(quietly(change(frame), catch_at_age=ages)) == describe(from_files)


def test_a_dataframe_of_pairs_and_its_errors():
    frame = pd.read_csv(io.StringIO(TEXTS["pairs"]["cod"]))
    np.testing.assert_array_equal(quietly(frame).stocks[0].recruits, frame.dropna().iloc[:, 2])
    with pytest.raises(InputError, match=r"DataFrame, row 2, column 'ssb \(t\)': 'inf' is not a number"):
        quietly(frame.replace(1000.5, np.inf))
    for wrong in (pd.DataFrame(), {}, {"catch": [1]}, frame["year"]):
        with pytest.raises(InputError):
            quietly(wrong)
