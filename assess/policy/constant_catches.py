"""The same catch every year: the Kobe matrix, and the decision table."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from assess.errors import require
from assess.policy.reference_points import PointsByYear
from assess.policy.status import MSYTest
from assess.projection.course import Course
from assess.projection.engine import run_years
from assess.projection.harvest import Harvest
from assess.projection.risk import Chances
from assess.stock.population import Population

StatesOf: TypeAlias = Literal["ssb", "depletion", "natural_mortality"]

# Each state of nature ends at this share of the draws.
STATES = {"low": 0.25, "central": 0.75, "high": 1.0}


def round_catches(largest: float) -> list[float]:
    """From zero to at least `largest`, in five to ten round steps."""
    if not largest > 0:
        return [0.0]
    power = 10 ** np.floor(np.log10(largest / 10))
    step = next(power * each for each in (1, 2, 2.5, 5, 10) if largest <= 10 * power * each)
    return [float(f"{step * each:.12g}") for each in range(int(np.ceil(largest / step - 1e-9)) + 1)]


def _states(population: Population, of: StatesOf) -> tuple[np.ndarray, np.ndarray]:
    """Each draw's value, and its state's position in `STATES`."""
    if of == "natural_mortality":
        values = np.broadcast_to(population.future_mortality.mean(axis=1), len(population))
        require(np.ptp(values) > 0, "states of nature by natural_mortality need it to be estimated")
    else:
        values = population.history[of][:, -1]
    share = (np.argsort(np.argsort(values, kind="stable")) + 0.5) / len(values)
    return values, np.searchsorted(list(STATES.values()), share)


def constant_catch_tables(
    course: Course, points: PointsByYear, catches: Sequence[float], limit: float, states_of: StatesOf
) -> dict[str, pd.DataFrame]:
    """Each catch is taken exactly, in every year of the course after the interim, and judged by that year's points."""
    population, course, chances = points.population, course.exactly(), Chances(course.draws)
    tests = {year: MSYTest(points(year), course.draws) for year in course.managed_years}
    values, states = _states(population, states_of)
    groups = {name: states[course.draws] == position for position, name in enumerate(STATES)}
    groups = {name: among for name, among in groups.items() if among.any()}
    typical = {name: np.median(values[course.draws][among]) for name, among in groups.items()}
    matrix, decisions = [], []
    for catch in catches:
        for year, totals in zip(course.years, run_years(course, Harvest(removals=catch)), strict=True):
            if year < course.first_managed:
                continue
            test = tests[year]
            gentle, plenty = ~test.overfishing(totals["fishing_mortality"]), ~test.overfished(totals["depletion"])
            under, short, cell = totals["depletion"] < limit, totals["shortfall"] > 0, {"catch": catch, "year": year}
            matrix.append(
                cell
                | chances.columns("p_not_overfishing", gentle)
                | chances.columns("p_not_overfished", plenty, test.judged)
                | chances.columns("p_both", gentle & plenty, test.judged)
                | chances.columns("p_short", short)
            )
            decisions += [
                cell
                | {"state": name, "weight": among.mean(), "state_median": typical[name]}
                | {key: np.median(totals[key][among]) for key in ("ssb", "depletion", "fishing_mortality")}
                | chances.columns("p_under_limit", under, among)
                | chances.columns("p_short", short, among)
                for name, among in groups.items()
            ]
    return {
        "kobe_matrix": pd.DataFrame(matrix).assign(unit=population.units.quota),
        "decisions": pd.DataFrame(decisions).assign(unit=population.units.quota, ssb_unit=population.unit("ssb")),
    }
