"""A location as a store for zarr and xarray, which would take `::` in an address for a chain of file systems."""

import asyncio
import threading
from collections.abc import AsyncGenerator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from zarr.abc.store import ByteRequest, Store
from zarr.storage import LocalStore, MemoryStore

from windatlas.storage.concurrency import CONNECTIONS
from windatlas.storage.get_store import GetStore
from windatlas.storage.http_store import HttpStore, byte_limits
from windatlas.storage.location import Location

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
