"""The stored layout: arrays, chunks, the tiles and blocks that own them, and the manifest of files.

The manifest has the size and CRC-32C of each of an atlas's files. Only what is on it is ever deleted.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from affine import Affine

from windatlas.catalog.layers import GRID_MAPPING, GridMapping
from windatlas.catalog.names import LAYERS_STORE, MANIFEST, SERIES_STORE
from windatlas.core.arrays import Array, ceil_div, spans
from windatlas.core.errors import AccessError, InputError
from windatlas.core.timeaxis import TIME_UNITS, TimeAxis
from windatlas.core.version import ATLAS_FORMAT
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box, Grid
from windatlas.layers import Layer, Scope
from windatlas.layers.declaration import COMPONENT, HEIGHT, Dimension
from windatlas.published.encoding import ArraySpec, group_files
from windatlas.science.kernels import MISSING, SPEED_STEP
from windatlas.storage.location import Location
from windatlas.storage.writer import Entries, Entry

# A place's 34 years, 6-hourly, are then 3 chunks a variable; xarray with dask spends two requests on each.
CHUNK_CELLS = 4
_MAX_CHUNK_STEPS = 20_000
_MAX_SHARD_CHUNKS = 3
PATCH_CELLS = 32
_BLOCK_SIDE = 256

_GEOGRAPHIC = {
    "latitude": {"standard_name": "latitude", "long_name": "Latitude", "units": "degrees_north"},
    "longitude": {"standard_name": "longitude", "long_name": "Longitude", "units": "degrees_east"},
}
_SERIES_ATTRIBUTES: dict[str, dict[str, Any]] = {
    "wind_speed": {
        "standard_name": "wind_speed",
        "long_name": "Wind speed",
        "units": "m s-1",
        "scale_factor": SPEED_STEP,
    },
    "wind_direction": {
        "standard_name": "wind_from_direction",
        "long_name": "Direction that the wind comes from, clockwise from true north",
        "units": "degree",
    },
    "wave_height": {"long_name": "Significant wave height", "units": "m", "scale_factor": SPEED_STEP},
    "wave_direction": {"long_name": "Direction that the waves come from, clockwise from true north", "units": "degree"},
    "wave_period": {"long_name": "Mean wave period", "units": "s", "scale_factor": SPEED_STEP},
    "wave_peak_period": {"long_name": "Peak wave period", "units": "s", "scale_factor": SPEED_STEP},
}


class SeriesSteps(NamedTuple):
    chunk: int
    shard: int


def series_steps(count: int) -> SeriesSteps:
    """Choose the steps in a chunk and in a shard of a series, so that the last of each is nearly full."""
    shards = ceil_div(count, _MAX_CHUNK_STEPS * _MAX_SHARD_CHUNKS)
    chunks = ceil_div(ceil_div(count, shards), _MAX_CHUNK_STEPS)
    chunk = 8 * ceil_div(count, 8 * shards * chunks)  # bit-shuffled rows then start on a byte, where LZ4 can match them
    return SeriesSteps(chunk, chunk * chunks)


@dataclass(frozen=True)
class Layout:
    """How an atlas is stored. A tile owns whole shards of the series, and a block owns whole chunks of the layers."""

    grid: Grid
    scope: Scope
    layers: tuple[Layer, ...]
    tile: int
    stores_series: bool

    @property
    def tiles(self) -> dict[tuple[int, int], Box]:
        return self._boxes(self.tile, self.tile)

    def tile_box(self, index: tuple[int, int]) -> Box:
        top, left, whole = index[0] * self.tile, index[1] * self.tile, self.grid.whole
        return Box(whole.rows[top : top + self.tile], whole.columns[left : left + self.tile])

    @cached_property
    def block_shape(self) -> tuple[int, int]:
        """The rows and columns of a block, which is the whole map as long as that fits in memory."""
        rows, columns = self.grid.ny, self.grid.nx
        if rows * columns <= 2 * _BLOCK_SIDE**2:
            return rows, columns
        return min(rows, _BLOCK_SIDE), min(columns, _BLOCK_SIDE)

    @property
    def blocks(self) -> dict[tuple[int, int], Box]:
        return self._boxes(*self.block_shape)

    def _boxes(self, row_count: int, column_count: int) -> dict[tuple[int, int], Box]:
        return {
            (i, j): Box(rows, columns)
            for i, rows in enumerate(spans(self.grid.ny, row_count))
            for j, columns in enumerate(spans(self.grid.nx, column_count))
        }

    @staticmethod
    def in_patches(layer: Layer) -> bool:
        """Say whether a layer has small chunks. Large layers that are no maps, such as the rose, are read by place."""
        return len(layer.dimensions) > 1 and not layer.cog

    @property
    def _grid_attributes(self) -> dict[str, str]:
        auxiliary = "" if self.grid.is_lonlat else "latitude longitude "
        return {"grid_mapping": "spatial_ref", "coordinates": f"{auxiliary}spatial_ref"}

    @cached_property
    def layer_arrays(self) -> dict[str, ArraySpec]:
        return {layer.name: self._layer_array(layer) for layer in self.layers}

    def _layer_array(self, layer: Layer) -> ArraySpec:
        """Lay out a layer. A chunk has one height, and all of the layer's further dimensions."""
        rows, columns = self.block_shape
        if self.in_patches(layer):
            rows, columns = min(rows, PATCH_CELLS), min(columns, PATCH_CELLS)
        names, further = tuple(dimension.name for dimension in layer.dimensions), layer.shape(self.scope)
        shape, chunks = (*further, *self.grid.whole.shape), (*further, rows, columns)
        if layer.has_height:
            names, shape, chunks = (HEIGHT.name, *names), (len(self.scope.heights), *shape), (1, *chunks)
        return ArraySpec(
            layer.name,
            dimensions=(*names, *self.grid.dimensions),
            shape=shape,
            chunks=chunks,
            dtype="float32",
            attributes=layer.attributes(self.scope) | self._grid_attributes,
        )

    @cached_property
    def wind_arrays(self) -> list[ArraySpec]:
        names = ["wind_speed", "wind_direction"] if self.scope.has_direction else ["wind_speed"]
        return self._series_arrays(names, "time", HEIGHT)

    @cached_property
    def wave_arrays(self) -> list[ArraySpec]:
        return self._series_arrays([f"wave_{measure}" for measure in self.scope.wave_measures], "wave_time", COMPONENT)

    def _series_arrays(self, names: list[str], time: str, slot: Dimension) -> list[ArraySpec]:
        if not (names and self.stores_series):
            return []
        count = self._time_axis(time).count
        steps = series_steps(count)
        return [
            ArraySpec(
                name,
                dimensions=(time, slot.name, *self.grid.dimensions),
                shape=(count, len(slot.values(self.scope)), *self.grid.whole.shape),
                chunks=(steps.chunk, 1, CHUNK_CELLS, CHUNK_CELLS),
                dtype="int16",
                attributes=_SERIES_ATTRIBUTES[name] | {"_FillValue": MISSING} | self._grid_attributes,
                shards=(steps.shard, 1, self.tile, self.tile),
            )
            for name in names
        ]

    def _time_axis(self, name: str) -> TimeAxis:
        return self.scope.wind.axis if name == "time" else self.scope.others["waves"].axis

    @cached_property
    def place_arrays(self) -> list[ArraySpec]:
        """The latitude and longitude of a projected grid's cells, in both stores."""
        if self.grid.is_lonlat:
            return []
        return [
            ArraySpec(name, self.grid.dimensions, self.grid.whole.shape, self.block_shape, "float64", attributes)
            for name, attributes in _GEOGRAPHIC.items()
        ]

    @property
    def stores(self) -> dict[str, list[ArraySpec]]:
        """The arrays whose chunks the workers write, by store."""
        stores = {LAYERS_STORE: [*self.layer_arrays.values(), *self.place_arrays]}
        if self.stores_series:
            stores[SERIES_STORE] = self.wind_arrays + self.wave_arrays + self.place_arrays
        return stores

    def small_files(self, attributes: Mapping[str, Any]) -> dict[str, bytes]:
        """Encode the metadata and the coordinates of both stores, by key."""
        files: dict[str, bytes] = {}
        for store, arrays in self.stores.items():
            names = dict.fromkeys(name for array in arrays for name in array.dimensions)
            coordinates = [*map(self._coordinate, names), self._spatial_ref()]
            chunks = {spec.key([0] * values.ndim): spec.encode(values) for spec, values in coordinates}
            metadata = group_files([*arrays, *(spec for spec, _ in coordinates)], attributes)
            files |= {f"{store}/{key}": data for key, data in (chunks | metadata).items()}
        return files

    def _coordinate(self, name: str) -> tuple[ArraySpec, Array]:
        declared = {HEIGHT, COMPONENT, *(dimension for layer in self.layers for dimension in layer.dimensions)}
        attributes: Mapping[str, Any]
        if dimension := next((dimension for dimension in declared if dimension.name == name), None):
            values, attributes = dimension.values(self.scope), dimension.attributes
        elif name in self.grid.dimensions:
            axis, values = ("Y", self.grid.y) if name == self.grid.dimensions[0] else ("X", self.grid.x)
            attributes = (_GEOGRAPHIC.get(name) or _projected_attributes(self.grid.crs, axis)) | {"axis": axis}
        else:
            values, attributes = self._time_axis(name).seconds, _time_attributes(self._time_axis(name))
        dtype = "string" if values.dtype.kind == "U" else values.dtype.name
        return ArraySpec(name, (name,), values.shape, values.shape, dtype, attributes), values

    def _spatial_ref(self) -> tuple[ArraySpec, Array]:
        west, south, _, _ = self.grid.bounds
        transform = Affine(self.grid.dx, 0, west, 0, self.grid.dy, south)
        attributes = GridMapping(crs_.parse(self.grid.crs).to_wkt(), transform).to_attributes()
        spec = ArraySpec(GRID_MAPPING, dimensions=(), shape=(), chunks=(), dtype="int32", attributes=attributes)
        return spec, np.zeros((), np.int32)


