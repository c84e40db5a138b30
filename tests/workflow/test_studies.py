"""The studies of Fu et al. (2000, 2001) as model files, with few replicates: their findings, and their keys."""

import numpy as np
import pandas as pd
import pytest

import assess
from assess.inference.stages import Stages
from assess.workflow.examples import locate
from assess.workflow.model_file import load
from assess.workflow.outlook import look_ahead
from assess.workflow.stated import read_stated


def tables_of(name):
    basis, scenarios = read_stated(load(locate(name)), quick=True)
    return look_ahead(scenarios, basis.population, Stages(None)).tables


@pytest.fixture(scope="module")
def thresholds(tmp_path_factory):
    return assess.run("kachemak-thresholds", tmp_path_factory.mktemp("study") / "run", quick=True)


@pytest.fixture(scope="module")
def histories():
    return tables_of("pandalus-life-histories")


def at(table, case, **columns):
    return table[(table[["case", *columns]] == [case, *columns.values()]).all(axis=1)].iloc[0]


@pytest.mark.parametrize("case", ["Constant R, M 0.4", "Beverton-Holt, M 0.2", "Beverton-Holt, M 0.4"])
def test_with_no_threshold_the_best_f_is_within_a_tenth_of_the_papers(thresholds, case):
    row = at(thresholds.tables["grid_best"], case, closure=0)
    assert abs(row.fishing_mortality - row.published_fishing_mortality) <= 0.1


def test_a_threshold_prevents_collapse_at_high_f(thresholds, histories):
    hard = [at(thresholds.tables["grid"], "Beverton-Holt, M 0.4", closure=c, fishing_mortality=1.5) for c in (0, 0.2)]
    assert hard[0].final_depletion < 0.01 < 0.1 < hard[1].final_depletion
    barents = histories["grid"].query("fishing_mortality == 1.5").set_index("case")["final_depletion"]
    assert barents["Barents, L50 19.12, closed under 20%"] > 0.1
    assert barents[["Barents, L50 22.24", "Barents, L50 19.12, half the females protected"]].max() < 0.05


def test_sex_change_lowers_the_best_f_and_a_larger_mesh_raises_it(histories):
    best = histories["grid_best"].set_index("case")["fishing_mortality"]
    assert best["Kachemak, L50 16.72"] < best["No sex change, L50 16.72"] - 0.1
    for stock in ("Kachemak", "Barents"):
        by_mesh = best[best.index.str.fullmatch(rf"{stock}, L50 [0-9.]+")]
        assert len(by_mesh) >= 3 and (np.diff(by_mesh) > 0).all()


def test_predation_on_the_young_reaches_the_spawners_later_with_sex_change(histories):
    ssb = histories["case_years"].query("scenario == 'F 0.3'").pivot(index="year", columns="case", values="ssb")
    worst = [
        (ssb[f"{stock}, predation on the young in year 11"] / ssb[f"{stock}, L50 16.72"]).idxmin()
        for stock in ("No sex change", "Kachemak")
    ]
    assert worst[0] == 12 < worst[1]


def test_fishing_after_hatching_is_safer_at_high_f():
    risk = tables_of("pandalus-seasons")["cases"].query("scenario == 'F 1.2'").set_index("case")["prob1"]
    mating, hatching = (risk[risk.index.str.startswith(f"After {when}")].to_numpy() for when in ("mating", "hatching"))
    assert len(mating) == 6 and (hatching < mating - 0.02).all()


def test_underestimating_m_raises_risk_and_rare_surveys_deepen_it():
    tables = tables_of("kachemak-surveys")
    risk = tables["cases"].set_index("scenario")["prob1"]
    assert risk["M 0.2 too low, survey every 3 years"] > risk["M taken as 0.4"] > risk["M known"] + 0.1
    lowest = tables["case_years"].query("year > 10").groupby("scenario")["ssb"].min()
    assert lowest["M 0.2 too low, survey every 3 years"] < lowest["M 0.2 too low, survey every 2 years"]
    assert lowest["M 0.2 too low, survey every 2 years"] < lowest["M 0.2 too low"] < lowest["M known"]
    assert risk["3,000 million, yearly survey"] == risk["M known"] < risk["3,000 million, survey every 3 years"]


def test_the_report_sets_the_paper_beside_ours(thresholds):
    page = thresholds.report.read_text("utf-8")
    assert "[12,587]" in page and "stated parameters" in page and "AGEPRO" not in page
    assert len(thresholds.tables["grid_best"]) == 18


def test_a_saved_study_runs_again_and_takes_new_cases(thresholds, tmp_path):
    (file := tmp_path / "new.toml").write_text(
        '[grid]\nsteps = 75\n[[cases]]\nname = "Again"\nlife_history.natural_mortality = 0.2\n'
    )
    again = assess.reproject(thresholds.folder, file, tmp_path / "again").tables
    pd.testing.assert_frame_equal(again["projection"], thresholds.tables["projection"])
    before = at(thresholds.tables["grid_best"], "Beverton-Holt, M 0.2", closure=0)
    assert again["grid_best"].iloc[0].total_catch == pytest.approx(before.total_catch)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "life_history.natural_mortality = 0.2",
            "life_history.natural_mortalty = 0.2",
            r"line 84, cases\[3\].life_history.natural_mortalty: unknown key",
        ),
        (
            "life_history.natural_mortality = 0.6",
            "life_history.natural_mortality = 3.0",
            r"cases\[5\].population: with this curve and life history",
        ),
        (
            "{ closure = 0.2, fishing_mortality = 0.8,",
            "{ closure = 0.3, fishing_mortality = 0.8,",
            "has no closure of 0.3",
        ),
        ('name = "Beverton-Holt, M 0.2"', 'name = "Constant R, M 0.4"', "another case is also named"),
        ("growth_sd = 0.529\n", "", "must state growth_sd"),
        ("a = 913, b = 500,", "a = 913,", "takes a and b"),
        ('limit = "0.2 * baseline_ssb"', "", "takes fishing_mortality and limit"),
        ("[grid]", '[[replay.rules]]\nkind = "constant"\nremovals = 1\n[grid]', "no history to replay"),
    ],
)
def test_a_mistake_is_placed_before_anything_runs(tmp_path, old, new, message):
    text = locate("kachemak-thresholds").read_text("utf-8")
    assert old in text
    (file := tmp_path / "study.toml").write_text(text.replace(old, new), "utf-8")
    with pytest.raises(assess.InputError, match=message):
        assess.check(file)


def test_a_case_can_have_a_grid_of_its_own(thresholds, tmp_path):
    (file := tmp_path / "new.toml").write_text(
        '[[cases]]\nname = "Short"\ngrid = { highest = 0.2, steps = 2 }\nprojection.years = 5\n[[cases]]\nname = "B"\n'
    )
    page = assess.reproject(thresholds.folder, file, tmp_path / "again").report.read_text("utf-8")
    assert "from 0 to 0.2 meets the same 100 futures of 5 years" in page and "0.20*" in page
