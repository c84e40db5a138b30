"""Beside AGEPRO's output. The slow tests run the AGEPRO program that ASSESS_AGEPRO names."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import assess
from tests.readers.agepro_samples import DISCARDS, MODELS, TWO_FLEETS, WEIGHT, general, recruit, rows, write

pytestmark = pytest.mark.filterwarnings("ignore::assess.errors.InputWarning")

HEADINGS = {
    "ssb": "Spawning Stock Biomass",
    "landings": "Landings",
    "fishing_mortality": "Total Fishing Mortality",
    "biomass": "JAN-1 Stock Biomass",
    "mean_biomass": "Mean Biomass",
    "discards": "Discards",
}
SIMULATIONS = 500
MANY = general(SIMULATIONS)
CASES = {
    **{f"recruitment model {model}": {"RECRUIT": recruit(model)} for model in MODELS},
    "mixture": {
        "GENERAL": general(SIMULATIONS, models=3),
        "RECRUIT": recruit(5, 14, 8, chances=[[0.2, 0.8, 0]] * 3 + [[0.5, 0.1, 0.4]] * 3),
    },
    "discards": {"GENERAL": general(SIMULATIONS, discards=1), **DISCARDS},
    "two fleets": {"GENERAL": general(SIMULATIONS, 2), **TWO_FLEETS},
    "retrospective and bounds": {"RETROADJUST": "0.5 0.6 0.7 0.8 1.1", "BOUNDS": "2.2 0.5"},
    "first age 2": {"GENERAL": general(SIMULATIONS, first_age=2), "RECRUIT": recruit(5)},
    "a file of weights": {"STOCK_WEIGHT": rows([1, 1], "weights.txt")},
    "rebuilding": {"REBUILD": "2025 6500 2 70"},
    "rebuilding, two fleets": {"GENERAL": general(SIMULATIONS, 2), **TWO_FLEETS, "REBUILD": "2026 6000 0 50"},
    "P*, two fleets": {"GENERAL": general(SIMULATIONS, 2), **TWO_FLEETS, "PSTAR": "2\n0.2 0.4\n0.4\n2024"},
}


def table_under(heading, output, years):
    lines = output[output.index(heading) :].splitlines()
    return np.array([line.split()[1:] for line in lines if re.match(r"\d{4} ", line)][:years], dtype=float)


def largest_gaps(run, output):
    """Over the 10th, 50th and 90th percentiles of every year, less the half unit to which AGEPRO rounds."""
    gaps = {}
    for quantity, heading in HEADINGS.items():
        ours = run.tables["percentiles"].query("quantity == @quantity")[["p10", "p50", "p90"]].to_numpy()
        if f"\n{heading} Distribution" in output:
            theirs = table_under(f"\n{heading} Distribution", output, len(ours))[:, [2, 4, 6]]
            ours = ours / (1 if quantity == "fishing_mortality" else 1000)
            gaps[quantity] = float((np.maximum(np.abs(ours - theirs) - 5e-5, 0) / theirs).max())
    return gaps


@pytest.mark.parametrize("name", ["Example1", "Example2"])
def test_agepros_examples(peer_data, tmp_path, name):
    run = assess.run(peer_data / "agepro" / f"{name}.INP", tmp_path)
    output = (peer_data / "agepro" / f"{name}.out").read_text()
    gaps = largest_gaps(run, output)
    print(f"\n{name}:", {quantity: f"{gap:.2%}" for quantity, gap in gaps.items()})
    assert max(gaps.values()) < 0.02
    if name == "Example2":
        print(run.tables["p_star"]["catch"].round().tolist())
        assert run.tables["p_star"]["catch"].tolist() == approx([1780, 1998, 2176, 2332, 2497], rel=0.02)
    else:
        theirs = table_under("Probability Spawning Stock Biomass Exceeds", output, 6)[:, 0]
        assert run.tables["thresholds"].query("quantity == 'ssb'")["p_above"].tolist() == approx(theirs, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_every_option_beside_the_program(tmp_path, case):
    if "ASSESS_AGEPRO" not in os.environ:
        pytest.skip("ASSESS_AGEPRO does not name an AGEPRO program")
    np.savetxt(tmp_path / "weights.txt", WEIGHT * np.random.default_rng(2).lognormal(0, 0.2, (6 * 37, 5)), "%.4f")
    path = write(tmp_path, **{"GENERAL": MANY, "BOOTSTRAP": rows([200, 1000], "stock.bsn"), **CASES[case]})
    subprocess.run(
        [Path(os.environ["ASSESS_AGEPRO"]).resolve(), path.name], cwd=tmp_path, capture_output=True, check=True
    )
    gaps = largest_gaps(assess.run(path, tmp_path / "run"), path.with_suffix(".out").read_text())
    print(f"\n{case}: {max(gaps.values()):.2%}")
    assert max(gaps.values()) < 0.02
