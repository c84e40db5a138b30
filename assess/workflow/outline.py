"""A stand-in for a stock's population, against which scenarios are checked before the fit."""

import numpy as np

from assess.models.schedules import Fishery
from assess.models.spec import ModelSpec
from assess.stock.population import Population
from assess.stock.recruitment import Recruitment


def outline(model: ModelSpec) -> Population:
    """Its years, ages, fleets and units are the stock's. Its numbers and rates mean nothing."""
    stock, one = model.stock, np.ones(1)
    shape = (1, len(stock.catch_years), len(stock.ages))
    # Ages that weigh nothing in a fleet's catch are not caught by it.
    fishing = [np.where(fleet.weight[None] > 0, 0.1, 0) for fleet in stock.fleets]
    fishery = Fishery(stock, fishing, model.mean_f_ages, model.recent_years)
    past, future = fishery.schedules(stock.biology.natural_mortality[None], model.spawning)
    curve = dict.fromkeys(("unfished_recruitment", "unfished_spawners", "sd"), one)
    return Population(
        years=stock.catch_years,
        ages=stock.ages,
        plus_group=stock.plus_group,
        numbers=np.ones(shape),
        fishing_mortality=fishery.level,
        past=past,
        future=future,
        fleets=fishery.fleets(),
        recruitment=Recruitment(
            curve="beverton_holt",
            on_eggs=model.on_eggs,
            bias_correction=True,
            compensation=2 * one,
            autocorrelation=0 * one,
            **curve,
        ),
        units=stock.units,
    )
