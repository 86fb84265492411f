"""Synthetic files, made to each layout's description."""

import gzip
import json
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from openpyxl import Workbook
from typer.testing import CliRunner

import windatlas
from windatlas.cli import app
from windatlas.core.errors import InputError
from windatlas.storage.location import Location
from windatlas.tables.measurements.campaign import read_measurements
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.measurements.quality import screen
from windatlas.tables.parsing import files

HEAD = "Time,Speed 80m [m/s],Direction 80m [°]\n"
ROWS = ["2024-01-31 23:40,7.5,350\n", "2024-01-31 23:50,8.25,10\n", "2024-02-01 00:00,9,20\n"]
CLEAN = HEAD + "".join(ROWS)
TIMES = pd.date_range("2024-01-31 23:40", periods=3, freq="10min")


def dated(form, times=TIMES):
    return HEAD + "".join(f'"{time:{form}}"{row[16:]}' for time, row in zip(times, ROWS, strict=True))


def assert_clean(found):
    assert list(found.time) == list(TIMES)
    assert (found.heights, found.step) == ([80], 600)
    assert found.speed[80].tolist() == pytest.approx([7.5, 8.25, 9])
    assert found.direction[80].tolist() == pytest.approx([350, 10, 20])


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        gzip.compress(CLEAN.upper().encode()),
        CLEAN.replace(",", ";").replace(".", ","),
        "Mast 7, 2024\nHeight:,80,,\n\n" + HEAD + ",,\n" + "\n".join(ROWS[::-1]) + ROWS[1] + "End of report\n",
        "date time ws_80 wd_80\n" + "".join(ROWS).replace(",", "  "),
        "Date,Time,SPD80M,DIR80M\n" + "".join(ROWS).replace(" ", ","),
        "time,height,speed,direction\n" + "".join(row[:16] + ",80" + row[16:] for row in ROWS),
        *map(dated, ["%d/%m/%Y %H:%M", "%m/%d/%y %I:%M:%S %p", "%d.%m.%Y %H.%M", "%d-%b-%Y %H:%M", "%b %d, %Y %H:%M"]),
        *map(dated, ["%Y%m%d%H%M", "%Y%m%dT%H%M%SZ", "%Y/%m/%d %H:%M:03.250"]),
        dated("%Y-%m-%dT%H:%M-03:30", TIMES - pd.Timedelta("3.5h")),
        HEAD + "1706744400,7.5,350\n1706745000,8.25,10\n1706745600,9,20\n",
        HEAD + "45322.98611,7.5,350\n45322.99306,8.25,10\n45323,9,20\n",
        "time,speed_80m_kmh,dir_80m\n"
        + "".join(ROWS).replace("7.5", "27").replace("8.25", "29.7").replace(",9", ",32.4"),
    ],
)
def test_as_people_save_it(read, content):
    assert_clean(read(content))


def test_workbook(tmp_path):
    book = Workbook()
    rows = [[time.to_pydatetime(), *map(float, row.split(",")[1:])] for time, row in zip(TIMES, ROWS, strict=True)]
    for row in [["Mast", datetime(2024, 3, 1)], [], HEAD.strip().split(","), *rows]:
        book.active.append(row)
    book.save(tmp_path / "mast.xlsx")
    assert_clean(read_measurements(tmp_path / "mast.xlsx"))
    assert windatlas.inspect(tmp_path / "mast.xlsx")["count"] == [3]


def test_a_campaign_settles_its_dates_together(write, tmp_path):
    lines = dated("%d/%m/%Y %H:%M").splitlines(keepends=True)
    write(HEAD + lines[3], "a.csv")
    write("".join(lines[:3]), "b.csv")
    assert_clean(read_measurements(tmp_path))
    assert windatlas.inspect(tmp_path)["files"] == windatlas.inspect(tmp_path / "*.csv")["files"] == 2


