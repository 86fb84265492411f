"""Read only the needed blocks of a remote Zarr array's Blosc chunks, where zarr would download each chunk whole.

The blocks of a Blosc frame unpack on their own. After a header of 16 bytes comes the offset of each block, and then the
blocks in any order. A block is one stream, or one for each byte of the values' type, and each stream is led by its
length. Source: README_CHUNK_FORMAT.rst of c-blosc 1.21.
"""

import math
import struct
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any, NamedTuple, Self

import numpy as np
from numcodecs import blosc

from windatlas.core.arrays import Array, ceil_div
from windatlas.core.errors import AccessError, AtlasError
from windatlas.sources.formats.contents import Reader, Traffic
from windatlas.sources.formats.remote import (
    CHUNK_MEMORY,
    CONNECTIONS,
    blocks_of,
    c_strides,
    extents_of,
    map_requests,
    merge_extents,
)
from windatlas.storage.concurrency import thread_map

_HEADER = struct.Struct("<4B3I")  # format, codec's format, flags, type's size; unpacked, block's and stored size
_FORMAT = 2
_UNCOMPRESSED, _RESERVED, _UNSPLIT = 0x02, 0x08, 0x10
_NUMBER_BYTES = 4  # of an offset or a length

# From a key and a range of bytes, or None for all, to whatever the server sends. None for an absent file.
Fetch = Callable[[str, range | None], bytes | None]

WORTH_A_REQUEST = 256 * 2**10  # bytes spared

_USUAL_BLOCK_BYTES = 256 * 2**10

_SMALLEST_BLOCK_BYTES = 16 * 2**10  # the first request has room for the offsets of such blocks

_INDEX_BYTES = 32  # to find one value in the blocks


def head_bytes(block_count: int) -> int:
    """Give the size of a frame's header with the offsets of its blocks."""
    return _HEADER.size + _NUMBER_BYTES * block_count


def is_whole(data: bytes, unpacked_bytes: int) -> bool:
    """Tell whether `data` is a complete frame that unpacks to the expected size."""
    if len(data) < _HEADER.size:
        return False
    *_, unpacked, _, stored = _HEADER.unpack_from(data)
    return bool(unpacked == unpacked_bytes and stored <= len(data))


def stored_bytes(head: bytes) -> int:
    """Read the size of a whole frame from its header."""
    return int.from_bytes(head[_HEADER.size - _NUMBER_BYTES : _HEADER.size], "little")


@dataclass(frozen=True)
class BloscFrame:
    """The layout of a frame, whose block `i` is stored from byte `starts[i]` to `ends[i]`."""

    head: bytes
    block_bytes: int  # unpacked; the last block may have fewer
    starts: Array
    ends: Array

    @classmethod
    def of(cls, head: bytes, unpacked_bytes: int) -> Self | None:
        """Parse a frame's first bytes, or return None if they are unusual or do not hold all its offsets."""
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

    def has_ambiguous_length(self, blocks: Array) -> bool:
        """Tell whether any of `blocks` is stored in as many bytes as another, as constant blocks are."""
        lengths = self.ends - self.starts
        distinct, counts = np.unique(lengths, return_counts=True)
        return bool(np.isin(lengths[blocks], distinct[counts > 1]).any())

    def unpack(self, block: int, stored: memoryview) -> bytes:
        """Unpack one block, by making it a frame of its own. Raises ValueError if `stored` is no such block."""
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
    """Tell whether the streams' lengths lead exactly to the end, which those of other bytes almost never do."""
    position = count = 0
    while position < len(stored) and count < type_bytes:
        position += _NUMBER_BYTES + int.from_bytes(stored[position : position + _NUMBER_BYTES], "little")
        count += 1
    return position == len(stored) and count in (1, type_bytes)


class _ChunkPart(NamedTuple):
    """The part of a read in one chunk, on one dimension: the indices `inside` it go to `place` in the result."""

    chunk: int
    inside: Array
    place: slice


def stored_type(array: Any) -> np.dtype[Any] | None:
    """Give the type of a Zarr array's numbers if its chunks are in C order and only Blosc packs them, else None."""
    if array.dtype.kind not in "iuf" or not array.ndim:
        return None
    dtype: np.dtype[Any] = array.dtype
    metadata = array.metadata.to_dict()
    if metadata["zarr_format"] == 2:
        is_blosc = [codec.codec_id for codec in array.compressors] == ["blosc"]
        return dtype if is_blosc and not array.filters and metadata["order"] == "C" else None
    names = [codec["name"] for codec in metadata["codecs"]]
    if names not in (["bytes", "blosc"], ["bytes", "numcodecs.blosc"]):
        return None
    is_big = metadata["codecs"][0].get("configuration", {}).get("endian") == "big"
    return dtype.newbyteorder(">" if is_big else "<")


