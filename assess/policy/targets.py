"""Solving for the catch or the F that meets a stated probability."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from assess.biology.arrays import Floats
from assess.errors import require, require_choice
from assess.projection.course import Course
from assess.projection.engine import Rule, Simulation, run_years
from assess.projection.harvest import CLOSED, Decision, Harvest
from assess.projection.risk import Chances, Threshold

# How far ahead a rebuilding time is sought.
MAX_WAIT = 100


def crossing(rising: Callable[[float], float], guess: float, most: float = np.inf) -> float:
    """Where a rising function passes zero. NaN if it is above zero at 0, and infinite if it never gets there."""
    rising = cache(rising)
    low = high = min(guess, most)
    for step in 1.02 ** (2.0 ** np.arange(12)):
        if rising(low) > 0:
            low, high = low / step, low
        elif rising(high) < 0 and high < most:
            low, high = high, min(high * step, most)
        else:
            break
    if rising(high) < 0:
        return np.inf
    if rising(low) > 0:
        return np.nan if rising(0.0) > 0 else 0.0
    return low if low == high else brentq(rising, low, high, rtol=1e-7, xtol=1e-12 * high)


def p_star(
    course: Course,
    before: Rule,
    harvest_at: Callable[[float], Decision],
    year: int,
    overfishing: Floats | float,
    probabilities: Sequence[float],
) -> pd.DataFrame:
    """The catch in `year` at which the share of futures with F above `overfishing` is each probability.

    before: the rule of the years before.
    harvest_at: the harvest of that year, when its catch is a given amount.
    overfishing: one F, or one for each replicate.
    """
    require(year >= course.first_managed, f"the year of P* must be {course.first_managed} or later, not {year}")
    course = course.until(year).exactly()
    start, chances = Simulation(course).reach(year, before), Chances(course.draws)
    # No F can pass this, and unlike infinity it has quantiles.
    level = np.minimum(overfishing, 2 * course.highest_fishing_mortality * len(course.dynamics.fleets))
    taken = start.fish(Harvest(fishing_mortality=level))["quota"]

    def excess(catch: float) -> Floats:
        return start.fish(harvest_at(catch))["fishing_mortality"] - level

    rows = []
    for probability in probabilities:
        guess = float(np.quantile(taken, probability)) or 1.0
        catch = crossing(lambda x, p=probability: float(np.quantile(excess(x), 1 - p)), guess)  # type: ignore[misc]
        found = bool(np.isfinite(catch))
        reached = chances.columns("p_overfishing", excess(catch if found else 0.0) > 0, np.full(len(course), found))
        rows.append({"year": year, "p_star": probability, "catch": catch if found else np.nan, **reached})
    return pd.DataFrame(rows).assign(unit=course.population.units.quota)


def rebuilding_f(
    course: Course, rule_at: Callable[[float], Rule], target: Threshold, year: int, probability: float
) -> float:
    """The F at which the stock is at or above `target` in `year`, with `probability`.

    NaN if even no fishing is not enough, and infinite if any F up to the cap will do.
    rule_at: the rule that fishes at a given F.
    """
    require(year >= course.first_managed, f"the year of rebuilding must be {course.first_managed} or later, not {year}")
    course = course.until(year)

    def missing(rate: float) -> float:
        simulation, rule = Simulation(course), rule_at(rate)
        simulation.reach(year, rule)
        totals = course.population.with_ratios(simulation.advance(simulation.decide(rule)), course.draws)
        require_choice("quantity to rebuild,", target.quantity, totals)
        return -float(np.quantile(totals[target.quantity] - target.levels(course.draws), 1 - probability))

    if missing(0.0) > 0:
        return np.nan
    return crossing(missing, 0.25, course.highest_fishing_mortality)


def earliest_rebuilding(course: Course, target: Threshold, probability: float) -> float:
    """The first year in which, with no fishing after the interim, the stock is above `target` with `probability`."""
    course = course.until(course.first_managed + MAX_WAIT - 1)
    levels = target.levels(course.draws)
    for year, totals in zip(course.years, run_years(course, CLOSED), strict=True):
        if year >= course.first_managed and np.mean(totals[target.quantity] > levels) >= probability:
            return float(year)
    return np.nan
