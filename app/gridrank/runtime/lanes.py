"""A vector type for kernels: one float64 or float32 for each of `LANES` sources or outages.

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

from gridload.arrays import Array, Floats, Ints

LANES = 16

_CACHE_LINE_BYTES = 64
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_SINGLES = ir.VectorType(ir.FloatType(), LANES)
_MASK = ir.VectorType(ir.IntType(1), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str) -> None:
        super().__init__(name)


_lanes, _singles, _mask = map(_LanesType, ("lanes", "single_lanes", "lane_mask"))
_SHAPES = {_lanes: _VECTOR, _singles: _SINGLES, _mask: _MASK}


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _SHAPES[kind])


def _repeated(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, LANES)(None)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _kind(*operands: Any) -> Any:
    """The type of a result. A number goes with either precision, but the two never mix."""
    return _singles if _singles in operands else _lanes


def _vectors(builder: Any, values: Any, shape: Any = None) -> list[Any]:
    """Copy any float among `values` into every lane, in the precision of the vectors."""
    shape = shape or (_SINGLES if any(each.type == _SINGLES for each in values) else _VECTOR)
    convert = builder.fptrunc if shape == _SINGLES else builder.fpext
    is_number = (ir.DoubleType(), ir.FloatType())
    return [
        _repeated(builder, convert(each, shape.element)) if each.type in is_number else each
        for each in values
    ]


def _call(builder: Any, name: str, operands: list[Any]) -> Any:
    """Call one of LLVM's functions on vectors."""
    shape = operands[0].type
    kind = ir.FunctionType(shape, [shape] * len(operands))
    name = f"llvm.{name}.v{LANES}f{32 if shape == _SINGLES else 64}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)


def _define(operation: Any, emit: Callable[..., Any], result: Any = None) -> None:
    """Give a Python operator its meaning where an operand is a vector."""

    @intrinsic  # type: ignore[untyped-decorator]
    def apply(_: Any, left: Any, right: Any) -> Any:
        signature = (result or _kind(left, right))(left, right)
        return signature, lambda _, builder, __, both: emit(builder, *_vectors(builder, both))

    @overload(operation, strict=False, jit_options={"forceinline": True})  # type: ignore[untyped-decorator]
    def choose(left: Any, right: Any) -> Any:
        if {left, right} - {types.float64, types.float32} == {_kind(left, right)}:
            return lambda left, right: apply(left, right)
        return None


for _name, _emit in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), getattr(ir.IRBuilder, _emit))
    _define(getattr(operator, f"i{_name}"), getattr(ir.IRBuilder, _emit))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


for _operation, _sign in ((operator.eq, "=="), (operator.lt, "<"), (operator.gt, ">")):
    _define(_operation, _comparison(_sign), _mask)


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], types.int64)
    shape = _SHAPES[_row_kind(signature.args[0])]
    return builder.gep(builder.bitcast(rows.data, shape.as_pointer()), [row])


def _row_kind(array: Any) -> Any:
    """The type of a contiguous array's rows, or None."""
    if not (isinstance(array, types.Array) and array.layout == "C"):
        return None
    return {types.float64: _lanes, types.float32: _singles}.get(array.dtype)


def lane_rows(count: int, dtype: type = np.float64) -> Array:
    """An unfilled table with a column for each lane, whose rows start on cache lines."""
    spare: Array = np.empty(count * LANES + _CACHE_LINE_BYTES, dtype)
    skip = -spare.ctypes.data % _CACHE_LINE_BYTES // spare.itemsize
    return spare[skip : skip + count * LANES].reshape(count, LANES)


