"""What the columns are taken to hold."""

import json

import pandas as pd
import pytest


def test_components_become_speed_and_direction(read):
    found = read("time,u100,v100,w100\n2024-01-01 00:00,5,0,1\n2024-01-01 01:00,0,-3,1\n")
    assert (found.speed[100].tolist(), found.direction[100].tolist()) == ([5, 3], [270, 0])


def test_mapping_file(read, write):
    mapping = """time = ["Tag", "Uhr"]\ntime_zone = "UTC+1"\nmissing = [0]
    columns = [{ name = "a1", is = "wind_speed", height = 30, units = "kt" }, { name = "ws10m", is = "unused" }]"""
    found = read("Tag,Uhr,A1,ws10m\n20240101,100,36,1\n20240101,110,0,2\n", mapping=write(mapping, "map.toml"))
    assert found.speed.dropna().to_dict() == {30: {pd.Timestamp("2024-01-01"): pytest.approx(18.52)}}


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
    found = read("time,C1\n2024-01-01 00:10,5\n2024-01-01 00:20,6\n", metadata=write(metadata, "site.json"))
    assert (found.time[0], found.heights) == (pd.Timestamp("2024-01-01 03:30"), [91.5])
