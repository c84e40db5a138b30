"""Figures of the reference points, and of the stock against them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from assess.report import canvas
from assess.report.canvas import GREY, INK, band, finish, panels
from assess.report.words import Summary, Tables, chance, label, spawning_output

_F_AXIS = "Fishing mortality, F (per year)"
# The customary colours, pale enough to draw on; position tells the quadrants apart too.
_QUADRANTS = {
    "neither": ("Neither", "#cfe8d5", 1, 0),
    "overfishing": ("Overfishing", "#fde3c0", 1, 1),
    "overfished": ("Overfished", "#fbf5c4", 0, 0),
    "both": ("Both", "#f4c7c3", 0, 1),
}


def kobe(tables: Tables, summary: Summary) -> Figure:
    figure, (axes,) = panels(1, height=4.4)
    path, cloud = tables["kobe"].pivot(index="year", columns="quantity", values="median"), tables["kobe_draws"]
    x, y = "spawners_to_msy", "fishing_to_msy"
    finite = path[np.isfinite(path)]
    right, top = (max(2, 1.08 * finite[name].max(), 1.05 * cloud[name].quantile(0.97)) for name in (x, y))
    # The ratio of F is infinite if most draws can bear no fishing.
    path[y] = path[y].clip(upper=top)
    for row in tables["kobe_quadrants"].itertuples():
        name, colour, plenty, hard = _QUADRANTS[row.quadrant]
        across, up = (1, right) if plenty else (0, 1), (1, top) if hard else (0, 1)
        axes.fill_between(across, *up, color=colour, linewidth=0, label=f"{name}: {chance(row.probability)}")
    axes.plot(cloud[x], cloud[y], ".", color=canvas.BLUE, alpha=0.45, markersize=4, markeredgewidth=0)
    axes.plot(path[x], path[y], "o-", color=GREY, linewidth=0.8, markersize=2.5)
    axes.set(xlim=(0, right), ylim=(0, top))
    last = path.index[-1]
    years = dict.fromkeys((last, path.index[0], *path.index[path.index % 5 == 0]))
    written = canvas.label_points(axes, path[[x, y]], years, size=8, apart=30)
    for year in written:
        axes.plot(
            path.at[year, x], path.at[year, y], "o", color=INK, markersize=7 if year == last else 4, clip_on=False
        )
    # It lies among the draws.
    written[last].set(weight="bold", bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5})
    finish(axes, "", f"{spawning_output(summary).capitalize()} over its MSY level", "F over F at MSY")
    axes.legend(title=f"In {last}", loc="upper left", bbox_to_anchor=(1.01, 1), alignment="left")
    return figure


def per_recruit(tables: Tables, summary: Summary) -> Figure:
    figure, (yield_axes, spawning_axes) = panels(2, height=2.9)
    caught, ratio = (tables["per_recruit"].query(f"quantity == '{name}'") for name in ("yield", "spr"))
    names = tables["reference_points"]["name"]
    for axes, curve, marked in (
        (yield_axes, caught, ("f_0.1", "f_max")),
        (spawning_axes, canvas.as_percent(ratio), names[names.str.startswith("f_spr")]),
    ):
        band(axes, curve, "fishing_mortality")
        for name in marked:
            _mark(axes, tables, name, curve["fishing_mortality"], curve["median"])
        axes.set_xlim(0, curve["fishing_mortality"].max())
    unit = caught["unit"].iloc[0]
    finish(yield_axes, "Yield per recruit", _F_AXIS, {"t / thousands": "kg", "t / millions": "g"}.get(unit, unit))
    finish(spawning_axes, f"{spawning_output(summary).capitalize()} per recruit", _F_AXIS, "% of unfished")
    return figure


def _mark(axes: Axes, tables: Tables, name: str, rates: np.ndarray, values: np.ndarray) -> None:
    point = tables["reference_points"].set_index("name").loc[name]
    if point["undefined"] < 0.5 and point["median"] <= rates.max():
        at = (point["median"], np.interp(point["median"], rates, values))
        axes.plot(*at, "o", color=INK)
        below = name in ("f_0.1", "f_max")
        axes.annotate(label(name), at, (4, -11 if below else 4), textcoords="offset points", fontsize=8)


def yield_curve(tables: Tables, summary: Summary) -> Figure:
    figure, (axes,) = panels(1, height=2.6)
    curve = tables["yield_curve"]
    band(axes, curve, "fishing_mortality")
    f_msy = tables["reference_points"].set_index("name").loc["f_msy"]
    if np.isfinite(f_msy["median"]):
        axes.axvline(f_msy["median"], color=INK, linestyle="--", linewidth=1, label="Median F at MSY")
        axes.legend()
    axes.set_xlim(0, curve["fishing_mortality"].max())
    finish(axes, "", _F_AXIS, f"Equilibrium yield ({curve['unit'].iloc[0]})")
    return figure
