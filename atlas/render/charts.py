"""The charts of every report, in one style. Each takes arrays, and returns SVG text for a `page.Figure`.

matplotlib is imported when the first chart is drawn, so that a report that is only printed does not load it.
"""

from __future__ import annotations

import hashlib
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np
from cycler import cycler

from windatlas.core.arrays import Array, ceil_div
from windatlas.core.wording import MONTHS
from windatlas.science.design_wind import REFERENCE_INTENSITY, normal_turbulence
from windatlas.science.directions import sector_centres
from windatlas.science.weibull import Weibull

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.projections.polar import PolarAxes
    from matplotlib.ticker import Locator

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
INK, SOFT_INK, GRID_COLOUR, BAR_COLOUR = "#1c2733", "#55626f", "#dde3e9", "#8fbfdd"
SPEED_LABEL, MEAN_LABEL, HEIGHT_LABEL = "Wind speed (m/s)", "Mean wind speed (m/s)", "Significant wave height (m)"
HOUR_TICKS = {float(hour): f"{hour:02}" for hour in range(0, 25, 3)}
_LEAST_TOP_SPEED = 25  # m/s; where most turbines stop
CHART_SIZE, _WIDE_SIZE = (4.4, 2.6), (9.0, 2.6)  # inches; four rows of charts fill a printed page
HALF_SIZE, SQUARE_SIZE = (4.4, 3.1), (4.4, 3.7)  # for maps, which need more height
ROUND_STEPS = [1, 2, 5, 10]  # between ticks
_LINE_FORMATS = {"line": "-", "marked": "o-", "points": "o", "dashed": "--"}
_ROSE_CLASSES = (0, 4, 8, 12, 16, 20)  # m/s
_STYLE = {
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,  # a $ in a user's name is a $
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.edgecolor": "#8a96a3",
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": GRID_COLOUR,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "xtick.color": SOFT_INK,
    "ytick.color": SOFT_INK,
    "svg.fonttype": "none",
    "svg.hashsalt": "windatlas",
    "pdf.fonttype": 42,
}


@dataclass(frozen=True)
class Line:
    """One curve of a chart. `band` is the lower and upper limit of `y`, which is shaded."""

    label: str
    x: Any
    y: Any
    style: Literal["line", "marked", "points", "dashed"] = "line"
    band: tuple[Any, Any] | None = None


@contextmanager
def styled_figure(size: tuple[float, float], kind: type[Figure] | None = None) -> Iterator[Figure]:
    """Open a figure in the reports' style, whatever the user's matplotlibrc says. Save it inside the block."""
    import matplotlib.style
    from matplotlib.figure import Figure

    with matplotlib.style.context(["default", _STYLE]):
        yield (kind or Figure)(size, layout="constrained")


def inline_svg(figure: Figure) -> str:
    """Render a figure as SVG for a page, with ids that differ from those of other figures."""
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    buffer = io.StringIO()
    # Not `savefig`, which draws the figure twice, and measures all its text anew each time.
    canvas: Any = FigureCanvasSVG(figure)
    canvas.print_svg(buffer, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = buffer.getvalue()
    prefix = "f" + hashlib.sha256(svg.encode()).hexdigest()[:6]

    def with_prefixed_ids(tag: re.Match[str]) -> str:
        return re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}", tag[0])

    # Only inside tags: a user's text may look like an id.
    return re.sub(r"<[^>]+>", with_prefixed_ids, svg[svg.index("<svg") :])


def add_legend(figure: Figure, *, wide: bool = False) -> None:
    """Put a legend above the chart, if any of its lines has a label."""
    _, labels = figure.axes[0].get_legend_handles_labels()
    if labels:
        figure.legend(loc="outside upper right", ncols=min(len(labels), 5 if wide else 2))


def _ticks(most: int = 10, **options: Any) -> Locator:
    """Make a locator that parts an axis into at most so many intervals."""
    from matplotlib.ticker import MaxNLocator

    return MaxNLocator(most, **options)


def draw_line(axes: Axes, line: Line) -> None:
    """Draw a line with its band."""
    (drawn,) = axes.plot(line.x, line.y, _LINE_FORMATS[line.style], label=line.label, markersize=4, linewidth=1.6)
    if line.band:
        axes.fill_between(line.x, *line.band, color=drawn.get_color(), alpha=0.18, linewidth=0)


def lines(
    curves: Sequence[Line],
    x_label: str,
    y_label: str,
    *,
    ticks: dict[float, str] | None = None,
    log_x: bool = False,
    from_zero: bool = False,
    wide: bool = False,
) -> str:
    """Chart curves. `ticks` labels places on the x axis, and a logarithmic axis needs them."""
    with styled_figure(_WIDE_SIZE if wide else CHART_SIZE) as figure:
        axes = figure.add_subplot(xlabel=x_label, ylabel=y_label, xscale="log" if log_x else "linear")
        for curve in curves:
            draw_line(axes, curve)
        axes.grid(True)
        if ticks:
            axes.set_xticks(list(ticks), list(ticks.values()))
            axes.minorticks_off()
        elif all(np.asarray(curve.x).dtype.kind in "iu" for curve in curves):  # years, say: no tick at 2001.5
            axes.xaxis.set_major_locator(_ticks(integer=True, min_n_ticks=1, steps=ROUND_STEPS))
        if from_zero:
            axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
        add_legend(figure, wide=wide)
        return inline_svg(figure)


