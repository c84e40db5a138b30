"""Every F by every closure threshold, scored by yield less risk (Fu et al. 2000)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from assess.biology.arrays import Floats
from assess.policy.control_rules import Closure
from assess.projection.course import Course
from assess.projection.engine import Simulation
from assess.projection.harvest import Harvest
from assess.projection.risk import Chances
from assess.projection.threads import in_parallel

# Enough that the kernel, not Python, takes the time; and few enough for the processor's cache.
_REPLICATES_AT_ONCE = 8000


def score_grid(course: Course, rates: Sequence[float], closures: Sequence[float], limit: float) -> pd.DataFrame:
    """A row for each `closure`, an SSB, and each `fishing_mortality`, over the years after any interim.

    total_catch: the mean over futures.
    risk: the share of years in which spawning output is under `limit` of its unfished level.
    score: the catch over the largest under that closure, less the risk. The highest is `best`.
    """
    parts = min(-(-len(rates) * len(course) // _REPLICATES_AT_ONCE), len(rates))
    batches = [(closure, some) for closure in closures for some in np.array_split(np.array(rates, float), parts)]
    table = pd.concat(in_parallel(lambda batch: _scores(course, *batch, limit), batches), ignore_index=True)
    largest = table.groupby("closure")["total_catch"].transform("max")
    table["score"] = table["total_catch"] / largest.clip(lower=np.finfo(float).tiny) - table["risk"]
    table["best"] = table.index.isin(table.groupby("closure")["score"].idxmax())
    return table.assign(max_catch=largest)


def _scores(course: Course, closure: float, rates: Floats, limit: float) -> pd.DataFrame:
    copies, each = course.take(np.tile(np.arange(len(course)), len(rates))), rates.repeat(len(course))
    rule = Closure(fishing_mortality=each, limit=closure) if closure else Harvest(fishing_mortality=each)
    simulation, population = Simulation(copies), course.population
    unfished, (catch, under, closed) = population.curve.unfished_spawners[copies.draws], np.zeros((3, len(copies)))
    simulation.reach(course.first_managed, rule)
    years = course.years[-1] + 1 - course.first_managed
    for _ in range(years):
        totals = simulation.advance(simulation.decide(rule))
        catch += totals[f"catch_{population.units.catch_measure}"]
        under += totals["spawners"] < limit * unfished
        closed += totals["fishing_mortality"] == 0
    catch, under, closed, last = (
        x.reshape(len(rates), -1) for x in (catch, under, closed, totals["spawners"] / unfished)
    )
    risk, error = np.transpose(list(map(Chances(course.draws), under / years)))
    return pd.DataFrame(
        {
            "closure": closure,
            "fishing_mortality": rates,
            "total_catch": catch.mean(axis=1),
            "risk": risk,
            "risk_error": error,
            "share_closed": closed.mean(axis=1) / years,
            "final_depletion": np.median(last, axis=1),
        }
    )
