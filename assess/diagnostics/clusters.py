"""Grouping stocks by their recruitment over a span of years that they all cover."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy

from assess.diagnostics.density_dependence import NO_SCATTER
from assess.diagnostics.synchrony import MIN_OVERLAP, TRANSFORMATIONS, by_year
from assess.errors import require
from assess.stock.pairs import Pairs

Span: TypeAlias = tuple[int, int]


def common_span(stocks: Sequence[Pairs], years: Sequence[int] | None = None) -> Span | None:
    """The first and last of `years`, if given.

    Otherwise the span that says most about correlations: the pairs of stocks that cover it, times its years less
    three, which is the precision of Fisher's z. It is the latest of equals,
    and None if no two stocks share `MIN_OVERLAP` years in a row.
    """
    if years is not None:
        require(
            len(years) == 2 and years[1] - years[0] + 1 >= MIN_OVERLAP,
            f"cluster_years must be the first and last of {MIN_OVERLAP} or more years, not {list(years)}",
        )
        return int(years[0]), int(years[1])
    runs = [run for pairs in stocks for run in np.split(pairs.years, np.flatnonzero(np.diff(pairs.years) > 1) + 1)]
    starts, ends = np.array([(run[0], run[-1]) for run in runs]).T
    scored = []
    for first in np.unique(starts).tolist():
        for last in np.unique(ends[ends >= first + MIN_OVERLAP - 1]).tolist():
            if (covering := np.sum((starts <= first) & (ends >= last))) > 1:
                scored.append((covering * (covering - 1) * (last - first + 1 - 3), last, first))
    return (max(scored)[2], max(scored)[1]) if scored else None


def cluster(series: pd.DataFrame, span: Span) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Which stocks of `transformed_recruits` are clustered, and their merges by average linkage on 1 − r.

    Nodes are numbered as in SciPy: the clustered stocks from zero, in order, and then each merge.
    """
    first, last = span
    # The last year's difference would reach beyond the span.
    within = {
        form: by_year(series, form).reindex(range(first, last + (form != "difference"))) for form in TRANSFORMATIONS
    }
    left_out = {}
    for stock, logs in within["log"].items():
        if logs.isna().any():
            left_out[stock] = "lacks some of these years"
        elif not all(values[stock].std() > NO_SCATTER for values in within.values()):
            left_out[stock] = "has no scatter in these years"
    names = [stock for stock in within["log"] if stock not in left_out]
    if len(names) == 1:
        left_out[names.pop()] = "is alone in covering these years"
    members = [(stock, stock in names, left_out.get(stock, ""), first, last, "") for stock in within["log"]]
    merges = []
    for form, values in within.items() if names else ():
        leaves = [[name] for name in names]
        distances = (1 - values[names].corr().to_numpy())[np.triu_indices(len(names), 1)].clip(0)
        for left, right, distance, size in hierarchy.linkage(distances, "average"):
            leaves.append(leaves[int(left)] + leaves[int(right)])
            merges.append((form, int(left), int(right), distance, int(size), "; ".join(leaves[-1]), "1 − r"))
    return (
        pd.DataFrame(members, columns=["stock", "clustered", "note", "first_year", "last_year", "unit"]),
        pd.DataFrame(merges, columns=["transformation", "left", "right", "distance", "size", "stocks", "unit"]),
    )
