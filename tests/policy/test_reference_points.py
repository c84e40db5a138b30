from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

import assess
from assess.policy.equilibrium import equilibrium
from assess.policy.status import kobe_tables, status
from tests.simulation import Species


@pytest.mark.parametrize("curve", ["ricker", "beverton_holt"])
def test_equilibrium_is_where_a_long_projection_ends(curve):
    population = Species(curve=curve, sd=0, spawning_time=0.9).population()
    future = assess.project(population, {"F": assess.Harvest(fishing_mortality=0.25)}, 400).draws["F"]
    for quantity, value in equilibrium(population, np.array([[0.25]])).items():
        assert future[quantity][0, -1] == approx(value.item(), rel=1e-8), quantity


@pytest.mark.parametrize("curve", ["ricker", "beverton_holt"])
def test_msy_matches_a_search_over_plain_loops(curve):
    species = Species(curve=curve)

    def loss(rate):
        return -species.catch(species.history([rate] * 300, [0] * 300)[-1], rate)

    best = minimize_scalar(loss, bounds=(0.01, 1), options={"xatol": 1e-7})
    points = assess.reference_points(species.population()).table().set_index("name")["median"]
    assert (points["f_msy"], points["msy"]) == approx((best.x, -best.fun), rel=1e-4)
    assert [loss(points[f"f_msy_{end}"]) for end in ("lower", "upper")] == approx([0.95 * best.fun] * 2, rel=1e-5)
    assert points["f_msy_lower"] < best.x < points["f_msy_upper"]
    assert points["ssb_msy"] == approx(species.ssb(species.history([best.x] * 300, [0] * 300)[-1], best.x), rel=1e-4)
    assert (points["unfished_ssb"], points["unfished_recruits"]) == approx((species.unfished_ssb, 1000))


def test_a_yield_with_no_maximum_is_counted_and_not_replaced_by_a_bound():
    # Only spent fish are caught, so no F can harm the stock.
    species = Species(selectivity=(0, 0, 0, 0, 1), maturity=(0, 1, 1, 1, 0), plus_group=False)
    points = assess.reference_points(species.population([0.5] * 6))
    table = points.table().set_index("name")
    assert table.loc["f_msy", "undefined"] == 1 and np.isnan(table.loc["msy", "median"])
    assert table.loc[["f_max", "f_spr_20", "ssb_spr_20"], "undefined"].tolist() == [1, 1, 1]
    assert table.loc["unfished_ssb", "undefined"] == 0 and not kobe_tables(points)
    with pytest.raises(assess.InputError, match="f_max is undefined in 100% of the draws"):
        points.median("f_max")
    assert status(points).set_index("quantity").loc["fishing_to_msy", "probability"] == 0


def test_a_draw_that_cannot_replace_itself_is_counted_and_fails_both_tests():
    population = Species().population([0.05] * 6, draws=4)
    future = replace(population.future, natural_mortality=np.reshape([0.4, 0.4, 0.4, 3.0], (4, 1, 1)))
    points = assess.reference_points(replace(population, future=future))
    table, alone = points.table().set_index("name"), assess.reference_points(population)
    assert table.loc[["f_msy", "msy", "unfished_ssb", "f_med"], "undefined"].tolist() == [0.25] * 4
    assert table.loc["msy", ["lower", "upper"]].tolist() == approx([alone.median("msy")] * 2)
    assert status(points)["probability"].tolist() == [0, 0.25, 0.25]
    assert kobe_tables(points)["kobe_quadrants"]["probability"].tolist() == [0.75, 0, 0, 0.25]


def test_an_f_that_is_never_reached_counts_as_the_highest():
    population = Species().population([0.3] * 6, draws=5)
    future = replace(population.future, natural_mortality=np.reshape([0.1, 0.15, 0.2, 1.5, 2.0], (5, 1, 1)))
    points = assess.reference_points(replace(population, future=future))
    first, second, third, *never = points["f_max"]
    assert first < second < third < np.inf and never == [np.inf] * 2
    row = points.table(0.5).set_index("name").loc["f_max"]
    assert points.median("f_max") == third
    assert row[["lower", "median", "upper", "undefined"]].tolist() == approx([second, third, np.inf, 0.4])


def test_a_draw_that_can_bear_no_fishing_counts_as_the_lowest():
    population = Species().population([0.3] * 6, draws=5)
    future = replace(population.future, natural_mortality=np.reshape([0.3, 0.4, 0.5, 3.0, 3.0], (5, 1, 1)))
    points = assess.reference_points(replace(population, future=future))
    for name in ("f_msy", "f_msy_lower", "f_msy_upper", "f_med"):
        assert np.isnan(points[name][3:]).all() and points.median(name) == points[name][:3].min()
    assert points.table().set_index("name").loc["f_msy", "lower"] == 0
    ratio = status(points).set_index("quantity").loc["fishing_to_msy"]
    assert (ratio["median"], ratio["upper"]) == approx((0.3 / points.median("f_msy"), np.inf))


