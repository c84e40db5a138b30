"""Scores of each replicate's future, kept as running sums (Zheng 1994, chapters 3 and 4)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require
from assess.projection.tiles import TINY, borrowing, entry

# The rows of a `Sums`.
CATCH, CATCH_SQUARED, LOG_CATCH, DISCOUNTED, SSB, SSB_SQUARED, YEARS_CLOSED, AT_RISK = range(8)
BEFORE_REBUILT, BEFORE_OPEN = 8, 9
POOLED = (
    *("mean_yield", "yield_squared", "yield_sd", "log_yield", "discounted_yield"),
    *("mean_ssb", "ssb_cv", "years_closed", "risk"),
)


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


class Pooled(NamedTuple):
    """Over replicates, so that parts of them can be added together. Any first axes are of parts or policies.

    totals: by each name in `POOLED`.
    waits: how many replicates waited each number of years; to be rebuilt, and then to reach the threshold.
    """

    totals: Floats
    waits: np.ndarray

    @classmethod
    def empty(cls, shape: tuple[int, ...], years: int) -> "Pooled":
        return cls(np.zeros((*shape, len(POOLED))), np.zeros((*shape, 2, years + 1), np.int32))


@borrowing
def pool(sums: Floats, count: int, totals: Floats, waits: np.ndarray) -> None:
    """Adds the first `count` replicates of the rows of a `Sums` to one `Pooled`."""
    years = waits.shape[1] - 1
    per_year, per_gap = 1 / years, 1 / max(years - 1, 1)
    catch = squared = catch_sd = log = discounted = ssb = ssb_cv = closed = at_risk = 0.0
    for i in range(count):
        mean, level = sums[CATCH, i] * per_year, sums[SSB, i] * per_year
        catch, squared, ssb = catch + mean, squared + mean * mean, ssb + level
        catch_sd += np.sqrt(max(sums[CATCH_SQUARED, i] - mean * sums[CATCH, i], 0.0) * per_gap)
        ssb_cv += np.sqrt(max(sums[SSB_SQUARED, i] - level * sums[SSB, i], 0.0) * per_gap) / (level + TINY)
        log, discounted = log + sums[LOG_CATCH, i] * per_year, discounted + sums[DISCOUNTED, i]
        closed, at_risk = closed + sums[YEARS_CLOSED, i], at_risk + sums[AT_RISK, i] * per_year
        waits[0, int(sums[BEFORE_REBUILT, i])] += 1
        waits[1, int(sums[BEFORE_OPEN, i])] += 1
    for position, value in enumerate((catch, squared, catch_sd, log, discounted, ssb, ssb_cv, closed, at_risk)):
        totals[position] += value


@entry
def _pool_each(sums: Floats, pooled: Pooled) -> None:
    for policy in range(len(sums)):
        pool(sums[policy], sums.shape[2], pooled.totals[policy], pooled.waits[policy])


def scores(sums: Sums, years: int) -> dict[str, Floats]:
    """Over replicates, which are the last axis. docs/thresholds.md defines each."""
    rows = np.stack(sums, axis=-2, dtype=float)
    pooled = Pooled.empty(rows.shape[:-2], years)
    flat = Pooled(pooled.totals.reshape(-1, len(POOLED)), pooled.waits.reshape(-1, 2, years + 1))
    _pool_each(rows.reshape(-1, *rows.shape[-2:]), flat)
    return pooled_scores(pooled)


def pooled_scores(pooled: Pooled) -> dict[str, Floats]:
    reached, years = pooled.waits.cumsum(axis=-1), pooled.waits.shape[-1] - 1
    count = reached.max()
    means = dict(zip(POOLED, np.moveaxis(pooled.totals / count, -1, 0), strict=True))
    # The time by which half of the futures have got there; NaN if they never do.
    median = (2 * reached < count).sum(axis=-1)
    median, catch = np.where(median < years, median, np.nan), means["mean_yield"]
    variance = np.maximum(means.pop("yield_squared") - catch**2, 0)
    return means | {
        "mean_yield_error": np.sqrt(variance / max(count - 1, 1)),
        "yield_cv": means["yield_sd"] / np.where(catch > 0, catch, np.nan),
        "rebuilding_years": median[..., 0],
        "years_to_threshold": median[..., 1],
    }
