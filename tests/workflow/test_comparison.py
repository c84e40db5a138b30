import json
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import assess
from assess import InputError
from assess.stock.units import Units
from assess.workflow import saved
from assess.workflow.model_file import Source
from assess.workflow.plan import Plan
from assess.workflow.scenario_schema import ScenarioFile
from assess.workflow.scenarios import Scenarios
from tests.members import by_age, by_length, by_production

SHORT = {"projection": {"years": 3}, "advice": {"years": 2, "catches": [0, 100]}}


@pytest.fixture(scope="module")
def copies(wcvi, tmp_path_factory):
    """Makes run folders of a few of the WCVI run's draws, with its results but any part changed."""
    record, results = saved.load_whole(wcvi.folder)
    few, parent = record.population.take(record.population.spread(200)), tmp_path_factory.mktemp("compared")

    def make(name, change=lambda population: population, settings=None, **summary):
        (folder := parent / name).mkdir(parents=True)
        own = replace(record, population=change(few), draws=type(record.draws)())
        own = replace(own, settings=record.settings | SHORT | (settings or {}))
        saved.save(own, folder / "draws.nc", replace(results, summary=results.summary | summary))
        return folder

    return make


@pytest.fixture(scope="module")
def base(copies):
    return copies("base")


@pytest.fixture(scope="module")
def mixed(copies, base):
    """Beside a production model, whose rules are in tonnes."""
    rules = [{"kind": "cautious", "rate": 0.35, "escapement": 100}, {"kind": "dfo"}]
    projection = SHORT["projection"] | {"mohn_rho": 0.2}
    surplus = copies(
        "surplus",
        lambda _: replace(by_production(100), years=np.arange(1993, 2000)),
        {"rules": rules, "projection": projection},
    )
    return assess.compare([base, surplus], base.parent / "mixed", weights=[3, 1])


def text_of(run):
    return re.sub(r'src="[^"]*"|<pre>.*?</pre>', "", run.report.read_text("utf-8"), flags=re.DOTALL)


def test_the_folder_is_a_whole_run(mixed):
    summary = json.loads((mixed.folder / "summary.json").read_text("utf-8"))
    assert summary["comparison"]["weights"] == pytest.approx({"base": 0.75, "surplus": 0.25}, abs=1e-3)
    assert all("unit" in pd.read_csv(mixed.folder / "tables" / f"{name}.csv") for name in summary["tables"])
    page = text_of(mixed)
    sections = re.findall(r'<h2 id="([\w-]+)"', page)
    assert " ".join(sections) == "ensemble side-by-side ranking checks projections constant-catches provenance"
    assert all(link.startswith("data:") or link[1:] in sections for link in re.findall(r'href="([^"]*)"', page))
    assert not re.search(r"\b(nan|None|inf)\b", page) and str(mixed.folder.parent) not in page


def test_the_ensemble_takes_only_what_means_the_same_and_says_so(mixed):
    central = mixed.tables["advice"].set_index("option").loc["median"]
    assert central.unit == "t" and central.tac == pytest.approx(0.35 * (central.stock_estimate - 100))
    assert mixed.summary["projection"]["retrospective"] == 1
    for words in ("Its rules are those of 'surplus'", "mohn_rho, as the runs differ", "one stock", "were stated"):
        assert words in mixed.advice()


def test_its_risks_are_the_weighted_means_of_the_runs(mixed):
    own, weights = mixed.tables["advice_by_run"], mixed.summary["comparison"]["weights"]
    for column in ("p_overfishing", "p_under_limit"):
        means = (own[column] * own["run"].map(weights)).groupby(own["option"]).sum()
        assert list(mixed.tables["advice"].set_index("option")[column][means.index]) == pytest.approx(list(means))


