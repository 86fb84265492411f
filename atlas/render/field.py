"""One layer as a map: its choice among heights and further dimensions, and its values along a line."""

import difflib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import map_coordinates

from windatlas.catalog.names import label, slug
from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.store.atlas import Atlas
from windatlas.store.selection import cells_at, locate, on_grid

_SECTION_POINTS = 300


class CrossSection(NamedTuple):
    """Points along a line: km from its start, their place on the grid, and a layer there as (height, point)."""

    distance: Array
    x: Array
    y: Array
    values: Array


def _position(values: list[Any], wanted: Any) -> int | None:
    for index, value in enumerate(values):
        try:
            same = slug(value) == slug(str(wanted)) if isinstance(value, str) else np.isclose(value, float(wanted))
        except ValueError:
            return None
        if same:
            return index
    return None


def chosen_layer(atlas: Atlas, name: str, select: Mapping[str, Any]) -> tuple[xr.DataArray, dict[str, Any]]:
    """The layer over the grid and any height, and the value taken along each of its other dimensions."""
    names = [str(own) for own in atlas.layers.data_vars]
    if name not in names:
        near = "".join(f" Did you mean {own}?" for own in difflib.get_close_matches(name, names, 1))
        raise InputError(f"The atlas has no layer {name!r}.{near} It has: {', '.join(names)}.")
    layer = atlas[name]
    further = [str(own) for own in layer.dims[:-2] if own != "height"]
    if unknown := [key for key in select if key not in further]:
        remedy = f"Select among: {', '.join(further)}." if further else "It has nothing to select."
        raise InputError(f"{name} cannot be selected by {unknown[0]!r}. {remedy}")
    taken = {}
    for dimension in further:
        values = layer[dimension].values.tolist()
        choices = ", ".join(map(label, values))
        index = _position(values, select[dimension]) if dimension in select else 0
        if index is None:
            raise InputError(f"{name} has no {dimension} {select[dimension]}. Choose among {choices}.")
        if dimension not in select and len(values) > 1:
            warn(f"Showing {dimension}={label(values[0])}. Use --select {dimension}=VALUE to choose among {choices}.")
        layer, taken[dimension] = layer.isel({dimension: index}), values[index]
    return layer, taken


def section(grid: Grid, layer: xr.DataArray, ends: Sequence[float]) -> CrossSection:
    """Along the geodesic between two places (latitude, longitude, twice); bilinear, and NaN off the grid."""
    if len(ends) != 4:
        raise InputError("A section is four numbers: the latitude and longitude of its start, then of its end.")
    for latitude, longitude in (ends[:2], ends[2:]):
        locate(grid, latitude, longitude)
    bearing, _, length = crs_.GLOBE.inv(ends[1], ends[0], ends[3], ends[2])
    if length < 1:
        raise InputError("The section starts where it ends. Give two different places.")
    metres = np.linspace(0, length, _SECTION_POINTS)
    each = np.ones_like(metres)
    longitude, latitude, _ = crs_.GLOBE.fwd(ends[1] * each, ends[0] * each, bearing * each, metres)
    x, y = on_grid(grid, longitude, latitude)
    at = np.array([(y - grid.y0) / grid.dy, (x - grid.x0) / grid.dx])
    order = 0 if layer.attrs["units"] == "degree" else 1  # angles cannot be averaged as numbers
    maps = layer.values.astype(float).reshape(-1, grid.ny, grid.nx)
    values = [map_coordinates(own, at, order=order, mode="nearest") for own in maps]
    inside = cells_at(grid, longitude, latitude)[2]
    if not np.isfinite(values)[:, inside].any():
        raise InputError("The layer is empty all along the section. Choose another line.")
    return CrossSection(metres / 1000, x, y, np.where(inside, values, np.nan))
