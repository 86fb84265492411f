"""Read a map's PNG file as a person would: places from its frame, and values from its legend."""

from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread

import windatlas


@dataclass
class Panel:
    """A frame in the picture, in pixels from the top left, and its numbered ticks as shares of its sides."""

    left: float
    top: float
    width: float
    height: float
    x_ticks: dict[str, float]
    y_ticks: dict[str, float]

    @classmethod
    def of(cls, axes, picture_height):
        to_shares = axes.transData - axes.transAxes
        x_ticks = {label.get_text(): to_shares.transform(label.get_position())[0] for label in axes.get_xticklabels()}
        y_ticks = {label.get_text(): to_shares.transform(label.get_position())[1] for label in axes.get_yticklabels()}
        box = axes.bbox
        return cls(box.x0, picture_height - box.y1, box.width, box.height, x_ticks, y_ticks)

    def pixel(self, right, up):
        """The row and column at these shares of the way from the lower left corner."""
        return int(self.top + (1 - up) * self.height), int(self.left + right * self.width)

    def number_at(self, up):
        """What the vertical axis reads there."""
        numbers = [float(text.replace("\N{MINUS SIGN}", "-")) for text in self.y_ticks]
        return np.polyval(np.polyfit(list(self.y_ticks.values()), numbers, 1), up)


class Picture:
    """`windatlas.plot`'s file. Only the frames and ticks are taken from the figure, while it is saved."""

    def __init__(self, atlas, layer, file, **options):
        save = Figure.savefig

        def watched_save(figure, *arguments, **settings):
            figure.canvas.mpl_connect("draw_event", lambda _: self._find_panels(figure))
            save(figure, *arguments, **settings)

        with patch.object(Figure, "savefig", watched_save):
            windatlas.plot(atlas, layer, file, **options)
        self.pixels = (255 * imread(file, format="png")[..., :3]).round().astype(int)

    def _find_panels(self, figure):
        self.map = Panel.of(figure.axes[0], figure.bbox.height)
        self.legend = Panel.of(figure.axes[0].child_axes[0], figure.bbox.height)
        self.section = Panel.of(figure.axes[1], figure.bbox.height) if len(figure.axes) > 1 else None

    def colour(self, panel, right, up):
        """The commonest around that spot, so that a thin line does not hide it."""
        row, column = panel.pixel(right, up)
        around = self.pixels[row - 6 : row + 7, column - 6 : column + 7].reshape(-1, 3)
        colours, counts = np.unique(around, axis=0, return_counts=True)
        return tuple(colours[counts.argmax()])

    def shown(self, panel, right, up):
        """The least and greatest value that the legend gives the colour there; None if it lacks the colour."""
        ups = np.linspace(0, 1, 2001)
        legend = np.array([self.pixels[self.legend.pixel(0.5, share)] for share in ups])
        same = np.abs(legend - self.colour(panel, right, up)).max(axis=1) <= 1
        return tuple(self.legend.number_at(ups[same][[0, -1]])) if same.any() else None

    def find(self, panel, colour):
        """Where the panel has exactly this colour, as shares to the right and up."""
        top, left = panel.pixel(0, 1)
        bottom, right = panel.pixel(1, 0)
        rows, columns = np.nonzero((self.pixels[top:bottom, left:right] == colour).all(axis=-1))
        return (left + columns + 0.5 - panel.left) / panel.width, 1 - (top + rows + 0.5 - panel.top) / panel.height
