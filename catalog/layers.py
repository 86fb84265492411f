"""An atlas's Zarr stores as their metadata describes them: the grid, and how layers divide into COGs."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, Self

import numpy.typing as npt
import pyproj
import zarr
from affine import Affine
from zarr.abc.store import Store
from zarr.buffer.cpu import Buffer
from zarr.storage import MemoryStore

from windatlas.catalog import names

GRID_MAPPING = "spatial_ref"

Array = npt.NDArray[Any]

VALUES_IN_MEMORY = 50_000_000
_THUMBNAIL_LAYERS = ("mean_wind_speed", "distance_to_coast")


@dataclass(frozen=True)
class GridMapping:
    """Where a grid lies on the Earth, to and from the attributes of its CF grid mapping variable.

    `transform` takes (column, row) to the cell's south-west corner, since the stored rows run northwards. The
    attributes are those that rioxarray writes. It is not used here, as loading it takes a tenth of a small build.
    """

    wkt: str
    transform: Affine

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any]) -> Self:
        return cls(attributes["crs_wkt"], Affine.from_gdal(*map(float, attributes["GeoTransform"].split())))

    def to_attributes(self) -> dict[str, Any]:
        return pyproj.CRS.from_wkt(self.wkt).to_cf() | {"GeoTransform": " ".join(map(str, self.transform.to_gdal()))}


class Extent(NamedTuple):
    """A box in degrees, whose `east` may run on past 180."""

    west: float
    south: float
    east: float
    north: float


@dataclass(frozen=True)
class Raster:
    """What one COG holds: a layer at one `position`, with a band for each combination of its other dimensions."""

    layer: str
    height: float | None
    asset: str
    key: str
    title: str
    position: Mapping[str, int]
    bands: list[str]
    attributes: Mapping[str, Any]
    is_pictured: bool = False  # in its Item's thumbnail


class LayerStore:
    """One of an atlas's Zarr stores as its metadata describes it."""

    def __init__(self, group: zarr.Group) -> None:
        self.attributes: dict[str, Any] = dict(group.attrs)
        self.arrays: dict[str, Any] = dict(group.arrays())
        self._coordinates: dict[str, list[Any]] = {}
        self._rasters: dict[float | None, list[Raster]] = {}

    @classmethod
    def open(cls, store: Store) -> Self:
        return cls(zarr.open_group(store, mode="r", zarr_format=3))

    @classmethod
    def in_memory(cls, files: Mapping[str, bytes], store: str) -> Self:
        """Open a store from the metadata and coordinates among an atlas's `files`, before any is written."""
        prefix = f"{store}/"
        contents: dict[str, Any] = {
            key.removeprefix(prefix): Buffer.from_bytes(data) for key, data in files.items() if key.startswith(prefix)
        }
        return cls(zarr.open_group(MemoryStore(contents, read_only=True), mode="r", zarr_format=3))

    def with_attributes(self, attributes: Mapping[str, Any]) -> Self:
        """Give the same arrays under other root attributes. Nothing is written."""
        other = copy.copy(self)
        other.attributes = dict(attributes)
        return other

    @property
    def name(self) -> str:
        return str(self.attributes["name"])

    @cached_property
    def variables(self) -> dict[str, Any]:
        """The arrays that are no coordinates."""
        return {name: array for name, array in self.arrays.items() if "grid_mapping" in array.attrs}

    def dimensions(self, variable: str) -> tuple[str, ...]:
        return tuple(self.arrays[variable].metadata.dimension_names)

    def coordinate(self, dimension: str) -> list[Any]:
        if dimension not in self._coordinates:
            self._coordinates[dimension] = self.arrays[dimension][:].tolist()
        return self._coordinates[dimension]

    @cached_property
    def _grid_mapping(self) -> GridMapping:
        return GridMapping.from_attributes(self.arrays[GRID_MAPPING].attrs)

    @cached_property
    def crs(self) -> pyproj.CRS:
        return pyproj.CRS.from_wkt(self._grid_mapping.wkt)

    @property
    def transform(self) -> Affine:
        """The affine transform of the stored arrays, whose rows run from south to north."""
        return self._grid_mapping.transform

    @property
    def grid_dimensions(self) -> tuple[str, ...]:
        return self.dimensions(next(iter(self.variables)))[-2:]

    @cached_property
    def shape(self) -> tuple[int, int]:
        rows, columns = (self.arrays[dimension].shape[0] for dimension in self.grid_dimensions)
        return rows, columns

    @property
    def extent(self) -> Extent:
        return Extent(*(self.attributes[f"geospatial_{edge}"] for edge in ("lon_min", "lat_min", "lon_max", "lat_max")))

    @property
    def item_heights(self) -> list[float | None]:
        """The height of each STAC Item. None stands for the Item of the layers that have no height."""
        heights = list(self.coordinate("height"))
        if any("height" not in self.dimensions(name) for name in self.variables):
            heights.append(None)
        return heights

    def files(self) -> list[str]:
        """List the Items, and every file that they bring with them."""
        keys = []
        for height in self.item_heights:
            keys += [names.item_key(self.name, height), names.thumbnail_key(height)]
            for raster in self.rasters(height):
                keys += [raster.key, names.style_key(raster.key)]
        return keys

    def rasters(self, height: float | None) -> list[Raster]:
        """List the COGs of one Item."""
        if height not in self._rasters:
            rasters = list(self._find_rasters(height))
            pictured = next((raster for raster in rasters if raster.layer in _THUMBNAIL_LAYERS), rasters[0])
            self._rasters[height] = [
                replace(raster, is_pictured=True) if raster is pictured else raster for raster in rasters
            ]
        return self._rasters[height]

    def _find_rasters(self, height: float | None) -> Iterator[Raster]:
        for layer, array in self.variables.items():
            dimensions = self.dimensions(layer)
            in_this_item = ("height" in dimensions) == (height is not None)
            if in_this_item and array.attrs.get("cog"):
                file_dimensions = [name for name in names.FILE_DIMENSIONS if name in dimensions]
                for choice in self._combinations(file_dimensions):
                    yield self._raster(layer, height, choice)

    def _combinations(self, dimensions: list[str]) -> list[dict[str, Any]]:
        """List each way to choose one value along every dimension, with the last changing fastest."""
        return [dict(zip(dimensions, values, strict=True)) for values in product(*map(self.coordinate, dimensions))]

    def _raster(self, layer: str, height: float | None, choice: dict[str, Any]) -> Raster:
        attributes = self.arrays[layer].metadata.attributes
        asset = "_".join([layer, *map(names.slug, choice.values())])
        details = [f"{name.replace('_', ' ')} {names.label(value)}" for name, value in choice.items()]
        if height is not None:
            choice = choice | {"height": height}
            details.insert(0, f"{names.label(height)} m")
        band_dimensions = [name for name in self.dimensions(layer)[:-2] if name not in choice]
        bands = [
            ", ".join(f"{name}={names.label(value)}" for name, value in band.items())
            for band in self._combinations(band_dimensions)
        ]
        return Raster(
            layer=layer,
            height=height,
            asset=asset,
            key=names.cog_key(asset, height),
            title=", ".join([attributes["long_name"], *details]),
            position={name: self.coordinate(name).index(value) for name, value in choice.items()},
            bands=bands if band_dimensions else [asset],
            attributes=attributes,
        )
