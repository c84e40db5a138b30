"""The report: one HTML file that needs nothing else."""

import inspect
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from importlib import import_module
from operator import itemgetter
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

import assess.report
from assess.report import canvas, words
from assess.report.curve_headline import any_headline, curve_name, prior_lines
from assess.report.studies.findings import studies_of
from assess.report.studies.surface import objective_name, shown_objectives
from assess.report.verdicts import finding, quantity_name
from assess.report.words import Summary, Tables


@cache
def _figures() -> dict[str, Callable[..., Any]]:
    """Every public function of a module named `*_figures`."""
    found: dict[str, Callable[..., Any]] = {}
    for each in pkgutil.walk_packages(assess.report.__path__, "assess.report."):
        if each.name.endswith("_figures"):
            for name, draw in inspect.getmembers(import_module(each.name), inspect.isfunction):
                if draw.__module__ == each.name and not name.startswith("_"):
                    assert name not in found, f"two figures are named {name}"
                    found[name] = draw
    return found


def render(tables: Tables, summary: Summary, texts: Mapping[str, str]) -> str:
    def image(name: str, *which: Any, **part: slice) -> str:
        return canvas.as_image(partial(_figures()[name], tables, summary, *which, **part))

    return _filled(tables, summary, texts, image)


def figures_of(tables: Tables, summary: Summary) -> dict[str, Callable[[], Figure]]:
    """What draws each figure of the report, in its order. One that it has for several things is `NAME[THING]`.

    The templates alone know which figures apply, so they are filled in, with nothing drawn. One that the report
    splits between pages is whole.
    """
    asked: list[tuple[str, tuple[Any, ...]]] = []
    _filled(tables, summary, {}, lambda name, *which, part=None: asked.append((name, which)))
    named: dict[str, Callable[[], Figure]] = {}
    for name, which in asked:
        several = any(other == name and own != which for other, own in asked)
        key = f"{name}[{', '.join(map(str, which))}]" if several else name
        named[key] = partial(canvas.styled, partial(_figures()[name], tables, summary, *which))
    return named


def _distinct(rows: Iterable[Mapping[str, Any]], *columns: str) -> list[Any]:
    """In order of appearance. Jinja's `unique` would take names that differ in case for one."""
    return list(dict.fromkeys(map(itemgetter(*columns), rows)))


def environment(image: Callable[..., str | None]) -> Environment:
    """For one page, whose figures and tables it numbers."""
    templates = Environment(
        loader=PackageLoader("assess.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for format_value in (
        _distinct,
        canvas.in_parts,
        words.some_years,
        words.year_name,
        words.decimals,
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
        words.measure_in_words,
        objective_name,
        shown_objectives,
        curve_name,
        prior_lines,
        quantity_name,
    ):
        templates.filters[format_value.__name__.lstrip("_")] = format_value
    templates.globals["image"] = image
    templates.globals["counts"] = {"Figure": 0, "Table": 0}
    return templates


def _filled(tables: Tables, summary: Summary, texts: Mapping[str, str], image: Callable[..., str | None]) -> str:
    templates = environment(image)
    templates.globals["finding"] = lambda check: finding(tables, check)
    unprojected = "recruitment_report" if "curves" in tables else "study_report"
    page = "comparison" if "comparison" in summary else "report" if "projection" in tables else unprojected
    return templates.get_template(f"{page}.html").render(
        tables={name: table.to_dict("records") for name, table in tables.items()},
        summary=summary,
        texts=texts,
        studies=studies_of(summary),
        headline=any_headline(tables, summary),
        spawners=words.spawning_output(summary),
        interval=words.stated_percent(summary["interval"]),
    )
