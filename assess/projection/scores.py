"""Scores of each replicate's future, kept as running sums (Zheng 1994, chapters 3 and 4)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require


@dataclass(frozen=True, kw_only=True)
class Yardsticks:
    """limit: the share of unfished spawning output under which the stock is at risk.

    offset: is added to every catch before its log is taken, so that a closed year has a finite cost.
    discount_rate: per year; the first year counts in full.
    """

    limit: float = 0.2
    offset: float = 1.0
    discount_rate: float = 0.05

    def __post_init__(self) -> None:
        require(0 < self.offset < np.inf, "the offset of log yield must be above zero")
        require(0 <= self.discount_rate <= 1, "discount_rate must be from 0 to 1; write 0.05 for 5%")


class Sums(NamedTuple):
    """Over years, each by replicate; or by (policy, replicate).

    before_rebuilt, before_open: the years before the stock first reached its target, and the threshold.
    """

    catch: Floats
    catch_squared: Floats
    log_catch: Floats
    discounted_catch: Floats
    ssb: Floats
    ssb_squared: Floats
    closed: Floats
    at_risk: Floats
    before_rebuilt: Floats
    before_open: Floats


class Scorer:
    """Adds up a year at a time. `at_risk_under`, `target` and `threshold` are one level, or one a replicate."""

    def __init__(
        self,
        replicates: int,
        yardsticks: Yardsticks,
        at_risk_under: Floats | float,
        target: Floats | float = 0.0,
        threshold: Floats | float = 0.0,
    ) -> None:
        self._yardsticks, self._at_risk_under = yardsticks, at_risk_under
        self._levels, self._waiting = (target, threshold), np.ones((2, replicates), bool)
        self._rows, self.years = np.zeros((len(Sums._fields), replicates)), 0

    @property
    def sums(self) -> Sums:
        return Sums(*self._rows)

    def add(
        self, catch: Floats, ssb: Floats, spawners: Floats, closed: np.ndarray, stock: Floats | float = 0.0
    ) -> None:
        """stock: as the target and the threshold measure it."""
        for waiting, level in zip(self._waiting, self._levels, strict=True):
            waiting &= np.less(stock, level)
        worth, offset = (1 + self._yardsticks.discount_rate) ** -self.years, self._yardsticks.offset
        year = (catch, catch**2, np.log(catch + offset), catch * worth, ssb, ssb**2, closed)
        for row, values in zip(self._rows, (*year, spawners < self._at_risk_under, *self._waiting), strict=True):
            row += values
        self.years += 1


def scores(sums: Sums, years: int) -> dict[str, Floats]:
    """Over replicates, which are the last axis. docs/thresholds.md defines each."""
    catch, ssb = sums.catch / years, sums.ssb / years
    catch_sd, ssb_sd = (
        np.sqrt(np.maximum(squared - mean * total, 0) / max(years - 1, 1))
        for squared, mean, total in ((sums.catch_squared, catch, sums.catch), (sums.ssb_squared, ssb, sums.ssb))
    )
    tiny, mean_yield, yield_sd = np.finfo(float).tiny, catch.mean(axis=-1), catch_sd.mean(axis=-1)
    return {
        "mean_yield": mean_yield,
        "mean_yield_error": catch.std(axis=-1) / np.sqrt(max(catch.shape[-1] - 1, 1)),
        "yield_sd": yield_sd,
        "yield_cv": yield_sd / np.where(mean_yield > 0, mean_yield, np.nan),
        "log_yield": sums.log_catch.mean(axis=-1) / years,
        "discounted_yield": sums.discounted_catch.mean(axis=-1),
        "mean_ssb": ssb.mean(axis=-1),
        "ssb_cv": (ssb_sd / np.maximum(ssb, tiny)).mean(axis=-1),
        "years_closed": sums.closed.mean(axis=-1),
        "risk": sums.at_risk.mean(axis=-1) / years,
        "rebuilding_years": _median_wait(sums.before_rebuilt, years),
        "years_to_threshold": _median_wait(sums.before_open, years),
    }


def _median_wait(waits: Floats, years: int) -> Floats:
    """The time by which half of the futures have got there; NaN if they never do."""
    middle = (waits.shape[-1] - 1) // 2
    median = np.sort(waits.astype(np.int16), axis=-1, kind="stable")[..., middle]
    return np.where(median < years, median, np.nan)
