"""A model of fleets and ages hands the engine the same stock that it fitted."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import assess
from assess.policy.equilibrium import equilibrium
from assess.stock.discards import separate_discards
from assess.workflow import saved
from tests.models.synthesis.aged_stock import aged_stock, as_posterior, scattered
from tests.projection.reference import replayed_numbers


@pytest.fixture(scope="module", params=[0, 1, 3])
def fitted(request):
    model = assess.Synthesis(aged_stock(request.param), autocorrelated=True, mortality_walk=True, recent_years=3)
    posterior = as_posterior(*scattered(model, draws=3))
    return model, posterior, model.population(posterior)


def test_the_engine_replays_the_fitted_numbers(fitted):
    _, posterior, population = fitted
    rates = [assess.Harvest(fishing_mortality=rate) for rate in population.fishing_mortality.T]
    replayed = replayed_numbers(population, assess.Schedule(rates))
    assert population.years[-1] == 2008
    assert replayed == approx(posterior["numbers"].values[0, :, :-1], rel=1e-9)
    assert population.survivors[:, 1:] == approx(posterior["numbers"].values[0, :, -1, 1:])


def test_catch_discards_and_mean_f_add_up_over_fleets(fitted):
    model, posterior, population = fitted
    (trawl, nets), (by_trawl, by_nets) = model.stock.fleets, model.fishing(posterior)
    z = by_trawl + by_nets + model.natural_mortality(posterior)
    mean = posterior["numbers"].values[0] * (1 - np.exp(-z)) / z
    catch = (mean * (by_trawl * trawl.weight + by_nets * nets.weight)).sum(axis=-1)
    discards = (mean * by_trawl * trawl.discards.share * trawl.discards.weight).sum(axis=-1)
    first, last = np.subtract(model.mean_f_ages, model.stock.recruit_age)
    assert population.history["catch"] == approx(catch[:, :-1])
    assert population.history["discards"] == approx(discards[:, :-1])
    assert population.fishing_mortality == approx((by_trawl + by_nets)[:, :-1, first : last + 1].mean(axis=-1))


def test_a_long_projection_settles_on_the_per_recruit_result_and_the_fitted_unfished_state(fitted):
    _, posterior, population = fitted
    steady = replace(population, recruitment=replace(population.recruitment, sd=np.zeros(3)))
    rules = {"none": lambda _: 0.0, "some": assess.Harvest(fishing_mortality=0.1)}
    outcome = assess.project(steady, rules, years=400)
    assert outcome.draws["none"]["ssb"][:, -1] == approx(posterior["unfished_spawners"].values[0], rel=1e-6)
    for name, level in equilibrium(steady, np.full((3, 1), 0.1)).items():
        assert outcome.draws["some"][name][:, -1] == approx(level[:, 0], rel=1e-6), name


@pytest.mark.parametrize("recruitment", ["parametric", "bootstrap"])
def test_recruits_that_the_last_survey_saw_start_the_projection(fitted, recruitment):
    _, posterior, population = fitted
    recruits = assess.project(population, {"none": lambda _: 0.0}, years=2, recruitment=recruitment).draws["none"]
    assert recruits["recruits"][:, 0] == approx(posterior["numbers"].values[0, :, -1, 0])


def test_fleets_fishing_in_their_recent_shares_are_the_whole_fishery(fitted):
    model, posterior, population = fitted
    recent = [own[:, -4:-1].sum(axis=1) for own in model.fishing(posterior)]
    first, last = np.subtract(model.mean_f_ages, model.stock.recruit_age)
    trawl, nets = (own[:, first : last + 1].mean(axis=1) for own in recent)
    apart = {"trawl": 0.3 * trawl / (trawl + nets), "nets": 0.3 * nets / (trawl + nets)}
    rules = {
        "together": assess.Harvest(fishing_mortality=0.3),
        "apart": {name: assess.Harvest(fishing_mortality=rate) for name, rate in apart.items()},
    }
    together, apart = assess.project(population, rules, years=3).draws.values()
    assert all(apart[name] == approx(values, rel=1e-10) for name, values in together.items())
    assert together["discards[trawl]"].all() and not together["discards[nets]"].any()


def test_the_population_is_saved_whole(fitted, tmp_path):
    population = fitted[2]
    nothing = {name: {} for name in ("tables", "summary", "inputs", "texts", "settings")}
    saved.save(saved.Basis(population=population, draws=xr.DataTree(), **nothing), tmp_path / "draws.nc")
    loaded = assess.load_population(tmp_path)
    ours, theirs = (assess.project(one, [assess.FixedRate(rate=0.2)], 5).table() for one in (population, loaded))
    assert ours.equals(theirs) and loaded.history["discards"] == approx(population.history["discards"])


def test_separating_discards_loses_nothing():
    stock = aged_stock()
    whole, (landed, thrown, nets) = stock.fleets[0], separate_discards(stock).fleets
    assert (thrown.name, nets.name) == ("trawl discards", "nets")
    assert landed.catch + thrown.catch == approx(whole.catch, nan_ok=True)
    assert landed.at_age + thrown.at_age == approx(whole.at_age, nan_ok=True)
    assert thrown.catch[0] == approx(whole.at_age[0] * whole.discards.share[0] @ whole.discards.weight[0])
    assert not thrown.landed_weight.any() and (landed.landed_weight == landed.weight).all()
    model = assess.Synthesis(stock, discards="separate")
    assert [fleet.name for fleet in replace(model, autocorrelated=True).stock.fleets] == [
        "trawl",
        "trawl discards",
        "nets",
    ]


def test_the_ages_of_reported_f_do_not_change_the_advice(fitted):
    model, posterior, _ = fitted
    ages, rule = model.stock.ages, assess.FixedRate(rate=0.2)
    young, old = (
        replace(model, fishing_ages=span).population(posterior) for span in (ages[:2].tolist(), ages[3:].tolist())
    )
    assert not np.allclose(young.fishing_mortality, old.fishing_mortality)
    for column in ("tac", "harvest_rate", "depletion", "p_overfishing"):
        ours, theirs = (assess.advise(each, rule).set_index("option")[column] for each in (young, old))
        assert ours[["median", "lower_bound", "last_catch"]].tolist() == approx(
            theirs[["median", "lower_bound", "last_catch"]].tolist()
        )


def test_a_year_of_nothing_but_bycatch_hardly_changes_the_future_selectivity():
    stock = aged_stock()
    model = assess.Synthesis(stock, selectivity={"trawl": [0.1, 0.5, 1, 1, 1], "nets": [1, 0.3, 0.01, 0.001, 0.001]})
    posterior = as_posterior(*scattered(model))
    posterior["fishing_mortality"][:] = np.array([[0.3], [0.01]])
    posterior["fishing_mortality"].loc[{"fleet": "trawl", "year": 2008}] = 0
    future = model.population(posterior).future
    assert future.vulnerability[0, 0, 0] == approx((4 * 0.3 * 0.1 + 5 * 0.01) / (4 * 0.3 + 5 * 0.01 * 0.01))


def test_reference_points_count_every_age_when_nothing_varies_with_age():
    stock = aged_stock()
    stock.biology.natural_mortality[:] = 0.2
    model = assess.Synthesis(stock, selectivity={"trawl": [1] * 5, "nets": [1] * 5})
    posterior = as_posterior(*scattered(model))
    unfished = assess.reference_points(model.population(posterior))
    assert unfished["unfished_numbers"] == approx(posterior["unfished_recruitment"].values[0] / (1 - np.exp(-0.2)))
    assert unfished["unfished_spawners"] == approx(posterior["unfished_spawners"].values[0])


def test_a_fishery_closed_in_the_last_years_keeps_the_selectivity_of_its_last_fished_years():
    early, late = [1, 1, 1, 0.5, 0.2], [0.1, 0.5, 1, 1, 1]
    model = assess.Synthesis(
        aged_stock(), selectivity={"trawl": {2001: early, 2005: late}, "nets": early}, recent_years=2
    )
    posterior = as_posterior(*scattered(model))
    posterior["fishing_mortality"][:] = np.array([[0.3], [0.1]]) * (posterior["year"].values < [[2007], [2003]])
    population = model.population(posterior)
    assert population.future.vulnerability[0, 0] == approx(late) and population.fleets.shares[0] == approx([1, 0])
    reopened = {"trawl": assess.Harvest(removals=0), "nets": assess.Harvest(fishing_mortality=0.2)}
    assert assess.project(population, {"nets": reopened}, 1).draws["nets"]["catch"].all()
    assert population.fleets.selectivity[0, 1] / population.fleets.selectivity[0, 1].max() == approx(early)