if TYPE_CHECKING:
    Lanes = Any

    def load(rows: Array, row: int) -> Lanes:
        """Read a vector from a contiguous array, which counts as rows of `LANES` values."""

    def store(rows: Array, row: int, values: Lanes | float) -> None:
        """Write a vector."""

    def gather(
        values: Floats, places: Ints, row: int, shift: int, otherwise: Lanes | float
    ) -> Lanes:
        """Read `values.flat[place + shift]` for a row of `places`, but for negative ones."""

    def where(mask: Lanes, chosen: Lanes | float, otherwise: Lanes | float) -> Lanes:
        """Choose lane by lane."""

    def times_plus(one: Lanes | float, other: Lanes | float, added: Lanes | float) -> Lanes:
        """Multiply and add, in one instruction where there is one."""

    def minimum(one: Lanes, other: Lanes | float) -> Lanes:
        """The smaller value in each lane."""

    def maximum(one: Lanes, other: Lanes | float) -> Lanes:
        """The larger value in each lane."""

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

    def square_root(values: Lanes) -> Lanes:
        """The square roots."""

    def chosen_lanes(lanes: int) -> Lanes:
        """The mask of the lanes whose bits are set."""

    def as_single(values: Lanes | float) -> Lanes:
        """A vector of float32."""

    def as_double(values: Lanes | float) -> Lanes:
        """A vector of float64."""

    def in_lane(values: Lanes, lane: int) -> float:
        """One lane's value."""

    def lowest_lane(lanes: int) -> int:
        """The first lane whose bit is set. There must be one."""

else:
    Lanes = object

    @intrinsic
    def load(_, rows, row):
        def emit(context, builder, signature, arguments):
            return builder.load(_row_pointer(context, builder, signature, arguments), align=4)

        return (_row_kind(rows)(rows, row), emit) if _row_kind(rows) else None

    @intrinsic
    def store(_, rows, row, values):
        def emit(context, builder, signature, arguments):
            pointer = _row_pointer(context, builder, signature, arguments)
            shape = _SHAPES[_row_kind(rows)]
            builder.store(*_vectors(builder, arguments[2:], shape), pointer, align=4)

        return (types.void(rows, row, values), emit) if _row_kind(rows) else None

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

        return _kind(chosen, otherwise)(mask, chosen, otherwise), emit

    @intrinsic
    def times_plus(_, one, other, added):
        def emit(_, builder, __, arguments):
            return _call(builder, "fmuladd", _vectors(builder, arguments))

        return _kind(one, other, added)(one, other, added), emit

    def _extreme(comparison):
        def choose(_, one, other):
            def emit(_, builder, __, arguments):
                both = _vectors(builder, arguments)
                return builder.select(builder.fcmp_ordered(comparison, *both), *both)

            return one(one, other), emit

        return intrinsic(choose)

    def _lane_by_lane(name):
        def apply(_, values):
            return values(values), lambda _, builder, __, one: _call(builder, name, list(one))

        return intrinsic(apply)

    def _conversion(kind, resize):
        def convert(_, values):
            def emit(_, builder, __, arguments):
                return resize(builder, *_vectors(builder, arguments), _SHAPES[kind])

            return kind(values), emit

        return intrinsic(convert)

    minimum, maximum = _extreme("<"), _extreme(">")
    magnitude, square_root = _lane_by_lane("fabs"), _lane_by_lane("sqrt")
    as_single = _conversion(_singles, ir.IRBuilder.fptrunc)
    as_double = _conversion(_lanes, ir.IRBuilder.fpext)

    @intrinsic
    def in_lane(_, values, lane):
        def emit(_, builder, __, arguments):
            return builder.fpext(builder.extract_element(*arguments), ir.DoubleType())

        return types.float64(values, types.int64), emit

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
    def lowest_lane(_, lanes):
        def emit(_, builder, __, arguments):
            return builder.cttz(arguments[0], ir.IntType(1)(1))

        return types.int64(types.int64), emit

    def _as_mask(builder, lanes):
        return builder.bitcast(builder.trunc(lanes, ir.IntType(LANES)), _MASK)

    @intrinsic
    def chosen_lanes(_, lanes):
        return _mask(types.int64), lambda _, builder, __, one: _as_mask(builder, *one)

    @intrinsic
    def cleared(_, values, lanes):
        def emit(_, builder, __, arguments):
            vector, flags = arguments
            return builder.select(_as_mask(builder, flags), vector.type(None), vector)

        return values(values, types.int64), emit
