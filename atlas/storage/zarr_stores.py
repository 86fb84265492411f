"""Locations as read-only stores for Zarr and xarray, on disks, in buckets and over HTTP.

Zarr is never given an address, since it would take a `::` in it for a chain of file systems.
"""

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

_READERS = ThreadPoolExecutor(CONNECTIONS, thread_name_prefix="zarr-read")

Result = TypeVar("Result")

_ROOT_MARKS = (".zmetadata", "zarr.json", ".zgroup")
_METADATA = (*_ROOT_MARKS, ".zarray", ".zattrs")
_NEVER_STORED = "no-such-array/0"
_BLOSC_HEADER = 16  # bytes, of which the last four give the length of the whole


def readable_store(location: Location) -> Store:
    """Give the read-only Zarr store for a location of any kind."""
    if location.is_local:
        return LocalStore(location.url, read_only=True)
    if location.is_http:
        return HttpStore(location)
    return LocationStore(location, _SerialReader(location) if location.archive or not location.fs.async_impl else None)


def _get_ranges_by_get(store: Store, *arguments: Any, **options: Any) -> Any:
    """Read parts of a shard through `get`. Zarr 3.4 would ask the wrapped store for them, and fill in what it lacks."""
    base: Any = Store  # older versions of Zarr neither have nor call this method
    return base.get_ranges(store, *arguments, **options)


def _refuse_any(key: str) -> None:
    raise ValueError(f"{key} is absent")  # of a FileNotFoundError, Zarr makes one that dask cannot send


class CompleteStore(WrapperStore[Any]):
    """A store that calls `on_absent` with each key that it lacks. Zarr would fill that chunk with missing values."""

    _supports_sync_io = False
    get_ranges = _get_ranges_by_get

    def __init__(self, store: Store, on_absent: Callable[[str], None] = _refuse_any) -> None:
        super().__init__(store)
        self._on_absent = on_absent

    async def get(self, key: str, prototype: Any, byte_range: ByteRequest | None = None) -> Any:
        data = await super().get(key, prototype, byte_range)
        if data is None:
            self._on_absent(key)
        return data


class LocationStore(WrapperStore[Any]):
    """A read-only store over the process's one client. Zarr's own makes a client each time, in a fifth of a second.

    The empty store that it wraps answers every call that is not a read.
    """

    _supports_sync_io = False
    get_ranges = _get_ranges_by_get

    def __init__(self, location: Location, reader: "_SerialReader | None" = None) -> None:
        super().__init__(MemoryStore(read_only=True))
        self._location, self._read = location, reader or _read_part

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LocationStore) and self._location == other._location

    def __hash__(self) -> int:
        return hash(self._location)

    def __repr__(self) -> str:
        return str(self._location)

    __str__ = __repr__

    async def get(self, key: str, prototype: Any, byte_range: ByteRequest | None = None) -> Any:
        data = await self._fetch(key, byte_range)
        return None if data is None else prototype.buffer.from_bytes(data)

    async def get_partial_values(self, prototype: Any, key_ranges: Any) -> list[Any]:
        return list(await asyncio.gather(*(self.get(key, prototype, part) for key, part in key_ranges)))

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread((self._location / key).exists)

    async def list_dir(self, prefix: str) -> AsyncGenerator[str, None]:
        for name in await asyncio.to_thread((self._location / prefix if prefix else self._location).children):
            yield name

    async def _fetch(self, key: str, byte_range: ByteRequest | None) -> bytes | None:
        start, end, _ = _byte_limits(byte_range)
        return await asyncio.wrap_future(_READERS.submit(self._read, self._location / key, start, end))


def _read_part(file: Location, start: int | None, end: int | None) -> bytes | None:
    try:
        with file.explained("read"):
            return bytes(file.fs.cat_file(file.path, start=start, end=end))
    except FileNotFoundError:
        return None


class _SerialReader:
    """Reads from a file system with one connection or one open archive, which Zarr's threads must not share."""

    def __init__(self, folder: Location) -> None:
        self._folder, self._lock, self._fs = folder, threading.Lock(), folder.fs

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._folder,)

    def __call__(self, file: Location, start: int | None, end: int | None) -> bytes | None:
        with self._lock, file.explained("read"):
            with suppress(Exception):
                return self._part(file, start, end)
            # A server closes an idle connection, and fsspec calls every failed FTP transfer an absent file.
            self._fs = self._folder.fs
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


@dataclass(frozen=True)
class HttpProvider:
    """The provider of a Zarr store over HTTP. This class stands for any, and a subclass for one that is known.

    It travels with tasks, so it looks credentials up and holds none.
    """

    def options(self, location: Location) -> dict[str, Any]:
        """Give the options for fsspec's HTTP file system."""
        return location.filesystem_options

    def refusal(self, location: Location, status: int) -> AtlasError:
        """Make the error for an HTTP status of 401 or 403."""
        return explain(f"Cannot read {location}", PermissionError(), has_options=False)

    def check_absence(self, location: Location, chunk: str) -> None:
        """Raise an error if the store should have this absent chunk."""


