"""The maps in reports: where the places and areas lie, with labels that do not overlap."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from windatlas.core import wording
from windatlas.core.arrays import Array, ceil_div
from windatlas.geo import coast
from windatlas.geo import crs as crs_
from windatlas.geo.coast import coast_of
from windatlas.geo.grid import Grid
from windatlas.geo.shapes import in_cell_units
from windatlas.published.atlas import Atlas, grid_of
from windatlas.published.selection import at_height, cells_at, checked_height, on_grid
from windatlas.render.charts import COLOURS, INK, SOFT_INK, SQUARE_SIZE, inline_svg, styled_figure
from windatlas.render.map_drawing import SEQUENTIAL, ColourScale, aspect, draw_map
from windatlas.render.page import Figure

POINTS_PER_INCH = 72
_STEP = 3  # between the places that are tried
# What a fault is worth, as a distance that the label would rather move.
_ON_A_LABEL, _ON_A_LINE, _ON_A_SHAPE = 10_000, 60, 30
_SIZE = (4.35, 3.45)  # inches
_FRAME = (0.135, 0.075, 0.694, 0.875)  # square, with room for ticks and legend
_SEA, _LAND, _MARK = "#dcebf5", "#ece7da", COLOURS[1]
_PIXELS, _INSET_PIXELS = 240, 90  # a side
_KM_IN_DEGREE = 111.2  # of latitude
# A view's side in degrees of latitude. Marks that lie further apart widen it.
_NARROWEST, _USUAL, _WIDEST, _INSET_SIDE = 0.6, 2.5, 6.0, 24.0
_SEEN_SHARE = 0.01  # of the map; less hatching than this goes unmentioned
_MOST_NAMED, _LONGEST_NAME = 12, 24
_MARK_RADIUS, _LETTER_WIDTH, _LINE_HEIGHT = 5, 6.2, 13  # points
_OUTLINE_COLOUR = COLOURS[1]
_FINEST_DETAIL = 1 / 1000  # of the map's width
_LABEL_SIZE = np.array([15.0, 12.0])  # points, with a gap to the next
_LINE_HALO = [withStroke(linewidth=1.4, foreground="white")]
_MANY = 50  # outlines, which are then drawn thinner


def label_centres(shapes: Sequence[shapely.Geometry], label_size: Array, map_size: Array) -> Array:
    """Place each shape's label, as (shape, 2) in points, so that none hides another.

    A label lies within a shape that has room, or else at the nearest free place, with a straight line to the shape's
    `anchor`. Earlier shapes choose first.
    """
    half = label_size / 2
    x, y = (
        np.arange(margin, length - margin + _STEP / 2, _STEP) for margin, length in zip(half, map_size, strict=True)
    )
    places = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    if not places.size:  # a map narrower than a label
        return np.array([anchor(shape) for shape in shapes]).reshape(-1, 2)
    boxes = shapely.box(*(places - half).T, *(places + half).T)
    shapely.prepare(shapes)
    touches = np.array([shapely.intersects(shape, boxes) for shape in shapes]).reshape(-1, len(boxes))
    shapes_touched, blocked = touches.sum(axis=0), np.zeros(len(places))
    taken: list[shapely.Geometry] = []
    centres = []
    for shape, touches_own in zip(shapes, touches, strict=True):
        start = anchor(shape)
        hidden = shapes_touched - (touches_own & shapely.contains(shape, boxes))
        lines = shapely.linestrings(np.stack(np.broadcast_arrays(start, places), axis=1))
        crossings = sum(shapely.intersects(other, lines) for other in taken)
        cost = np.hypot(*(places - start).T) + _ON_A_SHAPE * (hidden > 0) + _ON_A_LINE * crossings + blocked
        best = int(cost.argmin())
        centres.append(places[best])
        taken += [boxes[best], lines[best]]
        blocked += _ON_A_LABEL * (np.abs(places - places[best]) < label_size).all(axis=1)
        blocked += _ON_A_LINE * shapely.intersects(lines[best], boxes)
    return np.array(centres).reshape(-1, 2)


def anchor(shape: shapely.Geometry) -> Array:
    """Give a point within the shape."""
    return np.array(shape.representative_point().coords[0])


class Mark(NamedTuple):
    """A place on the location map."""

    latitude: float
    longitude: float
    name: str = ""


def location_map(marks: Sequence[Mark], atlas: Atlas | None = None, height: float | None = None) -> Figure:
    """Draw a first page's map: land, sea and the marks, over the atlas's mean wind if there is one.

    Without marks it shows the whole atlas. `height` is by default the atlas's usual one.
    """
    view = _view(marks, atlas)
    caption = ""
    with styled_figure(_SIZE) as figure, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the browser sets the names, in its own fonts
        figure.set_layout_engine("none")
        axes = figure.add_axes(_FRAME)
        land = _draw_land_and_sea(axes, view)
        if atlas is not None:
            height = checked_height(atlas, height)
            speed = _mean_speed(atlas, height, view)
            if np.isfinite(speed).any():
                hatched = land & np.isfinite(speed)
                _draw_wind(axes, view, speed, hatched)
                caption = (
                    f"Mean wind speed at {height:g} m{', with land hatched' if hatched.mean() > _SEEN_SHARE else ''}. "
                )
        axes.add_collection(LineCollection(coast.lines_around(view, 600), colors=INK, linewidths=0.6))
        axes.xaxis.set_major_formatter(lambda value, _: wording.degrees(value, "E", "W"))
        axes.yaxis.set_major_formatter(lambda value, _: wording.degrees(value, "N", "S"))
        axes.locator_params(nbins=4, steps=[1, 2, 5, 10])
        _draw_marks(axes, view, marks)
        _draw_scale_bar(axes, view)
        if view.ny * view.dy < _INSET_SIDE / 2:
            _draw_inset(axes, view)
        return Figure(f"{caption}{coast.CREDIT}.", inline_svg(figure))


def _view(marks: Sequence[Mark], atlas: Atlas | None) -> Grid:
    """Centre a view on the marks, as wide as the atlas within limits, so that a small atlas is more than a dot."""
    side = _USUAL
    if atlas is not None:
        west, south, east, north = grid_of(atlas).extent()
        atlas_side = _side(west, south, east, north)
        if not marks:
            return _square((west + east) / 2, (south + north) / 2, max(1.1 * atlas_side, _NARROWEST))
        is_one_cell = grid_of(atlas).whole.size == 1
        side = _USUAL if is_one_cell else float(np.clip(atlas_side, _USUAL / 2, _WIDEST))
    latitudes = np.array([mark.latitude for mark in marks])
    longitudes = crs_.wrap_longitude(np.array([mark.longitude for mark in marks]), marks[0].longitude)
    west, south, east, north = longitudes.min(), latitudes.min(), longitudes.max(), latitudes.max()
    spread = _side(west, south, east, north)
    # Marks that are close together get a closer view, to be told apart.
    side = max(1.6 * spread, min(side, 8 * spread), _NARROWEST) if spread else side
    return _square((west + east) / 2, (south + north) / 2, side)


def _side(west: float, south: float, east: float, north: float) -> float:
    return float(max(north - south, (east - west) * np.cos(np.radians((south + north) / 2))))


def _square(longitude: float, latitude: float, side: float, pixels: int = _PIXELS) -> Grid:
    """Make a grid that is as wide as high on the ground, as far as the globe allows."""
    south, north = max(latitude - side / 2, -90), min(latitude + side / 2, 90)
    width = min(side / np.cos(np.radians(np.clip(latitude, -85, 85))), 360)
    dx, dy = width / pixels, (north - south) / pixels
    return Grid(
        crs_.LONLAT, float(crs_.wrap_longitude(longitude)) - (width - dx) / 2, south + dy / 2, dx, dy, pixels, pixels
    )


def _draw_pixels(axes: Axes, view: Grid, values: Array, colours: Colormap, norm: Normalize) -> AxesImage:
    west, south, east, north = view.bounds
    extent = (west, east, south, north)
    return axes.imshow(values, colours, norm, aspect=aspect(view), interpolation="none", origin="lower", extent=extent)


def _draw_land_and_sea(axes: Axes, view: Grid) -> Array:
    """Draw the background, and tell which of the view's pixels are land."""
    land = coast_of(None).on_land(*np.meshgrid(view.x, view.y))
    _draw_pixels(axes, view, land, ListedColormap([_SEA, _LAND]), Normalize(0, 1))
    axes.set_autoscale_on(False)
    axes.spines[:].set_visible(True)
    return land


