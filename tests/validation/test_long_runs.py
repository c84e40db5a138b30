"""The long runs behind docs/validation.md: pytest -m slow -s"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import assess
from assess import LogNormal
from assess.inference.fit import by_draw
from assess.models.priors import Parameter
from tests.simulation import Species, observe
from tests.workflow.test_wcvi import assert_agrees_with_the_paper

pytestmark = pytest.mark.slow

DATA_SETS, YEARS = 100, 25
PRIORS = {
    "unfished_recruitment": LogNormal(median=1000, cv=0.6),
    "compensation": LogNormal(median=8, cv=0.5),
    "natural_mortality": LogNormal(median=0.4, cv=0.2),
    "recruitment_sd": LogNormal(median=0.5, cv=0.3),
    "initial_depletion": LogNormal(median=0.8, cv=0.3),
    "typical_fishing_mortality": LogNormal(median=0.25, cv=0.4),
    "fishing_mortality_sd": LogNormal(median=0.6, cv=0.2),
    "catchability[survey]": LogNormal(median=0.5, cv=1),
    "catchability[cpue]": LogNormal(median=0.002, cv=1),
    "observation_sd[survey]": LogNormal(median=0.25, cv=0.3),
    "observation_sd[cpue]": LogNormal(median=0.25, cv=0.3),
}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_wcvi_converges_at_the_first_attempt(tmp_path, seed):
    run = assess.run("wcvi", tmp_path / "run", seed=seed)
    assert_agrees_with_the_paper(run)
    assert run.summary["first_attempt"] is None


def simulate_and_fit(path, seed):
    """Whether each 90% interval covers a truth that was drawn from the priors."""
    rng = np.random.default_rng(seed)
    truth = {
        name: float(Parameter(name, prior, lower=float(name == "compensation")).quantile(rng.random()))
        for name, prior in PRIORS.items()
    }
    named, sd = ("unfished_recruitment", "compensation", "natural_mortality"), truth["recruitment_sd"]
    species = Species(**{name: truth[name] for name in named})
    fishing = truth["typical_fishing_mortality"] * rng.lognormal(0, truth["fishing_mortality_sd"], YEARS)
    first = truth["initial_depletion"] * species.unfished_recruitment * species.per_recruit() * rng.lognormal(0, 0.7, 5)
    numbers = species.history(fishing, rng.normal(-(sd**2) / 2, sd, YEARS), first)
    catchability = {index: truth[f"catchability[{index}]"] for index in ("survey", "cpue")}
    errors = [truth[f"observation_sd[{index}]"] for index in catchability]
    stock = observe(path, species, numbers, fishing, rng, errors, catchability)
    fit = assess.Synthesis(stock, priors=PRIORS).fit(assess.Sampling(tune=500, draws=750, retry=False), seed=seed)
    pairs = {name: (by_draw(fit.posterior, name), truth[name]) for name in (*named, "recruitment_sd")}
    history = fit.population().history
    pairs["survey catchability"] = by_draw(fit.posterior, "catchability")[:, 0], catchability["survey"]
    pairs["last biomass"] = history["biomass"][:, -1], numbers[-1] @ species.weight
    pairs["last F"] = history["fishing_mortality"][:, -1], fishing[-1]
    pairs["last depletion"] = history["depletion"][:, -1], species.ssb(numbers[-1], fishing[-1]) / species.unfished_ssb
    return {name: 0.05 < (draws < value).mean() < 0.95 for name, (draws, value) in pairs.items()}


@pytest.mark.filterwarnings("ignore::assess.errors.ConvergenceWarning")
def test_intervals_cover_the_truth_of_simulated_stocks(tmp_path):
    """Chains are short, and every fit counts whether or not it passes its checks."""
    covered = pd.DataFrame(simulate_and_fit(tmp_path / "simulated.csv", seed) for seed in range(DATA_SETS)).sum()
    print(f"\nOf {DATA_SETS} simulated data sets:\n{covered.to_string()}")
    assert covered.between(*stats.binom.interval(0.995, DATA_SETS, 0.9)).all()


def test_a_real_table_of_catch_and_cpue_converges_unedited(tmp_path, peer_data):
    run = assess.run(assess.init(peer_data / "albacore" / "albacore.csv", tmp_path / "a.toml"), tmp_path / "run")
    print(run.advice(), run.summary["first_attempt"], run.summary["seconds"])
    assert run.converged
