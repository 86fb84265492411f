"""Check that a published atlas is whole: every file that it should have, with the bytes that were written."""

import json
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product
from typing import Any

from windatlas.catalog import root
from windatlas.catalog.names import CATALOG, COLLECTION
from windatlas.core.arrays import ceil_div, spans
from windatlas.core.errors import InputError
from windatlas.storage.location import Location
from windatlas.storage.writer import Entries, Entry
from windatlas.store.atlas import Atlas, folder_of
from windatlas.store.layout import LAYERS_STORE, SERIES_STORE
from windatlas.store.manifest import MANIFEST, read_manifest

_READERS = 8
_READ_BYTES = 32 * 2**20


@dataclass(frozen=True)
class Verification:
    """`problems` maps a file to what is wrong with it. Empty shards are those that were written without data."""

    files: int
    bytes: int
    empty_shards: int
    problems: dict[str, str]

    @property
    def ok(self) -> bool:
        return not self.problems


def verify(atlas: Atlas, quick: bool = False) -> Verification:
    """With `quick`, files are checked by their size alone."""
    folder = folder_of(atlas)
    try:
        manifest = read_manifest(folder)
    except InputError:
        manifest = None
    if manifest is None:
        return Verification(0, 0, 0, {MANIFEST: "missing or damaged, so nothing else can be checked"})

    with ThreadPoolExecutor(_READERS) as pool:
        faults = pool.map(lambda key: _fault(folder / key, manifest[key], quick), manifest)
        problems = {key: fault for key, fault in zip(manifest, faults, strict=True) if fault}
    empty_shards = 0
    for store in (LAYERS_STORE, SERIES_STORE):
        if f"{store}/zarr.json" in manifest and f"{store}/zarr.json" not in problems:
            for key, empty_size in _chunk_files(folder, store):
                if key not in manifest:
                    problems[key] = "part of its array, but not in the manifest"
                elif manifest[key][0] == empty_size and key not in problems:
                    empty_shards += 1
    problems |= _unlinked(folder, manifest, problems)
    return Verification(len(manifest), sum(size for size, _ in manifest.values()), empty_shards, problems)


def _fault(file: Location, expected: Entry, quick: bool) -> str | None:
    try:
        size = file.info()["size"]
        if size != expected[0]:
            return f"damaged: it has {size:,} bytes, where {expected[0]:,} were written"
        if not quick and Entry.of(file.read(span.start, span.stop) for span in spans(size, _READ_BYTES)) != expected:
            return "damaged: its checksum differs"
    except FileNotFoundError:
        return "missing"
    return None


def _chunk_files(folder: Location, store: str) -> Iterator[tuple[str, int | None]]:
    """Every chunk or shard that the store's metadata calls for, and the size that a shard has without data."""
    for name, array in json.loads((folder / store / "zarr.json").read())["consolidated_metadata"]["metadata"].items():
        outer = array["chunk_grid"]["configuration"]["chunk_shape"]
        inner = array["codecs"][0].get("configuration", {}).get("chunk_shape")
        index_size = inner and 16 * math.prod(map(ceil_div, outer, inner)) + 4
        for index in product(*map(range, map(ceil_div, array["shape"], outer))):
            yield "/".join([store, name, "c", *map(str, index)]), index_size


def _unlinked(folder: Location, manifest: Entries, problems: dict[str, str]) -> dict[str, str]:
    """What the STAC documents lead to without its being there, and a catalogue that does not lead here."""
    found: dict[str, str] = {}
    collection: dict[str, Any] = (folder / COLLECTION).read_json()
    for item in (link["href"].removeprefix("./") for link in collection["links"] if link["rel"] == "item"):
        keys = [item]
        if item in manifest and item not in problems:
            keys = [asset["href"].removeprefix("../") for asset in (folder / item).read_json()["assets"].values()]
        found |= {key: "linked from the catalogue, but not in the manifest" for key in keys if key not in manifest}
    catalog = (folder.parent / CATALOG).read_json()
    if root.is_catalog(catalog) and not root.lists(catalog, folder.name):
        found[f"../{CATALOG}"] = "does not list this atlas; the same build again mends that"
    return found
