"""Factors, stated populations by age, and the studies of thresholds in model files."""

import re

import pytest
from pytest import approx

import assess
from assess.workflow.model_file import Source
from assess.workflow.stated import read_stated
from assess.workflow.studies.running import check_studies
from tests.runs import words
from tests.studies.test_scale import STUDY

STOCK = STUDY[: STUDY.index("[projection]")]
FACTOR = '[surface]\n[[factors]]\nname = "A"\n'


def variants(text, tmp_path):
    (path := tmp_path / "study.toml").write_text(text)
    basis, scenarios = read_stated(Source(path, text))
    return check_studies(scenarios, basis.population)


def test_factors_are_crossed_or_varied_alone(tmp_path):
    factors = """
key = "projection.years"
values = [5, 7]

[[factors]]
name = "B"
crossed = false
levels = [
    { name = "x", population.recruitment.sd = 0.1, projection.observation_error.sd = 0.4 },
    { name = "y", like = "x", population.recruitment = { form = "constant", a = 3, sd = 0.2 } },
]
"""
    found = variants(f"{STOCK}[projection]\nobservation_cv = 0.2\n{FACTOR}{factors}", tmp_path)
    assert [each.name for each in found] == [f"A: {a}{b}" for b in ("", "; B: x", "; B: y") for a in (5, 7)]
    assert [each.file.projection.years for each in found] == [5, 7] * 3
    assert [(each.population.curve.curve, each.population.curve.sd[0]) for each in found[::2]] == [
        ("ricker", 0.6),
        ("ricker", 0.1),
        ("constant", 0.2),
    ]
    assert [each.plan.conditions.observation.sd for each in found[::2]] == approx([0.198, 0.4, 0.4], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "rules: this is required, unless the file has a study"),
        ('[[factors]]\nname = "A"\nkey = "projection.years"\nvalues = [5]', "factors: have no effect without one of"),
        (FACTOR + 'key = "projection.yeras"\nvalues = [5]', r"Did you mean 'years'\? \(in the scenario 'A: 5'\)"),
        (FACTOR + 'key = "projecton.years"\nvalues = [5]', r"line 1\d, factors\[1\]: .* Did you mean 'projection'"),
        (FACTOR + 'key = "population.recruitment.a"\nvalues = [0.01, 1e-5]', r"dies out.*'A: 1e-05'"),
        (FACTOR + 'key = "estimators.start"\nvalues = [0.3]', r"varies \[estimators\], but the file has none"),
        (FACTOR + 'key = "projection.years"', "either levels, or a key and its values"),
        (FACTOR + 'levels = [{ name = "x" }, { name = "x" }]', "two levels are named 'x'"),
        (FACTOR + 'levels = [{ name = "x", like = "y" }]', "unknown earlier level 'y'"),
        (FACTOR + f'key = "projection.years"\nvalues = {list(range(1, 5002))}', "5,001 scenarios"),
        ("[surface]\nthresholds = [10, 20]", r"line 1\d, surface.thresholds: .* write 0.25 for 25%"),
        ('[surface]\ncontrol = "rate"\nrates = [20]', "surface.rates: a rate is a share of the stock"),
        ('[surface]\ncontrol = "rate"\nof = "numbers"', "surface.of: a share of numbers is in millions"),
        ('[surface]\ncontrol = "rate"\nheld = ["f_msy"]', "harvest_rate_msy"),
        ('[surface]\nheld = ["ssb_msy"]', "surface.held: 'ssb_msy' is not a level of fishing_mortality"),
        ("[surface]\nrates = []", "give some rates"),
        ('[surface]\nobjectives = ["log_yield"]\nmax_risk = 0.1', "max_risk: has no effect"),
        ("[surface]\n[projection]\nseasons = [{ months = [13] }]", r"seasons\[1\]: months are from 1 to 12"),
        ("[surface]\n[projection]\nobservation_error = { sd = 0.2, within = 95 }", "write 0.95 for 95%"),
        ("[surface]\n[projection]\nrecruitment = [{ every = 4 }]", "every needs two tables"),
        ('[estimators]\nmethods = ["fowler"]\ncoupling = 0.3', "coupling: has no effect without the method 'may'"),
        ("[surface]\n[reference_points]", "reference_points: needs at least one"),
        ("[surface]\nstart = 0.1\n[projection]\nmohn_rho = 0.2", "with a start, there is no use for mohn_rho"),
        (FACTOR + 'levels = [{ name = "x", rules = [] }]', r"only \[closed_loop\] uses"),
        ('[surface]\ncontrol = "rate"\n[projection.biology]\nweight.trend = 0.1', "a trend has no long run"),
        ("[reproductive_potential]\n[projection]\nseasons = [{ time = 0.0 }]", "not in seasons"),
        ('[[rules]]\nkind = "closure"\nrate = 0.2\nlimit = 0\nof = "numbers"', "but quotas are in t"),
        ("[surface]\n[grid]", r"grid: needs at least one of \[\[rules\]\]"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, text, message):
    with pytest.raises(assess.InputError, match=message):
        variants(STOCK + text, tmp_path)


