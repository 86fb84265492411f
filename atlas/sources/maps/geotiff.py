"""Maps in GeoTIFF files: a sheet for each band."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Box
from windatlas.settings import RecordSettings
from windatlas.sources.formats.files import SourceFile
from windatlas.sources.formats.opening import named_failures, open_bytes
from windatlas.sources.maps.sheet import Axis, Sheet, WindowReader, height_in, metres_per_second, require_speed

_FIRST_BYTES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # of TIFF and BigTIFF, in either byte order
_NAME_FOR_GDAL = "map.tif"


@dataclass(frozen=True, kw_only=True, eq=False)
class _Band(Sheet):
    number: int
    factor: float  # to m/s

    @contextmanager
    def open(self) -> Iterator[WindowReader]:
        with _opened(self.file) as raster:
            scale, offset = raster.scales[self.number - 1], raster.offsets[self.number - 1]

            def read(box: Box) -> Array:
                window = (box.rows.start, box.rows.stop), (box.columns.start, box.columns.stop)
                stored = raster.read(self.number, window=window, masked=True).astype(float).filled(np.nan)
                return np.asarray((stored * scale + offset) * self.factor)

            yield read


def is_tiff(file: SourceFile) -> bool:
    if file.kind != "file" or not file.size:
        return False
    with named_failures(file):
        return file.location.read(0, min(4, file.size)).startswith(_FIRST_BYTES)


@contextmanager
def _opened(file: SourceFile) -> Iterator[Any]:
    """GDAL reads a remote file through our own client, which has the storage options and the retries."""
    import rasterio  # takes a third of a second, which most plans need not spend

    def opener(name: str, mode: str = "rb") -> IO[bytes]:
        if name != _NAME_FOR_GDAL:  # it looks for side files too
            raise FileNotFoundError(name)
        return open_bytes(file)

    # A side file could change the values without showing in the build id.
    with named_failures(file), rasterio.Env(GDAL_PAM_ENABLED="NO", GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):
        with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
            if file.location.is_local:
                raster = rasterio.open(file.location.url, driver="GTiff")
            else:
                raster = rasterio.open(_NAME_FOR_GDAL, driver="GTiff", opener=opener)
        with raster:
            yield raster


def sheets_in(file: SourceFile, settings: RecordSettings) -> list[Sheet]:
    require_speed(file.location.name, file)
    with _opened(file) as raster:
        placing, stated_crs = raster.transform, raster.crs.to_string() if raster.crs else None
        rows, columns = raster.shape
        names = [name or f"band {number}" for number, name in enumerate(raster.descriptions, 1)]
        stated_units = raster.units
    if placing.is_identity or placing.b or placing.d:
        raise InputError(
            f"{file} is rotated or is not georeferenced, so its pixels do not follow the axes of a CRS. Convert it to "
            "a north-up GeoTIFF with `gdalwarp`."
        )
    if not (crs := settings.crs or stated_crs):
        raise InputError(f'{file} does not say its CRS. Set reference.crs, such as "EPSG:4326".')

    chosen = {entry.name: entry for entry in settings.variables}
    sheets: list[Sheet] = []
    for number, (name, units) in enumerate(zip(names, stated_units, strict=True), 1):
        entry = chosen.get(name)
        if chosen and not entry:
            continue
        require_speed(name, file)
        in_file_name = height_in(file.location.name) if len(chosen or names) == 1 else 0.0
        band = _Band(
            file=file,
            name=name,
            height=(entry and entry.height) or height_in(name) or in_file_name,
            crs=crs_.checked(crs, "reference.crs"),
            x=Axis.even(placing.c, placing.a, columns),
            y=Axis.even(placing.f, placing.e, rows),
            number=number,
            factor=metres_per_second((entry and entry.units) or units, file),
        )
        sheets.append(band)
    if not sheets:
        raise InputError(f"{file} has none of reference.variables. Choose from: {', '.join(names)}.")
    return sheets
