"""Every estimator with every rule, on the same futures as perfect knowledge, and how each does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.errors import require
from assess.projection.course import Course
from assess.projection.engine import Rule
from assess.projection.scores import Scorer, Yardsticks, scores
from assess.stock.summary import INTERVAL
from assess.studies.closed_loop.estimators import Estimator, Shortcut
from assess.studies.closed_loop.loop import Relevelled, close_loop
from assess.studies.closed_loop.refit import Refit
from assess.workers import Workers

PERFECT = "Perfect knowledge"
_OF_THRESHOLDS = ("rebuilding_years", "years_to_threshold")
# Of a scenario, by its position; a rule; an estimator; and the first and last of some replicates.
_Piece = tuple[int, str, str, int, int]


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One operating model, and the procedures that it tries.

    limit: the share of unfished spawning output under which the stock is at risk.
    """

    course: Course
    rules: Mapping[str, Rule | Relevelled]
    estimators: Mapping[str, Estimator]
    scenario: str = ""
    limit: float = 0.2

    def __post_init__(self) -> None:
        require(PERFECT not in self.estimators, f"'{PERFECT}' is always included, so no estimator can have that name")

    @property
    def all_estimators(self) -> dict[str, Estimator]:
        return {PERFECT: Shortcut(), **self.estimators}


def evaluate(
    trials: Sequence[Trial], workers: Workers | None = None, interval: float = INTERVAL
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scores of each procedure, and its years. docs/closed-loop.md has their columns."""
    records, rows, years = _records(trials, workers or Workers()), [], []
    for (position, rule, estimator), record in records.items():
        trial, names = trials[position], {"scenario": trials[position].scenario, "rule": rule, "estimator": estimator}
        refitted = isinstance(trial.all_estimators[estimator], Refit)
        counts = {"refits": record["failed"].size * refitted, "failed_refits": int(record["failed"].sum())}
        units = {
            "limit": trial.limit,
            "unit": trial.course.population.units.quota,
            "ssb_unit": trial.course.population.unit("ssb"),
        }
        rows.append(names | _scored(trial, record, records[position, rule, PERFECT]) | counts | units)
        years += [pd.DataFrame(names | each) for each in _by_year(trial.course, record, interval)]
    return pd.DataFrame(rows), pd.concat(years, ignore_index=True)


def _records(trials: Sequence[Trial], workers: Workers) -> dict[tuple[int, str, str], dict[str, Floats]]:
    pieces: dict[str, _Piece] = {}
    slow: dict[str, Refit] = {}
    for position, trial in enumerate(trials):
        for rule in trial.rules:
            for name, estimator in trial.all_estimators.items():
                size = 1 if isinstance(estimator, Refit) and estimator.method == "sample" else estimator.batch
                for first in range(0, len(trial.course), size):
                    piece = (position, rule, name, first, min(first + size, len(trial.course)))
                    pieces[f"closed_loop {piece}"] = piece
                    if isinstance(estimator, Refit):
                        slow[f"closed_loop {piece}"] = estimator
    # Here first, so that no worker has to compile.
    for refit in {id(own): own for name, own in slow.items() if name not in workers.done}.values():
        _ = refit.compiled(), refit.factors
    results = workers.map(partial(_worked, trials), {x: own for x, own in pieces.items() if x not in slow}, "threads")
    results |= workers.map(partial(_worked, trials), {name: pieces[name] for name in slow}, "processes")
    parts: dict[tuple[int, str, str], list[Any]] = {}
    for name, piece in pieces.items():
        parts.setdefault(piece[:3], []).append(results[name])
    return {key: {x: np.concatenate([part[x] for part in own]) for x in own[0]} for key, own in parts.items()}


def _worked(trials: Sequence[Trial], piece: _Piece) -> dict[str, Floats]:
    position, rule, estimator, first, stop = piece
    trial = trials[position]
    return close_loop(trial.course.take(np.arange(first, stop)), trial.all_estimators[estimator], trial.rules[rule])


def _scored(trial: Trial, record: dict[str, Floats], perfect: dict[str, Floats]) -> dict[str, Any]:
    course, (count, years) = trial.course, record["catch"].shape
    population, root = course.population, np.sqrt(max(count - 1, 1))
    unfished = population.curve.unfished_spawners[course.draws] if population.has_curve else np.full(count, np.nan)
    scorer, quota = Scorer(count, Yardsticks(limit=trial.limit), trial.limit * unfished), record["quota"]
    for catch, ssb, spawners, allowed in zip(
        *(record[x].T for x in ("catch", "ssb", "spawners", "quota")), strict=True
    ):
        scorer.add(catch, ssb, spawners, allowed == 0)
    found = {name: float(value) for name, value in scores(scorer.sums, years).items() if name not in _OF_THRESHOLDS}
    own, best = record["catch"].mean(axis=1), perfect["catch"].mean(axis=1)
    ratio = own.sum() / best.sum() if best.any() else np.nan
    # Of the difference within each future, which is far better known than either side.
    added = np.subtract(*((x["spawners"] < trial.limit * unfished[:, None]).mean(axis=1) for x in (record, perfect)))
    risks = {
        "risk": found["risk"],
        "risk_error": (scorer.sums.at_risk / years).std() / root,
        "added_risk": added.mean(),
        "added_risk_error": added.std() / root,
    }
    errors, later = record["stock_error"][record["failed"] == 0], quota[:, 1:].sum(axis=1)
    changes = np.abs(np.diff(quota, axis=1)).sum(axis=1)[later > 0] / later[later > 0]
    return {
        "replicates": count,
        "years": years,
        **found,
        **(risks if population.has_curve else dict.fromkeys(risks, np.nan)),
        "relative_yield": ratio,
        "relative_yield_error": (own - ratio * best).std() / root / best.mean() if best.any() else np.nan,
        "quota_variation": changes.mean() if len(changes) else np.nan,
        "years_short": (record["shortfall"] > 1e-6 * quota).sum(axis=1).mean(),
        "median_error": np.median(errors) if len(errors) else np.nan,
        "median_absolute_error": np.median(np.abs(errors)) if len(errors) else np.nan,
    }


def _by_year(course: Course, record: dict[str, Floats], interval: float) -> list[dict[str, Any]]:
    population, years, parts = course.population, course.years[course.years >= course.first_managed], []
    units = {"catch": population.units.quota, "quota": population.units.quota, "ssb": population.unit("ssb")}
    for name, unit in (units | dict.fromkeys(("stock_error", "ssb_error"), "ratio")).items():
        # Unlike NumPy, pandas passes quietly over a year in which every refit failed.
        median, lower, upper = pd.DataFrame(record[name]).quantile([0.5, (1 - interval) / 2, (1 + interval) / 2]).values
        parts.append({"quantity": name, "year": years, "median": median, "lower": lower, "upper": upper, "unit": unit})
    return parts
