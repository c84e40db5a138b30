"""Landings, discards and fleets in Lowestoft files, and the names and index files by which they are found."""

import numpy as np
import pytest
from pytest import approx

from assess import InputError
from tests.readers.samples import (
    CATCH,
    DISCARDS,
    LANDINGS,
    MEAN_WEIGHT,
    TOTAL,
    WEIGHT,
    flr_files,
    lowestoft,
    noted,
    quantity,
    quietly,
    write,
)

BIOLOGY = {name: text for name, text in lowestoft().items() if name not in ("cn.dat", "cw.dat")}


def assert_split(stock):
    """In 2001, 5, 15 and 5 thousand are landed at 0.5, 1 and 2 kg; 5 and 5 are discarded at 0.25 and 0.5 kg."""
    (fleet,) = stock.fleets
    assert fleet.at_age == approx(CATCH)
    assert fleet.catch[0] == approx(27.5 + 3.75)
    assert fleet.at_age[0] @ fleet.landed_weight[0] == approx(27.5)
    assert fleet.discards.share[0] == approx([0.5, 0.25, 0])


@pytest.mark.parametrize("start", ["", "cod-INDEX.txt", "cod-LANUM.txt"])
@pytest.mark.parametrize(
    "absent", [(), ("CATON", "CANUM", "WECA"), ("F", "N", "CATON", "CANUM"), ("DISNUM",), ("WEDIS",), ("WELAND",)]
)
def test_any_of_flrs_files_that_settle_the_split_give_it(tmp_path, start, absent):
    # With one part's weights absent, the catch's must have all their figures.
    exact = {"cod-WECA.txt": quantity(MEAN_WEIGHT)} if {"WELAND", "WEDIS"} & {*absent} else {}
    folder = write(tmp_path, flr_files(*absent) | exact)
    assert_split(stock := quietly(folder / start))
    assert noted(stock, "cod-F.txt") == ("F" not in absent)


def test_files_after_the_biology_are_known_by_flrs_codes(load):
    files, names = flr_files("F", "N", "CATON", "CANUM", "WECA"), {"DISTON": "x1", "DISNUM": "x2", "WEDIS": "x3"}
    for old, new in names.items():
        files[f"cod-{new}.txt"] = files.pop(f"cod-{old}.txt")
        files["cod-INDEX.txt"] = files["cod-INDEX.txt"].replace(old, new)
    assert_split(load(files))


def test_the_first_places_hold_the_landings_if_discards_follow_as_in_flr(load):
    files = flr_files("F", "N", "CATON", "CANUM", "WECA")
    for old, new in {"LATON": "CATON", "LANUM": "CANUM", "WELAND": "WECA"}.items():
        files[f"cod-{new}.txt"] = files.pop(f"cod-{old}.txt")
        files["cod-INDEX.txt"] = files["cod-INDEX.txt"].replace(old, new)
    assert_split(stock := load(files))
    assert noted(stock, "taken as the landings, by its place in the index file: cod-CANUM.txt")


def test_missing_discards_beside_landings_are_zero_and_named(load):
    stock = load(flr_files("CATON", "CANUM", "WECA") | {"cod-DISNUM.txt": quantity(DISCARDS[2:], years="2003 2005")})
    assert stock.fleets[0].at_age == approx(np.vstack([LANDINGS[:2], CATCH[2:]]))
    assert noted(stock, "taken as zero: discards (cod-DISNUM.txt) at age 1 to 3 in 2001 to 2002")


def test_a_table_that_flr_left_blank_is_passed_over(load):
    blank = quantity(np.full((5, 3), np.nan))
    assert_split(stock := load(flr_files() | {"cod-CANUM.txt": blank, "cod-WECA.txt": blank}))
    assert noted(stock, "no values, so not used: catch (cod-CANUM.txt)")


def test_parts_that_do_not_add_up_are_named(load):
    stock = load(flr_files() | {"cod-LANUM.txt": quantity(LANDINGS * [[1], [0.5], [1], [1], [1]])})
    assert stock.fleets[0].at_age == approx(CATCH) and noted(stock, "see landings (cod-LANUM.txt) in 2002")
    with pytest.raises(InputError, match=r"DISNUM\.txt, line 6: discards at age 1 in 2001 is 15; expected no more"):
        load(flr_files() | {"cod-DISNUM.txt": quantity(3 * DISCARDS)})


@pytest.mark.parametrize("names", [("XLA.DAT", "XLN.DAT", "XLW.DAT"), ("laton.txt", "lanum.txt", "wela.txt")])
@pytest.mark.parametrize("with_index", [True, False])
def test_landings_alone_have_the_landings_weights(load, names, with_index):
    prefix = "X" * names[0].startswith("X")
    files = dict(zip(names, [quantity(2 * np.array(TOTAL), 5), quantity(CATCH), quantity(2 * WEIGHT)], strict=True))
    files |= {prefix + name: text for name, text in BIOLOGY.items()}
    stock = load(files | {"IND.DAT": "Cod\n1\n" + "\n".join(files) if with_index else None})
    assert stock.catch == approx(2 * np.array(TOTAL)) and len(stock.notes) == 1


def test_numbers_landed_in_the_file_of_shares(load):
    stock = load(lowestoft() | {"lf.dat": quantity(LANDINGS)})
    assert stock.fleets[0].discards.share[0] == approx([0.5, 0.25, 0]) and noted(stock, "numbers and not shares")
    with pytest.raises(InputError, match="expected a proportion"):
        load(lowestoft() | {"lf.dat": quantity([[50, 75, 100]], 2)})


