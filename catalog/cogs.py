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

from windatlas.catalog.layers import VALUES_IN_MEMORY, Array, LayerStore, Raster
from windatlas.catalog.stac import epsg_code

Statistics = dict[str, float]  # of one band, under STAC's names

_TILE = 256
_WARPED_NOTE = "Warped to EPSG:4326 by nearest neighbour: a GeoTIFF cannot hold the atlas's rotated-pole grid."


@dataclass(frozen=True)
class Frame:
    """The grid of an atlas's COGs. If they are warped, `cells` has the flat index of each pixel's cell, or -1."""

    crs: pyproj.CRS
    transform: Affine
    shape: tuple[int, int]
    cells: Array | None = None

    @classmethod
    def of(cls, store: LayerStore) -> Self:
        has_rotated_pole = store.crs.is_geographic and store.crs.is_derived
        if has_rotated_pole:
            return cls._warped(store)
        rows, _ = store.shape
        west, dx, _, south, _, dy = store.transform.to_gdal()
        return cls(store.crs, Affine(dx, 0, west, 0, -dy, south + rows * dy), store.shape)

    @classmethod
    def _warped(cls, store: LayerStore) -> Self:
        """Pixels of half a cell, so that each cell's centre falls in a pixel with that cell's value."""
        x_first, dx, _, y_first, _, dy = store.transform.to_gdal()
        west, south, east, north = store.extent
        size = min(dx, dy) / 2
        height, width = math.ceil((north - south) / size), math.ceil((east - west) / size)
        longitude, latitude = np.meshgrid(
            west + size * (np.arange(width) + 0.5), north - size * (np.arange(height) + 0.5)
        )
        lonlat = pyproj.CRS("EPSG:4326")
        to_grid = pyproj.Transformer.from_crs(lonlat, store.crs, always_xy=True)
        x, y = to_grid.transform(longitude, latitude.clip(-90, 90))
        row, column = np.floor((y - y_first) / dy), np.floor((x - x_first) % 360 / dx)
        rows, columns = store.shape
        inside = (row >= 0) & (row < rows) & (column < columns)
        cells = np.where(inside, row * columns + column, -1).astype(int)
        return cls(lonlat, Affine(size, 0, west, 0, -size, north), (height, width), cells)

    @cached_property
    def gdal_crs(self) -> Any:
        """By its code where it has one, which spares GDAL a search of its database for every file."""
        code = epsg_code(self.crs)
        return rasterio.CRS.from_epsg(code) if code else rasterio.CRS.from_wkt(self.crs.to_wkt())

    @property
    def note(self) -> str:
        return "" if self.cells is None else _WARPED_NOTE

    def image(self, band: Array) -> Array:
        """The pixels, north up, of a band that lies on the atlas's grid."""
        if self.cells is None:
            return band[::-1]
        return np.where(self.cells >= 0, band.ravel()[self.cells], np.float32("nan"))


def write_cog(store: LayerStore, raster: Raster, frame: Frame, file: Path) -> list[Statistics]:
    """Write one COG, and return the statistics of its bands. GDAL makes a COG only as a copy, so a draft is first."""
    draft_file = file.with_suffix(".draft.tif")
    with _open_draft(draft_file, frame, len(raster.bands)) as draft:
        statistics = [
            _write_band(draft, number, frame.image(band)) for number, band in enumerate(store.read_bands(raster), 1)
        ]
        draft.descriptions = raster.bands
        draft.units = [raster.attributes["units"] for _ in raster.bands]
        draft.update_tags(**_tags(store, raster, frame))
        # The mean of 359° and 1°, or of two classes, means nothing.
        can_be_averaged = raster.attributes["units"] != "degree" and "flag_values" not in raster.attributes
        rasterio.shutil.copy(
            draft,
            file,
            driver="COG",
            compress="deflate",
            predictor="yes",
            level=1,
            blocksize=_TILE if max(frame.shape) > _TILE // 2 else _TILE // 2,
            bigtiff="if_safer",
            overview_resampling="average" if can_be_averaged else "nearest",
        )
    draft_file.unlink(missing_ok=True)
    return statistics


def _open_draft(file: Path, frame: Frame, bands: int) -> Any:
    """In memory if it fits there, else in `file`."""
    rows, columns = frame.shape
    options: dict[str, Any] = {"driver": "MEM"}
    if bands * rows * columns > VALUES_IN_MEMORY:
        options = {"driver": "GTiff", "tiled": True, "interleave": "band", "bigtiff": "if_safer"}
    return rasterio.open(
        file,
        "w+",
        width=columns,
        height=rows,
        count=bands,
        dtype="float32",
        nodata=np.nan,
        crs=frame.gdal_crs,
        transform=frame.transform,
        **options,
    )


def _write_band(draft: Any, number: int, pixels: Array) -> Statistics:
    valid = pixels[np.isfinite(pixels)].astype(float)
    statistics = {"valid_percent": 100 * valid.size / pixels.size}
    if valid.size:
        statistics["minimum"], statistics["maximum"] = float(valid.min()), float(valid.max())
        statistics["mean"], statistics["stddev"] = float(valid.mean()), float(valid.std())
    draft.write(pixels, number)
    # GIS programs take their colour range from these, or else leave a file with them beside the COG.
    draft.update_tags(number, **{f"STATISTICS_{name.upper()}": value for name, value in statistics.items()})
    return statistics


def _tags(store: LayerStore, raster: Raster, frame: Frame) -> dict[str, str]:
    tags = {
        "title": raster.title,
        "atlas": store.attributes["title"],
        "method": raster.attributes["method"],
        "note": frame.note,
        "license": store.attributes.get("license"),
        "attribution": store.attributes.get("attribution"),
    }
    return {name: text for name, text in tags.items() if text}
