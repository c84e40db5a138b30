"""Figures of `[sequential]`."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from assess.report import canvas
from assess.report.canvas import BLUE, GREEN, GREY, INK, VERMILION, finish, panels
from assess.report.studies.detail import rows_of
from assess.report.words import Summary, Tables, spawning_output

_CONDITIONS: dict[str, dict[str, Any]] = {
    "good": {"color": GREEN, "linestyle": "--"},
    "average": {"color": BLUE, "linestyle": "-"},
    "bad": {"color": VERMILION, "linestyle": "-."},
}


def sequential_ages(tables: Tables, summary: Summary, scenario: str) -> Figure:
    costs = rows_of(tables, "sequential_ages", scenario).query("median > 0")
    titles = {"yield_cost": "Yield lost", "value_cost": "Value lost", "spawning_cost": "Spawning lost"}
    each = list(costs.groupby("quantity", sort=False))
    figure, row = panels(max(len(each), 1), columns=3, height=2.4)
    for axes, (quantity, own) in zip(row, each, strict=False):
        canvas.band(axes, own, "age", marker="o", markersize=3, clip_on=False)
        if own["median"].max() > 20 * own["median"].min():
            axes.set_yscale("log")
        unit = own["unit"].iloc[0]
        if quantity == "yield_cost":
            axes.axhline(1, color=GREY, linewidth=0.7)
        finish(
            axes, titles[quantity], f"Age when taken ({own['age_unit'].iloc[0]})", unit.replace("ratio", "kg per kg")
        )
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return figure


def sequential_effort(tables: Tables, summary: Summary, scenario: str) -> Figure:
    effort = rows_of(tables, "sequential_effort", scenario).query("quantity != 'caught'").dropna(subset="median")
    names, quantities = list(effort["varied"].unique()), list(effort["quantity"].unique())
    figure, axes = panels(
        len(names) * len(quantities), columns=min(len(names), 4) if len(names) > 1 else 2, height=2.2, extra=0.3
    )
    for panel, (quantity, varied) in zip(axes, ((q, name) for q in quantities for name in names), strict=True):
        own = effort[(effort["varied"] == varied) & (effort["quantity"] == quantity)]
        panel.axvline(1, color=GREY, linewidth=0.6)
        for name, line in own.groupby("fishery", sort=False):
            style = canvas.line_style(names.index(name)) if name else {"color": INK, "linewidth": 2.4, "zorder": 1.5}
            if name or len(names) > 1:
                panel.plot(line["times"], line["median"], **style, label=name or "All fisheries", clip_on=False)
        panel.set_ylim(0, 1.05 * effort.loc[effort["quantity"] == quantity, "median"].max() or 1)
        finish(panel, f"{quantity.capitalize()}, varying {varied}", "Multiple of its F", own["unit"].iloc[0], ticks=4)
    canvas.legend_below(figure, axes[0])
    return figure


def sequential_stages(tables: Tables, summary: Summary, scenario: str) -> Figure:
    curves, stages = (rows_of(tables, f"sequential_{name}", scenario) for name in ("curves", "stages"))
    names, of = list(curves["stage"].unique()), stages.set_index(["conditions", "stage", "quantity"])["median"]
    figure, row = panels(len(names), columns=4, height=2.9)
    for position, (axes, name) in enumerate(zip(row, names, strict=True)):
        earlier = names[position - 1]
        for conditions, own in curves[curves["stage"] == name].groupby("conditions", sort=False):
            style = _CONDITIONS[conditions]
            canvas.band(axes, own, "before", **style, label=f"{conditions.capitalize()} conditions")
            before = of[conditions, earlier, "escaping"] if position else stages["limit"].iloc[0]
            entering, escaping = of[conditions, name, "entering"], of[conditions, name, "escaping"]
            axes.plot([before, before], [entering, escaping], color=style["color"], linewidth=1)
            axes.plot(before, escaping, "o", color=style["color"])
            axes.plot(before, of[conditions, name, "target"], "_", color=style["color"], markersize=12)
        source = f"Escaping {earlier}" if position else spawning_output(summary).capitalize()
        finish(axes, name[:1].upper() + name[1:], source, "" if position else "Multiple of unfished", ticks=4)
    row[0].plot([], [], "_", color=INK, markersize=12, label="Escapement target")
    canvas.legend_below(figure, row[0])
    return figure
