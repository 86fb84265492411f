"""What the user says about a table's columns, in a mapping file or in IEA Wind Task 43 metadata."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StrictInt, field_validator, model_validator

from windatlas.core.errors import InputError, warn
from windatlas.core.options import table_option
from windatlas.core.textfiles import parse_shallow
from windatlas.core.units import conversion
from windatlas.settings.loading import parse_toml, validate
from windatlas.tables.measurements.channels import Component, MeasuredChannel, Quantity, recognise
from windatlas.tables.measurements.opening import MAX_HEIGHTS, OpenFile, check_pivot_size
from windatlas.tables.measurements.options import MAX_HEIGHT, Stamp, TableOptions
from windatlas.tables.parsing.cells import NOTHING_STATED, ColumnName, TableDialect
from windatlas.tables.parsing.table import TextTable, column_key
from windatlas.tables.parsing.time_columns import check_format

COLUMN_EXAMPLE = 'columns = [{ column = 2, is = "wind_speed", height = 80 }]'
_Position = Annotated[StrictInt, Field(ge=1)]
_Mark = Annotated[float | str, Field(union_mode="left_to_right")]  # of a missing value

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


@dataclass
class TableDescription:
    """The options, the mapping file and the metadata, taken together."""

    options: TableOptions
    channels: dict[str, MeasuredChannel | None] = field(default_factory=dict)  # by `column_key`; None must not be used
    required: list[str] = field(default_factory=list)  # names that every file must have
    by_position: dict[int, "_Column"] = field(default_factory=dict)  # counted from 1
    dialect: TableDialect = NOTHING_STATED
    height_column: ColumnName | None = None  # of a table with a row for each time and height
    height_scale: float = 1  # to metres
    pivoted: dict[int, MeasuredChannel | None] | None = None  # by column, in the copy for one file that was reshaped
    missing: tuple[float, ...] = ()  # sentinels beyond the usual
    latitude: float | None = None
    longitude: float | None = None
    notes: list[str] = field(default_factory=list)

    def default_to(self, **options: Any) -> None:
        """Set those of the options that are still None."""
        unset = {name: value for name, value in options.items() if getattr(self.options, name) is None}
        self.options = replace(self.options, **unset)

    @property
    def needs_columns_in_place(self) -> bool:
        return bool(self.by_position or self.height_column)

    def columns_of(self, table: TextTable) -> dict[int, MeasuredChannel | None]:
        """Find the described columns in one file. A position overrules a name."""
        if self.pivoted is not None:
            return self.pivoted
        keys = list(map(column_key, table.names))
        described = {}
        for column, key in enumerate(keys):
            if key in self.channels:
                channel = self.channels[key]
                described[column] = channel and replace(channel, name=table.names[column])
        for name in self.required:
            table.mapped_column(name)
            alike = [
                at + 1 for at, key in enumerate(keys) if key == column_key(name) and at + 1 not in self.by_position
            ]
            if len(alike) > 1 and self.channels[column_key(name)]:
                warn(
                    f"The mapping's {name!r} is applied to {len(alike)} columns of {table.origin}. To tell them "
                    f"apart, give `column = {alike[0]}` and `column = {alike[1]}` in place of the name."
                )
        for position, entry in self.by_position.items():
            column = table.mapped_column(position)
            described[column] = _channel(entry, entry.name or table.names[column] or f"column {position}")
        return described


class _Column(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    name: str | None = None
    column: int | None = Field(None, ge=1)
    quantity: Quantity | Literal["unused", "height"] = Field(alias="is")
    height: float | None = Field(None, gt=0, le=MAX_HEIGHT)
    units: str | None = None
    sensor: str | None = None
    bearing: float | None = Field(None, ge=0, le=360)
    component: Component = "total"
    towards: bool = False
    scale: float | None = None
    missing: list[_Mark] = []

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.name is None and self.column is None:
            raise ValueError("each needs a `name`, or its position as `column`")
        if self.scale == 0:
            raise ValueError("a `scale` of 0 leaves no values; give the factor, such as 0.1")
        return self


class _Mapping(BaseModel):
    model_config = ConfigDict(extra="forbid")

    skip_rows: int = Field(0, ge=0, le=1_000_000)
    header: bool | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    time: list[str | _Position] = []
    time_format: Annotated[str, AfterValidator(check_format)] | None = None
    time_zone: str | None = None
    day_first: bool | None = None
    stamp: Stamp | None = None
    height: float | None = None
    units: str | None = None
    missing: list[_Mark] = []
    columns: list[_Column] = []

    @field_validator("time", mode="before")
    @classmethod
    def _as_list(cls, time: object) -> object:
        columns = time if isinstance(time, list) else [time]
        if not all(isinstance(column, str) or (type(column) is int and column > 0) for column in columns):
            raise ValueError("give the names of columns, or their positions counted from 1")
        return columns

    @field_validator("delimiter")
    @classmethod
    def _is_one_mark(cls, delimiter: str) -> str:
        if not re.fullmatch(r"[\t ,;|:/!#$%&*=@^~]", delimiter):
            raise ValueError('give one mark, such as ";", "\\t" for a tab, or " " for runs of spaces')
        return delimiter


def add_mapping(description: TableDescription, text: str, origin: str) -> None:
    """Add what a mapping file says, as far as the options leave it open."""
    mapping = validate(_Mapping, parse_toml(text, f"The mapping file {origin}"), origin)
    description.default_to(**mapping.model_dump(include={"time_zone", "day_first", "stamp", "height", "units"}))
    marks = mapping.missing + [mark for entry in mapping.columns for mark in entry.missing]
    description.dialect = TableDialect(
        **mapping.model_dump(include={"skip_rows", "header", "delimiter", "decimal", "time_format"}),
        time=tuple(mapping.time),
        missing_marks=tuple(mark for mark in marks if isinstance(mark, str)),
    )
    description.missing = _numbers(mapping.missing)
    for entry in mapping.columns:
        name, position = entry.name or "", entry.column
        if not position and (numbered := re.fullmatch(r".+ \(column ([1-9]\d{0,3})\)", name)):  # as `inspect` has it
            position = int(numbered[1])
        if entry.quantity == "height":
            description.height_column, description.height_scale = position or name, _metres_per_unit(entry, origin)
        if position:
            if position in description.by_position:
                raise InputError(f"{origin} describes column {position} twice. Keep one.")
            description.by_position[position] = entry
        elif column_key(name) in description.channels:
            raise InputError(
                f"{origin} describes the column {name!r} twice. Keep one or, if the name repeats in the table, give "
                "each its position, as in `column = 2`."
            )
        else:
            description.required.append(name)
            description.channels[column_key(name)] = _channel(entry, name)


def _metres_per_unit(entry: _Column, origin: str) -> float:
    factors = conversion(entry.units or "m", "length")
    if not factors:
        raise InputError(
            f"{origin} gives heights in {entry.units!r}. Give them in m, with a `scale` if they need converting."
        )
    return factors[0] * (entry.scale or 1)


def _numbers(marks: list[float | str]) -> tuple[float, ...]:
    return tuple(mark for mark in marks if not isinstance(mark, str))


def _channel(entry: _Column, name: str) -> MeasuredChannel | None:
    """Make an entry's channel. What it leaves out, such as the height, comes from the name, never the position."""
    if entry.quantity == "unused" or entry.quantity == "height":
        return None
    by_name = recognise(re.sub(r"\(?column \d+\)?$", "", name)) or MeasuredChannel(name, entry.quantity, sensor=name)
    stated = entry.model_dump(exclude_unset=True, exclude={"name", "column", "missing"})
    return replace(by_name, name=name, missing=_numbers(entry.missing), **stated)


