"""The long runs behind the diagnostics' figures in docs/validation.md: pytest -m slow -s"""

from dataclasses import replace

import numpy as np
import pytest

import assess
from assess.diagnostics.findings import together
from assess.diagnostics.refits.profile import check_profile
from assess.diagnostics.refits.refitter import Refitter
from assess.diagnostics.refits.retrospective import check_peels
from assess.diagnostics.review import review
from assess.workflow.examples import locate
from assess.workflow.job import Job
from assess.workflow.model_file import load

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::assess.InputWarning")]
SHORT = assess.Sampling(draws=500)
YELLOWTAIL = {"georges_bank": "gb-yellowtail/GBYT.dat", "cape_cod": "ccgom-yellowtail/ASAP_CCGOMyt_.dat"}
# The Georges Bank file has three blocks of selectivity; this is the middle one, throughout.
ONE_BLOCK = {"georges_bank": '[model.selectivity]\n"All Catch" = ["free", "free", "free", 1, 1, 1]\n', "cape_cod": ""}


@pytest.mark.parametrize("catch", ["doubted", "as stated"])
@pytest.mark.parametrize("name", YELLOWTAIL)
def test_yellowtail_have_a_strong_retrospective_pattern(peer_data, tmp_path, name, catch):
    priors = '[priors]\ncatch_sd = { distribution = "uniform", lower = 0.001, upper = 0.01 }\n' * (catch == "as stated")
    (tmp_path / "stock.toml").write_text(
        f"[data]\nfile = '{peer_data / YELLOWTAIL[name]}'\n[model]\nautocorrelated = true\n{ONE_BLOCK[name]}{priors}"
        "[sampling]\ndraws = 1000\n[[rules]]\nkind = 'constant'\nfishing_mortality = 'status_quo'\n"
    )
    assess.run(tmp_path / "stock.toml", tmp_path / "out")
    run = assess.diagnose(tmp_path / "out", self_tests=0, profile=False, surveys=False)
    print(f"\n{name}, catch {catch}\n{run.tables['mohn_rho'].round(2)}\n{run.checklist()}")
    assert run.tables["mohn_rho"]["rho"].iloc[0] > 0.4 and "retrospective pattern (SSB" in run.advice()


def planted(fault):
    """In the simulated groundfish."""
    model = Job(load(locate("groundfish"))).model
    stock, late = model.stock, model.stock.years > model.stock.years[-9]
    if fault == "wrong M":
        return replace(model, priors={**model.priors, "natural_mortality": 0.125})
    if fault == "catchability":
        indices = tuple(replace(each, values=each.values * np.where(late, 3, 1)) for each in stock.indices)
        stock = replace(stock, indices=indices)
    if fault == "unreported catch":
        stock = replace(stock, fleets=tuple(replace(f, catch=f.catch * np.where(late, 1 / 3, 1)) for f in stock.fleets))
    return replace(model, stock=stock)


@pytest.mark.parametrize(
    ("fault", "expected"),
    [("none", set()), ("catchability", {"runs"}), ("unreported catch", {"mohn_rho"}), ("wrong M", {"profile"})],
)
def test_a_planted_fault_is_found(fault, expected):
    fit, refit = (model := planted(fault)).fit(SHORT), Refitter(replace(SHORT, chains=2))
    checks = [review(model, fit, 0.9)[0], check_peels(model, fit.posterior, refit, 5, False)]
    if fault in ("none", "wrong M"):
        checks.append(check_profile(model, fit.posterior, refit, "natural_mortality"))
    found = together(checks).table().query("verdict != 'pass' and check != 'convergence'")
    print(f"\n{fault}\n{found.to_string()}")
    assert expected <= set(found["check"]) and (expected or "fail" not in set(found["verdict"]))


@pytest.mark.parametrize(
    ("example", "data_sets"), [("groundfish", 200), ("wcvi-production", 200), ("groundfish-vpa", 50), ("kachemak", 50)]
)
def test_intervals_are_calibrated(tmp_path, example, data_sets):
    run = assess.calibrate(assess.run(example, tmp_path / "out").folder, data_sets=data_sets)
    print(f"\n{example}\n{run.tables['calibration'].round(3).to_string()}")
    assert run.tables["checklist"].set_index("check")["verdict"]["calibration"] == "pass"
