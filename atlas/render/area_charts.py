"""Areas on a map, and their ranges side by side. Each returns SVG text for a `page.Figure`."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from windatlas.core.arrays import Array
from windatlas.geo.grid import Grid
from windatlas.geo.shapes import in_cell_units
from windatlas.published.selection import on_grid
from windatlas.render.charts import COLOURS, INK, SQUARE_SIZE, inline_svg, styled_figure
from windatlas.render.label_placement import POINTS_PER_INCH, anchor, label_centres
from windatlas.render.map_drawing import SEQUENTIAL, ColourScale, draw_map

_OUTLINE_COLOUR = COLOURS[1]
_FINEST_DETAIL = 1 / 1000  # of the map's width
_LABEL_SIZE = np.array([15.0, 12.0])  # points, with a gap to the next
_LINE_HALO = [withStroke(linewidth=1.4, foreground="white")]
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
    """Labels are of one or two digits. The earlier outlines get the better places for theirs."""
    with styled_figure(SQUARE_SIZE) as figure:
        figure.set_layout_engine("compressed")
        axes = figure.add_subplot()
        draw_map(axes, grid, values, ColourScale.of(values, SEQUENTIAL), legend)
        axes.set_autoscale_on(False)
        if grid.is_lonlat:
            axes.locator_params("x", nbins=4)
        shapes = [_on_map(grid, outline.geometry) for outline in outlines]
        _draw_shapes(axes, shapes)
        figure.draw_without_rendering()  # settles the map's size, which the labels must fit
        pairs = zip(shapes, outlines, strict=True)
        _draw_labels(axes, [(shape, outline.label) for shape, outline in pairs if outline.label])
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


def _draw_labels(axes: Axes, labelled: Sequence[tuple[shapely.Geometry, str]]) -> None:
    """Each within the largest part of its shape, or else beside it with a line to it."""
    map_size = np.array(axes.bbox.size) * POINTS_PER_INCH / axes.figure.dpi
    parts, labels = [], []
    for shape, label in labelled:
        in_points = shapely.transform(shape, lambda corners: axes.transLimits.transform(corners) * map_size)
        in_view = shapely.intersection(shapely.make_valid(in_points), shapely.box(0, 0, *map_size))
        if not in_view.is_empty:
            parts.append(max(shapely.get_parts(in_view), key=lambda part: part.area))
            labels.append(label)
    for part, label, centre in zip(parts, labels, label_centres(parts, _LABEL_SIZE, map_size), strict=True):
        if not part.contains(shapely.Point(centre)):
            ends = np.array([anchor(part), centre]) / map_size
            axes.plot(*ends.T, transform=axes.transAxes, color=INK, linewidth=0.6, path_effects=_LINE_HALO, zorder=6)
        x, y = centre / map_size
        axes.text(
            x,
            y,
            label,
            transform=axes.transAxes,
            ha="center",
            va="center",
            fontsize=8,
            fontweight="bold",
            bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": INK, "linewidth": 0.4},
            zorder=7,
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
