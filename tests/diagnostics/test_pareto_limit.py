"""The limit on Pareto k falls with the number of draws (Vehtari et al. 2024)."""

from types import SimpleNamespace

import numpy as np
import pytest
from arviz_stats.base import array_stats

from assess.diagnostics.left_out import check_left_out
from assess.workflow.publish import all_tables

SURVEY = SimpleNamespace(
    name="survey",
    kind="index",
    series="survey",
    years=np.arange(2001, 2004),
    observed=np.ones(3),
    level=lambda values: values,
    fitted=np.ones((3, 1)),
    unit="t",
)


@pytest.mark.parametrize(
    ("draws", "limit", "verdict"), [(100, "0.5", "warn"), (1000, "0.667", "warn"), (10_000, "0.7", "pass")]
)
def test_a_pareto_k_is_judged_and_printed_by_the_number_of_draws(monkeypatch, draws, limit, verdict):
    monkeypatch.setattr(array_stats, "psislw", lambda values: (-values, 0.68))
    checked = check_left_out([SURVEY], {"survey": np.random.default_rng(0).normal(size=(draws, 3))})
    record = SimpleNamespace(tables=checked.added_to({}), summary={"model": {"kind": "production"}})
    row = all_tables(record, SimpleNamespace(tables={}))["checklist"].set_index("check").loc["pareto_k"]
    assert row["verdict"] == verdict and row["threshold"].startswith(f"Pareto k ≤ {limit} for")
    assert checked.tables["loo"]["pareto_k_limit"][0] == pytest.approx(float(limit), abs=5e-4)
