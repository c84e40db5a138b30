"""The tidy tables of results by age."""

import numpy as np
import pandas as pd
import xarray as xr

from assess.biology.arrays import Floats
from assess.inference.fit import by_draw
from assess.models.synthesis.model import Synthesis
from assess.stock.age_population import AgePopulation
from assess.stock.length_population import LengthPopulation
from assess.stock.population import Population
from assess.stock.summary import summarise
from assess.workflow.tables import Tables


def at_age(population: Population) -> dict[tuple[str, str], Floats]:
    """By quantity and unit, each (draw, year, age)."""
    found = {("numbers", population.units.numbers): population.numbers}
    if isinstance(population, LengthPopulation):
        natural = population.natural_mortality[:, : len(population.years), None] * population.mortality_pattern
    else:
        assert isinstance(population, AgePopulation)
        natural = population.past.natural_mortality
        found["fishing_mortality", "per year"] = population.fishing_mortality[..., None] * population.past.selectivity
    return found | {("natural_mortality", "per year"): np.broadcast_to(natural, population.numbers.shape)}


def at_age_table(population: Population, interval: float) -> pd.DataFrame:
    year, age = (grid.ravel() for grid in np.meshgrid(population.years, population.ages, indexing="ij"))
    return pd.concat(
        pd.DataFrame(
            {
                "year": year,
                "age": age,
                "quantity": name,
                **summarise(draws.reshape(len(draws), -1), interval),
                "unit": unit,
            }
        )
        for (name, unit), draws in at_age(population).items()
    )


def synthesis_tables(model: Synthesis, posterior: xr.Dataset, interval: float) -> Tables:
    """Selectivity where any is estimated, each fleet's F where there are several, and the weight of age samples."""
    stock, curves, tables = model.stock, model.curves.curves, {}
    if any(curve.estimated for curve in curves):
        tables["selectivity"] = pd.concat(
            pd.DataFrame(
                {
                    "series": curve.series,
                    "first_year": stock.years[curve.years[0]],
                    "last_year": stock.years[curve.years[-1]],
                    "age": stock.ages,
                    **summarise(draws, interval),
                    "unit": "ratio",
                }
            )[curve.given != 0]
            for curve, draws in zip(curves, by_draw(posterior, "selectivity").swapaxes(0, 1), strict=True)
        )
    if len(stock.fleets) > 1 and model.mean_f_ages:
        reported = (stock.ages >= model.mean_f_ages[0]) & (stock.ages <= model.mean_f_ages[1])
        tables["fleets"] = pd.concat(
            pd.DataFrame(
                {
                    "fleet": fleet.name,
                    "year": stock.catch_years,
                    **summarise(fishing[:, : len(stock.catch_years), reported].mean(axis=-1), interval),
                    "unit": "per year",
                }
            )
            for fleet, fishing in zip(stock.fleets, model.fishing(posterior), strict=True)
        )
    rows = []
    for series in model.series.values():
        if series.composition.endswith("multinomial"):
            sampled = series.aged.any(axis=1)
            effective = model.sample_size(posterior, series)[:, sampled].mean(axis=1)
            row = {"series": series.name, "likelihood": series.composition, "years": sampled.sum()}
            rows.append(row | {"stated": series.sample_size[sampled].mean(), **summarise(effective, interval)})
    if rows:
        tables["sample_sizes"] = pd.DataFrame(rows).assign(unit="animals")
    return tables
