"""The best setting of each harvest rule, beside the omniscient manager and what was really caught."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.errors import require, require_choice
from assess.policy.objectives import OBJECTIVES, Objective, ObjectiveName, log_utility, total_yield
from assess.policy.omniscient import following, omniscient
from assess.policy.rules import RULES, HarvestRule
from assess.projection.course import Conditions, Course, future_course, past_course
from assess.projection.engine import Trajectory, simulate
from assess.projection.harvest import CLOSED
from assess.stock.ensemble import Ensemble
from assess.stock.population import Population
from assess.stock.summary import INTERVAL, series_table
from assess.stock.units import Measure

ZERO_CATCH = 0.01
_COARSE_STEPS = 17
_HALVINGS = 8
_REPLICATES_AT_ONCE = 20_000


@dataclass(frozen=True)
class PolicySearch:
    """`table` has a row, and `series` the catch and stock by year, for each objective, policy and tuning.

    `offset` is what log utility adds to every catch.
    """

    table: pd.DataFrame
    series: pd.DataFrame
    offset: float


def search(
    population: Population,
    *,
    years: int | None = None,
    objectives: Sequence[ObjectiveName] = OBJECTIVES,
    zero_catch: float = ZERO_CATCH,
    replicates: int = 200,
    observation_cv: float = 0.0,
    implementation_cv: float = 0.0,
    seed: int = 1,
) -> PolicySearch:
    """Tune each built-in rule over a replay of the past, or over `years` of the future.

    zero_catch: the share of the mean past catch that log utility adds to every catch.
    """
    conditions = Conditions(
        replicates=replicates, observation_cv=observation_cv, implementation_cv=implementation_cv, seed=seed
    )
    return search_rules(population, conditions, years, objectives, zero_catch, INTERVAL)


def search_rules(
    population: Population,
    conditions: Conditions,
    years: int | None,
    objectives: Sequence[ObjectiveName],
    zero_catch: float,
    interval: float,
) -> PolicySearch:
    require(not isinstance(population, Ensemble), "a search is of one model, not an ensemble; search each member")
    require(zero_catch > 0, "zero_catch must be above zero, or a closed year scores minus infinity")
    require(len(objectives) > 0, "objectives cannot be empty")
    for name in objectives:
        require_choice("objective", name, OBJECTIVES)
    observed = {}
    if years is None:
        course = past_course(population, conditions)
        observed["observed", "none"] = _observed(population.take(conditions.draws(population)))
    else:
        course = future_course(population, years, conditions)
    offset = zero_catch * float(population.taken.mean())
    measure = population.units.quota_measure
    rows, series = [], []
    for name in dict.fromkeys(objectives):
        objective = total_yield(measure) if name == "total_yield" else log_utility(measure, offset)
        settings = _tuned_rules(course, objective)
        runs = observed | {key: simulate(course, RULES[key[0]](**setting)) for key, setting in settings.items()}
        best = omniscient(course, objective, [run.totals["fishing_mortality"] for run in runs.values()])
        for (policy, tuning), run in ({("omniscient", "none"): best} | runs).items():
            labels = {"objective": name, "policy": policy, "tuning": tuning}
            setting = _setting_columns(settings.get((policy, tuning), {}), interval)
            rows.append(labels | _scores(run, best, objective, measure) | setting | {"unit": population.units.quota})
            shown = {quantity: run.totals[quantity] for quantity in (f"catch_{measure}", "vulnerable")}
            table = series_table(population, course.years, shown, interval)
            series.append(table.assign(**labels)[[*labels, *table.columns]])
    return PolicySearch(pd.DataFrame(rows), pd.concat(series, ignore_index=True), offset)


def _observed(population: Population) -> Trajectory:
    """Each draw's own history, whose catches match the data."""
    past = population.fishing_mortality
    course = past_course(population, Conditions())
    return simulate(course, following(course, past))


