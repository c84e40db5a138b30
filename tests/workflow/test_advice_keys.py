"""What a model file's scenarios make of the reported catch, a changed biology and a rebuilding target."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import assess
from assess.inference.stages import Stages
from assess.workflow.model_file import Source
from assess.workflow.outlook import look_ahead
from assess.workflow.scenario_schema import ScenarioFile
from assess.workflow.scenarios import Scenarios
from tests import members
from tests.policy.test_changed_biology import FITTED, YOUNGER, f_msy_by_hand
from tests.simulation import Species

AT_MSY = '[[rules]]\nkind = "constant"\nfishing_mortality = "f_msy"\n'


def outlook(population, text):
    source = Source(Path("scenarios.toml"), text)
    settings = source.settings()
    scenarios = Scenarios(source, source.parse(ScenarioFile, settings), population, settings=settings)
    return look_ahead(scenarios, population, Stages(None))


def reporting(population, catch, quantity="catch_biomass"):
    return replace(population, reported={quantity: np.full(len(population.years), float(catch))})


def test_the_last_catch_is_the_reported_one_wherever_it_is_used():
    population = reporting(members.by_age(), 100)
    options = outlook(population, AT_MSY).tables["advice"].set_index("option")
    assert options.loc[["last_catch", "change[+20%]"], "tac"].tolist() == approx([100, 120])
    assert options["tac_change"].dropna().tolist() == approx((options["tac"].dropna() / 100 - 1).tolist())
    interim = outlook(population, '[projection]\ninterim = [{ removals = "last_catch" }]\n' + AT_MSY)
    assert interim.tables["projection"].query("quantity == 'catch'")["median"].iloc[0] == approx(100)
    assert assess.advise(population, lambda estimate: 1.15 * estimate.last_catch)["tac"][0] == approx(115)
    assert assess.pool([population, reporting(members.by_age(compensation=7.0), 100)]).reported_catch(-1) == approx(100)


def test_a_missing_catch_is_the_fitted_one_and_one_in_numbers_takes_the_fitted_mean_weight():
    population = members.by_age()
    history = {name: values[:, -1] for name, values in population.history.items()}
    assert reporting(population, np.nan).reported_catch(-1) == approx(history["catch_biomass"])
    mean_weight = history["catch_biomass"] / history["catch_numbers"]
    assert reporting(population, 70, "catch_numbers").reported_catch(-1) == approx(70 * mean_weight)


def changed(year, more=""):
    text = f"[projection.biology]\nselectivity.values = {{ {year} = {list(YOUNGER)} }}\n{more}{AT_MSY}"
    return outlook(FITTED.population([0.5] * 6), text).tables


def f_msy_in(table):
    return table.set_index("name").loc["f_msy", "median"]


def test_names_follow_a_changed_biology_but_the_past_is_judged_by_the_fitted_one():
    tables, old, new = changed(2007), f_msy_by_hand(FITTED), f_msy_by_hand(Species(selectivity=YOUNGER))
    assert f_msy_in(tables["reference_points"]) == approx(new, rel=1e-5)
    assert tables["advice"]["fishing_mortality"][0] == approx(new, rel=1e-5)
    assert f_msy_in(tables["status_reference_points"]) == approx(old, rel=1e-5)
    assert tables["status"].set_index("quantity").loc["fishing_to_msy", "median"] == approx(0.5 / old, rel=1e-5)
    kept = changed(2007, '[reference_points]\nbiology = "fitted"\n')
    assert f_msy_in(kept["reference_points"]) == approx(old, rel=1e-5) and "status_reference_points" not in kept


def test_each_later_year_is_judged_by_its_own_points():
    tables = changed(
        2009, "[advice]\ncatches = [205]\nyears = 3\n[advice.p_star]\nyear = 2009\nprobabilities = [0.5]\n"
    )
    old, new = f_msy_by_hand(FITTED), f_msy_by_hand(Species(selectivity=YOUNGER))
    assert f_msy_in(tables["reference_points"]) == approx(old, rel=1e-5)
    rates = tables["decisions"].groupby("year")["fishing_mortality"].first()
    assert new < rates[2009] < old
    assert tables["kobe_matrix"]["p_not_overfishing"].tolist() == (rates <= [old, old, new]).tolist()
    at_new = assess.Schedule({2007: assess.Harvest(fishing_mortality=old), 2009: assess.Harvest(fishing_mortality=new)})
    biology = {"selectivity": assess.Change(values={2009: YOUNGER})}
    future = assess.project(FITTED.population([0.5] * 6), {"rule": at_new}, 3, biology=biology).draws["rule"]
    assert tables["p_star"]["catch"].item() == approx(future["catch"][0, -1], rel=1e-4)


def of_different_sizes():
    """Five stocks that are alike but for their scale, and so are all equally depleted."""
    population, sizes = FITTED.population([1.2] * 6, draws=5), np.array([0.1, 0.3, 1, 3, 10])
    scaled = {name: getattr(population.curve, name) * sizes for name in ("unfished_recruitment", "unfished_spawners")}
    numbers = population.numbers * sizes[:, None, None]
    return replace(population, numbers=numbers, recruitment=replace(population.curve, **scaled))


REBUILDING = """
[[rules]]
kind = "constant"
fishing_mortality = 0
[advice]
catches = [0]
[advice.rebuilding]
target = { ssb = "ssb_msy" }
probability = 0.9
"""


def test_rebuilding_is_to_the_median_level_or_to_each_draws_own():
    median, own = (outlook(of_different_sizes(), REBUILDING + key).tables for key in ("", "by_draw = true"))
    assert median["rebuilding"]["rebuilt_in"].isna().all() and not median["rebuilding"]["by_draw"].any()
    kobe = own["kobe_matrix"].set_index("year")["p_not_overfished"]
    assert set(kobe) == {0, 1} and own["thresholds"]["p_above"][: len(kobe)].tolist() == kobe.tolist()
    assert own["rebuilding"]["rebuilt_in"].tolist() == [kobe.idxmax()] * 2 and own["rebuilding"]["by_draw"].all()


def test_the_rebuilding_f_by_draw_is_that_of_any_one_of_like_stocks():
    together = outlook(of_different_sizes(), REBUILDING + "year = 2015\nby_draw = true")
    alone = outlook(FITTED.population([1.2] * 6), REBUILDING + "year = 2015")
    assert together.plan.rebuilding_f == approx(alone.plan.rebuilding_f, rel=1e-5)


def test_a_number_has_no_value_by_draw():
    with pytest.raises(assess.InputError, match=r"by_draw.*names a reference point"):
        outlook(FITTED.population(), REBUILDING.replace('"ssb_msy"', "900") + "by_draw = true")


def test_a_name_that_a_later_change_outdates_is_warned_of():
    def cautions(year):
        text = f"[projection.biology]\nselectivity.values = {{ {year} = {list(YOUNGER)} }}\n{AT_MSY}"
        return outlook(FITTED.population([0.5] * 6), text).summary["projection"]["cautions"]

    assert "The biology changes after 2007" in cautions(2009)[0] and not cautions(2007)


def test_rebuilding_by_draw_has_the_levels_of_the_parameters_that_are_carried():
    tables = outlook(of_different_sizes(), '[projection]\ncarry = "numbers"\n' + REBUILDING + "by_draw = true").tables
    kobe = tables["kobe_matrix"]["p_not_overfished"]
    assert 0 < kobe[0] < 1 and tables["thresholds"]["p_above"][: len(kobe)].tolist() == kobe.tolist()
