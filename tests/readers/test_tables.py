import numpy as np
import pytest
from pytest import approx

from assess import InputError
from tests.readers.samples import CATCH, SURVEY, TOTAL, WEIGHT, YEARS, long, noted, quietly, tables, wide, write
from tests.readers.test_series import GOOD, life


@pytest.mark.parametrize("header", ["age1,age2,age3+", "X1,X2,X3.", "Age 1,Age 2,Age 3 plus"])
def test_ways_of_heading_ages(load, header):
    stock = load(tables() | {"catch.csv": wide(CATCH, unit="thousands").replace("1,2,3+", header)})
    assert (stock.fleets[0].at_age.tolist(), stock.plus_group, stock.notes) == (CATCH.tolist(), True, ())


def test_one_column_for_each_quantity(load):
    lines = [
        f"{year},{age + 1},{CATCH[row, age] * 1000:g},{WEIGHT[row, age]},{50 * age},0.3,{SURVEY[row, age]}\n"
        for row, year in enumerate(YEARS)
        for age in range(3)
    ]
    header = "year,age,catch (n),weight (kg),maturity (%),M,spring_survey\n"
    stock = load(header + "".join(lines) + "2006,1,,,,,8\n")
    assert stock.catch[:-1] == approx(TOTAL) and stock.ends_with_surveys
    assert stock.biology.maturity[-1].tolist() == [0, 0.5, 1]
    assert (stock.indices[0].name, stock.indices[0].values[-1]) == ("spring", 8)
    assert all(noted(stock, text) for text in ("taken as a plus group", "'timing'", "numbers for spring"))


def test_fleets_with_discards_and_totals(load):
    files = {
        "catch.csv": None,
        "landings_trawl (thousands).csv": wide([[10, 20, 5]] * 5),
        "discards_trawl (thousands).csv": "year,age,value\n" + "".join(f"{year},1,30\n" for year in YEARS),
        "discard_weight_trawl (kg).csv": wide([[0.1, 0, 0]] * 5),
        "landed_weight_trawl (kg).csv": wide([[0.5, 1, 2]] * 5),
        "catch_line.csv": wide([[0, 0.5, 0.5]] * 4 + [[0, 0, 0]], sample_size=40),
        "total_catch_line.csv": "year,catch (kt),cv\n" + "".join(f"{year},0.03,0.1\n" for year in YEARS),
        "budget.csv": "item,cost\nfuel,3\n",
    }
    stock = load(tables() | files)
    line, trawl = stock.fleets
    assert (trawl.at_age[0].tolist(), trawl.catch[0]) == ([40, 20, 5], approx(38))
    assert trawl.discards.share[0].tolist() == [0.75, 0, 0] and trawl.weight[0] == approx([0.2, 1, 2])
    assert line.catch == approx([30] * 5) and line.at_age[0] == approx([0, 10, 10]) and np.isnan(line.at_age[4]).all()
    assert (line.cv[0], line.sample_size[0]) == (0.1, 40) and noted(stock, "budget.csv")


def test_discards_beside_a_catch_are_part_of_it(load):
    (fleet,) = load(tables() | {"discards.csv": wide(CATCH / 4)}).fleets
    assert fleet.catch == approx(TOTAL) and (fleet.discards.share == 0.25).all()


def test_surveys_of_every_kind(load):
    files = {
        "cpue.csv": "year,value (kg/day),cv,timing\n2001,3,0.2,average\n2003,4,0.3,\n",
        "survey_spring.csv": "year,1,2+,timing\n2001,4,3,0.25\n2002,5,2,0.25\n",
    }
    whole, young, old = load(tables() | files).indices
    assert (whole.measure, whole.timing, whole.at_age) == ("biomass", None, None)
    assert whole.cv.tolist() == [0.2, 0, 0.3, 0, 0]
    assert (young.ages, young.values[0], young.timing) == ((1, 1), 4, 0.25)
    assert (old.name, old.ages, old.values[0], old.at_age) == ("spring 2+", (2, 3), 3, None)


def test_a_plus_group_of_biology_holds_at_older_ages(load):
    assert load(tables() | {"maturity.csv": "age,value\n1,0\n2+,1\n"}).biology.maturity[0].tolist() == [0, 1, 1]


