"""How far an estimate or a harvest misses the truth."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri

from assess.biology.arrays import Floats
from assess.biology.lognormal import log_sd
from assess.errors import require, require_choice
from assess.projection.noise import Luck, Source


@dataclass(frozen=True, kw_only=True)
class Miss:
    """A multiplier, independent between years: exp(sd z) if "lognormal", or 1 + sd z if "normal", but not under zero.

    within: z is a standard normal, kept to this central share of its distribution.
    by_age: each age has a z of its own.
    mean_one: a lognormal is divided by exp(sd² / 2).
    """

    sd: float
    distribution: Literal["lognormal", "normal"] = "lognormal"
    within: float = 1.0
    by_age: bool = False
    mean_one: bool = False

    def __post_init__(self) -> None:
        require(0 <= self.sd <= 5, "sd must be from 0 to 5; write 0.2 for 20%")
        require_choice("distribution", self.distribution, ("lognormal", "normal"))
        require(0 < self.within <= 1, "within is a share, above 0 and up to 1; write 0.95 for 95%")
        require(
            not self.mean_one or (self.distribution == "lognormal" and self.within == 1),
            "mean_one is of a lognormal that is not cut off",
        )

    @classmethod
    def of_cv(cls, cv: float) -> "Miss":
        return cls(sd=float(log_sd(cv)), mean_one=True)

    def multiplier(self, luck: Luck, source: Source, year: int, stream: int = 0) -> Floats | float:
        if not self.sd:
            return 1.0
        if self.within == 1:
            deviation = self.sd * luck.normal(source, year, stream)
        else:
            deviation = self.sd * ndtri(0.5 + self.within * (luck.uniform(source, year, stream) - 0.5))
        if self.distribution == "normal":
            return np.maximum(1 + deviation, 0)
        return np.exp(deviation - self.sd**2 / 2 * self.mean_one)

    def describe(self) -> str:
        if self.mean_one:
            text = f"a CV of {np.sqrt(np.expm1(self.sd**2)):.0%}"
        else:
            text = f"a {self.distribution} error of {'log ' * (self.distribution == 'lognormal')}SD {self.sd:g}"
        return text + f", kept to its middle {self.within:.0%}" * (self.within < 1) + ", at each age" * self.by_age
