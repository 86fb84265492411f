"""Where a variable's values lie: its two horizontal dimensions, their coordinates and their CRS.

pyproj reads the attributes of a CRS. rioxarray would need the file open in xarray, and passes over PROJ strings.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyproj

from windatlas.core import units
from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.mesh import Curvilinear, even_axes, fit_projection
from windatlas.sources.cf import products
from windatlas.sources.formats.contents import Contents, Variable, in_memory

_WHOLE_CRS_KEYS = ("crs_wkt", "spatial_ref", "proj4", "proj4_params", "proj4_string", "proj4string")
_PROJ_PARAMETER = re.compile(r"\+(\w+)=\s*(\S+)")

_NAMES = {"longitude": r"lon|long|longitude|xlong?|nav_lon", "latitude": r"lat|latitude|xlat|nav_lat"}

_UNITS = {"longitude": r"degrees?_?e(ast)?", "latitude": r"degrees?_?n(orth)?"}

_AXIS_NAMES = {"x": ("x", "rlon", "west_east", "easting"), "y": ("y", "rlat", "south_north", "northing")}

_AXIS_STANDARD_NAMES = {
    "x": ("projection_x_coordinate", "grid_longitude"),
    "y": ("projection_y_coordinate", "grid_latitude"),
}

# An extract sets this to "none" on its latitude: a projection may fit a crop of nodes, and turn their winds wrongly.
UNPROJECTED_ATTRIBUTE = "fitting_projection"

_HIGHEST_LATITUDE = 90.01

_COMPARED_STEPS = 8  # of coordinates that are stored for every step

_AGREEMENT_METRES = 250  # between the corners of stated axes and their latitude and longitude


def metres_per_unit(name: str) -> float | None:
    """Give the metres in a unit, or None if it is no unit of length."""
    conversion = units.conversion(name, "length")
    return conversion[0] if conversion else None


def _named_mapping(contents: Contents, variable: Variable) -> Variable | None:
    """Find the grid mapping that a variable names."""
    return contents.variables.get(variable.text("grid_mapping").split(":")[0])


def _stated_crs(contents: Contents, variable: Variable, x: Variable | None) -> str | None:
    """Read the CRS from the grid mapping that a variable names, or else from any in its file."""
    mapping = _named_mapping(contents, variable)
    if mapping is None:
        scalars = (other for other in contents.variables.values() if np.prod(other.shape) <= 1)
        mapping = next((other for other in scalars if other.text("grid_mapping_name") or other.text("crs_wkt")), None)
    if mapping is None:
        return None
    attributes = {key: mapping.attribute(key) for key in mapping.attributes if key.islower() and key[0] != "_"}
    metres = metres_per_unit(x.text("units")) if x else None
    for key in ("false_easting", "false_northing"):  # CF gives these in the units of the axes
        if metres and key in attributes:
            attributes[key] = float(attributes[key]) * metres
    return _crs_from_attributes(**{key: _hashable(value) for key, value in attributes.items()})


def _proj_string_crs(contents: Contents, variable: Variable) -> str | None:
    """Find a PROJ string under any name: on the grid mapping, the variable, the file or a scalar."""
    scalars = [other for other in contents.variables.values() if not other.dimensions]
    for holder in filter(None, (_named_mapping(contents, variable), variable, contents, *scalars)):
        for text in map(holder.text, holder.attributes):
            if text.startswith("+") and re.search(r"\+(proj|init)=", text):
                with suppress(InputError, ValueError):
                    return _rotated_pole(text) or crs_.check_crs(text, "crs")
    return None


def _rotated_pole(proj_string: str) -> str | None:
    """Restate a PROJ string's rotated pole as CF does, or return None for any other system.

    The axes are then in degrees, whatever `+to_meter` the string has.
    """
    given = dict(_PROJ_PARAMETER.findall(proj_string))
    if given.get("proj") != "ob_tran" or not re.fullmatch(r"long?lat|latlong?", given.get("o_proj", "")):
        return None
    if "o_lat_p" not in given:
        return None
    return _crs_from_attributes(
        grid_mapping_name="rotated_latitude_longitude",
        grid_north_pole_latitude=float(given["o_lat_p"]),
        grid_north_pole_longitude=float(crs_.wrap_longitude(float(given.get("lon_0", 0)) - 180)),
        north_pole_grid_longitude=float(given.get("o_lon_p", 0)),
    )


def _hashable(value: Any) -> Any:
    """Turn an attribute into text, a number or a tuple of numbers."""
    if isinstance(value, str):
        if not re.fullmatch(r"(\s*-?\d+\.?\d*f?,?)+", value):
            return value
        value = [float(number) for number in re.findall(r"-?\d+\.?\d*", value)]  # KNW writes its parallels as text
    values = np.ravel(value).tolist()
    return values[0] if len(values) == 1 else tuple(values)


@lru_cache(16)
def _crs_from_attributes(**attributes: Any) -> str | None:
    """Make a CRS of a grid mapping's attributes, or return None if they describe none."""
    for key in _WHOLE_CRS_KEYS:
        if key in attributes and "ob_tran" not in str(attributes[key]):  # PROJ would take its degrees for radians
            with suppress(InputError):
                return crs_.check_crs(str(attributes[key]), "crs")
    if attributes.get("grid_mapping_name") == "latitude_longitude":
        return crs_.LONLAT
    try:
        # Naming the prime meridian spares PROJ a slow search of its database.
        return str(pyproj.CRS.from_cf({"longitude_of_prime_meridian": 0.0, **attributes}).to_wkt())
    except (pyproj.exceptions.CRSError, KeyError):
        return None


