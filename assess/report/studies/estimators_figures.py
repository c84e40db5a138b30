"""Figures of thresholds that are estimated anew each year."""

import textwrap

from matplotlib.figure import Figure

from assess.report import canvas
from assess.report.canvas import BLUE, GREY, finish, panels
from assess.report.studies.estimators import method_name, one_of_each
from assess.report.words import Summary, Tables

_MOST_SCENARIOS = 12


def estimated_thresholds(tables: Tables, summary: Summary) -> Figure:
    """Of the first scenario."""
    name, table, years = tables["estimators"]["scenario"].iloc[0], tables["estimators"], tables["estimator_years"]
    rows = [row for row in one_of_each(table[table["scenario"] == name].to_dict("records")) if row["method"] != "known"]
    figure, axes = panels(len(rows), columns=4, height=2.3, sharey=True)
    for place, (own, row) in enumerate(zip(axes, rows, strict=True)):
        mine = years[(years["scenario"] == name) & (years["method"] == row["method"])]
        mine = mine[mine["share"].isna() | (mine["share"] == row["share"])]
        canvas.band(own, canvas.as_percent(mine))
        own.set_ylim(0, 120)
        finish(
            own, textwrap.fill(method_name(row), 23), "Year", "" if place % 4 else "% of the unfished stock", ticks=4
        )
    return figure


def estimator_trade_offs(tables: Tables, summary: Summary) -> Figure:
    scenarios = list(tables["estimators"].groupby("scenario", sort=False))[:_MOST_SCENARIOS]
    figure, axes = panels(len(scenarios), columns=3, height=2.8, extra=0.7)
    others = list(dict.fromkeys(tables["estimators"].query("share.isna()")["method"]))
    for own, (name, table) in zip(axes, scenarios, strict=True):
        for method, colour, dash, word in (("known", GREY, "--", "known"), ("percentage", BLUE, "-", "estimated")):
            if len(rows := table[table["method"] == method]):
                label = f"Shares of the {word} unfished stock"
                own.plot(rows["yield_sd"], rows["mean_yield"], dash, marker=".", color=colour, linewidth=1, label=label)
        for row in table[table["share"].isna()].to_dict("records"):
            style = canvas.point_style(others.index(row["method"]) + 1)
            own.plot(row["yield_sd"], row["mean_yield"], **style, markersize=5.5, label=method_name(row))
        unit = table["unit"].iloc[0]
        finish(own, name.replace("; ", "\n"), f"SD of yield ({unit})", f"Mean yield ({unit})", from_zero=False, ticks=3)
    canvas.legend_below(figure, *axes)
    return figure
