"""What a year's fishing is to be: an F or a quota, for the whole fishery or fleet by fleet."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError, require, require_choice
from assess.projection.by_year import ByYear, in_year

KINDS = ("fishing_mortality", "landings", "removals")


@dataclass(frozen=True, kw_only=True)
class Harvest:
    """One of these, as a number or by replicate. Quotas are in the population's unit of quotas.

    removals: landings and dead discards together.
    """

    fishing_mortality: float | Floats | None = None
    landings: float | Floats | None = None
    removals: float | Floats | None = None

    def __post_init__(self) -> None:
        given = [kind for kind in KINDS if getattr(self, kind) is not None]
        require(len(given) == 1, "a harvest is one of fishing_mortality, landings and removals")
        amount = np.asarray(self.amount, dtype=float)
        if not (amount.min() >= 0 and amount.max() < np.inf):
            raise InputError(f"{self.kind} must be finite, and zero or more")

    @property
    def kind(self) -> str:
        return next(kind for kind in KINDS if getattr(self, kind) is not None)

    @property
    def amount(self) -> float | Floats:
        return getattr(self, self.kind)

    def __str__(self) -> str:
        amount = f" {self.amount:g}" if np.ndim(self.amount) == 0 else ""
        return ("F" if self.kind == "fishing_mortality" else self.kind.capitalize()) + amount


# For all fleets together, in their recent shares of F; or one for each fleet, by name.
Decision: TypeAlias = Harvest | Mapping[str, Harvest]
CLOSED = Harvest(fishing_mortality=0.0)


@dataclass(frozen=True)
class Schedule:
    """Decisions made in advance. A list starts in the first year after any interim."""

    harvests: ByYear[Decision]

    def __str__(self) -> str:
        return "Schedule"


def parts(decision: Decision) -> list[Harvest]:
    return [decision] if isinstance(decision, Harvest) else list(decision.values())


def planned(rule: Schedule | Decision, year: int, first: int) -> Decision:
    """first: the year in which the rule starts."""
    return in_year(rule.harvests, year, first, "the schedule") if isinstance(rule, Schedule) else rule


def in_fleet_order(decision: Decision, fleets: tuple[str, ...]) -> list[Harvest]:
    """One harvest for all the fleets, or one for each."""
    if isinstance(decision, Harvest):
        return [decision]
    for name, harvest in decision.items():
        require_choice("fleet", name, fleets)
        require(isinstance(harvest, Harvest), f"fleet '{name}' needs a Harvest, not {harvest!r}")
    absent = [f"'{name}'" for name in fleets if name not in decision]
    require(not absent, f"a harvest by fleet must name every fleet, but leaves out {', '.join(absent)}")
    return [decision[name] for name in fleets]
