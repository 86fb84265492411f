"""Users' polygons and points."""

import json
import sqlite3
import warnings
import zipfile
from contextlib import closing

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

from windatlas import AtlasWarning, InputError
from windatlas.geo import feature_files
from windatlas.geo.features import read_features, read_land
from windatlas.geo.shapes import area_km2
from windatlas.storage.location import Location

HOLED = shapely.box(3, 54, 4, 55) - shapely.box(3.2, 54.2, 3.4, 54.4)
PAIR = shapely.MultiPolygon([shapely.box(5, 54, 5.1, 54.1), shapely.box(6, 54, 6.1, 54.1)])
LEASES = {"Rømø": HOLED, "007": PAIR}


def save(path, shapes=LEASES, crs="EPSG:4326", **options):
    """By GDAL, with heights."""
    project = pyproj.Transformer.from_crs(4326, crs or 4326, always_xy=True).transform
    projected = shapely.transform(shapely.segmentize(list(shapes.values()), 0.01), project, interleaved=False)
    names, wkb = np.array(list(shapes), dtype=object), shapely.to_wkb(shapely.force_3d(projected, 5))
    with warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write(path, wkb, [names], ["Name"], crs=crs, geometry_type="Unknown", **options)
    return path


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def read(path):
    return {feature.name: feature.geometry for feature in read_features(Location.of(path))}


def assert_leases(result):
    assert list(result) == list(LEASES)
    for name, shape in LEASES.items():
        assert (result[name] ^ shape).area < 1e-4 * shape.area
        assert not result[name].has_z


@pytest.fixture
def read_text(tmp_path):
    def read_written(text, name="sites.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return read(tmp_path / name)

    return read_written


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "crs", "options"),
    [
        ("a.geojson", "EPSG:4326", {}),
        ("a.geojson", "EPSG:25831", {}),
        ("a.gpkg", "EPSG:3035", {}),
        ("a.gpkg", "EPSG:4326", {}),
        ("a.shp", "EPSG:23031", {}),
        ("a.shp", "EPSG:4326", {"encoding": "cp1252"}),
        ("a.kml", "EPSG:4326", {"driver": "KML"}),
        ("a.csv", "EPSG:4326", {"layer_options": {"GEOMETRY": "AS_WKT"}}),
        ("a.csv", "EPSG:25831", {"layer_options": {"GEOMETRY": "AS_WKT", "CREATE_CSVT": "YES"}}),
    ],
)
def test_each_format_gives_the_leases_plain_zipped_and_as_land(tmp_path, name, crs, options):
    file = save(tmp_path / name, crs=crs, **options)
    assert_leases(read(file))
    members = {f"GIS/{each.name.upper()}": each.read_bytes() for each in tmp_path.iterdir()}
    assert_leases(read(zipped(tmp_path / "b.zip", members | {"__MACOSX/._a.shp": "junk"})))
    assert (shapely.from_wkb(read_land(Location.of(file))) ^ (HOLED | PAIR)).area < 1e-4


def test_an_address_finds_the_files_beside_it(tmp_path):
    save(tmp_path / "a.shp", crs="EPSG:25831")
    result = read_features(Location("dir://a.shp", {"path": str(tmp_path), "target_protocol": "file"}))
    assert_leases({feature.name: feature.geometry for feature in result})


def test_every_layer_is_read_in_its_own_crs(tmp_path):
    save(tmp_path / "a.gpkg", {"Rømø": HOLED}, "EPSG:3035", layer="one")
    assert_leases(read(save(tmp_path / "a.gpkg", {"007": PAIR}, "EPSG:32632", layer="two")))


def test_an_edge_is_straight_in_its_own_crs(read_text):
    square = shapely.box(4e6, 3.2e6, 4.3e6, 3.5e6)
    assert area_km2(read_text(f'wkt\n"SRID=3035;{square.wkt}"')["sites"]) == pytest.approx(300 * 300, rel=1e-6)


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg"])
def test_without_a_crs_only_degrees_are_read_and_with_a_warning(tmp_path, name):
    with pytest.warns(AtlasWarning, match="states no CRS"):
        assert_leases(read(save(tmp_path / name, crs=None)))
    with pytest.raises(InputError, match="not in longitude and latitude"):
        read(save(tmp_path / f"b{name}", {"far": shapely.Point(5e5, 6e6)}, crs=None))


def test_a_shapefile_with_a_part_missing_or_cut_short(tmp_path):
    file = save(tmp_path / "a.shp")
    file.with_suffix(".cpg").unlink()
    assert_leases(read(file))
    file.with_suffix(".dbf").write_bytes(file.with_suffix(".dbf").read_bytes()[:40])
    with pytest.raises(InputError, match=r"\.dbf of .* cut short"):
        read(file)
    file.with_suffix(".dbf").unlink()
    with pytest.warns(AtlasWarning, match="lacks its .dbf"):
        assert list(read(file)) == ["a 1", "a 2"]
    file.write_bytes(file.read_bytes()[:-50])
    with pytest.raises(InputError, match="cut short"):
        read(file)
    file.with_suffix(".shx").unlink()
    with pytest.raises(InputError, match=r"lacks its \.shx"):
        read(file)