def test_the_saved_ensemble_takes_new_scenarios_without_pymc(mixed, command, tmp_path):
    (tmp_path / "new.toml").write_text(
        '[projection]\nretrospective = 0.9\ninterim = [{ fishing_mortality = "status_quo" }]\nyears = 6\n'
        '[[rules]]\nkind = "ices"\ntrigger = "ssb_msy"\n'
        '[advice.thresholds]\nlow = { ssb = "0.3 * ssb_msy" }\n[advice.p_star]\nprobabilities = [0.3]\n'
        "[advice.rebuilding]\ntarget = { depletion = 0.15 }\nyear = 2005\n"
    )
    done = command("project", mixed.folder, "new.toml", "--out", "new", python=("-X", "importtime"))
    assert done.returncode == 0, done.stderr[-2000:]
    assert not re.search(r"\| +(pymc|pytensor|arviz)", done.stderr)
    assert "mohn_rho" not in done.stdout and "Its rules are" not in done.stdout
    assert "'status_quo' is taken to be" in done.stdout and "'ssb_msy' is taken" not in done.stdout
    advice = pd.read_csv(tmp_path / "new/tables/advice.csv").set_index("option")
    assert advice.loc["p_star[30%]", "p_overfishing"] == pytest.approx(0.3, abs=0.01)
    assert advice.loc["rebuilding_f", "year"] == 2001
    assert assess.load_population(tmp_path / "new").shares == mixed.summary["comparison"]["weights"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[[rules]]\nkind = "constant"\nfishing_mortality = 0.3', r"line 1, rules\[1\]: .* define F differently"),
        ('[[rules]]\nkind = "ices"\ntrigger = 400', "define SSB differently"),
        ('[[rules]]\nkind = "npfmc"', "needs ages"),
        ("[advice.thresholds]\nBlim = { ssb = 400 }", "line 2, advice.thresholds.Blim: .* define SSB differently"),
        ("[advice.thresholds]\nfew = { recruits = 400 }", "no 'recruits'"),
        ("[advice.p_star]\nfishing_mortality = 0.3", "define F differently"),
        ("[search]", "study of one model"),
        ('[data]\nfile = "wcvi.csv"', "only scenario sections"),
    ],
)
def test_a_file_cannot_state_what_the_runs_define_differently(mixed, tmp_path, text, cause):
    (file := tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        assess.reproject(mixed.folder, file, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_runs_that_cannot_be_pooled_are_still_compared(copies, base, command, tmp_path):
    later = copies("later/base", lambda each: replace(each, years=each.years + 1), converged=False, failed_checks="R")
    done = command("compare", base, later)
    said = " ".join(done.stdout.split())
    assert done.returncode == 3 and "There is no ensemble, because the data end in different years" in said
    assert "'later/base': Do not use these results" in said
    assert "no valid ranking by leave-one-out" in (tmp_path / "reports/comparison/report.html").read_text("utf-8")
    with pytest.raises(InputError, match="no ensemble to project, because the data end"):
        assess.load_population(tmp_path / "reports/comparison")
    with pytest.raises(InputError, match="cannot be pooled: the data end"):
        assess.compare([base, later], tmp_path / "out", weights=[1, 1])


def test_a_run_with_no_weight_is_only_compared(copies, base, tmp_path):
    odd = copies("<b>odd", lambda each: replace(each, units=Units("kg")), converged=False, failed_checks="R")
    run = assess.compare([base, odd], tmp_path / "out", weights=[1, 0], seed=5)
    alone = assess.load_population(base)
    expected = assess.advise(alone, assess.Cautious(rate=0.35, escapement=300), seed=5)
    pd.testing.assert_frame_equal(run.tables["advice"], expected)
    assert run.converged and "<b>odd" not in text_of(run)


@pytest.mark.parametrize("kind", [by_age, by_length, by_production])
def test_every_name_has_the_runs_own_value_in_a_pool_of_one(kind):
    def values(population):
        source = Source(Path(), "")
        file = source.parse(ScenarioFile, {"rules": [{"kind": "fixed_rate", "rate": 0}]})
        plan, found = Plan(scenarios := Scenarios(source, file, population), population), {}
        for name in scenarios.quantities:
            with suppress(InputError):
                found[name] = plan.value_of(name)
        return found

    own = values(kind())
    assert {"baseline_ssb", "ssb_msy", "status_quo"} <= own.keys() and values(assess.pool([kind()])) == own


def test_bad_input_is_refused_before_anything_is_written(base, mixed, command, tmp_path):
    other = base.parent / "surplus"
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/notes.txt").write_text("")
    for folders, options, cause in (
        ([base], {}, "two or more"),
        (base, {}, "give a list"),
        ([base, base / ".." / "base"], {}, "given twice"),
        ([base, tmp_path], {}, "not a run folder"),
        ([base, mixed.folder], {}, "a comparison already"),
        ([base, other], {"weights": [1, 1, 1]}, "2 are needed"),
        ([base, other], {"seed": -1}, "seed"),
        ([base, other], {"scenarios": tmp_path / "absent.toml"}, "absent.toml"),
        ([base, other], {"out": other}, "one of the runs"),
        ([base, other], {"out": tmp_path / "mine"}, "left alone"),
    ):
        with pytest.raises(InputError, match=cause):
            assess.compare(folders, **{"out": tmp_path / "out"} | options)
    done = command("compare", base, other, "--weights", "2;1")
    assert done.returncode == 2 and "as 2,1,1" in done.stderr
    assert [each.name for each in tmp_path.iterdir()] == ["mine"]


@pytest.mark.slow
def test_wcvi_by_vpa_synthesis_and_production(tmp_path):
    runs = [assess.run(name, tmp_path / name) for name in ("wcvi-vpa", "wcvi", "wcvi-production")]
    for run in runs:
        assess.diagnose(run.folder, self_tests=0, profile=False)
    found = assess.compare([run.folder for run in runs], tmp_path / "all")
    ranking = found.summary["comparison"]["ranking"]
    assert "Pareto k" in ranking["loo"]["refused"] and not ranking["hindcast"]["refused"]
    assert set(found.tables["ranking"]["observations"]) == {5}
    history = found.tables["run_history"]
    assert history.query("quantity == 'fishing_mortality'").groupby("panel")["run"].nunique().tolist() == [1, 2]
    under = [run.tables["status"]["probability"][0] for run in runs]
    assert found.tables["status"]["probability"][0] == pytest.approx(np.mean(under), abs=0.005)

    # Each run alone, in its own unit: the age models' tonnes are millions of shrimp at their future mean weight.
    central, risks = found.tables["advice"].set_index("option").loc["median"], []
    for run in runs:
        own = run.tables["advice"].set_index("option").loc["last_catch"]
        tac = assess.Harvest(removals=central.tac * own.tac / own.catch_biomass)
        risks.append(assess.advise(assess.load_population(run.folder), tac).iloc[0][["p_overfishing", "p_under_limit"]])
    assert 200 < central.tac < 280
    assert [central.p_overfishing, central.p_under_limit] == pytest.approx(list(np.mean(risks, axis=0)), abs=0.01)
