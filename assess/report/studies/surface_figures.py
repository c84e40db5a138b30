"""Figures of policies of a rate and a threshold. Most are of the first scenario."""

import math
import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from assess.report import canvas
from assess.report.canvas import BLUE, GREY, INK, SKY, VERMILION, finish, panels
from assess.report.studies.detail import rows_of
from assess.report.studies.surface import by_level, held_name, objective_name, rate_word, shown_objectives
from assess.report.words import Summary, Tables, as_given, ssb_word

_THRESHOLD = "Threshold (% of unfished)"
_SHARES = (0.25, 0.5, 0.7, 0.8, 0.95, 0.98)
_MOST_SCENARIOS = 12
# As a share of the axes.
_LABELS_APART = 0.07


def _of(tables: Tables, name: str, scenario: str | None = None) -> pd.DataFrame:
    return rows_of(tables, name, tables["surface_baseline"]["scenario"].iloc[0] if scenario is None else scenario)


def _contours(
    axes: Axes, tables: Tables, column: str, title: str, scenario: str | None = None, times: float = 1
) -> pd.DataFrame:
    """Sets up the axes, and gives the values by (threshold, rate) in the axes' units."""
    policies, control = _of(tables, "surface", scenario), _of(tables, "surface_baseline", scenario)["control"].iloc[0]
    grid = policies[policies["on_grid"] & (policies["held"] == "")]
    grid = times * grid.pivot(index="threshold", columns="rate", values=column)
    grid = grid.set_axis(100 * grid.index).set_axis(grid.columns * (100 if control == "rate" else 1), axis=1)
    axes.set(xlim=grid.columns[[0, -1]], ylim=grid.index[[0, -1]])
    x = "Harvest rate (%)" if control == "rate" else "F"
    finish(axes, textwrap.fill(title, 32), x, _THRESHOLD, from_zero=False, ticks=4)
    return grid


def _lines(axes: Axes, grid: pd.DataFrame, levels: list[float]) -> None:
    values = grid.to_numpy(float)
    if np.isfinite(values).any() and (inside := [v for v in levels if np.nanmin(values) < v < np.nanmax(values)]):
        lines = axes.contour(grid.columns, grid.index, values, inside, colors=INK, linewidths=0.7, linestyles="solid")
        spots: list[tuple[float, float]] = []
        for label in axes.clabel(lines, fmt=lambda value: as_given(value, 3), fontsize=7):
            # At an edge, half of "80" would read as 8.
            label.set_clip_on(False)
            label.set_in_layout(False)
            spot = tuple(axes.transLimits.transform(label.get_position()))
            label.set_visible(all(math.dist(spot, other) > _LABELS_APART for other in spots))
            spots += [spot] * label.get_visible()


def _objective(
    axes: Axes, tables: Tables, summary: Summary, objective: str, title: str, scenario: str | None = None
) -> None:
    grid = _contours(axes, tables, f"share[{objective}]", title, scenario, 100)
    near, best = 100 * summary["studies"]["surface"]["near"], _of(tables, "surface_best", scenario)
    if grid.notna().any().any():
        axes.contourf(grid.columns, grid.index, grid.to_numpy(float), [near, 101], colors=[SKY], alpha=0.4)
    _lines(axes, grid, [100 * share for share in _SHARES])
    row = best[(best["objective"] == objective) & (best["held"] == "")].iloc[0]
    times = 100 if _of(tables, "surface_baseline", scenario)["control"].iloc[0] == "rate" else 1
    axes.plot(times * row.rate, 100 * row.threshold, "o", color=VERMILION, markersize=6, clip_on=False)
    axes.plot(times * row.published_rate, 100 * row.published_threshold, "x", color=INK, markersize=6, clip_on=False)


def objective_contours(tables: Tables, summary: Summary) -> Figure:
    objectives = list(dict.fromkeys(_of(tables, "surface_best")["objective"]))
    figure, axes = panels(len(objectives), columns=3)
    for own, objective in zip(axes, objectives, strict=True):
        _objective(own, tables, summary, objective, objective_name(objective))
    return figure


def scenario_contours(tables: Tables, summary: Summary, objective: str) -> Figure:
    """Of the scenarios that differ from the first in one factor."""
    levels = {
        name: dict(zip(own["factor"], own["level"], strict=True))
        for name, own in tables["factors"].groupby("scenario", sort=False)
    }
    first, best = levels.get(tables["surface_baseline"]["scenario"].iloc[0], {}), tables["surface_best"]
    searched = set(best[(best["objective"] == objective) & (best["held"] == "")]["scenario"])
    sizes = tables["surface"].query("on_grid and held == ''").groupby("scenario")[["rate", "threshold"]].nunique()
    searched &= set(sizes.index[sizes.min(axis=1) > 1])
    changed = {name: own.items() - first.items() for name, own in levels.items() if name in searched}
    titles = {name: ": ".join(*own) for name, own in changed.items() if len(own) == 1}
    order = tables["surface_sensitivity"][["factor", "level"]].agg(": ".join, axis=1).tolist()
    names = sorted(titles, key=lambda name: order.index(titles[name]))[: _MOST_SCENARIOS - 1]
    figure, axes = panels(len(names) + 1, columns=3)
    for own, name in zip(axes, (None, *names), strict=True):
        _objective(own, tables, summary, objective, titles[name] if name else "The first scenario", name)
    return figure


