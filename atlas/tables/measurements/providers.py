"""The layouts of public providers' downloads, and what they leave unsaid.

Most providers are a row of `PROVIDERS`, and the rest need a function. docs/reference/tables.md says what each was
checked against.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from windatlas.core.errors import InputError
from windatlas.core.options import table_option
from windatlas.core.timeaxis import HOUR
from windatlas.tables.measurements.channels import Component, MeasuredChannel, Quantity, recognise
from windatlas.tables.measurements.facts import Facts
from windatlas.tables.measurements.options import Stamp
from windatlas.tables.parsing.stamps import TableStamps
from windatlas.tables.parsing.table import TextTable

_DWD, _KNMI = ("STATIONS_ID", "MESS_DATUM"), ("STN", "YYYYMMDD")

# For downloads without a header: the pattern of their first line, and the lines to put above it.
MISSING_HEADERS = {
    r"\d{4} \d\d \d\d \d\d(?=.{48}$)( +-?\d+){8}": (
        "ISD-lite\nyear month day hour temperature dew_point pressure direction speed sky_cover rain_1h rain_6h\n"
    ),
}

_DWD_TABLE = re.compile(r"produkt_\w+\.txt")
_PVGIS_LEGEND = re.compile(r"^(\d{8}:\d{4},.*\n)\s*\n[A-Z][\w()]*: ", re.MULTILINE)
_LEGEND_CHARACTERS = 3000

_NORA10_SEAS: tuple[Component, ...] = ("total", "wind_sea", "swell")
_NORA10_WAVES: dict[str, Quantity] = {
    "HS": "wave_height",
    "TP": "wave_peak_period",
    "TM": "wave_mean_period",
    "DIRM": "wave_direction",
    "DIRP": "wave_direction",
}


class ProviderColumn(NamedTuple):
    quantity: Quantity
    units: str | None = None
    missing: tuple[float, ...] = ()


@dataclass(frozen=True)
class Provider:
    """One provider's layout. Patterns match whole names in any case, and None leaves a matter to the file."""

    name: str
    signature: tuple[str, ...]  # a table has this layout if each of these patterns matches one of its columns
    above: str = ""  # and if this one is found above the header
    # If any are given, no other column is used. A pattern's group is the height in metres.
    columns: Mapping[str, ProviderColumn] = field(default_factory=dict)
    time_zone: str | None = None
    cet_before: str | None = None  # the day until which the clock ran on UTC+1 instead
    stamp: Stamp | None = None
    day_first: bool | None = None
    height: float | None = None  # the network's standard
    note: str = ""


_SPEED, _GUST, _DIRECTION = (
    ProviderColumn("wind_speed", "m/s"),
    ProviderColumn("gust", "m/s"),
    ProviderColumn("wind_direction"),
)
_DEVIATION = ProviderColumn("wind_speed_deviation", "m/s")
_SPEED_IN_TENTHS, _GUST_IN_TENTHS = ProviderColumn("wind_speed", "0.1 m/s"), ProviderColumn("gust", "0.1 m/s")
_SPEED_IN_KNOTS, _GUST_IN_KNOTS = ProviderColumn("wind_speed", "kt"), ProviderColumn("gust", "kt")
_SPEED_IN_KMH, _GUST_IN_KMH = ProviderColumn("wind_speed", "km/h"), ProviderColumn("gust", "km/h")
# In weather reports north is 360, while 0 is a calm and 990 a variable wind.
_REPORTED_DIRECTION = ProviderColumn("wind_direction", missing=(0, 990))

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
        columns={"wspd": _SPEED_IN_KMH, "wpgt": _GUST_IN_KMH, "wdir": _DIRECTION},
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
            r"U(\d+)M": ProviderColumn("eastward_wind", "m/s"),
            r"V(\d+)M": ProviderColumn("northward_wind", "m/s"),
        },
    ),
    Provider(
        "PVGIS", ("WS10m", r"H_sun|G\(h\)"), columns={r"WS(10)m": _SPEED, r"WD(10)m": _DIRECTION},
        time_zone="UTC", stamp="instant",
    ),
)  # fmt: skip


def unzip_dwd(data: bytes, origin: str) -> bytes:
    """Take the table out of one of DWD's zip files, whose other members describe the station. Other data pass."""
    if not data.startswith(b"PK\x03\x04"):
        return data
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        tables = list(filter(_DWD_TABLE.fullmatch, archive.namelist()))
        return archive.read(tables[0]) if len(tables) == 1 else data
    except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(f"{origin} cannot be unpacked ({error}). Download it again.") from error


