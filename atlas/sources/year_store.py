"""One year of a cached extract: an ordinary CF Zarr store of a record's channels, cropped, at its own levels.

Naming its variables is the inverse of `recognise`, which must take them for what they were. The files are made here and
not by the zarr library, so that any worker can write any chunk with one request.
"""

import json
import struct
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import google_crc32c
import numpy as np
from numcodecs import Blosc

from windatlas.core import units
from windatlas.core.arrays import Array, as_slice
from windatlas.core.timeaxis import TIME_UNITS, TimeAxis
from windatlas.core.version import EXTRACT_FORMAT
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import ALONG_GRID, Channel, Field, FieldConversion
from windatlas.sources.cf.horizontal import UNPROJECTED_ATTRIBUTE, Plane
from windatlas.sources.cf.parents import ParentAtlas, parents_attribute
from windatlas.sources.cf.recognise import MODEL_LEVEL_ATTRIBUTE
from windatlas.sources.cf.times import TimeCoordinate
from windatlas.sources.formats.files import LAYOUT_ATTRIBUTE, SourceFile
from windatlas.storage.location import Location

# CF has no name that tells these apart, so they go by those of ERA5 and MERRA-2.
_PRODUCT_NAMES = {
    "log_surface_pressure": "lnsp",
    "displacement_height": "disph",
    "instantaneous_gust": "instantaneous_10m_wind_gust",
}
_STANDARD_NAMES = {
    "log_surface_pressure": None,
    "displacement_height": None,
    "instantaneous_gust": "wind_speed_of_gust",
    **products.WAVE_STANDARD_NAMES,
}
_UNSTATED_NORTH = {
    products.NORTH_ATTRIBUTE: "unstated",
    "comment": "The original files do not say whether this refers to true north or to the grid.",
}
_LONGITUDE = {"standard_name": "longitude", "units": "degrees_east"}
_LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}

BLOCK_NODES = 16  # a side

_COMPRESSION: dict[str, Any] = {"cname": "zstd", "clevel": 1}

_TYPICAL_PACKING = 0.8  # stored over unpacked bytes; only estimates of traffic use it


class Coordinate(NamedTuple):
    name: str
    dimensions: tuple[str, ...]
    values: Array
    attributes: dict[str, Any]


def _stored_quantity(channel: Channel, on_grid: bool) -> str:
    return ALONG_GRID.get(channel.quantity, channel.quantity) if on_grid else channel.quantity


def _channel_name(channel: Channel, on_grid: bool) -> str:
    """Name a channel's variable, such as eastward_wind_100m or air_temperature_level_137.

    Each level is a variable of its own, since quantities differ in the levels that they have.
    """
    quantity, (kind, value) = _stored_quantity(channel, on_grid), channel.level
    name, number = _PRODUCT_NAMES.get(quantity, quantity), f"{value:.10g}".replace(".", "p")
    names = {"surface": name, "height": f"{name}_{number}m", "model": f"{name}_level_{number}"}
    return names.get(kind, f"{name}_{kind}_{number}")


def _channel_attributes(channel: Channel, on_grid: bool) -> dict[str, Any]:
    """Give a channel's variable the CF attributes by which it is recognised again."""
    quantity, level = _stored_quantity(channel, on_grid), channel.level
    kind = products.QUANTITIES[quantity]
    attributes: dict[str, Any] = {
        "long_name": quantity.replace("_", " "),
        "units": units.EXAMPLES[kind] if kind else "1",
    }
    if standard_name := _STANDARD_NAMES.get(quantity, quantity):
        attributes["standard_name"] = standard_name
    if level.kind == "height":
        attributes |= {"long_name": f"{attributes['long_name']} at {level}", "height": float(level.value)}
    if level.kind == "model":
        attributes |= {"long_name": f"{attributes['long_name']} at {level}", MODEL_LEVEL_ATTRIBUTE: int(level.value)}
    if on_grid and kind == "direction":
        attributes["long_name"] += ", clockwise from the grid's y axis"
        attributes[products.NORTH_ATTRIBUTE] = "grid"
    return attributes


def _level_heights_attribute(channels: Collection[Channel]) -> dict[str, str]:
    """Record `level_heights = "standard"`, which is how wind alone on model levels must have been read."""
    on_model_levels = {channel.quantity for channel in channels if channel.level.kind == "model"}
    return {"level_heights": "standard"} if on_model_levels and on_model_levels <= products.WIND else {}


def _time_coordinates(axis: TimeAxis, mean_window: tuple[int, int] | None) -> list[Coordinate]:
    """Make the time coordinate, with bounds if the values are means."""
    attributes = {"standard_name": "time", "axis": "T", "units": TIME_UNITS, "calendar": axis.calendar}
    if mean_window is None:
        return [Coordinate("time", ("time",), axis.seconds, attributes)]
    return [
        Coordinate("time", ("time",), axis.seconds, attributes | {"bounds": "time_bounds"}),
        Coordinate("time_bounds", ("time", "bounds"), axis.seconds[:, None] + np.array(mean_window), {}),
    ]


