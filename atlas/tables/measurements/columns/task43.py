"""A site's metadata in the JSON of IEA Wind Task 43."""

import json
import re
from collections.abc import Iterator
from typing import Any

from windatlas.core.errors import InputError
from windatlas.core.textfiles import parse_shallow
from windatlas.tables.measurements.channels import Channel, Quantity
from windatlas.tables.measurements.columns.descriptions import Description
from windatlas.tables.parsing.table import column_key

# By the type of measurement and the statistic.
_QUANTITIES: dict[tuple[str, str], Quantity] = {
    ("wind_speed", "avg"): "wind_speed",
    ("wind_speed", "sd"): "wind_speed_deviation",
    ("wind_speed", "max"): "gust",
    ("wind_speed", "gust"): "gust",
    ("wind_speed", "availability"): "availability",
    ("wind_direction", "avg"): "wind_direction",
    ("carrier_to_noise_ratio", "avg"): "carrier_to_noise",
    ("wave_significant_height", "avg"): "wave_height",
    ("wave_peak_period", "avg"): "wave_peak_period",
    ("wave_direction", "avg"): "wave_direction",
}


def add_metadata(description: Description, text: str, origin: str) -> None:
    """Add the place, the clock and the columns, as far as the description leaves them open."""
    try:
        places = parse_shallow(json.loads, text, origin)["measurement_location"]
        if len(places) != 1:
            raise InputError(f"{origin} describes {len(places)} measurement locations. Keep only this site's.")
        place = places[0]
        if place.get("latitude_ddeg") is not None and place.get("longitude_ddeg") is not None:
            description.latitude, description.longitude = float(place["latitude_ddeg"]), float(place["longitude_ddeg"])
        _add_clock(description, place.get("logger_main_config") or [], origin)
        description.channels = _channels(place["measurement_point"], origin, mapped=description.channels)
    except InputError:  # which is a ValueError too
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{origin} is not IEA Task 43 metadata ({error!r}). Check that it is the right file."
        ) from error
    description.notes.append(
        "Values are taken as logged: the metadata's calibrations and vane offsets are not applied."
    )


def _distinct(entries: list[dict[str, Any]], key: str) -> set[Any]:
    return {entry.get(key) for entry in entries} - {None}


def _add_clock(description: Description, loggers: list[dict[str, Any]], origin: str) -> None:
    offsets, ends = _distinct(loggers, "offset_from_utc_hrs"), _distinct(loggers, "timestamp_is_end_of_period")
    if (len(offsets) > 1 and not description.options.time_zone) or (len(ends) > 1 and not description.options.stamp):
        raise InputError(f"The logger's clock changes in {origin}. Read each period with its --time-zone and --stamp.")
    if offsets:
        description.default_to(time_zone=f"UTC{offsets.pop():+g}")
    if ends:
        description.default_to(stamp="end" if ends.pop() else "start")


def _channels(
    points: list[dict[str, Any]], origin: str, mapped: dict[str, Channel | None]
) -> dict[str, Channel | None]:
    """What the mapping file has `mapped` overrules the points."""
    channels: dict[str, Channel | None] = {}
    for point in points:
        for name, channel in _point_channels(point):
            earlier = channels.get(column_key(name))
            if earlier and channel and earlier.height != channel.height and column_key(name) not in mapped:
                raise InputError(
                    f"{origin} puts {name} at two heights. Split the record, or describe that name in a --mapping file."
                )
            channels[column_key(name)] = channel
    return channels | mapped


def _point_channels(point: dict[str, Any]) -> Iterator[tuple[str, Channel | None]]:
    """The name and the channel of each column that one sensor fills."""
    bearings = _distinct(point.get("mounting_arrangement") or [], "boom_orientation_deg")
    bearing = float(bearings.pop()) if len(bearings) == 1 else None
    # The point's height is the surveyed one; a logger's setting is only what somebody typed into it.
    height = float(point["height_m"]) if point.get("height_m") else None
    for setting in point.get("logger_measurement_config") or []:
        units = re.sub("^deg$", "degree", setting.get("measurement_units_id") or "") or None
        for column in setting["column_name"]:
            name = column["column_name"]
            quantity = _QUANTITIES.get((point["measurement_type_id"], column["statistic_type_id"]))
            if quantity and not column.get("is_ignored"):
                yield name, Channel(name, quantity, height=height, units=units, sensor=point["name"], bearing=bearing)
            else:
                yield name, None