def test_a_life_history_supplies_what_the_tables_lack(load):
    files = {name: text for name, text in tables().items() if name.startswith(("catch", "survey"))}
    stated = life(last_age=3, maturity=[0, 1, 1], selectivity=[1] * 3, weight=[100, 200, 400], weight_unit="g")
    stock = load(files, life_history=stated)
    assert stock.catch[0] == approx(7) and not stock.biology.assumed
    with pytest.raises(InputError, match="expected weights at age"):
        load(files)
    with pytest.raises(InputError, match="the catch has ages 1 to 3, but the life history has 1 to 2"):
        load(tables(), life_history=life())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("catch,,2002,1", "cach,,2002,1", "row 10, column 'quantity': .*Did you mean 'catch'"),
        ("catch,,2002,1", "catch,,2001,1", "row 10: expected one value of catch for each year and age; row 7"),
        ("catch,,2002,1", "catch,,,1", "row 10: expected the year in every row of catch"),
        ("catch,,2002,1", "catch,,202,1", "row 10, column 'year': 202 is far from"),
        ("catch,,2002,1", "catch,,2002,one", "row 10, column 'age': expected an age"),
        ("catch,,2002,1", "catch,,2002,1+", "row 7: expected only the oldest age of catch, 3, to be a plus group"),
        ("2002,1,12,thousands", "2002,1,12,millions", "row 10: expected one unit for catch"),
        ("thousands", "t", "row 7: expected the unit of catch to be one of individuals"),
        ("n/tow,0", "n/tow,4", "row 52: expected timing as a share of the year"),
        ("catch_weight,,", "catch_weight,trawl,", "row 22: expected catch weight 'trawl' to name a fleet"),
    ],
)
def test_an_inconsistent_table_is_refused(load, old, new, message):
    with pytest.raises(InputError, match=f"input.dat, {message}"):
        load(long().replace(old, new))


def test_an_age_whose_header_is_lost_is_not_passed_over(load):
    with pytest.raises(InputError, match=r"survey_spring\.csv, row 1: expected a column for age 2"):
        load(tables() | {"survey_spring.csv": wide(SURVEY).replace("1,2,3+", "1,two,3+")})


def test_a_table_with_no_values_is_named(load):
    stock = load(tables() | {"maturity.csv": "age,value\n1,NA\n"})
    assert stock.biology.assumed and noted(stock, "no values, so not used: maturity")


def test_a_marked_plus_group_cannot_be_denied(load):
    with pytest.raises(InputError, match="marked as a plus group, but plus_group is false"):
        load(tables(), plus_group=False)


@pytest.fixture
def with_ages(tmp_path):
    def read(ages, series=GOOD, **changes):
        folder = write(tmp_path, {"series.csv": series, "ages.csv": ages})
        return quietly(folder / "series.csv", catch_at_age=folder / "ages.csv", life_history=life(**changes))

    return read


@pytest.mark.parametrize(
    "ages",
    [
        "year,1,2,3\n2003,0.25,0.5,0.25\n2004,3,,1\n",
        "year,age,number\n2003,1,10\n2003,2+,30\n2004,1,3\n",
    ],
)
def test_the_ages_of_a_yearly_series_are_scaled_to_its_catch(with_ages, ages):
    stock = with_ages(ages, weight_unit="kg")
    (fleet,) = stock.fleets
    # 980 t, at 1 kg for a quarter of the fish and 2 kg for the rest, is 560 thousand.
    np.testing.assert_allclose(fleet.at_age[:4], [[np.nan] * 2, [0, 0], [140, 420], [np.nan] * 2])
    assert (fleet.selectivity, len(stock.files)) == ([1, 1], 2) and noted(stock, "in 2001, 2004 to 2005")
    assert with_ages(ages, GOOD.replace("(t)", "(millions)")).fleets[0].at_age[2] == approx([245, 735])


def test_the_ages_of_a_yearly_series_must_be_its_life_historys(with_ages):
    with pytest.raises(InputError, match=r"ages.csv, row 1: expected the life history's ages, 1 to 2\+, found 0 to 2"):
        with_ages("year,0,1,2\n2003,1,1,1\n")


FLEETS = {"catch_trawl (thousands).csv": wide(0.75 * CATCH), "catch_line (thousands).csv": wide(0.25 * CATCH)}


@pytest.mark.parametrize("name", ["catch", "catch_all", "catch_international"])
def test_a_total_is_not_added_to_its_fleets(load, name):
    stock = load(tables() | FLEETS | {"catch.csv": None, f"{name} (thousands).csv": wide(CATCH)})
    assert [fleet.name for fleet in stock.fleets] == ["line", "trawl"] and stock.catch == approx(TOTAL)
    assert noted(stock, "not added to the fleets' own tables") and noted(stock, f"{name} (thousands).csv")


def test_a_total_with_any_name_is_known_by_its_numbers_unless_they_could_be_chance(load):
    files = tables() | {"catch.csv": None, "catch_sea (thousands).csv": wide(CATCH)}
    young = {f"catch_{name} (thousands).csv": wide(CATCH * own) for name, own in (("a", [1, 0, 0]), ("b", [0, 1, 1]))}
    assert load(files | young).catch == approx(TOTAL)
    assert noted(load(files | FLEETS), "'sea' equals the sum of the other fleets, but is added to them")


