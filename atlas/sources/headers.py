"""A cache of what was recognised in plain files, so that a later build need not open them."""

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

# --- Dataclasses, named tuples and arrays in a zip file, as JSON and .npy. Unlike a pickle, it cannot run code.

_PACKAGES = ("windatlas.sources.", "windatlas.geo.")  # whose classes may be made
_COLLECTIONS = {"list": list, "tuple": tuple, "set": set, "dict": dict}
_MAX_MEMBER_BYTES = 2**30


class HeaderEncoder:
    """Each entry is a list of nodes that refer to earlier ones, so that what was shared is shared again.

    Equal arrays are stored once for all entries. A `Location` is left out, since it holds credentials.
    """

    def __init__(self) -> None:
        self._members: dict[str, bytes] = {}
        self._nodes: list[Any] = []
        self._places: dict[int, tuple[int, object]] = {}  # with the object, whose id could otherwise be used again

    def add(self, name: str, value: object) -> None:
        """Raises TypeError for a value that cannot be stored."""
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
        """A plain value stands for itself, and any other is a list of its node's place."""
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
    """Damage may raise any exception."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._arrays: dict[str, Array] = {}
        self.names = {name.removesuffix(".json") for name in self._archive.namelist() if name.endswith(".json")}

    def get(self, name: str, location: Location) -> object:
        """The entry, with `location` wherever it had one."""
        root, nodes = json.loads(self._member(f"{name}.json"))
        made: list[Any] = []

        def resolved(reference: Any) -> Any:
            return made[reference[0]] if isinstance(reference, list) else reference

        for kind, content in nodes:
            if kind == "location":
                made.append(location)
            elif kind == "array":
                made.append(self._array(content))
            elif kind == "scalar":
                made.append(self._array(content)[()])
            elif kind in _COLLECTIONS:
                made.append(_COLLECTIONS[kind](map(resolved, content)))
            else:
                made.append(_class_named(kind)(**{field: resolved(item) for field, item in content.items()}))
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
    """Time stamps then pack to almost nothing."""
    return array.ndim == 1 and array.dtype == np.int64


def _field_names(kind: Any) -> list[str]:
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


# --- What was recognised in plain files, kept so that a later build need not open them.
#
# A bundle holds what one build found in the files of one folder, so that a thousand files cost one request.
# Its key is `<code and settings>/<folder>-<files>.zip`, each part a digest.

_FILES_PER_BUNDLE = 1000
_MAX_BUNDLE_BYTES = 256 * 2**20
_CONCURRENT_READS = 16


def kept_findings(
    headers: Location, files: Sequence[SourceFile], settings: RecordSettings
) -> dict[SourceFile, FileHoldings]:
    """For those of the files that are known under `headers`. What cannot be read there is not known."""
    wanted = {_entry_name(file): file for file in files if _can_be_kept(file)}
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
    found: dict[SourceFile, FileHoldings] = {}
    with ThreadPoolExecutor(_CONCURRENT_READS) as pool:
        for part in pool.map(lambda bundle: _findings_in(bundle, wanted), bundles):
            found |= part
    return found


def _findings_in(bundle: Location, wanted: Mapping[str, SourceFile]) -> dict[SourceFile, FileHoldings]:
    found = {}
    with suppress(Exception):  # whatever is wrong with it, the files themselves can be opened
        decoder = HeaderDecoder(bundle.read())
        for name in decoder.names & wanted.keys():
            findings = decoder.get(name, wanted[name].location)
            if isinstance(findings, FileHoldings):
                found[wanted[name]] = findings
    return found


def bundled(findings: Mapping[SourceFile, FileHoldings], settings: RecordSettings) -> dict[str, bytes]:
    """The files, by key, to write under the folder of headers."""
    by_folder: dict[str, list[SourceFile]] = defaultdict(list)
    for file in filter(_can_be_kept, findings):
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


def _can_be_kept(file: SourceFile) -> bool:
    return file.kind == "file" and bool(file.version)


def _recognition_name(settings: RecordSettings) -> str:
    return _digest([code_digest(), settings.cache_key(Invalidates.HEADERS)])


def _folder_name(file: SourceFile) -> str:
    return _digest(str(file.location).rpartition("/")[0])


def _entry_name(file: SourceFile) -> str:
    return _digest([file.address, file.size, file.version])


def _digest(document: object) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:24]
