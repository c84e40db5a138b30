"""The Numba kernel as a PyTensor operation. Written in PyTensor, its loop over years takes minutes to compile."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.link.numba.dispatch.basic import numba_funcify, numba_njit

from assess.biology.arrays import Floats, Tensor
from assess.models.operation import Kernel
from assess.models.vpa.plan import Plan
from assess.models.vpa.predictions import log_available
from assess.models.vpa.series import Sightings

_PLAN_SIZE = len(Plan._fields)


class LogAvailable(Kernel):
    """(point, years, *plan, *sightings) -> the log of each index before catchability, and its Jacobian.

    The plan may be padded beyond its `years` of catch.
    """

    def __init__(self) -> None:
        super().__init__(_evaluate, 1)

    def _results(self, inputs: Sequence[Tensor]) -> list[Tensor]:
        rows, size = inputs[2 + _PLAN_SIZE].type.shape[0], inputs[0].type.shape[0]
        return [pt.tensor(dtype="float64", shape=shape) for shape in ((rows,), (rows, size))]

    def _gradients(self, inputs: list[Tensor], outputs: list[Tensor], slope: Tensor) -> list[Tensor]:
        return [(slope[:, None] * outputs[1]).sum(axis=0)]


def _evaluate(point: Floats, years: Floats, *data: Floats) -> tuple[Floats, Floats]:
    points = np.ascontiguousarray(point).reshape(1, -1)
    padded, last = Plan(*data[:_PLAN_SIZE]), int(years[0])
    plan = Plan(
        padded.catch[:last],
        padded.role[: last + 1],
        padded.mortality_pattern[: last + 1],
        padded.mortality_group[: last + 1],
        padded.partial_recruitment,
        padded.full_ages,
        padded.reference_ages,
        padded.plus_group_ratio[:last],
        padded.vulnerability_years[:last],
        padded.recruitment_years[:last],
        padded.options,
    )
    out = log_available(points, plan, Sightings(*data[_PLAN_SIZE:]), 1 + len(point))[0]
    return out[:, 0].copy(), out[:, 1:].copy()


@numba_funcify.register(LogAvailable)
def _in_numba(op: LogAvailable, **_: Any) -> Any:
    return numba_njit(_evaluate)
