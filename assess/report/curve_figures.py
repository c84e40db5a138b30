"""Figures of stock–recruit curves."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from assess.report import canvas
from assess.report.canvas import BLUE, GREY, INK, VERMILION, band, finish, panels
from assess.report.curve_headline import curve_name
from assess.report.words import Summary, Tables, label, percent


def _frame(axes: Axes, pairs: pd.DataFrame) -> None:
    axes.set(
        xlim=(0, 1.12 * pairs["spawners"].max()),
        ylim=(0, min(1.1 * pairs["recruits_upper"].max(), 1.8 * pairs["recruits"].max())),
    )


def _averaged(axes: Axes, tables: Tables, stock: str) -> pd.DataFrame:
    """The weighted curve and the LOWESS line; gives the stock's pairs."""
    pairs, lines, smooth = (tables[name][tables[name]["stock"] == stock] for name in ("pairs", "curve_fits", "lowess"))
    band(axes, lines.query("curve == 'averaged'"), "spawners", label=curve_name("averaged"))
    if len(smooth := smooth.sort_values("spawners")):
        axes.plot(smooth["spawners"], smooth["recruits"], "--", color=VERMILION, linewidth=1.1, label="LOWESS")
    _frame(axes, pairs)
    return pairs


def averaged_curve(tables: Tables, summary: Summary) -> Figure:
    figure, (curve_axes, year_axes) = panels(2, height=3.7)
    curve = tables["curve_fits"].query("curve == 'averaged'")
    canvas.shade(curve_axes, curve, "spawners", BLUE, 0.08, "predicted_")
    pairs = _averaged(curve_axes, tables, curve["stock"].iloc[0])
    canvas.crosses(curve_axes, pairs, "spawners", "recruits", "year")
    first = pairs.iloc[0]
    finish(curve_axes, "Stock and recruitment", f"Spawners ({first.spawners_unit})", f"Recruits ({first.unit})")

    by_year = dict(list(tables["recruitment_anomalies"].groupby("quantity")))
    own = by_year["anomaly"]
    year_axes.vlines(own["year"], own["lower"], own["upper"], color=GREY, linewidth=0.8)
    year_axes.plot(own["year"], own["median"], "o", color=INK, markersize=3.5)
    if "productivity" in by_year:
        band(year_axes, by_year["productivity"], color=canvas.GREEN, label="Productivity")
    year_axes.axhline(1, color=GREY, linewidth=0.8)
    year_axes.set_yscale("log")
    finish(year_axes, "Recruits over the curve's median", "Year spawned", "Ratio (log scale)")
    canvas.legend_below(figure, curve_axes, year_axes)
    return figure


def each_curve(tables: Tables, summary: Summary) -> Figure:
    curves, pairs = tables["curves"].sort_values("weight", ascending=False), tables["pairs"]
    figure, grid = panels(len(curves), columns=4, height=2.1, sharex=True, sharey=True)
    for axes, row in zip(grid, curves.itertuples(), strict=True):
        band(axes, tables["curve_fits"][tables["curve_fits"]["curve"] == row.curve], "spawners")
        axes.plot(pairs["spawners"], pairs["recruits"], "o", color=INK, markersize=2.2)
        _frame(axes, pairs)
        finish(axes, curve_name(row.curve) + f", {percent(row.weight)}" * row.averaged, ticks=4)
        axes.tick_params(labelsize=7.5)
        axes.locator_params("x", nbins=4 if pairs["spawners"].max() < 1e4 else 2)
    figure.supxlabel(f"Spawners ({pairs['spawners_unit'].iloc[0]})", fontsize=9)
    figure.supylabel(f"Recruits ({pairs['unit'].iloc[0]})", fontsize=9)
    return figure


def stock_curves(tables: Tables, summary: Summary, *stocks: str) -> Figure:
    figure, grid = panels(len(stocks), columns=4, height=1.8 if len(stocks) > 4 else 2.6)
    for axes, stock in zip(grid, stocks, strict=True):
        pairs = _averaged(axes, tables, stock)
        axes.plot(pairs["spawners"], pairs["recruits"], "o", color=INK, markersize=2.2)
        axes.set_title(textwrap.shorten(stock, 24, placeholder="…") if " " in stock else stock[:24], fontsize=8.5)
        axes.set(xticks=[], yticks=[])
    figure.supylabel("Recruits", fontsize=9)
    for axes in grid[-4:]:
        axes.set_xlabel("Spawners")
    canvas.legend_below(figure, *grid)
    return figure


def shared_estimates(tables: Tables, summary: Summary, curve: str) -> Figure:
    shared = tables["shared_parameters"][tables["shared_parameters"]["curve"] == curve].iloc[:4]
    own = tables["parameters"][tables["parameters"]["curve"] == curve].set_index(["parameter", "stock"]).sort_index()
    order = own.loc[shared["parameter"].iloc[0]].sort_values("median").index
    figure, grid = panels(len(shared), columns=4, height=1.1 + 0.15 * len(order), sharey=True)
    for axes, row in zip(grid, shared.itertuples(), strict=True):
        each, places = own.loc[row.parameter].loc[order], np.arange(len(order))
        axes.axvspan(row.new_stock_lower, row.new_stock_upper, color=BLUE, alpha=0.12, linewidth=0, label="A new stock")
        axes.axvline(row.typical, color=BLUE, linewidth=1, label="The typical stock")
        axes.hlines(places, each["lower"], each["upper"], color=GREY, linewidth=0.9)
        axes.plot(each["median"], places, "o", color=INK, markersize=3)
        if each["lower"].min() > 0 and each["upper"].max() > 20 * each["lower"].min():
            axes.set_xscale("log")
        finish(axes, textwrap.fill(label(row.parameter), 24), from_zero=False, ticks=4)
    grid[0].set_yticks(places, order, fontsize=7.5)
    grid[0].yaxis.set_major_formatter(lambda place, _: order[int(place)])
    grid[0].set_ylim(-0.8, len(order) - 0.2)
    canvas.legend_below(figure, grid[0])
    return figure
