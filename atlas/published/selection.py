"""From the places, areas and heights that a user names to an atlas's cells and values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from windatlas.core.arrays import Array, as_slice
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box, Grid
from windatlas.published.atlas import Atlas
from windatlas.science.profile import bracket

if TYPE_CHECKING:
    import xarray as xr

USUAL_HEIGHT = 100.0  # m
OUTER_EDGE = 1e-6  # of a cell: a point on the outer edge is inside
Data = TypeVar("Data", "xr.Dataset", "xr.DataArray")


@dataclass(frozen=True)
class Cell:
    """A cell's centre, and how far that is from the place that was asked for."""

    row: int
    column: int
    latitude: float
    longitude: float
    distance_km: float


def locate(grid: Grid, latitude: float, longitude: float) -> Cell:
    """Find the cell that holds a place, or raise an InputError with the likely remedy."""
    if not _holds(grid, latitude=latitude, longitude=longitude):
        remedy = "Give a place inside it, in decimal degrees, with south and west negative."
        if _holds(grid, latitude=longitude, longitude=latitude):
            remedy = f"Latitude and longitude look swapped: try latitude {longitude:g}, longitude {latitude:g}."
        shape = "" if grid.is_lonlat else "a part of "
        raise InputError(
            f"Latitude {latitude:g}, longitude {longitude:g} is outside the atlas, which covers {shape}"
            f"{grid.describe()}. {remedy}"
        )
    row, column, _ = map(int, cells_at(grid, np.array(longitude), np.array(latitude)))
    centre = grid.centres(np.array([row]), np.array([column]), crs_.LONLAT)
    centre_longitude, centre_latitude = (degrees.item() for degrees in centre)
    _, _, metres = crs_.GLOBE.inv(longitude, latitude, centre_longitude, centre_latitude)
    return Cell(row, column, latitude=centre_latitude, longitude=centre_longitude, distance_km=metres / 1000)


def cells_at(grid: Grid, x: Array, y: Array, crs: str = crs_.LONLAT) -> tuple[Array, Array, Array]:
    """Find the row and the column of the cell that holds each point, and whether any does.

    It is the pixel that GDAL reads from the atlas's COGs, which count from the north-west corner: a point on an edge is
    in the cell to its east or south, as far as rounding allows. Unlike in GDAL, all four outer edges are inside.
    """
    x, y = crs_.convert(x, y, crs, grid.crs)
    west, _, _, north = grid.bounds
    across, down = _pixels(x, west, grid.dx), _pixels(y, north, -grid.dy)
    turned = _pixels(grid.unwrap_x(x), west, grid.dx)
    across = np.where((across >= 0) & (across < grid.nx), across, turned)
    inside = _is_within(down, grid.ny) & _is_within(across, grid.nx)
    return grid.ny - 1 - _index(down, grid.ny), _index(across, grid.nx), inside


def on_grid(grid: Grid, x: Array, y: Array, crs: str = crs_.LONLAT) -> tuple[Array, Array]:
    """Convert points to the grid's coordinates, with longitudes on the grid's side of 180°."""
    x, y = crs_.convert(x, y, crs, grid.crs)
    return grid.unwrap_x(x), y


def box_within(grid: Grid, bounds: Sequence[float] | None) -> Box:
    """Find the smallest box with every cell that reaches into `bounds`: west, south, east and north in degrees."""
    if bounds is None:
        return grid.whole
    west, south, east, north = _checked_bounds(bounds)
    longitude, latitude = grid.centres(range(grid.ny), range(grid.nx), crs_.LONLAT)
    longitude = crs_.wrap_longitude(longitude, (west + east) / 2)
    held = (longitude >= west) & (longitude <= east) & (latitude >= south) & (latitude <= north)
    # A mesh of points within the bounds finds the cells whose centre is outside them.
    inward = np.linspace(1e-5, 1 - 1e-5, 200)
    row, column, inside = cells_at(grid, west + inward * (east - west), south + inward[:, None] * (north - south))
    held[row[inside], column[inside]] = True
    if not held.any():
        raise InputError(
            f"The bounds ({crs_.describe_box(*bounds)}) miss the atlas, which covers {grid.describe()}. Give west, "
            "south, east and north in degrees, so longitude first."
        )
    rows, columns = np.nonzero(held)
    return Box(range(rows.min(), rows.max() + 1), range(columns.min(), columns.max() + 1))


