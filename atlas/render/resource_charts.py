"""The charts of a resource assessment: energy rose, month by hour, and turbulence. Each takes arrays and gives SVG."""

import numpy as np
from matplotlib.colors import CenteredNorm
from matplotlib.ticker import MaxNLocator

from windatlas.core.arrays import Array
from windatlas.render import charts
from windatlas.render.charts import Line
from windatlas.render.wording import MONTHS
from windatlas.science.design_wind import REFERENCE_INTENSITY, normal_turbulence
from windatlas.science.directions import sector_centres

_LEAST_TOP_SPEED = 25  # m/s; where most turbines stop


def energy_rose(energy: Array, time: Array) -> str:
    """Both are fractions by sector, with sector 0 centred on north; see `breakdowns.sector_shares`."""
    with charts.styled_figure(charts.CHART_SIZE) as figure:
        axes = charts.compass_axes(figure, np.maximum(energy, time), "%")
        charts.draw_petals(axes, 100 * energy, color=charts.COLOURS[4], label="Energy")
        angles = np.radians(sector_centres(len(time)))
        outline = Line("Time", np.append(angles, 2 * np.pi), 100 * np.append(time, time[0]), "marked")
        charts.draw_line(axes, outline)
        axes.set_ylim(0, 105 * max(energy.max(), time.max()))
        axes.yaxis.set_major_locator(MaxNLocator(4, prune="lower", steps=charts.ROUND_STEPS))
        figure.legend(loc="outside right center", title="Share of", reverse=True, handlelength=1)
        return charts.inline_svg(figure)


def month_by_hour(means: Array, label: str, clock: str = "UTC", *, signed: bool = False) -> str:
    """`means` is (month, hour), as from `breakdowns.month_hour_means`. `signed` centres the colours on zero.

    NaN stays blank. A record of every third hour, say, gets a column for each of those.
    """
    hours = _hours_of_record(means)
    with charts.styled_figure(charts.CHART_SIZE) as figure:
        axes = figure.add_subplot(xlabel=f"Hour ({clock})")
        colours, norm = ("RdBu_r", CenteredNorm()) if signed else ("viridis", None)
        image = axes.imshow(means[:, hours], cmap=colours, norm=norm, aspect="auto", interpolation="nearest")
        labelled = np.arange(len(hours))[:: max(len(hours) // 8, 1)]
        axes.set_xticks(labelled, [f"{hour:02}" for hour in hours[labelled]])
        axes.set_yticks(range(12), MONTHS)
        figure.colorbar(image, label=label)
        return charts.inline_svg(figure)


def _hours_of_record(means: Array) -> Array:
    """Evenly spaced hours, among which are all that have a value."""
    filled = np.flatnonzero(np.isfinite(means).any(axis=0))
    if not filled.size:
        return np.arange(24)
    spacing = np.gcd.reduce([24, *np.diff(filled)])
    return np.arange(filled[0] % spacing, 24, spacing)


def turbulence_against_iec(speed: Array, mean: Array, representative: Array) -> str:
    """Intensities are fractions, in bins around each `speed` in m/s."""
    design_speeds = np.linspace(3, speed.max(initial=_LEAST_TOP_SPEED) + 1, 100)
    with charts.styled_figure(charts.CHART_SIZE) as figure:
        axes = figure.add_subplot(xlabel=charts.SPEED_LABEL, ylabel="Turbulence intensity")
        for category in REFERENCE_INTENSITY:
            limit = normal_turbulence(design_speeds, category)
            axes.plot(design_speeds, limit, color=charts.SOFT_INK, linewidth=0.8)
            axes.text(design_speeds[-1] + 0.3, limit[-1], category, va="center", fontsize=8)
        axes.plot([], color=charts.SOFT_INK, linewidth=0.8, label="IEC 61400-1")  # one entry for the four
        charts.draw_line(axes, Line("Mean", speed, mean, "marked"))
        charts.draw_line(axes, Line("Representative", speed, representative, "marked"))
        axes.set(xlim=(2, design_speeds[-1] + 2), ylim=(0, 1.05 * representative.max(initial=0.35)))
        axes.grid(True)
        axes.legend(loc="upper right", reverse=True)
        return charts.inline_svg(figure)