def as_plain_table(text: str) -> str:
    """Add a header where the provider writes none, and remove a legend below the rows."""
    first_line = text[:200].partition("\n")[0].rstrip()
    for pattern, header in MISSING_HEADERS.items():
        if re.fullmatch(pattern, first_line):
            return header + text
    legend = _PVGIS_LEGEND.search(text, max(0, len(text) - _LEGEND_CHARACTERS))
    return text[: legend.end(1)] if legend else text


def add_provider_facts(table: TextTable, facts: Facts, stamps: TableStamps) -> TableStamps:
    """Add what is known of the table's provider. Return the stamps, with offsets where its clock changed."""
    for add_facts in (_nora10, _nora3, _campbell, _zx):
        add_facts(table, facts)
    provider = next((provider for provider in PROVIDERS if _fits(provider, table)), None)
    if provider is None:
        return stamps
    facts.time_zone = facts.time_zone or provider.time_zone
    facts.stamp = provider.stamp or facts.stamp
    facts.height = provider.height
    if facts.day_first is None:
        facts.day_first = provider.day_first
    if provider.columns:
        facts.channels |= {column: _channel(provider, name) for column, name in enumerate(table.names)}
        facts.notes.append(f"The columns are read as those of {provider.name}.")
    if provider.note:
        facts.notes.append(provider.note)
    changed_at = pd.Timestamp(provider.cet_before).timestamp() if provider.cet_before else -np.inf
    if (early := (stamps.day_first < changed_at) & np.isnan(stamps.offset)).any():
        facts.notes.append(f"Before {provider.cet_before} the clock ran on UTC+1; those times are converted to UTC.")
        return replace(stamps, offset=np.where(early, HOUR, stamps.offset))
    return stamps


def _fits(provider: Provider, table: TextTable) -> bool:
    has_columns = all(table.columns_matching(f"^(?:{pattern})$") for pattern in provider.signature)
    return has_columns and bool(re.search(provider.above, table.preamble))


def _channel(provider: Provider, name: str) -> MeasuredChannel | None:
    for pattern, column in provider.columns.items():
        if match := re.fullmatch(pattern, name, re.IGNORECASE):
            height = float(match[1]) if match.groups() else None
            return MeasuredChannel(name, column.quantity, height, column.units, missing=column.missing)
    return None


def _nora10(table: TextTable, facts: Facts) -> None:
    names = [name.upper() for name in table.names]
    if not {"W10", "D10"} <= set(names):
        return
    facts.time_zone, facts.stamp = "UTC", "instant"
    for column, name in enumerate(names):
        # The waves' names come three times over, and each sea's start with its HS.
        sea = names[: column + 1].count("HS") - 1
        has_better_direction = name == "DIRP" and sea == 0 and "DIRM" in names
        channel = None
        if re.fullmatch(r"W\d+", name):
            channel = MeasuredChannel(name, "wind_speed", height=float(name[1:]), units="m/s")
        elif re.fullmatch(r"D\d+", name):
            channel = MeasuredChannel(name, "wind_direction", height=float(name[1:]))
        elif name in _NORA10_WAVES and 0 <= sea < len(_NORA10_SEAS) and not has_better_direction:
            channel = MeasuredChannel(f"{name} {_NORA10_SEAS[sea]}", _NORA10_WAVES[name], component=_NORA10_SEAS[sea])
        facts.channels[column] = channel
    if names.count("HS") > 1:
        facts.notes.append("NORA10 gives the mean direction of the total sea, but the peak direction of its parts.")


def _nora3(table: TextTable, facts: Facts) -> None:
    if "NORA3" in table.preamble.upper():
        facts.time_zone, facts.stamp, facts.units = "UTC", "instant", "m/s"
    for column in table.columns_matching("^thq"):  # the wave model's direction, which says where to
        if channel := recognise(table.names[column]):
            facts.channels[column] = replace(channel, towards=True)


def _campbell(table: TextTable, facts: Facts) -> None:
    if table.preamble.lstrip('"').upper().startswith("TOA5"):
        facts.notes.append(
            "Campbell loggers stamp the end of an interval: for a file straight from one, use "
            f"{table_option('stamp', 'end')}."
        )


def _zx(table: TextTable, facts: Facts) -> None:
    if table.columns_matching("^time and date$"):
        facts.day_first = True
