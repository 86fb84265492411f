"""Areas on a map, and their ranges side by side. Each returns SVG text for a `page.Figure`."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from windatlas.core.arrays import Array
from windatlas.geo.grid import Grid
from windatlas.geo.overlap import in_cell_units
from windatlas.render.charts import COLOURS, INK, SQUARE_SIZE, inline_svg, styled_figure
from windatlas.render.map_drawing import SEQUENTIAL, ColourScale, draw_map
from windatlas.store.selection import on_grid

_OUTLINE_COLOUR = COLOURS[1]
_FINEST_DETAIL = 1 / 1000  # of the map's width
_ROOM_FOR_LABEL = 0.07  # of the map's side
_MANY = 50  # outlines, which are then drawn thinner


class Outline(NamedTuple):
    geometry: shapely.Geometry  # polygons or points, in longitude and latitude
    label: str


class Range(NamedTuple):
    label: str
    mean: float
    min: float
    max: float


def area_map(grid: Grid, values: Array, legend: str, outlines: Sequence[Outline]) -> str:
    """Where labels overlap, the earlier lies on top."""
    with styled_figure(SQUARE_SIZE) as figure:
        figure.set_layout_engine("compressed")
        axes = figure.add_subplot()
        draw_map(axes, grid, values, ColourScale.of(values, SEQUENTIAL), legend)
        axes.set_autoscale_on(False)
        if grid.is_lonlat:
            axes.locator_params("x", nbins=4)
        shapes = [_on_map(grid, outline.geometry) for outline in outlines]
        _draw_shapes(axes, shapes)
        for shape, outline in reversed(list(zip(shapes, outlines, strict=True))):
            if outline.label and not shape.is_empty:
                _draw_label(axes, shape, outline.label)
        return inline_svg(figure)


def _on_map(grid: Grid, geometry: shapely.Geometry) -> shapely.Geometry:
    if shapely.get_dimensions(geometry) == 0:
        return shapely.MultiPoint(np.column_stack(on_grid(grid, *shapely.get_coordinates(geometry).T)))
    simplified = shapely.simplify(in_cell_units(grid, geometry), _FINEST_DETAIL * grid.nx)
    return shapely.transform(simplified, lambda corners: corners * (grid.dx, grid.dy) + grid.bounds[:2])


def _draw_shapes(axes: Axes, shapes: Sequence[shapely.Geometry]) -> None:
    thickness = 0.5 if len(shapes) > _MANY else 1
    parts = shapely.get_parts(shapes)
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)]
    for colour, width in (("white", 2.4), (_OUTLINE_COLOUR, 1.3)):
        axes.add_collection(LineCollection(rings, colors=colour, linewidths=thickness * width, zorder=4), autolim=False)
    x, y = shapely.get_coordinates(parts[shapely.get_dimensions(parts) == 0]).T
    axes.plot(x, y, "o", color=_OUTLINE_COLOUR, markeredgecolor="white", markersize=6 * thickness, zorder=5)


def _draw_label(axes: Axes, shape: shapely.Geometry, label: str) -> None:
    """Within the shape's largest part if there is room, or else beside it, towards the middle of the map."""
    part = max(shapely.get_parts(shape), key=lambda each: each.area)
    (west, south), (east, north) = axes.transLimits.transform(np.reshape(part.bounds, (2, 2)))
    x, y = axes.transLimits.transform(part.representative_point().coords[0])
    if min(east - west, north - south) < _ROOM_FOR_LABEL:
        x = east + _ROOM_FOR_LABEL / 2 if x < 0.85 else west - _ROOM_FOR_LABEL / 2
    axes.text(
        x,
        y,
        label,
        transform=axes.transAxes,
        ha="center",
        va="center",
        fontsize=8,
        fontweight="bold",
        bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "linewidth": 0},
        zorder=6,
        in_layout=False,
    )


def ranges(rows: Sequence[Range], x_label: str) -> str:
    labels, means, lowest, highest = zip(*rows, strict=True)
    places = range(len(rows))
    with styled_figure(SQUARE_SIZE) as figure, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the browser sets the names, in its own fonts
        axes = figure.add_subplot(xlabel=x_label, ylim=(len(rows) - 0.5, -0.5))
        axes.hlines(places, lowest, highest, color=COLOURS[5], linewidth=5)
        axes.plot(means, places, "o", color=INK, markersize=5)
        axes.set_yticks(places, labels)
        axes.locator_params("x", nbins=5)
        axes.grid(True, axis="x")
        return inline_svg(figure)
