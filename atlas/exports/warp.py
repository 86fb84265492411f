"""A map resampled onto the pixels of another CRS or resolution, through rioxarray."""

import math
from dataclasses import dataclass

import numpy as np
import pyproj
import rasterio
import rioxarray  # noqa: F401
import shapely
import xarray as xr
from affine import Affine
from rasterio.enums import Resampling
from rasterio.session import DummySession

from windatlas.catalog.cogs import gdal_crs
from windatlas.catalog.frame import RasterGrid
from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.core.options import option
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.geo.shapes import clip_to_box
from windatlas.published.selection import on_grid

MAX_PIXELS = 50_000_000  # 200 MB of values, and several times that in memory while they are written
_MAX_DEGREES = 10  # a greater resolution was meant in metres
_ROUNDING = 1e-3  # of a pixel
_OUTLINE_POINTS = 400  # along the longer side of an area, so that its edges keep their course in any CRS
_MOST_SPLITS, _MOST_SPLIT_CELLS = 64, 4_000_000


@dataclass(frozen=True)
class PixelGrid:
    """Square pixels, north up, over a part of an atlas."""

    crs: str
    resolution: float  # in degrees if the CRS is geographic, and else in metres
    frame: RasterGrid
    is_coarser: bool  # whether a pixel is larger than the shorter side of the atlas's cells
    cutline: shapely.Geometry | None  # in `crs`

    def __str__(self) -> str:
        return f"{self.resolution:g}{'°' if crs_.in_degrees(self.crs) else ' m'} in {crs_.describe(self.crs)}"


def pixel_grid(area: Grid, outline: shapely.Geometry | None, crs: str | None, resolution: float | None) -> PixelGrid:
    """Lay out the pixels that cover some cells of an atlas.

    Parameters
    ----------
    area
        The cells.
    outline
        Polygons in longitude and latitude to which the pixels are cut, or None.
    crs
        The pixels' CRS. The default is that of the atlas's COGs.
    resolution
        A pixel's side: in degrees if the CRS is geographic, and else in metres. The default is half a cell, so that
        every cell shows, or a whole cell in the atlas's own CRS.
    """
    crs = _checked_crs(area, crs)
    is_own_crs = crs_.parse(crs).equals(crs_.parse(area.crs), ignore_axis_order=True)
    shape = _lonlat_shape(area, outline)
    projected = shapely.box(*area.bounds) if is_own_crs and outline is None else _projected(shape, crs)
    unit = _axis_unit(crs)
    cell = min(area.dx, area.dy) if is_own_crs else _shorter_cell_side(area, shape, crs)
    if resolution is None:
        resolution = cell * unit if is_own_crs else float(f"{cell * unit / 2:.2g}")
    else:
        _check_resolution(resolution, crs)
    step = resolution / unit
    # Pixels lie on round coordinates, or in the atlas's own CRS on the edges of its cells.
    origin = area.bounds[:2] if is_own_crs else (0, 0)
    frame = _covering(projected.bounds, origin, step, crs)
    return PixelGrid(crs, resolution, frame, step > cell * (1 + _ROUNDING), None if outline is None else projected)


