"""The charts of waves and fetch, in the style of `charts`."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from windatlas.core.arrays import Array
from windatlas.render.charts import COLOURS, GRID, inline_svg, styled_figure
from windatlas.science.directions import sector_centres
from windatlas.science.weibull import Weibull

HEIGHT_LABEL = "Significant wave height (m)"
_SQUARE = (4.4, 3.7)  # inches


def fetch_rose(fetch: Array) -> str:
    """`fetch` is in km, by sector from north."""
    centres = sector_centres(len(fetch))
    with styled_figure(_SQUARE) as figure:
        axes: Any = figure.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
        axes.bar(np.radians(centres), fetch, 1.8 * np.pi / len(fetch), color="#8fbfdd")
        axes.set_thetagrids(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
        axes.set_rlabel_position(centres[fetch.argmin()])
        axes.yaxis.set_major_locator(MaxNLocator(3, prune="lower"))
        axes.yaxis.set_major_formatter("{x:g} km")
        axes.spines["polar"].set_color(GRID)
        return inline_svg(figure)


def distribution(shares: Array, width: float, fit: Weibull) -> str:
    """`shares` are fractions in bins of `width` metres from zero."""
    with styled_figure(_SQUARE) as figure:
        axes = figure.add_subplot(xlabel=HEIGHT_LABEL, ylabel="Share of time (% per m)")
        axes.bar(width * (np.arange(len(shares)) + 0.5), 100 * shares / width, 0.9 * width, color="#8fbfdd")
        heights = np.linspace(width / 5, width * len(shares), 200)
        axes.plot(heights, 100 * fit.density(heights), color=COLOURS[1])
        axes.set_xlim(0, heights[-1])
        axes.grid(True, axis="y")
        return inline_svg(figure)


def scatter(shares: Array, height_width: float, label: str, width: float, first_edge: float = 0.0) -> str:
    """`shares` (height, column) are fractions; the columns are `width` wide."""
    heights, columns = (np.arange(count + 1) for count in shares.shape)
    with styled_figure((4.4, 3.1)) as figure:
        axes = figure.add_subplot(xlabel=label, ylabel=HEIGHT_LABEL)
        norm = LogNorm(0.001, max(10, 100 * shares.max()))
        percent = np.ma.masked_equal(100 * shares, 0)
        image = axes.pcolormesh(
            first_edge + width * columns, height_width * heights, percent, norm=norm, rasterized=True
        )
        bar = figure.colorbar(image, label="Share of time (%)", format="{x:g}")
        bar.minorticks_off()
        return inline_svg(figure)
