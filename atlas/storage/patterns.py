"""The files that an address with wildcards stands for, and what to say when there are none."""

import difflib
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from fsspec.utils import glob_translate

from windatlas.core.errors import AccessError, AtlasError
from windatlas.storage.location import Location

_WILDCARD = re.compile(r"[*?\[]")


def matches(location: Location) -> dict[str, Any] | None:
    """Expand `*`, `?` and `[` in an address, and give the details of each match by its path.

    The result is None if `location` is no pattern. What exists as it is written is no pattern.
    """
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


def absence(location: Location) -> str:
    """Say that a file is absent, with the first part of its path that is missing, or a name that is like it."""
    if lacks_bucket(location):
        return f"The bucket of {location} does not exist. Check its name and, outside AWS, AWS_ENDPOINT_URL."
    if not location.is_local:
        return f"{location} does not exist. Check the address."
    path = Path(location.url)
    missing = next(part for part in (path, *path.parents) if part.parent.exists())
    with suppress(OSError):
        names = [entry.name for entry in missing.parent.iterdir()]
        if not missing.exists() and (alike := difflib.get_close_matches(missing.name, names, n=1, cutoff=0.8)):
            meant = missing.with_name(alike[0]) / path.relative_to(missing)
            if meant.exists() and meant != path:
                return f"{location} does not exist. Did you mean {meant.as_posix()}?"
    if missing != path:
        return f"{location} does not exist, and neither does the folder {missing.as_posix()}. Check the path."
    return f"{location} does not exist. Check the path."


def lacks_bucket(location: Location) -> bool:
    """Tell whether the bucket is absent. It is not, where the credentials allow no look at the bucket as a whole."""
    if location.protocol != "s3":
        return False
    with suppress(AtlasError):
        bucket = replace(location, url="s3://" + location.path.split("/")[0])
        return not location.children() and not bucket.exists()
    return False


def _exists(location: Location) -> bool:
    try:
        return location.exists()
    except AccessError:  # as a bucket answers for an absent key, if only some of its folders may be listed
        return location.name in location.parent.children()


def _glob(pattern: Location) -> dict[str, Any]:
    try:
        return pattern.present(pattern.requested("list", lambda: pattern.fs.glob(pattern.path, detail=True)))
    except FileNotFoundError:
        return {}


def _below(folder: Location, pattern: str) -> dict[str, Any]:
    """Match a pattern below a folder whose own name holds a wildcard, where fsspec's glob cannot begin."""
    depth = None if "**" in pattern else pattern.count("/") + 1
    try:
        entries = folder.requested(
            "list", lambda: folder.fs.find(folder.path, maxdepth=depth, withdirs=True, detail=True)
        )
    except FileNotFoundError:
        return {}
    root, wanted = f"{folder.path}/", re.compile(glob_translate(pattern))
    paths = [path for path in sorted(entries) if path.startswith(root) and wanted.match(path[len(root) :])]
    return folder.present({path: entries[path] for path in paths})
