"""The yearly step, which is all that differs between kinds of population."""

from abc import ABC, abstractmethod
from typing import Literal, TypeAlias

import numpy as np

from assess.biology.arrays import Floats
from assess.projection.harvest import Harvest
from assess.projection.noise import Luck
from assess.projection.recruits.generator import Generator
from assess.stock.observations import FISHERY

Totals: TypeAlias = dict[str, Floats]
# How much of a year is wanted: the stock up to spawning, its catch too, or the next year's numbers as well.
Extent: TypeAlias = Literal["stock", "catch", "advance"]


class Dynamics(ABC):
    """`numbers` is every replicate's animals, laid out as its kind likes; `draws` has the draw behind each replicate.

    uncounted: the fleets that take none of the ages of reported F.
    """

    fleets: tuple[str, ...] = (FISHERY,)
    uncounted: tuple[str, ...] = ()

    def require_suited(self, generator: Generator) -> None:  # noqa: B027
        """Refuses a generator of recruits that has no meaning for this kind of population."""

    @abstractmethod
    def numbers(self, by_draw: Floats, draws: np.ndarray) -> Floats:
        """From a state of the population."""

    @abstractmethod
    def at_age(self, numbers: Floats, replicates: int) -> Floats:
        """By (age, replicate)."""

    @abstractmethod
    def scale(self, numbers: Floats, factors: Floats) -> None:
        """Multiplies each replicate's animals."""

    @abstractmethod
    def set_recruits(self, numbers: Floats, recruits: Floats, year: int, draws: np.ndarray, luck: Luck) -> None: ...

    @abstractmethod
    def fish(
        self,
        numbers: Floats,
        year: int,
        draws: np.ndarray,
        luck: Luck,
        harvests: list[Harvest],
        amounts: Floats,
        cap: float,
        extent: Extent,
    ) -> Totals:
        """The year's totals by replicate, but for `recruits`. To advance, `numbers` is changed in place.

        harvests: as decided; one for all the fleets together, or one for each.
        amounts: by (harvest, replicate), as they are taken.
        cap: on the F of each quota.
        """

    @abstractmethod
    def spawns_first(self, year: int) -> bool:
        """Whether spawning is at the very start of the year."""

    @abstractmethod
    def spawns_after_fishing(self, year: int) -> bool: ...

    def spawns_last(self, year: int, draws: np.ndarray) -> np.ndarray:
        """The same, by replicate."""
        return np.full(len(draws), self.spawns_after_fishing(year))
