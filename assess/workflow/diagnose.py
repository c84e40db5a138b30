"""Adding the checks that refit to a saved run."""

import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from assess.cache import package_hash
from assess.diagnostics.findings import Checked, together
from assess.diagnostics.refits.profile import check_profile, profiled
from assess.diagnostics.refits.recovery import check_calibration, check_self
from assess.diagnostics.refits.refitter import Refitter, judge_refits
from assess.diagnostics.refits.retrospective import check_peels
from assess.diagnostics.refits.surveys import check_surveys
from assess.errors import placed, require, require_seed
from assess.inference.stages import Progress, Stages
from assess.workers import Workers
from assess.workflow import folder, saved
from assess.workflow.finish import Run
from assess.workflow.publish import publish
from assess.workflow.rebuild import Rebuilt, rebuild
from assess.workflow.rule_tables import Tables
from assess.workflow.unfinished import Pieces

# Chains, and draws in each: enough for medians, and for the ranks of many fits.
_OF_REFITS, _OF_SIMULATED = (4, 1000), (2, 500)
_LEAST_YEARS = 8
# With fewer, almost any coverage would pass.
_LEAST_DATA_SETS, _MOST_DATA_SETS = 20, 100_000
# By the start of their refits' names: the checks and tables that each part replaces.
_PARTS = {
    "peel": ("mohn_rho", "mase", "hindcast_coverage", "retrospective", "hindcast", "hindcast_skill"),
    "without": ("without_survey", "without_surveys"),
    "profile": ("profile", "data_conflict", "profile_stock"),
    "self-test": ("self_test", "self_test_ranks"),
    "data set": ("calibration", "calibration_ranks"),
}


def diagnose(
    run_folder: str | Path,
    *,
    peels: int = 5,
    self_tests: int = 10,
    profile: str | bool = True,
    surveys: bool = True,
    short_lived: bool = False,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Run:
    """Refit a saved run's model in several ways, and add the results to its tables and report.

    If this is interrupted, the same call goes on from the last finished refit. A part that is left out keeps any
    earlier results.

    peels, self_tests: how many; zero for none.
    profile: a parameter's name; True for natural mortality or else the stock's scale; False for none.
    surveys: leave out each in turn.
    short_lived: allows a wider range of Mohn's rho.
    threads: how many cores to use; by default all.
    scheduler: the address of a Dask scheduler, whose workers then do the refits.
    """
    require(peels >= 0, "peels cannot be negative")
    require(self_tests == 0 or 3 <= self_tests <= _MOST_DATA_SETS, "self_tests must be 3 or more, or 0 for none")

    def work(run: Rebuilt, refit: Refitter) -> Checked:
        model, posterior = run.model, run.posterior
        name = profiled(model, profile if isinstance(profile, str) else None) if profile else None
        years = model.histories(posterior.isel(chain=[0], draw=[0])).sizes["year"]
        require(
            not peels or years - peels >= _LEAST_YEARS,
            f"{peels} peels would leave {years - peels} years, and a peel needs {_LEAST_YEARS}. Ask for fewer peels.",
        )
        checks = [check_peels(model, posterior, refit, peels, short_lived)] if peels else []
        checks += [check_surveys(model, posterior, refit)] if surveys else []
        checks += [check_profile(model, posterior, refit, name)] if name else []
        _shorten(refit, _OF_SIMULATED)
        checks += [check_self(model, posterior, refit, self_tests)] if self_tests else []
        return together(checks)

    return _add(Path(run_folder), "diagnose", "refits", work, seed, Workers(threads, scheduler, progress=progress))


def calibrate(
    run_folder: str | Path,
    *,
    data_sets: int = 200,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Run:
    """Fit so many data sets simulated from a saved run's priors, and add how often its intervals cover the truth.

    If this is interrupted, the same call goes on from the last finished fit. `diagnose` has the other arguments.
    """
    require(
        _LEAST_DATA_SETS <= data_sets <= _MOST_DATA_SETS,
        f"data_sets must be from {_LEAST_DATA_SETS} to {_MOST_DATA_SETS:,}",
    )

    def work(run: Rebuilt, refit: Refitter) -> Checked:
        require(run.sampling, "a least-squares fit has no priors to simulate from")
        _shorten(refit, _OF_SIMULATED)
        return check_calibration(run.model, run.posterior, refit, data_sets)

    return _add(
        Path(run_folder), "calibrate", "calibration_refits", work, seed, Workers(threads, scheduler, progress=progress)
    )


def _shorten(refit: Refitter, most: tuple[int, int]) -> None:
    if own := refit.sampling:
        refit.sampling = replace(own, chains=min(own.chains, most[0]), draws=min(own.draws, most[1]))


def _add(
    place: Path,
    command: str,
    of_refits: str,
    work: Callable[[Rebuilt, Refitter], Checked],
    seed: int | None,
    workers: Workers,
) -> Run:
    """of_refits: the name of the check on its refits' convergence."""
    stage = Stages(workers.progress)
    with stage("reading"):
        record, results = saved.load_whole(place)
        folder.check_writable(place)
        run, summary = rebuild(record, place), results.summary
        require_seed(seed := summary["seed"] if seed is None else seed)
        job = (summary["created"], summary["input_hashes"], package_hash(), seed)
        pieces = Pieces(place / f"unfinished-{command}", job)
        refit = Refitter(run.sampling, seed, summary["interval"], replace(workers, done=pieces))
    _shorten(refit, _OF_REFITS)
    with workers.ready(), placed(str(place)):
        checked = work(run, refit)
    # Another command may have written to the folder meanwhile.
    record, results = saved.load_whole(place)
    require(results.summary["created"] == summary["created"], f"{place}: was run again meanwhile, so start afresh")
    with folder.writing(place) as staging:
        if (place / folder.BSN).exists():
            shutil.copy(place / folder.BSN, staging)
        tables = _renewed(record.tables, checked, refit.quality(), of_refits)
        tables = publish(replace(record, tables=tables), results, staging, stage)
    pieces.clear()
    return Run(place, tables, results.summary)


def _renewed(tables: Tables, checked: Checked, refits: pd.DataFrame, of_refits: str) -> Tables:
    if refits.empty:
        return tables
    parts = tuple(start for start in _PARTS if refits["refit"].str.startswith(start).any())
    outdated = [name for start in parts for name in _PARTS[start]]
    kept = {name: table for name, table in tables.items() if name not in outdated}
    kept["diagnostics"] = kept["diagnostics"][~kept["diagnostics"]["check"].isin(outdated)]
    if (earlier := kept.get(of_refits)) is not None:
        refits = pd.concat([earlier[~earlier["refit"].str.startswith(parts)], refits], ignore_index=True)
    return together([checked, judge_refits(refits, of_refits)]).added_to(kept)
