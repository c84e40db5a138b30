"""Advice on real stocks, against figures that were worked out apart from the package, from another set of draws."""

import numpy as np
import pytest
from pytest import approx

import assess
from tests.runs import words

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::assess.errors.InputWarning")]

# What two sets of some 1,000 effective draws may differ by, in the median of a quantity with a CV of 0.5.
MONTE_CARLO = 0.05


@pytest.fixture(scope="module")
def runs():
    return {}


@pytest.fixture
def georges_bank(peer_data, runs, tmp_path_factory):
    if not runs:
        folder = tmp_path_factory.mktemp("yellowtail")
        model = assess.init(peer_data / "gb-yellowtail" / "GBYT.dat", folder / "yellowtail.toml")
        runs["fit"] = assess.run(model, folder / "run")
    return runs["fit"]


def again(run, folder, text):
    (folder / "new.toml").write_text(text, "utf-8")
    return assess.reproject(run.folder, folder / "new.toml", folder / "again")


def test_an_unchanged_tac_is_the_reported_catch(georges_bank):
    row = georges_bank.tables["advice"].set_index("option").loc["last_catch"]
    assert (row["tac"], row["tac_change"]) == approx((45.4, 0))


def test_fmax_counts_the_draws_that_never_reach_it(georges_bank):
    by_draw = assess.reference_points(assess.load_population(georges_bank.folder))["f_max"]
    median = georges_bank.tables["reference_points"].set_index("name").loc["f_max", "median"]
    assert median == approx(np.median(by_draw)) and median == approx(6.99, rel=MONTE_CARLO)
    assert "never reached" in words(georges_bank)


def test_a_projected_selectivity_moves_the_catch_at_f_msy(georges_bank, tmp_path):
    text = "[projection.biology]\nselectivity = { values = [0.3, 1, 1, 1, 1, 1] }\n[advice]\ncatches = [364]"
    run = again(georges_bank, tmp_path, text)
    assert run.tables["advice"].set_index("option").loc["f_msy", "tac"] == approx(144, rel=MONTE_CARLO)
    assert 1 - run.tables["kobe_matrix"]["p_not_overfishing"][0] == approx(0.97, abs=0.015)
    assert "the biology projected for 2019" in words(run)


def test_tier_three_on_wcvi_reads_the_ssb_that_is_left_after_the_season(wcvi, tmp_path):
    run = again(wcvi, tmp_path, '[[rules]]\nkind = "npfmc"\n[advice]\nrule = "NPFMC tier 3"')
    assert run.tables["advice"]["tac"][0] == approx(90.1, rel=MONTE_CARLO)
