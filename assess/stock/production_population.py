"""A population that is one pool of biomass, with no ages."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.production import MOST_TAKEN, ProductionCurve
from assess.stock.population import Population
from assess.stock.recruitment import Recruitment
from assess.stock.units import Units

_OF_AGES = ("numbers", "recruits", "spawners")


@dataclass(frozen=True, kw_only=True, repr=False)
class ProductionPopulation(Population):
    """It has one age, whose `numbers` are biomass, and `ssb` is the same biomass. F is the catch over it.

    Its `recruitment` is a constant of 1, about which the process error multiplies each year's biomass. The engine's
    noise, bootstrap and replay thus serve unchanged. `next_recruits` is the biomass of the year after the data.

    process_errors: by (draw, year), the log of next year's biomass over what production and catch leave.
    """

    production: ProductionCurve
    process_errors: Floats

    has_ages: ClassVar[bool] = False

    @classmethod
    def of(
        cls,
        production: ProductionCurve,
        *,
        years: np.ndarray,
        biomass: Floats,
        catch: Floats,
        process_sd: Floats,
        bias_correction: bool,
        unit: str,
        reported: Floats | None = None,
    ) -> Self:
        """`biomass` is by (draw, year), and goes on a year after `years` and `catch`."""
        available, one = production.available(biomass[:, :-1].T).T, np.ones(len(biomass))
        catch = np.minimum(catch, MOST_TAKEN * available)
        return cls(
            years=years,
            ages=np.array([1]),
            numbers=biomass[:, :-1, None],
            next_recruits=biomass[:, -1],
            fishing_mortality=catch / biomass[:, :-1],
            recruitment=Recruitment(
                curve="constant",
                on_eggs=False,
                bias_correction=bias_correction,
                unfished_recruitment=one,
                unfished_spawners=production.capacity,
                compensation=one,
                sd=process_sd,
                autocorrelation=0 * one,
            ),
            units=Units(biomass=unit, numbers=unit),
            reported={} if reported is None else {"catch_biomass": reported},
            production=production,
            process_errors=np.log(biomass[:, 1:] / (available - catch)),
        )

    @property
    def first_state(self) -> Floats:
        return self.numbers[:, 0]

    @property
    def survivors(self) -> Floats:
        return np.zeros((len(self), 1))

    @property
    def last_spawning(self) -> Floats:
        return self.numbers[:, -1]

    @property
    def future_mortality(self) -> Floats:
        """It is part of production, and is not known apart."""
        return np.full((1, 1), np.nan)

    @cached_property
    def anomalies(self) -> Floats:
        return self.process_errors

    @cached_property
    def next_anomaly(self) -> Floats:
        return self.process_errors[:, -1]

    @property
    def surplus_production(self) -> Floats:
        """By (draw, year): the change in biomass, plus the catch."""
        assert self.next_recruits is not None
        return np.diff(self.numbers[..., 0], append=self.next_recruits[:, None]) + self.taken

    def _totals(self) -> dict[str, Floats]:
        return biomass_totals(self.numbers[..., 0], self.fishing_mortality)

    def with_ratios(self, totals: dict[str, Floats], draws: np.ndarray | slice = slice(None)) -> dict[str, Floats]:
        return {name: values for name, values in super().with_ratios(totals, draws).items() if name not in _OF_AGES}

    @cached_property
    def history(self) -> dict[str, Floats]:
        """With the `spawners` that a course starts from."""
        return self.with_ratios(self._totals()) | {"spawners": self.numbers[..., 0]}

    def _own_of(self, draws: np.ndarray) -> dict[str, Any]:
        return {"production": self.production.take(draws), "process_errors": self.process_errors[draws]}

    def _own_medians(self) -> dict[str, Any]:
        middle: dict[str, Any] = {k: np.full(len(v), np.median(v)) for k, v in self.production.arrays().items()}
        return {"production": replace(self.production, **middle)}


def biomass_totals(biomass: Floats, fishing_mortality: Floats) -> dict[str, Floats]:
    """A year's totals, under each name by which a rule or a table may ask for them."""
    return {
        **dict.fromkeys(("biomass", "ssb", "spawners", "vulnerable"), biomass),
        **dict.fromkeys(("catch_biomass", "landings"), fishing_mortality * biomass),
        "fishing_mortality": fishing_mortality,
    }
