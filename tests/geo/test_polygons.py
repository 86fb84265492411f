import json

import numpy as np
import pytest
import shapely

from windatlas import InputError
from windatlas.geo import features as files
from windatlas.geo.features import read_land
from windatlas.storage.location import Location

RING = [[3, 54], [4, 54], [4, 55], [3, 55], [3, 54]]
SQUARE = {"type": "Polygon", "coordinates": [RING]}


def collection(*geometries, **members):
    features = [{"type": "Feature", "properties": {"name": "Rømø"}, "geometry": shape} for shape in geometries]
    return {"type": "FeatureCollection", "features": features, **members}


@pytest.fixture
def land_of(tmp_path):
    def read(document, encoding="utf-8"):
        file = tmp_path / "land.geojson"
        file.write_text(json.dumps(document, ensure_ascii=False), encoding)
        return read_land(Location.of(file))

    return read


@pytest.mark.parametrize(
    "document",
    [
        SQUARE,
        {"type": "Feature", "geometry": SQUARE},
        {"type": "Polygon", "coordinates": [RING[:-1]]},
        {"type": "GeometryCollection", "geometries": [{"type": "MultiPolygon", "coordinates": [[RING]]}]},
        collection(None, SQUARE, {"type": "Point", "coordinates": [0, 0]}, SQUARE),
        collection(SQUARE, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}),
    ],
)
def test_each_form_of_geojson_gives_the_square(land_of, document):
    assert shapely.from_wkb(land_of(document)).equals(shapely.box(3, 54, 4, 55))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_the_encoding_does_not_change_a_byte_of_the_land(land_of, encoding):
    assert land_of(collection(SQUARE), encoding) == land_of(collection(SQUARE))


def test_an_address_is_read_with_its_storage_options(land_of, tmp_path):
    local = land_of(SQUARE)
    assert read_land(Location("dir://land.geojson", {"path": str(tmp_path), "target_protocol": "file"})) == local


def test_a_named_crs_is_converted(land_of):
    corner = [[4_321_000, 3_210_000], [4_322_000, 3_210_000], [4_322_000, 3_211_000]]  # from its origin, 10 E 52 N
    land = land_of({"type": "Polygon", "coordinates": [corner], "crs": {"properties": {"name": "EPSG:3035"}}})
    np.testing.assert_allclose(shapely.from_wkb(land).bounds[:2], (10, 52), atol=1e-5)


def test_a_linked_crs_is_not_opened(land_of, tmp_path):
    (tmp_path / "crs.txt").write_text("+proj=utm +zone=31")
    link = {"type": "link", "properties": {"href": (tmp_path / "crs.txt").as_uri(), "type": "proj4"}}
    assert land_of(collection(SQUARE, crs=link)) == land_of(SQUARE)


def test_land_across_180_degrees_is_cut_there(land_of):
    land = land_of({"type": "Polygon", "coordinates": [[[179, 0], [182, 0], [182, 1], [179, 1]]]})
    assert shapely.from_wkb(land).equals(shapely.box(179, 0, 180, 1) | shapely.box(-180, 0, -178, 1))


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ([1, 2], "not GeoJSON"),
        (collection(SQUARE, {"type": "Polgon", "coordinates": [RING]}), "not GeoJSON"),
        ({"type": "MultiPolygon", "coordinates": [[RING], [[[0, 0], [1, "x"], [1, 1], [0, 0]]]]}, "not GeoJSON"),
        ({"type": "Polygon", "coordinates": [[[0, 0], [np.inf, 0], [1, 1], [0, 0]]]}, "cannot be used"),
        (collection(), "no polygon"),
        (collection(SQUARE, crs={"properties": {"name": "EPSG:0"}}), "not a known coordinate"),
    ],
)
def test_a_damaged_file_is_refused_whole(land_of, document, message):
    with pytest.raises(InputError, match=message):
        land_of(document)


def test_a_missing_and_a_huge_file_are_refused(land_of, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="does not exist"):
        read_land(Location.of(tmp_path / "absent.geojson"))
    monkeypatch.setattr(files, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="Crop it"):
        land_of(SQUARE)
