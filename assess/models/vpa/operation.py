"""The Numba kernel as a PyTensor operation. Written in PyTensor, its loop over years takes minutes to compile."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_funcify, numba_njit

from assess.biology.arrays import Floats, Tensor
from assess.models.vpa.plan import Plan
from assess.models.vpa.predictions import log_available
from assess.models.vpa.series import Sightings

_SOURCES = ("equations", "cohorts", "predictions", "operation", "plan", "series")
_PLAN_SIZE = len(Plan._fields)


class LogAvailable(Op):
    """(point, years, *plan, *sightings) -> the log of each index before catchability, and its Jacobian.

    The plan may be padded beyond its `years` of catch.
    """

    # Compiled densities are cached under their operations' properties, so an edit to the kernel must change one.
    __props__ = ("source",)

    def __init__(self) -> None:
        text = b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _SOURCES)
        self.source = hashlib.sha256(text).hexdigest()[:16]

    def make_node(self, *inputs: Tensor) -> Any:
        tensors = [pt.as_tensor(value) for value in inputs]
        rows, size = tensors[2 + _PLAN_SIZE].type.shape[0], tensors[0].type.shape[0]
        return Apply(self, tensors, [pt.tensor(dtype="float64", shape=shape) for shape in ((rows,), (rows, size))])

    def perform(self, node: Any, inputs: list[Floats], outputs: list[Any]) -> None:
        outputs[0][0], outputs[1][0] = _evaluate(*inputs)

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[position == 0, False] for position in range(len(node.inputs))]

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], slopes: list[Tensor]) -> list[Tensor]:
        return [(slopes[0][:, None] * outputs[1]).sum(axis=0), *(DisconnectedType()() for _ in inputs[1:])]

    # Its name before PyTensor 3.
    if not hasattr(Op, "pullback"):
        L_op = pullback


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
