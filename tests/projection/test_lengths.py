"""The engine by age and length, against plain NumPy and hand calculations."""

import numpy as np
import pytest

import assess
from assess import Change, Harvest
from assess.biology import lengths as formulae
from assess.policy.equilibrium import equilibrium
from assess.projection import tiles
from assess.projection.lengths.populations import lived
from tests.shrimp import BY_LENGTH, VARIANTS, life, random_history, random_population

WITH_REFUGE = {
    "refuge by age": VARIANTS["growth first"] | {"protected_females": 0.5},
    "refuge by length": BY_LENGTH | {"protected_females": 0.7, "fishing_time": 0.4},
}


def plain_year(own, values, numbers, fishing, natural):
    """One draw's totals, and its survivors by (age, length)."""
    lengths, (settled, changing, mature) = own.lengths, own.by_age[..., None]
    selected = 1 / (1 + np.exp(-values["selectivity_slope"] * (lengths - values["selectivity_length"])))

    def female(time, decided):
        return settled + changing * own.changed(values, time, decided)

    def through(phases):
        alive, caught = numbers, 0 * numbers
        exposed = 1 - own.protected_females * mature * female(own.fishing_moment, own.fishing_moment)
        for growth, of_natural, of_fishing in phases:
            if growth:
                curve = (values[name] for name in ("asymptotic_length", "growth_rate", "growth_sd"))
                alive = alive @ formulae.transition(*formulae.moves(lengths, *curve, np.array([growth])))
            m, f = (
                of_natural * natural * (own.mortality / own.mortality.mean())[:, None],
                of_fishing * fishing * selected,
            )
            if f.any():
                caught = caught + alive * exposed * f / (f + m) * (1 - np.exp(-f - m))
            alive = alive * (exposed * np.exp(-f - m) + (1 - exposed) * np.exp(-m))
        return alive, caught

    each = own.weight if own.sex_ratio == "biomass" else 1
    mating, share = through(own.phases(own.mating))[0] * mature * each, female(own.mating, own.mating)
    ratio = (mating * (1 - share)).sum() / (mating * share).sum() * own.spawning_interval
    mothers = through(own.phases(own.spawning_time))[0] * mature * female(own.spawning_time, own.mating)
    survivors, caught = through(own.phases())
    return survivors, {
        "numbers": numbers.sum(),
        "biomass": (numbers * own.weight).sum(),
        "vulnerable": (numbers * own.weight * selected).sum(),
        "ssb": (mothers * own.weight).sum()
        / own.spawning_interval
        * (1 if own.sex_ratio == "ignored" else min(ratio, 1)),
        "catch_biomass": (caught * own.weight).sum(),
        "catch_numbers": caught.sum(),
    }


@pytest.mark.parametrize("draws", [1, 3])
@pytest.mark.parametrize("variant", VARIANTS | WITH_REFUGE)
def test_the_engine_equals_plain_numpy(variant, draws):
    own = life(**(VARIANTS | WITH_REFUGE)[variant])
    given = random_history(own, draws)
    population, early = lived(**given), len(own.ages) - 1
    for draw in range(draws):
        values = {name: each[draw] for name, each in given["parameters"].items()}
        numbers = np.zeros((len(own.ages), len(own.lengths)))
        for cohort, (recruits, mean) in enumerate(
            zip(given["recruits"][draw], given["recruit_lengths"][draw], strict=True)
        ):
            numbers[0], year = (
                recruits * formulae.normal_shares(own.lengths, mean, values["recruit_length_sd"]),
                cohort - early,
            )
            rates = (given[name][draw, max(year, 0)] for name in ("fishing_mortality", "natural_mortality"))
            if year >= 0:
                survivors, totals = plain_year(own, values, numbers, *rates)
                assert {name: population.totals[name][draw, year] for name in totals} == pytest.approx(totals, rel=1e-9)
            else:
                with np.errstate(all="ignore"):
                    survivors, _ = plain_year(own, values, numbers, *rates)
            numbers = np.roll(survivors, 1, axis=0)


