"""The figure of `windatlas plot`: one layer's map, with marks, a cross-section and notes."""

import io
import os
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import map_coordinates

from windatlas.core import wording
from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.timeaxis import describe_step
from windatlas.geo import coast
from windatlas.geo.crs import GLOBE
from windatlas.geo.grid import Box, Grid
from windatlas.published.atlas import Atlas, axis_of, grid_of
from windatlas.published.selection import at_height, box_within, cells_at, checked_height, cropped, locate, on_grid
from windatlas.render import layer_choice
from windatlas.render.charts import INK, SOFT_INK, styled_figure
from windatlas.render.map_drawing import EMPTY_COLOUR, HALO, SEQUENTIAL, ColourScale, aspect, draw_contours, draw_map
from windatlas.render.page import output_file

_POINTS = 300
SUFFIXES = (".png", ".pdf", ".svg")
Mark = tuple[float, float, str]  # latitude, longitude, name
_WIDTH, _SECTION_HEIGHT = 8.0, 2.2  # inches
_DPI = 200
# For a layer of return values: the layer of the largest value seen, and the attribute that holds its time step.
_LARGEST_SEEN = {
    "gust_return_value": ("max_gust", "gusts_time_step"),
    "wave_return_value": ("max_wave_height", "waves_time_step"),
}


class CrossSection(NamedTuple):
    """Points along a line: km from its start, their place on the grid, and a layer there as (height, point)."""

    distance: Array
    x: Array
    y: Array
    values: Array


def cross_section(grid: Grid, layer: xr.DataArray, ends: Sequence[float]) -> CrossSection:
    """Sample a layer along the geodesic between two places (latitude, longitude, twice): bilinear, NaN off the grid."""
    if len(ends) != 4:
        raise InputError("A section is four numbers: the latitude and longitude of its start, then of its end.")
    start_latitude, start_longitude, end_latitude, end_longitude = ends
    locate(grid, start_latitude, start_longitude)  # refuses a place outside the atlas
    locate(grid, end_latitude, end_longitude)
    bearing, _, length = GLOBE.inv(start_longitude, start_latitude, end_longitude, end_latitude)
    if length < 1:
        raise InputError("The section starts where it ends. Give two different places.")
    metres = np.linspace(0, length, _POINTS)
    longitude, latitude, _ = GLOBE.fwd(
        np.full(_POINTS, start_longitude), np.full(_POINTS, start_latitude), np.full(_POINTS, bearing), metres
    )
    x, y = on_grid(grid, longitude, latitude)
    rows, columns = (y - grid.y0) / grid.dy, (x - grid.x0) / grid.dx
    order = 0 if layer.attrs["units"] == "degree" else 1  # angles cannot be averaged as numbers
    maps = layer.values.astype(float).reshape(-1, grid.ny, grid.nx)
    values = [map_coordinates(at_height, [rows, columns], order=order, mode="nearest") for at_height in maps]
    _, _, inside = cells_at(grid, longitude, latitude)
    if not np.isfinite(values)[:, inside].any():
        raise InputError("The layer is empty all along the section. Choose another line.")
    return CrossSection(distance=metres / 1000, x=x, y=y, values=np.where(inside, values, np.nan))


class MapFigure(Figure):
    """A figure that shows itself in a notebook. A plain one does so only once pyplot has set up its backend."""

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png", self.dpi)


def _rendered(figure: Figure, file_format: str, dpi: float) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=dpi, bbox_inches="tight", pad_inches=0.15)
    return buffer.getvalue()


def plot(
    atlas: Atlas,
    name: str,
    path: str | os.PathLike[str] | None,
    height: float | None = None,
    select: layer_choice.Selection | None = None,
    marks: Sequence[Mark] = (),
    section: Sequence[float] | None = None,
    bounds: Sequence[float] | None = None,
    title: str | None = None,
) -> str | Figure:
    """Draw a layer, write the format that the suffix names, and say what it shows. Without a path, give the figure."""
    output = None if path is None else output_file(path, SUFFIXES)
    layer, selection = layer_choice.choose_layer(atlas, name, select or {})
    whole_grid = grid_of(atlas)
    box = box_within(whole_grid, bounds)
    grid = whole_grid.crop(box)
    height = checked_height(atlas, height if "height" in layer.dims else None)
    heading = layer_choice.heading(layer, height, selection)
    values = at_height(cropped(layer, whole_grid, box).to_dataset(), height)[name].values
    if not np.isfinite(values).any():
        raise InputError(f"{heading} is empty in every cell shown. Choose another layer, selection or area.")
    for latitude, longitude, _ in marks:
        locate(whole_grid, latitude, longitude)  # refuses a place outside the atlas
    line = None if section is None else cross_section(whole_grid, layer, section)

    # One scale for the map and a section in colour, so that a colour means the same in both.
    in_colour = np.append(values, line.values) if line and len(line.values) > 1 else values
    scale = ColourScale.of(in_colour, layer.attrs.get("palette", SEQUENTIAL))
    notes = _notes(atlas, layer, box, height, selection)
    panel_heights = [_map_height(grid), _SECTION_HEIGHT] if line else [_map_height(grid)]
    text_height = 0.65 * len(panel_heights) + 0.4 + 0.14 * notes.count("\n")  # axis labels, title and notes
    with styled_figure((_WIDTH, sum(panel_heights) + text_height), MapFigure) as figure:
        figure.set_layout_engine("constrained" if line else "compressed")
        panels = figure.subplots(len(panel_heights), squeeze=False, height_ratios=panel_heights)[:, 0]
        map_axes = panels[0]
        draw_map(map_axes, grid, values, scale, _quantity(layer))
        wrapped_title = textwrap.fill(wording.one_line(title or heading), 70)
        map_axes.set_title(wrapped_title, loc="left", fontsize=12, fontweight="bold")
        _draw_marks(map_axes, grid, marks)
        if line:
            _draw_section_line(map_axes, line)
            _draw_section(panels[1], layer, line, scale)
        _write_under(panels[-1], notes)
        if output is None:
            figure.draw_without_rendering()  # ticks are made at the first drawing, and must be made in this style
            return figure
        file, suffix = output
        file.replace(_rendered(figure, suffix[1:], _DPI))
    return f"Wrote {file}: {heading}."


