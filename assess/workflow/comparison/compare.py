"""From several run folders to one that compares and pools them."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from assess.errors import InputError, InputWarning, require, require_seed
from assess.inference.stages import Progress, Stages
from assess.policy.pooling import pool, shares_of
from assess.report.words import spawning_output
from assess.stock.ensemble import Ensemble
from assess.stock.summary import INTERVAL
from assess.workflow import folder, saved
from assess.workflow.comparison.overlays import differences, overlay_tables
from assess.workflow.comparison.ranking import rank
from assess.workflow.comparison.runs import Compared, read_runs, run_tables
from assess.workflow.comparison.settings import inherited
from assess.workflow.finish import Place, Run, finish
from assess.workflow.revision import revise


def compare(
    run_folders: Sequence[str | Path],
    out: str | Path | None = None,
    *,
    weights: Sequence[float] | None = None,
    scenarios: str | Path | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Run:
    """Overlay, rank and pool finished runs, into `out` or else `reports/comparison`; docs/compare.md has more.

    weights: of the runs in the ensemble, in their order; equal by default. A run with none is only compared.
    scenarios: a file of scenario sections for the ensemble, as `reproject` takes.

    Runs that cannot be pooled are still compared, unless `weights` or `scenarios` ask for the ensemble.
    """
    require(not isinstance(run_folders, str | Path), "give a list of two or more run folders")
    stage, folders, out = Stages(progress), [Path(each) for each in run_folders], Path(out or "reports/comparison")
    require_seed(1 if seed is None else seed)
    with stage("reading"):
        runs = read_runs(folders)
        shares = shares_of(weights, len(runs))
        require(
            out.resolve() not in [each.resolve() for each in folders],
            f"{out}: is one of the runs compared; choose another --out",
        )
        folder.check_writable(out)
    with stage("comparing"):
        ranked, ranking = rank(runs)
        tables = run_tables(runs) | overlay_tables(runs) | ranked
    with stage("pooling"):
        pooled = [run for run, share in zip(runs, shares, strict=True) if share]
        ensemble, refused, cautions = _pooled(runs, shares.tolist(), asked=weights is not None or bool(scenarios))
    of_pool = ensemble.shares if ensemble else {}
    tables["runs"].insert(1, "weight", [of_pool.get(run.name, 0.0) for run in runs])
    differing, summary = differences(runs), _summary(pooled, 1 if seed is None else seed)
    comparison = {
        "runs": [run.name for run in runs],
        "differences": differing,
        "ranking": ranking,
        "not_pooled": refused,
        "weights": of_pool,
        "weights_stated": weights is not None,
        "ratios": {name: dict(zip(of_pool, own.tolist(), strict=True)) for name, own in ensemble.scales.items()}
        if ensemble
        else {},
    }
    summary |= {"cautions": cautions, "comparison": comparison}
    summary["title"] = f"{len(runs)} runs compared: {', '.join(comparison['runs'])}"  # type: ignore[arg-type]
    parts: dict[str, Any] = {
        "draws": xr.DataTree(),
        "tables": tables,
        **{
            part: {f"{run.name}: {name}": content for run in runs for name, content in getattr(run, part).items()}
            for part in ("inputs", "texts")
        },
    }
    if ensemble is None:
        parts["draws"].attrs["not_pooled"] = refused
        return finish(saved.Record(summary=summary, settings={}, **parts), None, Place(out, stage))
    settings, summary["inherited"] = inherited(pooled, ensemble)
    settings |= {"seed": summary["seed"], "interval": summary["interval"]}
    basis = saved.Basis(population=ensemble, summary=summary, settings=settings, **parts)
    return finish(*revise(basis, Path(scenarios) if scenarios else None, seed), Place(out, stage))


def _pooled(runs: Sequence[Compared], shares: list[float], asked: bool) -> tuple[Ensemble | None, str | None, list]:
    """The ensemble, or why there is none; and any cautions."""
    try:
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as raised:
            ensemble = pool({run.name: run.population for run in runs}, shares)
    except InputError as error:
        require(not asked, f"these runs cannot be pooled: {error}")
        return None, str(error), []
    return ensemble, None, [str(each.message) for each in raised if each.category is InputWarning]


def _summary(runs: Sequence[Compared], seed: int) -> dict[str, Any]:
    """The keys that every run has. The sampler's figures are the worst among the pooled runs."""

    def worst(key: str, of: Any) -> Any:
        return of((run.summary[key] for run in runs if run.summary[key] is not None), default=None)

    def common(values: set[Any], otherwise: Any) -> Any:
        return values.pop() if len(values) == 1 else otherwise

    spawners = common({spawning_output(run.summary) for run in runs}, "spawning output")
    return {
        "converged": all(run.summary["converged"] for run in runs),
        **{key: worst(key, max) for key in ("max_rhat", "divergences")},
        **{key: worst(key, min) for key in ("min_ess_bulk", "min_ess_tail")},
        "seed": seed,
        "quick": any(run.summary["quick"] for run in runs),
        "interval": common({run.summary["interval"] for run in runs}, INTERVAL),
        "data": {"origin": common({run.summary["data"]["origin"] for run in runs}, "mixed")},
        "model": {"kind": "ensemble", "spawners": spawners},
        "versions": {},
    }
