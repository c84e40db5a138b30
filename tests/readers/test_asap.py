import numpy as np
import pytest
from pytest import approx

from assess import InputError
from tests.readers.samples import SURVEY, WEIGHT, asap, curve, noted


def test_two_fleets_with_discards_by_hand(load):
    """Landed fish weigh 1, 2 and 4 kg; discarded ones half of that."""
    stock = load(
        asap(
            fleets=2,
            weights="2\n" + "1 2 4\n" * 5 + "0.5 1 2\n" * 5,
            pointers="1 2 1 2 1 2 2 1\n",
            fleet_ages="1 2\n3 3\n",
            release_mortality="0.5 1\n",
            landings="0.5 0.25 0.25 200\n" * 3 + "0 0 0 200\n0 0 0 0\n" + "0 30 10 50\n" * 5,
            discards="3 1 0 25\n0 0 0 25\n0 0 0 0\n0 0 0 25\n0 0 0 0\n" + "0 0 0 0\n" * 5,
            released="0.5 0.2 0\n" * 5 + "0 0 0\n" * 5,
            link="2\n",
            FINIS="# Fleet Names\ntrawl\nhook and line\n# Survey Names\ntrawl\n",
        )
    )
    trawl, line = stock.fleets
    assert trawl.catch.tolist() == [225, 225, 200, 225, 0]
    # 200 t is 50, 25 and 25 thousand; 25 t of discards at 3:1 is 30 and 10 thousand.
    assert trawl.at_age[0] == approx([80, 35, 25])
    assert trawl.discards.share[0] == approx([30 / 80, 10 / 35, 0])
    assert trawl.weight[0] == approx([65 / 80, 60 / 35, 4])
    assert trawl.at_age[0] @ trawl.landed_weight[0] == approx(200)
    assert trawl.cv[0] == approx(np.hypot(20, 7.5) / 225)
    # Without ages, discards are as 50 × 0.5/0.5 to 25 × 0.2/0.8, which weighs 31.25 t.
    assert trawl.at_age[1] == approx([50 + 40, 25 + 5, 25])
    assert trawl.discards.share[2].tolist() == [0, 0, 0]
    assert np.isnan(trawl.at_age[3]).all() and trawl.discards.share[3] == approx([0.25 / 0.75, 0.1 / 0.9, 0])
    assert trawl.at_age[4].tolist() == [0, 0, 0] and trawl.sample_size.tolist() == [50, 50, 50, 0, 0]
    np.testing.assert_allclose(line.at_age[0], [np.nan, 15, 5])
    assert (line.name, line.discards) == ("hook and line", None)
    assert (stock.biology.spawning_weight[0, 0], stock.biology.weight[0, 0]) == (0.5, 1)
    assert (stock.indices[0].name, stock.indices[0].selectivity) == ("trawl 2", "hook and line")
    assert stock.fishing_ages == (2, 3)


def test_selectivity_blocks(load):
    fixed = curve(logistic=((2, -1), (1, 0)))
    blocks = {"counts": "5 2001 3 1 4 1\n", "blocks": "1 1 2 3 4\n", "curves": "1 2 3 2\n" + curve() * 3 + fixed}
    assert load(asap(**blocks)).fleets[0].selectivity == {
        2001: ["free", "free", 1],
        2003: "logistic",
        2004: "dome",
        2005: approx([np.exp(-1), (1 + np.exp(-1)) / 2, 1]),
    }


def test_an_index_keeps_to_its_ages(load):
    (index,) = load(asap(index_ages="2\n3\n", index_form="1\n", index_switches="0\n1\n", month="7\n")).indices
    assert (index.ages, index.selectivity, index.timing) == ((2, 3), [0, "free", 1], 0.5)
    np.testing.assert_allclose(index.at_age[0], [np.nan, 7 * 2 / 3, 7 / 3])
    assert not index.sample_size.any() and index.cv.tolist() == [0.2] * 5


@pytest.mark.parametrize(
    ("units", "measures", "per_animal"),
    [("1 2 1\n", ("biomass", "numbers"), WEIGHT), ("2 1 1\n", ("numbers", "biomass"), 1 / WEIGHT)],
)
def test_ages_in_another_measure_add_up_to_the_index(load, units, measures, per_animal):
    (index,) = load(asap(index_units=units)).indices
    assert (index.measure, index.age_measure) == measures
    assert (index.at_age * per_animal).sum(axis=1) == approx(SURVEY.sum(axis=1))
    assert index.at_age[0] / index.at_age[0, -1] == approx([4, 2, 1])


