"""Values on a grid as a map: colours, legend, contours, coast and graticule.

On plain matplotlib axes, since cartopy would be one more compiled dependency for a graticule alone.
"""

import textwrap
from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, Colormap
from matplotlib.image import AxesImage
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from windatlas.core import wording
from windatlas.core.arrays import Array
from windatlas.geo import crs as crs_
from windatlas.geo.coast import lines_around
from windatlas.geo.grid import Grid
from windatlas.published.selection import on_grid
from windatlas.render.charts import HALF_SIZE, INK, ROUND_STEPS, inline_svg, styled_figure

HALO = [withStroke(linewidth=2.2, foreground="white")]
EMPTY_COLOUR = "#e6e6e6"
SEQUENTIAL, _DIVERGING, _CYCLIC = "viridis", "RdBu_r", "twilight"
_FEW_CELLS = 10  # a side; below this, contours would show detail that the atlas does not have


@dataclass(frozen=True)
class ColourScale:
    """Classes with round edges, so that a colour can be read off the legend and the contours follow its edges."""

    colours: Colormap
    classes: BoundaryNorm

    @classmethod
    def of(cls, values: Array, palette: str) -> "ColourScale":
        """Choose about twenty classes that span `values`, in a matplotlib `palette`."""
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        if palette == _DIVERGING:
            high = max(-low, high)
            low = -high
        if np.isclose(low, high):
            margin = 0.01 * abs(low) or 1
            edges = np.array([low - margin, low + margin])
        elif palette == _CYCLIC:
            edges = np.arange(0.0, 361, 30)
        else:
            edges = np.asarray(MaxNLocator(20, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
        colours = mpl.colormaps[palette].resampled(max(len(edges) - 1, 2))
        return cls(colours, BoundaryNorm(edges, colours.N, clip=True))

    @property
    def is_cyclic(self) -> bool:
        return self.colours.name == _CYCLIC

    @property
    def named_edges(self) -> Array:
        """The dozen or fewer edges that have a number in the legend, and a contour."""
        edges = self.classes.boundaries
        return edges[:: 1 + len(edges) // 12]


def small_map(grid: Grid, values: Array, legend: str) -> str:
    """Draw a map as SVG for half the width of a page. Values of both signs get a scale that is white at zero."""
    palette = _DIVERGING if np.nanmin(values) < 0 < np.nanmax(values) else SEQUENTIAL
    with styled_figure(HALF_SIZE) as figure:
        figure.set_layout_engine("compressed")
        axes = figure.add_subplot()
        draw_map(axes, grid, values, ColourScale.of(values, palette), legend)
        if grid.is_lonlat:
            axes.locator_params("x", nbins=3)  # more labels collide on a narrow map
        return inline_svg(figure)


def aspect(grid: Grid) -> float:
    """Give the length of a unit of y over that of a unit of x, in the middle of the grid."""
    if not crs_.in_degrees(grid.crs):
        return 1
    return float(1 / np.cos(np.radians(np.clip(grid.y.mean(), -85, 85))))


def draw_map(axes: Axes, grid: Grid, values: Array, scale: ColourScale, legend: str) -> None:
    """Draw `values` (y, x) in colour, with their contours, the coast, the graticule and a legend."""
    west, south, east, north = grid.bounds
    is_mask = np.isin(values[np.isfinite(values)], (0, 1)).all()
    has_contours = not is_mask and min(values.shape) >= _FEW_CELLS
    # Colours follow the contours, unless that would blend angles or hide which cells are empty.
    smooth = has_contours and not scale.is_cyclic and not np.isnan(values).any()
    image = axes.imshow(
        values,
        cmap=scale.colours,
        norm=scale.classes,
        origin="lower",
        extent=(west, east, south, north),
        interpolation="bilinear" if smooth else "nearest",
        interpolation_stage="data",
    )
    axes.set(xlim=(west, east), ylim=(south, north), aspect=aspect(grid), facecolor=EMPTY_COLOUR)
    axes.spines[:].set_visible(True)
    if has_contours:
        draw_contours(axes, grid.x, grid.y, values, scale)
    _draw_coast(axes, grid)
    if grid.is_lonlat:
        axes.xaxis.set_major_formatter(lambda value, _: wording.degrees(value, "E", "W"))
        axes.yaxis.set_major_formatter(lambda value, _: wording.degrees(value, "N", "S"))
        axes.locator_params(nbins=6)
    else:
        _draw_graticule(axes, grid)
    _draw_legend(axes, image, scale, legend)


def draw_contours(axes: Axes, x: Array, y: Array, values: Array, scale: ColourScale) -> None:
    """Draw labelled contours at the scale's named edges. Angles get none."""
    levels = [edge for edge in scale.named_edges if np.nanmin(values) < edge < np.nanmax(values)]
    if levels and not scale.is_cyclic:
        lines = axes.contour(x, y, values, levels, colors="white", linewidths=0.5, alpha=0.8)
        labelled = levels[:: 1 + len(levels) // 6]
        for text in axes.clabel(lines, labelled, fmt="%g", fontsize=7, colors=INK, inline=False):
            text.set(path_effects=HALO, alpha=1, clip_on=True, in_layout=False)


def _draw_legend(axes: Axes, image: AxesImage, scale: ColourScale, label: str) -> None:
    edges = scale.classes.boundaries
    ticks = scale.named_edges if len(edges) > 2 else [edges.mean()]
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.025, 0, 0.03, 1)), ticks=ticks, format="{x:g}")
    bar.set_label(textwrap.fill(label, 40))
    bar.ax.spines["outline"].set_visible(False)


def _draw_coast(axes: Axes, grid: Grid) -> None:
    coast = lines_around(grid)
    if crs_.is_rotated(grid.crs):  # its longitudes may run on past 180, where the coast's do not
        for line in coast:
            x = line[:, 0]
            line[:, 0] = np.unwrap(x, period=360) + crs_.wrap_longitude(x[0], float(grid.x.mean())) - x[0]
    for colour, width in (("#ffffffb0", 1.7), ("black", 0.7)):  # shows on dark colours and on light
        axes.add_collection(LineCollection(coast, colors=colour, linewidths=width, zorder=2.5), autolim=False)


def _draw_graticule(axes: Axes, grid: Grid) -> None:
    """Draw meridians and parallels over a projected map, named where they meet its lower and left edges."""
    west, south, east, north = grid.extent()
    left, bottom, _, _ = grid.bounds
    round_values = MaxNLocator(6, steps=ROUND_STEPS).tick_values

    def draw_line(longitude: Array, latitude: Array) -> tuple[Array, Array]:
        x, y = on_grid(grid, longitude, latitude)
        axes.plot(x, y, color=INK, linewidth=0.4, alpha=0.4, scalex=False, scaley=False)
        return x, y

    x_ticks, y_ticks = {}, {}
    for longitude in round_values(west, east):
        x, y = draw_line(np.array(longitude), np.linspace(south, north, 200))
        for place in _crossings(along=x, from_edge=y - bottom):
            x_ticks[place] = wording.degrees(longitude, "E", "W")
    for latitude in round_values(south, north):
        x, y = draw_line(np.linspace(west, east, 200), np.array(latitude))
        for place in _crossings(along=y, from_edge=x - left):
            y_ticks[place] = wording.degrees(latitude, "N", "S")
    _set_ticks_in_view(axes.xaxis, x_ticks)
    _set_ticks_in_view(axes.yaxis, y_ticks)


def _crossings(along: Array, from_edge: Array) -> Array:
    """Find where along an edge of the map a line crosses it."""
    before = np.flatnonzero(from_edge[:-1] * from_edge[1:] <= 0)
    step = from_edge[before] - from_edge[before + 1]
    share = from_edge[before] / np.where(step == 0, 1, step)
    return np.asarray(along[before] + share * (along[before + 1] - along[before]))


def _set_ticks_in_view(axis: Axis, labels: dict[float, str]) -> None:
    low, high = axis.get_view_interval()
    places = [place for place in labels if low <= place <= high]
    axis.set_ticks(places, [labels[place] for place in places])