def test_absent_files_that_no_model_needs_are_named(load):
    listed = ["caton.txt", *list(lowestoft())[:7], "f.txt", "codn.txt"]
    stock = load(lowestoft() | {"index.txt": "Cod\n1\n" + "\n".join(listed)})
    assert stock.catch == approx(TOTAL) and noted(stock, "absent, and not needed: caton.txt, f.txt, codn.txt")
    with pytest.raises(InputError, match=r"line 13: .* there is no 'disnum\.txt'"):
        load(lowestoft() | {"index.txt": "Cod\n1\n" + "\n".join([*listed, "disnum.txt"])})


def test_starting_numbers_are_not_discards_for_ending_in_dn(load):
    files = {f"cod{name}": text for name, text in lowestoft().items()} | {"codn.dat": quantity(CATCH / 2)}
    stock = load(files | {"codind.dat": "Cod\n1\n" + "\n".join(files)})
    assert stock.fleets[0].discards is None and noted(stock, "not used: codn.dat")


@pytest.mark.parametrize("name", ["XYZTU.DAT", "XYZTUN.DAT", "cpue 2005.txt"])
def test_surveys_are_known_by_name_or_else_by_their_layout(load, name):
    files = {f"XYZ{name.upper()}": text for name, text in lowestoft().items()}
    files[name] = files.pop("XYZSURVEY.DAT")
    assert [index.name for index in load(files).indices] == ["spring"]


def test_the_only_file_of_a_quantity_serves_whatever_follows_its_name(load):
    stock = load(lowestoft() | {"mo.dat": None, "mo_raw.dat": quantity([[0, 0.4, 1]], 2)})
    assert stock.biology.maturity[0].tolist() == [0, 0.4, 1] and noted(stock, "mo_raw.dat for maturity")
    stock = load(lowestoft() | {"mo_raw.dat": quantity([[0, 0.4, 1]], 2)})
    assert stock.biology.maturity[0].tolist() == [0, 0.5, 1] and noted(stock, "not used: mo_raw.dat")


def test_a_stock_is_found_in_the_only_folder_that_holds_one(tmp_path):
    (tmp_path / "reference").mkdir()
    write(tmp_path, lowestoft())
    assert quietly(tmp_path).catch == approx(TOTAL)
    write(tmp_path, lowestoft())
    with pytest.raises(InputError, match="found several in stock1, stock2"):
        quietly(tmp_path)


def by_fleet(years=slice(None), span="2001 2005"):
    return BIOLOGY | {
        "cn_A.dat": quantity(0.75 * CATCH[years], years=span),
        "cn_B.dat": quantity(0.25 * CATCH[years], years=span),
        "cw_A.dat": quantity(WEIGHT[years], years=span),
        "cw_B.dat": quantity(2 * WEIGHT[years], years=span),
    }


def test_sams_files_by_fleet(load):
    stock = load(by_fleet())
    assert [(fleet.name, fleet.catch[0]) for fleet in stock.fleets] == [("A", 0.75 * 35), ("B", 0.25 * 70)]
    assert len(stock.files) == 10


def test_a_fleet_catches_none_of_the_ages_that_its_file_lacks(load):
    young = {"cn_B.dat": quantity(CATCH[:, :2], ages="1 2"), "cw_B.dat": quantity(WEIGHT[:, :2], ages="1 2")}
    stock = load(by_fleet() | young)
    assert stock.fleets[1].at_age[0].tolist() == [10, 20, 0] and stock.fleets[1].catch[0] == 25


@pytest.mark.parametrize("suffix", ["", "_all"])
def test_the_total_stands_for_the_fleets_only_before_they_have_files(tmp_path, suffix):
    whole = {f"cn{suffix}.dat": quantity(CATCH).replace("\n", "\n  a second line of title\n", 1)}
    folder = write(tmp_path, by_fleet(slice(2, None), "2003 2005") | whole | {f"cw{suffix}.dat": quantity(WEIGHT)})
    stock = quietly(folder / "cn_A.dat")
    assert np.sum([fleet.at_age for fleet in stock.fleets], axis=0) == approx(CATCH)
    assert stock.catch == approx(np.array(TOTAL) * [1, 1, 1.25, 1.25, 1.25])
    assert noted(stock, "used only in 2001 to 2002")


def test_a_folder_with_the_total_and_the_fleets_is_read_as_the_total(load):
    stock = load(by_fleet() | lowestoft())
    assert stock.catch == approx(TOTAL) and noted(stock, "To read it by fleet, name cn_A.dat")


def test_two_versions_of_a_catch_are_not_added_up(load):
    revised = np.vstack([CATCH[:-1], [1, 2, 3]])
    files = lowestoft() | {"cn.dat": None, "cn_old.dat": quantity(CATCH), "cn_new.dat": quantity(revised)}
    with pytest.raises(InputError, match="two versions of one catch"):
        load(files)


def test_one_of_several_files_of_surveys_is_chosen_by_naming_it(tmp_path):
    spring = lowestoft()["survey.dat"]
    versions = {"survey.dat": None, "fleet_old.dat": spring, "fleet_new.dat": spring.replace("spring", "autumn")}
    folder = write(tmp_path, lowestoft() | versions)
    with pytest.raises(InputError, match="Name the one to use"):
        quietly(folder)
    stock = quietly(folder / "fleet_new.dat")
    assert stock.indices[0].name == "autumn" and noted(stock, "not used: fleet_old.dat")


def test_discards_that_the_index_leaves_out_are_named_with_the_way_to_use_them(load):
    files = flr_files("CATON", "CANUM", "WECA")
    stock = load(files | {"cod-INDEX.txt": files["cod-INDEX.txt"].partition("/old/computer/cod-DISTON")[0]})
    assert stock.fleets[0].at_age == approx(LANDINGS)
    assert noted(stock, "name cod-LANUM.txt in its place: discards (cod-DISNUM.txt)")
