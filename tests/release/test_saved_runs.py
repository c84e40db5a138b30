"""Every kind of run that a release saved opens whole, projects, and refits if it has a model."""

import json
import shutil
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import assess
from assess.biology.production import ProductionCurve
from assess.policy.control_rules import CONTROL_RULES
from assess.policy.rules import RULES
from assess.stock.recruitment import AveragedRecruitment, DerisoRecruitment
from assess.stock.schedules import Fleets, Schedules
from assess.stock.units import Units
from assess.workflow import saved, saved_format
from assess.workflow.rebuild import rebuild
from assess.workflow.saved_population import as_groups
from tests.release.columns import keys_of, lost

pytestmark = pytest.mark.filterwarnings(
    "ignore::assess.errors.InputWarning", "ignore::assess.errors.ConvergenceWarning"
)

RELEASE = Path(__file__).parents[1] / "saved" / "0.1.0"
KINDS = sorted(run.name for run in RELEASE.iterdir())
WITH_POPULATION = [kind for kind in KINDS if kind != "recruitment"]
FITTED = ["asap", "bootstrap", "catch-at-age", "length", "lowestoft", "production", "vpa"]
# Five years are too few to peel.
SHORT = ("asap", "lowestoft")
# In the release these rules read the SSB under last year's F.
CORRECTED = ("ICES", "NPFMC tier 3", "40-10", "DFO")


def columns(tables):
    return {name: list(table.columns) for name, table in tables.items()}


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("assess.report.page.render", lambda *_: "")


@pytest.mark.parametrize("kind", KINDS)
def test_it_opens_with_every_table_and_its_advice(kind):
    run, summary = assess.load_run(RELEASE / kind), json.loads((RELEASE / kind / "summary.json").read_text("utf-8"))
    assert sorted(run.tables) == summary["tables"]
    assert run.summary["title"] == summary["title"] and len(run.advice()) > 100


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_every_figure_of_its_report_is_drawn(kind):
    run = assess.load_run(RELEASE / kind)
    assert run.figures and all(run.figure(name).axes for name in run.figures)


@pytest.mark.parametrize("kind", WITH_POPULATION)
def test_its_population_is_saved_again_under_the_same_names(kind):
    then = xr.load_datatree(RELEASE / kind / "draws.nc", engine="h5netcdf")
    now = as_groups(assess.load_population(RELEASE / kind))
    for name in (name for name in then.children if name.startswith("population")):
        xr.testing.assert_equal(now[name], then[name].to_dataset())
        assert json.loads(now[name].attrs.get("settings", "0")) == json.loads(then[name].attrs.get("settings", "0"))


@pytest.mark.long
@pytest.mark.parametrize("kind", WITH_POPULATION)
def test_it_projects_to_the_same_tables(kind, tmp_path, no_report):
    then, now = assess.load_run(RELEASE / kind), assess.reproject(RELEASE / kind, out=tmp_path / "again")
    assert lost(columns(then.tables), columns(now.tables)) == []
    assert lost({"summary": keys_of(then.summary)}, {"summary": keys_of(now.summary)}) == []
    for name in {"projection", "kobe_matrix", "p_star", "yield_curve", "rules", "surface"} & then.tables.keys():
        before, after = (run.tables[name].reset_index(drop=True)[then.tables[name].columns] for run in (then, now))
        if name == "rules":
            before, after = before[["scenario", "kind"]], after[["scenario", "kind"]]
        if name == "kobe_matrix":
            # Its range follows the last catch and the median F_MSY, both of which have been corrected.
            shared = sorted({*before["catch"]} & {*after["catch"]})
            assert len(shared) > 1
            before, after = (table[table["catch"].isin(shared)] for table in (before, after))
        if name == "projection":
            before, after = (table[~table["scenario"].isin(CORRECTED)] for table in (before, after))
        pd.testing.assert_frame_equal(after, before, check_dtype=False, rtol=1e-4)


