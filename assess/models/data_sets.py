"""Each set of observations with its distribution in every draw: all that checks of a fit need of a likelihood."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtr, ndtri, xlogy

from assess.biology.arrays import Floats
from assess.models.fitted import Fitted, effective_sample_size

_BY_ROW = ("years", "groups", "observed", "censored", "sample_size")
_BY_DRAW = ("expected", "sd", "shared_sd", "concentration")


@dataclass(frozen=True, kw_only=True)
class DataSet(ABC):
    """A row is one year's value or sample. Arrays that vary by draw have that axis first.

    kind: "catch", "index", "catch_at_age", "index_at_age", "ages", "lengths" or "recruits".
    groups: the vessel or period of each row.
    observed: (row, cell); NaN in a cell that is not fitted.
    expected: (draw, row, cell).
    """

    kind: str
    series: str
    unit: str
    years: np.ndarray
    groups: np.ndarray
    observed: Floats
    expected: Floats

    @property
    def name(self) -> str:
        plain = self.kind == "index" or self.series.casefold().endswith(self.kind)
        return self.series if plain else f"{self.series} {self.kind.removeprefix('index_').replace('_', ' ')}"

    @property
    def fitted(self) -> np.ndarray:
        return np.isfinite(self.observed)

    def rows(self, chosen: np.ndarray) -> Self:
        return self._with(_BY_ROW, lambda x: x[chosen])._with(_BY_DRAW, lambda x: x[:, chosen])

    def draws(self, chosen: np.ndarray | slice) -> Self:
        return self._with(_BY_DRAW, lambda x: x[chosen])

    def _with(self, names: tuple[str, ...], change: Callable[[np.ndarray], np.ndarray]) -> Self:
        changed: dict[str, Any] = {name: change(x) for name in names if (x := getattr(self, name, None)) is not None}
        return replace(self, **changed)

    @property
    def usable(self) -> np.ndarray:
        """By draw. One from a wide prior may have overflowed, or have no stock left."""
        level = self.level(self.expected)
        return (np.isfinite(level) & (level > 0) & ~(np.isnan(self.expected) & self.fitted).any(axis=-1)).all(axis=1)

    @abstractmethod
    def log_density(self) -> Floats:
        """By (draw, row)."""

    @abstractmethod
    def misfit(self, values: Floats) -> Floats:
        """By (draw, row): a sum of squares of these values' standardised errors."""

    @abstractmethod
    def replicate(self, rng: np.random.Generator) -> Floats:
        """New observations, one set from each draw."""

    @abstractmethod
    def level(self, values: Floats) -> Floats:
        """One figure for each row: its total, or its mean age or length."""

    @abstractmethod
    def residuals(self, rng: np.random.Generator) -> Floats:
        """By (draw, row). Within one draw of a right model they are independent and standard normal, or nearly."""


@dataclass(frozen=True, kw_only=True)
class Amounts(DataSet):
    """Lognormal about a median of `expected`. Densities are of the logs, so they have no unit.

    censored: by row; `observed` is then the limit that the value was under.
    sd: (draw, row, cell), of each cell's own error.
    shared_sd: (draw, row), of the error that a row's cells share.
    """

    censored: np.ndarray
    sd: Floats
    shared_sd: Floats

    def _errors(self, values: Floats) -> tuple[Floats, Floats]:
        """The log errors and their precisions; both are zero where not fitted."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.fitted, np.log(values / self.expected), 0), np.where(self.fitted, self.sd**-2.0, 0)

    def misfit(self, values: Floats) -> Floats:
        errors, precision = self._errors(values)
        inflation = 1 + self.shared_sd**2 * precision.sum(axis=-1)
        shared = (self.shared_sd * (precision * errors).sum(axis=-1)) ** 2 / inflation
        return ((precision * errors**2).sum(axis=-1) - shared) * ~self.censored

    def log_density(self) -> Floats:
        _, precision = self._errors(self.observed)
        own = np.log(np.where(self.fitted, precision / (2 * np.pi), 1)).sum(axis=-1)
        density = (own - np.log1p(self.shared_sd**2 * precision.sum(axis=-1)) - self.misfit(self.observed)) / 2
        density[:, self.censored] = log_ndtr(self._standardised()[:, self.censored])
        return density

    def replicate(self, rng: np.random.Generator) -> Floats:
        shared = self.shared_sd * rng.standard_normal(self.shared_sd.shape)
        errors = self.sd * rng.standard_normal(self.sd.shape) + shared[..., None]
        return np.where(self.fitted, self.expected * np.exp(errors), np.nan)

    def level(self, values: Floats) -> Floats:
        return np.where(self.fitted, values, 0).sum(axis=-1)

    def _standardised(self) -> Floats:
        errors, precision = self._errors(self.observed)
        whole = precision.sum(axis=-1)
        return (precision * errors).sum(axis=-1) / whole / np.sqrt(1 / whole + self.shared_sd**2)

    def residuals(self, rng: np.random.Generator) -> Floats:
        """Of the weighted mean of a row's log errors. A censored value is put at random under its limit."""
        found = self._standardised()
        under = ndtr(found[:, self.censored])
        found[:, self.censored] = ndtri(np.maximum(under * rng.random(under.shape), 1e-300))
        return found


