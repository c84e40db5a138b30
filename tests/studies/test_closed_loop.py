"""The loop itself, through the shortcut, on populations of stated parameters."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import assess
from assess.policy.rules import FixedRate
from assess.projection.course import Conditions, future_course
from assess.projection.engine import simulate
from assess.projection.harvest import Harvest, Schedule
from assess.studies.closed_loop.estimators import Shortcut
from assess.studies.closed_loop.evaluation import PERFECT, Trial, evaluate
from assess.studies.closed_loop.loop import close_loop
from assess.workflow.examples import locate
from assess.workflow.model_file import load
from assess.workflow.stated import read_stated
from tests import shrimp
from tests.runs import words

STOCK = """
[population]
recruitment = { form = "beverton_holt", a = 100, b = 20000, sd = 0.6 }
[life_history]
last_age = 4
natural_mortality = 0.4
maturity = [0, 0.5, 1, 1]
selectivity = [0.2, 0.7, 1, 1]
weight = [0.2, 0.6, 1, 1.4]
weight_unit = "kg"
[projection]
years = 8
replicates = 20
[[rules]]
kind = "dfo"
"""
LOOP = "[closed_loop]\nreplicates = 60\n[[closed_loop.estimators]]\n"
RATE = FixedRate(rate=0.2)


def written(folder, text):
    (path := folder / "loop.toml").write_text(text, "utf-8")
    return path


@pytest.fixture(scope="module")
def population(tmp_path_factory):
    return read_stated(load(written(tmp_path_factory.mktemp("stated"), STOCK)))[0].population


@pytest.fixture
def course(population):
    return future_course(population, 8, Conditions(replicates=30))


@pytest.mark.parametrize("by_length", [False, True])
def test_perfect_knowledge_is_the_plain_projection_with_no_observation_error(population, by_length):
    own = shrimp.random_population(shrimp.life()) if by_length else population
    conditions = Conditions(replicates=9, implementation_cv=0.2, interim=[Harvest(fishing_mortality=0.3)])
    record = close_loop(future_course(own, 6, replace(conditions, observation_cv=0.5)), Shortcut(), RATE)
    plain = simulate(future_course(own, 6, conditions), RATE).totals
    assert record["catch"] == pytest.approx(plain[own.units.taken][:, 1:], rel=1e-12)
    assert record["ssb"] == pytest.approx(plain["ssb"][:, 1:], rel=1e-12) and not record["stock_error"].any()


def test_the_shortcut_has_its_stated_bias_cv_and_autocorrelation(population):
    many = future_course(population, 6, Conditions(replicates=20_000))
    ratio = 1 + close_loop(many, Shortcut(bias=0.2, cv=0.3, autocorrelation=0.6), RATE)["stock_error"]
    assert ratio.mean(axis=0) == pytest.approx(1.2, abs=0.01)
    assert ratio.std(axis=0) / 1.2 == pytest.approx(0.3, abs=0.01)
    assert np.diag(np.corrcoef(np.log(ratio.T)), 1) == pytest.approx(0.6, abs=0.02)


@pytest.mark.parametrize(
    ("lag", "interval", "seen"),
    [(2, 1, [0, 0, 0, 1, 2, 3, 4, 5]), (0, 3, [0, 0, 0, 3, 3, 3, 6, 6]), (1, 2, [0, 0, 0, 2, 2, 4, 4, 6])],
)
def test_an_old_estimate_stands_until_the_next(course, lag, interval, seen):
    late = Shortcut(lag=lag, survey_interval=interval)
    record = close_loop(course, late, RATE)
    assert record["quota"] == pytest.approx(0.2 * record["stock"][:, seen])
    # What an F would take is of that old stock too.
    quota = close_loop(course, late, Harvest(fishing_mortality=0.3))["quota"]
    assert (quota[:, :3] == quota[:, [0]]).all() and (quota[:, 3] != quota[:, 0]).all()


def test_an_f_is_taken_from_the_estimate_and_not_from_the_truth(course):
    rule = Harvest(fishing_mortality=0.2)
    exact, high = (close_loop(course, Shortcut(bias=bias), rule)["catch"] for bias in (0, 0.5))
    assert exact == pytest.approx(simulate(course, rule).totals["catch_biomass"], rel=1e-6)
    assert high[:, 0] == pytest.approx(1.5 * exact[:, 0], rel=1e-6)


def test_a_limit_holds_changes_back_but_not_a_closure_or_a_reopening(course):
    wanted = Schedule([Harvest(removals=each) for each in (100, 200, 200, 50, 0, 80, 70, 10)])
    limited = Shortcut(max_change=0.25)
    assert close_loop(course, limited, wanted)["quota"][0].tolist() == [100, 125, 156.25, 117.1875, 0, 80, 70, 52.5]
    scores, years = evaluate([Trial(course=course, rules={"Steps": wanted}, estimators={"Limited": limited})])
    perfect, own = scores.itertuples()
    assert (perfect.estimator, perfect.years_closed, perfect.refits) == (PERFECT, 1, 0)
    assert perfect.mean_yield == pytest.approx(710 / 8) and perfect.quota_variation == pytest.approx(450 / 610)
    assert own.relative_yield == pytest.approx(700.9375 / 710) and own.relative_yield_error < 1e-6
    assert years.query("estimator == 'Limited' and quantity == 'quota'")["median"].iloc[2] == 156.25


def test_overestimates_add_risk_and_pieces_do_not_change_it(course, monkeypatch):
    trial = Trial(course=course, rules={"Hard": FixedRate(rate=0.3)}, estimators={"High": Shortcut(bias=0.6, cv=0.3)})
    whole, _ = evaluate([trial])
    spawners = close_loop(course, trial.estimators["High"], trial.rules["Hard"])["spawners"]
    assert whole["risk"][1] == pytest.approx(np.mean(spawners < 0.2 * course.population.curve.unfished_spawners))
    assert whole["added_risk"][1] == pytest.approx(whole["risk"].diff()[1]) and whole["added_risk"][1] > 0.1
    monkeypatch.setattr(Shortcut, "batch", 7)
    pd.testing.assert_frame_equal(evaluate([trial])[0], whole, rtol=1e-6)


def test_a_stated_file_gives_a_report_and_a_factor_can_vary_the_estimator(tmp_path):
    factor = """