@dataclass(frozen=True, eq=False)
class Plane:
    """A variable's horizontal coordinates, in the order of its file. A scalar node has None for its dimensions."""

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
    """Find where a variable's values lie.

    Parameters
    ----------
    contents, variable
        The open file, and the variable in it.
    crs_setting
        The CRS that the user gave, which overrules the file's but must agree with its latitudes and longitudes.
    origin
        The file's name in messages.
    """
    longitude, latitude = _geographic(contents, variable, "longitude"), _geographic(contents, variable, "latitude")
    x, y = _projected(contents, variable, "x"), _projected(contents, variable, "y")
    crs = crs_.check_crs(crs_setting, "crs") if crs_setting else _stated_crs(contents, variable, x)
    if not crs and (latitude is None or (len(latitude.dimensions) == 1 and latitude.shape != (1,))):
        crs = _proj_string_crs(contents, variable)

    if longitude and latitude and _are_axes(longitude, latitude):
        plane = _lonlat_plane(longitude, latitude)
        has_other_axes = bool(x and y and x is not longitude)
        if crs and not crs_.is_lonlat(crs):
            is_named = _named_mapping(contents, variable) is not None
            if not has_other_axes and _are_mislabelled(longitude, plane, crs, bool(crs_setting), is_named):
                return replace(plane, crs=crs)
            if plane.is_one_node and not has_other_axes:  # cut from a projected grid, which its winds may refer to
                return _projected_node(plane, crs)
        if not (crs and plane.is_one_node) or crs_.is_lonlat(crs):
            if np.abs(plane.y).max() > _HIGHEST_LATITUDE:
                raise InputError(
                    f"{latitude.name} in {origin} goes beyond 90°. If its axes are projected coordinates, set `crs` "
                    "beside `url` in the settings to their CRS."
                )
            _require_fit(crs_setting, *np.meshgrid(plane.x, plane.y, sparse=True), origin)
            return plane

    stated = None
    if crs and x and y:
        stated = Plane(_dimension(y), _dimension(x), crs, x=_in_crs_units(x, crs), y=_in_crs_units(y, crs))
    if longitude and latitude and len(latitude.dimensions) == 2 and longitude.dimensions == latitude.dimensions:
        plane = _plane_from_nodes(longitude, latitude, crs, stated)
        if crs and plane.is_one_node and plane.is_lonlat and _has_grid_winds(contents):
            return _projected_node(plane, crs)
        if crs_setting and plane.crs != crs:
            _require_fit(crs_setting, longitude.values(), latitude.values(), origin)
        return plane
    if stated:
        return stated
    if longitude and latitude:
        raise InputError(f"{variable.name} in {origin} is a list of points, not a grid. Regrid it, or keep one point.")
    remedy = "Set crs to the CRS of its x and y." if x and y else "Add latitude and longitude to the file."
    raise InputError(f"{origin} does not say where the values of {variable.name} lie. {remedy}")


