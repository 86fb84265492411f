"""The viewer in headless Chromium, against what xarray reads from the same stores."""

import json
import shutil
from contextlib import closing

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
from scipy.stats import weibull_min
from zarr.codecs import GzipCodec
from zarr.storage import LocalStore

import windatlas
from tests.catalog.stores import publish
from tests.catalog.viewer.browsing import MARKUP
from tests.support import records
from windatlas.catalog.layers import LayerStore

SEA_ASPECT = np.cos(np.radians(52.75))


def layers(output, name):
    return windatlas.open(output / name).layers


@pytest.mark.parametrize(("name", "aspect"), [("sea", SEA_ASPECT), ("laea", 1)])
def test_the_value_clicked_is_the_zarrs(visit, output, name, aspect):
    speed, view = layers(output, name).mean_wind_speed.sel(height=100), visit(f"atlas={name}")
    rows, columns = speed.shape
    for row, column in [(0, columns - 1), (rows - 1, 12), (3, 17)]:
        view.click(view.pixel(speed.shape, row, column, aspect))
        cell = speed[row, column]
        assert view.value() == cell.item()
        assert view.text("#pointer") == f"{cell:.2f} m/s at {cell.latitude:.3f}°N, {cell.longitude:.3f}°E"


def test_the_wheel_zooms_about_the_pointer_and_a_drag_is_no_click(visit):
    view = visit()
    left, top = view.pixel((15, 40), 9, 25, SEA_ASPECT)
    mouse = view.page.mouse
    mouse.move(left, top)
    mouse.wheel(0, -250)
    view.page.wait_for_url("**zoom=2*")
    mouse.down()
    mouse.move(left - 60, top)
    mouse.up()
    assert "lat=" not in view.page.url
    view.click((left - 60, top))
    assert view.text("#place h2") == "52.950°N, 4.550°E, at 100 m"


def test_colours_are_where_their_values_are(visit, output):
    speed, view = layers(output, "sea").mean_wind_speed.sel(height=100).values, visit()
    for pick, colour in ((np.nanargmin, (0x44, 0x01, 0x54)), (np.nanargmax, (0xFD, 0xE7, 0x25))):  # viridis's ends
        assert view.colour(view.pixel(speed.shape, *np.unravel_index(pick(speed), speed.shape), SEA_ASPECT)) == colour
    assert "(m/s)" in view.text("#legend")
    view.click(view.pixel(speed.shape, 7, 2, SEA_ASPECT))  # west of the source
    assert view.text("[data-layer=mean_wind_speed]") == "no data"
    assert view.page.locator("figure").count() == 0


def test_a_places_charts_hold_the_zarrs_numbers(visit, output):
    view = visit("height=60")
    view.type_place("52,93", "5.61°E")
    column = layers(output, "sea").sel(latitude=52.95, longitude=5.65, method="nearest")
    place = column.sel(height=60)
    assert "3.5 km" in view.text("#place-status")  # 2.22 km north and 2.68 km east
    histogram = view.numbers("histogram")
    fit = weibull_min(place.weibull_shape.item(), scale=place.weibull_scale.item())
    for shown, stored in [
        (view.numbers("rose"), 100 * place.sector_frequency),
        (histogram, 100 * place.wind_rose.sum("sector")[: len(histogram)]),
        (view.numbers("histogram", 2)[:20], 100 * np.diff(fit.cdf(np.arange(21)))),
        (view.numbers("profile"), column.mean_wind_speed),
        (view.numbers("monthly"), place.monthly_mean_wind_speed),
        (view.numbers("annual"), place.annual_mean_wind_speed),
        (np.sort(view.numbers("annual", 2))[:2], [place.running_mean_min, place.running_mean_max]),
        (view.numbers("return_value"), [*place.return_value, place.annual_max_wind_speed.max()]),
    ]:
        np.testing.assert_allclose(shown, stored, atol=0.0051)


def test_typed_places_on_a_projected_grid_fall_in_the_cell_that_proj_gives(visit, output):
    speed, view = layers(output, "laea").mean_wind_speed.sel(height=100), visit("atlas=laea")
    to_degrees = pyproj.Transformer.from_crs(3035, 4326).transform
    for x, y in [(3_800_100, 3_200_100), (3_949_900, 3_310_100), (4_099_900, 3_399_900)]:
        view.type_place(*to_degrees(y, x))
        assert view.value() == speed.sel(x=x, y=y, method="nearest").item()
    view.type_place(*to_degrees(3_300_000, 4_100_200))
    assert "outside the atlas" in view.text("#place-status")
    assert view.text("#place") == ""


@pytest.mark.parametrize(("place", "said"), [((5, 53), "swapped"), (("north", 5), "decimal degrees")])
def test_a_wrong_place_is_explained(visit, place, said):
    assert said in visit("lat={}&lon={}".format(*place)).text("#place-status")


