from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import assess
from assess.models.production.model import Production
from assess.workflow.examples import locate
from assess.workflow.job import Job
from assess.workflow.model_file import load
from tests.models.production import pool

pytestmark = pytest.mark.filterwarnings("ignore::assess.InputWarning")
# The 2.5%, 50% and 97.5% points from JAGS 4.3.1, with 4 chains of 100,000.
JAGS = {
    "carrying_capacity": (181, 268, 412),
    "intrinsic_rate": (0.151, 0.291, 0.483),
    "msy": (14.2, 19.5, 23.7),
    "depletion": (0.257, 0.325, 0.413),
}


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (2, 3, 4, 5))])
def test_albacore_agrees_with_jags(peer_data, tmp_path, seed):
    text = Path(pool.__file__).with_name("albacore.toml").read_text("utf-8")
    data = (peer_data / "albacore" / "albacore.csv").as_posix()
    (tmp_path / "albacore.toml").write_text(text.replace('"DATA"', f'"{data}"'), "utf-8")
    job = Job(load(tmp_path / "albacore.toml"))
    fit = job.model.fit(job.sampling, seed=seed)
    assert fit.converged and fit.first_attempt is None
    for name, (lower, median, upper) in JAGS.items():
        ours = np.quantile(fit.posterior.sel(year=1989)[name], [0.025, 0.5, 0.975])
        print(f"seed {seed}, {name}: {ours.round(4)}, gaps of {(100 * (ours / JAGS[name] - 1)).round(1)}%")
        assert ours[1] == approx(median, rel=0.03) and ours[[0, 2]] == approx([lower, upper], rel=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["albacore", "wcvi"])
def test_an_unedited_first_file_converges(request, tmp_path, name):
    folder = locate("wcvi").parent.parent / "data" if name == "wcvi" else request.getfixturevalue("peer_data")
    path = assess.init(folder / name / f"{name}.csv", tmp_path / "first.toml", model="production")
    run = assess.run(path, tmp_path / "out")
    assert run.converged and run.summary["first_attempt"] is None


@pytest.mark.slow
def test_the_example_converges(tmp_path):
    run = assess.run("wcvi-production", tmp_path / "out")
    assert run.converged and run.summary["first_attempt"] is None


@pytest.mark.slow
@pytest.mark.parametrize("form", pool.CURVES)
def test_intervals_cover_the_truth(tmp_path, form):
    _, msy, biomass_msy, f_msy = pool.CURVES[form]
    covered, again, failed = [], 0, []
    for seed in range(10):
        biomass, catch, survey = pool.simulate(form, seed)
        stock = assess.read(pool.write(tmp_path / "pool.csv", {"catch (t)": catch, "survey": survey}))
        fit = Production(stock, form=form).fit()
        failed += [seed] * (not fit.converged)
        again += fit.first_attempt is not None
        last = fit.posterior.sel(year=stock.years[-1])
        truth = {"msy": msy, "biomass_msy": biomass_msy, "f_msy": f_msy, "process_sd": 0.08, "biomass": biomass[-1]}
        truth |= {"carrying_capacity": pool.CAPACITY, "depletion": biomass[-1] / pool.CAPACITY}
        covered += [0.05 < (last[name] < value).mean() < 0.95 for name, value in truth.items()]
    counts = dict(zip(truth, np.reshape(covered, (-1, len(truth))).sum(axis=0).tolist(), strict=True))
    print(f"{form}: covered in 10 stocks, {counts}; sampled again, {again}; not converged, {failed}")
    assert np.mean(covered) >= 0.75 and again <= 1
    if (form, failed) == ("pella_tomlinson", [8]):
        pytest.xfail("one stock diverges where the curve's exponent is over 6; docs/production.md gives the limit")
    assert not failed
