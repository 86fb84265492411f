"""A small picture of one map, for catalogue browsers."""

import io
import math

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from windatlas.catalog.cogs import Frame
from windatlas.catalog.layers import Array
from windatlas.catalog.palettes import colours

_SIDE = 480
_LINE = 17


def thumbnail(band: Array, frame: Frame, palette: str, limits: tuple[float, float], caption: list[str]) -> bytes:
    """A PNG of `band` (north up) in true proportions, with the lines of `caption` below it."""
    rows, columns = frame.shape
    width, height = columns * frame.transform.a, -rows * frame.transform.e
    if frame.crs.is_geographic:
        width *= math.cos(math.radians(frame.transform.f - height / 2))
    size = [max(round(_SIDE * side / max(width, height)), 1) for side in (width, height)]
    column, row = (
        ((np.arange(n) + 0.5) * cells / n).astype(int) for n, cells in zip(size, (columns, rows), strict=True)
    )
    values = band[np.ix_(row, column)]
    pixels = colours(np.nan_to_num((values - limits[0]) / (limits[1] - limits[0])), palette)
    pixels[np.isnan(values)] = 235

    picture = Image.new("RGB", (_SIDE, size[1] + _LINE * len(caption) + 10), "white")
    picture.paste(Image.fromarray(pixels), ((_SIDE - size[0]) // 2, 0))
    for number, line in enumerate(caption):
        ImageDraw.Draw(picture).text(
            (6, size[1] + 5 + _LINE * number), " ".join(line.split()), "#222222", ImageFont.load_default(13)
        )
    file = io.BytesIO()
    picture.save(file, "png", compress_level=3)
    return file.getvalue()