def test_fishing_is_nothing_beside_an_f_msy_that_is_never_reached():
    population = Species(plus_group=False, maturity=(0, 1, 1, 1, 0)).population([0.3] * 6, draws=3)
    after_spawning = [[0, 0, 0, 0, 1]]
    selectivity = np.array([[[0.2, 0.7, 1, 1, 0.9]], [[1, 1, 1, 1, 1]], after_spawning], dtype=float)
    points = assess.reference_points(replace(population, future=replace(population.future, selectivity=selectivity)))
    assert points["f_msy"][1] < points["f_msy"][0] < points["f_msy"][2] == np.inf
    assert points.median("f_msy_upper") == points["f_msy_upper"][0]
    expected = 0.3 / points["f_msy"][0]
    assert status(points).set_index("quantity").loc["fishing_to_msy", "median"] == approx(expected)
    assert kobe_tables(points)["kobe"].query("quantity == 'fishing_to_msy'")["median"].tolist() == approx(
        [expected] * 6
    )


def test_points_per_recruit_match_plain_loops():
    species = Species(natural_mortality=0.15, weight=(0.05, 0.4, 1.1, 2, 4), spawning_time=0.8)
    population = species.population([0.3, 0.5, 0.4, 0.6, 0.2, 0.3], [0, 0.3, -0.2, 0.5, 0.1, -0.6])
    points = assess.reference_points(population, spr=[0.35])
    recruits, ssb = population.numbers[0, 1:, 0], population.history["ssb"][0, :-1]

    def caught(rate):
        return species.catch(species.per_recruit(rate), rate)

    def spawned(rate):
        return species.ssb(species.per_recruit(rate), rate)

    def slope(rate):
        return (caught(rate + 1e-7) - caught(rate - 1e-7)) / 2e-7

    assert [points.median(name) for name in ("f_0.1", "f_max", "f_spr_35", "f_med", "ssb_spr_35")] == approx(
        [
            brentq(lambda rate: slope(rate) - 0.1 * slope(0), 0, 1),
            brentq(slope, 0, 1),
            brentq(lambda rate: spawned(rate) - 0.35 * spawned(0), 0, 1),
            brentq(lambda rate: spawned(rate) * np.median(recruits / ssb) - 1, 0, 3),
            0.35 * spawned(0) * recruits.mean(),
        ],
        rel=1e-5,
    )
    curve = points.per_recruit().groupby("quantity").nth(9).set_index("quantity")
    rate = curve["fishing_mortality"].iloc[0]
    assert curve["median"].tolist() == approx([caught(rate), spawned(rate), spawned(rate) / spawned(0)])


def test_points_with_a_closed_form():
    # With one weight and full selection, yield per recruit is F / (F + M), whose slope is M / (F + M)².
    species = Species(natural_mortality=0.3, selectivity=(1,) * 5, weight=(1,) * 5)
    points = assess.reference_points(species.population())
    assert points["f_0.1"] == approx(0.3 * (np.sqrt(10) - 1), rel=1e-6) and np.isinf(points["f_max"]).all()


def test_yield_can_be_of_landings_alone():
    population = Species(natural_mortality=0.15).population()
    future = replace(population.future, landed_weight=population.future.catch_weight * [0, 0, 1, 1, 1])
    whole, landed = (
        assess.reference_points(replace(population, future=future), yield_of=y) for y in ("catch", "landings")
    )
    assert landed["f_msy"] < whole["f_msy"] and landed["f_spr_40"] == whole["f_spr_40"]
    assert landed["msy"] == approx(equilibrium(landed.population, landed["f_msy"][:, None])["landings"][0])


def test_a_thousand_times_the_numbers_changes_no_rate_or_status():
    small, large = (Species(unfished_recruitment=size).population([0.5] * 6, draws=50) for size in (1e3, 1e6))
    points = [assess.reference_points(each) for each in (small, large)]
    ratio = (points[1].table()["median"] / points[0].table()["median"]).dropna()
    assert ratio.tolist() == approx(
        [1 if unit in ("per year", "proportion") else 1000 for unit in points[0].table()["unit"][ratio.index]], rel=1e-5
    )
    assert status(points[0])["median"].tolist() == approx(status(points[1])["median"].tolist(), rel=1e-5)
    ours, theirs = (assess.advise(each, assess.FixedRate(rate=0.2)) for each in (small, large))
    assert (1000 * ours["tac"]).tolist() == approx(theirs["tac"].tolist(), rel=1e-5, nan_ok=True)
