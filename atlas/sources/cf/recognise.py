"""Recognise the variables of one file: what each holds, at which levels, in which units, where and when."""

import math
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from typing import NamedTuple

import numpy as np

from windatlas.core import units
from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.timeaxis import HOUR, TIME_UNITS
from windatlas.settings import RecordSettings, VariableSettings
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import (
    SURFACE,
    TURNED_TO_TRUE_NORTH,
    Field,
    FieldConversion,
    FileCoverage,
    FileHoldings,
    Level,
    Problem,
    Unusable,
)
from windatlas.sources.cf.horizontal import Plane, find_plane, metres_per_unit
from windatlas.sources.cf.parents import find_parents
from windatlas.sources.cf.times import NO_STAMP, TimeCoordinate, find_time, read_stamps
from windatlas.sources.formats import wrf
from windatlas.sources.formats.contents import FAULT_ATTRIBUTE, PRECISION_ATTRIBUTE, Contents, Variable, in_memory
from windatlas.sources.formats.files import SourceFile

MODEL_LEVEL_ATTRIBUTE = "model_level_number"  # of an extract's variables, which have one level each
_MODEL_LEVEL_NAMES = re.compile(r"hybrid|model_level|bottom_top|model.level.number", re.IGNORECASE)
_AT_THE_SURFACE = (
    "surface_air_pressure",
    "log_surface_pressure",
    "air_pressure_at_mean_sea_level",
    "surface_geopotential",
    "displacement_height",
    "sea_surface_temperature",
    *products.GUSTS,
    *products.WAVES,
)

_COORDINATE_NAMES = re.compile(r"x?lat(itude)?|x?long?(itude)?|valid_time|expver.*")


def find_levels(
    contents: Contents,
    variable: Variable,
    quantity: str,
    override: VariableSettings | None,
    lengths: dict[str, int],
    selected: Collection[str],
) -> tuple[str | None, tuple[Level, ...]]:
    """Find a variable's levels: from its vertical dimension, its name, a scalar height or its description.

    Parameters
    ----------
    contents, variable, quantity
        The open file, the variable in it, and what that holds.
    override
        What the settings say of the variable.
    lengths
        The dimensions that may be vertical, with their lengths.
    selected
        The dimensions on which the user chose a position, and which are therefore not vertical.

    Returns
    -------
    dimension
        The vertical dimension, or None.
    levels
        The level at each of its positions, or the only one.
    """
    user_height = override.height if override else None
    if override and override.heights:
        fitting = [dimension for dimension, size in lengths.items() if size == len(override.heights)]
        if not fitting:
            raise Unusable(f"has no dimension of length {len(override.heights)} for the heights in variables")
        return fitting[0], tuple(Level("height", height) for height in override.heights)
    for dimension, size in lengths.items():
        if dimension in selected or dimension == "expver" or (size == 1 and user_height):
            continue
        levels = _levels_along(contents, variable, dimension)
        if not levels:
            continue
        if quantity in _AT_THE_SURFACE:  # ECMWF files surface fields under model level 1
            return dimension, (SURFACE, *(Level("unused", position) for position in range(1, size)))
        if user_height:
            raise Unusable(f"has {size} levels; give it heights = [...] in variables, not a height")
        if levels[0].kind != "unused":
            return dimension, levels
        if size > 1 or not products.height_in_name(variable):
            raise Unusable(
                f"is on pressure levels or others with no heights above the surface ({dimension}); "
                "use winds at fixed heights or on model levels, or give it heights = [...] in variables"
            )
    number = variable.attribute(MODEL_LEVEL_ATTRIBUTE)
    if isinstance(number, Integral) and not user_height and quantity not in _AT_THE_SURFACE:
        return None, (Level("model", float(number)),)
    if quantity in _AT_THE_SURFACE or quantity == "geopotential":
        return None, (SURFACE,)
    # A name such as u100 outranks a scalar height, which merging files attaches to every variable.
    height = (
        user_height
        or products.height_in_name(variable)
        or _scalar_height(contents, variable)
        or products.height_in_description(variable)
    )
    if not height:
        raise Unusable(f'does not say its height; set variables = [{{ name = "{variable.name}", height = ... }}]')
    return None, (Level("height", round(float(height), 3)),)


