"""One run: from a model file, an AGEPRO file or a saved fit to a folder of results."""

import hashlib
import platform
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import assess
from assess.errors import require
from assess.inference.stages import Progress, Stages
from assess.policy.advice import forecast
from assess.policy.by_draw import advice_by_draw
from assess.projection.export import save_bsn
from assess.readers.formats import is_agepro
from assess.report.curve_headline import any_headline
from assess.report.verdicts import checklist_text
from assess.workflow import folder, saved
from assess.workflow.cases import cases_of
from assess.workflow.examples import locate
from assess.workflow.model_file import Source, load
from assess.workflow.outlook import Outlook, look_ahead
from assess.workflow.publish import publish
from assess.workflow.recruitment.starter import is_recruitment
from assess.workflow.rule_tables import Tables
from assess.workflow.scenarios import Scenarios
from assess.workflow.stated import is_stated, read_stated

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


def run(
    target: str | Path,
    out: str | Path | None = None,
    *,
    seed: int | None = None,
    quick: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Run a model file, an AGEPRO file or a bundled example, into `out` or else `reports/NAME`.

    quick: fewer draws, for a first look; such a fit may well fail its convergence checks.
    progress: called with the name of each stage as it begins.
    """
    stage, path = Stages(progress), locate(target)
    out = Path(out or Path("reports", path.stem))
    if is_agepro(path):
        from assess.workflow.agepro import read_agepro

        with stage("reading"):
            basis, scenarios = read_agepro(path, seed, quick)
            folder.check_writable(out)
        return _finish(basis, scenarios, out, stage)

    require(
        path.suffix.casefold() == ".toml", f"{path}: is not a model file (.toml). For data, `assess init` writes one."
    )
    if is_stated((source := load(path)).settings()):
        with stage("reading"):
            basis, scenarios = read_stated(source, seed, quick)
            list(cases_of(scenarios, basis.population))
            folder.check_writable(out)
        return _finish(basis, scenarios, out, stage)
    if is_recruitment(source.settings()):
        return _run_recruitment(source, out, seed, quick, stage)
    from assess.workflow import fitting

    with stage("reading"):
        job, inputs = fitting.read(source, seed)
        folder.check_writable(out)
    fit, basis = fitting.fit(job, inputs, quick, stage)
    finished = _finish(basis, job.scenarios, out, stage, lambda tables: fitting.catchability(job, basis, tables, stage))
    return replace(finished, fit=fit)


def _run_recruitment(source: Source, out: Path, seed: int | None, quick: bool, stage: Stages) -> Run:
    from assess.workflow.recruitment.fitting import fit_curves
    from assess.workflow.recruitment.job import RecruitmentJob

    with stage("reading"):
        job = RecruitmentJob(source, seed)
        folder.check_writable(out)
        require(
            job.assessment_path != out.resolve(), f"{out}: is the run that the curves come from; choose another --out"
        )
    fit, record, scenarios = fit_curves(job, quick, stage)
    return replace(_finish(record, scenarios, out, stage, lambda _: {}), fit=fit)


def reproject(
    run_folder: str | Path,
    scenarios: str | Path | None = None,
    out: str | Path | None = None,
    *,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Run:
    """Try a file of `scenarios` on the fit saved in `run_folder`, into `out` or else a folder beside it."""
    from assess.workflow.revision import revise

    stage, old = Stages(progress), Path(run_folder)
    with stage("reading"):
        basis, revised = revise(saved.load(old), Path(scenarios) if scenarios else None, seed)
        old = old.resolve() if old.name in ("", "..") else old
        out = Path(out or old.with_name(f"{old.name}-{Path(scenarios).stem if scenarios else 'projected'}"))
        folder.check_writable(out)
    return _finish(basis, revised, out, stage)


def _finish(
    basis: saved.Record,
    scenarios: Scenarios | None,
    out: Path,
    stage: Stages,
    of_new_fit: Callable[[Tables], Tables] | None = None,
) -> Run:
    """of_new_fit: the last of a new fit's tables, which need the advice. Such a fit is saved whatever fails."""
    summary = {
        "format_version": folder.FORMAT_VERSION,
        **basis.summary,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": basis.summary["versions"]
        | {"assess": assess.__version__, "python": platform.python_version()}
        | {name: version(name) for name in ("numpy", "numba")},
        "input_hashes": {name: hashlib.sha256(content).hexdigest() for name, content in basis.inputs.items()},
        "seconds": stage.seconds,
    }
    with folder.writing(out) as staging:
        outlook = Outlook({}, {}, None)
        try:
            if scenarios and isinstance(basis, saved.Basis):
                outlook = look_ahead(scenarios, basis.population, stage, bool(of_new_fit) and summary["quick"])
            basis = replace(basis, tables=basis.tables | (of_new_fit(outlook.tables) if of_new_fit else {}))
            sensitivity = _sensitivity(basis, outlook)
        except BaseException:
            if of_new_fit:
                saved.save(basis, staging / folder.DRAWS)
                folder.write_tables(staging, basis.tables, summary)
            raise
        if outlook.opening is not None:
            save_bsn(outlook.opening, staging / folder.BSN)
        results = saved.Results(outlook.tables | sensitivity, summary | outlook.summary)
        tables = publish(basis, results, staging, stage)
    return Run(out, tables, results.summary)


def _sensitivity(basis: saved.Record, outlook: Outlook) -> Tables:
    """Curves that are fitted afterwards leave the fit's weights behind."""
    if "log_weights" not in basis.draws.children or "curves" in basis.tables or (plan := outlook.plan) is None:
        return {}
    from assess.diagnostics.sensitivity import check_sensitivity

    course = forecast(plan.population, plan.conditions)
    advice = advice_by_draw(course, plan.points, plan.rules[plan.scenarios.advice_rule])
    return check_sensitivity(basis.draws["log_weights"].to_dataset(), advice).added_to({})
