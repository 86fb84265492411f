"""Publish COGs with their styles and thumbnails, and describe each as a STAC asset. This loads GDAL."""

import hashlib
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, Protocol

from pystac import Asset, MediaType

from windatlas.catalog import names
from windatlas.catalog.cogs import Statistics, gdal_environment, write_cog
from windatlas.catalog.frame import Frame
from windatlas.catalog.items import PublishedCog
from windatlas.catalog.layers import Array, Raster
from windatlas.catalog.palettes import colour_limits
from windatlas.catalog.styles import qgis_style
from windatlas.catalog.thumbnail import thumbnail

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
    rasters: Iterable[tuple[Raster, Iterator[Array]]], frame: Frame, labels: Mapping[str, Any], sink: Sink
) -> list[PublishedCog]:
    """Each raster comes with its bands, south first. `labels` are the atlas's root attributes."""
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


def _asset(cog: _Cog, frame: Frame) -> dict[str, Any]:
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
    """How a tile server should colour the COG."""
    render = {
        "title": cog.raster.title,
        "assets": [cog.raster.asset],
        "rescale": [cog.limits],
        "colormap_name": cog.raster.attributes["palette"].lower(),
    }
    if len(cog.raster.bands) > 1:
        render["bidx"] = [1]
    return render
