"""A PyMC model's log density and gradient as machine code, compiled once per model structure.

Every `pm.Data` of the model is an argument rather than a constant, and the code is cached on disk
under a hash of the graph. Other data or prior values therefore reuse it, and any other change to
the model, or to the libraries, compiles afresh.
"""

import ctypes
import hashlib
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.compile import SharedVariable
from pytensor.graph import Constant, FunctionGraph, graph_replace, rewrite_graph
from pytensor.graph.traversal import graph_inputs

from assess.biology.arrays import Floats
from assess.inference.whitening import Density, Whitening
from assess.jit import cached_cfunc, cached_njit

_POINTER = numba.types.CPointer(numba.types.double)
_DENSITY = numba.types.int64(numba.types.uint64, _POINTER, _POINTER, _POINTER, _POINTER)
_COPY = numba.types.int64(numba.types.uint64, numba.types.uint64, _POINTER, _POINTER, numba.types.voidptr)

_loaded: dict[str, Any] = {}

# Stand-ins for the globals that each copy of `_density` is given.
_graph_function: Any = None
_data_size = 0


@cached_njit(fastmath={"reassoc", "contract"})
def _unwhiten(white: Floats, centre: Floats, columns: Floats) -> Floats:
    point = centre.copy()
    for j in range(len(white)):
        for i in range(len(white)):
            point[i] += columns[j, i] * white[j]
    return point


@cached_njit(fastmath={"reassoc", "contract"})
def _whiten_gradient(gradient: Floats, columns: Floats) -> None:
    """In place, which the factor's triangle allows."""
    for j in range(len(gradient)):
        total = 0.0
        for i in range(len(gradient)):
            total += columns[j, i] * gradient[i]
        gradient[j] = total


def _density(size: int, point: Any, gradient: Any, value: Any, data: Any) -> int:
    """nutpie's calling convention: a positive return is a point to step back from. `with_whitening` lays out `data`."""
    n, whitened = np.int64(size), data[_data_size] != 0
    after = numba.carray(data, _data_size + 1 + whitened * n * (n + 1))[_data_size + 1 :]
    columns = after[whitened * n :].reshape(whitened * n, n)
    at = _unwhiten(numba.carray(point, n), after[:n], columns) if whitened else numba.carray(point, n)
    try:
        log_density, slope = _graph_function(at, numba.carray(data, _data_size))
    except Exception:
        return 1
    value[0] = log_density.item()
    for i in range(len(slope)):
        if not np.isfinite(slope[i]):
            return 3
        gradient[i] = slope[i]
    if whitened:
        _whiten_gradient(numba.carray(gradient, n), columns)
    return 0 if np.isfinite(value[0]) else 4


def with_whitening(data: Floats, whitening: Whitening | None) -> Floats:
    """What the compiled density is called with: the model's data, and the change of variables if there is one."""
    return np.concatenate([data, [1], whitening.centre, whitening.factor.T.ravel()] if whitening else [data, [0]])


def callable_density(compiled: Any, data: Floats) -> Density:
    """The compiled function for use from Python, on one thread, with no change of variables."""
    pointer, vector = ctypes.POINTER(ctypes.c_double), with_whitening(data, None)

    # Making the pointers takes longer than a small model's gradient.
    @cache
    def buffers(size: int) -> tuple[list[Floats], list[Any]]:
        arrays = [np.zeros(size), np.zeros(size), np.zeros(1), vector]
        return arrays, [each.ctypes.data_as(pointer) for each in arrays]

    def density(point: Floats) -> tuple[float, Floats]:
        (at, gradient, value, _), pointers = buffers(len(point))
        at[:], gradient[:] = point, 0
        failed = compiled.ctypes(len(point), *pointers)
        return (-np.inf if failed else value[0]), gradient.copy()

    return density


@cached_cfunc(_COPY)
def copy_point(size: int, _: int, point: Any, out: Any, data: Any) -> int:
    """What nutpie stores of a draw: the point itself. Named quantities are derived afterwards."""
    for i in range(size):
        out[i] = point[i]
    return 0


def compile_density(model: pm.Model, shapes: Sequence[tuple[int, ...]]) -> tuple[Any, Floats]:
    """The compiled function, and the model's data as one vector. `shapes` are those of the value variables."""
    compiled, leaves = compile_with_leaves(model, shapes)
    return compiled, data_vector(leaves)


