"""Figures of status, rules and their futures."""

import textwrap

from matplotlib.figure import Figure

from assess.report import canvas
from assess.report.canvas import GREY, INK, VERMILION, band, finish, panels
from assess.report.words import Summary, Tables, is_pooled, label, level_in_words, spawning_output, stock_word


def outlook(tables: Tables, summary: Summary) -> Figure:
    """The past, joined to the future under the advised rule."""
    figure, (stock_axes, catch_axes) = panels(2, height=3.0)
    rule = summary["advice"]["rule"]
    future = tables["projection"][tables["projection"]["scenario"] == rule]
    for axes, quantity in ((stock_axes, "depletion"), (catch_axes, "catch")):
        before, after = (table[table["quantity"] == quantity] for table in (tables["stock"], future))
        if quantity == "depletion":
            before, after = canvas.as_percent(before), canvas.as_percent(after)
        band(axes, before, label="Estimated")
        band(axes, after, color=canvas.GREEN, linestyle="--", label=f"Projected under '{rule}'")
    stock_axes.axhline(100 * summary["advice"]["limit"], color=VERMILION, linestyle=":", label="Limit")
    finish(stock_axes, spawning_output(summary).capitalize(), "Year", "% of unfished")
    finish(catch_axes, "Catch", "Year", before["unit"].iloc[0])
    canvas.legend_below(figure, stock_axes)
    return figure


def rules(tables: Tables, summary: Summary) -> Figure:
    figure, (shape_axes, trade_axes) = panels(2, height=3.3)
    curves, scores = tables["rule_curves"], tables["performance"].set_index("scenario")
    for position, (name, own) in enumerate(curves.groupby("scenario", sort=False)):
        line, point, score = canvas.line_style(position), canvas.point_style(position), scores.loc[name]
        shape_axes.plot(own["stock"], own["quota"], **line)
        risk = 100 * score["prob1"]
        trade_axes.vlines(risk, score["mean_catch_lower"], score["mean_catch_upper"], color=line["color"], linewidth=1)
        trade_axes.plot(risk, score["mean_catch"], **(point | line), markersize=7, clip_on=False, label=name)
    unit = curves["unit"].iloc[0]
    trade_axes.set_xlim(left=0)
    finish(shape_axes, "What each rule allows", f"Estimated {stock_word(summary)} ({unit})", f"Quota ({unit})")
    finish(
        trade_axes,
        "Catch against risk",
        "Share of years under the limit (%)",
        f"Mean yearly catch ({scores['unit'].iloc[0]})",
    )
    canvas.legend_below(figure, trade_axes)
    return figure


def futures(tables: Tables, summary: Summary) -> Figure:
    projection = tables["projection"]
    titles = {"biomass" if is_pooled(summary) else "spawners": spawning_output(summary).capitalize(), "catch": "Catch"}
    if projection.query("quantity == 'discards'")["upper"].any():
        titles |= {"landings": "Landings", "discards": "Discards"}
    titles["fishing_mortality"] = "Fishing mortality"
    titles |= {"depletion": "Depletion"} if is_pooled(summary) else {"recruits": "Recruits"}
    figure, grid = panels(len(titles), height=2.4)
    levels = tables["risks"].drop_duplicates("threshold") if "risks" in tables else None
    for axes, (quantity, title) in zip(grid, titles.items(), strict=True):
        rows = projection[projection["quantity"] == quantity]
        canvas.by_rule(axes, rows, summary["advice"]["rule"])
        shown = "ssb" if quantity == "spawners" and summary["model"]["spawners"] == "ssb" else quantity
        for level in () if levels is None else levels["level"][levels["quantity"] == shown]:
            axes.axhline(level, color=GREY, linewidth=0.8, label="Threshold")
        finish(axes, title, "Year", rows["unit"].iloc[0])
    canvas.legend_below(figure, *grid)
    return figure


def thresholds(tables: Tables, summary: Summary) -> Figure:
    each = list(tables["thresholds"].groupby("threshold", sort=False))
    figure, grid = panels(len(each), height=2.5)
    for axes, (name, table) in zip(grid, each, strict=True):
        for position, (scenario, own) in enumerate(table.groupby("scenario", sort=False)):
            axes.plot(own["year"], 100 * own["p_above"], **canvas.line_style(position), label=scenario, clip_on=False)
        axes.set_ylim(0, 100)
        title = textwrap.fill(f"{name}: {level_in_words(table.iloc[0])}", 44 if len(each) > 1 else 90)
        finish(axes, title, "Year", "Chance above it (%)")
    canvas.legend_below(figure, grid[0])
    return figure


def policies(tables: Tables, summary: Summary) -> Figure:
    objectives = list(tables["policy_series"].query("tuning != 'per_draw'").groupby("objective", sort=False))
    figure, grid = panels(2 * len(objectives), height=2.8)
    for row, (objective, series) in enumerate(objectives):
        for axes, is_stock in zip(grid[2 * row : 2 * row + 2], (False, True), strict=True):
            lines = dict(list(series[(series["quantity"] == "vulnerable") == is_stock].groupby("policy")))
            for policy, style in (
                ("omniscient", {"color": GREY, "linewidth": 0.9}),
                ("cautious", canvas.line_style(0)),
                ("fixed_rate", canvas.line_style(1)),
                ("fixed_escapement", canvas.line_style(2)),
                ("aggressive", canvas.line_style(3)),
                ("observed", {"color": INK, "marker": "o", "markersize": 3, "linestyle": ""}),
            ):
                if policy in lines:
                    axes.plot(lines[policy]["year"], lines[policy]["median"], **style, label=label(policy))
            finish(
                axes,
                f"{label(objective)}: {stock_word(summary) if is_stock else 'catch'}",
                "Year",
                series["unit"].iloc[0],
            )
    canvas.legend_below(figure, grid[0])
    return figure
