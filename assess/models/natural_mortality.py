"""Natural mortality: the data's pattern over years and ages, at a level that each group may estimate."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
import xarray as xr

from assess.biology.arrays import Floats
from assess.errors import require
from assess.inference.fit import by_draw
from assess.models.priors import LogNormal, Parameter
from assess.stock.stock import Stock

NAME, DIMENSION = "natural_mortality", "mortality_group"


@dataclass(frozen=True)
class MortalityGroups:
    """M by (year, age) is `levels[membership] * pattern`, where a level is its group's mean M.

    labels: of the groups; empty if there is only one.
    given: the levels in the data.
    """

    labels: list[str]
    membership: np.ndarray
    pattern: Floats
    given: Floats

    @classmethod
    def of(cls, stock: Stock, periods: Sequence[int], ages: Sequence[int]) -> Self:
        """`periods` and `ages` list where each group after the first begins."""
        period, period_labels = _spans("mortality_periods", stock.years, periods, "")
        age_group, age_labels = _spans("mortality_ages", stock.ages, ages, "age ")
        membership = period[:, None] * len(age_labels) + age_group
        labels = [" ".join(filter(None, parts)) for parts in product(period_labels, age_labels)]
        natural = stock.biology.natural_mortality
        given = np.array([natural[membership == group].mean() for group in range(len(labels))])
        return cls(labels if len(labels) > 1 else [], membership, natural / given[membership], given)

    @property
    def names(self) -> list[str]:
        return [f"{NAME}[{label}]" for label in self.labels] or [NAME]

    def parameters(self, cv: float | None) -> list[Parameter]:
        """Lognormal about the data's values. With no `cv` a single level is fixed, and several have a CV of 0.3."""
        cv = cv or (0.3 if self.labels else None)
        return [
            Parameter(name, LogNormal(median=level, cv=cv) if cv else level, "per year")
            for name, level in zip(self.names, self.given.tolist(), strict=True)
        ]

    def by_draw(self, posterior: xr.Dataset) -> Floats:
        """M by (draw, year, age)."""
        levels = by_draw(posterior, NAME)
        return levels.reshape(len(levels), -1)[:, self.membership] * self.pattern


def _spans(option: str, values: np.ndarray, starts: Sequence[int], prefix: str) -> tuple[np.ndarray, list[str]]:
    starts = sorted(starts)
    require(
        len(set(starts)) == len(starts) and all(values[0] < start <= values[-1] for start in starts),
        f"{option} lists where each group after the first begins: distinct values from {values[0] + 1} to {values[-1]}",
    )
    group = np.searchsorted(starts, values, side="right")
    spans = [values[group == which] for which in range(len(starts) + 1)]
    return group, [f"{prefix}{s[0]}" + f"-{s[-1]}" * (len(s) > 1) for s in spans] if starts else [""]
