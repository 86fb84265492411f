"""Cloud-optimised GeoTIFFs: float32, north up, NaN for no data."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
import rasterio.shutil
from rasterio.session import DummySession

from windatlas.catalog.frame import RasterGrid
from windatlas.catalog.layers import VALUES_IN_MEMORY, Array, Raster
from windatlas.catalog.stac import epsg_code

Statistics = dict[str, float]  # of one band, under STAC's names

_TILE = 256


def gdal_environment() -> rasterio.Env:
    """Set GDAL up for local files. With AWS keys about, rasterio would start boto3, which costs as much as ten COGs."""
    return rasterio.Env(session=DummySession(), GDAL_PAM_ENABLED="NO", GDAL_DISABLE_READDIR_ON_OPEN="TRUE")


def can_be_averaged(attributes: Mapping[str, Any]) -> bool:
    """Tell whether a layer's values can be averaged. The mean of 359° and 1°, or of two classes, means nothing."""
    return attributes["units"] != "degree" and "flag_values" not in attributes


def write_cog(
    raster: Raster, bands: Iterable[Array], frame: RasterGrid, labels: Mapping[str, Any], file: Path
) -> list[Statistics]:
    """Write one COG, and return the statistics of its bands. GDAL makes a COG only as a copy, so a draft is first."""
    draft_file = file.with_suffix(".draft.tif")
    with _open_draft(draft_file, frame, len(raster.bands)) as draft:
        statistics = [_write_band(draft, number, frame.image(band)) for number, band in enumerate(bands, 1)]
        draft.descriptions = raster.bands
        draft.units = [raster.attributes["units"] for _ in raster.bands]
        draft.update_tags(**_tags(labels, raster, frame))
        rasterio.shutil.copy(
            draft,
            file,
            driver="COG",
            compress="deflate",
            predictor="yes",
            level=1,
            blocksize=_TILE if max(frame.shape) > _TILE // 2 else _TILE // 2,
            bigtiff="if_safer",
            overview_resampling="average" if can_be_averaged(raster.attributes) else "nearest",
        )
    draft_file.unlink(missing_ok=True)
    return statistics


def _open_draft(file: Path, frame: RasterGrid, bands: int) -> Any:
    """Open a raster to write to: in memory if it fits there, and else in `file`."""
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
        crs=gdal_crs(frame.crs),
        transform=frame.transform,
        **options,
    )


@lru_cache(1)
def gdal_crs(crs: pyproj.CRS) -> Any:
    """Convert a CRS by its code where it has one, which spares GDAL a search of its database for every file."""
    code = epsg_code(crs)
    return rasterio.CRS.from_epsg(code) if code else rasterio.CRS.from_wkt(crs.to_wkt())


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


def _tags(labels: Mapping[str, Any], raster: Raster, frame: RasterGrid) -> dict[str, str]:
    tags = {
        "title": raster.title,
        "atlas": labels["title"],
        "method": raster.attributes["method"],
        "note": frame.note,
        "license": labels.get("license"),
        "attribution": labels.get("attribution"),
    }
    return {name: text for name, text in tags.items() if text}
