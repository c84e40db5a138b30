"""A finished run, as Python sees it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from assess.report.curve_headline import any_headline
from assess.report.verdicts import checklist_text
from assess.workflow import folder
from assess.workflow.rule_tables import Tables

if TYPE_CHECKING:
    from assess.inference.bootstrap import Bootstrap
    from assess.inference.fit import Fit
    from assess.models.recruitment.results import RecruitmentFit


@dataclass(frozen=True)
class Run:
    """A finished run. `tables` and `summary` are what its folder holds. `fit` is None if this run made none."""

    folder: Path
    tables: Tables
    summary: dict[str, Any]
    fit: "Fit | Bootstrap | RecruitmentFit | None" = None

    @property
    def converged(self) -> bool:
        return self.summary["converged"]

    @property
    def report(self) -> Path:
        return self.folder / folder.REPORT

    def advice(self) -> str:
        """The warnings, status and advice from the top of the report, as text."""
        parts = any_headline(self.tables, self.summary).values()
        return "\n\n".join(paragraph for part in parts for paragraph in part)

    def checklist(self) -> str:
        """Each check's verdict, and what was found where it is not a pass."""
        return checklist_text(self.tables)
