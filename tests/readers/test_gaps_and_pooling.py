"""Gaps in weights and maturity, a plus group that changes, and the option that pools ages."""

import numpy as np
import pytest
from pytest import approx

from assess import InputError, LifeHistory
from tests.readers.samples import (
    CATCH,
    MATURITY,
    TOTAL,
    WEIGHT,
    YEARS,
    adapt,
    asap,
    flr_files,
    lowestoft,
    noted,
    quantity,
    rows,
    tables,
    wide,
)


def changed(values, cells, to):
    values = np.array(values, dtype=float)
    values[cells] = to
    return values


@pytest.mark.parametrize("gap", [0, np.nan])
def test_a_weight_that_matters_is_filled_from_its_nearest_years_in_every_format(load, gap):
    weight = changed(WEIGHT, ([2, 4], [2, 1]), gap)
    for content in (
        lowestoft() | {"cw.dat": quantity(weight), "sw.dat": quantity(weight)},
        tables() | {"weight (kg).csv": wide(weight), "stock_weight (kg).csv": wide(weight)},
        asap(weights="1\n" + rows(weight)),
        adapt(WEIGHT_AT_AGE=rows(weight), SSB=rows(weight)),
    ):
        stock = load(content)
        for filled in (stock.fleets[0].weight, stock.biology.spawning_weight):
            assert filled == approx(changed(WEIGHT, ([2, 4], [2, 1]), [(2 + 3) / 2, 1]))
        assert noted(stock, "at age 2 in 2005 and at age 3 in 2003")


def test_an_age_that_is_caught_but_never_weighed_is_refused(load):
    with pytest.raises(InputError, match=r"cw\.dat, line 6: catch weight at age 2 in 2001 is 0; expected a weight"):
        load(lowestoft() | {"cw.dat": quantity(changed(WEIGHT, np.s_[:, 1], 0))})


OGIVES = [[0, 0.2, 0.8], [0.1, 0.3, 0.9], [0, 0.4, 0.9], [0.1, 0.5, 1], [0, 0.6, 1]]


@pytest.mark.parametrize(
    ("cells", "gap", "filled", "where"),
    [
        ((1, 1), np.nan, 0.3, "at age 2 in 2002"),
        ((2, 2), 0, 0.95, "at age 3 in 2003"),
        ((4, 2), -1, 1, "at age 3 in 2005"),
        (2, 0, [0.1, 0.4, 0.95], "at age 1 to 3 in 2003"),
        (np.s_[:2], -1, [0, 0.4, 0.9], "at age 1 to 3 in 2001 to 2002"),
    ],
)
def test_gaps_in_maturity_are_filled(load, cells, gap, filled, where):
    stock = load(lowestoft() | {"mo.dat": quantity(changed(OGIVES, cells, gap))})
    assert stock.biology.maturity == approx(changed(OGIVES, cells, filled))
    assert stock.notes == (
        f"stock0: zero or missing, so filled from that age's nearest years: maturity (mo.dat) {where}.",
    )


def test_young_fish_that_are_immature_in_some_years_are_no_gap(load):
    ogives = changed(OGIVES, np.s_[1, :2], [0.1, 0])
    stock = load(lowestoft() | {"mo.dat": quantity(ogives), "cw.dat": quantity(changed(WEIGHT, (1, 1), 0))})
    assert stock.biology.maturity.tolist() == ogives.tolist() and not noted(stock, "maturity")


def early(values, plus_group):
    """With a plus group of 2+ in the first two years."""
    return changed(values, np.s_[:2, 1:], np.c_[plus_group, [np.nan] * 2])


CHANGING = {
    "catch": early(CATCH, [25, 24]),
    "weight": early(WEIGHT, [1.2, 1.625]),
    "maturity": early([MATURITY] * 5, [0.6, 0.625]),
    "M": early(np.full((5, 3), 0.3), [0.3, 0.3]),
}


def assert_pooled(stock):
    """In 2003, 25 thousand of age 2 weigh 1 kg and are half mature; 4 thousand older ones weigh 2.5 kg."""
    (fleet,) = stock.fleets
    assert (stock.ages.tolist(), stock.plus_group) == ([1, 2], True)
    assert fleet.at_age[:, 1].tolist() == [25, 24, 29, 22, 19] and fleet.catch == approx(TOTAL)
    assert stock.biology.weight[2] == approx([0.25, 35 / 29])
    assert stock.biology.maturity[:3, 1] == approx([0.6, 0.625, 16.5 / 29])
    assert stock.biology.natural_mortality == approx(0.3)
    assert stock.indices[0].at_age[0].tolist() == [4, 3] and noted(stock, "ages 2 to 3 are pooled")


def test_a_plus_group_that_changes_is_pooled_throughout(load):
    names = {"cn.dat": "catch", "cw.dat": "weight", "sw.dat": "weight", "mo.dat": "maturity", "nm.dat": "M"}
    assert_pooled(load(lowestoft() | {name: quantity(CHANGING[key]) for name, key in names.items()}))
    names = {"catch (thousands).csv": "catch", "weight (kg).csv": "weight", "stock_weight (kg).csv": "weight"}
    files = {name: wide(CHANGING[key]) for name, key in (names | {"maturity.csv": "maturity"}).items()}
    assert_pooled(load(tables() | files | {"catch.csv": None}))


def test_a_long_table_may_mark_each_years_plus_group(load):
    lines = [
        f"{year},{age}{'+' * (age == 2 + (year > 2002))},{value:g}\n"
        for year, row in zip(YEARS, CHANGING["catch"], strict=True)
        for age, value in enumerate(row, 1)
        if not np.isnan(value)
    ]
    stock = load(tables() | {"catch.csv": "year,age,value (thousands)\n" + "".join(lines)})
    assert stock.fleets[0].at_age[:, 1].tolist() == [25, 24, 29, 22, 19]


@pytest.mark.parametrize("files", [lowestoft(), tables()])
def test_last_age_pools_the_older_ones(load, files):
    assert_pooled(load(files, last_age=2))
    assert load(files, last_age=3).notes == ()
    with pytest.raises(InputError, match="last_age must be a whole number from 2 to 3"):
        load(files, last_age=4)


def test_pooling_keeps_the_landings_and_the_discards(load):
    whole, pooled = (load(flr_files(), last_age=age).fleets[0] for age in (3, 2))
    assert pooled.catch == approx(whole.catch, rel=1e-4)
    assert (pooled.at_age * pooled.landed_weight).sum(1) == approx(
        (whole.at_age * whole.landed_weight).sum(1), rel=1e-4
    )
    assert pooled.discards.share[0, 1] == approx(5 / 25)


def test_biology_that_ends_before_the_catch_asks_for_last_age(load):
    files = lowestoft() | {"mo.dat": None, "nm.dat": quantity([[0.4, 0.3]], 2, ages="1 2")}
    with pytest.raises(InputError, match="set last_age = 2"):
        load(files)
    life = LifeHistory(last_age=2, natural_mortality=0.1, maturity=[0, 1], selectivity=[1, 1])
    assert load(files, last_age=2, life_history=life).biology.natural_mortality[0].tolist() == [0.4, 0.3]


def test_missing_catches_alone_are_not_taken_for_a_plus_group(load):
    stock = load(lowestoft() | {"cn.dat": quantity(CHANGING["catch"])})
    assert np.isnan(stock.catch[:2]).all() and noted(stock, "in 2001 to 2002. If the plus group was younger then")
    with pytest.raises(InputError, match="plus_group is false"):
        load(lowestoft(), last_age=2, plus_group=False)
