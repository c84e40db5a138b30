"""Figures of a grid of F by closure, of a study's cases, and of a replay of the past."""

import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from assess.report import canvas
from assess.report.canvas import INK, VERMILION, finish, panels
from assess.report.words import Summary, Tables, is_pooled, spawning_output, ssb_word, stated_percent


def grid(tables: Tables, summary: Summary, part: slice = canvas.WHOLE) -> Figure:
    cases, best = list(tables["grid"].groupby("case", sort=False))[part], tables["grid_best"]
    figure, axes = panels(3 * len(cases), columns=3, height=1.9, extra=0.4)
    closures = sorted(best["closure"].unique())
    for row, (case, cells) in enumerate(cases):
        catch_axes, risk_axes, score_axes = axes[3 * row : 3 * row + 3]
        for closure, own in cells.groupby("closure"):
            style = canvas.line_style(closures.index(closure))
            name = (
                f"Closed under {stated_percent(closure)} of unfished {ssb_word(summary)}" if closure else "Never closed"
            )
            catch_axes.plot(own["fishing_mortality"], own["total_catch"], **style, label=name)
            risk_axes.plot(own["fishing_mortality"], 100 * own["risk"], **style)
            score_axes.plot(own["fishing_mortality"], own["score"], **style)
            chosen = best[(best["case"] == case) & (best["closure"] == closure)]
            score_axes.plot(chosen["fishing_mortality"], chosen["score"], "o", color=style["color"], clip_on=False)
            if chosen["published_score"].notna().all():
                theirs = chosen["published_fishing_mortality"], chosen["published_score"]
                score_axes.plot(*theirs, "x", color=style["color"], markersize=6, clip_on=False)
        risk_axes.set_ylim(0, 100)
        finish(catch_axes, "", "F", f"Total catch ({cells['unit'].iloc[0]})", ticks=4)
        # A long name runs over the next panel, above its ticks; a blank title keeps the room for it.
        catch_axes.set_title(case).set_in_layout(len(case) < 25)
        catch_axes.set_title(" ", loc="right", pad=10)
        finish(risk_axes, "", "F", "Risk (%)", ticks=4)
        finish(score_axes, "", "F", "Score", from_zero=False, ticks=4)
    canvas.legend_below(figure, *axes[::3])
    return figure


def _by_year(row: Sequence[Axes], years: pd.DataFrame, summary: Summary, emphasised: str = "") -> None:
    for position, (name, own) in enumerate(years.groupby("scenario", sort=False)):
        style: dict[str, Any] = canvas.line_style(position) | {"label": textwrap.shorten(name, 60, placeholder="…")}
        style |= {"color": INK, "linewidth": 2.2} if name == emphasised else {"linewidth": 1.3}
        for axes, values in zip(row, (own["ssb"], own["total_catch"], 100 * own["p_under_limit"]), strict=True):
            axes.plot(own["year"], values, **style, clip_on=False)
    first, stock = years.iloc[0], spawning_output(summary) if is_pooled(summary) else "spawning biomass"
    row[2].set_ylim(0, 100)
    for axes, title, unit in zip(
        row,
        (stock.capitalize(), "Catch so far", "Chance under the limit"),
        (first.ssb_unit, first.unit, "%"),
        strict=True,
    ):
        finish(axes, title, "Year", unit, ticks=4)


def case(tables: Tables, summary: Summary, name: str) -> Figure:
    figure, row = panels(3, columns=3, height=2.7)
    _by_year(row, tables["case_years"][tables["case_years"]["case"] == name], summary)
    canvas.legend_below(figure, row[0])
    return figure


def replay(tables: Tables, summary: Summary) -> Figure:
    figure, row = panels(3, columns=3, height=3.1)
    years, scores = tables["replay_years"], tables["replay"]
    _by_year(row, years, summary, emphasised=years["scenario"].iloc[0])
    if (first := scores["first_year"].iloc[0]) > years["year"].min():
        for axes in row:
            axes.axvline(first, color=VERMILION, linewidth=0.6, alpha=0.5)
    canvas.legend_below(figure, row[0])
    return figure