def _quantity(layer: xr.DataArray) -> str:
    return wording.with_unit(layer.attrs["long_name"], layer.attrs["units"])


def _map_height(grid: Grid) -> float:
    """Choose the map's height in inches. The legend takes a fifth of the width."""
    return float(np.clip(0.8 * _WIDTH * aspect(grid) * grid.ny * grid.dy / (grid.nx * grid.dx), 2, 7))


def _notes(atlas: Atlas, layer: xr.DataArray, box: Box, height: float, selection: layer_choice.Selection) -> str:
    """Write the small print: the atlas and its period, cautions about the layer, and credits."""
    attributes, axis, name = atlas.layers.attrs, axis_of(atlas), str(layer.name)
    # Without a description from the user, the summary only repeats the history.
    description = "" if attributes["summary"] == attributes["history"] else attributes["summary"][:300]
    notes = [f"{attributes['title']}, {axis}. {description}"]
    if name.startswith("diurnal"):
        notes.append(wording.DIURNAL_CAUTION)
    elif name.startswith("return_value"):
        maxima = cropped(atlas.layers[["annual_max_wind_speed"]], grid_of(atlas), box)
        largest = float(at_height(maxima, height)["annual_max_wind_speed"].max())
        notes.append(wording.return_value_caution(describe_step(axis.step), largest))
    elif name in _LARGEST_SEEN:
        seen_layer, step_attribute = _LARGEST_SEEN[name]
        seen = cropped(atlas[seen_layer], grid_of(atlas), box)
        seen = seen.sel({dimension: value for dimension, value in selection.items() if dimension in seen.dims})
        shown = wording.number(float(seen.max()), 1, wording.unit(layer.attrs["units"]))
        step = layer.attrs[step_attribute]
        notes.append(f"{layer.attrs['method']} Time step: {step}. The largest value seen is {shown}.")
    attribution = attributes.get("attribution")
    notes.append(f"{attribution}; {coast.CREDIT}" if attribution else coast.CREDIT)
    return "\n".join(textwrap.fill(wording.one_line(note), 140) for note in notes)


def _write_under(axes: Axes, notes: str) -> None:
    axes.annotate(
        notes,
        xy=(0, 0),
        # The panel's left edge, below its labels.
        xycoords=(axes, axes.xaxis.get_tightbbox),  # type: ignore[arg-type]
        xytext=(0, -8),
        textcoords="offset points",
        va="top",
        fontsize=7,
        color=SOFT_INK,
        annotation_clip=False,
    )


def _name_point(axes: Axes, x: float, y: float, name: str) -> None:
    left, right = axes.get_xlim()
    near_right_edge = x > left + 0.75 * (right - left)
    axes.annotate(
        name,
        xy=(x, y),
        xytext=(-7 if near_right_edge else 7, 5),
        textcoords="offset points",
        ha="right" if near_right_edge else "left",
        fontweight="bold",
        bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "linewidth": 0},
        zorder=6,
        in_layout=False,
    )


def _draw_marks(axes: Axes, grid: Grid, marks: Sequence[Mark]) -> None:
    for latitude, longitude, name in marks:
        place = np.array(longitude), np.array(latitude)
        _, _, inside = cells_at(grid, *place)
        if not inside:
            warn(f"The mark at {wording.position(latitude, longitude)} is outside the bounds, and is not shown.")
        x, y = map(float, on_grid(grid, *place))
        axes.plot(x, y, "o", color="#d55e00", markeredgecolor="white", markersize=7, zorder=5)
        _name_point(axes, x, y, wording.one_line(str(name)))


def _draw_section_line(axes: Axes, line: CrossSection) -> None:
    x, y = line.x, line.y
    axes.plot(x, y, "o-", color=INK, linewidth=1.2, path_effects=HALO, markersize=3, markevery=[0, -1], zorder=4)
    _name_point(axes, x[0], y[0], "A")
    _name_point(axes, x[-1], y[-1], "B")


def _draw_section(axes: Axes, layer: xr.DataArray, line: CrossSection, scale: ColourScale) -> None:
    """Draw distance against height, linear in ln z, where the layer has several; else its value along the line."""
    if len(line.values) == 1:
        axes.plot(line.distance, line.values[0])
        axes.set_ylabel(textwrap.fill(_quantity(layer), 30))
        axes.grid(True)
    else:
        stored = layer["height"].values
        heights = np.linspace(stored[0], stored[-1], 100)
        values = np.column_stack([np.interp(np.log(heights), np.log(stored), profile) for profile in line.values.T])
        axes.pcolormesh(line.distance, heights, values, cmap=scale.colours, norm=scale.classes, rasterized=True)
        draw_contours(axes, line.distance, heights, values, scale)
        axes.set(ylabel="Height (m)", ylim=(stored[0], stored[-1]), facecolor=EMPTY_COLOUR)
    axes.set(xlabel="Distance from A to B (km)", xlim=(0, line.distance[-1]))
