"""Zarr stores of format 2 and 3, and Icechunk repositories, which hold one.

Not through xarray, which refuses a whole store for one array without dimension names, and in format 2 puts Zarr's
default fill of 0 in the place of a `_FillValue` attribute: calms would go missing, and gaps become values.
"""

import base64
import json
import math
import threading
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import zarr
from fsspec.asyn import get_loop, sync

from windatlas.core.arrays import Array
from windatlas.core.errors import InputError
from windatlas.sources.formats.blosc import Fetch, PartReader, stored_type
from windatlas.sources.formats.chunks import ChunkFiles, Position, State
from windatlas.sources.formats.contents import DECODING_ATTRIBUTES, Contents, Variable, slice_if_unbroken
from windatlas.sources.formats.files import LAYOUT_ATTRIBUTE
from windatlas.sources.formats.remote import CHUNK_MEMORY, is_concurrent
from windatlas.sources.formats.repository import CommitHistory, open_repository
from windatlas.storage.buckets import version_of
from windatlas.storage.concurrency import thread_map
from windatlas.storage.file_states import file_infos
from windatlas.storage.location import Location
from windatlas.storage.zarr_stores import CompleteStore, HttpProvider, HttpStore, readable_store

_WARNING_FILTERS = threading.Lock()  # they are the process's, and two threads would restore each other's


def open_zarr(location: Location, group: str | None, service: HttpProvider | None = None) -> Contents:
    """Open a group of a Zarr store on disk, in a bucket or over HTTP."""
    if location.is_http:
        store = HttpStore(location, service)
        return _contents(location, group, store, store.stored_bytes, fetch=store.as_sent)
    fetch = partial(_fetch, location) if is_concurrent(location) else None
    return _contents(location, group, readable_store(location), partial(_chunk_bytes, location), fetch=fetch)


def _fetch(location: Location, key: str, span: range | None) -> bytes | None:
    """Read a file of a store, or a range of it, or return None if it is absent."""
    try:
        return (location / key).read(span.start, span.stop) if span else (location / key).read()
    except FileNotFoundError:
        return None


def _chunk_bytes(location: Location, key: str) -> int:
    chunk = location / key
    return chunk.info().get("size") or len(chunk.read())


def open_strictly(location: Location, layout: str) -> Contents:
    """Open a year of a cached extract with one request, and check that it still has the expected `layout`.

    Its metadata are never cached, since it may be rewritten at any time.
    """
    store = CompleteStore(readable_store(location))
    root = zarr.open_group(store, mode="r", zarr_format=3, use_consolidated=True)
    if root.attrs.get(LAYOUT_ATTRIBUTE) != layout:
        raise ValueError(f"it should hold {layout}")
    variables = {name: _variable(name, array, partial(_chunk_bytes, location)) for name, array in root.arrays()}
    return Contents(dict(root.attrs), variables)


def open_icechunk(location: Location, group: str | None, snapshot: str) -> Contents:
    """Open a group of an Icechunk repository as it was at `snapshot`."""
    repository = open_repository(location)
    store = repository.readonly_session(snapshot_id=snapshot).store
    return _contents(
        location, group, store, partial(sync, get_loop(), store.getsize), CommitHistory(repository, snapshot)
    )


def _contents(
    location: Location,
    group: str | None,
    store: Any,
    chunk_bytes: Callable[[str], int],
    history: CommitHistory | None = None,
    fetch: Fetch | None = None,
) -> Contents:
    """Present a group's arrays as variables. With `fetch`, Blosc chunks are read in parts."""
    with _WARNING_FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about codecs and types outside the Zarr specification
        try:
            root = zarr.open_group(store, path=group or None, mode="r")
        except FileNotFoundError:
            wanted = f"group {group!r}" if group else "Zarr group"
            raise InputError(
                f"{location} holds no {wanted}. Set `url` to the store's own folder, and check the name of the group, "
                "if you gave one."
            ) from None
        arrays = dict(root.arrays())
        if not arrays:
            groups = sorted(name for name, item in root.members(max_depth=2) if isinstance(item, zarr.Group))
            remedy = f"Set group to one of: {', '.join(groups)}." if groups else "Consolidate its metadata."
            raise InputError(f"No variables can be seen in {location}. {remedy}")
    if isinstance(store, HttpStore):
        store.blosc_arrays.update(array.path for array in arrays.values() if _ends_in_blosc(array))
    variables = {name: _variable(name, arrays[name], chunk_bytes) for name in sorted(arrays)}
    for name, array in arrays.items():
        if fetch and (dtype := stored_type(array)) is not None:
            parts = PartReader(array, dtype, fetch, read_whole=variables[name].read)
            variables[name].read, variables[name].traffic = parts.read, parts.traffic
        variables[name].chunk_files = ChunkFiles(
            folder=None if history or location.is_http else location / array.path,
            extent=array.shards or array.chunks,
            encoding=_encoding(array),
            history=partial(history.of_array, f"/{array.path}") if history else None,
            look_up=None if history else partial(_chunk_states, location, store, array),
        )
    return Contents(dict(root.attrs), variables)


