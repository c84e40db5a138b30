"""Figures of the stock's past and of the fit."""

from matplotlib.figure import Figure

from assess.report import canvas
from assess.report.canvas import BLUE, GREY, INK, VERMILION, band, finish, panels
from assess.report.words import Summary, Tables, is_pooled, label, spawning_output


def history(tables: Tables, summary: Summary) -> Figure:
    published = tables.get("published_series")
    shown = ["numbers", "biomass", "ssb", "recruits", "harvest_rate", "fishing_mortality"]
    if "length" in summary["model"]:
        shown = ["biomass", "ssb", "recruits", "mated_share", "fishing_mortality", "natural_mortality"]
        if tables["stock"].query("quantity == 'mated_share'")["lower"].min() > 0.999:
            shown[3] = "harvest_rate"
    if is_pooled(summary):
        shown = ["biomass", "depletion", "catch", "fishing_mortality"]
    figure, grid = panels(len(shown), height=2.3)
    for axes, quantity in zip(grid, shown, strict=True):
        ours = tables["stock"].query("quantity == @quantity")
        band(axes, ours, label="This assessment")
        if published is not None and len(theirs := published.query("quantity == @quantity")):
            axes.plot(
                theirs["year"],
                theirs["value"],
                "o--",
                color=VERMILION,
                linewidth=1,
                markersize=3,
                label=summary["published"],
            )
        unit = "share of vulnerable stock" if quantity == "harvest_rate" else ours["unit"].iloc[0]
        title = spawning_output(summary) if quantity == "biomass" and is_pooled(summary) else quantity
        finish(axes, label(title), "Year", unit)
    if published is not None:
        canvas.legend_below(figure, *grid)
    return figure


def bootstrap(tables: Tables, summary: Summary) -> Figure:
    figure, grid = panels(3, columns=3)
    for axes, quantity in zip(grid, ("ssb", "fishing_mortality", "recruits"), strict=True):
        if summary["sampling"]:
            band(axes, tables["stock"].query("quantity == @quantity"), label="Posterior")
        own = tables["bootstrap_stock"].query("quantity == @quantity")
        band(axes, own.assign(median=own["estimate"]), **canvas.line_style(1), linewidth=1.2, label="Least squares")
        finish(axes, label(quantity), "Year", own["unit"].iloc[0], ticks=4)
    canvas.legend_below(figure, grid[0])
    return figure


def fits(tables: Tables, summary: Summary, part: slice = canvas.WHOLE) -> Figure:
    series = sorted(tables["fits"].groupby(["kind", "series"], sort=False), key=lambda own: own[0][0] == "catch")
    fleets = sum(kind == "catch" for (kind, _), _ in series)
    figure, grid = panels(2 * len(series[part]), height=2.4 if len(series) < 4 else 2.0)
    for position, ((kind, name), rows) in enumerate(series[part]):
        values, residuals = grid[2 * position : 2 * position + 2]
        for which, (group, own) in enumerate(rows.groupby("group", sort=False)):
            points = canvas.point_style(which)
            colour = points["color"]
            canvas.shade(values, own, "year", colour, 0.1, "predicted_")
            band(values, own, color=colour, linewidth=1.1)
            values.plot("year", "observed", data=own, **points, markeredgecolor=INK, markeredgewidth=0.6, label=group)
            residuals.vlines(own["year"], 0, own["residual"], color=colour, linewidth=1)
            residuals.plot(own["year"], own["residual"], **points)
        if rows["group"].nunique() > 1:
            values.legend(handlelength=1)
        residuals.axhline(0, color=GREY, linewidth=0.8)
        reach = max(2.5, 1.1 * rows["residual"].abs().max())
        residuals.set_ylim(-reach, reach)
        finish(
            values,
            "Catch" if kind == "catch" and fleets == 1 else f"{kind.capitalize()}: {name}",
            "Year",
            rows["unit"].iloc[0] or "index units",
        )
        finish(residuals, "Residuals", "Year", "standard deviations", from_zero=False)
    return figure


