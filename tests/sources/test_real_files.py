"""Every real file: built, or refused with what it holds. Expected values are read with xarray or ecCodes."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pyproj
import pytest
import xarray as xr
from typer.testing import CliRunner

import windatlas
from tests.support import records
from tests.support.executors import QuickExecutor
from tests.support.extracts import extracted
from windatlas.cli import app
from windatlas.settings import load_settings


@pytest.mark.parametrize(
    ("files", "height", "speed"),
    [
        ("era5-german-bight-2007/data1.nc", 100, lambda stored: np.hypot(stored.u100, stored.v100)),
        ("era5-oldcds-berlin-2017/*.nc", 100, lambda stored: np.hypot(stored.u100, stored.v100)),
        ("era5-point-8-heights/*.nc", 100, lambda stored: stored.WS.sel(height=100)),
        ("merra2/*.nc4", 50, lambda stored: np.hypot(stored.U50M, stored.V50M)),
        ("cordex-rotated/sfcWind*.nc", 10, lambda stored: stored.sfcWind),
    ],
)
def test_folders_with_wind_build(grids, build, files, height, speed):
    file = next(grids.glob(files))
    expected = speed(xr.load_dataset(file))
    expected = expected.sortby(list(expected.dims))
    atlas = build(file.parent, heights=[height])
    np.testing.assert_allclose(atlas.series.wind_speed.squeeze(), expected.squeeze(), atol=0.0051)
    np.testing.assert_array_equal(atlas.series.time, expected[expected.dims[0]])
    assert ("wind_rose" in atlas.layers) == ("cordex" not in files)
    assert ("annual_mean_wind_speed" in atlas.layers) == (expected.shape[0] > 100 and "point" not in files)


def test_arome_is_turned_to_true_north_and_keeps_its_grid(grids):
    stored = xr.load_dataset(next(grids.glob("arome-lambert/*.nc")))
    wind = extracted(grids / "arome-lambert")
    turn = (
        pyproj.Proj(stored.projection_lambert.proj4)
        .get_factors(stored.longitude.values, stored.latitude.values)
        .meridian_convergence
    )
    expected = np.degrees(np.arctan2(-stored.x_wind_10m, -stored.y_wind_10m)) + turn
    assert np.abs(turn).min() > 5
    assert np.nanmax(records.angle_between(wind.wind_direction[:, 0], expected)) < 0.52
    speed = np.hypot(stored.x_wind_10m, stored.y_wind_10m)
    np.testing.assert_allclose(wind.wind_speed.squeeze(), speed.squeeze(), atol=0.0051)
    np.testing.assert_array_equal(wind.time, stored.time)
    crs = windatlas.inspect(grids / "arome-lambert")["grid"]["crs"]
    _, latitude = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*np.meshgrid(wind.x, wind.y))
    np.testing.assert_allclose(latitude, stored.latitude, atol=1e-4)


def test_grib(grids, tmp_path):
    """The whole year is indexed, but only a week is decoded: ecCodes takes many seconds for all of it."""
    import eccodes

    year = grids / "era5-grib-aegean" / "download.grib"
    description = windatlas.inspect(year)
    assert (description["start"], description["end"]) == ("2015-01-01T00:00:00Z", "2015-12-31T23:00:00Z")

    values = {"10u": [], "10v": []}
    with year.open("rb") as file, (tmp_path / "week.grib").open("wb") as week:
        for _ in range(2 * 7 * 24):
            handle = eccodes.codes_grib_new_from_file(file)
            values[eccodes.codes_get(handle, "shortName")].append(eccodes.codes_get_values(handle)[0])
            eccodes.codes_write(handle, week)
            eccodes.codes_release(handle)
    speed = extracted(tmp_path / "week.grib").wind_speed.sel(height=10).squeeze()
    np.testing.assert_allclose(speed, np.hypot(*values.values()), atol=0.0051)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ("cmip6-noleap", ["ua is on pressure levels", "uas has no units", "It holds: ua"]),
        ("era5-newcds-zip", ["It holds: t2m", "Air density over the oceans"]),
        ("atlite-cutout", ["It holds:", "influx_toa"]),
        ("ncep-slp-2001-2010", ["It holds: slp"]),
        ("era5-waves-northsea", ["It holds:", "swh"]),
        ("era5-german-bight-2007/data2.nc", ["zust (Friction velocity)"]),
        ("cordex-rotated/psl*", ["psl (Sea Level Pressure)"]),
    ],
)
def test_files_without_usable_wind_are_described_but_refused(grids, files, words):
    description = windatlas.inspect(grids / files)
    assert description["heights"] == []
    assert description["start"] <= description["end"]
    assert description["grid"]["rows"] >= 1
    with pytest.raises(windatlas.InputError, match="No usable wind") as refusal:
        extracted(grids / files)
    assert all(word in str(refusal.value) for word in words), refusal.value


def test_inspect_prints_text_or_json(grids):
    def inspect(*arguments):
        return CliRunner().invoke(app, ["inspect", *map(str, arguments)], catch_exceptions=False).stdout

    description = json.loads(inspect(grids / "merra2" / "merra-like.nc4", "--json"))
    assert (description["start"], description["step_seconds"], description["heights"]) == (
        "2015-01-01T00:30:00Z",
        3600,
        [2, 50],
    )
    assert "at 10, 100 m, with direction" in inspect(grids / "era5-hornsrev-1997-2008")


def test_init_leads_from_downloads_to_an_atlas(tmp_path, monkeypatch):
    files = [
        records.save(records.wind(f"{year}-01-01"), tmp_path / 'my "wind"' / f"{year}.nc") for year in (2001, 2002)
    ]
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, ["init", *files]).exit_code == 0
    assert tomllib.loads((tmp_path / "atlas.toml").read_text())["source"]["url"] == 'my "wind"/*.nc'
    with pytest.raises(windatlas.InputError, match="exists already"):
        CliRunner().invoke(app, ["init", *files], catch_exceptions=False)
    windatlas.build(tmp_path / "atlas.toml", QuickExecutor())
    assert windatlas.open(tmp_path / "atlases" / "my-wind").layers.year.values.tolist() == [2001, 2002]


@pytest.mark.parametrize(
    "example", sorted((Path(__file__).parents[2] / "examples").glob("*.toml")), ids=lambda file: file.stem
)
def test_each_example_has_valid_settings(example):
    from windatlas.pipeline.plan_grid import explicit_grid

    settings = load_settings(example)
    assert settings.attribution
    assert (explicit_grid(settings.grid) is not None) == bool(settings.grid.resolution)
