"""The examples' run folders, in ASSESS_REPORTS, still have every table and column that they had at a release."""

import json
import os
from pathlib import Path

import pytest

from tests.release.columns import columns_of, lost

PINNED = {
    f"{file.stem}/{name}": (name, tables)
    for file in sorted(Path(__file__).parent.glob("columns-*.json"))
    for name, tables in json.loads(file.read_text("utf-8")).items()
}


@pytest.mark.long
@pytest.mark.parametrize(("name", "then"), PINNED.values(), ids=PINNED)
def test_an_example_has_lost_no_column(name, then):
    if "ASSESS_REPORTS" not in os.environ:
        pytest.skip("ASSESS_REPORTS does not name a folder with every example's run")
    assert lost(then, columns_of(Path(os.environ["ASSESS_REPORTS"], name))) == []


def test_a_lost_table_or_column_is_named():
    assert lost({"a": ["x", "y"], "b": ["x"]}, {"a": ["x", "z"]}) == ["a: y", "b: x"]
