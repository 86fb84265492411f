"""Classic NetCDF (CDF-1, 2 and 5), read by byte range. The layout is that of Unidata's format specification."""

import math
from typing import IO, Any

import numpy as np

from windatlas.core.arrays import Array
from windatlas.sources.formats.contents import Contents, Variable, reader_by_slices

_TYPES = dict(enumerate(("i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8"), start=1))
_MAX_READ = 32 * 2**20
_WORTH_SKIPPING = 256 * 2**10


class _Header:
    def __init__(self, file: IO[bytes], size: int) -> None:
        self._file, self._size = file, size
        file.seek(0)
        self.version = self._take(4)[3]

    def _take(self, count: int) -> bytes:
        if self._file.tell() + count > self._size:
            raise EOFError("its header is cut short")
        return self._file.read(count + -count % 4)[:count]

    def integer(self, width: int) -> int:
        return int.from_bytes(self._take(width))

    def count(self) -> int:
        return self.integer(8 if self.version == 5 else 4)

    def name(self) -> str:
        return self._take(self.count()).decode(errors="replace")

    def entries(self) -> range:
        self.integer(4)  # the tag that says which list this is
        return range(self.count())

    def attributes(self) -> dict[str, Any]:
        attributes: dict[str, Any] = {}
        for _ in self.entries():
            name, dtype = self.name(), np.dtype(_TYPES[self.integer(4)])
            data = self._take(self.count() * dtype.itemsize)
            attributes[name] = data if dtype.kind == "S" else np.frombuffer(data, dtype)
        return attributes


def open_classic(file: IO[bytes], size: int) -> Contents:
    header = _Header(file, size)
    records = header.count()
    dimensions = [(header.name(), header.count()) for _ in header.entries()]
    global_attributes = header.attributes()
    declared = []
    for _ in header.entries():
        name = header.name()
        own = [dimensions[header.count()] for _ in range(header.count())]
        attributes, dtype = header.attributes(), np.dtype(_TYPES[header.integer(4)])
        header.count()  # the size, which overflows for large variables
        declared.append((name, own, attributes, dtype, header.integer(4 if header.version == 1 else 8)))

    # Variables along the unlimited dimension (length 0 here) are interleaved, one step of each at a time.
    slabs = [
        dtype.itemsize * math.prod(n for _, n in own[1:]) for _, own, _, dtype, _ in declared if own and not own[0][1]
    ]
    record_size = slabs[0] if len(slabs) == 1 else sum(slab + -slab % 4 for slab in slabs)

    variables = {}
    for name, own, attributes, dtype, begin in declared:
        shape = tuple(length or records for _, length in own)
        strides = [dtype.itemsize * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        interleaved = bool(own) and not own[0][1]
        if interleaved:
            strides[0] = record_size
        end = begin + dtype.itemsize + sum((n - 1) * stride for n, stride in zip(shape, strides, strict=True))
        if math.prod(shape) and end > size:
            raise EOFError(f"it has {size} bytes, where its header announces at least {end}")
        read = reader_by_slices(_Strided(file, begin, dtype, strides).read, dtype, None)
        chunks = (1, *shape[1:]) if interleaved else None
        variables[name] = Variable(attributes, name, tuple(n for n, _ in own), shape, dtype, chunks, read)
    return Contents(global_attributes, variables)


class _Strided:
    def __init__(self, file: IO[bytes], begin: int, dtype: np.dtype[Any], strides: list[int]) -> None:
        self._file, self._begin, self._dtype, self._strides = file, begin, dtype, strides

    def read(self, slices: tuple[slice, ...]) -> Array:
        pairs = list(zip(slices, self._strides, strict=True))
        start = self._begin + sum(at.start * stride for at, stride in pairs)
        shape = [len(range(at.start, at.stop, at.step)) for at in slices]
        return self._block(start, shape, [at.step * stride for at, stride in pairs])

    def _block(self, start: int, shape: list[int], strides: list[int]) -> Array:
        reach = [(n - 1) * stride for n, stride in zip(shape, strides, strict=True)]
        length = sum(reach) + self._dtype.itemsize
        axis = next((axis for axis, n in enumerate(shape) if n > 1), None)
        if axis is not None and (length > _MAX_READ or strides[axis] - sum(reach[axis + 1 :]) > _WORTH_SKIPPING):
            half = shape[axis] // 2
            pieces = [
                self._block(start + first * strides[axis], [*shape[:axis], count, *shape[axis + 1 :]], strides)
                for first, count in ((0, half), (half, shape[axis] - half))
            ]
            return np.concatenate(pieces, axis=axis)
        self._file.seek(start)
        return np.ndarray(shape, self._dtype, self._file.read(length), strides=strides).copy()