@dataclass(frozen=True, kw_only=True)
class Composition(DataSet):
    """Shares of a multinomial sample, or of a Dirichlet-multinomial one if it has a `concentration` by (draw, row).

    classes: each cell's age or length.
    """

    classes: Floats
    sample_size: Floats
    concentration: Floats | None = None

    @property
    def _effective_size(self) -> Floats:
        size = self.sample_size
        return size if self.concentration is None else effective_sample_size(size, self.concentration)

    def misfit(self, values: Floats) -> Floats:
        """On the scale of square roots, so that a stray animal in an empty cell does not swamp the rest."""
        return 4 * self._effective_size * ((np.sqrt(np.nan_to_num(values)) - np.sqrt(self.expected)) ** 2).sum(axis=-1)

    def log_density(self) -> Floats:
        size = self.sample_size
        counts = np.nan_to_num(self.observed) * size[:, None]
        orders = gammaln(size + 1) - gammaln(counts + 1).sum(axis=-1)
        if self.concentration is None:
            return orders + xlogy(counts, self.expected).sum(axis=-1)
        alpha = np.where(counts > 0, self.concentration[..., None] * self.expected, 1)
        cells = (gammaln(alpha + counts) - gammaln(alpha)).sum(axis=-1)
        return orders + cells + gammaln(self.concentration) - gammaln(self.concentration + size)

    def replicate(self, rng: np.random.Generator) -> Floats:
        shares, size = self.expected, np.maximum(self.sample_size.round(), 1).astype(int)
        if self.concentration is not None:
            # On the log scale, as gamma variables of a tiny shape underflow.
            alpha = np.maximum(self.concentration[..., None] * shares, 1e-300)
            logs = np.log(rng.gamma(alpha + 1)) - rng.standard_exponential(alpha.shape) / alpha
            shares = np.exp(logs - logs.max(axis=-1, keepdims=True))
        counts = rng.multinomial(size, shares / shares.sum(axis=-1, keepdims=True))
        return np.where(self.fitted, counts / size[:, None], np.nan)

    def level(self, values: Floats) -> Floats:
        return np.nan_to_num(values) @ self.classes

    def residuals(self, rng: np.random.Generator) -> Floats:
        """Of the mean age or length."""
        mean = self.level(self.expected)
        variance = np.maximum(self.expected @ self.classes**2 - mean**2, 1e-12) / self._effective_size
        return (self.level(self.observed) - mean) / np.sqrt(variance)


def from_fitted(series: Iterable[Fitted], years: np.ndarray, ages: np.ndarray) -> Iterator[DataSet]:
    """An index's vessels or periods make one set."""
    alike = defaultdict(list)
    for one in series:
        alike[one.kind, one.series, one.observed.ndim].append(one)
    for first, *others in alike.values():
        found = _composition(first, years, ages) if first.proportions else _amounts([first, *others], years)
        if len(present := np.flatnonzero(found.fitted.any(axis=1))):
            yield found.rows(present)


def _composition(one: Fitted, years: np.ndarray, ages: np.ndarray) -> Composition:
    assert one.sample_size is not None
    return Composition(
        kind="ages",
        series=one.series,
        unit="years",
        years=years,
        groups=np.full(len(years), one.group),
        observed=one.observed,
        expected=one.expected,
        classes=ages.astype(float),
        sample_size=one.sample_size,
        concentration=one.concentration,
    )


def _amounts(parts: list[Fitted], years: np.ndarray) -> Amounts:
    first = parts[0]
    shape = (len(first.expected), len(years), first.observed.size // len(years))
    observed, (expected, sd), shared = np.full(shape[1:], np.nan), np.ones((2, *shape)), np.zeros(shape[:2])
    groups, censored = np.full(len(years), "", dtype=object), np.zeros(len(years), bool)
    for one in parts:
        values = np.where(one.observed > 0, one.observed, np.nan)
        if one.limits is not None:
            values, censored = np.where(np.isfinite(one.limits), one.limits, values), censored | np.isfinite(one.limits)
        values = values.reshape(shape[1:])
        own = np.isfinite(values).any(axis=1) & one.counted
        observed[own], groups[own], expected[:, own] = values[own], one.group, one.expected.reshape(shape)[:, own]
        shared[:, own] = np.broadcast_to(one.shared_sd, shape[:2])[:, own]
        whole = np.broadcast_to(one.sd, one.expected.shape).reshape(shape)[:, own]
        sd[:, own] = np.sqrt(whole**2 - shared[:, own, None] ** 2)
    return Amounts(
        kind=first.kind + "_at_age" * (first.observed.ndim > 1),
        series=first.series,
        unit=first.unit,
        years=years,
        groups=groups,
        observed=observed,
        expected=expected,
        censored=censored,
        sd=sd,
        shared_sd=shared,
    )
