"""From files by age to a run folder."""

import json
import runpy
import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import assess
from assess.workflow.examples import locate
from assess.workflow.job import Job
from assess.workflow.model_file import load

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::assess.errors.InputWarning")]
GROUNDFISH = locate("groundfish").parents[1] / "data" / "groundfish"


@pytest.fixture(scope="module")
def groundfish(tmp_path_factory):
    return assess.run("groundfish", tmp_path_factory.mktemp("runs") / "groundfish")


def against_truth(run, quantity, table="stock"):
    truth = run.tables["published_series"].query("quantity == @quantity")["value"].to_numpy()
    return run.tables[table].query("quantity == @quantity").assign(truth=truth)


def test_the_bundled_tables_are_what_the_simulation_writes(tmp_path):
    runpy.run_path(GROUNDFISH / "simulate.py")["simulate"](tmp_path)
    written = sorted(path.relative_to(tmp_path) for path in tmp_path.rglob("*.csv"))
    assert written == sorted(path.relative_to(GROUNDFISH) for path in GROUNDFISH.rglob("*.csv"))
    for name in written:
        assert (GROUNDFISH / name).read_text().startswith("# Simulated")
        pd.testing.assert_frame_equal(*(pd.read_csv(folder / name, comment="#") for folder in (tmp_path, GROUNDFISH)))


def test_a_stock_with_discards_replays_as_it_was_fished(groundfish, tmp_path):
    (file := tmp_path / "replay.toml").write_text(
        '[projection]\nyears = 2\n[advice]\nyears = 1\n[replay]\nrules = [{ kind = "constant", removals = 0 }]\n'
    )
    scores = assess.reproject(groundfish.folder, file, tmp_path / "run").tables["replay"]
    assert scores["gap_from_fit"].max() < 1e-9 and scores["last_ssb"].is_monotonic_increasing


def test_synthesis_converges_on_the_simulated_truth(groundfish):
    assert groundfish.converged and not groundfish.summary["cautions"]
    for quantity in ("ssb", "recruits", "fishing_mortality"):
        rows = against_truth(groundfish, quantity)
        assert np.abs(np.log(rows["median"] / rows["truth"])).median() < 0.1
    # A sample of n with a Dirichlet of c is worth n (1 + c) / (n + c).
    sizes = groundfish.tables["sample_sizes"].set_index("series")["median"].to_dict()
    assert sizes == approx({"trawl": 182.7, "gillnet": 89.8, "spring": 86.6, "autumn": 71.5}, rel=0.25)
    parameters = groundfish.tables["parameters"].set_index("parameter")["median"]
    assert [parameters[f"selectivity_age_50[trawl from {year}]"] for year in (1991, 2008)] == approx(
        [2.2, 3.1], abs=0.15
    )
    assert groundfish.tables["age_fits"]["residual"].std() == approx(1, abs=0.15)


def test_the_report_says_simulated_and_shows_the_ages(groundfish):
    assert groundfish.advice().startswith("These data are simulated") and "dead discards" in groundfish.advice()
    page = groundfish.report.read_text("utf-8")
    assert all(words in page for words in ("Selectivity by age", "residuals by year and age", "Effective size"))


def test_fitted_catches_far_from_those_reported_are_flagged(groundfish):
    posterior = groundfish.fit.posterior
    (first, _) = groundfish.fit.model.cautions(posterior.assign(numbers=1.5 * posterior["numbers"]))
    assert "cannot follow both the catch of 'trawl'" in first


def test_least_squares_alone_gives_advice_and_a_population(tmp_path):
    path = assess.copy_example("groundfish-vpa", tmp_path)
    path.write_text(path.read_text("utf-8").replace('"both"', '"least_squares"'), "utf-8")
    run = assess.run(path, tmp_path / "run", quick=True)
    rows = against_truth(run, "ssb", "bootstrap_stock")
    assert run.converged and np.abs(np.log(rows["estimate"] / rows["truth"])).median() < 0.15
    assert json.loads((run.folder / "summary.json").read_text("utf-8"))["max_rhat"] is None
    assert "A least-squares assessment of simulated data" in run.report.read_text("utf-8")
    assert len(assess.load_population(run.folder)) == run.summary["bootstrap"]["replicates"] == 200


