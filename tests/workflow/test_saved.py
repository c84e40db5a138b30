"""Runs that earlier versions saved still open."""

import json
import shutil
from functools import reduce
from operator import getitem
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import assess
from assess.report.page import render
from assess.workflow import folder, saved
from assess.workflow.publish import all_tables
from assess.workflow.rebuild import rebuild
from assess.workflow.saved_population import as_groups
from tests import shrimp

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


def without(place, group, *keys):
    """A copy of the latest run, less a group, one of its variables or attributes, or a key of its JSON."""
    groups = xr.load_datatree(RUNS[-1] / folder.DRAWS, engine="h5netcdf").to_dict()
    own = groups[f"/{group}"]
    if not keys:
        del groups[f"/{group}"]
    elif group == "run":
        name, file = next((name, each) for name, each in own.items() if each.attrs["name"] == keys[0])
        whole = json.loads(file.values.tobytes())
        del reduce(getitem, keys[1:-1], whole)[keys[-1]]
        content = np.frombuffer(json.dumps(whole).encode(), np.uint8)
        groups["/run"] = own.drop_vars(name).assign({name: (file.dims, content, file.attrs)})
    elif own.attrs.pop(keys[0], None) is None:
        groups[f"/{group}"] = own.drop_vars(keys[0])
    shutil.copytree(RUNS[-1], place, dirs_exist_ok=True)
    xr.DataTree.from_dict(groups).to_netcdf(place / folder.DRAWS, engine="h5netcdf")
    return place


USES = {
    "population": assess.load_population,
    "load": assess.load_run,
    "figures": lambda run: assess.load_run(run).figures,
    "project": assess.reproject,
    "compare": lambda run: assess.compare([RUNS[-1], run], run.with_name("both")),
    "diagnose": assess.diagnose,
}


@pytest.mark.parametrize(
    ("lost", "uses"),
    [
        ("population", "population load project compare diagnose"),
        ("population settings", "population project"),
        ("population numbers", "population"),
        ("population year", "population"),
        ("population_recruitment sd", "population"),
        ("population_future", "population"),
        ("inputs", "load"),
        ("posterior", "diagnose"),
        ("posterior catch_sd", "diagnose"),
        ("posterior typical_fishing_mortality", "diagnose"),
        ("observed_data catch", "diagnose"),
        ("log_weights is_prior", "project"),
        ("run summary versions", "project"),
        ("run summary model bias_correction", "project"),
        ("run results summary projection departures", "load compare"),
        ("run results summary input_hashes", "figures diagnose"),
        ("run results tables advice", "load"),
    ],
)
def test_what_a_saved_run_lacks_is_named_with_its_file(tmp_path, monkeypatch, lost, uses):
    monkeypatch.setattr("assess.report.canvas.as_image", lambda _: "")
    run = without(tmp_path / "run", *lost.split())
    for use in uses.split():
        with pytest.raises(assess.InputError, match=f"is damaged.*it lacks '{lost.split()[-1]}'") as raised:
            USES[use](run)
        assert str(raised.value).startswith(f"{run / folder.DRAWS}: ")


@pytest.mark.parametrize(("group", "name"), [("population_totals", "ssb"), ("population_parameters", "growth_sd")])
def test_so_is_what_a_population_by_length_lacks(tmp_path, group, name):
    def saved_as(groups):
        tree = xr.DataTree.from_dict(groups | {"/": xr.Dataset(attrs={"format_version": 1}), "run": xr.Dataset()})
        tree.to_netcdf(tmp_path / folder.DRAWS, engine="h5netcdf")
        return tmp_path

    groups = as_groups(population := shrimp.random_population(shrimp.life()))
    assert assess.load_population(saved_as(groups)).history.keys() == population.history.keys()
    with pytest.raises(assess.InputError, match=f"it lacks '{name}'"):
        assess.load_population(saved_as(groups | {group: groups[group].drop_vars(name)}))


def test_a_fault_in_a_new_runs_report_is_not_blamed_on_a_file():
    with pytest.raises(KeyError), saved.relying_on(None):
        raise KeyError("departures")
