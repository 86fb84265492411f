"""The sizes and versions of some files in a folder that is too large to list."""

from collections.abc import Sequence
from typing import Any

from windatlas.storage.concurrency import thread_map
from windatlas.storage.location import Location

Info = dict[str, Any]


def file_infos(folder: Location, keys: Sequence[str]) -> list[Info | None]:
    """Give what the storage knows of each file, or None for one that is absent."""
    if folder.protocol in ("s3", "s3a"):
        with folder.explained("list"):
            listed = _pages_around(folder, keys)
        return [listed.get(key) for key in keys]
    return thread_map(_info, [folder / key for key in keys])


def _info(file: Location) -> Info | None:
    try:
        return file.info()
    except FileNotFoundError:
        return None


def _pages_around(folder: Location, keys: Sequence[str]) -> dict[str, Info]:
    """List only those pages of an S3 folder that hold the keys. One request tells of up to a thousand files."""
    bucket, _, prefix = f"{folder.path.rstrip('/')}/".partition("/")
    listed: dict[str, Info] = {}
    reached = ""
    for key in sorted(keys):
        while reached < key:
            after = prefix + max(reached, key[:-1])
            page = folder.fs.call_s3("list_objects_v2", Bucket=bucket, Prefix=prefix, StartAfter=after)
            for entry in page.get("Contents", ()):
                reached = entry["Key"].removeprefix(prefix)
                listed[reached] = {"size": entry["Size"], "ETag": entry.get("ETag")}
            if not page.get("IsTruncated"):
                return listed
    return listed
