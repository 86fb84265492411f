"""Providers' layouts, and the lines above a table. All files here are synthetic."""

import io
import zipfile

import pandas as pd
import pytest

from windatlas.tables.measurements.facts import stated_height, stated_offset, stated_place
from windatlas.tables.measurements.options import TableOptions
from windatlas.tables.measurements.read import read_measurements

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
    found = read_measurements(shared / "faults/tables" / file, TableOptions(), need_height=False)
    assert (found.heights, found.time[0], (found.latitude, found.longitude)) == ([height], pd.Timestamp(start), place)
    assert (found.speed[height].mean(), found.direction[height].mean()) == pytest.approx((speed, 270))
    assert found.zone_known == ("eolos" not in file)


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
    found = read(text)
    assert (found.heights, found.time[0]) == ([height], pd.Timestamp(start))
    assert found.speed[height].mean() == pytest.approx(speed)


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
