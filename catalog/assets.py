"""COGs as STAC assets, with their QGIS styles and thumbnails. This module loads GDAL."""

import hashlib
import io
import math
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, Protocol
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from pystac import Asset, MediaType

from windatlas.catalog import names
from windatlas.catalog.cogs import Statistics, gdal_environment, write_cog
from windatlas.catalog.frame import RasterGrid
from windatlas.catalog.layers import Array, Raster
from windatlas.catalog.palettes import PALETTES, colour_limits, colours
from windatlas.catalog.stac import PublishedCog

_SIDE = 480
_LINE_HEIGHT = 17
_MARGIN = 5
_NO_DATA_GREY = 235

_SHA256_MULTIHASH = "1220"  # the prefix that says SHA-256, 32 bytes


class Sink(Protocol):
    """Where an atlas's files go."""

    def write(self, key: str, *pieces: bytes) -> None: ...

    def upload(self, key: str, file: Path) -> None: ...


@dataclass(frozen=True)
class _Cog:
    """A COG that has been written."""

    raster: Raster
    statistics: list[Statistics]
    size: int
    sha256: str

    @property
    def limits(self) -> tuple[float, float]:
        """The ends of a colour scale over all its bands."""
        low = min((band["minimum"] for band in self.statistics if "minimum" in band), default=0.0)
        high = max((band["maximum"] for band in self.statistics if "maximum" in band), default=1.0)
        return colour_limits(self.raster.attributes, low, high)


def publish_cogs(
    rasters: Iterable[tuple[Raster, Iterator[Array]]], frame: RasterGrid, labels: Mapping[str, Any], sink: Sink
) -> list[PublishedCog]:
    """Write COGs with their styles and thumbnails, and describe each as a STAC asset.

    Each raster comes with its bands, south first. `labels` are the atlas's root attributes.
    """
    published = []
    with tempfile.TemporaryDirectory() as scratch, gdal_environment():
        file = Path(scratch) / "layer.tif"
        for raster, bands in rasters:
            first_band = next(bands)
            statistics = write_cog(raster, chain([first_band], bands), frame, labels, file)
            sink.upload(raster.key, file)
            with file.open("rb") as stream:
                cog = _Cog(raster, statistics, file.stat().st_size, hashlib.file_digest(stream, "sha256").hexdigest())
            file.unlink()
            sink.write(names.style_key(raster.key), qgis_style(raster.attributes, cog.limits))
            if raster.is_pictured:
                picture = thumbnail(labels["title"], raster, first_band, frame, cog.limits)
                sink.write(names.thumbnail_key(raster.height), picture)
            published.append(PublishedCog(raster.height, raster.asset, _asset(cog, frame), _render(cog)))
    return published


def _asset(cog: _Cog, frame: RasterGrid) -> dict[str, Any]:
    raster = cog.raster
    bands = [
        {
            "name": name,
            "data_type": "float32",
            "nodata": "nan",
            "unit": raster.attributes["units"],
            "raster:sampling": "area",
            "statistics": statistics,
        }
        for name, statistics in zip(raster.bands, cog.statistics, strict=True)
    ]
    return Asset(
        href=f"../{raster.key}",
        media_type=MediaType.COG,
        title=raster.title,
        description=f"{raster.attributes['method']} {frame.note}".strip(),
        roles=["data"],
        extra_fields={"file:size": cog.size, "file:checksum": _SHA256_MULTIHASH + cog.sha256, "bands": bands},
    ).to_dict()


def _render(cog: _Cog) -> dict[str, Any]:
    """Describe how a tile server should colour the COG."""
    render = {
        "title": cog.raster.title,
        "assets": [cog.raster.asset],
        "rescale": [cog.limits],
        "colormap_name": cog.raster.attributes["palette"].lower(),
    }
    if len(cog.raster.bands) > 1:
        render["bidx"] = [1]
    return render


