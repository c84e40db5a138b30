import numpy as np
import pytest

import assess
from tests.projection.test_engine import assert_replay_returns_history
from tests.simulation import CATCHABILITY, fished_down_and_rebuilt

pytestmark = pytest.mark.long


def test_a_fit_to_simulated_data_recovers_the_truth(tmp_path):
    """With the default priors, whose centres are not the truth. tests/validation measures coverage."""
    stock, biomass = fished_down_and_rebuilt(tmp_path / "simulated.csv", seed=8)
    fit = assess.Synthesis(stock).fit()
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
    population = fit.population()
    # The years share one error in scale, so their coverage in one data set says little.
    lower, median, upper = np.quantile(population.history["biomass"], [0.005, 0.5, 0.995], axis=0)
    assert ((lower < biomass) & (biomass < upper)).all()
    assert np.corrcoef(np.log(median), np.log(biomass))[0, 1] > 0.95
    assert np.abs(np.log(median / biomass)).mean() < 0.25
    assert_replay_returns_history(population)
