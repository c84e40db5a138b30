from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import assess
from assess import Harvest, Schedule, Threshold
from assess.policy import targets
from assess.policy.constant_catches import constant_catch_tables, round_catches
from assess.policy.reference_points import PointsByYear
from assess.projection.course import Conditions, future_course
from assess.projection.harvest import CLOSED
from tests.projection.reference import FLEETS, random_population, totals
from tests.simulation import Species


def test_advice_matches_the_lognormal_forecast():
    species = Species(spawning_time=0, selectivity=(1, 1, 1, 1, 1))
    population = species.population(draws=40_000)
    options = assess.advise(population, assess.FixedRate(rate=0.2), lower_bound=0.1).set_index("option")
    survivors = np.dot(species.survivors(population.numbers[0, -1], 0), species.weight)
    recruits = stats.lognorm(0.5, scale=1000 * np.exp(-0.125) * species.weight[0])
    for option, quantile in (("median", 0.5), ("lower_bound", 0.1)):
        assert options.loc[option, "tac"] == approx(0.2 * (survivors + recruits.ppf(quantile)), rel=1e-3)
        assert options.loc[option, "p_over_rule"] == approx(quantile, abs=1e-3)
    # Spawning comes before the fishery, so the first that the catch can affect is a year later.
    assert (options["year"].iloc[0], options["spawning_year"].iloc[0]) == (2007, 2008)
    assert options.loc["median", "depletion"] < options.loc["no_catch", "depletion"]


def test_the_risk_of_overfishing_matches_the_lognormal_forecast():
    species = Species()
    population = species.population(draws=40_000)
    f_msy = assess.reference_points(population.take(np.array([0])))["f_msy"][0]
    numbers = species.survivors(population.numbers[0, -1], 0)
    numbers[0] = stats.lognorm(0.5, scale=1000 * np.exp(-0.125)).ppf(0.3)
    options = assess.advise(population, lambda _: species.catch(numbers, f_msy)).set_index("option")
    assert options.loc["median", "p_overfishing"] == approx(0.3, abs=0.01)


def test_risk_is_read_after_the_whole_catch_is_taken():
    def drop(spawning_time):
        population = Species(spawning_time=spawning_time).population(draws=500)
        depletion = assess.advise(population, assess.FixedRate(rate=0.4)).set_index("option")["depletion"]
        return depletion["median"] / depletion["no_catch"]

    assert drop(0.01) == approx(drop(0), rel=0.01)
    assert drop(1) < 0.7


def test_the_lower_bound_never_allows_more_than_the_median():
    population = Species().population(draws=500)
    median = assess.advise(population, assess.FixedRate(rate=0)).set_index("option")["stock_estimate"]["median"]
    tac = assess.advise(population, assess.Aggressive(rate=0.3, escapement=median - 1)).set_index("option")["tac"]
    assert (tac["lower_bound"], tac["median"]) == approx((1, 1))


def test_a_row_of_the_option_table_by_plain_loops():
    species = Species(sd=0)
    options = assess.advise(
        species.population([0.5] * 6), Harvest(fishing_mortality=0.2), interim=[Harvest(fishing_mortality=0.7)]
    )
    rows = options.set_index("option")
    numbers = species.history([0.5] * 6 + [0.7, 0.2, 0.2], [0] * 9)
    now, then, last = species.ssb(numbers[7], 0.2), species.ssb(numbers[8], 0.2), species.catch(numbers[6], 0.7)
    catch = species.catch(numbers[7], 0.2)
    columns = ["year", "tac", "landings", "fishing_mortality", "ssb", "ssb_change", "tac_change"]
    assert rows.loc["median", columns].tolist() == approx(
        [2008, catch, catch, 0.2, then, then / now - 1, catch / last - 1]
    )
    assert rows.loc[["status_quo", "no_catch"], "fishing_mortality"].tolist() == approx([0.5, 0])
    assert rows.loc[["last_catch", "change[-20%]"], "tac"].tolist() == approx([last, 0.8 * last])


def test_a_solved_catch_fed_back_in_returns_its_target():
    population = Species().population([0.2] * 6, draws=501)
    points, levels = assess.reference_points(population), {"B": Threshold("ssb", 700), "far": Threshold("ssb", 1e5)}
    rows = assess.advise(population, assess.FixedRate(rate=0.1), thresholds=levels).set_index("option")
    for name in ("f_msy", "f_msy_lower", "f_msy_upper"):
        assert np.median(totals(population, Harvest(removals=rows.tac[name]), 1)["fishing_mortality"]) == approx(
            points.median(name)
        )
    for name, quantity, level in (("to_level[B]", "ssb", 700), ("to_limit", "depletion", 0.2)):
        rate = totals(population, Harvest(removals=rows.tac[name]), 1)["fishing_mortality"][:, 0]
        assert np.median(totals(population, Harvest(fishing_mortality=rate), 2)[quantity][:, 1]) == approx(
            level, rel=1e-6
        )
    assert rows.loc["to_level[B]", "p_risk[B]"] == approx(0.5, abs=0.003) and np.isnan(rows.tac["to_level[far]"])


def test_a_rule_by_fleet_or_of_landings_gives_the_tac_of_all_that_it_kills():
    population = random_population(1, draws=1, sd=0)
    by_fleet = dict(
        zip(FLEETS, (Harvest(landings=30), Harvest(fishing_mortality=0.1), Harvest(removals=9)), strict=True)
    )
    for rule in (Harvest(landings=60), by_fleet):
        row = assess.advise(population, rule).iloc[0]
        assert row.tac == approx(np.median(totals(population, rule, 1)["catch"])) and row.discards > 0


