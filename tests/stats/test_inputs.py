"""Every form of the same wind gives the same result, and what cannot be used is refused with a remedy."""

import pickle
import warnings

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.stats.winds import wind
from windatlas import AtlasWarning, InputError, stats

SPEED, DIRECTION = wind(years=2)
GRID, GRID_DIRECTION = wind(years=11, freq="12h", places=3)
LEVELS = xr.concat([GRID, 0.8 * GRID, 1.05 * GRID], "height").assign_coords(height=[100, 10, 150])


def in_units(series, units, factor=1.0):
    converted = series * factor
    converted.attrs = {"units": units}
    return converted


def jittered(series):
    seconds = np.random.default_rng(0).choice([0, 0, 0, 0, 0, -1, 2], len(series))
    return series.set_axis(series.index + pd.to_timedelta(seconds, "s"))


SAME_WIND = {
    "missing rows": lambda series: series.dropna(),
    "unsorted": lambda series: series.sample(frac=1, random_state=len(series.dropna())),
    "zone-aware": lambda series: series.tz_localize("UTC").tz_convert("Europe/Amsterdam"),
    "nullable": lambda series: series.astype("Float64"),
    "objects": lambda series: series.astype(object),
    "a clock that is seconds off": jittered,
    "array": lambda series: series.to_xarray(),
    "cftime": lambda series: series.to_xarray().convert_calendar("standard", use_cftime=True),
    "lazy and reversed": lambda series: series.to_xarray()[::-1].chunk(time=1000),
}


@pytest.mark.parametrize("form", SAME_WIND.values(), ids=SAME_WIND)
def test_every_form_of_a_series_gives_the_same_layers(form):
    xr.testing.assert_identical(stats.climate(form(SPEED), form(DIRECTION)).compute(), stats.climate(SPEED, DIRECTION))


@pytest.mark.parametrize(
    ("units", "factor"), [("knots", 3600 / 1852), ("km/h", 3.6), ("m s**-1", 1), ("mph", 2.236936)]
)
def test_units_are_converted(units, factor):
    ours = stats.rose(in_units(SPEED, units, factor), in_units(DIRECTION, "rad", np.pi / 180))
    xr.testing.assert_allclose(ours, stats.rose(SPEED, DIRECTION), rtol=1e-5)


def test_compass_directions_fall_in_their_sectors():
    speed = pd.Series(5.0, pd.date_range("2001", periods=8, freq="h"))
    direction = pd.Series([345, 360, 14.9, 15, -90, 270, 450, np.nan], speed.index)
    expected = {0: 3 / 7, 30: 1 / 7, 90: 1 / 7, 270: 2 / 7}
    shares = stats.rose(speed, direction).sector_frequency.to_series()
    assert shares[shares > 0].to_dict() == pytest.approx(expected)
    direction.attrs = {"standard_name": "wind_to_direction"}
    assert stats.rose(speed, direction).sector_frequency.sel(sector=90) == pytest.approx(2 / 7)


def test_a_year_of_360_days_is_complete():
    time = xr.date_range("2001", periods=720, freq="D", calendar="360_day", use_cftime=True)
    speed = xr.DataArray(np.repeat([4.0, 6.0], 360), {"time": time})
    assert stats.climate(speed).annual_mean_wind_speed.to_series().to_dict() == {2001: 4, 2002: 6}