def _levels_along(contents: Contents, variable: Variable, dimension: str) -> tuple[Level, ...] | None:
    """Read the levels along a dimension, or return None if it is not vertical."""
    coordinate = contents.variables.get(dimension)
    if coordinate is None or coordinate.dtype.kind not in "iuf":
        return None
    values = coordinate.values().tolist()
    described = f"{dimension} {coordinate.text('standard_name')} {coordinate.text('long_name')}".lower()
    implied_units = "m" if dimension.lower().startswith("height") else ""
    metres = metres_per_unit(coordinate.text("units") or implied_units)
    if metres and not re.search(r"altitude|sea.level|depth", described):
        return tuple(Level("height", round(value * metres, 3)) if value > 0 else SURFACE for value in values)
    on_model_levels = _MODEL_LEVEL_NAMES.search(described) or variable.text("GRIB_typeOfLevel") == "hybrid"
    if on_model_levels and all(value == round(value) for value in values):
        return tuple(Level("model", value) for value in values)
    if metres or units.conversion(coordinate.text("units"), "pressure") or re.search(r"lev|sigma|hybrid", described):
        return tuple(Level("unused", value) for value in values)
    return None


def _scalar_height(contents: Contents, variable: Variable) -> float | None:
    """Read the height in m from a variable's scalar coordinate, as CMIP gives it."""
    for name in variable.text("coordinates").split():
        scalar = contents.variables.get(name)
        if scalar is None or scalar.dimensions:
            continue
        if name.lower().startswith("height") or scalar.text("standard_name") == "height":
            metres = metres_per_unit(scalar.text("units") or "m")
            return float(scalar.values()) * metres if metres else None
    return None


class _Expver(NamedTuple):
    """ERA5's final or preliminary data, and where in a variable it lies."""

    position: dict[str, int]
    preliminary: Array | bool


def recognise(file: SourceFile, contents: Contents, settings: RecordSettings) -> FileHoldings:
    """Recognise each variable of an open file as a field, or note why it cannot be used."""
    if {"meta", "time_index"} <= contents.variables.keys():
        raise InputError(
            f"{file} is laid out as NREL's WIND Toolkit: a list of points, not a grid. Download one point as CSV, "
            "or write the points to NetCDF on their grid."
        )
    return _Recogniser(file, contents, settings).findings()


