"""The STAC documents, the grid that they describe, and the QGIS styles."""

import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray as xr
from matplotlib import colormaps
from rasterio.transform import Affine

import windatlas
from tests.catalog.stores import counting_store, publish
from tests.support import records
from tests.support.atlases import ROTATED
from windatlas.catalog.assets import qgis_style
from windatlas.catalog.layers import GridMapping
from windatlas.catalog.palettes import colour_limits
from windatlas.catalog.stac import make_collection


def test_any_number_of_heights_is_summarised():
    heights = [10.0 * n for n in range(1, 31)]
    assert make_collection([counting_store({"height": heights})], {})["summaries"] == {"windatlas:height": heights}


def test_a_model_calendars_period_has_real_dates():
    period = {"time_coverage_start": "0000-01-01T12:00:00Z", "time_coverage_end": "0003-02-30T12:00:00Z"}
    collection = make_collection([counting_store({"height": [100.0]}, **period)], {})
    assert collection["extent"]["temporal"] == {"interval": [["0000-01-01T12:00:00Z", "0003-02-28T12:00:00Z"]]}


@pytest.mark.parametrize("values_in_memory", [1000, 1])
def test_two_band_dimensions_give_a_band_for_each_pair(tmp_path, monkeypatch, values_in_memory):
    """With little memory the draft is a file."""
    monkeypatch.setattr("windatlas.catalog.cogs.VALUES_IN_MEMORY", values_in_memory)
    store = counting_store({"height": [10.0, 100.0], "month": [1, 2, 3], "percentile": [10.0, 90.0], "hour": [0, 12]})
    publish(store, tmp_path)

    expected = np.arange(144).reshape(2, 3, 2, 2, 2, 3)[1, :, 1].reshape(6, 2, 3)
    names = [f"month={month}, hour={hour}" for month in (1, 2, 3) for hour in (0, 12)]
    with rasterio.open(tmp_path / "cog/count_90_100m.tif") as cog:
        np.testing.assert_array_equal(cog.read(), expected[:, ::-1])
        assert list(cog.descriptions) == names
        assert tuple(cog.bounds) == (3, 54, 6, 56)
    bands = json.loads((tmp_path / "items/test-100m.json").read_text())["assets"]["count_90"]["bands"]
    assert [band["name"] for band in bands] == names
    assert [band["statistics"]["mean"] for band in bands] == list(expected.mean(axis=(1, 2)))


def test_cogs_are_made_without_an_aws_session(tmp_path, monkeypatch):
    monkeypatch.setattr("boto3.Session", lambda *_, **__: pytest.fail("It costs more than the COGs of a small atlas."))
    publish(counting_store({"height": [100.0]}), tmp_path)


# A user may add to catalog.json.

ODD_LINKS = [
    {"rel": "child", "href": "mine.json", "note": {"kept": True}},
    {"rel": "child", "href": "https://data.example/theirs/collection.json"},
    {"rel": "child", "href": "../collection.json"},
    {"rel": "child", "href": None},
    {"rel": "child", "href": 7},
    {"rel": "child"},
    {"rel": "self", "href": "catalog.json"},
    {},
]


def test_a_users_links_and_fields_outlive_builds_and_name_no_atlas(build, tmp_path):
    users = {"type": "Catalog", "stac_version": "1.0.0", "id": "mine", "contact": "me", "links": ODD_LINKS}
    file = tmp_path / "out/catalog.json"
    file.parent.mkdir()
    file.write_text(json.dumps(users))
    source = records.save(records.speed_record(records.speed(records.wind(steps=8))), tmp_path / "a.nc")
    build(source)
    atlas = build(source, overwrite=True, title="Again")

    ours = {"rel": "child", "href": "./test/collection.json", "type": "application/json", "title": "Again"}
    assert json.loads(file.read_text()) == users | {"links": [*ODD_LINKS, ours]}
    assert windatlas.verify(atlas) == {}
    assert windatlas.open(file.parent).url == atlas.url  # which it does only for a catalogue of one atlas


