"""A saved run's model comes back from the files in the run alone."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import assess
from assess.workflow import fitting
from assess.workflow.examples import locate
from assess.workflow.model_file import load
from assess.workflow.rebuild import rebuild
from assess.workflow.saved import Record

pytestmark = pytest.mark.filterwarnings("ignore::assess.InputWarning")


def as_saved(path):
    job, inputs = fitting.read(load(path), None)
    summary = {"data": {"files": [file.name for file in job.stock.files]}, "sampling": {}}
    summary["model"] = {"kind": job.file.model.kind} | ({"length": {}} if job.file.model.kind == "length" else {})
    draws = xr.DataTree.from_dict({"observed_data": job.model.observed(), "posterior": xr.Dataset()})
    return job, Record(
        draws=draws, tables={}, summary=summary, inputs=inputs, texts={path.name: job.source.text}, settings={}
    )


@pytest.mark.parametrize("name", ["wcvi", "wcvi-vpa", "wcvi-production", "groundfish", "groundfish-vpa", "kachemak"])
def test_every_example_comes_back(name):
    job, record = as_saved(locate(name))
    assert rebuild(record, Path("run")).model.parameters == job.model.parameters


def test_lowestoft_files_come_back_with_those_that_are_listed_but_not_used(peer_data, tmp_path):
    folder = shutil.copytree(
        peer_data / "ccgom-yellowtail" / "lowestoft", tmp_path / "data", copy_function=shutil.copyfile
    )
    folder.chmod(0o755)
    text = (folder / "index.low").read_text()
    for ending in ("fo", "fn"):
        shutil.copy(next(folder.glob("*_nm.dat")), folder / f"CCGOMYT_{ending}.dat")
        text = text.replace("******", f"CCGOMYT_{ending}.dat", 1)
    (folder / "index.low").write_text(text)
    job, record = as_saved(assess.init(folder, tmp_path / "stock.toml"))
    shutil.rmtree(folder)
    assert "CCGOMYT_fo.dat" in record.inputs and rebuild(record, Path("run")).model.parameters == job.model.parameters


def test_data_that_now_read_differently_are_refused():
    _, record = as_saved(locate("wcvi"))
    record.draws["observed_data"]["catch"].values[0, 3] += 1
    with pytest.raises(assess.InputError, match="no longer read as they did"):
        rebuild(record, Path("run"))
