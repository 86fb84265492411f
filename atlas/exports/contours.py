"""One layer's contours as GeoJSON (RFC 7946): in longitude and latitude, and cut at the antimeridian."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import cast

import contourpy
import numpy as np
import shapely
from matplotlib.ticker import MaxNLocator
from scipy.stats import circmean
from shapely.affinity import translate

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.options import option
from windatlas.exports.raster import LayerMap
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.geo.shapes import parts_of
from windatlas.published.atlas import axis_of

MAX_LEVELS = 1000
_MOST_BY_DEFAULT = 13  # so that a whole circle takes steps of 30 degrees
_WHOLE_CIRCLE = (-1e-6, 360)  # with 0 within it
_ROUND_STEPS, _STEPS_OF_A_CIRCLE = (1, 2, 2.5, 5, 10), (1, 2, 3, 10)

_DECIMALS = 6  # of a degree: 0.1 m


def layer_contours(
    layer: LayerMap, levels: Sequence[float] | None, interval: float | None
) -> dict[float, shapely.MultiLineString]:
    """Trace a layer's contours, and give the lines of each level that has any."""
    if "flag_values" in layer.layer.attrs:
        raise InputError(f"{layer.name} holds classes, which have no contours. Write .tif instead.")
    if min(layer.values.shape) < 2:
        raise InputError("Contours need an atlas of two or more cells each way. Write .tif instead.")
    values, is_angle = layer.values_in_region, layer.layer.attrs["units"] == "degree"
    wanted = contour_levels(values, is_angle=is_angle, levels=levels, interval=interval)
    by_level = contours(layer.grid, layer.values, wanted, is_angle=is_angle, outline=layer.region.outline)
    held = f"The cells there hold {values.min():.4g} to {values.max():.4g}."
    if not by_level:
        raise InputError(f"{layer.title} has no contour in that area. {held} Give other levels, or write .tif.")
    if levels is not None and len(by_level) < len(wanted):
        absent = ", ".join(f"{level:g}" for level in wanted if level not in by_level)
        warn(f"There is no contour at {absent}. {held}")
    return by_level


def geojson_text(layer: LayerMap, lines: Mapping[float, shapely.MultiLineString]) -> str:
    """Format a feature for each level. GDAL shows the members beside `features` as the layer's name and metadata."""
    properties = {"layer": layer.name, "units": layer.layer.attrs["units"], **layer.selection}
    if layer.height is not None:
        properties["height"] = layer.height
    attributes = layer.atlas.layers.attrs
    document = {
        "type": "FeatureCollection",
        "name": layer.name,
        "description": f"{layer.title}. {attributes['title']}, {axis_of(layer.atlas)}.",
        "method": layer.layer.attrs["method"],
        **{key: attributes[key] for key in ("history", "attribution", "license") if attributes.get(key)},
        "features": [
            {
                "type": "Feature",
                "properties": {"level": level, **properties},
                "geometry": shapely.geometry.mapping(line),
            }
            for level, line in lines.items()
        ],
    }
    return json.dumps(document, ensure_ascii=False, allow_nan=False, separators=(",", ":")) + "\n"


def contour_levels(
    values: Array, *, is_angle: bool, levels: Sequence[float] | None, interval: float | None
) -> list[float]:
    """Take the given levels, or the multiples of `interval` or of a round step within the range of `values`."""
    if levels is not None and interval is not None:
        raise InputError(f"Give {option('levels')} or {option('interval')}, not both.")
    values = values.astype(float)
    if levels is None:
        low, high = _arc(values) if is_angle else (values.min(), values.max())
        levels = _multiples(_round_step(low, high, is_angle) if interval is None else interval, low, high)
    elif not (0 < len(levels) <= MAX_LEVELS and np.isfinite(levels).all()):
        raise InputError(f"Those levels are not usable. Give 1 to {MAX_LEVELS:,} finite numbers.")
    if is_angle:  # a turn may be negative, and a direction is not
        levels = crs_.wrap_longitude(np.array(levels, float), 0 if values.min() < 0 else 180).tolist()
    return sorted({float(f"{level:z.10g}") for level in levels})