def test_a_table_in_a_bucket(s3):
    location = Location.of(f"{s3.bucket()}/mast.csv")
    location.write(CLEAN.encode())
    assert_clean(read_measurements(location.url))


ZX = """CSV Converter: v1.209,Unit: 7,Time sync: UTC +1 hrs,Time stamps indicate the beginning of the averaging period
Reference,Time and Date,Timestamp (s),Met Wind Speed (m/s),Raining,Packets in Average at 97m,\
Wind Direction (deg) at 97m,Horizontal Wind Speed Min (m/s) at 97m,Horizontal Wind Speed (m/s) at 97m,\
Horizontal Wind Speed Max (m/s) at 97m,Horizontal Wind Speed Std. Dev. (m/s) at 97m,\
Vertical Wind Speed (m/s) at 97m,TI at 97m
1,02/03/2024 01:00:00,5,3.1,0,36,200.5,6.1,8.5,11.2,0.9,0.1,0.11
2,02/03/2024 01:10:00,6,3.1,0,36,9999,9999,9998,9999,9999,9999,9999
3,02/03/2024 01:20:00,7,3.1,0,5,201.5,6.1,9.5,11.2,0.9,0.1,0.11
4,02/03/2024 01:30:00,8,3.1,1,36,202.5,6.1,7.5,11.2,0.9,0.1,0.11
"""


@pytest.mark.parametrize("text", [ZX, ZX.replace(",", ";").replace(".", ",").replace("/03/", ".03.")])
def test_zx(read, text):
    found = read(text)
    assert (found.time[0], found.heights) == (pd.Timestamp("2024-03-02"), [97])
    np.testing.assert_equal(found.speed[97].tolist(), [8.5, np.nan, 9.5, 7.5])
    assert [own[97].iloc[0] for own in (found.direction, found.deviation, found.gust)] == [200.5, 0.9, 11.2]
    assert screen(found).dropped == {"sentinel": 1, "low signal": 1, "rain": 1}


def test_fugro(read):
    found = read(
        "Station;WS170\nExported 2020-02-01\n"
        "TIMESTAMP (ISO-8601) UTC;AqSpd004 cm/s;AqDir004 deg;VerticalWindSpeed100m m/s;WindMin_hor100m m/s;"
        "WindMax_hor100m m/s;StandardDeviation100m m/s;WindShear100m-040m (m/s)/m;WindSpeed004m m/s;"
        "WindSpeed100m m/s;WindDir100m deg;hm0 m;mdir deg\n"
        "2020-01-01T00:00:00Z;  31.0;  90.0;  0.1;  7.0; 12.0;  0.8; 0.01;  6.5;  9.5; 270.0; 1.5; 260\n"
        "2020-01-01T00:10:00Z;  31.0;  90.0;  0.1;  7.0; 12.0;  0.8; 0.01;  6.6;     ; 271.0; 1.5; 260\n"
    )
    assert found.speed.iloc[0].to_dict() == {4: 6.5, 100: 9.5}
    assert [own.iloc[0].to_dict() for own in (found.direction, found.deviation, found.gust)] == [
        {100: value} for value in (270, 0.8, 12)
    ]
    assert found.waves["total"].iloc[0].to_dict() == {"height": 1.5, "direction": 260}


def test_sodar(read):
    block = (
        "MPN\t06/03/2000 17:{}:04 TO 06/03/2000 17:{}:03 VR4.56 4500\n3 COMPONENT 39HTS\nSTATUS: OFF\n"
        "HT SPD DIR W GSPD GDIR U NU SNRU V NV SNRV\n"
        "60 99.99 9999 99.99 99.99 9999 99.99 0 2 99.99 0 3\n"
        "50 12.5 247 0.1 13 246 11 6 3 5 8 3\n"
        "40 9.5 245 0.1 14 240 9 130 12 4 120 9\n\n"
    )
    found = read(block.format(30, 40) + block.format(40, 50))
    assert (found.time[0], found.step) == (pd.Timestamp("2000-06-03 17:30"), 600)
    assert found.speed.iloc[1].to_dict() == {40: 9.5, 50: 12.5}
    assert (screen(found).heights, found.gust[40].iloc[0], found.direction[40].iloc[0]) == ([40], 14, 245)


