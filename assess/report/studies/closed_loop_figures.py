"""Figures of a closed loop."""

import textwrap
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from assess.report import canvas
from assess.report.canvas import GREY, INK, finish, panels
from assess.report.words import Summary, Tables, ssb_word

_MARKERS = "osD^vP*X"
# An estimate of a stock that is all but gone can be any multiple of it.
_WIDEST_RATIO = 20


def _of(table: pd.DataFrame, scenarios: list[str]) -> pd.DataFrame:
    return table[table["scenario"].isin(scenarios)]


def _colours(tables: Tables) -> dict[str, dict[str, Any]]:
    perfect, *others = tables["closed_loop"]["estimator"].unique()
    return {perfect: {"color": INK, "linestyle": "-"}} | {x: canvas.line_style(i) for i, x in enumerate(others)}


def loop_trade_off(tables: Tables, summary: Summary, scenarios: list[str]) -> Figure:
    scores, styles = _of(tables["closed_loop"], scenarios), _colours(tables)
    markers = {rule: _MARKERS[i % len(_MARKERS)] for i, rule in enumerate(scores["rule"].unique())}
    x, label = ("risk", "Risk (%)") if scores["risk"].notna().all() else ("ssb_cv", "CV of SSB (%)")
    figure, axes = panels(
        len(scenarios), columns=2 if len(scenarios) < 5 else 3, height=2.8, sharex=True, sharey=True, extra=0.6
    )
    for one, (scenario, own) in zip(axes, scores.groupby("scenario", sort=False), strict=True):
        for row in own.to_dict("records"):
            style: dict[str, Any] = {
                "color": styles[row["estimator"]]["color"],
                "marker": markers[row["rule"]],
                "markersize": 6,
            }
            errors: dict[str, Any] = {
                "xerr": 100 * row["risk_error"] if x == "risk" else None,
                "yerr": row["mean_yield_error"],
            }
            one.errorbar(100 * row[x], row["mean_yield"], **errors, **style, elinewidth=0.6)
        one.set_ylim(0, 1.1 * (scores["mean_yield"] + scores["mean_yield_error"]).max() or 1)
        finish(one, textwrap.fill(str(scenario), 42), label, f"Mean catch ({own['unit'].iloc[0]})")
    axes[0].set_xlim(left=0)
    marks = [Line2D([], [], color=str(style["color"]), linewidth=5, label=name) for name, style in styles.items()]
    marks += [Line2D([], [], color=GREY, marker=own, markersize=6, linestyle="", label=x) for x, own in markers.items()]
    figure.legend(handles=marks, loc="outside lower center", ncols=4)
    return figure


def loop_errors(tables: Tables, summary: Summary, scenarios: list[str]) -> Figure:
    years, styles = _of(tables["closed_loop_years"], scenarios), _colours(tables)
    years = years[(years["quantity"] == "stock_error") & (years["estimator"] != next(iter(styles)))]
    years = years[years["rule"] == years.groupby("scenario")["rule"].transform("first")]
    ratios = (1 + years[["median", "lower", "upper"]]).clip(1 / _WIDEST_RATIO, _WIDEST_RATIO)
    groups = list(years[["scenario", "estimator", "year"]].join(ratios).groupby(["scenario", "estimator"], sort=False))
    count = years["estimator"].nunique()
    figure, axes = panels(len(groups), columns=count if 1 < count < 5 else 3, height=2.2, sharey=True)
    for one, ((scenario, estimator), own) in zip(axes, groups, strict=True):
        canvas.band(one, own, color=str(styles[str(estimator)]["color"]))
        one.axhline(1, color=GREY, linewidth=0.7)
        one.set_yscale("log")
        one.set_ylim(min(ratios.min(axis=None), 0.45), 1.5 * max(ratios.max(axis=None), 1.5))
        first = one.get_subplotspec().is_first_col()  # type: ignore[union-attr]
        finish(one, textwrap.fill(str(estimator), 24), "Year", "Estimate / truth" * first, ticks=4)
        one.text(0.03, 0.98, textwrap.fill(str(scenario), 30), transform=one.transAxes, va="top", fontsize=7.5)
    return figure


def loop_years(tables: Tables, summary: Summary, scenario: str) -> Figure:
    rules, styles = list(_of(tables["closed_loop_years"], [scenario]).groupby("rule", sort=False)), _colours(tables)
    figure, axes = panels(2 * len(rules), height=2.3, sharey="col", extra=0.4)
    for position, (rule, years) in enumerate(rules):
        for one, quantity, word in zip(
            axes[2 * position :], ("catch", "ssb"), ("catch", ssb_word(summary)), strict=False
        ):
            for estimator, own in years[years["quantity"] == quantity].groupby("estimator", sort=False):
                one.plot(own["year"], own["median"], **styles[str(estimator)], linewidth=1.3, label=estimator)
            one.set_title(f"{textwrap.shorten(str(rule), 36, placeholder='…')}: {word}")
            one.set_ylabel(own["unit"].iloc[0])
    for one in axes:
        finish(one, one.get_title("left"), "Year", one.get_ylabel())
    canvas.legend_below(figure, *axes)
    return figure
