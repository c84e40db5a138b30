"""Biology that changes by year or carries noise."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import assess
from assess import Change, Harvest
from assess.projection import packed
from assess.projection.course import Conditions, future_course
from tests.projection.reference import random_population, totals
from tests.simulation import Species

NAMES = (*packed.OF_STOCK, *packed.OF_FLEET)


def realised(biology, year=2007, population=None, replicates=50_000, **options):
    """By schedule of the stock or its first fleet, each by (age, replicate)."""
    conditions = Conditions(biology=biology, replicates=replicates, **options)
    course = future_course(population or Species().population(), 1, conditions)
    return dict(
        zip(
            NAMES,
            packed.realised(course.dynamics.biology.packed(year), course.draws, course.luck.replicates),
            strict=False,
        )
    )


@pytest.mark.parametrize(("cv", "upper"), [(0.001, None), (0.3, None), (2, None), (0.3, 0.4), (0.1, 0.3)])
def test_noise_is_a_lognormal_with_its_stated_mean_cut_off_above(cv, upper):
    sd = np.sqrt(np.log1p(cv**2))
    whole = stats.lognorm(sd, scale=0.4 * np.exp(-(sd**2) / 2))
    values = realised({"natural_mortality": Change(cv=cv, upper=upper)})["natural_mortality"].ravel()
    assert stats.kstest(values, lambda x: whole.cdf(x) / whole.cdf(upper or np.inf)).pvalue > 0.001


def test_noise_is_independent_between_ages_years_schedules_seeds_and_replicates():
    noisy = dict.fromkeys(("weight", "natural_mortality"), Change(cv=0.2))
    first, later, reseeded = realised(noisy), realised(noisy, 2008), realised(noisy, seed=2)
    rows = [
        first["weight"],
        first["natural_mortality"],
        later["weight"],
        reseeded["weight"],
        np.roll(first["weight"], 1, 1),
    ]
    scores = stats.zscore(np.log(np.concatenate(rows)), axis=1)
    for power in (1, 2):
        assert np.abs(np.corrcoef(scores**power) - np.eye(25)).max() < 4.5 / np.sqrt(50_000)
    assert stats.kstest(scores[:20].sum(axis=0) / np.sqrt(20), "norm").pvalue > 0.001


def test_noise_is_keyed_by_replicate_and_can_hold_for_all_years():
    noisy = {"weight": Change(cv=0.2, yearly=False), "spawning_weight": Change(same_as="weight")}
    many, few = realised(noisy, replicates=300), realised(noisy | {"maturity": Change(cv=0.1)}, 2020, replicates=70)
    assert (many["weight"][:, :70] == few["weight"]).all() and (few["spawning_weight"] == few["weight"]).all()
    assert few["maturity"].max() <= 1 and not few["maturity"][0].any()


def test_changes_hold_from_their_year_and_samples_are_taken_in_turn():
    biology = {
        "natural_mortality": Change(values={2009: 0.7}, times={2008: [1, 1, 1, 1, 2], 2011: 1}),
        "weight": Change(samples=[[[1] * 5, [2] * 5], [[3] * 5, [4] * 5]]),
    }
    years = [realised(biology, year, replicates=3) for year in range(2007, 2012)]
    assert [own["natural_mortality"][-1, 0] for own in years] == approx([0.4, 0.8, 1.4, 1.4, 0.7])
    assert [own["weight"][0].tolist() for own in years[:3]] == [[1, 3, 1], [2, 4, 2], [2, 4, 2]]


@pytest.mark.parametrize("weights", [[0, 0, 0, 0, 0], [0, 0.5, 0.5, 0, 0]])
def test_changed_selectivity_keeps_the_meaning_of_f(weights):
    population = random_population(1)
    population = replace(population, fleets=replace(population.fleets, level=np.tile(weights, (3, 1)).astype(float)))
    for change in (Change(values=[1, 2, 4, 8, 6]), Change(cv=0.5)):
        own = realised({"selectivity[trawl]": change}, population=population, replicates=9)["selectivity"]
        assert (weights @ own if any(weights) else own.max(axis=0)) == approx(np.ones(9))


def test_a_retrospective_adjustment_scales_the_survivors_and_their_parents():
    species = Species(sd=0)
    future = totals(species.population(), Harvest(fishing_mortality=0), 1, retrospective=0.5)
    assert future["recruits"].item() == approx(species.recruits(species.unfished_ssb / 2))
    assert (future["numbers"] - future["recruits"]).item() == approx(500 * species.per_recruit()[1:].sum())


def test_carrying_only_numbers_gives_every_draw_the_median_parameters():
    population = random_population(2, draws=5)
    course = future_course(population, 1, Conditions(carry="numbers"))
    assert course.numbers == approx(population.survivors)
    natural = realised({}, population=population, replicates=5, carry="numbers")["natural_mortality"]
    assert approx(np.tile(np.median(population.future.natural_mortality, axis=0), (5, 1))) == natural.T


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("natural_mortalty", {}, "Did you mean 'natural_mortality'"),
        ("selectivity[trwl]", {}, r"Did you mean 'selectivity\[trawl\]'"),
        ("weight", {"values": [1, 2]}, "weight in 2007: values needs one number, or one for each of 5 ages"),
        ("maturity", {"times": {2008: 2}}, "maturity in 2008: is a share"),
        ("weight", {"values": -1}, "cannot be negative"),
        ("weight", {"cv": 0.01, "upper": 1}, "far above its upper bound"),
        ("weight", {"upper": 1}, "no effect without cv"),
        ("weight", {"same_as": "weight"}, "circle"),
        ("fecundity", {"times": 2}, "no effect"),
        ("selectivity", {"values": 0}, "is zero at every age"),
        ("landed_weight[nets]", {"values": [0, 0, 1, 1, 1]}, r"landed_weight\[nets\] in 2007: is zero at age 2"),
    ],
)
def test_a_faulty_change_is_explained(name, change, message):
    with pytest.raises(assess.InputError, match=message):
        totals(random_population(1), Harvest(removals=1), biology={name: Change(**change)})
