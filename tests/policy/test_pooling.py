from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import assess
from assess import Harvest, InputError, InputWarning
from assess.policy.status import kobe_tables, status
from assess.stock.units import RELATIVE, Units
from assess.workflow.saved_population import as_groups, from_groups
from tests.members import FISHING, by_age, by_length, by_production
from tests.simulation import Species

pytestmark = pytest.mark.filterwarnings("ignore:The catches of the years in common differ")


@pytest.fixture(scope="module")
def kinds():
    """Three lags from spawning to recruitment, and spawning before, during and after the fishery."""
    return {
        "young": by_age(recruit_age=0, spawning_time=1.0),
        "old": by_age(recruit_age=2, curve="ricker", natural_mortality=0.3),
        "length": by_length(),
        "production": by_production(),
    }


def test_a_pool_of_one_is_that_run(wcvi):
    population = assess.load_population(wcvi.folder)
    population = population.take(population.spread(300))
    alone, rule = assess.pool([population]), assess.Cautious(rate=0.35, escapement=300)
    rules = [rule, assess.ICES(fishing_mortality=0.5, trigger=400), assess.Guideline(fishing_mortality=0.5, limit=300)]
    errors = {"observation_cv": 0.3, "implementation_cv": 0.1}
    for result in (
        lambda each: assess.project(each, rules, 4, interim=[Harvest(removals=30)], **errors).table(),
        lambda each: assess.project(each, [rule], 3, carry="numbers", recruitment="bootstrap", replicates=70).table(),
        lambda each: assess.replay(each, [rule], **errors).table(),
        lambda each: assess.advise(each, rule),
        lambda each: assess.reference_points(each).table(),
        lambda each: status(assess.reference_points(each)),
    ):
        pd.testing.assert_frame_equal(result(alone), result(population), rtol=1e-9)


def test_each_draw_has_its_own_members_future(kinds):
    ensemble, rules = (
        assess.pool(kinds, [2, 1, 1, 4]),
        {"tac": Harvest(removals=60), "rate": assess.FixedRate(rate=0.2)},
    )
    pooled = assess.project(ensemble, rules, 6).draws
    assert ensemble.shares == {"young": 0.25, "old": 0.125, "length": 0.125, "production": 0.5}
    for position, member in enumerate(kinds.values()):
        own, chosen = assess.project(member, rules, 6).draws, ensemble.member == position
        for rule in rules:
            for quantity in ("depletion", "vulnerable", "catch_biomass", "ssb", "fishing_mortality"):
                scale = ensemble.scales[quantity][position] if quantity in ensemble.scales else 1
                expected = own[rule][quantity][ensemble.own_draw[chosen]]
                np.testing.assert_allclose(pooled[rule][quantity][chosen] * scale, expected, rtol=1e-8)


def test_a_pooled_risk_is_the_weighted_mean_of_the_members_at_the_same_tac(kinds):
    weights, tac = np.array([3, 1, 2, 2]), Harvest(removals=150)
    risks = ["p_overfishing", "p_under_limit", "p_short"]

    def at_tac(population):
        points = assess.reference_points(population)
        options = assess.advise(population, tac, limit=0.4).set_index("option")
        return [*options.loc["median", risks], *status(points, 0.4)["probability"]]

    # Whole copies of each member, so that the mean is exact.
    members = [each.take(np.tile(np.arange(4), weight)) for each, weight in zip(kinds.values(), weights, strict=True)]
    own = np.array([at_tac(each) for each in members])
    assert np.ptp(own[:, 0]) > 0.2 and np.ptp(own[:, 1]) > 0.2
    assert at_tac(assess.pool(members, weights)) == pytest.approx(weights @ own / weights.sum())


def test_kobe_sets_each_draw_against_its_own_members_levels(kinds):
    def quadrants(population):
        return kobe_tables(assess.reference_points(population))["kobe_quadrants"]["probability"]

    assert list(quadrants(assess.pool(kinds))) == pytest.approx(list(sum(map(quadrants, kinds.values())) / 4))


