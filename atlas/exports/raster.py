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

from windatlas.catalog.cogs import can_be_averaged, gdal_environment, write_cog
from windatlas.catalog.frame import RasterGrid
from windatlas.catalog.layers import LayerStore, Raster
from windatlas.catalog.names import LAYERS_STORE
from windatlas.core.arrays import Array
from windatlas.core.errors import InputError, warn
from windatlas.core.options import option
from windatlas.geo.crs import describe_box
from windatlas.geo.features import describe_shapes, read_features
from windatlas.geo.grid import Box, Grid
from windatlas.geo.shapes import area_km2, cells_inside, cut_at_antimeridian, parts_of
from windatlas.published.atlas import Atlas, folder_of, grid_of, publication_of
from windatlas.published.selection import at_height, box_within, checked_height, cropped
from windatlas.render.layer_choice import Selection, choose_layer, heading
from windatlas.storage.location import Location
from windatlas.storage.zarr_stores import readable_store

_COVERED = 0.99  # of a polygon's area; less is warned of


@dataclass(frozen=True, eq=False)
class Region:
    """The part of an atlas that a layer is clipped to."""

    cells: Array  # (row, column) of the whole atlas: whether the cell is kept
    outline: shapely.Geometry | None  # in longitude and latitude, cut at 180 degrees; None for everywhere

    @classmethod
    def of(cls, grid: Grid, bounds: Sequence[float] | None, clip: object) -> Self:
        """Take the box of cells round `bounds` or, with `clip`, those that reach into its polygons within them."""
        box = box_within(grid, bounds)
        outline = None if bounds is None else _rectangle(*bounds)
        cells = np.zeros(grid.whole.shape, bool)
        if clip is None:
            cells[np.ix_(box.rows, box.columns)] = True
            return cls(cells, outline)
        polygons, origin = _polygons_in(clip), describe_shapes(clip)
        outline = polygons if outline is None else shapely.union_all(parts_of(polygons & outline, "Polygon"))
        if outline.is_empty:
            raise InputError(f"The polygons of {origin} lie outside the bounds. Give other bounds, or none.")
        # One at a time, or a small polygon would pass for a sliver beside a large one.
        overlaps = [cells_inside(grid, polygon) for polygon in parts_of(outline, "Polygon")]
        for overlap in overlaps:
            cells[overlap.rows, overlap.columns] = True
        if not cells.any():
            raise InputError(
                f"The polygons of {origin} ({describe_box(*outline.bounds)}) miss the atlas, which covers "
                f"{grid.describe()}. Check their CRS, and the order of longitude and latitude."
            )
        covered = sum(overlap.km2.sum() for overlap in overlaps) / area_km2(outline)
        if covered < _COVERED:
            warn(f"The atlas covers only {100 * covered:.0f} % of the polygons of {origin}.")
        return cls(cells, outline)


@dataclass(frozen=True, eq=False)
class LayerMap:
    """One layer at one height and selection, over a region.

    `values` lie on `box`: the region's cells and one more on each side, so that contours reach the region's edge.
    """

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
            raise InputError(f"{name} has no heights. Leave out {option('height')}.")
        grid = grid_of(atlas)
        box = _box_around(region.cells, margin=1)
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
        """The grid on which `values` lie."""
        return grid_of(self.atlas).crop(self.box)

    @property
    def is_in_region(self) -> Array:
        """Whether each of `values` is in a cell of the region, and not in the margin."""
        return self.region.cells[np.ix_(self.box.rows, self.box.columns)]

    @property
    def values_in_region(self) -> Array:
        """The region's values in one dimension, without those of empty cells."""
        return self.values[self.is_in_region & np.isfinite(self.values)]


@dataclass(frozen=True, eq=False)
class LayerImage:
    """The pixels of a GeoTIFF, with north first."""

    pixels: Array
    frame: RasterGrid
    note: str  # how the pixels came from the cells, unless they are the cells
    spacing: str = ""  # the resolution and the CRS, if they were chosen


