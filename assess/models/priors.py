"""Priors, in the terms that assessors state them. Each is cut to its parameter's possible range."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from assess.biology import lognormal
from assess.biology.arrays import Floats, Tensor
from assess.errors import require

_CUTS = ("lower", "upper")
# Quantiles of a smaller share than this would be lost to rounding.
_LEAST_KEPT = 1e-9


def _plain(value: float) -> str:
    """To four figures. Only a number whose zeros would be too many to count has an exponent."""
    if not 1e-6 <= abs(value) < 1e12:
        return f"{value:.4g}"
    return np.format_float_positional(float(f"{value:.4g}"), trim="-")


@dataclass(frozen=True, kw_only=True)
class Prior(ABC):
    """lower, upper: where the distribution is cut off. Its other arguments describe it before the cut."""

    lower: float = -math.inf
    upper: float = math.inf
    # The name of the distribution in PyMC, and in scipy.stats.
    _names: ClassVar[tuple[str, str]]

    @abstractmethod
    def _arguments(self) -> tuple[dict[str, float], dict[str, float]]:
        """Its arguments in PyMC, and in scipy.stats."""

    def __str__(self) -> str:
        stated = sorted(vars(self).items(), key=lambda argument: argument[0] in _CUTS)
        return f"{type(self).__name__}({', '.join(f'{k}={_plain(v)}' for k, v in stated if math.isfinite(v))})"

    @property
    def cut(self) -> bool:
        return math.isfinite(self.lower) or math.isfinite(self.upper)

    def _require_positive(self, *names: str) -> None:
        for name, value in vars(self).items():
            require(name in _CUTS or math.isfinite(value), f"{type(self).__name__}: {name} must be a finite number")
            require(name not in names or value > 0, f"{type(self).__name__}: {name} must be above zero")
        require(self.lower < self.upper, f"{type(self).__name__}: lower must be under upper")


@dataclass(frozen=True, kw_only=True)
class LogNormal(Prior):
    median: float
    cv: float
    _names = ("LogNormal", "lognorm")

    def __post_init__(self) -> None:
        self._require_positive("median", "cv")

    def _arguments(self) -> tuple[dict[str, float], dict[str, float]]:
        sd = float(lognormal.log_sd(self.cv))
        return {"mu": math.log(self.median), "sigma": sd}, {"s": sd, "scale": self.median}


@dataclass(frozen=True, kw_only=True)
class Normal(Prior):
    mean: float
    sd: float
    _names = ("Normal", "norm")

    def __post_init__(self) -> None:
        self._require_positive("sd")

    def _arguments(self) -> tuple[dict[str, float], dict[str, float]]:
        return {"mu": self.mean, "sigma": self.sd}, {"loc": self.mean, "scale": self.sd}


@dataclass(frozen=True, kw_only=True)
class Gamma(Prior):
    mean: float
    sd: float
    _names = ("Gamma", "gamma")

    def __post_init__(self) -> None:
        self._require_positive("mean", "sd")

    def _arguments(self) -> tuple[dict[str, float], dict[str, float]]:
        shape, rate = (self.mean / self.sd) ** 2, self.mean / self.sd**2
        return {"alpha": shape, "beta": rate}, {"a": shape, "scale": 1 / rate}


@dataclass(frozen=True, kw_only=True)
class InverseGamma(Prior):
    """The reciprocal is gamma, with a rate of `scale`. On a variance, it is BUGS's `dgamma` on the precision."""

    shape: float
    scale: float
    _names = ("InverseGamma", "invgamma")

    def __post_init__(self) -> None:
        self._require_positive("shape", "scale")

    def _arguments(self) -> tuple[dict[str, float], dict[str, float]]:
        return {"alpha": self.shape, "beta": self.scale}, {"a": self.shape, "scale": self.scale}


