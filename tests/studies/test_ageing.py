"""Coggins and Quinn's (1998) study, piece by piece."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import approx_fprime, least_squares

from assess.projection.stated import by_age
from assess.stock.life_history import LifeHistory
from assess.studies.ageing import kernel
from assess.studies.ageing.catch_age import METHODS, Analysis
from assess.studies.ageing.experiment import Experiment, quantities
from assess.studies.ageing.history import last_years, lived, with_mean_selectivity
from assess.studies.ageing.readers import Reader, reader_types
from assess.studies.ageing.sampling import Observed, Sampling, exploitable, observe, true_catch
from assess.studies.ageing.sustained import HIGHEST_F, sustained

# The paper's Table 2: numbers at ages 2 to 7+ in 1986 to 1991, and F.
TABLE = np.array(
    [
        [34253, 30311, 23874, 4540, 2331, 81],
        [41271, 23852, 16127, 12702, 2416, 1283],
        [22390, 29274, 14007, 9471, 7459, 2172],
        [46004, 16010, 17946, 8587, 5806, 5905],
        [90218, 33117, 10175, 11405, 5457, 7443],
        [16940, 66100, 23125, 7105, 7964, 9008],
    ]
)
RATES = [0.330, 0.232, 0.190, 0.154, 0.059, 0.081]
ANALYSIS = Analysis(pooling_age=7, full_age=3, survey_weight=1300)
SAMPLING = Sampling(size=300, catch_cv=0.05, survey_cv=0.22)
IMPRECISE = Reader("R2", 0.82, 1.28, -0.25)


def grayling(last_age=10, plus_group=False, replicates=1):
    older = last_age - 7
    life = LifeHistory(
        recruit_age=2,
        last_age=last_age,
        plus_group=plus_group,
        natural_mortality=0.3,
        maturity=[1] * (6 + older),
        selectivity=[0.187] + [1] * (5 + older),
        fecundity=[124, 469, 975, 1616, 2739] + [4140] * (1 + older),
    )
    start = by_age(life, None, year=1986, numbers_unit="individuals", numbers=[*TABLE[0], *[0] * older])
    return with_mean_selectivity(lived(start, TABLE[1:, 0], RATES), 3).take(np.zeros(replicates, int))


def without_noise(truth, reader):
    sampling = Sampling(size=100_000, catch_cv=0, survey_cv=0)
    return Observed(true_catch(truth) @ reader.matrix(len(truth.ages)), exploitable(truth), sampling, reader)


def test_table_2_gives_its_sustained_f_abundance_and_yield():
    """An independent script's values. The paper has 0.402, 153,133 and 29,867."""
    found = sustained(replace(grayling(), numbers=np.pad(TABLE, ((0, 0), (0, 3)))[None].astype(float)))
    assert found["fishing_mortality"] == approx([0.406], abs=5e-4)
    assert found["numbers"] == approx([153_260], abs=0.5)
    assert found["yield"] == approx([30_131], abs=0.5)


def test_the_first_row_with_the_recruits_and_f_gives_the_rest_of_table_2():
    assert grayling(7, plus_group=True).numbers[0] == approx(TABLE, rel=2e-3)


@pytest.mark.parametrize("recruit_age", [0, 1])
def test_a_steady_stock_is_sustained_by_its_own_f(recruit_age):
    life = LifeHistory(
        recruit_age=recruit_age,
        last_age=recruit_age + 2,
        natural_mortality=0.2,
        maturity=[0, 1, 1],
        selectivity=[0.5, 1, 1],
        weight=[1, 2, 3],
        spawning_time=0.4,
    )
    total = np.array([0.35, 0.5, 0.5])
    numbers = np.array([1, np.exp(-0.35), np.exp(-0.85) / (1 - np.exp(-0.5))])
    steady = lived(by_age(life, None, numbers=numbers), [1] * 4, [0.3] * 5)
    found = sustained(last_years(steady, 4))
    assert found["fishing_mortality"] == approx([0.3])
    assert found["numbers"] == approx([numbers.sum()])
    assert found["yield"] == approx([(numbers * (total - 0.2) / total * (1 - np.exp(-total))) @ [1, 2, 3]])


@pytest.mark.parametrize(("times", "rate"), [(0.01, 0), (1e3, HIGHEST_F)])
def test_sustained_f_is_bounded(times, rate):
    numbers = (history := grayling()).numbers.copy()
    numbers[:, 4:, 0] *= times
    numbers[:, 2:4, 0] *= min(times, 1)
    assert sustained(replace(history, numbers=numbers))["fishing_mortality"] == approx([rate])


def test_the_five_readers():
    perfect, steady, changing, *biased = reader_types(0.5, 1.0, 0, [1, -1])
    assert [(each.name, each.bias) for each in biased] == [("R3", -1), ("R4", -1), ("R3", 1), ("R4", 1)]
    assert perfect.matrix(3) == approx(np.eye(3))
    near, far = np.exp(-2), np.exp(-8)
    assert steady.matrix(3)[2] == approx(np.array([far, near, 1]) / (1 + near + far))
    assert changing.matrix(3)[2] == approx(np.exp([-2, -0.5, 0]) / np.exp([-2, -0.5, 0]).sum())
    assert biased[0].matrix(3)[2] == approx(np.array([far + near, 1, 0]) / (1 + near + far))


