import numpy as np
import pytest
from pytest import approx

import assess
from assess import Harvest
from assess.biology.production import ProductionCurve, exponent_for
from assess.stock.production_population import ProductionPopulation
from tests.models.production.pool import CURVES

RATES_AND_SHAPES = {
    "schaefer": (0.4, 2),
    "fox": (0.25, 1),
    "pella_tomlinson": (0.6, 3),
    "threshold": (0.4, 0.1),
    "depensatory": (0.06, 0.125),
}


def pool(form="schaefer", last=800.0, sd=1e-9, bias_correction=True):
    rate, shape = (np.array([float(each)]) for each in RATES_AND_SHAPES[form])
    return ProductionPopulation.of(
        ProductionCurve(form=form, capacity=np.array([1000.0]), rate=rate, shape=shape),
        years=np.arange(2000, 2004),
        biomass=np.array([[900, 850, 700, 760, last]]),
        catch=np.array([50, 200, 0, 30.0]),
        process_sd=np.array([sd]),
        bias_correction=bias_correction,
        unit="t",
    )


def future(population, rule, years=3, **options):
    return assess.project(population, {"rule": rule}, years, **options).draws["rule"]


@pytest.mark.parametrize("form", CURVES)
def test_the_curve_and_its_msy_are_as_worked_by_hand(form):
    production, *by_hand = CURVES[form]
    population, biomass = pool(form), np.array([[20.0], [300], [1000], [1050]])
    points = assess.reference_points(population)
    assert [points[name][0] for name in ("msy", "biomass_msy", "f_msy")] == approx(by_hand, rel=1e-5)
    assert population.production.available(biomass) == approx(biomass + production(biomass))
    dense = production(np.linspace(1, 1000, 100_000))
    assert dense.max() == approx(by_hand[0], rel=1e-5)


@pytest.mark.parametrize("form", CURVES)
def test_a_long_projection_settles_on_the_equilibrium(form):
    population = pool(form)
    points = assess.reference_points(population)
    for name, share in (("f_msy", 1), ("f_msy_lower", 0.95), ("f_msy_upper", 0.95)):
        rate = points.median(name)
        settled = future(population, Harvest(fishing_mortality=rate), 900)
        assert settled["catch"][0, -1] == approx(share * points.median("msy"), rel=1e-4)
        assert settled["depletion"][0, -1] == approx(population.production.equilibrium(rate)[0], rel=1e-4)
    assert future(population, Harvest(removals=0.0), 300)["biomass"][0, -1] == approx(1000)


@pytest.mark.parametrize(("form", "threshold"), [("threshold", 100), ("depensatory", 125)])
def test_a_stock_does_not_recover_from_under_its_threshold_or_bear_more_than_f_crash(form, threshold):
    points = assess.reference_points(pool(form))
    assert points.median("threshold_biomass") == approx(threshold)
    under, over = (future(pool(form, threshold * x), Harvest(removals=0.0), 400)["biomass"][0, -1] for x in (0.9, 1.1))
    assert over == approx(1000)
    assert under == approx(90) if form == "threshold" else under < 1
    for share, lasts in ((0.98, True), (1.02, False)):
        rate = share * points.median("f_crash")
        assert (future(pool(form), Harvest(fishing_mortality=rate), 1000)["biomass"][0, -1] > threshold) == lasts
        assert (pool(form).production.equilibrium(rate)[0] > 0) == lasts


def test_the_exponent_is_found_from_the_msy_level():
    exponents = np.array([0.06, 0.5, 0.999, 1.0000001, 2, 30])
    assert exponent_for(exponents ** (1 / (1 - exponents))) == approx(exponents)
    assert exponent_for(np.exp(-1)) == approx(1)


def test_a_year_is_as_worked_by_hand():
    totals = future(pool(), assess.Schedule([Harvest(removals=100.0), Harvest(removals=0.0), Harvest(removals=1.0)]))
    assert totals["biomass"][0] == approx([800, 764, 764 + 0.4 * 764 * 0.236])
    assert totals["fishing_mortality"][0, :2] == approx([0.125, 0], abs=0)
    assert not totals.keys() & {"numbers", "recruits", "spawners"}
    assert future(pool(), Harvest(removals=0.0), retrospective=0.5)["biomass"][0, :2] == approx([400, 496])


def test_a_quota_ten_times_the_stock_is_left_short():
    totals = future(pool(), Harvest(removals=8000.0), 300)
    assert totals["catch"][0, 0] == approx(0.99 * 864) and totals["shortfall"][0, 0] == approx(8000 - 0.99 * 864)
    assert totals["biomass"].min() > 0 and totals["fishing_mortality"].min() > 1
    assert future(pool(), Harvest(removals=8000.0), max_fishing_mortality=0.5)["catch"][0, 0] == approx(400)


@pytest.mark.parametrize("corrected", [True, False])
def test_the_curve_is_the_mean_or_the_median(corrected):
    biomass = future(pool(sd=0.5, bias_correction=corrected), Harvest(removals=0.0), 2, replicates=100_000)["biomass"]
    assert (np.mean if corrected else np.median)(biomass[:, 1]) == approx(864, rel=0.01)
    assert np.log(biomass[:, 1]).std() == approx(0.5, rel=0.01)


def test_a_stock_far_above_its_capacity_keeps_over_half():
    assert 2500 < future(pool(last=5000), Harvest(removals=0.0))["biomass"][0, 1] < 4000


def test_past_errors_are_replayed_in_order():
    population = pool()
    biomass = future(population, Harvest(removals=0.0), recruitment="replay")["biomass"]
    assert biomass[0, 1] == approx(864 * 850 / (900 + 36 - 50))


def test_what_needs_ages_is_refused(tmp_path):
    rules, population = [Harvest(removals=1.0)], pool()
    guideline = assess.Guideline(fishing_mortality=0.2, limit=300, recruitment=assess.Empirical())
    for attempt, message in (
        (lambda: assess.project(population, rules, recruitment=assess.Empirical()), "no recruits"),
        (lambda: assess.project(population, [guideline]), "no recruits"),
        (lambda: assess.project(population, rules, biology={"weight": assess.Change(times=2)}), "no 'weight'"),
        (lambda: assess.project(population, rules, at_age=True), "no numbers at age"),
        (lambda: assess.write_bsn(population, tmp_path / "x.bsn"), "no numbers at age"),
        (lambda: assess.reference_points(population)["f_0.1"], "needs ages"),
    ):
        with pytest.raises(assess.InputError, match=message):
            attempt()
