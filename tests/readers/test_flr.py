import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from assess import InputError
from tests.readers.samples import (
    CATCH,
    DISCARDS,
    LANDINGS,
    MATURITY,
    SURVEY,
    WEIGHT,
    flr_tables,
    lowestoft,
    noted,
    quietly,
    tables,
    write,
)
from tests.readers.test_lowestoft_catch import assert_split

BLANK = np.full((5, 3), np.nan)


def frames():
    return [pd.read_csv(io.StringIO(text), dtype={"units": str}) for text in flr_tables().values()]


@pytest.mark.parametrize("start", ["", "cod.csv"])
def test_a_stock_and_its_indices(tmp_path, start):
    stock = quietly(write(tmp_path, flr_tables()) / start)
    assert_split(stock)
    (spring, cpue), biology = stock.indices, stock.biology
    # The index's own catch.n is not the stock's.
    assert (spring.name, spring.at_age.tolist()) == ("spring", SURVEY.tolist())
    assert (cpue.name, cpue.measure, cpue.at_age, cpue.values.tolist()) == ("cpue", "biomass", None, [3, 4, 5, 6, 7])
    assert biology.weight == approx(WEIGHT) and biology.maturity[0].tolist() == MATURITY
    assert (biology.natural_mortality[0, 0], biology.fishing_before[0, 0], biology.natural_before[0, 0]) == (
        0.3,
        0.25,
        0.25,
    )
    assert noted(stock, "not used: stock, stock.n, harvest") and noted(stock, "start of the year: spring, cpue")
    assert len(stock.files) == 2


def test_data_frames_with_the_surveys_times():
    stock, indices = frames()
    indices = indices.assign(startf=np.where(indices["cname"] == "cpue", 0, 0.5), endf=1)
    read = quietly({"stock": stock.drop(columns=["unit", "season", "area", "iter", "units"]), "indices": indices})
    assert_split(read)
    assert [index.timing for index in read.indices] == [0.75, None]


def test_units_are_converted(load):
    assert_split(
        load(flr_tables(catch_n=(CATCH / 1000, "10^6"), discards_n=(1000 * DISCARDS, "1"), catch=([1] * 5, "NA NA")))
    )


def test_slots_that_were_never_filled(load):
    assert_split(load(flr_tables(catch_n=(BLANK, "NA"), catch_wt=(BLANK, "NA"))))
    stock = load(flr_tables(**dict.fromkeys(("catch_n", "catch_wt", "discards_n", "discards_wt"), (BLANK, "NA"))))
    assert stock.catch == approx((LANDINGS * WEIGHT).sum(axis=1)) and stock.fleets[0].discards is None


def test_lists_of_flquants_and_single_ones(load):
    stock, indices = frames()
    index = indices[indices["slot"] == "index"].drop(columns="slot").rename(columns={"cname": "qname"})
    files = {"cod.csv": stock.rename(columns={"slot": "qname"}).to_csv(), "indices.csv": index.to_csv()}
    assert_split(read := load(files))
    assert [own.name for own in read.indices] == ["spring", "cpue"]
    slots = ("catch.n", "discards.n", "catch.wt", "discards.wt", "stock.wt", "m", "mat")
    single = {f"{slot}.csv": stock[stock["slot"] == slot].drop(columns="slot").to_csv() for slot in slots}
    assert_split(read := load(single | {"indices.csv": files["indices.csv"]}))
    assert not read.biology.assumed


def test_an_index_with_no_values_is_its_catch_over_its_effort():
    stock, indices = frames()
    indices.loc[(indices["slot"] == "index") & (indices["cname"] == "spring"), "data"] = np.nan
    assert quietly({"stock": stock, "indices": indices}).indices[0].at_age == approx(SURVEY)


@pytest.mark.parametrize(
    ("name", "text"), [("fleet.txt", lowestoft()["survey.dat"]), ("survey_spring.csv", tables()["survey_spring.csv"])]
)
def test_the_surveys_may_be_in_another_layout(load, name, text):
    (index,) = load(flr_tables() | {"tuning data.csv": None, name: text}).indices
    assert (index.name, index.at_age.tolist()) == ("spring", SURVEY.tolist())


@pytest.mark.parametrize("column", ["unit", "season", "area", "iter"])
def test_a_stock_in_several_parts_is_refused(column):
    stock, indices = frames()
    with pytest.raises(InputError, match=f"column '{column}': expected one {column}, found '.*' and '2'"):
        quietly({"stock": pd.concat([stock, stock.assign(**{column: 2})]), "indices": indices})


def test_a_list_of_stocks_is_refused():
    stock, indices = frames()
    with pytest.raises(InputError, match="holds the stocks 'cod' and 'ling'"):
        quietly({"stock": pd.concat([stock.assign(cname="cod"), stock.assign(cname="ling")]), "indices": indices})
