"""Files that describe a table's columns: the user's mapping, and IEA Task 43 metadata."""

import json
import re
import tomllib
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from windatlas.core.errors import InputError
from windatlas.settings.documents import validate
from windatlas.storage.location import Location
from windatlas.tables.measurements.channels import Channel, Component, Quantity, recognise
from windatlas.tables.measurements.options import MAX_HEIGHT, Stamp, TableOptions
from windatlas.tables.parsing.files import as_text, read_bytes
from windatlas.tables.parsing.reader import SMALL_TABLE_BYTES

_TASK43: dict[tuple[str, str], Quantity] = {
    ("wind_speed", "avg"): "wind_speed", ("wind_speed", "sd"): "wind_speed_deviation", ("wind_speed", "max"): "gust",
    ("wind_speed", "gust"): "gust", ("wind_direction", "avg"): "wind_direction",
    ("wind_speed", "availability"): "availability", ("carrier_to_noise_ratio", "avg"): "carrier_to_noise",
    ("wave_significant_height", "avg"): "wave_height", ("wave_peak_period", "avg"): "wave_peak_period",
    ("wave_direction", "avg"): "wave_direction",
}  # fmt: skip


class _Column(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    name: str
    quantity: Quantity | Literal["unused"] = Field(alias="is")
    height: float | None = Field(None, gt=0, le=MAX_HEIGHT)
    units: str | None = None
    sensor: str | None = None
    bearing: float | None = Field(None, ge=0, le=360)
    component: Component = "total"
    towards: bool = False


class _Mapping(BaseModel):
    model_config = ConfigDict(extra="forbid")

    time: str | list[str] = []
    time_zone: str | None = None
    day_first: bool | None = None
    stamp: Stamp | None = None
    height: float | None = None
    units: str | None = None
    missing: list[float] = []
    columns: list[_Column] = []


@dataclass
class Description:
    """`channels` are by lower-case column name, with None for one that must not be used."""

    options: TableOptions
    channels: dict[str, Channel | None] = field(default_factory=dict)
    required: list[str] = field(default_factory=list)
    time: list[str] = field(default_factory=list)
    missing: tuple[float, ...] = ()
    latitude: float | None = None
    longitude: float | None = None
    notes: list[str] = field(default_factory=list)

    def default(self, **stated: Any) -> None:
        unset = {key: value for key, value in stated.items() if getattr(self.options, key) is None}
        self.options = replace(self.options, **unset)


def column_key(name: str) -> str:
    return " ".join(name.split()).casefold()


def describe(options: TableOptions) -> Description:
    """The options come before the mapping, and that before the metadata."""
    description = Description(options)
    for url, add in ((options.mapping, _add_mapping), (options.metadata, _add_metadata)):
        if url:
            location = Location.of(url, options.storage_options)
            add(description, as_text(read_bytes(location, SMALL_TABLE_BYTES), str(location)), str(location))
    return description


def _add_mapping(description: Description, text: str, origin: str) -> None:
    try:
        mapping = validate(_Mapping, tomllib.loads(text), origin)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"The mapping file {origin} is not valid TOML: {error}. Correct that line.") from error
    description.default(**mapping.model_dump(include={"time_zone", "day_first", "stamp", "height", "units"}))
    description.time = [mapping.time] if isinstance(mapping.time, str) else mapping.time
    description.missing = tuple(mapping.missing)
    for column in mapping.columns:
        if column_key(column.name) in description.channels:
            raise InputError(f"{origin} describes the column {column.name!r} twice. Keep one.")
        named = recognise(column.name) or Channel(column.name, "wind_speed", sensor=column.name)
        description.required.append(column.name)
        description.channels[column_key(column.name)] = (
            None if column.quantity == "unused" else replace(named, **column.model_dump(exclude_unset=True))
        )


def _add_metadata(description: Description, text: str, origin: str) -> None:
    try:
        places = json.loads(text)["measurement_location"]
        if len(places) == 1:
            _add_place(description, places[0], origin)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{origin} is not IEA Task 43 metadata ({error!r}). Check that it is the right file."
        ) from error
    if len(places) != 1:
        raise InputError(f"{origin} describes {len(places)} measurement locations. Keep only this site's.")


def _add_place(description: Description, place: dict[str, Any], origin: str) -> None:
    if place.get("latitude_ddeg") is not None and place.get("longitude_ddeg") is not None:
        description.latitude, description.longitude = float(place["latitude_ddeg"]), float(place["longitude_ddeg"])
    loggers = place.get("logger_main_config") or []
    offsets, ends = (
        {logger.get(key) for logger in loggers} - {None}
        for key in ("offset_from_utc_hrs", "timestamp_is_end_of_period")
    )
    if (len(offsets) > 1 and not description.options.time_zone) or (len(ends) > 1 and not description.options.stamp):
        raise InputError(f"The logger's clock changes in {origin}. Read each period with its --time-zone and --stamp.")
    description.default(
        time_zone=f"UTC{offsets.pop():+g}" if offsets else None,
        stamp=("end" if ends.pop() else "start") if ends else None,
    )
    found: dict[str, Channel | None] = {}
    for point in place["measurement_point"]:
        for name, channel in _point_channels(point):
            if (earlier := found.get(column_key(name))) and channel and earlier.height != channel.height:
                raise InputError(f"{origin} puts {name} at two heights. Split the record, or use a --mapping file.")
            found[column_key(name)] = channel
    description.channels = found | description.channels
    description.notes.append(
        "Values are taken as logged: the metadata's calibrations and vane offsets are not applied."
    )


def _point_channels(point: dict[str, Any]) -> list[tuple[str, Channel | None]]:
    bearings = {mount.get("boom_orientation_deg") for mount in point.get("mounting_arrangement") or []} - {None}
    bearing = float(bearings.pop()) if len(bearings) == 1 else None
    # The point's height is the surveyed one; a logger's setting is only what somebody typed into it.
    height = float(point["height_m"]) if point.get("height_m") else None
    channels = []
    for setting in point.get("logger_measurement_config") or []:
        units = re.sub("^deg$", "degree", setting.get("measurement_units_id") or "") or None
        for column in setting["column_name"]:
            name = column["column_name"]
            quantity = _TASK43.get((point["measurement_type_id"], column["statistic_type_id"]))
            used = quantity and not column.get("is_ignored")
            channels.append(
                (name, Channel(name, quantity, height, units, point["name"], bearing) if quantity and used else None)
            )
    return channels