class _Recogniser:
    """Recognises one file. It caches the planes and stamps that variables share, so that each is read once."""

    def __init__(self, file: SourceFile, contents: Contents, settings: RecordSettings) -> None:
        self._file = replace(file, index=contents.index or file.index)
        self._contents, self._settings = wrf.as_cf(contents), settings
        unpacked = sum(math.prod(variable.shape) * variable.dtype.itemsize for variable in contents.variables.values())
        self._packing = file.size / max(unpacked, 1)
        self._parents = find_parents(contents, str(file))
        self._planes: dict[tuple[str, ...], Plane] = {}
        self._stamps: dict[str, TimeCoordinate] = {}

    def findings(self) -> FileHoldings:
        remarks = {self._contents.text(key) for key in ("title", "comment", "attribution", "license")}
        holdings = FileHoldings(remarks=remarks - {""})
        overrides = {entry.name: entry for entry in self._settings.variables}
        for variable in data_variables(self._contents):
            holdings.holdings[variable.name] = variable.text("long_name") or variable.text("standard_name")
            override = overrides.get(variable.name)
            quantity = override.quantity if override and override.quantity else products.quantity_of(variable)
            if quantity is None and override:
                raise InputError(
                    f"The setting `variables` names {variable.name}, but does not say what it holds. Add that to its "
                    'entry, such as is = "wind_speed".'
                )
            if quantity is None and (why := products.why_not_wind(variable)):
                holdings.problems.append(Problem(products.LIKE_WIND, f"{variable.name} {why}", variable=variable.name))
            if quantity is None or quantity == "ignored":
                continue
            try:
                for lead in self._leads(variable):
                    holdings.fields += self._fields(variable, quantity, override, lead)
            except Unusable as reason:
                serious = reason.serious or override is not None
                text = f"{variable.name} {reason.text}"
                holdings.problems.append(Problem(quantity, text, serious, reason.levels, variable.name))
        if coverage := self._coverage(holdings.fields):
            holdings.frames.append(coverage)
        if self._file.kind == "dataset":
            self._file.index.use(self._contents.variables[field.name] for field in holdings.fields)
        return holdings

    def _coverage(self, fields: list[Field]) -> FileCoverage | None:
        """Find when and where the file has values, from a field or else from any variable."""
        for field in fields:
            if field.stamps:
                return FileCoverage(field.stamps, field.plane)
        for variable in data_variables(self._contents):
            with suppress(Unusable):
                if stamps := self._stamps_of(variable):
                    return FileCoverage(stamps, self._plane_of(variable))
        return None

    @cached_property
    def _forecast_times(self) -> Variable | None:
        """The valid times by start and lead time, or None if the file holds no forecasts."""
        variables = self._contents.variables
        if "forecast_initial_time" in variables and "forecast_hour" in variables:  # ERA5 at NCAR
            start, hours = variables["forecast_initial_time"], variables["forecast_hour"]
            if len(start.dimensions) == len(hours.dimensions) == 1:
                stamps = read_stamps(self._contents, start, str(self._file))
                seconds = stamps.seconds[:, None] + HOUR * hours.values()
                dimensions = (*start.dimensions, *hours.dimensions)
                return in_memory("valid_time", dimensions, seconds, units=TIME_UNITS, calendar=stamps.calendar)
        valid = variables.get("valid_time")
        return valid if valid is not None and len(valid.dimensions) == 2 else None

    def _leads(self, variable: Variable) -> list[dict[str, int]]:
        """List the positions of a forecast's lead times, each of which is a separate series."""
        valid = self._forecast_times
        if valid is None or not set(valid.dimensions) <= set(variable.dimensions):
            return [{}]
        dimension = valid.dimensions[1]
        selected = self._settings.select.get(dimension)
        return [{dimension: position} for position in range(valid.shape[1]) if selected in (None, position)]

    def _fields(
        self, variable: Variable, quantity: str, override: VariableSettings | None, lead: dict[str, int]
    ) -> list[Field]:
        """Make a variable's field, or two where final and preliminary data lie side by side."""
        if fault := variable.text(FAULT_ATTRIBUTE):
            raise Unusable(fault)
        stamps, plane = self._stamps_of(variable, *lead.values()), self._plane_of(variable)
        # The dimensions that are not yet accounted for.
        lengths = dict(zip(variable.dimensions, variable.shape, strict=True))
        for dimension in (plane.x_dimension, plane.y_dimension, stamps.dimension if stamps else None, *lead):
            lengths.pop(dimension or "", None)
        level_dimension, levels = find_levels(
            self._contents, variable, quantity, override, lengths, selected=self._settings.select
        )
        lengths.pop(level_dimension or "", None)

        if quantity == "geopotential" and levels in ((SURFACE,), (Level("model", 1),)):
            quantity, levels = "surface_geopotential", (SURFACE,)
        if quantity == "surface_geopotential" and stamps and len(stamps.seconds) == 1:  # then it holds at all times
            if stamps.dimension:
                lengths[stamps.dimension] = 1
            stamps = None
        if stamps is None and quantity != "surface_geopotential":
            raise Unusable("has no time axis with CF units such as 'hours since 1900-01-01'")

        conversion = _conversion(variable, quantity, override, levels)
        north = self._north(variable, quantity, override, plane)
        if quantity.endswith("_to_direction"):
            quantity, conversion = quantity.replace("_to_", "_from_"), conversion._replace(offset=180.0)

        expvers = self._expvers(lengths, stamps)
        positions = {name: self._position(name, lengths[name]) for name in lengths if name not in expvers[0].position}
        return [
            Field(
                file=self._file,
                name=variable.name,
                quantity=TURNED_TO_TRUE_NORTH.get(quantity, quantity),
                dimensions=variable.dimensions,
                shape=variable.shape,
                chunks=variable.chunks,
                chunk_files=variable.chunk_files,
                item_bytes=variable.dtype.itemsize,
                packing=self._packing,
                plane=plane,
                stamps=stamps,
                level_dimension=level_dimension,
                levels=levels,
                positions=positions | lead | expver.position,
                conversion=conversion,
                north=north,
                preliminary=expver.preliminary,
                is_mean=_is_mean(self._contents, variable),
                named_by_user=override is not None,
                caution=products.caution(variable, quantity, is_shifted=self._settings.time_shift is not None),
                may_be_empty="extract_format" in self._contents.attributes,
                standard_heights=self._contents.text("level_heights") == "standard",
                parents=self._parents,
            )
            for expver in expvers
        ]

    def _north(self, variable: Variable, quantity: str, override: VariableSettings | None, plane: Plane) -> str | None:
        """Say whether a variable refers to "true" or "grid" north, or None if nothing states it."""
        if quantity in products.WAVES and variable.text(products.NORTH_ATTRIBUTE) == "grid":
            return self._settings.north or "grid"
        if quantity not in products.WIND or quantity == "wind_speed":
            return "true"
        named_true = override and override.quantity in TURNED_TO_TRUE_NORTH.values()
        north = self._settings.north or ("true" if named_true else products.stated_north(variable, quantity))
        if plane.is_lonlat and plane.is_one_node and north == "grid":
            raise Unusable(
                'refers to a grid that a single node does not show; set crs, or north = "true"', serious=True
            )
        return "true" if plane.is_lonlat else north

    def _stamps_of(self, variable: Variable, lead: int | None = None) -> TimeCoordinate | None:
        valid = self._forecast_times if lead is not None else None
        if valid:
            attributes = {key: valid.text(key) for key in ("units", "calendar")}
            times = in_memory(valid.name, valid.dimensions[:1], valid.values()[:, lead], **attributes)
            return self._shifted_stamps(times)
        time = find_time(self._contents, variable)
        if time is None:
            return None
        if time.name not in self._stamps:
            self._stamps[time.name] = self._shifted_stamps(time)
        return self._stamps[time.name]

    def _shifted_stamps(self, time: Variable) -> TimeCoordinate:
        stamps = read_stamps(self._contents, time, str(self._file))
        shift = round(HOUR * (self._settings.time_shift or 0))
        stamps.seconds[stamps.seconds != NO_STAMP] += shift
        return stamps if stamps.final_before is None else replace(stamps, final_before=stamps.final_before + shift)

    def _plane_of(self, variable: Variable) -> Plane:
        for plane in self._planes.values():
            if {plane.x_dimension, plane.y_dimension} <= set(variable.dimensions):
                return plane
        if variable.dimensions not in self._planes:
            try:
                plane = find_plane(self._contents, variable, self._settings.crs, str(self._file))
            except InputError as error:
                raise Unusable(f"cannot be placed. {str(error).rstrip('.')}") from None
            self._planes[variable.dimensions] = plane
        return self._planes[variable.dimensions]

    def _expvers(self, dimensions: Collection[str], stamps: TimeCoordinate | None) -> list[_Expver]:
        """Find which of ERA5's data are final (expver 1) or preliminary (5): by position, step or whole file."""
        for name, expver in self._contents.variables.items():
            if name == "expver" and name in dimensions and name not in self._settings.select:
                return [_Expver({name: i}, bool(flag)) for i, flag in enumerate(_is_preliminary(expver))]
            is_by_step = stamps and len(stamps.seconds) and expver.dimensions == (stamps.dimension,)
            if name.startswith("expver") and is_by_step:
                return [_Expver({}, preliminary=_is_preliminary(expver))]
            if name == "expver" and not expver.dimensions:
                return [_Expver({}, preliminary=bool(_is_preliminary(expver)[0]))]
        return [_Expver({}, preliminary=False)]

    def _position(self, dimension: str, length: int) -> int:
        """Choose where to read on a dimension that is not time, level or place, such as an ensemble's."""
        position = self._settings.select.get(dimension, 0 if length == 1 else None)
        if position is None or not 0 <= position < length:
            raise Unusable(
                f"has a further dimension {dimension} of length {length}; choose one position with "
                f"select = {{ {dimension} = 0 }}"
            )
        return position


