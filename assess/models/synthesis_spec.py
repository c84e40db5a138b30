"""The synthesis model's options, priors and starting point."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from assess.biology import mortality
from assess.biology.arrays import Floats
from assess.biology.recruitment import Curve
from assess.errors import InputError, require, require_choice, suggest
from assess.models.priors import Beta, LogNormal, Normal, Parameter, Prior
from assess.stock.population import Schedules
from assess.stock.stock import Stock


@dataclass(frozen=True)
class SynthesisSpec:
    """`Synthesis` documents the fields."""

    stock: Stock
    _: KW_ONLY
    recruitment: Curve = "beverton_holt"
    spawners: Literal["eggs", "ssb"] | None = None
    autocorrelated: bool = False
    bias_correction: bool = True
    recent_years: int = 5
    priors: Mapping[str, Prior | float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        life = self.stock.life_history
        require_choice("recruitment curve", self.recruitment, ("ricker", "beverton_holt"))
        require_choice("spawners", self.spawners or "ssb", ("eggs", "ssb"))
        require(not self.on_eggs or life.fecundity is not None, "spawners = 'eggs' needs fecundity at age")
        require(self.recent_years >= 1, "recent_years must be 1 or more")
        require(
            len(self.stock.years) >= life.recruit_age + 3,
            f"with recruit_age {life.recruit_age}, a fit needs {life.recruit_age + 3} or more years of data",
        )
        _ = self.parameters

    @property
    def on_eggs(self) -> bool:
        return self.spawners == "eggs" if self.spawners else self.stock.life_history.fecundity is not None

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Every scalar parameter, with the user's prior or else the default."""
        defaults = self._default_parameters()
        known = [*defaults, "catchability", "observation_sd"]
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
            name: Parameter(
                name,
                self.priors.get(name, self.priors.get(name.split("[")[0], default.prior)),
                default.unit,
                default.lower,
                default.upper,
            )
            for name, default in defaults.items()
        }

    def _default_parameters(self) -> dict[str, Parameter]:
        """Priors with a unit are centred by the catches, so that a change of unit changes nothing else."""
        stock, life = self.stock, self.stock.life_history
        recruits, numbers = self._typical_state()
        top_steepness = 1.0 if self.recruitment == "beverton_holt" else math.inf
        listed = [
            Parameter("unfished_recruitment", LogNormal(median=recruits, cv=3), stock.units.numbers),
            Parameter("compensation", LogNormal(median=6, cv=1), lower=1),
            Parameter("steepness", Normal(mean=0.7, sd=0.2), lower=0.2, upper=top_steepness),
            Parameter("natural_mortality", LogNormal(median=life.natural_mortality, cv=0.2), "per year"),
            Parameter("recruitment_sd", LogNormal(median=0.6, cv=0.3)),
            *[Parameter("autocorrelation", Normal(mean=0.3, sd=0.3), lower=-1, upper=1)] * self.autocorrelated,
            Parameter("initial_depletion", LogNormal(median=1, cv=0.5)),
            Parameter("initial_sd", 0.7),
            Parameter("typical_fishing_mortality", LogNormal(median=self._typical_fishing, cv=3), "per year"),
            Parameter("fishing_mortality_sd", LogNormal(median=0.8, cv=0.5)),
            Parameter("fishing_mortality_autocorrelation", Beta(mean=0.6, sd=0.2), upper=1),
            Parameter("catch_sd", 0.05),
        ]
        for index in stock.indices:
            seen = (stock.per_animal(index.measure).mean(0) * index.selectivity) @ numbers
            ratio = float(np.exp(np.log(index.values[index.positive]).mean()) / seen)
            theirs, ours = index.unit or "index units", stock.units.of(index.measure)
            unit = "" if theirs == ours else f"{theirs} / {ours}"
            listed += [
                Parameter(f"catchability[{group}]", LogNormal(median=ratio, cv=10), unit)
                for group in index.catchabilities
            ]
            listed.append(Parameter(f"observation_sd[{index.name}]", LogNormal(median=0.3, cv=0.3)))
        return {parameter.name: parameter for parameter in listed}

    @property
    def _typical_fishing(self) -> float:
        return self.stock.life_history.natural_mortality / 2

    def _typical_state(self) -> tuple[float, Floats]:
        """The recruits, and numbers at age, that would yield the mean catch at the typical F."""
        stock, life = self.stock, self.stock.life_history
        fishing = self._typical_fishing * np.asarray(life.selectivity)
        alive = mortality.survivorship(fishing + life.natural_mortality, life.plus_group)
        caught = alive * mortality.fraction_caught(fishing, life.natural_mortality)
        recruits = stock.catch[stock.catch > 0].mean() / (caught @ stock.per_animal(stock.units.catch_measure).mean(0))
        return float(recruits), recruits * alive

    def starting_state(self) -> tuple[Floats, Floats]:
        """Log entrants and log F of a steady stock that is large enough for the catches."""
        catch = self.stock.catch
        recruits, numbers = self._typical_state()
        entrants = np.concatenate([numbers[::-1], np.full(len(catch) - 1, recruits)])
        share = np.where(catch > 0, catch / catch[catch > 0].mean(), 1)
        return np.log(2 * entrants), np.log(self._typical_fishing / 2 * share)

    def schedules(self, natural_mortality: Floats) -> Schedules:
        """The biology of each year, given each draw's natural mortality."""
        life, weight = self.stock.life_history, self.stock.weight[None]
        maturity = np.reshape(life.maturity, (1, 1, -1))
        fishing_before = life.spawning_time if life.fishing_before_spawning is None else life.fishing_before_spawning
        return Schedules(
            natural_mortality=natural_mortality[:, None, None],
            selectivity=np.reshape(life.selectivity, (1, 1, -1)),
            weight=weight,
            maturity=maturity,
            spawning=np.asarray(life.fecundity)[None, None] if self.on_eggs else maturity * weight,
            fishing_before=np.full((1, 1, 1), float(fishing_before)),
            natural_before=np.full((1, 1, 1), float(life.spawning_time)),
        )
