"""One layer as a GeoTIFF: a window on the pixels of the atlas's COGs, written as they are."""

import tempfile
from pathlib import Path

import numpy as np
from affine import Affine

from windatlas.catalog.cogs import gdal_environment, write_cog
from windatlas.catalog.frame import Frame
from windatlas.catalog.layers import LayerStore, Raster
from windatlas.core.arrays import Array
from windatlas.exports.layer_map import LayerMap
from windatlas.published.atlas import Atlas, folder_of, publication_of
from windatlas.published.layout import LAYERS_STORE
from windatlas.storage.location import Location
from windatlas.storage.zarr_stores import readable_store


def write_geotiff(layer: LayerMap, file: Location) -> tuple[int, int]:
    """Pixels outside the layer's region hold no data. Gives the number of rows and of columns."""
    frame = _published_frame(layer.atlas)
    kept = layer.region.cells
    band = np.full(kept.shape, np.nan, "f4")
    band[np.ix_(layer.box.rows, layer.box.columns)] = layer.values
    band[~kept] = np.nan
    rows, columns = _window(frame.image(kept) == 1)
    pixels = frame.image(band)[rows, columns]
    window = Frame(frame.crs, frame.transform * Affine.translation(columns.start, rows.start), pixels.shape)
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


def _published_frame(atlas: Atlas) -> Frame:
    store = folder_of(atlas) / LAYERS_STORE
    with publication_of(atlas).reading(), store.explained("open"):
        return Frame.of(LayerStore.open(readable_store(store)))


def _window(kept: Array) -> tuple[slice, slice]:
    rows, columns = (np.flatnonzero(kept.any(axis=axis)) for axis in (1, 0))
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