CALLS = {
    "at_height": lambda speed, _: stats.at_height(speed, [50, 200]),
    "weibull": lambda speed, _: stats.weibull(speed, "wasp"),
    "rose": stats.rose,
    "return_values": lambda speed, _: stats.return_values(speed),
    "climate": lambda speed, direction: stats.climate(speed, direction, turbines="NREL-5MW", air_density=1.1),
    "power": lambda speed, direction: stats.power(speed, "NREL-5MW", 1.1 + direction.drop_attrs() / 3600),
    "calibrate": lambda speed, direction: stats.calibrate(
        speed, speed.sel(time="2003") ** 1.05, "refined", source_direction=direction, reference_direction=direction
    ).apply(speed, direction),
    "mcp": lambda speed, direction: stats.mcp(
        speed.sel(time="2003") ** 1.05, speed, reference_direction=direction
    ).predict(speed, direction),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_lazy_array_stays_lazy_and_each_place_is_taken_by_itself(call, monkeypatch):
    def refuse(*_, **__):
        raise AssertionError("computed")

    whole = call(LEVELS, GRID_DIRECTION)
    with dask.config.set(scheduler=refuse):
        lazy = call(
            LEVELS.transpose("place", "time", "height").chunk(time=5000, place=2), GRID_DIRECTION.chunk(place=1)
        )
    assert lazy.chunks
    computed = pickle.loads(pickle.dumps(lazy)).compute(scheduler="synchronous")
    xr.testing.assert_allclose(computed.transpose(*whole.dims), whole.transpose(*whole.dims), rtol=1e-9)

    monkeypatch.setattr("windatlas.stats.places._BATCH_VALUES", 1)
    xr.testing.assert_allclose(call(LEVELS[..., 1:], GRID_DIRECTION[:, 1:]), whole.isel(place=[1, 2]), rtol=1e-9)


def test_heights_in_any_order_give_the_shear_between_their_neighbours():
    shear = stats.climate(LEVELS, layers="shear_exponent").shear_exponent
    np.testing.assert_allclose(shear.sel(height=10), np.log(1 / 0.8) / np.log(10), rtol=1e-6)
    np.testing.assert_allclose(shear.sel(height=150), np.log(1.05) / np.log(1.5), rtol=1e-6)


def test_a_series_comes_back_with_its_own_index_and_is_left_as_it_was():
    speed = in_units(SPEED.tz_localize("Asia/Tokyo").sample(frac=1, random_state=0), "kt", 3600 / 1852)
    before, metres = speed.copy(), (speed * 1852 / 3600).to_numpy()
    doubled = in_units(speed, "kt", 2)
    for result in (
        stats.at_height(speed, 160, from_height=10, shear_exponent=0.25),
        stats.calibrate(speed, doubled).apply(speed),
        stats.mcp(doubled, speed).predict(speed),
    ):
        assert result.index.equals(speed.index)
        assert result.attrs["units"] == "m s-1"
        np.testing.assert_allclose(result, 2 * metres, rtol=1e-5, atol=1e-9)
    pd.testing.assert_series_equal(speed, before)


@pytest.mark.parametrize("stacked", [False, True])
def test_a_table_of_heights_is_linear_in_the_logarithm(stacked):
    table = pd.DataFrame({100: SPEED + 2, 25: SPEED}).rename_axis(columns="height").tz_localize("Europe/Oslo")
    at_50 = stats.at_height(table.stack(future_stack=True) if stacked else table, 50)
    pd.testing.assert_series_equal(at_50, table[25] + 1, check_names=False, check_freq=False)


def test_heights_in_feet_are_converted():
    in_feet = LEVELS.assign_coords(height=("height", LEVELS.height.values / 0.3048, {"units": "ft"}))
    xr.testing.assert_allclose(stats.at_height(in_feet, 60), stats.at_height(LEVELS, 60))


def test_power_is_in_megawatts_at_the_density_given(tmp_path):
    (curve := tmp_path / "ramp.csv").write_text("Wind Speed [m/s],Power [kW]\n3,0\n13,2000\n25,2000\n")
    speed = pd.Series([0, 8, 20, 26, np.nan], pd.date_range("2001", periods=5, freq="h"))
    np.testing.assert_allclose(stats.power(speed, curve), [0, 1, 2, 0, np.nan])
    thin = 1.225 * 0.9**3
    for density in (thin, pd.Series(thin, speed.index[::-1]), xr.DataArray(thin, attrs={"units": "kg m**-3"})):
        np.testing.assert_allclose(stats.power(speed, str(curve), density), [0, 0.84, 2, 2, np.nan])


def test_gaps_in_the_density_take_its_mean_and_a_map_holds_at_every_step():
    density = pd.Series(1.1, SPEED.index).where(SPEED.index.month != 5)
    plain = stats.climate(SPEED).power_density
    assert stats.climate(SPEED, air_density=density).power_density == pytest.approx(plain * 1.1 / 1.225)
    by_place = xr.DataArray([1.0, 1.1, 1.2], {"place": GRID.place})
    np.testing.assert_allclose(stats.climate(LEVELS, air_density=by_place).air_density, [by_place] * 3, rtol=1e-6)


def test_ten_minute_measurements_are_averaged_around_the_references_stamps():
    fine = wind(freq="10min", gaps=0)[0].shift(freq="5min")[:6000]
    hourly = fine.resample("h").mean().shift(freq="30min")
    fit = stats.mcp(2 * fine, hourly).parameters.squeeze()
    assert [fit.scale, fit.offset, fit.correlation, fit.pairs] == pytest.approx([2, 0, 1, 1000], abs=1e-6)


def test_a_prediction_is_labelled_with_the_height_that_was_measured():
    low, high = LEVELS.sel(height=10), LEVELS.sel(height=100)
    assert stats.mcp(high, low).predict(low).height == 100
    assert stats.calibrate(low, high).apply(low).height == 100
    assert stats.rose(high, GRID_DIRECTION.assign_coords(height=10)).height == 100
    assert list(stats.rose(LEVELS, GRID_DIRECTION.assign_coords(height=10)).height) == [100, 10, 150]


def test_stacked_places_can_be_unstacked_again():
    stacked = LEVELS.stack(point=["height", "place"])
    fit = stats.weibull(stacked).unstack("point").reindex_like(LEVELS)
    xr.testing.assert_allclose(fit, stats.weibull(LEVELS))
    predicted = stats.mcp(2 * stacked, stacked).predict(stacked)
    xr.testing.assert_allclose(predicted, 2 * stacked, atol=1e-9)


def test_a_place_without_values_is_nan_and_spoils_no_other():
    speed = GRID.where(GRID.place != 1)
    for result in (
        stats.return_values(speed).return_value[0],
        stats.mcp(speed, GRID).predict(GRID).mean("time"),
        stats.calibrate(GRID, speed).apply(GRID).mean("time"),
    ):
        assert result.isnull().values.tolist() == [False, True, False]


LATER = SPEED.shift(freq="3h")
REFUSED = [
    (lambda: stats.weibull(SPEED.to_numpy()), "DataArray or a pandas Series.*ndarray.*pd.Series"),
    (lambda: stats.weibull(GRID.to_dataset(name="ws")), "Dataset. Choose one of its variables.*'ws'"),
    (lambda: stats.weibull(GRID.rename(time="valid_time")), r'\.rename\(valid_time="time"\)'),
    (lambda: stats.power(GRID.mean("time"), "NREL-5MW"), "needs a dimension 'time', and has 'place'"),
    (lambda: stats.weibull(GRID.drop_vars("time")), "has no dates"),
    (lambda: stats.weibull(SPEED.reset_index(drop=True)), "int64 and not dates.*pd.to_datetime"),
    (lambda: stats.weibull(SPEED.to_period()), "to_timestamp"),
    (lambda: stats.weibull(GRID.to_series()), "several index levels"),
    (lambda: stats.weibull(SPEED.astype(str)), "not numbers"),
    (lambda: stats.weibull(SPEED[:0]), "is empty"),
    (lambda: stats.weibull(SPEED[:5]), "needs 10 values"),
    (lambda: stats.climate(SPEED[:1]), "only one time step"),
    (lambda: stats.climate(SPEED * np.nan), "only NaN"),
    (lambda: stats.weibull(SPEED.set_axis(SPEED.index.where(SPEED > 1))), "NaT"),
    (lambda: stats.weibull(pd.concat([SPEED, SPEED[5:6]])), "several values for 2001-01-02T06:00:00Z.*duplicated"),
    (lambda: stats.weibull(pd.concat([SPEED, LATER[:40]])), "uneven time steps: most are 6 hours.*resample"),
    (lambda: stats.weibull(SPEED.resample("MS").mean()), "31 days apart"),
    (lambda: stats.weibull(in_units(SPEED, "K")), "units 'K'"),
    (lambda: stats.weibull(SPEED.rename("Speed [kt]")), r'\.attrs\["units"\] to "kt"'),
    (lambda: stats.weibull(GRID.assign_attrs(scale_factor=0.01)), "still packed"),
    (lambda: stats.weibull(SPEED.fillna(-999)), r"holds -999 m s-1.*\.where"),
    (lambda: stats.weibull(GRID.fillna(9999).chunk()).compute(), "holds 9999"),
    (lambda: stats.weibull(SPEED, "mle"), "method = 'mle'.*'moments'"),
    (lambda: stats.rose(DIRECTION, SPEED), "`speed` holds 3"),
    (lambda: stats.rose(SPEED, DIRECTION.fillna(990)), "`direction` holds 990"),
    (lambda: stats.rose(SPEED, in_units(DIRECTION, "m/s")), "not known as those of a direction"),
    (lambda: stats.rose(SPEED, DIRECTION.shift(freq="30min")), "share none of their time stamps"),
    (lambda: stats.rose(SPEED, DIRECTION * np.nan), "`direction` has no values"),
    (lambda: stats.rose(GRID, GRID_DIRECTION[:, ::-1]), "differ along the dimension 'place'"),
    (lambda: stats.rose(GRID, GRID_DIRECTION.convert_calendar("noleap")), "calendar"),
    (lambda: stats.rose(GRID.rename(place="sector"), DIRECTION), "dimension 'sector'.*Rename"),
    (lambda: stats.rose(SPEED, DIRECTION, 0), "sectors = 0"),
    (lambda: stats.return_values(SPEED), "10 complete years and the record has 2"),
    (lambda: stats.return_values(GRID, 1), " periods = 1"),
    (lambda: stats.return_values(GRID, []), "`periods` is empty"),
    (lambda: stats.climate(SPEED, sector=8), "Did you mean sectors"),
    (lambda: stats.climate(SPEED, layers="mean"), "Choose from: mean_wind_speed"),
    (lambda: stats.climate(SPEED, layers="wind_rose"), "needs direction"),
    (lambda: stats.at_height(GRID, 100), "no dimension 'height'"),
    (lambda: stats.at_height(LEVELS.sel(height=10), 100), "only the height 10 m.*`shear_exponent`"),
    (lambda: stats.at_height(LEVELS.drop_vars("height"), 100), "has no values"),
    (lambda: stats.at_height(LEVELS.assign_coords(height=[10, 10, 0]), 100), "above zero and differ"),
    (lambda: stats.at_height(LEVELS.assign_coords(height=LEVELS.height.assign_attrs(units="hPa")), 100), "hPa"),
    (lambda: stats.at_height(LEVELS, -5), "`height` is -5"),
    (lambda: stats.at_height(LEVELS, 50, shear_exponent=0.1), "leave out `shear_exponent`"),
    (lambda: stats.at_height(SPEED, 50, from_height=10, shear_exponent=7), "`shear_exponent` is 7"),
    (lambda: stats.at_height(SPEED.to_frame("ws"), 50), "must be heights"),
    (lambda: stats.power(SPEED, "IEA-51MW"), "Did you mean"),
    (lambda: stats.power(SPEED, 15), "name of a reference turbine"),
    (lambda: stats.power(SPEED, "NREL-5MW", 1225), "`air_density` holds 1225"),
    (lambda: stats.calibrate(SPEED["2001"], SPEED["2002"]), "no values in common"),
    (lambda: stats.calibrate(SPEED, SPEED[:200]), "a fit needs 300"),
    (lambda: stats.calibrate(SPEED, SPEED, "map"), "Choose from: weibull, refined"),
    (lambda: stats.calibrate(SPEED, SPEED, sectors=12), "Give `source_direction`"),
    (lambda: stats.calibrate(SPEED.resample("D").mean(), SPEED), "resample `reference` to the same days"),
    (lambda: stats.calibrate(GRID, GRID).apply(GRID[:, :2]), "the fit differ along"),
    (lambda: stats.mcp(SPEED["2001"], SPEED["2002"]), "no values in common"),
    (lambda: stats.mcp(GRID.rename(place="sector"), SPEED), "dimension 'sector', so"),
    (lambda: stats.mcp(LATER, SPEED), "fall between"),
    (lambda: stats.mcp(SPEED * 0 + 5, SPEED), "`measured` never vary"),
]


@pytest.mark.parametrize(("call", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_wrong_input_is_refused_with_its_cause(call, message):
    with pytest.raises(InputError, match=message) as caught:
        call()
    assert " --" not in str(caught.value)


WARNED = [
    (lambda: stats.climate(SPEED), "10 complete years and the record has 2: return_value"),
    (lambda: stats.return_values(GRID), "beyond 44 years"),
    (lambda: stats.at_height(LEVELS, 400), "over twice as high"),
    (lambda: stats.rose(SPEED, np.radians(DIRECTION)), "radians"),
    (lambda: stats.rose(SPEED, DIRECTION[:100]), "only 100 of the 2,920 time stamps"),
    (lambda: stats.weibull(SPEED.fillna(99.99)), "99.99 m/s at 2001"),
    (lambda: stats.weibull(SPEED * 0), "weibull_scale is NaN"),
    (lambda: stats.power(LEVELS.sel(height=10), "NREL-5MW"), "strike the surface"),
    (lambda: stats.mcp(SPEED.shift(1), SPEED), "is only -?0.0.*time zones"),
    (lambda: stats.mcp(SPEED[:"2001-10"], SPEED), "no concurrent values in Nov, Dec"),
    (lambda: stats.mcp(SPEED, SPEED, reference_direction=DIRECTION).predict(SPEED), "without `direction`"),
]


@pytest.mark.parametrize(("call", "message"), WARNED, ids=[message for _, message in WARNED])
def test_what_limits_a_result_is_warned_of(call, message):
    with pytest.warns(AtlasWarning, match=message):
        call()


def test_ordinary_input_gives_no_warning():
    with warnings.catch_warnings(action="error"):
        stats.weibull(SPEED)
        stats.rose(SPEED, DIRECTION)
        stats.return_values(GRID, 20)
        stats.calibrate(SPEED, SPEED["2002"]).apply(SPEED)
        stats.power(stats.at_height(LEVELS, 120), "NREL-5MW")
