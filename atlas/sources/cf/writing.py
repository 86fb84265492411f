"""Channels, steps and nodes as CF variables: the inverse of `recognise`, which must take them for what they were."""

import warnings
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from windatlas.core import units
from windatlas.core.arrays import Array, as_slice
from windatlas.core.timeaxis import TIME_UNITS, TimeAxis
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box
from windatlas.geo.mesh import Mesh
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import TURNED_TO_TRUE_NORTH, Channel
from windatlas.sources.cf.horizontal import UNPROJECTED_ATTRIBUTE
from windatlas.sources.cf.vertical import MODEL_LEVEL_ATTRIBUTE

_ALONG_GRID = {true: grid for grid, true in TURNED_TO_TRUE_NORTH.items()}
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
_LONGITUDE = {"standard_name": "longitude", "units": "degrees_east"}
_LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}


class Coordinate(NamedTuple):
    name: str
    dimensions: tuple[str, ...]
    values: Array
    attributes: dict[str, Any]


def _stored_quantity(channel: Channel, on_grid: bool) -> str:
    return _ALONG_GRID.get(channel.quantity, channel.quantity) if on_grid else channel.quantity


def channel_name(channel: Channel, on_grid: bool) -> str:
    """Such as eastward_wind_100m and air_temperature_level_137. Each level is a variable, as quantities differ."""
    quantity, (kind, value) = _stored_quantity(channel, on_grid), channel.level
    name, number = _PRODUCT_NAMES.get(quantity, quantity), f"{value:.10g}".replace(".", "p")
    names = {"surface": name, "height": f"{name}_{number}m", "model": f"{name}_level_{number}"}
    return names.get(kind, f"{name}_{kind}_{number}")


def channel_attributes(channel: Channel, on_grid: bool) -> dict[str, Any]:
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


def unstated_north_attributes() -> dict[str, str]:
    return {
        products.NORTH_ATTRIBUTE: "unstated",
        "comment": "The original files do not say whether this refers to true north or to the grid.",
    }


def level_heights_attribute(channels: Collection[Channel]) -> dict[str, str]:
    """Wind on model levels with nothing else on them was read with the setting of this name."""
    on_model_levels = {channel.quantity for channel in channels if channel.level.kind == "model"}
    return {"level_heights": "standard"} if on_model_levels and on_model_levels <= products.WIND else {}


def time_coordinates(axis: TimeAxis, mean_window: tuple[int, int] | None) -> list[Coordinate]:
    attributes = {"standard_name": "time", "axis": "T", "units": TIME_UNITS, "calendar": axis.calendar}
    if mean_window is None:
        return [Coordinate("time", ("time",), axis.seconds, attributes)]
    return [
        Coordinate("time", ("time",), axis.seconds, attributes | {"bounds": "time_bounds"}),
        Coordinate("time_bounds", ("time", "bounds"), axis.seconds[:, None] + np.array(mean_window), {}),
    ]


def plane_dimensions(mesh: Mesh) -> tuple[str, str]:
    if mesh.is_lonlat:
        return "latitude", "longitude"
    return ("rlat", "rlon") if mesh.in_degrees else ("y", "x")


def references_to_places(mesh: Mesh) -> dict[str, str]:
    """The attributes that tie a variable to its `place_coordinates`."""
    if mesh.curvilinear is not None:
        return {"coordinates": "latitude longitude"}
    return {"grid_mapping": "crs", "coordinates": "crs" if mesh.is_lonlat else "latitude longitude crs"}


def place_coordinates(mesh: Mesh, box: Box) -> list[Coordinate]:
    dimensions = y_name, x_name = plane_dimensions(mesh)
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
    """Of x and of y."""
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
