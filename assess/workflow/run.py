"""One run: from a model file to a folder of results."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from assess.errors import require
from assess.inference.bootstrap import Bootstrap
from assess.inference.fit import Fit, Progress, Stages
from assess.models.catchability import fit_catchability
from assess.policy.advice import catch_options, status
from assess.policy.equilibrium import reference_points
from assess.policy.search import search_rules
from assess.projection.course import future_course
from assess.projection.outcome import run_rules
from assess.report.words import headline
from assess.stock.population import Population
from assess.workflow import folder
from assess.workflow.estimates import estimate, estimate_tables
from assess.workflow.examples import locate
from assess.workflow.job import Job
from assess.workflow.model_file import load
from assess.workflow.summary import summarise_run
from assess.workflow.tables import Tables, catchability_tables, rule_tables

_QUICK_SEARCH_REPLICATES = 25


@dataclass(frozen=True)
class Run:
    """A finished run. `tables` and `summary` are what its folder holds."""

    folder: Path
    fit: Fit | Bootstrap
    tables: Tables
    summary: dict[str, Any]

    @property
    def converged(self) -> bool:
        return self.fit.converged

    @property
    def report(self) -> Path:
        return self.folder / folder.REPORT

    def advice(self) -> str:
        """The warnings, status and advice from the top of the report, as text."""
        return "\n\n".join(paragraph for part in headline(self.tables, self.summary).values() for paragraph in part)


def run(
    target: str | Path,
    out: str | Path | None = None,
    *,
    seed: int | None = None,
    quick: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Run a model file or a bundled example, into `out` or else `reports/NAME`.

    quick: fewer draws, for a first look; such a fit may well fail its convergence checks.
    progress: called with the name of each stage as it begins.
    """
    began, stage = time.perf_counter(), Stages(progress)
    with stage("reading"):
        path = locate(target)
        require(
            path.suffix.casefold() == ".toml",
            f"{path}: is not a model file (.toml). For data, `assess init` writes one.",
        )
        job = Job(load(path), seed)
        inputs = {file: file.read_bytes() for file in job.inputs}
        out = Path(out or Path("reports", path.stem))
        folder.check_writable(out)
    estimates = estimate(job, quick, progress)
    stage.seconds |= estimates.seconds
    with stage("summarising"):
        population = estimates.main.population()
        tables = estimate_tables(job, estimates, population)
    with stage("projecting"):
        tables |= _advice_tables(job, population)
    if job.catchability is not None:
        with stage("fitting catchability"):
            tables |= _catchability_tables(job, population, tables)
    if job.file.search:
        with stage("searching rules"):
            tables |= _search_tables(job, population, quick)
    summary = summarise_run(job, estimates, quick, inputs) | {"seconds": stage.seconds}
    with folder.writing(out) as staging:
        with stage("saving"):
            folder.write_results(staging, estimates.draws(job), population, inputs, tables, summary)
        with stage("writing the report"):
            from assess.report.page import render

            (staging / folder.REPORT).write_text(render(tables, summary, job.source.text), "utf-8")
        stage.seconds["total"] = time.perf_counter() - began
        folder.write_summary(staging, summary)
    return Run(out, estimates.main, tables, summary)


def _advice_tables(job: Job, population: Population) -> Tables:
    interval, advice = job.file.interval, job.file.advice
    points = reference_points(population)
    unfished = float(np.median(points.unfished["vulnerable"]))
    rules = {name: spec.build(unfished) for name, spec in job.rules.items()}
    outcome = run_rules(population, future_course(population, job.file.projection.years, job.conditions), rules)
    return {
        "reference_points": points.table(interval),
        "yield_curve": points.yield_curve(interval),
        "status": status(points, advice.limit, interval),
        "advice": catch_options(
            points, rules[job.advice_rule], job.conditions, advice.lower_bound, advice.limit, interval
        ),
        "projection": outcome.table(interval),
        "performance": outcome.performance(advice.limit, interval),
        **rule_tables(population, rules, unfished),
    }


def _catchability_tables(job: Job, population: Population, tables: Tables) -> Tables:
    section = job.file.catchability
    assert section and job.catchability
    fitted = fit_catchability(population, job.stock, **job.catchability, seed=job.seed)
    # Without a target, take next season's forecast and the mean past harvest rate.
    stock_size = section.stock_size or tables["advice"].set_index("option").loc["median", "stock_estimate"]
    harvest_rate = section.harvest_rate or float(population.history["harvest_rate"].mean())
    return catchability_tables(fitted, harvest_rate, stock_size, job.file.interval)


def _search_tables(job: Job, population: Population, quick: bool) -> Tables:
    section = job.file.search
    assert section
    conditions = replace(
        job.conditions,
        replicates=min(section.replicates, _QUICK_SEARCH_REPLICATES) if quick else section.replicates,
        observation_cv=section.observation_cv,
        implementation_cv=section.implementation_cv,
    )
    years = job.file.projection.years if section.period == "future" else None
    found = search_rules(population, conditions, years, section.objectives, section.zero_catch, job.file.interval)
    table = found.table.assign(log_offset=found.offset, replicates=conditions.replicates)
    return {"policies": table, "policy_series": found.series}