def data_vector(leaves: Sequence[SharedVariable]) -> Floats:
    return np.concatenate([leaf.get_value(borrow=True).ravel() for leaf in leaves], dtype=float)


def compile_with_leaves(model: pm.Model, shapes: Sequence[tuple[int, ...]]) -> tuple[Any, list[SharedVariable]]:
    """The compiled function, and the model's data in the order that it takes them."""
    log_density = model.logp()
    data = [leaf for leaf in graph_inputs([log_density]) if isinstance(leaf, SharedVariable)]
    values = [leaf.get_value() for leaf in data]
    inputs, shapes = [*model.value_vars, *data], [*shapes, *(value.shape for value in values)]
    key = _fingerprint(log_density, inputs, shapes)
    if key not in _loaded:
        _loaded[key] = _cached_or_compiled(
            key, len(data_vector(data)), lambda: _numba_function(log_density, inputs, shapes, len(model.value_vars))
        )
    return _loaded[key], data


def _fingerprint(output: Any, inputs: list[Any], shapes: Sequence[tuple[int, ...]]) -> str:
    digest = hashlib.sha256(repr((pm.__version__, pytensor.__version__, shapes)).encode())

    def add_graph(inputs: list[Any], outputs: list[Any]) -> None:
        graph = FunctionGraph(inputs, outputs, clone=False)
        order = {variable: position for position, variable in enumerate(inputs)}

        def name(variable: Any) -> tuple[object, ...]:
            if isinstance(variable, Constant):
                return str(variable.type), np.asarray(variable.data).tolist()
            return str(variable.type), order[variable]

        for node in graph.toposort():
            properties = [getattr(node.op, key) for key in getattr(node.op, "__props__", ())]
            digest.update(repr((str(node.op), list(map(str, properties)), list(map(name, node.inputs)))).encode())
            if hasattr(node.op, "inner_outputs"):
                add_graph(node.op.inner_inputs, node.op.inner_outputs)
            for variable in node.outputs:
                order[variable] = len(order)
        digest.update(repr(list(map(name, outputs))).encode())

    add_graph(inputs, [output])
    return digest.hexdigest()[:32]


def _cached_or_compiled(key: str, data_size: int, build: Callable[[], Any]) -> Any:
    # Numba files its cache under the function's name, and on a hit never looks at its globals.
    scope = {**globals(), "_data_size": data_size}
    del scope["_graph_function"]
    function = FunctionType(_density.__code__, scope)
    function.__qualname__ = f"density_{key}"
    try:
        return cached_cfunc(_DENSITY)(function)
    except numba.TypingError:
        scope["_graph_function"] = build()
    with warnings.catch_warnings():
        # Advice on array layout inside PyTensor's generated code, which a user cannot act on.
        warnings.simplefilter("ignore", numba.NumbaPerformanceWarning)
        return cached_cfunc(_DENSITY)(function)


def _numba_function(output: Any, inputs: list[Any], shapes: Sequence[tuple[int, ...]], free: int) -> Any:
    """(point, data) -> (log density, gradient), where the first `free` inputs make up the point."""
    point, point_parts = _packed(inputs[:free], shapes[:free])
    data, data_parts = _packed(inputs[free:], shapes[free:])
    # Without a C compiler PyTensor folds constants in Python, instead of building a module for each.
    # With fast maths, code just compiled rounds differently from the same code read back, and a seed gives other draws.
    with pytensor.config.change_flags(cxx="", numba__fastmath=False), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Loop fusion failed")
        stable = rewrite_graph(
            output, include=["canonicalize", "stabilize", "local_remove_check_parameter"], clone=False
        )
        gradient = pt.concatenate([part.ravel() for part in pt.grad(stable, inputs[:free])])
        outputs = graph_replace(
            [stable, gradient], dict(zip(inputs, point_parts + data_parts, strict=True)), strict=False
        )
        return pytensor.function([point, data], outputs, mode="NUMBA").vm.jit_fn


def _packed(variables: list[Any], shapes: Sequence[tuple[int, ...]]) -> tuple[Any, list[Any]]:
    ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes]).tolist()
    vector = pt.tensor(dtype="float64", shape=(ends[-1],))
    parts = [
        (vector[start:end].reshape(shape) if shape else vector[start]).astype(variable.dtype)
        for variable, shape, start, end in zip(variables, shapes, [0, *ends], ends, strict=False)
    ]
    return vector, parts
