"""Zarr 3 arrays as plain bytes under plain keys.

Chunks are encoded here and not by zarr-python, so that each is compressed while it is still in the cache,
every object's size and checksum are known, and a shard with no data is still written: a missing one then
always means a lost one. The tests read all of it back with zarr-python.
"""

import json
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import google_crc32c
import numpy as np
from isal import isal_zlib
from numcodecs import VLenUTF8, blosc

from windatlas.core.arrays import Array, ceil_div

_BYTES = {"name": "bytes", "configuration": {"endian": "little"}}
_CHECKSUM = {"name": "crc32c"}
_GZIP = {"name": "gzip", "configuration": {"level": 1}}  # a browser can unpack this, and it has a checksum
_BLOSC = {"cname": "lz4", "clevel": 5, "shuffle": "bitshuffle", "typesize": 2, "blocksize": 0}
# The pass makes rows along time. Stored so, they write a third faster than with time first, for 6 % more bytes.
_TIME_LAST = {"name": "transpose", "configuration": {"order": [1, 2, 3, 0]}}
_ABSENT = 2**64 - 1

blosc.use_threads = False  # one core a worker; Blosc's threads would also make the bytes vary


@dataclass(frozen=True)
class ArraySpec:
    """With `shards`, chunks are int16 under Blosc; without, they are under gzip."""

    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: str
    attributes: Mapping[str, Any] = field(default_factory=dict)
    shards: tuple[int, ...] | None = None

    def key(self, index: Sequence[int]) -> str:
        return "/".join([self.name, "c", *map(str, index)])

    @property
    def file_counts(self) -> list[int]:
        return list(map(ceil_div, self.shape, self.shards or self.chunks))

    def all_keys(self) -> Iterator[str]:
        return map(self.key, product(*map(range, self.file_counts)))

    @property
    def fill_value(self) -> Any:
        if self.dtype == "string":
            return ""
        return "NaN" if self.dtype.startswith("float") else int(np.iinfo(self.dtype).min)

    def metadata(self) -> dict[str, Any]:
        codecs: list[Any] = [
            {"name": "vlen-utf8", "configuration": {}} if self.dtype == "string" else _BYTES,
            _GZIP,
        ]
        if self.shards:
            sharding = {
                "chunk_shape": self.chunks,
                "codecs": [_TIME_LAST, _BYTES, {"name": "blosc", "configuration": _BLOSC}, _CHECKSUM],
                "index_codecs": [_BYTES, _CHECKSUM],
                "index_location": "end",
            }
            codecs = [{"name": "sharding_indexed", "configuration": sharding}]
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": self.shape,
            "data_type": self.dtype,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": self.shards or self.chunks}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": self.fill_value,
            "codecs": codecs,
            "dimension_names": self.dimensions,
            "attributes": self.attributes,
        }

    def encode(self, values: Array) -> bytes:
        """One chunk of an unsharded array; at the array's far edges `values` may be smaller than a chunk."""
        if self.dtype == "string":
            return _gzip(VLenUTF8().encode(values.astype(object)))
        chunk = np.full(self.chunks, self.fill_value, np.dtype(self.dtype).newbyteorder("<"))
        chunk[tuple(map(slice, values.shape))] = values
        return _gzip(chunk.tobytes())


def _gzip(data: bytes) -> bytes:
    """ISA-L is eight times as fast as zlib on maps, for 5 % more bytes."""
    return isal_zlib.compress(data, 1, wbits=31)


def group_files(arrays: Sequence[ArraySpec], attributes: Mapping[str, Any]) -> dict[str, bytes]:
    """The metadata of each array, and last the group's, with all of it consolidated."""
    documents = {array.name: array.metadata() for array in arrays}
    consolidated = {"kind": "inline", "must_understand": False, "metadata": documents}
    root = {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": attributes,
        "consolidated_metadata": consolidated,
    }
    files = {f"{name}/zarr.json": document for name, document in documents.items()} | {"zarr.json": root}
    return {key: json.dumps(document, allow_nan=False).encode() for key, document in files.items()}


def _with_checksum(data: bytes) -> list[bytes]:
    return [data, struct.pack("<I", google_crc32c.value(data))]


class Shard:
    """Collects the chunks of one shard; those never added read as missing."""

    def __init__(self, array: ArraySpec) -> None:
        assert array.shards
        self._index = np.full((*map(ceil_div, array.shards, array.chunks), 2), _ABSENT, "<u8")
        self._pieces: list[bytes] = []
        self._size = 0

    def add(self, position: tuple[int, ...], chunk: Array) -> None:
        """`chunk` has time last."""
        data = blosc.compress(chunk, b"lz4", _BLOSC["clevel"], blosc.BITSHUFFLE)
        self._pieces += _with_checksum(data)
        self._index[position] = self._size, len(data) + 4
        self._size += len(data) + 4

    def pieces(self) -> list[bytes]:
        return self._pieces + _with_checksum(self._index.tobytes())
