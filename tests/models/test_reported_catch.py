"""The catch that a population keeps as reported."""

from dataclasses import replace

import numpy as np
from pytest import approx

import assess
from tests.readers import samples


def population_of(stock):
    model = assess.Synthesis(stock)
    return model.population(model.prior(1, np.random.default_rng(1)))


def test_it_is_that_of_all_fleets_whatever_was_fitted(tmp_path):
    stock = samples.quietly(samples.write(tmp_path, samples.asap(fleets=2)))
    assert population_of(stock).reported_catch(-1) == approx(2 * samples.TOTAL[-1])


def test_a_fleet_that_reports_some_ages_is_raised_to_all(tmp_path):
    stock = samples.quietly(samples.write(tmp_path, samples.lowestoft()))
    population = population_of(replace(stock, fleets=(replace(stock.fleets[0], ages=(2, 3)),)))
    past = population.past.take([-1], axis=1)
    fishing = population.fishing_mortality[0, -1] * past.selectivity[0, 0]
    total = fishing + past.natural_mortality[0, 0]
    caught = population.numbers[0, -1] * fishing / total * (1 - np.exp(-total)) * samples.WEIGHT[-1]
    assert caught[0] > 0
    assert population.reported_catch(-1) == approx(samples.TOTAL[-1] * caught.sum() / caught[1:].sum())
