"""Whether residuals look like chance: in their distribution, and in their order."""

from collections.abc import Sequence
from math import comb

import numpy as np
import pandas as pd
import scipy
from scipy.special import ndtr

from assess.biology.arrays import Floats
from assess.diagnostics.findings import Checked, Finding, verdict
from assess.models.data_sets import DataSet

_LEAST_ROWS, _DRAWS_TESTED = 6, 101
_WARN_UNDER, _FAIL_UNDER = 0.05, 0.01


def runs_test(residuals: Floats) -> float:
    """The exact chance of so few runs of one sign, given how many there are of each (Wald and Wolfowitz)."""
    signs = residuals[residuals != 0] > 0
    above, below, runs = int(signs.sum()), int((~signs).sum()), 1 + int(np.count_nonzero(np.diff(signs)))
    if not above or not below:
        return 0.5 ** max(len(signs) - 1, 0)

    def orders(count: int) -> int:
        more, fewer = (count - 1) // 2, count // 2 - 1
        return comb(above - 1, more) * comb(below - 1, fewer) + comb(above - 1, fewer) * comb(below - 1, more)

    return sum(map(orders, range(2, runs + 1))) / comb(above + below, above)


def uniformity(pit: Floats) -> float:
    """Kolmogorov and Smirnov's p, at the median over draws of their distance. `pit` is by (draw, row)."""
    count = pit.shape[1]
    distance = np.abs(np.sort(pit, axis=1) - (np.arange(count) + 0.5) / count).max(axis=1) + 0.5 / count
    return float(scipy.stats.kstwo.sf(np.median(distance), count))


def check_residuals(data_sets: Sequence[DataSet], rng: np.random.Generator) -> Checked:
    """PIT values are tested draw by draw, since their means over draws bunch in the middle even for a right model."""
    findings, tables = [], []
    tested = [one for one in data_sets if len(one.years) >= _LEAST_ROWS]
    for one in tested:
        residuals = one.residuals(rng)
        pit, middle = ndtr(residuals), np.median(residuals, axis=0)
        findings.append(Finding("pit", one.name, p := uniformity(pit), verdict(p < _WARN_UNDER)))
        # Each year's F all but fits its catch, and what little is left follows the slow pull of the other data.
        series = residuals[:: -(-len(residuals) // _DRAWS_TESTED)] if one.kind == "catch" else [middle]
        p = float(np.median(list(map(runs_test, series))))
        findings.append(Finding("runs", one.name, p, verdict(p < _WARN_UNDER, p < _FAIL_UNDER / len(tested))))
        columns = {"data_set": one.name, "year": one.years, "residual": middle, "pit": pit.mean(axis=0)}
        place = np.argsort(np.argsort(columns["pit"]))
        tables.append(pd.DataFrame(columns | {"ordered_pit": np.median(np.sort(pit, axis=1), axis=0)[place]}))
    return Checked(findings, {"residuals": pd.concat(tables, ignore_index=True).assign(unit="")} if tables else {})
