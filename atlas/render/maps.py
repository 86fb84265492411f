"""A layer as a figure for a report: the map, and optionally a cross-section under it."""

import io
import os
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.timeaxis import describe_step
from windatlas.geo import coastline
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box, Grid
from windatlas.render import field, wording
from windatlas.render.charts import INK, styled_figure
from windatlas.render.output import output_file
from windatlas.store.atlas import Atlas, axis_of, grid_of
from windatlas.store.selection import at_height, box_within, cells_at, checked_height, cropped, locate, on_grid

SUFFIXES = (".png", ".pdf", ".svg")
Mark = tuple[float, float, str]  # latitude, longitude, name
_FEW_CELLS = 10  # a side; below this, contours would show detail that the atlas does not have
_HALO = [withStroke(linewidth=2.2, foreground="white")]
_LABEL_BOX = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
_EMPTY = "#e6e6e6"
_WIDTH, _DPI = 8.0, 200  # inches; dots an inch
# For a layer of return values: the layer of the largest value seen, and the attribute that holds its time step.
_LARGEST_SEEN = {
    "gust_return_value": ("max_gust", "gusts_time_step"),
    "wave_return_value": ("max_wave_height", "waves_time_step"),
}
_DIVERGING, _CYCLIC = "RdBu_r", "twilight"


def plot(
    atlas: Atlas,
    name: str,
    path: str | os.PathLike[str],
    height: float | None = None,
    select: Mapping[str, Any] | None = None,
    marks: Sequence[Mark] = (),
    section: Sequence[float] | None = None,
    bounds: Sequence[float] | None = None,
    title: str | None = None,
) -> str:
    """Write the format that the suffix names, and say what the figure shows."""
    file, suffix = output_file(path, SUFFIXES)
    layer, taken = field.chosen_layer(atlas, name, select or {})
    whole = grid_of(atlas)
    box = box_within(whole, bounds)
    grid, heading = whole.crop(box), layer.attrs["long_name"]
    level = checked_height(atlas, height if "height" in layer.dims else None)
    heading += f" at {level:g} m" * ("height" in layer.dims)
    heading = ", ".join([heading, *(wording.coordinate(*own) for own in taken.items())])
    values = at_height(cropped(layer, whole, box).to_dataset(), level)[name].values
    if not np.isfinite(values).any():
        raise InputError(f"{heading} is empty in every cell shown. Choose another layer, selection or area.")
    for latitude, longitude, _ in marks:
        locate(whole, latitude, longitude)
    line = None if section is None else field.section(whole, layer, section)
    # One scale for the map and a section in colour, so that a colour means the same in both.
    in_colour = np.append(values, line.values) if line and len(line.values) > 1 else values
    colouring = colour_classes(in_colour, layer.attrs)

    stretch = 1 / np.cos(np.radians(np.clip(grid.y.mean(), -85, 85))) if crs_.in_degrees(grid.crs) else 1
    map_height = float(np.clip(0.8 * _WIDTH * stretch * grid.ny * grid.dy / (grid.nx * grid.dx), 2, 7))
    notes = "\n".join(textwrap.fill(wording.one_line(note), 140) for note in _notes(atlas, layer, box, level, taken))
    panels = [map_height, *[2.2] * bool(line)]
    with styled_figure((_WIDTH, sum(panels) + 0.65 * len(panels) + 0.4 + 0.14 * notes.count("\n"))) as figure:
        figure.set_layout_engine("constrained" if line else "compressed")
        axes = figure.subplots(len(panels), squeeze=False, height_ratios=panels)[:, 0]
        add_legend(axes[0], draw_map(axes[0], grid, values, colouring, stretch), quantity_label(layer.attrs))
        axes[0].set_title(textwrap.fill(title or heading, 70), loc="left", fontsize=12, fontweight="bold")
        _draw_marks(axes[0], grid, marks)
        if line:
            _draw_section(axes, layer, line, colouring)
        last = axes[-1]
        last.annotate(
            notes, (0, 0), (0, -8), xycoords=(last, last.xaxis.get_tightbbox), textcoords="offset points",
            va="top", fontsize=7, color="#55626f", annotation_clip=False,
        ).set_in_layout(True)  # fmt: skip
        buffer = io.BytesIO()
        figure.savefig(buffer, format=suffix[1:], dpi=_DPI, bbox_inches="tight", pad_inches=0.15)
    file.replace(buffer.getvalue())
    return f"Wrote {file}: {heading}."


