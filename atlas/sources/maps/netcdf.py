"""Maps in NetCDF files and Zarr stores: a sheet for each height of each variable of speed."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from windatlas.core import units
from windatlas.core.arrays import Array, ceil_div
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box
from windatlas.settings import RecordSettings, VariableSettings
from windatlas.sources.cf import products
from windatlas.sources.cf.fields import Unusable
from windatlas.sources.cf.horizontal import find_plane
from windatlas.sources.cf.recognise import data_variables
from windatlas.sources.cf.vertical import find_levels
from windatlas.sources.formats.contents import Contents, Variable
from windatlas.sources.formats.files import SourceFile, listed_versions, store_version
from windatlas.sources.formats.opening import opened
from windatlas.sources.maps.sheet import Axis, Sheet, WindowReader, height_in, metres_per_second, require_speed

_SPEED = "wind_speed"


@dataclass(frozen=True, kw_only=True, eq=False)
class _Slice(Sheet):
    y_dimension: str
    x_dimension: str
    positions: Mapping[str, int]  # on every other dimension
    factor: float  # to m/s

    @contextmanager
    def open(self) -> Iterator[WindowReader]:
        with opened(self.file) as contents:
            variable = contents.variables[self.name]
            plane = [variable.dimensions.index(name) for name in (self.y_dimension, self.x_dimension)]

            def read(box: Box) -> Array:
                wanted = {name: np.array([position]) for name, position in self.positions.items()}
                wanted |= {self.y_dimension: np.array(box.rows), self.x_dimension: np.array(box.columns)}
                values = variable.valid_values([wanted[name] for name in variable.dimensions])
                return np.moveaxis(values, plane, [0, 1]).reshape(box.shape) * self.factor

            yield read


def sheets_in(file: SourceFile, settings: RecordSettings) -> list[Sheet]:
    chosen = {entry.name: entry for entry in settings.variables}
    with opened(file) as contents:
        maps = [variable for variable in data_variables(contents) if len(variable.dimensions) > 1]
        speeds = [variable for variable in maps if variable.name in chosen] if chosen else _speeds(maps, file)
        sheets = [
            sheet
            for variable in speeds
            for sheet in _sheets_of(file, contents, variable, chosen.get(variable.name), settings)
        ]
    stated = [sheet.height for sheet in sheets if sheet.height]
    if not sheets or len(set(stated)) < len(stated):
        raise InputError(
            f"It is not clear which variable of {file} is the mean wind speed. It holds: "
            f"{', '.join(variable.name for variable in maps) or 'no map'}. "
            'Name it: reference.variables = [{ name = "..." }].'
        )
    return sheets


def _speeds(maps: list[Variable], file: SourceFile) -> list[Variable]:
    """Those that are known for a wind speed; else the only one that can be."""
    if known := [variable for variable in maps if products.quantity_of(variable) == _SPEED]:
        return known
    possible = [variable for variable in maps if units.conversion(variable.text("units"), "speed")] or maps
    if len(possible) != 1 or products.quantity_of(possible[0]):
        return []
    require_speed(f"{file.location.name} {possible[0].name}", file)
    return possible


def _sheets_of(
    file: SourceFile, contents: Contents, variable: Variable, entry: VariableSettings | None, settings: RecordSettings
) -> Iterator[Sheet]:
    plane = find_plane(contents, variable, settings.crs, str(file))
    if plane.curvilinear or not (plane.x_dimension and plane.y_dimension) or min(plane.x.size, plane.y.size) < 2:
        raise InputError(
            f"{variable.name} in {file} is not a regular grid of at least 2 by 2 pixels in a CRS. Regrid it to one."
        )
    x = _axis(np.unwrap(plane.x, period=360) if crs_.in_degrees(plane.crs) else plane.x, file)
    y = _axis(plane.y, file)
    lengths = dict(zip(variable.dimensions, variable.shape, strict=True))
    del lengths[plane.x_dimension], lengths[plane.y_dimension]

    try:
        vertical, levels = find_levels(contents, variable, _SPEED, entry, lengths, settings.select)
        heights = [level.value if level.kind == "height" else 0.0 for level in levels]
    except Unusable as reason:
        if entry and (entry.height or entry.heights):
            raise InputError(f"{variable.name} in {file} {reason.text}.") from None
        vertical, heights = None, [height_in(variable.name) or height_in(file.location.name)]
    positions = {name: settings.select.get(name, 0) for name in lengths if name != vertical}
    for name, position in positions.items():
        if (lengths[name] > 1 and name not in settings.select) or not 0 <= position < lengths[name]:
            raise InputError(
                f"{variable.name} in {file} has {lengths[name]} values along {name}, and a map has one mean. Average "
                f'them, or choose one with reference.select = {{ {name} = 0 }}. For a time series, set kind = "wind".'
            )
    versioned = _with_version(file, contents)
    for level, height in enumerate(heights):
        yield _Slice(
            file=versioned,
            name=variable.name,
            height=height,
            crs=plane.crs,
            x=x,
            y=y,
            y_dimension=plane.y_dimension,
            x_dimension=plane.x_dimension,
            positions=positions | ({vertical: level} if vertical else {}),
            factor=metres_per_second((entry and entry.units) or variable.text("units"), file),
        )


def _with_version(file: SourceFile, contents: Contents) -> SourceFile:
    """A Zarr store has no version but that of its chunks."""
    if file.kind != "zarr":
        return file
    folder = file.location / file.group if file.group else file.location
    counts = {
        name: math.prod(map(ceil_div, variable.shape, variable.chunks or variable.shape))
        for name, variable in contents.variables.items()
    }
    return replace(file, version=store_version(file, counts, lambda name: listed_versions(folder / name)))


def _axis(centres: Array, file: SourceFile) -> Axis:
    steps = np.diff(centres)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(f"The coordinates of {file} are not in order. Sort the map by them.")
    even = np.linspace(centres[0], centres[-1], len(centres))
    if np.abs(centres - even).max() < 0.02 * abs(steps.mean()):  # as float32 rounds the places of small pixels
        return Axis.even(centres[0] - steps.mean() / 2, steps.mean(), len(centres))
    edges = np.concatenate([centres[:1] - steps[0] / 2, centres[:-1] + steps / 2, centres[-1:] + steps[-1] / 2])
    order = np.argsort(edges)
    return Axis(edges[order], order.astype(float))
