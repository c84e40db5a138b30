from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import assess
from assess.biology.production import ProductionCurve
from assess.models.production.cautions import cautions, yield_kept
from assess.models.production.model import Production
from assess.stock.production_population import ProductionPopulation
from tests.models.production.pool import simulate, write
from tests.models.synthesis.aged_stock import AGES, YEARS, aged_stock

pytestmark = pytest.mark.filterwarnings("ignore::assess.InputWarning")


def with_index(**own):
    """Ages 1 to 5 weigh 1 to 5, and the catch has three of age 1 to one of age 2, and one of age 5."""
    stock, weight = aged_stock(), np.tile(np.arange(1.0, AGES + 1), (YEARS, 1))
    fleet = replace(stock.fleets[0], at_age=np.tile([3.0, 1, 0, 0, 1], (YEARS, 1)))
    index = replace(stock.indices[0], values=np.full(YEARS, 10.0), **own)
    return replace(stock, fleets=(fleet,), indices=(index,), biology=replace(stock.biology, weight=weight))


def test_numbers_at_age_become_an_index_of_biomass():
    at_age = np.tile([5.0, 3, 2, 0, np.nan], (YEARS, 1))
    at_age[1, :4], at_age[2] = (0, 0, 0, 10), np.nan
    with pytest.warns(assess.InputWarning, match="its own ages, taking the mean age composition in 2003"):
        (index,) = Production(with_index(at_age=at_age)).stock.indices
    assert index.measure == "biomass" and index.values[:3] == approx([17, 40, (7 * 17 + 40) / 8])


def test_ages_given_by_weight_are_counted_first():
    at_age = np.tile([5.0, 6, 6, 0, np.nan], (YEARS, 1))
    assert Production(with_index(at_age=at_age, age_measure="biomass")).stock.indices[0].values == approx(17)


def test_an_index_with_no_ages_takes_the_catchs_among_those_it_covers():
    assert Production(with_index(at_age=None)).stock.indices[0].values == approx(12.5)
    with pytest.raises(assess.InputError, match="Leave it out"):
        Production(with_index(at_age=None, ages=(3, 4)))


@pytest.mark.parametrize("name", ["gb-yellowtail/GBYT.dat", "ccgom-yellowtail/lowestoft", "north-sea-cod"])
def test_a_file_by_age_starts_a_production_model(peer_data, tmp_path, name):
    assert "carrying_capacity" in assess.check(assess.init(peer_data / name, tmp_path / "a.toml", model="production"))


def unfished(sd=0.1, rate=0.4, errors=(0.0,) * 20, first=900.0):
    """One draw of a Schaefer stock, which has these process errors about their mean."""
    biomass = [first]
    for error in errors:
        biomass.append(biomass[-1] * (1 + rate * (1 - biomass[-1] / 1000)) * np.exp(error - sd**2 / 2))
    return ProductionPopulation.of(
        ProductionCurve(form="schaefer", capacity=np.array([1000.0]), rate=np.array([rate]), shape=np.array([2.0])),
        years=1981 + np.arange(len(errors)),
        biomass=np.array([biomass]),
        catch=np.zeros(len(errors)),
        process_sd=np.array([sd]),
        bias_correction=True,
        unit="t",
    )


@pytest.fixture
def said(tmp_path):
    _, catch, survey = simulate("schaefer", 1)
    model = Production(assess.read(write(tmp_path / "pool.csv", {"catch (t)": catch, "survey": survey})))
    posterior = xr.Dataset({name: (("chain", "draw"), [[1.0, 1.0]]) for name in model.parameters}, {"year": [1981]})
    return lambda population: " ".join(cautions(model, posterior, population))


@pytest.mark.parametrize(("sd", "rate"), [(0.05, 0.4), (0.2, 0.15)])
def test_the_yield_lost_to_noise_is_that_of_the_logistic_diffusion(said, sd, rate):
    # Its stationary distribution is gamma, with a mean of B_MSY (1 − σ² / r).
    expected = 1 - sd**2 / rate
    assert yield_kept(unfished(sd, rate)) == approx(expected, abs=0.03)
    assert ("go by the projections" in said(unfished(sd, rate))) == (expected < 0.8)


def test_a_recent_run_of_process_errors_is_warned_of(said):
    poor = said(unfished(errors=[0] * 9 + [np.log(0.9)] * 10 + [0]))
    assert "From 1990 to 1999 the stock came out 10% a year under" in poor and "too hopeful" in poor
    assert "a year over" in said(unfished(errors=[0.1] * 5))
    assert not said(unfished(errors=[-0.1] * 9 + [0.1, -0.1] * 6))


def test_a_start_far_under_its_prior_is_warned_of(said):
    assert "1981 down to 40% of its capacity" in said(unfished(first=400))
    assert not said(unfished(first=700))


@pytest.mark.parametrize(("factor", "warned"), [(3, False), (12, True)])
def test_a_stock_of_unknown_size_is_warned_of(said, factor, warned):
    alike, sizes = unfished().take(np.array([0, 0, 0, 0])), np.array([1.0, 1, factor, factor])
    scaled = replace(
        alike, numbers=alike.numbers * sizes[:, None, None], production=replace(alike.production, capacity=1000 * sizes)
    )
    assert (f"2000 spans a factor of {factor}" in said(scaled)) == warned


def test_a_missing_catch_that_is_only_its_prior_is_warned_of(tmp_path):
    _, catch, survey = simulate("schaefer", 1)
    catch[-1] = np.nan
    model = Production(assess.read(write(tmp_path / "pool.csv", {"catch (t)": catch, "survey": survey})))
    draws = {name: np.ones(100) for name in model.parameters}
    draws["missing_catch[2020]"] = model.parameters["missing_catch[2020]"].quantile(np.linspace(0.005, 0.995, 100))
    posterior = xr.Dataset({name: (("chain", "draw"), [own]) for name, own in draws.items()}, {"year": [1981]})
    assert "rest on the prior for the missing catch" in " ".join(cautions(model, posterior, unfished()))