def profile(curves: Sequence[Line], x_label: str = MEAN_LABEL) -> str:
    """Chart profiles, whose `y` is the height in m."""
    return lines(curves, x_label, "Height (m)", from_zero=True)


def bars(labels: Sequence[str], groups: dict[str, Any], x_label: str, y_label: str, *, wide: bool = False) -> str:
    """Chart one bar for each label and group. A group named "" has no legend."""
    with styled_figure(_WIDE_SIZE if wide else CHART_SIZE) as figure:
        axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
        places, width = np.arange(len(labels)), 0.76 / len(groups)
        for index, (name, values) in enumerate(groups.items()):
            offset = (index - (len(groups) - 1) / 2) * width
            axes.bar(places + offset, values, width=width, label=name)
        every = ceil_div(len(labels), 24 if wide else 12)
        axes.set_xticks(places[::every], labels[::every], fontsize=8)
        axes.grid(True, axis="y")
        add_legend(figure, wide=wide)
        return inline_svg(figure)


def histogram(shares: Array | None, fits: dict[str, Weibull], label: str = "Series") -> str:
    """Chart `shares`, which are fractions in bins of 1 m/s from zero, under the Weibull `fits` by their names."""
    with styled_figure(CHART_SIZE) as figure:
        axes = figure.add_subplot(xlabel=SPEED_LABEL, ylabel="Share of time (% per m/s)")
        top = 30  # m/s
        if shares is not None:
            top = int(np.flatnonzero(shares > 1e-4).max(initial=9)) + 2
            axes.bar(np.arange(len(shares)) + 0.5, 100 * shares, width=0.9, color=BAR_COLOUR, label=label)
        speeds = np.linspace(0.05, top, 200)
        for colour, (name, fit) in zip(COLOURS[1:], fits.items(), strict=False):
            if np.isfinite(fit.shape):
                axes.plot(speeds, 100 * fit.density(speeds), color=colour, label=name)
        axes.set(xlim=(0, top), ylim=(0, None))
        axes.grid(True, axis="y")
        add_legend(figure)
        return inline_svg(figure)


def rose(shares: Array, classes: Sequence[float] = _ROSE_CLASSES, units: str = "m/s", bin_width: float = 1) -> str:
    """Chart `shares` (sector, bin), which are fractions with sector 0 centred on north. `classes` are lower edges."""
    from matplotlib import colormaps

    edges = [edge for edge in classes if round(edge / bin_width) < shares.shape[1]]
    first_bins = [round(edge / bin_width) for edge in edges]
    percents = 100 * np.add.reduceat(shares, first_bins, axis=1)  # (sector, class)
    bottoms = percents.cumsum(axis=1) - percents
    names = [f"{low:g}\N{EN DASH}{high:g}" for low, high in pairwise(edges)] + [f"≥ {edges[-1]:g}"]
    colours = colormaps["viridis"](np.linspace(0, 1, len(edges)))
    with styled_figure(CHART_SIZE) as figure:
        axes = compass_axes(figure, percents.sum(axis=1), "%")
        for percent, bottom, name, colour in zip(percents.T, bottoms.T, names, colours, strict=True):
            draw_petals(axes, percent, bottom=bottom, color=colour, label=name)
        axes.yaxis.set_major_locator(_ticks(4, prune="lower", steps=ROUND_STEPS))
        figure.legend(loc="outside right center", title=units, reverse=True, handlelength=1)
        return inline_svg(figure)


