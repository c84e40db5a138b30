"""The state and parameters of every draw: all that projections and advice need."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from assess.biology import mortality
from assess.biology.arrays import Floats, Tensor
from assess.biology.recruitment import Curve, log_relative_survival, mean_anomaly
from assess.stock.units import Measure, Units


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
class Recruitment:
    """A stock–recruit curve and its lognormal AR(1) error. Arrays are by draw.

    on_eggs: the curve's input is egg production rather than spawning biomass.
    bias_correction: the curve is mean recruitment rather than the median.
    sd: the marginal standard deviation of log recruitment about the curve.
    """

    curve: Curve
    on_eggs: bool
    bias_correction: bool
    unfished_recruitment: Floats
    unfished_spawners: Floats
    compensation: Floats
    sd: Floats
    autocorrelation: Floats

    def arrays(self) -> dict[str, Floats]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def take(self, draws: np.ndarray) -> Self:
        chosen: dict[str, Tensor] = {name: values[draws] for name, values in self.arrays().items()}
        return replace(self, **chosen)

    def expected(self, spawners: Floats) -> Floats:
        """The curve at `spawners`, whose first axis is the draw."""
        depletion = spawners.T / self.unfished_spawners
        survival = np.exp(log_relative_survival(self.curve, depletion, self.compensation))
        return (self.unfished_recruitment * depletion * survival).T

    @property
    def mean_anomaly(self) -> Floats:
        return mean_anomaly(self.sd, self.bias_correction)


def with_ratios(totals: dict[str, Floats], units: Units, recruitment: Recruitment) -> dict[str, Floats]:
    """`totals`, with `catch` in the data's unit, `discards`, `harvest_rate` and `depletion`."""
    taken = totals[f"catch_{units.quota_measure}"]
    return {
        **totals,
        "catch": totals[f"catch_{units.catch_measure}"],
        "discards": totals["catch_biomass"] - totals["landings"],
        "harvest_rate": taken / np.maximum(totals["vulnerable"], np.finfo(float).tiny),
        "depletion": totals["spawners"] / recruitment.unfished_spawners[:, None],
    }


@dataclass(frozen=True, kw_only=True)
class Population:
    """A stock's history and parameters in every draw.

    numbers: (draw, year, age), at the start of the year.
    fishing_mortality: (draw, year); times selectivity, it is F at age.
    past: the biology of each year.
    future: the biology of projections, reference points and the unfished state.
    next_recruits: by draw, in the year after the last, if a survey has seen them.
    supposed_recruits: by year, whether the recruits follow from an assumption rather than from data.
    """

    years: np.ndarray
    ages: np.ndarray
    plus_group: bool
    numbers: Floats
    fishing_mortality: Floats
    past: Schedules
    future: Schedules
    recruitment: Recruitment
    units: Units
    next_recruits: Floats | None = None
    supposed_recruits: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def recruit_age(self) -> int:
        return int(self.ages[0])

    @cached_property
    def history(self) -> dict[str, Floats]:
        """Totals by (draw, year)."""
        totals = self.past.quantities(self.numbers, self.fishing_mortality, self.units.quota_measure)
        return with_ratios(totals, self.units, self.recruitment)

    @property
    def taken(self) -> Floats:
        """Past catches by (draw, year), in the unit of quotas."""
        return self.history[f"catch_{self.units.quota_measure}"]

    @cached_property
    def parents(self) -> Floats:
        """The spawning output behind each recruitment from year index `recruit_age` on."""
        return self.history["spawners"][:, : len(self.years) - self.recruit_age]

    @cached_property
    def anomalies(self) -> Floats:
        """log(recruits / curve), aligned with `parents`."""
        return np.log(self.numbers[:, self.recruit_age :, 0] / self.recruitment.expected(self.parents))

    @property
    def informed(self) -> np.ndarray:
        """The positions among `anomalies` of those that the data inform."""
        supposed = np.zeros(len(self.years), bool) if self.supposed_recruits is None else self.supposed_recruits
        return np.flatnonzero(~supposed[self.recruit_age :])

    @cached_property
    def next_anomaly(self) -> Floats | None:
        """That of `next_recruits`. At recruit age 0 their parents have yet to spawn, and are taken to be unfished."""
        if self.next_recruits is None:
            return None
        if self.recruit_age:
            parents = self.history["spawners"][:, -self.recruit_age]
        else:
            parents = self.future.quantities(self.survivors[:, None], np.zeros((len(self), 1)), "numbers")["spawners"][
                :, 0
            ]
        return np.log(self.next_recruits / self.recruitment.expected(parents))

    @property
    def survivors(self) -> Floats:
        """Numbers at age at the start of the year after the data, without its recruits."""
        last = self.past.take([-1], axis=1)
        total = self.fishing_mortality[:, -1, None] * last.selectivity[:, 0] + last.natural_mortality[:, 0]
        alive = self.numbers[:, -1] * np.exp(-total)
        aged = np.pad(alive[:, :-1], ((0, 0), (1, 0)))
        aged[:, -1] += self.plus_group * alive[:, -1]
        return aged

    def take(self, draws: np.ndarray) -> Self:
        return replace(
            self,
            numbers=self.numbers[draws],
            fishing_mortality=self.fishing_mortality[draws],
            past=self.past.take(draws, axis=0),
            future=self.future.take(draws, axis=0),
            recruitment=self.recruitment.take(draws),
            next_recruits=None if self.next_recruits is None else self.next_recruits[draws],
        )

    def unit(self, quantity: str) -> str:
        """The unit of a quantity in `history`, or in a projection."""
        return {
            **dict.fromkeys(("numbers", "recruits", "catch_numbers"), self.units.numbers),
            **dict.fromkeys(("biomass", "ssb", "catch_biomass", "landings", "discards"), self.units.biomass),
            **dict.fromkeys(("vulnerable", "quota"), self.units.quota),
            "catch": self.units.catch,
            **dict.fromkeys(("harvest_rate", "depletion"), "proportion"),
            "spawners": self.units.eggs if self.recruitment.on_eggs else self.units.biomass,
            "fishing_mortality": "per year",
        }[quantity]
