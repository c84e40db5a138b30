import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import assess
from assess.inference.fit import by_draw


def assert_agrees_with_the_paper(run):
    summary = run.summary
    assert summary["max_rhat"] <= 1.01 and summary["min_ess_bulk"] >= 400 and summary["divergences"] == 0
    ours = run.tables["stock"].query("quantity == 'numbers'")["median"]
    published = run.tables["published_series"].query("quantity == 'numbers'")["value"]
    correlation = np.corrcoef(np.log(ours), np.log(published))[0, 1]
    assert list(run.fit.posterior["survey"]) == ["G.B. Reed", "W.E. Ricker"]
    reed, ricker = by_draw(run.fit.posterior, "catchability").T
    print(
        f"R-hat {summary['max_rhat']:.4f}, ESS {summary['min_ess_bulk']:.0f}, retried: {summary['first_attempt']}; "
        f"correlation {correlation:.3f}; Reed {np.median(reed):.2f}, Ricker {np.median(ricker):.2f}, "
        f"ratio {np.quantile(reed / ricker, [0.05, 0.5, 0.95]).round(1)}, P(Reed > Ricker) {(reed > ricker).mean():.4f}"
    )
    assert correlation >= 0.9
    # The paper's ratio is 5.0. Only the model links the vessels, so its interval is wide, but it excludes 1.
    assert 1 < np.quantile(reed / ricker, 0.05) < 5 < np.quantile(reed / ricker, 0.95)


def test_the_default_fit_converges_and_agrees_with_the_paper(wcvi):
    assert_agrees_with_the_paper(wcvi)


def test_the_run_folder_keeps_its_contract(wcvi):
    summary = json.loads((wcvi.folder / "summary.json").read_text("utf-8"))
    assert (summary["format_version"], summary["converged"], summary["seed"]) == (1, True, 1)
    assert {"compiling", "sampling", "projecting"} <= set(summary["seconds"])
    assert {"wcvi.toml", "wcvi.csv"} <= set(summary["input_hashes"]) and "pymc" in summary["versions"]
    tables = {path.stem: pd.read_csv(path) for path in (wcvi.folder / "tables").iterdir()}
    assert all("unit" in table for table in tables.values())
    for name, keys in {
        "parameters": ["parameter"],
        "stock": ["year", "quantity"],
        "projection": ["scenario", "year", "quantity"],
        "reference_points": ["name"],
    }.items():
        table = tables[name].dropna(subset="median")
        assert list(table)[: len(keys) + 3] == [*keys, "median", "lower", "upper"]
        assert ((table["lower"] <= table["median"]) & (table["median"] <= table["upper"])).all()
    assert {"numbers", "biomass", "ssb", "recruits", "fishing_mortality", "catch"} <= set(tables["stock"]["quantity"])
    assert {"msy", "f_msy"} <= set(tables["reference_points"]["name"])
    catch = tables["stock"].query("quantity == 'catch'")
    assert set(catch["unit"]) == {"t"}
    assert catch["median"].tolist() == approx(wcvi.fit.model.stock.catch, rel=0.02)


def test_the_saved_draws_hold_the_inputs_and_project_as_the_run_did(wcvi):
    with xr.open_dataset(wcvi.folder / "draws.nc", group="inputs", engine="h5netcdf") as inputs:
        files = {file.attrs["name"]: file.values.tobytes().decode() for file in inputs.values()}
    assert "[life_history]" in files["wcvi.toml"] and "1976,3423.4" in files["wcvi.csv"]
    rules = {"Cautious": assess.Cautious(rate=0.35, escapement=300)}
    again = assess.project(assess.load_population(wcvi.folder), rules, observation_cv=0.3, implementation_cv=0.1)
    pd.testing.assert_frame_equal(again.table(), wcvi.tables["projection"].query("scenario == 'Cautious'"))


def test_residuals_are_those_of_the_fitted_values(wcvi):
    survey = wcvi.tables["fits"].query("kind == 'index'").dropna(subset="observed")
    sd = wcvi.tables["parameters"].set_index("parameter").loc["observation_sd[survey]", "median"]
    assert len(survey) == 23
    assert survey["residual"].tolist() == approx(np.log(survey["observed"] / survey["median"]) / sd, abs=0.1)


def test_the_replay_orders_the_rules_as_the_paper_does(tmp_path):
    run = assess.run("wcvi-policies", tmp_path / "policies")
    # This fit can keep a stray divergence, which its report flags. The orderings need well-mixed chains.
    assert run.summary["max_rhat"] <= 1.01 and run.summary["min_ess_bulk"] >= 400
    assert run.summary["divergences"] < 0.001 * len(run.fit.population())
    policies = run.tables["policies"]
    print(policies.drop(columns=["min_catch", "max_catch", "unit"]).round(3).to_string())

    def scores(objective, tuning):
        rows = policies[(policies["objective"] == objective) & policies["tuning"].isin([tuning, "none"])]
        return rows.set_index("policy")["score"]

    for tuning in ("per_draw", "shared"):
        total, log = scores("total_yield", tuning), scores("log_utility", tuning)
        assert total.omniscient > total.cautious >= total.fixed_escapement > total.fixed_rate
        assert log.omniscient > log.cautious >= log.fixed_rate > log.fixed_escapement
    # The paper tunes each rule with the stock's parameters known.
    known = scores("log_utility", "per_draw")
    assert known.cautious > 0.98 * known.omniscient
    page = run.report.read_text("utf-8")
    assert all(figure in page for figure in ("9,970", "8,408", "1,549.7", "301.9"))


@pytest.mark.filterwarnings("ignore::assess.errors.ConvergenceWarning")
def test_a_failed_report_loses_neither_the_fit_nor_the_last_run(wcvi, monkeypatch):
    before = wcvi.report.read_bytes(), (wcvi.folder / "summary.json").read_bytes()
    monkeypatch.setattr("assess.report.page.render", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError, match="draws were saved in"):
        assess.run("wcvi", wcvi.folder, quick=True)
    assert (wcvi.report.read_bytes(), (wcvi.folder / "summary.json").read_bytes()) == before
    (kept,) = wcvi.folder.parent.glob("wcvi-unfinished-*")
    assert len(assess.load_population(kept)) == 2000


def test_the_python_page_runs_and_gives_the_advice_of_the_model_file(wcvi, monkeypatch, tmp_path):
    root = Path(__file__).parents[2]
    shutil.copytree(root / "data" / "wcvi", tmp_path / "data" / "wcvi")
    shutil.copytree(wcvi.folder, tmp_path / "reports" / "wcvi")
    monkeypatch.chdir(tmp_path)
    scope = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", (root / "docs" / "python.md").read_text("utf-8"), re.S)), scope)
    pd.testing.assert_frame_equal(assess.advise(scope["population"], scope["cautious"]), wcvi.tables["advice"])
    assert list(scope["outcome"].draws) == ["Cautious(rate=0.35, escapement=300)", "steady"]
