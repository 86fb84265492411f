"""A Zarr store that refuses to fill in a lost chunk.

A build writes every chunk and shard, also an empty one. Zarr would take an absent one for a gap in the data.
"""

from typing import Any

from windatlas.core.errors import InputError
from windatlas.storage.location import Location
from windatlas.storage.zarr_stores import CompleteStore, readable_store


class WholeStore(CompleteStore):
    def __init__(self, location: Location) -> None:
        super().__init__(readable_store(location))
        self._location = location

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._location,)

    def refuse_absent(self, key: str) -> None:
        if _is_chunk(key):
            raise InputError(
                f"{self._location / key} is missing, so the atlas is damaged. `windatlas verify` lists all that it "
                "lacks. Restore that from a copy, or build the atlas again with --overwrite."
            )


def _is_chunk(key: str) -> bool:
    """Such as wind_speed/c/0/1/2."""
    return key.split("/")[1:2] == ["c"]
