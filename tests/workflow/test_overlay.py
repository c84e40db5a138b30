"""Keys that say the same thing take each other's place."""

import pytest

from assess.workflow.comparison.settings import after_revision
from assess.workflow.overlay import overlaid, varied


@pytest.mark.parametrize("merged", [overlaid, varied])
def test_a_key_displaces_its_rival_and_nothing_else(merged):
    old = {"projection": {"years": 5, "observation_cv": 0.2, "replicates": 10}}
    new = {"projection": {"observation_error": {"sd": 0.1}}}
    assert merged(old, new) == {"projection": {"years": 5, "replicates": 10, "observation_error": {"sd": 0.1}}}


@pytest.mark.parametrize(
    ("dropped", "stated"), [("retrospective", "mohn_rho"), ("observation_cv", "observation_error")]
)
def test_an_ensemble_does_not_miss_a_key_whose_rival_it_is_given(dropped, stated):
    summary = {"inherited": {"rules_from": "", "dropped": dict.fromkeys((dropped, "cycle"), "the runs differ in it")}}
    assert list(after_revision(summary, {"projection": {stated: 0.1}})["inherited"]["dropped"]) == ["cycle"]
