"""Find the map projection of a weather model's grid from the latitude and longitude of its nodes.

Limited-area models are laid out evenly in a Lambert, polar stereographic, Mercator or rotated-pole system.
A guess counts only if it puts every node on an even grid, so a wrong one cannot move any data.
"""

from collections.abc import Iterator

import numpy as np
import pyproj

from windatlas.core.arrays import Array
from windatlas.geo import crs as crs_
from windatlas.geo.curvilinear import unit_vectors

EARTH_RADIUS = 6_371_229
TOLERANCE = 0.01  # of a cell
_ROUNDING = 5e-4


def _laid_out(longitude: Array, latitude: Array, crs: str) -> tuple[float, Array, Array]:
    """The worst miss, in cells, of the even x (by column) and y (by row) that come nearest to the nodes."""
    x, y = crs_.convert(longitude, latitude, crs_.LONLAT, crs)
    if crs_.in_degrees(crs):
        x = crs_.wrapped(x, float(x[0, x.shape[1] // 2]))
    xs, ys = (np.linspace(p[0], p[-1], len(p)) for p in (x.mean(axis=0), y.mean(axis=1)))
    cell = max(*(float(np.ptp(axis)) / max(len(axis) - 1, 1) for axis in (xs, ys)), 1e-9)
    return float(np.nan_to_num(np.hypot(x - xs, y - ys[:, None]).max() / cell, nan=np.inf)), xs, ys


def even_axes(longitude: Array, latitude: Array, crs: str) -> tuple[Array, Array] | None:
    """x by column and y by row, if the nodes are evenly spaced in `crs`."""
    miss, x, y = _laid_out(longitude, latitude, crs)
    return (x, y) if miss <= TOLERANCE else None


def fit_projection(longitude: Array, latitude: Array) -> tuple[str, Array, Array] | None:
    """A CRS, with x by column and y by row, for nodes (row, column) of at least 2 by 2."""
    rows, columns = (np.unique(np.linspace(0, n - 1, 15).round().astype(int)) for n in latitude.shape)
    sample = np.ix_(rows, columns)
    middle = float(longitude[rows[len(rows) // 2], columns[len(columns) // 2]])
    guesses = _guesses(crs_.wrapped(longitude[sample], middle), latitude[sample], rows, columns)
    fits = {crs: _laid_out(longitude, latitude, crs) for crs in guesses}
    # Over a small area several fit to within rounding; the first is then the one that a GeoTIFF can hold.
    crs = min(fits, key=lambda crs: max(fits[crs][0], _ROUNDING))
    miss, x, y = fits[crs]
    return (crs, x, y) if miss <= TOLERANCE else None


def _guesses(longitude: Array, latitude: Array, rows: Array, columns: Array) -> Iterator[str]:
    yield f"+proj=merc +lon_0={longitude.mean():.0f} +lat_ts={latitude.mean():.0f} +R={EARTH_RADIUS}"
    yield _conic(longitude, latitude, rows, columns)
    if len(columns) > 2:
        yield _rotated_pole(longitude, latitude)


def _conic(longitude: Array, latitude: Array, rows: Array, columns: Array) -> str:
    """On a conformal cone of constant n, t^n exp(i n lon), with t = tan(45 - lat / 2), is linear in both indices.

    Source: Snyder (1987), Map Projections: A Working Manual, chapter 15.
    """
    from scipy.optimize import minimize_scalar

    hemisphere, middle = (1 if latitude.mean() > 0 else -1), float(longitude.mean())
    log_t = np.log(np.tan(np.radians(45 - hemisphere * latitude.clip(-89.9999, 89.9999) / 2)))
    exponent = (log_t - log_t.max() + 1j * np.radians(longitude - middle)).ravel()
    row, column = (index.ravel() for index in np.meshgrid(rows, columns, indexing="ij"))
    design = np.stack([np.ones(row.size), column, row], axis=1).astype(complex)

    def solve(cone: float) -> tuple[float, complex]:
        points = np.exp(cone * exponent)
        terms = np.linalg.lstsq(design, points)[0]
        return float(np.linalg.norm(design @ terms - points) / abs(terms[1])), complex(terms[1])

    cone = minimize_scalar(lambda n: solve(n)[0], bounds=(0.02, 1), method="bounded", options={"xatol": 1e-10}).x
    cone = 1.0 if solve(1)[0] <= 1.1 * solve(cone)[0] else cone
    # Rows run at a right angle to the central meridian, whichever way they are counted.
    turn = float(np.degrees(np.angle(-(solve(cone)[1] ** 2))) / 2)
    meridian = float(crs_.wrapped(middle + turn / cone))
    if cone == 1:
        return f"+proj=stere +lat_0={90 * hemisphere} +lon_0={meridian:.4f} +R={EARTH_RADIUS}"
    parallel = f"{hemisphere * np.degrees(np.arcsin(cone)):.4f}"
    return f"+proj=lcc +lat_0={parallel} +lat_1={parallel} +lat_2={parallel} +lon_0={meridian:.4f} +R={EARTH_RADIUS}"


def _rotated_pole(longitude: Array, latitude: Array) -> str:
    """Each row is a circle round the pole, so the pole is at right angles to every chord of a row."""
    nodes = unit_vectors(longitude, latitude)
    pole = np.linalg.svd((nodes - nodes.mean(axis=1, keepdims=True)).reshape(-1, 3), full_matrices=False)[2][-1]
    pole *= np.sign(pole @ (nodes[-1] - nodes[0]).mean(axis=0))
    mapping = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": round(float(np.degrees(np.arcsin(pole[2]))), 4),
        "grid_north_pole_longitude": round(float(np.degrees(np.arctan2(pole[1], pole[0]))), 4),
    }
    return pyproj.CRS.from_cf(mapping).to_wkt()
