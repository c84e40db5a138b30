"""The length-based fit's dynamics against the engine's, its gradient, and its density against SciPy."""

import numpy as np
import pytensor
import pytest
from scipy import stats
from scipy.special import gammaln

import assess
from assess.models.length import kernel
from assess.models.length.expected import STRAY, Expected, Layout, life_names
from assess.models.length.likelihood import length_likelihood
from assess.projection.lengths.dynamics import LengthDynamics
from assess.projection.lengths.populations import lived
from tests import length_files
from tests.shrimp import BY_LENGTH, VARIANTS, life, random_history

pytestmark = pytest.mark.filterwarnings("ignore::assess.errors.InputWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return length_files.write(tmp_path_factory.mktemp("lengths"), length_files.tables())


def expected_of(model, history, baseline=0.45):
    """And the kernel's arguments."""
    values = {name: float(own.quantile(0.5)) for name, own in model.parameters.items()}
    values |= {theirs: history["parameters"][ours][0] for ours, theirs in life_names(model).items()}
    series = {name: history[name][0] for name in ("recruits", "recruit_lengths")}
    series |= {"fishing": history["fishing_mortality"][0], "natural": history["natural_mortality"][0, :-1]}
    layout, arguments = Layout(model), []

    def run(*varying):
        arguments.extend([*varying, *layout.arrays])
        return kernel.forward(*arguments)[0]

    return Expected(model, layout, values, series | {"baseline": baseline}, run), arguments


@pytest.mark.parametrize("fished_before", [True, False])
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_fits_dynamics_equal_the_engines(folder, variant, fished_before):
    model = assess.LengthBased(assess.read(folder, life_history=life(**VARIANTS[variant])), fished_before=fished_before)
    history, baseline = random_history(model.life, 1), np.array([0.45])
    expected, _ = expected_of(model, history)
    population = lived(**history, unfished_before=None if fished_before else baseline)
    dynamics = LengthDynamics(population.with_fields(natural_mortality=baseline[None]), True, {}, 0)
    ssb = np.r_[dynamics.per_recruit(np.zeros(1), np.arange(1))["ssb"], population.totals["ssb"][0]]
    np.testing.assert_allclose(expected.ssb(), ssb, rtol=1e-10)
    np.testing.assert_allclose(expected.catch(), population.totals["catch_biomass"][0], rtol=1e-10)
    caught = expected.lengths(model.samples["fishery"]).sum(axis=1)
    np.testing.assert_allclose(caught, population.totals["catch_numbers"][0, [1, 2, 6]], rtol=1e-10)


def test_a_survey_sees_the_survivors_at_its_time_in_its_own_bins(tmp_path):
    named = length_files.tables()
    wide = named["survey_lengths"]["length_lower (mm)"].isin([7, 11, 12, 23])
    named["survey_lengths"] = named["survey_lengths"][~wide]
    own = life(**BY_LENGTH, weight_exponent=1.0, weight_coefficient=0.1)
    model = assess.LengthBased(
        assess.read(length_files.write(tmp_path, named), life_history=own), selectivity={"survey": "none"}
    )
    history = random_history(model.life, 1)
    history["fishing_mortality"] *= 0
    expected, population = expected_of(model, history)[0], lived(**history)
    time, natural = np.where(length_files.YEARS < 2005, 0.25, 0.75), history["natural_mortality"][0, :-1]
    numbers = population.totals["numbers"][0] * np.exp(-natural * time)
    np.testing.assert_allclose(expected.lengths(model.samples["survey"]).sum(axis=1), numbers)
    # Weight is in proportion to length here, so biomass grows as the mean length does.
    asymptote, rate = (history["parameters"][name][0] for name in ("asymptotic_length", "growth_rate"))
    mean = population.totals["biomass"][0] / population.totals["numbers"][0] / 0.1
    biomass = 0.1 * numbers * (asymptote - (asymptote - mean) * np.exp(-rate * time))
    catchability = model.parameters["catchability[survey]"].quantile(0.5)
    np.testing.assert_allclose(expected.index(model.stock.indices[0]), catchability * biomass, rtol=1e-6)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_gradient_matches_finite_differences(folder, variant):
    model = assess.LengthBased(assess.read(folder, life_history=life(**VARIANTS[variant])))
    _, arguments = expected_of(model, random_history(model.life, 1))
    rng, (seen, *workings) = np.random.default_rng(0), kernel.forward(*arguments)
    weights = rng.normal(size=seen.shape)
    for position, gradient in enumerate(kernel.backward(*arguments, *workings, weights)):
        direction = 1e-6 * arguments[position] * rng.normal(size=gradient.shape)
        ends = [
            kernel.forward(*arguments[:position], arguments[position] + sign * direction, *arguments[position + 1 :])[0]
            for sign in (1, -1)
        ]
        assert (gradient * direction).sum() == pytest.approx(
            (weights * (ends[0] - ends[1])).sum() / 2, rel=1e-5, abs=1e-10
        )


def test_the_length_likelihoods_gradient_is_finite_and_right_with_empty_cells():
    expected, counts = np.array([[3.0, 0, 1, 2], [1, 2, 0, 0]]), np.array([[5.0, 1, 0, 2.5], [4, 1, -1, -1]])
    concentration, directions = np.array([30.0, 0]), (np.array([[1, 1e-3, -2, 1], [1, -1, 0, 0]]), np.array([1.0, 0]))
    _, *gradients = length_likelihood(expected, concentration, counts)
    above, below = (
        length_likelihood(expected + step * directions[0], concentration + step * directions[1], counts)[0]
        for step in (1e-6, -1e-6)
    )
    slope = sum((gradient * direction).sum() for gradient, direction in zip(gradients, directions, strict=True))
    assert slope == pytest.approx((above - below) / 2e-6, rel=1e-5)


def ar1(deviation, sd, rho):
    lags = np.abs(np.subtract.outer(*[np.arange(len(deviation))] * 2))
    return stats.multivariate_normal(cov=sd**2 * rho**lags).logpdf(deviation)


def plain_density(model, posterior):
    """Of the parameters, log recruits, recruits' lengths, log F and log M themselves; less a constant."""
    v, stock, expected = (
        {k: x[0] for k, x in model.values(posterior).items()},
        model.stock,
        next(model.expected(posterior)),
    )
    recruits, lengths, fishing, natural = (
        posterior[name].values[0, 0]
        for name in ("recruits", "recruit_lengths", "fishing_mortality", "yearly_natural_mortality")
    )
    total = sum(own._uncut().logpdf(v[name]) for name, own in model.parameters.items() if not own.fixed)
    total += stats.norm(v["recruit_length"], v["recruit_length_variation"]).logpdf(lengths).sum()
    total += ar1(
        np.log(fishing / v["typical_fishing_mortality"]),
        v["fishing_mortality_sd"],
        v["fishing_mortality_autocorrelation"],
    )
    if model.mortality != "constant":
        usual = v["natural_mortality"] + v.get("predation", 0) * stock.predators / stock.predators.mean()
        steps = np.minimum.outer(np.arange(8), np.arange(8)) * v.get("natural_mortality_sd", 0) ** 2
        total += stats.multivariate_normal(np.log(usual), steps + v["natural_mortality_noise"] ** 2 * np.eye(8)).logpdf(
            np.log(natural)
        )
    first = np.log(v["unfished_recruitment"] * v["initial_depletion"]) - 0.7**2 / 2
    total += stats.norm(first, 0.7).logpdf(np.log(recruits[:5])).sum()
    population = model.population(posterior)
    total += ar1(population.anomalies[0] + v["recruitment_sd"] ** 2 / 2, v["recruitment_sd"], v["autocorrelation"])
    total += stats.norm(0, 0.05).logpdf(np.log(population.history["catch"][0] / stock.catch)).sum()
    error = np.sqrt(v["observation_sd[survey]"] ** 2 + np.log(1.04))
    total += np.nansum(stats.norm(0, error).logpdf(np.log(expected.index(stock.indices[0]) / stock.indices[0].values)))
    for samples in stock.samples:
        size = model.sample_size(samples.name)
        for row, sexed in enumerate(samples.sexed):
            cells = slice(None if sexed else len(samples.middles))
            shares = expected.lengths(samples)[row, cells]
            shares = shares / shares.sum() + STRAY
            alpha = v[f"concentration[{samples.name}]"] * size[row] / size.mean() * shares / shares.sum()
            counts = size[row] * samples.shares[row].ravel()[cells]
            total += (
                (gammaln(alpha + counts) - gammaln(alpha)).sum()
                + gammaln(alpha.sum())
                - gammaln(alpha.sum() + size[row])
            )
    return total


@pytest.mark.parametrize(
    ("mortality", "curve"), [("constant", "beverton_holt"), ("walk", "ricker"), ("predators", "constant")]
)
def test_the_samplers_density_is_the_plain_one_times_its_jacobian(tmp_path, mortality, curve):
    from assess.inference.nuts import derived

    named = length_files.tables()
    named["catch"].loc[3, "catch (t)"] = 100
    stock = assess.read(length_files.write(tmp_path, named), life_history=life(**BY_LENGTH))
    model = assess.LengthBased(stock, mortality=mortality, recruitment=curve, autocorrelated=True)
    graph, search = model.build()
    start = [search.points[4][variable.name] for variable in graph.free_RVs]
    density = pytensor.function(graph.value_vars, graph.logp(), mode=pytensor.compile.Mode("py", None))
    centre, gaps = np.concatenate(start), []
    for point in centre + np.random.default_rng(0).uniform(-0.1, 0.1, (2, len(centre))):
        nudged = point + 1e-6 * np.r_[np.eye(len(point)), -np.eye(len(point)), np.zeros((1, len(point)))]
        posterior = model._with_stock(derived(graph, [part.shape for part in start], nudged[None]))
        v = model.values(posterior)
        columns = [np.transpose([v[name] for name, own in model.parameters.items() if not own.fixed])]
        columns += [
            np.log(posterior["recruits"][0]),
            posterior["recruit_lengths"][0],
            np.log(posterior["fishing_mortality"][0]),
        ]
        columns += [np.log(posterior["yearly_natural_mortality"][0])] * (mortality != "constant")
        above, below = np.split(np.concatenate(columns, axis=1)[:-1], 2)
        plain = plain_density(model, posterior.isel(draw=[-1])) + np.linalg.slogdet((above - below) / 2e-6)[1]
        gaps.append(density(*np.split(point, np.cumsum([part.size for part in start])[:-1])) - plain)
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"selectivity": {"survey": "fishery", "fishery": "survey"}}, "leads round in a circle"),
        ({"selectivity": {"fishery": "none"}}, "must be logistic"),
        ({"selectivity": {"surveys": "none"}}, "Did you mean 'survey'"),
        ({"compositions": "multinomial"}, "lack sample sizes for 'fishery'"),
        ({"priors": {"asymptotic_length": 2.5}}, "Is it in cm"),
        ({"priors": {"asymptotic_length": 40.0}}, "Raise largest_length"),
        ({"priors": {"predation": 0.2}}, "unknown prior 'predation'"),
        ({"recruitment": "constant", "priors": {"steepness": 0.7}}, "unknown prior 'steepness'"),
    ],
)
def test_bad_options_are_refused(folder, options, message):
    with pytest.raises(assess.InputError, match=message):
        assess.LengthBased(assess.read(folder), **options)