def _are_mislabelled(longitude: Variable, plane: Plane, crs: str, is_setting: bool, is_named: bool) -> bool:
    """Tell whether axes that are labelled as longitude and latitude are those of `crs`, as rioxarray's may be.

    A file that was regridded to true longitudes may have kept its old mapping. `is_named` says whether the variable
    names that mapping, and `is_setting` whether the user gave the CRS.
    """
    if not crs_.is_rotated(crs):
        return bool(np.abs(plane.y).max() > _HIGHEST_LATITUDE)
    if longitude.name.lower() in _AXIS_NAMES["x"]:
        return True
    if plane.is_one_node:
        return False
    middle = np.median(plane.x), np.median(plane.y)
    if np.allclose(crs_.convert(plane.x[:1], plane.y[:1], crs_.LONLAT, crs), [plane.x[:1], plane.y[:1]], atol=1e-4):
        return False  # a pole that is not moved
    if is_setting:
        return True
    fits_as_rotated = _is_near_origin(*middle)
    fits_as_true = _is_near_origin(*crs_.convert(np.array(middle[0]), np.array(middle[1]), crs_.LONLAT, crs))
    if is_named and fits_as_rotated == fits_as_true:
        raise InputError(
            f"Its grid mapping is a rotated pole, but {longitude.name} is labelled as true longitude. "
            'Set crs = "EPSG:4326" if it is, or else set crs to the rotated system.'
        )
    return fits_as_rotated and not fits_as_true


def _is_near_origin(x: Array, y: Array) -> bool:
    """Tell whether a place is on the equator near longitude 0 or 180, where a rotated pole puts a model's area."""
    return bool(abs(y) < 30 and abs((x + 90) % 180 - 90) < 45)


def _projected_node(plane: Plane, crs: str) -> Plane:
    """Restate a single node's longitude and latitude in `crs`."""
    x, y = crs_.convert(plane.x, plane.y, crs_.LONLAT, crs)
    return replace(plane, crs=crs, x=x, y=y)


def _has_grid_winds(contents: Contents) -> bool:
    """Tell whether any wind in a file refers to the grid's north."""
    quantities = ((variable, products.quantity_of(variable) or "") for variable in contents.variables.values())
    return any(products.stated_north(*pair) == "grid" for pair in quantities if pair[1] in products.WIND)


def _require_fit(crs_setting: str | None, longitude: Array, latitude: Array, origin: str) -> None:
    """Refuse a `crs` in the settings that the nodes' own latitude and longitude contradict."""
    if not crs_setting or crs_.is_lonlat(crs_setting):
        return
    lon, lat = np.broadcast_arrays(longitude, latitude)
    if not (even_axes(lon, lat, crs_setting) or even_axes(lon.T, lat.T, crs_setting)):
        raise InputError(
            f"crs is set to {crs_.describe(crs_setting)}, but the latitudes and longitudes in {origin} do not form a "
            "regular grid in that system. Leave `crs` out, or correct it."
        )


def _dimension(coordinate: Variable) -> str | None:
    return coordinate.dimensions[0] if coordinate.dimensions else None


def _are_axes(longitude: Variable, latitude: Variable) -> bool:
    """Tell whether longitude and latitude are the axes of a grid, and not a list of points or two-dimensional."""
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


def _coordinates(contents: Contents, variable: Variable, most_dimensions: int = 2) -> list[Variable]:
    """List the other variables that lie along a variable's dimensions, and so may be its coordinates."""
    return [
        other
        for other in contents.variables.values()
        if len(other.dimensions) <= most_dimensions
        and set(other.dimensions) <= set(variable.dimensions)
        and other is not variable
    ]


def _geographic(contents: Contents, variable: Variable, which: str) -> Variable | None:
    """Find the "longitude" or the "latitude", preferring one in two dimensions, and then the usual name."""

    def has_name(other: Variable) -> bool:
        return bool(re.fullmatch(_NAMES[which], other.name.lower()))

    def is_candidate(other: Variable) -> bool:
        if other.text("standard_name").startswith("grid_") or other.name in ("rlon", "rlat"):
            return False
        has_units = bool(re.fullmatch(_UNITS[which], other.text("units").lower()))
        return other.text("standard_name") == which or has_name(other) or has_units

    candidates = filter(is_candidate, _coordinates(contents, variable))
    if best := max(candidates, key=lambda other: (len(other.dimensions), has_name(other)), default=None):
        return best
    by_step = next(filter(is_candidate, _coordinates(contents, variable, most_dimensions=3)), None)
    return _unmoving(by_step) if by_step else None


