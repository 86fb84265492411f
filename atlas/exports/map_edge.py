"""An atlas whose x runs on past the edge of its map, as one in EPSG:3857 does across 180 degrees."""

import numpy as np

from windatlas.core.errors import InputError
from windatlas.geo import crs as crs_
from windatlas.geo.grid import Grid
from windatlas.store.selection import cells_at


def require_within_map(grid: Grid, remedy: str) -> None:
    """Places from another CRS land on the map's far side, and would leave the cells past its edge out."""
    longitude, latitude = grid.centres(np.array([grid.ny // 2]), np.array([0, grid.nx - 1]), crs_.LONLAT)
    _, _, inside = cells_at(grid, longitude, latitude)
    if (np.isfinite(longitude) & ~inside).any():
        raise InputError(
            f"The atlas runs on past the edge of its map, where no other CRS finds its cells. {remedy}, or build the "
            "atlas in a CRS that is not cut there, such as EPSG:3832 in the Pacific."
        )
