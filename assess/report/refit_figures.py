"""Figures of the checks that refit."""

import numpy as np
import pandas as pd
import scipy
from matplotlib.figure import Figure

from assess.report import canvas
from assess.report.canvas import BLUE, GREY, INK, VERMILION, band, finish, panels
from assess.report.verdicts import quantity_name
from assess.report.words import Summary, Tables, label

_RECENT_YEARS, _MOST_CALIBRATED = 20, 16


def _beside_full(table: pd.DataFrame, key: str, ends: bool) -> Figure:
    """The first value of `key` is the full fit's."""
    quantities = list(table.groupby("quantity", sort=False))
    figure, grid = panels(len(quantities), columns=3, height=3.0)
    for axes, (quantity, own) in zip(grid, quantities, strict=True):
        (_, full), *others = own.groupby(key, sort=False)
        band(axes, full, color=INK, label="All the data")
        for position, (name, each) in enumerate(others):
            style, words = canvas.line_style(position), f"To {each['year'].max()}" if ends else f"Without {name}"
            axes.plot(
                each["year"],
                each["median"],
                color=style["color"],
                linestyle="-" if ends else style["linestyle"],
                linewidth=1.1,
                label=words,
            )
            if ends:
                last = each.iloc[-1]
                axes.plot(last["year"], last["median"], "o", color=style["color"])
                axes.vlines(last["year"], last["lower"], last["upper"], color=style["color"], linewidth=0.7)
        axes.set_ylim(0, min(axes.get_ylim()[1], 1.8 * own["median"].max()))
        finish(axes, label(str(quantity)), "Year", own["unit"].iloc[0], ticks=4)
    canvas.legend_below(figure, grid[0])
    return figure


def retrospective(tables: Tables, summary: Summary) -> Figure:
    table = tables["retrospective"]
    return _beside_full(
        table[table["year"] > table["year"].max() - max(_RECENT_YEARS, 2 * table["peel"].max())], "peel", True
    )


def without_surveys(tables: Tables, summary: Summary) -> Figure:
    return _beside_full(tables["without_surveys"], "left_out", False)


def hindcasts(tables: Tables, summary: Summary) -> Figure:
    series, skill = list(tables["hindcast"].groupby("series", sort=False)), tables["hindcast_skill"].set_index("series")
    figure, grid = panels(len(series), columns=2 if len(series) == 4 else 3, height=2.4)
    for axes, (name, own) in zip(grid, series, strict=True):
        axes.vlines(own["year"], own["lower"], own["upper"], color=BLUE, alpha=0.35, linewidth=7)
        axes.plot(own["year"], own["median"], "_", color=BLUE, markersize=11, markeredgewidth=2, label="Forecast")
        axes.plot(own["year"], own["naive"], "x", color=VERMILION, markersize=5, label="The value before")
        axes.plot(own["year"], own["observed"], "o", color=INK, label="Observed")
        axes.set(yscale="log", xlim=(own["year"].min() - 0.6, own["year"].max() + 0.6))
        finish(axes, f"{name}: MASE {skill['mase'][name]:.2f}", "Year", own["unit"].iloc[0])
    canvas.legend_below(figure, grid[0])
    return figure


def profile(tables: Tables, summary: Summary) -> Figure:
    table, stock = tables["profile"], tables["profile_stock"]
    figure, (losses, sizes) = panels(2, height=3.4, width_ratios=[3, 2])
    (_, total), *sources = table.groupby("source", sort=False)
    losses.plot(total["value"], total["loss"], "o-", color=INK, linewidth=2.4, label="Total")
    for position, (name, own) in enumerate(sources):
        losses.plot(own["value"], own["loss"], **canvas.line_style(position + position // 6), linewidth=1.2, label=name)
    losses.set_ylim(0, np.clip(1.05 * table["loss"].max(), 4, max(25, 0.5 * total["loss"].max())))
    size = stock[stock["quantity"] == stock["quantity"].iloc[0]]
    band(sizes, size, "value")
    x = label(table["parameter"].iloc[0]) + f" ({table['unit'].iloc[0]})" * bool(table["unit"].iloc[0])
    for axes in (losses, sizes):
        axes.axvline(table["in_use"].iloc[0], color=GREY, linewidth=0.8)
        axes.set_xscale("log" if 0 < 5 * total["value"].min() < total["value"].max() else "linear")
    finish(losses, "What each data set prefers", x, "Log density lost from its own best")
    finish(sizes, f"{label(size['quantity'].iloc[0])} in {size['year'].iloc[0]}", x, size["unit"].iloc[0], ticks=4)
    canvas.legend_below(figure, losses)
    return figure


def self_test(tables: Tables, summary: Summary) -> Figure:
    figure, (axes,) = panels(1, height=2.5)
    errors = tables["self_test"].pivot(index="year", columns="data_set", values="error") * 100
    axes.plot(errors.index, errors.iloc[:, :50], color=BLUE, alpha=0.35, linewidth=0.8)
    axes.plot(errors.index, errors.median(axis=1), color=INK)
    axes.axhline(0, color=GREY, linewidth=0.8)
    finish(
        axes,
        f"Error in {label(tables['self_test']['quantity'].iloc[0]).lower()}",
        "Year",
        "% of the truth",
        from_zero=False,
    )
    return figure


def calibration(tables: Tables, summary: Summary) -> Figure:
    table, ranks = tables["calibration"], tables["calibration_ranks"].groupby("quantity")["rank"]
    last = table["quantity"].str.startswith("last_")
    shown = [*table["quantity"][last], *table[~last].sort_values("p_uniform")["quantity"]][:_MOST_CALIBRATED]
    figure, grid = panels(len(shown), columns=4, height=1.6)
    for axes, name in zip(grid, shown, strict=True):
        own = np.sort(ranks.get_group(name))
        reach = scipy.stats.kstwo.ppf(0.95, len(own))
        axes.axhspan(-reach, reach, color=GREY, alpha=0.2, linewidth=0)
        axes.plot([0, *own, 1], [0, *((np.arange(len(own)) + 0.5) / len(own) - own), 0], color=BLUE, linewidth=1.2)
        axes.set_ylim(np.array([-1, 1]) * max(1.6 * reach, *np.abs(axes.get_ylim())))
        finish(axes, x="Rank of the truth", from_zero=False, ticks=3)
        canvas.small_title(axes, quantity_name(name))
    return figure