def _unmoving(coordinate: Variable) -> Variable:
    """Take the first step of a coordinate (step, row, column), and refuse it if its corners move between steps."""
    count, rows, columns = coordinate.shape
    steps = np.unique(np.linspace(0, count - 1, _COMPARED_STEPS).round().astype(int))
    corners = coordinate.values([steps, np.unique([0, rows - 1]), np.unique([0, columns - 1])])
    if (np.abs(crs_.wrap_longitude(corners - corners[0])) > 1e-4).any():
        raise InputError(
            f"{coordinate.name} changes along {coordinate.dimensions[0]}, so the grid moves, as a moving nest does. "
            "Use a fixed domain, such as the nest's parent, or regrid it to one."
        )
    first = coordinate.values([np.arange(1), np.arange(rows), np.arange(columns)])[0]
    return in_memory(coordinate.name, coordinate.dimensions[1:], first)


def _projected(contents: Contents, variable: Variable, which: str) -> Variable | None:
    """Find a variable's "x" or "y" axis."""
    for other in _coordinates(contents, variable):
        named = other.name.lower() in _AXIS_NAMES[which] or other.text("axis").lower() == which
        if len(other.dimensions) <= 1 and (named or other.text("standard_name") in _AXIS_STANDARD_NAMES[which]):
            return other
    return None


def _in_crs_units(axis: Variable, crs: str) -> Array:
    """Read an axis in the units of `crs`."""
    values, metres = _axis_values(axis), metres_per_unit(axis.text("units"))
    if crs_.in_degrees(crs) and axis.text("units").lower().startswith("rad"):
        return np.degrees(values)
    if crs_.in_degrees(crs) or metres is None:
        return values
    return values * (metres / crs_.parse(crs).axis_info[0].unit_conversion_factor)


def _plane_from_nodes(longitude: Variable, latitude: Variable, crs: str | None, stated: Plane | None) -> Plane:
    """Make a plane of two-dimensional longitudes and latitudes.

    The places of the nodes decide: a stated CRS and its axes count only as far as they agree with them.
    """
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
    fit = _fit(lon.tobytes(), lat.tobytes(), lat.shape, crs, _is_x_first(y_dimension, x_dimension))
    if fit.transposed:
        y_dimension, x_dimension = x_dimension, y_dimension
    return Plane(y_dimension, x_dimension, fit.crs, fit.x, fit.y, fit.curvilinear)


def _is_x_first(first: str, second: str) -> bool | None:
    """Tell by their names whether the first of two dimensions is x, or return None if they do not show it."""
    for x, y, answer in ((first, second, True), (second, first, False)):
        if x.lower() in _AXIS_NAMES["x"] and y.lower() in _AXIS_NAMES["y"]:
            return answer
    return None


def _agrees(plane: Plane, longitude: Array, latitude: Array) -> bool:
    """Tell whether the corners of a plane lie at the stated longitudes and latitudes."""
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
def _fit(longitude: bytes, latitude: bytes, shape: tuple[int, int], crs: str | None, is_x_first: bool | None) -> _Fit:
    """Find the grid that nodes lie on. They come as bytes so that the result is cached, since files share theirs."""
    stored = np.frombuffer(longitude).reshape(shape), np.frombuffer(latitude).reshape(shape)
    if not np.isfinite(stored).all():
        raise InputError(
            "Some grid points have no latitude or longitude. Crop the files to a rectangle in which all have both."
        )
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
        raise InputError(
            "The map projection cannot be worked out from a single row of grid points. Set `crs` beside `url` in the "
            "settings, or download a larger area."
        )

    # Files keep x last, unless names say otherwise, or the first dimension plainly runs from west to east.
    along_first, along_last = (np.abs(crs_.wrap_longitude(np.diff(stored[0], axis=axis))).mean() for axis in (0, 1))
    transposed = bool(along_first > 2 * along_last) if is_x_first is None else is_x_first
    lon, lat = nodes[transposed]
    if projected := fit_projection(lon, lat):
        return _Fit(*projected, transposed)
    rows, columns = (np.arange(size, dtype=float) for size in lat.shape)
    return _Fit(crs_.LONLAT, columns, rows, transposed, Curvilinear(lon, lat))
