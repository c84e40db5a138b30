"""Fitting one compiled model again and again as its data grow, each time from where the last fit ended."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph import vectorize_graph

from assess.biology.arrays import Floats
from assess.inference.climb import Search, highest, summit
from assess.inference.machine_code import callable_density, data_vector
from assess.inference.nuts import INTERPRETED, Sampler, as_dataset
from assess.inference.settings import Sampling
from assess.inference.whitening import Whitening


class Updater(Sampler):
    """Points are on the sampler's scale. `start` is the highest found with the model's own data."""

    def __init__(self, model: Any, search: Search) -> None:
        super().__init__(model, search, whiten=True)
        self._held = self._flat(search.held) > 0
        starts = list(map(self._flat, search.points))
        self.start = highest(callable_density(self._density, self._data), starts, self._held)
        batches = [pt.tensor(dtype="float64", shape=(None, *shape)) for shape in self._shapes]
        outputs = model.replace_rvs_by_values(model.deterministics)
        outputs = vectorize_graph(outputs, dict(zip(model.value_vars, batches, strict=True)))
        self._named = pytensor.function(batches, outputs, mode=INTERPRETED, on_unused_input="ignore")

    def observe(self, data: Mapping[str, Floats]) -> None:
        """In place of the model's data of these names."""
        for name, values in data.items():
            self._model[name].set_value(np.asarray(values, dtype=float))
        self._data = data_vector(self._leaves)

    def mode(self, start: Floats) -> Floats | None:
        """With what the search holds left as it is in `start`. None if the climb reaches no top."""
        return summit(callable_density(self._density, self._data), start, self._held)

    def draws_about(self, mode: Floats, settings: Sampling, rng: np.random.Generator) -> tuple[Floats, float]:
        """Points by (chain, draw), with nothing held; and the share that diverged."""
        self._centre = mode
        whitening = Whitening.from_curvature(callable_density(self._density, self._data), mode[None])
        starts = whitening.points(rng.uniform(-1, 1, (settings.chains, len(mode))))
        points, statistics = self._whitened(starts, settings, rng)
        return points, float(statistics["diverging"].mean())

    def named(self, points: Floats) -> xr.Dataset:
        """The model's deterministics at points by (chain, draw)."""
        flat = points.reshape(-1, points.shape[-1])
        parts = np.split(flat, np.cumsum([math.prod(shape) for shape in self._shapes])[:-1], axis=1)
        values = self._named(*(part.reshape(-1, *shape) for part, shape in zip(parts, self._shapes, strict=True)))
        return as_dataset(self._model, values, points.shape[:2])
