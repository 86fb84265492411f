"""What the columns are taken to hold, and on what evidence."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.tables.samples import table
from windatlas import AtlasWarning
from windatlas.core.errors import InputError
from windatlas.core.textfiles import decode
from windatlas.tables.measurements.channels import recognise
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.measurements.quality import screen
from windatlas.tables.measurements.read import read_measurements
from windatlas.tables.measurements.sites import read_sites

# What the columns are taken to hold.


def test_components_become_speed_and_direction(read):
    result = read("time,u100,v100,w100\n2024-01-01 00:00,5,0,1\n2024-01-01 01:00,0,-3,1\n")
    assert (result.speed[100].tolist(), result.direction[100].tolist()) == ([5, 3], [270, 0])


def test_mapping_file(read, write):
    mapping = """time = ["Tag", "Uhr"]\ntime_zone = "UTC+1"\nmissing = [0]
    columns = [{ name = "a1", is = "wind_speed", height = 30, units = "kt" }, { name = "ws10m", is = "unused" }]"""
    result = read("Tag,Uhr,A1,ws10m\n20240101,100,36,1\n20240101,110,0,2\n", mapping=write(mapping, "map.toml"))
    assert result.speed.dropna().to_dict() == {30: {pd.Timestamp("2024-01-01"): pytest.approx(18.52)}}


def test_metadata_gives_the_clock_and_the_columns(read, write):
    setting = {"measurement_units_id": "m/s", "column_name": [{"column_name": "C1", "statistic_type_id": "avg"}]}
    point = {
        "name": "top",
        "measurement_type_id": "wind_speed",
        "height_m": 91.5,
        "logger_measurement_config": [setting],
    }
    logger = {"offset_from_utc_hrs": -3.5, "timestamp_is_end_of_period": True}
    metadata = json.dumps({"measurement_location": [{"logger_main_config": [logger], "measurement_point": [point]}]})
    result = read("time,C1\n2024-01-01 00:10,5\n2024-01-01 00:20,6\n", metadata=write(metadata, "site.json"))
    assert (result.time[0], result.heights) == (pd.Timestamp("2024-01-01 03:30"), [91.5])


# A column is a sensor only on good evidence, and what a file says of its values is used.

SPEEDS = np.array([6.5, 8.5, 9.5, 7.5])


@pytest.fixture
def faults(shared):
    return shared / "faults" / "tables"


@pytest.mark.parametrize(
    ("name", "speeds", "directions"),
    [
        ("t1_flag_columns.csv", {10: 8}, {10: 270}),
        ("t2_windpro_meteo.txt", {100: 8}, {100: 270}),
        ("t3_soil_moisture.csv", {10: 8}, {}),
        ("t4_pressure_levels.csv", {10: 8}, {10: 270}),
        ("t7_vector_and_scalar.csv", {10: 8}, {10: 270}),
        ("t9_lidar_qc.nc", {40: 8, 100: 9}, {40: 270, 100: 270}),
        ("t11_text_times.nc", {40: 8, 100: 9}, {40: 270, 100: 270}),
        ("t14_speed_beside_u_v.csv", {100: 8}, {100: 270}),
    ],
)
def test_samples(faults, name, speeds, directions):
    result = screen(read_measurements(faults / name), keep_stuck=True)
    assert result.speed.mean().to_dict() == pytest.approx(speeds)
    assert result.direction.mean().to_dict() == pytest.approx(directions)


def test_windpro_gives_its_status_and_offset(faults):
    result = read_measurements(faults / "t2_windpro_meteo.txt")
    assert (result.dropped, result.time[0]) == ({"flagged": 8}, pd.Timestamp("2019-12-31 23:00"))


def test_another_place_is_left_out_with_its_vane(faults, read):
    with pytest.warns(AtlasWarning, match="Left out.*ws_100m_inland"):
        result = read_measurements(faults / "t5_two_places.csv")
    assert not any("averaged" in note for note in result.assumptions)
    result = read(table(ws80m_Site1=SPEEDS, ws80m_Site2=SPEEDS + 1, wd80m_Site1=200, wd80m_Site2=260))
    assert (result.speed[80].mean(), result.direction[80].mean()) == (8, 200)


def test_an_anemometer_that_never_counts_is_named(read):
    with pytest.warns(AtlasWarning, match="ws80m_B is left out in 100%"):
        result = read(table(ws80m_A=SPEEDS, ws80m_B=SPEEDS / 2))
    assert not any("averaged" in note for note in result.assumptions)


def test_a_mapping_overrules_the_doubts(read, write):
    mapping = 'columns = [{name = "ws80m_coast", is = "wind_speed"}, {name = "ws80m_hill", is = "wind_speed"}, '
    mapping += '{name = "ws850", is = "wind_speed"}]'
    result = read(table(ws80m_hill=SPEEDS, ws80m_coast=SPEEDS + 1, ws850=SPEEDS), mapping=write(mapping, "m.toml"))
    assert result.speed.mean().to_dict() == {80: 8.5, 850: 8}


def test_pressure_levels_are_told_from_high_gates(read):
    assert read(table(**{f"ws{height}": SPEEDS for height in range(300, 900, 50)})).heights[-1] == 850
    with pytest.raises(InputError, match="pressure levels"):
        read(table(ws925=SPEEDS, ws500=SPEEDS))


@pytest.mark.parametrize(
    "name", ["ws_850hPa", "Speed (500 mb)", "WindSpeedQC", "ws80m_median", "wd [mm]", "qc_snr", "ws_p90"]
)
def test_names_that_are_no_sensors(name):
    assert recognise(name) is None


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("windspeedKmph", "km/h"),
        ("WindSpeedKt", "kt"),
        ("ws_km_h_10m", "km/h"),
        ("WS_ms_Avg", "m/s"),
        ("Spd80mS", None),
    ],
)
def test_units_in_names(name, units):
    assert recognise(name).units == units


def test_miles_per_hour(faults):
    result = read_measurements(faults / "t6_mph.csv", TableOptions(height=10))
    assert result.speed[10].mean() == pytest.approx(20 * 1609.344 / 3600)


def test_status_in_words_is_used_and_unknown_codes_are_named(read):
    with pytest.warns(AtlasWarning, match="codes in wd10m_qc are not known"):
        result = read(table(ws10m=SPEEDS, wd10m=90, ws10m_status=["ok", "Bad", "ok", "ok"], wd10m_qc=[0, 0, 2, 0]))
    assert (result.speed[10].dropna().tolist(), result.direction[10].count()) == ([6.5, 9.5, 7.5], 4)


@pytest.mark.parametrize(
    "meaning",
    [
        {"flag_values": [1, 2, 4], "flag_meanings": "good probably_good bad_data"},
        {"flag_masks": [1, 2, 4], "flag_meanings": "warm wet sensor_failed"},
        {"bit_2_assessment": "Indeterminate", "bit_3_assessment": "Bad"},
    ],
)
def test_netcdf_flags(read, meaning):
    speed = ("time", SPEEDS, {"ancillary_variables": "check", "units": "knots"})
    times = [f"2024-01-01T0{hour}:00+01:00" for hour in range(4)]
    dataset = xr.Dataset({"ws10m": speed, "check": ("time", [1, 4, 2, 1], meaning)}, {"time": times})
    result = read(bytes(dataset.to_netcdf(engine="scipy")))
    assert result.speed[10].dropna().tolist() == pytest.approx(SPEEDS[[0, 2, 3]] * 1852 / 3600)
    assert result.time[0] == pd.Timestamp("2023-12-31 23:00")


def test_a_heading_gives_the_hemisphere_of_the_sites(write):
    (site,) = read_sites(write("name,Latitude (°N),Longitude (°W),files\nA,53.5,3.5,a.csv"), TableOptions())
    assert (site.latitude, site.longitude) == (53.5, -3.5)


@pytest.mark.parametrize(("page", "name"), [(1250, "Łeba Wybrzeże"), (1251, "Северный мыс")])
def test_sites_in_a_code_page(faults, page, name):
    with pytest.warns(AtlasWarning, match=f"Windows-{page}"):
        assert read_sites(faults / f"t8_sites_cp{page}.csv", TableOptions())[0].name == name


@pytest.mark.parametrize(
    ("page", "text"),
    [
        ("cp1252", "Sprogø, Höhe, Île d'Yeu, A Coruña, Þórshöfn, kg/m³, °C"),
        ("cp1250", "Třeboň"),
        ("cp1250", "Małe"),
        ("cp1253", "Λήμνος"),
        ("cp1254", "Çeşme Bağlar"),
    ],
)
def test_code_pages(page, text):
    assert decode(text.encode(page), any_code_page=True).text == text
