"""`[ageing]` in model files."""

import pandas as pd
import pytest
from pytest import approx

import assess
from assess.errors import InputError
from assess.workflow.examples import locate
from tests.runs import words

EXAMPLE = locate("grayling-ageing-error").read_text("utf-8")
ALONE = EXAMPLE.partition("[[factors]]")[0]


def run(folder, text, **options):
    (file := folder / "model.toml").write_text(text, "utf-8")
    return assess.run(file, folder / "run", **options)


def yields(finished):
    errors = finished.tables["ageing_errors"].query("quantity == 'yield'")
    return errors.set_index(["method", "bias", "reader", "scenario", "sample_size"]).sort_index()


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """The paper's design, with fewer replicates and without its middle sample size."""
    text = EXAMPLE.replace("replicates = 1000", "replicates = 150").replace("[100, 300, 900]", "[100, 900]")
    return run(tmp_path_factory.mktemp("grayling"), text)


def test_the_truth_is_the_papers(example):
    """It is a little under Table 2's, whose oldest fish never die."""
    truth = example.tables["ageing_truth"].groupby("quantity")["median"].first()
    assert truth[["fishing_mortality", "numbers", "yield"]].tolist() == approx([0.406, 153_260, 30_131], rel=0.006)


def test_ageing_too_old_lowers_sustained_yield_and_a_larger_sample_does_not_cure_it(example):
    too_old = yields(example).loc["as_read"].query("bias > 0")
    assert len(too_old) == 16 and too_old["upper"].max() < -0.75 and too_old["p_accurate"].max() == 0
    assert too_old["mean"].unstack().diff(axis=1)[900].abs().max() < 0.03


def test_ageing_too_young_raises_it_and_imprecision_lowers_it(example):
    means = yields(example).loc["as_read", "mean"].xs(900, level="sample_size")
    assert means.loc[[-2, -1]].between(0.1, 0.55).all()
    assert means[0, "R2", "precision: low"] == approx(-0.35, abs=0.06)
    assert means[0, "R2", "precision: high"] == approx(means[0, "R0", "precision: high"], abs=0.04)


def test_the_matrix_removes_the_bias_unless_the_youngest_ages_are_folded(example):
    corrected = yields(example).loc["matrix"].xs(900, level="sample_size")
    assert corrected.query("bias >= 0")["median"].abs().max() < 0.12
    assert corrected.query("bias == -2")["upper"].min() > 2 * corrected.query("bias >= 0")["upper"].max()
    assert "folds the youngest ages into one" in example.advice()


def test_the_weights_of_equation_13_bias_small_samples(example):
    perfect = yields(example).xs((0, "R0", "precision: high", 100), level=(1, 2, 3, 4))["mean"]
    assert perfect["as_read"] < perfect["likelihood"] - 0.05


def test_the_report_has_both_scenarios(example):
    text = words(example)
    assert "Precision: high" in text and "Precision: low" in text and "R4, SD by age, +2" in text
    assert "nan" not in text.replace("Provenance", "").replace("provenance", "")


def test_threads_and_other_scenarios_change_nothing(example, tmp_path):
    text = ALONE.replace("replicates = 1000", "replicates = 150").replace("[100, 300, 900]", "[900]")
    alone = run(tmp_path, text.replace("[-2, -1, 1, 2]", "[1]"), threads=1).tables["ageing_errors"]
    same = example.tables["ageing_errors"].query(
        "scenario == 'precision: high' and sample_size == 900 and 0 <= bias < 2"
    )
    pd.testing.assert_frame_equal(alone.drop(columns="scenario"), same.drop(columns="scenario").reset_index(drop=True))


def test_many_quick_scenarios_are_summarised(tmp_path):
    factor = '[[factors]]\nname = "CV"\nkey = "ageing.survey_cv"\nvalues = [0.05, 0.1, 0.2, 0.3, 0.4]'
    finished = run(tmp_path, ALONE.replace("[-2, -1, 1, 2]", "[]").replace("100, 300, ", "") + factor, quick=True)
    perfect = yields(finished).loc["likelihood", 0, "R0"]
    assert (perfect["upper"] - perfect["lower"]).is_monotonic_increasing and set(perfect["replicates"]) == {40}
    assert "CV: 0.4" in words(finished) and words(finished).count("<figure>") == 4


def test_a_stock_with_no_surplus_says_so(tmp_path):
    text = ALONE.replace("46004, 90218, 16940", "900, 700, 500").replace("22390", "1000").replace("100, 300, ", "")
    advice = run(tmp_path, text.replace("[-2, -1, 1, 2]", "[]"), quick=True).advice()
    assert "does not replace itself even unfished" in advice and "no sustained yield" in advice


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("recruits = [41271, ", "recruits = [", r"line \d+, ageing.recruits: 6 years of fishing_mortality need 5"),
        ("\nfishing_mortality =", "\n#", "ageing.fishing_mortality: this is required"),
        ("0.330, 0.232, 0.190, 0.154, 0.059, 0.081", "0, 0, 0, 0, 0, 0", "nothing is caught"),
        ("replicates = 1000", "years = 5", "ageing.years: has no effect"),
        ("[-2, -1, 1, 2]", "[0]", "ageing.biases: leave out 0"),
        ("[-2, -1, 1, 2]", "[1, 1]", "same value twice"),
        ("[-2, -1, 1, 2]", "[-8]", "ageing.biases: a bias of -8 leaves one class"),
        ("[-2, -1, 1, 2]", "[4]", "read at age 6 need a history of at least 7 years"),
        ("pooling_age = 7", "pooling_age = 11", "ageing.pooling_age: .* at most the last, 10"),
        ("full_selection_age = 3", "full_selection_age = 8", "to the pooling age, 7"),
        ("oldest_sd = 0.64", "oldest_sd = 0.41", "ageing.curvature: has no effect"),
    ],
)
def test_bad_input_is_placed(tmp_path, old, new, message):
    assert old in ALONE
    with pytest.raises(InputError, match=message):
        run(tmp_path, ALONE.replace(old, new))


@pytest.mark.slow
def test_the_full_design_gives_the_papers_figures(tmp_path):
    errors = yields(assess.run("grayling-ageing-error", tmp_path / "run")).loc["as_read"]
    assert errors.loc[(0, "R0", "precision: high"), "p_accurate"].tolist() == approx([0.24, 0.31, 0.35], abs=0.04)
    assert (errors["mean"].min(), errors["mean"].max()) == approx((-1, 0.44), abs=0.04)
    assert errors.loc[(0, ["R1", "R2"], "precision: low"), "mean"].mean() == approx(-0.35, abs=0.04)
    assert errors["failed"].sum() == 0