def test_the_address_holds_the_view_and_the_downloads_follow_it(visit, output):
    first = visit("lat=52.55&lon=4.05")
    first.page.click("#zoom-in")
    first.choose(layer="seasonal_mean_wind_speed", height=60, season="JJA")
    picture = first.page.evaluate("map.toDataURL()")
    view = visit(first.page.url.split("#")[1])
    assert "zoom=2" in view.page.url
    assert view.page.evaluate("map.toDataURL()") == picture
    expected = layers(output, "sea").seasonal_mean_wind_speed.sel(height=60, season="JJA")[5, 20].item()
    assert view.value("seasonal_mean_wind_speed") == expected

    python = {}
    exec(view.text("#python pre"), python)
    assert python["value"] == expected
    assert "band 3" in view.text("#download")
    with view.page.expect_download() as download:
        view.page.click("#cog")
    with rasterio.open(download.value.path()) as cog:
        assert next(cog.sample([(4.05, 52.55)]))[2] == expected
    view.choose(layer="return_value", return_period=10)
    assert view.page.get_attribute("#style", "href") == f"{view.url}sea/cog/return_value_10_60m.qml"
    view.page.go_back()
    view.page.wait_for_selector("#legend :text('50 years')")


def test_by_keyboard_at_phone_width(visit, output):
    view = visit("lat=52.55&lon=4.05", width=340)
    view.page.focus("#choose-height")
    for key in ("ArrowUp", *["Tab"] * 5, "+", "ArrowUp", "Shift+ArrowRight", "Enter"):
        view.page.keyboard.press(key)
        view.settle()
    assert view.value() == layers(output, "sea").mean_wind_speed.sel(height=60)[6, 30].item()
    assert view.page.evaluate("document.documentElement.scrollWidth") <= 340


def test_an_atlass_text_stays_text(visit):
    view = visit()
    assert view.page.title() == view.text("h1") == view.text("#summary") == MARKUP
    assert MARKUP in view.text("#about")
    assert "are empty" in view.text("#warnings")
    assert view.page.locator("img").count() == 0


def test_one_cell_without_direction_or_a_whole_year(visit, output):
    view = visit("lat=52.55&lon=4.05")
    view.choose(atlas="cell")
    view.click(view.pixel((1, 1), 0, 0))
    assert view.value() == layers(output, "cell").mean_wind_speed.item()
    assert [figure.get_attribute("id") for figure in view.page.locator("figure").all()] == ["histogram"]
    assert "No atlas named" in visit("atlas=gone").text("#problem")


@pytest.mark.parametrize(("answer", "said"), [({"status": 404}, "answers 404"), ({"body": "cut"}, "damaged")])
def test_a_failed_load_is_said_and_leaves_no_old_numbers(visit, answer, said):
    view = visit("lat=52.55&lon=4.05")
    view.page.route("**/coverage/c/**", lambda route: route.fulfill(**answer))
    view.choose(layer="coverage")
    assert said in view.page.inner_text("#problem")
    assert view.text("#legend") == view.text("#place") == ""
    view.page.unroute_all()
    view.page.click("#retry")
    view.settle()
    assert view.value("coverage") == 1
    assert view.page.is_hidden("#problem")
    view.errors[:] = [error for error in view.errors if "404" not in error]


def test_an_overwritten_atlas_is_noticed_and_can_be_reloaded(visit, output):
    view = visit("lat=52.55&lon=4.05")
    address, published = "**/sea/collection.json", json.loads((output / "sea/collection.json").read_text())
    view.page.route(address, lambda route: route.fulfill(json=published | {"windatlas:build": "another"}))
    view.choose(height=60)
    assert "was replaced" in view.page.inner_text("#problem")
    assert view.text("#legend") == view.text("#place") == view.text("#download") == ""

    def reload():
        with view.page.expect_navigation():
            view.page.get_by_role("button", name="Reload").click()
        view.settle()

    view.page.route(address, lambda route: route.fulfill(status=404))
    reload()
    assert "is being replaced" in view.page.inner_text("#problem")
    view.page.unroute_all()
    reload()
    assert view.page.is_hidden("#problem")
    assert view.value() > 0
    view.errors[:] = [error for error in view.errors if "404" not in error]


