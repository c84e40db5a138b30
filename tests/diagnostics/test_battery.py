import json
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from assess.diagnostics.battery import classical_tables
from assess.readers import pairs
from tests.diagnostics.stocks import STOCKS

pytestmark = pytest.mark.filterwarnings("error")

FOR_ONE = {"density_tests", "lowess", "year_classes", "transformed_recruits", "normality"}
FOR_MANY = {"correlations", "likely_duplicates", "cluster_stocks", "clusters", "common_year_classes"}


@pytest.fixture(scope="module")
def tables():
    return classical_tables(STOCKS)


def test_tables_among_stocks_need_two(tables):
    assert set(classical_tables(STOCKS[:1])) == FOR_ONE
    assert set(tables) == FOR_ONE | FOR_MANY
    assert tables["common_year_classes"]["years"].tolist() == [16] * 4


def test_tables_survive_json(tables):
    for table in tables.values():
        assert "unit" in table
        back = pd.DataFrame(json.loads(json.dumps(table.to_dict("list"))))
        pd.testing.assert_frame_equal(back, table, check_dtype=len(table) > 0)


def test_units_change_nothing(tables):
    rescaled = classical_tables([replace(s, spawners=s.spawners * 3e9, recruits=s.recruits * 7e-8) for s in STOCKS])
    rescaled["lowess"][["spawners", "recruits"]] /= [3e9, 7e-8]
    for name, table in tables.items():
        pd.testing.assert_frame_equal(rescaled[name], table, rtol=1e-4, atol=1e-7)


def test_icelandic_spring_spawners_agree_with_zheng(peer_data):
    # His tables 2.2 and 2.4, for a series that has hardly been revised since.
    tables = classical_tables(pairs.read(peer_data / "herring-recruitment/series.csv", stocks=["HERRIspr"]).stocks)
    tests, sizes = tables["density_tests"].iloc[0], tables["year_classes"].iloc[0]
    published = {"cushing_b": 1.2, "cushing_p_one": 0.097, "ricker_p": 0.63, "ricker_slope_ar": -0.43, "ar1": 0.72}
    assert tests[list(published)].to_dict() == approx(published, abs=0.005)
    assert (tests["ar2"], sizes["strong"], sizes["max_over_min"]) == (
        approx(0.17, abs=0.005),
        9,
        approx(12107, rel=1e-3),
    )


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_herring_series_agree_with_r(peer_data, tmp_path):
    stocks = pairs.read(peer_data / "herring-recruitment/series.csv").stocks
    tables = classical_tables(stocks)
    frames = ({"stock": s.name, "year": s.years, "spawners": s.spawners, "recruits": s.recruits} for s in stocks)
    pd.concat(map(pd.DataFrame, frames)).to_csv(tmp_path / "pairs.csv", index=False)
    span = map(str, tables["cluster_stocks"].loc[0, ["first_year", "last_year"]])
    subprocess.run(
        ["Rscript", Path(__file__).with_name("battery.R"), "pairs.csv", *span, "."], cwd=tmp_path, check=True
    )
    for name in ("density_tests", "transformed_recruits", "normality", "correlations", "clusters"):
        theirs = pd.read_csv(tmp_path / f"{name}.csv")
        ours = tables[name][theirs.columns]
        if name in ("normality", "correlations"):
            ours = ours.dropna()
        keys = [key for key in ("stock", "other", "transformation", "year") if key in theirs]
        ours, theirs = (table.set_index(keys).sort_index(kind="stable") for table in (ours, theirs))
        assert ours.index.tolist() == theirs.index.tolist()
        for column in theirs:
            allowed = 1e-3 if column in ("ar1_p", "ar2_p") else 2e-5 if "ar" in column else 1e-6
            assert ours[column].tolist() == approx(theirs[column].tolist(), abs=allowed, nan_ok=True), column
            print(f"{name}, {column}: {(ours[column] - theirs[column].to_numpy()).abs().max():.1e}")
