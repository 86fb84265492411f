"""Contours of fields whose contours are known, and of atlases as GDAL reads them."""

import json

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from scipy.interpolate import RegularGridInterpolator

import windatlas
from tests.support.atlases import HOSTILE
from tests.support.running import run_here
from windatlas.exports.contours import contour_levels, contours
from windatlas.geo.grid import Grid
from windatlas.published.atlas import grid_of


def degrees(west, columns, rows=3, step=1):
    return Grid("EPSG:4326", x0=west, y0=0, dx=step, dy=step, nx=columns, ny=rows)


def spans(lines):
    return sorted(line.bounds for line in lines.geoms)


@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        ([7.93, 10.1], {}, [8, 8.2, 8.4, 8.6, 8.8, 9, 9.2, 9.4, 9.6, 9.8, 10]),
        ([-0.25, 0.35], {"interval": 0.1}, [-0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        ([0, 3], {"interval": 1}, [1, 2]),
        ([5, 5], {}, []),
        ([1, 2], {"levels": [9, 1.5, 9]}, [1.5, 9]),
        ([345, 15], {"is_angle": True, "interval": 10}, [0, 10, 350]),
        (np.arange(5, 360, 10), {"is_angle": True}, list(range(0, 360, 30))),
        ([345, 15], {"is_angle": True, "levels": [360, 0, -10]}, [0, 350]),
        ([-3, 3], {"is_angle": True, "interval": 2}, [-2, 0, 2]),
    ],
)
def test_levels(values, options, expected):
    options = {"is_angle": False, "levels": None, "interval": None} | options
    assert contour_levels(np.array(values), **options) == expected


def test_a_line_stops_at_a_gap():
    values = np.tile([0.0, 1], (5, 1))
    values[2] = np.nan
    assert spans(contours(degrees(0, 2, rows=5), values, [0.25])[0.25]) == [(0.25, 0, 0.25, 1), (0.25, 3, 0.25, 4)]


def test_directions_pass_through_north_and_not_through_south():
    found = contours(degrees(0, 2), np.tile([350, 10], (3, 1)), [0, 5, 90, 180, 355], is_angle=True)
    assert {level: lines.bounds[0] for level, lines in found.items()} == {0: 0.5, 5: 0.75, 355: 0.25}


def test_a_line_is_cut_at_180():
    found = contours(degrees(178.5, 4), np.tile([[0], [1], [2]], 4), [0.5])
    assert spans(found[0.5]) == [(-180, 0.5, -178.5, 0.5), (178.5, 0.5, 180, 0.5)]


def test_a_global_line_has_no_gap_at_the_seam():
    found = contours(degrees(0, 36, step=10), np.tile([[0], [1], [2]], 36), [0.5])
    assert spans(found[0.5]) == [(-180, 5, 180, 5)]


def test_a_ring_round_the_pole():
    grid = Grid("EPSG:3413", x0=-1e6, y0=-1e6, dx=5e4, dy=5e4, nx=41, ny=41)
    (ring,) = contours(grid, np.hypot(grid.x, grid.y[:, None]), [7.1e5])[7.1e5].geoms
    latitude, _ = pyproj.Transformer.from_crs(3413, 4326).transform(7.1e5, 0)
    assert ring.bounds == pytest.approx((-180, latitude, 180, latitude), abs=0.01)
    assert ring.length == pytest.approx(360, abs=0.01)


def test_an_outline_cuts_lines_on_both_sides_of_180():
    outline = shapely.box(179, 0, 180, 2) | shapely.box(-180, 0, -178.75, 2) - shapely.box(-179.75, 0.25, -179.5, 1)
    found = contours(degrees(178.5, 4), np.tile([[0], [1], [2]], 4), [0.5], outline=outline)
    assert spans(found[0.5]) == [(-180, 0.5, -179.75, 0.5), (-179.5, 0.5, -178.75, 0.5), (179, 0.5, 180, 0.5)]


@pytest.mark.parametrize("name", ["projected", "rotated", "pacific"])
def test_each_vertex_lies_where_the_layer_has_its_level(atlases, tmp_path, name):
    windatlas.export(atlases(name), tmp_path / "a.geojson", layer="mean_wind_speed")
    meta, _, shapes, fields = pyogrio.raw.read(tmp_path / "a.geojson", columns=["level"])
    assert meta["crs"] == "EPSG:4326"
    assert len(shapes) >= 4
    grid, values = grid_of(atlases(name)), atlases(name)["mean_wind_speed"].squeeze().values.astype(float)
    field = RegularGridInterpolator((grid.y, grid.x), values, bounds_error=False, fill_value=None)
    points, feature = shapely.get_coordinates(shapely.from_wkb(shapes), return_index=True)
    assert abs(points[:, 0]).max() <= 180
    x, y = pyproj.Transformer.from_crs(4326, grid.crs, always_xy=True).transform(*points.T)
    np.testing.assert_allclose(field((y, x % 360 if name == "pacific" else x)), fields[0][feature], atol=1e-4)


def test_the_command_takes_levels_a_selection_and_bounds(atlases, tmp_path):
    level = round(float(atlases("plain")["monthly_mean_wind_speed"].sel(height=10, month=2)[:2].mean()), 2)
    options = f"--select month=2 --height 10 --level {level} --level 99 --bounds 3.1 54.1 3.9 54.9".split()
    file = tmp_path / "a.geojson"
    done = run_here("export", atlases("plain").url, "--layer", "monthly_mean_wind_speed", *options, "-o", file)
    assert "no contour at 99" in done.stderr
    document = json.loads(file.read_text("utf-8"))
    (feature,) = document["features"]
    expected = {"level": level, "layer": "monthly_mean_wind_speed", "units": "m s-1", "month": 2, "height": 10}
    assert feature["properties"] == expected
    assert shapely.box(3.1, 54.1, 3.9, 54.9).covers(shapely.geometry.shape(feature["geometry"]))
    assert document["attribution"] == HOSTILE
