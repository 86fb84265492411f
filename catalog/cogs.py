"""Cloud-optimised GeoTIFFs: float32, north up, NaN for no data."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyproj
import rasterio
import rasterio.shutil
from rasterio.transform import Affine

from windatlas.catalog.layers import Array, LayerStore, Raster

_TILE = 256
_VALUES_AT_A_TIME = 50_000_000
_WARPED_NOTE = "Warped to EPSG:4326 by nearest neighbour: a GeoTIFF cannot hold the atlas's rotated-pole grid."


@dataclass(frozen=True)
class Frame:
    """The grid of an atlas's COGs. Where it is not the atlas's own, `cells` holds the cell under each pixel, or -1."""

    crs: pyproj.CRS
    transform: Affine
    shape: tuple[int, int]
    cells: Array | None = None

    @classmethod
    def of(cls, store: LayerStore) -> Self:
        dx, _, west, _, dy, south = store.transform
        rows, columns = store.shape
        if not (store.crs.is_geographic and store.crs.is_derived):
            return cls(store.crs, Affine(dx, 0, west, 0, -dy, south + rows * dy), store.shape)

        # Pixels of half a cell, so that each cell's centre falls in a pixel with that cell's value.
        left, bottom, right, top = store.extent
        size = min(dx, dy) / 2
        shape = math.ceil((top - bottom) / size), math.ceil((right - left) / size)
        longitude, latitude = np.meshgrid(
            left + size * (np.arange(shape[1]) + 0.5), top - size * (np.arange(shape[0]) + 0.5)
        )
        lonlat = pyproj.CRS("EPSG:4326")
        x, y = pyproj.Transformer.from_crs(lonlat, store.crs, always_xy=True).transform(
            longitude, latitude.clip(-90, 90)
        )
        row, column = np.floor((y - south) / dy), np.floor((x - west) % 360 / dx)
        cells = np.where((row >= 0) & (row < rows) & (column < columns), row * columns + column, -1).astype(int)
        return cls(lonlat, Affine(size, 0, left, 0, -size, top), shape, cells)

    @cached_property
    def gdal_crs(self) -> Any:
        """By its code where it has one, which spares GDAL a search of its database for every file."""
        code = self.crs.to_json_dict().get("id", {})
        if code.get("authority") == "EPSG":
            return rasterio.crs.CRS.from_epsg(code["code"])
        return rasterio.crs.CRS.from_wkt(self.crs.to_wkt())

    @property
    def note(self) -> str:
        return "" if self.cells is None else _WARPED_NOTE

    def image(self, values: Array) -> Array:
        """(band, row, column) north up, from the same south first on the atlas's grid."""
        if self.cells is None:
            return values[:, ::-1]
        return np.where(self.cells >= 0, values.reshape(len(values), -1)[:, self.cells], np.float32("nan"))


def _statistics(band: Array) -> dict[str, float]:
    valid = band[np.isfinite(band)].astype(float)
    statistics = {"valid_percent": 100 * valid.size / band.size}
    if valid.size:
        statistics |= {
            "minimum": valid.min(),
            "maximum": valid.max(),
            "mean": valid.mean(),
            "stddev": valid.std(),
        }
    return {key: float(value) for key, value in statistics.items()}


def write_cog(store: LayerStore, raster: Raster, frame: Frame, file: Path) -> list[dict[str, float]]:
    """Gives the statistics of each band."""
    attributes, count = raster.attributes, len(raster.bands)
    rows, columns = frame.shape
    at_a_time = max(_VALUES_AT_A_TIME // (rows * columns), 1)
    draft: dict[str, Any] = {"driver": "MEM"}
    if count > at_a_time:
        draft = {"driver": "GTiff", "tiled": True, "interleave": "band", "bigtiff": "if_safer"}
    draft_file = file.with_suffix(".draft.tif")
    statistics = []
    with rasterio.open(
        draft_file, "w+", width=columns, height=rows, count=count, dtype="float32", nodata=np.nan,
        crs=frame.gdal_crs, transform=frame.transform, **draft,
    ) as image:  # fmt: skip
        for first in range(0, count, at_a_time):
            for number, band in enumerate(frame.image(store.read(raster, slice(first, first + at_a_time))), first + 1):
                image.write(band, number)
                statistics.append(_statistics(band))
                # GIS programs take their colour range from these, or else write a file of their own.
                image.update_tags(
                    number, **{f"STATISTICS_{key.upper()}": value for key, value in statistics[-1].items()}
                )
        image.descriptions, image.units = raster.bands, [attributes["units"]] * count
        tags = {
            "title": raster.title,
            "atlas": store.attributes["title"],
            "method": attributes["method"],
            "note": frame.note,
        }
        tags |= {key: store.attributes.get(key, "") for key in ("license", "attribution")}
        image.update_tags(**{key: text for key, text in tags.items() if text})
        averaging_lies = attributes["units"] == "degree" or "flag_values" in attributes
        rasterio.shutil.copy(
            image, file, driver="COG", compress="deflate", predictor="yes", level=1,
            blocksize=_TILE if max(rows, columns) > _TILE // 2 else _TILE // 2, bigtiff="if_safer",
            overview_resampling="nearest" if averaging_lies else "average",
        )  # fmt: skip
    draft_file.unlink(missing_ok=True)
    return statistics