def test_layers_that_it_has_never_heard_of_appear(visit, output, tmp_path):
    """The store is written by xarray here, in several chunks a map."""
    shutil.copytree(output / "sea", tmp_path / "out/sea", ignore=shutil.ignore_patterns("cog", "layers.zarr"))
    links = [{"rel": "child", "href": "mine.json"}, {"rel": "child"}, {"rel": "child", "href": "sea/collection.json"}]
    (tmp_path / "out/catalog.json").write_text(json.dumps({"type": "Catalog", "links": links}))
    store = layers(output, "sea")[["mean_wind_speed", "return_value"]].load().drop_encoding()
    store = store.assign_coords(
        turbine=np.array(["Ørsted 8 MW", "<b>"], object),
        component=np.array(["total", "wind_sea"], object),
        month=np.array([1, 2, 3], "i4"),
        hour=np.array([0, 12], "i4"),
    )

    def add(name, dimensions, units, values=None, **attributes):
        dimensions = (*dimensions, "latitude", "longitude")
        shape = [store.sizes[dimension] for dimension in dimensions]
        values = np.random.default_rng(len(name)).uniform(0.1, 0.9, shape) if values is None else values
        usual = {"long_name": name, "method": "", "palette": "viridis", "cog": 1, "grid_mapping": "spatial_ref"}
        store[name] = (dimensions, np.broadcast_to(values, shape).astype("f4"), usual | {"units": units} | attributes)

    add("capacity_factor", ["height", "turbine"], "1")
    add("wave_return_value", ["component", "return_period"], "m", store.return_value.values / 10)
    add("mean_wave_direction", ["component"], "degree", 271.2, palette="twilight")
    add("ice", [], "1", np.arange(40) >= 30, flag_values=[0, 1], flag_meanings="open_water pack_ice")
    add("drift", ["height"], "percent decade-1", np.linspace(0, 3, 40), palette="RdBu_r")
    add("daily_cycle", ["height", "month", "hour"], "1")
    add("mean_wind_speed_lower", ["height"], "m s-1", 7.25)
    add("mean_wind_speed_upper", ["height"], "m s-1", 9.5)
    encoding = {name: {"compressors": GzipCodec()} for name in store.variables}
    for name, layer in store.data_vars.items():
        encoding[name]["chunks"] = (*[1] * (layer.ndim - 2), 8, 16)
    folder = tmp_path / "out/sea"
    store.to_zarr(folder / "layers.zarr", mode="w", encoding=encoding, write_empty_chunks=True)
    publish(LayerStore.open(LocalStore(folder / "layers.zarr")), folder)

    place = store.sel(height=100).isel(latitude=9, longitude=35)
    with closing(windatlas.serve(tmp_path / "out", 0)) as server:
        view = visit("lat=52.95&lon=5.55&layer=capacity_factor", server.url)
        assert view.text("[data-layer=mean_wind_speed] small") == "95 %: 7.25 to 9.50"
        assert view.page.locator("optgroup[label=Other] option").all_text_contents() == ["daily_cycle", "drift", "ice"]
        assert view.column("energy", 0) == ["Ørsted 8 MW", "<b>"]
        assert view.column("energy") == [f"{100 * share:.2f} %" for share in place.capacity_factor.values.tolist()]
        assert view.column("waves") == ["271°", "271°"]
        assert view.column("waves", 2) == [f"{wave:.2f} m" for wave in place.wave_return_value.sel(return_period=50)]
        assert view.page.get_attribute("#cog", "href").endswith("/capacity_factor_rsted-8-mw_100m.tif")

        view.choose(layer="wave_return_value", component="wind_sea", return_period=100)
        assert view.value("wave_return_value") == place.wave_return_value[1, 2].item()
        assert view.page.get_attribute("#cog", "href").endswith("/wave_return_value_wind_sea_100.tif")
        view.choose(layer="daily_cycle", month=3, hour=0)
        assert "band 5" in view.text("#download")
        with rasterio.open(folder / "cog/daily_cycle_100m.tif") as cog:
            assert next(cog.sample([(5.55, 52.95)]))[4] == view.value("daily_cycle")
        view.choose(layer="ice")
        assert view.text("[data-layer=ice]") == "Pack ice"
        assert view.page.locator("#legend .swatches span").all_text_contents() == ["Open water", "Pack ice"]
        view.choose(layer="mean_wave_direction")
        assert view.page.locator(".ticks span").all_text_contents() == ["0", "90", "180", "270", "360"]
        view.choose(layer="drift")
        assert "(%/decade)" in view.text("#legend")
        assert view.page.locator(".ticks span").all_text_contents() == ["-3", "-2", "-1", "0", "1", "2", "3"]


def test_the_first_map_of_knmis_size_needs_under_3_mb(visit, build, tmp_path):
    """More years and heights add chunks that the first map does not read; the layers that they allow add metadata."""
    record = records.wind(steps=8, latitude=np.arange(50, 56.0), longitude=np.arange(0, 9.0))
    atlas = build(
        records.save(record, tmp_path / "a.nc"),
        series={"store": False},
        cluster={"tile": 64},
        grid={"bounds": [2, 51, 7, 55], "resolution": 0.025},
    )
    assert atlas["mean_wind_speed"].shape == (1, 160, 200)
    with closing(windatlas.serve(tmp_path / "out", 0)) as server:
        view = visit(url=server.url)
    keys = [url.removeprefix(server.url).partition("?")[0] or "index.html" for url in view.requests]
    size = sum((tmp_path / "out" / key).stat().st_size for key in keys)
    print(f"The first map takes {size:,} bytes in {len(keys)} requests")
    assert size < 3e6
    arrays = {key.split("/")[2] for key in keys if "/c/" in key}
    assert arrays & set(xr.open_zarr(f"{atlas.url}/layers.zarr").data_vars) == {"mean_wind_speed"}
