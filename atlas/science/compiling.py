"""Compiling with numba: the decorators, two SIMD operations, and the bit shuffle that is built on them.

NaN marks a gap, so no fast-math flag that assumes finite numbers may be set.

`add_pair` and `have_bit` work on whole registers, which LLVM does not find in a loop by itself. They compile for any
processor. Both take a contiguous row and an index, and check no bounds.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]  # comes with numba
from numba import types
from numba.extending import intrinsic, register_jitable

from windatlas.core.arrays import Array

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}

WORD_BITS = 64
_BATCH = 8192  # numbers at a time, so that they stay in the cache from one plane to the next


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and cache its code on disk."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # a read-only installation, and no writable home to cache in
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inner(function: Function) -> Function:
    """Compile a function that only compiled ones call, and that makes no array.

    It needs no wrapper for Python and counts no references, which shortens both compiling and calling it.
    """
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile as `inner` does, for the body of a loop that is to be vectorised."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))


def _vector_at(context: Any, builder: Any, row_type: Any, row: Any, index: Any, vector: Any) -> Any:
    first = builder.gep(context.make_array(row_type)(context, builder, row).data, [index])
    return builder.bitcast(first, vector.as_pointer())


def _add_pair(_: Any, row: Any, index: Any, first: Any, second: Any) -> Any:
    """Add `first` to row[index] and `second` to row[index + 1], in float64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        row, index, *terms = arguments
        pair = ir.VectorType(ir.DoubleType(), 2)(ir.Undefined)
        address = _vector_at(context, builder, signature.args[0], row, index, pair.type)
        for lane, term in enumerate(terms):
            pair = builder.insert_element(pair, term, ir.IntType(32)(lane))
        builder.store(builder.fadd(builder.load(address, align=8), pair), address, align=8)

    return types.void(types.float64[::1], types.uint64, types.float64, types.float64), generate


def _have_bit(_: Any, row: Any, index: Any, bit: Any) -> Any:
    """Test 64 bytes at once, giving a word whose bit i says whether row[index + i] & bit."""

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


@compiled
def _shuffle(numbers: Array, block: int, scratch: Array, words: Array) -> None:
    for first in range(0, len(numbers), block):
        last = min(first + block, len(numbers))
        for start in range(first, last, _BATCH):
            batch = numbers[start : min(start + _BATCH, last)]
            for bit in range(16):
                if bit % 8 == 0:
                    for i in range(len(batch)):
                        scratch[i] = batch[i] if bit == 0 else batch[i] >> 8
                plane = words[(16 * first + bit * (last - first) + start - first) // WORD_BITS :]
                for i in range(len(batch) // WORD_BITS):
                    plane[i] = have_bit(scratch, WORD_BITS * i, 1 << bit % 8)


def bit_planes(numbers: Array, block: int) -> Array:
    """Apply Blosc's bit shuffle to int16 `numbers`: in each `block`, the lowest bit of all, then the next, and so on.

    Both their count and `block` are multiples of WORD_BITS. The shuffle that numcodecs ships takes as long as the
    compressing after it.
    """
    shuffled = np.empty(numbers.size, np.int16)
    _shuffle(numbers.reshape(-1), block, np.empty(_BATCH, np.uint8), shuffled.view(np.uint64))
    return shuffled