def add_metadata(description: TableDescription, text: str, origin: str) -> None:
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


def _add_clock(description: TableDescription, loggers: list[dict[str, Any]], origin: str) -> None:
    offsets, ends = _distinct(loggers, "offset_from_utc_hrs"), _distinct(loggers, "timestamp_is_end_of_period")
    if (len(offsets) > 1 and not description.options.time_zone) or (len(ends) > 1 and not description.options.stamp):
        raise InputError(
            f"The logger's clock changes in {origin}. Read each period with its {table_option('time_zone')} and "
            f"{table_option('stamp')}."
        )
    if offsets:
        description.default_to(time_zone=f"UTC{offsets.pop():+g}")
    if ends:
        description.default_to(stamp="end" if ends.pop() else "start")


def _channels(
    points: list[dict[str, Any]], origin: str, mapped: dict[str, MeasuredChannel | None]
) -> dict[str, MeasuredChannel | None]:
    """Collect the channels of the measurement points. Those that the mapping file has `mapped` overrule them."""
    channels: dict[str, MeasuredChannel | None] = {}
    for point in points:
        for name, channel in _point_channels(point):
            earlier = channels.get(column_key(name))
            if earlier and channel and earlier.height != channel.height and column_key(name) not in mapped:
                raise InputError(
                    f"{origin} puts {name} at two heights. Split the record, or describe that name in a "
                    f"{table_option('mapping')} file."
                )
            channels[column_key(name)] = channel
    return channels | mapped


def _point_channels(point: dict[str, Any]) -> Iterator[tuple[str, MeasuredChannel | None]]:
    """Yield the name and the channel of each column that one sensor fills."""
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
                yield (
                    name,
                    MeasuredChannel(name, quantity, height=height, units=units, sensor=point["name"], bearing=bearing),
                )
            else:
                yield name, None


def pivot_mapped_heights(file: OpenFile, description: TableDescription) -> tuple[OpenFile, TableDescription]:
    """Make a column for each height, where the mapping file names a column of heights.

    The new columns follow the file's. The rows stay apart, and those of one time are merged later.
    """
    if description.height_column is None:
        return file, description
    table = file.table
    height_column = table.mapped_column(description.height_column)
    row_heights = table.numbers(height_column) * description.height_scale
    heights = np.unique(row_heights[(row_heights > 0) & (row_heights <= MAX_HEIGHT)])
    if not 0 < len(heights) <= MAX_HEIGHTS:
        raise InputError(
            f"Column {height_column + 1} of {table.origin} holds {len(heights):,} heights, and must hold 1 to "
            f'{MAX_HEIGHTS}. Check which column the mapping file gives as "height".'
        )
    pivoted = description.columns_of(table)
    by_name = {column: recognise(name, table.subheads[column]) for column, name in enumerate(table.names)}
    by_name = {column: channel and replace(channel, by_name_only=True) for column, channel in by_name.items()}
    winds = {
        column: channel
        for column, channel in (by_name | pivoted).items()
        if channel and not (channel.is_wave or channel.height or column in file.time_columns)
    }
    check_pivot_size(table, len(heights) * len(winds))
    names, subheads, cells = list(table.names), list(table.subheads), [table.cells[at] for at in table.cells]
    for column, channel in winds.items():
        pivoted[column], names[column] = None, ""
        in_file = by_name[column]
        units = channel.units or (in_file.units if in_file else None)
        for height in heights:
            name = f"{height:g}m {channel.name}"
            pivoted[len(names)] = replace(channel, name=name, height=round(float(height), 2), units=units)
            names.append(name)
            subheads.append([])
            cells.append(table.cells[column].where(row_heights == height))
    wide = replace(table, names=names, subheads=subheads, cells=pd.DataFrame(dict(enumerate(cells))))
    return file._replace(table=wide), replace(description, pivoted=pivoted)