def _mean_speed(atlas: Atlas, height: float, view: Grid) -> Array:
    """Read the mean speed in each of the view's pixels, whatever the atlas's projection; NaN outside it."""
    grid = grid_of(atlas)
    rows, columns, inside = cells_at(grid, *np.meshgrid(view.x, view.y))
    speed = np.full(inside.shape, np.nan)
    if inside.any():
        rows, columns = rows[inside], columns[inside]
        every = ceil_div(int(max(np.ptp(rows), np.ptp(columns))) + 1, 4 * _PIXELS)  # bounds the memory
        window = {
            dimension: slice(cells.min(), cells.max() + 1, every)
            for dimension, cells in zip(grid.dimensions, (rows, columns), strict=True)
        }
        values = at_height(atlas.layers[["mean_wind_speed"]].isel(window), height)["mean_wind_speed"].values
        speed[inside] = values[(rows - rows.min()) // every, (columns - columns.min()) // every]
    return speed


def _draw_wind(axes: Axes, view: Grid, speed: Array, hatched: Array) -> None:
    scale = ColourScale.of(speed, SEQUENTIAL)
    image = _draw_pixels(axes, view, speed, scale.colours, scale.classes)
    if hatched.any():  # a tint would change the colours that the legend explains
        hatching = axes.contourf(view.x, view.y, hatched, [0.5, 1.5], colors="none", hatches=["////"])
        hatching.set(edgecolor="#ffffff70", linewidth=0)
    edges = scale.classes.boundaries
    ticks = scale.named_edges if len(edges) > 2 else [round(edges.mean(), 2)]
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), ticks=ticks, format="{x:g}")
    bar.ax.set_title("m/s", fontsize=9, loc="left")
    bar.minorticks_off()
    bar.ax.spines["outline"].set_visible(False)


