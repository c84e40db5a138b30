"""What is known of a species before the fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.schedules import logistic, von_bertalanffy_weight
from assess.errors import require, require_choice
from assess.stock.stock import Biology

MAX_AGE = 200


@dataclass(frozen=True, kw_only=True)
class LifeHistory:
    """Schedules with one value for each age from `recruit_age` to `last_age`.

    natural_mortality: per year, one value or one for each age; the centre of its default prior.
    maturity: the share of each age that counts towards spawning biomass.
    selectivity: vulnerability to the fishery; rescaled so that its peak is 1.
    weight: of one animal, in `weight_unit`, or relative if that is None. Leave it out when the
        data give a mean weight for each year.
    fecundity: eggs per animal, averaged over sexes and immature animals.
    spawning_time: the share of the year gone at spawning.
    fishing_before_spawning: the share of fishing that precedes spawning; `spawning_time` if None.
    assumed: the values are placeholders, and every result says so.
    """

    recruit_age: int = 1
    last_age: int
    plus_group: bool = True
    natural_mortality: float | Sequence[float] | Floats
    maturity: Sequence[float] | Floats
    selectivity: Sequence[float] | Floats
    weight: Sequence[float] | Floats | None = None
    weight_unit: Literal["kg", "g"] | None = None
    fecundity: Sequence[float] | Floats | None = None
    spawning_time: float = 0.0
    fishing_before_spawning: float | None = None
    assumed: bool = False

    def __post_init__(self) -> None:
        require(self.recruit_age >= 0, "recruit_age cannot be negative")
        require(self.last_age >= max(self.recruit_age, 1), "last_age must be at least recruit_age, and 1")
        require(self.last_age <= MAX_AGE, f"last_age cannot be above {MAX_AGE}")
        require(
            len(self.ages) > 1 or not self.plus_group,
            "a plus group needs at least two ages: raise last_age, or set plus_group to false",
        )
        natural = self._checked("natural_mortality") if np.ndim(self.natural_mortality) else self.natural_mortality
        require(np.all(np.greater(natural, 0) & np.isfinite(natural)), "natural_mortality must be above zero")
        if self.weight_unit is not None:
            require_choice("weight_unit", self.weight_unit, ("kg", "g"))
        for name in ("spawning_time", "fishing_before_spawning"):
            require(0 <= (getattr(self, name) or 0) <= 1, f"{name} must be between 0 and 1")
        for name in ("maturity", "selectivity", "weight", "fecundity"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, self._checked(name))
        object.__setattr__(self, "selectivity", np.divide(self.selectivity, np.max(self.selectivity)))
        require(np.max(self.maturity) <= 1, "maturity is a share, so cannot be above 1")
        if self.weight is not None:
            for age, weight, selected, mature in zip(
                self.ages, self.weight, self.selectivity, self.maturity, strict=True
            ):
                require(
                    weight > 0 or selected == mature == 0,
                    f"weight at age {age} is zero, but that age is fished or mature",
                )

    def _checked(self, name: str) -> Floats:
        values = np.array(getattr(self, name), dtype=float, ndmin=1)
        require(
            values.shape == self.ages.shape,
            f"{name} has {values.size} values, but ages {self.recruit_age} to {self.last_age} need {len(self.ages)}",
        )
        for age, value in zip(self.ages, values, strict=True):
            require(0 <= value < np.inf, f"{name} at age {age} is {value:g}; it must be zero or more")
        require(values.max() > 0, f"{name} is zero at every age")
        if name in ("maturity", "fecundity") and self.recruit_age == 0:
            require(values[0] == 0, f"{name} at age 0 must be zero: recruits cannot be their own parents")
        return values

    @property
    def ages(self) -> np.ndarray:
        return np.arange(self.recruit_age, self.last_age + 1)

    def over_years(self, weight: Floats) -> Biology:
        """The same in every year of `weight`, which is by (year, age) and in the stock's units."""

        def repeated(values: float | Sequence[float] | Floats) -> Floats:
            return np.broadcast_to(np.asarray(values, dtype=float), weight.shape)

        fishing_before = self.spawning_time if self.fishing_before_spawning is None else self.fishing_before_spawning
        return Biology(
            natural_mortality=repeated(self.natural_mortality),
            maturity=repeated(self.maturity),
            weight=weight,
            spawning_weight=weight,
            fishing_before=repeated(fishing_before),
            natural_before=repeated(self.spawning_time),
            fecundity=None if self.fecundity is None else repeated(self.fecundity),
            assumed=self.assumed,
        )

    @classmethod
    def placeholder(cls, *, with_weight: bool = True) -> Self:
        """A fish of middling life span, for a first look at data that come without biology."""
        ages = np.arange(1, 9)
        ogive = logistic(ages, age_50=2.5, age_95=4).round(2)
        return cls(
            last_age=8,
            natural_mortality=0.3,
            maturity=ogive,
            selectivity=ogive,
            weight=von_bertalanffy_weight(ages, 1, 0.3, -0.5, 3).round(3) if with_weight else None,
            assumed=True,
        )
