"""Polygons and points in memory are read as their files are."""

from types import SimpleNamespace

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from windatlas import AtlasWarning, InputError
from windatlas.geo.features import read_features

WEST, EAST = shapely.box(3, 54, 4, 55), shapely.box(5, 54, 5.1, 54.1)
FRAME = geopandas.GeoDataFrame({"MW": [900, 80], "Lease name": ["West", "East"]}, geometry=[WEST, EAST], crs=4326)
PROJECTED = FRAME.set_geometry(FRAME.geometry.to_crs(25831).segmentize(500)).rename_geometry("outline")
NAMED, NUMBERED = ["West", "East"], ["area 1", "area 2"]
INPUTS = {
    "list": ([WEST, EAST], NUMBERED),
    "array": (np.array([WEST, EAST]), NUMBERED),
    "dict": ({"West": WEST, "East": EAST.__geo_interface__}, NAMED),
    "dict with the name type": ({"type": WEST, 7: EAST}, ["type", "7"]),
    "dict of frames": (dict(list(PROJECTED.groupby("Lease name", sort=False))), NAMED),
    "interface": ([SimpleNamespace(__geo_interface__=shape.__geo_interface__) for shape in (WEST, EAST)], NUMBERED),
    "GeoJSON": (FRAME.__geo_interface__, NAMED),
    "frame": (FRAME, NAMED),
    "projected frame": (PROJECTED, NAMED),
    "second geometry": (PROJECTED.assign(geometry=FRAME.geometry.envelope.translate(1)), NAMED),
    "frame without CRS": (FRAME.set_crs(None, allow_override=True), NAMED),
    "plain frame": (pd.DataFrame({"name": NAMED, "shape": [WEST, EAST]}), NAMED),
    "WKT": (FRAME.to_wkt(), NAMED),
    "rows": ([FRAME.iloc[0], FRAME.iloc[1]], NAMED),
    "series": (PROJECTED.geometry, NUMBERED),
    "series by name": (PROJECTED.geometry.set_axis(NAMED), NAMED),
    "geometry array": (PROJECTED.geometry.values, NUMBERED),
    "SRID": (list(shapely.set_srid(np.array(PROJECTED.geometry), 25831)), NUMBERED),
}


@pytest.mark.parametrize("kind", INPUTS)
def test_every_kind_of_object_reads_alike_and_is_left_unchanged(kind):
    given, names = INPUTS[kind]
    before = repr(given)
    features = read_features(given)
    assert [feature.name for feature in features] == names
    for feature, shape in zip(features, (WEST, EAST), strict=True):
        assert (feature.geometry ^ shape).area < 0.003 * shape.area  # straight edges in UTM bend a little in degrees
    assert repr(given) == before


def test_a_geodataframe_gives_exactly_what_its_file_gives(tmp_path):
    frame = PROJECTED.set_index("Lease name")
    frame.to_file(tmp_path / "leases.gpkg")
    features = read_features([tmp_path / "leases.gpkg", frame, str(tmp_path / "leases.gpkg")])
    assert [feature.source for feature in features] == ["leases.gpkg"] * 2 + ["<GeoDataFrame>"] * 2
    described = [(feature.name, feature.geometry.wkb) for feature in features]
    assert described[:2] == described[2:]


def test_a_frame_of_points_is_not_rounded():
    (point,) = read_features(pd.DataFrame({"lat": [54 + 1 / 3], "lon": [-1e-7 / 3]}, ["Mast"]))
    assert (point.name, point.geometry) == ("Mast", shapely.Point(-1e-7 / 3, 54 + 1 / 3))


def test_missing_geometries_are_named_in_a_warning():
    with pytest.warns(AtlasWarning, match="left out as lines or as empty: 'East'"):
        assert len(read_features(FRAME.set_geometry([WEST, None]))) == 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (PROJECTED.geometry[0], "not in longitude and latitude, in that order. Give it as a GeoSeries"),
        (shapely.Point(35, 139), "not in longitude and latitude"),
        (WEST.exterior, "holds no polygon and no point"),
        (FRAME[:0], "no values in <GeoDataFrame>"),
        ({}, "holds no polygon and no point"),
        ({"West": "west.gpkg"}, "type str cannot be read as the shape of 'West'"),
        ({"type": "Polygon"}, "is not GeoJSON, or is damaged"),
        ((3, 54, 4, 55), "type int cannot be read as polygons or points. Give a path or URL, a shapely geometry"),
        (pd.DataFrame({"MW": [1]}), "needs the columns latitude and longitude"),
    ],
)
@pytest.mark.filterwarnings("ignore::windatlas.AtlasWarning")
def test_other_objects_are_refused_with_the_cause(given, message):
    with pytest.raises(InputError, match=message):
        read_features(given)