def test_samples_have_the_stated_means_and_spreads():
    truth = grayling(replicates=4000)
    observed, expected = observe(truth, SAMPLING, IMPRECISE, 1), without_noise(truth, IMPRECISE)
    totals = observed.caught.sum(axis=2)
    for seen, true, cv in ((totals, expected.caught.sum(axis=2), 0.05), (observed.survey, expected.survey, 0.22)):
        assert ((seen / true).mean(), (seen / true).std()) == approx((1, cv), rel=0.02)
    shares, chances = observed.caught[:, 0] / totals[:, :1], expected.caught[0, 0] / expected.caught[0, 0].sum()
    assert shares.mean(axis=0) == approx(chances, abs=0.002)
    assert shares.var(axis=0)[:4] == approx((chances * (1 - chances) / 300)[:4], rel=0.1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("plus_group", [False, True])
def test_the_gradient_is_that_of_the_objective(method, plus_group):
    truth = grayling(8, plus_group)
    observed = observe(truth, SAMPLING, replace(IMPRECISE, bias=-1), 1)
    known, layout, problem = replace(ANALYSIS, full_age=4).posed(truth, observed, method)
    x = np.log([*TABLE[0], *TABLE[1:, 0], *RATES, 0.3, 0.8])
    data, gradient = kernel.Problem(*(each[0] for each in problem)), np.zeros(len(x))

    def objective(at):
        return kernel.objective(at, layout, data, np.zeros(known.numbers.shape[1:]), gradient, np.zeros((len(x),) * 2))

    slopes = approx_fprime(x, objective, 1e-7)
    objective(x)
    assert gradient == approx(slopes, rel=1e-4, abs=1e-3)


def test_the_fit_is_the_minimum_of_equation_13():
    """Against the equation written out again, and SciPy's optimiser started from the truth."""
    truth = grayling(7, plus_group=True, replicates=3)
    observed = observe(truth, replace(SAMPLING, size=900), IMPRECISE, 2)

    def residuals(x, caught, survey):
        values, found = np.exp(x), []
        numbers, selectivity = values[:6], np.array([values[17], 1, 1, 1, 1, 1])
        for year in range(6):
            total = values[11 + year] * selectivity + 0.3
            predicted = numbers * (total - 0.3) / total * (1 - np.exp(-total))
            found += [*(caught[year] - predicted) / predicted**0.5]
            found += [1300**0.5 * np.log(survey[year] / (numbers @ selectivity))]
            alive = numbers * np.exp(-total)
            numbers = np.array([values[6 + year], *alive[:4], alive[4] + alive[5]])
        return found

    fitted, succeeded = ANALYSIS.fit(truth, observed, "as_read")
    assert succeeded.all()
    start = np.log([*TABLE[0], *TABLE[1:, 0], *RATES, 0.187])
    for i in range(3):
        theirs = np.exp(least_squares(residuals, start, args=(observed.caught[i], observed.survey[i]), ftol=1e-12).x)
        assert fitted.numbers[i, 1:, 0] == approx(theirs[6:11], rel=2e-3)
        assert fitted.fishing_mortality[i] == approx(theirs[11:17], rel=2e-3)


@pytest.mark.parametrize(
    ("reader", "method"),
    [(Reader("R0"), "as_read")]
    + [(replace(IMPRECISE, bias=bias), method) for bias in (-1, 0, 2) for method in ("matrix", "likelihood")],
)
@pytest.mark.parametrize("plus_group", [False, True])
def test_exact_data_give_the_truth_if_the_fit_knows_the_reader(reader, method, plus_group):
    truth = grayling(plus_group=plus_group)
    fitted, succeeded = replace(ANALYSIS, survey_weight=None).fit(truth, without_noise(truth, reader), method)
    assert succeeded.all()
    for name, value in quantities(fitted).items():
        assert value == approx(quantities(truth)[name], rel=0.01), name


def test_exact_data_do_not_cure_ages_read_too_old():
    truth = grayling()
    fitted, _ = ANALYSIS.fit(truth, without_noise(truth, Reader("R3", 0.41, 0.41, bias=1)), "as_read")
    assert fitted.recruit_age == 3
    assert sustained(fitted)["yield"] < 0.1 * sustained(truth)["yield"]


def test_that_collapse_comes_of_taking_the_misread_recruits_as_fully_selected():
    truth = grayling()
    observed = without_noise(truth, Reader("R3", 0.41, 0.41, bias=1))
    fitted, _ = replace(ANALYSIS, full_age=4).fit(truth, observed, "as_read")
    assert sustained(fitted)["yield"] > sustained(truth)["yield"]


def test_a_closed_year_is_fitted():
    start = by_age(
        LifeHistory(last_age=4, natural_mortality=0.3, maturity=[0, 1, 1, 1], selectivity=[0.3, 1, 1, 1]), None
    )
    truth = with_mean_selectivity(lived(start, [1] * 5, [0.3, 0.3, 0, 0.3, 0.3, 0.3]), 2).take(np.zeros(20, int))
    observed = observe(truth, SAMPLING, Reader("R0"), 1)
    for method in METHODS:
        fitted, succeeded = Analysis(pooling_age=4, full_age=2).fit(truth, observed, method)
        assert succeeded.all() and fitted.fishing_mortality[:, 2].max() < 1e-4
        assert np.median(fitted.fishing_mortality[:, 3]) == approx(0.3, rel=0.15)


def test_failed_fits_are_counted_and_are_misses():
    reader, sampling = replace(IMPRECISE, bias=-2), replace(SAMPLING, size=30)
    experiment = Experiment(truth=grayling(replicates=100), analysis=ANALYSIS, sampling=sampling, reader=reader, seed=1)
    errors = experiment.errors(("matrix",))["matrix"]
    row = next(row for row in experiment.summary() if (row["method"], row["quantity"]) == ("matrix", "yield"))
    assert row["failed"] == np.isnan(errors["yield"]).sum() > 0
    assert row["p_accurate"] == (np.abs(errors["yield"]) < 0.1).sum() / 100
