"""A saved run's model comes back from the files in the run alone."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import assess
from assess.workflow import fitting
from assess.workflow.description import describe
from assess.workflow.examples import locate
from assess.workflow.folder import by_name
from assess.workflow.model_file import load
from assess.workflow.rebuild import rebuild
from assess.workflow.recruitment.job import RecruitmentJob
from assess.workflow.recruitment.rebuild import CHECKED
from assess.workflow.saved import Record
from tests import pairs
from tests.readers import samples
from tests.readers.saving import SERIES

pytestmark = pytest.mark.filterwarnings("ignore::assess.InputWarning")


def as_saved(path):
    job, inputs = fitting.read(load(path), None)
    summary = {"data": {"files": job.data_files}, "sampling": {}}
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


def written(folder, texts):
    for name, text in texts.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, "utf-8")


def started(data, keys, **options):
    path = assess.init(data, data.parents[1] / "cod.toml", **options)
    path.write_text(path.read_text("utf-8").replace("[data]\n", f"[data]\n{keys}\n"), "utf-8")
    return path


def test_a_series_and_its_ages_may_have_one_name(tmp_path):
    written(tmp_path, {"totals/cod.csv": SERIES, "ages/cod.csv": "year,1,2,3\n2001,0.2,0.5,0.3\n2003,0.1,0.6,0.3\n"})
    job, record = as_saved(started(tmp_path / "totals" / "cod.csv", "catch_at_age = 'ages/cod.csv'"))
    shutil.rmtree(tmp_path)
    assert [record.inputs[name][:6] for name in job.data_files] == [SERIES[:6].encode(), b"year,1"]
    assert describe(rebuild(record, Path("run")).model.stock) == describe(job.stock)


def test_so_may_pairs_and_their_covariates(tmp_path):
    own = pairs.simulated(1)
    warmth = np.arange(len(own)) % 3
    rows = "".join(f"{year},{value}\n" for year, value in zip(own.years, warmth, strict=True))
    written(tmp_path, {"pairs/cod.csv": "", "sea/cod.csv": f"year,warmth\n{rows}"})
    keys = "covariate_file = 'sea/cod.csv'\ncovariates = ['warmth']"
    job = RecruitmentJob(load(started(pairs.write(tmp_path / "pairs" / "cod.csv", own), keys, model="recruitment")))
    inputs, (read,) = by_name({file: file.read_bytes() for file in job.files}), job.outline.stocks
    observed = xr.Dataset(
        {"spawners": ("year", read.spawners), "recruits": ("year", read.recruits)}, {"year": read.years}
    )
    summary = {"data": {"files": list(inputs)[1:]}, "model": {"kind": "recruitment"}, "sampling": {}}
    record = Record(
        draws=xr.DataTree.from_dict({"observed_data": observed, CHECKED: xr.Dataset()}),
        tables={"curves": pd.DataFrame({"stock": [read.name]})},
        summary=summary | {"curves": {"checked": "ricker"}},
        inputs=inputs,
        texts={"cod.toml": job.source.text},
        settings={},
    )
    shutil.rmtree(tmp_path)
    assert rebuild(record, Path("run")).model.spec.stocks[0].covariates["warmth"].tolist() == warmth.tolist()


def with_stock_weights_at(folder, entry):
    """Lowestoft files, whose index lists the stock's weights so."""
    named = {name.replace("cw.dat", "w.dat"): text for name, text in samples.lowestoft().items()}
    files = {f"cod/{name}": text for name, text in named.items() if name != "sw.dat"}
    files["cod/index.txt"] = "Cod\n1\n" + "\n".join(named).replace("sw.dat", entry)
    written(folder, files | {entry.removeprefix("../"): samples.quantity(samples.WEIGHT / 2)})
    return as_saved(started(folder / "cod" / "index.txt", ""))[1]


def test_listed_files_of_one_name_are_not_taken_for_each_other(tmp_path):
    with pytest.raises(assess.InputError, match=r"run: .* named w\.dat"):
        rebuild(with_stock_weights_at(tmp_path, "../spring/W.dat"), Path("run"))


def test_a_file_that_is_listed_by_its_whole_path_must_be_as_it_was(tmp_path):
    record = with_stock_weights_at(tmp_path, str(weights := tmp_path / "spring" / "sw.dat"))
    assert rebuild(record, Path("run")).model.stock.biology.weight[0, 0] == 0.25
    weights.write_text(samples.quantity(samples.WEIGHT / 4))
    with pytest.raises(assess.InputError, match="no longer read as they did"):
        rebuild(record, Path("run"))


def test_data_that_now_read_differently_are_refused():
    _, record = as_saved(locate("wcvi"))
    record.draws["observed_data"]["catch"].values[0, 3] += 1
    with pytest.raises(assess.InputError, match="no longer read as they did"):
        rebuild(record, Path("run"))
