"""Choosing among generators, year by year."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from assess.biology.arrays import Floats
from assess.errors import adds_up_to_one, require
from assess.projection.by_year import ByYear
from assess.projection.noise import Source
from assess.projection.recruits.generator import Future, Generator, Recruits


@dataclass(frozen=True)
class Mixture(Generator):
    """Each year, each replicate takes one of `members`. An autocorrelated member runs on while it is not chosen.

    probabilities: for each member, one number or values by year of recruitment. They add up to 1 in every year.
    """

    members: Sequence[Generator]
    probabilities: Sequence[float | ByYear[float]]

    def __post_init__(self) -> None:
        require(len(self.members) == len(self.probabilities) > 0, "a mixture needs a probability for each member")
        require(not any(isinstance(member, Mixture) for member in self.members), "a mixture cannot hold another")

    @property
    def looks_back(self) -> bool:
        return any(member.looks_back for member in self.members)

    def recruits(self, future: Future) -> Iterator[Recruits]:
        each = zip(*(member.recruits(future) for member in self.members), strict=True)
        for year, members in zip(future.years, each, strict=False):
            chances = np.array(
                [
                    p if isinstance(p, int | float) else future.value(p, year, "a probability")
                    for p in self.probabilities
                ]
            )
            require(
                adds_up_to_one(chances),
                f"the recruitment probabilities of {year} must add up to 1, with none negative; "
                f"they are {chances.tolist()}",
            )
            bounds = np.cumsum(chances)[:-1] / chances.sum()
            yield partial(chosen, members, np.searchsorted(bounds, future.luck.uniform(Source.MIXTURE, year)))

    def describe(self) -> str:
        listed = "; ".join(f"({n}) {member.describe()}" for n, member in enumerate(self.members, start=1))
        return f"a yearly choice among {listed}"


def chosen(members: Sequence[Recruits], choice: np.ndarray, spawners: Floats) -> Floats:
    recruits = np.empty(len(spawners))
    for position, member in enumerate(members):
        np.copyto(recruits, member(spawners), where=choice == position)
    return recruits
