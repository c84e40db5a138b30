"""The selectivity curves of a synthesis model: which series uses which, when, and their parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assess.biology import schedules
from assess.biology.arrays import Floats
from assess.errors import InputError, require, require_choice
from assess.models.priors import LogNormal, Normal, Parameter
from assess.models.spec import fully_selected_age
from assess.stock.observations import Fleet, Index
from assess.stock.selectivity import FORMS, FREE, Selectivity, Shape
from assess.stock.stock import Stock

BLOCK_YEARS = 10
# The SDs of log selectivity's steps up to full selection, and of each value about 1: both say almost nothing.
RISING_STEP_SD, LOG_SELECTIVITY_SD = 2.0, 5.0
PARAMETERS = {
    "logistic": ("selectivity_age_50", "selectivity_width"),
    "dome": ("selectivity_peak", "selectivity_rise", "selectivity_fall"),
}


@dataclass(frozen=True)
class Curve:
    """One series' selectivity in one block of years.

    form: "logistic", "dome", or "by_age".
    given: by age; NaN where it is estimated, and zero at an age that the series does not count.
    full_age: the youngest that the data suggest is fully selected.
    """

    series: str
    label: str
    years: np.ndarray
    form: str
    given: Floats
    full_age: int

    @property
    def estimated(self) -> bool:
        return bool(np.isnan(self.given).any())

    @property
    def names(self) -> list[str]:
        return [f"{name}[{self.label}]" for name in PARAMETERS.get(self.form, ())]

    def parameters(self, ages: np.ndarray) -> list[Parameter]:
        spread = max(1.5, (self.full_age - ages[0]) / 2)
        priors = {
            "logistic": [Normal(mean=self.full_age - spread, sd=spread), LogNormal(median=spread, cv=0.7)],
            "dome": [
                Normal(mean=self.full_age, sd=spread),
                LogNormal(median=spread, cv=0.7),
                LogNormal(median=max(len(ages) / 2, 2), cv=0.7),
            ],
        }.get(self.form, [])
        return [
            Parameter(name, prior, "years", lower=-math.inf if isinstance(prior, Normal) else 0)
            for name, prior in zip(self.names, priors, strict=True)
        ]

    def guess(self, ages: np.ndarray) -> Floats:
        """Where the chains start."""
        spread = max(1.5, (self.full_age - ages[0]) / 2)
        rising = np.exp(schedules.log_logistic(ages, self.full_age - spread, spread))
        return np.where(np.isnan(self.given), rising, self.given)


@dataclass(frozen=True)
class Curves:
    """`stated` has a selectivity for every fleet and index, the fleets first."""

    stock: Stock
    stated: Mapping[str, Selectivity]

    @cached_property
    def curves(self) -> list[Curve]:
        stock, fleets, found = self.stock, [fleet.name for fleet in self.stock.fleets], []
        for series in stock.series:
            stated = self.stated[series.name]
            try:
                if isinstance(stated, str) and isinstance(series, Index):
                    require_choice("form or fleet", stated, [*FORMS, *fleets])
                    if stated not in FORMS:
                        continue
                found += _blocks(stock, series, stated)
            except InputError as error:
                raise InputError(f"selectivity of '{series.name}': {error}") from None
        return found

    @cached_property
    def membership(self) -> np.ndarray:
        """The position in `curves` of each (series, year)."""
        rows: dict[str, np.ndarray] = {}
        for position, curve in enumerate(self.curves):
            rows.setdefault(curve.series, np.empty(len(self.stock.years), int))[curve.years] = position
        return np.array([rows[name if name in rows else str(stated)] for name, stated in self.stated.items()])

    @property
    def given(self) -> Floats:
        return np.array([curve.given for curve in self.curves])

    @property
    def guess(self) -> Floats:
        """By (series, year, age)."""
        return np.array([curve.guess(self.stock.ages) for curve in self.curves])[self.membership]


def default_selectivity(stock: Stock, series: Fleet | Index) -> Selectivity:
    """What the file states; or else, from the data, what docs/synthesis.md describes."""
    if series.selectivity is not None:
        return series.selectivity
    if isinstance(series, Index):
        return [1.0] * len(stock.ages) if series.at_age is None else FREE
    if series.at_age is None:
        return "logistic"
    sampled = np.flatnonzero(np.nansum(series.at_age, axis=1) > 0)
    # One flat top is enough to tell a dome from a scarcity of old animals.
    flat_topped = series is max(stock.fleets, key=lambda f: 0 if f.at_age is None else np.nansum(f.at_age[:, -2:]))
    blocks: dict[int, Shape] = {}
    for block in np.array_split(sampled, max(len(sampled) // BLOCK_YEARS, 1)):
        full = _full_age(stock, series, block, np.ones(len(stock.ages), bool))
        first = stock.years[block[0] if blocks else 0]
        blocks[int(first)] = [FREE if age < full else 1.0 for age in stock.ages] if flat_topped else FREE
    return blocks if len(blocks) > 1 else next(iter(blocks.values()))


def _blocks(stock: Stock, series: Fleet | Index, stated: Selectivity) -> list[Curve]:
    years, ages = stock.years, stock.ages
    blocks = dict(sorted(stated.items())) if isinstance(stated, Mapping) else {int(years[0]): stated}
    starts = list(blocks)
    require(
        starts and starts[0] <= years[0] and all(years[0] < start <= years[-1] for start in starts[1:]),
        f"the first block must begin by {years[0]}, and the others from {years[1]} to {years[-1]}; not {starts}",
    )
    counted = series.covers(ages) if isinstance(series, Index) else np.ones(len(ages), bool)
    block_of, curves = np.searchsorted(starts, years, side="right") - 1, []
    for position, shape in enumerate(blocks.values()):
        own = np.flatnonzero(block_of == position)
        full = _full_age(stock, series, own, counted)
        given = np.where(counted, _given(shape, len(ages)), 0)
        require((given != 0).any(), "it is zero at every age that the series counts")
        form = shape if isinstance(shape, str) and shape != FREE else "by_age"
        if form == "by_age" and not (given > 0).any():
            # One age sets the scale, which F or catchability carries.
            free = np.flatnonzero(np.isnan(given))
            given[free[np.abs(ages[free] - full).argmin()]] = 1
        label = series.name + f" from {years[own[0]]}" * (len(blocks) > 1)
        curves.append(Curve(series.name, label, own, form, given, full))
    return curves


def _full_age(stock: Stock, series: Fleet | Index, years: np.ndarray, counted: np.ndarray) -> int:
    if series.at_age is not None and np.nansum(series.at_age[years]) > 0:
        if isinstance(series, Fleet):
            # In numbers, a high M on the young puts the peak well before full selection.
            true_ages = stock.true_ages
            return fully_selected_age((series.at_age * series.weight)[years], true_ages)
        return fully_selected_age(series.at_age[years][:, counted], stock.ages[counted])
    maturity = stock.biology.maturity.mean(axis=0)
    return int(stock.ages[np.argmax(maturity >= 0.9 * maturity.max())])


def _given(shape: Shape, ages: int) -> Floats:
    if isinstance(shape, str):
        require_choice("form", shape, FORMS)
        return np.full(ages, np.nan)
    require(len(shape) == ages, f"it has {len(shape)} values, but there are {ages} ages")
    for value in shape:
        valid = value == FREE if isinstance(value, str) else 0 <= value < np.inf
        require(valid, f'each age takes a number, zero or more, or "{FREE}"; not {value!r}')
    return np.array([np.nan if isinstance(value, str) else value for value in shape], dtype=float)
