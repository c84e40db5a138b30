"""Figures of reproductive value, and of two rules of constant escapement, in the first scenario."""

import pandas as pd
from matplotlib.figure import Figure

from assess.report import canvas
from assess.report.canvas import finish, panels
from assess.report.studies.detail import rows_of
from assess.report.studies.reproductive_potential import RULES
from assess.report.words import Summary, Tables, as_given


def _first(tables: Tables, name: str) -> pd.DataFrame:
    return rows_of(tables, name, tables["escapement"]["scenario"].iloc[0])


def reproductive_values(tables: Tables, summary: Summary) -> Figure:
    figure, (by_age, response) = panels(2, height=3.0)
    for position, (rate, own) in enumerate(_first(tables, "reproductive_value").groupby("fishing_mortality")):
        canvas.band(
            by_age, own, "age", **canvas.line_style(position + 2), marker="o", label=f"F of {as_given(rate, 3)}"
        )
    for position, (rule, own) in enumerate(_first(tables, "escapement_response").groupby("rule")):
        response.plot(own["size"], own["fishing_mortality"], **canvas.line_style(position), label=RULES[rule])
    finish(by_age, "Reproductive value", "Age", tables["reproductive_value"]["unit"].iloc[0], ticks=4)
    finish(response, "What each rule allows", "Stock, over that of the first year", "F", ticks=4)
    by_age.legend()
    response.legend()
    return figure


def escapement_years(tables: Tables, summary: Summary) -> Figure:
    years, shown = _first(tables, "escapement_years"), {"fishing_mortality": "F", "ssb": "SSB", "catch": "Catch"}
    figure, axes = panels(2 * len(shown), columns=len(shown), sharey="col")
    for row, (rule, name) in enumerate(RULES.items()):
        for own, (quantity, title) in zip(axes[row * len(shown) :], shown.items(), strict=False):
            mine = years[(years["rule"] == rule) & (years["quantity"] == quantity)]
            canvas.band(own, mine, color=canvas.line_style(row)["color"])
            own.plot(mine["year"], mine["one_future"], color=canvas.INK, linewidth=0.6)
            finish(own, f"{name}: {title}", "Year", mine["unit"].iloc[0], from_zero=row == len(RULES) - 1, ticks=4)
    return figure
