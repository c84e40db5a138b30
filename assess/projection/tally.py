"""Running summaries of one rule's futures, so that memory does not grow with the years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require, require_choice
from assess.projection.course import Course
from assess.projection.dynamics import Totals
from assess.projection.risk import Chances, RiskTally, Threshold, above
from assess.projection.threads import in_parallel
from assess.stock.summary import INTERVAL, PERCENTILES, summarise

LIMIT = 0.2
_WORTH_THREADS = 20_000


@dataclass(frozen=True, kw_only=True)
class Outputs:
    """What is kept of a projection.

    limit: the share of unfished spawning output under which the stock is at risk.
    at_age: summarise the numbers at age too.
    """

    interval: float = INTERVAL
    limit: float = LIMIT
    thresholds: Mapping[str, Threshold] = field(default_factory=dict)
    percentiles: Sequence[float] = PERCENTILES
    at_age: bool = False

    def __post_init__(self) -> None:
        require(0 < self.interval < 1, f"interval must be between 0 and 1, not {self.interval}")
        require(all(0 <= each <= 100 for each in self.percentiles), "percentiles must be from 0 to 100")

    @property
    def shares(self) -> Floats:
        """Of the median, the interval's ends, and then the percentiles."""
        return np.array([0.5, (1 - self.interval) / 2, (1 + self.interval) / 2, *np.divide(self.percentiles, 100)])


def describe(arrays: Sequence[Floats], shares: Floats) -> Floats:
    """For each array a row: its quantiles, as `numpy.quantile` gives them, and then its mean and SD."""
    under, between = np.divmod(shares * (len(arrays[0]) - 1), 1)
    under = under.astype(int)
    above = np.minimum(under + 1, len(arrays[0]) - 1)

    def one(values: Floats) -> Floats:
        if values[0] == values[-1] and values.min() == values.max():
            return np.array([*[values[0]] * (len(shares) + 1), 0])
        # With vector instructions, one sort is quicker than a partition at this many places.
        ordered = np.sort(values)
        quantiles, mean = ordered[under] + between * (ordered[above] - ordered[under]), ordered.mean()
        ordered -= mean
        return np.array([*quantiles, mean, np.sqrt(np.einsum("r,r", ordered, ordered) / len(ordered))])

    distinct = {id(values): values for values in arrays}
    rows = in_parallel(one, list(distinct.values()), len(arrays[0]) >= _WORTH_THREADS)
    found = dict(zip(distinct, rows, strict=True))
    return np.array([found[id(values)] for values in arrays])


class Tally:
    """Scores and risks over years leave out those of the interim."""

    def __init__(self, course: Course, outputs: Outputs) -> None:
        self._course, self._outputs, self._chances = course, outputs, Chances(course.draws)
        for threshold in outputs.thresholds.values():
            course.population.require_stated(threshold.quantity)
        self.quantities: list[str] = []
        self.described: list[Floats] = []
        self.at_age: list[Floats] = []
        self.crossings: list[dict[str, Any]] = []
        self.shortfalls: list[dict[str, Any]] = []
        self._limit = RiskTally(self._chances)
        self._risks = {name: (RiskTally(self._chances), np.zeros(len(course), bool)) for name in outputs.thresholds}
        self._catch = self._last_catch = np.zeros(len(course))
        self._years, self._sums = 0, dict.fromkeys(("change", "later_catch", "closed", "short"), 0.0)

    def add_numbers(self, numbers: Floats) -> None:
        self.at_age.append(describe(list(numbers), self._outputs.shares[:3])[:, :3])

    def add(self, year: int, totals: Totals) -> None:
        self.quantities, managed = list(totals), year >= self._course.first_managed
        self.described.append(describe(list(totals.values()), self._outputs.shares))
        if (short := totals["shortfall"] > 0).any():
            mean = totals["shortfall"][short].mean()
            self.shortfalls.append({"year": year, **self._chances.columns("p_short", short), "mean_shortfall": mean})
        for name, threshold in self._outputs.thresholds.items():
            require_choice(f"quantity of threshold '{name}',", threshold.quantity, totals)
            values, (at_risk, ever_above) = totals[threshold.quantity], self._risks[name]
            over = above(values, threshold.levels(self._course.draws))
            self.crossings.append({"threshold": name, "year": year, **self._chances.columns("p_above", over)})
            ever_above |= over
            if managed:
                at_risk.add(threshold.at_risk(values, self._course.draws))
        if managed:
            self._score(totals)

    def _score(self, totals: Totals) -> None:
        catch, sums = totals["catch"], self._sums
        if self._years:
            sums["change"] += np.abs(catch - self._last_catch).sum()
            sums["later_catch"] += catch.sum()
        sums["closed"] += np.mean(totals["quota"] == 0)
        sums["short"] += np.mean(totals["shortfall"] > 0)
        self._years, self._catch, self._last_catch = self._years + 1, self._catch + catch, catch.copy()
        if "depletion" in totals:
            self._limit.add(totals["depletion"] < self._outputs.limit)

    def performance(self) -> dict[str, Any]:
        sums, mean_catch = self._sums, self._catch / self._years
        spread = summarise(mean_catch, self._outputs.interval)
        row = {
            "mean_catch": mean_catch.mean(),
            "mean_catch_lower": spread["lower"],
            "mean_catch_upper": spread["upper"],
            "catch_variation": sums["change"] / sums["later_catch"] if sums["later_catch"] else np.nan,
            "share_closed": sums["closed"] / self._years,
            "share_short": sums["short"] / self._years,
        }
        if "depletion" in self.quantities:
            row |= self._limit.columns() | {
                "final_depletion": self.described[-1][self.quantities.index("depletion"), 0]
            }
        return row

    def risks(self) -> list[dict[str, Any]]:
        rows = []
        for name, (at_risk, ever_above) in self._risks.items():
            ever = self._chances.columns("ever_above", ever_above)
            rows.append({"threshold": name, "side": self._outputs.thresholds[name].side, **at_risk.columns(), **ever})
        return rows
