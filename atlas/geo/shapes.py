"""Shapely's geometries on the globe. Their edges are straight in longitude and latitude, as GeoJSON's are."""

from collections.abc import Sequence

import shapely
import shapely.affinity

from windatlas.geo import crs as crs_

_EQUAL_AREA = "+proj=cea +datum=WGS84"
_LONGEST_EDGE = 0.01  # degrees
_MOST_ADDED_CORNERS = 1_000_000


def parts_of(geometry: shapely.Geometry | Sequence[shapely.Geometry] | None, kind: str) -> list[shapely.Geometry]:
    """The parts of one kind, such as "Polygon", however deep in collections they lie."""
    found = []
    for part in shapely.get_parts(geometry):
        if hasattr(part, "geoms"):
            found += parts_of(part, kind)
        elif part.geom_type == kind and not part.is_empty:
            found.append(part)
    return found


def converted(geometry: shapely.Geometry, source: str, target: str) -> shapely.Geometry:
    """With its corners in another CRS."""
    return shapely.transform(geometry, lambda x, y: crs_.convert(x, y, source, target), interleaved=False)


def finely_divided(geometry: shapely.Geometry) -> shapely.Geometry:
    """With corners so close that its edges keep their course in any CRS."""
    return shapely.segmentize(geometry, max(_LONGEST_EDGE, geometry.length / _MOST_ADDED_CORNERS))


def area_km2(geometry: shapely.Geometry) -> float:
    """On the WGS 84 ellipsoid."""
    return float(converted(finely_divided(geometry), crs_.LONLAT, _EQUAL_AREA).area) / 1e6


def cut_at_antimeridian(polygons: shapely.Geometry) -> shapely.Geometry:
    west, _, east, _ = polygons.bounds
    return polygons if west >= -180 and east <= 180 else within(polygons, (-180, -90, 180, 90))


def within(polygons: shapely.Geometry, bounds: tuple[float, float, float, float]) -> shapely.Geometry:
    """What lies between west, south, east and north, moved round the globe where those run on past 180 degrees."""
    turns = [shapely.affinity.translate(polygons, xoff=shift) for shift in (-360, 0, 360)]
    return shapely.union_all(parts_of(shapely.intersection(turns, shapely.box(*bounds)), "Polygon"))
