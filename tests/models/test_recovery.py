import numpy as np

import assess
from tests.projection.test_engine import assert_replay_returns_history
from tests.simulation import CATCHABILITY, Species, observe


def test_a_fit_to_simulated_data_recovers_the_truth(tmp_path):
    """With the default priors, whose centres are not the truth. tests/validation measures coverage."""
    rng, species = np.random.default_rng(8), Species()
    fishing = np.interp(np.arange(35), [0, 14, 20, 28, 34], [0.05, 0.8, 0.7, 0.05, 0.2])
    numbers = species.history(fishing, rng.normal(-0.125, 0.5, 35))
    fit = assess.Synthesis(observe(tmp_path / "simulated.csv", species, numbers, fishing, rng)).fit()
    assert fit.converged

    truth = {
        "unfished_recruitment": 1000,
        "compensation": 8,
        "natural_mortality": 0.4,
        "recruitment_sd": 0.5,
        "observation_sd": [0.2, 0.2],
        "catchability": list(CATCHABILITY.values()),
    }
    for name, value in truth.items():
        lower, upper = fit.posterior[name].quantile([0.005, 0.995], dim=("chain", "draw")).values
        assert np.all((lower < value) & (value < upper)), name
    population, biomass = fit.population(), numbers @ species.weight
    lower, median, upper = np.quantile(population.history["biomass"], [0.05, 0.5, 0.95], axis=0)
    assert ((lower < biomass) & (biomass < upper)).mean() >= 0.8
    assert np.corrcoef(np.log(median), np.log(biomass))[0, 1] > 0.95
    assert np.abs(np.log(median / biomass)).mean() < 0.25
    assert_replay_returns_history(population)