def _scores(run: Trajectory, best: Trajectory, objective: Objective, measure: Measure) -> dict[str, float]:
    catch, score = run.totals[f"catch_{measure}"], objective(run).mean()
    return {
        "score": score,
        # A sum of logs is negative in large enough units, and a ratio of two would then rank them backwards.
        "share_of_omniscient": score / objective(best).mean() if score > 0 else np.nan,
        "mean_catch": catch.mean(),
        "min_catch": catch.min(axis=1).mean(),
        "max_catch": catch.max(axis=1).mean(),
        "mean_harvest_rate": run.totals["harvest_rate"].mean(),
        "years_closed": (catch == 0).sum(axis=1).mean(),
    }


def _setting_columns(setting: dict[str, Floats], interval: float) -> dict[str, float]:
    """Quantiles are of the values themselves, without interpolation: an escapement may be infinite."""
    shares = {"": 0.5, "_lower": (1 - interval) / 2, "_upper": (1 + interval) / 2}
    return {
        name + suffix: np.quantile(setting[name], share, method="nearest") if name in setting else np.nan
        for name in ("rate", "escapement")
        for suffix, share in shares.items()
    }


def _tuned_rules(course: Course, objective: Objective) -> dict[tuple[str, str], dict[str, Floats]]:
    """Settings by (rule, tuning): one "shared" by all replicates, and one "per_draw"."""
    # No rule meets a stock much larger than the unfished one, so no larger escapement need be tried.
    peak = simulate(course, CLOSED).totals["vulnerable"].max(axis=1)
    tuned: dict[tuple[str, str], dict[str, Floats]] = {}
    for tuning, reach in (("shared", np.full(len(course), np.quantile(peak, 0.9))), ("per_draw", peak)):
        for kind, rule in RULES.items():
            starts = [tuned[kind, "shared"]] if tuning == "per_draw" else []
            if kind in ("aggressive", "cautious"):
                # Each of these contains both simple rules, and so must do at least as well.
                rate, escapement = tuned["fixed_rate", tuning], tuned["fixed_escapement", tuning]
                cautious = kind == "cautious"
                starts += [
                    {**escapement, "rate": np.full(len(course), float(cautious))},
                    {**rate, "escapement": np.full(len(course), 0 if cautious else np.inf)},
                ]
            tuned[kind, tuning] = _tune(course, objective, rule, reach, starts, shared=tuning == "shared")
    return tuned


def _tune(
    course: Course,
    objective: Objective,
    rule: type[HarvestRule],
    reach: Floats,
    starts: list[dict[str, Floats]],
    shared: bool,
) -> dict[str, Floats]:
    """A coarse grid, then ever finer ones about its best point: the scores have kinks and jumps."""
    names = [field.name for field in fields(rule)]  # type: ignore[arg-type]
    span = np.array([reach if name == "escapement" else np.ones(len(course)) for name in names])
    ceiling = np.array([[np.inf if name == "escapement" else 1.0] for name in names])

    def best_of(candidates: Floats) -> Floats:
        """From (candidate, parameter, replicate) to (parameter, replicate)."""
        scores = []
        for batch in np.array_split(candidates, min(len(candidates), 1 + candidates[:, 0].size // _REPLICATES_AT_ONCE)):
            copies = course.repeated(len(batch))
            setting = {name: batch[:, which].ravel() for which, name in enumerate(names)}
            scores.append(objective(simulate(copies, rule(**setting))).reshape(len(batch), -1))
        table = np.concatenate(scores)
        winner = table.mean(axis=1).argmax() if shared else table.argmax(axis=0)
        return candidates[winner, :, np.arange(len(course))].T

    def grid(steps: Floats) -> Floats:
        return np.array(list(itertools.product(steps, repeat=len(names))))[:, :, None] * span

    # Squaring puts more points at low values, where a long-lived stock's best rate lies.
    coarse = grid(np.linspace(0, 1, _COARSE_STEPS) ** 2)
    best = best_of(np.concatenate([coarse, *(np.array([[start[name] for name in names]]) for start in starts)]))
    for halving in range(_HALVINGS):
        around = grid(np.array([0, -1, 1, -2, 2]) / (_COARSE_STEPS - 1) / 2**halving)
        best = best_of(np.clip(best + around, 0, ceiling))
    return dict(zip(names, best, strict=True))