def test_quotas_in_numbers_become_tonnes_beside_a_model_by_weight():
    counted = replace(by_age(), units=Units(quota_measure="numbers"))
    assert assess.pool([counted, counted]).units.quota == "thousands"
    millions = replace(counted, units=Units(numbers="millions", quota_measure="numbers"))
    for other in (by_production(), millions):
        ensemble = assess.pool([counted, other])
        caught = assess.project(ensemble, [Harvest(removals=50)], 3).draws["Removals 50"]
        assert ensemble.units.quota == "t" and "catch_numbers" not in caught and "recruits" not in caught
        np.testing.assert_allclose(caught["catch_biomass"], 50, rtol=1e-8)


def test_f_is_pooled_as_it_is_only_if_one_definition_holds_for_all():
    peaked, flat = by_age(), by_age(selectivity=(0.1, 0.5, 1, 1, 1))
    assert not assess.pool([peaked, flat]).scales
    # The same fishery, but with F reported at the second age: its numbers are 0.7 of the other's.
    second = by_age(fishing=0.7 * np.array(FISHING), selectivity=tuple(np.array(Species.selectivity) / 0.7))
    ensemble = assess.pool([peaked, second])
    assert list(ensemble.scales) == ["fishing_mortality"] and ensemble.unit("fishing_mortality") == "× F at MSY"
    rule = {"half": Harvest(fishing_mortality=0.5)}
    caught = assess.project(ensemble.in_ratios(), rule, 3).draws["half"]["catch"]
    rate = 0.5 * assess.reference_points(peaked).median("f_msy")
    alone = assess.project(peaked, {"half": Harvest(fishing_mortality=rate)}, 3).draws["half"]["catch"]
    np.testing.assert_allclose(caught, alone[ensemble.own_draw], rtol=1e-5)


def test_a_guideline_looks_to_each_members_own_next_spawning(kinds):
    ensemble = assess.pool(kinds).in_ratios()
    rule = assess.Guideline(fishing_mortality=1.5, limit=0.8, survey_interval=2)
    caught = assess.project(ensemble, [rule], 3).draws["Guideline"]["catch_biomass"]
    for position, member in enumerate(kinds.values()):
        rate, ssb = (scales[position] for scales in ensemble.scales.values())
        own = assess.project(member, [replace(rule, fishing_mortality=1.5 * rate, limit=0.8 * ssb)], 3)
        chosen = ensemble.member == position
        expected = own.draws["Guideline"]["catch_biomass"][ensemble.own_draw[chosen]]
        np.testing.assert_allclose(caught[chosen], expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("rule", "options", "cause"),
    [
        (Harvest(fishing_mortality=0.3), {}, "define F differently"),
        (Harvest(removals=1), {"interim": [Harvest(fishing_mortality=0.3)]}, "define F differently"),
        (lambda seen: seen.catch_at(0.3), {}, "define F differently"),
        (lambda seen: np.where(seen.ssb > 300, 10, 0), {}, "define SSB differently"),
        (assess.ICES(fishing_mortality=0.3, trigger=300), {}, "differently"),
        (lambda seen: np.where(seen.numbers > 300, 10, 0), {}, "no 'numbers', as"),
        (Harvest(removals=1), {"thresholds": {"Blim": assess.Threshold("ssb", 300)}}, "define SSB differently"),
        (Harvest(removals=1), {"thresholds": {"low": assess.Threshold("biomass", 300)}}, "cover different ages"),
        (Harvest(removals=1), {"recruitment": assess.FixedRecruits([5.0])}, "in 'production', a production model"),
        (Harvest(removals=1), {"biology": {"weight": assess.Change(times=2)}}, "differ in kind"),
        (Harvest(removals=1), {"retrospective": [1, 1, 1, 1, 0.5]}, "differ in kind"),
    ],
)
def test_what_would_mean_different_things_is_refused(kinds, rule, options, cause):
    ensemble = assess.pool(kinds)
    with pytest.raises(InputError, match=cause):
        assess.project(ensemble, [rule], 3, **options)
    with pytest.raises(InputError, match=cause):
        assess.advise(ensemble, rule, **options)


