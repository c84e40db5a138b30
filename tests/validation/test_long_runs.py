"""The long runs behind docs/validation.md: pytest -m slow -s"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import assess
from assess import LogNormal
from assess.inference.fit import by_draw
from assess.models.priors import Parameter
from tests.simulation import Species, fished_down_and_rebuilt, observe
from tests.workflow.test_wcvi import assert_agrees_with_the_paper

pytestmark = pytest.mark.slow

DATA_SETS, YEARS = 100, 25
SHORT = assess.Sampling(chains=2, tune=400, draws=500, retry=False)
PRIORS = {
    "unfished_recruitment": LogNormal(median=1000, cv=0.6),
    "compensation": LogNormal(median=8, cv=0.5),
    "natural_mortality": LogNormal(median=0.4, cv=0.2),
    "recruitment_sd": LogNormal(median=0.5, cv=0.3),
    "initial_depletion": LogNormal(median=0.8, cv=0.3),
    "typical_fishing_mortality": LogNormal(median=0.25, cv=0.4),
    "fishing_mortality_sd": LogNormal(median=0.6, cv=0.2),
    "fishing_mortality_autocorrelation": assess.Beta(mean=0.6, sd=0.2),
    "catchability[survey]": LogNormal(median=0.5, cv=1),
    "catchability[cpue]": LogNormal(median=0.002, cv=1),
    "observation_sd[survey]": LogNormal(median=0.25, cv=0.3),
    "observation_sd[cpue]": LogNormal(median=0.25, cv=0.3),
}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_wcvi_converges_with_other_seeds(tmp_path, seed):
    run = assess.run("wcvi", tmp_path / "run", seed=seed)
    assert_agrees_with_the_paper(run)


@pytest.mark.filterwarnings("ignore::assess.errors.ConvergenceWarning")
def test_wcvi_seldom_fails_at_its_first_attempt(wcvi):
    checks = [wcvi.fit.model.fit(assess.Sampling(retry=False), seed=seed).convergence for seed in range(1, 25)]
    failed = [each.failures() for each in checks if not each.passed]
    print(f"{sum(each.divergences for each in checks)} divergences; {len(failed)} of 24 failed", *failed, sep="\n")
    assert len(failed) <= 4


@pytest.mark.filterwarnings("ignore::assess.errors.ConvergenceWarning")
def test_the_wcvi_stock_is_probably_under_its_limit_whatever_the_priors(wcvi):
    changes = {
        "default": {},
        "q near 1": {"catchability": LogNormal(median=1, cv=1)},
        "vague F": {"fishing_mortality_sd": LogNormal(median=4, cv=0.01)},
        "half the compensation": {"compensation": LogNormal(median=3, cv=0.5)},
        "twice the compensation": {"compensation": LogNormal(median=12, cv=0.5)},
    }
    published = wcvi.tables["published_series"].query("quantity == 'numbers'")["value"]
    rows = {}
    for name, priors in changes.items():
        fit = replace(wcvi.fit.model, priors=wcvi.fit.model.priors | priors).fit(assess.Sampling(retry=False))
        history = fit.population().history
        rows[name] = {
            "correlation": np.corrcoef(np.log(np.median(history["numbers"], axis=0)), np.log(published))[0, 1],
            "depletion": np.median(history["depletion"][:, -1]),
            "p_under_limit": (history["depletion"][:, -1] < 0.2).mean(),
            "tac": assess.advise(fit.population(), assess.Cautious(rate=0.35, escapement=300))["catch_biomass"][0],
            "divergences": fit.convergence.divergences,
        }
    table = pd.DataFrame(rows).T
    print(f"\n{table.round(3).to_string()}")
    assert (table["p_under_limit"] > 0.5).all()


@pytest.mark.filterwarnings("ignore::assess.errors.ConvergenceWarning")
def test_the_default_priors_on_a_stock_that_is_fished_down_and_rebuilt(tmp_path):
    errors, covered = [], []
    for seed in range(20):
        stock, biomass = fished_down_and_rebuilt(tmp_path / "simulated.csv", seed)
        draws = assess.Synthesis(stock).fit(SHORT, seed=seed).population().history["biomass"]
        errors.append(np.log(np.median(draws, axis=0) / biomass).mean())
        covered.append((np.abs((draws < biomass).mean(axis=0) - 0.5) < 0.45).mean())
    print(
        f"\nLog error of biomass: mean {np.mean(errors):.3f}, SD {np.std(errors):.3f}; covered {np.mean(covered):.3f}"
    )
    assert abs(np.mean(errors)) < 0.15 and np.mean(covered) > 0.8


def simulate_and_fit(path, seed):
    """Whether each 90% interval covers a truth that was drawn from the priors."""
    rng = np.random.default_rng(seed)
    truth = {
        name: float(Parameter(name, prior, lower=float(name == "compensation")).quantile(rng.random()))
        for name, prior in PRIORS.items()
    }
    named, sd = ("unfished_recruitment", "compensation", "natural_mortality"), truth["recruitment_sd"]
    species = Species(**{name: truth[name] for name in named})
    apart = np.abs(np.subtract.outer(range(YEARS), range(YEARS)))
    covariance = truth["fishing_mortality_sd"] ** 2 * truth["fishing_mortality_autocorrelation"] ** apart
    spells = rng.multivariate_normal(np.zeros(YEARS), covariance, method="cholesky")
    fishing = truth["typical_fishing_mortality"] * np.exp(spells)
    first = (
        truth["initial_depletion"]
        * species.unfished_recruitment
        * species.per_recruit()
        * rng.lognormal(-0.245, 0.7, 5)
    )
    numbers = species.history(fishing, rng.normal(-(sd**2) / 2, sd, YEARS), first)
    catchability = {index: truth[f"catchability[{index}]"] for index in ("survey", "cpue")}
    errors = [truth[f"observation_sd[{index}]"] for index in catchability]
    stock = observe(path, species, numbers, fishing, rng, errors, catchability)
    fit = assess.Synthesis(stock, priors=PRIORS).fit(SHORT, seed=seed)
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
