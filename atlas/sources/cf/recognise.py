"""Recognise the variables of one file: what each holds, at which levels, in which units, when and where."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from windatlas.core import units
from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import HOUR, TIME_UNITS
from windatlas.settings import RecordSettings, VariableSettings
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import ON_GRID, SURFACE, Field, Findings, Level, Problem, Unusable
from windatlas.sources.cf.horizontal import Plane, find_plane
from windatlas.sources.cf.times import NO_STAMP, Stamps, find_time, read_stamps
from windatlas.sources.cf.vertical import find_levels
from windatlas.sources.formats import wrf
from windatlas.sources.formats.contents import Contents, Variable, constant
from windatlas.sources.formats.files import SourceFile


def as_read(contents: Contents) -> Contents:
    """The contents that fields refer to."""
    return wrf.as_cf(contents) if wrf.is_wrf(contents) else contents


class Recogniser:
    def __init__(self, file: SourceFile, contents: Contents, settings: RecordSettings) -> None:
        self._file = replace(file, index=contents.index or file.index)
        self._contents, self._settings = as_read(contents), settings
        unpacked = sum(math.prod(own.shape) * own.dtype.itemsize for own in contents.variables.values())
        self._packing = file.size / max(unpacked, 1)
        self._planes: dict[tuple[str, ...], Plane] = {}
        self._stamps: dict[str, Stamps] = {}

    def findings(self) -> Findings:
        found, overrides = Findings(), {entry.name: entry for entry in self._settings.variables}
        found.remarks = {self._contents.text(key) for key in ("title", "comment", "attribution", "license")} - {""}
        for variable in self._data_variables():
            found.holdings[variable.name] = variable.text("long_name") or variable.text("standard_name")
            override = overrides.get(variable.name)
            quantity = (override and override.quantity) or products.quantity_of(variable)
            if quantity in (None, "ignored"):
                continue
            try:
                for lead in self._leads(variable):
                    found.fields += self._fields(variable, quantity, override, lead)
            except Unusable as reason:
                text, serious, levels = reason.details
                found.problems.append(Problem(quantity, f"{variable.name} {text}", serious or bool(override), levels))
        found.frames = [(own.stamps, own.plane) for own in found.fields if own.stamps][:1] or self._any_frame()
        return found

    def _any_frame(self) -> list[tuple[Stamps, Plane]]:
        for variable in self._data_variables():
            with suppress(Unusable):
                if stamps := self._stamps_of(variable):
                    return [(stamps, self._plane_of(variable))]
        return []

    def _data_variables(self) -> list[Variable]:
        variables = self._contents.variables.values()
        auxiliary = {
            name for variable in variables for key in ("coordinates", "bounds") for name in variable.text(key).split()
        }
        return [
            variable
            for variable in variables
            if variable.dimensions
            and all(variable.shape)
            and variable.dtype.kind in "iuf"
            and variable.name not in variable.dimensions
            and (variable.name not in auxiliary or len(variable.dimensions) > 3)
            and not re.fullmatch(r"x?lat(itude)?|x?long?(itude)?|valid_time|expver.*", variable.name.lower())
        ]

    @cached_property
    def _forecast_times(self) -> Variable | None:
        """By start and lead time, where the file holds forecasts."""
        variables = self._contents.variables
        if "forecast_initial_time" in variables and "forecast_hour" in variables:  # ERA5 at NCAR
            start, hours = variables["forecast_initial_time"], variables["forecast_hour"]
            if len(start.dimensions) == len(hours.dimensions) == 1:
                stamps = read_stamps(self._contents, start, str(self._file))
                seconds = stamps.seconds[:, None] + HOUR * hours.values()
                dimensions = (*start.dimensions, *hours.dimensions)
                return constant("valid_time", dimensions, seconds, units=TIME_UNITS, calendar=stamps.calendar)
        valid = variables.get("valid_time")
        return valid if valid is not None and len(valid.dimensions) == 2 else None

    def _leads(self, variable: Variable) -> list[dict[str, int]]:
        """Each lead time of a forecast is a series of its own."""
        valid = self._forecast_times
        if valid is None or not set(valid.dimensions) <= set(variable.dimensions):
            return [{}]
        name, chosen = valid.dimensions[1], self._settings.select.get(valid.dimensions[1])
        return [{name: position} for position in range(valid.shape[1]) if chosen in (None, position)]

    def _fields(
        self, variable: Variable, quantity: str, override: VariableSettings | None, lead: dict[str, int]
    ) -> list[Field]:
        stamps, plane = self._stamps_of(variable, *lead.values()), self._plane_of(variable)
        taken = {plane.x_dimension, plane.y_dimension, stamps and stamps.dimension, *lead}
        others = {
            name: size for name, size in zip(variable.dimensions, variable.shape, strict=True) if name not in taken
        }
        level_dimension, levels = find_levels(
            self._contents, self._settings.select, variable, quantity, override, others
        )
        if quantity == "geopotential" and levels in ((SURFACE,), (Level("model", 1),)):
            quantity, levels = "surface_geopotential", (SURFACE,)
        if quantity == "surface_geopotential" and stamps and len(stamps.seconds) == 1:
            others |= {stamps.dimension: 1} if stamps.dimension else {}
            stamps = None
        if stamps is None and quantity != "surface_geopotential":
            raise Unusable("has no time axis with CF units such as 'hours since 1900-01-01'")
        factor, offset = self._conversion(variable, quantity, override, levels)

        north = self._north(variable, quantity, override, plane)
        if quantity.endswith("_to_direction"):
            quantity, offset = quantity.replace("_to_", "_from_"), 180.0

        others.pop(level_dimension or "", None)
        versions = self._versions(others, stamps)
        common = Field(
            file=self._file, name=variable.name, quantity=ON_GRID.get(quantity, quantity),
            dimensions=variable.dimensions, shape=variable.shape, chunks=variable.chunks,
            item_bytes=variable.dtype.itemsize, packing=self._packing, plane=plane, stamps=stamps,
            level_dimension=level_dimension, levels=levels,
            picks=self._picks(others) | lead, factor=factor, offset=offset,
            precision=abs(float(variable.attribute("scale_factor") or 0)) * factor, north=north, preliminary=False,
            is_mean=self._is_mean(variable), named_by_user=bool(override),
            caution=products.caution(variable, quantity, is_shifted=self._settings.time_shift is not None),
        )  # fmt: skip
        return [replace(common, picks=common.picks | pick, preliminary=flag) for pick, flag in versions]

    def _north(self, variable: Variable, quantity: str, override: VariableSettings | None, plane: Plane) -> str | None:
        if quantity not in products.WIND or quantity == "wind_speed":
            return "true"
        named_true = override and override.quantity in ON_GRID.values()
        north = self._settings.north or ("true" if named_true else products.stated_north(variable, quantity))
        if plane.is_lonlat and north == "grid" and plane.x.size * plane.y.size == 1:
            raise Unusable('refers to a grid that a single node does not show; set crs, or north = "true"', True)
        return "true" if plane.is_lonlat else north

    def _stamps_of(self, variable: Variable, lead: int | None = None) -> Stamps | None:
        if lead is not None and (valid := self._forecast_times):
            attributes = {key: valid.text(key) for key in ("units", "calendar")}
            return self._read_stamps(constant(valid.name, valid.dimensions[:1], valid.values()[:, lead], **attributes))
        time = find_time(self._contents, variable)
        if time is not None and time.name not in self._stamps:
            self._stamps[time.name] = self._read_stamps(time)
        return None if time is None else self._stamps[time.name]

    def _read_stamps(self, time: Variable) -> Stamps:
        stamps, shift = read_stamps(self._contents, time, str(self._file)), self._settings.time_shift or 0
        return replace(stamps, seconds=stamps.seconds + round(HOUR * shift) * (stamps.seconds != NO_STAMP))

    def _plane_of(self, variable: Variable) -> Plane:
        for plane in self._planes.values():
            if {plane.x_dimension, plane.y_dimension} <= set(variable.dimensions):
                return plane
        if variable.dimensions not in self._planes:
            try:
                self._planes[variable.dimensions] = find_plane(
                    self._contents, variable, self._settings.crs, str(self._file)
                )
            except InputError as error:
                raise Unusable(f"cannot be placed. {str(error).rstrip('.')}") from None
        return self._planes[variable.dimensions]

    def _conversion(
        self, variable: Variable, quantity: str, override: VariableSettings | None, levels: tuple[Level, ...]
    ) -> tuple[float, float]:
        kind = products.QUANTITIES[quantity]
        if kind is None:
            return 1.0, 0.0
        stated = (override and override.units) or variable.text("units")
        if found := units.conversion(stated, kind):
            return found
        fault = f"has units {stated!r}, which are not known for a {kind}" if stated else "has no units"
        remedy = f'set variables = [{{ name = "{variable.name}", units = "{units.EXAMPLES[kind]}" }}] or what they are'
        raise Unusable(f"{fault}; {remedy}", serious=True, levels=levels)

    def _versions(self, others: dict[str, int], stamps: Stamps | None) -> list[tuple[dict[str, int], Array | bool]]:
        """ERA5's final (expver 1) and preliminary (5) data: along a dimension of their own, or step by step."""
        for name, expver in self._contents.variables.items():
            if name == "expver" and name in others:
                del others[name]
                return [({name: i}, bool(flag)) for i, flag in enumerate(_is_preliminary(expver))]
            if (
                name.startswith("expver")
                and stamps
                and expver.dimensions == (stamps.dimension,)
                and len(stamps.seconds)
            ):
                return [({}, _is_preliminary(expver))]
            if name == "expver" and not expver.dimensions:
                return [({}, bool(_is_preliminary(expver)[0]))]
        return [({}, False)]

    def _picks(self, others: dict[str, int]) -> dict[str, int]:
        for dimension, size in others.items():
            if not 0 <= self._settings.select.get(dimension, 0 if size == 1 else -1) < size:
                raise Unusable(
                    f"has a further dimension {dimension} of length {size}; choose one position with "
                    f"select = {{ {dimension} = 0 }}"
                )
        return {dimension: self._settings.select.get(dimension, 0) for dimension in others}

    def _is_mean(self, variable: Variable) -> bool:
        return bool(
            re.search(r"time:\s*(\w+:\s*)*mean", variable.text("cell_methods"))
            or variable.text("statistic").lower().startswith("mean")  # NCEP
            or variable.text("GRIB_stepType").startswith("avg")
            or re.search(r"mean daily|daily mean", variable.text("long_name").lower())
            or (self._contents.text("frequency") == "day" and "point" not in variable.text("cell_methods"))
        )


def _is_preliminary(expver: Variable) -> Array:
    return np.array([str(value).strip("b'").endswith("5") for value in expver.stored().ravel().tolist()])
