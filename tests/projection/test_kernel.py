"""The Numba kernel against plain NumPy, and seeded properties of random stocks."""

import numpy as np
import pytest
from pytest import approx

import assess
from assess import Change, Harvest, Schedule
from assess.projection import tiles, vector_math
from assess.projection.course import Conditions, future_course
from tests.projection import reference
from tests.projection.reference import FLEETS, numbers_at_age, random_population, totals

NOISY = {
    "natural_mortality": Change(cv=0.2, upper=1, times={2009: 1.1}),
    "weight": Change(cv=0.1, yearly=False),
    "mean_weight": Change(values=[0.3, 0.8, 1.3, 1.7, 2], cv=0.1),
    "spawning_weight": Change(same_as="mean_weight"),
    "maturity": Change(cv=0.1),
    "natural_before_spawning": Change(values={2008: 0.6}),
    "selectivity": Change(cv=0.3),
    "discard_share[trawl]": Change(cv=0.4),
    "landed_weight": Change(cv=0.05),
}
MIXED = [
    Harvest(fishing_mortality=0.4),
    Harvest(landings=90),
    dict(zip(FLEETS, (Harvest(landings=30), Harvest(removals=45), Harvest(fishing_mortality=0.1)), strict=True)),
    Harvest(removals=0),
    dict(zip(FLEETS, (Harvest(removals=1e6), Harvest(landings=20), Harvest(landings=0)), strict=True)),
    Harvest(removals=1e6),
]


@pytest.mark.parametrize(("recruit_age", "plus_group", "biology"), [(1, True, NOISY), (3, False, NOISY), (1, True, {})])
def test_the_engine_equals_plain_numpy(recruit_age, plus_group, biology):
    population = random_population(recruit_age, recruit_age=recruit_age, plus_group=plus_group)
    recruitment = assess.StatedCurve(form="beverton_holt", a=1200, b=150, sd=0)
    options = {"biology": biology, "recruitment": recruitment, "replicates": 130 if recruit_age == 3 else 6}
    ours = totals(population, Schedule(MIXED), 6, **options)
    plain = reference.project(
        future_course(population, 6, Conditions(**options)), MIXED, lambda s: 1200 * s / (150 + s)
    )
    compared = [name for name in plain if name in ours]
    errors = [np.abs(ours[name] - plain[name]) / np.where(plain[name], plain[name], 1) for name in compared]
    print(f"Largest relative difference: {np.max(errors):.1e}")
    assert len(compared) == 20 - (not biology)
    for name in compared:
        assert ours[name] == approx(plain[name], rel=1e-10, abs=0), name


def test_the_vector_exponential_is_right_to_rounding():
    rates = np.append(10 ** np.random.default_rng(1).uniform(-14, 2.8, 3000), [0, 1e-300, np.log(2) / 2])
    alive, dying = np.transpose([vector_math.decay(rate) for rate in rates])
    assert alive == approx(np.exp(-rates), rel=5e-16, abs=0) and dying == approx(-np.expm1(-rates), rel=5e-16, abs=0)
    assert vector_math.decay(1e9) == approx((0, 1))


@pytest.mark.parametrize("seed", range(10))
def test_numbers_are_conserved(seed):
    population = random_population(seed, draws=20)
    course = future_course(population, 6, Conditions(seed=seed))
    numbers, future = numbers_at_age(course, Schedule(MIXED)), totals(population, Schedule(MIXED), 6, seed=seed)
    rates = np.stack([future[f"fishing_mortality[{name}]"] for name in FLEETS], axis=-1)
    natural = population.future.natural_mortality
    total = rates @ population.fleets.selectivity + natural
    died = (numbers * natural / total * (1 - np.exp(-total))).sum(axis=-1)
    left = future["numbers"] - future["catch_numbers"] - died
    assert left[:, :-1] == approx((future["numbers"] - future["recruits"])[:, 1:], rel=1e-11)
    assert (numbers > 0).all()


@pytest.mark.parametrize("seed", range(10))
def test_catch_rises_and_ssb_falls_with_f(seed):
    one, rates = random_population(seed, draws=1), np.append(0, np.geomspace(1e-6, 8, 200))
    fixed = {"replicates": len(rates), "recruitment": assess.FixedRecruits([900])}
    future = totals(one, Harvest(fishing_mortality=rates), 1, **fixed)
    assert all((np.diff(future[name][:, 0]) > 0).all() for name in ("catch", "landings", "discards", "catch_numbers"))
    assert (np.diff(future["ssb"][:, 0]) < 0).all() and future["catch"][0, 0] == 0


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("kind", ["landings", "removals"])
def test_a_catch_fed_back_in_returns_its_f(seed, kind):
    population, rng = random_population(seed, draws=200), np.random.default_rng(seed)
    rates = 10 ** rng.uniform(-6, 0.3, (3, 200))

    def year(decision):
        return {k: v[:, 0] for k, v in totals(population, decision, 1, biology=NOISY, seed=seed).items()}

    def quota(future, own=""):
        return Harvest(**{kind: future[f"landings{own}"] + future[f"discards{own}"] * (kind == "removals")})

    assert year(quota(year(Harvest(fishing_mortality=rates[0]))))["fishing_mortality"] == approx(rates[0], rel=1e-11)
    apart = year({name: Harvest(fishing_mortality=rate) for name, rate in zip(FLEETS, rates, strict=True)})
    again = year({name: quota(apart, f"[{name}]") for name in FLEETS})
    assert np.array([again[f"fishing_mortality[{name}]"] for name in FLEETS]) == approx(rates, rel=1e-10)
    assert not again["shortfall"].any()


def test_the_number_of_threads_changes_nothing(monkeypatch):
    results = []
    for cells in (10**9, 1000):
        monkeypatch.setattr(tiles, "_CELLS_PER_PART", cells)
        results.append(totals(random_population(1), Schedule(MIXED), 3, biology=NOISY, replicates=4001))
    assert all((results[0][name] == values).all() for name, values in results[1].items())