def steady(own, **curve):
    return assess.unfished(own, **({"form": "constant", "a": 100.0, "sd": 0.0} | curve))


def totals(population, rule, years, **options):
    return next(iter(assess.project(population, [rule], years, **options).draws.values()))


def test_an_unfished_stock_by_hand():
    # Weight is in proportion to length, whose mean at each age is von Bertalanffy's.
    own = life(weight_exponent=1.0, weight_coefficient=0.1, sex_change="age", sex_change_age=4, sex_ratio="ignored")
    numbers, mean = 100 * np.exp(-0.5 * np.arange(5)), 25 - 16 * np.exp(-0.45 * np.arange(5))
    first = {name: values[0, 0] for name, values in totals(steady(own), Harvest(fishing_mortality=0.0), 1).items()}
    assert first["numbers"] == pytest.approx(numbers.sum())
    assert first["ssb"] == pytest.approx(0.1 * numbers[3:] @ mean[3:], rel=1e-6)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, 1 / 1.5 * (1 - np.exp(-1.5))),
        ({"fishing_time": 0.0}, 1 - np.exp(-1)),
        ({"fishing_time": 1.0}, np.exp(-0.5) * (1 - np.exp(-1))),
        ({"fishing_time": 0.5, "first_half_mortality": 0.2}, np.exp(-0.1) * (1 - np.exp(-1))),
        ({"fishing_time": 0.0, "maturity_age": 1, "protected_females": 0.5}, 0.75 * (1 - np.exp(-1))),
    ],
)
def test_the_share_caught_at_an_f_of_one_by_hand(keys, expected):
    found = totals(
        steady(life(selectivity_length=0.1, selectivity_slope=50.0, **keys)), Harvest(fishing_mortality=1.0), 1
    )
    assert found["catch_numbers"] / found["numbers"] == pytest.approx(expected)


def test_too_few_males_limit_spawning_and_alternate_years_halve_it():
    keys = {"sex_change": "age", "sex_change_age": 3, "natural_mortality": 0.2}
    alive = np.exp(-0.2 * np.arange(5))
    ssb = {
        (ratio, interval): steady(life(**keys, sex_ratio=ratio, spawning_interval=interval)).curve.unfished_spawners[0]
        for ratio in ("ignored", "numbers")
        for interval in (1, 4)
    }
    assert ssb["numbers", 1] / ssb["ignored", 1] == pytest.approx(alive[1] / alive[2:].sum())
    assert ssb["numbers", 4] == pytest.approx(ssb["ignored", 1] / 4)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    "curve", [{}, {"form": "beverton_holt", "a": 900.0, "b": 100.0}, {"form": "ricker", "a": 5.0, "b": 1e-3}]
)
def test_a_long_projection_settles_on_the_equilibrium(variant, curve):
    population = steady(life(**VARIANTS[variant], recruit_length_variation=0.0), **curve)
    unfished = totals(population, Harvest(fishing_mortality=0.0), 6)
    np.testing.assert_allclose(unfished["depletion"], 1, rtol=1e-8)
    fished, settled = (
        totals(population, Harvest(fishing_mortality=0.3), 400),
        equilibrium(population, np.full((1, 1), 0.3)),
    )
    for name in ("ssb", "catch", "biomass", "recruits"):
        assert fished[name][0, -1] == pytest.approx(settled[name][0, 0], rel=1e-6)


def test_noisy_recruits_and_lengths_average_to_the_unfished_level():
    population = steady(life(sex_ratio="ignored", recruit_length_variation=1.5), sd=0.6, autocorrelation=0.5)
    found = totals(population, Harvest(fishing_mortality=0.0), 20, replicates=5000)
    assert found["depletion"][:, 12:].mean() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("variant", VARIANTS | WITH_REFUGE)