def cropped(data: Data, grid: Grid, box: Box) -> Data:
    rows, columns = grid.dimensions
    return data.isel({rows: as_slice(box.rows), columns: as_slice(box.columns)})


def checked_height(atlas: Atlas, height: float | None) -> float:
    """Check that a height in m is within the atlas's range. The default is the stored one nearest to 100 m."""
    heights = atlas.layers["height"].values
    wanted = USUAL_HEIGHT if height is None else height
    nearest = float(heights[np.abs(heights - wanted).argmin()])
    if height is None or np.isclose(nearest, height, rtol=1e-6):
        return nearest
    if not heights[0] < height < heights[-1]:
        held = f"{heights[0]:g} to {heights[-1]:g} m" if len(heights) > 1 else f"{heights[0]:g} m only"
        raise InputError(
            f"The height {height:g} m is outside the atlas's range, {held}. Choose one within it, or build the "
            "atlas with that height among its `heights`."
        )
    return float(height)


def at_height(layers: "xr.Dataset", height: float) -> "xr.Dataset":
    """Load layers at one height: as stored, or else interpolated between the two stored heights around it.

    A value v is linear in the logarithm of the height z: v = v1 + (v2 - v1) ln(z / z1) / ln(z2 / z1). A power density
    is interpolated by its cube root, as the speed is.

    Parameters
    ----------
    layers
        Some of an atlas's layers. Those without a height are loaded as they are.
    height
        The height in m, within the stored range.
    """
    from windatlas.published.datasets import loaded  # loads xarray, which a build's workers do without

    if "height" not in layers.dims:
        return loaded(layers)
    pair = loaded(layers.isel(height=bracket(layers["height"].values, height)))
    result = pair.isel(height=0)
    if pair.sizes["height"] == 1:
        return result
    low, high = pair["height"].values
    share = float(np.log(height / low) / np.log(high / low))
    result = result.assign_coords(height=result["height"].copy(data=height))
    for name, layer in pair.data_vars.items():
        if "height" in layer.dims:
            # It is speed that is linear in ln z, so its cube is not.
            power = 3 if str(name).endswith("power_density") else 1
            below, above = np.moveaxis(layer.values.astype(float), layer.dims.index("height"), 0) ** (1 / power)
            result[name] = result[name].copy(data=(below + share * (above - below)) ** power)
    return result


def _pixels(coordinate: Array, origin: float, step: float) -> Array:
    """Apply GDAL's inverse geotransform along one axis. (coordinate - origin) / step rounds otherwise on many edges."""
    return -origin / step + (1 / step) * coordinate


def _is_within(pixels: Array, count: int) -> Array:
    return (pixels >= -OUTER_EDGE) & (pixels <= count + OUTER_EDGE)


def _index(pixels: Array, count: int) -> Array:
    return np.asarray(np.floor(np.nan_to_num(pixels).clip(0, count - 1)).astype(int))


def _holds(grid: Grid, *, latitude: float, longitude: float) -> bool:
    if not (abs(latitude) <= 90 and abs(longitude) <= 360):
        return False
    _, _, inside = cells_at(grid, np.array(longitude), np.array(latitude))
    return bool(inside)


def _checked_bounds(bounds: Sequence[float]) -> tuple[float, float, float, float]:
    """Check a user's bounds, and let east run on past 180° where the area crosses it."""
    if len(bounds) != 4 or not (np.isfinite(bounds).all() and -90 <= bounds[1] < bounds[3] <= 90):
        raise InputError(
            f"The bounds {list(bounds)} do not describe an area. Give west, south, east and north in degrees, so "
            "longitude first."
        )
    west, south, east, north = bounds
    if east <= west:
        if not west > 0 > east:
            raise InputError(
                f"The west edge of the bounds, {west:g}, does not lie west of the east edge, {east:g}. Give them in "
                "the order west, south, east, north."
            )
        east += 360
    return west, south, east, north