@pytest.mark.parametrize("kind", FITTED)
def test_its_files_still_give_the_model_that_was_fitted(kind):
    record, _ = saved.load_whole(RELEASE / kind)
    run = rebuild(record, RELEASE / kind)
    for name, values in run.model.population(run.posterior).history.items():
        assert values == pytest.approx(record.population.history[name]), name


def test_it_is_not_refitted_by_a_model_that_has_since_been_corrected():
    record, _ = saved.load_whole(RELEASE / "asap")
    record.tables["fits"]["median"] *= 1.05
    with pytest.raises(assess.InputError, match=r"models its data differently.*Run it again"):
        rebuild(record, RELEASE / "asap")


@pytest.mark.parametrize(("kind", "catch"), [("asap", 32.75), ("production", None), ("catch-at-age", None)])
def test_its_last_catch_is_the_reported_one(kind, catch):
    record, _ = saved.load_whole(RELEASE / kind)
    reported = catch or rebuild(record, RELEASE / kind).model.stock.catch[len(record.population.years) - 1]
    assert assess.load_population(RELEASE / kind).reported_catch(-1) == pytest.approx(reported)


@pytest.mark.long
@pytest.mark.parametrize("kind", [*FITTED, "diagnosed"])
def test_it_refits(kind, tmp_path, no_report):
    run = shutil.copytree(RELEASE / kind, tmp_path / "run")
    then = assess.load_run(run)
    few = {"peels": 1, "self_tests": 0, "surveys": False, "profile": False}
    asked = few | {"peels": 0, "self_tests": 3} if kind in SHORT else few
    now = assess.diagnose(run, threads=1, **({"peels": 2, "self_tests": 3} if kind == "diagnosed" else asked))
    assert len(now.tables["refits"]) and (kind in SHORT or np.isfinite(now.tables["mohn_rho"]["rho"]).all())
    assert lost(columns(then.tables), columns(now.tables)) == []


@pytest.mark.long
def test_its_runs_are_compared_and_take_curves_again(tmp_path, no_report):
    then = assess.load_run(RELEASE / "ensemble")
    now = assess.compare([RELEASE / "vpa", RELEASE / "production"], tmp_path / "ensemble")
    assert lost(columns(then.tables), columns(now.tables)) == []
    curves = assess.run(assess.init(RELEASE / "vpa", tmp_path / "curves.toml"), tmp_path / "curves", quick=True)
    assert lost(columns(assess.load_run(RELEASE / "curves").tables), columns(curves.tables)) == []


@pytest.mark.parametrize(
    ("kind", "parts", "apart"),
    [
        (assess.Sampling, "SAMPLING", ()),
        (Units, "UNITS", ()),
        (Schedules, "SCHEDULES", ()),
        (Fleets, "FLEETS FLEETS_SETTINGS", ()),
        (ProductionCurve, "PRODUCTION", ("form",)),
        (assess.LengthLifeHistory, "LENGTH_LIFE_HISTORY", ()),
        (DerisoRecruitment, "RECRUITMENT RECRUITMENT_SETTINGS DERISO", ()),
        (AveragedRecruitment, "RECRUITMENT RECRUITMENT_SETTINGS AVERAGED AVERAGED_SETTINGS", ()),
    ],
)
def test_every_field_has_a_saved_name(kind, parts, apart):
    attributes = [name for part in parts.split() for name in getattr(saved_format, part).attributes.values()]
    assert sorted([*attributes, *apart]) == sorted(field.name for field in fields(kind))


def test_so_has_every_rule():
    assert {*RULES.values(), *CONTROL_RULES.values()} <= saved_format.RULES.keys()


def test_a_renamed_attribute_keeps_its_saved_name():
    renamed = saved_format.SavedFields("numbers", biomass="catch")
    assert renamed.of(Units(biomass="kg")) == {"numbers": "thousands", "biomass": "kg"}
    assert renamed.arguments({"biomass": "kg"}) == {"catch": "kg"}
