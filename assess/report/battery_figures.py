"""Figures of the classical tests of density dependence, and of recruitment among stocks."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from assess.diagnostics.synchrony import TRANSFORMATIONS, by_year
from assess.report.canvas import BLUE, GREY, INK, VERMILION, legend_below, panels
from assess.report.words import Summary, Tables

_TITLES = {"log": "Log recruits", "difference": "First differences", "residual": "LOWESS residuals"}
_DIVERGING = LinearSegmentedColormap.from_list("diverging", [VERMILION, "white", BLUE]).with_extremes(bad="#d9d9d9")
_LONGEST_NAME = 24


def density_slopes(tables: Tables, summary: Summary) -> Figure:
    tests = tables["density_tests"]
    figure, (cushing, ricker) = panels(2, height=1.3 + _row_height(len(tests)) * len(tests), sharey=True)
    rows = np.arange(len(tests))
    for axes, estimate, error, parameters, shift, colour, marker, name in (
        (cushing, "cushing_b", "cushing_se", 2, 0, BLUE, "o", ""),
        (ricker, "ricker_slope", "ricker_se", 2, -0.18, BLUE, "o", "Independent errors"),
        (ricker, "ricker_slope_ar", "ricker_se_ar", 4, 0.18, VERMILION, "s", "AR(2) errors"),
    ):
        reach = scipy.stats.t.ppf(0.975, tests["pairs"] - parameters) * tests[error]
        axes.hlines(rows + shift, tests[estimate] - reach, tests[estimate] + reach, color=colour, linewidth=1)
        axes.plot(tests[estimate], rows + shift, marker, color=colour, markersize=3, label=name)
    cushing.axvline(0, color=GREY, linewidth=0.8, linestyle=":")
    for axes, null, title, x in ((cushing, 1, "Cushing", "b"), (ricker, 0, "Ricker", "−β × mean spawners")):
        axes.axvline(null, color=INK, linewidth=0.8)
        axes.set(title=title, xlabel=x, axisbelow=True)
        axes.grid(axis="y", color="#eeeeee")
    _name_rows(cushing, tests["stock"])
    legend_below(figure, ricker)
    return figure


def year_class_strengths(tables: Tables, summary: Summary) -> Figure:
    logs = by_year(tables["transformed_recruits"], "log")
    first, last = logs.index.min(), logs.index.max()
    logs, count = logs.reindex(range(first, last + 1)), logs.shape[1]
    figure, (axes,) = panels(1, height=1.5 + _row_height(count) * count)
    reach, extent = math.log(10), (first - 0.5, last + 0.5, count - 0.5, -0.5)
    image = axes.imshow(logs.T, _DIVERGING, vmin=-reach, vmax=reach, extent=extent, aspect="auto", interpolation="none")
    _name_rows(axes, logs.columns)
    axes.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 5, 10], integer=True))
    axes.set(xlabel="Year class")
    bar = figure.colorbar(image, extend="both", shrink=min(1, 20 / count), label="Over geometric mean")
    bar.set_ticks(np.log([0.1, 1 / 3, 1, 3, 10]).tolist(), labels=["1/10", "1/3", "1", "3", "10"])
    return figure


def recruit_correlations(tables: Tables, summary: Summary, *transformations: str) -> Figure:
    names = list(tables["year_classes"]["stock"])
    side = 2.3 if len(transformations) > 1 else min(6.8, 3.5 + 0.15 * len(names))
    figure, grid = panels(len(transformations), columns=3, height=side + 0.06 * max(map(len, _short(names))))
    position = {name: at for at, name in enumerate(names)}
    for axes, form in zip(grid, transformations, strict=True):
        own = tables["correlations"][tables["correlations"]["transformation"] == form]
        rows, columns = (own[key].map(position).to_numpy() for key in ("stock", "other"))
        matrix, marked = np.eye(len(names)), (own["p"] < 0.05).to_numpy()
        matrix[rows, columns] = matrix[columns, rows] = own["correlation"]
        image = axes.imshow(matrix, _DIVERGING, vmin=-1, vmax=1, aspect="auto", interpolation="none")
        for x, y in ((rows, columns), (columns, rows)):
            axes.plot(x[marked], y[marked], "o", color=INK, markersize=1.6 if len(names) > 25 else 2.5)
        _name_rows(axes, names)
        axes.set_xticks(range(len(names)), _short(names), rotation=90, fontsize=_font_size(len(names)))
        axes.tick_params(length=0, labelleft=axes is grid[0])
        axes.set_title(_TITLES[form])
    figure.colorbar(image, ax=grid, shrink=0.6, ticks=[-1, -0.5, 0, 0.5, 1], label="Correlation")
    return figure


def recruit_clusters(tables: Tables, summary: Summary) -> Figure:
    names = _short(tables["cluster_stocks"].query("clustered")["stock"])
    figure, grid = panels(3, columns=3, height=1 + _row_height(len(names)) * len(names), sharex=True)
    for axes, form in zip(grid, TRANSFORMATIONS, strict=True):
        merges = tables["clusters"][tables["clusters"]["transformation"] == form]
        links = merges[["left", "right", "distance", "size"]].to_numpy(float)
        tree: dict[str, Any] = scipy.cluster.hierarchy.dendrogram(links, no_plot=True)
        for distances, places in zip(tree["dcoord"], tree["icoord"], strict=True):
            # SciPy puts the leaves at 5, 15, 25 and so on.
            axes.plot(distances, (np.array(places) - 5) / 10, color=BLUE, linewidth=1)
        _name_rows(axes, [names[leaf] for leaf in tree["leaves"]])
        axes.set_title(_TITLES[form], loc="right")
        axes.set(xlabel="1 − correlation", xlim=(0, max(1, 1.05 * tables["clusters"]["distance"].max())))
    return figure


def _name_rows(axes: Axes, names: Iterable[str]) -> None:
    labels = _short(names)
    axes.set_yticks(range(len(labels)), labels, fontsize=_font_size(len(labels)))
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)


def _short(names: Iterable[str]) -> list[str]:
    """Cut in the middle, since the names of neighbours often differ only at one end."""
    half = _LONGEST_NAME // 2
    return [name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}" for name in names]


def _row_height(count: int) -> float:
    return 0.24 if count <= 20 else 0.16


def _font_size(count: int) -> float:
    return 8 if count <= 20 else 7 if count <= 55 else 385 / count
