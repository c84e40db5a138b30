"""The production model in PyMC: its priors, about the kernel's density."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from assess.inference.climb import Search
from assess.models.builder import Builder, Values
from assess.models.operation import LogLikelihood
from assess.models.production.capacity import LeastCapacity, slowed, terms
from assess.models.production.kernel import INITIAL, PROCESS_SD, RATE, production_density
from assess.models.production.layout import GIVEN_SHAPE, Layout
from assess.models.production.spec import ProductionSpec

_CAPACITY = "carrying_capacity"
# A small, productive stock and a large, slow one may both fit, so climbs start from these quantiles of the capacity.
_STARTS = (0.5, 0.2, 0.8, 0.97)


def build(spec: ProductionSpec, layout: Layout) -> tuple[pm.Model, Search]:
    """The model, and where its chains start."""
    states, least = len(spec.catch) + 1, LeastCapacity.of(spec, layout)
    with pm.Model(coords={"state": range(states)}, check_bounds=False) as model:
        builder = Builder()
        values = _parameters(spec, layout, builder, least)
        values.record({"catchability": "survey"})
        if GIVEN_SHAPE in layout.names:
            values = values.including(GIVEN_SHAPE, builder.data(layout.given_shape))
        white = builder.latent("white", np.zeros(states))
        pm.Deterministic("departure", white, dims="state")
        stacked = values.stack(layout.names) ** builder.data(layout.powers)
        density = LogLikelihood(production_density, 2)(
            white, stacked, *map(builder.data, layout.data, ("settings", "catches", "indices"))
        )
        pm.Potential("biomass_and_indices", density[0])
    capacities = spec.parameters[_CAPACITY].quantile(_STARTS)
    search = builder.search([{_CAPACITY: each} | spec.typical_catchability(each) for each in capacities], held=())
    for point, capacity in zip(search.points, capacities, strict=True) if "stretched" in builder.start else ():
        point["stretched"] = np.array([least.place(capacity)])
    return model, search


def _parameters(spec: ProductionSpec, layout: Layout, builder: Builder, least: LeastCapacity) -> Values:
    """The data know each catchability times the capacity, so that is what is sampled. A bounded prior keeps the scale
    of its bounds."""
    capacity, typical = spec.parameters[_CAPACITY], spec.typical_catchability(1.0)
    scaled = [spec.parameters[name] for name in typical if spec.parameters[name].any_positive]
    apart = [capacity] * capacity.any_positive + scaled
    values = builder.parameters(own for own in spec.parameters.values() if own not in apart)
    if capacity in apart:
        place = builder.latent("stretched", np.zeros(1))[0]
        logs = pt.log(values.stack([layout.names[RATE], layout.names[INITIAL]])) - builder.data(least.centre)
        log_least = (pt.stack(terms(logs[0], logs[1])) * builder.data(least.coefficients)).sum()
        share = slowed(values[layout.names[PROCESS_SD]] ** builder.data(layout.powers[PROCESS_SD]))
        slow, fast = pt.exp(log_least + share * place), pt.exp(log_least + place)
        pm.Potential("capacity_prior", builder.log_prior(capacity, slow + fast) + pt.log(share * slow + fast))
        values = values.including(_CAPACITY, slow + fast)
    if scaled:
        logs = builder.latent("unfished_indices", np.log([typical[own.name] for own in scaled]))
        logs -= pt.log(values[_CAPACITY])
        for position, own in enumerate(scaled):
            pm.Potential(f"catchability_{position}", builder.log_prior(own, pt.exp(logs[position])) + logs[position])
            values = values.including(own.name, pt.exp(logs[position]))
    return values
