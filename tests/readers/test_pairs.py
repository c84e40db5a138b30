import warnings

import pytest
from pytest import approx

import assess
from assess import InputError, InputWarning
from assess.readers import pairs
from assess.readers.formats import format_of, read_pairs, read_stock
from assess.stock.pairs import PairedStocks
from assess.stock.stock import Stock

YEARS = [*range(1990, 1998)]
SPAWNERS = [10, 20, 30, 40, 50, 60, 70, 80]
RECRUITS = [3, 1, 4, 1.5, 5, 9, 2, 6]


def table(header="year,ssb,rec", *more, years=YEARS, spawners=SPAWNERS, recruits=RECRUITS):
    rows = zip(years, spawners, recruits, *more, strict=False)
    return "".join(f"{line}\n" for line in [header, *(",".join(map(str, row)) for row in rows)])


def several(**stocks):
    bodies = (table("", [name] * 8, **changes) for name, changes in stocks.items())
    return "year,ssb,rec,stock" + "".join(bodies)


def changed(values, position, value):
    return [*values[:position], value, *values[position + 1 :]]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "cod.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda text, **options: pairs.read(saved(text), **options)


@pytest.mark.parametrize(
    "text",
    [
        table(),
        table("Year class,Spawning biomass,Recruitment"),
        table('"Brood year","Eggs","Recruits"').encode("utf-16"),
        "Cod, as assessed\n\n" + table().replace(",", ";").replace("1.5", "1,5"),
        table(years=YEARS[::-1], spawners=SPAWNERS[::-1], recruits=RECRUITS[::-1]),
    ],
)
def test_a_table_is_detected_and_read(saved, text):
    with warnings.catch_warnings(action="error"):
        data = assess.read(path := saved(text))
    (cod,) = data.stocks
    assert (format_of(path), cod.name, data.files) == ("pairs", "cod", (path,))
    assert (cod.years.tolist(), cod.spawners.tolist(), cod.recruits.tolist()) == (YEARS, SPAWNERS, RECRUITS)
    assert (cod.spawners_unit, cod.recruits_unit, cod.spawners_per_recruit) == ("spawner units", "recruit units", None)
    assert cod.spawners_cv.tolist() == cod.recruits_cv.tolist() == [0] * 8


def test_columns_may_have_any_name(saved):
    (cod,) = assess.read(saved(table("t,stock,R")), year="t", spawners="stock", recruits="R").stocks
    assert (cod.name, cod.spawners.tolist(), cod.recruits.tolist()) == ("cod", SPAWNERS, RECRUITS)


def test_recruits_and_their_cvs_move_back_but_covariates_do_not(read):
    cvs, warmth = [n / 10 for n in range(1, 9)], [-4, -3, -2, -1, 0, 1, 2, 3]
    data = read(table("year,ssb,rec,ssb_cv,rec_cv,sst", cvs, cvs, warmth), recruit_age=2, covariates=["sst"])
    (cod,) = data.stocks
    assert (data.recruit_age, cod.years.tolist()) == (2, YEARS[:6])
    assert data.notes == (
        "cod.csv: year classes with only spawners or only recruits are left out: 1988 to 1989, 1996 to 1997.",
    )
    assert (cod.spawners.tolist(), cod.spawners_cv.tolist()) == (SPAWNERS[:6], cvs[:6])
    assert (cod.recruits.tolist(), cod.recruits_cv.tolist()) == (RECRUITS[2:], cvs[2:])
    assert cod.covariates["sst"].tolist() == warmth[:6]


def test_recruits_move_by_years_and_not_by_rows(read):
    data = read(table(years=[1990, 1991, 1992, 1993, 1995, 1996, 1997, 1998]), recruit_age=1)
    assert data.stocks[0].years.tolist() == [1990, 1991, 1992, 1995, 1996, 1997]
    assert data.stocks[0].recruits.tolist() == [1, 4, 1.5, 9, 2, 6]
    assert data.notes[0] == "cod.csv: there are gaps, with no pair for 1993 to 1994."


