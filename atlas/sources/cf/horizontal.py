"""Where a variable's values lie: its two horizontal dimensions, their coordinates and their CRS."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj

from windatlas.core import units
from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.curvilinear import Curvilinear
from windatlas.geo.projection_fit import even_axes, fit_projection
from windatlas.sources.formats.contents import Contents, Variable

_NAMES = {"longitude": r"lon|long|longitude|xlong?|nav_lon", "latitude": r"lat|latitude|xlat|nav_lat"}
_UNITS = {"longitude": r"degrees?_?e(ast)?", "latitude": r"degrees?_?n(orth)?"}
_AXIS_NAMES = {"x": ("x", "rlon", "west_east", "easting"), "y": ("y", "rlat", "south_north", "northing")}
_AXIS_STANDARD_NAMES = {
    "x": ("projection_x_coordinate", "grid_longitude"),
    "y": ("projection_y_coordinate", "grid_latitude"),
}


@dataclass(frozen=True, eq=False)
class Plane:
    """Coordinates in the order of the file. A dimension is None where the file has a single, scalar node."""

    y_dimension: str | None
    x_dimension: str | None
    crs: str
    x: Array
    y: Array
    curvilinear: Curvilinear | None = None

    @property
    def is_lonlat(self) -> bool:
        return self.curvilinear is None and crs_.is_lonlat(self.crs)


def find_plane(contents: Contents, variable: Variable, crs_setting: str | None, origin: str) -> Plane:
    longitude, latitude = (_geographic(contents, variable, which) for which in _NAMES)
    x, y = (_projected(contents, variable, which) for which in _AXIS_NAMES)
    crs = crs_.checked(crs_setting, "crs") if crs_setting else _grid_mapping(contents, variable, x)
    if longitude and latitude and _are_axes(longitude, latitude):
        plane = _lonlat_plane(longitude, latitude)
        if not crs or crs_.is_lonlat(crs) or plane.x.size * plane.y.size > 1:
            return plane
        if not (x and y):  # one node cut from a projected grid: its winds may still refer to that grid
            return Plane(plane.y_dimension, plane.x_dimension, crs, *crs_.convert(plane.x, plane.y, crs_.LONLAT, crs))

    stated = None
    if crs and x and y:
        stated = Plane(_dimension(y), _dimension(x), crs, _in_crs_units(x, crs), _in_crs_units(y, crs))
    if longitude and latitude and len(latitude.dimensions) == 2 and longitude.dimensions == latitude.dimensions:
        return _plane_from_nodes(longitude, latitude, crs, stated)
    if stated:
        return stated
    if longitude and latitude:
        raise InputError(f"{variable.name} in {origin} is a list of points, not a grid. Regrid it, or keep one point.")
    remedy = "Set crs to the CRS of its x and y." if x and y else "Add latitude and longitude to the file."
    raise InputError(f"{origin} does not say where the values of {variable.name} lie. {remedy}")


def _dimension(coordinate: Variable) -> str | None:
    return coordinate.dimensions[0] if coordinate.dimensions else None


def _are_axes(longitude: Variable, latitude: Variable) -> bool:
    flat = len(longitude.dimensions) <= 1 and len(latitude.dimensions) <= 1
    return flat and (longitude.dimensions != latitude.dimensions or np.prod(latitude.shape) == 1)


def _lonlat_plane(longitude: Variable, latitude: Variable) -> Plane:
    shared = longitude.dimensions == latitude.dimensions
    x, y = (_tidy(coordinate.values().ravel(), coordinate) for coordinate in (longitude, latitude))
    return Plane(_dimension(latitude), None if shared else _dimension(longitude), crs_.LONLAT, x, y)


def _tidy(values: Array, coordinate: Variable) -> Array:
    """52.35 in float32 is 52.349998: take the shortest decimal that it stands for."""
    if coordinate.dtype.kind == "f" and coordinate.dtype.itemsize == 4:
        return values.astype(np.float32).astype(str).astype(float)
    return values


def _coordinates(contents: Contents, variable: Variable) -> list[Variable]:
    return [
        other
        for other in contents.variables.values()
        if len(other.dimensions) <= 2 and set(other.dimensions) <= set(variable.dimensions) and other is not variable
    ]


def _geographic(contents: Contents, variable: Variable, which: str) -> Variable | None:
    found = [
        other
        for other in _coordinates(contents, variable)
        if not other.text("standard_name").startswith("grid_")
        and other.name not in ("rlon", "rlat")
        and (
            other.text("standard_name") == which
            or re.fullmatch(_NAMES[which], other.name.lower())
            or re.fullmatch(_UNITS[which], other.text("units").lower())
        )
    ]
    return max(
        found,
        key=lambda other: (len(other.dimensions), bool(re.fullmatch(_NAMES[which], other.name.lower()))),
        default=None,
    )


def _projected(contents: Contents, variable: Variable, which: str) -> Variable | None:
    for other in _coordinates(contents, variable):
        named = other.name.lower() in _AXIS_NAMES[which] or other.text("axis").lower() == which
        if len(other.dimensions) <= 1 and (named or other.text("standard_name") in _AXIS_STANDARD_NAMES[which]):
            return other
    return None


def _in_crs_units(axis: Variable, crs: str) -> Array:
    values = _tidy(axis.values().ravel(), axis)
    if crs_.in_degrees(crs) or not (metres := units.conversion(axis.text("units"), "length")):
        return values
    return values * (metres[0] / crs_.parse(crs).axis_info[0].unit_conversion_factor)


def _grid_mapping(contents: Contents, variable: Variable, x: Variable | None) -> str | None:
    mapping = contents.variables.get(variable.text("grid_mapping").split(":")[0])
    if mapping is None:
        scalars = (other for other in contents.variables.values() if np.prod(other.shape) <= 1)
        mapping = next((other for other in scalars if other.text("grid_mapping_name") or other.text("crs_wkt")), None)
    if mapping is None:
        return None
    attributes = {key: mapping.attribute(key) for key in mapping.attributes if key.islower() and key[0] != "_"}
    if metres := x and units.conversion(x.text("units"), "length"):  # CF gives these in the axes' units
        attributes |= {
            key: float(attributes[key]) * metres[0] for key in ("false_easting", "false_northing") if key in attributes
        }
    return _crs_from_attributes(tuple((key, _hashable(value)) for key, value in sorted(attributes.items())))


def _hashable(value: Any) -> Any:
    if isinstance(value, str):
        # KNW writes its standard parallels as text.
        numeric = re.fullmatch(r"(\s*-?\d+\.?\d*f?,?)+", value)
        if not numeric:
            return value
        value = [float(number) for number in re.findall(r"-?\d+\.?\d*", value)]
    values = np.ravel(value).tolist()
    return values[0] if len(values) == 1 else tuple(values)


@lru_cache(16)
def _crs_from_attributes(items: tuple[tuple[str, Any], ...]) -> str | None:
    attributes = dict(items)
    candidates = [
        attributes[key]
        for key in ("crs_wkt", "spatial_ref", "proj4", "proj4_params", "proj4_string", "proj4string")
        if key in attributes
    ]
    for text in candidates:
        try:
            if "ob_tran" not in str(text):  # PROJ would take its degrees for radians
                return crs_.checked(str(text), "crs")
        except InputError:
            continue
    try:
        if attributes.get("grid_mapping_name") == "latitude_longitude":
            return crs_.LONLAT
        # Naming the prime meridian spares PROJ a slow search of its database.
        return str(pyproj.CRS.from_cf({"longitude_of_prime_meridian": 0.0, **attributes}).to_wkt())
    except (pyproj.exceptions.CRSError, KeyError):
        return None


def _plane_from_nodes(longitude: Variable, latitude: Variable, crs: str | None, stated: Plane | None) -> Plane:
    """The nodes' own places decide: a stated CRS and its axes count only as far as they agree with them."""
    (y_dimension, x_dimension), lon, lat = latitude.dimensions, longitude.values(), latitude.values()
    if stated and stated.x_dimension == y_dimension:
        y_dimension, x_dimension, lon, lat = x_dimension, y_dimension, lon.T, lat.T
    if stated and _agrees(stated, lon, lat):
        return stated
    transposed, *plane = _fitted(lon.tobytes(), lat.tobytes(), lat.shape, crs)
    return Plane(*((x_dimension, y_dimension) if transposed else (y_dimension, x_dimension)), *plane)