class _RefusedError(Exception):
    def __init__(self, status: int) -> None:
        self.status = status


class HttpStore(LocationStore):
    """A store over HTTP. Zarr fills an absent chunk with missing values, so no failure may look like absence."""

    def __init__(self, location: Location, provider: HttpProvider | None = None) -> None:
        super().__init__(location)
        self._provider = provider or HttpProvider()
        self.blosc_arrays: set[str] = set()  # their paths; Blosc would unpack a cut chunk without a complaint

    async def _fetch(self, key: str, byte_range: ByteRequest | None) -> bytes | None:
        return await asyncio.to_thread(self._unless_absent, key, partial(self._download, byte_range=byte_range))

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread(self._unless_absent, key, self._info) is not None

    async def list_dir(self, prefix: str) -> AsyncGenerator[str, None]:
        """List a folder from the server's page of links, where it has one."""
        try:
            urls = await asyncio.to_thread(self._request, prefix, lambda key: self._fs.ls(self._url(key), detail=False))
        except _RefusedError:
            return
        for name in sorted({url.rstrip("/").rpartition("/")[2] for url in urls or ()}):
            yield name

    def stored_bytes(self, key: str) -> int:
        """Give the size of a file of the store."""
        size = self._unless_absent(key, lambda key: self._info(key).get("size") or len(self._download(key)))
        if size is None:
            raise FileNotFoundError(key)
        return int(size)

    def file_info(self, key: str) -> dict[str, Any] | None:
        """Ask the server for the size, ETag and date of a file of the store. Gives None if it is absent."""
        return self._unless_absent(key, self._info)

    def as_sent(self, key: str, span: range | None) -> bytes | None:
        """Fetch a file or a part of it, or None if it is absent. A server without Range sends the whole file."""
        if span is None:
            return self._unless_absent(key, self._download)
        return self._unless_absent(key, lambda key: bytes(self._fs.cat_file(self._url(key), span.start, span.stop)))

    @property
    def _fs(self) -> Any:
        return Location(self._location.path, self._provider.options(self._location)).fs

    def _url(self, key: str) -> str:
        return (self._location / key).path

    def _info(self, key: str) -> dict[str, Any]:
        return dict(self._fs.info(self._url(key)))

    def _download(self, key: str, byte_range: ByteRequest | None = None) -> bytes:
        start, end, length = _byte_limits(byte_range)
        data = bytes(self._fs.cat_file(self._url(key), start=start, end=end))
        if length is not None and len(data) > length:  # a server without Range sends the whole file
            data = data[start:end]
        if length is not None and len(data) != length:
            raise ConnectionError("the server sent less than was asked for")
        is_blosc = _is_chunk(key) and any(key.startswith(f"{path}/") for path in self.blosc_arrays)
        if is_blosc and len(data) < max(int.from_bytes(data[12:_BLOSC_HEADER], "little"), _BLOSC_HEADER):
            raise ConnectionError("the answer is cut short, or is no chunk")
        return data

    def _request(self, key: str, request: Callable[[str], Result]) -> Result | None:
        """Make a request with retries, and give None for a 404."""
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
            answer = self._request_despite_403(key, request)
        except _RefusedError as refused:
            raise self._provider.refusal(self._location, refused.status) from None
        if answer is None and _is_chunk(key):
            self._provider.check_absence(self._location, key)
        return answer

    def _request_despite_403(self, key: str, request: Callable[[str], Result]) -> Result | None:
        """A bucket that may not be listed answers 403 for what is absent, and also when credentials have expired.

        So a 403 counts as absence only if the store's metadata is still served, the 403 comes again after that, and
        the server answers a name that no store has in the same way.
        """
        try:
            return self._request(key, request)
        except _RefusedError as refused:
            if refused.status != 403 or not self._serves_metadata():
                raise
        try:
            return self._request(key, request)
        except _RefusedError as refused:
            # Some servers forbid every name with a leading dot, which Zarr asks for while it finds out the format.
            if refused.status != 403 or (_is_chunk(key) and not self._hides_absence):
                raise
        return None

    def _serves_metadata(self) -> bool:
        return any(self._status_of(mark) == 200 for mark in _ROOT_MARKS)

    @cached_property
    def _hides_absence(self) -> bool:
        return self._status_of(_NEVER_STORED) == 403

    def _status_of(self, key: str) -> int:
        try:
            return 404 if self._request(key, self._info) is None else 200
        except _RefusedError as refused:
            return refused.status


def _is_chunk(key: str) -> bool:
    return key.rpartition("/")[2] not in _METADATA


def _byte_limits(byte_range: ByteRequest | None) -> tuple[int | None, int | None, int | None]:
    """Give the start and the end as fsspec takes them, and the length where it is known."""
    if byte_range is None:
        return None, None, None
    if isinstance(byte_range, RangeByteRequest):
        return byte_range.start, byte_range.end, byte_range.end - byte_range.start
    if isinstance(byte_range, OffsetByteRequest):
        return byte_range.offset, None, None
    return -byte_range.suffix, None, byte_range.suffix