@pytest.mark.parametrize("text", [table("year,ssb,rec,recruit_age", [2] * 8), table("year,ssb,rec (age 2)")])
def test_an_age_in_the_file_is_reported_and_not_applied(read, text):
    data = read(text)
    assert (data.stocks[0].recruits.tolist(), data.stocks[0].recruits_unit) == (RECRUITS, "recruit units")
    assert "set the option recruit_age" in data.notes[0]


@pytest.mark.parametrize(
    ("header", "option", "units", "scale", "per_recruit"),
    [
        ("ssb (kt),rec (million),spawners_per_recruit", None, ("t", "millions"), 1000, 2000),
        ("ssb_kt,rec (million),spawners_per_recruit", 3, ("t", "millions"), 1000, 3000),
        ("ssb (kt),rec (kg),spawners_per_recruit", {"Cod": 3}, ("t", "t"), 1000, 3e6),
        ("ssb (t),rec (millions),spawners_per_recruit (kg)", None, ("t", "millions"), 1, 2000),
        ("eggs (trillions),rec,spawners_per_recruit", None, ("trillions", "recruit units"), 1, 2),
    ],
)
def test_weights_become_tonnes(read, header, option, units, scale, per_recruit):
    (cod,) = read(table(f"year,{header}", ["", 2, 2, *[""] * 5]), spawners_per_recruit=option).stocks
    assert (cod.spawners_unit, cod.recruits_unit) == units
    assert (cod.spawners[0], cod.spawners_per_recruit) == approx((10 * scale, per_recruit))


def test_a_cv_may_be_a_percentage(read):
    assert read(table("year,ssb,rec,ssb_cv (%)", [4] * 8)).stocks[0].spawners_cv == approx([0.04] * 8)


def test_zeros_are_left_out_with_a_caution(saved):
    path = saved(table(spawners=changed(SPAWNERS, 0, 0), recruits=changed(RECRUITS, 7, 0)))
    with pytest.warns(InputWarning) as raised:
        data = assess.read(path)
    assert data.stocks[0].years.tolist() == YEARS[1:7]
    assert tuple(str(each.message) for each in raised) == data.cautions
    assert "no recruits" in data.cautions[0] and "1997" in data.cautions[0]
    assert "no spawners" in data.cautions[1] and "1990" in data.cautions[1]


def test_missing_covariates_gaps_and_unused_columns_are_noted(read):
    text = table("year,ssb,rec,sst,f,m,by", [1, 2, -99, 4, 5, 6, 7, 8], YEARS, YEARS, YEARS)
    assert read(text, covariates=["sst"], missing=[-99], ignore=["by"]).notes == (
        "cod.csv: year classes that lack a covariate are left out: 1992.",
        "cod.csv: there are gaps, with no pair for 1992.",
        "cod.csv, columns 'f', 'm': not used.",
    )


MANY = several(North={}, East={"years": YEARS[:4]}, West={"years": YEARS[:2]}, Flat={"spawners": [5] * 8}, South={})


def test_among_many_stocks_the_unfit_are_left_out(read):
    data = read(MANY, spawners_per_recruit={"South": 2})
    assert [(each.name, each.spawners_per_recruit) for each in data.stocks] == [("North", None), ("South", 2)]
    assert data.notes == (
        "cod.csv: stocks are left out for having fewer than 5 pairs of spawners and recruits: East, West.",
        "cod.csv: stocks are left out for having no contrast (the spawners are all alike): Flat.",
    )


