"""The residual bootstrap of a least-squares fit (Brodziak, Rago and Conser 1998, eqs. 2 and 3)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
import xarray as xr

from assess.biology.arrays import Floats
from assess.inference.convergence import scalars
from assess.stock.display import Shown
from assess.stock.population import Population
from assess.stock.summary import INTERVAL, summarise

# The share of refits that may fail before the intervals are in doubt.
MAX_FAILED = 0.05
# A series with fewer residuals than this draws on those of all.
_MIN_RESIDUALS = 5


class Refitted(Protocol):
    @property
    def parameters(self) -> Mapping[str, Any]: ...

    def population(self, posterior: xr.Dataset) -> Population: ...


def resample(
    residuals: Floats, leverage: Floats, series: np.ndarray, replicates: int, rng: np.random.Generator
) -> Floats:
    """Errors by (replicate, observation), each drawn from the residuals of its own series.

    The residuals must already be times the root of their weights. A fit shrinks each by the root of
    1 − leverage; that is undone, or the intervals would be too narrow.
    """
    usable = leverage < 1 - 1e-6
    restored = residuals / np.sqrt(np.where(usable, 1 - leverage, 1))
    errors = np.empty((replicates, len(residuals)))
    for which in np.unique(series):
        own = series == which
        pool = restored[own & usable if (own & usable).sum() >= _MIN_RESIDUALS else usable]
        errors[:, own] = rng.choice(pool - pool.mean(), (replicates, own.sum()))
    return errors


@dataclass(frozen=True, kw_only=True, repr=False)
class Bootstrap(Shown):
    """A least-squares fit and its replicates.

    estimate, posterior: laid out as a NUTS posterior of one chain, with one draw, and with a draw a replicate.
    sum_of_squares: of the estimate's weighted log residuals.
    failed: how many refits did not converge, and were replaced.
    at_bounds: how many replicates have a parameter on a bound.
    problems: the checks that it failed.
    """

    model: Refitted
    estimate: xr.Dataset
    posterior: xr.Dataset
    sum_of_squares: float
    failed: int
    at_bounds: int
    problems: tuple[str, ...]
    seed: int
    seconds: dict[str, float]

    @property
    def converged(self) -> bool:
        return not self.problems

    def population(self) -> Population:
        return self.model.population(self.posterior)

    def table(self, interval: float = INTERVAL) -> pd.DataFrame:
        """The parameters, and the last year's SSB and F. Bias is the replicates' mean less the estimate.

        The intervals are percentiles, and nothing is corrected for bias.
        """
        estimates, replicates = self._quantities(self.estimate), self._quantities(self.posterior)
        rows = []
        for name, (draws, unit) in replicates.items():
            estimate = estimates[name][0].item()
            spread = {"bias": (draws - estimate).mean(), "sd": (draws - estimate).std(ddof=1)}
            rows.append({"quantity": name, "estimate": estimate, **spread, **summarise(draws, interval), "unit": unit})
        return pd.DataFrame(rows)

    def _in_brief(self) -> str:
        verdict = "converged" if self.converged else "NOT converged"
        return f"{type(self.model).__name__}, {self.posterior.sizes['draw']:,} replicates, {verdict}"

    def _shown_notes(self) -> list[str]:
        return list(self.problems)

    def _shown_table(self) -> pd.DataFrame:
        return self.table()

    def _quantities(self, posterior: xr.Dataset) -> dict[str, tuple[Floats, str]]:
        draws, population = scalars(posterior.drop_dims("year")), self.model.population(posterior)
        return {
            **{name: (draws[name].ravel(), parameter.unit) for name, parameter in self.model.parameters.items()},
            **{
                f"{name}[{population.years[-1]}]": (population.history[name][:, -1], population.unit(name))
                for name in ("ssb", "fishing_mortality")
            },
        }
