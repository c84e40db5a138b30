import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from tests.readers.samples import noted, quietly


@pytest.mark.parametrize(("name", "autumn"), [("lowestoft", 0.5), ("ASAP_CCGOMyt_.dat", 5 / 12)])
def test_cape_cod_yellowtail_is_the_same_in_three_formats(peer_data, name, autumn):
    adapt, other = (quietly(peer_data / "ccgom-yellowtail" / file) for file in ("CCGOMYT_VPA.dat", name))
    assert other.years.tolist() == adapt.years.tolist() == list(range(1985, 2017))
    for field in ("catch", "at_age", "weight"):
        assert_allclose(getattr(other.fleets[0], field), getattr(adapt.fleets[0], field))
    for field in ("natural_mortality", "maturity", "spawning_weight", "fishing_before", "natural_before"):
        assert_allclose(getattr(other.biology, field), getattr(adapt.biology, field))
    for ours, theirs in zip(other.indices, adapt.indices, strict=True):
        # The copies have six digits, and an age that was not seen is a zero in ASAP but missing in the others.
        assert_allclose(np.nan_to_num(ours.at_age), np.nan_to_num(theirs.at_age), rtol=1e-5)
        assert_allclose(ours.values, theirs.values, rtol=1e-5)
        assert ours.ages == theirs.ages
    # The files themselves differ in the autumn surveys' timing, and only ADAPT's has January weights.
    assert [index.timing for index in adapt.indices] == [0, None, 0, None]
    assert [index.timing for index in other.indices] == approx([0, autumn, 0, autumn])
    assert (adapt.biology.weight[0, 0], other.biology.weight[0, 0]) == (0.0959, 0.1187)


def test_north_sea_cod(peer_data):
    stock = quietly(peer_data / "north-sea-cod")
    (fleet,), (first, third), biology = stock.fleets, stock.indices, stock.biology
    assert (stock.years[0], stock.years[-1], stock.ends_with_surveys) == (1963, 2015, True)
    assert (fleet.at_age[0, 1], fleet.at_age[-2, -1], fleet.weight[-2, 0]) == (62279.70774, 447.276148, 0.407)
    assert np.isnan(fleet.catch[-1]) and fleet.catch[0] == approx(128_102, abs=1)
    assert (fleet.discards.share[-2, 0], fleet.discards.weight[-2, 0]) == approx((1 - 0.2221369, 0.323))
    assert fleet.landed_weight[-2, 0] == approx(0.2221369 * 0.699, rel=0.01)
    assert (biology.natural_mortality[-1, 0], biology.maturity[-1, 1]) == approx((1.325534084, 0.344028096))
    assert (first.name, first.timing, first.ages, first.at_age[-1, 1]) == ("IBTS_Q1_gam", 0.125, (1, 5), 3520.639)
    assert (third.timing, third.ages, third.at_age[1992 - 1963, 0]) == (0.625, (1, 4), 17494.1087)
    assert stock.years[third.used].tolist() == list(range(1992, 2015))


def test_georges_bank_yellowtail(peer_data):
    stock = quietly(peer_data / "gb-yellowtail" / "GBYT.dat")
    (fleet,) = stock.fleets
    assert [(index.name, index.timing) for index in stock.indices] == [("DFO", 1 / 6), ("Spring", 0.25), ("Fall", 0.75)]
    assert (fleet.name, fleet.selectivity[1973]) == ("All Catch", ["free", "free", 0.9, 1, 1, 1])
    assert_allclose((fleet.at_age * fleet.weight).sum(axis=1), fleet.catch)


@pytest.mark.parametrize(
    "name", ["blue-whiting", *(f"north-sea-{n}" for n in ("cod-2021", "herring", "plaice", "saithe"))]
)
def test_ices_stocks_hold_the_observations_that_sam_fitted(peer_data, name):
    stock = quietly(peer_data / "ices" / name)
    fitted = pd.read_csv(peer_data / "ices" / name / "reference" / "observations.csv").dropna(subset="obs")
    for series, (_, own) in zip(stock.series, fitted.groupby("fleet"), strict=True):
        rows = own["year"] - stock.years[0]
        ours = series.values[rows] if series.at_age is None else series.at_age[rows, own["age"] - stock.ages[0]]
        assert_allclose(ours, own["obs"], rtol=1e-6)
        assert (np.nan_to_num(series.values if series.at_age is None else series.at_age) > 0).sum() == len(own)


def test_north_sea_plaice_and_cod_have_their_gaps_filled(peer_data, tmp_path):
    plaice = quietly(peer_data / "ices" / "north-sea-plaice")
    stated = np.loadtxt(peer_data / "ices" / "north-sea-plaice" / "dw.dat", skiprows=5)
    weights = plaice.fleets[0].discards.weight
    assert_allclose(weights[stated > 0], stated[stated > 0])
    # The nearest weights of that age, in 1997 and 2001, are both 0.244 kg.
    assert weights[2000 - 1957, 5] == 0.244 and noted(plaice, "(dw.dat) at age 6, 8 in 2000")
    folder = shutil.copytree(peer_data / "ices" / "north-sea-cod-2021", tmp_path / "cod", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    shutil.copyfile(folder / "reference" / "mo_observed.dat", folder / "mo.dat")
    cod, observed = quietly(folder), np.loadtxt(folder / "mo.dat", skiprows=5)
    assert_allclose(cod.biology.maturity, np.where(observed < 0, observed[1978 - 1963], observed))
    assert noted(cod, "maturity (mo.dat) at age 1 to 6 in 1963 to 1977.")


@pytest.mark.parametrize("name", ["CCGOMyt", "GBhaddock", "GOMcod", "NScod", "Pollock", "USAtlHerring", "WhiteHake"])
def test_the_stocks_of_the_comparison_have_the_catch_that_sam_estimated(peer_data, name):
    folder = peer_data / "stock-comparison" / name
    stock, sam = quietly(folder), pd.read_csv(folder / "reference" / "SAM.csv", sep=r",\s*", engine="python")
    sam = sam.dropna(subset="Catch")
    assert_allclose(stock.catch, quietly(folder / "lowestoft").catch)
    assert stock.catch_years.tolist() == sam["Year"].tolist()
    # SAM's catch is an estimate, which is close in the typical year. A lost fleet or a wrong unit would show.
    assert np.median(stock.catch[: len(sam)] / sam["Catch"]) == approx(1, abs=0.1)
