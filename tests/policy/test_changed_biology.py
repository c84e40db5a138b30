"""Reference points follow the biology that a projection states."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

import assess
from assess import Change
from assess.stock.schedules import Fleets
from tests import members, shrimp
from tests.projection.reference import totals
from tests.simulation import Species

FITTED = Species(sd=0)
YOUNGER = (0.8, 1, 1, 1, 1)


def f_msy_by_hand(changed):
    """Under the fitted species' curve."""

    def sustained(rate):
        alive = changed.per_recruit(rate)
        slope, bend = 8 * 1000 / FITTED.unfished_ssb, 7 / FITTED.unfished_ssb
        spawning = changed.ssb(alive, rate)
        return changed.catch(alive, rate) * (slope * spawning - 1) / bend / spawning

    return minimize_scalar(lambda rate: -sustained(rate), bounds=(0, 3), options={"xatol": 1e-9}).x


@pytest.mark.parametrize(
    ("biology", "species"),
    [
        ({"selectivity": Change(values=YOUNGER)}, {"selectivity": YOUNGER}),
        ({"natural_mortality": Change(times=1.5, cv=0.3)}, {"natural_mortality": 0.6}),
        ({"natural_mortality": Change(samples=[[[0.3] * 5], [[0.7] * 5]])}, {"natural_mortality": 0.5}),
        ({"maturity": Change(values=[0, 0, 0.5, 1, 1])}, {"maturity": (0, 0, 0.5, 1, 1)}),
    ],
)
def test_f_msy_is_that_of_the_changed_biology(biology, species):
    points = assess.reference_points(FITTED.population(), biology=biology)
    assert points.median("f_msy") == approx(f_msy_by_hand(Species(**species)), rel=1e-5)


def test_a_change_counts_from_its_year_and_noise_never_does():
    population, later = FITTED.population(), {"selectivity": Change(values={2010: YOUNGER}, cv=0.2)}
    before, after = (assess.reference_points(population, biology=later, year=year) for year in (2009, 2010))
    assert before.median("f_msy") == assess.reference_points(population).median("f_msy")
    assert after.median("f_msy") == approx(f_msy_by_hand(Species(selectivity=YOUNGER)), rel=1e-5)
    rising = assess.reference_points(population, biology={"natural_mortality": Change(trend=0.05)}, year=2011)
    assert rising.median("f_msy") == approx(f_msy_by_hand(Species(natural_mortality=0.6)), rel=1e-5)


def test_the_catch_at_f_msy_and_its_risk_are_those_of_the_year_of_advice():
    population, changed = FITTED.population([0.2] * 6), Species(selectivity=YOUNGER)
    options = {"biology": {"selectivity": Change(values={2008: YOUNGER})}, "interim": [assess.Harvest(removals=0)]}
    stale = assess.Harvest(fishing_mortality=0.99 * f_msy_by_hand(FITTED))
    table = assess.advise(population, stale, **options).set_index("option")
    assert table.loc["f_msy", "fishing_mortality"] == approx(f_msy_by_hand(changed), rel=1e-5)
    assert table.loc["median", "p_overfishing"] == 1


def two_fleets():
    population = FITTED.population()
    selectivity, weight = np.array([[[0.1, 0.6, 1, 1, 1], [1, 0.9, 1, 0.5, 0.3]]]), population.future.weight
    fleets = Fleets(
        names=("trawl", "seine"),
        selectivity=selectivity,
        discard_share=np.zeros((1, 2, 5)),
        landed_weight=np.repeat(weight, 2, axis=1),
        discard_weight=np.repeat(weight / 2, 2, axis=1),
        shares=np.array([[0.7, 0.3]]),
        counted=np.ones(2),
        level=np.tile([0, 0, 1.0, 0, 0], (2, 1)),
    )
    together = np.einsum("f,dfa->da", [0.7, 0.3], selectivity)[:, None]
    return replace(population, fleets=fleets, future=replace(population.future, selectivity=together))


def by_length():
    population = shrimp.random_population(shrimp.life(recruit_length_variation=0.0), draws=1)
    return population.with_fields(recruitment=replace(population.recruitment, sd=np.zeros(1)))


@pytest.mark.parametrize(
    ("population", "biology"),
    [
        (
            two_fleets,
            {
                "selectivity[trawl]": Change(values=[0, 0.1, 0.5, 1, 1]),
                "discard_share[seine]": Change(values=[0.9, 0.4, 0, 0, 0]),
                "landed_weight": Change(times=0.8),
                "spawning_weight": Change(same_as="weight"),
                "weight": Change(times=0.9),
                "fishing_before_spawning": Change(values=0.6),
            },
        ),
        (by_length, {"natural_mortality": Change(plus=[0.3, 0.1, 0, 0, 0])}),
        (by_length, {"selectivity_length": Change(plus=-3), "weight_coefficient": Change(times=1.2)}),
        (by_length, {"protected_females": Change(values=0.1), "recruit_length": Change(plus=1)}),
    ],
)
def test_a_long_projection_under_the_changes_settles_on_their_msy(population, biology):
    population = population()
    points = assess.reference_points(population, biology=biology)
    assert points.median("msy") != approx(assess.reference_points(population).median("msy"), rel=0.01)
    future = totals(population, assess.Harvest(fishing_mortality=points.median("f_msy")), 300, biology=biology)
    for quantity, name in (("catch_biomass", "msy"), ("ssb", "ssb_msy"), ("depletion", "depletion_msy")):
        assert future[quantity][0, -1] == approx(points.median(name), rel=1e-5)


def test_each_member_of_an_ensemble_has_the_change():
    one, other = members.by_age(), members.by_age(compensation=5.0)
    biology = {"selectivity": Change(values=YOUNGER)}
    pooled = assess.reference_points(assess.pool([one, other]), biology=biology)
    alone = [assess.reference_points(each, biology=biology).median("f_msy") for each in (one, other)]
    assert np.unique(pooled["f_msy"].round(6)) == approx(sorted(alone), abs=1e-6)


def test_the_unfished_stock_stays_the_yardstick_but_its_vulnerable_part_follows_the_fishery():
    biology = {"natural_mortality": Change(times=1.5), "selectivity": Change(values=YOUNGER)}
    points, unfished = assess.reference_points(FITTED.population(), biology=biology), 1000 * FITTED.per_recruit()
    assert points.median("unfished_ssb") == approx(FITTED.unfished_ssb)
    assert points.median("unfished_vulnerable") == approx(unfished @ np.multiply(YOUNGER, FITTED.weight))


def test_a_control_rule_reads_the_ssb_that_its_quota_leaves_when_seasons_share_it():
    seasons = [
        assess.Season(fleet="seine", time=0.1, allocation=0.7),
        assess.Season(fleet="trawl", time=0.9, allocation=0.3),
    ]
    unfished = totals(two_fleets(), assess.Harvest(removals=0), 1, seasons=seasons)["ssb"][0, 0]
    rule = assess.ICES(fishing_mortality=0.8, trigger=1.2 * unfished, limit=0.9 * unfished)
    assert totals(two_fleets(), rule, 1, seasons=seasons)["ssb"][0, 0] == approx(0.9 * unfished)
