"""Fitting variants of a model, here or on a cluster, and keeping what each found in case the job is interrupted."""

import warnings
import zlib
from collections import ChainMap
from collections.abc import Callable, Mapping, MutableMapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from assess.diagnostics.findings import Checked, Finding, verdict
from assess.diagnostics.subject import Subject
from assess.errors import ConvergenceWarning, InputWarning
from assess.inference.bootstrap import Bootstrap
from assess.inference.fit import Fit
from assess.inference.settings import Sampling
from assess.inference.stages import Progress
from assess.projection.threads import cores
from assess.stock.summary import summarise
from assess.workers import Workers

# Plain values, as JSON holds them.
Result: TypeAlias = dict[str, Any]
_Item = TypeVar("_Item")
_MAX_RHAT, _MOST_DIVERGENT = 1.05, 0.01
_REPLICATES = 200


@dataclass
class Refitter:
    """sampling: None for least squares with a bootstrap."""

    sampling: Sampling | None
    seed: int = 1
    interval: float = 0.9
    workers: Workers = field(default_factory=Workers)
    _used: dict[str, Result] = field(default_factory=dict)

    def __call__(self, work: Callable[["Attempt", _Item], Result], items: Mapping[str, _Item]) -> list[Result]:
        """Each has random numbers of its own, by its name, so the order and any interruption change nothing."""
        workers, tell = self.workers, self.workers.progress or (lambda _: None)
        piece = partial(_attempted, work, self.sampling, self.seed)
        left = {name: (name, item) for name, item in items.items() if name not in workers.done}
        # A fit's chains fill a small machine, with no processes to start.
        if workers.scheduler is None and (workers.threads or cores()) <= (self.sampling or Sampling()).chains:
            for name, each in left.items():
                tell(name)
                workers.map(piece, {name: each}, "in_turn")
        elif left:
            first, *others = left
            tell(f"{first}, and {len(others)} more" if others else first)
            replace(workers, done=_Announced(workers.done, tell), progress=None).map(piece, left, "processes")
        self._used |= {name: workers.done[name] for name in items}
        return [self._used[name] for name in items]

    def quality(self) -> pd.DataFrame:
        """How each refit converged."""
        return pd.DataFrame({"refit": name, **result["quality"]} for name, result in self._used.items()).assign(unit="")


class _Announced(ChainMap[str, Result]):
    """Tells of each result once it is kept."""

    def __init__(self, kept: MutableMapping[str, Result], tell: Progress) -> None:
        super().__init__(kept)
        self._tell = tell

    def __setitem__(self, name: str, result: Result) -> None:
        super().__setitem__(name, result)
        self._tell(f"{name} is done")


def _attempted(
    work: Callable[["Attempt", _Item], Result], sampling: Sampling | None, seed: int, named: tuple[str, _Item]
) -> Result:
    attempt = Attempt(sampling, np.random.default_rng([seed, zlib.crc32(named[0].encode())]))
    # With one thread of linear algebra, a result does not depend on the machine's cores.
    with warnings.catch_warnings(), threadpool_limits(1):
        # The notes are those of the run, and convergence is a check of its own.
        warnings.simplefilter("ignore", InputWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)
        return work(attempt, named[1]) | {"quality": attempt.quality}


def series_of(histories: xr.Dataset, interval: float) -> Result:
    """The columns `quantity, year, median, lower, upper, unit`."""
    each = (
        pd.DataFrame({"quantity": name, "year": own["year"], **summarise(own.values, interval), **own.attrs})
        for name, own in histories.items()
    )
    return pd.concat(each).to_dict("list")  # type: ignore[return-value]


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