def score_contours(tables: Tables, summary: Summary) -> Figure:
    shown = (
        ("years_closed", "Years closed", 1),
        ("rebuilding_years", "Years to rebuild", 1),
        ("years_to_threshold", "Years to reach the threshold", 1),
        ("yield_cv", "CV of the catch (%)", 100),
        ("ssb_cv", f"CV of {ssb_word(summary)} (%)", 100),
        ("risk", "Risk (% of years)", 100),
    )
    figure, axes = panels(len(shown), columns=3)
    for own, (column, title, times) in zip(axes, shown, strict=True):
        grid = _contours(own, tables, column, title, times=times)
        values = grid.to_numpy(float)
        if not np.isfinite(values).all():
            own.pcolormesh(
                grid.columns, grid.index, np.where(np.isnan(values), 1, np.nan), cmap="Greys", vmin=0, vmax=5, ec="face"
            )
        if not np.isfinite(values).any() or np.nanmin(values) == np.nanmax(values):
            same = f"{as_given(np.nanmax(values), 3)} everywhere" if np.isfinite(values).any() else "Never"
            own.text(0.5, 0.5, same, transform=own.transAxes, ha="center", color=GREY)
            continue
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10], integer="years" in column)
        _lines(own, grid, list(ticks.tick_values(np.nanmin(values), np.nanquantile(values, 0.95) + 1e-9)))
    return figure


def threshold_curves(tables: Tables, summary: Summary) -> Figure:
    policies, base = _of(tables, "surface"), tables["surface_baseline"].iloc[0]
    figure, axes = panels(4, columns=4, height=2.7)
    shown = (
        ("mean_yield", "Mean yield", base.unit),
        ("yield_sd", "SD of yield", base.unit),
        ("rebuilding_years", "Time to rebuild", "years"),
        ("years_closed", "Time closed", "years"),
    )
    for position, (held, own) in enumerate(policies[policies["held"] != ""].groupby("held", sort=False)):
        own, label = (
            own.sort_values("threshold"),
            f"{rate_word(base.control).capitalize()} at {held_name(held, base.control)}",
        )
        for each, (column, *_) in zip(axes, shown, strict=True):
            each.plot(100 * own["threshold"], own[column], **canvas.line_style(position), label=label)
    for each, (_, title, unit) in zip(axes, shown, strict=True):
        each.set_xlim(0, max(100 * policies["threshold"].max(), 1))
        finish(each, title, "Threshold (%)", unit, ticks=4)
    canvas.legend_below(figure, axes[0])
    return figure


def frontiers(tables: Tables, summary: Summary) -> Figure:
    policies, unit = _of(tables, "surface"), tables["surface_baseline"]["unit"].iloc[0]
    figure, axes = panels(2, height=3.1)
    plain = policies[policies["threshold"] == 0].sort_values("rate")
    costs = (
        ("sd", "yield_sd", 1, f"SD of yield ({unit})", "steadiness"),
        ("risk", "risk", 100, "Risk (% of years)", "risk"),
    )
    for own, (name, column, times, words, title) in zip(axes, costs, strict=True):
        efficient = policies[policies[f"pareto_{name}"]].sort_values(column)
        own.plot(
            times * policies[column], policies["mean_yield"], ".", color=GREY, alpha=0.4, markersize=3, label="A policy"
        )
        own.plot(
            times * plain[column],
            plain["mean_yield"],
            "s--",
            color=VERMILION,
            linewidth=0.8,
            markersize=3,
            label="With no threshold",
        )
        own.plot(
            times * efficient[column],
            efficient["mean_yield"],
            "o-",
            color=BLUE,
            markersize=3,
            label="The Pareto frontier",
        )
        finish(own, f"Yield against {title}", words, f"Mean yield ({unit})", from_zero=False, ticks=4)
    canvas.legend_below(figure, axes[0])
    return figure


def threshold_sensitivity(tables: Tables, summary: Summary) -> Figure:
    levels = by_level(tables["surface_sensitivity"].to_dict("records"), 0)
    objectives, unchanged = shown_objectives(_of(tables, "surface_best")["objective"]), levels.get(("", ""), {})
    figure, axes = panels(len(summary["factors"]), columns=3, height=2.3, sharey=True, extra=0.4)
    for place, (own, factor) in enumerate(zip(axes, summary["factors"], strict=True)):
        rows = {level: each for (name, level), each in levels.items() if name == factor}
        for position, objective in enumerate(objectives):
            best = [100 * each[objective]["threshold"] if objective in each else np.nan for each in rows.values()]
            style = canvas.point_style(position)
            own.plot(
                np.arange(len(rows)) + 0.06 * (position - 1),
                best,
                **style,
                label=objective_name(objective),
                clip_on=False,
            )
            if objective in unchanged:
                own.axhline(100 * unchanged[objective]["threshold"], color=style["color"], linewidth=0.7, linestyle=":")
        finish(own, textwrap.fill(factor, 32), "", "" if place % 3 else "Best threshold (%)", from_zero=False, ticks=4)
        names = [
            textwrap.fill(name.replace("-", "−", name.startswith("-")), max(40 // len(rows), 9), break_long_words=False)
            for name in rows
        ]
        own.set_xticks(range(len(rows)), names, fontsize=8 if max(map(len, rows)) < 12 else 6.5)
        own.set_xlim(-0.5, len(rows) - 0.5)
    axes[0].set_ylim(bottom=0)
    canvas.legend_below(figure, axes[0])
    return figure