def test_what_only_a_member_has_is_refused(kinds, tmp_path):
    ensemble, tac = assess.pool([kinds["young"], kinds["old"]]), [Harvest(removals=1)]
    for attempt, cause in (
        (lambda: assess.project(ensemble, tac, 2, at_age=True), "no numbers at age"),
        (lambda: assess.project(ensemble, tac, 2, recruitment=assess.FixedRecruits([5.0])), "different ages"),
        (lambda: assess.write_bsn(ensemble, tmp_path / "numbers.bsn"), "no numbers at age"),
        (lambda: assess.search(ensemble), "search each member"),
        (lambda: assess.replay(assess.pool(kinds), tac), "one first year"),
        (lambda: assess.reference_points(ensemble).yield_curve(), "no curves by F"),
        (lambda: assess.reference_points(ensemble)["biomass_msy"], "different ages"),
    ):
        with pytest.raises(InputError, match=cause):
            attempt()


def test_landings_are_refused_beside_a_model_that_does_not_know_discards():
    aged = by_age()
    discarding = replace(aged, future=replace(aged.future, landed_weight=0.8 * aged.future.landed_weight))
    ensemble = assess.pool([discarding, by_production()])
    assert "landings" not in assess.advise(ensemble, Harvest(removals=10))
    with pytest.raises(InputError, match="landings from discards"):
        assess.project(ensemble, [Harvest(landings=10)], 2)


def test_populations_that_cannot_share_a_tac_are_not_pooled():
    aged = by_age()
    unknown = [replace(each, units=Units(RELATIVE, RELATIVE)) for each in (aged, by_age(unfished_recruitment=5000))]
    for members, weights, cause in (
        ([aged, by_age(fishing=FISHING[:-1])], None, "2007 in 'member 1', 2006 in 'member 2'"),
        ([aged, by_production(unit="thousands")], None, "different units"),
        (unknown, None, "is not a known one"),
        ([aged, "reports/run"], None, "'member 2' is not a Population"),
        ([aged, assess.pool([aged])], None, "an ensemble already"),
        ([aged, replace(aged, recruitment=None)], None, "no fitted history and curve"),
        ([], None, "give a list"),
        ([aged, aged], [1], "2 are needed"),
        ([aged, aged], [1, -1], "zero or more"),
        ([aged, aged], [1, np.nan], "finite"),
        ([aged, aged], [0, 0], "all be zero"),
        ([aged, aged], "2,1", "list of numbers"),
        ([aged, aged], [1, 1e-9], "too small"),
    ):
        with pytest.raises(InputError, match=cause):
            assess.pool(members, weights)
    assert len(assess.advise(assess.pool([unknown[0], unknown[0]]), Harvest(removals=1)))
    with pytest.warns(InputWarning, match="one stock"):
        assess.pool([aged, by_age(unfished_recruitment=5000)])


def test_weights_hold_however_many_draws_and_replicates_there_are():
    ensemble = assess.pool([by_age(3000), by_age(50), by_age(9)], [0.7, 0.3, 0])
    assert list(ensemble.shares.values()) == pytest.approx([0.7, 0.3], abs=1e-3)
    assert len(np.unique(ensemble.own_draw[ensemble.member == 0])) == 2100
    assert ensemble.member[ensemble.spread(10)].sum() == 3
    # Any run of draws has the mix, so neither extra replicates nor batches of them favour a member.
    assert np.ptp(ensemble.member.reshape(10, -1).mean(axis=1)) < 0.02


def test_the_difference_between_members_is_not_monte_carlo_error():
    low, high = (Species().population((rate,) * 7, draws=500) for rate in (3.0, 0.0))
    depleted = status(assess.reference_points(assess.pool([low, high]))).iloc[0]
    assert depleted.probability == 0.5 and depleted.probability_error < 0.005


def test_an_ensemble_is_saved_whole(kinds):
    ensemble, rule = assess.pool(kinds, [1, 2, 3, 4]), assess.FixedRate(rate=0.1)
    pd.testing.assert_frame_equal(assess.advise(from_groups(as_groups(ensemble)), rule), assess.advise(ensemble, rule))
