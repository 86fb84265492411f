"""Zarr 3 arrays as plain bytes under plain keys. zarr-python makes the metadata, and the chunks are encoded here.

So every file's size and checksum are known, and a shard without data is still written: a missing one is a lost one.
"""

import json
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from typing import Any, Self

import google_crc32c
import numpy as np
from isal import isal_zlib
from numcodecs import VLenUTF8, blosc

from windatlas.core.arrays import Array, ceil_div

_GZIP_LEVEL = 1
_BLOSC_LEVEL = 5
_BLOSC_BLOCK_BYTES = 2**18  # what Blosc chooses at that level, for int16
_BLOSC_HEADER = struct.Struct("<2xB5xI")  # the flags and the bytes in a block
_IS_COPIED, _IS_BIT_SHUFFLED = 2, 4  # among those flags
_ABSENT = 2**64 - 1  # in a shard's index, the offset and the length of a chunk that it lacks

blosc.use_threads = False  # one core a worker; Blosc's threads would also make the bytes vary


@dataclass(frozen=True)
class ArraySpec:
    """The shape and encoding of one Zarr array. With `shards` its chunks are int16 under Blosc, and else under gzip."""

    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: str
    attributes: Mapping[str, Any] = field(default_factory=dict)
    shards: tuple[int, ...] | None = None

    @classmethod
    def from_metadata(cls, name: str, document: Mapping[str, Any]) -> Self:
        file_shape = tuple(document["chunk_grid"]["configuration"]["chunk_shape"])
        codec = document["codecs"][0]
        is_sharded = codec["name"] == "sharding_indexed"
        return cls(
            name,
            dimensions=tuple(document["dimension_names"]),
            shape=tuple(document["shape"]),
            chunks=tuple(codec["configuration"]["chunk_shape"]) if is_sharded else file_shape,
            dtype=document["data_type"],
            attributes=document["attributes"],
            shards=file_shape if is_sharded else None,
        )

    def key(self, index: Sequence[int]) -> str:
        """Name the file of the chunk or shard at `index`."""
        return "/".join([self.name, "c", *map(str, index)])

    @property
    def file_counts(self) -> list[int]:
        """The number of chunks or shards along each dimension."""
        return list(map(ceil_div, self.shape, self.shards or self.chunks))

    def all_keys(self) -> Iterator[str]:
        numbers = (map(str, range(count)) for count in self.file_counts)
        return map("/".join, product([self.name], ["c"], *numbers))

    def metadata(self) -> dict[str, Any]:
        document = _array_document(self.shape, self.chunks, self.shards, self.dtype)
        return document | {"dimension_names": self.dimensions, "attributes": self.attributes}

    def encode(self, values: Array) -> bytes:
        """Encode one chunk of an unsharded array. At the array's far edges, `values` may be smaller than a chunk."""
        if self.dtype == "string":
            return _gzip(VLenUTF8().encode(values.astype(object)))
        chunk = np.full(self.chunks, _fill_value(self.dtype), np.dtype(self.dtype).newbyteorder("<"))
        chunk[tuple(map(slice, values.shape))] = values
        return _gzip(chunk.tobytes())

    def decode(self, data: bytes) -> Array:
        """Decode one whole chunk of an unsharded array of numbers."""
        unpacked = isal_zlib.decompress(data, wbits=31)
        return np.frombuffer(unpacked, np.dtype(self.dtype).newbyteorder("<")).reshape(self.chunks)


class Shard:
    """Collects the chunks of one shard; those never added read as missing.

    Each is compressed while it is still in the cache, which is 3.5 times as fast as zarr-python's sharding codec.
    """

    def __init__(self, array: ArraySpec) -> None:
        assert array.shards
        self._index = np.full((*map(ceil_div, array.shards, array.chunks), 2), _ABSENT, "<u8")
        self._pieces: list[bytes] = []
        self._size = 0

    def add(self, position: tuple[int, ...], chunk: Array) -> None:
        """Compress and add a chunk, whose last dimension is time."""
        data, checksum = _with_checksum(_blosc(chunk))
        length = len(data) + len(checksum)
        self._pieces += [data, checksum]
        self._index[position] = self._size, length
        self._size += length

    def pieces(self) -> list[bytes]:
        """Give the shard's file in pieces that need not be joined: the chunks, and then their index."""
        return self._pieces + _with_checksum(self._index.tobytes())


