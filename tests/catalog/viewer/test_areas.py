"""Drawn and opened polygons, against `windatlas.area`."""

import json

import numpy as np
import pytest

import windatlas
from tests.catalog.viewer.browsing import MARKUP


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def geojson(shapes, **members):
    features = [
        {"type": "Feature", "properties": {"Name": name}, "geometry": {"type": "MultiPolygon", "coordinates": polygons}}
        for name, polygons in shapes.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members}, ensure_ascii=False)


def in_python(atlas, text, folder, **options):
    (folder / "areas.geojson").write_text(text, "utf-8")
    return {
        area["name"]: area for area in windatlas.area(atlas, folder / "areas.geojson", **options).to_dict()["areas"]
    }


def assert_shows(view, area):
    assert view.exact("#area-speed") == pytest.approx(area["mean_wind_speed"]["mean"], rel=1e-5)
    assert view.exact("#area-size") == pytest.approx(area["area_km2"], rel=1e-4)
    assert view.exact("#area-covered") == pytest.approx(area["covered"], abs=2e-4)
    assert view.rows("statistics")["Mean wind speed (m/s)"] == [
        f"{value:.2f}" for value in area["mean_wind_speed"].values()
    ]
    assert view.page.locator("#coverage").count() == (area["covered"] < 0.99)


SHAPES = {
    MARKUP: [[[[3.52, 52.31], [5.13, 52.44], [4.27, 53.18], [3.52, 52.31]], box(4.1, 52.5, 4.45, 52.72)]],
    "Ærø, along edges": [[box(4.2, 52.3, 4.5, 52.6)]],
    "within a cell": [[box(4.21, 52.51, 4.22, 52.52)]],
    "partly outside": [[[[1.5, 51], [4.4, 51.7], [3.9, 52.9], [1.5, 51]]]],
    "overlapping parts": [[box(3.33, 52.33, 4.5, 52.77)], [box(4.03, 52.55, 5.55, 53.03)[::-1]]],
    "crossed": [[[[3.4, 52.4], [5.3, 53.1], [5.2, 52.3], [3.7, 52.9], [3.4, 52.4]]]],
    "elsewhere, over 180": [[box(179, 10, -179, 11)]],
}


@pytest.mark.filterwarnings("ignore::windatlas.AtlasWarning")
@pytest.mark.parametrize("name", ["sea", "laea"])
def test_a_files_polygons_are_ranked_and_summed_up(visit, output, tmp_path, name):
    view, expected = visit(f"atlas={name}"), in_python(output / name, geojson(SHAPES), tmp_path)
    view.open_file("areas.geojson", geojson(SHAPES).encode())
    ranking = view.rows("ranking")
    assert list(ranking) == sorted(expected, key=lambda name: expected[name]["rank"] or np.inf)
    assert ranking["elsewhere, over 180"][1:] == [f"{expected['elsewhere, over 180']['area_km2']:,.0f}", "0 %"]
    for number, shape in enumerate(SHAPES):
        view.page.dispatch_event(f"#area-{number}", "click")
        view.settle()
        assert view.text("#place h2") == f"{shape}, at 100 m"
        if expected[shape]["covered"]:
            assert_shows(view, expected[shape])
    assert "no wind in this area" in view.text("#coverage")
    assert view.page.locator("img").count() == 0


def test_a_feature_is_named_by_the_properties_that_python_knows(tab):
    features = [{"properties": {"depth": 30, "id": 7, key: "West"}} for key in ("Naam", "WTG_nr", "surname_of_owner")]
    assert tab.call("(features) => features.map(featureName)", features) == ["West", "West", "7"]


def test_an_area_is_drawn_by_touch_on_a_phone(visit, output, tmp_path):
    view = visit("atlas=coast&tool=area&height=150", width=340)
    for row, column in [(0, 0), (1, 13), (5, 9), (5, 0)]:
        view.page.touchscreen.tap(*view.pixel((6, 14), row, column, np.cos(np.radians(52.3))))
        view.settle()
    view.page.tap("#undo")
    view.settle()
    corners = np.array(view.page.url.split("corners=")[1].split("_"), float).reshape(-1, 2)[:, ::-1]
    np.testing.assert_allclose(corners, [[3.65, 52.05], [4.95, 52.15], [4.55, 52.55]], atol=0.006)
    (area,) = in_python(output / "coast", geojson({"a": [[corners.tolist()]]}), tmp_path, height=150).values()
    assert_shows(view, area)
    rows = view.rows("statistics")
    for title, layer in {
        "10-minute, 50-year wind (m/s)": "return_value_10min",
        "Gross annual energy, IEA Reference 15MW 240 (GWh)": "annual_energy",
    }.items():
        assert rows[title] == [f"{value:.2f}" for value in area[layer].values()]


def test_a_dropped_file_is_read_and_a_wrong_one_explained(visit):
    view, lease = visit(), {"Ærø": [[box(4.2, 52.3, 4.5, 52.6)]]}
    view.page.evaluate(
        """(text) => {
          const dataTransfer = new DataTransfer();
          dataTransfer.items.add(new File([text], "lease.json"));
          dispatchEvent(new DragEvent("drop", { dataTransfer }));
        }""",
        geojson(lease),
    )
    view.settle()
    assert view.text("#place h2") == "Ærø, at 100 m"
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        view.open_file("lease.geojson", geojson({f"Ærø {encoding}": lease["Ærø"]}).encode(encoding))
        assert view.text("#place h2") == f"Ærø {encoding}, at 100 m"
    for name, text, said in [
        ("lease.KML", "<kml/>", "reads GeoJSON only"),
        ("cut.geojson", geojson(lease)[:-20], "is damaged"),
        ("metres.geojson", geojson({"a": [[box(5e5, 58e5, 6e5, 59e5)]]}), "not in longitude and latitude"),
        ("ed50.geojson", geojson(lease, crs={"properties": {"name": "EPSG:4230"}}), "on WGS 84"),
        ("mast.geojson", '{"type": "Point", "coordinates": [4, 53]}', "holds no polygon"),
    ]:
        view.open_file(name, text.encode())
        assert said in view.page.inner_text("#file-problem")
        assert view.text("#place h2") == "Ærø cp1252, at 100 m"
