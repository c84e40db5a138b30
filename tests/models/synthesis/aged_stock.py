"""A small made-up stock with every kind of age data, and ways to evaluate a model of it without compiling."""

import numpy as np
import pytensor
import xarray as xr

from assess.stock.observations import Discards, Fleet, Index
from assess.stock.stock import Biology, Stock
from assess.stock.units import Units

YEARS, AGES = 9, 5


def aged_stock(recruit_age=1):
    """Two fleets, one closed for two years; two surveys, which run a year past the catch."""
    rng = np.random.default_rng(2)

    def table(low, high):
        return rng.uniform(low, high, (YEARS, AGES))

    def weights():
        return table(0.8, 1.2) * np.arange(1, AGES + 1)

    def fleet(name, closed=(), **known):
        at_age, weight = table(5, 60), weights()
        at_age[list(closed)], at_age[1, 0], at_age[-1] = 0, 0, np.nan
        catch = (at_age * weight).sum(axis=1)
        at_age[2] = np.nan
        return Fleet(name=name, catch=catch, weight=weight, at_age=at_age, **known)

    def index(name, at_age, **own):
        values = np.where(np.isnan(at_age).all(axis=1), np.nan, np.nansum(at_age, axis=1))
        return Index(name=name, values=values, unit="", groups=[name] * YEARS, at_age=at_age, **own)

    spring, autumn = table(1, 9), table(2, 20)
    spring[:, -1] = spring[3, 1] = spring[5] = autumn[-1] = np.nan
    return Stock(
        years=2001 + np.arange(YEARS),
        ages=recruit_age + np.arange(AGES),
        plus_group=True,
        ends_with_surveys=True,
        fleets=(
            fleet(
                "trawl",
                discards=Discards(share=table(0.1, 0.4), weight=weights() / 2),
                sample_size=rng.uniform(30, 90, YEARS),
            ),
            fleet("nets", closed=(4, 7), cv=np.full(YEARS, 0.1)),
        ),
        indices=(
            index(
                "spring",
                spring,
                measure="numbers",
                cv=np.full(YEARS, 0.2),
                timing=0.25,
                ages=(recruit_age, recruit_age + 3),
            ),
            index(
                "autumn",
                autumn,
                measure="biomass",
                age_measure="biomass",
                cv=np.zeros(YEARS),
                timing=None,
                weight=weights(),
            ),
        ),
        biology=Biology(
            natural_mortality=table(0.15, 0.4),
            maturity=table(0.9, 1) * np.linspace(0, 1, AGES),
            weight=weights(),
            spawning_weight=weights(),
            fishing_before=table(0.1, 0.3),
            natural_before=table(0.5, 0.7),
        ),
        units=Units(),
    )


def interpreted(inputs, outputs):
    mode = pytensor.compile.Mode(linker="py", optimizer=None)
    return pytensor.function(inputs, outputs, mode=mode, on_unused_input="ignore")


def scattered(model, draws=1):
    """The PyMC model, and points near where its chains start."""
    graph, start = model.build()
    rng = np.random.default_rng(3)
    starts = [start[variable.name] for variable in graph.free_RVs]
    return graph, [[part + rng.normal(0, 0.2, part.shape) for part in starts] for _ in range(draws)]


def as_posterior(graph, points):
    named = interpreted(graph.value_vars, graph.replace_rvs_by_values(graph.deterministics))
    by_variable = zip(graph.deterministics, zip(*(named(*point) for point in points), strict=True), strict=True)
    return xr.Dataset(
        {v.name: (("chain", "draw", *graph.named_vars_to_dims.get(v.name, ())), np.array([x])) for v, x in by_variable},
        {name: list(labels) for name, labels in graph.coords.items()},
    )