def test_the_published_sodar_table(shared, read):
    report = next((shared / "reports").glob("000_*")).read_text()
    found = read(report[report.index("MPN\t06/13/2000") : report.index("Figure 6-5: Example")])
    assert (found.heights[0], found.heights[-1], found.speed[100].iloc[0]) == (15, 130, 10.9)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_point_netcdf(tmp_path, engine):
    columns = {"a": ("wind_speed", "km h-1", [27, 29.7, 32.4]), "b": ("wind_from_direction", "degree", [350, 10, 20])}
    dataset = xr.Dataset(
        {
            name: (("height", "time"), [values], {"standard_name": standard, "units": units})
            for name, (standard, units, values) in columns.items()
        },
        {"time": TIMES, "height": ("height", [80.0], {"units": "m"})},
    )
    dataset.to_netcdf(tmp_path / "point.nc", engine=engine)
    assert_clean(read_measurements(tmp_path / "point.nc"))
    assert windatlas.inspect(tmp_path / "point.nc")["heights"] == [80]


def test_components_become_speed_and_direction(read):
    found = read("time,u100,v100,w100\n2024-01-01 00:00,5,0,1\n2024-01-01 01:00,0,-3,1\n")
    assert (found.speed[100].tolist(), found.direction[100].tolist()) == ([5, 3], [270, 0])


def test_end_stamps_over_the_end_of_summer_time(read):
    hours = ["01:00", "02:00", "02:00", "03:00"]
    rows = [f"2024-10-27 {hour},{number + 5}\n" for number, hour in enumerate(hours)]
    for ordered in (rows, rows[::-1]):
        found = read("time,ws80m\n" + "".join(ordered), time_zone="Europe/Amsterdam", stamp="end")
        assert (found.time[0], found.speed[80].tolist()) == (pd.Timestamp("2024-10-26 22:00"), [5, 6, 7, 8])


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


AMBIGUOUS = HEAD + "01/02/2024 00:00,5,10\n01/02/2024 00:10,6,10\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (AMBIGUOUS, "--day-first or --month-first"),
        (CLEAN.replace("m/s", "Bft"), "units 'Bft'"),
        (CLEAN.replace(" 80m", ""), "--height"),
        (CLEAN.replace("Speed", "Vertical speed"), "--mapping"),
        (CLEAN.replace(".", ",").replace(",9,", ",9,0,"), "do not line up"),
        (CLEAN.replace("2024-02", "1024-02"), "wrong date"),
        (b"\x00\x01\x02\x03" + bytes(range(256)), "not text"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_size_limit_holds_for_what_is_unpacked(write):
    with pytest.raises(InputError, match="more than 1 MB"):
        files.read_bytes(Location.of(write(gzip.compress(b"0" * 2_000_000))), 1_000_000)


def test_a_comparison_needs_the_zone(read):
    read(CLEAN, time_zone="UTC").require_zone()
    with pytest.raises(InputError, match="--time-zone"):
        read(CLEAN).require_zone()


def test_inspect_command(write):
    arguments = ["inspect", write(AMBIGUOUS, "table.nc"), "--month-first", "--time-zone", "UTC+2"]
    found = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert (found["kind"], found["start"], found["step_seconds"]) == ("table", "2024-01-01T22:00:00Z", 600)
    assert (found["heights"], found["count"], found["mean_wind_speed"]) == ([80], [2], [5.5])
    assert "80 m  5.50 m/s" in CliRunner().invoke(app, arguments).stdout
    assert windatlas.inspect(write(AMBIGUOUS), table=TableOptions(day_first=True))["start"] == "2024-02-01T00:00:00"
