"""The layers' menu, the colours, land and sea, and the page on a phone."""

import json

import numpy as np
import pytest
from scipy.ndimage import binary_dilation

import windatlas

SEA_ASPECT = np.cos(np.radians(52.75))
LAND = (0xEF, 0xEB, 0xE0)


def value_range(values):
    return f"From {np.nanmin(values):.2f} m/s to {np.nanmax(values):.2f} m/s"


def test_every_map_is_in_one_group_and_the_most_used_come_first(visit, output):
    script = "(groups) => groups.map((group) => [group.label, [...group.children].map((option) => option.value)])"
    groups = dict(visit("atlas=coast").page.eval_on_selector_all("optgroup", script))
    maps = [name for name, layer in windatlas.open(output / "coast").layers.items() if layer.attrs["cog"]]
    assert sorted(name for names in groups.values() for name in names) == sorted(maps)
    most_used = ["mean_wind_speed", "power_density", "annual_energy", "capacity_factor", "return_value_10min"]
    assert next(iter(groups.items())) == ("Most used", most_used)
    assert "Other" not in groups


def test_the_colours_span_the_sea_or_the_view(visit, output):
    layers, view = windatlas.open(output / "sea").layers, visit("colours=sea")
    speed = layers.mean_wind_speed.sel(height=100).values
    assert value_range(speed[~binary_dilation(layers.land.values)]) in view.text("#legend")
    assert view.colour(view.pixel(speed.shape, 1, 36, SEA_ASPECT)) == LAND  # the Veluwe

    view.choose(colours="view")
    assert value_range(speed) in view.text("#legend")
    view.page.click("#zoom-in")
    view.page.click("#zoom-in")
    view.page.wait_for_url("**zoom=4*")
    frame = view.page.locator("#map").bounding_box()
    columns_in_view, rows_in_view = 10, 10 * SEA_ASPECT * frame["height"] / frame["width"]
    rows = np.abs(np.arange(15) - 7) < (rows_in_view + 1) / 2
    columns = np.abs(np.arange(40) - 19.5) < (columns_in_view + 1) / 2
    assert value_range(speed[rows][:, columns]) in view.text("#legend")


def test_without_outlines_of_land_its_cells_stand_in(tab, visit, output):
    published = json.loads((output / "sea/coastline.json").read_text())
    as_first_released = {key: published[key] for key in ("credit", "lines")}
    tab.page.route("**/coastline.json", lambda route: route.fulfill(json=as_first_released))
    view = visit("colours=sea")
    assert view.colour(view.pixel((15, 40), 1, 36, SEA_ASPECT)) == LAND
    assert view.colour(view.pixel((15, 40), 12, 12, SEA_ASPECT)) != LAND


def test_two_fingers_zoom(visit):
    view = visit(width=340)
    left, top = view.pixel((15, 40), 7, 20, SEA_ASPECT)
    session = view.page.context.new_cdp_session(view.page)
    for kind, reach in [("touchStart", 30), ("touchMove", 60), ("touchMove", 90), ("touchEnd", None)]:
        fingers = [{"x": left + side * reach, "y": top, "id": side + 1} for side in (-1, 1) if reach]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    view.page.wait_for_url("**zoom=3.00*")
    assert "lat=" not in view.page.url


@pytest.mark.parametrize("tool", ["place", "compare", "area"])
def test_nothing_overflows_a_small_phone(visit, tool):
    places = "lat=52.4&lon=4.8&lat2=52.1&lon2=3.7&corners=52_3_52.4_4_52.1_5"
    view = visit(f"atlas=coast&tool={tool}&{places}&reference=2020ATB_NREL_Reference_5.5MW_175", width=320)
    view.page.eval_on_selector_all("details", "(all) => all.forEach((details) => { details.open = true; })")
    assert view.page.locator("#place table").count() > 0
    assert view.page.evaluate("document.documentElement.scrollWidth") <= 320


def test_the_menus_share_one_row_on_a_laptop(visit):
    view = visit("atlas=coast&layer=annual_energy", width=1360)
    tops = view.page.eval_on_selector_all("#choices select", "(all) => all.map((menu) => menu.offsetTop)")
    assert (len(tops), len(set(tops))) == (5, 1)
