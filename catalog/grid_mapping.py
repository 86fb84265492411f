"""Where a store's grid lies on the Earth, to and from the attributes of its CF grid mapping variable.

The attributes are those that rioxarray writes. It is not used, as loading it takes a tenth of a small build.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pyproj
from affine import Affine

GRID_MAPPING = "spatial_ref"


@dataclass(frozen=True)
class GridMapping:
    """`transform` takes (column, row) to the cell's south-west corner, since the stored rows run northwards."""

    wkt: str
    transform: Affine

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any]) -> Self:
        return cls(attributes["crs_wkt"], Affine.from_gdal(*map(float, attributes["GeoTransform"].split())))

    def to_attributes(self) -> dict[str, Any]:
        return pyproj.CRS.from_wkt(self.wkt).to_cf() | {"GeoTransform": " ".join(map(str, self.transform.to_gdal()))}