def qgis_style(attributes: Mapping[str, Any], limits: tuple[float, float]) -> bytes:
    """Make a QGIS style for the first band of a layer, coloured from one limit to the other.

    QGIS applies <name>.qml by itself when it opens <name>.tif from the same folder.
    """
    document = Element("qgis", version="3.28.0", styleCategories="Symbology")
    renderer = SubElement(SubElement(document, "pipe"), "rasterrenderer", band="1", opacity="1", alphaBand="-1")
    if "flag_values" in attributes:
        _add_classes(renderer, attributes, *limits)
    else:
        _add_ramp(renderer, attributes, *limits)
    ElementTree.indent(document)
    return ElementTree.tostring(document, "unicode").encode() + b"\n"


def _add_classes(renderer: Element, attributes: Mapping[str, Any], low: float, high: float) -> None:
    renderer.set("type", "paletted")
    palette = SubElement(renderer, "colorPalette")
    values = np.ravel(attributes["flag_values"])
    meanings = attributes.get("flag_meanings", "").split() or map(str, values)
    shades = colours((values - low) / (high - low), attributes["palette"])
    for value, meaning, shade in zip(values, meanings, shades, strict=True):
        colour, label = f"#{shade.tobytes().hex()}", meaning.replace("_", " ")
        SubElement(palette, "paletteEntry", value=f"{value:g}", color=colour, label=label, alpha="255")


def _add_ramp(renderer: Element, attributes: Mapping[str, Any], low: float, high: float) -> None:
    least, most = f"{low:.9g}", f"{high:.9g}"
    renderer.attrib |= {"type": "singlebandpseudocolor", "classificationMin": least, "classificationMax": most}
    shader = SubElement(
        SubElement(renderer, "rastershader"),
        "colorrampshader",
        colorRampType="INTERPOLATED",
        classificationMode="1",
        clip="0",
        minimumValue=least,
        maximumValue=most,
    )
    stops = PALETTES[attributes["palette"]]
    _add_source_ramp(shader, stops)
    unit = "" if attributes["units"] == "1" else f" {attributes['units']}"
    for value, colour in zip(np.linspace(low, high, len(stops)), stops, strict=True):
        SubElement(shader, "item", value=f"{value:.9g}", color=colour, label=f"{value:.4g}{unit}", alpha="255")
    SubElement(shader, "rampLegendSettings", useContinuousLegend="1", suffix=unit, orientation="2", direction="0")


def _add_source_ramp(shader: Element, stops: Sequence[str]) -> None:
    """Add the ramp from which QGIS colours afresh when the band or the limits change, in place of its default."""
    ramp = SubElement(shader, "colorramp", name="[source]", type="gradient")
    first, *inner, last = (",".join(map(str, [*bytes.fromhex(stop[1:]), 255])) for stop in stops)
    between = ":".join(f"{place / (len(stops) - 1):g};{colour}" for place, colour in enumerate(inner, start=1))
    options = SubElement(ramp, "Option", type="Map")
    for name, value in {"color1": first, "stops": between, "color2": last}.items():
        SubElement(options, "Option", name=name, value=value, type="QString")


def thumbnail(
    atlas_title: str, raster: Raster, first_band: Array, frame: RasterGrid, limits: tuple[float, float]
) -> bytes:
    """Draw a PNG of the raster's first band for catalogue browsers, with a caption below it."""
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


def _true_proportions(frame: RasterGrid) -> tuple[int, int]:
    """Give the map's width and height in pixels, as they compare on the ground."""
    rows, columns = frame.shape
    width, height = columns * frame.transform.a, -rows * frame.transform.e
    if frame.crs.is_geographic:
        middle_latitude = frame.transform.f - height / 2
        width *= math.cos(math.radians(middle_latitude))
    longest = max(width, height)
    return max(round(_SIDE * width / longest), 1), max(round(_SIDE * height / longest), 1)


def _sample(cells: int, pixels: int) -> tuple[Array, Array]:
    """Find the cells along one side that lie under a pixel's centre, and how many pixels each fills."""
    return np.unique(((np.arange(pixels) + 0.5) * cells / pixels).astype(int), return_counts=True)
