"""The look that all figures share, and the few marks they are made of."""

import base64
import io
import math
import textwrap
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from assess.report.words import as_given

# Okabe and Ito's colour-blind-safe palette. Lines differ in dash too, for printing in grey.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
GREY, INK = "#767676", "#222222"
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
_MARKERS = "osD^v"
_WIDTH = 8.6
WHOLE = slice(None)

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
        # `savefig` would draw it twice.
        FigureCanvasSVG(draw()).print_svg(buffer, metadata=dict.fromkeys(("Date", "Creator", "Type", "Format")))
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def panels(
    count: int, columns: int = 2, height: float = 2.6, extra: float = 0, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """height: of a row, in inches. extra: more in all, for a legend."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(_WIDTH, rows * height + extra), layout="constrained")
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


def shade(axes: Axes, table: pd.DataFrame, x: str, color: str, alpha: float, prefix: str = "", **more: Any) -> None:
    lower, upper = table[f"{prefix}lower"], table[f"{prefix}upper"]
    axes.fill_between(table[x], lower, upper, color=color, alpha=alpha, linewidth=0, **more)


def band(axes: Axes, table: pd.DataFrame, x: str = "year", color: str = BLUE, **line: Any) -> None:
    """The `median` column as a line, in the band from `lower` to `upper`."""
    shade(axes, table, x, color, 0.2)
    axes.plot(table[x], table["median"], color=color, **line)


def as_percent(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{column: 100 * table[column] for column in ("median", "lower", "upper")})


def by_rule(axes: Axes, table: pd.DataFrame, advised: str) -> None:
    """Each rule's median, and the advised rule's band."""
    for position, (name, own) in enumerate(table.groupby("scenario", sort=False)):
        style: dict[str, Any] = line_style(position) | {"label": name, "marker": "o" if len(own) == 1 else ""}
        if name == advised:
            shade(axes, own, "year", style["color"], 0.2)
        axes.plot(own["year"], own["median"], **style)


def label_points(
    axes: Axes, points: pd.DataFrame, labelled: Iterable[Any], size: float = 7, apart: float = 0
) -> dict[Any, Annotation]:
    """Writes the index of each of those rows of x and y at a corner of its point, if it covers no point or label there.

    The first is always written, and no other within `apart` points of it. The axes' limits must be final.
    """
    # In points, and near enough before the layout.
    room = np.array(axes.bbox.size) * 72 / axes.figure.dpi
    spots = (axes.transScale + axes.transLimits).transform(points.to_numpy(float)) * room
    centres, halves = spots, np.full(spots.shape, 2.5)
    written: dict[Any, Annotation] = {}
    for name in labelled:
        own, half = points.index.get_loc(name), np.array([0.34 * len(str(name)), 0.5]) * size
        free = [
            corner
            for corner in np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)])
            if (np.abs((centre := spots[own] + corner * (half + 3)) - room / 2) <= room / 2 - half).all()
            and not (np.abs(centres - centre) < halves + half).all(axis=1).any()
        ]
        if not written:
            first = spots[own]
        elif not free or math.dist(spots[own], first) < apart:
            continue
        corner = free[0] if free else np.ones(2)
        offset = corner * (half + 3)
        centres, halves = np.vstack([centres, spots[own] + offset]), np.vstack([halves, half + 2])
        where: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center_baseline"}
        written[name] = axes.annotate(str(name), tuple(points.iloc[own]), tuple(offset), fontsize=size, **where)
        written[name].set_in_layout(False)
    return written


def crosses(axes: Axes, table: pd.DataFrame, x: str, y: str, years: str) -> None:
    """Points with an interval each way, labelled with their year where there is room."""
    axes.hlines(table[y], table[f"{x}_lower"], table[f"{x}_upper"], color=GREY, linewidth=0.5, alpha=0.45)
    axes.vlines(table[x], table[f"{y}_lower"], table[f"{y}_upper"], color=GREY, linewidth=0.5, alpha=0.45)
    axes.plot(table[x], table[y], "o", color=INK, markersize=3.5)
    axes.autoscale_view()
    label_points(axes, table.set_index(years)[[x, y]], table[years][::-1])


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


def small_title(axes: Axes, title: str) -> None:
    """For a row of four panels. A long one breaks at its comma, if that takes no more lines."""
    lines, at_comma = textwrap.wrap(title, 26), title.replace(", ", ",\n", 1).splitlines()
    fits = len(lines) > 1 and max(map(len, at_comma)) <= 26
    axes.set_title("\n".join(at_comma if fits else lines), fontsize=8.5, fontweight="normal")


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
