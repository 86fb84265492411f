"""One of an atlas's Zarr stores, as its own metadata describes it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np
import numpy.typing as npt
import pyproj
import zarr
from zarr.core.buffer import default_buffer_prototype
from zarr.storage import MemoryStore

from windatlas.catalog import names

Array = npt.NDArray[Any]


@dataclass(frozen=True)
class Raster:
    """What one COG holds. `selection` has a position for each dimension but the grid's, and a slice for bands."""

    layer: str
    asset: str
    key: str
    title: str
    selection: tuple[int | slice, ...]
    bands: list[str]
    attributes: Mapping[str, Any]


class LayerStore:
    def __init__(self, group: zarr.Group) -> None:
        self.attributes: dict[str, Any] = dict(group.attrs)
        self.arrays: dict[str, Any] = dict(group.arrays())
        self._coordinates: dict[str, list[Any]] = {}

    @classmethod
    def open(cls, url: str, storage_options: Mapping[str, Any]) -> Self:
        return cls(zarr.open_group(url, mode="r", zarr_format=3, storage_options=dict(storage_options) or None))

    @classmethod
    def in_memory(cls, files: Mapping[str, bytes], store: str) -> Self:
        """From the metadata and coordinates among an atlas's `files`, before any is written."""
        buffer = default_buffer_prototype().buffer
        own = {
            key.removeprefix(f"{store}/"): buffer.from_bytes(data)
            for key, data in files.items()
            if key.startswith(f"{store}/")
        }
        return cls(zarr.open_group(MemoryStore(own, read_only=True), mode="r", zarr_format=3))

    @property
    def name(self) -> str:
        return str(self.attributes["name"])

    @cached_property
    def variables(self) -> dict[str, Any]:
        return {name: array for name, array in self.arrays.items() if "grid_mapping" in array.attrs}

    def dimensions(self, variable: str) -> tuple[str, ...]:
        return tuple(self.arrays[variable].metadata.dimension_names)

    def coordinate(self, dimension: str) -> list[Any]:
        if dimension not in self._coordinates:
            self._coordinates[dimension] = self.arrays[dimension][:].tolist()
        return self._coordinates[dimension]

    @cached_property
    def crs(self) -> pyproj.CRS:
        return pyproj.CRS.from_wkt(self.arrays["spatial_ref"].attrs["crs_wkt"])

    @property
    def grid_dimensions(self) -> tuple[str, ...]:
        return self.dimensions(next(iter(self.variables)))[-2:]

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = (self.arrays[dimension].shape[0] for dimension in self.grid_dimensions)
        return rows, columns

    @property
    def transform(self) -> tuple[float, float, float, float, float, float]:
        """The affine transform of the stored arrays, whose rows run from south to north."""
        west, dx, _, south, _, dy = map(float, self.arrays["spatial_ref"].attrs["GeoTransform"].split())
        return dx, 0.0, west, 0.0, dy, south

    @property
    def extent(self) -> list[float]:
        """West, south, east and north in degrees; east may run on past 180."""
        return [self.attributes[f"geospatial_{edge}"] for edge in ("lon_min", "lat_min", "lon_max", "lat_max")]

    @property
    def item_heights(self) -> list[float | None]:
        """One STAC Item each; None stands for the layers that have no height."""
        surface = any("height" not in self.dimensions(name) for name in self.variables)
        return [*self.coordinate("height"), *[None] * surface]

    def rasters(self, height: float | None) -> Iterator[Raster]:
        for layer, array in self.variables.items():
            dimensions = self.dimensions(layer)[:-2]
            if not array.attrs.get("cog") or ("height" in dimensions) != (height is not None):
                continue
            split = [name for name in names.FILE_DIMENSIONS if name in dimensions]
            banded = next((name for name in dimensions if name not in (*split, "height")), None)
            for positions in product(*(range(len(self.coordinate(name))) for name in split)):
                at = dict(zip(split, positions, strict=True))
                values = [self.coordinate(name)[i] for name, i in at.items()]
                details = [
                    f"{name.replace('_', ' ')} {names.label(value)}" for name, value in zip(split, values, strict=True)
                ]
                if height is not None:
                    at["height"] = self.coordinate("height").index(height)
                    details.insert(0, f"{names.label(height)} m")
                asset = "_".join([layer, *map(names.slug, values)])
                yield Raster(
                    layer, asset, names.cog_key(asset, height), ", ".join([array.attrs["long_name"], *details]),
                    tuple(at.get(name, slice(None)) for name in dimensions),
                    [f"{banded}={names.label(value)}" for value in self.coordinate(banded)] if banded else [asset],
                    array.attrs.asdict(),
                )  # fmt: skip

    def files(self) -> list[str]:
        """Every file that the Items bring with them."""
        return [
            key
            for height in self.item_heights
            for key in (
                names.item_key(self.name, height),
                names.thumbnail_key(height),
                *(key for raster in self.rasters(height) for key in (raster.key, names.style_key(raster.key))),
            )
        ]

    def read(self, raster: Raster, bands: slice = slice(None)) -> Array:
        """(band, row, column), south first."""
        selection = tuple(bands if isinstance(at, slice) else at for at in raster.selection)
        return np.asarray(self.arrays[raster.layer][selection]).reshape(-1, *self.shape)
