"""The table of areas as CSV, GeoJSON and GeoPackage."""

import csv
import io
import json
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import shapely
from shapely.geometry.polygon import orient

from windatlas.geo import crs as crs_
from windatlas.render.wording import one_line

_FORMULA_MARKS = ("=", "+", "-", "@")


def _rows(table: pd.DataFrame) -> list[dict[str, object]]:
    """With Python's own types, and None for what is missing."""
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def as_csv(table: pd.DataFrame) -> bytes:
    """Text is quoted. Excel needs a byte-order mark to read more than ASCII."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(table.columns)
    writer.writerows(map(_csv_cell, row.values()) for row in _rows(table))
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _csv_cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = one_line(value)
    return f"'{text}" if text.startswith(_FORMULA_MARKS) else text


def as_geojson(table: pd.DataFrame, geometries: Sequence[shapely.Geometry]) -> bytes:
    features = [
        {"type": "Feature", "properties": row, "geometry": shapely.geometry.mapping(_anticlockwise(geometry))}
        for row, geometry in zip(_rows(table), geometries, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False).encode()


def _anticlockwise(geometry: shapely.Geometry) -> shapely.Geometry:
    """As GeoJSON asks of an outline."""
    if geometry.geom_type == "MultiPolygon":
        return shapely.MultiPolygon([orient(part) for part in geometry.geoms])
    return orient(geometry) if geometry.geom_type == "Polygon" else geometry


def as_geopackage(table: pd.DataFrame, geometries: Sequence[shapely.Geometry]) -> bytes:
    """One layer, `areas`."""
    import pyogrio.raw

    kinds = {geometry.geom_type for geometry in geometries}
    if len(kinds) == 2 and len({kind.removeprefix("Multi") for kind in kinds}) == 1:
        kinds = {kind for kind in kinds if kind.startswith("Multi")}
    kind = kinds.pop() if len(kinds) == 1 else "Unknown"
    columns = [table[name] for name in table]
    with TemporaryDirectory() as folder:
        file = Path(folder) / "areas.gpkg"
        pyogrio.raw.write(
            file,
            shapely.to_wkb(geometries),
            [column.fillna(0).to_numpy(int) if column.dtype == "Int64" else column.to_numpy() for column in columns],
            list(table.columns),
            field_mask=[column.isna().to_numpy() for column in columns],
            geometry_type=kind,
            promote_to_multi=kind.startswith("Multi"),
            crs=crs_.LONLAT,
            dataset_options={"VERSION": "1.2"},  # of which no GIS in use warns
        )
        return file.read_bytes()
