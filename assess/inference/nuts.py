"""Sampling a PyMC model with nutpie's No-U-Turn sampler."""

import dataclasses
import inspect
import math
from typing import Any, TypeAlias

import numpy as np
import nutpie
import pymc as pm
import pytensor
import xarray as xr
from nutpie.compile_pymc import CompiledPyMCModel
from pytensor.graph import vectorize_graph
from threadpoolctl import threadpool_limits

from assess.biology.arrays import Floats
from assess.inference.climb import Point, Search, highest
from assess.inference.machine_code import callable_density, compile_with_leaves, copy_point, data_vector, with_whitening
from assess.inference.settings import Sampling
from assess.inference.whitening import Whitening
from assess.projection.threads import allowed_threads, cores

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
INTERPRETED = pytensor.compile.Mode(linker="py", optimizer=None)
_JITTER = 0.3
# The mass matrix follows the strong correlations, as of stock size with F and catchability. A lower cutoff
# follows weak ones too, and the longer steps that this allows diverge in draws with a very high F.
_EIGENVALUE_CUTOFF = 8.0
# With the small steps of a retry, only the very strongest are followed.
_SAFE_EIGENVALUE_CUTOFF = 50.0
_PILOT_ACCEPT = 0.8

# Points by (chain, draw, parameter), and the sampler's statistics by (chain, draw).
_Chains: TypeAlias = tuple[Floats, dict[str, Floats]]