@dataclass(frozen=True, kw_only=True)
class Beta(Prior):
    """On 0 to 1, with no rescaling."""

    mean: float
    sd: float
    _names = ("Beta", "beta")

    def __post_init__(self) -> None:
        self._require_positive("mean", "sd")
        require(self.sd**2 < self.mean * (1 - self.mean), "Beta: sd² must be under mean × (1 − mean)")

    def _arguments(self) -> tuple[dict[str, float], dict[str, float]]:
        size = self.mean * (1 - self.mean) / self.sd**2 - 1
        a, b = self.mean * size, (1 - self.mean) * size
        return {"alpha": a, "beta": b}, {"a": a, "b": b}


@dataclass(frozen=True, kw_only=True)
class Uniform(Prior):
    lower: float = field()
    upper: float = field()
    _names = ("Uniform", "uniform")

    def __post_init__(self) -> None:
        self._require_positive()
        require(math.isfinite(self.upper - self.lower), "Uniform: lower and upper must be finite numbers")

    def _arguments(self) -> tuple[dict[str, float], dict[str, float]]:
        return vars(self).copy(), {"loc": self.lower, "scale": self.upper - self.lower}


@dataclass(frozen=True)
class Parameter:
    """A named scalar: its prior, or the number that it is fixed at, and its possible range.

    or_zero: it may be fixed at zero too.
    """

    name: str
    prior: Prior | float
    unit: str = ""
    lower: float = 0.0
    upper: float = math.inf
    or_zero: bool = False

    def __post_init__(self) -> None:
        span = f"between {self.lower:.3g} and {self.upper:.3g}"
        span = span if math.isfinite(self.upper) else f"above {self.lower:.3g}"
        if isinstance(self.prior, Prior):
            kept, inside = np.diff(self._uncut().cdf([(self.prior.lower, self.prior.upper), self.bounds()]))[:, 0]
            require(kept > _LEAST_KEPT, f"prior '{self.name}': {self.prior} has nothing between lower and upper")
            require(inside > 0.05 * kept, f"prior '{self.name}': must be {span}, but {self.prior} is almost never")
            require(
                np.isfinite(self.quantile([0.001, 0.999])).all(),
                f"prior '{self.name}': {self.prior} is too wide to compute with; give it a lower and an upper",
            )
        else:
            require(isinstance(self.prior, int | float), f"prior '{self.name}': give a prior or a number")
            require(
                self.lower < self.prior < self.upper or (self.or_zero and self.prior == 0),
                f"prior '{self.name}': must be {span}",
            )

    @property
    def fixed(self) -> bool:
        return not isinstance(self.prior, Prior)

    @property
    def any_positive(self) -> bool:
        """Whether it is estimated, and may take any value above zero."""
        return not self.fixed and self.bounds() == (0, math.inf)

    def _uncut(self) -> Any:
        from scipy import stats

        assert isinstance(self.prior, Prior)
        return getattr(stats, self.prior._names[1])(**self.prior._arguments()[1])

    def bounds(self) -> tuple[float, float]:
        assert isinstance(self.prior, Prior)
        low, high = self._uncut().support()
        return max(float(low), self.lower, self.prior.lower), min(float(high), self.upper, self.prior.upper)

    def quantile(self, probability: Tensor) -> Floats:
        """Of the prior, cut to the range."""
        if not isinstance(self.prior, Prior):
            return np.full(np.shape(probability), float(self.prior))
        uncut = self._uncut()
        below, above = uncut.cdf(self.bounds())
        with np.errstate(divide="ignore", over="ignore"):
            return uncut.ppf(below + np.asarray(probability) * (above - below))

    def log_density(self, values: Floats) -> Floats:
        """Less a constant. A lognormal's is of the log, so that a power of it keeps its median."""
        return self._uncut().logpdf(values) + (np.log(values) if isinstance(self.prior, LogNormal) else 0)

    def cdf(self, values: Floats) -> Floats:
        uncut = self._uncut()
        below, above = uncut.cdf(self.bounds())
        return np.clip((uncut.cdf(values) - below) / (above - below), 0, 1)