def group_files(arrays: Sequence[ArraySpec], attributes: Mapping[str, Any]) -> dict[str, bytes]:
    """Make the metadata files of each array, and last the group's, in which all of it is consolidated.

    `zarr.consolidate_metadata` would sort the arrays by name, and the viewer and STAC list them in this order.
    """
    documents = {array.name: array.metadata() for array in arrays}
    group = {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": attributes,
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": documents},
    }
    files = {f"{name}/zarr.json": document for name, document in documents.items()} | {"zarr.json": group}
    return {key: json.dumps(document, allow_nan=False).encode() for key, document in files.items()}


def _fill_value(dtype: str) -> str | float:
    if dtype == "string":
        return ""
    return np.nan if dtype.startswith("float") else np.iinfo(dtype).min


@lru_cache(256)  # most layers are stored alike
def _array_document(
    shape: tuple[int, ...], chunks: tuple[int, ...], shards: tuple[int, ...] | None, dtype: str
) -> dict[str, Any]:
    """Make the zarr.json of an array without names, with the codecs that `ArraySpec.encode` and `Shard` apply."""
    import zarr  # only a build needs it
    from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec, GzipCodec, TransposeCodec, VLenUTF8Codec

    codecs: dict[str, Any]
    if shards:
        packing = BloscCodec(cname="lz4", clevel=_BLOSC_LEVEL, shuffle="bitshuffle", typesize=2)
        # The pass makes rows along time. With time last they write a third faster, for 6 % more bytes.
        codecs = {"filters": [TransposeCodec(order=(1, 2, 3, 0))], "compressors": [packing, Crc32cCodec()]}
    else:
        # A browser can unpack gzip, and it has a checksum.
        codecs = {"filters": [], "compressors": [GzipCodec(level=_GZIP_LEVEL)]}
    files: dict[str, Any] = {}
    zarr.create_array(
        zarr.storage.MemoryStore(files),
        zarr_format=3,
        shape=shape,
        chunks=chunks,
        shards=shards,
        dtype=dtype,
        fill_value=_fill_value(dtype),
        serializer=VLenUTF8Codec() if dtype == "string" else BytesCodec(endian="little"),
        **codecs,
    )
    document: dict[str, Any] = json.loads(files["zarr.json"].to_bytes())
    document.pop("storage_transformers", None)  # optional, and empty
    return document


def _gzip(data: bytes) -> bytes:
    """Compress with ISA-L, which is eight times as fast as zlib on maps, for 5 % more bytes."""
    return isal_zlib.compress(data, _GZIP_LEVEL, wbits=31)


def _with_checksum(data: bytes) -> list[bytes]:
    return [data, struct.pack("<I", google_crc32c.value(data))]


def _blosc(chunk: Array) -> bytes:
    """Make the very bytes that Blosc makes of int16 with LZ4 and its bit shuffle, but with a faster shuffle."""
    from windatlas.science.compiling import WORD_BITS, bit_planes  # loads numba, which only a build needs

    if chunk.size % WORD_BITS == 0:
        data = blosc.compress(bit_planes(chunk, _BLOSC_BLOCK_BYTES // 2), b"lz4", _BLOSC_LEVEL, blosc.NOSHUFFLE)
        flags, block_bytes = _BLOSC_HEADER.unpack_from(data)
        # What does not compress is copied, and a reader would not shuffle it back.
        if block_bytes == min(_BLOSC_BLOCK_BYTES, chunk.nbytes) and not flags & _IS_COPIED:
            return b"".join([data[:2], bytes([flags | _IS_BIT_SHUFFLED]), memoryview(data)[3:]])
    return bytes(blosc.compress(chunk, b"lz4", _BLOSC_LEVEL, blosc.BITSHUFFLE))