def test_a_total_is_known_in_a_long_table_and_beside_landings_and_discards(load):
    lines = [line for line in long().splitlines(keepends=True) if line.startswith("catch,,")]
    fleets = "".join(line.replace("catch,,", f"catch,{name},") for name in ("Total", "trawl") for line in lines)
    assert load(long().replace("".join(lines), fleets)).catch == approx(TOTAL)
    parts = {"landings_trawl (thousands).csv": wide(0.75 * CATCH), "discards_trawl (thousands).csv": wide(CATCH / 4)}
    assert load(tables() | parts).catch == approx(TOTAL)


def test_a_catch_with_no_name_that_is_not_the_total_is_a_fleet_and_is_named(load):
    stock = load(tables() | FLEETS | {"catch.csv": wide(CATCH / 2, unit="thousands")})
    assert stock.catch == approx(1.5 * np.array(TOTAL)) and noted(stock, "is not the sum of those that are named")


def test_the_catch_beside_its_landings_gives_the_discards(load):
    (fleet,) = load(tables() | {"landings (thousands).csv": wide(0.75 * CATCH)}).fleets
    assert fleet.catch == approx(TOTAL) and fleet.discards.share == approx(0.25)


def across(values, corner="", years=YEARS, ages=("1", "2", "3+"), gap=","):
    lines = [[corner, *years], *([age, *row] for age, row in zip(ages, np.transpose(values), strict=True))]
    return "".join(gap.join(map(str, line)) + "\n" for line in lines)


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"corner": "Year"},
        {"corner": "age", "gap": "\t"},
        {"corner": "Age/year", "gap": ";", "ages": ("1", "2", "+gp")},
        {"corner": '""', "years": [f'"X{year}"' for year in YEARS], "ages": ('"1"', '"2"', '"3"')},
    ],
)
def test_years_across_the_columns(load, layout):
    turned = {"catch (thousands).csv": CATCH, "weight (kg).csv": WEIGHT, "survey_spring.csv": SURVEY}
    stock = load(tables() | {"catch.csv": None} | {name: across(values, **layout) for name, values in turned.items()})
    assert stock.fleets[0].at_age.tolist() == CATCH.tolist() and stock.catch == approx(TOTAL)
    assert stock.indices[0].at_age.tolist() == SURVEY.tolist()


def test_one_table_with_years_across_is_known_for_what_it_is(tmp_path):
    with pytest.raises(InputError, match="expected weights at age for the catch of 2001 to 2005, at ages 1 to 3"):
        quietly(write(tmp_path, {"catch.csv": across(CATCH)}) / "catch.csv")


def test_frasyrs_tables_have_a_row_for_each_index(load):
    ages, everywhere = ("0", "1", "2"), np.ones((5, 3))
    named = {"caa": CATCH, "waa": WEIGHT, "maa": everywhere * [0, 0.5, 1], "M": 0.4 * everywhere}
    files = {f"ex_{name}.csv": across(values, ages=ages) for name, values in named.items()}
    stock = load(files | {"ex_index.csv": across(SURVEY[:, :2], ages=("1", "2"))})
    assert stock.catch == approx(TOTAL) and not stock.biology.assumed
    assert [(own.name, own.at_age, own.values[0]) for own in stock.indices] == [
        ("index 1", None, 4),
        ("index 2", None, 2),
    ]
    with pytest.raises(InputError, match="If this is natural mortality, name it M"):
        load(files | {"ex_maa.csv": files["ex_M.csv"], "ex_M.csv": None, "survey.csv": wide(SURVEY)})


def test_ices_names_and_a_plus_group_with_no_number(load):
    named = {"catage": CATCH, "latage": 0.75 * CATCH, "wcatch": WEIGHT, "natmort": WEIGHT / 10, "catage_full": CATCH}
    files = {f"{name}.csv": wide(values).replace("3+", "+gp") for name, values in named.items()}
    stock = load(files | {"survey.csv": wide(SURVEY)})
    assert stock.catch == approx(TOTAL) and stock.fleets[0].discards.share == approx(0.25)
    assert stock.biology.natural_mortality == approx(WEIGHT / 10) and noted(stock, "catage_full.csv")


def test_a_weight_is_not_taken_for_a_fleet_named_wt(load):
    assert load(tables() | {"weight (kg).csv": None, "catch_wt.csv": wide(2 * WEIGHT)}).catch[0] == approx(70)
