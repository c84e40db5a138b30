"""The report: one HTML file that needs nothing else."""

from collections.abc import Callable, Mapping
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from assess.report import (
    advice_figures,
    age_figures,
    canvas,
    fit_figures,
    length_figures,
    reference_figures,
    study_figures,
    words,
)
from assess.report.headline import headline
from assess.report.words import Summary, Tables

_FIGURES: dict[str, Callable[..., Any]] = {
    draw.__name__: draw
    for draw in (
        advice_figures.outlook,
        advice_figures.rules,
        advice_figures.futures,
        advice_figures.policies,
        advice_figures.thresholds,
        reference_figures.kobe,
        reference_figures.per_recruit,
        reference_figures.yield_curve,
        age_figures.age_fits,
        age_figures.selectivity,
        age_figures.fleets,
        age_figures.natural_mortality,
        length_figures.length_fits,
        length_figures.length_residuals,
        length_figures.growth,
        study_figures.grid,
        study_figures.case,
        study_figures.replay,
        fit_figures.history,
        fit_figures.bootstrap,
        fit_figures.fits,
        fit_figures.recruitment,
        fit_figures.catchability,
        fit_figures.effort,
        fit_figures.priors,
    )
}


def render(tables: Tables, summary: Summary, texts: Mapping[str, str]) -> str:
    templates = Environment(
        loader=PackageLoader("assess.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for format_value in (
        words.label,
        words.number,
        words.as_given,
        words.amount,
        words.percent,
        words.stated_percent,
        words.chance,
        words.with_error,
        words.signed_percent,
        words.rule_in_words,
        words.option_in_words,
        words.level_in_words,
        words.threshold_heading,
    ):
        templates.filters[format_value.__name__] = format_value
    templates.globals["image"] = lambda name, *which: canvas.as_image(lambda: _FIGURES[name](tables, summary, *which))
    templates.globals["counts"] = {"Figure": 0, "Table": 0}
    return templates.get_template("report.html").render(
        tables={name: table.to_dict("records") for name, table in tables.items()},
        summary=summary,
        texts=texts,
        headline=headline(tables, summary),
        spawners=words.spawning_output(summary),
        interval=words.stated_percent(summary["interval"]),
    )