def test_a_quota_is_taken_exactly_and_its_f_gives_it_back(variant):
    population = random_population(life(**(VARIANTS | WITH_REFUGE)[variant]))
    for quota in (0.0, 1e-6, 300.0):
        by_quota = totals(population, Harvest(removals=quota), 1)
        np.testing.assert_allclose(by_quota["catch"], quota, rtol=1e-10)
        by_rate = totals(population, Harvest(fishing_mortality=by_quota["fishing_mortality"][:, 0]), 1)
        np.testing.assert_allclose(by_rate["catch"], quota, rtol=1e-10)
    huge = totals(population, Harvest(removals=1e6), 30)
    assert (huge["fishing_mortality"] == 5).all() and (huge["numbers"] >= 0).all()
    np.testing.assert_allclose(huge["catch"] + huge["shortfall"], 1e6)
    assert all(np.isfinite(values).all() for values in huge.values())


@pytest.mark.parametrize("variant", ["pulse", "seasons"])
def test_a_replay_at_the_past_f_gives_the_past(variant):
    population = random_population(life(**VARIANTS[variant]))
    rule = assess.Schedule([Harvest(fishing_mortality=rate) for rate in population.fishing_mortality.T])
    (found,) = assess.replay(population, [rule]).draws.values()
    for name in ("ssb", "catch", "recruits", "biomass"):
        np.testing.assert_allclose(found[name], population.history[name], rtol=1e-10)


def test_a_trend_and_a_pulse_of_predation_by_hand():
    change = Change(trend=0.1, plus={2: [0.74, 0, 0, 0, 0], 3: 0})
    outcome = assess.project(
        steady(life()), [Harvest(fishing_mortality=0.0)], 4, biology={"natural_mortality": change}, at_age=True
    )
    second_age = outcome.at_age().query("age == 2")["median"]
    np.testing.assert_allclose(second_age, 100 * np.exp([-0.5, -0.5, -0.6 - 0.74, -0.7]))


def test_shared_noise_in_natural_mortality_has_its_cv_and_is_the_same_at_every_age():
    population = steady(life())
    found = totals(
        population,
        Harvest(fishing_mortality=0.0),
        2,
        replicates=20_000,
        biology={"natural_mortality": Change(cv=0.2, shared=True)},
    )
    natural = -np.log((found["numbers"][:, 1] - 100) / population.start.numbers[0, :-1].sum())
    assert (natural.mean(), natural.std()) == pytest.approx((0.5, 0.1), rel=0.02)
    carried = totals(population.with_fields(mortality_cv=0.2), Harvest(fishing_mortality=0.0), 2, replicates=20_000)
    np.testing.assert_array_equal(carried["numbers"], found["numbers"])
    off = {"biology": {"natural_mortality": Change(cv=0)}, "replicates": 9}
    assert (
        np.ptp(totals(population.with_fields(mortality_cv=0.2), Harvest(fishing_mortality=0.0), 2, **off)["numbers"])
        < 1e-9
    )


@pytest.mark.parametrize(
    ("name", "value"), [("selectivity_length", 19.0), ("protected_females", 0.5), ("weight_coefficient", 3e-4)]
)
def test_a_change_in_a_projection_equals_that_life_history(name, value):
    rule = Harvest(fishing_mortality=0.7)
    changed = totals(steady(life()), rule, 6, biology={name: Change(values=value)})
    np.testing.assert_allclose(changed["catch"], totals(steady(life(**{name: value})), rule, 6)["catch"])


def test_a_schedule_that_a_length_model_lacks_is_refused():
    with pytest.raises(assess.InputError, match="unknown schedule 'maturity'"):
        totals(steady(life()), Harvest(removals=1.0), 2, biology={"maturity": Change(times=0.5)})


def test_threads_and_tiles_change_nothing(monkeypatch):
    population, results = random_population(life(**VARIANTS["late spawning"])), []
    for cells in (1, 10**9):
        monkeypatch.setattr(tiles, "_CELLS_PER_PART", cells)
        results.append(totals(population, Harvest(removals=200.0), 3, replicates=700))
    few = totals(population, Harvest(removals=200.0), 3, replicates=5)
    np.testing.assert_array_equal(results[0]["ssb"], results[1]["ssb"])
    np.testing.assert_allclose(results[0]["ssb"][:5], few["ssb"], rtol=1e-12)
