"""Reading the runs to compare, and saying what each is."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from assess.errors import require
from assess.report.curve_headline import any_headline
from assess.report.verdicts import failures, finding
from assess.stock.population import Population
from assess.workflow import saved
from assess.workflow.publish import all_tables
from assess.workflow.rule_tables import Tables


@dataclass(frozen=True, kw_only=True)
class Compared:
    """One finished run. `settings` are the keys of its model file, with any later scenarios laid over them."""

    name: str
    population: Population
    tables: Tables
    summary: dict[str, Any]
    settings: dict[str, Any]
    texts: dict[str, str]
    inputs: dict[str, bytes]

    @property
    def kind(self) -> str:
        return self.summary["model"]["kind"]

    @property
    def last_year(self) -> int:
        return int(self.population.years[-1])

    @property
    def data(self) -> set[bytes]:
        """The contents of its data files."""
        return {self.inputs[name] for name in self.summary["data"].get("files", ()) if name in self.inputs}

    def shares_files_with(self, other: "Compared") -> bool:
        """One may have read more files than the other."""
        return bool(self.data and other.data) and (self.data <= other.data or other.data <= self.data)


def read_runs(folders: Sequence[Path]) -> list[Compared]:
    require(len(folders) >= 2, f"a comparison needs two or more run folders, not {len(folders)}")
    places = [folder.resolve() for folder in folders]
    for folder, place in zip(folders, places, strict=True):
        require(places.count(place) == 1, f"{folder}: is given twice; use --weights to count a run for more")
    return [_read(folder, name) for folder, name in zip(folders, _names(places), strict=True)]


def _names(places: Sequence[Path]) -> list[str]:
    """Each folder's name, with as many of its parents as tell it from the others."""
    depths = [1] * len(places)
    while True:
        names = ["/".join(place.parts[-depth:]) for place, depth in zip(places, depths, strict=True)]
        if max((counts := Counter(names)).values()) == 1:
            return names
        depths = [depth + (counts[name] > 1) for name, depth in zip(names, depths, strict=True)]


def _read(folder: Path, name: str) -> Compared:
    record, results = saved.load_whole(folder)
    require("comparison" not in record.summary, f"{folder}: is a comparison already; name the runs in it instead")
    require(
        isinstance(record, saved.Basis) and len(record.population.years),
        f"{folder}: is not an assessment; it has no fitted history of a stock to compare",
    )
    assert isinstance(record, saved.Basis)
    own: dict[str, Any] = {part: getattr(record, part) for part in ("population", "settings", "texts", "inputs")}
    return Compared(name=name, tables=all_tables(record, results), summary=results.summary, **own)


def run_tables(runs: Sequence[Compared]) -> Tables:
    """What each is, what its own report warns of, and its verdicts."""
    rows, warnings, checks = [], [], []
    for run in runs:
        summary, named = run.summary, {"run": run.name}
        rows.append(
            named
            | {"title": summary["title"], "model": run.kind, "origin": summary["data"]["origin"]}
            | {"first_year": int(run.population.years[0]), "last_year": run.last_year, "draws": len(run.population)}
            | {"method": "nuts" if summary["sampling"] else "least_squares", "interval": summary["interval"]}
            | {key: summary[key] for key in ("converged", "max_rhat", "min_ess_bulk", "divergences")}
        )
        # Cautions are of how to read a run; the rest are of whether to use it at all.
        cautions = {*summary["cautions"], *summary["projection"]["cautions"]}
        failed = set(failures(run.tables))
        for text in any_headline(run.tables, summary)["warnings"]:
            kind = "caution" if text in cautions else "failed_checks" if text in failed else "warning"
            warnings.append(named | {"kind": kind, "text": text})
        for row in run.tables["checklist"].itertuples() if "checklist" in run.tables else ():
            verdict = {"check": row.check, "title": row.title, "verdict": row.verdict}
            checks.append(named | verdict | {"finding": finding(run.tables, row.check)})
    tables = {
        "runs": pd.DataFrame(rows).astype(dict.fromkeys(("max_rhat", "min_ess_bulk", "divergences"), float)),
        "run_warnings": pd.DataFrame(warnings, columns=["run", "kind", "text"]),
        "run_checks": pd.DataFrame(checks, columns=["run", "check", "title", "verdict", "finding"]),
    }
    return {name: table.assign(unit="") for name, table in tables.items()}
