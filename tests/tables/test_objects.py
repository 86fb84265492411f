"""pandas and xarray objects are read as their files are."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.tables.samples import TIMES, assert_clean
from windatlas import InputError, TableOptions
from windatlas.tables.measurements.read import read_measurements
from windatlas.tables.measurements.sites import read_sites
from windatlas.tables.power_curves import load_turbine

SPEED, DIRECTION = "Speed 80m [m/s]", "Direction 80m [°]"
FRAME = pd.DataFrame({SPEED: [7.5, 8.25, 9], DIRECTION: [350, 10, 20]}, TIMES)
PLAIN = FRAME.reset_index(drop=True)
BY_HEIGHT = FRAME.set_axis(["speed", "direction"], axis=1).assign(height=80).set_index("height", append=True)
DATASET = xr.Dataset(
    {
        "wind_speed": (("time", "height"), FRAME[[SPEED]].to_numpy() * 3.6, {"units": "km/h"}),
        "wind_from_direction": (("time", "height"), FRAME[[DIRECTION]].to_numpy()),
    },
    {"time": TIMES, "height": [80], "latitude": 55.5, "longitude": 7.9},
)
LAYOUTS = {
    "index": FRAME,
    "column": PLAIN.assign(when=TIMES),
    "text": PLAIN.assign(time=TIMES.strftime("%d.%m.%Y %H:%M")),
    "date and clock": PLAIN.assign(date=TIMES.date, clock=TIMES.time),
    "day and hours": PLAIN.assign(date=TIMES.normalize(), hour=TIMES.hour, minute=TIMES.minute),
    "periods": FRAME.to_period("min"),
    "nanoseconds": FRAME.set_axis(TIMES.as_unit("ns") - pd.Timedelta(1, "ms")),
    "aware": FRAME.tz_localize("UTC").tz_convert("Asia/Kolkata"),
    "CET": FRAME.tz_localize("UTC").tz_convert("CET"),
    "aware column": PLAIN.assign(time=TIMES.tz_localize("UTC").tz_convert("-03:30")),
    "backwards": PLAIN.assign(time=TIMES).iloc[[2, 0, 1]],
    "nullable": FRAME.convert_dtypes(),
    "single precision": FRAME.astype("float32"),
    "categories": FRAME.astype("category"),
    "decimals": FRAME.map(Decimal),
    "decimal commas": FRAME.map(lambda value: str(value).replace(".", ",")),
    "units below": (FRAME * [3.6, 1]).set_axis(pd.MultiIndex.from_tuples([("ws80", "km/h"), ("wd80", "°")]), axis=1),
    "rows by height": BY_HEIGHT,
    "columns by height": BY_HEIGHT.unstack(),
    "pieces": [FRAME[:1], FRAME[1:]],
    "series": [FRAME[SPEED], FRAME[DIRECTION]],
    "dataset": DATASET,
    "lazy dataset": DATASET.chunk(time=2),
    "aware dataset": FRAME.tz_localize("UTC").tz_convert("Asia/Tokyo").rename_axis("time").to_xarray(),
    "undecoded dataset": DATASET.assign_coords(time=("time", [0, 10, 20], {"units": f"minutes since {TIMES[0]}"})),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_reads_alike_and_is_left_unchanged(layout):
    before = repr(LAYOUTS[layout])
    assert_clean(read_measurements(LAYOUTS[layout]))
    assert repr(LAYOUTS[layout]) == before


def test_a_frame_gives_what_its_file_gives_without_rounding(write):
    random = np.random.default_rng(1)
    times = pd.date_range("2024-01-01", periods=200, freq="10min")
    frame = pd.DataFrame({"ws": 20 * random.weibull(2, 200), "wd": random.uniform(0, 360, 200)}, times)
    frame.iloc[5, 0], frame.iloc[9, 1] = -999, np.nan
    options = TableOptions(time_zone="UTC+1", stamp="end", height=60, units="kt")
    original = frame.copy()
    in_memory, from_file = read_measurements(frame, options), read_measurements(write(frame.to_csv()), options)
    pd.testing.assert_frame_equal(frame, original)
    pd.testing.assert_frame_equal(in_memory.sensors, from_file.sensors, rtol=1e-14)
    assert (in_memory.assumptions, in_memory.dropped) == (from_file.assumptions, {"sentinel": 1})
    assert in_memory.time[0] == pd.Timestamp("2023-12-31 22:50")
    assert in_memory.speed[60].iloc[10:].tolist() == (frame["ws"].iloc[10:] * (1852 / 3600)).tolist()


def test_only_times_with_a_zone_are_known_to_be_utc():
    assert not read_measurements(FRAME).zone_known
    universal = pd.date_range("2023-10-28 23:00", periods=4, freq="h")  # the local clock shows 02:00 twice
    speeds = pd.Series([5.0, 6, 7, 8], universal.tz_localize("UTC").tz_convert("Europe/Berlin"), name=SPEED)
    measurements = read_measurements(speeds)
    assert str(measurements.zone) == "Europe/Berlin"
    assert measurements.speed[80].to_dict() == dict(zip(universal, [5, 6, 7, 8], strict=True))


def test_nullable_gaps_and_a_mapping_file_are_honoured(write):
    mapping = write('missing = ["ERR"]\ncolumns = [{ name = "a", is = "wind_speed", height = 40, scale = 0.1 }]', "m")
    frame = pd.DataFrame({"a": pd.array([75, None, 90], "Int64"), DIRECTION: [350, "ERR", pd.NA]}, TIMES)
    measurements = read_measurements(frame, TableOptions(mapping=mapping))
    np.testing.assert_allclose(measurements.sensors, [[7.5, 350], [np.nan, np.nan], [9, np.nan]])
    assert measurements.dropped == {"sentinel": 1}


def test_attrs_stand_for_the_lines_above_a_table():
    frame = FRAME.set_axis(["wind_speed", "wind_direction"], axis=1)
    frame.attrs = {"name": "M2", "latitude": 55.5, "longitude": 7.9, "height": 80, "time_zone": "UTC"}
    frame.attrs |= {"stamp": "instant", "step_seconds": 600}
    measurements = read_measurements(frame)
    assert_clean(measurements)
    assert (measurements.name, measurements.latitude, measurements.longitude) == ("M2", 55.5, 7.9)
    assert (measurements.zone_known, measurements.instants) == (True, True)
    assert read_measurements(frame, TableOptions(height=60)).heights == [60]
    assert not read_measurements(frame.resample("20min").mean()).instants


def test_a_column_of_file_names_still_names_files(write):
    assert_clean(read_measurements(pd.Series([write(FRAME.to_csv())])))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (np.ones(3), "type numpy.ndarray cannot be read as measurements. Give a path or URL, a pandas DataFrame"),
        ({"ws": [1, 2]}, "type dict cannot be read"),
        (None, "type NoneType cannot be read"),
        (PLAIN, "No column of <DataFrame> holds dates"),
        (FRAME[:0], "no values in <DataFrame>"),
        (FRAME[SPEED].rename(None), "No column of <Series> is recognised as a mean wind speed"),
        (FRAME.set_axis(xr.date_range("2024-02-28", periods=3, calendar="360_day")), "360_day calendar"),
        (DATASET.expand_dims(x=2), "not one place's series"),
    ],
)
def test_other_objects_are_refused_with_the_cause(given, message):
    with pytest.raises(InputError, match=message):
        read_measurements(given)


def test_a_frame_of_sites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = [[tmp_path / "a.csv", "b.csv"], "c.csv"]
    frame = pd.DataFrame({"lat": [55 + 1 / 3, 54], "Lon (°W)": [7, 8], "files": files, "height": [None, 62.5]})
    first, second = read_sites(frame.set_axis(["M1", "M2"]), TableOptions(height=10))
    assert (first.name, first.latitude, first.longitude, first.options.height) == ("M1", 55 + 1 / 3, -7, 10)
    assert first.files == (str(tmp_path / "a.csv"), str(tmp_path / "b.csv"))
    assert second.options.height == 62.5
    named = frame.assign(name=["M1", "M2"])
    for same in (named, named.set_index("name"), named.set_index("name", drop=False), named.set_axis(["a", "b"])):
        assert read_sites(same, TableOptions(height=10)) == [first, second]
    with pytest.raises(InputError, match="Row 1 of <DataFrame>: It has no files"):
        read_sites(frame.assign(name=["M1", "M2"], files=["a.csv", None]), TableOptions())


def test_a_power_curve_in_memory():
    curve = pd.DataFrame({"Wind speed [m/s]": [3, 7.5, 12, 25], "Power [MW]": [0, 1.25, 3, 3]})
    series = pd.Series([0, 1250, 3000, 3000], [3, 7.5, 12, 25], name="power_kW")
    for given in (curve, curve.set_index("Wind speed [m/s]"), series):
        assert load_turbine(given).curve.speeds == (3, 7.5, 12, 25)
        assert load_turbine(given).curve.power == (0, 1250, 3000, 3000)
    for given, message in ((series.rename("power"), "units of 'power'"), (curve["Power [MW]"], "column of wind speed")):
        with pytest.raises(InputError, match=message):
            load_turbine(given)
    with pytest.raises(InputError, match="type list cannot be read as a power curve"):
        load_turbine([0, 1250, 3000])
