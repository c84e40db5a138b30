"""One cohort, month by month: Thompson and Bell's yield and value per recruit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from assess.biology.arrays import Floats, ratio
from assess.biology.mortality import survivorship
from assess.errors import require
from assess.stock.age_population import AgePopulation
from assess.stock.units import INDIVIDUALS, TONNES

MONTHS = 12
_SLIGHT = 1e-7


@dataclass(frozen=True, kw_only=True)
class Fishery:
    """Arrays are by (draw, age), with one draw if all are alike.

    fishing_mortality: over the whole of an age.
    landed: the weight landed for each animal killed, in the cohort's unit. price: of a unit of that weight.
    months: of a stock of yearly ages, those in which it fishes, from 1 to 12; by default all.
    """

    name: str
    fishing_mortality: Floats
    landed: Floats
    price: Floats | float = np.nan
    months: Sequence[int] | None = None


def kilograms(population: AgePopulation) -> float | None:
    """What turns the population's weights at age into kg for one animal, if their unit is known."""
    units = population.units
    known = units.biomass in TONNES and units.numbers in INDIVIDUALS
    return TONNES[units.biomass] / TONNES["kg"] / INDIVIDUALS[units.numbers] if known else None


@dataclass(frozen=True)
class Cohort:
    """It has the population's future biology, and one recruit. Weights are in kg if their unit is known.

    steps: the months in an age; 12, or 1 if the population's ages are in months and its rates per month.
    """

    population: AgePopulation
    fisheries: Sequence[Fishery]
    steps: int = MONTHS

    def __post_init__(self) -> None:
        require(self.fisheries, "there must be at least one fishery")

    @property
    def names(self) -> list[str]:
        return [fishery.name for fishery in self.fisheries]

    def scaled(self, name: str, times: float) -> Self:
        """With one fishery's F at every age multiplied."""
        return replace(
            self,
            fisheries=[
                replace(each, fishing_mortality=times * each.fishing_mortality) if each.name == name else each
                for each in self.fisheries
            ],
        )

    def _each(self, field: str) -> Floats:
        shape = (len(self.population), len(self.population.ages))
        return np.array([np.broadcast_to(getattr(fishery, field), shape) for fishery in self.fisheries])

    @cached_property
    def fishing(self) -> Floats:
        """F by (fishery, draw, age)."""
        return self._each("fishing_mortality")

    @cached_property
    def _seasons(self) -> Floats:
        """By (fishery, step), its share of an age's F."""
        step = np.arange(1, self.steps + 1)
        fished = np.array([np.isin(step, each.months or step) for each in self.fisheries])
        return fished / fished.sum(axis=1, keepdims=True)

    @cached_property
    def alive(self) -> Floats:
        """By (draw, age), at the start of the age; a plus group has all its later ages too."""
        return survivorship(self.population.future_mortality + self.fishing.sum(axis=0), self.population.plus_group)

    @cached_property
    def caught(self) -> Floats:
        """The animals killed, by (fishery, draw, age), from the catch equation of each month."""
        fishing = self.fishing[..., None] * self._seasons[:, None, None]
        total = fishing.sum(axis=0) + self.population.future_mortality[..., None] / self.steps
        dying = self.alive[..., None] * survivorship(total, False) * -np.expm1(-total)
        return (dying * fishing / total).sum(axis=-1)

    @cached_property
    def landed(self) -> Floats:
        return self.caught * self._each("landed")

    @cached_property
    def value(self) -> Floats:
        """NaN without prices."""
        return self.landed * self._each("price")

    @cached_property
    def spawning(self) -> Floats:
        """By (draw, age). A fishery with a season has had those of its months that come before spawning."""
        biology = self.population.future
        elapsed, total = biology.natural_before[:, 0], biology.natural_before[:, 0] * self.population.future_mortality
        gone = (elapsed[..., None] * self.steps - np.arange(self.steps)).clip(0, 1)
        for fishery, fishing, season in zip(self.fisheries, self.fishing, self._seasons, strict=True):
            total = total + fishing * (gone @ season if fishery.months else biology.fishing_before[:, 0])
        return self.alive * np.exp(-total) * biology.spawning[:, 0]

    def in_order(self) -> Self:
        """With the fisheries in the order in which they meet the cohort: by the mean age of their catch."""
        caught = self.caught.mean(axis=1)
        age = caught @ np.arange(caught.shape[1]) / np.maximum(caught.sum(axis=1), np.finfo(float).tiny)
        age += self._seasons @ np.arange(self.steps) / self.steps
        return replace(self, fisheries=[self.fisheries[i] for i in np.argsort(age, kind="stable")])

    def cost_by_age(self) -> dict[str, Floats]:
        """By (draw, age): what all the fisheries' `landed` and `value`, and `spawning`, lose for each further unit of
        weight that is taken at that age. It is NaN where an animal weighs nothing."""
        weight = self.population.future.catch_weight[:, 0] * (kilograms(self.population) or 1)
        found: dict[str, list[Floats]] = {"landed": [], "value": [], "spawning": []}
        for at_age in np.eye(len(self.population.ages)):
            slight = Fishery(name="", fishing_mortality=_SLIGHT * at_age, landed=weight)
            more = replace(self, fisheries=[*self.fisheries, slight])
            taken = more.landed[-1].sum(axis=-1)
            lost = {
                "landed": (self.landed - more.landed[:-1]).sum(axis=0),
                "value": (self.value - more.value[:-1]).sum(axis=0),
                "spawning": self.spawning - more.spawning,
            }
            for name, by_age in lost.items():
                found[name].append(ratio(by_age.sum(axis=-1), taken))
        return {name: np.transpose(values) for name, values in found.items()}