class Sampler:
    """A compiled model. Chains start near the values in `start`, on the sampler's unconstrained scale.

    Given a search, they start near the highest point that a climb from any reaches.

    whiten: the posterior is near enough to normal that all its correlations are worth following.
    """

    def __init__(self, model: pm.Model, start: Point | Search, whiten: bool = False) -> None:
        self._model, self._whiten = model, whiten
        self._search = start if isinstance(start, Search) else None
        first = start.points[0] if isinstance(start, Search) else start
        self._shapes = [np.shape(first[variable.name]) for variable in model.free_RVs]
        self._centre = self._flat(first)
        self._density, self._leaves = compile_with_leaves(model, self._shapes)
        self._data = data_vector(self._leaves)

    def sample(self, settings: Sampling, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        """The posterior of the model's named deterministics, and the sampler's statistics."""
        rng = np.random.default_rng(seed)
        starts = self._starts(rng.uniform(-1, 1, (settings.chains, len(self._centre))))
        points, statistics = (self._whitened if self._whiten else self._low_rank)(starts, settings, rng)
        coords = {"chain": np.arange(settings.chains), "draw": np.arange(settings.draws)}
        named = {name: (tuple(coords), values) for name, values in statistics.items()}
        return derived(self._model, self._shapes, points).assign_coords(coords), xr.Dataset(named, coords)

    def _flat(self, point: Point) -> Floats:
        return np.concatenate([np.ravel(point[variable.name]) for variable in self._model.free_RVs], dtype=float)

    def _starts(self, jitter: Floats) -> Floats:
        if self._search is None:
            return self._centre + _JITTER * jitter
        density = callable_density(self._density, self._data)
        with threadpool_limits(1):
            self._centre = highest(
                density, list(map(self._flat, self._search.points)), self._flat(self._search.held) > 0
            )
            return Whitening.from_curvature(density, self._centre[None]).points(jitter)

    def _low_rank(self, starts: Floats, settings: Sampling, rng: np.random.Generator) -> _Chains:
        newer = "adaptation" in inspect.signature(nutpie.sample).parameters
        options: dict[str, Any] = {"adaptation": "low_rank"} if newer else {"low_rank_modified_mass_matrix": True}
        options["mass_matrix_eigval_cutoff"] = _SAFE_EIGENVALUE_CUTOFF if settings.safe else _EIGENVALUE_CUTOFF
        return self._run(starts, None, rng, settings.tune, settings.draws, settings.target_accept, **options)

    def _whitened(self, starts: Floats, settings: Sampling, rng: np.random.Generator) -> _Chains:
        """The warm-up is in three parts: to reach the posterior, to find its shape, and to tune the step size.

        Each chain goes on from its own last point, so that R-hat still sees one that has found another mode.
        """
        density, tenth = callable_density(self._density, self._data), settings.tune // 10
        # On small matrices, threads of linear algebra only wait for each other.
        with threadpool_limits(1):
            whitening = Whitening.from_curvature(density, self._centre[None])
            starts = self._run(starts, whitening, rng, 2 * tenth, 1, _PILOT_ACCEPT, maxdepth=5)[0][:, -1]
            whitening = Whitening.from_curvature(density, starts)
            pilot, _ = self._run(starts, whitening, rng, 2 * tenth, 3 * tenth, _PILOT_ACCEPT, maxdepth=6)
            whitening, tune = whitening.refined(density, np.concatenate(pilot)), settings.tune - 7 * tenth
            return self._run(pilot[:, -1], whitening, rng, tune, settings.draws, settings.target_accept)

    def _run(
        self,
        starts: Floats,
        whitening: Whitening | None,
        rng: np.random.Generator,
        tune: int,
        draws: int,
        target_accept: float,
        **options: Any,
    ) -> _Chains:
        """A sampler for each chain, since nutpie does not say which chain a starting point is for."""
        seeds = [int(rng.integers(1, 2**63)) for _ in starts]

        def begun(chain: int) -> Any:
            return nutpie.sample(
                self._for_nutpie(starts[chain], whitening),
                draws=draws,
                tune=tune,
                chains=1,
                cores=1,
                seed=seeds[chain],
                target_accept=target_accept,
                save_warmup=False,
                progress_bar=False,
                blocking=False,
                **options,
            )

        # With every core to use, chains that all run together also end together.
        chains, together = range(len(starts)), allowed_threads() if allowed_threads() < cores() else len(starts)
        traces = []
        for first in chains[::together]:
            traces += [running.wait() for running in list(map(begun, chains[first : first + together]))]
        points = np.concatenate([trace.posterior["point"].values for trace in traces])
        statistics = {
            ours: np.concatenate([trace.sample_stats[theirs].values for trace in traces])
            for theirs, ours in _STATISTICS.items()
        }
        return whitening.points(points) if whitening else points, statistics

    def _for_nutpie(self, start: Floats, whitening: Whitening | None) -> CompiledPyMCModel:
        size, first = len(start), np.ascontiguousarray(whitening.white(start) if whitening else start)
        needed = {
            "compiled_logp_func": self._density,
            "compiled_expand_func": copy_point,
            "initial_point_func": lambda _: first,
            "user_data": with_whitening(self._data, whitening),
            "n_expanded": size,
            "shape_info": (["point"], [slice(0, size)], [(size,)]),
            "dims": {},
            "_n_dim": size,
            "_shapes": {"point": (size,)},
            "_coords": {},
        }
        return CompiledPyMCModel(**{f.name: needed.get(f.name) for f in dataclasses.fields(CompiledPyMCModel)})


def derived(model: pm.Model, shapes: list[tuple[int, ...]], points: Floats) -> xr.Dataset:
    """Evaluate the deterministics at every (chain, draw, point) in one pass. `shapes` are the free variables'."""
    flat = points.reshape(-1, points.shape[-1])
    parts = np.split(flat, np.cumsum([math.prod(shape) for shape in shapes])[:-1], axis=1)
    batches = {
        variable: pytensor.tensor.constant(part.reshape(len(flat), *shape))
        for variable, part, shape in zip(model.value_vars, parts, shapes, strict=True)
    }
    outputs = model.replace_rvs_by_values(model.deterministics)
    values = pytensor.function([], vectorize_graph(outputs, batches), mode=INTERPRETED)()
    return as_dataset(model, values, points.shape[:2])


def as_dataset(model: pm.Model, values: list[Floats], size: tuple[int, ...]) -> xr.Dataset:
    """`values` are of the deterministics, with the chains end to end; `size` counts the chains and the draws."""
    coords, variables = {name: list(labels) for name, labels in model.coords.items()}, {}
    for variable, value in zip(model.deterministics, values, strict=True):
        dims = model.named_vars_to_dims.get(variable.name, ())
        sizes = [len(coords[dim]) for dim in dims]
        # A quantity that depends on no free parameter comes back without the axis of draws.
        by_draw = np.broadcast_to(value, (math.prod(size), *sizes)).reshape(*size, *sizes)
        variables[variable.name] = (("chain", "draw", *dims), by_draw.copy())
    return xr.Dataset(variables, coords)