def _notes(atlas: Atlas, layer: xr.DataArray, box: Box, height: float, taken: Mapping[str, Any]) -> list[str]:
    attributes, axis, name = atlas.layers.attrs, axis_of(atlas), str(layer.name)
    own_words = attributes["summary"][:300] * (attributes["summary"] != attributes["history"])
    notes = [f"{attributes['title']}, {axis}. {own_words}"]
    if name.startswith("diurnal"):
        notes.append(wording.DIURNAL_CAUTION)
    if name.startswith("return_value"):
        maxima = cropped(atlas.layers[["annual_max_wind_speed"]], grid_of(atlas), box)
        largest = float(at_height(maxima, height)["annual_max_wind_speed"].max())
        notes.append(wording.return_value_caution(describe_step(axis.step), largest))
    elif name in _LARGEST_SEEN:
        seen, step = _LARGEST_SEEN[name]
        highest = cropped(atlas[seen], grid_of(atlas), box)
        largest = float(highest.sel({key: own for key, own in taken.items() if key in highest.dims}).max())
        shown = wording.number(largest, 1, wording.unit(layer.attrs["units"]))
        notes.append(f"{layer.attrs['method']} Time step: {layer.attrs[step]}. The largest value seen is {shown}.")
    return [*notes, "; ".join(filter(None, [attributes.get("attribution"), coastline.CREDIT]))]


