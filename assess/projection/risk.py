"""Probabilities from replicates, with their Monte Carlo error."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assess.biology.arrays import Floats

_BATCHES = 50
# These are at risk when above a threshold, and all other quantities when under one.
_PRESSURES = ("fishing_mortality", "harvest_rate")


def above(value: Floats | float, level: Floats | float) -> np.ndarray:
    """By more than the error of a solved quota, so that a rule that sits on a level is not at risk of it."""
    return np.greater(value, level * (1 + 1e-9))


class Chance(NamedTuple):
    probability: float
    error: float


class Chances:
    """Standard errors by batch means. A batch is of neighbouring draws with all their replicates, so that the error
    counts the likeness of one draw's futures and the autocorrelation of a Markov chain."""

    def __init__(self, draws: np.ndarray) -> None:
        units = draws - draws.min() if np.ptp(draws) else np.arange(len(draws))
        batch = units * min(_BATCHES, units.max() + 1) // (units.max() + 1)
        self._order = slice(None) if np.all(np.diff(batch) >= 0) else np.argsort(batch, kind="stable")
        self._sizes = np.bincount(batch)[np.bincount(batch) > 0]
        self._starts = np.cumsum(self._sizes) - self._sizes

    def __call__(self, event: np.ndarray | Floats, among: np.ndarray | None = None) -> Chance:
        """event: by replicate, true or false, or a share. among: the replicates that count; by default all."""
        sizes = self._sizes if among is None else np.add.reduceat(among[self._order], self._starts, dtype=float)
        if not sizes.sum():
            return Chance(np.nan, np.nan)
        values = event if among is None else event * among
        sums = np.add.reduceat(values[self._order], self._starts, dtype=float)
        mean, batches = sums.sum() / sizes.sum(), np.count_nonzero(sizes)
        if batches < 2:
            return Chance(mean, np.nan)
        return Chance(mean, np.sqrt(((sums - mean * sizes) ** 2).sum() * batches / (batches - 1)) / sizes.sum())

    def columns(self, name: str, event: np.ndarray, among: np.ndarray | None = None) -> dict[str, float]:
        return dict(zip((name, f"{name}_error"), self(event, among), strict=True))


@dataclass(frozen=True)
class Threshold:
    """A level of a projected quantity, such as `Threshold("ssb", 10_000)`."""

    quantity: str
    level: float

    @property
    def side(self) -> str:
        return "above" if self.quantity.partition("[")[0] in _PRESSURES else "under"

    def levels(self, draws: np.ndarray) -> Floats | float:
        """What the replicates of these draws are set against."""
        return self.level

    def at_risk(self, values: Floats, draws: np.ndarray | None = None) -> np.ndarray:
        level = self.level if draws is None else self.levels(draws)
        return above(values, level) if self.side == "above" else above(level, values)


@dataclass(frozen=True)
class ThresholdByDraw(Threshold):
    """Each draw has a level of its own, and `level` is their median."""

    by_draw: Floats

    def levels(self, draws: np.ndarray) -> Floats:
        return self.by_draw[draws]


class RiskTally:
    """ICES's three risks over years: with p the chance of an event in a year, `prob1` is the mean of p and `prob3` its
    maximum, and `prob2` is the chance of the event in any year."""

    def __init__(self, chances: Chances) -> None:
        self._chances, self._count = chances, np.zeros((), np.int16)
        self._yearly: list[Chance] = []

    def add(self, event: np.ndarray) -> None:
        self._count = self._count + event
        self._yearly.append(self._chances(event))

    def columns(self) -> dict[str, float]:
        worst = max(self._yearly)
        return {
            **self._chances.columns("prob1", self._count / len(self._yearly)),
            **self._chances.columns("prob2", self._count > 0),
            "prob3": worst.probability,
            "prob3_error": worst.error,
        }
