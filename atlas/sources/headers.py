"""A cache of what was recognised in plain files, so that a later build need not open them.

A bundle holds what one build found in the files of one folder, so that a thousand files cost one request. Its key is
`<code and settings>/<folder>-<files>.zip`, each part a digest. It stores dataclasses, named tuples and arrays as JSON
and .npy, so unlike a pickle it cannot run code.
"""

import dataclasses
import hashlib
import io
import json
import sys
import zipfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np

from windatlas.core.arrays import Array, spans
from windatlas.core.errors import AtlasError
from windatlas.core.version import code_digest
from windatlas.settings import Invalidates, RecordSettings
from windatlas.sources.cf.fields import FileHoldings
from windatlas.sources.formats.files import SourceFile
from windatlas.storage.location import Location

_PACKAGES = ("windatlas.sources.", "windatlas.geo.")  # whose classes may be objects
_COLLECTIONS = {"list": list, "tuple": tuple, "set": set, "dict": dict}
_MAX_MEMBER_BYTES = 2**30

_FILES_PER_BUNDLE = 1000

_MAX_BUNDLE_BYTES = 256 * 2**20

_CONCURRENT_READS = 16


class HeaderEncoder:
    """Writes a bundle. Each entry is a list of nodes that refer to earlier ones, so that sharing is preserved.

    Equal arrays are stored once for all entries. A `Location` is left out, since it holds credentials.
    """

    def __init__(self) -> None:
        self._members: dict[str, bytes] = {}
        self._nodes: list[Any] = []
        self._places: dict[int, tuple[int, object]] = {}  # with the object, whose id could otherwise be used again

    def add(self, name: str, value: object) -> None:
        """Add an entry. Raises TypeError for a value that cannot be stored."""
        self._nodes, self._places = [], {}
        root = self._reference(value)
        self._members[f"{name}.json"] = json.dumps([root, self._nodes]).encode()

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in self._members.items():
                archive.writestr(name, data)
        return buffer.getvalue()

    def _reference(self, value: object) -> Any:
        """Encode a value: a plain one as itself, and any other as a list of its node's position."""
        if value is None or type(value) in (bool, int, float, str):
            return value
        if id(value) not in self._places:
            self._nodes.append(self._node(value))
            self._places[id(value)] = len(self._nodes) - 1, value
        return [self._places[id(value)][0]]

    def _node(self, value: Any) -> tuple[str, Any]:
        kind = type(value)
        if kind is Location:
            return "location", None
        if kind is np.ndarray or isinstance(value, np.generic):
            return "array" if kind is np.ndarray else "scalar", self._array_name(np.asarray(value))
        if kind in _COLLECTIONS.values():
            return kind.__name__, [self._reference(item) for item in (value.items() if kind is dict else value)]
        fields = {name: self._reference(getattr(value, name)) for name in _field_names(kind)}
        return f"{kind.__module__}:{kind.__name__}", fields

    def _array_name(self, array: Array) -> str:
        if array.dtype.hasobject:
            raise TypeError("an array of objects cannot be stored")
        buffer = io.BytesIO()
        np.save(buffer, np.diff(array, prepend=0) if _is_stored_as_steps(array) else array, allow_pickle=False)
        name = f"{hashlib.sha256(buffer.getbuffer()).hexdigest()[:32]}.npy"
        self._members.setdefault(name, buffer.getvalue())
        return name


