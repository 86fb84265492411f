"""Exports as other programs read them."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import windkit
import xarray as xr
from scipy.special import gamma
from typer.testing import CliRunner

import windatlas
from tests.support import records
from windatlas.cli import app
from windatlas.exports.text import tab_text

NODE = {"latitude": 55.5, "longitude": 7.75}
SPEED = {"layer": "mean_wind_speed"}
FREQUENCIES = [0.0476, 0.0405, 0.0455, 0.0654, 0.0836, 0.0649, 0.0702, 0.1069, 0.1269, 0.1159, 0.1305, 0.1021]


def binned_mean(climate):
    return (climate.wsfreq * climate.wdfreq * climate.wsbin).sum().item()


@pytest.mark.parametrize(("height", "mean"), [(100, 9.7404), (60, 9.3416)])
def test_windkit_reads_a_tab_of_real_era5(horns_rev, tmp_path, height, mean):
    windatlas.export(horns_rev, tmp_path / "a.tab", height=height, **NODE)
    read = windkit.read_bwc(tmp_path / "a.tab", crs=4326)
    assert (read.south_north.item(), read.west_east.item(), read.height.item()) == (55.5, 7.75, height)
    assert binned_mean(read) == pytest.approx(mean, abs=0.005)
    np.testing.assert_allclose(read.wdfreq.squeeze(), FREQUENCIES, atol=1e-4 if height == 100 else 3e-3)


def test_another_tools_tab_comes_through(shared, tmp_path):
    theirs = windkit.read_bwc(shared / "data/wasp/hoevsoere_100.tab", crs=3035).squeeze()
    rose = (theirs.wsfreq * theirs.wdfreq).transpose("sector", "wsbin").values
    (tmp_path / "a.tab").write_bytes(tab_text(rose, 56.4, 8.15, 100, "Two\nlines").encode())
    assert binned_mean(windkit.read_bwc(tmp_path / "a.tab", crs=4326)) == pytest.approx(binned_mean(theirs), rel=1e-5)


def test_windkit_reads_a_wrg_point_of_real_era5(horns_rev, tmp_path):
    assert "EPSG:32632" in windatlas.export(horns_rev, tmp_path / "a.wrg", **NODE)
    read = windkit.read_wwc(tmp_path / "a.wrg", crs=32632).squeeze()
    place = pyproj.Transformer.from_crs(4326, 32632).transform(55.5, 7.75)
    assert (read.west_east.item(), read.south_north.item()) == pytest.approx(place, abs=1)
    np.testing.assert_allclose(read.wdfreq, FREQUENCIES, atol=8e-4)
    # The format rounds each scale to 0.1 m/s, which can move the mean by 0.045.
    assert (read.wdfreq * read.A * gamma(1 + 1 / read.k)).sum().item() == pytest.approx(9.7404, abs=0.045)


def test_a_projected_atlas_keeps_its_cells_in_a_wrg(atlases, tmp_path):
    assert "EPSG:32631" in windatlas.export(atlases("projected"), tmp_path / "a.wrg")
    read, layers = windkit.read_wwc(tmp_path / "a.wrg", crs=32631).squeeze(), atlases("projected").layers.squeeze()
    np.testing.assert_array_equal(read.west_east, layers.x)
    np.testing.assert_array_equal(read.south_north, layers.y)
    for theirs, ours, step in (
        ("A", "weibull_scale", 0.0501),
        ("k", "weibull_shape", 0.00501),
        ("wdfreq", "frequency", 0.001),
    ):
        values = read[theirs].transpose("sector", "south_north", "west_east")
        np.testing.assert_allclose(values, layers[f"sector_{ours}"], atol=step)


def test_each_wrg_point_has_its_cells_values_across_180(atlases, tmp_path):
    windatlas.export(atlases("pacific"), tmp_path / "a.wrg", crs="EPSG:32760", resolution=20_000)
    read = windkit.read_wwc(tmp_path / "a.wrg", crs=32760).squeeze().power_density.transpose("south_north", ...)
    north, east = pyproj.Transformer.from_crs(32760, 4326).transform(*np.meshgrid(read.west_east, read.south_north))
    points = {"latitude": xr.DataArray(north), "longitude": xr.DataArray(east % 360)}
    expected = atlases("pacific")["power_density"].squeeze().sel(points, method="nearest", tolerance=0.25)
    np.testing.assert_allclose(read, expected, atol=0.01)
    assert len(np.unique(read)) == 15


def test_empty_cells_in_a_wrg_are_warned_of(atlases, tmp_path):
    with pytest.warns(windatlas.AtlasWarning, match="hold zeros"):
        windatlas.export(atlases("plain"), tmp_path / "a.wrg")
    assert "nan" not in (tmp_path / "a.wrg").read_text()


def test_the_command_writes_the_source_back_as_csv(atlases, tmp_path):
    options = ["--lat", "-17", "--lon", "-179.5", "-o", str(tmp_path / "a.csv")]
    done = CliRunner().invoke(app, ["export", atlases("pacific").url, *options], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    table = pd.read_csv(tmp_path / "a.csv", parse_dates=["time"])
    source = records.wind(longitude=range(5)).isel(latitude=1, longitude=3)
    np.testing.assert_array_equal(table.time.dt.tz_convert(None), source.time)
    np.testing.assert_allclose(table.wind_speed_100m, records.speed(source), atol=0.0051)
    assert records.angle_between(table.wind_direction_100m, records.direction(source)).max() < 0.51


def test_a_model_calendar_in_csv(atlases, tmp_path):
    with pytest.warns(windatlas.AtlasWarning, match="360_day"):
        windatlas.export(atlases("model"), tmp_path / "a.csv", latitude=54, longitude=3)
    assert "\n2001-02-30T12:00:00Z," in (tmp_path / "a.csv").read_text()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("plain", {"latitude": 54, "longitude": 3, "height": 50}),
        ("model", {"latitude": 54, "longitude": 3}),
        ("plain", {"bounds": (3.4, 54.4, 4.1, 55), "height": 50}),
        ("projected", {}),
        ("rotated", {}),
    ],
)
def test_netcdf_passes_the_compliance_checker(atlases, tmp_path, name, options):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    file, report = str(tmp_path / "a.nc"), tmp_path / "report.txt"
    atlas = windatlas.open(atlases(name).url)
    if not options:  # the plain atlas has all their layers, so only the grid is new here
        assert set(atlas.layers) <= set(atlases("plain").layers)
        atlas.layers = atlas.layers[["mean_wind_speed", "seasonal_mean_wind_speed", "wind_rose", "land"]]
    windatlas.export(atlas, file, **options)
    CheckSuite.load_all_available_checkers()
    passed, broke = ComplianceChecker.run_checker(file, ["cf:1.11"], 0, "normal", output_filename=str(report))
    assert passed, report.read_text()
    assert not broke


def test_an_area_as_netcdf_equals_the_store(atlases, tmp_path):
    windatlas.export(atlases("pacific"), tmp_path / "a.nc", bounds=(179.9, -17.1, -179.4, -16.5))
    read = xr.load_dataset(tmp_path / "a.nc")
    stored = atlases("pacific").layers.sel(longitude=[180, 180.5], latitude=[-17, -16.5])
    for name, layer in stored.data_vars.items():
        np.testing.assert_array_equal(read[name].transpose(*layer.dims), layer, err_msg=name)
    assert read.season_name.values.tolist() == ["DJF", "MAM", "JJA", "SON"]
    assert read.spatial_ref.GeoTransform == "179.75 0.5 0.0 -17.25 0.0 0.5"


@pytest.mark.parametrize(
    ("name", "file", "options", "message"),
    [
        ("plain", "a.xlsx", {}, "End it in .csv"),
        ("plain", "a.csv", {}, "needs both"),
        ("plain", "a.nc", {"latitude": 54}, "needs both"),
        ("plain", "a.nc", {"crs": "EPSG:32631"}, "for .wrg, .tif, .tiff only"),
        ("plain", "a.nc", {"bounds": (54, 3, 55, 4)}, "miss the atlas"),
        ("plain", "a.wrg", {"crs": "EPSG:4326"}, "in metres"),
        ("plain", "a.wrg", {"resolution": 1}, "limit is 1,000,000"),
        ("plain", "a.wrg", {"resolution": 0.025}, "Give it in metres"),
        ("model", "a.wrg", {}, "needs wind direction"),
        ("model", "a.tab", {"latitude": 54, "longitude": 3}, "needs wind direction"),
        ("projected", "a.csv", {"latitude": 54.3, "longitude": 3.7}, "has no series"),
        ("plain", "a.yaml", {}, "needs both"),
        ("model", "a.yaml", {"latitude": 54, "longitude": 3}, "needs wind direction"),
        ("plain", "a.yaml", {"latitude": 54, "longitude": 3, **SPEED}, "`layer` is for .tif, .tiff, .geojson only"),
        ("plain", "a.nc", {"select": {"month": 1}}, "`select` is for"),
        ("plain", "a.wrg", {"clip": "lease.geojson"}, "`clip` is for"),
        ("plain", "a.tif", {}, "holds one layer"),
        ("plain", "a.tif", {"latitude": 54, "longitude": 3, **SPEED}, "`latitude` is for"),
        ("plain", "a.geojson", {"crs": "EPSG:32631", **SPEED}, "for .wrg, .tif, .tiff only"),
        ("plain", "a.tif", {"levels": [8], **SPEED}, "for .geojson only"),
        ("plain", "a.tif", {"layer": "land", "height": 100}, "has no heights"),
        ("plain", "a.tif", {"bounds": (2.9, 54.9, 3.1, 55.1), **SPEED}, "empty in every cell"),
        ("plain", "a.geojson", {"layer": "land"}, "holds classes"),
        ("plain", "a.geojson", {"levels": [99], **SPEED}, "has no contour"),
        ("plain", "a.geojson", {"levels": [np.nan], **SPEED}, "finite numbers"),
        ("plain", "a.geojson", {"levels": [8], "interval": 1, **SPEED}, "not both"),
        ("plain", "a.geojson", {"interval": 0, **SPEED}, "above 0"),
        ("plain", "a.geojson", {"interval": 1e-9, **SPEED}, "more than 1,000 levels"),
        ("point", "a.geojson", SPEED, "two or more cells"),
    ],
)
def test_refusals_write_nothing(atlases, tmp_path, name, file, options, message):
    with pytest.raises(windatlas.InputError, match=message):
        windatlas.export(atlases(name), tmp_path / file, **options)
    assert not list(tmp_path.iterdir())
