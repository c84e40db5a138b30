"""A production model's parameters and data, as the arrays that its kernel takes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from assess.biology.arrays import Floats
from assess.biology.lognormal import log_sd
from assess.biology.production import EXPONENTS, WITH_THRESHOLD, Form, ProductionCurve, exponent_for
from assess.models.production import kernel, step
from assess.models.production.spec import ProductionSpec
from assess.models.withheld import NO_INFORMATION
from assess.stock.observations import Index

_FORMS = {"threshold": step.THRESHOLD, "depensatory": step.DEPENSATORY}
# The name of the shape of a curve that has none to estimate, and that shape as B_MSY / K.
GIVEN_SHAPE, _SHAPES = "given_shape", {"schaefer": 0.5, "fox": 1 / math.e}


@dataclass(frozen=True, kw_only=True)
class Layout:
    """names: of the kernel's `values`, which are these parameters raised to `powers`: variances go in as SDs."""

    form: Form
    names: list[str]
    powers: Floats
    given_shape: float
    settings: Floats
    years: Floats
    seen: Floats

    @property
    def data(self) -> tuple[Floats, Floats, Floats]:
        return self.settings, self.years, self.seen

    def typical(self, spec: ProductionSpec) -> Floats:
        """The kernel's values at the priors' medians."""
        stated = {name: float(parameter.quantile(0.5)) for name, parameter in spec.parameters.items()}
        return np.array([stated.get(name, self.given_shape) for name in self.names]) ** self.powers

    def stacked(self, named: Mapping[str, Floats]) -> Floats:
        """The kernel's values by draw, from each parameter's draws."""
        given = np.full(len(named["carrying_capacity"]), self.given_shape)
        return np.column_stack([given if name == GIVEN_SHAPE else named[name] for name in self.names]) ** self.powers

    def catch(self, values: Floats) -> Floats:
        """By (draw, year), with any that is missing as it is estimated."""
        return self.years[:, kernel.CATCH] + at(values, self.years[:, kernel.MISSING_CATCH])

    def until(self, years: int) -> Self:
        """With no catch after so many years, as a stock's having borne it would say something of its size."""
        return replace(self, years=np.where(np.arange(len(self.years))[:, None] < years, self.years, [0.0, -1.0]))

    def curve(self, values: Floats) -> ProductionCurve:
        """From the kernel's values, by draw."""
        capacity, rate, shape = (values[:, column] for column in (kernel.CAPACITY, kernel.RATE, kernel.SHAPE))
        if self.form not in WITH_THRESHOLD:
            shape = np.full(len(shape), EXPONENTS[self.form]) if self.form in EXPONENTS else exponent_for(shape)
        curve = ProductionCurve(form=self.form, capacity=capacity, rate=rate, shape=shape)
        return replace(curve, rate=rate * rate / curve.f_msy) if self.settings[kernel.BY_F_MSY] else curve

    @classmethod
    def of(cls, spec: ProductionSpec) -> Self:
        def either(*names: str) -> str:
            return next(name for name in names if name in spec.parameters)

        first = ("carrying_capacity", either("f_msy", "intrinsic_rate"), spec.shape_name or GIVEN_SHAPE)
        first_names = (*first, "initial_depletion", either("process_sd", "process_variance"))
        names = list(dict.fromkeys([*first_names, *spec.parameters]))
        missing = [_position(names, f"missing_catch[{year}]") for year in spec.stock.catch_years]
        seen = [observations(spec, index, names, hide=True)[index.used] for index in spec.stock.indices]
        return cls(
            form=spec.form,
            names=names,
            powers=np.array([0.5 if name.split("[")[0].endswith("_variance") else 1 for name in names]),
            given_shape=_SHAPES.get(spec.form, 0.5),
            settings=np.array([_FORMS.get(spec.form, step.POWER), "f_msy" in names, spec.bias_correction], dtype=float),
            years=np.column_stack([np.nan_to_num(spec.catch), missing]).astype(float),
            seen=np.concatenate(seen),
        )


def observations(spec: ProductionSpec, index: Index, names: list[str], hide: bool = False) -> Floats:
    """A row for each of the stock's years, whether or not the index has a value. `hide` any that are withheld."""
    years, name, last = spec.stock.years, index.name, len(spec.catch) - 1
    hidden = spec.withheld.hides(spec.stock, index.used, index.name)
    # A survey after the last catch has only that year's opening biomass to see, in a peel too.
    latest = last + 1 - spec.withheld.years * ~hidden
    when = np.minimum(np.arange(len(years)) + (0.5 if index.timing is None else index.timing), latest)
    state = np.minimum(np.floor(when), last)
    columns = {
        kernel.LOG_VALUE: np.log(np.where(index.positive, index.values, index.detection_limits)),
        kernel.CENSORED: index.censored,
        kernel.KNOWN_VARIANCE: np.where(hidden & hide, NO_INFORMATION, log_sd(index.cv) ** 2),
        kernel.STATE: state,
        kernel.LATER: when - state,
        kernel.TIME: years - years[index.used].mean(),
        kernel.CATCHABILITY: [_position(names, f"catchability[{group}]") for group in index.groups],
        kernel.ERROR_SD: max(_position(names, f"observation_{scale}[{name}]") for scale in ("sd", "variance")),
        kernel.EXPONENT: _position(names, f"catchability_exponent[{name}]"),
        kernel.TREND: _position(names, f"catchability_trend[{name}]"),
    }
    rows = np.empty((len(years), len(columns)))
    for column, values in columns.items():
        rows[:, column] = values
    return rows


def at(values: Floats, positions: Floats) -> Floats:
    """Zero at a position of −1."""
    return np.where(positions >= 0, values[:, positions.astype(int)], 0)


def _position(names: list[str], name: str) -> int:
    return names.index(name) if name in names else -1