def _arc(angles: Array) -> tuple[float, float]:
    """Give the range of some angles: 350° and 10° span 20°. Beyond half the circle, any level may lie between two."""
    unbroken = crs_.wrap_longitude(angles, circmean(angles, high=360))
    return (unbroken.min(), unbroken.max()) if np.ptp(unbroken) <= 180 else _WHOLE_CIRCLE


def _round_step(low: float, high: float, is_angle: bool) -> float:
    locator = MaxNLocator(_MOST_BY_DEFAULT, steps=_STEPS_OF_A_CIRCLE if is_angle else _ROUND_STEPS)
    first, second, *_ = locator.tick_values(low, high)
    return float(f"{second - first:.2g}")


def _multiples(step: float, low: float, high: float) -> list[float]:
    if not 0 < step < math.inf:
        raise InputError(f"An interval of {step:g} is not usable. Give one above 0, in the layer's units.")
    if high - low > MAX_LEVELS * step:
        raise InputError(
            f"An interval of {step:g} gives more than {MAX_LEVELS:,} levels from {low:.4g} to {high:.4g}. "
            "Give a wider one."
        )
    return [step * count for count in range(math.floor(low / step) + 1, math.ceil(high / step))]


def contours(
    grid: Grid,
    values: Array,
    levels: Sequence[float],
    *,
    is_angle: bool = False,
    outline: shapely.Geometry | None = None,
) -> dict[float, shapely.MultiLineString]:
    """Trace contours linearly between the centres of the cells that have values, and cut them to `outline`."""
    x, values = grid.x, values.astype(float)
    if crs_.in_degrees(grid.crs) and np.isclose(grid.nx * grid.dx, 360):  # the last column lies beside the first
        x, values = np.append(x, x[0] + 360), np.column_stack([values, values[:, 0]])
    by_level = {}
    for level in levels:
        excess = _turn_from(level, values) if is_angle else values - level
        generator = contourpy.contour_generator(x, grid.y, excess, line_type="Separate")
        lines = _in_lonlat(cast("list[Array]", generator.lines(0)), grid.crs, outline)
        if not lines.is_empty:
            by_level[level] = lines
    return by_level


def _turn_from(level: float, angles: Array) -> Array:
    """Give the turn in degrees, or NaN on the far half of the circle, where its jump would pass for a contour."""
    turn = crs_.wrap_longitude(angles - level)
    return np.where(np.abs(turn) < 90, turn, np.nan)


def _in_lonlat(paths: list[Array], crs: str, outline: shapely.Geometry | None) -> shapely.MultiLineString:
    pieces = []
    for path in paths:
        longitude, latitude = crs_.convert(path[:, 0], path[:, 1], crs, crs_.LONLAT)
        pieces += _cut_at_antimeridian(shapely.linestrings(np.unwrap(longitude, period=360), latitude))
    if outline is not None:
        pieces = list(shapely.intersection(pieces, outline))
    parts = shapely.transform(shapely.get_parts(pieces), lambda points: points.round(_DECIMALS))
    # Cutting leaves points where a line only touches, and breaks a ring at its start.
    joined = shapely.line_merge(shapely.MultiLineString([part for part in parts if part.length]), directed=True)
    return shapely.MultiLineString(list(shapely.get_parts(joined)))


def _cut_at_antimeridian(line: shapely.LineString) -> list[shapely.Geometry]:
    """Cut a line whose longitudes run on past 180°, and move each piece to between -180° and 180°."""
    west, _, east, _ = line.bounds
    if west >= -180 and east <= 180:
        return [line]
    turns = range(math.floor((west + 180) / 360), math.floor((east + 180) / 360) + 1)
    globe = shapely.box(-180, -90, 180, 90)
    return parts_of([translate(line, xoff=-360 * turn).intersection(globe) for turn in turns], "LineString")
