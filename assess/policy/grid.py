"""Every F by every closure threshold, scored by yield less risk (Fu et al. 2000)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.policy.control_rules import Closure
from assess.projection.course import Course
from assess.projection.engine import Simulation
from assess.projection.harvest import Harvest
from assess.projection.lengths.sweep import can_sweep, sweep
from assess.projection.risk import Chances
from assess.projection.threads import in_parallel

# Enough that the kernel, not Python, takes the time; and few enough for the processor's cache.
_REPLICATES_AT_ONCE = 3000
_SWEPT_AT_ONCE = 1_000_000


def score_grid(course: Course, rates: Sequence[float], closures: Sequence[float], limit: float) -> pd.DataFrame:
    """A row for each `closure`, an SSB, and each `fishing_mortality`, over the years after any interim.

    total_catch: the mean over futures.
    risk: the share of years in which spawning output is under `limit` of its unfished level.
    score: the catch over the largest under that closure, less the risk. The highest is `best`.
    """
    every_closure, every_rate = (each.ravel() for each in np.meshgrid(closures, rates, indexing="ij"))
    swept = can_sweep(course)
    parts = min(
        -(-len(every_rate) * len(course) // (_SWEPT_AT_ONCE if swept else _REPLICATES_AT_ONCE)), len(every_rate)
    )

    def rows(some: np.ndarray) -> pd.DataFrame:
        policies = every_closure[some].astype(float), every_rate[some].astype(float)
        return _table(course, *policies, (sweep if swept else _simulate)(course, *policies, limit))

    # A sweep shares its own work among the cores.
    batches = np.array_split(np.arange(len(every_rate)), parts)
    table = pd.concat(in_parallel(rows, batches, worthwhile=not swept), ignore_index=True)
    largest = table.groupby("closure")["total_catch"].transform("max")
    table["score"] = table["total_catch"] / largest.clip(lower=np.finfo(float).tiny) - table["risk"]
    table["best"] = table.index.isin(table.groupby("closure")["score"].idxmax())
    return table.assign(max_catch=largest)


def _simulate(course: Course, closures: Floats, rates: Floats, limit: float) -> Floats:
    """What `sweep` gives, for any stock and any future."""
    copies, population = course.repeated(len(rates)), course.population
    each = rates.repeat(len(course))
    rule = (
        Closure(fishing_mortality=each, limit=closures.repeat(len(course)))
        if closures.any()
        else Harvest(fishing_mortality=each)
    )
    simulation, unfished = Simulation(copies), population.curve.unfished_spawners[copies.draws]
    simulation.reach(course.first_managed, rule)
    found = np.zeros((4, len(copies)))
    for _ in course.managed_years:
        totals = simulation.advance(simulation.decide(rule))
        found[0] += totals[f"catch_{population.units.catch_measure}"]
        found[1] += totals["spawners"] < limit * unfished
        found[2] += totals["fishing_mortality"] == 0
    found[3] = totals["spawners"] / unfished
    return found.reshape(4, len(rates), -1)


def _table(course: Course, closures: Floats, rates: Floats, found: Floats) -> pd.DataFrame:
    (catch, under, closed, last), years = found, len(course.managed_years)
    risk, error = np.transpose(list(map(Chances(course.draws), under / years)))
    return pd.DataFrame(
        {
            "closure": closures,
            "fishing_mortality": rates,
            "total_catch": catch.mean(axis=1),
            "risk": risk,
            "risk_error": error,
            "share_closed": closed.mean(axis=1) / years,
            "final_depletion": np.median(last, axis=1),
        }
    )
