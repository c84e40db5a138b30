"""The length-based model: fitting it, and its results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np
import xarray as xr

from assess.biology.arrays import Floats
from assess.biology.lengths import grown
from assess.inference.climb import Search
from assess.inference.fit import Fit, by_draw, fit_model, thinned
from assess.inference.settings import Sampling
from assess.inference.stages import Progress
from assess.models.data_sets import Composition, DataSet
from assess.models.fitted import Fitted, effective_sample_size
from assess.models.length.expected import STRAY, Expected, Layout, life_names, observed_shares
from assess.models.length.prior import draw_prior
from assess.models.length.spec import LengthSpec
from assess.projection.lengths.dynamics import LengthDynamics
from assess.projection.lengths.populations import lived
from assess.stock.length_population import LengthPopulation
from assess.stock.length_stock import LengthSamples
from assess.stock.observations import FISHERY

_SERIES = {
    "recruits": "recruits",
    "recruit_lengths": "recruit_lengths",
    "fishing": "fishing_mortality",
    "natural": "yearly_natural_mortality",
    "baseline": "baseline_natural_mortality",
}
# The share of unfished SSB in the last age, and the change in M, beyond which a report carries a warning.
_CUT_SHORT, _MOVED = 0.3, 1.25


@dataclass(frozen=True)
class FittedLengths:
    """observed: (sample, sex, bin), as shares, with NaN for the females of an unsexed sample.

    expected: the same, after an axis of draws.
    sample_size: the effective one, by (draw, sample).
    concentration: the same; None for a multinomial.
    """

    samples: LengthSamples
    observed: Floats
    expected: Floats
    sample_size: Floats
    concentration: Floats | None


class LengthBased(LengthSpec):
    """Numbers by age and length, fitted to catch, indices and length frequencies; see docs/length-model.md.

    recruitment: "beverton_holt", "ricker" or "constant".
    autocorrelated: recruitment anomalies are AR(1).
    bias_correction: the curve is mean recruitment; if False, the median.
    mortality: natural mortality is "constant", a random "walk", or rises with the index of "predators".
    fished_before: the cohorts that are there in the first year have met its F all their lives; if False, none.
    recent_years: how many of the last years are averaged for the natural mortality of the future.
    selectivity: by series; "logistic", "none", or the name of another series whose curve it shares.
    compositions: "dirichlet_multinomial" or "multinomial"; or a dict by series.
    sample_sizes: by series, in place of the data's.
    priors: by name; a number fixes the parameter.
    """

    def fit(self, sampling: Sampling | None = None, *, seed: int = 1, progress: Progress | None = None) -> Fit:
        """Sample the posterior. `progress` is called with the name of each stage as it begins."""
        return fit_model(self, sampling or Sampling(), seed, progress, whiten=True, derive=self._with_stock)

    def build(self) -> tuple[Any, Search]:
        """The PyMC model, and where to look for its best fit: a mode of lengths may be taken for the wrong age."""
        # Imported here because PyMC is slow to load, and checking a model does not need it.
        from assess.models.length.graph import build

        names = ("recruit_length", "growth_rate")
        tried = product(*(self.parameters[name].quantile([0.15, 0.5, 0.85]) for name in names))
        return build(self, [dict(zip(names, values, strict=True)) for values in dict.fromkeys(tried)])

    def prior(self, count: int, rng: np.random.Generator) -> xr.Dataset:
        def spawning(draws: xr.Dataset) -> tuple[Floats, Floats]:
            population = self._lived(draws, self.stock.years)
            return population.totals["ssb"], _unfished_per_recruit(population, draws)

        return draw_prior(self, count, rng, spawning)

    def data_sets(self, posterior: xr.Dataset) -> list[DataSet]:
        lengths = [
            Composition(
                kind="lengths",
                series=(samples := fit.samples).name,
                unit="mm",
                years=samples.years,
                groups=np.full(len(samples.years), samples.name),
                observed=fit.observed.reshape(len(samples.years), -1),
                expected=fit.expected.reshape(*fit.expected.shape[:2], -1),
                classes=np.tile(samples.middles, 2),
                sample_size=self.sample_size(samples.name),
                concentration=fit.concentration,
            )
            for fit in self.fitted_lengths(posterior)
        ]
        return [*super().data_sets(posterior), *lengths]

    def observing(self, observations: Sequence[DataSet]) -> Self:
        stock, new = self.stock, {(one.kind, one.series): one for one in observations}

        def totals(kind: str, series: str, old: Floats) -> Floats:
            values, one = old.copy(), new[kind, series]
            values[one.years - stock.years[0]] = one.observed[:, 0]
            return values

        indices = tuple(replace(own, values=totals("index", own.name, own.values)) for own in stock.indices)
        samples = tuple(
            replace(own, shares=np.nan_to_num(new["lengths", own.name].observed).reshape(own.shares.shape))
            for own in stock.samples
        )
        catch = totals("catch", FISHERY, stock.catch)
        return self._varied("samples", stock=replace(stock, catch=catch, indices=indices, samples=samples))

    def _lived(self, posterior: xr.Dataset, years: np.ndarray) -> LengthPopulation:
        values, natural = self.values(posterior), by_draw(posterior, _SERIES["natural"])
        return lived(
            self.life,
            {ours: values[theirs] for ours, theirs in life_names(self).items()},
            years,
            recruits=by_draw(posterior, "recruits"),
            recruit_lengths=by_draw(posterior, "recruit_lengths"),
            fishing_mortality=by_draw(posterior, "fishing_mortality")[:, : len(years)],
            natural_mortality=np.c_[natural, natural[:, self.recent].mean(axis=1)],
            unfished_before=None if self.fished_before else by_draw(posterior, _SERIES["baseline"]),
            units=self.stock.units,
        )

    def _with_stock(self, posterior: xr.Dataset) -> xr.Dataset:
        """With the stock at its true scale (see `graph`), and its biomass, so that convergence covers that too."""
        catch, shape = self.catch_seen, posterior["catch_excess"].shape
        relative = self._lived(posterior.rename(relative_recruits="recruits"), self.stock.years)
        log_ratio = np.log(relative.totals["catch_biomass"][:, catch > 0] / catch[catch > 0]).mean(axis=1)
        scale = np.exp(posterior["catch_excess"] - log_ratio.reshape(shape))
        unfished = _unfished_per_recruit(relative, posterior)
        by_year = {
            name: scale * xr.DataArray(relative.totals[name].reshape(*shape, -1), dims=("chain", "draw", "year"))
            for name in ("biomass", "ssb")
        }
        return (
            posterior.drop_vars(["relative_recruits", "catch_excess"])
            .assign(
                recruits=scale * posterior["relative_recruits"],
                unfished_spawners=posterior["unfished_recruitment"] * unfished.reshape(shape),
            )
            .assign(by_year)
        )

    def population(self, posterior: xr.Dataset) -> LengthPopulation:
        noise = np.median(by_draw(posterior, "natural_mortality_noise"))
        return self._lived(posterior, self.stock.catch_years).with_fields(
            reported={f"catch_{self.stock.units.catch_measure}": self.stock.catch[: len(self.stock.catch_years)]},
            recruitment=self._recruitment(posterior),
            mortality_cv=float(np.sqrt(np.expm1(noise**2))),
        )

    def expected(self, posterior: xr.Dataset) -> Iterator[Expected]:
        """Of each draw."""
        # Importing this compiles it.
        from assess.models.length.kernel import forward

        values, series = self.values(posterior), {ours: by_draw(posterior, own) for ours, own in _SERIES.items()}
        layout = Layout(self)
        for draw in range(len(series["recruits"])):
            own, by_year = ({name: each[draw] for name, each in part.items()} for part in (values, series))
            yield Expected(self, layout, own, by_year, lambda *varying: forward(*varying, *layout.arrays)[0])

    def fitted(self, posterior: xr.Dataset) -> Iterator[Fitted]:
        stock, values = self.stock, self.values(posterior)
        each = np.array([[own.catch(), *map(own.index, stock.indices)] for own in self.expected(posterior)])
        yield Fitted(
            kind="catch",
            series=FISHERY,
            group=FISHERY,
            unit=stock.units.catch,
            observed=stock.catch,
            expected=each[:, 0],
            sd=values["catch_sd"][:, None],
        )
        for position, index in enumerate(stock.indices, start=1):
            yield Fitted(
                kind="index",
                series=index.name,
                group=index.name,
                unit=index.unit,
                observed=index.values,
                expected=each[:, position],
                sd=np.hypot(values[f"observation_sd[{index.name}]"][:, None], index.known_sd),
            )

    def fitted_lengths(self, posterior: xr.Dataset) -> Iterator[FittedLengths]:
        each = zip(*([own.lengths(s) for s in self.stock.samples] for own in self.expected(posterior)), strict=True)
        values = self.values(posterior)
        for samples, by_draws in zip(self.stock.samples, each, strict=True):
            observed, expected, size = (
                observed_shares(self, samples),
                np.array(by_draws),
                self.sample_size(samples.name),
            )
            expected = (expected / expected.sum(axis=-1, keepdims=True) + STRAY) * np.isfinite(observed)
            expected /= expected.sum(axis=-1, keepdims=True)
            concentration, shape = None, samples.shares.shape
            if (name := f"concentration[{samples.name}]") in values:
                concentration = values[name][:, None] * size / size.mean()
                size = effective_sample_size(size, concentration)
            shares = observed.reshape(shape), expected.reshape(-1, *shape)
            yield FittedLengths(samples, *shares, np.atleast_2d(size), concentration)

    def cautions(self, posterior: xr.Dataset) -> list[str]:
        found, few = [], thinned(posterior, 200)
        population, life = self.population(few), self.life
        first, recent = np.median(few[_SERIES["baseline"]]), np.median(population.natural_mortality[:, -1])
        if not 1 / _MOVED < recent / first < _MOVED:
            found.append(
                f"Natural mortality has gone from {first:.2f} in {population.years[0]} to {recent:.2f} lately. "
                "The projections and reference points assume that it stays there, so the MSY levels are low or high "
                "to match. Shares of the unfished level, and so the limit, are of the stock at the natural mortality "
                f"of {population.years[0]}."
            )
        mothers = np.median(population.last_spawning / population.numbers[:, -1], axis=0)
        mothers *= np.exp(-np.cumsum(first * population.mortality_pattern) + first * population.mortality_pattern)
        if (share := mothers[-1] / mothers.sum()) > _CUT_SHORT:
            found.append(
                f"No animal outlives age {life.last_age} in this model, yet that age holds {share:.0%} of the unfished "
                "females' weight. If they live longer, raise last_age: the unfished stock is now put too low."
            )
        own = {name: np.median(values) for name, values in population.parameters.items()}
        oldest = grown(own["recruit_length"], own["asymptotic_length"], own["growth_rate"] * len(life.ages))
        if oldest > life.lengths[-1]:
            found.append(
                f"The oldest animals would reach {oldest:.3g} mm, but the model's lengths end at "
                f"{life.largest_length:g} mm, so the unfished stock is put too low. Raise largest_length."
            )
        values = self.values(few)
        for name in self.own_curves:
            if (half := np.median(values[f"selectivity_length[{name}]"])) > own["asymptotic_length"]:
                found.append(
                    f"'{name}' selects half of the animals only at {half:.3g} mm, beyond their asymptotic length of "
                    f"{own['asymptotic_length']:.3g} mm. Most of the stock is then never seen, and its size may be "
                    "many times too high. Give growth or selectivity a prior from what you know."
                )
        return found


def _unfished_per_recruit(population: LengthPopulation, posterior: xr.Dataset) -> Floats:
    """SSB, at the baseline natural mortality."""
    baseline, draws = by_draw(posterior, _SERIES["baseline"])[:, None], np.arange(len(population))
    dynamics = LengthDynamics(population.with_fields(natural_mortality=baseline), True, {}, 0)
    return dynamics.per_recruit(np.zeros(len(draws)), draws)["ssb"]
