"""A last year that has surveys but no catch keeps the biology that the files give for it."""

import numpy as np
import pytest
from pytest import approx

import assess
from assess.workflow.saved_population import as_groups, from_groups
from tests.readers import samples

SIX_YEARS = "2001 2006"
CLOSED = assess.Harvest(fishing_mortality=0.0)
MEAN_WEIGHT = samples.WEIGHT.mean(axis=0)


def projected(tmp_path, **changed):
    """Numbers by (year, age) and SSB by year in 2006 and 2007, with no fishing."""
    survey = np.column_stack([np.ones(6), [*samples.SURVEY, [5, 3, 1]]])
    files = samples.lowestoft() | {
        "survey.dat": f"Surveys\n101\nspring\n{SIX_YEARS}\n1 1 0 0\n1 3\n{samples.rows(survey)}"
    }
    files |= {f"{name}.dat": samples.quantity(values, years=SIX_YEARS) for name, values in changed.items()}
    model = assess.Synthesis(samples.quietly(samples.write(tmp_path, files)), recent_years=5)
    population = from_groups(as_groups(model.population(model.prior(1, np.random.default_rng(1)))))
    outcome = assess.project(population, {"closed": CLOSED}, 2, at_age=True)
    numbers = outcome.at_age()["median"].to_numpy().reshape(2, 3)
    return numbers, outcome.draws["closed"]["ssb"][0], population.future_mortality[0]


@pytest.mark.parametrize(
    ("changed", "maturity", "weight"),
    [
        ({}, samples.MATURITY, MEAN_WEIGHT),
        ({"sw": [*samples.WEIGHT, [1, 3, 5]]}, samples.MATURITY, [1, 3, 5]),
        ({"sw": [*samples.WEIGHT, samples.WEIGHT[-1]]}, samples.MATURITY, samples.WEIGHT[-1]),
        ({"mo": [*[samples.MATURITY] * 5, [0.2, 0.9, 1]]}, [0.2, 0.9, 1], MEAN_WEIGHT),
    ],
)
def test_its_ssb_has_what_the_files_give_and_the_next_year_has_the_mean(tmp_path, changed, maturity, weight):
    numbers, ssb, natural = projected(tmp_path, **changed)
    at_spawning = numbers * np.exp(-0.25 * natural)
    assert ssb[0] == approx(at_spawning[0] @ np.multiply(maturity, weight))
    assert ssb[1] == approx(at_spawning[1] @ np.multiply(samples.MATURITY, MEAN_WEIGHT))


def test_its_natural_mortality_carries_the_stock_into_the_next_year(tmp_path):
    numbers, _, natural = projected(tmp_path, nm=[*[[0.3] * 3] * 5, [0.6] * 3])
    assert numbers[1, 1] == approx(numbers[0, 0] * np.exp(-2 * natural[0]))
