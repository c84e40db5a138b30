import numpy as np
import pytest
from pytest import approx

from assess import InputError, LifeHistory
from tests.readers.samples import CATCH, SURVEY, TOTAL, WEIGHT, lowestoft, noted, quantity, quietly, rows, write

LONG_NAMES = ("CANUM", "WECA", "WEST", "NATMOR", "MATPROP", "FPROP", "MPROP", "FLEET")


def surveys(*blocks):
    return {"survey.dat": "Surveys\n666\n" + "".join(blocks)}


def edited(name, old, new):
    files = lowestoft()
    assert old in files[name]
    return files | {name: files[name].replace(old, new, 1)}


@pytest.mark.parametrize(
    "names",
    [
        [f"COD4{name.upper()}" for name in lowestoft()],
        [f"{name}.txt" for name in LONG_NAMES],
        [f"{name.lower()}_2024.txt" for name in LONG_NAMES],
    ],
)
def test_files_are_known_by_name(load, names):
    stock = load(dict(zip(names, lowestoft().values(), strict=True)))
    assert (len(stock.files), stock.notes) == (8, ())
    assert stock.catch == approx(TOTAL)


@pytest.mark.parametrize("with_total", [True, False])
def test_an_index_file_gives_the_order_of_files_with_any_names(tmp_path, with_total):
    files = {f"{n}q.dat": text for n, text in zip("abcdefgh", lowestoft().values(), strict=True)}
    listed = [f"C:\\old\\{name.upper()}" for name in files]
    listed = ["zq.dat"] * with_total + listed[:7] + ["******"] * 2 + listed[7:]
    folder = write(tmp_path, files | {"zq.dat": quantity(TOTAL, 5), "index.txt": "Cod\n1\n" + "\n".join(listed)})
    for stock in (quietly(folder), quietly(folder / "index.txt")):
        assert (len(stock.files), len(stock.notes)) == (9 + with_total, 1) and noted(stock, "zq.dat")
        assert stock.catch == approx(TOTAL)


def test_two_stocks_in_a_folder_are_told_apart(tmp_path):
    files = {f"{prefix}_{name}": text for prefix in ("cod", "ling") for name, text in lowestoft().items()}
    folder = write(tmp_path, files | {"ling_cn.dat": quantity(2 * CATCH)})
    with pytest.raises(InputError, match=r"one stock, found cod_cn\.dat, ling_cn\.dat"):
        quietly(folder)
    assert quietly(folder / "ling_cn.dat").catch[0] == 70


def test_surveys_are_fitted_to_the_stocks_years_and_ages(load):
    autumn = "autumn\n2004 2007\n1 1 0.5 1\n0 4\n2 8 6 4 2 1 99\n0 1 1 1 1 1\n1 9 0 -1 NA 3\n1 1 1 1 1 1\n"
    biomass = "autumn\n2001 2003\n1 1 0 1\n-1 -1\n1 5\n2 5\n1 NA\n"
    stock = load(lowestoft() | surveys(autumn, biomass))
    aged, whole = stock.indices
    assert (stock.years[-1], stock.ends_with_surveys, aged.timing, aged.ages) == (2006, True, 0.75, (1, 3))
    np.testing.assert_array_equal(aged.at_age[3:], [[3, 2, 1.5], [np.nan] * 3, [0, np.nan, 3]])
    np.testing.assert_array_equal(aged.values, [np.nan] * 3 + [6.5, np.nan, 3])
    assert np.isnan(stock.catch[-1]) and stock.fleets[0].weight[-1] == approx(WEIGHT[-1])
    assert (whole.name, whole.measure, whole.at_spawning, whole.at_age) == ("autumn 2", "biomass", True, None)
    assert whole.values[:2].tolist() == [5, 2.5] and whole.weight[0].tolist() == [0, 0.5, 2]
    assert noted(stock, "autumn (2007)") and noted(stock, "autumn (0)") and noted(stock, "renamed")
    assert load(lowestoft() | surveys(autumn), plus_group=False).indices[0].at_age[3, -1] == 1


def test_the_year_after_the_catch_has_its_own_biology_where_given(load):
    longer = {"sw.dat": quantity([[9, 9, 9], *WEIGHT, [1, 2, 3]], years="2000 2006")}
    assert load(lowestoft() | longer).biology.weight == approx(WEIGHT)
    stock = load(lowestoft() | longer | surveys("s\n2002 2006\n1 1 0 0\n1 3\n" + rows(np.insert(SURVEY, 0, 1, axis=1))))
    assert stock.biology.weight[-1].tolist() == [1, 2, 3]


