"""Figures of results by length."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from assess.report import canvas
from assess.report.canvas import BLUE, GREY, INK, VERMILION, band, bubble_legend, bubbles, finish, panels
from assess.report.words import Summary, Tables

_SEXES: dict[str, tuple[str, str, Any]] = {
    "all": ("Unsexed", canvas.GREEN, "-"),
    "male": ("Males", BLUE, "-"),
    "female": ("Females", VERMILION, "--"),
}


def _seen(cells: pd.DataFrame) -> pd.DataFrame:
    """Without the empty bins at either end."""
    some = cells[(cells["observed"] > 1e-3) | (cells["median"] > 1e-3)]
    return cells[cells["length_lower"].between(some["length_lower"].min(), some["length_lower"].max())]


def length_fits(tables: Tables, summary: Summary, series: str) -> Figure:
    """Shares are per mm, so that unequal bins compare."""
    cells = _seen(tables["length_fits"][tables["length_fits"]["series"] == series])
    samples = list(cells.groupby(["year", "timing"], dropna=False))
    figure, grid = panels(len(samples), columns=6, height=1.1, sharex=True, sharey=True, extra=0.7)
    several_times = cells["timing"].nunique(dropna=False) > 1
    for position, (axes, ((year, timing), sample)) in enumerate(zip(grid, samples, strict=True)):
        for sex, own in sample.groupby("sex"):
            (_, colour, dashes), width = _SEXES[sex], own["length_upper"] - own["length_lower"]
            edges = [*own["length_lower"], own["length_upper"].iloc[-1]]
            axes.stairs(100 * own["observed"] / width, edges, fill=True, color=colour, alpha=0.3, linewidth=0)
            axes.plot(own["length_lower"] + width / 2, 100 * own["median"] / width, dashes, color=colour, linewidth=1)
        month = f", month {1 + 12 * timing:.1f}" if several_times and np.isfinite(timing) else ""
        axes.set_title(f"{year}{month}", fontsize=7.5, fontweight="normal", pad=1)
        axes.tick_params(labelsize=7, labelbottom=position + 6 >= len(grid))
    grid[0].set_ylim(bottom=0)
    grid[0].locator_params(nbins=4)
    figure.supylabel("% of the sample, per mm", fontsize=9)
    shown = [own for sex, own in _SEXES.items() if (cells["sex"] == sex).any()]
    figure.legend(
        handles=[Patch(facecolor=(colour, 0.3), edgecolor=colour, linestyle=dashes) for _, colour, dashes in shown],
        labels=[name for name, *_ in shown],
        loc="outside upper right",
        ncols=3,
    )
    figure.supxlabel("Length (mm)", fontsize=9)
    return figure


def length_residuals(tables: Tables, summary: Summary) -> Figure:
    series = list(tables["length_fits"].groupby("series", sort=False))
    parts = [(name, sex, own) for name, cells in series for sex, own in _seen(cells).groupby("sex")]
    figure, grid = panels(len(series) + len(parts), height=2.5)
    area = 14 * min(1.3, 35 / (np.ptp(tables["length_fits"]["year"]) + 1))
    for axes, (name, _) in zip(grid, series, strict=False):
        own = tables["mean_lengths"][tables["mean_lengths"]["series"] == name]
        band(axes, own, linewidth=1.1)
        axes.plot(own["year"], own["observed"], "o", color=INK, markersize=3)
        finish(axes, f"Mean length: {name}", "Year", "mm", from_zero=False)
    for axes, (name, sex, own) in zip(grid[len(series) :], parts, strict=True):
        # One stray animal where none is expected would hide the rest.
        middle, residual = (own["length_lower"] + own["length_upper"]) / 2, own["residual"].clip(-5, 5)
        bubbles(axes, own["year"], middle, residual, area)
        which = "" if sex == "all" else f", {sex}s"
        finish(axes, f"Residuals: {name}{which}", "Year", "Length (mm)", from_zero=False)
    bubble_legend(figure, area)
    return figure


def growth(tables: Tables, summary: Summary) -> Figure:
    figure, (growth_axes, ogive_axes, recruit_axes) = panels(3, columns=3, height=3.0)
    curve = tables["growth"]
    spread = (curve["median"] + sign * 2 * curve["sd"] for sign in (-1, 1))
    growth_axes.fill_between(curve["age"], *spread, color=GREY, alpha=0.15, linewidth=0)
    band(growth_axes, curve, "age")
    finish(growth_axes, "Growth", "Age", "Length (mm)")
    for position, ((quantity, series), own) in enumerate(tables["ogives"].groupby(["quantity", "series"], sort=False)):
        name = "Female" if quantity == "female" else f"Selected by {series}"
        band(ogive_axes, own, "length", **canvas.line_style(position), label=name)
    finish(ogive_axes, "Selectivity" + " and sex" * (quantity == "female"), "Length (mm)", "Share")
    band(recruit_axes, tables["recruit_lengths"])
    finish(recruit_axes, "Mean length of recruits", "Year", "mm", from_zero=False, ticks=4)
    canvas.legend_below(figure, ogive_axes)
    return figure
