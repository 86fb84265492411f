"""The charts of waves and fetch, in the style of `charts`."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from windatlas.core.arrays import Array
from windatlas.render import charts
from windatlas.render.charts import BAR_COLOUR, CHART_SIZE, COLOURS, inline_svg, styled_figure
from windatlas.science.weibull import Weibull

HEIGHT_LABEL = "Significant wave height (m)"


def fetch_rose(fetch: Array) -> str:
    """`fetch` is in km, by sector from north."""
    with styled_figure(CHART_SIZE) as figure:
        axes = charts.compass_axes(figure, fetch, "km")
        charts.draw_petals(axes, fetch, color=BAR_COLOUR)
        axes.yaxis.set_major_locator(MaxNLocator(3, prune="lower"))
        return inline_svg(figure)


def distribution(shares: Array, width: float, fit: Weibull) -> str:
    """`shares` are fractions in bins of `width` metres from zero."""
    with styled_figure(CHART_SIZE) as figure:
        axes = figure.add_subplot(xlabel=HEIGHT_LABEL, ylabel="Share of time (% per m)")
        axes.bar(width * (np.arange(len(shares)) + 0.5), 100 * shares / width, width=0.9 * width, color=BAR_COLOUR)
        heights = np.linspace(width / 5, width * len(shares), 200)
        axes.plot(heights, 100 * fit.density(heights), color=COLOURS[1])
        axes.set_xlim(0, heights[-1])
        axes.grid(True, axis="y")
        return inline_svg(figure)


def scatter(shares: Array, height_width: float, label: str, width: float, first_edge: float = 0.0) -> str:
    """`shares` (height, column) are fractions; the columns are `width` wide."""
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