[[factors]]
name = "Assessment"
levels = [{ name = "right" }, { name = "high", closed_loop.estimators = [{ kind = "shortcut", bias = 0.5 }] }]
"""
    run = assess.run(written(tmp_path, f'{STOCK}{LOOP}kind = "shortcut"\ncv = 0.2\n{factor}'), tmp_path / "out")
    scores = run.tables["closed_loop"]
    assert scores["median_error"].tolist() == pytest.approx([0, -0.02, 0, 0.5], abs=0.03)
    assert scores["mean_yield"][0] == scores["mean_yield"][2]
    assert "60 simulated futures of 8 years" in run.advice() and not re.search(r"\b(nan|None|inf)\b", words(run))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('kind = "refit"', r"line \d+, closed_loop.estimators\[1\]: this population has no data"),
        ('kind = "shortcut"\nmethod = "sample"', "an estimator of kind 'shortcut' takes no method"),
        ('kind = "shortcut"\nautocorrelation = 0.5', "no effect without a cv"),
        ('kind = "shortcut"\nmax_change = 20', "write 0.2 for 20%"),
        ('kind = "shortcut"\nlag = -1', "lag cannot be negative"),
        ('kind = "shortcut"\nname = "Perfect knowledge"', "always included"),
        ('kind = "shortcut"\n[[closed_loop.estimators]]\nkind = "shortcut"', "also named 'Shortcut'"),
        (
            'kind = "shortcut"\n[[rules]]\nkind = "guideline"\nfishing_mortality = 1\nlimit = 5',
            "'Guideline': a guideline rule has its own estimator",
        ),
        ('kind = "shortcut"\n[[rules]]\nkind = "constant"\nremovals = { fishery = 1 }', "one quota for all fleets"),
    ],
)
def test_bad_input_is_refused(tmp_path, text, message):
    with pytest.raises(assess.InputError, match=message):
        assess.run(written(tmp_path, STOCK + LOOP + text), tmp_path / "out")


@pytest.mark.filterwarnings("ignore::assess.InputWarning")
@pytest.mark.parametrize(
    ("example", "text", "message"),
    [
        ("wcvi-vpa", 'kind = "refit"', "only for a fit of a synthesis or a production model"),
        ("kachemak", 'kind = "index"', "only for a fit of a synthesis or a production model"),
        ("wcvi", 'kind = "index"\nindex = "survy"', "Did you mean 'survey'"),
        ("groundfish", 'kind = "index"', "say which index to use: 'autumn' or 'spring'"),
        ("groundfish", 'kind = "refit"\nlag = 0', "a lag of 0 needs a survey with a timing of 0"),
        ("groundfish", 'kind = "refit"\nmodel = "production"', "needs f_spr_40, which a production model cannot"),
    ],
)
def test_what_a_model_cannot_do_is_refused_before_its_fit(tmp_path, example, text, message):
    original = locate(example)
    own = original.read_text("utf-8").replace('"../data', f'"{original.parent.parent.as_posix()}/data')
    loop = LOOP.replace("replicates = 60", 'rules = ["NPFMC tier 3"]') if example == "groundfish" else LOOP
    with pytest.raises(assess.InputError, match=message):
        path = written(tmp_path, f"{own}\n{loop}{text}")
        assess.run(path, tmp_path / "out", progress=lambda stage: stage == "reading" or pytest.fail(stage))
