"""Figures of results by age."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from assess.report import canvas
from assess.report.canvas import INK, band, bubble_legend, bubbles, finish, panels
from assess.report.words import Summary, Tables

# The area of a bubble for a residual of one standard deviation, in square points, with forty years across.
_BUBBLE = 16


def _whole_ages(axes: Axes, which: str) -> None:
    getattr(axes, f"{which}axis").set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True))


def age_fits(tables: Tables, summary: Summary, part: slice = canvas.WHOLE) -> Figure:
    series = list(tables["age_fits"].groupby(["kind", "series"], sort=False))[part]
    figure, grid = panels(2 * len(series), height=2.2)
    area = _BUBBLE * min(1.3, 40 / (np.ptp(tables["age_fits"]["year"]) + 1))
    for ((kind, name), cells), means, residuals in zip(series, grid[::2], grid[1::2], strict=True):
        own = tables["mean_ages"][tables["mean_ages"]["series"] == name].sort_values("year")
        band(means, own, linewidth=1.1)
        means.plot(own["year"], own["observed"], "o", color=INK, markersize=3)
        finish(means, f"{kind.capitalize()}: {name}", "Year", "Mean age", from_zero=False)
        cells = cells.dropna(subset="residual")
        bubbles(residuals, cells["year"], cells["age"], cells["residual"], area)
        residuals.set_ylim(cells["age"].min() - 0.6, cells["age"].max() + 0.6)
        finish(residuals, "Residuals", "Year", "Age", from_zero=False)
        _whole_ages(residuals, "y")
    bubble_legend(figure, area)
    return figure


def selectivity(tables: Tables, summary: Summary) -> Figure:
    series = list(tables["selectivity"].groupby("series", sort=False))
    figure, grid = panels(len(series), columns=3 if len(series) > 4 or len(series) == 3 else 2, height=2.2)
    for axes, (name, rows) in zip(grid, series, strict=True):
        blocks = list(rows.groupby(["first_year", "last_year"]))
        for position, ((first, last), own) in enumerate(blocks):
            band(axes, own, "age", **canvas.line_style(position), label=f"{first}–{last}")
        if len(blocks) > 1:
            axes.legend(fontsize=7.5, handlelength=2, ncols=1 + (len(blocks) > 5))
        finish(axes, name, "Age", "Selectivity")
        _whole_ages(axes, "x")
    return figure


def fleets(tables: Tables, summary: Summary) -> Figure:
    figure, (axes,) = panels(1)
    for position, (name, own) in enumerate(tables["fleets"].groupby("fleet", sort=False)):
        band(axes, own, **canvas.line_style(position), label=name)
    finish(axes, "", "Year", "Fishing mortality (per year)")
    canvas.legend_below(figure, axes)
    return figure


def natural_mortality(tables: Tables, summary: Summary) -> Figure:
    figure, (year_axes, age_axes) = panels(2)
    rates = tables["at_age"].query("quantity == 'natural_mortality'")
    for axes, x, other, prefix in ((year_axes, "year", "age", "Age "), (age_axes, "age", "year", "")):
        for position, end in enumerate((rates[other].min(), rates[other].max())):
            band(axes, rates[rates[other] == end], x, **canvas.line_style(position), label=f"{prefix}{end}")
        axes.set_ylim(top=1.25 * axes.get_ylim()[1])
        axes.legend(loc="upper right", ncols=2)
        finish(axes, f"By {x}", x.capitalize(), "Natural mortality (per year)")
    _whole_ages(age_axes, "x")
    return figure
