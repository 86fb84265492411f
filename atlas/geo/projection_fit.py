"""Find the map projection of a weather model's grid from the latitude and longitude of its nodes.

Limited-area models are laid out evenly in a Lambert, polar stereographic, Mercator or rotated-pole system.
A guess counts only if it puts every node on an even grid, so a wrong one cannot move any data.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyproj

from windatlas.core.arrays import Array
from windatlas.geo import crs as crs_
from windatlas.geo.curvilinear import unit_vectors

EARTH_RADIUS = 6_371_229  # m, of the sphere that most weather models use
TOLERANCE = 0.01  # of a cell
_ROUNDING = 5e-4  # of a cell
_ON_THE_EQUATOR = 0.01  # the sine of a latitude
_SAMPLED_NODES = 15  # a side


class _EvenAxes(NamedTuple):
    x: Array  # by column
    y: Array  # by row
    worst_miss: float  # of a node, in cells


def _nearest_even_axes(longitude: Array, latitude: Array, crs: str) -> _EvenAxes:
    x, y = crs_.convert(longitude, latitude, crs_.LONLAT, crs)
    if crs_.in_degrees(crs):
        x = crs_.wrapped(x, centre=float(x[0, x.shape[1] // 2]))
    even_x, even_y = (np.linspace(axis[0], axis[-1], len(axis)) for axis in (x.mean(axis=0), y.mean(axis=1)))
    dx, dy = (float(np.ptp(axis)) / max(len(axis) - 1, 1) for axis in (even_x, even_y))
    worst_miss = np.hypot(x - even_x, y - even_y[:, None]).max() / max(dx, dy, 1e-9)
    return _EvenAxes(even_x, even_y, float(np.nan_to_num(worst_miss, nan=np.inf)))


def even_axes(longitude: Array, latitude: Array, crs: str) -> tuple[Array, Array] | None:
    """x by column and y by row, if the nodes are evenly spaced in `crs`."""
    x, y, worst_miss = _nearest_even_axes(longitude, latitude, crs)
    return (x, y) if worst_miss <= TOLERANCE else None


def fit_projection(longitude: Array, latitude: Array) -> tuple[str, Array, Array] | None:
    """A CRS, with x by column and y by row, for nodes (row, column) of at least 2 by 2."""
    rows, columns = (np.unique(np.linspace(0, n - 1, _SAMPLED_NODES).round().astype(int)) for n in latitude.shape)
    sample = np.ix_(rows, columns)
    middle = float(longitude[rows[len(rows) // 2], columns[len(columns) // 2]])
    guesses = _guesses(crs_.wrapped(longitude[sample], centre=middle), latitude[sample], rows, columns)
    fits = {crs: _nearest_even_axes(longitude, latitude, crs) for crs in guesses}
    # Over a small area several fit to within rounding; the first is then the one that a GeoTIFF can hold.
    best = min(fits, key=lambda crs: max(fits[crs].worst_miss, _ROUNDING))
    x, y, worst_miss = fits[best]
    return (best, x, y) if worst_miss <= TOLERANCE else None


def _guesses(longitude: Array, latitude: Array, rows: Array, columns: Array) -> Iterator[str]:
    yield f"+proj=merc +lon_0={longitude.mean():.0f} +lat_ts={latitude.mean():.0f} +R={EARTH_RADIUS}"
    yield _conic(longitude, latitude, rows, columns)
    if len(columns) > 2:
        yield _rotated_pole(longitude, latitude)


def _conic(longitude: Array, latitude: Array, rows: Array, columns: Array) -> str:
    """On a conformal cone of constant n, t^n exp(i n lon), with t = tan(45 - lat / 2), is linear in both indices.

    Source: Snyder (1987), Map Projections: A Working Manual, chapter 15.
    """
    from scipy.optimize import minimize_scalar  # slow to import, and seldom needed

    hemisphere = 1 if latitude.mean() > 0 else -1
    middle = float(longitude.mean())
    log_t = np.log(np.tan(np.radians(45 - hemisphere * latitude.clip(-89.9999, 89.9999) / 2)))
    exponent = (log_t - log_t.max() + 1j * np.radians(longitude - middle)).ravel()
    row, column = (index.ravel() for index in np.meshgrid(rows, columns, indexing="ij"))
    design = np.stack([np.ones(row.size), column, row], axis=1).astype(complex)

    def linear_terms(cone: float) -> Array:
        """The origin, and the steps from one column and from one row to the next."""
        return np.asarray(np.linalg.lstsq(design, np.exp(cone * exponent))[0])

    def miss_in_cells(cone: float) -> float:
        terms = linear_terms(cone)
        return float(np.linalg.norm(design @ terms - np.exp(cone * exponent)) / abs(terms[1]))

    cone = minimize_scalar(miss_in_cells, bounds=(0.02, 1), method="bounded", options={"xatol": 1e-10}).x
    if miss_in_cells(1) <= 1.1 * miss_in_cells(cone):  # a flat cone is the polar stereographic projection
        cone = 1.0
    # Rows run at a right angle to the central meridian, whichever way they are counted.
    column_step = complex(linear_terms(cone)[1])
    turn = float(np.degrees(np.angle(-(column_step**2))) / 2)
    meridian = float(crs_.wrapped(middle + turn / cone))
    if cone == 1:
        return f"+proj=stere +lat_0={90 * hemisphere} +lon_0={meridian:.4f} +R={EARTH_RADIUS}"
    parallel = f"{hemisphere * np.degrees(np.arcsin(cone)):.4f}"
    return f"+proj=lcc +lat_0={parallel} +lat_1={parallel} +lat_2={parallel} +lon_0={meridian:.4f} +R={EARTH_RADIUS}"


def _rotated_pole(longitude: Array, latitude: Array) -> str:
    """Each row is a circle round the pole, so the pole is at right angles to every chord of a row."""
    nodes = unit_vectors(longitude, latitude)
    chords = (nodes - nodes.mean(axis=1, keepdims=True)).reshape(-1, 3)
    pole = np.linalg.svd(chords, full_matrices=False).Vh[-1]
    # Of the two poles, models take the northern one. That holds for any crop, and any order of rows and columns.
    if abs(pole[2]) > _ON_THE_EQUATOR:
        pole *= np.sign(pole[2])
    else:  # only the order is left to go by, and files reverse their rows far more often than their columns
        pole *= np.sign(pole @ np.cross(nodes[:, :-1], nodes[:, 1:]).sum(axis=(0, 1)))
    mapping = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": round(float(np.degrees(np.arcsin(pole[2]))), 4),
        "grid_north_pole_longitude": round(float(np.degrees(np.arctan2(pole[1], pole[0]))), 4),
    }
    return pyproj.CRS.from_cf(mapping).to_wkt()