def recruitment(tables: Tables, summary: Summary) -> Figure:
    figure, (curve_axes, survival_axes) = panels(2, height=3.5)
    curve, pairs = tables["recruitment_curve"], tables["stock_recruit"]
    canvas.shade(curve_axes, curve, "spawners", BLUE, 0.08, "predicted_")
    band(curve_axes, curve, "spawners")
    curve_axes.set(xlim=(0, 1.4 * pairs["spawners"].max()), ylim=(0, 1.6 * pairs["recruits"].max()))
    canvas.crosses(curve_axes, pairs, "spawners", "recruits", "year_spawned")
    finish(
        curve_axes,
        f"{label(summary['model']['recruitment'])} recruitment",
        f"{spawning_output(summary).capitalize()} ({pairs['spawners_unit'].iloc[0]})",
        f"Recruits ({pairs['unit'].iloc[0]})",
        ticks=4,
    )
    survival = dict(list(tables["juvenile_survival"].groupby("quantity")))
    band(
        survival_axes,
        survival["relative_to_unfished"],
        "year_spawned",
        label="Survival over that of the unfished stock",
    )
    anomalies = survival["relative_to_curve"]
    survival_axes.plot(
        anomalies["year_spawned"], anomalies["median"], "--", color=VERMILION, label="Survival over that on the curve"
    )
    survival_axes.axhline(1, color=GREY, linewidth=0.8)
    survival_axes.set_yscale("log")
    canvas.legend_below(figure, survival_axes)
    finish(survival_axes, "Juvenile survival", "Year spawned", "Ratio (log scale)")
    return figure


def priors(tables: Tables, summary: Summary, part: slice = canvas.WHOLE) -> Figure:
    parameters = list(tables["prior_posterior"].groupby("parameter", sort=False))[part]
    figure, grid = panels(len(parameters), columns=4, height=1.6)
    for axes, (name, bins) in zip(grid, parameters, strict=True):
        edges = [*bins["bin_lower"], bins["bin_upper"].iloc[-1]]
        axes.set_xscale(bins["scale"].iloc[0])
        axes.stairs(bins["posterior"], edges, fill=True, color=BLUE, alpha=0.55, label="Posterior")
        axes.plot(
            (bins["bin_lower"] + bins["bin_upper"]) / 2,
            bins["prior"],
            "--",
            color=INK,
            linewidth=1.1,
            label="Prior",
        )
        finish(axes, x=bins["unit"].iloc[0], ticks=3 if edges[-1] < 1e4 else 1)
        canvas.small_title(axes, label(name))
        axes.tick_params(labelsize=7.5)
        axes.yaxis.set_visible(False)
        axes.spines["left"].set_visible(False)
    canvas.legend_below(figure, grid[0])
    return figure


def catchability(tables: Tables, summary: Summary) -> Figure:
    figure, (size_axes, joint_axes) = panels(2, height=3.5)
    points = tables["catchability"]
    size_axes.set(xscale="log", yscale="log")
    curves = dict(list(tables["catchability_curves"].groupby("form")))
    band(size_axes, curves["power"], "stock", label=label("power"))
    for position, form in enumerate(("inverse", "constant"), start=1):
        size_axes.plot(curves[form]["stock"], curves[form]["median"], **canvas.line_style(position), label=label(form))
    canvas.crosses(size_axes, points, "stock", "catchability", "year")
    size_axes.legend(loc="lower left")
    finish(
        size_axes,
        "Catchability against stock size",
        f"Vulnerable stock, N ({points['stock_unit'].iloc[0]})",
        f"q ({points['unit'].iloc[0]})",
    )

    draws = tables["catchability_draws"]
    joint_axes.plot(
        draws["exponent"], 100 * draws["trend"], ".", color=BLUE, alpha=0.35, markeredgewidth=0, markersize=5
    )
    joint_axes.axhline(0, color=GREY, linewidth=0.8)
    joint_axes.axvline(0, color=GREY, linewidth=0.8)
    evidence = tables["catchability_evidence"].set_index("name")["value"]
    joint_axes.axhline(100 * evidence["trend_from_error"], color=VERMILION, linewidth=0.8, linestyle="--")
    joint_axes.axvline(evidence["exponent_from_error"], color=VERMILION, linewidth=0.8, linestyle="--")
    finish(
        joint_axes,
        "Range collapse or better gear?",
        "Exponent of N (under 0: range collapse)",
        "Trend in q, % a year (over 0: better gear)",
        from_zero=False,
    )
    return figure


def effort(tables: Tables, summary: Summary) -> Figure:
    figure, (axes,) = panels(1, height=3.0)
    curves = dict(list(tables["effort_risk"].groupby("form")))
    for position, form in enumerate(("average", "inverse", "constant", "power_and_trend")):
        own = curves[form]
        axes.plot(
            own["effort"],
            100 * own["p_over_target"],
            **canvas.line_style(position),
            linewidth=1.3 if position else 2.4,
            label=label(form),
        )
    axes.set(xscale="log", ylim=(0, 100))
    axes.legend(loc="upper left")
    finish(
        axes,
        "",
        f"Effort ({own['unit'].iloc[0]}, log scale)",
        "Chance of passing the target (%)",
    )
    return figure
