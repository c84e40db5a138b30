"""What the checks ask of a model. `models.base.Spec` documents each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol, Self

import numpy as np
import xarray as xr

from assess.biology.arrays import Floats
from assess.models.data_sets import DataSet
from assess.models.priors import Parameter
from assess.models.withheld import Withheld


class Subject(Protocol):
    @property
    def parameters(self) -> Mapping[str, Parameter]: ...

    @property
    def estimated(self) -> list[str]: ...

    @property
    def surveys(self) -> list[str]: ...

    def values(self, posterior: xr.Dataset) -> dict[str, Floats]: ...

    def histories(self, posterior: xr.Dataset) -> xr.Dataset: ...

    def data_sets(self, posterior: xr.Dataset) -> list[DataSet]: ...

    def forecasts(self, posterior: xr.Dataset, rng: np.random.Generator) -> Iterator[DataSet]: ...

    def prior(self, count: int, rng: np.random.Generator) -> xr.Dataset: ...

    def observing(self, observations: Sequence[DataSet]) -> Self: ...

    def without(self, withheld: Withheld) -> Self: ...

    def fixing(self, name: str, value: float) -> Self: ...
