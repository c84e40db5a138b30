"""What every model of a stock shares: its priors, and its stock–recruit curve."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

import xarray as xr

from assess.biology.recruitment import Curve
from assess.errors import InputError, require, suggest
from assess.inference.fit import by_draw
from assess.models.fitted import Fitted
from assess.models.priors import Beta, LogNormal, Normal, Parameter, Prior
from assess.stock.length_stock import LengthStock
from assess.stock.population import Population
from assess.stock.recruitment import Recruitment
from assess.stock.stock import Stock


@dataclass(frozen=True)
class BaseSpec(ABC):
    """`Synthesis` documents the fields."""

    stock: Stock | LengthStock
    _: KW_ONLY
    recruitment: Curve = "beverton_holt"
    autocorrelated: bool = False
    bias_correction: bool = True
    recent_years: int = 5
    priors: Mapping[str, Prior | float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        stock = self.stock
        require(self.recent_years >= 1, "recent_years must be 1 or more")
        require(
            len(stock.catch_years) >= stock.recruit_age + 3,
            f"with recruit_age {stock.recruit_age}, a fit needs {stock.recruit_age + 3} or more years of data",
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
        return False

    @property
    def catchability_ratios(self) -> dict[str, tuple[str, str]]:
        return {}

    @property
    def recent(self) -> slice:
        """The years whose mean biology is that of the future and of the unfished state."""
        end = len(self.stock.catch_years)
        return slice(max(end - self.recent_years, 0), end)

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
        defaults.pop("compensation" if "steepness" in self.priors else "steepness", None)
        return {
            name: replace(default, prior=self.priors.get(name, self.priors.get(name.split("[")[0], default.prior)))
            for name, default in defaults.items()
        }

    def _recruitment_parameters(self, typical_recruits: float) -> list[Parameter]:
        top_steepness = 1.0 if self.recruitment == "beverton_holt" else math.inf
        shape = (
            Parameter("compensation", LogNormal(median=6, cv=1), lower=1),
            Parameter("steepness", Normal(mean=0.7, sd=0.2), lower=0.2, upper=top_steepness),
        )
        return [
            Parameter("unfished_recruitment", LogNormal(median=typical_recruits, cv=3), self.stock.units.numbers),
            *(shape if self.recruitment != "constant" else ()),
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
            compensation=by_draw(posterior, "compensation") if "compensation" in posterior else 0 * sd + 1,
            sd=sd,
            autocorrelation=by_draw(posterior, "autocorrelation") if self.autocorrelated else 0 * sd,
        )


def fishing_parameters(typical: float) -> list[Parameter]:
    """Of log F's AR(1) series."""
    return [
        Parameter("typical_fishing_mortality", LogNormal(median=typical, cv=3), "per year"),
        Parameter("fishing_mortality_sd", LogNormal(median=0.8, cv=0.5)),
        Parameter("fishing_mortality_autocorrelation", Beta(mean=0.6, sd=0.2), upper=1),
    ]
