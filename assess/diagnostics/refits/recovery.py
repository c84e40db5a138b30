"""Fitting data simulated from the model itself: from its posterior as a self-test, and from its priors to calibrate."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from assess.biology.arrays import Floats
from assess.diagnostics.findings import Checked, Finding, verdict
from assess.diagnostics.refits.refitter import Attempt, Refitter, Result
from assess.diagnostics.subject import Subject
from assess.errors import InputError
from assess.models.data_sets import Amounts, DataSet

LAST = "last_"
_COVERED = 0.9
_WARN_BEYOND, _FAIL_BEYOND = 0.1, 0.25
# A simulated series may span this factor, or this many times the span of the real one.
_ANY_SPAN, _WIDER = 100.0, 10.0
_BATCH, _MOST_BATCHES = 20, 100


def _recovered(model: Subject, truth: xr.Dataset, observations: Sequence[DataSet], attempt: Attempt) -> Result:
    """`rank` is the share of the draws under the truth."""
    own = model.observing(observations)
    posterior = attempt.fit(own).posterior

    def quantities(draws: xr.Dataset) -> tuple[dict[str, Floats], xr.Dataset]:
        values, histories = own.values(draws), own.histories(draws)
        last = {f"{LAST}{name}": each.values[:, -1] for name, each in histories.items()}
        return last | {name: values[name] for name in own.estimated}, histories

    (true, true_past), (found, past) = quantities(truth), quantities(posterior)
    size = next(iter(past))
    errors = np.median(past[size], axis=0) / true_past[size].values[0] - 1
    return {
        "ranks": [
            {"quantity": name, "truth": true[name].item(), "median": np.median(x), "rank": np.mean(x < true[name])}
            for name, x in found.items()
            if np.ptp(x)
        ],
        "errors": {"quantity": size, "year": past["year"].values.tolist(), "error": errors.tolist()},
    }


def _simulated(data_sets: Sequence[DataSet], rng: np.random.Generator) -> list[DataSet]:
    """From data sets of one draw."""
    return [replace(one, observed=one.replicate(rng)[0]) for one in data_sets]


def _run(refit: Refitter, name: str, count: int, work: Callable[[Attempt], Result]) -> tuple[pd.DataFrame, ...]:
    names = dict.fromkeys(f"{name} {number}" for number in range(1, count + 1))
    results = dict(enumerate(refit(lambda attempt, _: work(attempt), names), start=1))
    return tuple(
        pd.concat(
            [pd.DataFrame(own[part]).assign(data_set=number) for number, own in results.items()], ignore_index=True
        )
        for part in ("ranks", "errors")
    )


def check_self(model: Subject, posterior: xr.Dataset, refit: Refitter, count: int) -> Checked:
    """Each data set is of another posterior draw's own history."""

    def work(attempt: Attempt) -> Result:
        truth = posterior.isel({axis: [attempt.rng.integers(posterior.sizes[axis])] for axis in ("chain", "draw")})
        return _recovered(model, truth, _simulated(model.data_sets(truth), attempt.rng), attempt)

    ranks, errors = _run(refit, "self-test", count, work)
    return Checked(
        [judge_bias(errors)], {"self_test": errors.assign(unit="ratio"), "self_test_ranks": ranks.assign(unit="")}
    )


def judge_bias(errors: pd.DataFrame) -> Finding:
    """Of the geometric mean error in the last year."""
    logs = np.log1p(errors.loc[errors["year"] == errors["year"].max(), "error"])
    bias, real = np.expm1(logs.mean()), len(logs) > 1 and stats.ttest_1samp(logs, 0).pvalue < 0.05
    result = verdict(real and abs(bias) > _WARN_BEYOND, real and abs(bias) > _FAIL_BEYOND)
    return Finding("self_test", errors["quantity"].iloc[0], bias, result)


def check_calibration(model: Subject, posterior: xr.Dataset, refit: Refitter, count: int) -> Checked:
    """Simulation-based calibration. `posterior` only gives the real data."""
    real = model.data_sets(posterior.isel(chain=[0], draw=[0]))
    spans = {one.name: max(_ANY_SPAN, _WIDER * _span(one)) for one in real}

    def work(attempt: Attempt) -> Result:
        with np.errstate(all="ignore"):
            truth, observations = _from_prior(model, spans, attempt.rng)
        return _recovered(model, truth, observations, attempt)

    return judge_coverage(_run(refit, "data set", count, work)[0])


def _span(one: DataSet) -> float:
    levels = one.level(one.observed)
    return levels.max() / levels.min() if isinstance(one, Amounts) else 1.0


def _from_prior(model: Subject, spans: dict[str, float], rng: np.random.Generator) -> tuple[xr.Dataset, list[DataSet]]:
    """Data that no one would assess are passed over. A choice made on the data alone leaves calibration exact."""
    for _ in range(_MOST_BATCHES):
        data_sets = model.data_sets(prior := model.prior(_BATCH, rng))
        for draw in np.flatnonzero(np.all([one.usable for one in data_sets], axis=0)):
            observations = _simulated([one.draws(np.array([draw])) for one in data_sets], rng)
            if all(_span(one) <= spans[one.name] for one in observations):
                return prior.isel(draw=[draw]), observations
    raise InputError("the priors almost never simulate data like these, so there is nothing to calibrate; narrow them")


def judge_coverage(ranks: pd.DataFrame) -> Checked:
    """`p` is the two-sided binomial chance of such coverage, and `p_uniform` tests all of the ranks' distribution."""
    rows = []
    for name, own in ranks.groupby("quantity", sort=False)["rank"]:
        covered = int(((own - 0.5).abs() < _COVERED / 2).sum())
        row = {"quantity": name, "data_sets": len(own), "covered": covered, "coverage": covered / len(own)}
        tests = {"p": stats.binomtest(covered, len(own), _COVERED), "p_uniform": stats.kstest(own, "uniform")}
        rows.append(row | {"mean_rank": own.mean()} | {key: test.pvalue for key, test in tests.items()})
    table, count = pd.DataFrame(rows).assign(unit="proportion"), len(rows)
    findings = [
        Finding("calibration", row.quantity, row.coverage, verdict(row.p < 0.05 / count, row.p < 0.001 / count))
        for row in table.itertuples()
    ]
    return Checked(findings, {"calibration": table, "calibration_ranks": ranks.assign(unit="")})
