"""A GeoTIFF in another CRS or resolution, against pyproj and gdalwarp."""

import shutil
import subprocess

import numpy as np
import pyproj
import pytest
import rasterio
import shapely

import windatlas
from tests.exports.test_exports import SPEED
from tests.support.running import run_here
from windatlas.exports import warp
from windatlas.geo.grid import Grid
from windatlas.published.atlas import grid_of

UTM = "EPSG:32631"


def exported(atlas, folder, **options):
    """The pixels, and the open file."""
    windatlas.export(atlas, folder / "a.tif", **SPEED | options)
    with rasterio.open(folder / "a.tif") as file:
        return file.read(1), file.profile | {"bounds": tuple(file.bounds), "method": file.tags()["method"]}


def centres(transform, shape, source, target):
    rows, columns = np.indices(shape) + 0.5
    x, y = transform.c + transform.a * columns, transform.f + transform.e * rows
    return pyproj.Transformer.from_crs(source, target, always_xy=True).transform(x, y)


def assert_holds_the_cells(pixels, transform, crs, values, grid):
    """Each pixel has the value of the cell at its centre, but for those within 1/200 of a cell of an edge."""
    x, y = centres(transform, pixels.shape, crs, grid.crs)
    west, south, east, _ = grid.bounds
    if pyproj.CRS(grid.crs).is_geographic:
        x = (x - (west + east) / 2 + 180) % 360 + (west + east) / 2 - 180
    place = np.nan_to_num([(y - south) / grid.dy, (x - west) / grid.dx], posinf=-5.5, neginf=-5.5, nan=-5.5)
    rows, columns = np.floor(place).astype(int)
    expected = np.pad(values, 1, constant_values=np.nan)[rows.clip(-1, grid.ny) + 1, columns.clip(-1, grid.nx) + 1]
    is_clear = (np.abs(place - place.round()) > 0.005).all(axis=0)
    assert is_clear.mean() > 0.9
    np.testing.assert_array_equal(pixels[is_clear], expected[is_clear])


@pytest.mark.parametrize(
    ("name", "crs", "resolution", "step"),
    [
        ("plain", UTM, 1000, 1000),
        ("plain", UTM, None, 16_000),  # half of 0.5° of longitude at 54.5° north, which is 32.4 km
        ("plain", None, 0.125, 0.125),
        ("plain", "EPSG:3035", 700, 700),  # whose first axis points north
        ("plain", "+proj=utm +zone=31 +units=ft", 3048, 10_000),
        ("projected", "EPSG:4326", 0.01, 0.01),
        ("projected", None, 2500, 2500),
        ("rotated", UTM, 500, 500),
        ("rotated", None, 0.01, 0.01),
        ("pacific", "EPSG:32760", 2000, 2000),
        ("pacific", "EPSG:3857", 2000, 2000),
        ("pacific", None, 0.1, 0.1),
        ("point", UTM, 1000, 1000),
    ],
)
def test_a_pixel_has_the_value_of_the_cell_at_its_centre(atlases, tmp_path, name, crs, resolution, step):
    atlas = atlases(name)
    grid, values = grid_of(atlas), atlas["mean_wind_speed"].isel(height=-1)
    pixels, file = exported(atlas, tmp_path, crs=crs, resolution=resolution, height=float(values.height))
    assert file["crs"] == rasterio.CRS.from_user_input(crs or (UTM if name == "projected" else "EPSG:4326"))
    assert (file["transform"].a, file["transform"].e) == pytest.approx((step, -step))
    assert_holds_the_cells(pixels, file["transform"], file["crs"].to_wkt(), values.values, grid)
    np.testing.assert_array_equal(np.unique(pixels[np.isfinite(pixels)]), np.unique(values.values[values.notnull()]))
    assert np.isfinite(pixels).mean() > 0.5


@pytest.mark.parametrize(
    ("grid", "crs", "resolution"),
    [
        (Grid("EPSG:4326", 5, -85, 10, 10, 36, 18), "EPSG:4087", 200e3),
        (Grid("EPSG:4326", -175, -85, 10, 10, 36, 18), "EPSG:8857", 200e3),
        (Grid("EPSG:4326", 5, 65, 10, 10, 36, 3), "EPSG:3413", 50e3),
        (Grid("EPSG:3413", -450e3, -450e3, 100e3, 100e3, 10, 10), "EPSG:4326", 0.2),
        (Grid("EPSG:32760", 705e3, 8005e3, 10e3, 10e3, 20, 10), "EPSG:4326", 0.02),
    ],
    ids=["world from 0", "world", "round the pole", "on the pole", "UTM over 180"],
)
def test_the_world_the_poles_and_180_degrees(grid, crs, resolution):
    values = np.arange(grid.whole.size, dtype="f4").reshape(grid.whole.shape)
    target = warp.pixel_grid(grid, None, crs, resolution)
    pixels = warp.warp(values, grid, target, average=False)
    assert np.unique(pixels[np.isfinite(pixels)]).size == values.size
    assert np.isfinite(pixels).mean() > 0.6
    if crs != "EPSG:8857":  # beyond whose outline PROJ's inverse still gives places
        assert_holds_the_cells(pixels, target.frame.transform, crs, values, grid)


