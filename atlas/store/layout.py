"""The arrays of layers.zarr and series.zarr, their chunks, and the tiles and blocks that own those."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from windatlas.core.arrays import Array, ceil_div, spans
from windatlas.core.timeaxis import TIME_UNITS, TimeAxis
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box, Grid
from windatlas.layers import LAYERS, Layer, Scope
from windatlas.layers.declaration import DIMENSION_ATTRIBUTES
from windatlas.science.kernels import MISSING, SPEED_STEP
from windatlas.store.encoding import ArraySpec, group_files

LAYERS_STORE, SERIES_STORE = "layers.zarr", "series.zarr"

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


def series_steps(count: int) -> tuple[int, int]:
    """The steps in a chunk and in a shard, chosen so that the last of each is nearly full."""
    shards = ceil_div(count, _MAX_CHUNK_STEPS * _MAX_SHARD_CHUNKS)
    chunks = ceil_div(ceil_div(count, shards), _MAX_CHUNK_STEPS)
    chunk = 8 * ceil_div(count, 8 * shards * chunks)  # bit-shuffled rows then start on a byte, where LZ4 can match them
    return chunk, chunk * chunks


def boxes(grid: Grid, rows: int, columns: int) -> dict[tuple[int, int], Box]:
    return {
        (i, j): Box(own_rows, own_columns)
        for i, own_rows in enumerate(spans(grid.ny, rows))
        for j, own_columns in enumerate(spans(grid.nx, columns))
    }


@dataclass(frozen=True)
class Layout:
    """A tile owns whole shards of the series; a block owns whole chunks of the layers."""

    grid: Grid
    scope: Scope
    layer_names: tuple[str, ...]
    tile: int
    stores_series: bool

    @property
    def layers(self) -> list[Layer]:
        return [LAYERS[name] for name in self.layer_names]

    @property
    def tiles(self) -> dict[tuple[int, int], Box]:
        return boxes(self.grid, self.tile, self.tile)

    @cached_property
    def block_shape(self) -> tuple[int, int]:
        """One chunk a map, as long as that fits in memory."""
        rows, columns = self.grid.ny, self.grid.nx
        if rows * columns <= 2 * _BLOCK_SIDE**2:
            return rows, columns
        return min(rows, _BLOCK_SIDE), min(columns, _BLOCK_SIDE)

    @property
    def blocks(self) -> dict[tuple[int, int], Box]:
        return boxes(self.grid, *self.block_shape)

    @staticmethod
    def in_patches(layer: Layer) -> bool:
        """Large layers that are no maps, such as the rose, are read by place, and so have small chunks."""
        return len(layer.dimensions) > 1 and not layer.cog

    @property
    def _grid_attributes(self) -> dict[str, str]:
        auxiliary = "" if self.grid.is_lonlat else "latitude longitude "
        return {"grid_mapping": "spatial_ref", "coordinates": f"{auxiliary}spatial_ref"}

    @cached_property
    def layer_arrays(self) -> dict[str, ArraySpec]:
        arrays = {}
        for layer in self.layers:
            height = ("height",) * layer.has_height
            plane = self.block_shape
            if self.in_patches(layer):
                plane = min(plane[0], PATCH_CELLS), min(plane[1], PATCH_CELLS)
            arrays[layer.name] = ArraySpec(
                layer.name,
                (*height, *layer.dimensions, *self.grid.dimensions),
                (
                    *(len(self.scope.heights) for _ in height),
                    *layer.shape(self.scope),
                    self.grid.ny,
                    self.grid.nx,
                ),
                (*(1 for _ in height), *layer.shape(self.scope), *plane),
                "float32",
                layer.attributes(self.scope) | self._grid_attributes,
            )
        return arrays

    def _series_arrays(self, names: list[str], axis: TimeAxis, time: str, slot: str) -> list[ArraySpec]:
        chunk, shard = series_steps(axis.count)
        return [
            ArraySpec(
                name,
                (time, slot, *self.grid.dimensions),
                (axis.count, len(self.scope.coordinates[slot]), self.grid.ny, self.grid.nx),
                (chunk, 1, CHUNK_CELLS, CHUNK_CELLS),
                "int16",
                _SERIES_ATTRIBUTES[name] | {"_FillValue": MISSING} | self._grid_attributes,
                (shard, 1, self.tile, self.tile),
            )
            for name in names * self.stores_series
        ]

    @cached_property
    def wind_arrays(self) -> list[ArraySpec]:
        names = ["wind_speed", "wind_direction"][: 1 + self.scope.has_direction]
        return self._series_arrays(names, self.scope.axis, "time", "height")

    @cached_property
    def wave_arrays(self) -> list[ArraySpec]:
        waves, names = self.scope.others.get("waves"), [f"wave_{measure}" for measure in self.scope.wave_measures]
        return self._series_arrays(names, waves.axis, "wave_time", "component") if waves else []

    @cached_property
    def place_arrays(self) -> list[ArraySpec]:
        """The latitude and longitude of a projected grid's cells, in both stores."""
        shape = (self.grid.ny, self.grid.nx)
        named = {} if self.grid.is_lonlat else _GEOGRAPHIC
        return [ArraySpec(name, ("y", "x"), shape, self.block_shape, "float64", own) for name, own in named.items()]

    @property
    def stores(self) -> dict[str, list[ArraySpec]]:
        """The arrays whose chunks the workers write."""
        stores = {LAYERS_STORE: [*self.layer_arrays.values(), *self.place_arrays]}
        return stores | (
            {SERIES_STORE: self.wind_arrays + self.wave_arrays + self.place_arrays} if self.stores_series else {}
        )

    def small_files(self, attributes: Mapping[str, Any]) -> dict[str, bytes]:
        """The metadata and the coordinates of both stores."""
        files: dict[str, bytes] = {}
        for store, arrays in self.stores.items():
            dimensions = dict.fromkeys(name for array in arrays for name in array.dimensions)
            coordinates = [self._coordinate(name) for name in dimensions] + [self._spatial_ref()]
            own = {spec.key([0] * values.ndim): spec.encode(values) for spec, values in coordinates}
            own |= group_files([*arrays, *(spec for spec, _ in coordinates)], attributes)
            files |= {f"{store}/{key}": data for key, data in own.items()}
        return files

    def _coordinate(self, name: str) -> tuple[ArraySpec, Array]:
        attributes: dict[str, Any]
        if name in ("time", "wave_time"):
            times = self.scope.axis if name == "time" else self.scope.others["waves"].axis
            values = times.seconds
            attributes = {
                "standard_name": "time",
                "axis": "T",
                "units": TIME_UNITS,
                "calendar": times.calendar,
                "time_coverage_start": times.stamp(0),
                "time_coverage_end": times.stamp(times.count - 1),
                "time_step_seconds": times.step,
            }
        elif name in self.grid.dimensions:
            axis = "YX"[self.grid.dimensions.index(name)]
            values = self.grid.y if axis == "Y" else self.grid.x
            attributes = {
                **(_GEOGRAPHIC.get(name) or _projected_attributes(self.grid.crs, axis)),
                "axis": axis,
            }
        else:
            values, attributes = self.scope.coordinates[name], {**DIMENSION_ATTRIBUTES[name]}
        dtype = "string" if values.dtype.kind == "U" else values.dtype.name
        return ArraySpec(name, (name,), values.shape, values.shape, dtype, attributes), values

    def _spatial_ref(self) -> tuple[ArraySpec, Array]:
        from rasterio.transform import Affine  # here, as rioxarray and GDAL take most of a second to load

        from windatlas.catalog.grid_mapping import GRID_MAPPING, GridMapping

        west, south, _, _ = self.grid.bounds
        transform = Affine(self.grid.dx, 0, west, 0, self.grid.dy, south)
        attributes = GridMapping(crs_.parse(self.grid.crs).to_wkt(), transform).to_attributes()
        spec = ArraySpec(GRID_MAPPING, dimensions=(), shape=(), chunks=(), dtype="int32", attributes=attributes)
        return spec, np.zeros((), np.int32)


def _projected_attributes(crs: str, axis: str) -> dict[str, str]:
    if crs_.is_rotated(crs):
        return {"standard_name": "grid_longitude" if axis == "X" else "grid_latitude", "units": "degrees"}
    metres = crs_.parse(crs).axis_info[0].unit_conversion_factor
    return {
        "standard_name": f"projection_{axis.lower()}_coordinate",
        "units": "m" if metres == 1 else f"{metres} m",
    }
