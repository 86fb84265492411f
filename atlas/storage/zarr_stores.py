"""Locations as stores for zarr and xarray, on disks, in buckets and over HTTP."""

import asyncio
import threading
from collections.abc import AsyncGenerator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeVar

from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest, Store
from zarr.storage import LocalStore, MemoryStore, WrapperStore

from windatlas.core.errors import AtlasError
from windatlas.storage.concurrency import CONNECTIONS
from windatlas.storage.failures import explain, retried, status_of
from windatlas.storage.location import Location

# --- Bases for stores that read in their own way.


class GetStore(WrapperStore[Any]):
    """Reads only by `get`. Zarr 3.4 would ask the wrapped store for parts of a shard, and fill in what it lacks."""

    @property
    def _supports_sync_io(self) -> bool:
        return False

    def get_ranges(self, *arguments: Any, **options: Any) -> Any:
        base: Any = Store  # older versions of Zarr neither have nor call this method
        return base.get_ranges(self, *arguments, **options)


class CompleteStore(GetStore):
    """Zarr would take an absent chunk for one of missing values."""

    async def get(self, key: str, prototype: Any, byte_range: ByteRequest | None = None) -> Any:
        data = await super().get(key, prototype, byte_range)
        if data is None:
            self.refuse_absent(key)
        return data

    def refuse_absent(self, key: str) -> None:
        raise ValueError(f"{key} is absent")  # of a FileNotFoundError, Zarr makes one that dask cannot send


# --- The provider of a Zarr store over HTTP. This one stands for any, and a subclass for one that is known.


@dataclass(frozen=True)
class HttpProvider:
    """It travels with tasks, so it finds credentials and holds none."""

    def options(self, location: Location) -> dict[str, Any]:
        """For fsspec."""
        return location.filesystem_options

    def refusal(self, location: Location, status: int) -> AtlasError:
        return explain(f"Cannot read {location}", PermissionError(), has_options=False)

    def check_absence(self, location: Location, chunk: str) -> None:
        """Raises if the store should have this chunk."""


# --- A Zarr store over HTTP. Zarr fills an absent chunk with missing values, so no failure may look like absence.

Result = TypeVar("Result")

_ROOT_MARKS = (".zmetadata", "zarr.json", ".zgroup")
_METADATA = (*_ROOT_MARKS, ".zarray", ".zattrs")
_NEVER_STORED = "no-such-array/0"
_BLOSC_HEADER = 16  # bytes, of which the last four give the length of the whole


class _RefusedError(Exception):
    def __init__(self, status: int) -> None:
        self.status = status


class HttpStore(GetStore):
    """Read-only. The empty store that it wraps answers for all that is no reading."""

    def __init__(self, location: Location, service: HttpProvider | None = None) -> None:
        super().__init__(MemoryStore(read_only=True))
        self._location, self._service = location, service or HttpProvider()
        self.blosc_arrays: set[str] = set()  # their paths; Blosc would unpack a cut chunk without a complaint

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HttpStore) and self._location == other._location

    def __hash__(self) -> int:
        return hash(self._location)

    def __repr__(self) -> str:
        return str(self._location)

    __str__ = __repr__

    async def get(self, key: str, prototype: Any, byte_range: ByteRequest | None = None) -> Any:
        data = await asyncio.to_thread(self._unless_absent, key, partial(self._download, byte_range=byte_range))
        return None if data is None else prototype.buffer.from_bytes(data)

    async def get_partial_values(self, prototype: Any, key_ranges: Any) -> list[Any]:
        return list(await asyncio.gather(*(self.get(key, prototype, part) for key, part in key_ranges)))

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread(self._unless_absent, key, self._info) is not None

    async def list_dir(self, prefix: str) -> AsyncGenerator[str, None]:
        """From the server's page of links, where it has one."""
        try:
            urls = await asyncio.to_thread(self._ask, prefix, lambda key: self._fs.ls(self._url(key), detail=False))
        except _RefusedError:
            return
        for name in sorted({url.rstrip("/").rpartition("/")[2] for url in urls or ()}):
            yield name

    def stored_bytes(self, key: str) -> int:
        size = self._unless_absent(key, lambda key: self._info(key).get("size") or len(self._download(key)))
        if size is None:
            raise FileNotFoundError(key)
        return int(size)

    def as_sent(self, key: str, span: range | None) -> bytes | None:
        """A file or a part of it, or None if it is absent. A server without Range sends all of it for a part."""
        if span is None:
            return self._unless_absent(key, self._download)
        return self._unless_absent(key, lambda key: bytes(self._fs.cat_file(self._url(key), span.start, span.stop)))

    @property
    def _fs(self) -> Any:
        return Location(self._location.path, self._service.options(self._location)).fs

    def _url(self, key: str) -> str:
        return (self._location / key).path

    def _info(self, key: str) -> dict[str, Any]:
        return dict(self._fs.info(self._url(key)))

    def _download(self, key: str, byte_range: ByteRequest | None = None) -> bytes:
        start, end, length = byte_limits(byte_range)
        data = bytes(self._fs.cat_file(self._url(key), start=start, end=end))
        if length is not None and len(data) > length:  # a server without Range sends the whole file
            data = data[start:end]
        if length is not None and len(data) != length:
            raise ConnectionError("the server sent less than was asked for")
        is_blosc = _is_chunk(key) and any(key.startswith(f"{path}/") for path in self.blosc_arrays)
        if is_blosc and len(data) < max(int.from_bytes(data[12:_BLOSC_HEADER], "little"), _BLOSC_HEADER):
            raise ConnectionError("the answer is cut short, or is no chunk")
        return data

    def _ask(self, key: str, request: Callable[[str], Result]) -> Result | None:
        """None for a 404."""
        failure: Exception
        try:
            return retried(partial(request, key))
        except FileNotFoundError:
            return None
        except AtlasError:
            raise
        except Exception as error:
            status = status_of(error)
            if status in (401, 403):
                failure = _RefusedError(401 if status == 401 else 403)
            else:
                failure = explain(f"Cannot read {self._location / key}", error, bool(self._location.options))
        # Out here it is not chained to aiohttp's error, which holds the request's headers and which dask would log.
        raise failure

    def _unless_absent(self, key: str, request: Callable[[str], Result]) -> Result | None:
        try:
            answer = self._ask_despite_403(key, request)
        except _RefusedError as refused:
            raise self._service.refusal(self._location, refused.status) from None
        if answer is None and _is_chunk(key):
            self._service.check_absence(self._location, key)
        return answer

    def _ask_despite_403(self, key: str, request: Callable[[str], Result]) -> Result | None:
        """A bucket that may not be listed answers 403 for what is absent, and also when credentials have expired.

        So a 403 counts as absence only if the store's metadata is still served, the 403 comes again after that, and
        the server answers a name that no store has in the same way.
        """
        try:
            return self._ask(key, request)
        except _RefusedError as refused:
            if refused.status != 403 or not self._serves_metadata():
                raise
        try:
            return self._ask(key, request)
        except _RefusedError as refused:
            # Some servers forbid every name with a leading dot, which Zarr asks for while it finds out the format.
            if refused.status != 403 or (_is_chunk(key) and not self._hides_absence):
                raise
        return None

    def _serves_metadata(self) -> bool:
        return any(self._answer_to(mark) == 200 for mark in _ROOT_MARKS)

    @cached_property
    def _hides_absence(self) -> bool:
        return self._answer_to(_NEVER_STORED) == 403

    def _answer_to(self, key: str) -> int:
        try:
            return 404 if self._ask(key, self._info) is None else 200
        except _RefusedError as refused:
            return refused.status


