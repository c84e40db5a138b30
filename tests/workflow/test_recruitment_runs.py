"""Stock–recruit analyses, from the file to the report."""

import re
import shutil
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import assess
from tests.pairs import simulated, write
from tests.runs import words

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::assess.InputWarning")]
TWO = 'curves = ["ricker", "beverton_holt"]'


def started(data, folder, *edits, more=""):
    path = assess.init(data, folder / "curves.toml", model="recruitment")
    text = re.sub(r"(?m)^curves = .*$", TWO, path.read_text("utf-8"))
    for old, new in edits:
        assert old in text
        text = text.replace(old, new, 1)
    path.write_text(text + more, "utf-8")
    return path


@pytest.fixture(scope="module")
def poor(tmp_path_factory):
    """Nine pairs, with a gap, a failed year class and little contrast."""
    folder, pairs = tmp_path_factory.mktemp("poor"), simulated(1, 10, spread=0.15)
    years = pairs.years + 3 * (pairs.years > 1955)
    pairs = replace(pairs, years=years, recruits=pairs.recruits * (pairs.years != 1952))
    path = started(write(folder / "poor.csv", pairs), folder, ("# spawners_per", "spawners_per"))
    return assess.run(path, folder / "out")


@pytest.mark.parametrize(
    "warning",
    [
        "Too few pairs to tell curves apart: 9",
        "Little contrast in stock size",
        "Gaps in the years: 4 years",
        "zero.*1952",
    ],
)
def test_poor_data_are_warned_of_in_the_report_and_the_terminal(poor, warning):
    assert re.search(f'role="alert">[^<]*{warning}', words(poor)) and re.search(warning, poor.advice())


def test_the_report_prints_each_equation_and_the_tables_have_units(poor):
    assert "R = a S exp(−b S)" in words(poor) and "R = a S / (b + S)" in words(poor)
    assert not re.search(r"\b(nan|None|inf)\b", words(poor))
    assert {"steepness", "msy", "f_msy"} <= set(poor.tables["reference_points"]["name"])
    units = poor.tables["parameters"].query("curve == 'beverton_holt'").set_index("parameter")["unit"]
    assert (units["a"], units["b"]) == ("thousands", "t")


def test_a_table_alone_has_nothing_to_project(poor):
    with pytest.raises(assess.InputError, match="assessment"):
        assess.reproject(poor.folder)


def test_many_stocks_give_a_prior_that_a_model_file_takes(tmp_path):
    data = write(tmp_path / "many.csv", *(simulated(seed) for seed in range(10)))
    run = assess.run(started(data, tmp_path, ('"ar1"', '"independent"')), tmp_path / "out")
    assert run.converged and "In 10 of 10 stocks" in run.advice() and "Too few" not in run.advice()
    lines = re.search(r"<pre>(\[priors\].*?)</pre>", words(run), re.S)[1]
    expected = run.fit.new_stock_priors()
    assert tomllib.loads(lines)["priors"].keys() == expected.keys()
    (folder := tmp_path / "new").mkdir()
    new = started(write(folder / "new.csv", simulated(11)), folder, ("[priors]", lines))
    assert str(expected["density_dependence[ricker]"]) in assess.check(new)


@pytest.fixture(scope="module")
def revised(wcvi, tmp_path_factory):
    folder = tmp_path_factory.mktemp("revised")
    anomalies = wcvi.fit.population().anomalies.mean(axis=0)
    rows = [f"{year},{value}" for year, value in enumerate(anomalies, 1975)]
    (folder / "sea.csv").write_text("\n".join(["year,hint", *rows]))
    edits = (
        ('# covariate_file = "environment.csv"', 'covariate_file = "sea.csv"'),
        ('# covariates = ["temperature"]', 'covariates = ["hint"]'),
    )
    return assess.run(started(wcvi.folder, folder, *edits), folder / "out")


def test_a_runs_draws_get_curves_and_new_advice(wcvi, revised):
    assert revised.converged and "towards its own curve" in revised.advice()
    assert set(revised.tables["projection"]["scenario"]) == set(wcvi.tables["projection"]["scenario"])
    ours, theirs = (run.tables["stock"].query("quantity == 'biomass'")["median"].values for run in (revised, wcvi))
    assert ours == approx(theirs, rel=0.05)
    assert not re.search(r"\b(nan|None|inf)\b", words(revised))


def test_a_covariate_goes_by_the_year_spawned(wcvi, revised):
    effect = revised.tables["curve_parameters"].query("curve == 'ricker' and parameter == 'covariate[hint]'")
    assert effect["median"].item() == approx(wcvi.fit.population().anomalies.mean(axis=0).std(), rel=0.15)


def test_a_revised_run_projects_again(revised, tmp_path):
    again = assess.reproject(revised.folder, out=tmp_path / "again")
    for name in ("projection", "reference_points", "curves"):
        assert again.tables[name].equals(revised.tables[name])


def test_a_tables_curves_project_the_assessment_that_it_names(wcvi, tmp_path):
    population = wcvi.fit.population()
    spawners, recruits = (np.median(each, axis=0) for each in (population.parents, population.offspring))
    pairs = simulated(0, len(spawners), years=population.years[: len(spawners)], spawners=spawners, recruits=recruits)
    header = f"stock,year,spawners ({population.unit('spawners')}),recruits ({population.unit('recruits')})"
    path = started(
        write(tmp_path / "pairs.csv", pairs, header=header),
        tmp_path,
        ("[data]", f"[data]\nassessment = '{wcvi.folder}'"),
    )
    run = assess.run(path, tmp_path / "out")
    ours, theirs = (each.tables["reference_points"].set_index("name")["median"] for each in (run, wcvi))
    assert run.converged and ours["unfished_biomass"] == approx(theirs["unfished_biomass"], rel=0.5)
    with pytest.raises(assess.InputError, match="choose another --out"):
        assess.run(path, wcvi.folder)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"ricker"', '"riker"', "model.curves: .*Did you mean 'ricker'"),
        ("# regimes = [1965]", "regimes = [1900]", "model.regimes: .*1951 to 1979"),
        ("[priors]", "[priors]\nsteepness = 0.7", "priors.steepness: .*give a prior for compensation"),
        ("[priors]", "[projection]\nyears = 5\n[priors]", "projection: needs a stock to project"),
        ("[data]", "[data]\nassessment = 'nowhere'", "data.assessment: .*no such file or folder"),
        ("[data]", "[data]\ncovariate_file = 'sea.csv'", "data.*: name the columns"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, message):
    path = started(write(tmp_path / "pairs.csv", simulated(1)), tmp_path, (old, new))
    with pytest.raises(assess.InputError, match=rf"curves\.toml, line \d+, {message}"):
        assess.check(path)


def test_the_example_is_copied_with_its_assessment(tmp_path):
    assert "ricker" in assess.check(assess.copy_example("wcvi-recruitment", tmp_path / "copy"))


@pytest.mark.slow
def test_a_revised_run_refits_its_assessment(revised, tmp_path):
    run = assess.diagnose(shutil.copytree(revised.folder, tmp_path / "copy"), peels=1, self_tests=0, profile=False)
    assert run.tables["mohn_rho"]["quantity"].iloc[0] == "ssb" and run.tables["curves"].equals(revised.tables["curves"])
