"""Figures of several runs together. A run has one colour and dash in all of them."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from assess.report import canvas
from assess.report.canvas import GREY, INK, finish, panels
from assess.report.words import Summary, Tables

_AMOUNTS = ("biomass", "ssb", "recruits", "catch_biomass", "fishing_mortality")
_RATIOS = ("depletion", "spawners_to_msy", "fishing_to_msy")
# Beyond this spread among medians and intervals, a linear axis would flatten the smaller runs.
_LOG_SPREAD = 8


def _by_run(table: pd.DataFrame, summary: Summary) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    for position, name in enumerate(summary["comparison"]["runs"]):
        if len(own := table[table["run"] == name]):
            # Matplotlib leaves a label that starts with an underscore out of the legend.
            yield own, canvas.line_style(position) | {"label": f" {name}"}


def _overlay(axes: Axes, table: pd.DataFrame, summary: Summary) -> None:
    for own, style in _by_run(table, summary):
        canvas.shade(axes, own, "year", style["color"], 0.13)
        axes.plot(own["year"], own["median"], **style)


def runs_history(tables: Tables, summary: Summary) -> Figure:
    history = tables["run_history"]
    each = [
        own
        for quantity in _AMOUNTS
        for _, own in history[history["quantity"] == quantity].groupby(["panel", "unit"], sort=False)
    ]
    figure, grid = panels(len(each), height=2.5)
    for axes, own in zip(grid, each, strict=True):
        _overlay(axes, own, summary)
        spread = own["upper"].max() / max(own.groupby("run")["median"].max().min(), 1e-300)
        logs = bool(spread > _LOG_SPREAD and own["lower"].min() > 0)
        axes.set_yscale("log" if logs else "linear")
        unit = own["unit"].iloc[0]
        finish(axes, own["panel"].iloc[0], "Year", f"{'tonnes' if unit == 't' else unit}{', log scale' * logs}")
    canvas.legend_below(figure, *grid)
    return figure


def runs_status(tables: Tables, summary: Summary) -> Figure:
    history = tables["run_history"]
    each = [own for quantity in _RATIOS if len(own := history[history["quantity"] == quantity])]
    has_kobe = len(each) == len(_RATIOS)
    figure, grid = panels(len(each) + has_kobe, height=2.9)
    for axes, own in zip(grid, each, strict=False):
        _overlay(axes, own, summary)
        for level in set(tables["run_status"]["limit"]) if own is each[0] else (1,):
            axes.axhline(level, color=GREY, linewidth=0.8)
        axes.set_ylim(top=min(axes.get_ylim()[1], max(2 * own["median"].max(), 1.1)))
        finish(axes, own["panel"].iloc[0], "Year", "ratio")
    if has_kobe:
        _last_year(grid[-1], tables, summary)
    canvas.legend_below(figure, grid[0])
    return figure


def _last_year(axes: Axes, tables: Tables, summary: Summary) -> None:
    for own, style in _by_run(tables["run_status"], summary):
        stock, fishing = (own.set_index("quantity").loc[name] for name in _RATIOS[1:])
        axes.plot([stock.lower, stock.upper], [fishing["median"]] * 2, **style)
        axes.plot([stock["median"]] * 2, [fishing.lower, fishing.upper], **style)
        axes.plot(stock["median"], fishing["median"], "o", color=style["color"], markersize=6)
    axes.axhline(1, color=GREY, linewidth=0.8)
    axes.axvline(1, color=GREY, linewidth=0.8)
    axes.set(xlim=(0, max(axes.get_xlim()[1], 1.2)), ylim=(0, max(axes.get_ylim()[1], 1.2)))
    finish(axes, "The last year", "Stock over its MSY level", "F over F at MSY")


def runs_risks(tables: Tables, summary: Summary) -> Figure:
    figure, grid = panels(2, height=3.0)
    whole = tables["advice"].dropna(subset="tac").sort_values("tac")
    central = whole.set_index("option").loc["median"]
    titles = {"p_overfishing": "Fishing above the MSY rate", "p_under_limit": "Stock under the limit"}
    for axes, (column, title) in zip(grid, titles.items(), strict=True):
        for own, style in _by_run(tables["advice_by_run"].sort_values("tac"), summary):
            axes.plot(own["tac"], 100 * own[column], **style, clip_on=False)
        axes.plot(whole["tac"], 100 * whole[column], "o-", color=INK, label="Ensemble", clip_on=False)
        axes.axvline(central.tac, color=GREY, linewidth=0.8, label="The rule's TAC")
        axes.set(xlim=(0, None), ylim=(0, 100))
        finish(axes, title, f"TAC in {central.year} ({central.unit})", "Chance (%)")
    canvas.legend_below(figure, grid[0])
    return figure


def runs_futures(tables: Tables, summary: Summary) -> Figure:
    projection = tables["projection"]
    titles = {"depletion": "Stock over its unfished level", "catch": "Catch"}
    figure, grid = panels(2, height=2.9)
    for axes, (quantity, title) in zip(grid, titles.items(), strict=True):
        shown = projection[projection["quantity"] == quantity]
        canvas.by_rule(axes, shown, summary["advice"]["rule"])
        finish(axes, title, "Year", shown["unit"].iloc[0])
    grid[0].axhline(summary["advice"]["limit"], color=GREY, linewidth=0.8, label="Limit")
    canvas.legend_below(figure, grid[0])
    return figure
