"""Harvest rules (Martell et al. 2000, eqs. 3.8–3.11).

`rate` is a share of the vulnerable stock at the start of the year, and `escapement` is an amount of
that stock, in the unit of the quota. Either may be an array with one value for each replicate.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import require

if TYPE_CHECKING:
    from assess.projection.year import Estimate


class HarvestRule:
    def __post_init__(self) -> None:
        rate, escapement = (np.asarray(getattr(self, name, 0)) for name in ("rate", "escapement"))
        require(np.all((rate >= 0) & (rate <= 1)), "rate must be from 0 to 1; write 0.35 for 35%")
        require(np.all(escapement >= 0), "escapement cannot be negative")

    def __call__(self, estimate: "Estimate") -> Floats:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class FixedRate(HarvestRule):
    """Take `rate` of the stock."""

    rate: float | Floats

    def __call__(self, estimate: "Estimate") -> Floats:
        return self.rate * estimate.stock


@dataclass(frozen=True, kw_only=True)
class FixedEscapement(HarvestRule):
    """Take all of the stock above `escapement`."""

    escapement: float | Floats

    def __call__(self, estimate: "Estimate") -> Floats:
        return np.maximum(estimate.stock - self.escapement, 0)


@dataclass(frozen=True, kw_only=True)
class Aggressive(HarvestRule):
    """Take `rate` of a stock at or under `escapement`, and all the surplus of one above it.

    As in eq. 3.10, the quota drops just above the escapement, where the surplus is small.
    """

    rate: float | Floats
    escapement: float | Floats

    def __call__(self, estimate: "Estimate") -> Floats:
        stock = estimate.stock
        return np.where(stock > self.escapement, stock - self.escapement, self.rate * stock)


@dataclass(frozen=True, kw_only=True)
class Cautious(HarvestRule):
    """Take `rate` of the stock above `escapement`, and nothing under it."""

    rate: float | Floats
    escapement: float | Floats

    def __call__(self, estimate: "Estimate") -> Floats:
        return self.rate * np.maximum(estimate.stock - self.escapement, 0)


RULES: dict[str, type[HarvestRule]] = {
    "fixed_rate": FixedRate,
    "fixed_escapement": FixedEscapement,
    "aggressive": Aggressive,
    "cautious": Cautious,
}
