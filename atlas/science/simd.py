"""Two operations on whole registers, which LLVM does not find in a loop by itself. They compile for any processor.

Both take a contiguous row and an index, and check no bounds.
"""

from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]  # comes with numba
from numba import types
from numba.extending import intrinsic


def _vector_at(context: Any, builder: Any, row_type: Any, row: Any, index: Any, vector: Any) -> Any:
    first = builder.gep(context.make_array(row_type)(context, builder, row).data, [index])
    return builder.bitcast(first, vector.as_pointer())


def _add_pair(_: Any, row: Any, index: Any, first: Any, second: Any) -> Any:
    """row[index] += first; row[index + 1] += second, for float64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        row, index, *terms = arguments
        pair = ir.VectorType(ir.DoubleType(), 2)(ir.Undefined)
        address = _vector_at(context, builder, signature.args[0], row, index, pair.type)
        for lane, term in enumerate(terms):
            pair = builder.insert_element(pair, term, ir.IntType(32)(lane))
        builder.store(builder.fadd(builder.load(address, align=8), pair), address, align=8)

    return types.void(types.float64[::1], types.uint64, types.float64, types.float64), generate


def _have_bit(_: Any, row: Any, index: Any, bit: Any) -> Any:
    """A word whose bit i says whether row[index + i] & bit, for 64 bytes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row, index, bit = arguments
        vector, lanes = ir.VectorType(ir.IntType(8), 64), ir.VectorType(ir.IntType(32), 64)
        values = builder.load(_vector_at(context, builder, signature.args[0], row, index, vector), align=1)
        in_first_lane = builder.insert_element(vector(None), bit, ir.IntType(32)(0))
        in_every_lane = builder.shuffle_vector(in_first_lane, in_first_lane, lanes(None))
        is_set = builder.icmp_unsigned("!=", builder.and_(values, in_every_lane), vector(None))
        return builder.bitcast(is_set, ir.IntType(64))

    return types.uint64(types.uint8[::1], types.uint64, types.uint8), generate


add_pair, have_bit = intrinsic(_add_pair), intrinsic(_have_bit)
