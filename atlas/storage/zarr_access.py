"""A location as a store for zarr and xarray, which would take `::` in an address for a chain of file systems."""

from zarr.abc.store import Store
from zarr.storage import FsspecStore, LocalStore

from windatlas.storage.http_store import HttpStore
from windatlas.storage.location import Location


def readable_store(location: Location) -> Store:
    if location.is_local:
        return LocalStore(location.url, read_only=True)
    if location.is_http:
        return HttpStore(location)
    path = location.path
    storage = FsspecStore.from_url(f"{location.protocol}://", location.filesystem_options)
    return FsspecStore(storage.fs, read_only=True, path=path)
