"""Showing the data as they were understood, without fitting."""

from pathlib import Path

import numpy as np

from assess.readers.series import read
from assess.stock.stock import Stock
from assess.workflow.examples import locate


def check(target: str | Path) -> str:
    """Describe a data file; or validate a model file or example, and describe its data."""
    path = locate(target)
    if path.suffix.casefold() != ".toml":
        return describe(read(path))
    from assess.workflow.job import Job
    from assess.workflow.model_file import load

    return describe(Job(load(path)).stock)


def describe(stock: Stock) -> str:
    life, years = stock.life_history, stock.years
    table = stock.table().map(_cell)
    if np.ptp(stock.weight, axis=0).any():
        table[f"weight ({stock.units.biomass} / {stock.units.numbers})"] = [f"{w:.5g}" for w in stock.weight[:, -1]]
    lines = [
        table.to_string(index=False),
        "",
        f"Years: {years[0]} to {years[-1]}. A dash is a missing value.",
        f"Catch: {stock.units.catch_measure} ({stock.units.catch}); {(stock.catch > 0).sum()} years with catch, "
        f"{(stock.catch == 0).sum()} with none, {np.isnan(stock.catch).sum()} missing.",
    ]
    for index in stock.indices:
        timing = "averaged over the year" if index.timing is None else f"at {index.timing:g} of the year"
        lines.append(
            f"Index '{index.name}': {index.measure}, {timing}; {index.used.sum()} values; "
            f"a catchability for {', '.join(index.catchabilities)}."
        )
    lines += [
        f"Rules and quotas: {stock.units.quota_measure} ({stock.units.quota}).",
        f"Life history{' (a placeholder, to be set in a model file)' if life.assumed else ''}: "
        f"ages {life.recruit_age} to {life.last_age}{'+' if life.plus_group else ''}, "
        f"natural mortality {life.natural_mortality:g}.",
    ]
    return "\n".join(lines)


def _cell(value: object) -> str:
    if value is None or value != value:
        return "-"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
