"""The provider of a Zarr store over HTTP. This one stands for any, and a subclass for one that is known."""

from dataclasses import dataclass
from typing import Any

from windatlas.core.errors import AtlasError
from windatlas.storage.failures import explain
from windatlas.storage.location import Location


@dataclass(frozen=True)
class Service:
    """It travels with tasks, so it finds credentials and holds none."""

    def options(self, location: Location) -> dict[str, Any]:
        """For fsspec."""
        return location.filesystem_options

    def refusal(self, location: Location, status: int) -> AtlasError:
        return explain(f"Cannot read {location}", PermissionError(), has_options=False)

    def check_absence(self, location: Location, chunk: str) -> None:
        """Raises if the store should have this chunk."""
