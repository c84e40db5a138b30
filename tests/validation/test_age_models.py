"""The long runs of the models with ages, behind docs/validation.md: pytest -m slow -s"""

import re
import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import assess
from assess.workflow.examples import locate
from assess.workflow.job import Job
from assess.workflow.model_file import load

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::assess.errors.InputWarning")]

SHORT = assess.Sampling(chains=2, draws=400, retry=False)
STOCKS = {
    "cape_cod_asap": "ccgom-yellowtail/ASAP_CCGOMyt_.dat",
    "cape_cod_lowestoft": "ccgom-yellowtail/lowestoft",
    "cape_cod_adapt": "ccgom-yellowtail/CCGOMYT_VPA.dat",
    "georges_bank": "gb-yellowtail/GBYT.dat",
    "north_sea_cod": "north-sea-cod",
}


def asap_ssb(peer_data, name):
    if name.startswith("cape_cod"):
        return pd.read_csv(peer_data / "ccgom-yellowtail" / "reference" / "ASAP_tab1.csv")["SSB"].to_numpy()
    output = (peer_data / "gb-yellowtail" / "GBYT_000.rdat").read_text()
    return np.array(re.search(r", SSB = structure\(c\((.*?)\)", output, re.DOTALL)[1].split(","), dtype=float)


@pytest.mark.parametrize("name", STOCKS)
def test_unedited_synthesis_converges_and_agrees_with_asap(peer_data, tmp_path, name):
    run = assess.run(assess.init(peer_data / STOCKS[name], tmp_path / "a.toml", model="synthesis"), tmp_path / name)
    print(f"\n{name}:", {key: run.summary[key] for key in ("max_rhat", "min_ess_bulk", "first_attempt", "cautions")})
    assert run.converged
    if name != "north_sea_cod":
        ratio = np.log(run.tables["stock"].query("quantity == 'ssb'")["median"].to_numpy() / asap_ssb(peer_data, name))
        print(f"Median absolute log ratio {np.median(np.abs(ratio)):.3f}; last year {np.exp(ratio[-1]):.2f} of ASAP's")
        assert np.median(np.abs(ratio)) < 0.2


@pytest.mark.filterwarnings("ignore::assess.errors.ConvergenceWarning")
@pytest.mark.parametrize("name", ["cape_cod_asap", "georges_bank"])
def test_the_error_allowed_in_the_catch_moves_the_yellowtail_fits(peer_data, name):
    stock, gaps = assess.read(peer_data / STOCKS[name]), {}
    for upper in (0.06, 0.15, 0.3, 2):
        model = assess.Synthesis(
            stock, autocorrelated=True, priors={"catch_sd": assess.Uniform(lower=0.05, upper=upper)}
        )
        ssb = np.median(model.fit(SHORT).population().history["ssb"], axis=0)
        gaps[upper] = round(float(np.median(np.abs(np.log(ssb / asap_ssb(peer_data, name))))), 3)
    print(f"\n{name}, by the upper bound of catch_sd: {gaps}")
    assert max(gaps.values()) > 2 * min(gaps.values())


@pytest.mark.filterwarnings("ignore::assess.errors.ConvergenceWarning")
def test_synthesis_and_adapt_recover_simulated_groundfish(tmp_path):
    example = locate("groundfish")
    simulate = runpy.run_path(example.parents[1] / "data" / "groundfish" / "simulate.py")["simulate"]
    model, rows = Job(load(example)).model, []
    for seed in range(2, 32):
        simulate(tmp_path, seed)
        stock, truth = assess.read(tmp_path / "tables"), pd.read_csv(tmp_path / "true-stock.csv", comment="#")
        fits = {"synthesis": replace(model, stock=stock).fit(SHORT), "adapt": assess.VPA(stock).bootstrap(200)}
        for name, fit in fits.items():
            error = np.log(fit.population().history["ssb"] / truth["ssb (t)"].to_numpy())
            middle, covered = np.median(error, axis=0), np.abs((error < 0).mean(axis=0) - 0.5) < 0.45
            rows.append((name, middle.mean(), middle[-1], covered.mean(), covered[-1]))
    table = pd.DataFrame(rows, columns=["model", "error", "last_error", "covered", "last_covered"]).groupby("model")
    print(f"\n{table.agg(['mean', 'std']).round(3).to_string()}")
    synthesis = table.mean().loc["synthesis"]
    assert abs(synthesis["error"]) < 0.05 and abs(synthesis["last_error"]) < 0.1 and synthesis["covered"] > 0.8