def test_the_wcvi_vpa_is_marked_derived_and_set_beside_the_paper(tmp_path):
    run = assess.run("wcvi-vpa", tmp_path / "run")
    page = run.report.read_text("utf-8")
    beside = page[page.index("Beside published estimates") :].partition("</table>")[0]
    assert run.converged and "derived, not observed" in run.advice() and "not independent" in page
    assert all(text in beside for text in ("Natural mortality", "0.96", "Terminal fishing", "0.18", "G.B. Reed / W.E."))
    assert "The two estimates side by side" in page and {"catchability", "stock_recruit"} <= run.tables.keys()


@pytest.mark.parametrize("kind", ["synthesis", "vpa"])
@pytest.mark.parametrize(
    "name",
    [
        "ccgom-yellowtail/lowestoft",
        "ccgom-yellowtail/ASAP_CCGOMyt_.dat",
        "ccgom-yellowtail/CCGOMYT_VPA.dat",
        "gb-yellowtail/GBYT.dat",
        "north-sea-cod",
    ],
)
def test_init_writes_out_the_defaults_for_a_real_stock(peer_data, tmp_path, name, kind):
    written = Job(load(assess.init(peer_data / name, tmp_path / "model.toml", model=kind))).model
    default = type(written)(assess.read(peer_data / name), autocorrelated=True)
    assert written.parameters == default.parameters and written.mean_f_ages == default.mean_f_ages
    if kind == "vpa":
        assert written.settings() == default.settings()
    else:
        np.testing.assert_array_equal(written.curves.given, default.curves.given)


def test_init_keeps_an_adapt_files_settings(peer_data, tmp_path):
    path = assess.init(peer_data / "ccgom-yellowtail" / "CCGOMYT_VPA.dat", tmp_path / "model.toml")
    stated = {
        "kind": "vpa",
        "estimated_ages": [2, 3, 4, 5],
        "partial_recruitment": [0.01, 0.1, 1, 1, 1],
        "survivor_bounds": [1, 1e8],
        "oldest_age_rule": "heincke",
        "oldest_age_from": [4, 5],
        "fishing_ages": [4, 5],
        "plus_group_ratio": 1,
    }
    assert tomllib.loads(path.read_text("utf-8"))["model"].items() >= stated.items()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"dome"', '"done"', "model.selectivity.gillnet: .*Did you mean 'dome'"),
        ("gillnet =", "gilnet =", "model.selectivity.gilnet: .*Did you mean 'gillnet'"),
        ('"dome"', "[1, 2]", "model.selectivity.gillnet: .*2 values"),
        ('"dome"', "3", "model.selectivity.gillnet: must be a valid string"),
        ("{ 1991 =", "{ early =", "model.selectivity.trawl: each block is named by its first year"),
        ("[4, 7]", "[4, 17]", "model.fishing_ages: fishing_ages is a first and a last age"),
        ("autocorrelated = true", 'tuning = "adapt"', "model.tuning: is not an option of a synthesis model"),
        ('= "dirichlet_multinomial"', '= "dirichlet"', "model.compositions: 'dirichlet' is not a choice"),
    ],
)
def test_a_mistake_in_an_age_option_is_named_with_its_line(tmp_path, old, new, message):
    path = assess.copy_example("groundfish", tmp_path)
    text = path.read_text("utf-8")
    path.write_text(text.replace(old, new, 1), "utf-8")
    line = text[: text.index(old)].count("\n") + 1
    with pytest.raises(assess.InputError, match=f"line {line}, {message}"):
        assess.check(path)