def _is_chunk(key: str) -> bool:
    return key.rpartition("/")[2] not in _METADATA


def byte_limits(byte_range: ByteRequest | None) -> tuple[int | None, int | None, int | None]:
    """Start and end as fsspec takes them, and the length where it is known."""
    if byte_range is None:
        return None, None, None
    if isinstance(byte_range, RangeByteRequest):
        return byte_range.start, byte_range.end, byte_range.end - byte_range.start
    if isinstance(byte_range, OffsetByteRequest):
        return byte_range.offset, None, None
    return -byte_range.suffix, None, byte_range.suffix


# --- A location as a store for zarr and xarray, which would take `::` in an address for a chain of file systems.

_READERS = ThreadPoolExecutor(CONNECTIONS, thread_name_prefix="zarr-read")


def readable_store(location: Location) -> Store:
    if location.is_local:
        return LocalStore(location.url, read_only=True)
    if location.is_http:
        return HttpStore(location)
    if location.archive or not location.fs.async_impl:
        return _SerialStore(location)
    return _BucketStore(location)


class _BucketStore(GetStore):
    """Read-only, over the process's one client. Zarr's own store makes a client each time, in a fifth of a second."""

    def __init__(self, location: Location) -> None:
        super().__init__(MemoryStore(read_only=True))
        self._location = location

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._location,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _BucketStore) and self._location == other._location

    def __hash__(self) -> int:
        return hash(self._location)

    async def get(self, key: str, prototype: Any, byte_range: ByteRequest | None = None) -> Any:
        data = await asyncio.wrap_future(_READERS.submit(self._read, self._location / key, byte_range))
        return None if data is None else prototype.buffer.from_bytes(data)

    async def get_partial_values(self, prototype: Any, key_ranges: Any) -> list[Any]:
        return await asyncio.gather(*(self.get(key, prototype, part) for key, part in key_ranges))

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread((self._location / key).exists)

    async def list_dir(self, prefix: str) -> AsyncGenerator[str, None]:
        for name in await asyncio.to_thread((self._location / prefix if prefix else self._location).children):
            yield name

    def _read(self, file: Location, byte_range: ByteRequest | None) -> bytes | None:
        start, end, _ = byte_limits(byte_range)
        try:
            with file.explained("read"):
                return bytes(file.fs.cat_file(file.path, start=start, end=end))
        except FileNotFoundError:
            return None


class _SerialStore(_BucketStore):
    """For a file system with one connection or one open archive, which zarr's threads must not share."""

    def __init__(self, location: Location) -> None:
        super().__init__(location)
        self._turn, self._fs = threading.Lock(), location.fs

    def _read(self, file: Location, byte_range: ByteRequest | None) -> bytes | None:
        start, end, _ = byte_limits(byte_range)
        with self._turn, file.explained("read"):
            with suppress(Exception):
                return self._part(file, start, end)
            # A server closes an idle connection, and fsspec calls every failed FTP transfer an absent file.
            self._fs = self._location.fs
            try:
                self._fs.info(file.path)
            except FileNotFoundError:
                return None
            try:
                return self._part(file, start, end)
            except FileNotFoundError as error:
                raise ConnectionError("the server lists the file, but does not send it") from error

    def _part(self, file: Location, start: int | None, end: int | None) -> bytes:
        if start is not None and start < 0:  # FTP cannot count from the end
            start = max(self._fs.size(file.path) + start, 0)
        return bytes(self._fs.cat_file(file.path, start=start, end=end))
