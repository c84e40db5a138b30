"""Rules that lower fishing as spawning biomass falls.

The agencies' find an F from the estimated SSB, and give the quota that this F would take from the estimated stock.
Where fishing comes before spawning, that SSB is the one which the F itself leaves.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from scipy.optimize.elementwise import find_root

from assess.biology.arrays import Floats
from assess.errors import require, require_choice
from assess.policy.measures import QUANTITIES, StockMeasure, estimated
from assess.projection.harvest import Harvest
from assess.projection.year import Estimate
from assess.stock.population import Population


@dataclass(frozen=True, kw_only=True)
class ControlRule:
    """Fish at `fishing_mortality` with SSB at `trigger` or more, and not at all with SSB under `limit`."""

    fishing_mortality: float
    trigger: float
    limit: float | None = None

    # The limit over the trigger, if the limit is not given.
    usual_limit: ClassVar[float] = 0.0

    def __post_init__(self) -> None:
        if self.limit is None:
            object.__setattr__(self, "limit", self.usual_limit * self.trigger)
        require(0 <= self.fishing_mortality < np.inf, "fishing_mortality cannot be negative")
        require(
            0 <= self._limit < self.trigger < np.inf, f"limit ({self.limit:g}) must be under trigger ({self.trigger:g})"
        )

    @property
    def _limit(self) -> float:
        return self.limit or 0.0

    def multiplier(self, ssb: Floats) -> Floats:
        """A straight line from 0 at the limit to 1 at the trigger."""
        return np.clip((ssb - self._limit) / (self.trigger - self._limit), 0, 1)

    def __call__(self, estimate: Estimate) -> Floats:
        highest, (least, most) = self.fishing_mortality, self._multipliers(estimate)
        if np.array_equal(least, most):
            return estimate.catch_at(highest * least)

        def excess(rate: Floats) -> Floats:
            return rate - highest * self.multiplier(estimate.ssb_at(rate))

        return estimate.catch_at(_highest_allowed(excess, highest, len(least)))

    def _multipliers(self, estimate: Estimate) -> tuple[Floats, Floats]:
        """At the SSB that the full F leaves, and at that of no fishing. If they agree there is nothing to solve."""
        # A rule that is tried by hand may be given just one SSB.
        ssb_at = getattr(estimate, "ssb_at", lambda _: estimate.ssb)
        return self.multiplier(ssb_at(self.fishing_mortality)), self.multiplier(ssb_at(0.0))

    def __str__(self) -> str:
        return type(self).__name__


class ICES(ControlRule):
    """F = `fishing_mortality` × min(1, SSB / `trigger`). With a `limit`, such as Blim, the fishery closes under it."""

    def multiplier(self, ssb: Floats) -> Floats:
        return np.minimum(ssb / self.trigger, 1) * (ssb >= self._limit)


class NPFMC(ControlRule):
    """Tier 3: F falls from F40% at a `trigger` of B40% to zero at a `limit` of 5% of that."""

    usual_limit = 0.05


class DFO(ControlRule):
    """F falls from its reference level at a `trigger` of 0.8 B_MSY to zero at a `limit` of half that."""

    usual_limit = 0.5


class FortyTen(ControlRule):
    """The catch, not F, falls in a line from a `trigger` of 40% of unfished SSB to zero at a `limit` of 10%."""

    usual_limit = 0.25

    def multiplier(self, ssb: Floats) -> Floats:
        return super().multiplier(ssb) * self.trigger / np.clip(ssb, np.finfo(float).tiny ** 0.5, self.trigger)

    def __call__(self, estimate: Estimate) -> Floats:
        full, (least, most) = estimate.catch_at(self.fishing_mortality), self._multipliers(estimate)
        if np.array_equal(least, most):
            return full * least

        def excess(rate: Floats) -> Floats:
            return estimate.catch_at(rate) - full * self.multiplier(estimate.ssb_at(rate))

        return estimate.catch_at(_highest_allowed(excess, self.fishing_mortality, len(least)))


def _highest_allowed(excess: Callable[[Floats], Floats], highest: float, replicates: int) -> Floats:
    """By replicate, the F up to `highest` at which `excess`, which rises with F, passes zero.

    Where a rule jumps at its limit there is no root, and this is the F that leaves the SSB at the limit.
    """
    rates = np.zeros(replicates)

    def of_some(trial: Floats, among: np.ndarray) -> Floats:
        rates[among] = trial
        return excess(rates)[among]

    ends = np.zeros(replicates), np.full(replicates, highest)
    found = find_root(of_some, ends, args=(np.arange(replicates),), tolerances={"xatol": 1e-10 * highest, "fatol": 0})
    (low, high), (_, at_high) = found.bracket, found.f_bracket
    return np.where(at_high <= 0, high, low)


@dataclass(frozen=True, kw_only=True)
class Closure:
    """Fish at a constant level, unless the stock seems under `limit` (Zheng 1994; Fu et al. 2000).

    fishing_mortality: is applied itself; or, with `quota`, as the catch that it would take from the estimated stock.
    rate: in place of that, a quota of this share of the estimated stock.
    of: the stock's measure; "latest_ssb", "ssb_before_fishing", "biomass", "vulnerable" or "numbers".

    Each number may be an array with one value for each replicate.
    """

    limit: float | Floats
    fishing_mortality: float | Floats | None = None
    rate: float | Floats | None = None
    of: StockMeasure | Literal["latest_ssb"] = "latest_ssb"
    quota: bool = False

    def __post_init__(self) -> None:
        require((self.rate is None) != (self.fishing_mortality is None), "give either fishing_mortality or rate")
        require(self.rate is None or not self.quota, "quota is of an F; a rate always gives one")
        require_choice("measure", self.of, ("latest_ssb", *QUANTITIES))
        for name in ("limit", "fishing_mortality", "rate"):
            value = 0 if getattr(self, name) is None else getattr(self, name)
            require(np.all(np.isfinite(value) & np.greater_equal(value, 0)), f"{name} cannot be negative")
        require(self.rate is None or np.all(np.less_equal(self.rate, 1)), "rate must be from 0 to 1; write 0.2 for 20%")

    def require_suited(self, population: Population) -> None:
        require(population.has_ages or self.of != "numbers", "a production model has no numbers")
        unit, quota = population.unit(QUANTITIES.get(self.of, "ssb")), population.units.quota
        require(
            self.rate is None or unit == quota,
            f"a share of {self.of} is in {unit}, but quotas are in {quota}; take it of 'vulnerable'",
        )

    def __call__(self, estimate: Estimate) -> Harvest:
        return self.given(estimated(estimate, self.of), lambda rate: estimate.catch_at(rate))

    def given(self, seen: Floats, catch_at: Callable[[Floats], Floats]) -> Harvest:
        """From the stock as it seems."""
        if self.rate is not None:
            return Harvest(removals=np.where(seen >= self.limit, self.rate * seen, 0.0))
        rate = np.where(seen >= self.limit, np.asarray(self.fishing_mortality), 0.0)
        return Harvest(removals=catch_at(rate)) if self.quota else Harvest(fishing_mortality=rate)

    def __str__(self) -> str:
        return "Closure"


CONTROL_RULES: dict[str, type[ControlRule]] = {"ices": ICES, "npfmc": NPFMC, "forty_ten": FortyTen, "dfo": DFO}
