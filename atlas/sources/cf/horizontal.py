"""Where a variable's values lie: its two horizontal dimensions, their coordinates and their CRS."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.curvilinear import Curvilinear
from windatlas.geo.projection_fit import even_axes, fit_projection
from windatlas.sources.cf.grid_mapping import metres_per_unit, stated_crs
from windatlas.sources.formats.contents import Contents, Variable

_NAMES = {"longitude": r"lon|long|longitude|xlong?|nav_lon", "latitude": r"lat|latitude|xlat|nav_lat"}
_UNITS = {"longitude": r"degrees?_?e(ast)?", "latitude": r"degrees?_?n(orth)?"}
_AXIS_NAMES = {"x": ("x", "rlon", "west_east", "easting"), "y": ("y", "rlat", "south_north", "northing")}
_AXIS_STANDARD_NAMES = {
    "x": ("projection_x_coordinate", "grid_longitude"),
    "y": ("projection_y_coordinate", "grid_latitude"),
}
# An extract sets this to "none" on its latitude: a projection may fit a crop of nodes, and turn their winds wrongly.
UNPROJECTED_ATTRIBUTE = "fitting_projection"
_AGREEMENT_METRES = 250  # between the corners of stated axes and their latitude and longitude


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

    @property
    def is_one_node(self) -> bool:
        return self.x.size * self.y.size == 1


def find_plane(contents: Contents, variable: Variable, crs_setting: str | None, origin: str) -> Plane:
    longitude, latitude = _geographic(contents, variable, "longitude"), _geographic(contents, variable, "latitude")
    x, y = _projected(contents, variable, "x"), _projected(contents, variable, "y")
    crs = crs_.checked(crs_setting, "crs") if crs_setting else stated_crs(contents, variable, x)
    if longitude and latitude and _are_axes(longitude, latitude):
        plane = _lonlat_plane(longitude, latitude)
        if not crs or crs_.is_lonlat(crs) or not plane.is_one_node:
            return plane
        if not (x and y):  # one node cut from a projected grid: its winds may still refer to that grid
            node_x, node_y = crs_.convert(plane.x, plane.y, crs_.LONLAT, crs)
            return replace(plane, crs=crs, x=node_x, y=node_y)

    stated = None
    if crs and x and y:
        stated = Plane(_dimension(y), _dimension(x), crs, x=_in_crs_units(x, crs), y=_in_crs_units(y, crs))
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
    x_dimension = None if longitude.dimensions == latitude.dimensions else _dimension(longitude)
    return Plane(_dimension(latitude), x_dimension, crs_.LONLAT, x=_axis_values(longitude), y=_axis_values(latitude))


def _axis_values(coordinate: Variable) -> Array:
    values = coordinate.values().ravel()
    if coordinate.dtype.kind == "f" and coordinate.dtype.itemsize == 4:
        # 52.35 in float32 is 52.349998: take the shortest decimal that it stands for.
        return values.astype(np.float32).astype(str).astype(float)
    return values


def _coordinates(contents: Contents, variable: Variable) -> list[Variable]:
    return [
        other
        for other in contents.variables.values()
        if len(other.dimensions) <= 2 and set(other.dimensions) <= set(variable.dimensions) and other is not variable
    ]


def _geographic(contents: Contents, variable: Variable, which: str) -> Variable | None:
    """`which` is "longitude" or "latitude". One in two dimensions comes first, and then one with the usual name."""

    def has_name(other: Variable) -> bool:
        return bool(re.fullmatch(_NAMES[which], other.name.lower()))

    def is_candidate(other: Variable) -> bool:
        if other.text("standard_name").startswith("grid_") or other.name in ("rlon", "rlat"):
            return False
        has_units = bool(re.fullmatch(_UNITS[which], other.text("units").lower()))
        return other.text("standard_name") == which or has_name(other) or has_units

    candidates = filter(is_candidate, _coordinates(contents, variable))
    return max(candidates, key=lambda other: (len(other.dimensions), has_name(other)), default=None)


def _projected(contents: Contents, variable: Variable, which: str) -> Variable | None:
    for other in _coordinates(contents, variable):
        named = other.name.lower() in _AXIS_NAMES[which] or other.text("axis").lower() == which
        if len(other.dimensions) <= 1 and (named or other.text("standard_name") in _AXIS_STANDARD_NAMES[which]):
            return other
    return None


def _in_crs_units(axis: Variable, crs: str) -> Array:
    values, metres = _axis_values(axis), metres_per_unit(axis.text("units"))
    if crs_.in_degrees(crs) or metres is None:
        return values
    return values * (metres / crs_.parse(crs).axis_info[0].unit_conversion_factor)


def _plane_from_nodes(longitude: Variable, latitude: Variable, crs: str | None, stated: Plane | None) -> Plane:
    """The places of the nodes decide: a stated CRS and its axes count only as far as they agree with them."""
    y_dimension, x_dimension = latitude.dimensions
    lon, lat = longitude.values(), latitude.values()
    if latitude.text(UNPROJECTED_ATTRIBUTE) == "none" and not crs and min(lat.shape) > 1:
        rows, columns = (np.arange(size, dtype=float) for size in lat.shape)
        return Plane(y_dimension, x_dimension, crs_.LONLAT, columns, rows, Curvilinear(lon, lat))
    if stated and stated.x_dimension == y_dimension:
        y_dimension, x_dimension = x_dimension, y_dimension
        lon, lat = lon.T, lat.T
    if stated and _agrees(stated, lon, lat):
        return stated
    fit = _fit(lon.tobytes(), lat.tobytes(), lat.shape, crs)
    if fit.transposed:
        y_dimension, x_dimension = x_dimension, y_dimension
    return Plane(y_dimension, x_dimension, fit.crs, fit.x, fit.y, fit.curvilinear)


def _agrees(plane: Plane, longitude: Array, latitude: Array) -> bool:
    ends = [0, -1]
    corners = np.ix_(ends, ends)
    stated = crs_.convert(plane.x[None, ends], plane.y[ends, None], plane.crs, crs_.LONLAT)
    _, _, distances = crs_.GLOBE.inv(*stated, longitude[corners], latitude[corners])
    return bool(np.max(distances) < _AGREEMENT_METRES)


class _Fit(NamedTuple):
    """A grid for nodes that are known by latitude and longitude. `transposed` if x is their first dimension."""

    crs: str
    x: Array
    y: Array
    transposed: bool
    curvilinear: Curvilinear | None = None


@lru_cache(2)
def _fit(longitude: bytes, latitude: bytes, shape: tuple[int, int], crs: str | None) -> _Fit:
    """Takes bytes so that it can be remembered, since all files of a record have the same nodes."""
    stored = np.frombuffer(longitude).reshape(shape), np.frombuffer(latitude).reshape(shape)
    if not np.isfinite(stored).all():
        raise InputError("Some nodes have no latitude or longitude. Crop the files to a rectangle of nodes that do.")
    nodes = {False: stored, True: (stored[0].T, stored[1].T)}
    for transposed, (lon, lat) in nodes.items():
        follows_meridians = np.ptp(lon, axis=0).max() < 1e-4 and np.ptp(lat, axis=1).max() < 1e-4
        if follows_meridians:
            may_be_mercator = min(shape) > 2 and np.ptp(np.diff(lat[:, 0])) > 5e-5
            if may_be_mercator and (projected := fit_projection(lon, lat)):
                return _Fit(*projected, transposed)
            return _Fit(crs_.LONLAT, lon[0].round(5), lat[:, 0].round(5), transposed)
        if crs and (axes := even_axes(lon, lat, crs)):
            return _Fit(crs, *axes, transposed)
    if min(shape) < 2:
        raise InputError("A single row of nodes does not show its map projection. Set crs, or download a larger area.")

    # Files keep x last, unless the first dimension plainly is the one that runs from west to east.
    along_first, along_last = (np.abs(crs_.wrapped(np.diff(stored[0], axis=axis))).mean() for axis in (0, 1))
    transposed = bool(along_first > 2 * along_last)
    lon, lat = nodes[transposed]
    if projected := fit_projection(lon, lat):
        return _Fit(*projected, transposed)
    rows, columns = (np.arange(size, dtype=float) for size in lat.shape)
    return _Fit(crs_.LONLAT, columns, rows, transposed, Curvilinear(lon, lat))
