"""The order of growth, natural deaths, fishing and breeding within a year of a length-based model."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from assess.errors import require


class Phase(NamedTuple):
    """Animals grow, and then die of both causes at once. Each is a share of the year's."""

    growth: float
    natural: float
    fishing: float


@dataclass(frozen=True, kw_only=True)
class Calendar:
    """Times are shares of the year gone. What happens at the time of a pulse of fishing comes before it.

    mating_time: when the sex ratio counts; by default `spawning_time`.
    spawning_time: when the females that mated are weighed, as at hatching.
    fishing_time: that of a pulse; if None, fishing goes on all year.
    growth_before_deaths: the share of each period's growth that comes before its deaths.
    first_half_growth, first_half_mortality: the shares of growth and of natural mortality in the first half-year.
    """

    spawning_time: float = 0.0
    mating_time: float | None = None
    fishing_time: float | None = None
    growth_before_deaths: float = 0.5
    first_half_growth: float = 0.5
    first_half_mortality: float = 0.5

    def __post_init__(self) -> None:
        for name in Calendar.__dataclass_fields__:
            require(0 <= (getattr(self, name) or 0) <= 1, f"{name} must be between 0 and 1")
        require(
            self.mating <= self.spawning_time,
            "mating_time cannot be after spawning_time: start the year at a time when no female carries eggs",
        )

    @property
    def mating(self) -> float:
        return self.spawning_time if self.mating_time is None else self.mating_time

    def growth_by(self, time: float) -> float:
        """The share of the year's growth that is done."""
        return _done(self.first_half_growth, time)

    def phases(self, until: float | None = None) -> list[Phase]:
        """Of the whole year, or up to a time. Those up to mating or spawning are the first of the whole year's."""
        end, pulse = 1.0 if until is None else until, self.fishing_time
        uneven = self.first_half_mortality != 0.5 or self.first_half_growth != 0.5
        halves = [0.5] if uneven and pulse is None else []
        times = sorted({0.0, end, *(t for t in (self.mating, self.spawning_time, pulse or 0, *halves) if t < end)})
        found = []
        for start, stop in pairwise(times):
            growth = self.growth_by(stop) - self.growth_by(start)
            natural = _done(self.first_half_mortality, stop) - _done(self.first_half_mortality, start)
            if pulse is None:
                before = self.growth_before_deaths
                found += [Phase(growth * before, natural, stop - start), Phase(growth * (1 - before), 0, 0)]
            else:
                # Natural deaths do not depend on length, so their order with growth makes no difference.
                found += [Phase(0, 0, float(start == pulse)), Phase(growth, natural, 0)]
        found.append(Phase(0, 0, float(until is None and pulse == 1)))
        # Rounded, so that equal shares of growth share a transition matrix.
        return [Phase(round(float(p.growth), 12), float(p.natural), float(p.fishing)) for p in found if any(p)]

    @property
    def spawns_after_fishing(self) -> bool:
        return sum(phase.fishing for phase in self.phases(self.spawning_time)) > 1 - 1e-12


def _done(first_half: float, time: float) -> float:
    return 2 * first_half * time if time <= 0.5 else first_half + 2 * (1 - first_half) * (time - 0.5)
