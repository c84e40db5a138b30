"""Showing a folder of lengths as it was understood."""

import numpy as np
import pandas as pd

from assess.stock.length_stock import LengthSamples, LengthStock


def tables_of(stock: LengthStock) -> list[tuple[str, pd.DataFrame]]:
    """Each with its title."""
    totals: dict[str, object] = {"year": stock.years, f"catch ({stock.units.catch})": stock.catch}
    for index in stock.indices:
        totals[f"{index.name} ({index.unit})" if index.unit else index.name] = index.values
        totals[f"{index.name} month"] = (1 + 12 * index.timing).round(2)
        if index.known_sd.any():
            totals[f"{index.name} se_log"] = np.where(index.values > 0, index.known_sd, np.nan).round(4)
    if stock.predators is not None:
        totals["predators"] = stock.predators
    return [*((f"Lengths, '{own.name}'\n", _samples(own)) for own in stock.samples), ("", pd.DataFrame(totals))]


def _samples(samples: LengthSamples) -> pd.DataFrame:
    pooled = samples.shares.sum(axis=1)
    return pd.DataFrame(
        {
            "year": samples.years,
            "month": (1 + 12 * samples.timing).round(2),
            "sample size": samples.sample_size,
            "from (mm)": samples.edges[(pooled > 0).argmax(axis=1)],
            "to (mm)": samples.edges[::-1][(pooled > 0)[:, ::-1].argmax(axis=1)],
            "mean (mm)": (pooled @ samples.middles).round(3),
            "share female": np.where(samples.sexed, samples.shares[:, 1].sum(axis=1), np.nan).round(3),
        }
    )


def summary_of(stock: LengthStock) -> list[str]:
    years, life, catch = stock.years, stock.life_history, stock.catch[: len(stock.catch_years)]
    ahead = f", with surveys but no catch in {years[-1]}" if stock.ends_with_surveys else ""
    lines = [
        f"Years: {years[0]} to {years[-1]}{ahead}. A dash is a missing value.",
        f"Catch: biomass ({stock.units.catch}); {(catch > 0).sum()} years with catch, {(catch == 0).sum()} with none, "
        f"{np.isnan(catch).sum()} missing.",
        *(f"Index '{own.name}': {own.measure}; {(own.values > 0).sum()} values." for own in stock.indices),
    ]
    for own in stock.samples:
        widths = " to ".join(dict.fromkeys(f"{end(np.diff(own.edges)):.4g}" for end in (min, max)))
        lines.append(
            f"Lengths '{own.name}': {len(own.years)} samples, {own.sexed.sum()} by sex; {len(own.middles)} bins of "
            f"{widths} mm, from {own.edges[0]:g} to {own.edges[-1]:g} mm."
        )
    lines.append(
        f"The model: ages {life.recruit_age} to {life.last_age}; {len(life.lengths)} bins of {life.bin_width:.4g} mm "
        f"from {life.smallest_length:g} mm; sex change: {life.sex_change}."
    )
    return lines + ["The life history is a placeholder, to be set in a model file."] * life.assumed
