"""What the user says about the columns, and the mapping file in which they can say it."""

import re
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StrictInt, field_validator, model_validator

from windatlas.core.errors import InputError, warn
from windatlas.core.units import conversion
from windatlas.settings.loading import parse_toml, validate
from windatlas.tables.measurements.channels import Channel, Component, Quantity, recognise
from windatlas.tables.measurements.options import MAX_HEIGHT, Stamp, TableOptions
from windatlas.tables.parsing.layout import NOTHING_STATED, ColumnName, Layout
from windatlas.tables.parsing.table import Table, column_key
from windatlas.tables.parsing.time_formats import check_format

COLUMN_EXAMPLE = 'columns = [{ column = 2, is = "wind_speed", height = 80 }]'
_Position = Annotated[StrictInt, Field(ge=1)]
_Mark = Annotated[float | str, Field(union_mode="left_to_right")]  # of a missing value


@dataclass
class Description:
    """The options, the mapping file and the metadata, taken together."""

    options: TableOptions
    channels: dict[str, Channel | None] = field(default_factory=dict)  # by `column_key`; None must not be used
    required: list[str] = field(default_factory=list)  # names that every file must have
    by_position: dict[int, "_Column"] = field(default_factory=dict)  # counted from 1
    layout: Layout = NOTHING_STATED
    height_column: ColumnName | None = None  # of a table with a row for each time and height
    height_scale: float = 1  # to metres
    settled: dict[int, Channel | None] | None = None  # by column, in the copy for one file that was reshaped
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

    def columns_of(self, table: Table) -> dict[int, Channel | None]:
        """The described columns of one file. A position overrules a name."""
        if self.settled is not None:
            return self.settled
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


def add_mapping(description: Description, text: str, origin: str) -> None:
    mapping = validate(_Mapping, parse_toml(text, f"The mapping file {origin}"), origin)
    description.default_to(**mapping.model_dump(include={"time_zone", "day_first", "stamp", "height", "units"}))
    marks = mapping.missing + [mark for entry in mapping.columns for mark in entry.missing]
    description.layout = Layout(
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


def _channel(entry: _Column, name: str) -> Channel | None:
    """What the mapping leaves out, such as the height, is taken from the column's name, but never from its position."""
    if entry.quantity == "unused" or entry.quantity == "height":
        return None
    by_name = recognise(re.sub(r"\(?column \d+\)?$", "", name)) or Channel(name, entry.quantity, sensor=name)
    stated = entry.model_dump(exclude_unset=True, exclude={"name", "column", "missing"})
    return replace(by_name, name=name, missing=_numbers(entry.missing), **stated)