def at_start(model):
    from assess.inference.nuts import derived

    graph, search = model.build()
    start = [search.points[0][variable.name] for variable in graph.free_RVs]
    density = pytensor.function(graph.value_vars, graph.logp(), mode=pytensor.compile.Mode("py", None))(*start)
    return density, model._with_stock(derived(graph, [part.shape for part in start], np.concatenate(start)[None, None]))


@pytest.mark.parametrize(
    ("keys", "priors"), [({"recruit_length_variation": 0.0}, {}), ({}, {"recruit_length_variation": 0.0})]
)
def test_recruits_of_one_mean_length_can_be_fitted(folder, keys, priors):
    density, posterior = at_start(assess.LengthBased(assess.read(folder, life_history=life(**keys)), priors=priors))
    assert np.isfinite(density) and np.ptp(posterior["recruit_lengths"].values) == 0


def test_a_last_year_of_surveys_alone_is_projected_with_its_own_recruits_and_m(tmp_path):
    named = length_files.tables()
    named["catch"], named["predators"].loc[7, "cod"] = named["catch"][:-1], 40
    stock = assess.read(length_files.write(tmp_path, named), life_history=life(**BY_LENGTH, spawning_time=0.8))
    model = assess.LengthBased(stock, mortality="predators")
    posterior = at_start(model)[1]
    population, rule = (
        model.population(posterior),
        assess.Harvest(fishing_mortality=posterior["fishing_mortality"].values[0, 0, -1]),
    )
    (found,) = assess.project(population, [rule], 2, replicates=5).draws.values()
    np.testing.assert_allclose(found["ssb"][:, 0], posterior["ssb"].values[0, 0, -1], rtol=1e-9)
    recent = posterior["yearly_natural_mortality"].values[0, 0, 2:7].mean()
    assert population.future_mortality == pytest.approx(recent) and population.mortality_cv > 0.1


@pytest.mark.parametrize(("half_selected", "warnings"), [(24.0, 0), (28.0, 1)])
def test_selectivity_beyond_the_asymptotic_length_is_warned_of(folder, half_selected, warnings):
    priors = {"asymptotic_length": 25.0, "selectivity_length": 15.0, "selectivity_length[survey]": half_selected}
    model = assess.LengthBased(assess.read(folder, life_history=life()), priors=priors)
    found = [each for each in model.cautions(model.prior(5, np.random.default_rng(1))) if "never seen" in each]
    assert [each.split(", beyond")[0] for each in found] == [
        "'survey' selects half of the animals only at 28 mm"
    ] * warnings
