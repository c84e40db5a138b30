"""Each draw's equilibrium under a constant F, per recruit and with its stock–recruit curve."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np
from scipy.optimize.elementwise import find_minimum, find_root

from assess.biology import mortality
from assess.biology.arrays import Floats
from assess.projection.dynamics import Totals
from assess.projection.lengths.dynamics import LengthDynamics
from assess.stock.age_population import AgePopulation
from assess.stock.length_population import LengthPopulation
from assess.stock.population import Population

YieldOf: TypeAlias = Literal["catch", "landings"]
# From an F for each of some draws, and those draws, to a value for each.
OfF: TypeAlias = Callable[[Floats, np.ndarray], Floats]

# What has not happened by the last of these is taken never to.
MAX_F = 10.0
_RATES = ("fishing_mortality", "mated_share")
_GRID = np.concatenate([[0], np.geomspace(1e-4, MAX_F, 26)])


def _lifetime(population: Population) -> Callable[[Floats, np.ndarray], Totals]:
    """From an F for each of some draws, and those draws, to the totals over a recruit's life."""
    if isinstance(population, LengthPopulation):
        return LengthDynamics(population, False, {}, 0).per_recruit
    assert isinstance(population, AgePopulation)

    def totals(fishing_mortality: Floats, draws: np.ndarray) -> Totals:
        biology, level = population.future.take(draws, axis=0), fishing_mortality[:, None]
        total = level[..., None] * biology.selectivity + biology.natural_mortality
        each = biology.quantities(mortality.survivorship(total, population.plus_group), level, measure)
        return {name: values[:, 0] for name, values in each.items()}

    measure = population.units.quota_measure
    return totals


def per_recruit(population: Population, fishing_mortality: Floats) -> Totals:
    """Totals by (draw, level) for F by (draw, level)."""
    lifetime, draws = _lifetime(population), np.arange(len(population))
    levels = [
        lifetime(level, draws)
        for level in np.broadcast_to(fishing_mortality.T, (fishing_mortality.shape[1], len(draws)))
    ]
    return {name: np.stack([level[name] for level in levels], axis=1) for name in levels[0]}


def has_equilibrium(population: Population) -> bool:
    """With no natural deaths a plus group has none."""
    endless = isinstance(population, AgePopulation) and population.plus_group
    return not endless or bool(population.future_mortality[:, -1].all())


def equilibrium(population: Population, fishing_mortality: Floats) -> dict[str, Floats]:
    """The same, with recruitment on the curve."""
    each = per_recruit(population, fishing_mortality)
    recruits = _recruits(population, each["spawners"].T, slice(None)).T
    totals = {name: values * recruits for name, values in each.items()}
    return population.with_ratios(totals | {name: each[name] for name in _RATES if name in each})


def _recruits(population: Population, spawners_per_recruit: Floats, draws: np.ndarray | slice) -> Floats:
    """The draw is the last axis."""
    spawners = population.curve.equilibrium_spawners(spawners_per_recruit, draws)
    return np.divide(spawners, spawners_per_recruit, out=np.zeros_like(spawners), where=spawners > 0)


class Curves:
    """Yield and spawning as functions of F, and searches along them. Each method is an `OfF`, or takes one."""

    def __init__(self, population: Population, yield_of: YieldOf) -> None:
        self._population, self._draws = population, np.arange(len(population))
        self._lifetime, self._yield = _lifetime(population), "landings" if yield_of == "landings" else "catch_biomass"
        self._on_grid: dict[float, tuple[Floats, Floats]] = {}

    def _both(self, fishing_mortality: Floats, draws: np.ndarray) -> tuple[Floats, Floats]:
        """Several curves go over the same grid, so what is found at one F for all draws is kept."""
        alike = draws is self._draws and not np.ptp(fishing_mortality)
        if alike and (found := self._on_grid.get(fishing_mortality[0])):
            return found
        totals = self._lifetime(fishing_mortality, draws)
        found = totals[self._yield].copy(), totals["spawners"].copy()
        if alike:
            self._on_grid[fishing_mortality[0]] = found
        return found

    def yield_per_recruit(self, fishing_mortality: Floats, draws: np.ndarray) -> Floats:
        return self._both(fishing_mortality, draws)[0]

    def spawners_per_recruit(self, fishing_mortality: Floats, draws: np.ndarray) -> Floats:
        return self._both(fishing_mortality, draws)[1]

    def slope(self, fishing_mortality: Floats, draws: np.ndarray) -> Floats:
        """Of yield per recruit."""
        step = 1e-6
        above, below = (self.yield_per_recruit(fishing_mortality + sign * step, draws) for sign in (1, -1))
        return (above - below) / (2 * step)

    def sustained_yield(self, fishing_mortality: Floats, draws: np.ndarray) -> Floats:
        caught, spawners = self._both(fishing_mortality, draws)
        return caught * _recruits(self._population, spawners, draws)

    def at(self, function: OfF, fishing_mortality: Floats | float) -> Floats:
        """By draw; NaN where F is not finite."""
        level = np.broadcast_to(fishing_mortality, len(self._draws))
        return np.where(np.isfinite(level), function(np.where(np.isfinite(level), level, 0), self._draws), np.nan)

    def on_grid(self, function: OfF) -> Floats:
        return np.array([self.at(function, level) for level in _GRID])

    def peak(self, function: OfF, on_grid: Floats) -> Floats:
        """The F of each draw's maximum. Infinite where it has none, and NaN where nothing is above zero."""
        best = on_grid.argmax(axis=0)
        # A curve that has levelled off to within rounding has no peak either.
        rising = (best > 0) & (on_grid[-1] >= on_grid.max(axis=0) * (1 - 1e-12))
        found, inside = np.where(rising, np.inf, np.nan), (best > 0) & ~rising
        if inside.any():
            bracket = tuple(_GRID[best[inside] + offset] for offset in (-1, 0, 1))
            found[inside] = find_minimum(
                lambda level, draws: -function(level, draws),
                bracket,
                args=(self._draws[inside],),
                tolerances={"xrtol": 1e-6},
            ).x
        return found

    def falls_to(self, function: OfF, on_grid: Floats, target: Floats, start: Floats | float = 0.0) -> Floats:
        """The first F past `start` at which each draw falls to its target.

        Infinite where it never does, and NaN where it is under the target from the start.
        """
        start = np.broadcast_to(start, len(self._draws))
        with np.errstate(invalid="ignore"):
            begins, under = self.at(function, start) >= target, (on_grid < target) & (_GRID[:, None] > start)
        found, inside = np.where(begins, np.inf, np.nan), begins & under.any(axis=0)
        past = under.argmax(axis=0)[inside]
        found[inside] = self.root(function, target, np.maximum(_GRID[past - 1], start[inside]), _GRID[past], inside)
        return found

    def root(self, function: OfF, target: Floats, low: Floats, high: Floats, among: np.ndarray) -> Floats:
        if not among.any():
            return np.empty(0)
        return find_root(
            lambda level, draws: function(level, draws) - target[draws],
            (low, high),
            args=(self._draws[among],),
            tolerances={"xrtol": 1e-7},
        ).x
