"""A vector type for kernels: one float64 for each of `LANES` sources or outages.

numba's own vectoriser keeps running values in memory and guards each loop against aliasing. With
an explicit vector they stay in registers. LLVM maps it onto whatever the processor has.
"""

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from gridload.arrays import Floats, Ints

LANES = 16

_CACHE_LINE_BYTES = 64
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_MASK = ir.VectorType(ir.IntType(1), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str) -> None:
        super().__init__(name)


_lanes, _mask = _LanesType("lanes"), _LanesType("lane_mask")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _MASK if kind == _mask else _VECTOR)


def _repeated(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, LANES)(None)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _vectors(builder: Any, values: Any) -> list[Any]:
    """Copy any float among `values` into every lane."""
    return [_repeated(builder, each) if each.type == ir.DoubleType() else each for each in values]


def _define(operation: Any, result: Any, emit: Callable[..., Any]) -> None:
    """Give a Python operator its meaning where an operand is a vector."""

    @intrinsic  # type: ignore[untyped-decorator]
    def apply(_: Any, left: Any, right: Any) -> Any:
        return result(left, right), lambda _, builder, __, both: emit(
            builder, *_vectors(builder, both)
        )

    @overload(operation, strict=False, jit_options={"forceinline": True})  # type: ignore[untyped-decorator]
    def choose(left: Any, right: Any) -> Any:
        if _lanes in (left, right) and {left, right} <= {_lanes, types.float64}:
            return lambda left, right: apply(left, right)
        return None


_define(operator.add, _lanes, ir.IRBuilder.fadd)
_define(operator.sub, _lanes, ir.IRBuilder.fsub)
_define(operator.mul, _lanes, ir.IRBuilder.fmul)
_define(operator.truediv, _lanes, ir.IRBuilder.fdiv)
_define(operator.eq, _mask, lambda builder, left, right: builder.fcmp_ordered("==", left, right))
_define(operator.lt, _mask, lambda builder, left, right: builder.fcmp_ordered("<", left, right))


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], types.int64)
    return builder.gep(builder.bitcast(rows.data, _VECTOR.as_pointer()), [row])


