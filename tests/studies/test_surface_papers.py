"""Zheng (1994) and Katsukawa and Matsumiya (1998), from the bundled model files."""

import re
import tomllib

import numpy as np
import pytest
from pytest import approx

import assess
from assess.workflow.examples import locate
from tests.runs import words

FIRST = "Start: 5%; Variation: 0.5; Years: 50; Autocorrelation: 0"
PENALTIES = [f"yield_less_sd[{each}]" for each in (0, 0.2, 0.5)]


def run(name, folder, quick=False, **levels):
    """levels: by factor, with _ for a space, the text that replaces its levels."""
    text = locate(name).read_text("utf-8")
    for factor, own in levels.items():
        text, count = re.subn(
            rf'(?s)name = "{factor.replace("_", " ")}"\n.*?\]\n(?=\n|$)', f'name = "{factor}"\n{own}\n', text
        )
        assert count == 1
    (folder / "study.toml").write_text(text, "utf-8")
    return assess.run(folder / "study.toml", folder / "run", quick=quick)


@pytest.fixture(scope="module")
def pollock(tmp_path_factory):
    """The scenarios of a 5% start, σ 0.5 and 50 years, at the thesis's replicate counts."""
    only = {
        "Start": 'levels = [{ name = "5%", surface.start = 0.05 }]',
        "Variation": 'key = "projection.recruitment.sd"\nvalues = [0.5]',
        "Years": 'key = "projection.years"\nvalues = [50]',
    }
    return run("pollock-thresholds", tmp_path_factory.mktemp("pollock"), **only)


def test_pollocks_msy_is_near_table_3_2(pollock):
    table = pollock.tables["surface_baseline"].iloc[[3, 0, 6, 9]]
    assert table["rate_msy"].round(2).tolist() == [0.24, 0.41, 0.52, 0.34]
    assert table["msy"].to_numpy() == approx(np.array([0.57, 1.30, 1.86, 1.00]) * 1e6, rel=0.2)


def test_as_printed_eq_3_6_gives_a_higher_f_at_msy():
    """Its eggs are of the opening numbers less the catch, with no plus group; worked here apart from the package."""
    life = tomllib.loads(locate("pollock-thresholds").read_text("utf-8"))["life_history"]
    natural, selected, eggs = (np.array(life[key]) for key in ("natural_mortality", "selectivity", "fecundity"))
    rates = np.arange(0.1, 1, 0.005)[:, None]
    total = natural + rates * selected
    alive = np.exp(total - total.cumsum(axis=1))
    caught = alive * rates * selected / total * (1 - np.exp(-total))
    lifetime = (alive - caught) @ eggs
    yields = (
        np.log(6.211e-5 * lifetime) / lifetime * (caught @ (1 - np.exp(-0.221 * (np.arange(2, 10) + 0.827))) ** 3.353)
    )
    assert rates[yields.argmax()] == approx(0.52, abs=0.006)


def test_pollocks_optima_are_near_table_3_4_and_fall_as_the_penalty_rises(pollock):
    rows = pollock.tables["surface_best"].dropna(subset="published_rate")
    # The thesis itself takes its F of 0.82 for an artefact.
    sound = rows[rows["published_rate"] != 0.82]
    assert len(rows) == 9 and len(sound) == 8
    assert (sound["rate"] - sound["published_rate"]).abs().max() < 0.1
    assert (rows["threshold"] - rows["published_threshold"]).abs().max() < 0.15
    for _, own in rows.groupby("scenario"):
        assert own["objective"].tolist() == PENALTIES
        assert (np.diff(own["threshold"]) < 0).all() and (np.diff(own["rate"]) <= 0).all()
    # An independent calculation with its own random numbers, to within a step of the grid.
    assert rows["rate"][:3].tolist() == approx([0.51, 0.45, 0.45], abs=0.031)
    assert rows["threshold"][:3].tolist() == approx([0.6, 0.45, 0.35], abs=0.051)


@pytest.mark.parametrize("held", ["f_msy", "1.5 * f_msy"])
def test_thresholds_raise_yield_and_shorten_rebuilding_more_under_ricker(pollock, held):
    best = pollock.tables["surface_best"].set_index(["scenario", "held", "objective"]).sort_index()
    ricker, flat = (best.loc[f"Curve: {name}; {FIRST}", held, PENALTIES[2]] for name in ("Ricker", "Beverton-Holt"))
    assert ricker.yield_gain > 3 * flat.yield_gain > 0
    saved = [
        np.nan_to_num(row.no_threshold_rebuilding_years, nan=np.inf) - row.rebuilding_years for row in (ricker, flat)
    ]
    assert saved[0] > saved[1] > 0