def test_a_missing_index_value_has_no_ages(load):
    (index,) = load(asap(month="-1\n").replace("2002 9.5", "2002 -999").replace("2003 9 ", "2003 0 ")).indices
    assert index.used.tolist() == [True, False, False, True, True] and index.timing is None
    assert np.isnan(index.at_age[1:3]).all() and index.sample_size.tolist() == [30, 0, 0, 30, 30]


def test_a_missing_total_is_named(load):
    stock = load(asap(landings="1 1 1 35\n" * 4 + "1 1 1 -999\n", discards="0 0 0 -999\n" + "0 0 0 0\n" * 4))
    np.testing.assert_array_equal(stock.catch, [35, 35, 35, 35, np.nan])
    assert noted(stock, "without its ages: fishery in 2005") and noted(stock, "taken as zero: fishery in 2001")


def test_fecundity_gives_the_spawning_biomass(load):
    biology = load(asap(fecundity_option="1\n", maturity="0 40 90\n" * 5)).biology
    assert (biology.maturity * biology.spawning_weight)[0].tolist() == [0, 40, 90]


@pytest.mark.parametrize(
    ("change", "note"),
    [
        ({"month": "0\n"}, "start of the year: spring"),
        ({"phases": "1 2 3 2 1 4 1 -1\n"}, "catchability deviations"),
        ({"lambdas": "0 1 0\n"}, "spring (lambda 0)"),
        ({"average_f": "2 3 2 0\n"}, "weights its average F"),
        ({"release_mortality": "1\n", "released": "0.5 0 0\n" * 5}, "no discards are given"),
    ],
)
def test_settings_that_are_not_followed_are_named(load, change, note):
    assert noted(load(asap(**change)), note)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"counts": "999999999\n"}, "line 3: expected a whole number from 5 to 500 for the number of years"),
        ({"mortality": "0.3 0.3 0.3\n0.3 0.3\n" + "0.3 0.3 0.3\n" * 3}, "line 11: expected 3 values in a row of nat"),
        ({"mortality": "0.3 0.3 0.3\n" * 4}, "line 13: expected 5 rows of natural mortality, found 4"),
        ({"pointers": "1\n2\n"}, "line 34: expected a whole number from 1 to 1 for a pointer"),
        ({"month": "14\n"}, r"line \d+: expected a number from -1 to 13 for index 'spring' \(month\)"),
        ({"counts": "5 2000 3 1 1 1\n"}, r"line \d+: expected the row of index 'spring' for 2000, found 2001"),
        ({"mcmc": "0\n" * 10}, r"line \d+: expected the closing test value, -23456, found 0"),
        ({"mcmc": "0\n" * 8}, r"line \d+: the file ends too soon; expected the closing test value"),
    ],
)
def test_an_inconsistent_file_is_refused(load, change, message):
    with pytest.raises(InputError, match=f"input.dat, {message}"):
        load(asap(**change))


@pytest.mark.parametrize("cv", ["0", "-999"])
def test_a_cv_of_zero_or_less_gives_almost_no_weight(load, cv):
    stock = load(asap(catch_cv=f"0.1\n{cv}\n" + "0.1\n" * 3).replace("2003 9 0.2", f"2003 9 {cv}"))
    assert stock.indices[0].cv.tolist() == [0.2, 0.2, 100, 0.2, 0.2]
    assert stock.fleets[0].cv == approx([0.1, 100, 0.1, 0.1, 0.1])
    assert noted(stock, "almost no weight to: the catch of fishery in 2002, spring in 2003")


def test_discards_with_no_cv_leave_the_landings_their_weight(load):
    (fleet,) = load(asap(discards="1 0 0 1\n" * 5, discard_cv="0\n" * 5)).fleets
    assert fleet.cv[0] == approx(np.hypot(0.1 * 35, np.sqrt(np.log(1 + 100**2))) / 36)


def test_a_fleets_total_is_of_its_range_of_ages(load):
    stock = load(asap(fleet_ages="2\n3\n"))
    (fleet,) = stock.fleets
    # The 35 t are all of ages 2 and 3, which are as 20 to 5 and weigh 1 and 2 kg.
    np.testing.assert_allclose(fleet.at_age[0], [np.nan, 20 * 35 / 30, 5 * 35 / 30], rtol=1e-5)
    assert fleet.ages == (2, 3) and noted(stock, "not used: the catch of fleet 1 at age 1 in 2001 to 2002")
