"""Check that a published atlas is whole: every file that it should have, with the bytes that were written."""

from collections.abc import Iterator, Set
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from windatlas.catalog import stac
from windatlas.catalog.names import CATALOG, COLLECTION, LAYERS_STORE, MANIFEST, SERIES_STORE
from windatlas.core.arrays import spans
from windatlas.core.errors import InputError
from windatlas.published.atlas import Atlas, folder_of, publication_of
from windatlas.published.encoding import ArraySpec, Shard
from windatlas.published.layout import read_manifest
from windatlas.storage.location import Location
from windatlas.storage.writer import Entry

_READERS = 8
_READ_BYTES = 32 * 2**20
_NO_MANIFEST = "missing or damaged, so nothing else can be checked"


@dataclass(frozen=True)
class Verification:
    """What `verify` found. `problems` maps a file to its fault, and empty shards were written without data."""

    files: int
    bytes: int
    empty_shards: int
    problems: dict[str, str]

    @property
    def ok(self) -> bool:
        return not self.problems


def verify(atlas: Atlas, quick: bool = False) -> Verification:
    """Check every file of an atlas against its manifest: by checksum or, with `quick`, by size alone."""
    folder = folder_of(atlas)
    # Opened anew, to check what is published now. An overwrite meanwhile would otherwise look like damage.
    with publication_of(Atlas(folder.url, folder.options)).reading():
        return _verify_files(folder, quick)


def _verify_files(folder: Location, quick: bool) -> Verification:
    try:
        manifest = read_manifest(folder)
    except InputError:
        manifest = None
    if manifest is None:
        return Verification(files=0, bytes=0, empty_shards=0, problems={MANIFEST: _NO_MANIFEST})

    with ThreadPoolExecutor(_READERS) as pool:
        faults = pool.map(lambda key: _fault(folder / key, manifest[key], quick), manifest)
        problems = {key: fault for key, fault in zip(manifest, faults, strict=True) if fault}
    sound = manifest.keys() - problems.keys()

    empty_shards = 0
    for key, size_if_empty in _chunk_files(folder, sound):
        if key not in manifest:
            problems[key] = "part of its array, but not in the manifest"
        elif key in sound and manifest[key].size == size_if_empty:
            empty_shards += 1
    for key in _linked_files(folder, sound):
        if key not in manifest:
            problems[key] = "linked from the catalogue, but not in the manifest"
    catalog = (folder.parent / CATALOG).read_json()
    if stac.is_catalog(catalog) and not stac.lists(catalog, folder.name):
        problems[f"../{CATALOG}"] = "does not list this atlas; the same build again mends that"
    stored_bytes = sum(entry.size for entry in manifest.values())
    return Verification(files=len(manifest), bytes=stored_bytes, empty_shards=empty_shards, problems=problems)


def _fault(file: Location, written: Entry, quick: bool) -> str | None:
    """Say how a file differs from what was written, if it does."""
    try:
        size = file.info()["size"]
        if size != written.size:
            return f"damaged: it has {size:,} bytes, where {written.size:,} were written"
        if not quick and Entry.of(file.read(span.start, span.stop) for span in spans(size, _READ_BYTES)) != written:
            return "damaged: its checksum differs"
    except FileNotFoundError:
        return "missing"
    return None


def _chunk_files(folder: Location, sound: Set[str]) -> Iterator[tuple[str, int | None]]:
    """List every chunk or shard that the stores' sound metadata calls for, and for a shard its size without data."""
    for store in (LAYERS_STORE, SERIES_STORE):
        if f"{store}/zarr.json" not in sound:
            continue
        arrays = (folder / store / "zarr.json").read_json()["consolidated_metadata"]["metadata"]
        for name, metadata in arrays.items():
            array = ArraySpec.from_metadata(name, metadata)
            size_if_empty = sum(map(len, Shard(array).pieces())) if array.shards else None
            for key in array.all_keys():
                yield f"{store}/{key}", size_if_empty


def _linked_files(folder: Location, sound: Set[str]) -> Iterator[str]:
    """List the Collection's Items, and the assets of those that are sound."""
    links = (folder / COLLECTION).read_json()["links"]
    for link in links:
        if not isinstance(link, dict) or link.get("rel") != "item" or not isinstance(link.get("href"), str):
            continue
        item = link["href"].removeprefix("./")
        yield item
        if item in sound:
            for asset in (folder / item).read_json()["assets"].values():
                yield asset["href"].removeprefix("../")
