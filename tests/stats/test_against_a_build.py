"""The functions give what a build gives for the same synthetic record, which has gaps and calms."""

import numpy as np
import pytest
import xarray as xr

import windatlas
from tests.support import records
from tests.support.executors import QuickExecutor
from windatlas import stats

NOT_OF_THE_WIND = {"land", "distance_to_coast", "fetch"}
HEIGHTS = [60, 100, 150]
SETTINGS = {"weibull_fit": "wasp", "sectors": 8, "year_start_month": 7, "turbines": "NREL-5MW"}


def build(folder, record, **settings):
    source = {"url": records.save(record, folder / "source.nc")}
    return windatlas.build({"name": "a", "output": folder, "source": source, **settings}, QuickExecutor())


def with_gaps_and_calms(record):
    for variable in record.data_vars.values():
        variable[400:404], variable[50:900, 0, 0], variable[950:970] = np.nan, np.nan, 0
    return record


def direction_of(record):
    return records.direction(record).assign_attrs(units="degree")


def assert_same_layers(ours, stored):
    for name, layer in ours.items():
        assert (layer.dims, layer.units, layer.method) == (stored[name].dims, stored[name].units, stored[name].method)
        # One step that rounding moves over a bin's edge changes the rose by 6e-5.
        tolerance = {"wind_rose": 1e-4, "trend": 1e-5}.get(name, 1e-6)
        expected = stored[name].reset_coords(drop=True)
        xr.testing.assert_allclose(layer.reset_coords(drop=True), expected, rtol=2e-4, atol=tolerance)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Twelve and a half years at two nodes, the atlas of them, and their speeds at its heights."""
    record = with_gaps_and_calms(records.wind(steps=18_260, latitude=(54,), longitude=(3, 4)))
    atlas = build(tmp_path_factory.mktemp("built"), record, heights=HEIGHTS, layers=SETTINGS)
    levels = xr.concat([records.speed(record, 10), records.speed(record)], "height").assign_coords(height=[10, 100])
    return record, atlas, stats.at_height(levels, HEIGHTS)


def test_a_record_gives_the_series_and_every_layer_of_its_atlas(built):
    record, atlas, speed = built
    np.testing.assert_allclose(speed.transpose("time", ...), atlas.series.wind_speed, atol=0.0051)

    # Beyond the top level the direction is held, and below it the direction is another.
    layers = stats.climate(speed, direction_of(record), **SETTINGS)
    assert set(layers) == set(atlas.layers) - NOT_OF_THE_WIND
    assert_same_layers(layers.sel(height=[100, 150]), atlas.layers.sel(height=[100, 150]))
    assert_same_layers(stats.climate(speed, **SETTINGS), atlas.layers)


def test_the_stored_series_can_be_passed_as_they_are(built):
    _, atlas, _ = built
    speed, direction = atlas.series.wind_speed, atlas.series.wind_direction
    for ours in (stats.weibull(speed, "wasp"), stats.return_values(speed, year_start_month=7)[["return_value"]]):
        xr.testing.assert_allclose(ours, atlas.layers[list(ours)], rtol=3e-3)  # speeds are stored to 0.01 m/s
    # Directions are stored in whole degrees, which moves the sectors' edges by half a degree.
    np.testing.assert_allclose(stats.rose(speed, direction, 8).sector_frequency, atlas["sector_frequency"], atol=0.004)


def test_a_large_array_that_is_still_in_its_file_is_not_loaded_whole(built, monkeypatch):
    _, atlas, _ = built
    monkeypatch.setattr("windatlas.stats.inputs._MAX_LOADED_BYTES", 1000)
    fit = stats.weibull(windatlas.open(atlas.url).series.wind_speed, "wasp")
    assert fit.weibull_scale.chunks
    np.testing.assert_allclose(fit.weibull_scale, atlas["weibull_scale"], rtol=1e-3)


def test_the_power_of_a_year_is_the_atlas_energy_of_that_year(built):
    _, atlas, speed = built
    gigawatt_hours = stats.power(speed.sel(time="2005"), "NREL-5MW").mean("time") * 8766 / 1000
    np.testing.assert_allclose(gigawatt_hours, atlas["energy_by_year"].sel(year=2005).squeeze("turbine"), rtol=1e-3)


@pytest.mark.parametrize(("method", "sectors", "offset"), [("weibull", 8, "2h"), ("refined", 12, "0h")])
def test_a_calibration_is_that_of_a_build(tmp_path, method, sectors, offset):
    record = with_gaps_and_calms(records.wind(steps=2920, latitude=(54,), longitude=(3, 4)))
    year = record[["u100", "v100"]].sel(time=slice("2001-09", "2002-08"))
    factor = records.speed(year).drop_attrs() ** 0.1 * np.random.default_rng(1).uniform(0.8, 1, year.u100.shape)
    fine = year.assign(u100=factor * (year.u100 + 0.2 * year.v100), v100=factor * (year.v100 - 0.2 * year.u100))
    fine = fine.map(lambda wind: wind.assign_attrs(units="m s-1"))
    fine = fine.assign_coords(time=fine.time + np.timedelta64(int(offset[0]), "h"))
    reference = {"url": records.save(fine, tmp_path / "fine.nc")}
    atlas = build(tmp_path, record, reference=reference, calibration={"method": method, "sectors": sectors})
    layers, series = atlas.layers.squeeze("height", drop=True), atlas.series.squeeze("height", drop=True)

    speed, direction = records.speed(record), direction_of(record)
    directions = {"source_direction": direction, "reference_direction": direction_of(fine)}
    fit = stats.calibrate(speed, records.speed(fine), method, sectors=sectors, **directions)
    assert {"calibration_scale", "calibration_uncertainty", "calibration_pairs"} <= set(fit.parameters)
    assert_same_layers(fit.parameters, layers)
    np.testing.assert_allclose(fit.apply(speed, direction), series.wind_speed, atol=0.0052)
    turned = fit.apply_to_direction(speed, direction)
    assert np.nanmax(records.angle_between(turned, series.wind_direction)) < 0.51
    assert (np.nanmax(records.angle_between(turned, direction)) > 5) == (method == "refined")
