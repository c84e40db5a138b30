"""Fitting variants of a model one at a time, and keeping what each found, so that an interrupted job can go on."""

import warnings
import zlib
from collections.abc import Callable, MutableMapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from assess.diagnostics.findings import Checked, Finding, verdict
from assess.diagnostics.subject import Subject
from assess.errors import ConvergenceWarning, InputWarning
from assess.inference.bootstrap import Bootstrap
from assess.inference.fit import Fit
from assess.inference.settings import Sampling
from assess.inference.stages import Progress
from assess.stock.summary import summarise

# Plain values, as JSON holds them.
Result: TypeAlias = dict[str, Any]
_MAX_RHAT, _MOST_DIVERGENT = 1.05, 0.01
_REPLICATES = 200


@dataclass
class Refitter:
    """sampling: None for least squares with a bootstrap.

    done: results by name. It may hold those of an earlier attempt, and is added to as each is finished.
    """

    sampling: Sampling | None
    seed: int = 1
    interval: float = 0.9
    progress: Progress | None = None
    done: MutableMapping[str, Result] = field(default_factory=dict)
    _used: dict[str, Result] = field(default_factory=dict)

    def __call__(self, name: str, work: Callable[["Attempt"], Result]) -> Result:
        """Each has random numbers of its own, so the order and any interruption change nothing."""
        if name not in self.done:
            if self.progress:
                self.progress(name)
            attempt = Attempt(self.sampling, np.random.default_rng([self.seed, zlib.crc32(name.encode())]))
            with warnings.catch_warnings():
                # The notes are those of the run, and convergence is a check of its own.
                warnings.simplefilter("ignore", InputWarning)
                warnings.simplefilter("ignore", ConvergenceWarning)
                self.done[name] = work(attempt) | {"quality": attempt.quality}
        self._used[name] = self.done[name]
        return self._used[name]

    def series(self, histories: xr.Dataset) -> Result:
        """The columns `quantity, year, median, lower, upper, unit`."""
        each = (
            pd.DataFrame({"quantity": name, "year": own["year"], **summarise(own.values, self.interval), **own.attrs})
            for name, own in histories.items()
        )
        return pd.concat(each).to_dict("list")  # type: ignore[return-value]

    def quality(self) -> pd.DataFrame:
        """How each refit converged."""
        return pd.DataFrame({"refit": name, **result["quality"]} for name, result in self._used.items()).assign(unit="")


def judge_refits(quality: pd.DataFrame, name: str) -> Checked:
    """As a check and a table of this name."""
    rough = int((~quality["converged"]).sum())
    return Checked([Finding(name, f"Rough, of {len(quality)}", rough, verdict(rough))], {name: quality})


@dataclass
class Attempt:
    sampling: Sampling | None
    rng: np.random.Generator
    quality: Result = field(default_factory=dict)

    def fit(self, model: Subject) -> Fit | Bootstrap:
        """Medians and ranks bear a stray divergence, so only a rough fit is tried again."""
        fitter: Any = model
        seed = int(self.rng.integers(2**31))
        if self.sampling is None:
            result = fitter.bootstrap(_REPLICATES, seed=seed)
            self.quality = {"converged": result.converged, "max_rhat": np.nan, "divergences": 0, "attempts": 1}
            return result
        for attempts, sampling in enumerate((replace(self.sampling, retry=False), self.sampling.safer()), start=1):
            fit = fitter.fit(sampling, seed=seed)
            rhat, divergences = fit.convergence.max_rhat, fit.convergence.divergences
            good = rhat <= _MAX_RHAT and divergences < _MOST_DIVERGENT * sampling.chains * sampling.draws
            self.quality = {"converged": good, "max_rhat": rhat, "divergences": divergences, "attempts": attempts}
            if good:
                break
        return fit
