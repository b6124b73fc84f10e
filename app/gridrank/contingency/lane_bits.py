"""What screening adds to the vector type: sets of lanes as the bits of an integer, and more."""

from typing import TYPE_CHECKING

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gridload.arrays import Floats
from gridrank.betweenness.lanes import LANES, Lanes

_CACHE_LINE_BYTES = 64


def lane_rows(count: int) -> Floats:
    """An unfilled table with a column for each lane, whose rows start on cache lines."""
    spare = np.empty(count * LANES + _CACHE_LINE_BYTES // 8)
    skip = -spare.ctypes.data % _CACHE_LINE_BYTES // 8
    return spare[skip : skip + count * LANES].reshape(count, LANES)


if TYPE_CHECKING:

    def bits(mask: Lanes) -> int:
        """A bit for each lane in which a comparison holds."""

    def cleared(values: Lanes, lanes: int) -> Lanes:
        """The values, with 0 in the lanes whose bits are set."""

    def magnitude(values: Lanes) -> Lanes:
        """The absolute values."""

else:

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
