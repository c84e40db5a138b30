"""The age-structured synthesis model (Martell et al. 2000, sections 3.2–3.4): fitting it, and its results."""

from typing import Any

import numpy as np
import xarray as xr

from assess.biology.arrays import Floats
from assess.inference.fit import Fit, Progress, by_draw, fit_model
from assess.inference.settings import Sampling
from assess.models.synthesis_spec import SynthesisSpec
from assess.stock.population import Population, Recruitment


class Synthesis(SynthesisSpec):
    """Numbers at age, driven by catch and fitted to indices of abundance.

    recruitment: "ricker" or "beverton_holt".
    spawners: the curve's input, "eggs" or "ssb"; eggs if the life history gives fecundity.
    autocorrelated: recruitment anomalies are AR(1).
    bias_correction: the curve is mean recruitment; if False, the median.
    recent_years: how many of the last years are averaged for the biology of the future and of the
        unfished state.
    priors: by name; a number fixes the parameter. docs/synthesis.md lists names and defaults.
    """

    def fit(self, sampling: Sampling | None = None, *, seed: int = 1, progress: Progress | None = None) -> Fit:
        """Sample the posterior. `progress` is called with the name of each stage as it begins."""
        return fit_model(self, sampling or Sampling(), seed, progress)

    def build(self) -> tuple[Any, dict[str, Floats]]:
        """The PyMC model, and where its chains start."""
        # Imported here because PyMC is slow to load, and checking a model does not need it.
        from assess.models.synthesis_graph import build

        return build(self)

    def observed(self) -> xr.Dataset:
        indices = self.stock.indices
        return xr.Dataset(
            {
                "catch": ("year", self.stock.catch),
                "index_value": (("index", "year"), np.array([index.values for index in indices])),
            },
            {"year": self.stock.years, "index": [index.name for index in indices]},
        )

    def population(self, posterior: xr.Dataset) -> Population:
        stock, life = self.stock, self.stock.life_history
        past = self.schedules(by_draw(posterior, "natural_mortality"))
        sd = by_draw(posterior, "recruitment_sd")
        return Population(
            years=stock.years,
            ages=life.ages,
            plus_group=life.plus_group,
            numbers=by_draw(posterior, "numbers"),
            fishing_mortality=by_draw(posterior, "fishing_mortality"),
            past=past,
            future=past.recent(self.recent_years),
            recruitment=Recruitment(
                curve=self.recruitment,
                on_eggs=self.on_eggs,
                bias_correction=self.bias_correction,
                unfished_recruitment=by_draw(posterior, "unfished_recruitment"),
                unfished_spawners=by_draw(posterior, "unfished_spawners"),
                compensation=by_draw(posterior, "compensation"),
                sd=sd,
                autocorrelation=by_draw(posterior, "autocorrelation") if self.autocorrelated else 0 * sd,
            ),
            units=stock.units,
        )