@pytest.mark.parametrize("name", ["dw.dat", "lw.dat"])
def test_discards(load, name):
    weights = {"dw.dat": [0.2, 0.6, 0], "lw.dat": [0.8, 1.1, 2]}
    files = {"cw.dat": [0.5, 1, 2], "lf.dat": [0.5, 0.8, 1], name: weights[name]}
    (fleet,) = load(lowestoft() | {file: quantity([row], layout=2) for file, row in files.items()}).fleets
    assert fleet.discards.share[0] == approx([0.5, 0.2, 0])
    assert fleet.discards.weight[0] == approx([0.2, 0.6, 2])
    assert fleet.landed_weight[0] == approx([0.4, 0.88, 2])


def test_missing_is_not_zero(load):
    files = edited("cn.dat", "12 18", "NA 18")
    stock = load(files)
    np.testing.assert_array_equal(stock.fleets[0].at_age[1:3, 0], [np.nan, 0])
    assert np.isnan(stock.catch[1]) and noted(stock, "fishery in 2002")
    stock = load(files | {"caton.dat": quantity([35, 44, 70, 40, 33], layout=5)})
    assert stock.catch == approx([35, 44, 35, 40, 32.75]) and noted(stock, "which is used, in 2003")


def test_a_weight_where_nothing_was_caught_is_filled_from_its_age(load):
    assert load(edited("cw.dat", "0.25 1", "0 1")).fleets[0].weight[2, 0] == approx(2.25 / 4)


def test_absent_biology_is_a_flagged_placeholder_or_the_life_historys(load):
    files = lowestoft() | {"nm.dat": None, "mo.dat": None, "sw.dat": None}
    stock = load(files)
    assert stock.biology.assumed and noted(stock, "natural mortality (0.2)") and noted(stock, "no stock weight")
    life = LifeHistory(last_age=3, natural_mortality=0.4, maturity=[0, 1, 1], selectivity=[1, 1, 1])
    biology = load(files, life_history=life).biology
    assert (biology.assumed, biology.natural_mortality[0, 0], biology.maturity[0, 1]) == (False, 0.4, 1)


def test_age_zero_is_never_mature(load):
    files = {name: text.replace("\n1 3\n", "\n0 2\n") for name, text in edited("mo.dat", "0 0.5", "0.1 0.5").items()}
    stock = load(files)
    assert stock.biology.maturity[0].tolist() == [0, 0.5, 1] and noted(stock, "maturity at age 0")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("cw.dat", "0.5 1.5", "0,5 1,5", "line 7: expected a number for catch weight in 2002, found '0,5'"),
        ("cw.dat", "2001 2005", "2002 2006", "line 3: expected catch weight for years 2001 to 2005.*lacks 2001"),
        ("cn.dat", "12 18 6", "12 18", "line 7: the line ends too soon; expected 3 values for catch in 2002, found 2"),
        ("cn.dat", "2001 2005", "2001 999999999", "line 3: expected a whole number from 2001 to 2500"),
        ("cn.dat", "\n1\n", "\n4\n", "line 5: expected a layout code of 1, 2, 3 or 5, found 4"),
        ("nm.dat", "0.3", "0", "line 6: natural mortality at age 1 in 2001 is 0; expected a rate above zero"),
        ("mo.dat", "0.5", "50", "line 6: maturity at age 2 in 2001 is 50; expected a proportion"),
        ("survey.dat", "1 1 0 0", "1 1 3 4", "line 5: expected a number from 0 to 1 for the survey's start"),
        ("survey.dat", "2001 2005", "2001 2004", "line 11: expected a survey's name, found more rows"),
    ],
)
def test_an_inconsistent_file_is_refused(load, name, old, new, message):
    with pytest.raises(InputError, match=f"{name}, {message}"):
        load(edited(name, old, new))


def test_a_listed_file_that_is_absent_is_named(load):
    with pytest.raises(InputError, match=r"index\.low, line 4: .* there is no 'weca\.dat'"):
        load(lowestoft() | {"index.low": "Cod\n1\ncn.dat\nweca.dat\n"})


def test_a_year_with_no_catch_at_any_age_is_named_as_a_closure(load):
    catch = CATCH * np.array([1, 0, 1, 1, 1])[:, None]
    closed = load(lowestoft() | {"cn.dat": quantity(catch)})
    assert closed.catch[1] == 0 and noted(closed, "the catch is zero in 2002")
    unknown = load(lowestoft() | {"cn.dat": quantity(catch).replace("0 0 0", "NA NA NA")})
    assert np.isnan(unknown.catch[1]) and not noted(unknown, "closed")


def test_check_and_init_take_the_last_age(tmp_path, command):
    folder = write(tmp_path, lowestoft())
    assert "ages 2 to 3 are pooled" in command("check", folder, "--last-age", 2).stderr
    assert command("init", folder, "--last-age", 2, "--out", "pooled.toml").returncode == 0
    assert "\nlast_age = 2\n" in (tmp_path / "pooled.toml").read_text("utf-8")
