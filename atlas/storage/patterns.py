"""The files that an input's address stands for, when it holds `*`, `?` or `[`. What exists as written is no pattern."""

import re
from typing import Any

from fsspec.utils import glob_translate

from windatlas.core.errors import AccessError
from windatlas.storage.location import Location

_WILDCARD = re.compile(r"[*?\[]")


def matches(location: Location) -> dict[str, Any] | None:
    """What the storage knows of each match, by its path. None if `location` is no pattern."""
    if location.is_http:  # where `?` begins a query
        return _glob(location) if re.search(r"[*\[]", str(location)) else None
    names = location.address.target.split("/")
    for position, name in enumerate(names):
        if _WILDCARD.search(name) and not _exists(location.at("/".join(names[: position + 1]))):
            folder = location.at("/".join(names[:position]))
            if _WILDCARD.search(folder.address.target):
                return _below(folder, "/".join(names[position:]))
            return _glob(location)
    return None


def _exists(location: Location) -> bool:
    try:
        return location.exists()
    except AccessError:  # as a bucket answers for an absent key, if only some of its folders may be listed
        return location.name in location.parent.children()


def _glob(pattern: Location) -> dict[str, Any]:
    try:
        with pattern.explained("list"):
            return dict(pattern.fs.glob(pattern.path, detail=True))
    except FileNotFoundError:
        return {}


def _below(folder: Location, pattern: str) -> dict[str, Any]:
    """fsspec's glob cannot begin in a folder whose name holds a wildcard."""
    depth = None if "**" in pattern else pattern.count("/") + 1
    try:
        with folder.explained("list"):
            found = folder.fs.find(folder.path, maxdepth=depth, withdirs=True, detail=True)
    except FileNotFoundError:
        return {}
    root, wanted = f"{folder.path}/", re.compile(glob_translate(pattern))
    return {path: found[path] for path in sorted(found) if path.startswith(root) and wanted.match(path[len(root) :])}
