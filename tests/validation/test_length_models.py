"""The long runs of the length-based model, behind docs/validation-lengths.md: pytest -m slow -s"""

import runpy

import numpy as np
import pandas as pd
import pytest

import assess
from assess.workflow.examples import locate
from assess.workflow.job import Job
from assess.workflow.model_file import load

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::assess.errors.InputWarning")]

# The ICES assessment's weight at length, and a line through its M at ages 1.5 and 3.5 that is level beyond them.
ICES_BIOLOGY = {
    "weight_coefficient = 0.0006": "weight_coefficient = 0.0016",
    "weight_exponent = 3.0": "weight_exponent = 2.7532",
    "natural_mortality = 0.6": "natural_mortality = [1.02, 1.02, 0.86, 0.7, 0.7, 0.7]",
}


@pytest.mark.parametrize(("edits", "seed"), [({}, 1), ({}, 2), ({}, 3), (ICES_BIOLOGY, 1)])
def test_skagerrak_shrimp_converge_with_growth_near_that_of_ices(peer_data, tmp_path, edits, seed):
    file = assess.init(peer_data / "skagerrak-shrimp", tmp_path / "a.toml")
    for old, new in edits.items():
        assert old in file.read_text("utf-8")
        file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")
    run = assess.run(file, tmp_path / "run", seed=seed)
    found = run.tables["parameters"].set_index("parameter")[["median", "lower", "upper"]]
    print(
        "\n",
        {key: run.summary[key] for key in ("max_rhat", "min_ess_bulk", "min_ess_tail", "divergences", "first_attempt")},
    )
    print(
        found.loc[
            ["asymptotic_length", "growth_rate", "sex_change_length", "natural_mortality", "recruitment_sd"]
        ].round(3)
    )
    growth = run.tables["growth"]
    print(
        "Model age at the length of sex change:",
        np.interp(found.loc["sex_change_length", "median"], growth["median"], growth["age"]),
    )
    assert run.converged and run.tables["length_fits"]["year"].nunique() == 41
    assert found.loc["asymptotic_length", "median"] == pytest.approx(26.6, rel=0.1)
    assert found.loc["growth_rate", "median"] == pytest.approx(0.47, rel=0.3)


@pytest.mark.parametrize("mortality", ["walk", "predators"])
def test_ten_simulated_kachemak_series_are_covered_and_show_the_rise_in_m(tmp_path, mortality):
    file = assess.copy_example("kachemak", tmp_path)
    if mortality == "predators":
        file.write_text(
            file.read_text("utf-8").replace("\nignore", "\n# ignore").replace('"walk"', '"predators"'), "utf-8"
        )
    simulate, rows = runpy.run_path(str(tmp_path / "data" / "kachemak" / "simulate.py"))["simulate"], []
    for seed in range(1, 11):
        truth = simulate(tmp_path / "data" / "kachemak" / "simulated", seed).rename(
            columns=lambda name: name.split()[0]
        )
        fit = Job(load(file)).model.fit()
        history, row = fit.population().history, {"converged": fit.converged, "retried": bool(fit.first_attempt)}
        for name in ("biomass", "ssb", "natural_mortality"):
            lower, median, upper = np.quantile(history[name], [0.05, 0.5, 0.95], axis=0)
            row |= {name: truth[name].between(lower, upper).mean(), f"{name} bias": np.log(median / truth[name]).mean()}
        natural = history["natural_mortality"]
        print(seed, fit.first_attempt, {stage: round(taken) for stage, taken in fit.seconds.items()}, flush=True)
        rows.append(row | {"rise": (natural[:, -6:].mean(axis=1) > natural[:, :10].mean(axis=1)).mean()})
    table = pd.DataFrame(rows).astype(float)
    print("\n", table.describe().loc[["mean", "std", "min"]].round(3).to_string())
    assert table["biomass"].mean() >= 0.8 and table["natural_mortality"].mean() >= 0.8
    assert table["rise"].min() > 0.95


@pytest.mark.parametrize(
    ("name", "rows"), [("kachemak-thresholds", 18), ("pandalus-life-histories", 7), ("pandalus-seasons", 12)]
)
def test_every_row_of_the_papers_tables_is_in_the_manual_as_it_runs(tmp_path, name, rows):
    best = assess.run(name, tmp_path / "run").tables["grid_best"].dropna(subset="published_score")
    page, lines = (locate(name).parents[1] / "docs" / "validation-lengths.md").read_text("utf-8"), []
    for row in best.itertuples():
        cells = [row.case, f"{row.closure:.0%}" if row.closure else "none"]
        for column, form in (("fishing_mortality", ".2f"), ("score", ".3f"), ("max_catch", ",.0f"), ("risk", ".3f")):
            cells.append(f"{getattr(row, column):{form}} [{getattr(row, f'published_{column}'):{form}}]")
        lines.append(f"| {' | '.join(cells)} |")
    print("", *lines, sep="\n")
    assert len(lines) == rows and all(line in page for line in lines)
