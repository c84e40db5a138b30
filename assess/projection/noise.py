"""Random numbers keyed by seed, source, year and replicate.

A replicate's value in a year depends on nothing else, so every rule meets the same future however
many rules, years, replicates or threads there are.
"""

import zlib
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.special import ndtri

from assess.biology.arrays import Floats

# A search runs the same few futures thousands of times, so their numbers are kept.
_KEPT_REPLICATES, _KEPT_ARRAYS = 5000, 1000


class Source(IntEnum):
    """These numbers key the streams: changing one changes every seeded result."""

    RECRUITMENT = 0
    OBSERVATION = 1
    IMPLEMENTATION = 2
    MIXTURE = 3
    BIOLOGY = 4
    RECRUIT_LENGTH = 5
    DRIFT = 6
    PHASE = 7
    PAST_FISHING = 8


@dataclass(frozen=True)
class Luck:
    """The numbers of some `replicates` out of `count`."""

    seed: int
    count: int
    replicates: np.ndarray

    def take(self, chosen: np.ndarray) -> Self:
        return replace(self, replicates=self.replicates[chosen])

    def uniform(self, source: Source, year: int, stream: int = 0) -> Floats:
        """Strictly between 0 and 1. A source that needs several numbers in a year has a `stream` for each."""
        return self._values(source, year, stream, False)

    def normal(self, source: Source, year: int, stream: int = 0) -> Floats:
        return self._values(source, year, stream, True)

    def _values(self, source: Source, year: int, stream: int, normal: bool) -> Floats:
        drawn = _kept if self.count <= _KEPT_REPLICATES else _drawn
        return drawn(self.seed, int(source), int(year), stream, self.count, normal)[self.replicates]


def _drawn(seed: int, source: int, year: int, stream: int, count: int, normal: bool) -> Floats:
    values = np.random.default_rng([seed, source, year, *[stream] * bool(stream)]).random(count).clip(min=2.0**-54)
    return ndtri(values) if normal else values


_kept = lru_cache(_KEPT_ARRAYS)(_drawn)


def keys(seed: int, schedule: str, year: int, ages: int) -> np.ndarray:
    """By age; the kernel hashes each with a replicate's number to give the noise in a schedule."""
    entropy = [seed, int(Source.BIOLOGY), zlib.crc32(schedule.encode()), int(year)]
    return np.random.SeedSequence(entropy).generate_state(ages, np.uint32)