@pytest.mark.skipif(not shutil.which("gdalwarp"), reason="needs GDAL's programs")
def test_gdalwarp_gives_the_same_values(atlases, tmp_path):
    atlas = atlases("plain")
    pixels, file = exported(atlas, tmp_path, crs=UTM, resolution=2000, height=100)
    options = ["-q", "-et", "0", "-t_srs", UTM, "-tr", "2000", "2000", "-te", *map(str, file["bounds"])]
    subprocess.run(["gdalwarp", *options, f"{atlas.url}/cog/mean_wind_speed_100m.tif", tmp_path / "b.tif"], check=True)
    with rasterio.open(tmp_path / "b.tif") as theirs:
        assert file["bounds"] == (482e3, 5954e3, 616e3, 6126e3)  # the atlas's corners, out to whole pixels
        assert np.isclose(pixels, theirs.read(1), rtol=0, atol=0, equal_nan=True).mean() > 0.998


def test_coarser_pixels_hold_means_but_never_of_directions_or_classes(atlases, tmp_path):
    atlas = windatlas.open(atlases("projected").url)
    speed = atlas["mean_wind_speed"]
    pixels, file = exported(atlas, tmp_path, resolution=20_000, height=None)
    np.testing.assert_allclose(pixels[::-1], speed[0].coarsen(x=2, y=2).mean(), rtol=1e-6)
    assert "mean of the cells" in file["method"]
    alternating = speed.copy(data=np.where(np.indices(speed.shape).sum(axis=0) % 2, 359, 1).astype("f4"))
    for attributes in ({"units": "degree"}, {"flag_values": [1, 359]}):
        atlas.layers = atlas.layers.assign(mean_wind_speed=alternating.assign_attrs(attributes))
        pixels, file = exported(atlas, tmp_path, resolution=30_000, height=None)
        assert set(pixels[np.isfinite(pixels)]) == {1, 359}
        assert "nearest" in file["method"]


def test_a_mean_over_180_degrees_takes_the_cells_on_both_sides():
    grid = Grid("EPSG:4326", 178.5, -0.5, 1, 1, 4, 2)
    values = np.tile(np.array([1, 2, 4, 8], "f4"), (2, 1))
    degree = 6378137 * np.pi / 180
    target = warp.pixel_grid(grid, None, "+proj=eqc +lon_0=179 +datum=WGS84", 2 * degree)
    np.testing.assert_allclose(warp.warp(values, grid, target, average=True), [[1, 3, 8]] * 2, rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "crs", "shape"),
    [
        ("plain", UTM, shapely.Polygon([(3.6, 54.1), (4.4, 54.2), (3.9, 54.6)])),
        ("pacific", "EPSG:3857", shapely.box(179.6, -17.2, 180, -16.9) | shapely.box(-180, -17.2, -179.7, -16.9)),
    ],
)
def test_pixels_follow_the_polygon_that_clips_them(atlases, tmp_path, name, crs, shape):
    pixels, file = exported(atlases(name), tmp_path, crs=crs, resolution=500, clip=shape)
    distance = shapely.distance(shape, shapely.points(*centres(file["transform"], pixels.shape, crs, 4326)))
    assert np.isfinite(pixels[distance == 0]).all()
    assert np.isnan(pixels[distance > 0.008]).all()  # a pixel's side, in degrees of longitude
    assert all(np.isfinite(edge).any() for edge in (pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]))


def test_bounds_give_the_extent_and_the_command_says_what_it_did(atlases, tmp_path):
    arguments = ["--layer", "mean_wind_speed", "--bounds", 3.05, 54.15, 3.55, 54.45, "--resolution", 0.1, "--crs", 4326]
    said = run_here("export", atlases("plain").url, *arguments, "-o", tmp_path / "a.tif").stdout
    assert "5 x 3 pixels of 0.1° in EPSG:4326 (WGS 84), by nearest neighbour" in said
    with rasterio.open(tmp_path / "a.tif") as file:
        assert tuple(file.bounds) == pytest.approx((3.05, 54.15, 3.55, 54.45))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resolution": 1000}, r'in degrees.*For metres.*crs="EPSG:32631"'),
        ({"crs": UTM, "resolution": 0.1}, r"the limit is 50,000,000.*in metres"),
        ({"resolution": 1e-320}, "the limit is"),
        ({"crs": UTM, "resolution": 0}, "not usable"),
        ({"resolution": float("nan")}, "not usable"),
        ({"crs": "EPSG:0"}, "not a known"),
        ({"crs": "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +datum=WGS84"}, "rotated pole"),
        ({"crs": "+proj=ortho +lat_0=-50"}, "cannot show this area"),
    ],
)
def test_refusals(atlases, tmp_path, options, message):
    with pytest.raises(windatlas.InputError, match=message):
        exported(atlases("plain"), tmp_path, **options)
    assert not (tmp_path / "a.tif").exists()