def data_variables(contents: Contents) -> list[Variable]:
    """List a file's arrays of numbers that are not the coordinates or bounds of others."""
    auxiliary: set[str] = set()
    for variable in contents.variables.values():
        auxiliary.update(variable.text("coordinates").split(), variable.text("bounds").split())
    return [
        variable
        for variable in contents.variables.values()
        if variable.dimensions
        and all(variable.shape)
        and variable.dtype.kind in "iuf"
        and variable.name not in variable.dimensions
        and (variable.name not in auxiliary or len(variable.dimensions) > 3)
        and not _COORDINATE_NAMES.fullmatch(variable.name.lower())
    ]


def _conversion(
    variable: Variable, quantity: str, override: VariableSettings | None, levels: tuple[Level, ...]
) -> FieldConversion:
    """Find how to convert a variable to the units used here, and refuse units that are missing or unknown."""
    factor, offset = 1.0, 0.0
    if kind := products.QUANTITIES[quantity]:
        stated = override.units if override and override.units else products.units_of(variable)
        known = units.conversion(stated, kind)
        if known is None:
            fault = f"has units {stated!r}, which are not known for a {kind}" if stated else "has no units"
            entry = f'{{ name = "{variable.name}", units = "{units.EXAMPLES[kind]}" }}'
            raise Unusable(f"{fault}; set variables = [{entry}] or what they are", serious=True, levels=levels)
        factor, offset = known
    packing_step = variable.attribute("scale_factor") or variable.attribute(PRECISION_ATTRIBUTE) or 0
    return FieldConversion(factor, offset, precision=abs(float(packing_step)) * factor)


def _is_mean(contents: Contents, variable: Variable) -> bool:
    """Tell whether a variable holds means over time, by CF's attributes or by those of known products."""
    return bool(
        re.search(r"time:\s*(\w+:\s*)*mean", variable.text("cell_methods"))
        or variable.text("statistic").lower().startswith("mean")  # NCEP
        or variable.text("GRIB_stepType").startswith("avg")
        or re.search(r"mean daily|daily mean", variable.text("long_name").lower())
        or (contents.text("frequency") == "day" and "point" not in variable.text("cell_methods"))
    )


def _is_preliminary(expver: Variable) -> Array:
    """Tell where `expver` is 5. It is a number in some files, and text or bytes such as "0005" in others."""
    values = expver.stored().ravel().tolist()
    return np.array(
        [value.endswith(b"5") if isinstance(value, bytes) else str(value).endswith("5") for value in values]
    )
