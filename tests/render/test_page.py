"""The frame of every report, and its location map."""

import os
import re

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from tests.support.chromium import QUIET, find_chromium
from windatlas.render import report_maps
from windatlas.render.page import KeyFigure, Page, Point, Section
from windatlas.render.report_maps import Mark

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


def test_a_crowded_first_page_fits_a_sheet_and_a_phone():
    path = find_chromium()
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH (apt install chromium)")
    sentence = "The mean wind speed at the hub is 9.46 m/s, with a 95 % confidence interval. "
    figures, lead = [KeyFigure("Gross AEP", "71.36 GWh", sentence[:60])] * 8, [Point("Wind", 2 * sentence)] * 5
    location = report_maps.location_map([Mark(54, 6.6, "FINO1")])
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=path, args=QUIET).new_page()
        for count in (1, 5, 30):
            page = Page("Lease_" * 9, sentence, figures, SECTIONS, lead, location=location, cautions=[sentence] * count)
            tab.set_content(page.html())
            for paper in ("A4", "Letter"):
                # The first page, and one for the rest.
                assert len(re.findall(rb"/Type /Page\b", tab.pdf(format=paper))) == 2, (count, paper)
        tab.set_viewport_size({"width": 320, "height": 600})
        assert tab.evaluate("document.documentElement.scrollWidth") == 320


def test_text_stays_text_around_an_option():
    text = "<b> --height <i>"
    html = Page("A site", "", [], [], [text, Point("Where", text)], cautions=[text]).html()
    assert html.count("&lt;b&gt; <code>--height</code> &lt;i&gt;") == 3


@pytest.mark.parametrize("name", ["projected", "rotated", "pacific"])
def test_the_map_has_a_cells_own_wind_at_its_mark(atlases, name):
    layer = atlases(name)["mean_wind_speed"].sel(height=100)
    cell = layer[1, 3]
    view = report_maps._view([Mark(float(cell.latitude), float(cell.longitude))], atlases(name))
    speed = report_maps._mean_speed(atlases(name), 100, view)
    assert speed[view.ny // 2, view.nx // 2] == float(cell)
    assert np.isnan(speed).any()  # beyond the atlas


def test_marks_either_side_of_180_degrees_share_a_close_view():
    west, _, east, _ = report_maps._view([Mark(-17, 179.9), Mark(-17.5, -179.5)], None).bounds
    assert east - west < 5
    assert west % 360 < 179.9 < 180.5 < east % 360


def test_dates_and_quantities_are_kept_whole_in_plain_characters():
    text = "From 2005-01-01 at 54.5° N, -0.02 m/s and 1,200 W/m² held for 12 months & 95 % of the time."
    (paragraph,) = re.findall(r"<p>(From.*)</p>", Page("A site", "", [], [], [text]).html())
    whole = ["2005-01-01", "54.5° N", "-0.02 m/s", "1,200 W/m²", "95 %"]
    assert re.findall(r'<span class="whole">([^<]+)', paragraph) == whole
    assert re.sub("<[^>]+>", "", paragraph) == text.replace("&", "&amp;")