def _plane_dimensions(mesh: Mesh) -> tuple[str, str]:
    if mesh.is_lonlat:
        return "latitude", "longitude"
    return ("rlat", "rlon") if mesh.in_degrees else ("y", "x")


def _references_to_places(mesh: Mesh) -> dict[str, str]:
    """Give the attributes that tie a variable to its horizontal coordinates and its CRS."""
    if mesh.curvilinear is not None:
        return {"coordinates": "latitude longitude"}
    return {"grid_mapping": "crs", "coordinates": "crs" if mesh.is_lonlat else "latitude longitude crs"}


def _place_coordinates(mesh: Mesh, box: Box) -> list[Coordinate]:
    """Make the axes of a box of nodes, their longitudes and latitudes if those differ, and the CRS."""
    dimensions = y_name, x_name = _plane_dimensions(mesh)
    x_attributes, y_attributes = _axis_attributes(mesh)
    coordinates = [
        Coordinate(x_name, (x_name,), mesh.x[as_slice(box.columns)].astype(float), x_attributes | {"axis": "X"}),
        Coordinate(y_name, (y_name,), mesh.y[as_slice(box.rows)].astype(float), y_attributes | {"axis": "Y"}),
    ]
    if not mesh.is_lonlat:
        longitude, latitude = mesh.lonlat(box)
        mark = {} if mesh.curvilinear is None else {UNPROJECTED_ATTRIBUTE: "none"}
        coordinates.append(Coordinate("longitude", dimensions, longitude.astype(float), _LONGITUDE))
        coordinates.append(Coordinate("latitude", dimensions, latitude.astype(float), _LATITUDE | mark))
    if mesh.curvilinear is None:
        with warnings.catch_warnings(action="ignore"):  # of parameters that CF lacks; crs_wkt has them all
            coordinates.append(Coordinate("crs", (), np.array(0, np.int32), crs_.parse(mesh.crs).to_cf()))
    return coordinates


def _axis_attributes(mesh: Mesh) -> tuple[dict[str, str], dict[str, str]]:
    """Give the CF attributes of x and of y."""
    if mesh.curvilinear is not None:
        return {"long_name": "column", "units": "1"}, {"long_name": "row", "units": "1"}
    if mesh.is_lonlat:
        return _LONGITUDE, _LATITUDE
    if mesh.in_degrees:
        x_name, y_name, unit = "grid_longitude", "grid_latitude", "degrees"
    else:
        metres = crs_.parse(mesh.crs).axis_info[0].unit_conversion_factor
        x_name, y_name = "projection_x_coordinate", "projection_y_coordinate"
        unit = "m" if metres == 1 else f"{metres} m"
    return {"standard_name": x_name, "units": unit}, {"standard_name": y_name, "units": unit}


