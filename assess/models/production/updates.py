"""The production model, as new years come in."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from assess.biology.arrays import Floats
from assess.inference.climb import Search
from assess.inference.fit import by_draw
from assess.models.production import kernel
from assess.models.production.layout import Layout
from assess.models.production.model import Production
from assess.models.updates import LATELY, Reports, Updates, continuing, latest, lengthened
from assess.models.withheld import NO_INFORMATION
from assess.stock.production_population import ProductionPopulation
from assess.stock.stock import Stock


class ProductionUpdates(Updates):
    """`model` has `years` more than the `real` one. A climb holds nothing: what it moves is the biomass's departure
    from a Kalman smoother's, so its top is near that of the parameters with the biomass integrated out.

    reported: the stock as its reports come, which may be in other measures than the model's. The recent mean weight
        converts them.
    """

    def __init__(self, real: Production, years: int, reported: Stock) -> None:
        first = self._first = len(real.stock.catch_years)
        stock = lengthened(real.stock, years, slice(max(first - LATELY, 0), first))
        going = {index.name for index in continuing(real.stock)}
        indices, self._places, self._factors, rows = [], {}, {}, 0
        for index, theirs in zip(stock.indices, reported.indices, strict=True):
            # Each value to come needs its row, in which any will do until then.
            new = ~index.used & (stock.years >= stock.years[first]) & (index.name in going)
            indices.append(own := replace(index, values=np.where(new, index.values[latest(index)], index.values)))
            if index.name in going:
                self._places[index.name] = rows + np.flatnonzero(new[own.used]), new[first:]
                last = np.flatnonzero(theirs.positive)[-LATELY:]
                self._factors[index.name] = np.mean(index.values[last] / theirs.values[last])
            rows += own.used.sum()
        fleets = (replace(own, catch=np.append(own.catch[:first], np.zeros(years))) for own in stock.fleets)
        self.model = real._varied("layout", "catch", stock=replace(stock, indices=tuple(indices), fleets=tuple(fleets)))
        self._nothing = Reports(0, {own.name: np.full(years, np.nan) for own in stock.series}, {})

    def _layout(self, reports: Reports) -> Layout:
        layout = self.model.layout
        years, seen = layout.years.copy(), layout.seen.copy()
        years[self._first :, kernel.CATCH] = np.nansum(
            [reports.totals[f.name] for f in self.model.stock.fleets], axis=0
        )
        for name, (rows, new) in self._places.items():
            values = reports.totals[name][new] * self._factors[name]
            seen[rows[values > 0], kernel.LOG_VALUE] = np.log(values[values > 0])
            seen[rows[~(values > 0)], kernel.KNOWN_VARIANCE] = NO_INFORMATION
        return replace(layout, years=years, seen=seen)

    def build(self) -> tuple[Any, Search]:
        return self.model._varied(layout=self._layout(self._nothing)).build()

    def data(self, reports: Reports) -> dict[str, Floats]:
        layout = self._layout(reports)
        return {"catches": layout.years, "indices": layout.seen}

    def population(self, draws: xr.Dataset, reports: Reports) -> ProductionPopulation:
        layout, values, years = self._layout(reports), self.model._values(draws), self._first + reports.fished
        curve, logs = layout.curve(values), kernel.log_depletion(by_draw(draws, "departure"), values, *layout.data)
        return ProductionPopulation.of(
            curve,
            years=self.model.stock.years[:years],
            biomass=np.exp(logs[:, : years + 1]) * curve.capacity[:, None],
            catch=layout.catch(values)[:, :years],
            process_sd=values[:, kernel.PROCESS_SD],
            bias_correction=self.model.bias_correction,
            unit=self.model.stock.units.catch,
        )