class HeaderDecoder:
    """Reads a bundle. A damaged one may raise any exception."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._arrays: dict[str, Array] = {}
        self.names = {name.removesuffix(".json") for name in self._archive.namelist() if name.endswith(".json")}

    def get(self, name: str, location: Location) -> object:
        """Decode an entry, with `location` wherever it had one."""
        root, nodes = json.loads(self._member(f"{name}.json"))
        objects: list[Any] = []

        def resolved(reference: Any) -> Any:
            return objects[reference[0]] if isinstance(reference, list) else reference

        for kind, content in nodes:
            if kind == "location":
                objects.append(location)
            elif kind == "array":
                objects.append(self._array(content))
            elif kind == "scalar":
                objects.append(self._array(content)[()])
            elif kind in _COLLECTIONS:
                objects.append(_COLLECTIONS[kind](map(resolved, content)))
            else:
                objects.append(_class_named(kind)(**{field: resolved(item) for field, item in content.items()}))
        return resolved(root)

    def _array(self, name: str) -> Array:
        if name not in self._arrays:
            stored = np.lib.format.read_array(io.BytesIO(self._member(name)), allow_pickle=False)
            self._arrays[name] = stored.cumsum() if _is_stored_as_steps(stored) else stored
        return self._arrays[name]

    def _member(self, name: str) -> bytes:
        if self._archive.getinfo(name).file_size > _MAX_MEMBER_BYTES:
            raise ValueError(f"{name} is too large")
        return self._archive.read(name)


def _is_stored_as_steps(array: Array) -> bool:
    """Tell whether an array is stored as its differences, by which time stamps pack to almost nothing."""
    return array.ndim == 1 and array.dtype == np.int64


def _field_names(kind: Any) -> list[str]:
    """List the fields of a class that may be stored. Raises TypeError for any other."""
    if isinstance(kind, type) and kind.__module__.startswith(_PACKAGES):
        if dataclasses.is_dataclass(kind):
            return [field.name for field in dataclasses.fields(kind)]
        if issubclass(kind, tuple) and hasattr(kind, "_fields"):
            return list(kind._fields)
    raise TypeError(f"{kind} is not one of the classes that are stored")


def _class_named(name: str) -> Any:
    module, _, attribute = name.partition(":")
    kind = vars(sys.modules[module])[attribute]  # nothing is imported for it
    _field_names(kind)  # refuses any other class, and any function
    return kind


def read_cached_headers(
    headers: Location, files: Sequence[SourceFile], settings: RecordSettings
) -> dict[SourceFile, FileHoldings]:
    """Look files up in the cache at `headers`. Those that it lacks, or cannot give, are left out."""
    wanted = {_entry_name(file): file for file in files if _is_cacheable(file)}
    folder, listing = headers / _recognition_name(settings), {}
    if wanted:
        with suppress(AtlasError):
            listing = folder.listing()
    folder_names = {_folder_name(file) for file in wanted.values()}
    bundles = [
        folder / key
        for key, info in listing.items()
        if key.partition("-")[0] in folder_names and info["size"] <= _MAX_BUNDLE_BYTES
    ]
    holdings: dict[SourceFile, FileHoldings] = {}
    with ThreadPoolExecutor(_CONCURRENT_READS) as pool:
        for part in pool.map(lambda bundle: _read_bundle(bundle, wanted), bundles):
            holdings |= part
    return holdings


def _read_bundle(bundle: Location, wanted: Mapping[str, SourceFile]) -> dict[SourceFile, FileHoldings]:
    holdings = {}
    with suppress(Exception):  # whatever is wrong with it, the files themselves can be opened
        decoder = HeaderDecoder(bundle.read())
        for name in decoder.names & wanted.keys():
            findings = decoder.get(name, wanted[name].location)
            if isinstance(findings, FileHoldings):
                holdings[wanted[name]] = findings
    return holdings


def header_bundles(findings: Mapping[SourceFile, FileHoldings], settings: RecordSettings) -> dict[str, bytes]:
    """Encode what was recognised in files as the bundles to write to the cache, by key."""
    by_folder: dict[str, list[SourceFile]] = defaultdict(list)
    for file in filter(_is_cacheable, findings):
        by_folder[_folder_name(file)].append(file)
    bundles = {}
    for folder_name, files in by_folder.items():
        for span in spans(len(files), _FILES_PER_BUNDLE):
            entries = {_entry_name(file): findings[file] for file in files[span.start : span.stop]}
            encoder = HeaderEncoder()
            for name, entry in entries.items():
                with suppress(TypeError):  # such a file is opened every time
                    encoder.add(name, entry)
            if len(data := encoder.to_bytes()) <= _MAX_BUNDLE_BYTES:
                bundles[f"{_recognition_name(settings)}/{folder_name}-{_digest(sorted(entries))}.zip"] = data
    return bundles


def _is_cacheable(file: SourceFile) -> bool:
    return file.kind == "file" and bool(file.version)


def _recognition_name(settings: RecordSettings) -> str:
    """Name the cache's folder after all that affects recognition: the code and some of the settings."""
    return _digest([code_digest(), settings.cache_key(Invalidates.HEADERS)])


def _folder_name(file: SourceFile) -> str:
    return _digest(str(file.location).rpartition("/")[0])


def _entry_name(file: SourceFile) -> str:
    return _digest([file.address, file.size, file.version])


def _digest(document: object) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:24]
