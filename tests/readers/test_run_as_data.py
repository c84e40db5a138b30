"""A run folder given where data are expected."""

import pytest
import xarray as xr

import assess
from assess.workflow import saved
from assess.workflow.folder import DRAWS
from tests.members import by_age


@pytest.mark.filterwarnings("ignore::assess.InputWarning")
def test_an_ensemble_cannot_start_a_stock_recruit_analysis(tmp_path):
    ensemble = assess.pool({"low": by_age(), "high": by_age(natural_mortality=0.3)})
    empty = {name: {} for name in ("tables", "summary", "inputs", "texts", "settings")}
    saved.save(saved.Basis(population=ensemble, draws=xr.DataTree(), **empty), tmp_path / DRAWS)
    for command in (assess.check, lambda run: assess.init(run, tmp_path / "a.toml", model="recruitment")):
        with pytest.raises(assess.InputError, match=r"is an ensemble of runs.*one of its members: low, high"):
            command(tmp_path)
    with pytest.raises(assess.InputError, match="is a run folder, which can start only `--model recruitment`"):
        assess.init(tmp_path, tmp_path / "a.toml", model="vpa")