def test_a_stated_stock_by_age_takes_rules_and_is_saved_whole(tmp_path):
    rules = """
[projection]
years = 4
replicates = 1
recruitment.sd = 0.0
cycle = { amplitude = 0.5, period = 5 }
observation_error = { sd = 0.0, within = 0.9 }

[[rules]]
kind = "closure"
rate = 0.2
of = "biomass"
limit = "0.3 * unfished_biomass"

[[rules]]
kind = "reproductive_potential"
fishing_mortality = 3
limit = "unfished_spawners"
"""
    (tmp_path / "stock.toml").write_text(STOCK.replace('"ricker",', '"deriso", shape = -0.5,') + rules)
    done = assess.run(tmp_path / "stock.toml", tmp_path / "run")
    first = done.tables["projection"].query("year == 1 and scenario == 'Closure'").set_index("quantity")["median"]
    assert first["catch"] == approx(0.2 * first["biomass"])
    assert "take 20% of the biomass, but to close if the biomass is estimated" in words(done)
    assert "would go on to spawn" in words(done) and "a 5-year cycle in recruitment" in done.advice()
    assert assess.reproject(done.folder).tables["projection"].equals(done.tables["projection"])


def test_a_report_survives_odd_scenarios_and_each_counts_in_the_medians(tmp_path):
    study = """
[projection]
years = 6
replicates = 20

[surface]
start = 0.05
rates = [0.9, 1.0]
held = ["f_spr_35"]
thresholds = [0.3]
halvings = 0
objectives = ["yield_within_risk"]
max_risk = 0.0

[[factors]]
name = "Held"
levels = [{ name = "By name" }, { name = "Alone", surface = { held = [0.2], rates = [0.5] } }]

[[factors]]
name = "Control"
key = "surface.control"
values = ["fishing_mortality", "quota"]
"""
    (tmp_path / "odd.toml").write_text(STOCK + study)
    done = assess.run(tmp_path / "odd.toml", tmp_path / "run")
    assert "No policy that was tried" in done.advice() and set(done.tables["surface_sensitivity"]["scenarios"]) == {2}
    held = done.tables["surface"].query("held == 'f_spr_35'")["rate"]
    points = assess.reference_points(assess.load_population(done.folder), spr=[0.35])
    assert held.to_numpy() == approx(points["f_spr_35"][0])


def test_the_studies_work_on_a_fitted_stock(wcvi, tmp_path):
    studies = """
[projection]
years = 12
replicates = 150
observation_cv = 0.3
implementation_cv = 0

[surface]
held = ["status_quo"]
halvings = 1

[estimators]
shares = [0.2, 0.4]

[reproductive_potential]
values_at = [0, "f_msy"]
"""
    (tmp_path / "studies.toml").write_text(studies)
    done = assess.reproject(wcvi.folder, tmp_path / "studies.toml", tmp_path / "run")
    points, base = done.tables["reference_points"].set_index("name")["median"], done.tables["surface_baseline"].iloc[0]
    assert base.rate_msy == approx(points["f_msy"]) and done.tables["estimators_baseline"]["history"][0] == 0
    best = done.tables["surface_best"].query("held == '' and objective == 'yield_less_sd[0]'").iloc[0]
    rule = assess.Closure(fishing_mortality=best.rate, limit=best.threshold * base.unfished, of="ssb_before_fishing")
    again = assess.project(assess.load_population(wcvi.folder), [rule], 12, replicates=150, observation_cv=0.3)
    assert best.mean_yield == approx(again.performance()["mean_catch"][0])
    text = words(done)
    assert all(f'id="{part}"' in text for part in ("advice", "surface", "estimators", "reproductive-potential"))
    assert not re.search(r"\bnan\b|\bNone\b", text)
    assert "surface" not in assess.reproject(done.folder, _other(tmp_path), tmp_path / "later").tables


def _other(folder):
    (folder / "other.toml").write_text("[projection]\nyears = 3\nreplicates = 50")
    return folder / "other.toml"
