"""Wind from pressure. Analytic fields are polynomials that a cubic spline holds exactly."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize

import windatlas
from tests.support import records
from tests.support.running import run_here

HORNS_REV = {"bounds": [7.625, 55.375, 7.875, 55.625], "resolution": 0.25}
OPEN_SEA = {"bounds": [-32, 49, -28, 51], "resolution": 1}
METRES = 6_371_000 * np.pi / 180


def pressure(field, latitude=range(35, 70, 5), longitude=range(-60, 10, 10), steps=8, start="1850-01-01", units="Pa"):
    coordinates = {
        "time": pd.date_range(start, periods=steps, freq="6h"),
        "lat": np.array(latitude, float),
        "lon": np.array(longitude, float),
    }
    empty = xr.DataArray(np.zeros([len(axis) for axis in coordinates.values()]), coordinates)
    values = (empty + 101_000 + field(empty.lat, empty.lon)) / {"Pa": 1, "hPa": 100}[units]
    return xr.Dataset({"slp": values.assign_attrs(units=units)})


def westerly(latitude, longitude):
    return -150 * (latitude - 50)


def neutral(geostrophic, latitude, height=100, roughness=0.0002):
    """Speed, turning in degrees, and u*."""
    rate = abs(2 * 7.292e-5 * np.sin(np.radians(latitude)))
    z0 = roughness if callable(roughness) else lambda _: roughness
    friction = optimize.brentq(lambda u: u / 0.4 * np.hypot(np.log(u / rate / z0(u)) - 1.8, 4.5) - geostrophic, 0.01, 5)
    return (
        friction / 0.4 * np.log(height / z0(friction)),
        np.degrees(np.arcsin(4.5 * friction / 0.4 / geostrophic)),
        friction,
    )


def westerly_speed(latitude):
    return 150 / METRES / (1.225 * 2 * 7.292e-5 * np.sin(np.radians(latitude)))


@pytest.fixture
def from_pressure(build, tmp_path):
    def run(dataset, name="test", **settings):
        return build({"url": records.save(dataset, tmp_path / f"{name}.nc"), "kind": "pressure"}, name=name, **settings)

    return run


@pytest.mark.parametrize(("hemisphere", "direction", "units"), [(1, 270, "Pa"), (-1, 270, "hPa")])
def test_low_pressure_towards_the_pole_gives_westerlies_that_turn_towards_it(
    from_pressure, hemisphere, direction, units
):
    dataset = pressure(lambda lat, lon: westerly(np.abs(lat), lon), hemisphere * np.arange(35, 70, 5), units=units)
    atlas = from_pressure(
        dataset, grid={"bounds": [-32, 50 * hemisphere - 1, -28, 50 * hemisphere + 1], "resolution": 2}
    )
    speed, turning, _ = neutral(westerly_speed(50), 50)
    np.testing.assert_allclose(atlas["mean_geostrophic_wind_speed"], westerly_speed(50), rtol=2e-5)
    np.testing.assert_allclose(atlas["mean_wind_speed"], speed, rtol=3e-5)
    assert (atlas.series.wind_direction == round(direction - hemisphere * turning)).all()
    assert atlas.series.time.dt.year[0] == 1850


def test_a_low_gives_the_exact_wind_at_every_cell_on_a_5_by_10_degree_grid(from_pressure):
    dataset = pressure(lambda lat, lon: 6 * (lat - 52) ** 2 + 2 * (lon + 33) ** 2 + (lat - 52) * (lon + 33))
    atlas = from_pressure(dataset, grid={"bounds": [-40, 44, -24, 50], "resolution": 0.5}, heights=[60])
    latitude, longitude = xr.broadcast(atlas.layers.latitude, atlas.layers.longitude)
    scale = METRES * 1.225 * 2 * 7.292e-5 * np.sin(np.radians(latitude))
    u = -(12 * (latitude - 52) + (longitude + 33)) / scale
    v = (4 * (longitude + 33) + (latitude - 52)) / scale / np.cos(np.radians(latitude))
    np.testing.assert_allclose(atlas["mean_geostrophic_wind_speed"], np.hypot(u, v), rtol=1e-4)
    speed, turning, _ = np.vectorize(neutral)(np.hypot(u, v).values, latitude.values, 60)
    np.testing.assert_allclose(atlas["mean_wind_speed"][0], np.minimum(speed, np.hypot(u, v)), rtol=1e-4)
    assert (
        records.angle_between(atlas.series.wind_direction[0, 0], np.degrees(np.arctan2(-u, -v)) - turning).max() < 0.52
    )


def test_the_default_grid_is_the_sources_less_the_margin_and_has_no_seam(from_pressure):
    layers = from_pressure(pressure(westerly)).layers
    assert (layers.latitude.values.tolist(), layers.longitude.values.tolist()) == (
        [40, 45, 50, 55, 60],
        [-50, -40, -30, -20, -10],
    )
    wave = pressure(lambda lat, lon: 3000 * np.sin(np.radians(lon)), longitude=range(0, 360, 10))
    geostrophic = from_pressure(wave, "globe")["mean_geostrophic_wind_speed"].sel(latitude=50)
    expected = (
        3000
        * np.abs(np.cos(np.radians(geostrophic.longitude)))
        / 6_371_000
        / np.cos(np.radians(50))
        / (1.225 * 1.1172e-4)
    )
    assert geostrophic.size == 36
    np.testing.assert_allclose(geostrophic, expected, atol=0.03)


@pytest.mark.parametrize(
    ("dataset", "settings", "message"),
    [
        (pressure(westerly, latitude=(45, 50, 55)), {}, "too small"),
        (
            pressure(westerly),
            {"grid": {"bounds": [-61, 50, -59, 52], "resolution": 1}},
            "2 of longitude beyond every cell",
        ),
        (pressure(westerly, latitude=range(5, 40, 5)), {}, "15 degrees of the equator"),
        (pressure(westerly), {"pressure": {"stability": "temperature"}}, "sea surface temperature"),
        (pressure(westerly), {"pressure": {"sea_roughness": "waves"}}, r"needs \[waves\]"),
        (records.wind(steps=4), {}, "No usable sea-level pressure"),
    ],
)
def test_refusals(from_pressure, dataset, settings, message):
    with pytest.raises(windatlas.InputError, match=message):
        from_pressure(dataset, **settings)


def test_a_gap_counts_only_near_it_and_bad_pressure_is_flagged(from_pressure):
    dataset = pressure(westerly, range(35, 70, 2), range(-60, 0, 2))
    dataset.slp.loc[dataset.time[1], 49, -30], dataset.slp.loc[dataset.time[2], 49, -38] = np.nan, np.nan
    dataset.slp[3] += 3000 * (dataset.lat - 50).clip(-2, 2)
    with pytest.warns(windatlas.AtlasWarning, match="geostrophic winds over 100 m/s"):
        speed = from_pressure(dataset, grid=OPEN_SEA).series.wind_speed.sel(latitude=49.5, longitude=-30.5).squeeze()
    assert np.isnan(speed).values.tolist() == [False, True, False, True, False, False, False, False]
    np.testing.assert_allclose(speed.dropna("time"), neutral(westerly_speed(49.5), 49.5)[0], atol=0.0051)


def test_charnock_and_wave_roughness(from_pressure, tmp_path):
    dataset = pressure(westerly)
    cell = from_pressure(dataset, grid=OPEN_SEA, pressure={"sea_roughness": "charnock"}).layers.isel(
        latitude=0, longitude=0, height=0
    )
    speed, _, friction = neutral(westerly_speed(49.5), 49.5, roughness=lambda u: 0.018 * u * u / 9.81)
    np.testing.assert_allclose(
        [cell.mean_wind_speed, cell.mean_roughness_length], [speed, 0.018 * friction**2 / 9.81], rtol=1e-4
    )
    assert cell.mean_geostrophic_wind_speed.attrs["sea_roughness"] == "charnock"

    height = (0 * dataset.slp + np.tile([2.0, 4.0], 4)[:, None, None]).assign_attrs(units="m")
    sea = records.save(
        xr.Dataset({"swh": height, "pp1d": xr.full_like(height, 8).assign_attrs(units="s")}), tmp_path / "sea.nc"
    )
    cell = from_pressure(
        dataset, "waves", grid=OPEN_SEA, pressure={"sea_roughness": "waves"}, waves={"url": sea}
    ).layers.isel(latitude=0, longitude=0, height=0)
    roughness = np.array([1200 * waves * (waves / (9.81 * 64 / 2 / np.pi)) ** 4.5 for waves in (2, 4)])
    speed = np.mean([neutral(westerly_speed(49.5), 49.5, roughness=z0)[0] for z0 in roughness])
    found = [cell.mean_wind_speed, cell.mean_roughness_length, cell.roughness_length_deviation]
    np.testing.assert_allclose(found, [speed, roughness.mean(), roughness.std()], rtol=1e-4)

    shallow = {"sea_roughness": "waves", "water_depth": 15}
    layer = from_pressure(dataset, "shallow", grid=OPEN_SEA, pressure=shallow, waves={"url": sea})[
        "mean_roughness_length"
    ]
    length = 2 * np.pi / optimize.brentq(lambda k: 9.81 * k * np.tanh(15 * k) - (2 * np.pi / 8) ** 2, 1e-3, 1)
    np.testing.assert_allclose(layer, np.mean([1200 * waves * (waves / length) ** 4.5 for waves in (2, 4)]), rtol=1e-4)


def test_stability_raises_stable_winds_and_lowers_unstable_ones(from_pressure):
    dataset = pressure(westerly)
    dataset["sst"] = xr.full_like(dataset.slp, 10).assign_attrs(units="degC")
    dataset["t2m"] = (0 * dataset.slp + 283.13 + np.array([0, 0, 0, 0, 3, 3, -3, 0.5])[:, None, None]).assign_attrs(
        units="K"
    )
    atlas = from_pressure(dataset, grid=OPEN_SEA, pressure={"stability": "temperature"})
    speed, plain = atlas.series.wind_speed[:, 0, 0, 0].values, neutral(westerly_speed(49.5), 49.5)[0]
    np.testing.assert_allclose(speed[[0, 4]], [plain, westerly_speed(49.5)], atol=0.006)
    assert speed[6] < 0.9 * plain < plain < speed[7]
    np.testing.assert_array_equal(atlas["stability_frequency"][:, 0, 0], np.array([1, 0, 4, 1, 2]) / 8)

    corrected = from_pressure(dataset, "wasp", grid=OPEN_SEA, heights=[10, 100], pressure={"stability": "wasp"})[
        "mean_wind_speed"
    ][:, 0, 0]
    np.testing.assert_allclose(
        corrected / [neutral(westerly_speed(49.5), 49.5, z)[0] for z in (10, 100)], [1.05, 0.975], atol=0.01
    )


def test_land_is_rough_and_its_wind_reaches_a_little_offshore_if_asked(from_pressure, tmp_path):
    (land := tmp_path / "land.geojson").write_text(
        '{"type": "Polygon", "coordinates": [[[-35,45],[-30,45],[-30,55],[-35,55],[-35,45]]]}'
    )
    settings = {"grid": {"bounds": [-30.02, 49.99, -29.88, 50.01], "resolution": 0.02}, "coast": {"polygons": land}}
    at_sea, on_land = (neutral(westerly_speed(50), 50, roughness=z0)[0] for z0 in (0.0002, 0.03))
    plain = from_pressure(pressure(westerly), **settings)["mean_wind_speed"].squeeze()
    np.testing.assert_allclose(plain, [on_land] + [at_sea] * 6, rtol=1e-4)
    # The layer is 100 m high 2.9 km out, and the cells are 0.7, 2.1 and 3.6 km out.
    coastal = from_pressure(pressure(westerly), "coastal", pressure={"coastal_discontinuity": True}, **settings)[
        "mean_wind_speed"
    ].squeeze()
    np.testing.assert_allclose(coastal, [on_land] * 3 + [at_sea] * 4, rtol=1e-4)


@pytest.fixture
def era5_daily(grids):
    record = xr.concat([xr.load_dataset(file) for file in sorted(grids.glob("era5-hornsrev*/*.nc"))], "time")
    return (
        records.speed(record).sel(latitude=55.5, longitude=7.75, time=slice("2001", "2008")).resample(time="D").mean()
    )


def test_real_ncep_pressure_against_era5_at_horns_rev(grids, build, era5_daily):
    settings = {
        "source": {"url": grids / "ncep-slp-2001-2010", "kind": "pressure"},
        "grid": HORNS_REV,
        "period": [2001, 2008],
    }
    with pytest.warns(windatlas.AtlasWarning, match="Daily pressure.*extremes"):
        atlas = build(**settings)
    assert atlas["mean_geostrophic_wind_speed"].item() == pytest.approx(10.62, abs=0.01)
    assert atlas["mean_wind_speed"].item() == pytest.approx(9.13, abs=0.01)
    assert np.corrcoef(atlas.series.wind_speed.squeeze(), era5_daily)[0, 1] >= 0.93

    annual = era5_daily.groupby("time.year").mean()
    for year in (2001, 2004, 2007):
        reference = {"url": grids / "era5-hornsrev-1997-2008", "period": [year, year]}
        calibrated = build(name=f"on-{year}", reference=reference, series={"store": False}, **settings)[
            "annual_mean_wind_speed"
        ]
        assert float(calibrated.drop_sel(year=year).mean()) == pytest.approx(
            float(annual.drop_sel(year=year).mean()), rel=0.03
        )


def test_tiling_changes_no_bit(grids, build):
    settings = {
        "source": {"url": grids / "ncep-slp-2001-2010", "kind": "pressure"},
        "period": [2001, 2001],
        "pressure": {"sea_roughness": "charnock"},
    }
    settings |= {"grid": {"bounds": [0, 51, 7, 56], "resolution": 0.4}}
    records.assert_same_atlas(build(**settings), build(name="small", cluster={"tile": 4}, **settings))


def test_init_starts_an_atlas_from_pressure_when_asked(tmp_path, client, monkeypatch):
    file = records.save(pressure(westerly, longitude=range(-30, 40, 10)), tmp_path / "slp.nc")
    monkeypatch.chdir(tmp_path)
    assert "--pressure" in run_here("init", file).stderr
    assert run_here("init", file, "--pressure").returncode == 0
    with pytest.warns(windatlas.AtlasWarning, match="high ground"):
        assert "mean_geostrophic_wind_speed" in windatlas.build(tmp_path / "atlas.toml", client).layers
