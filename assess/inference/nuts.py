"""Sampling a PyMC model with nutpie's No-U-Turn sampler."""

import dataclasses
import inspect
import os
import warnings
from typing import Any

import numpy as np
import pytensor
import xarray as xr
from pytensor.graph import vectorize_graph

from assess.biology.arrays import Floats
from assess.inference.machine_code import compile_density, copy_point
from assess.inference.settings import Sampling

with warnings.catch_warnings():
    # ArviZ 0.23 announces its successor on import.
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import nutpie
    import pymc as pm
    from nutpie.compile_pymc import CompiledPyMCModel

_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}
# Graphs that run once are quicker interpreted than compiled.
_INTERPRETED = pytensor.compile.Mode(linker="py", optimizer=None)
_JITTER = 0.3
# The mass matrix follows the strong correlations, as of stock size with F and catchability. A lower cutoff
# follows weak ones too, and the longer steps that this allows diverge in draws with a very high F.
_EIGENVALUE_CUTOFF = 8.0
# With the small steps of a retry, only the very strongest are followed.
_SAFE_EIGENVALUE_CUTOFF = 50.0


class Sampler:
    """A compiled model. Chains start near the values in `start`, on the sampler's unconstrained scale."""

    def __init__(self, model: pm.Model, start: dict[str, Floats]) -> None:
        self._model = model
        self._start = [np.asarray(start[variable.name], dtype=float) for variable in model.free_RVs]
        self._density, self._data = compile_density(model, [part.shape for part in self._start])

    def sample(self, settings: Sampling, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        """The posterior of the model's named deterministics, and the sampler's statistics."""
        if "adaptation" in inspect.signature(nutpie.sample).parameters:
            low_rank: dict[str, Any] = {"adaptation": "low_rank"}
        else:
            low_rank = {"low_rank_modified_mass_matrix": True}
        trace = nutpie.sample(
            self._for_nutpie(),
            draws=settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            cores=min(settings.chains, os.cpu_count() or 1),
            seed=seed,
            target_accept=settings.target_accept,
            save_warmup=False,
            progress_bar=False,
            mass_matrix_eigval_cutoff=_SAFE_EIGENVALUE_CUTOFF if settings.safe else _EIGENVALUE_CUTOFF,
            **low_rank,
        )
        coords = {"chain": np.arange(settings.chains), "draw": np.arange(settings.draws)}
        statistics = {ours: (tuple(coords), trace.sample_stats[theirs].values) for theirs, ours in _STATISTICS.items()}
        return self._derived(trace.posterior["point"].values).assign_coords(coords), xr.Dataset(statistics, coords)

    def _for_nutpie(self) -> CompiledPyMCModel:
        centre = np.concatenate([part.ravel() for part in self._start])
        size = len(centre)
        needed = {
            "compiled_logp_func": self._density,
            "compiled_expand_func": copy_point,
            "initial_point_func": lambda seed: centre + np.random.default_rng(seed).uniform(-1, 1, size) * _JITTER,
            "user_data": self._data,
            "n_expanded": size,
            "shape_info": (["point"], [slice(0, size)], [(size,)]),
            "dims": {},
            "_n_dim": size,
            "_shapes": {"point": (size,)},
            "_coords": {},
        }
        return CompiledPyMCModel(**{f.name: needed.get(f.name) for f in dataclasses.fields(CompiledPyMCModel)})

    def _derived(self, points: Floats) -> xr.Dataset:
        """Evaluate the deterministics at every (chain, draw, point) in one pass."""
        model = self._model
        flat = points.reshape(-1, points.shape[-1])
        parts = np.split(flat, np.cumsum([part.size for part in self._start])[:-1], axis=1)
        batches = {
            variable: pytensor.tensor.constant(part.reshape(len(flat), *start.shape))
            for variable, part, start in zip(model.value_vars, parts, self._start, strict=True)
        }
        outputs = model.replace_rvs_by_values(model.deterministics)
        values = pytensor.function([], vectorize_graph(outputs, batches), mode=_INTERPRETED)()
        posterior = xr.Dataset(coords={name: list(labels) for name, labels in model.coords.items()})
        for variable, value in zip(model.deterministics, values, strict=True):
            dims = model.named_vars_to_dims.get(variable.name, ())
            shape = [posterior.sizes[dim] for dim in dims]
            # A quantity that depends on no free parameter comes back without the axis of draws.
            by_draw = np.broadcast_to(value, (len(flat), *shape)).reshape(*points.shape[:2], *shape)
            posterior[variable.name] = (("chain", "draw", *dims), by_draw.copy())
        return posterior