def published_image(layer: LayerMap) -> LayerImage:
    """Cut a window from the pixels of the atlas's COGs. Pixels outside the layer's region hold no data."""
    frame = _published_frame(layer.atlas)
    cells = layer.region.cells
    band = np.full(cells.shape, np.nan, "f4")
    band[np.ix_(layer.box.rows, layer.box.columns)] = layer.values
    band[~cells] = np.nan
    window = _box_around(frame.image(cells) == 1)
    pixels = frame.image(band)[np.ix_(window.rows, window.columns)]
    dx, _, west, _, dy, north = frame.transform[:6]
    transform = Affine(dx, 0, west + dx * window.columns.start, 0, dy, north + dy * window.rows.start)
    return LayerImage(pixels, RasterGrid(frame.crs, transform, window.shape), frame.note)


def resampled_image(layer: LayerMap, crs: str | None, resolution: float | None) -> LayerImage:
    """Resample a layer without interpolation, which would show detail that the atlas does not have."""
    from windatlas.exports.warp import pixel_grid, warp  # loads rioxarray

    region = layer.region
    target = pixel_grid(grid_of(layer.atlas).crop(_box_around(region.cells)), region.outline, crs, resolution)
    average = target.is_coarser and can_be_averaged(layer.layer.attrs)
    values = np.where(layer.is_in_region, layer.values, np.nan) if average else layer.values
    with gdal_environment():
        pixels = warp(values, layer.grid, target, average=average)
    if np.isnan(pixels).all():
        raise InputError(f"No pixel of {target} has its centre in a cell with a value. Give a finer resolution.")
    method = "as the mean of the cells in each pixel" if average else "by nearest neighbour"
    note = f"Resampled to {target} {method}."
    if layer.layer.attrs["units"] == "degree":
        note += " Directions are not turned to this grid's north."
    return LayerImage(pixels, target.frame, note, f"{target}, {method}")


def write_geotiff(layer: LayerMap, image: LayerImage, file: Location) -> None:
    """Write an image of a layer as a COG, with the layer's description and the atlas's attribution."""
    attributes = layer.layer.attrs
    raster = Raster(
        layer=layer.name,
        height=layer.height,
        asset=layer.name,
        key=file.name,
        title=layer.title,
        position={},
        bands=[layer.title],
        attributes=attributes | {"method": f"{attributes['method']} {image.note}".strip()},
    )
    # Drafted on the local disk, since `file` may be in a bucket.
    with tempfile.TemporaryDirectory() as folder, gdal_environment():
        draft = Path(folder) / "export.tif"
        write_cog(raster, [image.pixels[::-1]], image.frame, layer.atlas.layers.attrs, draft)  # it takes south first
        file.replace(draft.read_bytes())


def _rectangle(west: float, south: float, east: float, north: float) -> shapely.Geometry:
    return cut_at_antimeridian(shapely.box(west, south, east if east > west else east + 360, north))


def _polygons_in(shapes: object) -> shapely.Geometry:
    features, origin = read_features(shapes), describe_shapes(shapes)
    polygons = [feature.geometry for feature in features if feature.is_area]
    if not polygons:
        raise InputError(
            f"{origin} holds only points, and {option('clip')} needs polygons. "
            f"Give a file of areas, or {option('bounds')}."
        )
    if len(polygons) < len(features):
        warn(f"The points in {origin} are left out: only its polygons clip.")
    return shapely.union_all(polygons)


def _box_around(mask: Array, margin: int = 0) -> Box:
    """Give the smallest box that holds all that is true in `mask`, with a margin as far as the mask reaches."""
    rows, columns = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
    return Box(
        range(max(rows[0] - margin, 0), min(rows[-1] + 1 + margin, mask.shape[0])),
        range(max(columns[0] - margin, 0), min(columns[-1] + 1 + margin, mask.shape[1])),
    )


def _published_frame(atlas: Atlas) -> RasterGrid:
    store = folder_of(atlas) / LAYERS_STORE
    with publication_of(atlas).reading(), store.explained("open"):
        return RasterGrid.of(LayerStore.open(readable_store(store)))
