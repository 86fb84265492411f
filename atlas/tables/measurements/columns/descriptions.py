"""What the user says about the columns, and the mapping file in which they can say it."""

import tomllib
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from windatlas.core.errors import InputError
from windatlas.settings.documents import validate
from windatlas.tables.measurements.channels import Channel, Component, Quantity, recognise
from windatlas.tables.measurements.options import MAX_HEIGHT, Stamp, TableOptions
from windatlas.tables.parsing.table import column_key


@dataclass
class Description:
    """The options, the mapping file and the metadata, taken together."""

    options: TableOptions
    channels: dict[str, Channel | None] = field(default_factory=dict)  # by `column_key`; None must not be used
    required: list[str] = field(default_factory=list)  # names that every file must have
    time_names: list[str] = field(default_factory=list)
    missing: tuple[float, ...] = ()  # sentinels beyond the usual
    latitude: float | None = None
    longitude: float | None = None
    notes: list[str] = field(default_factory=list)

    def default_to(self, **options: Any) -> None:
        """Set those of the options that are still None."""
        unset = {name: value for name, value in options.items() if getattr(self.options, name) is None}
        self.options = replace(self.options, **unset)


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


def add_mapping(description: Description, text: str, origin: str) -> None:
    try:
        mapping = validate(_Mapping, tomllib.loads(text), origin)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"The mapping file {origin} is not valid TOML: {error}. Correct that line.") from error
    description.default_to(**mapping.model_dump(include={"time_zone", "day_first", "stamp", "height", "units"}))
    description.time_names = [mapping.time] if isinstance(mapping.time, str) else mapping.time
    description.missing = tuple(mapping.missing)
    for column in mapping.columns:
        if column_key(column.name) in description.channels:
            raise InputError(f"{origin} describes the column {column.name!r} twice. Keep one.")
        description.required.append(column.name)
        description.channels[column_key(column.name)] = _channel(column)


def _channel(column: _Column) -> Channel | None:
    """What the mapping leaves out, such as the height, is taken from the column's name."""
    if column.quantity == "unused":
        return None
    by_name = recognise(column.name) or Channel(column.name, column.quantity, sensor=column.name)
    return replace(by_name, **column.model_dump(exclude_unset=True))
