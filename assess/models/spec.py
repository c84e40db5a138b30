"""What every age-structured model shares: options, recruitment and mortality priors, and its `Population`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
import xarray as xr

from assess.biology.arrays import Floats
from assess.biology.recruitment import Curve
from assess.errors import InputError, require, require_choice, suggest
from assess.inference.fit import by_draw
from assess.models.fitted import Fitted
from assess.models.natural_mortality import MortalityGroups
from assess.models.priors import LogNormal, Normal, Parameter, Prior
from assess.models.schedules import Fishery
from assess.stock.population import Population
from assess.stock.recruitment import Recruitment
from assess.stock.stock import Stock


@dataclass(frozen=True)
class ModelSpec(ABC):
    """`Synthesis` documents the fields."""

    stock: Stock
    _: KW_ONLY
    recruitment: Curve = "beverton_holt"
    spawners: Literal["eggs", "ssb"] | None = None
    autocorrelated: bool = False
    bias_correction: bool = True
    recent_years: int = 5
    mortality_periods: Sequence[int] = ()
    mortality_ages: Sequence[int] = ()
    fishing_ages: Sequence[int] | None = None
    priors: Mapping[str, Prior | float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        stock = self.stock
        require_choice("recruitment curve", self.recruitment, ("ricker", "beverton_holt"))
        require_choice("spawners", self.spawners or "ssb", ("eggs", "ssb"))
        require(not self.on_eggs or stock.biology.fecundity is not None, "spawners = 'eggs' needs fecundity at age")
        require(self.recent_years >= 1, "recent_years must be 1 or more")
        require(
            len(stock.catch_years) >= stock.recruit_age + 3,
            f"with recruit_age {stock.recruit_age}, a fit needs {stock.recruit_age + 3} or more years of data",
        )
        if (ages := self.fishing_ages) is not None:
            require(
                len(ages) == 2 and stock.ages[0] <= ages[0] <= ages[1] <= stock.ages[-1],
                f"fishing_ages is a first and a last age, from {stock.ages[0]} to {stock.ages[-1]}; not {list(ages)}",
            )
        _ = self.parameters

    @abstractmethod
    def _default_parameters(self) -> list[Parameter]:
        """Every scalar parameter, with its default prior."""

    @abstractmethod
    def population(self, posterior: xr.Dataset) -> Population: ...

    @abstractmethod
    def fitted(self, posterior: xr.Dataset) -> Iterator[Fitted]:
        """Each series of observations, beside what each draw expects of it."""

    @abstractmethod
    def cautions(self, posterior: xr.Dataset) -> list[str]:
        """Reasons to doubt a fit, however well it converged."""

    @property
    def on_eggs(self) -> bool:
        return self.spawners == "eggs" if self.spawners else self.stock.biology.fecundity is not None

    @property
    def spawning(self) -> Floats:
        """What one animal adds to the stock–recruit curve's input; (year, age)."""
        biology = self.stock.biology
        if self.on_eggs and biology.fecundity is not None:
            return biology.fecundity
        return biology.maturity * biology.spawning_weight

    @property
    def recent(self) -> slice:
        """The years whose mean biology is that of the future and of the unfished state."""
        end = len(self.stock.catch_years)
        return slice(max(end - self.recent_years, 0), end)

    @cached_property
    def mortality(self) -> MortalityGroups:
        return MortalityGroups.of(self.stock, self.mortality_periods, self.mortality_ages)

    @cached_property
    def mean_f_ages(self) -> tuple[int, int] | None:
        """The first and last ages of reported F. None, where no catch is aged, is the peak of selectivity."""
        stock = self.stock
        if stated := self.fishing_ages or stock.fishing_ages:
            return int(stated[0]), int(stated[1])
        if not stock.aged:
            return None
        caught = np.nansum([fleet.at_age for fleet in stock.fleets if fleet.at_age is not None], axis=0)
        first = fully_selected_age(caught, stock.ages[: len(stock.ages) - stock.plus_group])
        return first, min(first + 3, int(stock.ages[-1]) - stock.plus_group)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Every scalar parameter, with the user's prior or else the default. `NAME` sets every `NAME[...]`."""
        defaults = {parameter.name: parameter for parameter in self._default_parameters()}
        known = list(dict.fromkeys([*defaults, *(name.split("[")[0] for name in defaults)]))
        for name in self.priors:
            if name == "autocorrelation" and not self.autocorrelated:
                raise InputError("prior 'autocorrelation' has no effect unless autocorrelated is true")
            if name not in known:
                raise InputError(f"unknown prior '{name}'. {suggest(name, known)}")
        require(
            not {"steepness", "compensation"} <= set(self.priors),
            "steepness and compensation are one parameter on two scales: give a prior for only one",
        )
        del defaults["compensation" if "steepness" in self.priors else "steepness"]
        return {
            name: replace(default, prior=self.priors.get(name, self.priors.get(name.split("[")[0], default.prior)))
            for name, default in defaults.items()
        }

    @property
    def catchability_ratios(self) -> dict[str, tuple[str, str]]:
        """The name of each ratio of an index's successive vessels or periods, and of its two parameters."""
        ratios = {
            f"catchability_ratio[{earlier} / {later}]": (f"catchability[{earlier}]", f"catchability[{later}]")
            for index in self.stock.indices
            for earlier, later in pairwise(index.catchabilities)
        }
        return {name: pair for name, pair in ratios.items() if set(pair) <= self.parameters.keys()}

    def _recruitment_parameters(self, typical_recruits: float) -> list[Parameter]:
        top_steepness = 1.0 if self.recruitment == "beverton_holt" else math.inf
        return [
            Parameter("unfished_recruitment", LogNormal(median=typical_recruits, cv=3), self.stock.units.numbers),
            Parameter("compensation", LogNormal(median=6, cv=1), lower=1),
            Parameter("steepness", Normal(mean=0.7, sd=0.2), lower=0.2, upper=top_steepness),
            Parameter("recruitment_sd", LogNormal(median=0.6, cv=0.3)),
            *[Parameter("autocorrelation", Normal(mean=0.3, sd=0.3), lower=-1, upper=1)] * self.autocorrelated,
        ]

    def _recruitment(self, posterior: xr.Dataset) -> Recruitment:
        sd = by_draw(posterior, "recruitment_sd")
        return Recruitment(
            curve=self.recruitment,
            on_eggs=self.on_eggs,
            bias_correction=self.bias_correction,
            unfished_recruitment=by_draw(posterior, "unfished_recruitment"),
            unfished_spawners=by_draw(posterior, "unfished_spawners"),
            compensation=by_draw(posterior, "compensation"),
            sd=sd,
            autocorrelation=by_draw(posterior, "autocorrelation") if self.autocorrelated else 0 * sd,
        )

    def _population(
        self,
        posterior: xr.Dataset,
        fishing: Sequence[Floats],
        natural_mortality: Floats,
        next_recruits: Floats | None = None,
    ) -> Population:
        """From the `numbers` and the stock–recruit parameters in `posterior`."""
        stock = self.stock
        fishery = Fishery(stock, fishing, self.mean_f_ages, self.recent_years)
        past, future = fishery.schedules(natural_mortality, self.spawning)
        return Population(
            years=stock.catch_years,
            ages=stock.ages,
            plus_group=stock.plus_group,
            numbers=by_draw(posterior, "numbers")[:, : len(stock.catch_years)],
            fishing_mortality=fishery.level,
            past=past,
            future=future,
            fleets=fishery.fleets(),
            recruitment=self._recruitment(posterior),
            units=stock.units,
            next_recruits=next_recruits,
        )


def fully_selected_age(at_age: Floats, ages: np.ndarray) -> int:
    """The age after the peak of the mean composition, as for a catch curve; at most the last of `ages`."""
    counts = np.nan_to_num(at_age)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    return int(min(ages[shares[:, : len(ages)].sum(axis=0).argmax()] + 1, ages[-1]))
