"""A small picture of one map, for catalogue browsers."""

import io
import math

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from windatlas.catalog.frame import Frame
from windatlas.catalog.layers import Array, Raster
from windatlas.catalog.palettes import colours

_SIDE = 480
_LINE_HEIGHT = 17
_MARGIN = 5
_NO_DATA_GREY = 235


def thumbnail(atlas_title: str, raster: Raster, first_band: Array, frame: Frame, limits: tuple[float, float]) -> bytes:
    """A PNG of the raster's first band, with a caption below it."""
    low, high = limits
    width, height = _true_proportions(frame)
    band = frame.image(first_band)
    rows, row_pixels = _sample(band.shape[0], height)
    columns, column_pixels = _sample(band.shape[1], width)
    values = band[np.ix_(rows, columns)]
    shades = colours(np.nan_to_num((values - low) / (high - low)), raster.attributes["palette"])
    shades[np.isnan(values)] = _NO_DATA_GREY
    pixels = shades.repeat(column_pixels, axis=1).repeat(row_pixels, axis=0)

    caption = [
        atlas_title,
        f"{raster.title}: {low:.3g} (dark) to {high:.3g} (light) {raster.attributes['units']}",
    ]
    picture = Image.new("RGB", (_SIDE, height + _LINE_HEIGHT * len(caption) + 2 * _MARGIN), "white")
    picture.paste(Image.fromarray(pixels), ((_SIDE - width) // 2, 0))
    pen, font = ImageDraw.Draw(picture), ImageFont.load_default(13)
    for number, line in enumerate(caption):
        pen.text((6, height + _MARGIN + _LINE_HEIGHT * number), " ".join(line.split()), fill="#222222", font=font)
    file = io.BytesIO()
    picture.save(file, "png", compress_level=3)
    return file.getvalue()


def _true_proportions(frame: Frame) -> tuple[int, int]:
    """The map's width and height in pixels, as they compare on the ground."""
    rows, columns = frame.shape
    width, height = columns * frame.transform.a, -rows * frame.transform.e
    if frame.crs.is_geographic:
        middle_latitude = frame.transform.f - height / 2
        width *= math.cos(math.radians(middle_latitude))
    longest = max(width, height)
    return max(round(_SIDE * width / longest), 1), max(round(_SIDE * height / longest), 1)


def _sample(cells: int, pixels: int) -> tuple[Array, Array]:
    """Along one side, the cells that lie under a pixel's centre, and how many pixels each fills."""
    return np.unique(((np.arange(pixels) + 0.5) * cells / pixels).astype(int), return_counts=True)
