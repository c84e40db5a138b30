"""Figures of `[ageing]`."""

import numpy as np
from matplotlib.figure import Figure

from assess.report import canvas
from assess.report.canvas import GREY, finish, panels
from assess.report.studies.ageing import METHODS, reader_name
from assess.report.studies.detail import rows_of
from assess.report.words import Summary, Tables

_WIDEST = 150


def ageing_errors(tables: Tables, summary: Summary, scenario: str) -> Figure:
    errors = rows_of(tables, "ageing_errors", scenario).query("quantity == 'yield'")
    readers = list(errors[["reader", "bias"]].drop_duplicates().itertuples(index=False))
    sizes = errors["sample_size"].unique()
    figure, row = panels(3, columns=3, height=1.1 + len(readers) * (0.12 + 0.07 * len(sizes)), sharey=True)
    for axes, (method, title) in zip(row, METHODS.items(), strict=True):
        axes.axvspan(-10, 10, color=GREY, alpha=0.13, linewidth=0)
        axes.axvline(0, color=GREY, linewidth=0.6)
        for position, size in enumerate(sizes):
            own, style = (
                errors[(errors["method"] == method) & (errors["sample_size"] == size)],
                canvas.point_style(position),
            )
            at = np.arange(len(readers)) + 0.7 * (position - (len(sizes) - 1) / 2) / len(sizes)
            median, lower, upper = (100 * own[name].to_numpy() for name in ("median", "lower", "upper"))
            axes.hlines(at, lower, upper, color=style["color"], linewidth=1)
            axes.plot(median, at, **style, markersize=3.5, label=f"{size:,} aged a year")
            for beyond in at[upper > _WIDEST]:
                axes.plot(_WIDEST, beyond, ">", color=style["color"], markersize=3, clip_on=False)
        axes.set_xlim(-108, _WIDEST)
        finish(axes, title, "Error in sustained yield (%)", from_zero=False, ticks=6)
    row[0].set_yticks(range(len(readers)), [reader_name(*each) for each in readers])
    row[0].set_ylim(len(readers) - 0.4, -0.6)
    canvas.legend_below(figure, row[0])
    return figure


def ageing_readers(tables: Tables, summary: Summary, scenario: str) -> Figure:
    readers = rows_of(tables, "ageing_readers", scenario).query("reader in ('R1', 'R2', 'R4')")
    each = list(readers.groupby(["reader", "bias"], sort=False))
    figure, row = panels(len(each), columns=6 if len(each) in (5, 6) else 4, height=1.9 if len(each) in (5, 6) else 2.3)
    for position, (axes, ((reader, bias), cells)) in enumerate(zip(row, each, strict=True)):
        shown = cells[cells["chance"] > 0.005]
        first, last = cells["age"].min(), cells["age"].max()
        area = (420 / max(len(each), 4) / (last - first + 1)) ** 2
        axes.plot([first, last], [first, last], color=GREY, linewidth=0.6)
        axes.scatter(shown["age"], shown["read_as"], area * shown["chance"], color=canvas.BLUE, linewidth=0)
        axes.set(xlim=(first - 0.7, last + 0.7), ylim=(first - 0.7, last + 0.7), aspect="equal")
        title = reader + f", {bias:+d}".replace("-", "−") * bool(bias)
        finish(axes, title, "True age", "" if position else "Age as read", from_zero=False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return figure
