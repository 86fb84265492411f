"""A base for stores that read in their own way."""

from typing import Any

from zarr.abc.store import Store
from zarr.storage import WrapperStore


class GetStore(WrapperStore[Any]):
    """Reads only by `get`. Zarr 3.4 would ask the wrapped store for parts of a shard, and fill in what it lacks."""

    @property
    def _supports_sync_io(self) -> bool:
        return False

    def get_ranges(self, *arguments: Any, **options: Any) -> Any:
        base: Any = Store  # older versions of Zarr neither have nor call this method
        return base.get_ranges(self, *arguments, **options)
