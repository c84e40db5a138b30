"""`LANES` neighbouring replicates as one value in a Numba kernel, held in the processor's vector registers.

A loop over replicates is vectorised too, but keeps its sums in memory and checks its arrays for overlap each time it
starts. With dozens of short loops to an age, that was most of a year's cost. Values take +, −, × and /, with each
other or with a number. An `offset` counts the cells of a C-ordered array.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 32
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_POSITIONS = ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"lanes{LANES}")


_LANES = _LanesType()


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _in_all(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _POSITIONS(None))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cells = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(cells, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def filled(_: Any, value: Any) -> Any:
    return _LANES(types.float64), lambda context, builder, signature, arguments: _in_all(builder, arguments[0])


@intrinsic
def read(_: Any, array: Any, offset: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (_LANES(array, types.int64), code) if array.layout == "C" else None


@intrinsic
def write(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return (types.void(array, types.int64, _LANES), code) if array.layout == "C" else None


@intrinsic
def if_under(_: Any, value: Any, level: Any, under: Any, otherwise: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments[:2]), *arguments[2:])

    return _LANES(_LANES, _LANES, _LANES, _LANES), code


def _define(python: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            both = (
                x if kind == _LANES else _in_all(builder, x) for kind, x in zip(signature.args, arguments, strict=True)
            )
            return getattr(builder, instruction)(*both, flags=("contract",))

        return _LANES(*(kind if kind == _LANES else types.float64 for kind in (left, right))), code

    @overload(python, jit_options={"forceinline": True})
    def _(left, right):  # type: ignore[no-untyped-def]
        return (lambda left, right: apply(left, right)) if _LANES in (left, right) else None


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)
