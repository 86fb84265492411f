"""The part of an atlas that a layer is clipped to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.geo.crs import describe_box
from windatlas.geo.features import read_features
from windatlas.geo.grid import Grid
from windatlas.geo.shapes import area_km2, cells_inside, cut_at_antimeridian, parts_of
from windatlas.published.selection import box_within
from windatlas.storage.location import Location

_COVERED = 0.99  # of a polygon's area; less is warned of


@dataclass(frozen=True, eq=False)
class Region:
    cells: Array  # (row, column) of the whole atlas: whether the cell is kept
    outline: shapely.Geometry | None  # in longitude and latitude, cut at 180 degrees; None for everywhere

    @classmethod
    def of(cls, grid: Grid, bounds: Sequence[float] | None, clip: Location | None) -> Self:
        """The box of cells round `bounds`; or with `clip`, the cells that reach into its polygons within `bounds`."""
        box = box_within(grid, bounds)
        outline = None if bounds is None else _rectangle(*bounds)
        cells = np.zeros(grid.whole.shape, bool)
        if clip is None:
            cells[np.ix_(box.rows, box.columns)] = True
            return cls(cells, outline)
        polygons = _polygons_in(clip)
        outline = polygons if outline is None else shapely.union_all(parts_of(polygons & outline, "Polygon"))
        if outline.is_empty:
            raise InputError(f"The polygons of {clip} lie outside the bounds. Give other bounds, or none.")
        # One at a time, or a small polygon would pass for a sliver beside a large one.
        overlaps = [cells_inside(grid, polygon) for polygon in parts_of(outline, "Polygon")]
        for overlap in overlaps:
            cells[overlap.rows, overlap.columns] = True
        if not cells.any():
            raise InputError(
                f"The polygons of {clip} ({describe_box(*outline.bounds)}) miss the atlas, which covers "
                f"{grid.describe()}. Check their CRS, and the order of longitude and latitude."
            )
        covered = sum(overlap.km2.sum() for overlap in overlaps) / area_km2(outline)
        if covered < _COVERED:
            warn(f"The atlas covers only {100 * covered:.0f} % of the polygons of {clip}.")
        return cls(cells, outline)


def _rectangle(west: float, south: float, east: float, north: float) -> shapely.Geometry:
    return cut_at_antimeridian(shapely.box(west, south, east if east > west else east + 360, north))


def _polygons_in(file: Location) -> shapely.Geometry:
    features = read_features(file)
    polygons = [feature.geometry for feature in features if feature.is_area]
    if not polygons:
        raise InputError(f"{file} holds only points, and --clip needs polygons. Give a file of areas, or --bounds.")
    if len(polygons) < len(features):
        warn(f"The points in {file} are left out: only its polygons clip.")
    return shapely.union_all(polygons)
