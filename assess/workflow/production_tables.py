"""The tidy tables of a production model."""

import numpy as np
import pandas as pd

from assess.stock.production_population import ProductionPopulation
from assess.stock.summary import prefixed, series_table, summarise
from assess.workflow.rule_tables import Tables

_OF_STOCK = ("biomass", "depletion", "catch", "fishing_mortality")


def production_tables(population: ProductionPopulation, interval: float) -> Tables:
    """The curve is by depletion, as each draw's biomass is on a scale of its own."""
    curve, history, unit = population.production, population.history, population.units.biomass
    yearly = {
        "year": population.years,
        **prefixed("depletion", history["depletion"], interval),
        **prefixed("production", population.surplus_production, interval),
    }
    levels = np.linspace(0, max(1.1, 1.1 * yearly["depletion"].max()), 111)
    biomass = levels[:, None] * curve.capacity
    produced = (curve.available(biomass) - biomass).T
    errors = population.process_errors - population.curve.mean_anomaly[:, None]
    return {
        "stock": series_table(population, population.years, {name: history[name] for name in _OF_STOCK}, interval),
        "production_curve": pd.DataFrame({"depletion": levels, **summarise(produced, interval), "unit": unit}),
        "surplus_production": pd.DataFrame(yearly).assign(unit=unit),
        "process_errors": pd.DataFrame({"year": population.years, **summarise(errors, interval), "unit": "log ratio"}),
    }
