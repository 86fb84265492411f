"""One layer over the area that a user asks for, clipped and written as a GeoTIFF."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import shapely
import xarray as xr
from affine import Affine

from windatlas.catalog.cogs import gdal_environment, write_cog
from windatlas.catalog.frame import RasterGrid
from windatlas.catalog.layers import LayerStore, Raster
from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.geo.crs import describe_box
from windatlas.geo.features import read_features
from windatlas.geo.grid import Box, Grid
from windatlas.geo.shapes import area_km2, cells_inside, cut_at_antimeridian, parts_of
from windatlas.published.atlas import Atlas, folder_of, grid_of, publication_of
from windatlas.published.layout import LAYERS_STORE
from windatlas.published.selection import at_height, box_within, checked_height, cropped
from windatlas.render.layer_choice import Selection, choose_layer, heading
from windatlas.storage.location import Location
from windatlas.storage.zarr_stores import readable_store

# --- The part of an atlas that a layer is clipped to.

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


# --- One layer at one height and selection, over the area that a user asks for: what goes to a GIS.


@dataclass(frozen=True, eq=False)
class LayerMap:
    """`values` lie on `box`: the region's cells and one more on each side, so that contours reach its edge."""

    atlas: Atlas
    layer: xr.DataArray
    height: float | None  # None for a layer that has none
    selection: Selection
    region: Region
    box: Box
    values: Array

    @classmethod
    def of(cls, atlas: Atlas, name: str, height: float | None, select: Selection, region: Region) -> Self:
        layer, selection = choose_layer(atlas, name, select)
        if "height" in layer.dims:
            height = checked_height(atlas, height)
        elif height is not None:
            raise InputError(f"{name} has no heights. Leave out --height.")
        grid = grid_of(atlas)
        box = _with_margin(region.cells)
        part = cropped(layer, grid, box)
        values = part.values if height is None else at_height(part.to_dataset(), height)[name].values
        chosen = cls(atlas, layer, height, selection, region, box, values)
        if not chosen.values_in_region.size:
            raise InputError(f"{chosen.title} is empty in every cell there. Choose another layer, selection or area.")
        return chosen

    @property
    def name(self) -> str:
        return str(self.layer.name)

    @property
    def title(self) -> str:
        return heading(self.layer, self.height, self.selection)

    @property
    def grid(self) -> Grid:
        """That of `values`."""
        return grid_of(self.atlas).crop(self.box)

    @property
    def values_in_region(self) -> Array:
        """Flat, and without the empty cells."""
        return self.values[self.region.cells[np.ix_(self.box.rows, self.box.columns)] & np.isfinite(self.values)]


def _with_margin(cells: Array) -> Box:
    rows, columns = (np.flatnonzero(cells.any(axis=axis)) for axis in (1, 0))
    return Box(
        range(max(rows[0] - 1, 0), min(rows[-1] + 2, cells.shape[0])),
        range(max(columns[0] - 1, 0), min(columns[-1] + 2, cells.shape[1])),
    )


# --- One layer as a GeoTIFF: a window on the pixels of the atlas's COGs, written as they are.


def write_geotiff(layer: LayerMap, file: Location) -> tuple[int, int]:
    """Pixels outside the layer's region hold no data. Gives the number of rows and of columns."""
    frame = _published_frame(layer.atlas)
    kept = layer.region.cells
    band = np.full(kept.shape, np.nan, "f4")
    band[np.ix_(layer.box.rows, layer.box.columns)] = layer.values
    band[~kept] = np.nan
    rows, columns = _window(frame.image(kept) == 1)
    pixels = frame.image(band)[rows, columns]
    window = RasterGrid(frame.crs, frame.transform * Affine.translation(columns.start, rows.start), pixels.shape)
    attributes = layer.layer.attrs
    raster = Raster(
        layer=layer.name,
        height=layer.height,
        asset=layer.name,
        key=file.name,
        title=layer.title,
        position={},
        bands=[layer.title],
        attributes=attributes | {"method": f"{attributes['method']} {frame.note}".strip()},
    )
    # Drafted on the local disk, since `file` may be in a bucket.
    with tempfile.TemporaryDirectory() as folder, gdal_environment():
        draft = Path(folder) / "export.tif"
        write_cog(raster, [pixels[::-1]], window, layer.atlas.layers.attrs, draft)  # which takes bands south first
        file.replace(draft.read_bytes())
    return window.shape


def _published_frame(atlas: Atlas) -> RasterGrid:
    store = folder_of(atlas) / LAYERS_STORE
    with publication_of(atlas).reading(), store.explained("open"):
        return RasterGrid.of(LayerStore.open(readable_store(store)))


def _window(kept: Array) -> tuple[slice, slice]:
    rows, columns = (np.flatnonzero(kept.any(axis=axis)) for axis in (1, 0))
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
