"""The look that all figures share, and the few marks they are made of."""

import base64
import io
import math
import textwrap
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib.style
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from assess.report.words import as_given

# Okabe and Ito's colour-blind-safe palette. Lines differ in dash too, for printing in grey.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
GREY, INK = "#767676", "#222222"
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
_MARKERS = "osD^v"
_WIDTH = 8.6

_STYLE: Any = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 9,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "assess",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.handlelength": 2.8,
}


def styled(draw: Callable[[], Figure]) -> Figure:
    """The figure with the report's look, which it keeps whatever the user's Matplotlib settings."""
    with matplotlib.style.context(["default", _STYLE]):
        figure = draw()
        # Ticks are made, and take their style, when they are first drawn.
        figure.draw_without_rendering()
    # A notebook shows a figure by itself only once pyplot is in use.
    figure._repr_png_ = partial(_as_png, figure)  # type: ignore[attr-defined]
    return figure


def _as_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()


def as_image(draw: Callable[[], Figure]) -> str:
    """The figure as an SVG data address."""
    buffer = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser sets the text, so it has glyphs that Matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw().savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type", "Format")))
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def panels(count: int, columns: int = 2, height: float = 2.6, **shared: Any) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(_WIDTH, rows * height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def line_style(position: int) -> dict[str, Any]:
    return {"color": _COLOURS[position % len(_COLOURS)], "linestyle": _DASHES[position % len(_DASHES)]}


def point_style(position: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[position % len(_COLOURS)],
        "marker": _MARKERS[position % len(_MARKERS)],
        "linestyle": "",
    }


def band(axes: Axes, table: pd.DataFrame, x: str = "year", color: str = BLUE, **line: Any) -> None:
    """The `median` column as a line, in the band from `lower` to `upper`."""
    axes.fill_between(table[x], table["lower"], table["upper"], color=color, alpha=0.2, linewidth=0)
    axes.plot(table[x], table["median"], color=color, **line)


def crosses(axes: Axes, table: pd.DataFrame, x: str, y: str, years: str) -> None:
    """Points with an interval each way, labelled with their year where there is room."""
    axes.hlines(table[y], table[f"{x}_lower"], table[f"{x}_upper"], color=GREY, linewidth=0.5, alpha=0.45)
    axes.vlines(table[x], table[f"{y}_lower"], table[f"{y}_upper"], color=GREY, linewidth=0.5, alpha=0.45)
    axes.plot(table[x], table[y], "o", color=INK, markersize=3.5)
    axes.autoscale_view()
    to_box = axes.transScale + axes.transLimits
    taken: list[Any] = []
    for row in table.iloc[::-1].itertuples():
        at = (getattr(row, x), getattr(row, y))
        spot = to_box.transform(at)
        if all(abs(spot[0] - other[0]) > 0.09 or abs(spot[1] - other[1]) > 0.05 for other in taken):
            taken.append(spot)
            note = axes.annotate(str(getattr(row, years)), at, (3, 3), textcoords="offset points", fontsize=7)
            note.set_in_layout(False)


def finish(axes: Axes, title: str = "", x: str = "", y: str = "", *, from_zero: bool = True, ticks: int = 5) -> None:
    """Titles, and ticks that read as plain numbers. An x label of "Year" gets whole years."""
    axes.set(title=title, xlabel=x, ylabel=textwrap.fill("tonnes" if y == "t" else y, 44))
    if from_zero and axes.get_yscale() == "linear":
        axes.set_ylim(bottom=0)
    for axis, (low, high) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
        years = axis is axes.xaxis and x.startswith("Year")
        if axis.get_scale() == "log":
            axis.set_major_locator(
                LogLocator(subs=(1, 2, 5) if math.log10(high / low) < ticks / 2 else (1,), numticks=ticks + 2)
            )
            axis.set_minor_locator(NullLocator())
        else:
            axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=years))
        axis.set_major_formatter(
            FuncFormatter((lambda value, _: f"{value:.0f}") if years else lambda value, _: as_given(value, 6))
        )


def legend_below(figure: Figure, *sources: Axes) -> None:
    entries = {name: mark for axes in sources for mark, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    fits = max(1, 125 // (max(map(len, entries)) + 6))
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=min(len(entries), fits))


def bubbles(axes: Axes, x: pd.Series, y: pd.Series, residual: pd.Series, area: float) -> None:
    """area: in square points, for a residual of one standard deviation."""
    above = residual > 0
    for chosen, style in ((above, {"color": BLUE, "alpha": 0.65}), (~above, {"facecolor": "none", "color": VERMILION})):
        axes.scatter(x[chosen], y[chosen], area * residual[chosen].abs(), linewidth=0.7, **style)


def bubble_legend(figure: Figure, area: float) -> None:
    size: dict[str, Any] = {"marker": "o", "linestyle": "", "markersize": math.sqrt(2 * area)}
    figure.legend(
        [Line2D([], [], color=BLUE, alpha=0.65, **size), Line2D([], [], color=VERMILION, fillstyle="none", **size)],
        ["2 SD more than expected", "2 SD fewer"],
        loc="outside lower right",
        ncols=2,
    )
