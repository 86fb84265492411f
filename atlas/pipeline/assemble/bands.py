"""Read the bands of COGs from layers.zarr, with many chunks to a round trip and a bounded memory."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product

import numpy as np

from windatlas.catalog.layers import VALUES_IN_MEMORY, Raster
from windatlas.core.arrays import Array, as_slice, spans
from windatlas.core.errors import AtlasError
from windatlas.storage.location import Location
from windatlas.store.encoding import ArraySpec

_VALUES_AT_ONCE = 16_000_000  # in the chunks that are asked for together


def read_bands(store: Location, arrays: Mapping[str, ArraySpec], rasters: Sequence[Raster]) -> Iterator[Array]:
    """The bands of one raster after another, each as (row, column), south first."""
    chunks = _fetch(store, chunks_to_read(arrays, rasters))
    for raster in rasters:
        array = arrays[raster.layer]
        within_chunk = tuple(
            raster.position[name] % size if name in raster.position else slice(None)
            for name, size in zip(array.dimensions, array.chunks, strict=True)
        )
        places = list(product(*map(spans, array.shape[-2:], array.chunks[-2:])))
        for bands in _passes(array, raster):
            maps = np.empty((len(bands), *array.shape[-2:]), np.float32)
            for (rows, columns), chunk in zip(places, islice(chunks, len(places)), strict=True):
                planes = chunk[within_chunk].reshape(-1, *array.chunks[-2:])
                maps[:, as_slice(rows), as_slice(columns)] = planes[as_slice(bands), : len(rows), : len(columns)]
            yield from maps


def chunks_to_read(arrays: Mapping[str, ArraySpec], rasters: Sequence[Raster]) -> list[tuple[ArraySpec, str]]:
    """In the order of their use. A chunk has one height, and all of the layer's further dimensions."""
    chunks = []
    for raster in rasters:
        array = arrays[raster.layer]
        leading = [raster.position["height"] if name == "height" else 0 for name in array.dimensions[:-2]]
        keys = [array.key([*leading, *place]) for place in product(*map(range, array.file_counts[-2:]))]
        chunks += [(array, key) for _ in _passes(array, raster) for key in keys]
    return chunks


def _passes(array: ArraySpec, raster: Raster) -> Iterator[range]:
    """The bands share their chunks, so as many are read at once as fit in memory."""
    return spans(len(raster.bands), max(VALUES_IN_MEMORY // math.prod(array.shape[-2:]), 1))


def _fetch(store: Location, chunks: Sequence[tuple[ArraySpec, str]]) -> Iterator[Array]:
    for batch in _batches(chunks):
        keys = list(dict.fromkeys(key for _, key in batch))
        try:
            stored = dict(zip(keys, store.read_ranges([(key, 0, None) for key in keys]), strict=True))
        except FileNotFoundError as error:
            raise AtlasError(
                f"Files of {store} changed or vanished during the build. Run the same command again to write them anew."
            ) from error
        for array, key in batch:
            with (store / key).explained("make COGs from"):
                chunk = array.decode(stored[key])
            yield chunk


def _batches(chunks: Sequence[tuple[ArraySpec, str]]) -> Iterator[list[tuple[ArraySpec, str]]]:
    batch, values = [], 0
    for array, key in chunks:
        batch.append((array, key))
        values += math.prod(array.chunks)
        if values >= _VALUES_AT_ONCE:
            yield batch
            batch, values = [], 0
    if batch:
        yield batch
