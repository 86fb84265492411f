"""Polygons and points in memory, as the layer that their file would give.

geopandas is not imported. Its objects are pandas objects that hold shapely geometries and have a `crs`.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any

import pandas as pd
import shapely

from windatlas.core.errors import InputError
from windatlas.core.objects import flattened, object_label, wrong_type_error
from windatlas.geo import crs as crs_
from windatlas.geo.feature_formats import RawFeature, VectorLayer, geojson_layer, parse_geojson, stated_crs
from windatlas.geo.feature_tables import table_layer
from windatlas.tables.parsing.frames import frame_table, index_levels

_ACCEPTED = (
    "a path or URL, a shapely geometry, a list of geometries, a dict of names to geometries, an object with "
    "__geo_interface__, a GeoSeries or a GeoDataFrame"
)


def with_geometries_grouped(inputs: Iterable[object]) -> Iterator[object]:
    """Gather each run of single shapes into a list, so that those without a name are numbered together."""
    for is_single, group in groupby(inputs, _is_single_shape):
        run = list(group)
        yield from [run] if is_single and len(run) > 1 else run


def read_object(given: Any) -> VectorLayer:
    """Read the features of one object, or of a list of single shapes, each in its own CRS."""
    origin = object_label(given)
    if isinstance(given, list):
        return VectorLayer(origin, [record for single in given for record in read_object(single).records])
    if isinstance(given, shapely.Geometry):
        srid = shapely.get_srid(given)
        return VectorLayer(origin, [RawFeature({}, given, _crs_of(f"EPSG:{srid}" if srid > 0 else None, origin))])
    if isinstance(given, pd.DataFrame | pd.Series | pd.api.extensions.ExtensionArray):
        return _read_frame(given, origin)
    if (document := _geojson_of(given)) is not None:
        layer = geojson_layer(origin, parse_geojson(origin, document))
        if getattr(given, "crs", None) is None or isinstance(given, Mapping):
            return layer
        crs = _crs_of(given.crs, origin)
        return layer._replace(records=[record._replace(crs=crs) for record in layer.records])
    if isinstance(given, dict):
        return VectorLayer(origin, [_named_feature(str(name), shapes) for name, shapes in given.items()])
    raise wrong_type_error(given, "polygons or points", _ACCEPTED)


def _geojson_of(given: Any) -> Mapping[str, Any] | None:
    document = getattr(given, "__geo_interface__", given)
    return document if isinstance(document, Mapping) and isinstance(document.get("type"), str) else None


def _is_single_shape(given: object) -> bool:
    if isinstance(given, shapely.Geometry | pd.DataFrame | pd.Series):
        return isinstance(given, shapely.Geometry)
    document = _geojson_of(given)
    return document is not None and document["type"] != "FeatureCollection"


def _crs_of(crs: object, origin: str) -> str:
    return stated_crs(str(crs), origin) if crs else crs_.LONLAT


def _named_feature(name: str, shapes: object) -> RawFeature:
    """Make one feature of all the shapes that a dict has under a name."""
    singles = flattened(shapes)
    for single in singles:
        if not isinstance(single, pd.DataFrame | pd.Series) and _geojson_of(single) is None:
            raise wrong_type_error(single, f"the shape of {name[:60]!r}", "a dict of names to shapely geometries")
    records = [record for single in singles for record in read_object(single).records]
    systems = {record.crs for record in records} or {crs_.LONLAT}
    if len(systems) > 1:
        raise InputError(f"The shapes of {name[:60]!r} differ in their CRS. Convert them to one.")
    geometries = [record.geometry for record in records if record.geometry is not None]
    return RawFeature({"name": name}, shapely.GeometryCollection(geometries), systems.pop())


def _read_frame(given: Any, origin: str) -> VectorLayer:
    """Read the column of geometries, or else the columns that a CSV file would have."""
    frame = given
    if not isinstance(given, pd.DataFrame):
        series = pd.Series(given).astype(object)
        is_one_row = not all(isinstance(cell, shapely.Geometry) for cell in series.dropna())
        frame = series.to_frame().T.infer_objects() if is_one_row else series.to_frame("geometry")
    columns = {str(level.name or "index"): level.tolist() for level in index_levels(frame)}
    columns |= {str(name): column.tolist() for name, column in frame.items()}
    with_shapes = [name for name, cells in columns.items() if any(isinstance(cell, shapely.Geometry) for cell in cells)]
    if not with_shapes:
        return table_layer(frame_table(frame, origin, index_name="index"))
    # A GeoDataFrame may have several columns of geometries, each with its CRS, of which one is active.
    active = getattr(given, "active_geometry_name", None) or ("geometry" if "geometry" in with_shapes else None)
    name = str(active or with_shapes[0])
    holder = given[name] if isinstance(given, pd.DataFrame) and name in given else given
    crs = _crs_of(getattr(getattr(holder, "array", holder), "crs", None), origin)
    shapes = [cell if isinstance(cell, shapely.Geometry) else None for cell in columns.pop(name)]
    rows = [{key: cells[row] for key, cells in columns.items()} for row in range(len(frame))]
    return VectorLayer(origin, [RawFeature(row, shape, crs) for row, shape in zip(rows, shapes, strict=True)])
