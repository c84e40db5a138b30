"""Fleets that fish one after another within the year (Zheng 1994, eqs. 4.3–4.12)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import adds_up_to_one, in_words, require, require_choice
from assess.stock.observations import FISHERY


@dataclass(frozen=True, kw_only=True)
class Season:
    """When a fleet fishes: all at once, at a `time` from 0 to 1; or in equal parts, in the middle of its `months`.

    allocation: its share of a quota that is set for all the fleets together.
    release_mortality: if given, its catch is released, and this share dies.
    takes_spawn: the animals that it releases before spawning leave no eggs.
    """

    fleet: str = FISHERY
    time: float | None = None
    months: Sequence[int] | None = None
    allocation: float = 1.0
    release_mortality: float | None = None
    takes_spawn: bool = False

    def __post_init__(self) -> None:
        require((self.time is None) != (self.months is None), "a season has either a time or months")
        require(0 <= (self.time or 0) <= 1, "time is the share of the year gone, from 0 to 1")
        if self.months is not None:
            distinct = 0 < len(set(self.months)) == len(self.months)
            require(distinct and set(self.months) <= set(range(1, 13)), "months are from 1 to 12, each at most once")
        for name in ("allocation", "release_mortality"):
            require(0 <= (getattr(self, name) or 0) <= 1, f"{name} is a share, from 0 to 1")
        require(self.release_mortality is not None or not self.takes_spawn, "takes_spawn needs a release_mortality")

    @property
    def times(self) -> list[float]:
        return [self.time or 0.0] if self.months is None else [(month - 0.5) / 12 for month in self.months]

    def describe(self) -> str:
        months = in_words(map(str, sorted(self.months))) if self.months else ""
        text = (
            f"'{self.fleet}' in month{'s' * (' ' in months)} {months}"
            if months
            else f"'{self.fleet}' at {self.time:g} of the year"
        )
        released = f", whose catch is released with {self.release_mortality or 0:.0%} mortality"
        return text + released * (self.release_mortality is not None)


class Pulses(NamedTuple):
    """In the order in which they are fished, which at one time is that of the seasons.

    part: of its fleet's year.
    dying, barren: the shares of its catch that die, and that do not spawn.
    allocation: of its fleet.
    """

    fleet: np.ndarray
    time: Floats
    part: Floats
    dying: Floats
    barren: Floats
    allocation: Floats


def pulses_of(seasons: Sequence[Season], fleets: tuple[str, ...]) -> Pulses:
    names = [fleets[0] if len(fleets) == 1 and season.fleet == FISHERY else season.fleet for season in seasons]
    for name in names:
        require_choice("fleet in seasons,", name, fleets)
    wrong = [f"'{name}' has {names.count(name)}" for name in fleets if names.count(name) != 1]
    require(not wrong, f"every fleet needs one season, but {in_words(wrong)}")
    shares = [season.allocation for season in seasons]
    require(adds_up_to_one(shares), f"the seasons' allocations must add up to 1, not {sum(shares):g}")
    rows = []
    for name, season in zip(names, seasons, strict=True):
        dying = 1.0 if season.release_mortality is None else season.release_mortality
        own = (1 / len(season.times), dying, 1.0 if season.takes_spawn else dying, season.allocation / sum(shares))
        rows += [(fleets.index(name), time, *own) for time in season.times]
    fleet, *rest = zip(*sorted(rows, key=lambda row: row[1]), strict=True)
    return Pulses(np.array(fleet), *(np.array(column, dtype=float) for column in rest))