def compass_axes(figure: Figure, lengths: Array, units: str) -> PolarAxes:
    """Add polar axes, north up and clockwise. The scale stands in the sector with the shortest of `lengths`."""
    axes = cast("PolarAxes", figure.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1))
    axes.set_thetagrids(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    axes.set_rlabel_position(sector_centres(len(lengths))[lengths.argmin()])
    axes.yaxis.set_major_formatter("{x:g} " + units)
    axes.spines["polar"].set_color(GRID_COLOUR)
    return axes


def draw_petals(axes: PolarAxes, lengths: Array, **style: Any) -> None:
    """Draw one bar for each sector from north, with a gap between neighbours."""
    axes.bar(np.radians(sector_centres(len(lengths))), lengths, width=1.8 * np.pi / len(lengths), **style)


def energy_rose(energy: Array, time: Array) -> str:
    """Chart each sector's fraction of the energy and of the time, with sector 0 centred on north."""
    with styled_figure(CHART_SIZE) as figure:
        axes = compass_axes(figure, np.maximum(energy, time), "%")
        draw_petals(axes, 100 * energy, color=COLOURS[4], label="Energy")
        angles = np.radians(sector_centres(len(time)))
        outline = Line("Time", np.append(angles, 2 * np.pi), 100 * np.append(time, time[0]), "marked")
        draw_line(axes, outline)
        axes.set_ylim(0, 105 * max(energy.max(), time.max()))
        axes.yaxis.set_major_locator(_ticks(4, prune="lower", steps=ROUND_STEPS))
        figure.legend(loc="outside right center", title="Share of", reverse=True, handlelength=1)
        return inline_svg(figure)


def month_by_hour(means: Array, label: str, clock: str = "UTC", *, signed: bool = False) -> str:
    """Chart `means` (month, hour) in colour. `signed` centres the colours on zero.

    NaN stays blank. A record of every third hour, say, gets a column for each of those.
    """
    from matplotlib.colors import CenteredNorm

    hours = _hours_of_record(means)
    with styled_figure(CHART_SIZE) as figure:
        axes = figure.add_subplot(xlabel=f"Hour ({clock})")
        colours, norm = ("RdBu_r", CenteredNorm()) if signed else ("viridis", None)
        image = axes.imshow(means[:, hours], cmap=colours, norm=norm, aspect="auto", interpolation="nearest")
        labelled = np.arange(len(hours))[:: max(len(hours) // 8, 1)]
        axes.set_xticks(labelled, [f"{hour:02}" for hour in hours[labelled]])
        axes.set_yticks(range(12), MONTHS)
        figure.colorbar(image, label=label)
        return inline_svg(figure)


def _hours_of_record(means: Array) -> Array:
    """Find evenly spaced hours, among which are all that have a value."""
    filled = np.flatnonzero(np.isfinite(means).any(axis=0))
    if not filled.size:
        return np.arange(24)
    spacing = np.gcd.reduce([24, *np.diff(filled)])
    return np.arange(filled[0] % spacing, 24, spacing)


def turbulence_against_iec(speed: Array, mean: Array, representative: Array) -> str:
    """Chart intensities, which are fractions in bins around each `speed` in m/s, with the IEC categories."""
    design_speeds = np.linspace(3, speed.max(initial=_LEAST_TOP_SPEED) + 1, 100)
    with styled_figure(CHART_SIZE) as figure:
        axes = figure.add_subplot(xlabel=SPEED_LABEL, ylabel="Turbulence intensity")
        for category in REFERENCE_INTENSITY:
            limit = normal_turbulence(design_speeds, category)
            axes.plot(design_speeds, limit, color=SOFT_INK, linewidth=0.8)
            axes.text(design_speeds[-1] + 0.3, limit[-1], category, va="center", fontsize=8)
        axes.plot([], color=SOFT_INK, linewidth=0.8, label="IEC 61400-1")  # one entry for the four
        draw_line(axes, Line("Mean", speed, mean, "marked"))
        draw_line(axes, Line("Representative", speed, representative, "marked"))
        axes.set(xlim=(2, design_speeds[-1] + 2), ylim=(0, 1.05 * representative.max(initial=0.35)))
        axes.grid(True)
        axes.legend(loc="upper right", reverse=True)
        return inline_svg(figure)


def fetch_rose(fetch: Array) -> str:
    """Chart the `fetch` in km, by sector from north."""
    with styled_figure(CHART_SIZE) as figure:
        axes = compass_axes(figure, fetch, "km")
        draw_petals(axes, fetch, color=BAR_COLOUR)
        axes.yaxis.set_major_locator(_ticks(3, prune="lower"))
        return inline_svg(figure)


def distribution(shares: Array, width: float, fit: Weibull) -> str:
    """Chart wave heights, whose `shares` are fractions in bins of `width` m from zero, with their fit."""
    with styled_figure(CHART_SIZE) as figure:
        axes = figure.add_subplot(xlabel=HEIGHT_LABEL, ylabel="Share of time (% per m)")
        axes.bar(width * (np.arange(len(shares)) + 0.5), 100 * shares / width, width=0.9 * width, color=BAR_COLOUR)
        heights = np.linspace(width / 5, width * len(shares), 200)
        axes.plot(heights, 100 * fit.density(heights), color=COLOURS[1])
        axes.set_xlim(0, heights[-1])
        axes.grid(True, axis="y")
        return inline_svg(figure)


def scatter(shares: Array, height_width: float, label: str, width: float, first_edge: float = 0.0) -> str:
    """Chart `shares` (wave height, column), which are fractions. The columns are `width` wide."""
    from matplotlib.colors import LogNorm

    height_edges = height_width * np.arange(shares.shape[0] + 1)
    column_edges = first_edge + width * np.arange(shares.shape[1] + 1)
    with styled_figure(CHART_SIZE) as figure:
        axes = figure.add_subplot(xlabel=label, ylabel=HEIGHT_LABEL)
        norm = LogNorm(0.001, max(10, 100 * shares.max()))
        percent = np.ma.masked_equal(100 * shares, 0)
        image = axes.pcolormesh(column_edges, height_edges, percent, norm=norm, rasterized=True)
        bar = figure.colorbar(image, label="Share of time (%)", format="{x:g}")
        bar.minorticks_off()
        return inline_svg(figure)