def _chunk_states(location: Location, store: Any, array: Any, positions: list[Position]) -> list[State | None]:
    """Ask for the size and version of each of these chunks' files, which is None for an absent one."""
    keys = [array.metadata.encode_chunk_key(position) for position in positions]
    if isinstance(store, HttpStore):
        infos = thread_map(store.file_info, [f"{array.path}/{key}" for key in keys])
    else:
        infos = file_infos(location / array.path, keys)
    return [None if info is None else (info.get("size") or 0, version_of(info)) for info in infos]


def _ends_in_blosc(array: Any) -> bool:
    return not array.shards and any("Blosc" in type(codec).__name__ for codec in array.compressors[-1:])


def _encoding(array: Any) -> str:
    """Describe how an array is encoded, without its shape and labels, which change when steps are appended."""
    metadata = {key: value for key, value in array.metadata.to_dict().items() if key != "shape"}
    metadata["attributes"] = {key: array.attrs.get(key) for key in DECODING_ATTRIBUTES}
    return json.dumps(metadata, sort_keys=True, default=str)


def _variable(name: str, array: Any, chunk_bytes: Callable[[str], int]) -> Variable:
    """Present one array as a variable, with any datetimes as seconds since 1970."""
    dimensions = array.attrs.get("_ARRAY_DIMENSIONS") or getattr(array.metadata, "dimension_names", None) or ()
    if len(dimensions) != array.ndim:
        dimensions = [f"{name}_{axis}" for axis in range(array.ndim)]
    attributes = dict(array.attrs)
    if (fill := _fill_value(array)) is not None:
        attributes["_FillValue"] = fill
    if array.dtype.kind == "M":
        attributes["units"] = "seconds since 1970-01-01"
    return Variable(
        attributes,
        name=name,
        dimensions=tuple(dimensions),
        shape=array.shape,
        dtype=np.dtype(np.int64) if array.dtype.kind == "M" else array.dtype,
        chunks=array.chunks,
        read=partial(_read, array),
        packing=partial(_packing, array, chunk_bytes),
    )


def _fill_value(array: Any) -> Any:
    """Find the number that marks a missing value in an array, or None."""
    fill = array.attrs.get("_FillValue")
    if isinstance(fill, str) and array.dtype.kind == "f":  # xarray's way to keep a float exact in JSON
        return np.nan if fill == "NaN" else np.frombuffer(base64.b64decode(fill), "<f8")[0]
    if fill is None and array.dtype.kind in "iuf":
        return array.metadata.fill_value or None  # 0 is the default, and no mark
    return fill


def _packing(array: Any, chunk_bytes: Callable[[str], int], index: Sequence[int]) -> float | None:
    """Measure the ratio of stored to unpacked bytes of the chunk at `index`, or return None if it is absent."""
    extent = array.shards or array.chunks
    key = array.metadata.encode_chunk_key(tuple(i // size for i, size in zip(index, extent, strict=True)))
    try:
        stored = chunk_bytes(f"{array.path}/{key}")
    except (FileNotFoundError, KeyError):
        return None
    return float(stored / (np.prod(np.minimum(extent, array.shape)) * array.dtype.itemsize))


def _read(array: Any, indices: Sequence[Array]) -> Array:
    """Read the values at `indices`, within the memory that all threads share for chunks."""
    count = math.prod(
        1 + int(np.count_nonzero(np.diff(along // length))) for along, length in zip(indices, array.chunks, strict=True)
    )
    at_once = min(count, zarr.config.get("async.concurrency") or count)
    with CHUNK_MEMORY.taken(2 * at_once * math.prod(array.chunks) * array.dtype.itemsize):
        stored = np.asarray(array.oindex[tuple(map(slice_if_unbroken, indices))] if indices else array[()])
    return stored.astype("datetime64[s]").astype(np.int64) if stored.dtype.kind == "M" else stored