def _draw_marks(axes: Axes, view: Grid, marks: Sequence[Mark]) -> None:
    is_crowded = len(marks) > _MOST_NAMED
    places = np.array([(view.unwrap_x(np.array(mark.longitude)), mark.latitude) for mark in marks]).reshape(-1, 2)
    axes.plot(*places.T, "o", color=_MARK, markeredgecolor="white", markersize=5 if is_crowded else 9, zorder=7)
    names = [wording.shortened(mark.name, _LONGEST_NAME) for mark in marks]
    if any(names) and not is_crowded:
        _draw_names(axes, places, names)


def _draw_names(axes: Axes, places: Array, names: Sequence[str]) -> None:
    """Write each name at the nearest free place, with a line to its mark."""
    map_size = np.array(_SIZE) * _FRAME[2:] * POINTS_PER_INCH
    dots = shapely.buffer(shapely.points(axes.transLimits.transform(places) * map_size), _MARK_RADIUS)
    label_size = np.array([_LETTER_WIDTH * (max(map(len, names)) + 1), _LINE_HEIGHT])
    for place, name, centre in zip(places, names, label_centres(list(dots), label_size, map_size), strict=True):
        if name:
            axes.annotate(
                name,
                xy=place,
                xytext=centre / map_size,
                textcoords="axes fraction",
                ha="center",
                va="center",
                fontweight="bold",
                bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "linewidth": 0},
                arrowprops={"arrowstyle": "-", "color": INK, "linewidth": 0.6, "shrinkA": 0},
                zorder=6,
                in_layout=False,
            )


def _draw_scale_bar(axes: Axes, view: Grid) -> None:
    """Draw a scale bar that is true at its own latitude."""
    left, up = 0.05, 0.05
    latitude = view.bounds[1] + up * view.ny * view.dy
    width_km = view.nx * view.dx * _KM_IN_DEGREE * np.cos(np.radians(latitude))
    decade = 10 ** np.floor(np.log10(width_km / 3))
    km = max(step * decade for step in (1, 2, 5) if step * decade <= width_km / 3)
    for colour, width in (("white", 3.5), (INK, 1.5)):
        axes.plot([left, left + km / width_km], [up, up], color=colour, linewidth=width, transform=axes.transAxes)
    label = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
    axes.text(left, up + 0.025, f"{km:g} km", transform=axes.transAxes, fontsize=8, bbox=label)


def _draw_inset(axes: Axes, view: Grid) -> None:
    """Draw the wider region, with the view's frame in it."""
    region = _square(*view.middle, _INSET_SIDE, _INSET_PIXELS)
    inset = axes.inset_axes((0.01, 0.74, 0.25, 0.25), xticks=[], yticks=[], anchor="NW")
    _draw_land_and_sea(inset, region)
    inset.add_collection(LineCollection(coast.lines_around(region, 100), colors=SOFT_INK, linewidths=0.3))
    west, south, east, north = view.bounds
    corner = float(region.unwrap_x(np.array(west))), south
    inset.add_patch(Rectangle(corner, east - west, north - south, fill=False, edgecolor=_MARK, zorder=3))


class Outline(NamedTuple):
    """A shape on the map of areas, with its label."""

    geometry: shapely.Geometry  # polygons or points, in longitude and latitude
    label: str


class Range(NamedTuple):
    """One row of the chart of ranges."""

    label: str
    mean: float
    min: float
    max: float


def area_map(grid: Grid, values: Array, legend: str, outlines: Sequence[Outline]) -> str:
    """Draw outlines over `values` as SVG. Labels are of one or two digits, and the earlier get the better places."""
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
    """Write each label within the largest part of its shape, or else beside it with a line to it."""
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
    """Chart each row's mean as a dot and its range as a bar, as SVG."""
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
