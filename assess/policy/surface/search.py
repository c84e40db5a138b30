"""One scenario's grid of policies, the finer ones tried about its optima, and the best for each objective."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from assess.biology.arrays import Floats
from assess.policy.depleted import depleted
from assess.policy.surface.baseline import Baseline
from assess.policy.surface.objectives import Objective, pareto, share_of_best
from assess.policy.surface.trials import Family, Trial
from assess.projection.course import Course
from assess.projection.scores import Yardsticks

# In place of the name of a rate that is held.
FREE = ""
# So that rounding does not decide whether a stock that starts on a threshold is under it.
_JUST_OVER = 1 + 1e-9
_COSTS = {"sd": "yield_sd", "risk": "risk"}
_AGAINST_NO_THRESHOLD = ("mean_yield", "yield_sd", "rebuilding_years", "risk")


@dataclass(frozen=True, kw_only=True)
class Design:
    """rates: are crossed with the thresholds, and the best pair is found.

    held: more rates, by name, for each of which the best threshold is found.
    thresholds, start: shares of the unfished stock. With no `start`, the course's own holds.
    halvings: how many times the grid is made twice as fine about each optimum.
    near: the share of the best objective at which a policy is nearly as good.
    """

    family: Family
    rates: Sequence[float]
    held: Mapping[str, float] = field(default_factory=dict)
    thresholds: Sequence[float]
    objectives: Sequence[Objective]
    yardsticks: Yardsticks
    start: float | None = None
    halvings: int = 0
    near: float = 0.9


def search_surface(course: Course, baseline: Baseline, design: Design) -> dict[str, Any]:
    """`policies` has a column for each score, and `best` a row for each objective and each held rate or none."""
    if design.start is not None:
        course = depleted(course, design.family.measure, design.start * baseline.unfished * _JUST_OVER)
    tried = _Tried(Trial(course, design.family, baseline.at_msy, design.yardsticks), baseline.typical_unfished)
    rates, thresholds = sorted(set(design.rates)), sorted({0.0, *design.thresholds})
    levels = [*((FREE, rate) for rate in rates), *design.held.items()]
    tried.add([(name, rate, threshold) for name, rate in levels for threshold in thresholds])
    on_grid, groups = len(tried.policies), dict.fromkeys(name for name, _ in levels)
    asked = list(itertools.product(groups, design.objectives))
    for halving in range(1, design.halvings + 1):
        centres = [tried.policies[at] for each in asked if (at := tried.best(*each)) is not None]
        tried.add(
            [
                (name, own_rate, own_threshold)
                for name, rate, threshold in centres
                for own_rate in (_around(rate, rates, halving) if name == FREE else [rate])
                for own_threshold in _around(threshold, thresholds, halving)
            ]
        )
    optima = {each: tried.best(*each) for each in asked}
    tried.add([(*tried.policies[at][:2], 0.0) for at in optima.values() if at is not None])
    found = tried.scores
    shares = {objective: share_of_best(objective.value(found)) for objective in design.objectives}
    columns = dict(zip(("held", "rate", "threshold"), map(np.array, zip(*tried.policies, strict=True)), strict=True))
    columns |= {"on_grid": np.arange(len(tried.policies)) < on_grid, **found}
    columns |= {f"pareto_{name}": pareto(found["mean_yield"], found[cost]) for name, cost in _COSTS.items()}
    best = [
        {"held": name, "objective": str(objective)}
        | ({} if at is None else _optimum(tried, columns, at, shares[objective], design.near, (rates, thresholds)))
        for (name, objective), at in optima.items()
    ]
    return {"policies": columns | {f"share[{each}]": share for each, share in shares.items()}, "best": best}


class _Tried:
    """policies: each is a group's name, a rate and a threshold."""

    def __init__(self, trial: Trial, unfished: float) -> None:
        self._trial, self._unfished = trial, unfished
        self.policies: list[tuple[str, float, float]] = []
        self.scores: dict[str, Floats] = {}

    def add(self, policies: list[tuple[str, float, float]]) -> None:
        known = set(self.policies)
        if new := [each for each in dict.fromkeys(policies) if each not in known]:
            _, rates, thresholds = zip(*new, strict=True)
            found = self._trial(np.array(rates, dtype=float), np.multiply(thresholds, self._unfished))
            self.scores = {name: np.append(self.scores.get(name, ()), values) for name, values in found.items()}
            self.policies += new
            self._groups = np.array([name for name, _, _ in self.policies])

    def best(self, group: str, objective: Objective) -> int | None:
        """Of equals, the first; None if no policy is allowed."""
        values = np.where(self._groups == group, objective.value(self.scores), -np.inf)
        return at if values[at := int(values.argmax())] > -np.inf else None


def _around(value: float, grid: Sequence[float], halving: int) -> list[float]:
    """A step either way, within the grid. The first is half of the grid's own there."""
    places = np.interp(value, grid, np.arange(len(grid))) + np.array([-1, 1]) / 2**halving
    return [value, *(round(float(each), 10) for each in np.interp(places, np.arange(len(grid)), grid))]


def _optimum(
    tried: _Tried, columns: dict[str, Any], at: int, shares: Floats, near: float, grids: tuple[list[float], list[float]]
) -> dict[str, Any]:
    (group, rate, threshold), (rates, thresholds) = tried.policies[at], grids
    plain, gap = tried.policies.index((group, rate, 0.0)), (1 - near) * abs(shares[at])
    close = (columns["held"] == group) & (shares >= shares[at] - gap)
    return {
        "rate": rate,
        "threshold": threshold,
        "share_of_best": shares.item(at),
        **{name: values.item(at) for name, values in tried.scores.items()},
        **{f"no_threshold_{name}": tried.scores[name].item(plain) for name in _AGAINST_NO_THRESHOLD},
        **{
            f"near_{name}_{side}": end(columns[name][close].tolist())
            for name in ("rate", "threshold")
            for side, end in (("lower", min), ("upper", max))
        },
        "at_edge": 0 < threshold == thresholds[-1]
        or (group == FREE and len(rates) > 1 and rate > 0 and rate in (rates[0], rates[-1])),
    }
