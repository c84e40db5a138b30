"""Runs that earlier versions saved still open."""

import json
import shutil
from pathlib import Path

import h5py
import pandas as pd
import pytest

import assess
from assess.report.page import render
from assess.workflow import folder, saved
from assess.workflow.publish import all_tables
from assess.workflow.rebuild import rebuild

RUNS = sorted((Path(__file__).parents[1] / "saved").glob("format-*"))
each_run = pytest.mark.parametrize("run", RUNS, ids=lambda run: run.name)


def test_every_format_has_its_run():
    assert [run.name for run in RUNS] == [f"format-{each + 1}" for each in range(folder.FORMAT_VERSION)]


@each_run
def test_it_opens_whole(run):
    record, results = saved.load_whole(run)
    tables, summary = all_tables(record, results), json.loads((run / folder.SUMMARY).read_text("utf-8"))
    assert sorted(tables) == summary["tables"] and "total allowable catch" in render(
        tables, results.summary, record.texts
    )
    model = rebuild(record, run).model
    again = model.population(record.draws["posterior"].to_dataset())
    assert again.history["ssb"] == pytest.approx(assess.load_population(run).history["ssb"])


@each_run
def test_its_seed_gives_the_same_tables_again(run, tmp_path, monkeypatch):
    monkeypatch.setattr("assess.report.page.render", lambda *_: "")
    again, then = assess.reproject(run, out=tmp_path / "again").tables, saved.load_whole(run)[1].tables
    for name in ("projection", "advice", "reference_points"):
        pd.testing.assert_frame_equal(again[name], then[name], check_dtype=False, rtol=1e-4)


@each_run
def test_it_holds_nothing_but_numbers_text_and_the_files_that_were_read(run):
    kinds = set()
    with h5py.File(run / folder.DRAWS) as file:
        file.visititems(lambda _, node: kinds.add(node.dtype) if isinstance(node, h5py.Dataset) else None)
    assert kinds and all(kind.kind in "biuf" or h5py.check_string_dtype(kind) for kind in kinds)


def test_a_later_format_or_a_damaged_file_is_refused(tmp_path):
    draws = shutil.copytree(RUNS[-1], tmp_path / "run") / folder.DRAWS
    with h5py.File(draws, "r+") as file:
        file.attrs["format_version"] = folder.FORMAT_VERSION + 1
    with pytest.raises(assess.InputError, match="saved by a later version"):
        assess.load_population(draws.parent)
    draws.write_bytes(draws.read_bytes()[:100_000])
    with pytest.raises(assess.InputError, match="is damaged"):
        assess.load_population(draws.parent)
