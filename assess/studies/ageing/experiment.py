"""One reader and one sample size: simulate, refit, and compare with the truth."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from assess.biology.arrays import Floats
from assess.stock.age_population import AgePopulation
from assess.studies.ageing.catch_age import METHODS, Analysis, Method
from assess.studies.ageing.readers import Reader
from assess.studies.ageing.sampling import Sampling, observe
from assess.studies.ageing.sustained import sustained

ACCURATE = 0.1
_STATISTICS = ("mean", "mean_error", "median", "lower", "upper")


def quantities(history: AgePopulation) -> dict[str, Floats]:
    """Those of `sustained`, and the `selectivity` of the youngest age."""
    youngest = np.broadcast_to(history.future.selectivity[:, 0, 0], len(history))
    return sustained(history) | {"selectivity": youngest}


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """truth: a history from `with_mean_selectivity`, with a draw for each replicate."""

    truth: AgePopulation
    analysis: Analysis
    sampling: Sampling
    reader: Reader
    seed: int

    def errors(self, methods: tuple[Method, ...] = METHODS) -> dict[str, dict[str, Floats]]:
        """By method and quantity, each replicate's relative error (eq. 17), and whether its fit `failed`.

        An error is NaN if the fit failed, the truth is zero, or the fit has no such age.
        """
        true, observed = quantities(self.truth), observe(self.truth, self.sampling, self.reader, self.seed)
        found: dict[str, dict[str, Floats]] = {}
        for method in methods:
            if method == "matrix" and self.reader.perfect and "as_read" in found:
                found[method] = found["as_read"]
                continue
            fitted, succeeded = self.analysis.fit(self.truth, observed, method)
            with np.errstate(all="ignore"):
                errors = {
                    name: np.where(succeeded & (true[name] > 0), values / true[name] - 1, np.nan)
                    for name, values in quantities(fitted).items()
                }
            if fitted.recruit_age != self.truth.recruit_age:
                errors["selectivity"][:] = np.nan
            found[method] = errors | {"failed": ~succeeded}
        return found

    def summary(self, interval: float = 0.9) -> list[dict[str, Any]]:
        """A row for each method and quantity. In `p_accurate`, the chance of being within 10%, a failure is a miss."""
        rows, true = [], quantities(self.truth)
        for method, errors in self.errors().items():
            for name in true:
                kept, scored = errors[name][np.isfinite(errors[name])], int((true[name] > 0).sum())
                values, accurate = [np.nan] * len(_STATISTICS), np.nan
                if len(kept):
                    quantiles = np.quantile(kept, [0.5, 0.5 - interval / 2, 0.5 + interval / 2])
                    values = [kept.mean(), kept.std() / np.sqrt(len(kept)), *quantiles]
                    accurate = (np.abs(kept) < ACCURATE).sum() / scored
                rows.append(
                    {"method": method, "quantity": name, **dict(zip(_STATISTICS, values, strict=True))}
                    | {"p_accurate": accurate, "replicates": len(self.truth), "failed": int(errors["failed"].sum())}
                )
        return rows
