"""A user's polygons and points, from GeoJSON, GeoPackage, Shapefile, KML or CSV.

`files` tells the formats apart and unpacks a zip. `geojson`, `kml`, `table` and `gdal` each give the `Record`s of
theirs, and `headings` tells a table's columns apart. `naming` finds what a record is called, and `placing` brings its
shape to longitude and latitude.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

import shapely

from windatlas.core.errors import InputError, warn
from windatlas.core.file_kinds import FileKind, telling_mix_ups
from windatlas.core.wording import plural
from windatlas.geo.features.files import read_file, read_layers
from windatlas.geo.features.naming import names_of
from windatlas.geo.features.placing import placed
from windatlas.storage.location import Location

_NAMES_LISTED = 5


@dataclass(frozen=True)
class Feature:
    """`geometry` is a valid Polygon, Point or several of either, in longitude and latitude, cut at 180 degrees."""

    name: str
    geometry: shapely.Geometry

    @property
    def is_area(self) -> bool:
        return bool(shapely.get_dimensions(self.geometry) == 2)


def read_features(file: Location, most: int | None = None) -> list[Feature]:
    """The polygons and points of every layer, in the file's order: at least one. It warns of all that it leaves out."""
    return parse_features(file, read_file(file), most)


def parse_features(file: Location, data: bytes, most: int | None = None) -> list[Feature]:
    with telling_mix_ups(file, data, "a file of polygons or points", unless=FileKind.AREAS):
        layers = read_layers(file, data)
    if most is not None and (count := sum(len(layer.records) for layer in layers)) > most:
        raise InputError(f"{file} holds {count:,} features, and the limit leaves room for {most:,}. Give fewer.")
    features: list[Feature] = []
    for layer in layers:
        left_out, mended = [], []
        names = names_of([record.attributes for record in layer.records], layer.name or PurePath(file.name).stem)
        for name, record in zip(names, layer.records, strict=True):
            try:
                geometry, was_mended = placed(record.geometry, record.crs)
            except InputError as error:
                raise InputError(f"In {layer.origin}, {name[:60]!r} {error}") from None
            if geometry.is_empty:
                left_out.append(name)
                continue
            features.append(Feature(name, geometry))
            if was_mended:
                mended.append(name)
        if left_out:
            warn(
                f"In {layer.origin}, these are left out as lines or as empty: {_listed(left_out)}. If they are "
                "boundaries, convert them to polygons."
            )
        if mended:
            warn(
                f"In {layer.origin}, these were repaired, since the outline crosses itself: {_listed(mended)}. Check "
                "the order of their corners."
            )
    if not features:
        raise InputError(
            f"{file} holds no polygon and no point. If its boundaries are lines, convert them to polygons."
        )
    return features


def _listed(names: Sequence[str]) -> str:
    listed = ", ".join(repr(name[:60]) for name in names[:_NAMES_LISTED])
    return f"{listed} and {plural(len(names) - _NAMES_LISTED, 'other')}" if len(names) > _NAMES_LISTED else listed
