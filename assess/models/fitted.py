"""Observations beside what a model expects of them."""

from dataclasses import dataclass
from typing import Literal

from assess.biology.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Fitted:
    """One series, over all the stock's years, and all its ages too if it is by age.

    group: the vessel or period, where a series has several catchabilities.
    observed: by year or (year, age); NaN where not fitted.
    expected: the same, after an axis of draws.
    sd: broadcasts to `expected`; of the log, or of the proportion itself if `proportions`.
    """

    kind: Literal["catch", "index"]
    series: str
    group: str
    unit: str
    observed: Floats
    expected: Floats
    sd: Floats
    proportions: bool = False
