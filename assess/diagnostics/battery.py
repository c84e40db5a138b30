"""All the classical analyses of spawners and recruits, as tables; docs/recruitment-tests.md gives their columns."""

from collections.abc import Sequence

import pandas as pd
from threadpoolctl import threadpool_limits

from assess.diagnostics import clusters, synchrony
from assess.diagnostics.density_dependence import density_tests, lowess_table
from assess.diagnostics.year_classes import year_class_statistics
from assess.stock.pairs import Pairs


def classical_tables(stocks: Sequence[Pairs], cluster_years: Sequence[int] | None = None) -> dict[str, pd.DataFrame]:
    """cluster_years: the first and last year class to cluster on; by default, chosen from the data."""
    span = clusters.common_span(stocks, cluster_years)
    series = synchrony.transformed_recruits(stocks)
    # Threads only slow such small matrices.
    with threadpool_limits(1):
        tests = density_tests(stocks)
    tables = {
        "density_tests": tests,
        "lowess": lowess_table(stocks),
        "year_classes": year_class_statistics(stocks),
        "transformed_recruits": series,
        "normality": synchrony.normality(series),
    }
    if len(stocks) < 2:
        return tables
    tables["correlations"] = synchrony.correlations(series)
    tables["likely_duplicates"] = synchrony.likely_duplicates(stocks)
    if span:
        tables["cluster_stocks"], tables["clusters"] = clusters.cluster(series, span)
        if clustered := [stocks[at] for at in tables["cluster_stocks"].query("clustered").index]:
            tables["common_year_classes"] = year_class_statistics(clustered, span)
    return tables
