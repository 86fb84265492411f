"""The layouts of public providers' downloads, as data. docs/reference/tables.md says what each was checked against."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from windatlas.tables.measurements.channels import Quantity
from windatlas.tables.measurements.options import Stamp


class Column(NamedTuple):
    quantity: Quantity
    units: str | None = None
    missing: tuple[float, ...] = ()


@dataclass(frozen=True)
class Provider:
    """Patterns match whole names, in any case. None leaves a matter to the file."""

    name: str
    signature: tuple[str, ...]  # a table has this layout if each of these patterns matches one of its columns
    above: str = ""  # and if this one is found above the header
    # If any are given, no other column is used. A pattern's group is the height in metres.
    columns: Mapping[str, Column] = field(default_factory=dict)
    time_zone: str | None = None
    cet_before: str | None = None  # the day until which the clock ran on UTC+1 instead
    stamp: Stamp | None = None
    day_first: bool | None = None
    height: float | None = None  # the network's standard
    note: str = ""


_SPEED, _GUST, _DIRECTION = Column("wind_speed", "m/s"), Column("gust", "m/s"), Column("wind_direction")
_DEVIATION = Column("wind_speed_deviation", "m/s")
_SPEED_IN_TENTHS, _GUST_IN_TENTHS = Column("wind_speed", "0.1 m/s"), Column("gust", "0.1 m/s")
_SPEED_IN_KNOTS, _GUST_IN_KNOTS = Column("wind_speed", "kt"), Column("gust", "kt")
# In weather reports north is 360, while 0 is a calm and 990 a variable wind.
_REPORTED_DIRECTION = Column("wind_direction", missing=(0, 990))
_DWD, _KNMI = ("STATIONS_ID", "MESS_DATUM"), ("STN", "YYYYMMDD")

# The first that fits is taken.
PROVIDERS = (
    Provider(
        "DWD hourly", (*_DWD, "F"), columns={"F": _SPEED, "D": _DIRECTION}, time_zone="UTC", stamp="end", height=10,
        note="DWD's older hours may be in UTC+1; the station's Metadaten_Parameter file says which.",
    ),
    Provider(
        "DWD 10-minute", (*_DWD, "FF_10"), columns={"FF_10": _SPEED, "DD_10": _DIRECTION},
        time_zone="UTC", cet_before="2000-01-01", stamp="end", height=10,
    ),
    Provider(
        "DWD daily", (*_DWD, "FM"), columns={"FM": _SPEED, "FX": _GUST}, time_zone="UTC", stamp="start", height=10,
    ),
    Provider(
        "KNMI hourly", (*_KNMI, "HH?", "FH"),
        columns={"FH": _SPEED_IN_TENTHS, "FX": _GUST_IN_TENTHS, "DD": _REPORTED_DIRECTION},
        time_zone="UTC", stamp="end", height=10,
    ),
    Provider(
        "KNMI hourly", (*_KNMI, "HH?"),  # without the hour's mean, that of its last ten minutes serves
        columns={"FF": _SPEED_IN_TENTHS, "FX": _GUST_IN_TENTHS, "DD": _REPORTED_DIRECTION},
        time_zone="UTC", stamp="end", height=10,
    ),
    Provider(
        "KNMI daily", (*_KNMI, "FG"),
        columns={"FG": _SPEED_IN_TENTHS, "FXX": _GUST_IN_TENTHS, "DDVEC": _REPORTED_DIRECTION},
        time_zone="UTC", stamp="start", height=10,
    ),
    Provider(
        "Met Éireann", ("date", "ind", "wdsp"),
        columns={"wdsp": _SPEED_IN_KNOTS, "hg": _GUST_IN_KNOTS, "wddir": _DIRECTION}, time_zone="UTC", height=10,
    ),
    Provider(
        "MeteoSwiss", ("station_abbr", "reference_timestamp", "fkl010[zh]0"),
        columns={"fkl010[zh]0": _SPEED, "fkl010[zh]1": _GUST, "dkl010[zh]0": _DIRECTION},
        time_zone="UTC", stamp="end", height=10,
    ),
    Provider(
        "NDBC", ("WSPD", "GST", "WVHT"), time_zone="UTC", stamp="instant",
        note="NDBC's wave direction is that of the dominant waves.",
    ),
    Provider(
        "NDBC continuous winds", ("W?SPD", "GDR", "GTIME|GMN"),  # the gust is the hour's, not the interval's
        columns={"W?SPD": _SPEED, "W?DIR": _DIRECTION}, time_zone="UTC", stamp="end",
    ),
    Provider(
        "ISD-lite", ("sky_cover", "rain_1h", "rain_6h"), above=r"\AISD-lite\Z",
        columns={"speed": _SPEED_IN_TENTHS, "direction": _REPORTED_DIRECTION},
        time_zone="UTC", stamp="instant", height=10,
    ),
    Provider(
        "NOAA GSOD", ("DATE", "WDSP", "MXSPD"), columns={"WDSP": _SPEED_IN_KNOTS, "GUST": _GUST_IN_KNOTS},
        time_zone="UTC", stamp="start", height=10,
    ),
    Provider(
        "Meteostat", ("wspd", "wpgt"), height=10,
        columns={"wspd": Column("wind_speed", "km/h"), "wpgt": Column("gust", "km/h"), "wdir": _DIRECTION},
    ),
    Provider(
        "Vortex", (r"M ?\(m/s\)", r"D ?\(deg\)"),
        columns={r"M ?\(m/s\)": _SPEED, r"D ?\(deg\)": _DIRECTION, r"SD ?\(m/s\)": _DEVIATION, r"Gust3s.*": _GUST},
    ),
    Provider(
        "EOLOS", (r"(?:lidar_)?lidar\d+m_Z10_HorizWS",), day_first=False,
        columns={
            r"(?:lidar_)?lidar(\d+)m_Z10_HorizWS": _SPEED,
            r"(?:lidar_)?lidar(\d+)m_Z10_StdDevWS": _DEVIATION,
            r"(?:lidar_)?lidar(\d+)m_Z10_MaxWS": _GUST,
            r"(?:lidar_)?lidar(\d+)m_WD_alg(?:_03)?": _DIRECTION,
        },
    ),
    Provider("Open-Meteo", (r"wind_?speed_\d+m \(.*",), above="utc_offset_seconds", stamp="instant"),
    Provider(
        "NASA POWER", (r"(WS|U)\d+M",), above="NASA/POWER", stamp="start",
        columns={
            r"WS(\d+)M": _SPEED,
            r"WD(\d+)M": _DIRECTION,
            r"U(\d+)M": Column("eastward_wind", "m/s"),
            r"V(\d+)M": Column("northward_wind", "m/s"),
        },
    ),
    Provider(
        "PVGIS", ("WS10m", r"H_sun|G\(h\)"), columns={r"WS(10)m": _SPEED, r"WD(10)m": _DIRECTION},
        time_zone="UTC", stamp="instant",
    ),
)  # fmt: skip

# For downloads without a header: the pattern of their first line, and the lines to put above it.
MISSING_HEADERS = {
    r"\d{4} \d\d \d\d \d\d(?=.{48}$)( +-?\d+){8}": (
        "ISD-lite\nyear month day hour temperature dew_point pressure direction speed sky_cover rain_1h rain_6h\n"
    ),
}