def test_the_report_shows_the_search(pollock):
    text = words(pollock)
    for part in (
        "on the frontier",
        "Beside the published optima",
        "What moves the best policy",
        "Years to rebuild",
        "none is an obs",
    ):
        assert part in text
    assert not re.search(r"\bnan\b|\bNone\b", text) and "its F is 0.409" in pollock.advice()


@pytest.fixture(scope="module")
def mackerel(tmp_path_factory):
    return assess.run("mackerel-reproductive-potential", tmp_path_factory.mktemp("mackerel"), quick=True)


def test_reproductive_values_and_targets_are_the_papers(mackerel):
    values = mackerel.tables["reproductive_value"]["median"][:14].round().tolist()
    assert values == [1120, 1584, 1753, 1944, 2089, 2204, 2204, 147, 251, 191, 160, 126, 146, 146]
    assert [float(f"{each:.3g}") for each in mackerel.tables["escapement"]["target"][:2]] == [1.60e7, 3.00e6]


def test_constant_potential_closes_the_fishery_less_often_than_constant_ssb(mackerel):
    table = mackerel.tables["escapement"]
    assert (table["years_closed"][::2].to_numpy() < table["years_closed"][1::2].to_numpy() / 3).all()
    # Table 2, whose own 100 futures leave it a few per cent uncertain.
    for column, theirs in (
        ("catch_mean", [4.36e6, 2.17e6]),
        ("ssb_mean", [6.2e6, 2.99e6]),
        ("fishing_mortality_mean", [0.76, 0.82]),
    ):
        assert table[column][:2].tolist() == approx(theirs, rel=0.08)
    assert table["years_closed"][:2].tolist() == approx([2.31, 13.14], rel=0.2)
    response = (
        mackerel.tables["escapement_response"]
        .iloc[:162]
        .pivot(index="size", columns="rule", values="fishing_mortality")
    )
    assert not response.loc[:1].any().any() and (response["ssb"] > response["potential"]).loc[1.01:].all()


def test_the_estimators_compare_as_in_chapter_5(tmp_path):
    done = run(
        "threshold-estimators", tmp_path, Measurement_error='key = "projection.observation_error.sd"\nvalues = [0.2]'
    )
    assert done.tables["estimators_baseline"]["start"].tolist() == approx([0.2, 0.2], abs=0.005)
    for _, own in done.tables["estimators"].groupby("scenario"):
        own = own[(own["method"] != "known") & (own["share"].isna() | (own["share"] == 0.25))].set_index("method")
        width = own["threshold_upper"] - own["threshold_lower"]
        assert own.loc["percentage", "threshold_median"] == approx(0.25, abs=0.04)
        assert width["percentage"] < width[["may", "stock_recruit"]].min()
        assert own["threshold_median"].idxmax() == "may" and own["failed"].idxmax() == "depensatory_production"
        assert (own.loc[["surplus_production", "depensatory_production"], "threshold_median"] < 0.05).all()
    assert "Fowler's rule" in words(done)


@pytest.mark.slow
def test_herring_optima_are_near_table_4_3(tmp_path):
    text = locate("herring-thresholds").read_text("utf-8").replace("values = [0.0, 0.2, 0.5]", "values = [0.0]")
    (tmp_path / "herring.toml").write_text(
        text.replace("count = 12 }", "count = 12 }\nobjectives = ['yield_less_sd']"), "utf-8"
    )
    done = assess.run(tmp_path / "herring.toml", tmp_path / "run", quick=True)
    # The unfished biomass is left out, as the lost parameters were inferred from it.
    assert done.tables["surface_baseline"]["rate_msy"][[0, 2, 4]].tolist() == approx([0.36, 0.34, 0.42], abs=0.04)
    rows = done.tables["surface_best"].dropna(subset="published_rate")
    assert (rows["threshold"] - rows["published_threshold"]).abs().max() < 0.151
    assert (rows["rate"] - rows["published_rate"]).abs().median() < 0.051
    assert "inferred" in done.advice()


@pytest.mark.slow
def test_what_moves_the_herrings_threshold_is_as_in_chapter_6(tmp_path):
    table = assess.run("herring-sensitivity", tmp_path).tables["surface_sensitivity"]
    best = {
        factor: own["threshold"].to_numpy()
        for factor, own in table[table["objective"] == PENALTIES[1]].groupby("factor")
    }
    for rising in ("Shape of the curve", "Harvest rate", "Years"):
        assert (np.diff(best[rising]) >= 0).all() and np.ptp(best[rising]) > 0.2
    assert (np.diff(best["Recruitment SD"]) <= 0).all() and (best["Scale of the curve, b"] == best[""]).all()
    for minor in ("Start", "Implementation error", "M by age"):
        assert best[minor] == approx(best[""][0], abs=0.051)