def _is_rows(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


def lane_rows(count: int) -> Floats:
    """An unfilled table with a column for each lane, whose rows start on cache lines."""
    spare = np.empty(count * LANES + _CACHE_LINE_BYTES // 8)
    skip = -spare.ctypes.data % _CACHE_LINE_BYTES // 8
    return spare[skip : skip + count * LANES].reshape(count, LANES)


if TYPE_CHECKING:
    Lanes = Any

    def load(rows: Floats, row: int) -> Lanes:
        """Read a vector from a contiguous array, which counts as rows of `LANES` values."""

    def store(rows: Floats, row: int, values: Lanes | float) -> None:
        """Write a vector."""

    def gather(
        values: Floats, places: Ints, row: int, shift: int, otherwise: Lanes | float
    ) -> Lanes:
        """Read `values.flat[place + shift]` for a row of `places`, but for negative ones."""

    def where(mask: Lanes, chosen: Lanes | float, otherwise: Lanes | float) -> Lanes:
        """Choose lane by lane."""

    def times_plus(one: Lanes | float, other: Lanes | float, added: Lanes) -> Lanes:
        """Multiply and add, in one instruction where there is one."""

    def minimum(one: Lanes, other: Lanes) -> Lanes:
        """The smaller value in each lane."""

    def total(values: Lanes) -> float:
        """Add the lanes, in a fixed order."""

    def any_lane(mask: Lanes) -> bool:
        """Whether a comparison holds in any lane."""

    def bits(mask: Lanes) -> int:
        """A bit for each lane in which a comparison holds."""

    def cleared(values: Lanes, lanes: int) -> Lanes:
        """The values, with 0 in the lanes whose bits are set."""

    def magnitude(values: Lanes) -> Lanes:
        """The absolute values."""

else:
    Lanes = object

    @intrinsic
    def load(_, rows, row):
        def emit(context, builder, signature, arguments):
            return builder.load(_row_pointer(context, builder, signature, arguments), align=8)

        return (_lanes(rows, row), emit) if _is_rows(rows) else None

    @intrinsic
    def store(_, rows, row, values):
        def emit(context, builder, signature, arguments):
            pointer = _row_pointer(context, builder, signature, arguments)
            builder.store(*_vectors(builder, arguments[2:]), pointer, align=8)

        return (types.void(rows, row, values), emit) if _is_rows(rows) else None

    @intrinsic
    def gather(_, values, places, row, shift, otherwise):
        def emit(context, builder, signature, arguments):
            def data(place):
                return context.make_array(signature.args[place])(
                    context, builder, arguments[place]
                ).data

            integers = ir.VectorType(ir.IntType(64), LANES)
            row_pointer = builder.gep(
                builder.bitcast(data(1), integers.as_pointer()), [arguments[2]]
            )
            chosen = builder.load(row_pointer, align=8)
            origin = builder.ptrtoint(builder.gep(data(0), [arguments[3]]), ir.IntType(64))
            addresses = builder.add(
                _repeated(builder, origin), builder.mul(chosen, integers([8] * LANES))
            )
            operands = [
                builder.inttoptr(addresses, ir.VectorType(ir.DoubleType().as_pointer(), LANES)),
                ir.IntType(32)(8),
                builder.icmp_signed(">=", chosen, integers(None)),
                *_vectors(builder, arguments[4:]),
            ]
            kind = ir.FunctionType(_VECTOR, [operand.type for operand in operands])
            name = f"llvm.masked.gather.v{LANES}f64.v{LANES}p0"
            return builder.call(
                cgutils.get_or_insert_function(builder.module, kind, name), operands
            )

        return _lanes(values, places, types.int64, types.int64, otherwise), emit

    @intrinsic
    def where(_, mask, chosen, otherwise):
        def emit(_, builder, __, arguments):
            return builder.select(*_vectors(builder, arguments))

        return _lanes(mask, chosen, otherwise), emit

    @intrinsic
    def times_plus(_, one, other, added):
        def emit(_, builder, __, arguments):
            kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
            name = f"llvm.fmuladd.v{LANES}f64"
            fused = cgutils.get_or_insert_function(builder.module, kind, name)
            return builder.call(fused, _vectors(builder, arguments))

        return _lanes(one, other, added), emit

    @intrinsic
    def minimum(_, one, other):
        def emit(_, builder, __, arguments):
            return builder.select(builder.fcmp_ordered("<", *arguments), *arguments)

        return _lanes(one, other), emit

    @intrinsic
    def total(_, values):
        def emit(_, builder, __, arguments):
            (vector,) = arguments
            while (half := vector.type.count // 2) >= 1:
                indices = ir.VectorType(ir.IntType(32), half)
                low, high = (indices(list(range(first, first + half))) for first in (0, half))
                halves = (builder.shuffle_vector(vector, vector, part) for part in (low, high))
                vector = builder.fadd(*halves)
            return builder.extract_element(vector, ir.IntType(32)(0))

        return types.float64(values), emit

    @intrinsic
    def any_lane(_, mask):
        def emit(_, builder, __, arguments):
            return cgutils.is_not_null(builder, builder.bitcast(arguments[0], ir.IntType(LANES)))

        return types.boolean(mask), emit

    @intrinsic
    def bits(_, mask):
        def emit(_, builder, __, arguments):
            return builder.zext(builder.bitcast(arguments[0], ir.IntType(LANES)), ir.IntType(64))

        return types.int64(mask), emit

    @intrinsic
    def cleared(_, values, lanes):
        def emit(_, builder, __, arguments):
            vector, flags = arguments[0], builder.trunc(arguments[1], ir.IntType(LANES))
            mask = builder.bitcast(flags, ir.VectorType(ir.IntType(1), LANES))
            return builder.select(mask, vector.type(None), vector)

        return values(values, types.int64), emit

    @intrinsic
    def magnitude(_, values):
        def emit(_, builder, __, arguments):
            shape = ir.FunctionType(arguments[0].type, [arguments[0].type])
            name = f"llvm.fabs.v{LANES}f64"
            return builder.call(
                cgutils.get_or_insert_function(builder.module, shape, name), arguments
            )

        return values(values), emit