@pytest.mark.parametrize("links", [ODD_LINKS, [None, "text"], {"rel": "child"}, None])
def test_a_catalogue_with_only_odd_links_is_no_atlas(tmp_path, links):
    (tmp_path / "catalog.json").write_text(json.dumps({"type": "Catalog", "links": links}))
    with pytest.raises(windatlas.InputError, match="An atlas is the folder <output>/<name>"):
        windatlas.open(tmp_path)


@pytest.mark.parametrize("name", ["EPSG:4326", "EPSG:25832", "ESRI:54009", ROTATED])
def test_the_attributes_are_those_that_rioxarray_writes(name):
    crs = pyproj.CRS(name)
    mapping = GridMapping(crs.to_wkt(), Affine(0.1, 0, 1 / 3, 0, 0.25, -54))
    with rasterio.Env(OSR_WKT_FORMAT="WKT2_2019"):
        attributes = xr.Dataset().rio.write_crs(mapping.wkt).rio.write_transform(mapping.transform).spatial_ref.attrs
    del attributes["spatial_ref"]  # a copy of crs_wkt, for old versions of GDAL
    assert mapping.to_attributes() == attributes
    assert GridMapping.from_attributes(attributes) == mapping


# The colours of the QGIS styles.


def test_each_cog_has_a_style_over_its_values(atlases):
    atlas = atlases("plain")
    folder = Path(atlas.url) / "cog"
    assert {file.stem for file in folder.glob("*.qml")} == {file.stem for file in folder.glob("*.tif")}
    assert windatlas.verify(atlas) == {}
    speed = atlas["mean_wind_speed"].sel(height=10)
    first, *_, last = ElementTree.parse(folder / "mean_wind_speed_10m.qml").iterfind(".//colorrampshader/item")
    assert [float(stop.get("value")) for stop in (first, last)] == pytest.approx(
        [speed.min().item(), speed.max().item()]
    )
    assert (first.get("color"), last.get("color")) == ("#440154", "#fde725")


@pytest.mark.parametrize(
    ("palette", "values", "limits"),
    [
        ("RdBu_r", (-1, 3), (-3, 3)),
        ("RdBu_r", (-4, -1), (-4, 4)),
        ("twilight", (200, 250), (0, 360)),
        ("magma", (2, 5), (2, 5)),
        ("magma", (1, 1), (0.5, 1.5)),
    ],
)
def test_trends_are_centred_and_directions_go_round(palette, values, limits):
    assert colour_limits({"palette": palette}, *values) == limits


def test_classes_are_styled_by_name():
    attributes = {"palette": "viridis", "units": "1", "flag_values": [0, 1], "flag_meanings": "open_sea land"}
    entries = ElementTree.fromstring(qgis_style(attributes, colour_limits(attributes, 1, 1))).iter("paletteEntry")
    found = [(entry.get("value"), entry.get("label"), entry.get("color")) for entry in entries]
    assert found == [("0", "open sea", "#440154"), ("1", "land", "#fde725")]


def test_the_ramp_from_which_qgis_colours_another_band_is_the_palette():
    style = ElementTree.fromstring(qgis_style({"palette": "magma", "units": "m s-1"}, (2, 10)))
    ramp = style.find(".//colorrampshader/colorramp[@name='[source]'][@type='gradient']")
    options = {option.get("name"): option.get("value") for option in ramp.iterfind("Option[@type='Map']/Option")}
    stops = [f"0;{options['color1']}", *options["stops"].split(":"), f"1;{options['color2']}"]
    assert len(stops) == 9
    for stop in stops:
        place, colour = stop.split(";")
        expected = np.multiply(colormaps["magma"](float(place)), 255).round()
        assert [int(channel) for channel in colour.split(",")] == list(expected)
