"""The words of a run's studies."""

from importlib import import_module
from typing import Any

from assess.report.words import Summary, Tables


def studies_of(summary: Summary) -> dict[str, Any]:
    """By section, its module here. That has a `TITLE`, and `warnings` and `findings` that give paragraphs."""
    return {key: import_module(f"assess.report.studies.{key}") for key in summary.get("studies", ())}


def with_studies(headline: dict[str, list[str]], tables: Tables, summary: Summary) -> dict[str, list[str]]:
    for key, study in studies_of(summary).items():
        warnings = headline["warnings"] + study.warnings(tables, summary)
        headline = headline | {"warnings": warnings, key: study.findings(tables, summary)}
    return headline
