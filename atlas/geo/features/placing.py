"""From a shape as a file has it to a valid one in longitude and latitude."""

import numpy as np
import shapely

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.features.records import quoted
from windatlas.geo.shapes import converted, cut_at_antimeridian, parts_of

_LONGEST_EDGE_METRES = 1000.0  # an edge is straight in its file's CRS, and so bends in longitude and latitude
_MOST_ADDED_CORNERS = 100_000
_JUMP = 270  # degrees of longitude; a longer edge goes the short way round the globe


def placed(geometry: shapely.Geometry | None, crs: str) -> tuple[shapely.Geometry, bool]:
    """Its polygons, or else its points, and whether an outline had to be mended. A point by a polygon is a label."""
    flat = shapely.force_2d(geometry)
    if not np.isfinite(shapely.get_coordinates(flat)).all():
        raise InputError("has a coordinate that is not a number. Correct or remove it.")
    if polygons := parts_of(flat, "Polygon"):
        pieces = [_polygon(polygon, crs) for polygon in polygons]
        mended = parts_of([_mended(piece) for piece in pieces], "Polygon")
        whole = cut_at_antimeridian(shapely.union_all(mended)) if mended else shapely.Polygon()
        return whole, not shapely.is_valid(pieces).all()
    positions = shapely.get_coordinates(_in_lonlat(shapely.MultiPoint(parts_of(flat, "Point")), crs))
    positions[:, 0] = np.where(positions[:, 0] == 180, 180, crs_.wrapped(positions[:, 0]))
    return shapely.Point(positions[0]) if len(positions) == 1 else shapely.MultiPoint(positions), False


def _polygon(polygon: shapely.Polygon, crs: str) -> shapely.Polygon:
    if not crs_.is_lonlat(crs):
        metres = crs_.METRES_PER_DEGREE if crs_.in_degrees(crs) else crs_.parse(crs).axis_info[0].unit_conversion_factor
        polygon = shapely.segmentize(polygon, max(_LONGEST_EDGE_METRES / metres, polygon.length / _MOST_ADDED_CORNERS))
    shell, *holes = (_unbroken(_in_lonlat(ring, crs)) for ring in _outlines(polygon))
    middle = (shell[:, 0].min() + shell[:, 0].max()) / 2
    for hole in holes:
        hole[:, 0] -= 360 * np.round((hole[:, 0].mean() - middle) / 360)
    return shapely.Polygon(shell, holes)


def _mended(polygon: shapely.Polygon) -> shapely.Geometry:
    """Ring by ring, so that a hole which reaches beyond the outline adds nothing."""
    if polygon.is_valid:
        return polygon
    rings = shapely.make_valid(shapely.polygons(shapely.get_rings(polygon)))
    shell, *holes = (shapely.union_all(parts_of(ring, "Polygon")) for ring in rings)
    return shapely.difference(shell, shapely.union_all(holes))


def _outlines(polygon: shapely.Polygon) -> list[shapely.LineString]:
    """As lines, which unlike rings may hold the NaN of a failed conversion."""
    return [shapely.LineString(ring) for ring in shapely.get_rings(polygon)]


def _in_lonlat(geometry: shapely.Geometry, crs: str) -> shapely.Geometry:
    with np.errstate(invalid="ignore"):
        geometry = converted(geometry, crs, crs_.LONLAT)
    if (np.abs(shapely.get_coordinates(geometry)) <= (360, 90 + 1e-9)).all():
        return geometry
    if crs != crs_.LONLAT:
        raise InputError(
            f"lies beyond what its CRS, {quoted(crs_.describe(crs))}, can show. Give the file its right CRS."
        )
    raise InputError(
        "is not in longitude and latitude, in that order. State its CRS: in a .prj, in a CSV's column crs, or with "
        "ogr2ogr -a_srs EPSG:CODE converted.gpkg FILE"
    )


def _unbroken(outline: shapely.LineString) -> Array:
    """Its corners, with longitudes that run on past 180 degrees."""
    corners: Array = shapely.get_coordinates(outline)
    steps = np.diff(corners[:, 0])
    jumps = np.abs(steps) > _JUMP
    if not jumps.any():
        return corners
    unbroken = corners.copy()
    unbroken[1:, 0] -= 360 * np.cumsum(np.sign(steps) * jumps)
    goes_round = abs(unbroken[-1, 0] - unbroken[0, 0]) > 180
    spans_the_map = (np.abs(steps[jumps]) == 360).all()
    if spans_the_map and (goes_round or np.ptp(unbroken[:, 0]) == 0):  # such as a box from -180 to 180
        return corners
    if goes_round:
        pole = np.copysign(90, unbroken[:, 1].mean())
        return np.vstack([unbroken, [unbroken[-1, 0], pole], [unbroken[0, 0], pole]])
    return unbroken
