"""The charts of every report, in one style. Each gives SVG text for a `page.Figure`."""

import hashlib
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import matplotlib as mpl
import matplotlib.style
import numpy as np
from cycler import cycler
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from windatlas.core.arrays import Array, ceil_div
from windatlas.science.directions import sector_centres
from windatlas.science.weibull import Weibull

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
INK, GRID = "#1c2733", "#dde3e9"
SPEED_LABEL = "Wind speed (m/s)"
_HALF, _WIDE = (4.4, 3.1), (9.0, 3.1)  # inches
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
    "grid.color": GRID,
    "legend.frameon": False,
    "xtick.color": "#55626f",
    "ytick.color": "#55626f",
    "svg.fonttype": "none",
    "svg.hashsalt": "windatlas",
    "pdf.fonttype": 42,
}


@dataclass(frozen=True)
class Line:
    """`band` is the lower and upper limit of `y`, shaded."""

    label: str
    x: Any
    y: Any
    style: Literal["line", "marked", "points", "dashed"] = "line"
    band: tuple[Any, Any] | None = None


@contextmanager
def styled_figure(size: tuple[float, float]) -> Iterator[Figure]:
    """A figure in the reports' style, whatever the user's matplotlibrc says. Save it inside the block."""
    with matplotlib.style.context(["default", _STYLE]):
        yield Figure(size, layout="constrained")


def inline_svg(figure: Figure) -> str:
    """SVG to put into a page, where ids must differ from those of other figures."""
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = buffer.getvalue()
    prefix = "f" + hashlib.sha256(svg.encode()).hexdigest()[:6]
    return re.sub(
        r"<[^>]+>",
        lambda tag: re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}", tag[0]),
        svg[svg.index("<svg") :],
    )


def _finish(figure: Figure, x_label: str, y_label: str) -> str:
    axes = figure.axes[0]
    axes.set(xlabel=x_label, ylabel=y_label)
    if labels := axes.get_legend_handles_labels()[1]:
        figure.legend(loc="outside upper right", ncols=min(len(labels), 2 if figure.get_figwidth() < 5 else 5))
    return inline_svg(figure)


def _draw(axes: Any, curves: Sequence[Line]) -> None:
    looks = {"line": "-", "marked": "o-", "points": "o", "dashed": "--"}
    for curve in curves:
        (drawn,) = axes.plot(curve.x, curve.y, looks[curve.style], label=curve.label, markersize=4, linewidth=1.6)
        if curve.band:
            axes.fill_between(curve.x, *curve.band, color=drawn.get_color(), alpha=0.18, linewidth=0)
    axes.grid(True)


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
    """`ticks` labels places on the x axis; a logarithmic axis needs them."""
    with styled_figure(_WIDE if wide else _HALF) as figure:
        axes = figure.add_subplot(xscale="log" if log_x else "linear")
        _draw(axes, curves)
        if ticks:
            axes.set_xticks(list(ticks), list(ticks.values()))
            axes.minorticks_off()
        elif all(np.asarray(curve.x).dtype.kind in "iu" for curve in curves):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
        if from_zero:
            axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
        return _finish(figure, x_label, y_label)


def profile(curves: Sequence[Line], x_label: str = "Mean wind speed (m/s)") -> str:
    """Each line's `y` is the height in metres."""
    return lines(curves, x_label, "Height (m)", from_zero=True)


def bars(labels: Sequence[str], groups: dict[str, Any], x_label: str, y_label: str, *, wide: bool = False) -> str:
    """One bar for each label and group. A group named "" has no legend."""
    with styled_figure(_WIDE if wide else _HALF) as figure:
        axes = figure.add_subplot()
        places, width = np.arange(len(labels)), 0.76 / len(groups)
        for index, (name, values) in enumerate(groups.items()):
            axes.bar(places + (index - (len(groups) - 1) / 2) * width, values, width, label=name)
        every = ceil_div(len(labels), 24 if wide else 12)
        axes.set_xticks(places[::every], labels[::every], fontsize=8)
        axes.grid(True, axis="y")
        return _finish(figure, x_label, y_label)


def histogram(shares: Array | None, fits: dict[str, Weibull], label: str = "Series") -> str:
    """`shares` are fractions in bins of 1 m/s from zero, and `fits` the Weibull curves over them, by name."""
    with styled_figure((4.4, 3.7)) as figure:
        axes = figure.add_subplot()
        top = 30
        if shares is not None:
            top = int(np.flatnonzero(shares > 1e-4).max(initial=9)) + 2
            axes.bar(np.arange(len(shares)) + 0.5, 100 * shares, 0.9, color="#8fbfdd", label=label)
        speeds = np.linspace(0.05, top, 200)
        for colour, (name, fit) in zip(COLOURS[1:], fits.items(), strict=False):
            if np.isfinite(fit.shape):
                axes.plot(speeds, 100 * fit.density(speeds), color=colour, label=name)
        axes.set(xlim=(0, top), ylim=(0, None))
        axes.grid(True, axis="y")
        return _finish(figure, SPEED_LABEL, "Share of time (% per m/s)")


def rose(shares: Array, classes: Sequence[float] = _ROSE_CLASSES, units: str = "m/s", bin_width: float = 1) -> str:
    """`shares` (sector, bin) are fractions, with sector 0 centred on north; `classes` are lower edges."""
    starts = [start for start in (round(edge / bin_width) for edge in classes) if start < shares.shape[1]]
    stacked = 100 * np.add.reduceat(shares, starts, axis=1)
    names = [f"{low:g}\N{EN DASH}{high:g}" for low, high in pairwise(classes[: len(starts)])]
    names.append(f"≥ {classes[len(starts) - 1]:g}")
    centres, totals = sector_centres(len(shares)), stacked.sum(axis=1)
    with styled_figure((4.4, 3.7)) as figure:
        axes: Any = figure.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
        colours = mpl.colormaps["viridis"](np.linspace(0, 1, len(starts)))
        for own, outer, name, colour in zip(stacked.T, stacked.cumsum(axis=1).T, names, colours, strict=True):
            axes.bar(np.radians(centres), own, 1.8 * np.pi / len(shares), outer - own, color=colour, label=name)
        axes.set_thetagrids(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
        axes.set_rlabel_position(centres[totals.argmin()])
        axes.yaxis.set_major_locator(MaxNLocator(4, prune="lower", steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter("{x:g} %")
        axes.spines["polar"].set_color(GRID)
        figure.legend(loc="outside right center", title=units, reverse=True, handlelength=1)
        return inline_svg(figure)
