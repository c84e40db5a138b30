"""Scenarios in model files, and trying new ones on a saved fit."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import assess
from tests.readers import agepro_samples

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::assess.errors.InputWarning")]


@pytest.fixture(scope="module")
def papers(tmp_path_factory):
    return assess.run("groundfish-projection", tmp_path_factory.mktemp("runs") / "papers")


@pytest.fixture
def again(papers, tmp_path):
    def reproject(text, run=papers.folder, out="again"):
        (tmp_path / "new.toml").write_text(text, "utf-8")
        return assess.reproject(run, tmp_path / "new.toml", tmp_path / out)

    return reproject


def medians(run, scenario):
    return (
        run.tables["projection"].query("scenario == @scenario").pivot(index="year", columns="quantity", values="median")
    )


def test_the_papers_analysis_runs_end_to_end(papers):
    points = papers.tables["reference_points"].set_index("name")["median"]
    last = papers.tables["stock"].query("quantity == 'fishing_mortality'")["median"].iloc[-1]
    assert papers.converged and papers.summary["projection"]["replicates"] == 200 * 100
    futures = {name: medians(papers, name) for name in ("Status quo", "F0.1", "Fmax")}
    for future, rate in zip(futures.values(), (last, points["f_0.1"], points["f_max"]), strict=True):
        assert future["fishing_mortality"].tolist() == approx([rate] * 5)
    assert futures["F0.1"]["ssb"][2030] > futures["Fmax"]["ssb"][2030] and futures["F0.1"]["discards"].all()
    assert not re.search(r"\b(nan|None|inf)\b", re.sub(r'src="[^"]*"', "", papers.report.read_text("utf-8")))


def test_projecting_again_gives_the_same_run_without_pymc(papers, command):
    done = command("project", papers.folder, python=("-X", "importtime"))
    assert done.returncode == 0 and not re.search(r"\| +(pymc|pytensor)\b", done.stderr)
    copy = papers.folder.with_name("papers-projected")
    for file in (*(papers.folder / "tables").iterdir(), papers.folder / "numbers.bsn"):
        assert (copy / file.relative_to(papers.folder)).read_bytes() == file.read_bytes(), file.name
    assert json.loads((copy / "summary.json").read_text("utf-8"))["converged"]


def test_new_scenarios_lie_over_the_saved_ones_and_can_be_built_on(papers, again):
    first = again("[projection]\nreplicates = 400\nmohn_rho = 0.25\n[[rules]]\nkind = 'constant'\nlandings = 900")
    assert first.summary["projection"]["years"] == 5 and medians(first, "Constant")["landings"].tolist() == approx(
        [900] * 5
    )
    assert "multiplied by 0.8" in first.advice() and first.tables["stock"].equals(papers.tables["stock"])
    second = again("[projection]\nretrospective = 1", first.folder, "third")
    assert medians(second, "Constant")["ssb"][2026] > 1.2 * medians(first, "Constant")["ssb"][2026]


def test_p_star_of_landings_has_its_chance_in_the_options_and_a_later_rule_can_buffer_it(again):
    rules = "".join(f"[[rules]]\nname = '{x}'\nkind = 'constant'\nlandings = '{x} * p_star'\n" for x in (1, 0.8))
    run = again("advice.p_star.probabilities = [0.4]\n" + rules)
    (catch,) = run.tables["p_star"].query("of == 'landings'")["catch"]
    row = run.tables["advice"].set_index("option").loc["p_star[40%]"]
    assert (row.landings, row.p_overfishing, medians(run, "0.8")["landings"][2026]) == approx((catch, 0.4, 0.8 * catch))
    assert "No catch is large enough" in again("advice.p_star.fishing_mortality = 6").advice()


def test_every_example_in_the_manual_runs(again):
    for page in ("projection.md", "advice.md", "reference-points.md"):
        text = (Path(__file__).parents[2] / "docs" / page).read_text("utf-8")
        for example in re.findall(r"```toml\n(.*?)```", text, re.DOTALL):
            assert again(example).tables["projection"]["median"].notna().all()


def test_the_exported_numbers_give_the_same_first_year_from_an_agepro_file(papers, tmp_path):
    population, rows = assess.load_population(papers.folder), agepro_samples.rows
    future = population.future
    exact = {
        keyword: rows([0, 0], np.median(values, axis=(0, 1)), [0] * 8)
        for keyword, values in {
            "STOCK_WEIGHT": future.weight,
            "NATMORT": future.natural_mortality,
            "MATURITY": future.maturity,
            "FISHERY": future.vulnerability,
        }.items()
    }
    path = agepro_samples.write(
        tmp_path,
        GENERAL=rows([2026, 2031, 1, 8, 1, 1, 1, 0, 1]),
        BOOTSTRAP=rows([200, 1000], str(papers.folder / "numbers.bsn")),
        MEAN_WEIGHT="-1 0",
        **exact,
    )
    theirs = medians(assess.run(path, tmp_path / "run"), "As stated")
    assert theirs["biomass"][2026] == approx(medians(papers, "F0.1")["biomass"][2026], rel=0.02)
    assess.write_bsn(population, tmp_path / "own.bsn")
    assert np.loadtxt(tmp_path / "own.bsn")[:, 1:] == approx(population.survivors[:, 1:], rel=1e-6)


def test_an_agepro_run_takes_new_scenarios_too(tmp_path, command, again):
    done = command("run", agepro_samples.write(tmp_path, REBUILD="2025 6500 0 70"), "--out", "first")
    points = pd.read_csv(tmp_path / "first" / "tables" / "reference_points.csv").set_index("name")
    assert done.returncode == 0 and f"is {points['median']['rebuilding_f']:.3g}" in " ".join(done.stdout.split())
    run = again("[[rules]]\nkind = 'constant'\nfishing_mortality = 'f_spr_35'", tmp_path / "first")
    ours = run.tables["projection"].query("quantity == 'biomass' and year == 2021")
    first = pd.read_csv(tmp_path / "first" / "tables" / "projection.csv").query("quantity == 'biomass'").iloc[0]
    assert ours["scenario"].tolist() == ["Constant", "Rebuilding"] and ours["upper"].tolist() == approx(
        [first["upper"]] * 2
    )


def test_a_fit_is_kept_when_its_scenarios_turn_out_impossible(tmp_path, again):
    path = assess.copy_example("groundfish-projection", tmp_path)
    path.write_text(
        path.read_text("utf-8").replace(
            "years = 5\n", "years = 5\nrecruitment = { kind = 'empirical', cutpoint = 1 }\n", 1
        ),
        "utf-8",
    )
    with pytest.raises(assess.InputError, match=r"(?s)leaves a stage with no years.*assess project"):
        assess.run(path, tmp_path / "run")
    (kept,) = tmp_path.glob("run-unfinished-*")
    assert again("[projection]\nrecruitment = 'empirical'", kept).converged


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[model]\nkind = 'synthesis'", "line 1, model: differs from the saved fit's"),
        ("interval = 0.5", "line 1, interval: differs"),
        ("[[rules]]\nkind = 'constant'\nfishing_mortality = 'f_01'", r"line 1, rules\[1\]: .*Did you mean 'f_0.1'"),
        ("[[rules]]\nkind = 'constant'\nlandings = 'f_msy'", "'f_msy' is not a level of catch_biomass"),
        ("[[rules]]\nkind = 'constant'\nlandings = { trawl = 5 }", "leaves out 'gillnet'"),
        ("[[rules]]\nkind = 'constant'\nlandings = 5\nremovals = 6", "give only one of landings and removals"),
        ("[[rules]]\nkind = 'constant'\nfishing_mortality = 'rebuilding_f'", r"needs an \[advice.rebuilding\]"),
        ("advice.p_star.year = 2028\n[[rules]]\nkind = 'constant'\nremovals = 'p_star'", "first used in 2028"),
        ("[[rules]]\nkind = 'constant'\nremovals = '0.8 * p_star'", "must add up to 1"),
        ("advice = { rule = 'Rebuilding', rebuilding = { target = { ssb = 9 }, year = 2026 } }", "any F meets"),
        ("[[rules]]\nkind = 'ices'", "takes fishing_mortality and trigger, and optionally limit"),
        ("[[rules]]\nkind = 'schedule'\nharvests = { soon = { landings = 5 } }", "'soon' is not a year"),
        (
            "[projection]\nrecruitment = { kind = 'ricker', hinge = 3 }",
            "line 2, .*ricker recruitment has no use for hinge",
        ),
        ("[projection.biology]\nwieght = { cv = 0.1 }", "Did you mean 'weight'"),
        ("[projection]\ninterim = [{ landing = 1 }]", r"line 2, projection.interim\[1\].landing: unknown key"),
        ("[advice.thresholds]\nB = { sbb = 5 }", "Did you mean 'ssb'"),
        ("[advice.rebuilding]\ntarget = { ssb = 5 }\nyear = 2050", "line 3, .*must be a projected year, 2026 to 2030"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(again, tmp_path, text, message):
    with pytest.raises(assess.InputError, match=f"new.toml, .*{message}"):
        again(text)
    assert [path.name for path in tmp_path.iterdir()] == ["new.toml"]