def warp(values: Array, grid: Grid, pixels: PixelGrid, *, average: bool) -> Array:
    """Resample `values` (row, column), which lie on `grid`, to (row, column) of `pixels`, with north first.

    A pixel takes the value of the cell at its centre or, with `average`, the mean of the cells that it covers.
    """
    # GDAL approximates a projection to an eighth of a source pixel, which for a whole cell would be kilometres.
    splits = min(max(math.isqrt(_MOST_SPLIT_CELLS // values.size), 1), _MOST_SPLITS)
    split = values[::-1].astype("f4").repeat(splits, axis=0).repeat(splits, axis=1)
    west, _, _, north = grid.bounds
    source = xr.DataArray(split, dims=("y", "x"))
    source.rio.write_crs(gdal_crs(crs_.parse(grid.crs)), inplace=True)
    source.rio.write_transform(Affine(grid.dx / splits, 0, west, 0, -grid.dy / splits, north), inplace=True)
    source.rio.write_nodata(np.nan, inplace=True)
    frame = pixels.frame
    # Without a session of its own, rasterio starts one for AWS at each call if the environment holds keys.
    with rasterio.Env(session=DummySession()):
        warped = source.rio.reproject(
            gdal_crs(frame.crs),
            transform=frame.transform,
            shape=frame.shape,
            resampling=Resampling.average if average else Resampling.nearest,
        )
        if pixels.cutline is not None:
            # Shrunk, or an edge that follows the pixels' edges would touch the pixels beyond it.
            inner = pixels.cutline.buffer(-_ROUNDING * frame.transform.a, join_style="mitre")
            warped = warped.rio.clip([pixels.cutline if inner.is_empty else inner], all_touched=True, drop=False)
    return np.asarray(warped.values)


def _checked_crs(area: Grid, crs: str | None) -> str:
    if crs is None:
        return crs_.LONLAT if crs_.is_rotated(area.crs) else area.crs
    crs = crs_.check_crs(crs, "crs")
    if crs_.is_rotated(crs):
        raise InputError("A GeoTIFF cannot hold a grid with a rotated pole. Give another CRS, or write .nc.")
    return crs


def _check_resolution(resolution: float, crs: str) -> None:
    if crs_.in_degrees(crs) and not 0 < resolution <= _MAX_DEGREES:
        raise InputError(
            f"A resolution of {resolution:g} is not usable: {crs_.describe(crs)} is in degrees, so give it in degrees, "
            f"above 0 and up to {_MAX_DEGREES}. For metres, add a projected CRS such as {option('crs', 'EPSG:32631')}."
        )
    if not 0 < resolution < 1e7:
        raise InputError(f"A resolution of {resolution:g} is not usable. Give it in metres, above 0.")


def _axis_unit(crs: str) -> float:
    """Give one unit of the CRS's axes, such as a foot, in metres or in degrees."""
    factor = crs_.parse(crs).axis_info[0].unit_conversion_factor
    return round(math.degrees(factor), 12) if crs_.in_degrees(crs) else factor


def _lonlat_shape(area: Grid, outline: shapely.Geometry | None) -> shapely.Geometry:
    """Give the ground that the pixels must cover, with longitudes that run on past 180 as the atlas's do."""
    west, south, east, north = area.extent()
    if not math.isfinite(west):
        raise InputError("The edge of this atlas lies off the globe. Give bounds, or leave out the CRS.")
    shape = shapely.box(west, south, east, north)
    if east - west < 360:  # or else the edge may go round a pole
        shape = shapely.make_valid(shapely.Polygon(np.column_stack(area.outline())))
    if outline is not None:
        shape = clip_to_box(shape & clip_to_box(outline, shape.bounds), shape.bounds)
    if shape.is_empty:
        raise InputError("That area only touches the edge of the atlas. Give one that reaches further into it.")
    west, south, east, north = shape.bounds
    return shapely.segmentize(shape, max(east - west, north - south) / _OUTLINE_POINTS)


def _projected(shape: shapely.Geometry, crs: str) -> shapely.Geometry:
    """Project a shape in one piece. Where it crosses the edge of a map of the world, x runs on past that edge."""
    candidates = []
    for runs_on in (False, True):
        transformer = pyproj.Transformer.from_crs(crs_.LONLAT, crs_.parse(crs), always_xy=True, force_over=runs_on)
        candidate = shapely.transform(shape, transformer.transform, interleaved=False)
        if _is_faithful(candidate, shape, crs):
            candidates.append(candidate)
    if not candidates:
        raise InputError(f"{crs_.describe(crs)} cannot show this area whole. Give another CRS, or smaller bounds.")
    return min(candidates, key=lambda candidate: round(candidate.bounds[2] - candidate.bounds[0], 6))


def _is_faithful(projected: shapely.Geometry, shape: shapely.Geometry, crs: str) -> bool:
    """Tell whether every corner projects back to its place, and no edge jumps across the map."""
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(projected)), return_index=True)
    if not np.isfinite(points).all():
        return False
    longitude, latitude = shapely.get_coordinates(shape).T
    _, _, metres = crs_.GLOBE.inv(longitude, latitude, *crs_.convert(points[:, 0], points[:, 1], crs, crs_.LONLAT))
    edges = np.abs(np.diff(points, axis=0))[np.diff(ring) == 0]
    return bool((metres < 1000).all() and edges.max() <= np.ptp(points, axis=0).max() / 2)


def _shorter_cell_side(area: Grid, shape: shapely.Geometry, crs: str) -> float:
    """Measure a cell in the middle of `shape`, in the units of `crs`."""
    middle = shape.representative_point()
    x, y = crs_.convert(np.array(middle.x), np.array(middle.y), crs_.LONLAT, crs)
    nudge = 1e-5 if crs_.in_degrees(crs) else 1.0
    across, up = on_grid(area, x + nudge * np.array([0, 1, 0]), y + nudge * np.array([0, 0, 1]), crs)
    across = crs_.wrap_longitude(across - across[0]) if crs_.in_degrees(area.crs) else across - across[0]
    cells_per_nudge = max(math.hypot(*across[1:]) / area.dx, math.hypot(*(up[1:] - up[0])) / area.dy)
    return nudge / cells_per_nudge


def _covering(bounds: tuple[float, ...], origin: tuple[float, ...], step: float, crs: str) -> RasterGrid:
    """Give the fewest pixels that cover `bounds`, of those that have a corner at `origin`."""
    with np.errstate(over="ignore", invalid="ignore"):  # of an absurd step
        low, high = (np.reshape(bounds, (2, 2)) - origin) / step
        first = np.floor(low + _ROUNDING)
        columns, rows = np.nan_to_num(np.ceil(high - _ROUNDING) - first, nan=np.inf).clip(1)
        is_too_large = columns * rows > MAX_PIXELS
    if is_too_large:
        raise InputError(
            f"That GeoTIFF would have {columns:,.9g} x {rows:,.9g} pixels, and the limit is {MAX_PIXELS:,} in all. "
            f"Give smaller bounds, or a coarser resolution in {'degrees' if crs_.in_degrees(crs) else 'metres'}."
        )
    west, south = origin + first * step
    return RasterGrid(crs_.parse(crs), Affine(step, 0, west, 0, -step, south + rows * step), (int(rows), int(columns)))
