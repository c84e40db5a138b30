"""A population's biology and fleets, by draw, year and age."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from assess.biology import mortality
from assess.biology.arrays import Floats, Tensor
from assess.stock.observations import FISHERY
from assess.stock.units import Measure


@dataclass(frozen=True, kw_only=True)
class Schedules:
    """Biology by (draw, year, age). An axis along which nothing changes may have length 1.

    selectivity: F at age over the reported F; it has every age.
    weight: at the start of the year.
    catch_weight, landed_weight: killed, and landed, for each animal that fishing kills.
    mature_weight: what one animal adds to spawning biomass.
    spawning: what one animal adds to the stock–recruit curve's input, eggs or spawning biomass.
    fishing_before, natural_before: the share of each mortality that comes before spawning.
    """

    natural_mortality: Floats
    selectivity: Floats
    weight: Floats
    catch_weight: Floats
    landed_weight: Floats
    maturity: Floats
    mature_weight: Floats
    spawning: Floats
    fishing_before: Floats
    natural_before: Floats

    def arrays(self) -> dict[str, Floats]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def take(self, chosen: Tensor, axis: int) -> Self:
        """The chosen draws (axis 0) or years (axis 1)."""
        taken: dict[str, Tensor] = {k: v.take(chosen, axis) for k, v in self.arrays().items() if v.shape[axis] > 1}
        return replace(self, **taken)

    def recent(self, years: int) -> Self:
        """The mean of the last `years`."""
        means: dict[str, Tensor] = {k: v[:, -years:].mean(1, keepdims=True) for k, v in self.arrays().items()}
        return replace(self, **means)

    def compact(self) -> Self:
        """With one draw, or one year, where only rounding changes. Every age stays, as equilibria count them."""
        arrays: dict[str, Tensor] = self.arrays()
        for name, values in arrays.items():
            for axis in range(2):
                if np.allclose(values, first := values.take([0], axis), rtol=1e-13, atol=0):
                    values = first
            arrays[name] = values
        return replace(self, **arrays)

    @property
    def vulnerability(self) -> Floats:
        """Selectivity with a peak of 1, so that the vulnerable stock does not depend on the ages of reported F."""
        return self.selectivity / self.selectivity.max(axis=-1, keepdims=True)

    def per_animal(self, measure: Measure) -> Floats:
        """What one animal in the catch counts for."""
        return self.catch_weight if measure == "biomass" else np.ones((1, 1, 1))

    def quantities(self, numbers: Floats, fishing_mortality: Floats, measure: Measure) -> dict[str, Floats]:
        """Totals by (draw, year), from numbers at age at the start of the year and the reported F."""
        fishing = fishing_mortality[..., None] * self.selectivity
        caught = numbers * mortality.fraction_caught(fishing, self.natural_mortality)
        at_spawning = numbers * mortality.survival_to_spawning(
            fishing, self.natural_mortality, self.fishing_before, self.natural_before
        )
        return {
            "numbers": numbers.sum(-1),
            "biomass": sum_over_ages(numbers, self.weight),
            "vulnerable": sum_over_ages(numbers, self.vulnerability * self.per_animal(measure)),
            "ssb": sum_over_ages(at_spawning, self.mature_weight),
            "spawners": sum_over_ages(at_spawning, self.spawning),
            "recruits": numbers[..., 0],
            "fishing_mortality": fishing_mortality,
            "catch_biomass": sum_over_ages(caught, self.catch_weight),
            "landings": sum_over_ages(caught, self.landed_weight),
            "catch_numbers": caught.sum(-1),
        }


def sum_over_ages(numbers: Floats, per_animal: Floats) -> Floats:
    return np.einsum("...a,...a->...", numbers, per_animal)


@dataclass(frozen=True, kw_only=True)
class Fleets:
    """The fleets of the future. Arrays are by (draw, fleet, age), with one draw if all are alike.

    selectivity: a fleet's F at age over its own F.
    discard_share: of the animals that it kills.
    landed_weight, discard_weight: of one animal landed, and of one discarded.
    shares: (draw, fleet); each fleet's F for each unit of reported F.
    counted: by fleet; what a unit of its F adds to reported F. That is 1, or 0 if it takes none of the reported ages.
    level: (fleet, age); the weights of the mean of its selectivity that is 1. With none, its peak is.
    """

    names: tuple[str, ...]
    selectivity: Floats
    discard_share: Floats
    landed_weight: Floats
    discard_weight: Floats
    shares: Floats
    counted: Floats
    level: Floats

    @classmethod
    def single(cls, schedules: Schedules, year: int = 0) -> Self:
        """One fleet that takes the whole catch of a year. Its discards are taken to weigh what its landings do."""
        own = schedules.take([year], axis=1)
        landed = own.landed_weight / np.maximum(own.catch_weight, np.finfo(float).tiny)
        return cls(
            names=(FISHERY,),
            selectivity=own.selectivity,
            discard_share=np.where(own.catch_weight > 0, (1 - landed).clip(0), 0),
            landed_weight=own.catch_weight,
            discard_weight=own.catch_weight,
            shares=np.ones((1, 1)),
            counted=np.ones(1),
            level=np.zeros(own.selectivity.shape[1:]),
        )

    def by_draw(self) -> dict[str, Floats]:
        names = ("selectivity", "discard_share", "landed_weight", "discard_weight", "shares")
        return {name: getattr(self, name) for name in names}

    def take(self, draws: np.ndarray) -> Self:
        taken: dict[str, Tensor] = {name: values[draws] for name, values in self.by_draw().items() if len(values) > 1}
        return replace(self, **taken)