@dataclass
class PartReader:
    """Reads parts of chunks by byte range. `dtype` is the `stored_type` of `array`, and `read_whole` zarr's reader."""

    array: Any
    dtype: np.dtype[Any]
    fetch: Fetch
    read_whole: Reader
    _ranges_work: bool | None = None  # by the server's first answer, so that a passing fault does not end them
    _sample: bytes | None = None  # the first bytes of the chunk that `traffic` goes by

    def read(self, indices: Sequence[Array]) -> Array:
        """Read the values at `indices`, in parts where that pays and the server takes ranges."""
        if self._ranges_work is False or not any(self._may_pay(inside) for inside, _ in self._selections(indices)):
            return self.read_whole(indices)
        result = np.empty([len(along) for along in indices], self.array.dtype)

        def fill(parts: tuple[_ChunkPart, ...]) -> None:
            key = self._key([part.chunk for part in parts])
            result[tuple(part.place for part in parts)] = self._read_chunk(key, [part.inside for part in parts])

        thread_map(fill, product(*map(_chunk_parts, indices, self.array.chunks)), CONNECTIONS)
        return result

    def traffic(self, indices: Sequence[Array]) -> Traffic | None:
        """Estimate the cost of `read` from one sample chunk, or return None if it would read whole chunks."""
        selections = self._selections(indices)
        if not any(self._may_pay(inside) for inside, _ in selections):
            return None
        middle = [along[len(along) // 2] // length for along, length in zip(indices, self.array.chunks, strict=True)]
        head = self._sample = self._sample or self._head(self._key(middle))
        if not head or not self._ranges_work:
            return None
        size = requests = 0
        for inside, count in selections:
            ranges = self._requests_for(head, inside)
            size += count * sum(map(len, ranges))
            requests += count * len(ranges)
        return Traffic(size, requests, packing=stored_bytes(head) / self._chunk_bytes)

    def _requests_for(self, head: bytes, inside: Sequence[Array]) -> list[range]:
        """List the byte ranges that `_read_chunk` would ask for in a chunk with this header."""
        whole = range(stored_bytes(head))
        if not self._may_pay(inside) or is_whole(head, self._chunk_bytes):
            return [whole]
        if frame := self._frame(head):
            blocks = self._blocks(inside, frame.block_bytes)
            if ranges := _ranges(frame, blocks):
                return [self._head_range, *ranges, *([self._head_range] if frame.has_ambiguous_length(blocks) else [])]
        return [self._head_range, whole]

    def _selections(self, indices: Sequence[Array]) -> list[tuple[list[Array], int]]:
        """List each distinct selection of values within a chunk, with the number of chunks that have it."""
        return [
            ([np.array(inside) for inside, _ in selection], math.prod(count for _, count in selection))
            for selection in product(*map(_selections_along, indices, self.array.chunks))
        ]

    @property
    def _chunk_bytes(self) -> int:
        return int(math.prod(self.array.chunks)) * self.dtype.itemsize

    @property
    def _head_range(self) -> range:
        return range(head_bytes(ceil_div(self._chunk_bytes, _SMALLEST_BLOCK_BYTES)))

    def _key(self, chunk: Sequence[int]) -> str:
        key = self.array.metadata.encode_chunk_key(tuple(map(int, chunk)))
        return f"{self.array.path}/{key}".lstrip("/")

    def _blocks(self, inside: Sequence[Array], block_bytes: int) -> Array:
        """List the blocks of a chunk that hold the values at the indices `inside` it."""
        strides = c_strides(self.array.chunks, self.dtype.itemsize)
        return blocks_of(extents_of(inside, strides, self.dtype.itemsize, gap=block_bytes), block_bytes)

    def _may_pay(self, inside: Sequence[Array]) -> bool:
        """Tell whether a chunk's header is worth a request: half the chunk, and enough bytes, may be spared."""
        spared = self._chunk_bytes - len(self._blocks(inside, _USUAL_BLOCK_BYTES)) * _USUAL_BLOCK_BYTES
        return spared >= max(self._chunk_bytes / 2, 2 * WORTH_A_REQUEST)

    def _frame(self, head: bytes) -> BloscFrame | None:
        frame = BloscFrame.of(head[: len(self._head_range)], self._chunk_bytes)
        return frame if frame and frame.block_bytes % self.dtype.itemsize == 0 else None

    def _get(self, key: str, ranges: Sequence[range | None]) -> list[bytes | None]:
        return map_requests(lambda span: self.fetch(key, span), ranges)

    def _head(self, key: str) -> bytes | None:
        """Fetch a chunk's header, or None if it is absent. A short chunk, or a server without ranges, gives all."""
        try:
            (head,) = self._get(key, [self._head_range])
        except AccessError:
            raise
        except AtlasError:  # if it was not the range that the server minded, the whole chunk fails too
            (head,) = self._get(key, [None])
        if head and self._ranges_work is None:
            self._ranges_work = len(head) <= len(self._head_range)
        return head

    def _read_chunk(self, key: str, inside: Sequence[Array]) -> Any:
        """Read the values `inside` one chunk from its blocks, or else from the whole of it."""
        data: bytes | None = b""
        if self._may_pay(inside):
            with CHUNK_MEMORY.taken(0 if self._ranges_work else self._chunk_bytes):  # all of it may come
                if self._ranges_work is not False:
                    data = self._head(key)
            if data and not is_whole(data, self._chunk_bytes) and (frame := self._frame(data)):
                # What has been replaced may be too short for the range. A real failure comes again below.
                with suppress(ValueError, AtlasError):
                    return self._read_blocks(key, frame, inside)
        with CHUNK_MEMORY.taken(2 * self._chunk_bytes):
            if data is not None and not is_whole(data, self._chunk_bytes):
                (data,) = self._get(key, [None])
            if data is None:
                return self.array.fill_value or 0
            if not is_whole(data, self._chunk_bytes):
                raise ValueError(f"the chunk {key} is cut short, or is not of this array")
            values = np.frombuffer(blosc.decompress(data), self.dtype).reshape(self.array.chunks)
            return values[np.ix_(*inside)]

    def _read_blocks(self, key: str, frame: BloscFrame, inside: Sequence[Array]) -> Array:
        """Read the values `inside` one chunk by byte range. Raises ValueError if all of it should be read."""
        blocks = self._blocks(inside, frame.block_bytes)
        if not (ranges := _ranges(frame, blocks)):
            raise ValueError("too little would be spared")
        wanted_count = math.prod(map(len, inside))
        held_bytes = sum(map(len, ranges)) + 2 * len(blocks) * frame.block_bytes + _INDEX_BYTES * wanted_count
        with CHUNK_MEMORY.taken(held_bytes):
            answers = self._get(key, ranges)
            # A block of a chunk that has been replaced shows by its length, unless that length is a common one.
            if frame.has_ambiguous_length(blocks) and self._get(key, [self._head_range]) != [frame.head]:
                raise ValueError("the chunk has been replaced")
            unpacked = {}
            for span, answer in zip(ranges, answers, strict=True):
                if answer is None or len(answer) != len(span):
                    raise ValueError("the server sent another length than was asked for")
                for block in blocks[(frame.starts[blocks] >= span.start) & (frame.ends[blocks] <= span.stop)].tolist():
                    stored = memoryview(answer)[frame.starts[block] - span.start : frame.ends[block] - span.start]
                    unpacked[block] = frame.unpack(block, stored)
            values = np.frombuffer(b"".join(unpacked[block] for block in blocks.tolist()), self.dtype)
            block_length = frame.block_bytes // self.dtype.itemsize
            numbers, offsets = np.divmod(np.ravel_multi_index(np.ix_(*inside), self.array.chunks), block_length)
            return values[np.searchsorted(blocks, numbers) * block_length + offsets]


def _ranges(frame: BloscFrame, blocks: Array) -> list[range]:
    """Choose the byte ranges to ask for, or none if the whole chunk is as good."""
    extents = merge_extents(np.column_stack([frame.starts[blocks], frame.ends[blocks]]), gap=WORTH_A_REQUEST)
    ranges = [range(start, end) for start, end in extents.tolist()]
    return ranges if stored_bytes(frame.head) - sum(map(len, ranges)) >= WORTH_A_REQUEST else []


def _chunk_parts(indices: Array, chunk_length: int) -> list[_ChunkPart]:
    chunks, inside = np.divmod(indices, chunk_length)
    edges = [0, *(np.flatnonzero(np.diff(chunks)) + 1).tolist(), len(indices)]
    return [_ChunkPart(int(chunks[start]), inside[start:stop], slice(start, stop)) for start, stop in pairwise(edges)]


def _selections_along(indices: Array, chunk_length: int) -> list[tuple[tuple[int, ...], int]]:
    if not indices.size:
        return []
    if chunk_length == 1:  # spares a look at each hour of decades
        return [((0,), len(indices))]
    return list(Counter(tuple(part.inside.tolist()) for part in _chunk_parts(indices, chunk_length)).items())
