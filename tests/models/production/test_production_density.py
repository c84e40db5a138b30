import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import brentq

import assess
from assess.inference.convergence import scalars
from assess.inference.nuts import derived
from assess.models.priors import InverseGamma, LogNormal
from assess.models.production import kernel
from assess.models.production.model import Production
from assess.models.production.step import coefficients, step
from tests.models.production.pool import CURVES, simulate, write
from tests.models.synthesis.aged_stock import interpreted

pytestmark = pytest.mark.filterwarnings("ignore::assess.InputWarning")
YEARS = 12


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    """With a catch that is missing and one of zero; two vessels, known CVs, a gap and a censored zero."""
    _, catch, survey = simulate("schaefer", 1, YEARS)
    cpue = survey[::-1] ** 0.1 * survey
    catch[3], catch[8], survey[5], cpue[6] = np.nan, 0, np.nan, 0
    columns = {"catch (t)": catch, "survey": survey, "survey cv": np.linspace(0.1, 0.3, YEARS), "cpue": cpue}
    indices = {
        "survey": assess.IndexOptions(timing=0.25, breaks=[1988]),
        "cpue": assess.IndexOptions(timing="average", zeros="censored"),
    }
    return assess.read(write(tmp_path_factory.mktemp("pool") / "pool.csv", columns), indices=indices)


def textbook_curve(form, named):
    capacity, rate = named["carrying_capacity"], named["intrinsic_rate"]
    threshold = capacity * named.get("threshold_depletion", 0)
    if form == "pella_tomlinson":
        m = brentq(lambda m: m ** (1 / (1 - m)) - named["depletion_msy"], 1e-3, 50.123)
    return {
        "schaefer": lambda b: rate * b * (1 - b / capacity),
        "fox": lambda b: rate * b * np.log(capacity / b),
        "pella_tomlinson": lambda b: rate / (m - 1) * b * (1 - (b / capacity) ** (m - 1)),
        "threshold": lambda b: rate * np.maximum(b - threshold, 0) * (capacity - b) / (capacity - threshold),
        "depensatory": lambda b: rate * b * (b / threshold - 1) * (1 - b / capacity),
    }[form]


def textbook_density(model, named, biomass):
    """Of the parameters and of log biomass."""
    stock, sd, capacity = model.stock, named["process_sd"], named["carrying_capacity"]
    catch, now = np.nan_to_num(stock.catch, nan=named["missing_catch[1984]"]), biomass[:-1]
    produced = textbook_curve(model.form, named)(now)
    assert np.all(produced > -0.2 * now) and np.all(catch < 0.7 * (now + produced))
    means = np.log([named["initial_depletion"] * capacity, *(now + produced - catch)])
    total = stats.norm.logpdf(np.log(biomass), means - model.bias_correction * sd**2 / 2, sd).sum()
    survey, cpue = stock.indices
    expected = np.array([named.get(f"catchability[{g}]") for g in survey.groups]) * now**0.75 * biomass[1:] ** 0.25
    variance = named.get("observation_variance[survey]") or named["observation_sd[survey]"] ** 2
    error = np.sqrt(variance + np.log(1 + survey.cv**2))
    total += np.nansum(stats.norm.logpdf(np.log(survey.values), np.log(expected), error))
    middle, years = np.sqrt(now * biomass[1:]), stock.years - stock.years.mean()
    expected = named["catchability[cpue]"] * middle * (middle / capacity) ** named["catchability_exponent[cpue]"]
    seen = stats.norm(np.log(expected) + named["catchability_trend[cpue]"] * years, named["observation_sd[cpue]"])
    limited = np.log(np.maximum(cpue.values, cpue.values[cpue.values > 0].min()))
    total += np.where(cpue.values > 0, seen.logpdf(limited), seen.logcdf(limited)).sum()
    return total + sum(own._uncut().logpdf(named[name]) for name, own in model.parameters.items())


BOUNDED = {
    "carrying_capacity": LogNormal(median=1500, cv=0.5, lower=500, upper=9000),
    "intrinsic_rate": LogNormal(median=0.3, cv=0.3),
    "process_variance": InverseGamma(shape=4, scale=0.01),
    "observation_variance[survey]": InverseGamma(shape=2, scale=0.01),
    "catchability[cpue]": InverseGamma(shape=1, scale=0.01, upper=1),
}


@pytest.mark.parametrize(("form", "priors"), [*((form, {}) for form in CURVES), ("schaefer", BOUNDED)])
def test_the_sampled_density_is_the_textbook_one_after_its_change_of_variables(stock, form, priors):
    model = Production(
        stock, form=form, catchability={"cpue": "power_and_trend"}, bias_correction=not priors, priors=priors
    )
    graph, search = model.build()
    start = [search.points[0][variable.name] for variable in graph.free_RVs]
    ends, evaluate = np.cumsum(list(map(len, start))), interpreted(graph.value_vars, [graph.logp()])
    nudges = 1e-6 * np.concatenate([np.zeros((1, ends[-1])), np.eye(ends[-1]), -np.eye(ends[-1])])
    points = np.concatenate(start) + np.random.default_rng(1).normal(0, 0.25, (3, 1, ends[-1]))
    draws = model.derive(derived(graph, [each.shape for each in start], points + nudges))
    named, gaps = scalars(draws.drop_dims("year")), []
    for at, (point,) in enumerate(points):
        biomass = draws["biomass"].values[at]
        natural = np.column_stack([*(named[name][at] for name in model.parameters), np.log(biomass)])
        jacobian = np.linalg.slogdet(np.subtract(*np.split(natural[1:], 2)) / 2e-6)[1]
        theirs = textbook_density(model, {name: values[at, 0] for name, values in named.items()}, biomass[0])
        gaps.append(evaluate(*np.split(point, ends[:-1]))[0] - jacobian - theirs)
    assert np.ptp(gaps) < 1e-5


@pytest.mark.parametrize("form", CURVES)
@pytest.mark.parametrize(("capacity", "initial"), [(1500, 0.9), (150, 0.9), (1500, 4)], ids=["usual", "heavy", "eased"])
def test_the_gradient_is_that_of_finite_differences(stock, form, capacity, initial):
    model = Production(stock, form=form, catchability="power_and_trend")
    rng, layout = np.random.default_rng(2), model.layout
    values = layout.typical(model) + 0.01 * (layout.typical(model) == 0)
    values[[kernel.CAPACITY, kernel.INITIAL, kernel.PROCESS_SD]] = capacity, initial, 0.3
    point = np.concatenate([rng.normal(size=YEARS + 1), values])

    def density(point):
        return kernel.production_density(*np.split(point, [YEARS + 1]), *layout.data)

    nudges = np.diag(1e-6 * point)
    differences = [(density(point + nudge)[0] - density(point - nudge)[0]) / 2e-6 for nudge in nudges]
    assert np.concatenate(density(point)[1:]) * point == approx(differences, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("form", CURVES)
def test_the_kernel_steps_as_the_projection_does(stock, form):
    model = Production(stock, form=form)
    values, code = model.layout.typical(model), int(model.layout.settings[kernel.FORM])
    curve, (shape, scale) = model.layout.curve(values[None]), coefficients(code, values[kernel.SHAPE], True)
    for depletion in (0.01, 0.3, 1, 1.4, 6):
        available = curve.available(depletion * curve.capacity)[0] / curve.capacity[0]
        for catch in (0, 0.005, 0.25, 20):
            ours = step(code, np.log(depletion), catch, scale * values[kernel.RATE], shape, False)[0]
            assert np.exp(ours) == approx(max(available - catch, 0.01 * available))
