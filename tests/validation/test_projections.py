"""The long runs of projections, behind docs/validation.md and docs/projection.md: pytest -m slow -s"""

import pandas as pd
import pytest

import assess
from assess.workflow.examples import locate

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::assess.errors.InputWarning")]


def test_carrying_only_numbers_narrows_the_future(wcvi):
    rules = {
        "No fishing": assess.Harvest(removals=0),
        "Cautious": assess.Cautious(rate=0.35, escapement=300),
        "60 million a year": assess.Harvest(removals=60),
    }
    options = {"simulations": 5, "thresholds": {"limit": assess.Threshold("depletion", 0.2)}}
    rows = {}
    for carry in ("draw", "numbers"):
        outcome = assess.project(wcvi.fit.population(), rules, 10, carry=carry, **options)
        last = outcome.table().query("year == year.max() and quantity == 'ssb'").set_index("scenario")
        under = outcome.thresholds().query("year == year.max()").set_index("scenario")
        rows[carry] = last[["median", "lower", "upper"]].assign(
            under=1 - under["p_above"], error=under["p_above_error"]
        )
    print(f"\n{pd.concat(rows).round(3).to_string()}")
    assert (rows["draw"]["upper"] - rows["draw"]["lower"] > rows["numbers"]["upper"] - rows["numbers"]["lower"]).all()


def test_the_papers_analysis_on_georges_bank_yellowtail(peer_data, tmp_path):
    text = locate("groundfish-projection").read_text("utf-8")
    data = (peer_data / "gb-yellowtail" / "GBYT.dat").as_posix()
    head = f'title = "Georges Bank yellowtail"\ninterval = 0.8\n[data]\nfile = "{data}"\n'
    model = text[text.index("[model]") : text.index("[published]")].replace("fishing_ages = [4, 7]\n", "")
    (tmp_path / "yellowtail.toml").write_text(head + model, "utf-8")
    run = assess.run(tmp_path / "yellowtail.toml", tmp_path / "run")
    last = run.tables["projection"].query("year == year.max() and quantity in ('ssb', 'landings', 'recruits')")
    print("\n", run.advice(), run.tables["rules"]["harvests"], last.round().to_string(), sep="\n")
    medians = last.pivot(index="scenario", columns="quantity", values="median")
    assert run.converged and run.summary["projection"]["replicates"] == 200 * 100
    assert medians["ssb"]["Status quo"] > medians["ssb"]["F0.1"] > medians["ssb"]["Fmax"]
