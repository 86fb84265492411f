"""Dataclasses, named tuples and arrays in a zip file, as JSON and .npy. Unlike a pickle, it cannot run code."""

import dataclasses
import hashlib
import io
import json
import sys
import zipfile
from typing import Any

import numpy as np

from windatlas.core.arrays import Array
from windatlas.storage.location import Location

_PACKAGES = ("windatlas.sources.", "windatlas.geo.")  # whose classes may be made
_COLLECTIONS = {"list": list, "tuple": tuple, "set": set, "dict": dict}
_MAX_MEMBER_BYTES = 2**30


class Encoder:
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


class Decoder:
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
