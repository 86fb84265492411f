"""Where a store's grid lies on the Earth, to and from the attributes of its CF grid mapping variable."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import rasterio
import rioxarray  # noqa: F401 (it adds `.rio`)
import xarray as xr
from rasterio.session import DummySession
from rasterio.transform import Affine

GRID_MAPPING = "spatial_ref"
_WKT_VERSION = "WKT2_2019"  # GDAL's default, WKT 1, loses datum ensembles and areas of use


def gdal_environment(**options: str) -> rasterio.Env:
    """For local files. With AWS keys about, rasterio would otherwise start boto3, which costs as much as ten COGs."""
    return rasterio.Env(session=DummySession(), **options)


@dataclass(frozen=True)
class GridMapping:
    """`transform` takes (column, row) to the cell's south-west corner, since the stored rows run northwards.

    rioxarray is shown no coordinates: they are rounded, and a single cell's would not tell its size.
    """

    wkt: str
    transform: Affine

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any]) -> Self:
        dataset = xr.Dataset(coords={GRID_MAPPING: xr.Variable((), 0, attributes)})
        return cls(dataset.rio.crs.to_wkt(version=_WKT_VERSION), dataset.rio.transform())

    def to_attributes(self) -> dict[str, Any]:
        with gdal_environment(OSR_WKT_FORMAT=_WKT_VERSION):
            dataset = xr.Dataset().rio.write_crs(self.wkt, GRID_MAPPING).rio.write_transform(self.transform)
        attributes = dict(dataset[GRID_MAPPING].attrs)
        del attributes["spatial_ref"]  # a copy of crs_wkt, for old versions of GDAL
        return attributes