def _agrees(plane: Plane, longitude: Array, latitude: Array) -> bool:
    corners = np.ix_([0, -1], [0, -1])
    stated = crs_.convert(plane.x[None, [0, -1]], plane.y[[0, -1], None], plane.crs, crs_.LONLAT)
    misses = crs_.GLOBE.inv(*stated, longitude[corners], latitude[corners])[2]
    return bool(np.max(misses) < 250)  # metres


@lru_cache(2)
def _fitted(longitude: bytes, latitude: bytes, shape: tuple[int, int], crs: str | None) -> tuple[Any, ...]:
    """(transposed, crs, x, y, curvilinear). Remembered, since all files of a record have the same nodes."""
    lon, lat = np.frombuffer(longitude).reshape(shape), np.frombuffer(latitude).reshape(shape)
    if not np.isfinite(lon + lat).all():
        raise InputError("Some nodes have no latitude or longitude. Crop the files to a rectangle of nodes that do.")
    both_ways = ((False, lon, lat), (True, lon.T, lat.T))
    for transposed, lon, lat in both_ways:
        if np.ptp(lon, axis=0).max() < 1e-4 and np.ptp(lat, axis=1).max() < 1e-4:
            uneven = min(shape) > 2 and np.ptp(np.diff(lat[:, 0])) > 5e-5
            if uneven and (fitted := fit_projection(lon, lat)):  # Mercator
                return transposed, *fitted, None
            return transposed, crs_.LONLAT, lon[0].round(5), lat[:, 0].round(5), None
        if crs and (axes := even_axes(lon, lat, crs)):
            return transposed, crs, *axes, None
    if min(shape) < 2:
        raise InputError("A single row of nodes does not show its map projection. Set crs, or download a larger area.")
    _, lon, lat = both_ways[0]
    eastward = [np.abs(crs_.wrapped(np.diff(lon, axis=axis))).mean() for axis in (0, 1)]
    # Files keep x last, unless the first dimension plainly is the one that runs from west to east.
    transposed, lon, lat = both_ways[int(eastward[0] > 2 * eastward[1])]
    if fitted := fit_projection(lon, lat):
        return transposed, *fitted, None
    rows, columns = (np.arange(size, dtype=float) for size in lat.shape)
    return transposed, crs_.LONLAT, columns, rows, Curvilinear(lon, lat)
