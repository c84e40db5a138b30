"""A population whose draws come from several others, each of which keeps its own kind."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import InputError, require
from assess.stock.likeness import unshared
from assess.stock.population import Population
from assess.stock.units import Units

# Where members define these differently: what they are called, and what each member's is then a multiple of.
RATIOS = {"fishing_mortality": ("F", "F at MSY"), "ssb": ("SSB", "SSB at MSY")}


@dataclass(frozen=True, kw_only=True, repr=False)
class Ensemble(Population):
    """Its years are those of all its members, and its totals those that mean the same in all.

    members: by name, each whole, and counting quotas in one unit.
    member, own_draw: by draw, the position of the member that it comes from, and its place among that member's draws.
    scales: by member, for each of `RATIOS` that the members define differently. The ensemble's is a member's over this.
    takes_ratios: whoever states a rule or a threshold knows that.
    """

    members: Mapping[str, Population]
    member: np.ndarray
    own_draw: np.ndarray
    scales: Mapping[str, Floats]
    takes_ratios: bool = False

    years: np.ndarray = field(init=False)
    ages: np.ndarray = field(init=False)
    numbers: Floats = field(init=False)
    fishing_mortality: Floats = field(init=False)
    units: Units = field(init=False)
    recruitment: None = None

    def __post_init__(self) -> None:
        first = next(iter(self.members.values()))
        years = min((each.years for each in self.members.values()), key=len)
        # No one array can hold the animals of every kind, so they stay with the members.
        derived = {"years": years, "ages": first.ages[:0], "numbers": np.empty((len(self.member), len(years), 0))}
        for name, value in (derived | {"units": first.units}).items():
            object.__setattr__(self, name, value)
        object.__setattr__(self, "fishing_mortality", self.history["fishing_mortality"])

    @property
    def has_ages(self) -> bool:  # type: ignore[override]
        return all(each.has_ages for each in self.members.values())

    @property
    def has_curve(self) -> bool:
        return True

    @property
    def on_eggs(self) -> bool:
        return all(each.on_eggs for each in self.members.values())

    @property
    def shares(self) -> dict[str, float]:
        """Of the draws, by member."""
        counts = np.bincount(self.member, minlength=len(self.members))
        return dict(zip(self.members, (counts / len(self)).tolist(), strict=True))

    def in_ratios(self) -> Self:
        """The same, for rules and thresholds whose F and SSB are in the units that `unit` gives."""
        return replace(self, takes_ratios=True)

    @cached_property
    def unshared(self) -> dict[str, str]:
        """The totals that it leaves out, and why."""
        return unshared(list(self.members.values()))

    def require_stated(self, quantity: str) -> None:
        if cause := self.unshared.get(quantity):
            raise InputError(f"this ensemble has no '{quantity}', as {cause}")
        if quantity in self.scales and not self.takes_ratios:
            name, level = RATIOS[quantity]
            raise InputError(
                f"this ensemble's members define {name} differently, so no one {name} suits them all. State a catch or "
                f"a share of the vulnerable stock; or use its in_ratios(), where {name} is a multiple of each member's "
                f"own median {level}."
            )

    @contextmanager
    def at(self, name: str) -> Iterator[None]:
        """Names the member in any input error raised inside."""
        try:
            yield
        except InputError as error:
            raise InputError(f"in '{name}', {error}") from None

    def gathered(self, by_member: Sequence[np.ndarray], quantity: str = "") -> np.ndarray:
        """By draw, from arrays by each member's own draws; in the ensemble's unit of `quantity`."""
        starts = np.cumsum([0, *map(len, self.members.values())])
        whole = np.concatenate(by_member)[starts[self.member] + self.own_draw]
        return (whole.T / self.scales[quantity][self.member]).T if quantity in self.scales else whole

    def shared(self, totals: Sequence[Mapping[str, Floats]]) -> list[str]:
        """The names that all of these have, and that mean the same in all."""
        fleets = "fishing_mortality" not in self.scales
        return [
            name
            for name in totals[0]
            if all(name in each for each in totals)
            and name.partition("[")[0] not in self.unshared
            and (fleets or "[" not in name)
        ]

    def _totals(self) -> dict[str, Floats]:
        own = [each.history for each in self.members.values()]
        return {
            name: self.gathered([each[name][:, -len(self.years) :] for each in own], name) for name in self.shared(own)
        }

    def reported_catch(self, position: int) -> Floats:
        from_end = position % len(self.years) - len(self.years)
        return self.gathered([each.reported_catch(from_end) for each in self.members.values()])

    def with_ratios(self, totals: dict[str, Floats], draws: np.ndarray | slice = slice(None)) -> dict[str, Floats]:
        """Each member has added its own."""
        return totals

    @property
    def future_mortality(self) -> Floats:
        """As a mean over each member's ages."""
        means = [np.broadcast_to(each.future_mortality.mean(axis=1), len(each)) for each in self.members.values()]
        return self.gathered(means)[:, None]

    def spread(self, count: int) -> np.ndarray:
        """With the members in proportion, which evenly spaced draws would be only on average."""
        chosen = []
        for position, own in enumerate(apportioned(np.array(list(self.shares.values())), count)):
            among = np.flatnonzero(self.member == position)
            chosen.append(among[np.linspace(0, len(among) - 1, own).round().astype(int)])
        return np.sort(np.concatenate(chosen))

    def take(self, draws: np.ndarray) -> Self:
        return replace(self, member=self.member[draws], own_draw=self.own_draw[draws])

    def with_median_parameters(self) -> Self:
        """Each member's own."""
        return replace(self, members={name: each.with_median_parameters() for name, each in self.members.items()})

    def unit(self, quantity: str) -> str:
        return f"× {RATIOS[quantity][1]}" if quantity in self.scales else super().unit(quantity)

    def _of_members(self, *_: Any) -> NoReturn:
        raise InputError("an ensemble has no animals or stock–recruit curve of its own; each of its `members` has")

    first_state = survivors = last_spawning = curve = parents = offspring = property(_of_members)  # type: ignore[assignment]
    _own_of = _own_medians = _of_members  # type: ignore[assignment]


def apportioned(shares: Floats, count: int) -> np.ndarray:
    """Whole numbers that add up to `count`, by largest remainders."""
    require(count >= 1, "there must be one or more draws to share out")
    whole, left = np.divmod(shares / shares.sum() * count, 1)
    whole[np.argsort(-left, kind="stable")[: count - int(whole.sum())]] += 1
    return whole.astype(int)
