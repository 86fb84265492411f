"""Blosc's bit shuffle of 16-bit numbers. The one that numcodecs ships takes as long as the compressing after it."""

import numpy as np

from windatlas.core.arrays import Array
from windatlas.science.compiling import compiled
from windatlas.science.simd import have_bit

WORD_BITS = 64
_BATCH = 8192  # numbers at a time, so that they stay in the cache from one plane to the next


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
    """int16 `numbers` with each `block` of them rearranged: the lowest bit of all, then the next, and so on.

    Both their count and `block` are multiples of WORD_BITS.
    """
    shuffled = np.empty(numbers.size, np.int16)
    _shuffle(numbers.reshape(-1), block, np.empty(_BATCH, np.uint8), shuffled.view(np.uint64))
    return shuffled
