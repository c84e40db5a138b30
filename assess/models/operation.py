"""Numba kernels with their own derivatives, as PyTensor operations."""

import inspect
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_funcify

from assess.biology.arrays import Floats, Tensor
from assess.cache import module_hash


class Kernel(Op):
    """Its first result is differentiable in its first `varying` arguments. Alone, it gives such gradients."""

    # Compiled densities are cached under their operations' properties, so an edit to a kernel must change one.
    __props__ = ("name", "source", "varying")

    def __init__(self, kernel: Any, varying: int) -> None:
        self.kernel, self.varying, self.name = kernel, varying, kernel.__name__
        written_in = (inspect.getfile(each) for each in (getattr(kernel, "py_func", kernel), type(self)))
        self.source = " ".join(module_hash(Path(file)) for file in written_in)

    def _results(self, inputs: Sequence[Tensor]) -> list[Tensor]:
        return [varying.type() for varying in inputs[: self.varying]]

    def _gradients(self, inputs: list[Tensor], outputs: list[Tensor], slope: Tensor) -> list[Tensor]:
        raise NotImplementedError("a gradient has no gradient")

    def make_node(self, *inputs: Tensor) -> Any:
        tensors = list(map(pt.as_tensor, inputs))
        return Apply(self, tensors, self._results(tensors))

    def perform(self, node: Any, inputs: list[Floats], outputs: list[Any]) -> None:
        for output, value in zip(outputs, self.kernel(*inputs), strict=True):
            output[0] = value

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[position < self.varying, *[False] * (len(node.outputs) - 1)] for position in range(len(node.inputs))]

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], slopes: list[Tensor]) -> list[Tensor]:
        return [*self._gradients(inputs, outputs, slopes[0]), *(DisconnectedType()() for _ in inputs[self.varying :])]

    # Its name before PyTensor 3.
    if not hasattr(Op, "pullback"):
        L_op = pullback


class LogLikelihood(Kernel):
    """`kernel` returns the sum, and then its gradients."""

    def _results(self, inputs: Sequence[Tensor]) -> list[Tensor]:
        return [pt.dscalar(), *super()._results(inputs)]

    def _gradients(self, inputs: list[Tensor], outputs: list[Tensor], slope: Tensor) -> list[Tensor]:
        return [slope * gradient for gradient in outputs[1:]]


class Taped(Kernel):
    """`forward` returns a result and then its workings, of these `shapes`.

    `backward` takes its arguments, its workings and a gradient in its result, and returns the gradients.
    """

    __props__ = ("name", "source", "varying", "shapes")  # type: ignore[assignment]

    def __init__(self, forward: Any, backward: Any, varying: int, shapes: Sequence[tuple[int | None, ...]]) -> None:
        super().__init__(forward, varying)
        self.shapes, self._backward = tuple(shapes), Kernel(backward, varying)

    def _results(self, inputs: Sequence[Tensor]) -> list[Tensor]:
        return [pt.tensor(dtype="float64", shape=shape) for shape in self.shapes]

    def _gradients(self, inputs: list[Tensor], outputs: list[Tensor], slope: Tensor) -> list[Tensor]:
        return self._backward(*inputs, *outputs[1:], slope)


@numba_funcify.register(Kernel)
def _in_numba(op: Kernel, **_: Any) -> Any:
    return op.kernel