@pytest.mark.parametrize(
    ("wkt", "expected"),
    [
        ("POLYGON((179 0,-179 0,-179 1,179 1,179 0))", shapely.box(179, 0, 180, 1) | shapely.box(-180, 0, -179, 1)),
        ("POLYGON((179 0,181 0,181 1,179 1,179 0))", shapely.box(179, 0, 180, 1) | shapely.box(-180, 0, -179, 1)),
        (
            "POLYGON((179 0,-177 0,-177 3,179 3,179 0),(-179 1,-178 1,-178 2,-179 2,-179 1))",
            shapely.box(179, 0, 180, 3) | shapely.box(-180, 0, -177, 3) - shapely.box(-179, 1, -178, 2),
        ),
        ("POLYGON((-180 0,180 0,180 1,-180 1,-180 0))", shapely.box(-180, 0, 180, 1)),
        ("POLYGON((0 80,120 80,179 80,-179 80,-120 80,0 80))", shapely.box(-180, 80, 180, 90)),
        ("MULTIPOLYGON(((0 0,2 0,2 1,0 1,0 0)),((1 0,3 0,3 1,1 1,1 0)))", shapely.box(0, 0, 3, 1)),
        ("GEOMETRYCOLLECTION(POINT(9 9),POLYGON((0 0,2 0,2 1,0 1,0 0)))", shapely.box(0, 0, 2, 1)),
        ("POINT Z(350 1 5)", shapely.Point(-10, 1)),
    ],
)
def test_awkward_shapes(read_text, wkt, expected):
    assert read_text(f'wkt\n"{wkt}"')["sites"].equals(expected)


def test_what_is_left_out_or_mended_is_named(read_text):
    text = "name;wkt\ncable;LINESTRING(0 0,1 1)\nblank;\nbow;POLYGON((0 0,2 2,2 0,0 2,0 0))"
    with pytest.warns(AtlasWarning, match="left out.*'cable', 'blank'"), pytest.warns(match="repaired.*'bow'"):
        assert read_text(text)["bow"].area == 2


@pytest.mark.parametrize(
    "text",
    [
        "name,lat,lon\n01,54.5,-3.25",
        "Candidates\n\nLongitude (°);Latitude (°);Site\n\u22123,25;54,5;01\n;;\n",
        "id\tlatitude\tlongitude\n01\t54°30'00\"N\t3° 15' W",
        "name,x,y\n01,-3.25,54.5",
        "WTG No.;Breitengrad;Längengrad\n01;54,5;-3,25",
        "name,decimalLatitude,Lon_ETRS89\n01,54.5,-3.25",
        "name,UTM_X,Northing UTM30N,epsg\n01,483809.5,6039184.6,32630",
        "name,easting,northing,epsg\n01,-361788.345,7265425.309,3857.0",
    ],
)
def test_points_in_a_table(read_text, text):
    assert read_text(text)["01"].distance(shapely.Point(-3.25, 54.5)) < 1e-4


@pytest.mark.parametrize(
    ("text", "longitude", "latitude"),
    [
        ("Latitude (°N);Longitude (°W)\n54;3", -3, 54),
        ("Lat_S;LonW\n54;3", -3, -54),
        ("Latitude [degrees south];Longitude [deg E]\n54;3", 3, -54),
        ("Latitude (S);Longitude (W)\n-54;3 E", 3, -54),
        ("Latitude (N/S);Longitude (west negative)\n54;3", 3, 54),
        ("Latitude (d m s);Longitude (d m s)\n54 30 00;3 15 00", 3.25, 54.5),
        ("Latitude (DMS);Longitude (degrees)\n54 30 00;3", 3, 54.5),
    ],
)
def test_a_heading_may_name_the_hemisphere(read_text, text, longitude, latitude):
    assert read_text(text)["sites"] == shapely.Point(longitude, latitude)


def test_a_placemark_that_was_never_drawn_is_left_out(read_text):
    ring = "<outerBoundaryIs><LinearRing><coordinates> </coordinates></LinearRing></outerBoundaryIs>"
    mast = "<Placemark><name>mast</name><Point><coordinates>3,54</coordinates></Point></Placemark>"
    text = f"<kml><Placemark><name>Untitled</name><Polygon>{ring}</Polygon></Placemark>{mast}</kml>"
    with pytest.warns(AtlasWarning, match="left out .* 'Untitled'"):
        assert list(read_text(text, "a.kml")) == ["mast"]


