"""The page and the QGIS styles, as a build leaves them."""

import hashlib
from xml.etree import ElementTree

import pytest

import windatlas
from tests.support import records
from windatlas.catalog import viewer
from windatlas.catalog.palettes import colour_limits
from windatlas.catalog.styles import qgis_style
from windatlas.core.version import ATLAS_FORMAT


@pytest.fixture
def source(tmp_path):
    return records.save(records.wind(steps=8), tmp_path / "a.nc")


def test_a_lost_page_is_restored_an_old_one_renewed_and_an_edited_one_kept(build, source, tmp_path):
    build(source)
    (file := tmp_path / "out/index.html").unlink()
    build(source)
    assert file.read_bytes() == viewer.page()

    file.write_text(f"old<!-- windatlas viewer {hashlib.sha256(b'old').hexdigest()} -->\n")
    build(source, name="second")
    assert file.read_bytes() == viewer.page()

    file.write_bytes(edited := viewer.page().replace(b"Wind atlas", b"Our atlas"))
    with pytest.warns(windatlas.AtlasWarning, match="index.html is not as windatlas wrote it"):
        build(source, overwrite=True)
    assert file.read_bytes() == edited


def test_a_bucket_gives_the_page_as_html(build, source, s3):
    output = f"{s3.bucket()}/out"
    build(source, output=output)
    assert s3.fs.info(f"{output}/index.html", refresh=True)["ContentType"] == "text/html"


def test_the_viewer_knows_the_format_that_is_written():
    assert viewer.NEWEST_FORMAT == ATLAS_FORMAT


def test_each_cog_has_a_style_over_its_values(output):
    folder = output / "sea/cog"
    assert {file.stem for file in folder.glob("*.qml")} == {file.stem for file in folder.glob("*.tif")}
    assert windatlas.verify(output / "sea") == {}
    speed = windatlas.open(output / "sea")["mean_wind_speed"].sel(height=60)
    first, *_, last = ElementTree.parse(folder / "mean_wind_speed_60m.qml").iterfind(".//colorrampshader/item")
    assert [float(own.get("value")) for own in (first, last)] == pytest.approx([speed.min().item(), speed.max().item()])
    assert (first.get("color"), last.get("color")) == ("#440154", "#fde725")


@pytest.mark.parametrize(
    ("palette", "values", "limits"),
    [("RdBu_r", (-1, 3), (-3, 3)), ("RdBu_r", (-4, -1), (-4, 4)), ("twilight", (200, 250), (0, 360)),
     ("magma", (2, 5), (2, 5)), ("magma", (1, 1), (0.5, 1.5))],
)  # fmt: skip
def test_trends_are_centred_and_directions_go_round(palette, values, limits):
    assert colour_limits({"palette": palette}, *values) == limits


def test_classes_are_styled_by_name():
    attributes = {"palette": "viridis", "units": "1", "flag_values": [0, 1], "flag_meanings": "open_sea land"}
    entries = ElementTree.fromstring(qgis_style(attributes, colour_limits(attributes, 1, 1))).iter("paletteEntry")
    found = [(entry.get("value"), entry.get("label"), entry.get("color")) for entry in entries]
    assert found == [("0", "open sea", "#440154"), ("1", "land", "#fde725")]
