"""Bases for stores that read in their own way."""

from typing import Any

from zarr.abc.store import ByteRequest, Store
from zarr.storage import WrapperStore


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
