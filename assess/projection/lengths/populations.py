"""Length-based populations from parameters: one that has lived through given years, and one that is unfished."""

from dataclasses import replace

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require
from assess.projection.harvest import CLOSED
from assess.projection.lengths.dynamics import LengthDynamics
from assess.projection.lengths.groups import empty, ungrouped
from assess.projection.noise import Luck
from assess.stock.length_life import LengthLifeHistory
from assess.stock.length_population import LengthPopulation
from assess.stock.population import Start
from assess.stock.recruitment import CurveParameters
from assess.stock.units import Units

UNITS = Units("t", "millions")


def lived(
    life: LengthLifeHistory,
    parameters: dict[str, Floats],
    years: np.ndarray,
    *,
    recruits: Floats,
    recruit_lengths: Floats,
    fishing_mortality: Floats,
    natural_mortality: Floats,
    unfished_before: Floats | None = None,
    units: Units = UNITS,
) -> LengthPopulation:
    """With no stock–recruit curve yet. Arrays are by (draw, year).

    recruits, recruit_lengths: from the year in which the first year's oldest age recruited, and perhaps one past the
        last. Those early cohorts meet the first year's F and M.
    natural_mortality: of each year, perhaps of one past the last, and then of the future.
    unfished_before: by draw; if given, the early cohorts meet this M instead, and no fishing.
    """
    early, draws = len(life.ages) - 1, np.arange(len(recruits))
    state = empty(len(draws), len(life.ages), len(life.lengths))
    before = natural_mortality[:, 0] if unfished_before is None else unfished_before
    longer = LengthPopulation(
        years=np.arange(years[0] - early, years[-1] + 1),
        ages=life.ages,
        numbers=np.empty((len(draws), early + len(years), len(life.ages))),
        fishing_mortality=np.c_[(unfished_before is None) * fishing_mortality[:, [0] * early], fishing_mortality],
        recruitment=None,
        units=units,
        life=life,
        parameters=parameters,
        natural_mortality=np.c_[np.tile(before[:, None], early), natural_mortality],
        recruit_lengths=recruit_lengths,
        first=state,
        last=state,
        totals={},
    )
    dynamics, luck, each = LengthDynamics(longer, True, {}, 0), Luck(0, len(draws), draws), []
    for position, year in enumerate(longer.years):
        dynamics.set_recruits(state, recruits[:, position].copy(), year, draws, luck)
        if position == early:
            first = ungrouped(state, len(draws)).copy()
        longer.numbers[:, position] = dynamics.at_age(state, len(draws)).T
        rate = longer.fishing_mortality[None, :, position].copy()
        each.append(dynamics.fish(state, year, draws, luck, [CLOSED], rate, 0, "advance"))
    state[:, 0] = 0
    for year, level in zip(each, longer.natural_mortality.T, strict=False):
        year["natural_mortality"] = np.broadcast_to(level, len(draws))
    names = [name for name in each[0] if name not in ("quota", "shortfall", "discards")]
    totals = {name: np.array([year[name] for year in each[early:]]).T for name in names}
    return longer.with_fields(
        years=years,
        numbers=longer.numbers[:, early:],
        fishing_mortality=fishing_mortality,
        natural_mortality=natural_mortality,
        recruit_lengths=recruit_lengths[:, early:],
        next_recruits=recruits[:, -1] if recruits.shape[1] > len(longer.years) else None,
        first=first,
        last=ungrouped(state, len(draws)),
        totals=totals | {"recruits": longer.numbers[:, early:, 0]},
    )


def at_equilibrium(life: LengthLifeHistory, curve: CurveParameters, year: int) -> LengthPopulation:
    """Unfished, at the start of `year`."""
    stated = vars(life) | {"recruit_length_variation": life.recruit_length_variation or 0.0}
    absent = [name for name in (*life.varying, "largest_length", "bin_width") if stated[name] is None]
    require(not absent, f"with no data to fit, the life history must state {', '.join(absent)}")
    parameters, ages = {name: np.array([stated[name]], float) for name in life.varying}, len(life.ages)
    pooled = np.hypot(parameters["recruit_length_sd"], parameters["recruit_length_variation"])
    one = lived(
        life,
        parameters | {"recruit_length_sd": pooled},
        np.array([year]),
        recruits=np.ones((1, ages)),
        recruit_lengths=np.full((1, ages), stated["recruit_length"], float),
        fishing_mortality=np.zeros((1, 1)),
        natural_mortality=np.full((1, 2), life.mortality.mean()),
    )
    recruitment, nothing = curve.recruitment(float(one.totals["ssb"][0, 0])), np.empty((1, 0))
    recruits = recruitment.unfished_recruitment
    return replace(
        one,
        years=np.arange(0),
        numbers=np.empty((1, 0, ages)),
        **dict.fromkeys(("fishing_mortality", "recruit_lengths"), nothing),  # type: ignore[arg-type]
        natural_mortality=one.natural_mortality[:, -1:],
        totals=dict.fromkeys(one.totals, nothing),
        parameters=parameters,
        start=Start(year, recruits * one.numbers[:, 0], recruitment.unfished_spawners),
        next_recruits=recruits,
        last=recruits * one.first * (life.ages > life.recruit_age)[:, None],
        recruitment=recruitment,
    )