def _time_attributes(axis: TimeAxis) -> dict[str, Any]:
    return {
        "standard_name": "time",
        "axis": "T",
        "units": TIME_UNITS,
        "calendar": axis.calendar,
        "time_coverage_start": axis.stamp(0),
        "time_coverage_end": axis.stamp(axis.count - 1),
        "time_step_seconds": axis.step,
    }


def _projected_attributes(crs: str, axis: str) -> dict[str, str]:
    if crs_.is_rotated(crs):
        return {"standard_name": "grid_longitude" if axis == "X" else "grid_latitude", "units": "degrees"}
    metres = crs_.parse(crs).axis_info[0].unit_conversion_factor
    return {
        "standard_name": f"projection_{axis.lower()}_coordinate",
        "units": "m" if metres == 1 else f"{metres} m",
    }


@dataclass(frozen=True)
class Origin:
    """The digests of what an atlas was made from. They are None where an input cannot be shown to be the same."""

    series: str | None  # of the code, inputs and settings that shape the series
    layers: str | None  # and of those that shape any value, in the layers or the series
    editions: dict[str, str]  # of each input, by role
    facts: dict[str, str] = field(default_factory=dict)  # of what else was found in the inputs, by name

    def has_same_inputs(self, other: "Origin") -> bool:
        """Tell whether neither shows a change from the other. An earlier release may have recorded fewer facts."""
        shared = self.facts.keys() & other.facts.keys()
        return self.editions == other.editions and all(self.facts[name] == other.facts[name] for name in shared)


def write_manifest(folder: Location, entries: Entries, origin: Origin | None = None) -> None:
    """Replace the manifest of the atlas in `folder`."""
    document = {"atlas_format": ATLAS_FORMAT, "files": {key: entries[key] for key in sorted(entries)}}
    if origin:
        document["made_from"] = asdict(origin)
    (folder / MANIFEST).replace(json.dumps(document).encode())


def read_manifest(folder: Location) -> Entries | None:
    """Return the files in an atlas's manifest, or None if the folder has no manifest of windatlas."""
    document = (folder / MANIFEST).read_json()
    if not isinstance(document, dict) or "atlas_format" not in document:
        return None
    return {key: Entry(*entry) for key, entry in document["files"].items()}


def read_origin(folder: Location) -> Origin | None:
    """Return what an atlas was made from, or None if its manifest cannot be read or, like the first, does not say."""
    try:
        recorded = (folder / MANIFEST).read_json()["made_from"]
        return Origin(
            recorded["series"], recorded["layers"], dict(recorded["editions"]), dict(recorded.get("facts", {}))
        )
    except AccessError:
        raise
    except (InputError, KeyError, TypeError):
        return None
