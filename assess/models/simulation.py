"""What the models share in drawing from their priors, and in taking on simulated data."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np
import xarray as xr

from assess.biology import recruitment as curves
from assess.biology.arrays import Floats
from assess.models.data_sets import DataSet
from assess.models.priors import Parameter
from assess.stock.observations import Fleet, Index
from assess.stock.stock import Stock

_Source = TypeVar("_Source", Fleet, Index)
# Values by name, each with a first axis of draws.
Draws: TypeAlias = dict[str, Floats]


def from_priors(parameters: Mapping[str, Parameter], count: int, rng: np.random.Generator) -> Draws:
    return {name: own.quantile(rng.uniform(1e-9, 1 - 1e-9, count)) for name, own in parameters.items()}


def with_compensation(values: Draws, curve: curves.Curve) -> Draws:
    if "steepness" not in values:
        return values
    return values | {"compensation": curves.compensation_from_steepness(curve, values["steepness"])}


def autoregressive(sd: Floats, rho: Floats | float, years: int, rng: np.random.Generator) -> Floats:
    """Stationary AR(1) series by (draw, year); `sd` is marginal."""
    series = rng.standard_normal((years, len(sd)))
    for year in range(1, years):
        series[year] = rho * series[year - 1] + np.sqrt(1 - rho**2) * series[year]
    return (sd * series).T


def log_fishing(values: Draws, names: Sequence[str], years: int, rng: np.random.Generator) -> Floats:
    """`names` are those of the typical F, its SD and its autocorrelation."""
    typical, sd, rho = (values[name] for name in names)
    return np.log(typical)[:, None] + autoregressive(sd, rho, years, rng)


def log_curve(curve: curves.Curve, values: Draws, depletion: Floats) -> Floats:
    """Log recruits before their anomaly. The last axis is the draw."""
    found = np.log(values["unfished_recruitment"]) + 0 * depletion
    if curve == "constant":
        return found
    return found + np.log(depletion) + curves.log_relative_survival(curve, depletion, values["compensation"])


def anomalies(values: Draws, bias_correction: bool, years: int, rng: np.random.Generator) -> Floats:
    sd = values["recruitment_sd"]
    noise = autoregressive(sd, values.get("autocorrelation", 0.0), years, rng)
    return curves.mean_anomaly(sd, bias_correction)[:, None] + noise


def as_posterior(
    values: Draws,
    series: Mapping[str, tuple[tuple[str, ...], Floats]],
    coords: Mapping[str, Iterable[object]],
    dimensions: Mapping[str, str] | None = None,
) -> xr.Dataset:
    """Laid out as one chain of a fit: every `NAME[label]` joins one variable. `series` are (dimensions, draws)."""
    variables, labelled = dict(series), defaultdict(dict)  # type: ignore[var-annotated]
    labels = {name: list(each) for name, each in coords.items()}
    for name, draws in values.items():
        kind, bracket, label = name.partition("[")
        if bracket:
            labelled[kind][label.removesuffix("]")] = draws
        else:
            variables[name] = (), draws
    for kind, own in labelled.items():
        dimension = (dimensions or {}).get(kind, f"{kind}_of")
        variables[kind], labels[dimension] = ((dimension,), np.column_stack(list(own.values()))), list(own)
    return xr.Dataset({name: (("chain", "draw", *dims), x[None]) for name, (dims, x) in variables.items()}, labels)


def restocked(stock: Stock, observations: Sequence[DataSet]) -> Stock:
    """With these in place of its own. A total that is not among them moves with its values at age."""

    def renewed(source: _Source, totals: Floats) -> tuple[Floats, Floats | None]:
        totals, at_age = totals.copy(), None if source.at_age is None else source.at_age.copy()
        for one in observations:
            rows = one.years - stock.years[0]
            if one.series == source.name and one.kind in ("catch", "index"):
                totals[rows] = one.observed[:, 0]
            elif one.series == source.name and at_age is not None:
                if one.kind != "ages":
                    totals[rows] *= one.level(one.observed) / one.level(at_age[rows])
                at_age[rows] = np.where(one.fitted, one.observed, at_age[rows] * (one.kind != "ages"))
        return totals, at_age

    fleets = (replace(f, catch=new[0], at_age=new[1]) for f in stock.fleets if (new := renewed(f, f.catch)))
    indices = (replace(i, values=new[0], at_age=new[1]) for i in stock.indices if (new := renewed(i, i.values)))
    return replace(stock, fleets=tuple(fleets), indices=tuple(indices))