def test_p_star_matches_the_lognormal_forecast():
    species = Species()
    course = future_course(species.population(draws=40_000), 1, Conditions())
    found = targets.p_star(course, CLOSED, lambda catch: Harvest(removals=catch), 2007, 0.35, [0.1, 0.4])
    numbers = species.survivors(course.population.numbers[0, -1], 0)
    for row in found.itertuples():
        numbers[0] = stats.lognorm(0.5, scale=1000 * np.exp(-0.125)).ppf(row.p_star)
        assert row.catch == approx(species.catch(numbers, 0.35), rel=5e-4)
        assert (row.p_overfishing, row.p_overfishing_error) == approx(
            (row.p_star, np.sqrt(row.p_star * (1 - row.p_star) / 4e4)), rel=0.25
        )


def test_p_star_by_fleet_meets_its_probability_and_is_undefined_with_no_limit():
    population = random_population(2, draws=1000)
    course = future_course(population, 3, Conditions())

    def rule_at(catch):
        shared = dict(zip(FLEETS, (Harvest(landings=0.7 * catch), Harvest(removals=0.3 * catch), CLOSED), strict=True))
        return Schedule([Harvest(fishing_mortality=0.3), shared])

    (catch,) = targets.p_star(course, rule_at(0), lambda x: rule_at(x).harvests[1], 2008, 0.5, [0.25])["catch"]
    assert (totals(population, rule_at(catch), 2)["fishing_mortality"][:, 1] > 0.5).mean() == 0.25
    assert targets.p_star(course, CLOSED, lambda x: Harvest(removals=x), 2008, np.inf, [0.25])["catch"].isna().all()


def test_the_rebuilding_f_and_time():
    species = Species()
    population = species.population([1.2] * 6, draws=1000)
    course, target = future_course(population, 8, Conditions(interim=[Harvest(removals=100)])), Threshold("ssb", 600)

    def rate(target, year):
        return targets.rebuilding_f(course, lambda x: Harvest(fishing_mortality=x), target, year, 0.75)

    def chances(rate):
        return (
            totals(population, Harvest(fishing_mortality=rate), 8, interim=[Harvest(removals=100)])["ssb"] > 600
        ).mean(axis=0)

    assert chances(rate(target, 2014))[-1] == 0.75
    earliest = targets.earliest_rebuilding(course, target, 0.75)
    assert earliest == 2007 + np.argmax(chances(0) >= 0.75)
    assert np.isnan(rate(target, int(earliest) - 1)) and 0 < rate(target, int(earliest)) < rate(target, 2014)
    assert np.isinf(rate(Threshold("ssb", 1e-9), 2009)) and np.isnan(
        targets.earliest_rebuilding(course, Threshold("ssb", 1e5), 0.5)
    )


def test_the_kobe_matrix_and_decision_table_by_plain_loops():
    kinds = [Species(sd=0, unfished_recruitment=size) for size in (400, 900, 1100, 3000)]
    first, *rest = (kind.population([0.2] * 6) for kind in kinds)
    curves = {
        k: np.concatenate([each.recruitment.arrays()[k] for each in (first, *rest)]) for k in first.recruitment.arrays()
    }
    population = replace(
        first.take(np.zeros(4, int)),
        numbers=np.concatenate([each.numbers for each in (first, *rest)]),
        recruitment=replace(first.recruitment, **curves),
    )
    points, course = assess.reference_points(population), future_course(population, 60, Conditions())
    # Only the two larger stocks can sustain this, and each then settles above its own MSY level.
    catch = points["msy"][1:3].mean()
    tables = constant_catch_tables(course, PointsByYear(points.population, {}), [0, catch], 0.2, "ssb")
    matrix, decisions = (tables[name].query("year == 2066") for name in ("kobe_matrix", "decisions"))
    columns = ["p_not_overfishing", "p_not_overfished", "p_both", "p_short"]
    assert matrix[columns].to_numpy().tolist() == [[1, 1, 1, 0], [0.5, 0.5, 0.5, 0.5]]
    assert decisions["ssb"][:3].tolist() == approx([kinds[0].unfished_ssb * size / 400 for size in (400, 1000, 3000)])
    assert (
        decisions["p_under_limit"].tolist() == [0, 0, 0, 1, 0.5, 0]
        and decisions["weight"].tolist() == [0.25, 0.5, 0.25] * 2
    )


@pytest.mark.parametrize(("largest", "step", "top"), [(1000, 100, 1000), (1001, 200, 1200), (0.023, 0.0025, 0.025)])
def test_default_catches_are_round(largest, step, top):
    assert round_catches(largest) == approx(np.arange(0, top + step / 2, step))


def test_options_are_set_against_all_that_a_rule_of_landings_kills():
    population, levels = (
        random_population(1, draws=1, sd=0),
        {"low": Threshold("ssb", 1e-6), "high": Threshold("ssb", 1e6)},
    )
    last = assess.advise(population, CLOSED, interim=[Harvest(removals=100)], thresholds=levels).set_index("option")
    rule = Harvest(landings=1.01 * last.landings["last_catch"])
    rows = assess.advise(population, rule, interim=[Harvest(removals=100)]).set_index("option")
    assert rule.landings < 100 and rows.p_over_rule[["last_catch", "change[+20%]"]].tolist() == [0, 1]
    assert last.unsolved[["to_level[low]", "to_level[high]"]].str[:5].tolist() == ["above", "under"]