@dataclass(frozen=True, kw_only=True)
class YearStore:
    """The layout of one year's store, whose nodes are `box` of `mesh`.

    `on_grid` are those of `channels` that refer to the grid's north. A chunk is one channel, one block and all steps.
    Every chunk is written, so an absent one is damage.
    """

    location: Location
    axis: TimeAxis
    mesh: Mesh
    box: Box
    channels: tuple[Channel, ...]
    on_grid: frozenset[Channel] = frozenset()
    north_unstated: frozenset[Channel] = frozenset()  # channels of which the record does not say
    mean_window: tuple[int, int] | None = None
    parents: tuple[ParentAtlas, ...] = ()

    @property
    def blocks(self) -> list[Box]:
        """The areas of the chunks, in indices of the mesh."""
        return [Box(rows, columns) for rows in _cut(self.box.rows) for columns in _cut(self.box.columns)]

    def chunk_key(self, channel: Channel, block: Box) -> str:
        """Give the key of the file that holds one block of a channel."""
        row = self.box.rows.index(block.rows.start) // BLOCK_NODES
        column = self.box.columns.index(block.columns.start) // BLOCK_NODES
        return f"{self._name(channel)}/c.0.{row}.{column}"

    def encode(self, values: Array) -> bytes:
        """Encode the values (step, row, column) of one block as its chunk."""
        steps, rows, columns = values.shape
        if steps != self.axis.count:
            raise ValueError(f"A chunk of {self.location} holds {self.axis.count} steps, not {steps}.")
        chunk = np.full(self._chunks, np.nan, "<f4")  # Zarr's chunks are whole at the edges too
        chunk[:, :rows, :columns] = values
        return _encoded(chunk)

    def metadata(self) -> dict[str, bytes]:
        """Make all files but the channels' chunks, by key. Writing the last lets the store be opened."""
        arrays, files = _stored(_time_coordinates(self.axis, self.mean_window))
        place_arrays, place_files = _stored_places(self.mesh, self.box)
        arrays |= place_arrays
        files |= place_files
        for channel in self.channels:
            attributes = _channel_attributes(channel, self._is_on_grid(channel))
            attributes |= _references_to_places(self.mesh)
            if channel in self.north_unstated:
                attributes |= _UNSTATED_NORTH
            if self.mean_window:
                attributes["cell_methods"] = "time: mean"
            arrays[self._name(channel)] = _array(self._dimensions, self._shape, self._chunks, "float32", attributes)

        files |= {f"{name}/zarr.json": _json(array) for name, array in arrays.items()}
        root = {
            "zarr_format": 3,
            "node_type": "group",
            "attributes": {
                "Conventions": "CF-1.11",
                "extract_format": EXTRACT_FORMAT,
                LAYOUT_ATTRIBUTE: self._layout,
                **_level_heights_attribute(self.channels),
                **parents_attribute({"source": self.parents}),
            },
            "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": arrays},
        }
        return files | {"zarr.json": _json(root)}

    def fields(self) -> list[Field]:
        """Describe the channels as fields, without reading the store.

        Reading through them raises DamagedExtractError for whatever is absent or damaged.
        """
        file = SourceFile(self.location, "zarr", version=self._layout, strict=True)
        time, y_dimension, x_dimension = self._dimensions
        x, y = self.mesh.x[as_slice(self.box.columns)], self.mesh.y[as_slice(self.box.rows)]
        plane = Plane(y_dimension, x_dimension, self.mesh.crs, x, y, self.mesh.curvilinear)
        stamps = TimeCoordinate(time, self.axis.seconds, self.axis.calendar, self.mean_window)
        return [
            Field(
                file=file,
                name=self._name(channel),
                quantity=channel.quantity,
                dimensions=self._dimensions,
                shape=self._shape,
                chunks=self._chunks,
                chunk_files=None,
                item_bytes=4,
                packing=_TYPICAL_PACKING,
                plane=plane,
                stamps=stamps,
                level_dimension=None,
                levels=(channel.level,),
                positions={},
                conversion=FieldConversion(factor=1.0, offset=0.0, precision=0.0),
                north=self._north(channel),
                preliminary=False,
                is_mean=self.mean_window is not None,
                named_by_user=False,
                caution=None,
                may_be_empty=True,
            )
            for channel in self.channels
        ]

    @property
    def _dimensions(self) -> tuple[str, str, str]:
        return ("time", *_plane_dimensions(self.mesh))

    @property
    def _shape(self) -> tuple[int, int, int]:
        return (self.axis.count, *self.box.shape)

    @property
    def _chunks(self) -> tuple[int, int, int]:
        rows, columns = self.box.shape
        return self.axis.count, min(rows, BLOCK_NODES), min(columns, BLOCK_NODES)

    @property
    def _layout(self) -> str:
        """The text by which a reader notices that the store was rewritten with other steps or another size."""
        rows, columns = self.box.shape
        return f"{self.axis.count} steps of {self.axis.step} s from {self.axis.stamp(0)}, {rows} by {columns} nodes"

    def _is_on_grid(self, channel: Channel) -> bool:
        return channel in self.on_grid and not self.mesh.is_lonlat

    def _north(self, channel: Channel) -> str | None:
        if channel in self.north_unstated:
            return None
        return "grid" if self._is_on_grid(channel) else "true"

    def _name(self, channel: Channel) -> str:
        return _channel_name(channel, self._is_on_grid(channel))


def _cut(nodes: range) -> list[range]:
    return [nodes[start : start + BLOCK_NODES] for start in range(0, len(nodes), BLOCK_NODES)]


@lru_cache(4)
def _stored_places(mesh: Mesh, box: Box) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Encode the horizontal coordinates once, since they are the same in every year and slow to project."""
    return _stored(_place_coordinates(mesh, box))


def _stored(coordinates: list[Coordinate]) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Encode coordinates as their metadata by name, and the one chunk of each by key."""
    arrays, chunks = {}, {}
    for name, dimensions, values, attributes in coordinates:
        arrays[name] = _array(dimensions, values.shape, values.shape, values.dtype.name, attributes)
        chunks[f"{name}/c" + ".0" * values.ndim] = _encoded(values)
    return arrays, chunks


def _array(
    dimensions: tuple[str, ...],
    shape: tuple[int, ...],
    chunks: tuple[int, ...],
    data_type: str,
    attributes: Mapping[str, Any],
) -> dict[str, Any]:
    """Make the Zarr metadata of one array."""
    blosc = {**_COMPRESSION, "shuffle": "shuffle", "typesize": np.dtype(data_type).itemsize, "blocksize": 0}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "data_type": data_type,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunks}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": "NaN" if data_type.startswith("float") else 0,
        "codecs": [
            {"name": "bytes", "configuration": {"endian": "little"}},
            {"name": "blosc", "configuration": blosc},
            {"name": "crc32c"},
        ],
        "attributes": attributes,
        "dimension_names": dimensions,
    }


def _encoded(values: Array) -> bytes:
    """Compress one chunk with Blosc, and append its CRC-32C."""
    little_endian = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    data = bytes(Blosc(**_COMPRESSION, shuffle=Blosc.SHUFFLE).encode(little_endian))
    return data + struct.pack("<I", google_crc32c.value(data))


def _json(document: Mapping[str, Any]) -> bytes:
    return json.dumps(document, allow_nan=False).encode()