def test_stocks_are_chosen_and_ordered(read):
    data = read(MANY, stocks=["south", "North"])
    assert ([each.name for each in data.stocks], data.notes) == (["South", "North"], ())


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table(years=YEARS[:4]), {}, "stock 'cod' cannot be fitted, for having fewer than 5 pairs.* It has 4"),
        (table(recruits=[0, 0, 0, 0, 1, 2, 3, 4]), {}, "It has 4 pairs, after leaving out 4 with a zero"),
        (table(spawners=[5] * 8), {}, r"no contrast \(the spawners are all alike"),
        (table(recruits=[5] * 8), {}, r"no contrast \(the recruits are all alike"),
        (table("year,ssb,rec,sst", [1] * 8), {"covariates": ["sst"]}, "values of 'sst' are all alike"),
        (table(), {"covariates": ["ssb"]}, "no such column|two roles"),
        (table(), {"covariates": "sst"}, "must be a list"),
        (table(years=changed(YEARS, 3, 1990)), {}, "row 5, column 'year': 1990 is repeated; it is also in row 2"),
        (table(years=changed(YEARS, 3, 1893)), {}, "1893 is far from the other years"),
        (table(recruits=changed(RECRUITS, 1, -9)), {}, "row 3, column 'rec': -9 is negative"),
        (table("year,ssb,young"), {}, "column 'recruits': there is no such column"),
        (table("year,ssb,rec,year class", YEARS), {}, "either this or 'year' could give the year"),
        (table("year,ssb,rec,eggs", YEARS), {}, "Set spawners to the name of one"),
        (table("year class,ssb,rec"), {"recruit_age": 2}, "already lie beside their parents"),
        (table(), {"recruit_age": -1}, "whole number of years"),
        (table(), {"recruit_age": 1.5}, "whole number of years"),
        (table(), {"spawners_per_recruit": 0}, "above zero"),
        (table("year,ssb,rec,spawners_per_recruit", YEARS), {}, "row 3.* differs from that in row 2"),
        (table("year,ssb,rec,spawners_per_recruit (kg)", [1] * 8), {}, "cannot be converted"),
        (table("year,ssb,rec,rec_cv", [20] * 8), {}, "write 0.2 for 20%"),
        (table("year,ssb,rec,rec_cv", changed([0.2] * 8, 2, "")), {}, "row 4, column 'rec_cv'.* needs one here"),
        (table("year,ssb,rec,stock", changed(["a"] * 8, 2, "")), {}, "row 4.* needs the name of its stock"),
        (MANY, {"stocks": ["Norht"]}, "no stock 'Norht'. Did you mean 'North'"),
        (MANY, {"stocks": ["North", "north"]}, "listed twice"),
        (MANY, {"stocks": ["North", "East"]}, "stock 'East' cannot be fitted"),
        (MANY, {"spawners_per_recruit": {"Suoth": 1}}, "Did you mean 'South'"),
        (several(a={"years": YEARS[:3]}, b={"recruits": [1] * 8}), {}, "no stock can be fitted"),
    ],
    ids=lambda value: "" if isinstance(value, dict) or "\n" in value else value,
)
def test_bad_input_is_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.filterwarnings("ignore::assess.InputWarning")
def test_options_settle_a_table_that_could_be_a_yearly_series(saved):
    path = saved(table("year,ssb,rec,landings", SPAWNERS))
    with pytest.raises(InputError, match="--model recruitment"):
        read_stock(path, ignore=["rec"], life_history=None)
    assert isinstance(read_stock(path, catch="landings"), Stock)
    assert isinstance(assess.read(path, catch="landings"), Stock)
    path = saved(table("year,ssb,rec,catch", SPAWNERS))
    assert isinstance(assess.read(path), Stock)
    assert isinstance(read_pairs(path), PairedStocks)
    with pytest.raises(InputError, match="'catch' has no effect on a table of spawners and recruits"):
        read_pairs(path, catch="catch")


def test_public_series(peer_data):
    with pytest.warns(InputWarning):
        herring = assess.read(peer_data / "herring-recruitment/series.csv")
        (flounder,) = assess.read(peer_data / "gb-yellowtail/vpa-1997-series.csv").stocks
    assert (len(herring.stocks), len(herring.notes), herring.cautions) == (51, 4, ())
    assert any("only spawners or only recruits" in note for note in herring.notes)
    assert (flounder.name, flounder.years[0], len(flounder)) == ("YELL5Z", 1973, 23)
