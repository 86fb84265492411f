"""The frame of every report, and its location map."""

import re

import numpy as np
import pytest

from windatlas.render import location_map
from windatlas.render.location_map import Mark
from windatlas.render.page import Page, Point, Section

SECTIONS = [Section("Wind", ["One."]), Section("Waves", ["Two."])]


def test_each_line_of_the_contents_leads_to_its_section():
    html = Page("A site", "", [], SECTIONS).html()
    links = re.findall(r'<a href="#([^"]+)"><span>\d+</span> ([^<]+)', html)
    assert links == re.findall(r'<section id="([^"]+)">\s*<h2>([^<]+)', html)
    assert [title for _, title in links] == ["Wind", "Waves"]


def test_cautions_beyond_one_page_follow_it_and_none_is_lost():
    cautions = [f"Caution {number}: {'take care. ' * 20}" for number in range(40)]
    first, rest = Page("A site", "", [], SECTIONS, cautions=cautions).html().split("<nav")
    kept, moved = (re.findall(r"Caution (\d+):", part) for part in (first, rest))
    assert kept + moved == [str(number) for number in range(40)]
    assert len(kept) > 5
    assert f"has {len(moved)} more" in first


def test_text_stays_text_around_an_option():
    text = "<b> --height <i>"
    html = Page("A site", "", [], [], [text, Point("Where", text)], cautions=[text]).html()
    assert html.count("&lt;b&gt; <code>--height</code> &lt;i&gt;") == 3


@pytest.mark.parametrize("name", ["projected", "rotated", "pacific"])
def test_the_map_has_a_cells_own_wind_at_its_mark(atlases, name):
    layer = atlases(name)["mean_wind_speed"].sel(height=100)
    cell = layer[1, 3]
    view = location_map._view([Mark(float(cell.latitude), float(cell.longitude))], atlases(name))
    speed = location_map._mean_speed(atlases(name), 100, view)
    assert speed[view.ny // 2, view.nx // 2] == float(cell)
    assert np.isnan(speed).any()  # beyond the atlas


def test_marks_either_side_of_180_degrees_share_a_close_view():
    west, _, east, _ = location_map._view([Mark(-17, 179.9), Mark(-17.5, -179.5)], None).bounds
    assert east - west < 5
    assert west % 360 < 179.9 < 180.5 < east % 360