def colour_classes(values: Array, attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Round classes, so that a colour can be read off the legend and the contours follow its edges."""
    palette, low, high = attributes.get("palette", "viridis"), float(np.nanmin(values)), float(np.nanmax(values))
    if palette == _DIVERGING:
        low, high = -max(-low, high), max(-low, high)
    if np.isclose(low, high):
        margin = 0.01 * abs(low) or 1
        levels = np.array([low - margin, low + margin])
    elif palette == _CYCLIC:
        levels = np.arange(0.0, 361, 30)
    else:
        levels = np.asarray(MaxNLocator(20, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    colours = mpl.colormaps[palette].resampled(max(len(levels) - 1, 2))
    return {"cmap": colours, "norm": BoundaryNorm(levels, colours.N, clip=True)}


def quantity_label(attributes: Mapping[str, Any]) -> str:
    units = wording.unit(attributes["units"])
    return f"{attributes['long_name']}{f' ({units})' * bool(units)}"


def add_legend(axes: Any, image: Any, label: str) -> None:
    edges = image.norm.boundaries
    ticks = edges[:: 1 + len(edges) // 12] if len(edges) > 2 else [edges.mean()]
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.025, 0, 0.03, 1)), ticks=ticks, format="{x:g}")
    bar.set_label(textwrap.fill(label, 40))
    bar.outline.set_visible(False)


def _add_contours(axes: Any, x: Array, y: Array, values: Array, image: Any) -> None:
    edges = image.norm.boundaries
    levels = [own for own in edges[:: 1 + len(edges) // 12] if np.nanmin(values) < own < np.nanmax(values)]
    if levels and min(values.shape) > 1 and image.cmap.name != _CYCLIC:
        lines = axes.contour(x, y, values, levels, colors="white", linewidths=0.5, alpha=0.8)
        for text in axes.clabel(lines, levels[:: 1 + len(levels) // 6], fmt="%g", fontsize=7, colors=INK, inline=False):
            text.set(path_effects=_HALO, alpha=1, clip_on=True, in_layout=False)


def _degrees(value: float, sides: str) -> str:
    value = round(float(crs_.wrapped(value)), 6)
    return f"{abs(value):g}°{sides[value < 0] * (abs(value) not in (0, 180))}"


def draw_map(axes: Any, grid: Grid, values: Array, colouring: dict[str, Any], stretch: float) -> Any:
    west, south, east, north = grid.bounds
    is_mask = np.isin(values[np.isfinite(values)], (0, 1)).all()
    # Colours follow the contours, unless that would hide how few the cells are, or which are empty.
    blocky = is_mask or colouring["cmap"].name == _CYCLIC or min(values.shape) < _FEW_CELLS or np.isnan(values).any()
    smoothing = {"interpolation": "nearest" if blocky else "bilinear", "interpolation_stage": "data"}
    image = axes.imshow(values, origin="lower", extent=(west, east, south, north), **smoothing, **colouring)
    axes.set(xlim=(west, east), ylim=(south, north), aspect=stretch, facecolor=_EMPTY)
    axes.spines[:].set_visible(True)
    if not is_mask and min(values.shape) >= _FEW_CELLS:
        _add_contours(axes, grid.x, grid.y, values, image)
    coast = [np.stack([_unwrapped(grid, own[:, 0]), own[:, 1]], axis=1) for own in coastline.lines_around(grid)]
    for colour, width in (("#ffffffb0", 1.7), ("black", 0.7)):  # shows on dark colours and on light
        axes.add_collection(LineCollection(coast, colors=colour, linewidths=width, zorder=2.5), autolim=False)
    if grid.is_lonlat:
        axes.xaxis.set_major_formatter(lambda value, _: _degrees(value, "EW"))
        axes.yaxis.set_major_formatter(lambda value, _: _degrees(value, "NS"))
        axes.locator_params(nbins=6)
    else:
        _draw_graticule(axes, grid)
    return image


def _unwrapped(grid: Grid, x: Array) -> Array:
    """A rotated grid's longitudes may run on past 180, where its coast's do not."""
    if not crs_.is_rotated(grid.crs):
        return x
    return np.asarray(np.unwrap(x, period=360) + crs_.wrapped(x[0], float(grid.x.mean())) - x[0])


def _draw_graticule(axes: Any, grid: Grid) -> None:
    """Meridians and parallels over a projected map, named where they meet its lower and left edges."""
    west, south, east, north = grid.extent()
    left, bottom, _, _ = grid.bounds
    longitudes, latitudes = np.linspace(west, east, 200), np.linspace(south, north, 200)
    for is_meridian, span, axis in ((True, (west, east), axes.xaxis), (False, (south, north), axes.yaxis)):
        ticks = {}
        for value in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*span):
            x, y = on_grid(grid, *((np.array(value), latitudes) if is_meridian else (longitudes, np.array(value))))
            axes.plot(x, y, color=INK, linewidth=0.4, alpha=0.4, scalex=False, scaley=False)
            along, across = (x, y - bottom) if is_meridian else (y, x - left)
            for at in np.flatnonzero(across[:-1] * across[1:] <= 0):
                share = across[at] / (across[at] - across[at + 1] or 1)
                ticks[along[at] + share * (along[at + 1] - along[at])] = _degrees(value, "EW" if is_meridian else "NS")
        low, high = axis.get_view_interval()
        shown = {place: text for place, text in ticks.items() if low <= place <= high}
        axis.set_ticks(list(shown), list(shown.values()))


def _name_point(axes: Any, x: float, y: float, name: str) -> None:
    side = -1 if x > np.average(axes.get_xlim(), weights=(1, 3)) else 1
    axes.annotate(
        name, (x, y), (7 * side, 5), textcoords="offset points", ha="left" if side > 0 else "right",
        fontweight="bold", bbox=_LABEL_BOX, zorder=6, in_layout=False,
    )  # fmt: skip


def _draw_marks(axes: Any, grid: Grid, marks: Sequence[Mark]) -> None:
    for latitude, longitude, name in marks:
        place = np.array(longitude), np.array(latitude)
        if not cells_at(grid, *place)[2]:
            warn(f"The mark at {wording.position(latitude, longitude)} is outside the bounds, and is not shown.")
        x, y = map(float, on_grid(grid, *place))
        axes.plot(x, y, "o", color="#d55e00", markeredgecolor="white", markersize=7, zorder=5)
        _name_point(axes, x, y, name)


def _draw_section(axes: Array, layer: xr.DataArray, line: field.CrossSection, colouring: dict[str, Any]) -> None:
    """Distance against height where the layer has several, else its value along the line."""
    (above, below), (distance, x, y, values) = axes, line
    above.plot(
        x, y, color=INK, linewidth=1.2, path_effects=_HALO, marker="o", markersize=3, markevery=[0, -1], zorder=4
    )
    for name, end in (("A", 0), ("B", -1)):
        _name_point(above, x[end], y[end], name)
    if len(values) == 1:
        below.plot(distance, values[0])
        below.set_ylabel(textwrap.fill(quantity_label(layer.attrs), 30))
        below.grid(True)
    else:
        stored = layer["height"].values
        heights = np.linspace(stored[0], stored[-1], 100)
        values = np.array([np.interp(np.log(heights), np.log(stored), own) for own in values.T]).T
        image = below.pcolormesh(distance, heights, values, rasterized=True, **colouring)
        _add_contours(below, distance, heights, values, image)
        below.set(ylabel="Height (m)", ylim=(stored[0], stored[-1]), facecolor=_EMPTY)
    below.set(xlabel="Distance from A to B (km)", xlim=(0, distance[-1]))
