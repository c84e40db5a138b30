"""Figures of the checks that need no refit."""

import textwrap

import numpy as np
import pandas as pd
import scipy
from matplotlib.figure import Figure

from assess.report import canvas
from assess.report.canvas import BLUE, GREY, INK, VERMILION, finish, panels
from assess.report.verdicts import quantity_name
from assess.report.words import Summary, Tables, decimals, label

_SOURCES_SHOWN = 10


def chains(tables: Tables, summary: Summary) -> Figure:
    traces, ranks = (dict(list(tables[name].groupby("quantity", sort=False))) for name in ("traces", "ranks"))
    figure, grid = panels(2 * len(traces), height=1.5)
    for name, trace, rank in zip(traces, grid[::2], grid[1::2], strict=True):
        for position, ((_, own), (_, bins)) in enumerate(
            zip(traces[name].groupby("chain"), ranks[name].groupby("chain"), strict=True)
        ):
            colour = canvas.line_style(position)["color"]
            trace.plot(own["draw"], own["value"], color=colour, linewidth=0.5, alpha=0.8)
            rank.step(bins["rank"], bins["share"] * len(bins), where="mid", color=colour, linewidth=1)
        values, last = traces[name]["value"], trace is grid[-2]
        if values.min() > 0 and values.max() > 20 * values.min():
            trace.set_yscale("log")
        rank.axhline(1, color=GREY, linewidth=0.8)
        rank.set_ylim(0, max(2, rank.get_ylim()[1]))
        finish(trace, label(name), "Draw" * last, from_zero=False, ticks=4)
        finish(rank, "Each chain's share of the ranks" * (rank is grid[1]), "Rank among all the draws" * last, ticks=4)
    return figure


def energy(tables: Tables, summary: Summary) -> Figure:
    figure, (axes,) = panels(1, height=2.0)
    table = tables["energy"]
    axes.fill_between(
        table["energy"], table["overall"], color=BLUE, alpha=0.35, linewidth=0, label="Over all the draws"
    )
    axes.plot(table["energy"], table["steps"], "--", color=VERMILION, label="From one draw to the next")
    finish(axes, x="Energy, about its mean", y="Share of draws", ticks=4)
    axes.legend()
    return figure


def predictive(tables: Tables, summary: Summary) -> Figure:
    sets = list(tables["posterior_predictive"].groupby("data_set", sort=False))
    figure, grid = panels(len(sets), columns=2 if len(sets) in (2, 4) else 3, height=2.1)
    before = tables.get("prior_predictive", pd.DataFrame(columns=["data_set"]))
    for axes, (name, own) in zip(grid, sets, strict=True):
        if len(prior := before[before["data_set"] == name]):
            canvas.shade(axes, prior, "year", GREY, 0.18, label="From the priors")
        canvas.shade(axes, own, "year", BLUE, 0.4, label="From the posterior")
        axes.plot(own["year"], own["observed"], "o", color=INK, markersize=2.5, label="Observed")
        mean = own["kind"].iloc[0] in ("ages", "lengths")
        if not mean:
            axes.set_yscale("log")
            axes.set_ylim(
                max(axes.get_ylim()[0], own["observed"].min() / 300),
                min(axes.get_ylim()[1], own["observed"].max() * 300),
            )
        unit = f"mean, {own['unit'].iloc[0]}" if mean else own["unit"].iloc[0]
        finish(axes, textwrap.fill(str(name), 30), "Year", unit, from_zero=False, ticks=4)
    canvas.legend_below(figure, *grid)
    return figure


def residual_patterns(tables: Tables, summary: Summary) -> Figure:
    sets = list(tables["residuals"].groupby("data_set", sort=False))
    verdicts = tables["diagnostics"].set_index(["check", "quantity"]).sort_index()
    figure, grid = panels(2 * len(sets), columns=4, height=1.7, width_ratios=[2, 1] * min(len(sets), 2))
    for (name, own), runs, pit in zip(sets, grid[::2], grid[1::2], strict=True):
        colours = [BLUE if verdicts.loc[(check, name), "verdict"] == "pass" else VERMILION for check in ("runs", "pit")]
        runs.bar(own["year"], own["residual"], color=colours[0], width=0.7)
        runs.axhline(0, color=GREY, linewidth=0.8)
        runs.set_ylim(np.array([-1, 1]) * max(2.5, 1.1 * own["residual"].abs().max()))
        even, reach = (np.arange(len(own)) + 0.5) / len(own), scipy.stats.kstwo.ppf(0.95, len(own)) - 0.5 / len(own)
        pit.fill_between(even, even - reach, even + reach, color=GREY, alpha=0.2, linewidth=0)
        pit.plot(even, np.sort(own["ordered_pit"]), color=colours[1], linewidth=1.3)
        pit.set(xlim=(0, 1), ylim=(0, 1))
        finish(runs, textwrap.fill(str(name), 30), "Year", "SDs", from_zero=False, ticks=4)
        finish(pit, "", "If uniform", "PIT", ticks=2)
    return figure


def sensitivity(tables: Tables, summary: Summary) -> Figure:
    table = tables["sensitivity"].assign(size=lambda own: own["shift"].abs())
    largest = table.groupby(["kind", "source"])["size"].max().sort_values(ascending=False)
    shown = [key for kind in ("prior", "data") for key in [k for k in largest.index if k[0] == kind][:_SOURCES_SHOWN]][
        ::-1
    ]
    quantities = list(table.groupby("quantity", sort=False))
    figure, grid = panels(len(quantities), columns=4, height=0.9 + 0.19 * len(shown), sharey=True, sharex=True)
    for axes, (name, own) in zip(grid, quantities, strict=True):
        rows = own.set_index(["kind", "source"]).loc[shown]
        axes.axvspan(-0.2, 0.2, color=GREY, alpha=0.15, linewidth=0)
        colours = [BLUE if kind == "prior" else canvas.ORANGE for kind, _ in shown]
        axes.barh(range(len(shown)), rows["shift"], xerr=2 * rows["error"], color=colours, error_kw={"linewidth": 0.7})
        axes.axvline(0, color=GREY, linewidth=0.8)
        finish(axes, quantity_name(str(name)), "Posterior SDs", from_zero=False, ticks=3)
    names = [
        textwrap.shorten(label(name) if kind == "prior" else f"Data: {name}", 44, placeholder="…")
        for kind, name in shown
    ]
    grid[0].set_yticks(range(len(shown)), names, fontsize=8)
    grid[0].set_ylim(-0.7, len(shown) - 0.3)
    return figure


def confounded(tables: Tables, summary: Summary) -> Figure:
    pairs = list(tables["confounded_draws"].groupby(["parameter", "other"], sort=False))
    figure, grid = panels(len(pairs), columns=3, height=2.5)
    for axes, (names, own), r in zip(grid, pairs, tables["confounded"]["correlation"], strict=False):
        axes.plot(own["value"], own["other_value"], ".", color=BLUE, alpha=0.4, markeredgewidth=0, markersize=5)
        x, y = ("log" if 0 < 8 * each.min() < each.max() else "linear" for each in (own["value"], own["other_value"]))
        axes.set(xscale=x, yscale=y)
        x, y = (textwrap.fill(label(name), 32) for name in names)  # type: ignore[attr-defined]
        finish(axes, f"r = {decimals(r, 2)}", f" {x}", y, from_zero=False, ticks=3)
    return figure
