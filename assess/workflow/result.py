"""A finished run, as Python sees it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from assess.errors import require_choice
from assess.report.curve_headline import any_headline
from assess.report.verdicts import checklist_text
from assess.stock.display import Shown
from assess.workflow import folder, saved
from assess.workflow.publish import all_tables
from assess.workflow.rule_tables import Tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from assess.inference.bootstrap import Bootstrap
    from assess.inference.fit import Fit
    from assess.models.recruitment.results import RecruitmentFit


@dataclass(frozen=True, repr=False)
class Run(Shown):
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
        return "\n\n".join(self._shown_notes())

    def checklist(self) -> str:
        """Each check's verdict, and what was found where it is not a pass."""
        return checklist_text(self.tables)

    @property
    def figures(self) -> list[str]:
        """The names of its report's figures, in their order there."""
        return list(self._drawings)

    def figure(self, name: str) -> "Figure":
        """One of `figures`, drawn afresh, to change or to save."""
        require_choice("figure", name, self._drawings)
        return self._drawings[name]()

    @cached_property
    def _drawings(self) -> dict[str, Callable[[], "Figure"]]:
        from assess.report.page import figures_of

        return figures_of(self.tables, self.summary)

    def _in_brief(self) -> str:
        return f"{self.summary['title']}, in {self.folder}" + ("" if self.converged else ", NOT converged")

    def _shown_notes(self) -> list[str]:
        return [paragraph for part in any_headline(self.tables, self.summary).values() for paragraph in part]


def load_run(run_folder: str | Path) -> Run:
    """A saved run, with its tables and figures but no `fit`. Nothing is fitted or written."""
    record, results = saved.load_whole(run_folder)
    return Run(Path(run_folder), all_tables(record, results), results.summary)
