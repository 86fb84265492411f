"""The colours of the QGIS styles."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import colormaps

import windatlas
from windatlas.catalog.assets import qgis_style
from windatlas.catalog.palettes import colour_limits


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
