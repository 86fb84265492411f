"""Synthetic files in providers' layouts, and the lines above a table."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windatlas
from tests.tables.samples import TIMES, assert_clean
from windatlas.tables.measurements.facts import stated_height, stated_offset, stated_place
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.measurements.quality import screen
from windatlas.tables.measurements.read import read_measurements

# Synthetic files, made to each provider's description.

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
    result = read(text)
    assert (result.time[0], result.heights) == (pd.Timestamp("2024-03-02"), [97])
    np.testing.assert_equal(result.speed[97].tolist(), [8.5, np.nan, 9.5, 7.5])
    assert [frame[97].iloc[0] for frame in (result.direction, result.deviation, result.gust)] == [200.5, 0.9, 11.2]
    assert screen(result).dropped == {"sentinel": 1, "low signal": 1, "rain": 1}


def test_fugro(read):
    result = read(
        "Station;WS170\nExported 2020-02-01\n"
        "TIMESTAMP (ISO-8601) UTC;AqSpd004 cm/s;AqDir004 deg;VerticalWindSpeed100m m/s;WindMin_hor100m m/s;"
        "WindMax_hor100m m/s;StandardDeviation100m m/s;WindShear100m-040m (m/s)/m;WindSpeed004m m/s;"
        "WindSpeed100m m/s;WindDir100m deg;hm0 m;mdir deg\n"
        "2020-01-01T00:00:00Z;  31.0;  90.0;  0.1;  7.0; 12.0;  0.8; 0.01;  6.5;  9.5; 270.0; 1.5; 260\n"
        "2020-01-01T00:10:00Z;  31.0;  90.0;  0.1;  7.0; 12.0;  0.8; 0.01;  6.6;     ; 271.0; 1.5; 260\n"
    )
    assert result.speed.iloc[0].to_dict() == {4: 6.5, 100: 9.5}
    assert [frame.iloc[0].to_dict() for frame in (result.direction, result.deviation, result.gust)] == [
        {100: value} for value in (270, 0.8, 12)
    ]
    assert result.waves["total"].iloc[0].to_dict() == {"height": 1.5, "direction": 260}


def test_sodar(read):
    block = (
        "MPN\t06/03/2000 17:{}:04 TO 06/03/2000 17:{}:03 VR4.56 4500\n3 COMPONENT 39HTS\nSTATUS: OFF\n"
        "HT SPD DIR W GSPD GDIR U NU SNRU V NV SNRV\n"
        "60 99.99 9999 99.99 99.99 9999 99.99 0 2 99.99 0 3\n"
        "50 12.5 247 0.1 13 246 11 6 3 5 8 3\n"
        "40 9.5 245 0.1 14 240 9 130 12 4 120 9\n\n"
    )
    result = read(block.format(30, 40) + block.format(40, 50))
    assert (result.time[0], result.step) == (pd.Timestamp("2000-06-03 17:30"), 600)
    assert result.speed.iloc[1].to_dict() == {40: 9.5, 50: 12.5}
    assert (screen(result).heights, result.gust[40].iloc[0], result.direction[40].iloc[0]) == ([40], 14, 245)


def test_the_published_sodar_table(shared, read):
    report = next((shared / "reports").glob("000_*")).read_text()
    result = read(report[report.index("MPN\t06/13/2000") : report.index("Figure 6-5: Example")])
    assert (result.heights[0], result.heights[-1], result.speed[100].iloc[0]) == (15, 130, 10.9)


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


# Providers' layouts, and the lines above a table. All files here are synthetic.

KNOT = 1852 / 3600
POWER = (
    "-BEGIN HEADER-\nNASA/POWER Hourly Data\nDates (month/day/year): 01/01/2020 through 01/01/2020 in {}\n"
    "Location: Latitude  40.5   Longitude -97.25\n-END HEADER-\nYEAR,MO,DY,HR,WS50M,WS50M_RANGE\n"
    "2020,1,1,0,7,1\n2020,1,1,1,9,1\n"
)
DWD = "STATIONS_ID;MESS_DATUM;  QN;FF_10;DD_10;eor\n1;{0}01010010;3;7.0;270;eor\n1;{0}01010020;3;9.0;270;eor\n"


@pytest.mark.parametrize(
    ("file", "height", "speed", "start", "place"),
    [
        ("t12_dwd_produkt_ff.txt", 10, 8, "2019-12-31 23:00", (None, None)),
        ("t12_knmi_etmgeg.txt", 10, 8, "2020-01-01", (None, None)),
        ("t12_met_eireann_hourly.csv", 10, 16 * KNOT, "2020-01-01", (53, -9)),
        ("t12_vortex.txt", 100, 8, "2019-12-31 23:00", (54.5, 3.5)),
        ("t12_eolos_buoy.csv", 98, 8, "2020-01-20", (None, None)),
        ("t15_open_meteo.csv", 100, 8, "2019-12-31 23:00", (54.5, 9.5)),
        ("t16_ndbc_cwind.txt", 0, 8, "2019-12-31 23:50", (None, None)),
        ("t10_isd_lite.txt", 10, 8, "2020-01-01", (None, None)),
    ],
)
def test_samples(shared, file, height, speed, start, place):
    result = read_measurements(shared / "faults/tables" / file, TableOptions(), need_height=False)
    assert (result.heights, result.time[0], (result.latitude, result.longitude)) == (
        [height],
        pd.Timestamp(start),
        place,
    )
    assert (result.speed[height].mean(), result.direction[height].mean()) == pytest.approx((speed, 270))
    assert result.zone_known == ("eolos" not in file)


@pytest.mark.parametrize(
    ("text", "height", "speed", "start"),
    [
        (DWD.format(2020), 10, 8, "2020-01-01"),
        (DWD.format(1999), 10, 8, "1998-12-31 23:00"),
        ("STATIONS_ID;MESS_DATUM;FX;FM\n1;20200101;20;7\n1;20200102;20;9\n", 10, 8, "2020-01-01"),
        (POWER.format("UTC"), 50, 8, "2020-01-01"),
        (POWER.format("LST"), 50, 8, "2020-01-01 06:00"),
        ("DATE,WDSP,MXSPD\n2020-01-01,15,30\n2020-01-02,17,30\n2020-01-03,999.9,30\n", 10, 16 * KNOT, "2020-01-01"),
        ("time,wspd,wpgt\n2020-01-01 00:00,18,50\n2020-01-01 01:00,54,70\n", 10, 10, "2020-01-01"),
        (
            "station_abbr;reference_timestamp;fkl010z0;fu3010z0\nX;01.01.2020 00:10;7;25\nX;01.01.2020 00:20;9;32\n",
            10, 8, "2020-01-01",
        ),
        (  # Open-Meteo's offset holds in summer too
            "latitude,longitude,utc_offset_seconds,timezone\n54.5,9.5,3600,Europe/Berlin\n\n"
            "time,wind_speed_10m (m/s)\n2020-07-01T01:00,7\n2020-07-01T02:00,9\n",
            10, 8, "2020-07-01",
        ),
    ],
)  # fmt: skip
def test_other_layouts(read, text, height, speed, start):
    result = read(text)
    assert (result.heights, result.time[0]) == ([height], pd.Timestamp(start))
    assert result.speed[height].mean() == pytest.approx(speed)


def test_dwd_zip(read):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("Metadaten_Geographie_00001.txt", "Stations_id;Stationshoehe\n1;50\n")
        archive.writestr("produkt_zehn_min_ff_00001.txt", DWD.format(2020))
    assert read(packed.getvalue()).speed[10].tolist() == [7, 9]


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("Latitude (decimal degrees):\t54.500\nLongitude (decimal degrees):\t-9.5", (54.5, -9.5)),
        ("Lat: 33° 30' 36\" S  Lon: 0° 15' W", (-33.51, -0.25)),
        ("Lat=54 Lon=9", (54, 9)),
        ("Latitude 12.5 South, Longitude 3.5 West", (-12.5, -3.5)),
        ("Latitude: 54 30 00\nLongitude: 9 30 00", (None, None)),
    ],
)
def test_place(text, place):
    assert stated_place(text) == pytest.approx(place)


@pytest.mark.parametrize(
    ("text", "height"),
    [
        ("Measurement height: 80,5 m", 80.5),
        ("Anemometer height (ft): 100", 30.48),
        ("Station Height: 40 M", None),
        ("Measurement height: 40, 60, 80", None),
        ("Anemometer height: 40 m\nAnemometer height: 60 m", None),
        ("Anemometer height: 140 m above sea level", None),
    ],
)
def test_height(text, height):
    assert stated_height(text) == height


@pytest.mark.parametrize(
    ("text", "zone"),
    [
        ("Timezone=-03.5", "UTC-3.5"),
        ("UTC offset: -03:30", "UTC-3.5"),
        ("UTC offset (minutes): 60", "UTC+1"),
        ("Site Timezone,-6,Data Timezone,0,Longitude,-97.5", "UTC+0"),
        ("Time zone: 60", None),
    ],
)
def test_offset(text, zone):
    assert stated_offset(text, None) == zone
