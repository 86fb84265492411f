"""Coordinate reference systems, passed around as text so that they compare, hash and pickle cheaply."""

import warnings
from functools import lru_cache

import numpy as np
import pyproj

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError

LONLAT = "EPSG:4326"
GLOBE = pyproj.Geod(ellps="WGS84")
METRES_PER_DEGREE = 111_195.0

pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]


@lru_cache(64)
def parse(crs: str) -> pyproj.CRS:
    return pyproj.CRS.from_user_input(crs)


def check_crs(crs: str, setting: str) -> str:
    """Check a user's CRS, and return it in the form used here. `setting` names it in messages."""
    try:
        parsed = parse(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f'{setting} = {crs!r} is not a known coordinate reference system (CRS). Give a code such as "EPSG:3035".'
        ) from None
    if not (parsed.is_geographic or parsed.is_projected):
        raise InputError(f"{setting} = {crs!r} is neither geographic nor projected. Give a map's CRS.")
    return LONLAT if parsed.equals(LONLAT, ignore_axis_order=True) else crs


def in_degrees(crs: str) -> bool:
    return crs == LONLAT or parse(crs).is_geographic


def is_rotated(crs: str) -> bool:
    return crs != LONLAT and parse(crs).is_geographic and parse(crs).is_derived


def is_lonlat(crs: str) -> bool:
    return in_degrees(crs) and not is_rotated(crs)


@lru_cache(64)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(parse(source), parse(target), always_xy=True)


def convert(x: Array, y: Array, source: str, target: str) -> tuple[Array, Array]:
    """Convert points from the CRS `source` to the CRS `target`. A point that the target cannot show becomes NaN."""
    x, y = (np.array(values, dtype=float) for values in np.broadcast_arrays(x, y))
    if source == target:
        return x, y
    new_x, new_y = _transformer(source, target).transform(x.ravel(), y.ravel())
    shown = np.isfinite(new_x) & np.isfinite(new_y)
    return np.where(shown, new_x, np.nan).reshape(x.shape), np.where(shown, new_y, np.nan).reshape(x.shape)


def wrap_longitude(longitude: Array | float, centre: float = 0.0) -> Array:
    """Wrap longitudes into [centre - 180, centre + 180)."""
    return np.asarray(longitude - 360 * np.floor((np.asarray(longitude) - centre + 180) / 360))


def grid_north(x: Array, y: Array, crs: str) -> Array:
    """Compute the true bearing of the y axis at each point, in degrees."""
    nudge = 1e-4 if in_degrees(crs) else 10.0
    bearing, _, _ = GLOBE.inv(*convert(x, y, crs, LONLAT), *convert(x, y + nudge, crs, LONLAT))
    return np.asarray(bearing)


def describe(crs: str) -> str:
    """Name a CRS for a message: by its code and name, or by its kind of projection if its definition is long."""
    parsed = parse(crs)
    if len(crs) < 20:
        return f"{crs} ({parsed.name})"
    if is_rotated(crs):
        return "rotated pole"
    return parsed.coordinate_operation.method_name if parsed.coordinate_operation else parsed.name


def describe_box(west: float, south: float, east: float, north: float) -> str:
    west, south, east, north = (round(edge, 3) + 0.0 for edge in (west, south, east, north))  # -0.0 + 0.0 is 0.0
    return f"longitude {west:g} to {east:g}, latitude {south:g} to {north:g}"


def crs_name(crs: str) -> str:
    """Name a CRS so that another program can be set to it: by its code, or else by its PROJ string."""
    parsed = parse(crs)
    code = parsed.to_authority(min_confidence=90)
    if code:
        return f"{':'.join(code)} ({parsed.name})"
    with warnings.catch_warnings(action="ignore"):  # that a PROJ string says less than WKT
        return str(parsed.to_proj4())
