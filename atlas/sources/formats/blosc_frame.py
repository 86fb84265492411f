"""A Blosc frame, whose blocks unpack on their own. Source: README_CHUNK_FORMAT.rst of c-blosc 1.21.

After a header of 16 bytes comes the offset of each block, and then the blocks in any order. A block is one stream, or
one for each byte of the values' type, and each stream is led by its length.
"""

import struct
from dataclasses import dataclass
from typing import Self

import numpy as np
from numcodecs import blosc

from windatlas.core.arrays import Array, ceil_div

_HEADER = struct.Struct("<4B3I")  # format, codec's format, flags, type's size; unpacked, block's and stored size
_FORMAT = 2
_UNCOMPRESSED, _RESERVED, _UNSPLIT = 0x02, 0x08, 0x10
_NUMBER_BYTES = 4  # of an offset or a length


def head_bytes(block_count: int) -> int:
    return _HEADER.size + _NUMBER_BYTES * block_count


def is_whole(data: bytes, unpacked_bytes: int) -> bool:
    if len(data) < _HEADER.size:
        return False
    *_, unpacked, _, stored = _HEADER.unpack_from(data)
    return bool(unpacked == unpacked_bytes and stored <= len(data))


def stored_bytes(head: bytes) -> int:
    return int.from_bytes(head[_HEADER.size - _NUMBER_BYTES : _HEADER.size], "little")


@dataclass(frozen=True)
class Frame:
    """Block `i` is stored from `starts[i]` to `ends[i]`."""

    head: bytes
    block_bytes: int  # unpacked; the last block may have fewer
    starts: Array
    ends: Array

    @classmethod
    def of(cls, head: bytes, unpacked_bytes: int) -> Self | None:
        """None unless these first bytes are those of a usual frame, and hold all its offsets."""
        if len(head) < _HEADER.size:
            return None
        version, _, flags, _, unpacked, block_bytes, stored = _HEADER.unpack_from(head)
        if version != _FORMAT or flags & (_UNCOMPRESSED | _RESERVED) or unpacked != unpacked_bytes or not block_bytes:
            return None
        count = ceil_div(unpacked, block_bytes)
        if len(head) < head_bytes(count):
            return None
        starts = np.frombuffer(head, "<u4", count, _HEADER.size).astype(np.int64)
        edges = np.append(np.sort(starts), stored)
        if edges[0] != head_bytes(count) or (np.diff(edges) <= _NUMBER_BYTES).any():
            return None
        return cls(head, block_bytes, starts, ends=edges[np.searchsorted(edges, starts) + 1])

    def has_twin(self, blocks: Array) -> bool:
        """Whether any of them is stored in as many bytes as another block, as blocks of one value are."""
        lengths = self.ends - self.starts
        distinct, counts = np.unique(lengths, return_counts=True)
        return bool(np.isin(lengths[blocks], distinct[counts > 1]).any())

    def unpack(self, block: int, stored: memoryview) -> bytes:
        """By way of a frame of that block alone. Raises ValueError if `stored` is not such a block."""
        version, codec_version, flags, type_bytes, unpacked, _, _ = _HEADER.unpack_from(self.head)
        if not _is_streams(stored, type_bytes):
            raise ValueError("a block is not where the header says")
        size = min(self.block_bytes, unpacked - block * self.block_bytes)
        if size < self.block_bytes:  # a short block is never split, and alone it would no longer look short
            flags |= _UNSPLIT
        start = head_bytes(1)
        header = _HEADER.pack(version, codec_version, flags, type_bytes, size, size, start + len(stored))
        try:
            return bytes(blosc.decompress(b"".join([header, start.to_bytes(_NUMBER_BYTES, "little"), stored])))
        except RuntimeError as error:
            raise ValueError("a block does not unpack") from error


def _is_streams(stored: memoryview, type_bytes: int) -> bool:
    """Whether the streams' lengths lead exactly to the end, which those of any other bytes all but never do."""
    position = count = 0
    while position < len(stored) and count < type_bytes:
        position += _NUMBER_BYTES + int.from_bytes(stored[position : position + _NUMBER_BYTES], "little")
        count += 1
    return position == len(stored) and count in (1, type_bytes)
