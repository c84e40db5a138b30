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
    # The release took the fitted catch for the last one, and left draws that lack a point out of its median.
    for tables in (again, then):
        options = tables["advice"].drop(columns="tac_change")
        tables["advice"] = options[~options["option"].str.startswith(("last_catch", "change"))]
        tables["reference_points"] = tables["reference_points"].query("undefined == 0")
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


def assert_refused(run, uses, cause):
    for use in uses.split():
        with pytest.raises(assess.InputError, match=f"is damaged.*{cause}") as raised:
            USES[use](run)
        assert str(raised.value).startswith(f"{run / folder.DRAWS}: ")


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
    ],
)
def test_what_a_saved_run_lacks_is_named_with_its_file(tmp_path, lost, uses):
    assert_refused(without(tmp_path / "run", *lost.split()), uses, f"it lacks '{lost.split()[-1]}'")


@pytest.mark.parametrize(
    ("lost", "uses"),
    [
        ("summary versions", "project"),
        ("summary model bias_correction", "project"),
        ("results summary projection departures", "load compare"),
        ("results summary input_hashes", "figures diagnose"),
        ("results tables advice", "load"),
    ],
)
def test_so_is_a_part_of_its_json_that_has_lost_a_key(tmp_path, lost, uses):
    run = without(tmp_path / "run", "run", *lost.split())
    assert_refused(run, uses, f"'{lost.split()[0]}' in 'run' is not as it was saved")


@pytest.mark.parametrize("name", ["format_version", "manifest"])
def test_so_is_what_the_file_itself_lacks(tmp_path, name):
    assert_refused(without(tmp_path / "run", "", name), "population load", f"it lacks '{name}'")


@pytest.mark.parametrize(
    ("group", "name", "uses"), [("population", "numbers", "population project"), ("posterior", "catch_sd", "load")]
)
def test_so_is_one_changed_number(tmp_path, group, name, uses):
    run = shutil.copytree(RUNS[-1], tmp_path / "run")
    with h5py.File(run / folder.DRAWS, "r+") as file:
        values = file[group][name]
        values[(0,) * values.ndim] += 1
    assert_refused(run, uses, f"'{name}' in '{group}' is not as it was saved")


def save_bare(place, population, draws=None):
    empty = {part: {} for part in ("tables", "summary", "inputs", "texts", "settings")}
    saved.save(saved.Basis(population=population, draws=draws or xr.DataTree(), **empty), place / folder.DRAWS)


@pytest.mark.parametrize(("group", "name"), [("population_totals", "ssb"), ("population_parameters", "growth_sd")])
def test_so_is_what_a_population_by_length_lacks(tmp_path, group, name):
    save_bare(tmp_path, population := shrimp.random_population(shrimp.life()))
    assert assess.load_population(tmp_path).history.keys() == population.history.keys()
    with h5py.File(tmp_path / folder.DRAWS, "r+") as file:
        del file[group][name]
    assert_refused(tmp_path, "population", f"it lacks '{name}'")


def test_what_writing_may_alter_is_not_taken_for_damage(tmp_path):
    odd = xr.Dataset(
        {
            "missing": ("three", [np.nan, -np.nan, -0.0]),
            "single": ("three", np.array([np.nan, -np.nan, np.inf], np.float32)),
            "text": ("three", np.array(["", "å", "long"], object)),
            "flags": ("three", [True, False, True]),
            "transposed": (("three", "two"), np.arange(6.0).reshape(2, 3).T),
            "empty": ("none", np.empty(0)),
            "scalar": 1.5,
        },
        coords={"two": ["a", "bc"], "label": ("two", [1, 2])},
        attrs={"blank": "", "count": 3, "note": "å"},
    )
    save_bare(tmp_path, shrimp.random_population(shrimp.life()), xr.DataTree.from_dict({"posterior": odd}))
    xr.testing.assert_equal(saved.load(tmp_path).draws["posterior"].to_dataset(), odd)


def test_a_fault_in_the_code_is_not_blamed_on_the_file(monkeypatch):
    monkeypatch.setattr(saved, "from_groups", lambda groups: groups["misspelt"])
    with pytest.raises(KeyError, match="misspelt"):
        assess.load_run(RUNS[-1])
