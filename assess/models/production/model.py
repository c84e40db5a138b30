"""The state-space surplus production model: fitting it, and its results."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from assess.biology.arrays import Floats
from assess.biology.production import WITH_THRESHOLD
from assess.inference.climb import Search
from assess.inference.fit import Fit, by_draw, fit_model
from assess.inference.settings import Sampling
from assess.inference.stages import Progress
from assess.models.data_sets import DataSet
from assess.models.fitted import Fitted
from assess.models.production import kernel
from assess.models.production.cautions import cautions
from assess.models.production.layout import Layout, at, observations
from assess.models.production.prior import draw_prior, fished
from assess.models.production.spec import ProductionSpec
from assess.models.simulation import restocked
from assess.models.withheld import Withheld
from assess.stock.production_population import ProductionPopulation


class Production(ProductionSpec):
    """One pool of biomass, fitted to catch and indices of abundance; see docs/production.md.

    form: "schaefer", "fox", "pella_tomlinson", "threshold" or "depensatory".
    catchability: "constant", a "power" of biomass, with a "trend", or "power_and_trend"; or a dict by index.
    bias_correction: the curve gives next year's mean biomass; if False, the median.
    priors: by name; a number fixes the parameter.
    """

    # The draws are cheap, and small steps reach into the neck where process error is slight.
    sampling: ClassVar[Sampling] = Sampling(target_accept=0.995)

    def fit(self, sampling: Sampling | None = None, *, seed: int = 1, progress: Progress | None = None) -> Fit:
        """Sample the posterior. `progress` is called with the name of each stage as it begins."""
        return fit_model(self, sampling or self.sampling, seed, progress, whiten=True, derive=self.derive)

    @cached_property
    def layout(self) -> Layout:
        return Layout.of(self)

    def build(self) -> tuple[Any, Search]:
        """The PyMC model, and where its chains start."""
        # Imported here because PyMC is slow to load, and checking a model does not need it.
        from assess.models.production.graph import build

        return build(self, self.layout.until(self._years_seen))

    def prior(self, count: int, rng: np.random.Generator) -> xr.Dataset:
        return draw_prior(self, self.layout, count, rng)

    def observing(self, observations: Sequence[DataSet]) -> Self:
        return self._varied("layout", stock=restocked(self.stock, observations))

    def without(self, withheld: Withheld) -> Self:
        return self._varied("layout", withheld=withheld)

    def derive(self, sampled: xr.Dataset) -> xr.Dataset:
        """Biomass, to the year after the last catch, in place of the sampler's `departure`; and the curve's figures."""
        values = self._values(sampled)
        curve, size = self.layout.curve(values), (sampled.sizes["chain"], sampled.sizes["draw"])
        logs = kernel.log_depletion(by_draw(sampled, "departure"), values, *self.layout.until(self._years_seen).data)
        depletion = self._with_later_catches(np.exp(logs), values)
        found = {
            "intrinsic_rate": curve.rate,
            "f_msy": curve.f_msy,
            "msy": curve.msy,
            "biomass_msy": curve.depletion_msy * curve.capacity,
            "process_sd": values[:, kernel.PROCESS_SD],
            "depletion": depletion,
            "biomass": depletion * curve.capacity[:, None],
        }
        if self.form in WITH_THRESHOLD:
            found["threshold_biomass"] = curve.shape * curve.capacity
        elif self.shape_name:
            found["shape_exponent"] = curve.shape
        added = {
            name: (("chain", "draw", "year")[: own.ndim + 1], own.reshape(*size, *own.shape[1:]))
            for name, own in found.items()
            if name not in sampled
        }
        years = self.stock.years[0] + np.arange(depletion.shape[1])
        return sampled.drop_dims("state").assign_coords(year=years).assign(added)

    def population(self, posterior: xr.Dataset) -> ProductionPopulation:
        values = self._values(posterior)
        return ProductionPopulation.of(
            self.layout.curve(values),
            years=self.stock.catch_years,
            biomass=by_draw(posterior, "biomass"),
            catch=self.layout.catch(values),
            process_sd=values[:, kernel.PROCESS_SD],
            bias_correction=self.bias_correction,
            unit=self.stock.units.catch,
            reported=self.stock.catch[: len(self.stock.catch_years)],
        )

    def fitted(self, posterior: xr.Dataset) -> Iterator[Fitted]:
        values, logs = self._values(posterior), np.log(by_draw(posterior, "depletion"))
        for index in self.stock.indices:
            seen = observations(self, index, self.layout.names).T
            state, later = seen[kernel.STATE].astype(int), seen[kernel.LATER]
            then = (1 - later) * logs[:, state] + later * logs[:, state + 1]
            power, trend = 1 + at(values, seen[kernel.EXPONENT]), at(values, seen[kernel.TREND])
            visible = values[:, [kernel.CAPACITY]] * np.exp(power * then + trend * seen[kernel.TIME])
            for group in index.catchabilities:
                yield Fitted(
                    kind="index",
                    series=index.name,
                    group=group,
                    unit=index.unit,
                    observed=np.where(np.equal(index.groups, group) & index.used, index.values, np.nan),
                    expected=visible * values[:, [self.layout.names.index(f"catchability[{group}]")]],
                    sd=np.sqrt(at(values, seen[kernel.ERROR_SD]) ** 2 + seen[kernel.KNOWN_VARIANCE]),
                    limits=np.where(np.equal(index.groups, group) & index.censored, index.detection_limits, np.nan),
                )

    def cautions(self, posterior: xr.Dataset) -> list[str]:
        return cautions(self, posterior, self.population(posterior))

    def _values(self, posterior: xr.Dataset) -> Floats:
        """The kernel's, by draw."""
        return self.layout.stacked(self.values(posterior))

    def _with_later_catches(self, depletion: Floats, values: Floats) -> Floats:
        """Withheld years are sampled unfished. A forecast has the same process errors, and the real catches."""
        curve, first = self.layout.curve(values), self._years_seen
        biomass = depletion[:, first:] * curve.capacity[:, None]
        errors = np.log(biomass[:, 1:] / curve.available(biomass[:, :-1].T).T)
        later = fished(curve, biomass[:, 0], self.layout.catch(values)[:, first:], errors)
        return np.hstack([depletion[:, :first], later / curve.capacity[:, None]])
