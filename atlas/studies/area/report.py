"""The report on areas, as `windatlas.area` returns it, and the files that it writes."""

import csv
import io
import json
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import shapely
import xarray as xr
from shapely.geometry.polygon import orient

from windatlas.core.errors import InputError, warn
from windatlas.core.notebook import ShownInNotebooks
from windatlas.core.wording import one_line
from windatlas.geo import crs as crs_
from windatlas.geo.features import FORMATS, Feature, read_features
from windatlas.published.atlas import Atlas
from windatlas.published.selection import checked_height
from windatlas.render.page import is_same_file, output_file
from windatlas.storage.location import Location
from windatlas.studies.area import summary
from windatlas.studies.area.findings import analyse
from windatlas.studies.energy import given_turbine

# --- The table of areas as CSV, GeoJSON and GeoPackage.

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


# --- The report on areas, as `windatlas.area` returns it.

MAX_AREAS = 20_000
_SUFFIXES = (".csv", ".geojson", ".gpkg", ".html", ".htm")


class Areas(ShownInNotebooks):
    """The wind in polygons and at points. `print` shows their ranking."""

    def __init__(
        self,
        atlas: Atlas,
        paths: Sequence[str | os.PathLike[str]],
        height: float | None = None,
        turbine: str | os.PathLike[str] | None = None,
    ) -> None:
        height = checked_height(atlas, height)
        loaded_turbine = given_turbine(turbine)
        self._paths = paths
        self._findings = analyse(atlas, _read(paths), height, loaded_turbine)
        if caution := summary.coverage_caution(self._findings):
            warn(caution)

    def __repr__(self) -> str:
        return summary.text(self._findings)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each area, in the order of the files, with columns such as `mean_wind_speed_max`."""
        findings, basis = self._findings, self._findings.basis()
        rows = []
        for number, area in enumerate(findings.areas):
            layers = {
                f"{layer}_{statistic}": value
                for layer, spread in area.layers.items()
                for statistic, value in vars(spread).items()
            }
            rows.append(findings.description(number) | layers | basis)
        return pd.DataFrame(rows).astype({"rank": "Int64", "return_period": float})

    @property
    def rose(self) -> xr.DataArray:
        """The share of time by area, sector and speed bin."""
        if self._findings.roses is None:
            raise InputError(f"{self._findings.atlas.url} has no rose. Build it from a source with directions.")
        return self._findings.roses

    def to_dict(self) -> dict[str, Any]:
        """What `windatlas area --json` prints, with NaN for the nulls among its numbers."""
        return self._findings.document()

    def html(self) -> str:
        from windatlas.studies.area.page import page  # only the page needs matplotlib

        return page(self._findings).html()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table (.csv), the table with the shapes (.geojson, .gpkg), or one self-contained page (.html)."""
        file, suffix = checked_output(path, self._paths)
        geometries = [area.feature.geometry for area in self._findings.areas]
        if suffix == ".csv":
            file.replace(as_csv(self.table))
        elif suffix == ".geojson":
            file.replace(as_geojson(self.table, geometries))
        elif suffix == ".gpkg":
            file.replace(as_geopackage(self.table, geometries))
        else:
            file.replace(self.html().encode())


def checked_output(path: str | os.PathLike[str], inputs: Sequence[str | os.PathLike[str]]) -> tuple[Location, str]:
    """The file and its suffix. An input is never replaced, since the output lacks its other attributes."""
    file, suffix = output_file(path, _SUFFIXES)
    if any(is_same_file(file, Location.of(each)) for each in inputs):
        raise InputError(f"{file} is one of the files of areas, and would be lost. Give the output another name.")
    return file, suffix


def _read(paths: Sequence[str | os.PathLike[str]]) -> list[tuple[str, Feature]]:
    if not paths:
        raise InputError(f"Name a file of areas or points: {FORMATS}.")
    features: list[tuple[str, Feature]] = []
    for file in dict.fromkeys(map(Location.of, paths)):
        name = file.name.partition("?")[0]  # a URL's query may hold a token
        features += [(name, feature) for feature in read_features(file, MAX_AREAS - len(features))]
    return features