def test_a_layer_may_have_quotes_in_its_name(tmp_path):
    assert_leases(read(save(tmp_path / "a.gpkg", layer='Zone "North"')))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lat,lon\nA,54,5,3,2", "Line 2 .* more cells"),
        ("name,lat,lon\nA,54,", "Line 2 .* not a coordinate"),
        ("name,lat,lon\nA,54 E,3", "not a coordinate"),
        ("name,lat,lon (W)\nA,54,3\nB,54,-1", "with and without a minus"),
        ("name,lat,lon\nA,120,3", "not in longitude"),
        ("name,x,y\nA,500000,6000000", "column crs"),
        ("name,x,y,crs\nA,1e30,6000000,32631", "beyond what its CRS"),
        ("name,x,y,crs\nA,1,1,+proj=longlat +nadgrids=./other.gsb", "names another file"),
        ("name,x,y,crs\nA,512 034,6000000,32631", "not a coordinate"),
        ("name,place\nA,here", "needs a header"),
        ("name,lat,lon\n", "no polygon and no point"),
        ('wkt\n"POLYGON((0 0,1 1"', "not the WKT"),
        ("", "is empty"),
        ('{"type": "Point", "coordinates": [NaN, 1]}', "not a number"),
        ("<kml><Placemark><Point><coordinates>3,5,54,5</coordinates></Point></Placemark></kml>", "damaged coord"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml/>', "entities"),
    ],
)
def test_refusals(read_text, text, message):
    with pytest.raises(InputError, match=message):
        read_text(text)


@pytest.mark.parametrize(
    ("properties", "names"),
    [
        ([{"id": 1, "LEASE_NAME": "A"}, {"id": 2.0, "LEASE_NAME": None}], ["A", "2"]),
        ([{"status": "open", "kavel": "I"}, {"status": "open", "kavel": "II"}], ["I", "II"]),
        ([{"STATE_NAME": "MA", "LEASE_NUMB": "501"}, {"STATE_NAME": "MA", "LEASE_NUMB": "502"}], ["501", "502"]),
        ([None, {"depth": 30}], ["a 1", "a 2"]),
    ],
)
def test_names(read_text, properties, names):
    point = {"type": "Point", "coordinates": [3, 54, 0, None]}
    features = [{"type": "Feature", "properties": each, "geometry": point} for each in properties]
    assert list(read_text(json.dumps({"type": "FeatureCollection", "features": features}), "a.json")) == names


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.kml", "a.csv", "a.geojson"])
def test_a_vrt_in_disguise_opens_no_other_file(tmp_path, read_text, name):
    source = f"<SrcDataSource>{save(tmp_path / 'other.gpkg')}</SrcDataSource>"
    with pytest.raises(InputError, match="not KML"):
        read_text(f'<OGRVRTDataSource><OGRVRTLayer name="other">{source}</OGRVRTLayer></OGRVRTDataSource>', name)


def test_a_network_link_is_not_followed(tmp_path, read_text):
    link = f"<NetworkLink><Link><href>{save(tmp_path / 'other.kml', driver='KML')}</href></Link></NetworkLink>"
    mast = "<Placemark><name>mast</name><Point><coordinates> 3, 54 </coordinates></Point></Placemark>"
    with pytest.warns(AtlasWarning, match="links to other files"):
        assert read_text(f"<kml><Folder>{link}{mast}</Folder></kml>", "a.kml") == {"mast": shapely.Point(3, 54)}


def test_no_sql_of_a_geopackage_is_run(tmp_path):
    file = save(tmp_path / "a.gpkg")
    with closing(sqlite3.connect(file)) as database:
        database.executescript(
            "CREATE VIEW shown AS SELECT * FROM a;"
            "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('shown', 'features');"
            "INSERT INTO gpkg_geometry_columns VALUES ('shown', 'geom', 'GEOMETRY', 4326, 0, 0);"
        )
        with pytest.warns(AtlasWarning, match="'shown' is left out"):
            assert len(read_features(Location.of(file))) == 2
        database.executescript(
            "PRAGMA writable_schema = ON; INSERT INTO sqlite_master VALUES "
            "('table', 'v', 'v', 0, 'CREATE VIRTUAL TABLE v USING VirtualOGR(''other.shp'')');"
        )
    with pytest.raises(InputError, match="virtual table"):
        read(file)


def test_projected_geojson_land_across_180_degrees(tmp_path):
    square = [[7e5, 0], [9e5, 0], [9e5, 1e5], [8e5, 2e4], [7e5, 1e5]]
    land = {"type": "Polygon", "coordinates": [square], "crs": {"properties": {"name": "EPSG:32660"}}}
    (tmp_path / "a.geojson").write_text(json.dumps(land))
    assert area_km2(shapely.from_wkb(read_land(Location.of(tmp_path / "a.geojson")))) == pytest.approx(12_000, rel=0.01)


def test_a_zip_is_limited_by_what_it_unpacks_to(tmp_path, monkeypatch):
    monkeypatch.setattr(feature_files, "MAX_BYTES", 5000)
    with pytest.raises(InputError, match="unpacked, is over"):
        read(zipped(tmp_path / "a.kmz", {"doc.kml": " " * 5001}))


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
    monkeypatch.setattr(feature_files, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="Crop it"):
        land_of(SQUARE)
