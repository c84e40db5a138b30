"""Length-based life histories and populations for tests."""

import numpy as np

from assess import LengthLifeHistory
from assess.projection.lengths.populations import lived
from assess.stock.recruitment import Recruitment

BASE = {
    "last_age": 5,
    "natural_mortality": 0.5,
    "weight_coefficient": 0.0006,
    "asymptotic_length": 25.0,
    "growth_rate": 0.45,
    "growth_sd": 0.8,
    "recruit_length": 9.0,
    "recruit_length_sd": 1.1,
    "recruit_length_variation": 0.7,
    "selectivity_length": 16.0,
    "selectivity_slope": 0.6,
    "maturity_age": 2,
    "smallest_length": 2.0,
    "largest_length": 30.0,
    "bin_width": 1.0,
}
BY_LENGTH = {"sex_change": "length", "sex_change_length": 17.0, "sex_change_slope": 0.8}
VARIANTS = {
    "plain": {},
    "pulse": {"sex_change": "age", "sex_change_age": 3, "sex_ratio": "biomass", "fishing_time": 1.0},
    "growth first": {"sex_change": "age", "sex_change_age": 4, "growth_before_deaths": 1.0, "spawning_interval": 2},
    "late spawning": BY_LENGTH
    | {"mating_time": 0.3, "spawning_time": 0.7, "natural_mortality": [1, 0.7, 0.5, 0.5, 0.4]},
    "seasons": BY_LENGTH
    | {"sex_change_first_age": 3, "sex_change_age": 4, "sex_change_time": 0.0, "recruit_age": 2}
    | {"mating_time": 0.5, "spawning_time": 1.0, "fishing_time": 0.5, "first_half_growth": 0.8}
    | {"first_half_mortality": 0.3},
    "uneven halves": {"first_half_growth": 0.9, "first_half_mortality": 0.2, "sex_ratio": "ignored"},
}


def life(**changes):
    return LengthLifeHistory(**(BASE | changes))


def random_history(own, draws=3, years=8, seed=0):
    """The arguments of `lived`."""
    rng, cohorts = np.random.default_rng(seed), years + len(own.ages) - 1
    fishing = rng.uniform(0.1, 1.2, (draws, years))
    fishing[:, 3] = 0
    return {
        "life": own,
        "parameters": {name: getattr(own, name) * rng.uniform(0.9, 1.1, draws) for name in own.varying},
        "years": 2000 + np.arange(years),
        "recruits": rng.lognormal(6, 0.5, (draws, cohorts)),
        "recruit_lengths": rng.normal(9, 0.7, (draws, cohorts)),
        "fishing_mortality": fishing,
        "natural_mortality": rng.uniform(0.3, 0.8, (draws, years + 1)),
    }


def random_population(own, draws=3, seed=0):
    one = np.ones(draws)
    curve = Recruitment(
        curve="beverton_holt",
        on_eggs=False,
        bias_correction=True,
        unfished_recruitment=500 * one,
        unfished_spawners=1200 * one,
        compensation=8 * one,
        sd=0.4 * one,
        autocorrelation=0.3 * one,
    )
    return lived(**random_history(own, draws, seed=seed)).with_fields(recruitment=curve)
